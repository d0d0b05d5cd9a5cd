//! Reads the signals out of the logs, in SI units and on one clock.

use std::{collections::BTreeMap, path::PathBuf};

use regain_core::identify::Axis;
use regain_logs::flight::{Format, Log};
use serde::Serialize;

use super::{
    find::{Finder, Mapping, Source},
    names::Signal,
    track::{self, Track},
    units::Unit,
};
use crate::Failure;

/// An error lists up to this many of a log's columns.
const MOST_LISTED: usize = 80;

/// Where a signal came from, for the report.
#[derive(Debug, Clone, Serialize)]
pub(super) struct Origin {
    pub(super) column: String,
    pub(super) unit: &'static str,
    /// Samples per second.
    pub(super) rate: f64,
}

#[derive(Default)]
pub(super) struct Signals {
    /// Time counts from the first sample of any of them.
    pub(super) tracks: BTreeMap<Signal, Track>,
    pub(super) origins: BTreeMap<Signal, Origin>,
    /// Whether the input is an angle, rather than a share of full travel.
    pub(super) in_radians: bool,
    pub(super) warnings: Vec<String>,
}

type Sources = BTreeMap<Signal, Source>;

fn blame(log: &Log, problem: &str) -> Failure {
    Failure::BadInput(format!("{}: {problem}", log.path.display()))
}

fn listing(logs: &[Log]) -> String {
    let list = |log: &Log| {
        let mut names: Vec<_> =
            log.columns.iter().map(|column| column.name.escape_debug().to_string()).collect();
        let what = if names.len() > MOST_LISTED && log.format != Format::Csv {
            "messages"
        } else {
            "columns"
        };
        if what == "messages" {
            names.iter_mut().for_each(|name| name.truncate(name.find('.').unwrap_or(name.len())));
            names.dedup();
        }
        let more = match names.len() > MOST_LISTED || what == "messages" {
            true => " (`regain inspect` lists every column)",
            false => "",
        };
        names.truncate(MOST_LISTED);
        let warnings: String = log.warnings.iter().map(|warning| format!("\n{warning}")).collect();
        format!("\n{} has the {what}: {}{more}{warnings}", log.path.display(), names.join(", "))
    };
    logs.iter().map(list).collect()
}

/// Where each signal is in each log.
fn locate(logs: &[Log], axis: Axis, mappings: &[Mapping]) -> Result<Vec<Sources>, Failure> {
    let mut found = vec![Sources::new(); logs.len()];
    let is_found =
        |found: &[Sources], signal| found.iter().any(|sources| sources.contains_key(&signal));
    for signal in
        Signal::MAPPABLE.into_iter().chain([Signal::Flying]).filter(|signal| signal.serves(axis))
    {
        let mapped: Vec<_> = mappings.iter().filter(|mapping| mapping.signal == signal).collect();
        // Without sideslip, the yaw rate and the rudder would only stand in for it, and badly.
        let unwanted =
            matches!(signal, Signal::YawRate | Signal::Rudder) && !is_found(&found, Signal::Beta);
        if mapped.iter().any(|mapping| mapping.leaves_out()) || unwanted && mapped.is_empty() {
            continue;
        }
        let mut unused = mapped.clone();
        for (log, sources) in logs.iter().zip(&mut found) {
            let finder = Finder::new(log, axis);
            for mapping in &mapped {
                if let Some(source) =
                    finder.mapped(mapping).map_err(|problem| blame(log, &problem))?
                {
                    sources.insert(signal, source);
                    unused.retain(|other| other.column != mapping.column);
                }
            }
            // Each table needs its own time, whatever is mapped for another.
            if (mapped.is_empty() || signal == Signal::Time) && !sources.contains_key(&signal) {
                sources.extend(
                    finder
                        .usual(signal)
                        .map_err(|problem| blame(log, &problem))?
                        .map(|source| (signal, source)),
                );
            }
        }
        if let Some(Mapping { column, .. }) = unused.first() {
            return Err(Failure::BadInput(format!(
                "--map {}={column}: there is no such column{}",
                signal.name(),
                listing(logs)
            )));
        }
    }
    let is_untimed = |(log, sources): (&Log, &Sources)| {
        log.format == Format::Csv && !sources.is_empty() && !sources.contains_key(&Signal::Time)
    };
    let missing = [
        ("time", logs.iter().zip(&found).any(is_untimed)),
        ("rate", !is_found(&found, Signal::Rate)),
        ("command", !is_found(&found, Signal::Command) && !is_found(&found, Signal::Surface)),
    ];
    let missing: Vec<_> =
        missing.into_iter().filter(|entry| entry.1).map(|entry| entry.0).collect();
    if missing.is_empty() {
        return Ok(found);
    }
    let maps: Vec<_> =
        missing.iter().map(|signal| format!("--map {signal}=COLUMN[:UNIT]")).collect();
    Err(Failure::BadInput(format!(
        "cannot tell which column is the {} in {}; add {}{}",
        missing.join(" or the "),
        axis.name(),
        maps.join(" "),
        listing(logs)
    )))
}

impl Signals {
    pub(super) fn load(
        paths: &[PathBuf],
        axis: Axis,
        mappings: &[Mapping],
    ) -> Result<Self, Failure> {
        let paths = paths.iter().flat_map(|path| Log::paths_at(path));
        let mut logs = paths.map(|path| Log::open(&path)).collect::<Result<Vec<_>, _>>()?;
        let (mut signals, mut parts) = (Self::default(), BTreeMap::<_, Vec<_>>::new());
        for (sources, log) in locate(&logs, axis, mappings)?.iter().zip(&mut logs) {
            for (signal, track) in signals.read(log, sources)? {
                parts.entry(signal).or_default().push(track);
            }
            signals.warnings.append(&mut log.warnings);
        }
        let is_angle =
            |origin: &Origin| Unit::named(origin.unit, Signal::Command).is_some_and(Unit::is_angle);
        let [command, surface] = [Signal::Command, Signal::Surface]
            .map(|signal| signals.origins.get(&signal).map(is_angle));
        signals.in_radians = surface.or(command) == Some(true);
        if command.zip(surface).is_some_and(|(command, surface)| command != surface) {
            signals.warnings.push(
                "the command is left out, since it and the surface are not both angles".into(),
            );
            parts.remove(&Signal::Command);
        }
        signals.tracks = track::align(parts, &mut signals.warnings);
        signals.warnings.dedup();
        signals.origins.retain(|signal, origin| {
            origin.rate = signals.tracks.get(signal).map_or(f64::NAN, |track| 1.0 / track.period());
            signals.tracks.contains_key(signal)
        });
        Ok(signals)
    }

    /// Makes the command the surface, if it could be that. Returns whether it did.
    pub(super) fn take_command_for_surface(&mut self) -> bool {
        if !self.in_radians || self.tracks.contains_key(&Signal::Surface) {
            return false;
        }
        let Some((track, origin)) =
            self.tracks.remove(&Signal::Command).zip(self.origins.remove(&Signal::Command))
        else {
            return false;
        };
        self.warnings.push(format!(
            "{} acts at once, so it is taken to be the surface's measured position",
            origin.column
        ));
        self.tracks.insert(Signal::Surface, track);
        self.origins.insert(Signal::Surface, origin);
        true
    }

    fn read(&mut self, log: &mut Log, sources: &Sources) -> Result<Vec<(Signal, Track)>, Failure> {
        if sources.keys().all(|&signal| signal == Signal::Time) {
            self.warnings.push(format!("{}: has none of the signals", log.path.display()));
            return Ok(Vec::new());
        }
        let names: Vec<&str> =
            sources.values().flat_map(|source| &source.columns).map(|column| &*column.0).collect();
        let (mut columns, mut clock, mut tracks) =
            (log.read(&names)?.into_iter(), None, Vec::new());
        for (&signal, source) in sources {
            let parts: Vec<_> = columns.by_ref().take(source.columns.len()).collect();
            let column =
                source.columns.iter().map(|column| &*column.0).collect::<Vec<_>>().join(" and ");
            let unit = source.unit.unwrap_or_else(|| Unit::guess(signal, &parts[0].values));
            if source.unit.is_none() && unit != Unit::all_for(signal)[0] {
                let (name, unit) = (signal.name(), unit.name());
                self.warnings.push(format!("{column} has no unit, and by its size is taken to be in {unit}; if it is not, use --map {name}={column}:UNIT"));
            }
            self.warnings.extend(source.doubt.clone());
            let value = |k: usize| {
                let term = |(part, (_, weight)): (&regain_logs::flight::Series, &(String, f64))| {
                    weight * unit.convert(signal, part.values.get(k).copied().unwrap_or(f64::NAN))
                };
                parts.iter().zip(&source.columns).map(term).sum()
            };
            let values: Vec<f64> = (0..parts[0].values.len()).map(value).collect();
            if signal == Signal::Time {
                clock = Some(values);
                continue;
            }
            let impossible = values
                .iter()
                .zip(&parts[0].values)
                .filter(|(si, raw)| si.is_nan() && !raw.is_nan())
                .count();
            if impossible > 0 {
                self.warnings.push(format!(
                    "{impossible} values of {column} are impossible in {}, and were left out",
                    unit.name()
                ));
            }
            let time = clock
                .as_ref()
                .filter(|clock| clock.len() == values.len())
                .unwrap_or(&parts[0].time);
            tracks.push((signal, Track::new(time, &values)));
            self.origins.entry(signal).or_insert(Origin {
                column,
                unit: unit.name(),
                rate: f64::NAN,
            });
        }
        Ok(tracks)
    }
}
