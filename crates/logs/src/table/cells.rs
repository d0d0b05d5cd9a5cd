//! Text as rows of cells, and cells as numbers.

use std::{
    cell::Cell,
    io::{self, Read},
    rc::Rc,
};

use csv::{ByteRecord, StringRecord};

use crate::{packed, text::LONGEST_LINE};

/// As a delimiter, it stands for any run of spaces and tabs.
pub(super) const SPACE: u8 = b' ';

/// Fails when it has given too many bytes since its count was last cleared.
struct RowLimit<R>(R, Rc<Cell<usize>>);

impl<R: Read> Read for RowLimit<R> {
    fn read(&mut self, buffer: &mut [u8]) -> io::Result<usize> {
        if self.1.get() > 2 * LONGEST_LINE {
            return Err(packed::past_limit("a row has no end; is a quote left open?".into()));
        }
        self.0.read(buffer).inspect(|count| self.1.set(self.1.get() + count))
    }
}

/// The rows of a text that are not blank.
pub(super) struct Splitter<R> {
    reader: csv::Reader<RowLimit<io::Chain<R, &'static [u8]>>>,
    pending: Rc<Cell<usize>>,
    delimiter: u8,
    /// The last row as it was parted. Among spaces, an empty cell marks a wider gap.
    pub(super) raw: ByteRecord,
    /// Its cells, trimmed.
    pub(super) row: StringRecord,
}

impl<R: Read> Splitter<R> {
    pub(super) fn new(text: R, delimiter: u8) -> Self {
        let (mut builder, pending) = (csv::ReaderBuilder::new(), Rc::new(Cell::new(0)));
        builder.delimiter(delimiter).has_headers(false).flexible(true);
        let reader = builder.from_reader(RowLimit(text.chain(&b"\n"[..]), pending.clone()));
        Self { reader, pending, delimiter, raw: ByteRecord::new(), row: StringRecord::new() }
    }

    /// Reads a row, and returns the line that it starts on.
    pub(super) fn next(&mut self) -> io::Result<Option<u64>> {
        while self.reader.read_byte_record(&mut self.raw).map_err(cause_of)? {
            self.pending.set(0);
            self.row.clear();
            for cell in self.raw.iter().map(String::from_utf8_lossy) {
                match self.delimiter {
                    SPACE => cell
                        .split('\t')
                        .filter(|part| !part.is_empty())
                        .for_each(|part| self.row.push_field(part)),
                    _ => self.row.push_field(cell.trim()),
                }
            }
            if !self.row.as_slice().is_empty() {
                // The reader's own count starts a row at the empty lines before it, so count back.
                let line = self.reader.position().line().saturating_sub(self.line_ends() + 1);
                return Ok(Some(line.max(1)));
            }
        }
        Ok(None)
    }

    /// How many line ends are quoted within the last row.
    pub(super) fn line_ends(&self) -> u64 {
        self.raw.as_slice().iter().filter(|&&byte| byte == b'\n').count() as u64
    }
}

fn cause_of(error: csv::Error) -> io::Error {
    match error.into_kind() {
        csv::ErrorKind::Io(error) => error,
        other => io::Error::other(format!("{other:?}")),
    }
}

/// A spreadsheet's error value also starts with `#`, but its row is data with a bad cell.
pub(super) fn is_comment(row: &StringRecord) -> bool {
    let errors = ["#DIV/0!", "#N/A", "#NAME?", "#NULL!", "#NUM!", "#REF!", "#VALUE!"];
    ["#", "%", "//", "```"].iter().any(|mark| row[0].starts_with(mark))
        && !errors.contains(&&row[0])
}

/// Whether a cell is empty, or has a usual word for that.
pub(super) fn is_blank(cell: &str) -> bool {
    ["", "nan", "na", "n/a", "null", "none"].iter().any(|word| cell.eq_ignore_ascii_case(word))
}

/// With ASCII for a typesetter's minus, and for the wide digits and brackets of East Asian keyboards.
pub(super) fn plain_signs(cell: &str) -> String {
    let plain = |c: char| match c {
        '\u{2212}' => '-',
        '\u{ff01}'..='\u{ff5e}' => char::from((u32::from(c) - 0xfee0) as u8),
        c => c,
    };
    cell.chars().map(plain).collect()
}

pub(super) fn number(cell: &str, delimiter: u8) -> Option<f64> {
    let respelled = || {
        let cell = plain_signs(cell);
        if delimiter == b',' { cell } else { cell.replacen(',', ".", 1) }.parse()
    };
    cell.parse().or_else(|_| respelled()).ok().filter(|value: &f64| value.is_finite())
}

/// 0 for `False` and 1 for `True`.
pub(super) fn truth(cell: &str) -> Option<f64> {
    ["false", "true"].iter().position(|word| cell.eq_ignore_ascii_case(word)).map(|i| i as f64)
}

/// The words of a cell such as `ARM|MANUAL`.
pub(super) fn words(cell: &str) -> impl Iterator<Item = &str> {
    let is_word = |word: &&str| word.len() <= 64 && word.starts_with(char::is_alphabetic);
    cell.split('|').map(str::trim).filter(is_word)
}
