//! The rows of several files, in the order that they would have come.

use regain_flight::Binding;
use regain_logs::{
    FileError,
    flight::{Log, Rows},
};

/// A file whose time goes back by more than this, and stays there, has started its clock again, s.
const RESTART: f64 = 0.5;

/// A row, with its time in seconds.
#[derive(Default)]
pub(super) struct Row {
    pub(super) time: f64,
    pub(super) columns: Vec<usize>,
    pub(super) values: Vec<f64>,
}

struct File {
    place: usize,
    rows: Rows,
    /// Its next row, if it has one.
    head: Row,
    /// How many times its clock has started again, and the time by which the head is sorted.
    turn: Option<(u32, f64)>,
}

pub(super) struct Merge<'a> {
    binding: &'a Binding,
    files: Vec<File>,
    /// The one whose head was given last.
    taken: Option<usize>,
}

impl File {
    fn advance(&mut self, binding: &Binding) -> Result<(), FileError> {
        let place = self.place;
        let time =
            |row: regain_logs::flight::Row| binding.time(place, row.time, row.columns, row.values);
        let Some(row) = self.rows.next_row()? else {
            self.turn = None;
            return Ok(());
        };
        let Row { time: own, columns, values } = &mut self.head;
        *own = time(row);
        row.columns.clone_into(columns);
        row.values.clone_into(values);
        // One stray time must neither hold a file back nor send it ahead.
        let next = self.rows.peek()?.map_or(*own, time);
        let (restarts, last) = self.turn.unwrap_or((0, f64::MIN));
        self.turn = Some(match own.max(next) < last - RESTART {
            true => (restarts + 1, own.min(next)),
            false => (restarts, own.min(next).max(last)),
        });
        Ok(())
    }
}

impl<'a> Merge<'a> {
    /// A tlog's `parameters` come as rows too, in columns after those of `binding`.
    pub(super) fn new(
        logs: &[Log],
        binding: &'a Binding,
        parameters: &[&str],
    ) -> Result<Self, FileError> {
        let more: Vec<_> = parameters.iter().map(|name| format!("PARAM_VALUE.{name}")).collect();
        let mut files = Vec::new();
        for (place, log) in logs.iter().enumerate() {
            let mut columns = binding.columns(place);
            columns.extend(more.iter().map(String::as_str));
            if !columns.is_empty() {
                let mut file =
                    File { place, rows: log.rows(&columns)?, head: Row::default(), turn: None };
                file.advance(binding)?;
                files.push(file);
            }
        }
        Ok(Self { binding, files, taken: None })
    }

    /// The next row, and the place of its file.
    pub(super) fn next(&mut self) -> Result<Option<(usize, &Row)>, FileError> {
        if let Some(taken) = self.taken {
            self.files[taken].advance(self.binding)?;
        }
        let turns = self.files.iter().enumerate().filter_map(|(i, file)| Some((i, file.turn?)));
        let first = turns.min_by(|(_, a), (_, b)| a.0.cmp(&b.0).then(a.1.total_cmp(&b.1)));
        self.taken = first.map(|(i, _)| i);
        Ok(self.taken.map(|i| (self.files[i].place, &self.files[i].head)))
    }

    pub(super) fn warnings(&self) -> impl Iterator<Item = &String> {
        self.files.iter().flat_map(|file| file.rows.warnings())
    }
}
