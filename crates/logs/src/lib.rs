//! Reads the files that users give Regain, and writes its recordings.
//!
//! Readers stream their file, save what they can of a damaged one, and say what they passed over.
//!
//! This crate is for Regain's own use, and may change in any release.
#![doc(hidden)]

mod archive;
pub mod bag;
mod bytes;
pub mod flight;
pub mod mavlink;
mod packed;
pub mod shell;
mod table;
mod text;

use std::path::{Path, PathBuf};

pub use table::{Cells, Column, Rows, Table};
pub use text::read_text;

/// A file that cannot be used: where the trouble is, and what would be valid.
#[derive(Debug, thiserror::Error)]
#[error("{}{}: {problem}", path.display(), line.map(|line| format!(":{line}")).unwrap_or_default())]
pub struct FileError {
    path: PathBuf,
    line: Option<u64>,
    problem: String,
    /// Whether the file is past a limit on size, which no caller should pass over.
    past_limit: bool,
}

impl FileError {
    /// Blames a file, or one line of it.
    pub fn new(path: &Path, line: Option<u64>, problem: impl Into<String>) -> Self {
        Self { path: path.into(), line, problem: problem.into(), past_limit: false }
    }

    fn unreadable(path: &Path, cause: std::io::Error) -> Self {
        let past_limit = cause.kind() == std::io::ErrorKind::FileTooLarge;
        Self { past_limit, ..Self::new(path, None, format!("cannot be read: {cause}")) }
    }
}
