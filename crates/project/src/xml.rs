//! An XML file, with the line of each thing in it.

use std::path::Path;

use roxmltree::{Document, Node};
use scanback_syntax::Origin;

use crate::Error;

pub(crate) struct Xml<'a> {
    pub path: &'a Path,
    document: Document<'a>,
    line_starts: Vec<usize>,
}

/// An element's name, in whatever namespace.
pub(crate) fn tag<'a>(node: Node<'a, '_>) -> &'a str {
    node.tag_name().name()
}

/// The child elements with this name, in whatever namespace.
pub(crate) fn children<'a, 'input>(
    node: Node<'a, 'input>,
    name: &'static str,
) -> impl Iterator<Item = Node<'a, 'input>> {
    node.children().filter(move |child| child.tag_name().name() == name)
}

pub(crate) fn child<'a, 'input>(node: Node<'a, 'input>, name: &'static str) -> Option<Node<'a, 'input>> {
    children(node, name).next()
}

/// The trimmed text of a child element.
pub(crate) fn child_text<'a>(node: Node<'a, '_>, name: &'static str) -> Option<&'a str> {
    child(node, name)?.text().map(str::trim)
}

impl<'a> Xml<'a> {
    pub(crate) fn parse(path: &'a Path, text: &'a str) -> Result<Self, Error> {
        let document = Document::parse(text).map_err(|error| {
            Error::malformed(path, error.pos().row, format!("this is not valid XML: {error}"))
        })?;
        let line_starts = [0].into_iter().chain(text.match_indices('\n').map(|(at, _)| at + 1)).collect();
        Ok(Self { path, document, line_starts })
    }

    pub(crate) fn root(&self) -> Node<'_, 'a> {
        self.document.root_element()
    }

    pub(crate) fn line(&self, node: Node<'_, '_>) -> u32 {
        self.origin(node.range().start).line
    }

    pub(crate) fn last_line(&self, node: Node<'_, '_>) -> u32 {
        self.origin(node.range().end).line
    }

    fn origin(&self, offset: usize) -> Origin {
        let line = self.line_starts.partition_point(|&start| start <= offset);
        Origin {
            line: line as u32,
            indent: self.document.input_text()[self.line_starts[line - 1]..offset].chars().count() as u32,
        }
    }

    /// All text within an element, and where it starts.
    pub(crate) fn text(&self, node: Node<'_, '_>) -> (Origin, String) {
        let pieces = || {
            node.descendants()
                .filter(Node::is_text)
                .skip_while(|piece| piece.text().is_some_and(|text| text.trim().is_empty()))
        };
        let start = pieces().next().unwrap_or(node).range().start;
        let opener =
            if self.document.input_text()[start..].starts_with("<![CDATA[") { "<![CDATA[".len() } else { 0 };
        (self.origin(start + opener), pieces().filter_map(|piece| piece.text()).collect())
    }

    pub(crate) fn error(&self, node: Node<'_, '_>, reason: impl Into<String>) -> Error {
        Error::malformed(self.path, self.line(node), reason)
    }

    pub(crate) fn attribute<'n>(&self, node: Node<'n, '_>, name: &str) -> Result<&'n str, Error> {
        node.attribute(name)
            .ok_or_else(|| self.error(node, format!("<{}> has no `{name}`", node.tag_name().name())))
    }
}
