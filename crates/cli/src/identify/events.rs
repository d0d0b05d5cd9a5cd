//! The faults of one axis: the monitor's findings, timed by the fitted model where that sees them too.

use std::ops::Range;

use regain_core::{
    flown,
    identify::{Axis, History, Row, quantile},
    monitor::{Finding, Kind, Memory, Watched},
};
use serde::Serialize;

use super::place;
use crate::{Failure, diagnose::Watch, source::Flight};

/// A loss of the fitted model's is a finding's own if it is at most this long before the onset, s.
const NEAR: f64 = 5.0;

#[derive(Debug, Clone, Copy, Serialize)]
pub(super) struct Event {
    /// When it first showed.
    pub(super) time: f64,
    /// When it is thought to have begun.
    onset: f64,
    pub(super) kind: Kind,
    pub(super) gain: f64,
    pub(super) sigma: f64,
    pub(super) withdrawn: Option<f64>,
    #[serde(skip)]
    finding: Option<Finding>,
}

impl Event {
    /// A clause for a pilot.
    pub(super) fn describe(&self, axis: Axis) -> String {
        match self.finding.filter(|finding| finding.kind != Kind::Loss) {
            Some(finding) => format!("{} from {:.1} s", finding.describe(), self.time),
            None => format!(
                "control power in {} fell by {:.0}% at {:.1} s",
                axis.name(),
                100.0 * (1.0 - self.gain),
                self.time
            ),
        }
    }
}

/// What the monitor made of a flight.
pub(super) struct Monitored {
    axis: flown::Axis,
    /// On every axis.
    findings: Vec<Finding>,
    /// When it had learned enough to judge this axis, s.
    began: f64,
    pub(super) watched: Watched,
    pub(super) memory: Memory,
}

impl Monitored {
    pub(super) fn new(flight: &Flight, axis: Axis) -> Result<Self, Failure> {
        let (axis, mut began) = (flown::Axis::EACH[place(axis)], f64::INFINITY);
        let Watch { monitor, .. } = Watch::over(flight, &Memory::default(), |sample, monitor| {
            if monitor.reading(axis).is_some() {
                began = began.min(sample.time);
            }
        })?;
        let (findings, watched) = (monitor.findings().into(), monitor.watched(axis));
        Ok(Self { axis, findings, began, watched, memory: monitor.memory() })
    }

    /// The fault that began first, on any axis. A stuck surface upsets the others too.
    pub(super) fn first(&self) -> Option<&Finding> {
        self.findings.iter().min_by(|a, b| a.onset.total_cmp(&b.onset))
    }

    /// That fault, if it is of another axis.
    pub(super) fn elsewhere(&self) -> Option<&Finding> {
        self.first().filter(|first| first.axis != self.axis)
    }

    /// From when it could judge this axis, until the first fault's onset.
    pub(super) fn span(&self) -> Range<f64> {
        self.began..self.first().map_or(f64::INFINITY, |first| first.onset)
    }

    /// In order of time. `history` is that of `rows`, if they could be fitted.
    pub(super) fn events(&self, rows: &[Row], history: Option<&History>) -> Vec<Event> {
        let mut events = Vec::new();
        // The monitor takes a loss in the first seconds for the sound aircraft.
        if let Some(history) = history {
            let Range { start, end } = self.span();
            for loss in history.events.iter().filter(|loss| loss.time < start.min(end - NEAR)) {
                let after = (0..rows.len()).filter(|&k| rows[k].time >= loss.time);
                events.push(Event {
                    time: loss.time,
                    onset: loss.time,
                    kind: Kind::Loss,
                    gain: loss.gain,
                    sigma: quantile(after.map(|k| history.sigma[k]), 0.5),
                    withdrawn: None,
                    finding: None,
                });
            }
        }
        for &finding in self.findings.iter().filter(|finding| finding.axis == self.axis) {
            let Finding { time, onset, kind, gain, sigma, withdrawn, .. } = finding;
            let since = events.last().map_or(f64::MIN, |last| last.time).max(onset - NEAR);
            let losses = history.iter().flat_map(|history| &history.events).map(|loss| loss.time);
            let time = losses.filter(|&seen| seen > since).fold(time, f64::min);
            let (onset, finding) = (onset.min(time), Some(finding));
            events.push(Event { time, onset, kind, gain, sigma, withdrawn, finding });
        }
        events
    }
}
