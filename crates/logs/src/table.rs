//! A CSV file of numbers, as people really save one.
//!
//! Commas, semicolons or tabs may part the cells; with the last two, a decimal comma is read too.
//! Title lines above the header, blank rows, `#` comments and a repeated header are passed over.
//! Units may be in the titles, or in a row under them.

use std::{
    io::Read,
    path::{Path, PathBuf},
};

use csv::StringRecord;

use crate::{FileError, text};

/// The header and the first row of numbers must be within this many lines and bytes of the top.
const MOST_TITLE_LINES: usize = 100;
const MOST_TITLE_BYTES: u64 = 1 << 20;
/// A quoted remark may run over this many lines. More is taken to be a quote left open.
const MOST_LINES_IN_A_ROW: usize = 20;

const BRACKETS: [char; 4] = ['(', ')', '[', ']'];

/// One column's title.
#[derive(Debug, Clone, PartialEq)]
#[non_exhaustive]
pub struct Column {
    /// In lower case, without the unit.
    pub name: String,
    /// The unit from a title such as `q (deg/s)` or `q [deg/s]`, in lower case.
    pub unit: Option<String>,
    place: usize,
}

impl Column {
    fn titled(title: &str, place: usize) -> Self {
        let title = title.trim_matches(['#', '"']).to_lowercase();
        // The number in `xyz[1]` is an index, and part of the name.
        let is_unit = |&(_, unit): &(&str, &str)| {
            unit.ends_with(BRACKETS) && unit.trim_matches(BRACKETS).parse::<u32>().is_err()
        };
        match title.rsplit_once(['(', '[']).filter(is_unit) {
            Some((name, unit)) => {
                let unit = Some(unit.trim_matches(BRACKETS).trim().into());
                Self { name: name.trim().into(), unit, place }
            }
            None => Self { name: title.trim().into(), unit: None, place },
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
    delimiter: u8,
    header_line: u64,
    header: StringRecord,
    columns: Vec<Column>,
}

impl Table {
    /// Why a row may have too many cells, and what to do about it.
    pub const OVERFULL: &str =
        "has more cells than there are names; use a decimal point, or semicolons between cells";

    /// Reads the top of the file at `path`.
    pub fn open(path: &Path) -> Result<Self, FileError> {
        let mut top = Vec::new();
        let read = text::open(path)?.take(MOST_TITLE_BYTES).read_to_end(&mut top);
        if let Some(cause) = read.err().filter(|cause| !crate::packed::is_damage(cause)) {
            return Err(FileError::unreadable(path, cause));
        }
        let found = [b'\t', b';', b','].into_iter().find_map(|delimiter| {
            Some((
                delimiter,
                find_header(&top, delimiter)
                    .filter(|(_, names)| !names.as_slice().contains('\0'))?,
            ))
        });
        let Some((delimiter, (header_line, header))) = found else {
            let problem = "has no table; give a row of column names, then rows of numbers";
            let plain = FileError::new(path, None, problem);
            return Err(if top.contains(&0) { text::not_text(path) } else { plain });
        };
        let titled = header.iter().enumerate().filter(|(_, title)| !title.is_empty());
        let columns = titled.map(|(place, title)| Column::titled(title, place)).collect();
        Ok(Self { path: path.into(), delimiter, header_line, header, columns })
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
        Ok(Body {
            rows: Box::new(rows(text::open(&self.path)?, self.delimiter)),
            table: self.clone(),
            places: wanted.iter().map(|column| column.place).collect(),
            most_rows,
            count: 0,
            values: vec![f64::NAN; wanted.len()],
            cells: vec![Cells::default(); wanted.len()],
            overfull: Vec::new(),
            broken: None,
        })
    }
}

/// The rows under a table's header, one at a time.
pub(crate) struct Body {
    table: Table,
    rows: Box<dyn Iterator<Item = csv::Result<(u64, StringRecord)>>>,
    places: Vec<usize>,
    most_rows: usize,
    /// How many rows have been given.
    pub(crate) count: usize,
    /// The wanted cells of the last one.
    pub(crate) values: Vec<f64>,
    /// What was wrong in each wanted column. Their `values` stay empty.
    pub(crate) cells: Vec<Cells>,
    pub(crate) overfull: Vec<u64>,
    /// Why the file could not be unpacked to its end.
    pub(crate) broken: Option<std::io::Error>,
}

impl Body {
    /// Reads a row into `values`, and returns its line.
    pub(crate) fn next(&mut self) -> Result<Option<u64>, FileError> {
        let Table { path, delimiter, header_line, header, .. } = &self.table;
        for row in self.rows.by_ref() {
            let (line, row) = match row.map_err(csv::Error::into_kind) {
                Ok(row) => row,
                Err(csv::ErrorKind::Io(error)) if crate::packed::is_damage(&error) => {
                    self.broken = Some(error);
                    break;
                }
                Err(csv::ErrorKind::Io(error)) => return Err(FileError::unreadable(path, error)),
                Err(other) => return Err(FileError::unreadable(path, format!("{other:?}"))),
            };
            let refuse = |problem: &str| Err(FileError::new(path, Some(line), problem));
            if row.as_slice().matches('\n').count() > MOST_LINES_IN_A_ROW {
                return refuse("opens a quote that is not closed; remove it");
            } else if self.count + self.overfull.len() >= self.most_rows {
                let most_rows = self.most_rows;
                return refuse(&format!("is past the limit of {most_rows} rows; split the file"));
            } else if line <= *header_line || row == *header || is_comment(&row) {
                continue;
            } else if row.iter().skip(header.len()).any(|cell| !cell.is_empty()) {
                self.overfull.push(line);
                continue;
            }
            for (i, cells) in self.cells.iter_mut().enumerate() {
                let cell = row.get(self.places[i]).unwrap_or_default();
                let value = number(cell, *delimiter);
                if value.is_none() && !cell.is_empty() && cells.first_bad.is_none() {
                    cells.first_bad = Some((line, cell.chars().take(40).collect()));
                }
                let is_blank = ["", "nan", "na", "n/a", "null", "none"]
                    .iter()
                    .any(|word| cell.eq_ignore_ascii_case(word));
                cells.unreadable += usize::from(value.is_none() && !is_blank);
                self.values[i] = value.unwrap_or(f64::NAN);
            }
            self.count += 1;
            return Ok(Some(line));
        }
        Ok(None)
    }
}

/// The rows that are not blank, each with the line that it starts on.
fn rows(text: impl Read, delimiter: u8) -> impl Iterator<Item = csv::Result<(u64, StringRecord)>> {
    let mut builder = csv::ReaderBuilder::new();
    builder.delimiter(delimiter).has_headers(false).flexible(true);
    let mut records = builder.from_reader(text.chain(&b"\n"[..])).into_byte_records();
    let numbered = std::iter::from_fn(move || {
        Some(records.next()?.map(|row| {
            // The reader's own count starts a row at the empty lines before it, so count back.
            let within = row.as_slice().iter().filter(|&&byte| byte == b'\n').count() as u64;
            let line = records.reader().position().line().saturating_sub(within + 1).max(1);
            let mut row = StringRecord::from_byte_record_lossy(row);
            row.trim();
            (line, row)
        }))
    });
    numbered.filter(|row| !matches!(row, Ok((_, row)) if row.as_slice().is_empty()))
}

/// The last row of two or more names before the first row that has two or more numbers.
fn find_header(text: &[u8], delimiter: u8) -> Option<(u64, StringRecord)> {
    let mut header = None;
    for (line, row) in rows(text, delimiter).flatten().take(MOST_TITLE_LINES) {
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

/// A spreadsheet's error value also starts with `#`, but its row is data with a bad cell.
fn is_comment(row: &StringRecord) -> bool {
    let errors = ["#DIV/0!", "#N/A", "#NAME?", "#NULL!", "#NUM!", "#REF!", "#VALUE!"];
    row[0].starts_with('#') && !errors.contains(&&row[0])
}

fn is_units_row(row: &StringRecord) -> bool {
    row.iter().any(|cell| ["s", "sec", "ms", "us", "-"].contains(&cell.trim_matches(BRACKETS)))
}

fn with_units(names: &StringRecord, units: &StringRecord) -> StringRecord {
    let title = |(i, name)| match units.get(i).unwrap_or_default().trim_matches(BRACKETS) {
        "" | "-" => String::from(name),
        unit if Column::titled(name, i).unit == Some(unit.to_lowercase()) => String::from(name),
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

    type Title = (String, Option<String>);

    /// The titles and the rows of the first two columns.
    fn read(text: &str) -> Result<(Vec<Title>, Rows), FileError> {
        let file = tempfile::NamedTempFile::new().unwrap();
        std::fs::write(&file, text).unwrap();
        let table = Table::open(file.path())?;
        let wanted: Vec<_> = table.columns().iter().take(2).collect();
        let titles = wanted.iter().map(|c| (c.name.clone(), c.unit.clone())).collect();
        Ok((titles, table.read(&wanted, 100)?))
    }

    #[test]
    fn spreadsheet_habits_read_like_a_clean_file() {
        let (titles, clean) = read("time (s),q (deg/s)\n0,1.5\n0.5,-2\n").unwrap();
        assert_eq!(titles[1].1.as_deref(), Some("deg/s"));
        assert_eq!(clean.columns[1].values, [1.5, -2.0]);
        for text in [
            "sep=;\rTime [s];Q [deg/s]\r0;1,5\r0,5;-2\r",
            "Flight 3, pitch\n\n time (s), \"q (DEG/S)\",\n0, 1.5,\n,,\n# a note\n0.5,\u{2212}2,",
            "time (s)\tq (deg/s)\n0\t1.5\ntime (s)\tq (deg/s)\n5e-1\t-2\n",
            ",time (s),q (deg/s)\n0,0,1.5\n1,0.5,-2\n",
            "time,q,remarks\ns,[deg/s],\n0,1.5,calm\n0.5,-2,\n",
            "time (s),q (deg/s)\ns,-\n0,1.5\n0.5,-2\n",
        ] {
            let (found, rows) = read(text).unwrap();
            assert_eq!((&found, &rows.columns), (&titles, &clean.columns), "{text}");
        }
    }

    #[test]
    fn an_index_is_not_a_unit() {
        let (titles, _) = read("xyz[0],xyz[1] (rad/s)\n0,1\n").unwrap();
        assert_eq!(titles, [("xyz[0]".into(), None), ("xyz[1]".into(), Some("rad/s".into()))]);
    }

    #[test]
    fn a_spreadsheets_error_is_a_bad_cell_and_not_a_comment() {
        let (_, rows) = read("time,q\n#DIV/0!,1\n#note,2\n1,3\n").unwrap();
        assert_eq!(rows.columns[0].first_bad, Some((2, "#DIV/0!".into())));
        assert_eq!(rows.columns[1].values, [1.0, 3.0]);
    }

    #[test]
    fn a_bad_row_is_named_by_its_line() {
        let (_, rows) = read("time,q\n0,1\n\n1,oops\n2\n3,2,5").unwrap();
        assert_eq!(rows.columns[1].first_bad, Some((4, "oops".into())));
        assert_eq!((rows.lines, rows.overfull), (vec![2, 4, 5], vec![6]));
        let problem = |text: &str| read(text).unwrap_err().to_string();
        assert!(problem("0,1\n1,2\n").contains("column names"));
        assert!(problem(&format!("t,q\n0,1\n1,\"2\n{}", "2,3\n".repeat(50))).contains("quote"));
        assert!(problem(&format!("t,q\n{}", "2,3\n".repeat(101))).contains(":102: is past"));
    }
}
