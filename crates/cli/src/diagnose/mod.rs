//! From flight logs to a verdict on the aircraft's surfaces.

mod fleet;
mod flights;
mod history;
mod report;
mod verdict;
mod watch;

use std::{
    io::{self, Write},
    path::PathBuf,
};

use indicatif::ProgressBar;
use regain_core::{
    flown::{Axis, CommandUnit},
    monitor::Memory,
};
use regain_flight::{LeftOut, Mapping, Taken};
use regain_nodes::{Scenario, scenario::memory_scenario};
use serde_json::{Map, Value, json};

use crate::{
    Failure,
    source::{Flight, Unopened},
};
pub(crate) use fleet::{Entry, Fleet};
pub(crate) use flights::separate_flights;
use history::History;
use verdict::Verdict;
pub(crate) use verdict::sentence;
pub(crate) use watch::Watch;

/// What an earlier, sound flight taught.
#[derive(Default)]
pub(crate) struct Lesson {
    /// The scenario that it is from; empty if there is none.
    name: String,
    memory: Memory,
    unit: Option<CommandUnit>,
}

impl Lesson {
    pub(crate) fn load(name: &str) -> Result<Self, Failure> {
        let scenario = Scenario::load(name)?;
        let (memory, unit) = (scenario.memory()?, scenario.command_unit()?);
        if memory.is_empty() {
            crate::warn(format!(
                "{name}: has nothing under `monitor`, so a fault that is there from take-off cannot \
                 be found; `regain diagnose` writes that from a minute of sound flight"
            ));
            return Ok(Self::default());
        }
        Ok(Self { name: name.into(), memory, unit })
    }

    /// A command in another unit would read as a change of gain.
    fn check(&self, log: &str, unit: Option<CommandUnit>) -> Result<(), Failure> {
        match self.unit.zip(unit) {
            Some((taught, found)) if taught != found => Err(Failure::BadInput(format!(
                "{log}: its commands are in {}, but aircraft.command_unit is {} in {}; give a \
                 scenario from the same kind of log, or none",
                found.name(),
                taught.name(),
                self.name
            ))),
            _ => Ok(()),
        }
    }
}

/// What the logs of one flight say about the aircraft.
pub(crate) struct Diagnosis {
    logs: Vec<String>,
    /// The scenario that it was held against; empty if there was none.
    taught_by: String,
    verdict: Verdict,
    reason: String,
    /// `None` if the logs have no usable signals.
    watch: Option<Watch>,
    history: History,
}

impl Diagnosis {
    /// `progress` is counted in seconds of the log.
    pub(crate) fn new(
        logs: &[PathBuf],
        mappings: &[Mapping],
        lesson: &Lesson,
        progress: &ProgressBar,
    ) -> Result<Self, Failure> {
        let flight = match Flight::open(logs, mappings, None) {
            Ok(flight) => flight,
            Err(Unopened::NoSignals(text)) => {
                return Ok(Self::refused(logs, format!("Regain {text}")));
            }
            Err(Unopened::Failed(failure)) => return Err(failure),
        };
        progress.set_length(flight.seconds() as u64);
        let mut history = History::default();
        let watch = Watch::over(&flight, &lesson.memory, |sample, monitor| {
            history.add(sample, monitor);
            progress.set_position(sample.time as u64);
        })?;
        lesson.check(&logs[0].to_string_lossy(), watch.unit())?;
        let (verdict, reason) = verdict::judge(&watch);
        let taught_by = lesson.name.clone();
        Ok(Self { verdict, taught_by, watch: Some(watch), history, ..Self::refused(logs, reason) })
    }

    pub(crate) fn refused(logs: &[PathBuf], reason: String) -> Self {
        Self {
            logs: logs.iter().map(|log| log.to_string_lossy().into()).collect(),
            taught_by: String::new(),
            verdict: Verdict::Refused,
            reason,
            watch: None,
            history: History::default(),
        }
    }

    /// The watch, unless it was over something that is no flight of a fixed wing.
    fn judged(&self) -> Option<&Watch> {
        self.watch.as_ref().filter(|_| self.verdict != Verdict::Refused)
    }

    /// `scenario.yaml`; empty if nothing was learned.
    fn scenario(&self) -> String {
        let learned = self.judged().map(|watch| (watch.monitor.memory(), watch.unit()));
        let learned = learned.filter(|(memory, _)| !memory.is_empty());
        learned.map(|(memory, unit)| memory_scenario(&memory, unit)).unwrap_or_default()
    }

    /// `summary.json`.
    pub(crate) fn summary(&self) -> Value {
        let monitor = self.judged().map(|watch| &watch.monitor);
        let each_axis = |of: &dyn Fn(Axis) -> Value| -> Map<_, _> {
            Axis::EACH.into_iter().map(|axis| (axis.name().into(), of(axis))).collect()
        };
        let unwatched = || json!({ "seconds": 0.0, "smallest_loss": null });
        let accounts = || self.watch.iter().map(|watch| &watch.account);
        let signals = accounts().flat_map(|account| &account.taken).map(|taken| {
            let Taken { signal, column, unit, rate } = taken;
            (signal.to_string(), json!({ "column": column, "unit": unit, "rate": rate }))
        });
        let left_out = accounts()
            .flat_map(|account| &account.left_out)
            .map(|LeftOut { signal, reason }| json!({ "signal": signal, "reason": reason }));
        json!({
            "verdict": self.verdict,
            "reason": self.reason,
            "findings": monitor.map_or(&[][..], |monitor| monitor.findings()),
            "notes": self.watch.as_ref().map_or(&[][..], |watch| &watch.notes),
            "watched": each_axis(&|axis| monitor.map_or_else(unwatched, |m| json!(m.watched(axis)))),
            "response": each_axis(&|axis| json!(monitor.and_then(|m| m.response(axis)))),
            "seconds_in_flight": self.watch.as_ref().map_or(0.0, |watch| watch.seconds_in_flight),
            "logs": self.logs,
            "signals": signals.collect::<Map<_, _>>(),
            "left_out": left_out.collect::<Vec<_>>(),
            "warnings": self.warnings().collect::<Vec<_>>(),
        })
    }

    fn warnings(&self) -> impl Iterator<Item = &String> {
        self.watch.iter().flat_map(|watch| &watch.account.warnings).map(|(_, text)| text)
    }

    /// `trace.csv`.
    pub(crate) fn write_csv(&self, out: &mut dyn Write) -> io::Result<()> {
        self.history.write_csv(out)
    }
}
