//! Finds a pitot that has drifted, too slowly for a step.
//!
//! Three things can show it: a lasting residual against the ground velocity less the wind found so
//! far, a change in its ratio to a speed that owes it nothing, and more lift than a wing could give
//! at the speed that it reads.

use regain_core::flown::Sample;

use super::signal::{GRAVITY, Lag, Mean, Timer, or};
use super::wind::{Wind, acceleration, ground_speed};

/// A sound pitot keeps within this share of an estimate of the speed, plus [`SIGMAS`] of that
/// estimate's uncertainty and [`GUSTS`] times the gusts' RMS.
const TOLERANCE: f64 = 0.12;
const SIGMAS: f64 = 2.0;
const GUSTS: f64 = 4.5;
/// Before its usual ratio is known, altitude and calibration may put that this far from one.
const CALIBRATION: f64 = 0.2;
/// The independent speed teaches the ratio when it is this sure, as a share of itself.
const SURE: f64 = 0.1;
/// The ratio is half known after this long, s.
const LEARNING: f64 = 10.0;
/// No wing gives this many times the lift coefficient of its cruise.
const MOST_LIFT: f64 = 8.0;
/// The runway cannot give this load for long, nor allow this bank, g and rad.
const PULLING: f64 = 1.25;
const BANKED: f64 = 0.3;
/// No gust keeps the ratio this far down.
const GROSS: f64 = 0.55;
/// A disagreement must last this long, which a gust or a stall does not, s.
const LASTING: f64 = 2.5;

/// Ratios are logarithms of the reading over an estimate.
#[derive(Debug)]
pub(super) struct Drift {
    aided: Lag,
    independent: Lag,
    usual: Mean,
    cruise: Mean,
    load: Lag,
    disagreeing: Timer,
}

impl Drift {
    pub(super) fn new() -> Self {
        Self {
            aided: Lag::new(1.0),
            independent: Lag::new(2.0),
            usual: Mean::new(300.0),
            cruise: Mean::new(60.0),
            load: Lag::new(0.3),
            disagreeing: Timer::default(),
        }
    }

    /// What the pitot has usually read, over the true airspeed.
    pub(super) fn scale(&self) -> f64 {
        (self.known() * or(self.usual.value, 0.0)).exp()
    }

    /// Forgets the last few seconds.
    pub(super) fn settle(&mut self) {
        (self.aided.value, self.independent.value) = (f64::NAN, f64::NAN);
        self.disagreeing = Timer::default();
    }

    /// The error, if the pitot has drifted. `roughness` is the gusts' RMS, m/s.
    pub(super) fn push(
        &mut self,
        sample: &Sample,
        [aided, independent]: [&Wind; 2],
        roughness: f64,
        dt: f64,
    ) -> Option<f64> {
        self.cruise.push(sample.airspeed, dt);
        let load = self.load.push(-sample.force[2] / GRAVITY, dt);
        let on_wing = load > PULLING || sample.attitude[0].abs() > BANKED;
        if on_wing && load * (self.cruise.value / sample.airspeed).powi(2) > MOST_LIFT {
            return Some(-1.0);
        }
        let over_ground = ground_speed(sample).is_finite();
        if !over_ground && acceleration(sample).is_nan() {
            return None;
        }

        let residual = self.aided.push((sample.airspeed / aided.speed()).ln(), dt);
        let ratio = self.independent.push((sample.airspeed / independent.speed()).ln(), dt);
        let change = ratio - self.scale().ln();
        let gusts = GUSTS * roughness / self.cruise.value;
        let unsure = (SIGMAS * independent.uncertainty()).hypot(CALIBRATION * (1.0 - self.known()));
        let error = match () {
            () if change.abs() > TOLERANCE + gusts.hypot(unsure) => Some(change),
            () if residual.abs() > TOLERANCE + gusts.hypot(aided.uncertainty()) => Some(residual),
            () => None,
        };
        if independent.uncertainty() < SURE {
            self.usual.push(ratio, dt);
        }
        let lasted = self.disagreeing.push(error.is_some(), dt) > LASTING;
        error.filter(|_| lasted || change < -GROSS)
    }

    fn known(&self) -> f64 {
        self.usual.seconds / (self.usual.seconds + LEARNING)
    }
}
