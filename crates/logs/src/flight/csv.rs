//! A table as a log. An empty cell is a signal that was not sampled in that row.

use std::path::Path;

use super::{Column, MOST_ROWS, Series};
use crate::{Cells, FileError, Table};

/// Up to this share of overfull rows or unreadable cells is damage. More is a wrong reading of the
/// whole file.
const MOST_DAMAGED: f64 = 0.05;

pub(super) fn columns(table: &Table) -> Vec<Column> {
    let column =
        |c: &crate::Column| Column { name: c.name.clone(), unit: c.unit.clone(), rows: None };
    table.columns().iter().map(column).collect()
}

pub(super) fn read(
    path: &Path,
    table: &Table,
    names: &[&str],
    warnings: &mut Vec<String>,
) -> Result<Vec<Series>, FileError> {
    let find = |name: &str| table.columns().iter().find(|column| column.name == name);
    let wanted: Vec<_> = names.iter().filter_map(|name| find(name)).collect();
    let rows = table.read(&wanted, MOST_ROWS)?;
    if let Some(&line) = rows.overfull.first() {
        let (error, count) =
            (FileError::new(path, Some(line), Table::OVERFULL), rows.overfull.len());
        if count as f64 > MOST_DAMAGED * rows.lines.len() as f64 {
            return Err(error);
        }
        warnings.push(format!("{error}; {count} such rows were left out"));
    }
    let (mut found, mut all) = (rows.columns.into_iter(), Vec::new());
    for name in names {
        let Cells { values, first_bad, unreadable } =
            find(name).and_then(|_| found.next()).unwrap_or_default();
        if let Some((line, cell)) = first_bad {
            let blame =
                |advice| FileError::new(path, Some(line), format!("{name} is {cell:?}; {advice}"));
            if unreadable as f64 > MOST_DAMAGED * values.len() as f64 {
                return Err(blame("give plain numbers"));
            }
            warnings.push(blame("cells that are not numbers were left out").to_string());
        }
        let time: Vec<_> = rows.lines.iter().take(values.len()).map(|&line| line as f64).collect();
        all.push(Series { time: time.into(), values });
    }
    Ok(all)
}
