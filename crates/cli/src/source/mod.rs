//! From a flight's files to checked samples: the reading that `crates/flight` leaves to its caller.

mod merge;
mod problem;

use std::path::PathBuf;

use regain_core::flown::{Note, Sample, Subject};
use regain_flight::{
    Account, BindError, Binding, Checked, Column, Form, Mapping, Source, Stream, Survey,
};
use regain_logs::flight::{Format, Log};

use crate::Failure;
use merge::Merge;

/// The mixing is looked for at this many samples a second.
const LOOKING_RATE: f64 = 25.0;

/// Why a flight cannot be opened.
#[derive(Debug)]
pub(crate) enum Unopened {
    /// A file cannot be read, or a `--map` cannot be followed.
    Failed(Failure),
    /// The files can be read, but have no rate with a command. The text says what to map.
    NoSignals(String),
}

impl From<Unopened> for Failure {
    fn from(unopened: Unopened) -> Self {
        match unopened {
            Unopened::Failed(failure) => failure,
            Unopened::NoSignals(text) => Self::BadInput(text),
        }
    }
}

impl From<regain_logs::FileError> for Unopened {
    fn from(error: regain_logs::FileError) -> Self {
        Self::Failed(error.into())
    }
}

/// What reading a flight gives, besides its samples.
#[derive(Debug, Default)]
pub(crate) struct Reading {
    /// The signals, their units, and any refusal. Its warnings take in those of the files.
    pub(crate) account: Account,
    /// In order of time.
    pub(crate) notes: Vec<Note>,
}

/// Files that hold different signals of the same time.
struct Leg {
    logs: Vec<Log>,
    binding: Binding,
}

/// A flight whose signals have been found.
pub(crate) struct Flight {
    /// They follow each other.
    legs: Vec<Leg>,
}

fn source(log: &Log) -> Source {
    let column = |c: &regain_logs::flight::Column| Column {
        name: c.name.clone(),
        unit: c.unit.clone(),
        rows: c.rows,
    };
    Source {
        path: log.path.display().to_string(),
        form: match log.format {
            Format::Csv => Form::Table,
            Format::Tlog => Form::Telemetry,
            _ => Form::Messages,
        },
        columns: log.columns.iter().map(column).collect(),
        parameters: log.parameters.clone(),
    }
}

impl Flight {
    /// Opens the files and folders of one flight. With an `axis` (0 for roll, 1 for pitch), that one
    /// must have a rate and a command; otherwise any one will do.
    pub(crate) fn open(
        paths: &[PathBuf],
        mappings: &[Mapping],
        axis: Option<usize>,
    ) -> Result<Self, Unopened> {
        let mut logs = Vec::new();
        for path in paths {
            logs.extend(Log::open_all(path)?);
        }
        let sources: Vec<_> = logs.iter().map(source).collect();
        // Logs that are each a whole flight follow each other. Each may need `--map`s of its own.
        let mut unused = vec![true; mappings.len()];
        let alone = |source: &Source| {
            let source = std::slice::from_ref(source);
            let absent = match Binding::new(source, mappings, axis) {
                Err(BindError::Absent(absent)) => absent,
                _ => Vec::new(),
            };
            let own = (0..mappings.len()).filter(|place| !absent.contains(place));
            own.clone().for_each(|place| unused[place] = false);
            Binding::new(
                source,
                &own.map(|place| mappings[place].clone()).collect::<Vec<_>>(),
                axis,
            )
            .ok()
        };
        let each: Option<Vec<_>> =
            if logs.len() > 1 { sources.iter().map(alone).collect() } else { None };
        let mut legs = match each.filter(|_| !unused.contains(&true)) {
            Some(each) => logs
                .into_iter()
                .zip(each)
                .map(|(log, binding)| Leg { logs: vec![log], binding })
                .collect(),
            None => match Binding::new(&sources, mappings, axis) {
                Ok(binding) => vec![Leg { logs, binding }],
                Err(error) => return Err(problem::explain(error, &logs, mappings, axis)),
            },
        };
        legs.iter_mut().try_for_each(Leg::survey)?;
        // Times since boot say nothing of the order of two flights, but dates do.
        if legs.iter().all(|leg| leg.binding.start() > 1e9 || leg.logs[0].format == Format::Csv) {
            legs.sort_by(|a, b| a.binding.start().total_cmp(&b.binding.start()));
        }
        Ok(Self { legs })
    }

    /// The rate of the gyro's own readings, halved or more if it is well above `fastest`, Hz.
    pub(crate) fn own_rate(&self, fastest: f64) -> f64 {
        let period = self.legs.iter().map(|leg| leg.binding.gyro_period()).fold(f64::NAN, f64::max);
        let rate = 1.0 / (period * (1.0 / fastest / period).round().max(1.0));
        match rate {
            _ if rate.is_nan() => fastest,
            _ if (rate / rate.round() - 1.0).abs() < 2e-3 => rate.round(),
            _ => rate.max(1.0),
        }
    }

    /// Takes the command of `axis` to be the surface's measured position.
    pub(crate) fn take_command_for_position(&mut self, axis: usize) {
        self.legs.iter_mut().for_each(|leg| leg.binding.take_command_for_position(axis));
    }

    /// Gives `each` the flight's samples in order, `rate` to the second.
    pub(crate) fn read(
        &self,
        rate: f64,
        mut each: impl FnMut(&Sample),
    ) -> Result<Reading, Failure> {
        let (mut reading, mut last) = (Reading::default(), None::<Sample>);
        for (place, leg) in self.legs.iter().enumerate() {
            // A leg on the first one's clock keeps its place, and any other comes after a pause.
            let (mut shift, mut boots) = (0.0, 0);
            if let Some(last) = last {
                let own = leg.binding.start() - self.legs[0].binding.start();
                let follows = own > last.time + 0.5 / rate && own < last.time + 3000.0;
                shift =
                    (if follows { own } else { last.time + Stream::PAUSE } * rate).round() / rate;
                boots = last.boots + u32::from(!follows);
                let text = format!(
                    "The next log, {}, starts at {shift:.1} s.",
                    leg.logs[0].path.display()
                );
                reading.notes.push(Note { time: last.time, kind: Subject::Clock, text });
            }
            let mut stream = leg.stream(rate)?;
            let warnings = leg.run(&mut stream, |_, made| {
                for mut sample in made.samples.drain(..) {
                    (sample.time, sample.known_at) = (sample.time + shift, sample.known_at + shift);
                    sample.boots += boots;
                    each(&sample);
                    last = Some(sample);
                }
                let shifted = |note: Note| Note { time: note.time + shift, ..note };
                reading.notes.extend(made.notes.drain(..).map(shifted));
                true
            })?;
            let mut account = stream.account();
            account.warnings.extend(warnings.into_iter().map(|text| ("time", text)));
            match place {
                0 => reading.account = account,
                _ => join(&mut reading.account, account, leg)?,
            }
        }
        reading.notes.sort_by(|a, b| a.time.total_cmp(&b.time));
        Ok(reading)
    }
}

/// Adds the account of a later leg to that of the first.
fn join(first: &mut Account, later: Account, leg: &Leg) -> Result<(), Failure> {
    let differs = |(a, b): (&Option<_>, &Option<_>)| a.is_some() && b.is_some() && a != b;
    if first.units.iter().zip(&later.units).any(differs) {
        return Err(Failure::BadInput(format!(
            "{}: its commands are not in the unit of the first log's; give it by itself",
            leg.logs[0].path.display()
        )));
    }
    for warning in later.warnings {
        if !first.warnings.contains(&warning) {
            first.warnings.push(warning);
        }
    }
    first.refusal = first.refusal.take().or(later.refusal);
    Ok(())
}

impl Leg {
    fn survey(&mut self) -> Result<(), Unopened> {
        let mut survey = Survey::new(&self.binding);
        for (file, log) in self.logs.iter().enumerate() {
            let columns = self.binding.columns(file);
            if columns.is_empty() {
                continue;
            }
            // A column of words is an error only if it is still wanted after the survey.
            let mut rows = log.rows(&columns)?;
            while let Ok(Some(row)) = rows.next_row()
                && survey.push(&self.binding, file, (row.time, row.columns, row.values))
            {
            }
        }
        survey.settle(&mut self.binding);
        Ok(())
    }

    /// Where nothing says the mixing, the flight is first read until its motion does.
    fn stream(&self, rate: f64) -> Result<Stream, Failure> {
        let mut first = Stream::new(self.binding.clone(), LOOKING_RATE);
        if first.is_guessing() {
            self.run(&mut first, |stream, made| {
                *made = Checked::default();
                stream.is_guessing()
            })?;
        }
        Ok(first.again(rate))
    }

    /// Reads for as long as `take` returns true. Returns what is wrong with the files.
    fn run(
        &self,
        stream: &mut Stream,
        mut take: impl FnMut(&Stream, &mut Checked) -> bool,
    ) -> Result<Vec<String>, Failure> {
        let (mut merge, mut made) = (Merge::new(&self.logs, &self.binding)?, Checked::default());
        while let Some((file, row)) = merge.next()? {
            stream.push(file, (row.time, &row.columns, &row.values), &mut made);
            if !made.samples.is_empty() && !take(stream, &mut made) {
                break;
            }
        }
        stream.finish(&mut made);
        take(stream, &mut made);
        let mut warnings: Vec<_> = self.logs.iter().flat_map(|log| log.warnings.clone()).collect();
        let more: Vec<_> =
            merge.warnings().filter(|text| !warnings.contains(text)).cloned().collect();
        warnings.extend(more);
        Ok(warnings)
    }
}
