//! TwinCAT 3: a `.plcproj` lists files, each of which holds one object, with its ST cut into pieces.

use std::path::{Path, PathBuf};

use roxmltree::Node;

use crate::Error;
use crate::translation::{Imported, TaskEntry, Translation};
use crate::xml::{Xml, child, child_text, children};

pub(crate) const EXTENSIONS: [&str; 5] = ["TcPOU", "TcDUT", "TcGVL", "TcIO", "TcTTO"];

pub(crate) struct PlcProject {
    pub files: Vec<PathBuf>,
    /// The names under which others refer to it as a library.
    pub titles: Vec<String>,
    /// The title and the namespace of each library that it refers to.
    pub references: Vec<(String, String)>,
}

pub(crate) fn project(xml: &Xml<'_>) -> Result<PlcProject, Error> {
    let properties = children(xml.root(), "PropertyGroup")
        .flat_map(|group| ["Title", "Name", "Placeholder"].map(|name| child_text(group, name)));
    let mut project = PlcProject {
        files: Vec::new(),
        titles: properties.flatten().map(str::to_owned).collect(),
        references: Vec::new(),
    };
    for item in children(xml.root(), "ItemGroup").flat_map(|group| group.children()) {
        match item.tag_name().name() {
            "Compile" if child_text(item, "ExcludeFromBuild") != Some("true") => {
                let path =
                    locate(xml.path.parent().unwrap_or(Path::new("")), xml.attribute(item, "Include")?);
                project.files.extend(crate::loader::has_extension(&path, &EXTENSIONS).then_some(path));
            }
            "PlaceholderReference" | "LibraryReference" => {
                let title = xml.attribute(item, "Include")?.split(',').next().unwrap_or_default();
                project
                    .references
                    .push((title.to_owned(), child_text(item, "Namespace").unwrap_or(title).to_owned()));
            }
            _ => {}
        }
    }
    Ok(project)
}

/// Follows a path that was written on Windows: with backslashes, MSBuild's `%XX` escapes, and in any case.
pub(crate) fn locate(folder: &Path, written: &str) -> PathBuf {
    let mut pieces = written.split('%');
    let unescaped = pieces.next().unwrap_or_default().to_owned()
        + &String::from_iter(pieces.map(|piece| {
            match piece.split_at_checked(2).map(|(code, rest)| (u8::from_str_radix(code, 16), rest)) {
                Some((Ok(code), rest)) => format!("{}{rest}", char::from(code)),
                _ => format!("%{piece}"),
            }
        }));
    unescaped.split(['\\', '/']).fold(folder.to_owned(), |folder, name| {
        let exact = folder.join(name);
        let listed = || {
            std::fs::read_dir(folder.join("."))
                .ok()?
                .flatten()
                .find(|entry| entry.file_name().eq_ignore_ascii_case(name))
        };
        if exact.exists() { exact } else { listed().map_or(exact, |entry| folder.join(entry.file_name())) }
    })
}

/// Reads a file whose root is `TcPlcObject`.
pub(crate) fn object(xml: &Xml<'_>) -> Result<Imported, Error> {
    let mut imported = Imported { dialect: Some("codesys"), ..Imported::default() };
    for node in xml.root().children().filter(Node::is_element) {
        let mut out = Translation::default();
        match node.tag_name().name() {
            "Task" => imported.tasks.push(task(xml, node)?),
            "GVL" => {
                out.list = Some(xml.attribute(node, "Name")?.to_owned());
                declaration(xml, node, &mut out);
            }
            "DUT" => declaration(xml, node, &mut out),
            "POU" | "Itf" => unit(xml, node, "END_POU", &mut out)?,
            other => return Err(xml.error(node, format!("a TwinCAT <{other}> is not a part of a program"))),
        }
        imported.parts.push(out);
    }
    Ok(imported)
}

fn declaration(xml: &Xml<'_>, node: Node<'_, '_>, out: &mut Translation) {
    if let Some((start, text)) = child(node, "Declaration").map(|declaration| xml.text(declaration)) {
        out.verbatim(start, &text);
    }
}

/// A declaration, its implementation and the objects within it, up to the word that ends them.
fn unit(xml: &Xml<'_>, node: Node<'_, '_>, end: &str, out: &mut Translation) -> Result<(), Error> {
    let head = child(node, "Declaration").map(|declaration| xml.text(declaration).1).unwrap_or_default();
    declaration(xml, node, out);
    match child(node, "Implementation").and_then(|implementation| implementation.first_element_child()) {
        Some(body) if body.tag_name().name() == "ST" => {
            let (start, text) = xml.text(body);
            out.verbatim(start, &text);
        }
        Some(body) => {
            out.unsupported(xml.line(body), "a graphical body in a TwinCAT file; export it as PLCopen XML")
        }
        None => {}
    }
    for inner in node.children() {
        let (opener, end) = match inner.tag_name().name() {
            "Method" => (None, "END_METHOD"),
            "Property" => (None, "END_PROPERTY"),
            "Action" => (Some(format!("ACTION {}:", xml.attribute(inner, "Name")?)), "END_ACTION"),
            "Get" => (Some("GET".to_owned()), "END_GET"),
            "Set" => (Some("SET".to_owned()), "END_SET"),
            _ => continue,
        };
        opener.into_iter().for_each(|opener| out.generated(xml.line(inner), &opener));
        unit(xml, inner, end, out)?;
    }
    let last = child(node, "Implementation").unwrap_or(node);
    let end = if end == "END_POU" { scanback_syntax::closing_word(&head).unwrap_or("") } else { end };
    out.generated(xml.last_line(last), end);
    Ok(())
}

fn task(xml: &Xml<'_>, node: Node<'_, '_>) -> Result<TaskEntry, Error> {
    let number = |name| {
        child_text(node, name)
            .and_then(|text| text.parse::<u32>().ok())
            .ok_or_else(|| xml.error(node, format!("the task has no <{name}>")))
    };
    Ok(TaskEntry {
        name: xml.attribute(node, "Name")?.to_owned(),
        release: format!("INTERVAL := LTIME#{}us", number("CycleTime")?),
        priority: number("Priority")?,
        programs: children(node, "PouCall")
            .filter_map(|call| child_text(call, "Name"))
            .map(str::to_owned)
            .collect(),
        line: xml.line(node),
    })
}
