//! An `.xlsx` workbook. A sheet is written out as text, a line for each row, and read as any table.

use std::{
    io::{self, BufWriter, Read, Seek, Write},
    path::Path,
    sync::Arc,
};

use calamine::{DataRef, Reader, Xlsx, XlsxError};
use tempfile::NamedTempFile;

use super::Table;
use crate::{FileError, archive::Archive, packed, text::LONGEST_LINE};

/// The most MiB of XML in all the sheets, which is about six million cells, and in the other parts,
/// which are held in memory.
const MOST_SHEET_MIB: u64 = 256;
const MOST_OTHER_MIB: u64 = 64;
/// A cell's text is cut to this many characters.
const LONGEST_CELL: usize = 200;
/// No more sheets are looked at.
const MOST_SHEETS: usize = 32;

pub(super) fn open(path: &Path) -> Result<Table, FileError> {
    let unreadable = |cause| FileError::unreadable(path, cause);
    let mut archive = Archive::open(path).map_err(unreadable)?;
    if !archive.is_workbook() {
        let problem = "is an archive, but no .xlsx workbook; give a table as CSV or .xlsx";
        return Err(FileError::new(path, None, problem));
    }
    let size = check_sizes(&mut archive).map_err(unreadable)?;
    let mut book: Xlsx<_> = calamine::open_workbook(path).map_err(damaged).map_err(unreadable)?;
    let names = book.sheet_names();
    let mut first_error = None;
    for (place, name) in names.iter().enumerate().take(MOST_SHEETS) {
        let sheet = write_out(&mut book, name, size).map_err(unreadable)?;
        match Table::at(path, Some(Arc::new(sheet))) {
            Ok(mut table) => {
                if let later @ [_, ..] = &names[place + 1..] {
                    let (path, later) = (path.display(), later.join(", "));
                    let warning = format!("{path}: the sheet {name:?} was read, and not {later:?}");
                    table.warnings.push(warning);
                }
                return Ok(table);
            }
            Err(error) => first_error = first_error.or(Some(error)),
        }
    }
    Err(first_error.unwrap_or_else(|| FileError::new(path, None, "is a workbook with no sheet")))
}

fn damaged(cause: XlsxError) -> io::Error {
    io::Error::other(format!("it is a damaged workbook ({cause})"))
}

/// Goes through every part, since the workbook's reader trusts them. Returns the sheets' bytes.
fn check_sizes(archive: &mut Archive) -> io::Result<u64> {
    let (mut sheets, mut others) = (0, 0);
    archive.each(|name, size, bytes| {
        let is_xml = name.extension().is_some_and(|end| end == "xml" || end == "rels");
        let (total, most) =
            match name.starts_with("xl/worksheets") || name.starts_with("xl/media") && !is_xml {
                true => (&mut sheets, MOST_SHEET_MIB),
                false => (&mut others, MOST_OTHER_MIB),
            };
        *total += size;
        if *total > most << 20 {
            let problem = format!("it expands past the limit of {most} MiB; save it as CSV");
            return Err(packed::past_limit(problem));
        }
        let mut block = Vec::new();
        while bytes.take(LONGEST_LINE as u64).read_to_end(&mut block)? == LONGEST_LINE {
            if is_xml && !block.contains(&b'<') {
                return Err(packed::past_limit("a cell is too long; the limit is 1 MiB".into()));
            }
            block.clear();
        }
        Ok(())
    })?;
    Ok(sheets)
}

/// The sheet's cells, parted by tabs. `size` is that of the XML, which the text has no cause to pass.
fn write_out(
    book: &mut Xlsx<impl Read + Seek>,
    name: &str,
    size: u64,
) -> io::Result<NamedTempFile> {
    let mut file = NamedTempFile::new()?;
    let mut cells = match book.worksheet_cells_reader(name) {
        Err(XlsxError::NotAWorksheet(_)) => return Ok(file),
        cells => cells.map_err(damaged)?,
    };
    let (mut out, mut at, mut written) = (BufWriter::new(&mut file), (0, 0), 0);
    while let Some(cell) = cells.next_cell().map_err(damaged)? {
        let ((row, column), text) = (cell.get_position(), text_of(cell.get_value()));
        if text.is_empty() {
            continue;
        } else if (row, column) < at {
            return Err(io::Error::other("it is a damaged workbook (its cells are out of order)"));
        }
        let (lines, tabs) = (row - at.0, column - if row == at.0 { at.1 } else { 0 });
        written += u64::from(lines) + u64::from(tabs) + text.len() as u64;
        packed::check_expansion(size / 100, written)?;
        io::copy(&mut io::repeat(b'\n').take(lines.into()), &mut out)?;
        io::copy(&mut io::repeat(b'\t').take(tabs.into()), &mut out)?;
        out.write_all(text.as_bytes())?;
        at = (row, column);
    }
    out.flush()?;
    drop(out);
    Ok(file)
}

fn text_of(cell: &DataRef) -> String {
    let plain = |text: &str| {
        let spaced = |c: char| if c.is_control() || c == '"' { ' ' } else { c };
        text.chars().take(LONGEST_CELL).map(spaced).collect()
    };
    match cell {
        DataRef::Int(number) => number.to_string(),
        DataRef::Float(number) => format!("{number:e}"),
        DataRef::Bool(truth) => truth.to_string(),
        DataRef::SharedString(text) => plain(text),
        DataRef::String(text) | DataRef::DateTimeIso(text) | DataRef::DurationIso(text) => {
            plain(text)
        }
        // Days, as hours, minutes and seconds.
        DataRef::DateTime(days) => {
            let seconds = (days.as_f64() * 86_400e6).round() / 1e6;
            let minutes = (seconds / 60.0) as u64;
            format!("{}:{:02}:{:.6}", minutes / 60, minutes % 60, seconds % 60.0)
        }
        DataRef::Error(error) => error.to_string(),
        DataRef::Empty => String::new(),
    }
}
