//! Flight logs of every format, as named columns of numbers against time.
//!
//! [`Log::open`] goes through a file once to list its columns, and [`Log::read`] once more to keep
//! a few. So memory follows the signals in use, and not the file.

mod bag;
mod csv;
mod dataflash;
mod definition;
mod sink;
mod tlog;
mod ulog;

use std::{
    collections::BTreeMap,
    fs::File,
    io::Read,
    path::{Path, PathBuf},
    sync::Arc,
};

use crate::{FileError, Table, bag::Bag};
use sink::Sink;

/// No column may have more: 14 hours at 400 Hz.
const MOST_ROWS: usize = 20_000_000;

/// A kind of log. It is told from the file's contents, whatever its name.
#[derive(Debug, Clone, Copy, PartialEq, Eq)]
#[non_exhaustive]
pub enum Format {
    /// PX4's `.ulg`.
    ULog,
    /// ArduPilot's `.bin`.
    DataFlash,
    /// A ground station's `.tlog`.
    Tlog,
    /// rosbag2.
    Bag,
    /// A table of text.
    Csv,
}

/// Something that a log has values of.
#[derive(Debug, Clone, PartialEq)]
#[non_exhaustive]
pub struct Column {
    /// `MESSAGE.FIELD`, or a table's title. A second sensor's message is `MESSAGE[1]`.
    pub name: String,
    /// As a table's title gives it.
    pub unit: Option<String>,
    /// How many values there are. A table's are not counted until they are read.
    pub rows: Option<u64>,
}

/// The values of one column, as the log has them.
#[derive(Debug, Clone, Default, PartialEq)]
#[non_exhaustive]
pub struct Series {
    /// Seconds on the log's clock. A table has no clock, so there it is the line in the file.
    /// The columns of one message share it.
    pub time: Arc<Vec<f64>>,
    /// They may be NaN.
    pub values: Vec<f64>,
}

/// A log whose columns have been listed.
#[derive(Debug, Clone)]
#[non_exhaustive]
pub struct Log {
    /// Where it is.
    pub path: PathBuf,
    /// What it is.
    pub format: Format,
    /// Those that have values.
    pub columns: Vec<Column>,
    /// The first value of each of the autopilot's parameters.
    pub parameters: BTreeMap<String, f64>,
    /// What is wrong with it. Each names the file.
    pub warnings: Vec<String>,
    table: Option<Table>,
}

impl Log {
    /// The logs that `path` stands for: itself, or the tables in a folder that is not a bag.
    pub fn paths_at(path: &Path) -> Vec<PathBuf> {
        let files = std::fs::read_dir(path).into_iter().flatten().flatten().map(|file| file.path());
        let is_table =
            |file: &PathBuf| file.extension().is_some_and(|end| end.eq_ignore_ascii_case("csv"));
        let mut tables: Vec<_> = files.filter(is_table).collect();
        tables.sort();
        if tables.is_empty() || !Bag::files_in(path).is_empty() {
            vec![path.into()]
        } else {
            tables
        }
    }

    /// Lists the columns of the log at `path`.
    pub fn open(path: &Path) -> Result<Self, FileError> {
        let format = format_of(path)?;
        let mut log = Self {
            path: path.into(),
            format,
            columns: Vec::new(),
            parameters: BTreeMap::new(),
            warnings: Vec::new(),
            table: (format == Format::Csv).then(|| Table::open(path)).transpose()?,
        };
        match &log.table {
            Some(table) => log.columns = csv::columns(table),
            None => {
                let sink = log.scan(&[])?;
                (log.columns, log.parameters, log.warnings) =
                    (sink.columns(), sink.parameters, sink.warnings);
            }
        }
        Ok(log)
    }

    /// The columns of these names, in this order. One that the log lacks is empty.
    pub fn read(&mut self, names: &[&str]) -> Result<Vec<Series>, FileError> {
        if let Some(table) = &self.table {
            return csv::read(&self.path, table, names, &mut self.warnings);
        }
        let long = |c: &&Column| names.contains(&&*c.name) && c.rows > Some(MOST_ROWS as u64);
        if let Some(Column { name, .. }) = self.columns.iter().find(long) {
            let problem =
                format!("has more than the limit of {MOST_ROWS} values of {name}; split it");
            return Err(FileError::new(&self.path, None, problem));
        }
        Ok(self.scan(names)?.series())
    }

    fn scan<'a>(&self, wanted: &'a [&'a str]) -> Result<Sink<'a>, FileError> {
        let rows = |name: &str| {
            let column = self.columns.iter().find(|column| column.name == name);
            column.and_then(|column| column.rows).unwrap_or(0) as usize
        };
        let (path, mut sink) = (&self.path, Sink::new(wanted, rows));
        let scan = match self.format {
            Format::ULog => ulog::scan,
            Format::DataFlash => dataflash::scan,
            Format::Tlog => tlog::scan,
            Format::Bag | Format::Csv => {
                bag::scan(Bag::open(path)?, &mut sink);
                return Ok(sink);
            }
        };
        File::open(path)
            .and_then(|file| scan(file, &mut sink))
            .map_err(|cause| FileError::unreadable(path, cause))?;
        sink.warnings.iter_mut().for_each(|text| *text = format!("{}: {text}", path.display()));
        Ok(sink)
    }
}

fn format_of(path: &Path) -> Result<Format, FileError> {
    if path.is_dir() || path.ends_with("metadata.yaml") {
        return Ok(Format::Bag);
    }
    let mut head = Vec::new();
    let read = File::open(path).and_then(|file| file.take(1 << 16).read_to_end(&mut head));
    read.map_err(|cause| FileError::unreadable(path, cause))?;
    let refuse = |problem: &str| Err(FileError::new(path, None, problem));
    match &head {
        head if head.is_empty() => refuse("is empty"),
        head if head.starts_with(ulog::MAGIC) => Ok(Format::ULog),
        head if Bag::starts(head) => Ok(Format::Bag),
        head if head.starts_with(b"#ROSBAG") => {
            refuse("is a ROS 1 bag; convert it with rosbags-convert")
        }
        head if head.starts_with(b"FMT,") => {
            refuse("is a DataFlash log turned into text; give its .bin file")
        }
        head if head.starts_with(b"PK\x03\x04") || head.starts_with(b"\x1f\x8b") => {
            refuse("is an archive or a workbook; unpack it, or save it as CSV")
        }
        head if dataflash::is_in(head) => Ok(Format::DataFlash),
        head if tlog::is_in(head) => Ok(Format::Tlog),
        // Text in UTF-16 has zeros too, but never three together.
        head if head[..head.len().min(1024)].windows(3).any(|bytes| bytes == [0; 3]) => {
            refuse("is not a log; give a ULog, DataFlash, tlog, rosbag2 or CSV file")
        }
        _ => Ok(Format::Csv),
    }
}

#[cfg(test)]
mod tests;
