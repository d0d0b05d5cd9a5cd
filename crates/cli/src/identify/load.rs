//! Reads the signals out of the logs, in SI units and on one clock.

use std::{collections::BTreeMap, path::PathBuf};

use regain_core::identify::Axis;
use regain_logs::flight::{Log, Series};
use serde::Serialize;

use super::{
    find::Mapping,
    locate::{Sources, locate},
    names::Signal,
    track::{self, Track},
    units::Unit,
};
use crate::Failure;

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
                self.warnings.push(format!(
                    "{column} has no unit, and by its size is taken to be in {unit}; if it is \
                     not, use --map {name}={column}:UNIT"
                ));
            }
            self.warnings.extend(source.doubt.clone());
            let value = |k: usize| {
                let term = |(part, (_, weight)): (&Series, &(String, f64))| {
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
                .as_deref()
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
