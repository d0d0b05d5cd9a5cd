//! The monitor of the whole aircraft on a live link. It alone decides that a surface has a fault.

use std::collections::BTreeMap;

use mavlink::dialects::common::MavSeverity;
use regain_core::{
    flown::{Axis, Note, Sample},
    monitor::{Event, Finding, Kind, Memory, Monitor, Watched},
};
use regain_msgs::{Measurement, Message};
use serde::Serialize;

use super::News;

/// A link's commands are in units of 500 µs, which is a servo's usual travel.
const TRAVEL: [f64; 3] = [1.0; 3];
/// A finding is told again if its kind has changed, or its gain by this much…
const RETELL_GAIN: f64 = 0.1;
/// …and it was last told this long ago, s.
const RETELL_AFTER: f64 = 3.0;
/// No more notes than this are kept for the account. All are told.
const MOST_NOTES: usize = 10_000;

/// What the monitor made of a flight, under the keys that `regain diagnose` uses.
#[derive(Debug, Clone, Default, Serialize)]
#[non_exhaustive]
pub struct Account {
    /// Faults of surfaces, in the order that they were announced.
    pub findings: Vec<Finding>,
    /// All else.
    pub notes: Vec<Note>,
    /// By the name of the axis.
    pub watched: BTreeMap<&'static str, Watched>,
}

pub(crate) struct Lookout {
    dt: f64,
    memory: Memory,
    monitor: Monitor,
    /// The findings of the monitors before this one, and every note.
    earlier: Vec<Finding>,
    notes: Vec<Note>,
    /// What was last told of each axis, and when.
    told: [Option<(Finding, f64)>; 3],
    time: f64,
    /// Findings that are new, changed or withdrawn, and have yet to be published.
    unpublished: Vec<Finding>,
}

impl Lookout {
    pub(crate) fn new(rate: f64, memory: &Memory) -> Self {
        Self {
            dt: 1.0 / rate,
            memory: *memory,
            monitor: Monitor::new(1.0 / rate, TRAVEL, memory),
            earlier: Vec::new(),
            notes: Vec::new(),
            told: [None; 3],
            time: 0.0,
            unpublished: Vec::new(),
        }
    }

    /// Starts afresh, as when the commands have changed their meaning.
    pub(crate) fn restart(&mut self, news: &mut Vec<News>) {
        let old = std::mem::replace(&mut self.monitor, Monitor::new(self.dt, TRAVEL, &self.memory));
        for finding in Axis::EACH.into_iter().filter_map(|axis| old.standing(axis)) {
            let text = format!("the {} is judged afresh", finding.surface);
            self.unpublished.push(finding.withdrawn_at(self.time));
            news.push((MavSeverity::MAV_SEVERITY_NOTICE, text));
        }
        self.earlier.extend(old.findings());
        self.told = [None; 3];
    }

    /// Starts afresh from `memory`, such as an earlier run learned in this flight.
    pub(crate) fn recall(&mut self, memory: &Memory, news: &mut Vec<News>) {
        self.memory = *memory;
        self.restart(news);
    }

    /// What is known of the sound aircraft.
    pub(crate) fn memory(&self) -> Memory {
        self.monitor.memory()
    }

    /// Whether it started from a memory.
    pub(crate) fn is_taught(&self) -> bool {
        !self.memory.is_empty()
    }

    /// Whether a positive command raises the sound aircraft's nose.
    pub(crate) fn pitches_up(&self) -> Option<bool> {
        self.monitor.turns_with_command(Axis::Pitch)
    }

    pub(crate) fn update(&mut self, sample: &Sample, news: &mut Vec<News>) {
        self.time = sample.time;
        for event in self.monitor.update(sample).to_vec() {
            match event {
                Event::Found(finding) => self.tell(finding, news),
                Event::Withdrawn(finding) => {
                    self.told[finding.axis as usize] = None;
                    self.unpublished.push(finding.withdrawn_at(self.time));
                }
                Event::Remark(..) => {}
            }
            event.note().into_iter().for_each(|note| self.note(note, news));
        }
        for (told, when) in self.told.into_iter().flatten() {
            let has_changed = |now: &&Finding| {
                now.kind != told.kind
                    || (now.kind == Kind::Loss && (now.gain - told.gain).abs() > RETELL_GAIN)
            };
            if self.time >= when + RETELL_AFTER
                && let Some(&finding) = self.monitor.standing(told.axis).filter(has_changed)
            {
                self.tell(finding, news);
            }
        }
    }

    fn tell(&mut self, finding: Finding, news: &mut Vec<News>) {
        self.told[finding.axis as usize] = Some((finding, self.time));
        news.push((MavSeverity::MAV_SEVERITY_CRITICAL, finding.describe()));
        self.unpublished.push(finding);
    }

    /// The messages for what has been told since the last `measurement`.
    pub(crate) fn publish(&mut self, measurement: &Measurement) -> Vec<Message> {
        let message = |finding: Finding| {
            let (withdrawn, text) = (finding.withdrawn.is_some(), finding.describe());
            Message::Finding(regain_msgs::Finding {
                header: measurement.header.clone(),
                sample: measurement.sample,
                time: finding.time,
                onset: finding.onset,
                axis: finding.axis.name().into(),
                surface: finding.surface.into(),
                kind: finding.kind.name().into(),
                gain: finding.gain,
                sigma: finding.sigma,
                withdrawn,
                text: if withdrawn { format!("withdrawn: {text}") } else { text },
            })
        };
        self.unpublished.drain(..).map(message).collect()
    }

    /// Tells and keeps a note, the monitor's own or one on the sensors.
    pub(crate) fn note(&mut self, note: Note, news: &mut Vec<News>) {
        news.push((MavSeverity::MAV_SEVERITY_WARNING, note.text.clone()));
        self.notes.extend((self.notes.len() < MOST_NOTES).then_some(note));
    }

    /// The fault that stands on `axis`. A loss takes the gain and sigma of `other`, an estimator's,
    /// if that is surer and agrees with it.
    pub(crate) fn standing(&self, axis: Axis, other: Option<(f64, f64)>) -> Option<Finding> {
        let mut finding = *self.monitor.standing(axis)?;
        if finding.kind == Kind::Loss {
            // An estimate that cannot tell a loss from none has nothing to add.
            let is_a_loss = |&(gain, sigma): &(f64, f64)| sigma >= 0.0 && gain + 2.0 * sigma < 1.0;
            (finding.gain, finding.sigma) = finding.refined_by(other.filter(is_a_loss));
        }
        Some(finding)
    }

    /// The gain of `axis` and its sigma. With no finding they are 1, and half the smallest loss that
    /// would have shown; `None` if none would have.
    pub(crate) fn gain(&self, axis: Axis, other: Option<(f64, f64)>) -> Option<(f64, f64)> {
        let found = self.standing(axis, other).map(|finding| (finding.gain, finding.sigma));
        found.or_else(|| Some((1.0, self.monitor.watched(axis).smallest_loss? / 2.0)))
    }

    /// Its verdict so far, in a few words.
    pub(crate) fn status(&self) -> String {
        let standing = Axis::EACH.into_iter().filter_map(|axis| self.monitor.standing(axis));
        let faults: Vec<_> = standing.map(|finding| finding.describe()).collect();
        let is_watched = |axis: &Axis| self.monitor.watched(*axis).seconds > 0.0;
        let watched: Vec<_> = Axis::EACH.into_iter().filter(is_watched).map(Axis::name).collect();
        match (faults.is_empty(), watched.is_empty()) {
            (false, _) => format!("FAULT: {}", faults.join(", ")),
            (true, false) => format!("no fault in {}", watched.join(", ")),
            (true, true) => "no axis is watched yet".into(),
        }
    }

    pub(crate) fn account(&self) -> Account {
        Account {
            findings: [&self.earlier, self.monitor.findings()].concat(),
            notes: self.notes.clone(),
            watched: Axis::EACH.map(|axis| (axis.name(), self.monitor.watched(axis))).into(),
        }
    }
}
