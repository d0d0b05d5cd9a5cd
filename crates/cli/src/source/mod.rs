//! From a flight's files to checked samples: the reading that `crates/flight` leaves to its caller.

mod leg;
mod merge;
mod mission;
mod problem;

use std::path::PathBuf;

use regain_core::flown::{CommandUnit, Note, Sample, Subject};
use regain_flight::{Account, BindError, Binding, Mapping, Source, Stream};
use regain_logs::{
    bag::Recording,
    flight::{Format, Log},
};

use crate::{Failure, identify::scenario::recorded_unit};
use leg::{Leg, source};

/// Logs on one clock are no further apart than this, s.
const LONGEST_GAP: f64 = 3000.0;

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

/// A flight whose signals have been found.
pub(crate) struct Flight {
    /// They follow each other.
    legs: Vec<Leg>,
    /// About how it is read, and the files that are in none of them.
    warnings: Vec<String>,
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
        let of_mission = logs.first().and_then(|log| mission::with_mappings(log, mappings, axis));
        let mappings = of_mission.as_deref().unwrap_or(mappings);
        let is_one = logs.len() == 1;
        let sources: Vec<_> = logs.iter().map(|log| source(log, is_one)).collect();
        let (mut legs, mut warnings) = (Vec::new(), Vec::new());
        warnings.extend(of_mission.as_ref().map(|_| mission::WARNING.to_string()));
        match whole_flights(&sources, mappings, axis) {
            Some(bindings) => {
                for (log, binding) in logs.into_iter().zip(bindings) {
                    match binding {
                        Some(binding) => legs.push(Leg::new(vec![log], binding)?),
                        None => warnings.push(format!(
                            "{}: is not used, as the other logs are whole flights and it is not",
                            log.path.display()
                        )),
                    }
                }
            }
            None => {
                let explain = |error| problem::explain(error, &logs, mappings, axis);
                let binding = Binding::new(&sources, mappings, axis).map_err(explain)?;
                legs.push(Leg::new(logs, binding)?);
            }
        }
        // Times since boot say nothing of the order of two flights. Dates do, and so do the times of
        // tables that do not overlap.
        let mut spans: Vec<_> = legs.iter().map(|leg| leg.binding.span()).collect();
        spans.sort_by(|a, b| a.0.total_cmp(&b.0));
        let are_tables = legs.iter().all(|leg| leg.logs[0].format == Format::Csv);
        if spans[0].0 > 1e9 || are_tables && spans.windows(2).all(|pair| pair[0].1 <= pair[1].0) {
            legs.sort_by(|a, b| a.binding.span().0.total_cmp(&b.binding.span().0));
        }
        Ok(Self { legs, warnings })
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

    /// About how long its logs are.
    pub(crate) fn seconds(&self) -> f64 {
        self.legs.iter().map(|leg| leg.binding.span()).map(|(from, to)| to - from).sum()
    }

    /// The unit of the commands in one of Regain's own recordings. Its columns read as radians.
    pub(crate) fn recorded_unit(&self) -> Option<CommandUnit> {
        let mut bags =
            self.legs.iter().flat_map(|leg| &leg.logs).filter(|log| log.format == Format::Bag);
        bags.find_map(|log| recorded_unit(&Recording::open(&log.path, None).ok()?))
    }

    /// Gives `each` the flight's samples in order, `rate` to the second.
    pub(crate) fn read(
        &self,
        rate: f64,
        mut each: impl FnMut(&Sample),
    ) -> Result<Reading, Failure> {
        self.read_with_units(rate, |sample, _| each(sample))
    }

    /// The same, with the unit of each axis's command.
    pub(crate) fn read_with_units(
        &self,
        rate: f64,
        mut each: impl FnMut(&Sample, [Option<CommandUnit>; 3]),
    ) -> Result<Reading, Failure> {
        let (mut reading, mut last) = (Reading::default(), None::<Sample>);
        for (place, leg) in self.legs.iter().enumerate() {
            // A leg on the first one's clock keeps its place, and any other comes after a pause.
            let (mut shift, mut boots) = (0.0, 0);
            if let Some(last) = last {
                let own = leg.binding.span().0 - self.legs[0].binding.span().0;
                let follows = own > last.time + 0.5 / rate && own < last.time + LONGEST_GAP;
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
            let warnings = leg.run(&mut stream, |stream, made| {
                for mut sample in made.samples.drain(..) {
                    (sample.time, sample.known_at) = (sample.time + shift, sample.known_at + shift);
                    sample.boots += boots;
                    each(&sample, stream.units());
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
        reading.account.warnings.extend(self.warnings.iter().map(|text| ("time", text.clone())));
        reading.notes.sort_by(|a, b| a.time.total_cmp(&b.time));
        Ok(reading)
    }
}

/// The binding of each source that is a whole flight by itself, if there are several such. They
/// follow each other, and each may need `--map`s of its own.
fn whole_flights(
    sources: &[Source],
    mappings: &[Mapping],
    axis: Option<usize>,
) -> Option<Vec<Option<Binding>>> {
    let mut used = vec![false; mappings.len()];
    let alone = |source: &[Source]| {
        let absent = match Binding::new(source, mappings, axis) {
            Err(BindError::Absent(absent)) => absent,
            _ => Vec::new(),
        };
        let places = (0..mappings.len()).filter(|place| !absent.contains(place));
        let own: Vec<_> = places.clone().map(|place| mappings[place].clone()).collect();
        let binding = Binding::new(source, &own, axis).ok()?;
        places.for_each(|place| used[place] = true);
        Some(binding)
    };
    let each: Vec<_> = sources.chunks(1).filter(|_| sources.len() > 1).map(alone).collect();
    (each.iter().flatten().count() > 1 && !used.contains(&false)).then_some(each)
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
