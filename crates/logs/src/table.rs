//! A CSV file of numbers, as people really save one.
//!
//! Commas, semicolons or tabs may part the cells; with the last two, a decimal comma is read too.
//! Title lines above the header, blank rows, `#` comments and a repeated header are passed over.
//! Units may be in the titles, or in a row under them.

use std::path::Path;

use csv::StringRecord;

use crate::{FileError, read_text};

/// Over 2,000,000 rows of a few columns.
const MOST_MIB: u64 = 128;
/// The header and the first row of numbers must be within this many lines of the top.
const MOST_TITLE_LINES: usize = 100;

const BRACKETS: [char; 4] = ['(', ')', '[', ']'];

/// One column.
#[derive(Debug, Clone, PartialEq)]
#[non_exhaustive]
pub struct Column {
    /// Its title in lower case, without the unit.
    pub name: String,
    /// The unit from a title such as `q (deg/s)` or `q [deg/s]`, in lower case.
    pub unit: Option<String>,
    /// Its numbers, or the line and the text of the first cell that is not one.
    cells: Result<Vec<f64>, (u64, String)>,
}

impl Column {
    fn titled(title: &str) -> Self {
        let title = title.trim_matches(['#', '"']).to_lowercase();
        let (name, unit) = match title.split_once(['(', '[']) {
            Some((name, unit)) => (name, Some(unit.trim_matches(BRACKETS).trim().into())),
            None => (title.as_str(), None),
        };
        Self { name: name.trim().into(), unit, cells: Ok(Vec::new()) }
    }

    /// Its numbers, all finite. A column of remarks is an error only for a caller that asks for
    /// it here; `path` is the file to blame.
    pub fn values(&self, path: &Path) -> Result<&[f64], FileError> {
        self.cells.as_deref().map_err(|(line, cell)| {
            let problem = format!("{} is {cell:?}; give a finite number", self.name);
            FileError::new(path, Some(*line), problem)
        })
    }
}

/// Columns of equal length, with at least one row.
#[derive(Debug, Clone, PartialEq)]
#[non_exhaustive]
pub struct Table {
    /// The columns that have a title, left to right.
    pub columns: Vec<Column>,
    /// The line of the file that each row is on.
    pub lines: Vec<u64>,
}

impl Table {
    /// Reads the file at `path`.
    pub fn read(path: &Path) -> Result<Self, FileError> {
        Self::parse(&read_text(path, MOST_MIB)?)
            .map_err(|(line, problem)| FileError::new(path, line, problem))
    }

    fn parse(text: &str) -> Result<Self, (Option<u64>, String)> {
        let found = [b'\t', b';', b','].into_iter().find_map(|delimiter| {
            let (line, header) = find_header(text, delimiter)?;
            Some((delimiter, line, header))
        });
        let Some((delimiter, header_line, header)) = found else {
            let problem = "has no table; give a row of column names, then rows of numbers";
            return Err((None, problem.into()));
        };
        let titled: Vec<usize> = (0..header.len()).filter(|&i| !header[i].is_empty()).collect();
        let columns = titled.iter().map(|&i| Column::titled(&header[i])).collect();
        let mut table = Self { columns, lines: Vec::new() };
        for (line, row) in rows(text, delimiter).skip_while(|(line, _)| *line <= header_line) {
            if row == header || row[0].starts_with('#') {
                continue;
            }
            if row.iter().skip(header.len()).any(|cell| !cell.is_empty()) {
                let problem = format!(
                    "has {} cells under {} names; use a decimal point, or semicolons between cells",
                    row.len(),
                    header.len()
                );
                return Err((Some(line), problem));
            }
            for (column, &i) in table.columns.iter_mut().zip(&titled) {
                let cell = row.get(i).unwrap_or_default();
                match (&mut column.cells, number(cell, delimiter)) {
                    (Ok(values), Some(value)) => values.push(value),
                    (Ok(_), None) => column.cells = Err((line, cell.into())),
                    (Err(_), _) => {}
                }
            }
            table.lines.push(line);
        }
        Ok(table)
    }
}

/// The rows that are not blank, each with its line.
fn rows(text: &str, delimiter: u8) -> impl Iterator<Item = (u64, StringRecord)> {
    let mut builder = csv::ReaderBuilder::new();
    builder.delimiter(delimiter).has_headers(false).flexible(true).trim(csv::Trim::All);
    // Reading valid text from memory, with rows of any length, cannot fail.
    let records = builder.from_reader(text.as_bytes()).into_records().flatten();
    records.filter(|row| row.iter().any(|cell| !cell.is_empty())).map(|row| {
        // The reader counts a row as starting at the empty lines before it.
        let (line, byte) = row.position().map_or((0, 0), |at| (at.line(), at.byte() as usize));
        (
            line + text.as_bytes()[byte..].iter().take_while(|&&byte| byte == b'\n').count() as u64,
            row,
        )
    })
}

/// The last row of two or more names before the first row that has two or more numbers.
fn find_header(text: &str, delimiter: u8) -> Option<(u64, StringRecord)> {
    let mut header = None;
    for (line, row) in rows(text, delimiter).take(MOST_TITLE_LINES) {
        let numbers = row.iter().filter(|cell| number(cell, delimiter).is_some()).count();
        let filled = row.iter().filter(|cell| !cell.is_empty()).count();
        if numbers >= 2 || row.get(0).is_some_and(|cell| number(cell, delimiter).is_some()) {
            if header.is_some() {
                return header;
            }
        } else if numbers == 0 && filled >= 2 {
            header = match header {
                Some((_, names)) if is_units_row(&row) => Some((line, with_units(&names, &row))),
                _ => Some((line, row)),
            };
        }
    }
    None
}

fn is_units_row(row: &StringRecord) -> bool {
    row.iter().any(|cell| ["s", "sec", "ms"].contains(&cell.trim_matches(BRACKETS)))
}

fn with_units(names: &StringRecord, units: &StringRecord) -> StringRecord {
    let title = |(i, name)| match units.get(i).unwrap_or_default().trim_matches(BRACKETS) {
        "" => String::from(name),
        unit => format!("{name} ({unit})"),
    };
    names.iter().enumerate().map(title).collect()
}

fn number(cell: &str, delimiter: u8) -> Option<f64> {
    let respelled = || {
        let cell = cell.replace('\u{2212}', "-");
        if delimiter == b',' { cell } else { cell.replacen(',', ".", 1) }.parse()
    };
    cell.parse().or_else(|_| respelled()).ok().filter(|value: &f64| value.is_finite())
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn spreadsheet_habits_read_like_a_clean_file() {
        let clean = Table::parse("time (s),q (deg/s)\n0,1.5\n0.5,-2\n").unwrap().columns;
        assert_eq!(clean[1].unit.as_deref(), Some("deg/s"));
        assert_eq!(clean[1].cells, Ok(vec![1.5, -2.0]));
        for text in [
            "sep=;\nTime [s];Q [deg/s]\n0;1,5\n0,5;-2\n",
            "Flight 3, pitch\n\n time (s), \"q (DEG/S)\",\n0, 1.5,\n,,\n# a note\n0.5,\u{2212}2,",
            "time (s)\tq (deg/s)\n0\t1.5\ntime (s)\tq (deg/s)\n5e-1\t-2\n",
            ",time (s),q (deg/s)\n0,0,1.5\n1,0.5,-2\n",
            "time,q,remarks\ns,[deg/s],\n0,1.5,calm\n0.5,-2,\n",
        ] {
            assert_eq!(Table::parse(text).unwrap().columns[..2], clean, "{text}");
        }
    }

    #[test]
    fn a_bad_row_is_named_by_its_line() {
        let q = |text| Table::parse(text).unwrap().columns.remove(1).cells;
        assert_eq!(q("time,q\n0,1\n\n1,NaN\n"), Err((4, "NaN".into())));
        assert_eq!(q("time,q\n0,1\n\n1\n"), Err((4, String::new())));
        let (line, problem) = Table::parse("time,q\n0,1\n\n1,2,5\n").unwrap_err();
        assert!(line == Some(4) && problem.contains("3 cells under 2 names"));
        assert!(Table::parse("0,1\n1,2\n").unwrap_err().1.contains("column names"));
    }
}
