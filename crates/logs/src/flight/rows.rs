//! The rows of some columns, pulled from a file one at a time.

use std::{io, path::PathBuf, sync::Arc};

use super::{Series, Sink};
use crate::{FileError, archive::Unpacked, bytes::Window};

/// Values that the log has together: one message, or one line of a table.
#[derive(Debug, Clone, Copy, PartialEq)]
pub struct Row<'a> {
    /// A small number for its kind of message. Rows of one group have the same `columns`.
    pub group: usize,
    /// Seconds on the log's own clock, which may step back. A table has no clock, so there it is
    /// the line in the file.
    pub time: f64,
    /// Where each value's column is among the names that were asked for, in rising order.
    pub columns: &'a [usize],
    /// As the log has them. They may be NaN.
    pub values: &'a [f64],
}

/// A format's reader.
pub(super) trait Reader {
    /// Reads until `sink` is full. Returns false at the end, and is then not called again.
    fn fill(&mut self, sink: &mut Sink) -> Result<bool, FileError>;
}

/// A format that is a run of binary records.
pub(super) trait Records {
    /// Takes in the record at the front of `window`, or passes over a byte. False at the end.
    fn step(&mut self, window: &mut Window, sink: &mut Sink) -> io::Result<bool>;

    /// What the records themselves say is wrong.
    fn warning(&self) -> Option<String> {
        None
    }
}

/// The reader of such a format.
pub(super) struct Binary<R> {
    pub(super) path: PathBuf,
    pub(super) window: Window,
    pub(super) records: R,
}

impl<R: Records> Reader for Binary<R> {
    fn fill(&mut self, sink: &mut Sink) -> Result<bool, FileError> {
        let Self { path, window, records } = self;
        while !sink.is_full() {
            if !records.step(window, sink).map_err(|cause| FileError::unreadable(path, cause))? {
                let warnings = window.warning().into_iter().chain(records.warning());
                sink.warnings.extend(warnings.map(|text| format!("{}: {text}", path.display())));
                return Ok(false);
            }
        }
        Ok(true)
    }
}

/// The rows of some columns of a log, in the order of the file. Memory does not grow with it.
pub struct Rows {
    /// `None` once the file has ended.
    pub(super) reader: Option<Box<dyn Reader>>,
    pub(super) sink: Sink,
    pub(super) unpacked: Option<Arc<Unpacked>>,
}

impl Rows {
    /// The next row, which is still there afterwards. This serves to merge files by time.
    pub fn peek(&mut self) -> Result<Option<Row<'_>>, FileError> {
        self.refill()?;
        Ok(self.sink.peek())
    }

    /// Takes the next row. `None` at the end.
    #[inline]
    pub fn next_row(&mut self) -> Result<Option<Row<'_>>, FileError> {
        self.refill()?;
        Ok(self.sink.take())
    }

    /// What was wrong with the file, once its end has been reached. Each names the file. Those of
    /// a log that is no table are in [`Log::warnings`](super::Log::warnings) already.
    pub fn warnings(&self) -> &[String] {
        &self.sink.warnings
    }

    #[inline]
    fn refill(&mut self) -> Result<(), FileError> {
        while self.sink.is_drained()
            && let Some(mut reader) = self.reader.take()
        {
            let mut more = reader.fill(&mut self.sink);
            if let Some(unpacked) = &self.unpacked {
                self.sink.warnings.iter_mut().for_each(|text| *text = unpacked.reworded(text));
                more = more.map_err(|error| unpacked.blamed(error));
            }
            self.reader = more?.then_some(reader);
        }
        Ok(())
    }

    /// Keeps all the rows. `room` is how many values to expect of each column.
    pub(super) fn collect(&mut self, room: &[usize]) -> Result<Vec<Series>, FileError> {
        let mut kept: Vec<_> = room.iter().map(|&room| Vec::with_capacity(room)).collect();
        // Columns share their group's times, until a second group gives one of them values too.
        let mut shared: Vec<Vec<f64>> = Vec::new();
        let mut clocks = vec![Times::None; room.len()];
        let mut has_own = false;
        while let Some(Row { group, time, columns, values }) = self.next_row()? {
            if shared.len() <= group {
                shared.resize(group + 1, Vec::new());
            }
            if shared[group].is_empty() {
                for &column in columns {
                    clocks[column] = match std::mem::replace(&mut clocks[column], Times::None) {
                        Times::None => Times::Shared(group),
                        Times::Shared(earlier) => Times::Own(shared[earlier].clone()),
                        own => own,
                    };
                    has_own |= matches!(clocks[column], Times::Own(_));
                }
            }
            shared[group].push(time);
            for (&column, &value) in columns.iter().zip(values) {
                kept[column].push(value);
                if has_own && let Times::Own(own) = &mut clocks[column] {
                    own.push(time);
                }
            }
        }
        let shared: Vec<_> = shared.into_iter().map(Arc::new).collect();
        let series = |(values, times)| match times {
            Times::None => Series::default(),
            Times::Shared(group) => Series { time: Arc::clone(&shared[group]), values },
            Times::Own(own) => Series { time: own.into(), values },
        };
        Ok(kept.into_iter().zip(clocks).map(series).collect())
    }
}

#[derive(Clone)]
enum Times {
    None,
    Shared(usize),
    Own(Vec<f64>),
}
