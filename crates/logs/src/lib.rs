//! Reads the files that users give Regain, however their editor or spreadsheet saved them.

mod table;
mod text;

use std::path::{Path, PathBuf};

pub use table::{Column, Table};
pub use text::read_text;

/// A file that cannot be used: where the trouble is, and what would be valid.
#[derive(Debug, thiserror::Error)]
#[error("{}{}: {problem}", path.display(), line.map(|line| format!(":{line}")).unwrap_or_default())]
pub struct FileError {
    path: PathBuf,
    line: Option<u64>,
    problem: String,
}

impl FileError {
    /// Blames a file, or one line of it.
    pub fn new(path: &Path, line: Option<u64>, problem: impl Into<String>) -> Self {
        Self { path: path.into(), line, problem: problem.into() }
    }
}
