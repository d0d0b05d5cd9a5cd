//! A table of numbers, as people really save one: as text, or as a workbook.
//!
//! Commas, semicolons, tabs or spaces may part the cells; with all but the first, a decimal comma
//! is read too. Title lines above the header, blank rows, comments and a repeated header are passed
//! over. Units may be in the titles, or in a row under them.

mod body;
mod cells;
mod header;
mod time;
mod workbook;

use std::{
    collections::BTreeSet,
    io::Read,
    path::{Path, PathBuf},
    sync::Arc,
};

pub(crate) use body::Body;
use header::Header;
use tempfile::NamedTempFile;

use crate::{FileError, packed, text};

/// The header and the first rows of numbers must be within this many bytes of the top.
const MOST_TITLE_BYTES: u64 = 2 * text::LONGEST_LINE as u64;
/// A table's columns of flags give at most this many columns.
const MOST_FLAGS: usize = 256;

const BRACKETS: [char; 4] = ['(', ')', '[', ']'];

/// One column's title.
#[derive(Debug, Clone, PartialEq)]
#[non_exhaustive]
pub struct Column {
    /// In lower case, without the unit.
    pub name: String,
    /// The unit from a title such as `q (deg/s)` or `q [deg/s]`, in lower case. It is `s` for
    /// dates and times of day.
    pub unit: Option<String>,
    place: usize,
    content: Content,
}

/// How a column's cells become numbers.
#[derive(Debug, Clone, PartialEq)]
enum Content {
    Number,
    /// A date or a time of day, in seconds.
    Time,
    /// 1 where the cell has this word, as `ARM|MANUAL` has `arm`, and else 0.
    Flag(String),
}

impl Column {
    fn titled(title: &str, place: usize) -> Self {
        let title = cells::plain_signs(title);
        let title = title.trim_start_matches("% ").trim_start_matches("//");
        let (title, content) =
            (title.trim_matches(['#', '"', ' ']).to_lowercase(), Content::Number);
        // The number in `xyz[1]` is an index, and part of the name.
        let is_unit = |&(_, unit): &(&str, &str)| {
            unit.ends_with(BRACKETS) && unit.trim_matches(BRACKETS).parse::<u32>().is_err()
        };
        match title.rsplit_once(['(', '[']).filter(is_unit) {
            Some((name, unit)) => {
                let unit = Some(unit.trim_matches(BRACKETS).trim().into());
                Self { name: name.trim().into(), unit, place, content }
            }
            None => Self { name: title.trim().into(), unit: None, place, content },
        }
    }
}

/// What one column holds.
#[derive(Debug, Clone, Default, PartialEq)]
#[non_exhaustive]
pub struct Cells {
    /// One for each row. NaN stands for a cell that is not a finite number.
    pub values: Vec<f64>,
    /// The line and the text of the first such cell that is not simply empty.
    pub first_bad: Option<(u64, String)>,
    /// How many are neither empty nor a usual word for that, such as `NaN`.
    pub unreadable: usize,
}

/// The rows of some columns.
#[derive(Debug, Clone, Default, PartialEq)]
#[non_exhaustive]
pub struct Rows {
    /// In the order that they were asked for.
    pub columns: Vec<Cells>,
    /// The line of the file that each row is on.
    pub lines: Vec<u64>,
    /// The lines that were left out for having more cells than there are names.
    pub overfull: Vec<u64>,
}

/// A file whose header has been found.
#[derive(Debug, Clone)]
pub struct Table {
    path: PathBuf,
    /// A workbook's sheet, as text.
    sheet: Option<Arc<NamedTempFile>>,
    header: Header,
    columns: Vec<Column>,
    /// What the user should know of how it was read. Each names the file.
    pub warnings: Vec<String>,
}

impl Table {
    /// Why a row may have too many cells, and what to do about it.
    pub const OVERFULL: &str =
        "has more cells than there are names; use a decimal point, or semicolons between cells";

    /// Reads the top of the file at `path`. Of a workbook, it takes the first sheet with a table.
    pub fn open(path: &Path) -> Result<Self, FileError> {
        let mut table =
            if packed::is_zip(path) { workbook::open(path) } else { Self::at(path, None) }?;
        table.list_flags()?;
        Ok(table)
    }

    fn at(path: &Path, sheet: Option<Arc<NamedTempFile>>) -> Result<Self, FileError> {
        let mut top = Vec::new();
        let file = sheet.as_ref().map_or(path, |sheet| sheet.path());
        let read = text::open(file)?.take(MOST_TITLE_BYTES).read_to_end(&mut top);
        if let Some(cause) = read.err().filter(|cause| !packed::is_damage(cause)) {
            return Err(FileError::unreadable(path, cause));
        }
        let (header, columns) =
            header::find(&top).map_err(|(line, problem)| match top.contains(&0) {
                true => text::not_text(path),
                false => FileError::new(path, line, problem),
            })?;
        Ok(Self { path: path.into(), sheet, header, columns, warnings: Vec::new() })
    }

    /// Adds a column `TITLE.WORD` for each word in a column of flags, or of a mode's names.
    fn list_flags(&mut self) -> Result<(), FileError> {
        let is_worded = |column: &&Column| {
            column.unit.as_deref() == Some("flags") || column.name.ends_with(".mode")
        };
        let worded: Vec<_> = self.columns.iter().filter(is_worded).cloned().collect();
        if worded.is_empty() {
            return Ok(());
        }
        let (mut body, mut flags) = (self.body(&[], usize::MAX)?, BTreeSet::new());
        while flags.len() < MOST_FLAGS && body.next()?.is_some() {
            for (i, column) in worded.iter().enumerate() {
                let words = cells::words(body.cell(column.place)).take(MOST_FLAGS);
                flags.extend(words.map(|word| (i, word.to_ascii_lowercase())));
            }
        }
        self.columns.extend(flags.into_iter().map(|(i, word)| Column {
            name: format!("{}.{word}", worded[i].name),
            unit: None,
            place: worded[i].place,
            content: Content::Flag(word),
        }));
        Ok(())
    }

    /// The columns that have a title, left to right.
    pub fn columns(&self) -> &[Column] {
        &self.columns
    }

    /// Reads the rest of the file, and keeps the columns that are `wanted`.
    pub fn read(&self, wanted: &[&Column], most_rows: usize) -> Result<Rows, FileError> {
        let (mut body, mut values) = (self.body(wanted, most_rows)?, Vec::new());
        let mut lines = Vec::new();
        values.resize(wanted.len(), Vec::new());
        while let Some(line) = body.next()? {
            values.iter_mut().zip(&body.values).for_each(|(all, &value)| all.push(value));
            lines.push(line);
        }
        if let Some(error) = body.broken {
            return Err(FileError::unreadable(&self.path, error));
        }
        let cells = |(values, cells)| Cells { values, ..cells };
        let columns = values.into_iter().zip(body.cells).map(cells).collect();
        Ok(Rows { columns, lines, overfull: body.overfull })
    }

    /// Starts on the rows under the header.
    pub(crate) fn body(&self, wanted: &[&Column], most_rows: usize) -> Result<Body, FileError> {
        let file = self.sheet.as_ref().map_or(&*self.path, |sheet| sheet.path());
        Ok(Body::new(self, Box::new(text::open(file)?), wanted, most_rows))
    }
}

#[cfg(test)]
mod tests;
