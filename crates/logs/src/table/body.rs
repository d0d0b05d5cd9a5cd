//! The rows under a table's header, one at a time.

use std::io::{self, Read};

use super::{
    Cells, Column, Content, Table,
    cells::{self, SPACE, Splitter},
    time::Moment,
};
use crate::{FileError, packed};

/// A quoted remark may run over this many lines. More is taken to be a quote left open.
const MOST_LINES_IN_A_ROW: u64 = 20;

pub(crate) struct Body {
    table: Table,
    rows: Splitter<Box<dyn Read>>,
    /// Each wanted column, with its last time if it has times.
    wanted: Vec<(Column, Option<f64>)>,
    most_rows: usize,
    /// How many rows have been given.
    pub(crate) count: usize,
    /// The wanted cells of the last one.
    pub(crate) values: Vec<f64>,
    /// What was wrong in each wanted column. Their `values` stay empty.
    pub(crate) cells: Vec<Cells>,
    pub(crate) overfull: Vec<u64>,
    /// Why the file could not be unpacked to its end.
    pub(crate) broken: Option<io::Error>,
}

impl Body {
    pub(super) fn new(
        table: &Table,
        text: Box<dyn Read>,
        wanted: &[&Column],
        most_rows: usize,
    ) -> Self {
        Self {
            table: table.clone(),
            rows: Splitter::new(text, table.header.delimiter),
            wanted: wanted.iter().map(|&column| (column.clone(), None)).collect(),
            most_rows,
            count: 0,
            values: vec![f64::NAN; wanted.len()],
            cells: vec![Cells::default(); wanted.len()],
            overfull: Vec::new(),
            broken: None,
        }
    }

    /// Reads a row into `values`, and returns its line.
    pub(crate) fn next(&mut self) -> Result<Option<u64>, FileError> {
        let Table { path, header, .. } = &self.table;
        loop {
            let line = match self.rows.next() {
                Ok(Some(line)) => line,
                Err(error) if !packed::is_damage(&error) => {
                    return Err(FileError::unreadable(path, error));
                }
                end => {
                    self.broken = end.err();
                    return Ok(None);
                }
            };
            let refuse = |problem: &str| Err(FileError::new(path, Some(line), problem));
            let (row, most_rows) = (&self.rows.row, self.most_rows);
            if self.rows.line_ends() > MOST_LINES_IN_A_ROW {
                return refuse("opens a quote that is not closed; remove it");
            } else if self.count + self.overfull.len() >= most_rows {
                return refuse(&format!("is past the limit of {most_rows} rows; split the file"));
            } else if line <= header.line || header.rows.contains(row) || cells::is_comment(row) {
                continue;
            } else if row.iter().skip(header.width).any(|cell| !cell.is_empty()) {
                self.overfull.push(line);
                continue;
            }
            self.convert(line);
            self.count += 1;
            return Ok(Some(line));
        }
    }

    /// A cell of the last row.
    pub(super) fn cell(&self, place: usize) -> &str {
        self.rows.row.get(place).unwrap_or_default()
    }

    fn convert(&mut self, line: u64) {
        let (header, row) = (&self.table.header, &self.rows.row);
        // Among spaces, nothing shows which cell is the missing one.
        let is_short = header.delimiter == SPACE && row.len() < header.width;
        for (i, (column, last)) in self.wanted.iter_mut().enumerate() {
            let cell = match is_short {
                true => "in a row with too few cells",
                false => row.get(column.place).unwrap_or_default(),
            };
            let value = match &column.content {
                _ if is_short => None,
                Content::Number => {
                    cells::number(cell, header.delimiter).or_else(|| cells::truth(cell))
                }
                Content::Time => Moment::parse(cell).map(|moment| *last.insert(moment.near(*last))),
                Content::Flag(flag) => {
                    Some(cells::words(cell).any(|word| word.eq_ignore_ascii_case(flag)).into())
                }
            };
            self.values[i] = value.unwrap_or(f64::NAN);
            if value.is_none() && !cell.is_empty() {
                let bad = &mut self.cells[i];
                bad.first_bad.get_or_insert_with(|| (line, cell.chars().take(40).collect()));
                bad.unreadable += usize::from(!cells::is_blank(cell));
            }
        }
    }
}
