//! Finds and decodes the files that users bring: sources, and tables of inputs.
//!
//! Whatever encoding and line ending a file was saved with, the rest of scanback sees UTF-8 and `\n`.
//! This crate knows nothing of types.

mod inputs;
mod sources;
mod text;

use std::io;
use std::path::PathBuf;

pub use inputs::{InputRow, InputTable};
pub use sources::load;

#[derive(Debug, thiserror::Error)]
pub enum Error {
    #[error("cannot read {}: {cause}", path.display())]
    Unreadable { path: PathBuf, cause: io::Error },
    #[error("{}: {reason}", path.display())]
    Unsuitable { path: PathBuf, reason: String },
    #[error("{}:{line}: {reason}", path.display())]
    Malformed { path: PathBuf, line: u64, reason: String },
}
