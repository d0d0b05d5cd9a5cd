//! Finds a step in the pitot's reading that the aircraft's motion does not share.
//!
//! The residual is the reading less the speed expected from the ground velocity and the
//! accelerometers. It is band-passed at two time scales, and compared with how much it has varied
//! in this flight, so that rough air raises the threshold.

use regain_core::flown::Sample;

use super::signal::{GRAVITY, Lag, Mean, or};
use super::wind::{acceleration, ground_speed};

/// A step is this many times the residual's RMS.
const SIGMAS: f64 = 7.5;
/// A gust changes the lift by twice its share of the speed, less what the aircraft gives way. A
/// fault does not change it at all.
const LEAST_LIFT: f64 = 1.0;
/// With nothing to measure it, the speed may truly change this fast, m/s².
const HARDEST_ACCELERATION: f64 = 0.6 * GRAVITY;
/// Until the air has been felt for this long, the least step counts double, s.
const WARM_UP: f64 = 3.0;

/// The difference of a fast lag and a slow one.
#[derive(Debug, Clone, Copy)]
struct Band {
    fast: Lag,
    slow: Lag,
}

impl Band {
    fn push(&mut self, input: f64, dt: f64) -> f64 {
        self.fast.push(input, dt) - self.slow.push(input, dt)
    }
}

#[derive(Debug, Clone)]
struct Scale {
    /// The slow lag's time constant, s.
    span: f64,
    /// No smaller share of the speed is a step.
    least: f64,
    residual: Band,
    load: Band,
    trend: Lag,
    square: Mean,
}

impl Scale {
    fn new(fast: f64, span: f64, least: f64) -> Self {
        let band = Band { fast: Lag::new(fast), slow: Lag::new(span) };
        Self {
            span,
            least,
            residual: band,
            load: band,
            trend: Lag::starting_at(0.0, 2.0 * span),
            square: Mean::new(30.0),
        }
    }

    fn push(&mut self, residual: f64, speed: f64, sample: &Sample, dt: f64) -> Option<f64> {
        let change = self.residual.push(residual, dt);
        let lift = self.load.push(-sample.force[2] / GRAVITY, dt);
        let witnessed = ground_speed(sample).is_finite() || acceleration(sample).is_finite();
        let unseen = if witnessed { 0.0 } else { HARDEST_ACCELERATION * self.span };
        let least = self.least * if self.square.seconds < WARM_UP { 2.0 } else { 1.0 };
        let limit = (least * speed).max(unseen).max(SIGMAS * self.square.value.sqrt());
        // A drift is no roughness.
        let swing = change - self.trend.push(change, dt);
        self.square.push(swing.abs().min(limit / 2.0).powi(2), dt);
        let share = change / speed;
        let gust = change.abs() < 2.0 * limit && or(lift / share, 0.0) > LEAST_LIFT;
        (change.abs() > limit && !gust).then_some(share)
    }
}

#[derive(Debug, Clone)]
pub(super) struct Steps([Scale; 2]);

impl Steps {
    pub(super) fn new() -> Self {
        Self([Scale::new(0.03, 0.4, 0.11), Scale::new(0.3, 2.5, 0.17)])
    }

    /// The step so far, as a share of the `expected` speed, if there is one.
    pub(super) fn push(&mut self, sample: &Sample, expected: f64, dt: f64) -> Option<f64> {
        let residual = sample.airspeed - expected;
        let [quick, slow] = self.0.each_mut().map(|s| s.push(residual, expected, sample, dt));
        quick.or(slow)
    }

    /// The residual's RMS over seconds, m/s.
    pub(super) fn roughness(&self) -> f64 {
        or(self.0[1].square.value.sqrt(), 0.0)
    }

    /// The residual as it was before any step of the last second, m/s.
    pub(super) fn level(&self) -> f64 {
        or(self.0[1].residual.slow.value, 0.0)
    }

    /// Takes the next residual as the level, and keeps what is known of the air.
    pub(super) fn settle(&mut self) {
        for scale in &mut self.0 {
            (scale.residual.fast.value, scale.residual.slow.value) = (f64::NAN, f64::NAN);
        }
    }
}
