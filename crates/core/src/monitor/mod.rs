//! Finds a faulty surface in ordinary flight: causally, in closed loop, and with no model given.
//!
//! For each axis it learns which command û a sound aircraft needs for the motion that it shows. That
//! inverse form is little hurt by feedback. Five times a second it then weighs, for each of several
//! onsets, a loss, a stuck surface, a reversal and a change of trim against everything else that
//! could part the real command u from û. This is a generalised likelihood ratio test (Willsky and
//! Jones 1976) on a parity relation, with the nuisances integrated out.
//!
//! | File | Its part |
//! |---|---|
//! | `filter`, `frames` | The equations' terms |
//! | `baseline`, `memory` | Learning them, and keeping them for another flight |
//! | `nuisance`, `likelihood` | The test |
//! | `size` | The kind and size of a fault that was found |
//! | `watch` | One axis over time |
//! | `causes`, `pitot` | A pitot that reads high, a stall, an engine, free play, an oscillation |
//!
//! It assumes that the aircraft is sound for its first ten seconds or more of flight, unless it is
//! given the [`Memory`] of another flight. A change that takes minutes is learned, and not found.

mod baseline;
mod causes;
mod filter;
mod frames;
mod likelihood;
mod memory;
mod nuisance;
mod pitot;
mod size;
mod tuning;
mod watch;

use serde::Serialize;

pub use causes::Remark;
pub use memory::{Learned, Memory, MemoryParameters};

use crate::{
    choices,
    flown::{Axis, Note, Phase, Sample, Subject},
};
use causes::Causes;
use frames::{Framer, UNIT_FORCE};
use pitot::Pitot;
use size::Size;
use tuning::SIDE_PER_AILERON;
use watch::Watch;

/// A change is announced when its test has passed in this many frames running.
const CONFIRM: u32 = 2;
/// A fault reaches the frames about this long after it begins, s.
const FILTER_DELAY: f64 = 0.3;
/// After a fault, the axes that it upsets are left alone for this long, s, and then learned again.
const UPSET: f64 = 3.0;
/// No more findings than this are kept or announced. An aircraft has three axes.
const MOST_FINDINGS: usize = 64;

choices! {
    /// What is wrong with a surface.
    pub enum Kind {
        /// It has less effect than it had.
        Loss = "loss",
        /// It, or one of a pair, stays off its neutral or does not answer.
        Stuck = "stuck",
        /// It acts the wrong way.
        Reversed = "reversed",
        /// It answers in full, about another neutral.
        Trim = "trim",
    }
}

/// A fault of a surface. Its kind and size are refined for as long as it stands.
#[derive(Debug, Clone, Copy, PartialEq, Serialize)]
#[non_exhaustive]
pub struct Finding {
    /// When it was announced, using nothing later, s.
    pub time: f64,
    /// When it is thought to have begun.
    pub onset: f64,
    /// Where it shows.
    pub axis: Axis,
    /// The surface of that axis.
    pub surface: &'static str,
    /// What it is.
    pub kind: Kind,
    /// The share of the sound surface's effect that is left.
    pub gain: f64,
    /// Its standard deviation.
    pub sigma: f64,
    /// The command that it adds by itself, as a share of full travel. In yaw it is the side force
    /// that is left, in m/s² at 20 m/s.
    pub offset: f64,
    /// When it was withdrawn, because the surface answered in full again.
    pub withdrawn: Option<f64>,
}

impl Finding {
    fn resize(&mut self, Size { kind, gain, sigma, offset }: Size) {
        (self.kind, self.gain, self.sigma) = (kind, gain, sigma);
        self.offset = offset * unit_of(self.axis);
    }

    /// It, as no longer holding from `time` on.
    #[must_use]
    pub fn withdrawn_at(self, time: f64) -> Self {
        Self { withdrawn: Some(time), ..self }
    }

    /// The gain and its sigma: `other`'s if that is the more precise and agrees, or else its own.
    pub fn refined_by(&self, other: Option<(f64, f64)>) -> (f64, f64) {
        let agrees = |&(gain, sigma): &(f64, f64)| {
            sigma < self.sigma && (gain - self.gain).abs() <= 2.0 * libm::hypot(sigma, self.sigma)
        };
        other.filter(agrees).unwrap_or((self.gain, self.sigma))
    }

    /// A clause for a pilot. It fits a ground station's line.
    pub fn describe(&self) -> String {
        let Self { surface, gain, .. } = self;
        match self.kind {
            Kind::Loss if *gain >= size::WHOLE => format!("the {surface} seemed weak for a moment"),
            Kind::Loss => format!("{surface} power is down to {:.0}%", 100.0 * gain),
            Kind::Stuck if self.axis == Axis::Roll && *gain > 0.25 => "an aileron is stuck".into(),
            Kind::Stuck => format!("the {surface} is stuck"),
            Kind::Reversed => format!("the {surface} is reversed"),
            Kind::Trim => format!("the {surface} is out of trim"),
        }
    }
}

/// What y of `axis` is multiplied by for a user.
fn unit_of(axis: Axis) -> f64 {
    if axis == Axis::Yaw { UNIT_FORCE } else { 1.0 }
}

/// Something that has just happened.
#[derive(Debug, Clone, Copy, PartialEq)]
pub enum Event {
    /// A fault, as it was first seen.
    Found(Finding),
    /// It has cleared.
    Withdrawn(Finding),
    /// With its time.
    Remark(f64, Remark),
}

impl Event {
    /// `None` for a finding.
    pub fn note(&self) -> Option<Note> {
        match *self {
            Self::Found(_) => None,
            Self::Withdrawn(Finding { surface, withdrawn, .. }) => Some(Note {
                time: withdrawn?,
                kind: Subject::Withdrawn,
                text: format!("The {surface} answers in full again."),
            }),
            Self::Remark(time, remark) => Some(remark.note(time)),
        }
    }
}

/// How well an axis was watched while it was thought sound.
#[derive(Debug, Clone, Copy, PartialEq, Serialize)]
pub struct Watched {
    /// For how long a fault would have shown.
    pub seconds: f64,
    /// The smallest loss, as a share, that would have been announced within 20 s for half of that
    /// time. `None` if none would.
    pub smallest_loss: Option<f64>,
}

/// Figures of a sound axis that can be compared from flight to flight.
#[derive(Debug, Clone, Copy, PartialEq, Serialize)]
pub struct Response {
    /// The steady rate that full travel would give at 20 m/s, were it linear, rad/s.
    pub rate: f64,
    /// The mean command, as a share of full travel.
    pub trim: f64,
}

/// The evidence at one moment: a command as a share of full travel, or in yaw a side force in m/s².
#[derive(Debug, Clone, Copy, PartialEq)]
pub struct Reading {
    /// When, s.
    pub time: f64,
    /// This aircraft's.
    pub measured: f64,
    /// A sound one's, for the same motion.
    pub expected: f64,
}

/// An axis, with what the whole aircraft's monitor knows of it.
#[derive(Debug, Clone)]
struct Channel {
    watch: Watch,
    /// For how many frames its test has passed.
    passed: u32,
    /// It is left alone until then.
    upset_until: f64,
    /// Its place among the findings.
    standing: Option<usize>,
}

/// The monitor of a whole aircraft.
#[derive(Debug, Clone)]
pub struct Monitor {
    dt: f64,
    framer: Framer,
    causes: Causes,
    pitot: Pitot,
    channels: [Channel; 3],
    findings: Vec<Finding>,
    events: Vec<Event>,
    boots: Option<u32>,
    /// As it stood at the first finding. What is learned after that is of a damaged aircraft.
    sound: Option<Memory>,
}

impl Monitor {
    /// For samples that are `dt` seconds apart, whose commands reach about ±`travel`.
    pub fn new(dt: f64, travel: [f64; 3], memory: &Memory) -> Self {
        let channel = |axis| Channel {
            watch: Watch::new(axis, memory.baseline(axis)),
            passed: 0,
            upset_until: f64::NEG_INFINITY,
            standing: None,
        };
        Self {
            dt,
            framer: Framer::new(dt, travel),
            causes: Causes::default(),
            pitot: Pitot::default(),
            channels: Axis::EACH.map(channel),
            findings: Vec::with_capacity(MOST_FINDINGS),
            events: Vec::with_capacity(16),
            boots: None,
            sound: None,
        }
    }

    /// Takes in the next sample, and returns what has just happened.
    pub fn update(&mut self, sample: &Sample) -> &[Event] {
        self.events.clear();
        if self.boots.replace(sample.boots).is_some_and(|boots| boots != sample.boots) {
            self.channels.iter_mut().for_each(|channel| channel.watch.begin_another_flight());
        }
        let Self { framer, causes, pitot, channels, events, dt, .. } = self;
        let mut tell = |remark| events.push(Event::Remark(sample.known_at, remark));
        causes.sample(sample, *dt, &mut tell);
        pitot.update(sample, *dt);
        if !framer.update(sample) {
            return &self.events;
        }
        let [roll, pitch, _] = channels;
        pitch.watch.lone_aileron = roll.standing.is_some() || roll.watch.is_suspect();
        // Pitch comes first, since a stall shows there.
        for axis in [Axis::Pitch, Axis::Roll, Axis::Yaw] {
            let Channel { watch, passed, upset_until, standing } = &mut channels[axis as usize];
            match framer.frame(axis).filter(|_| sample.time > *upset_until) {
                _ if pitot.is_blamed() || causes.has_flaps_out(sample.time) => watch.discard(),
                Some(frame) => {
                    let judged = watch.expectation().is_none_or(|expected| {
                        causes.frame(axis, &frame, &expected, standing.is_some(), &mut tell);
                        causes.allow(&frame, expected.baseline)
                    });
                    watch.step(&frame, judged);
                }
                None if sample.phase == Phase::Flight => watch.skip(),
                None => watch.discard(),
            }
            *passed = if watch.change.is_some_and(|c| c.margin > 0.0) { *passed + 1 } else { 0 };
        }
        for Channel { watch, standing, .. } in &self.channels {
            if let Some((place, size)) = standing.zip(watch.size()) {
                self.findings[place].resize(size);
            }
        }
        match self.culprit() {
            Some(_) if self.pitot.takes_the_blame() => {
                self.events.push(Event::Remark(sample.known_at, Remark::Pitot));
            }
            Some(axis) => _ = self.announce(axis, sample),
            None => {}
        }
        &self.events
    }

    /// The axis whose change is to be announced.
    fn culprit(&self) -> Option<Axis> {
        let [roll, _, yaw] = self.channels.each_ref().map(|channel| &channel.watch);
        let stray = |watch: &Watch| watch.reading.map_or(0.0, |r| (r.measured - r.expected).abs());
        // A stuck rudder also upsets the ailerons, and a stuck aileron the side force.
        let is_yaw = match roll.is_suspect() && yaw.is_suspect() {
            true => stray(yaw) > SIDE_PER_AILERON * stray(roll),
            false => yaw.is_suspect(),
        };
        let suspects = [if is_yaw { Axis::Yaw } else { Axis::Roll }, Axis::Pitch];
        suspects.into_iter().find(|&axis| self.channels[axis as usize].passed >= CONFIRM)
    }

    fn announce(&mut self, axis: Axis, sample: &Sample) -> Option<()> {
        let memory = self.memory();
        let channel = &mut self.channels[axis as usize];
        let change = channel.watch.change?;
        (change.heals || self.findings.len() < MOST_FINDINGS).then_some(())?;
        let (first, before) = channel.watch.accept(change)?;
        (channel.passed, self.sound) = (0, Some(memory));
        if let Some(earlier) = channel.standing.take().map(|place| &mut self.findings[place]) {
            before.into_iter().for_each(|size| earlier.resize(size));
            if change.heals {
                earlier.withdrawn = Some(sample.known_at);
                self.events.push(Event::Withdrawn(*earlier));
            }
        }
        if let Some(Size { kind, gain, sigma, offset }) = channel.watch.size() {
            let finding = Finding {
                time: sample.known_at,
                onset: first - FILTER_DELAY,
                axis,
                surface: axis.surface(),
                kind,
                gain,
                sigma,
                offset: offset * unit_of(axis),
                withdrawn: None,
            };
            channel.standing = Some(self.findings.len());
            self.findings.push(finding);
            self.events.push(Event::Found(finding));
        }
        let upset: &[Axis] = match axis {
            Axis::Roll => &[Axis::Yaw],
            Axis::Pitch => &[],
            Axis::Yaw => &[Axis::Roll, Axis::Pitch],
        };
        for &other in upset {
            let channel = &mut self.channels[other as usize];
            channel.watch.relearn();
            (channel.passed, channel.upset_until) = (0, sample.time + UPSET);
        }
        Some(())
    }

    /// Every fault so far, in the order that they were announced.
    pub fn findings(&self) -> &[Finding] {
        &self.findings
    }

    /// The fault that stands on `axis`.
    pub fn standing(&self, axis: Axis) -> Option<&Finding> {
        self.findings.get(self.channels[axis as usize].standing?)
    }

    /// How well `axis` has been watched.
    pub fn watched(&self, axis: Axis) -> Watched {
        self.channels[axis as usize].watch.watched()
    }

    /// The newest evidence on `axis`; `None` while it is not being judged.
    pub fn reading(&self, axis: Axis) -> Option<Reading> {
        let Reading { time, measured, expected } = self.channels[axis as usize].watch.reading?;
        Some(Reading {
            time,
            measured: measured * unit_of(axis),
            expected: expected * unit_of(axis),
        })
    }

    /// How the sound aircraft answers in roll or pitch.
    pub fn response(&self, axis: Axis) -> Option<Response> {
        let baseline = self.memory().baseline(axis)?;
        let rate = 1.0 / frames::command_per_rate(axis, &baseline.theta)?;
        Some(Response { rate: rate.abs(), trim: baseline.theta.dot(&baseline.mean) })
    }

    /// Whether a positive command gives the sound aircraft a positive rate, in roll or pitch.
    pub fn turns_with_command(&self, axis: Axis) -> Option<bool> {
        let baseline = self.channels[axis as usize].watch.baseline()?;
        Some(frames::command_per_rate(axis, &baseline.theta)? > 0.0)
    }

    /// What is known of the sound aircraft, for another flight.
    pub fn memory(&self) -> Memory {
        let baselines = || self.channels.each_ref().map(|channel| channel.watch.baseline());
        self.sound.unwrap_or_else(|| Memory::of(baselines()))
    }
}
