//! From the paths that a user names to source texts.

use std::collections::BTreeSet;
use std::path::{Path, PathBuf};
use std::{fs, io};

use scanback_syntax::{SourceId, Sources};

use crate::{Error, text};

/// What a folder is searched for. A file that is named may have any extension.
const EXTENSIONS: [&str; 2] = ["st", "iecst"];

/// Adds the named files, and the sources in the named folders and below, to `sources`. Each counts once.
pub fn load(paths: &[PathBuf], sources: &mut Sources) -> Result<Vec<SourceId>, Error> {
    let mut seen = BTreeSet::new();
    let mut files = Vec::new();
    for path in paths {
        let before = files.len();
        let fresh = collect(path, &mut seen, &mut files)?;
        if fresh && files.len() == before {
            return Err(Error::Unsuitable {
                path: path.clone(),
                reason: "there is no .st file in this folder".to_owned(),
            });
        }
    }
    files.iter().map(|path| Ok(sources.add(path.display().to_string(), source(path)?))).collect()
}

fn source(path: &Path) -> Result<String, Error> {
    let text = text::read(path)?;
    if text.trim_start().starts_with('<') {
        let reason = "XML projects are not supported; export it as Structured Text".to_owned();
        return Err(Error::Unsuitable { path: path.to_owned(), reason });
    }
    Ok(text)
}

/// Gives false if the path, or something in it, was seen before.
fn collect(path: &Path, seen: &mut BTreeSet<PathBuf>, files: &mut Vec<PathBuf>) -> Result<bool, Error> {
    let unreadable = |cause| Error::Unreadable { path: path.to_owned(), cause };
    if !seen.insert(fs::canonicalize(path).unwrap_or_else(|_| path.to_owned())) {
        return Ok(false);
    }
    if !path.is_dir() {
        files.push(path.to_owned());
        return Ok(true);
    }
    let entries = fs::read_dir(path).map_err(unreadable)?.map(|entry| Ok(entry?.path()));
    let mut entries = entries.collect::<io::Result<Vec<_>>>().map_err(unreadable)?;
    entries.sort();
    let hidden =
        |entry: &Path| entry.file_name().is_some_and(|name| name.as_encoded_bytes().starts_with(b"."));
    let is_source = |entry: &Path| {
        entry.extension().is_some_and(|own| EXTENSIONS.iter().any(|known| own.eq_ignore_ascii_case(known)))
    };
    let mut wanted = entries.iter().filter(|entry| !hidden(entry) && (entry.is_dir() || is_source(entry)));
    wanted.try_fold(true, |fresh, entry| Ok(collect(entry, seen, files)? && fresh))
}
