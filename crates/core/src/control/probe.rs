//! A small sine added to the command while the gain is too uncertain to use.

use std::f64::consts::TAU;

use super::Advice;
use crate::{
    estimate::Hold,
    parameter::{NonNegative, Positive},
    parameters,
};

parameters! {
    /// The probing signal.
    pub struct ProbeParameters {
        /// Its size at the surface, rad. At 0 there is none.
        amplitude: NonNegative = NonNegative::of(0.0),
        /// Its middle frequency on the first input, Hz. Each further input's is 30% higher.
        frequency: Positive = Positive::of(1.5),
        /// It starts when a gain's sigma is above this, and stops below half of it.
        sigma: Positive = Positive::of(0.1),
    }
}

/// One frequency cannot tell control power from stability, so cycles take these multiples in turn.
const PITCHES: [f64; 3] = [1.0, 2.0, 0.5];

/// One input's probe. It starts and stops only at the end of a cycle, so it never jumps.
#[derive(Debug, Clone, Copy, Default)]
pub(super) struct Probe {
    /// The share of a cycle that has gone, or `None` while it is off.
    phase: Option<f64>,
    cycles: usize,
}

impl Probe {
    /// The signal for input `j`, `dt` after the last call. There is none without an estimator that
    /// lacks only excitation.
    pub(super) fn next(
        &mut self,
        given: &ProbeParameters,
        advice: Option<&Advice>,
        j: usize,
        dt: f64,
    ) -> f64 {
        let would_help =
            |advice: &&Advice| advice.hold.is_none_or(|why| why == Hold::NoExcitation.reason());
        let sigma = advice.filter(would_help).and_then(|advice| advice.gain_sigma.get(j).copied());
        let above = |share: f64| {
            given.amplitude.get() > 0.0 && sigma.is_some_and(|s| s > share * given.sigma.get())
        };
        let frequency = given.frequency.get() * (1.0 + 0.3 * j as f64) * PITCHES[self.cycles];
        self.phase = match self.phase.map(|phase| phase + frequency * dt) {
            Some(phase) if phase < 1.0 => Some(phase),
            Some(phase) => {
                self.cycles = (self.cycles + 1) % PITCHES.len();
                above(0.5).then_some(phase.fract())
            }
            None => above(1.0).then_some(0.0),
        };
        self.phase.map_or(0.0, |phase| given.amplitude.get() * libm::sin(TAU * phase))
    }

    pub(super) fn is_running(&self) -> bool {
        self.phase.is_some()
    }
}
