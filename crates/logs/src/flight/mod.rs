//! Flight logs of every format, as named columns of numbers against time.
//!
//! [`Log::open`] goes through a file once to list its columns, and [`Log::rows`] once more to give
//! a few of them, row by row. [`Decoder`] gives the same rows from a live MAVLink link, and
//! [`MessageType`] the same names from a live ROS topic.

mod bag;
mod csv;
mod dataflash;
mod definition;
mod folder;
mod rows;
mod sink;
mod telemetry;
mod tlog;
mod topic;
mod ulog;

use std::{
    collections::BTreeMap,
    path::{Path, PathBuf},
    sync::Arc,
};

pub use folder::Listing;
pub use rows::{Row, Rows};
pub use telemetry::Decoder;
pub use topic::{Fields, MessageType};

use crate::{FileError, Table, archive::Unpacked, bag::Bag, bytes::Window, packed, text};
use rows::{Binary, Reader, Records};
use sink::Sink;

/// No column may have more: 14 hours at 400 Hz.
const MOST_ROWS: usize = 20_000_000;
/// How 7z, RAR, xz and bzip2 files start.
const OTHER_ARCHIVES: [&[u8]; 4] = [b"7z\xbc\xaf", b"Rar!\x1a", b"\xfd7zXZ", b"BZh91AY"];

/// A kind of log. It is told from the file's contents, whatever its name.
#[derive(Debug, Clone, Copy, PartialEq, Eq)]
#[non_exhaustive]
pub enum Format {
    /// PX4's `.ulg`.
    ULog,
    /// ArduPilot's `.bin`, or its text form, `.log`.
    DataFlash,
    /// A ground station's `.tlog`.
    Tlog,
    /// rosbag2.
    Bag,
    /// A table, of text or in a workbook.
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
    /// Where it is. One in an archive is at `ARCHIVE/NAME`.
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
    /// Whether it is a DataFlash log as text.
    is_text: bool,
    /// The file that is read, and the archive that it came out of.
    file: PathBuf,
    unpacked: Option<Arc<Unpacked>>,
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

    /// Lists the logs of one flight: a file, a bag, or all those in a folder or a zip archive.
    pub fn open_all(path: &Path) -> Result<Vec<Self>, FileError> {
        folder::open_all(path, false)
    }

    /// Lists the columns of the one log at `path`.
    pub fn open(path: &Path) -> Result<Self, FileError> {
        let several = |logs: Vec<_>| {
            FileError::new(path, None, format!("holds {} logs; give one of them", logs.len()))
        };
        Self::open_all(path)?.try_into().map(|[log]: [Self; 1]| log).map_err(several)
    }

    /// The name of its file, less the ending and any `.gz`.
    pub fn stem(&self) -> String {
        folder::split_name(&self.path).0
    }

    fn list(path: &Path) -> Result<Self, FileError> {
        let mut format = format_of(path)?;
        let is_text =
            format == Format::Csv && !packed::is_zip(path) && dataflash::is_text(text::open(path)?);
        if is_text {
            format = Format::DataFlash;
        }
        let mut log = Self {
            is_text,
            file: path.into(),
            unpacked: None,
            path: path.into(),
            format,
            columns: Vec::new(),
            parameters: BTreeMap::new(),
            warnings: Vec::new(),
            table: (format == Format::Csv).then(|| Table::open(path)).transpose()?,
        };
        match &log.table {
            Some(table) => {
                (log.columns, log.warnings) = (csv::columns(table), table.warnings.clone())
            }
            None => {
                let mut rows = log.rows(&[])?;
                rows.next_row()?;
                let sink = rows.sink;
                (log.columns, log.parameters, log.warnings) =
                    (sink.columns(), sink.parameters, sink.warnings);
            }
        }
        Ok(log)
    }

    /// The rows that have any of the columns of these names. One that the log lacks never comes.
    pub fn rows(&self, names: &[&str]) -> Result<Rows, FileError> {
        let is_long = |c: &&Column| c.rows > Some(MOST_ROWS as u64) && names.contains(&&*c.name);
        if let Some(Column { name, .. }) = self.columns.iter().find(is_long) {
            let problem =
                format!("has more than the limit of {MOST_ROWS} values of {name}; split it");
            return Err(FileError::new(&self.path, None, problem));
        }
        let (path, mut sink) = (&self.file, Sink::new(names));
        let reader: Box<dyn Reader> = match (&self.table, self.format) {
            (Some(table), _) => Box::new(csv::Csv::new(path, table, &mut sink)?),
            (_, Format::ULog) => self.binary(ulog::ULog::default())?,
            (_, Format::DataFlash) if self.is_text => Box::new(dataflash::Text::open(path)?),
            (_, Format::DataFlash) => self.binary(dataflash::DataFlash::default())?,
            (_, Format::Tlog) => self.binary(tlog::Tlog::default())?,
            (_, Format::Bag | Format::Csv) => Box::new(bag::Topics::open(path, names)?),
        };
        Ok(Rows { reader: Some(reader), sink, unpacked: self.unpacked.clone() })
    }

    fn binary(&self, records: impl Records + 'static) -> Result<Box<dyn Reader>, FileError> {
        let path = self.file.clone();
        let bytes = packed::open(&path).map_err(|cause| FileError::unreadable(&path, cause))?;
        Ok(Box::new(Binary { path, window: Window::new(bytes), records }))
    }

    /// The whole columns of these names, in this order. One that the log lacks is empty.
    pub fn read(&mut self, names: &[&str]) -> Result<Vec<Series>, FileError> {
        let room = |&name: &&str| {
            let column = self.columns.iter().find(|column| column.name == name);
            column.and_then(|column| column.rows).unwrap_or(0) as usize
        };
        let room: Vec<_> = names.iter().map(room).collect();
        let mut rows = self.rows(names)?;
        let series = rows.collect(&room)?;
        if self.table.is_some() {
            self.warnings.append(&mut rows.sink.warnings);
        }
        Ok(series)
    }
}

fn format_of(path: &Path) -> Result<Format, FileError> {
    if path.is_dir() || path.ends_with("metadata.yaml") {
        return Ok(Format::Bag);
    }
    let opened = packed::open(path).and_then(|bytes| packed::split_head(bytes, 1 << 16));
    let (head, _) = opened.map_err(|cause| FileError::unreadable(path, cause))?;
    let refuse = |problem: &str| Err(FileError::new(path, None, problem));
    match &head {
        head if head.is_empty() => refuse("is empty"),
        head if head.starts_with(ulog::MAGIC) => Ok(Format::ULog),
        head if Bag::starts(head) => Ok(Format::Bag),
        head if head.starts_with(b"#ROSBAG") => {
            refuse("is a ROS 1 bag; convert it with rosbags-convert")
        }
        head if head.starts_with(packed::ZIP) => Ok(Format::Csv),
        head if head.starts_with(b"\xd0\xcf\x11\xe0") => {
            refuse("is an old workbook, or one with a password; save it as CSV or plain .xlsx")
        }
        head if head.starts_with(b"H Product:Blackbox") => {
            refuse("is a raw Blackbox log; give the CSV file that blackbox_decode makes of it")
        }
        head if OTHER_ARCHIVES.iter().any(|magic| head.starts_with(magic))
            || head.get(257..262) == Some(b"ustar") =>
        {
            refuse("is an archive other than .zip or .gz; unpack it")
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
