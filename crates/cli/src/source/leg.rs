//! Files that hold different signals of the same time, and the passes through them.

use regain_core::flown::Phase;
use regain_flight::{Binding, Checked, Column, Form, Source, Stream, Survey};
use regain_logs::{
    FileError,
    flight::{self, Format, Log},
};

use super::merge::Merge;

/// The mixing is looked for at this many samples a second.
const LOOKING_RATE: f64 = 25.0;

pub(super) struct Leg {
    pub(super) logs: Vec<Log>,
    pub(super) binding: Binding,
}

/// A tlog that `is_alone` gives its parameters as they came, just as its link did.
pub(super) fn source(log: &Log, is_alone: bool) -> Source {
    let column = |flight::Column { name, unit, rows, .. }: &flight::Column| Column {
        name: name.clone(),
        unit: unit.clone(),
        rows: *rows,
    };
    let form = match log.format {
        Format::Csv => Form::Table,
        Format::Tlog => Form::Telemetry,
        _ => Form::Messages,
    };
    let come_later = is_alone && form == Form::Telemetry;
    Source {
        path: log.path.display().to_string(),
        form,
        columns: log.columns.iter().map(column).collect(),
        parameters: if come_later { Default::default() } else { log.parameters.clone() },
    }
}

impl Leg {
    /// Surveys the files, for the units that they do not state and the gyro's rate.
    pub(super) fn new(logs: Vec<Log>, mut binding: Binding) -> Result<Self, FileError> {
        let mut survey = Survey::new(&binding);
        for (file, log) in logs.iter().enumerate() {
            let columns = binding.columns(file);
            if columns.is_empty() {
                continue;
            }
            // A column of words is an error only if it is still wanted after the survey.
            let mut rows = log.rows(&columns)?;
            while let Ok(Some(row)) = rows.next_row() {
                if !survey.push(&binding, file, (row.time, row.columns, row.values)) {
                    break;
                }
            }
        }
        survey.settle(&mut binding);
        Ok(Self { logs, binding })
    }

    /// A stream whose mixing does not change in the air. Where the mixing is not known from the
    /// start, the flight is first read until its parameters or its motion show it.
    pub(super) fn stream(&self, rate: f64) -> Result<Stream, FileError> {
        let [mut first, mut stream] =
            [LOOKING_RATE, rate].map(|rate| Stream::new(self.binding.clone(), rate));
        let mut has_flown = false;
        if first.is_guessing() {
            self.run(&mut first, |first, made| {
                has_flown |= made.samples.iter().any(|sample| sample.phase == Phase::Flight);
                *made = Checked::default();
                first.is_guessing()
            })?;
        }
        stream.learn_from(&first);
        for (name, &value) in self.logs[0].parameters.iter().filter(|_| has_flown) {
            stream.parameter(name, value);
        }
        Ok(stream)
    }

    /// Reads for as long as `take` returns true. Returns what is wrong with the files.
    pub(super) fn run(
        &self,
        stream: &mut Stream,
        mut take: impl FnMut(&Stream, &mut Checked) -> bool,
    ) -> Result<Vec<String>, FileError> {
        let parameters: Vec<&str> = match &self.logs[..] {
            [log] if log.format == Format::Tlog => {
                log.parameters.keys().map(|name| &**name).collect()
            }
            _ => Vec::new(),
        };
        let (bound, mut made) = (self.binding.columns(0).len(), Checked::default());
        let mut merge = Merge::new(&self.logs, &self.binding, &parameters)?;
        while let Some((file, row)) = merge.next()? {
            let parameter =
                row.columns.first().and_then(|&c| parameters.get(c.checked_sub(bound)?));
            match parameter {
                Some(name) => stream.parameter(name, row.values[0]),
                None => stream.push(file, (row.time, &row.columns, &row.values), &mut made),
            }
            if !made.samples.is_empty() && !take(stream, &mut made) {
                break;
            }
        }
        stream.finish(&mut made);
        take(stream, &mut made);
        let mut warnings: Vec<_> = self.logs.iter().flat_map(|log| log.warnings.clone()).collect();
        let more: Vec<_> = merge.warnings().filter(|w| !warnings.contains(w)).cloned().collect();
        warnings.extend(more);
        Ok(warnings)
    }
}
