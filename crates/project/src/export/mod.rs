//! CoDeSys 2 and TwinCAT 2 exports (`.EXP`): objects one after another, of which some are ST.

mod chart;
mod networks;
mod pou;
mod resource;

use std::path::Path;

use scanback_syntax::Origin;

use crate::Error;
use crate::scan::{Scanner, Token};
use crate::translation::{Imported, Translation};

/// The sections that are not in the manner of ST, and the lines that end them.
const SECTIONS: [(&str, &str); 6] = [
    ("LIBRARY", "END_LIBRARY"),
    ("RESOURCE", "END_RESOURCE"),
    ("PLC_CONFIGURATION", "PLC_END"),
    ("VISUALISATION", "END_VISUALISATION"),
    ("_ALARMCONFIG", "_END_ALARMCONFIG"),
    ("_WORKSPACE", "_END_WORKSPACE"),
];

/// A part of the file that stands at its top level.
struct Object<'a> {
    /// From its first word to its last. Of a section, there is only the first.
    tokens: Vec<Token<'a>>,
    end: usize,
    /// The list of globals that it belongs to.
    list: Option<&'a str>,
}

struct Export<'a> {
    path: &'a Path,
    text: &'a str,
    objects: Vec<Object<'a>>,
}

pub(crate) fn is_export(path: &Path, text: &str) -> bool {
    crate::loader::has_extension(path, &["exp"]) || text.trim_start().starts_with("(* @NESTEDCOMMENTS")
}

pub(crate) fn read(path: &Path, text: &str) -> Result<Imported, Error> {
    let export = Export::split(path, text)?;
    let mut imported = Imported { dialect: Some("codesys"), ..Imported::default() };
    let mut out = Translation::default();
    for group in export.objects.chunk_by(|_, next| next.tokens[0].is("ACTION")) {
        let (object, first) = (&group[0], group[0].tokens[0]);
        let section = &text[first.start..object.end];
        match first.text.to_ascii_uppercase().as_str() {
            "PROGRAM" | "FUNCTION_BLOCK" | "FUNCTIONBLOCK" | "FUNCTION" => {
                export.pou(object, &group[1..], &mut out)
            }
            _ if group.len() > 1 => {
                return Err(Error::malformed(path, group[1].tokens[0].line, "an ACTION must follow its POU"));
            }
            "TYPE" => export.declarations(&object.tokens, &mut out),
            "VAR_GLOBAL" | "VAR_CONFIG" | "VAR_ACCESS" => {
                let list = object.list.map(str::to_owned);
                if imported.parts.last().is_none_or(|last| last.list != list) {
                    imported.parts.push(Translation::default());
                }
                if let Some(part) = imported.parts.last_mut() {
                    part.list = list;
                    export.declarations(&object.tokens, part);
                }
            }
            "LIBRARY" => imported.references.extend(resource::library(section)),
            "RESOURCE" => imported.tasks.extend(resource::tasks(path, section, first.line)?),
            "PLC_CONFIGURATION" => resource::channels(section, first.line, &mut out),
            _ => {}
        }
    }
    imported.parts.push(out);
    Ok(imported)
}

impl<'a> Export<'a> {
    fn split(path: &'a Path, text: &'a str) -> Result<Self, Error> {
        let (mut scanner, mut objects) = (Scanner::new(text, 1), Vec::<Object<'_>>::new());
        while let Some(first) = scanner.next() {
            let comments = &text[objects.last().map_or(0, |last| last.end)..first.start];
            let list = match comments.rsplit_once("@GLOBAL_VARIABLE_LIST") {
                Some((_, rest)) => rest.split('\'').nth(1),
                None => {
                    objects.last().and_then(|last| last.list).filter(|_| !comments.contains("@OBJECT_END"))
                }
            };
            let unended = || Error::malformed(path, first.line, format!("this {} never ends", first.text));
            let mut object = Object { tokens: vec![first], end: first.end(), list };
            if let Some((_, closer)) = SECTIONS.iter().find(|(opener, _)| first.is(opener)) {
                let length = text[first.start..].find(&format!("\n{closer}")).ok_or_else(unended)?;
                object.end = first.start + length + 1 + closer.len();
                scanner.skip_to(object.end);
                objects.push(object);
                continue;
            }
            let closers: &[&str] = match first.text.to_ascii_uppercase().as_str() {
                ";" => continue,
                "PROGRAM" | "FUNCTION_BLOCK" | "FUNCTIONBLOCK" | "FUNCTION" => {
                    &["END_PROGRAM", "END_FUNCTION_BLOCK", "END_FUNCTIONBLOCK", "END_FUNCTION"]
                }
                "ACTION" => &["END_ACTION"],
                "TYPE" => &["END_TYPE"],
                "VAR_GLOBAL" | "VAR_CONFIG" | "VAR_ACCESS" => &["END_VAR"],
                _ => {
                    let reason = format!(
                        "`{}` starts no object of a CoDeSys 2 export that scanback knows",
                        first.text
                    );
                    return Err(Error::malformed(path, first.line, reason));
                }
            };
            let mut open = 1;
            while open > 0 {
                let token = scanner.next().ok_or_else(unended)?;
                open += i32::from(first.is("ACTION") && token.is_any(&chart::STEP_ACTIONS));
                open -= i32::from(token.is_any(closers));
                object.end = token.end();
                object.tokens.push(token);
            }
            objects.push(object);
        }
        Ok(Self { path, text, objects })
    }

    fn origin(&self, token: &Token<'_>) -> Origin {
        let indent = self.text[..token.start].chars().rev().take_while(|&c| c != '\n').count() as u32;
        Origin { line: token.line, indent }
    }

    /// Copies declarations, and puts the brackets around an array's initial values that CoDeSys 2 lacks.
    fn declarations(&self, tokens: &[Token<'_>], out: &mut Translation) {
        let (Some(first), Some(last)) = (tokens.first(), tokens.last()) else { return };
        let (mut text, mut done) = (String::new(), first.start);
        for declaration in tokens.split(|token| token.text == ";") {
            let Some(assign) = declaration.iter().position(|token| token.text == ":=") else { continue };
            let values = &declaration[assign + 1..];
            let is_array =
                declaration[..assign].windows(2).any(|pair| pair[0].text == ":" && pair[1].is("ARRAY"));
            if let (Some(start), Some(end)) =
                (values.first().filter(|start| is_array && start.text != "["), values.last())
            {
                text.extend([&self.text[done..start.start], "[", &self.text[start.start..end.end()], "]"]);
                done = end.end();
            }
        }
        out.verbatim(self.origin(first), &(text + &self.text[done..last.end()]));
    }
}
