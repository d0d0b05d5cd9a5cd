//! Holds one loop's gain: within its bounds, at a limited rate, and back after an oscillation.
//!
//! The gain is the share of its design power that the surface is taken to have. The loop is divided
//! by it, so a gain below 1 is a raised loop.

use crate::{
    control::oscillation::{Detector, OscillationParameters},
    parameter::Positive,
};

/// Oscillation is blamed on a gain only if it is below this.
pub(super) const RAISED: f64 = 0.9;
/// The slowest oscillation, Hz. An autopilot's attitude loop, on slow servos, swings at about 0.7.
const SLOWEST: f64 = 0.5;
/// The body rate that a demand for attitude can account for, 1/s. The demand for rate cannot serve,
/// since it swings with the loop.
pub(super) const ASKED_RATE: f64 = 4.0;

/// What counts as an oscillation of a loop on the attitude.
pub(super) fn slow_oscillation() -> OscillationParameters {
    OscillationParameters { frequency: Positive::of(SLOWEST), ..Default::default() }
}

/// A loop's output at one moment, with what was asked of it.
#[derive(Debug, Clone, Copy)]
pub(super) struct Motion {
    /// When, and how long after the last, s.
    pub(super) time: f64,
    pub(super) dt: f64,
    pub(super) output: f64,
    pub(super) reference: f64,
    /// Whether a probing signal is on the command.
    pub(super) probing: bool,
}

#[derive(Debug, Clone)]
pub(super) struct Guard {
    gain: f64,
    least: f64,
    most: f64,
    /// The least gain that the last oscillation allows.
    floor: f64,
    detector: Detector,
}

impl Guard {
    pub(super) fn new(least: f64, most: f64) -> Self {
        Self { gain: 1.0, least, most, floor: 0.0, detector: Detector::default() }
    }

    /// Keeps what `previous` has arrived at, within this one's bounds.
    pub(super) fn continue_from(&mut self, previous: &Self) {
        *self = Self { least: self.least, most: self.most, ..previous.clone() };
        self.jump_to(previous.gain);
    }

    pub(super) fn gain(&self) -> f64 {
        self.gain
    }

    pub(super) fn is_raised(&self) -> bool {
        self.gain < RAISED
    }

    /// The nearest gain to `wanted` that is allowed.
    pub(super) fn allowed(&self, wanted: f64) -> f64 {
        wanted.max(self.floor).clamp(self.least, self.most)
    }

    pub(super) fn jump_to(&mut self, wanted: f64) {
        self.gain = wanted.clamp(self.least, self.most);
    }

    /// Moves towards `wanted`, by a factor of `step` at most.
    pub(super) fn steer(&mut self, wanted: f64, step: f64) {
        self.gain = self.allowed(wanted).clamp(self.gain / step, self.gain * step);
    }

    /// Takes in the loop's motion, and returns whether it is oscillating.
    pub(super) fn shakes(&mut self, given: &OscillationParameters, motion: Motion) -> bool {
        let Motion { time, dt, output, reference, probing } = motion;
        self.detector.update(given, time, dt, output, reference, probing)
    }

    /// Whether that motion showed that the loop rings. Rough air can look the same, so it is reason
    /// enough only for a step back that is later undone.
    pub(super) fn rings(&self) -> bool {
        self.detector.rings()
    }

    /// Allows no gain below `floor` until it is released. If the swings go on, that is soon seen.
    pub(super) fn back_off(&mut self, floor: f64) {
        self.floor = floor.max(self.floor).min(1.0);
        self.detector.alert();
    }

    pub(super) fn floor(&self) -> f64 {
        self.floor
    }

    pub(super) fn release(&mut self) {
        self.floor = 0.0;
    }
}
