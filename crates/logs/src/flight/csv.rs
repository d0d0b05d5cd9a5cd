//! A table as a log. An empty cell is a signal that was not sampled in that row.

use std::path::{Path, PathBuf};

use super::{Column, MOST_ROWS, Reader, Sink};
use crate::{Cells, FileError, Table, packed, table::Body};

/// Up to this share of overfull rows or unreadable cells is damage. More is a wrong reading of the
/// whole file.
const MOST_DAMAGED: f64 = 0.05;

pub(super) fn columns(table: &Table) -> Vec<Column> {
    let column =
        |c: &crate::Column| Column { name: c.name.clone(), unit: c.unit.clone(), rows: None };
    table.columns().iter().map(column).collect()
}

pub(super) struct Csv {
    path: PathBuf,
    names: Vec<String>,
    body: Body,
    group: usize,
}

impl Csv {
    pub(super) fn new(path: &Path, table: &Table, sink: &mut Sink) -> Result<Self, FileError> {
        let find = |name: &String| table.columns().iter().find(|column| column.name == *name);
        let wanted: Vec<_> = sink.wanted().iter().filter_map(find).collect();
        let names: Vec<_> = wanted.iter().map(|column| column.name.clone()).collect();
        let (body, group) = (table.body(&wanted, MOST_ROWS)?, sink.group(names.clone()));
        Ok(Self { path: path.into(), names, body, group })
    }

    /// Judges the damage, once all of it is known.
    fn finish(&self, warnings: &mut Vec<String>) -> Result<(), FileError> {
        let Body { count, cells, overfull, broken, .. } = &self.body;
        let blame = |line, problem: String| FileError::new(&self.path, line, problem);
        let is_much = |bad: usize| bad as f64 > MOST_DAMAGED * *count as f64;
        warnings.extend(broken.iter().map(|e| blame(None, packed::damage_warning(e)).to_string()));
        if let Some(&line) = overfull.first() {
            let error = blame(Some(line), Table::OVERFULL.into());
            if is_much(overfull.len()) {
                return Err(error);
            }
            warnings.push(format!("{error}; {} such rows were left out", overfull.len()));
        }
        for (name, Cells { first_bad, unreadable, .. }) in self.names.iter().zip(cells) {
            let Some((line, cell)) = first_bad else { continue };
            let blame = |advice| blame(Some(*line), format!("{name} is {cell:?}; {advice}"));
            if is_much(*unreadable) {
                return Err(blame("give plain numbers"));
            }
            warnings.push(blame("cells that are not numbers were left out").to_string());
        }
        Ok(())
    }
}

impl Reader for Csv {
    fn fill(&mut self, sink: &mut Sink) -> Result<bool, FileError> {
        while !sink.is_full() {
            let Some(line) = self.body.next()? else {
                return self.finish(&mut sink.warnings).and(Ok(false));
            };
            sink.row(self.group, line as f64, |i| self.body.values[i]);
        }
        Ok(true)
    }
}
