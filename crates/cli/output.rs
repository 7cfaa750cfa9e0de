//! Results on stdout: JSON objects and aligned tables.

use std::io::{self, Write};

use scanback_analysis::Stamp;
use scanback_ir::Image;
use scanback_ir::debug::{DebugInfo, SiteId};
use serde::Serialize;

pub fn stdout() -> impl Write {
    io::BufWriter::with_capacity(1 << 16, io::stdout().lock())
}

/// A JSON object on one line, with its keys in the order given.
#[derive(Default)]
pub struct Object(Vec<u8>);

impl Object {
    pub fn of(key: &str, value: impl Serialize) -> Self {
        Self::default().put(key, value)
    }

    fn key(mut self, key: &str) -> Self {
        let separator = if self.0.is_empty() { "\"" } else { ",\"" };
        [separator, key, "\":"].into_iter().for_each(|part| self.0.extend(part.as_bytes()));
        self
    }

    pub fn put(self, key: &str, value: impl Serialize) -> Self {
        let mut object = self.key(key);
        serde_json::to_writer(&mut object.0, &value).expect("plain data goes into a vector");
        object
    }

    pub fn put_some(self, key: &str, value: Option<impl Serialize>) -> Self {
        if let Some(value) = value { self.put(key, value) } else { self }
    }

    pub fn put_all(self, key: &str, objects: impl IntoIterator<Item = Self>) -> Self {
        let (mut object, members) = (
            self.key(key),
            Vec::from_iter(objects.into_iter().map(|inner| [b"{", &inner.0[..], b"}"].concat())),
        );
        object.0.extend([b"[", &members.join(&b","[..])[..], b"]"].concat());
        object
    }

    /// Without a site, the keys are null.
    pub fn put_place(self, debug: &DebugInfo, site: Option<SiteId>) -> Self {
        let at = site.map(|site| debug.location(site));
        self.put("file", at.map(|at| at.file))
            .put("line", at.map(|at| at.line))
            .put("column", at.map(|at| at.column))
    }

    pub fn put_stamp(self, image: &Image, stamp: Option<Stamp>) -> Self {
        let task = stamp.map(|stamp| &image.tasks[stamp.task].name);
        self.put("task", task)
            .put("cycle", stamp.map(|stamp| stamp.cycle))
            .put("time", stamp.map(|stamp| stamp.time))
    }

    pub fn print(self, out: &mut impl Write) -> io::Result<()> {
        [b"{", &self.0[..], b"}\n"].into_iter().try_for_each(|part| out.write_all(part))
    }
}

/// Columns whose heading starts with `>` are aligned to the right.
pub fn table<const N: usize>(
    out: &mut impl Write,
    headings: [&str; N],
    rows: impl IntoIterator<Item = [String; N]>,
) -> io::Result<()> {
    let rows = Vec::from_iter(
        [headings.map(|heading| heading.trim_start_matches('>').to_owned())].into_iter().chain(rows),
    );
    let widths: [usize; N] =
        std::array::from_fn(|column| rows.iter().map(|row| row[column].chars().count()).max().unwrap_or(0));
    rows.iter().try_for_each(|row| {
        let cells = row.iter().zip(widths).zip(headings).map(|((cell, width), heading)| {
            if heading.starts_with('>') { format!("{cell:>width$}") } else { format!("{cell:width$}") }
        });
        writeln!(out, "{}", Vec::from_iter(cells).join("  ").trim_end())
    })
}
