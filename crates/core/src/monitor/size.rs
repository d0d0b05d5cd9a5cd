//! Says what a fault is and how large, from all the frames since it began.
//!
//! The surface acts as û = K u + b. The variations of u and û give K: as the ratio of their standard
//! deviations (the geometric mean regression, since both are noisy), or as the slope of û on u where
//! they are hardly related. Their means give b for each K. The kind is the region of (K, b) with the
//! most posterior weight, and the size is that region's mean.

use super::{
    Kind,
    frames::{Frame, STEP},
    likelihood::{Hypothesis, Likelihood, least_offset},
    nuisance::Expectation,
    tuning::{GAIN_ERROR, LEAST_SIDE_FORCE},
};
use crate::flown::Axis;

/// The gains that are tried go from −1.5 to 1.3 in steps of this.
const GRID: f64 = 0.02;
/// A surface with less gain than this, either way, does not answer at all.
const DEAD: f64 = 0.15;
/// One with more gain than this has only moved its trim.
pub(super) const WHOLE: f64 = 0.8;
/// The standard deviation of b for a surface that turns about its trim, which is not quite its
/// neutral…
const CENTRED: f64 = 0.015;
/// …and for one that could be anywhere.
const ANYWHERE: f64 = 0.2;
/// The variations of the first moments are the fault's own jolt. So K is doubted by this many
/// seconds over those since the onset.
const JOLT: f64 = 0.5;
/// The standard deviation of a gain of which nothing is known.
const UNKNOWN: f64 = 0.5;

/// What a surface does now.
#[derive(Debug, Clone, Copy, PartialEq)]
pub(super) struct Size {
    pub(super) kind: Kind,
    /// K, its standard deviation, and b.
    pub(super) gain: f64,
    pub(super) sigma: f64,
    pub(super) offset: f64,
}

/// Weighted sums of two numbers and their products.
#[derive(Debug, Clone, Copy, Default)]
pub(super) struct Sums {
    weight: f64,
    x: f64,
    y: f64,
    xx: f64,
    xy: f64,
    yy: f64,
}

impl Sums {
    fn add(&mut self, weight: f64, x: f64, y: f64) {
        self.weight += weight;
        (self.x, self.y) = (self.x + weight * x, self.y + weight * y);
        self.xx += weight * x * x;
        self.xy += weight * x * y;
        self.yy += weight * y * y;
    }

    /// Adds a frame's command as x, and what it did as y. In yaw both are side forces.
    pub(super) fn add_frame(&mut self, expected: &Expectation, frame: &Frame) {
        let (needed, residual) = (expected.needed(frame), expected.residual(frame));
        match expected.axis {
            Axis::Yaw => self.add(expected.weight(frame), needed, needed + residual),
            _ => self.add(expected.weight(frame), needed + residual, needed),
        }
    }

    fn means(&self) -> (f64, f64) {
        (self.x / self.weight, self.y / self.weight)
    }

    /// K and its standard deviation, from the variations alone.
    fn slope(&self, expected: &Expectation) -> (f64, f64) {
        let (x, y) = self.means();
        let [xx, yy] = [self.xx / self.weight - x * x, self.yy / self.weight - y * y];
        let (xx, yy, xy) = (xx.max(1e-12), yy.max(1e-12), self.xy / self.weight - x * y);
        let correlation = (xy / (xx * yy).sqrt()).clamp(-1.0, 1.0);
        let gain = if correlation.abs() > 0.7 { (yy / xx).sqrt().copysign(xy) } else { xy / xx };
        let noise = expected.sigma().powi(2) / xx;
        let variance = (gain * GAIN_ERROR).powi(2)
            + (gain * (1.0 - correlation.abs())).powi(2)
            + noise * noise
            + noise * expected.baseline.colour / self.weight
            + (JOLT / (self.weight * STEP)).powi(2);
        // The rudder's own side force is learned in closed loop, so only a large one is believed.
        let is_known = expected.axis != Axis::Yaw || xx.sqrt() > LEAST_SIDE_FORCE;
        if is_known { (gain, variance.sqrt()) } else { (0.0, UNKNOWN) }
    }
}

impl Size {
    /// `None` if the arithmetic fails.
    pub(super) fn of(sums: &Sums, expected: &Expectation) -> Option<Self> {
        let ((command, effect), (slope, doubt)) = (sums.means(), sums.slope(expected));
        if expected.axis == Axis::Yaw && doubt >= UNKNOWN {
            return Some(Self { kind: Kind::Stuck, gain: slope, sigma: UNKNOWN, offset: effect });
        }
        let scatter = expected.sigma() * (expected.baseline.colour / sums.weight).sqrt();
        let density = |x: f64, sigma: f64| libm::exp(-0.5 * (x / sigma).powi(2)) / sigma;
        let kinds = [Kind::Loss, Kind::Stuck, Kind::Reversed, Kind::Trim];
        let (mut regions, mut all) = ([Sums::default(); 4], Sums::default());
        for gain in (-75..65).map(|step| (f64::from(step) + 0.5) * GRID) {
            let offset = effect - gain * command;
            let centred = density(offset, libm::hypot(CENTRED, scatter));
            let is_off = offset.abs() > least_offset(expected.axis) * gain.abs();
            let off = f64::from(is_off) * density(offset, ANYWHERE);
            let weights = match gain {
                _ if gain < -DEAD => [0.0, 0.0, 0.05 * (centred + off), 0.0],
                _ if gain < DEAD => [0.0, 0.5 * (centred + off), 0.0, 0.0],
                _ if gain < WHOLE => [centred, off, 0.0, 0.0],
                _ => [0.05 * centred, 0.0, 0.0, 0.2 * off],
            };
            let likelihood = density(gain - slope.clamp(-1.5, 1.3), doubt.max(GRID));
            for (region, weight) in regions.iter_mut().zip(weights) {
                region.add(weight * likelihood, gain, offset);
                all.add(weight * likelihood, gain, offset);
            }
        }
        let (region, kind) =
            regions.iter().zip(kinds).max_by(|a, b| a.0.weight.total_cmp(&b.0.weight))?;
        let (gain, offset) = region.means();
        // The sigma takes in the chance that another kind is the right one.
        let sigma = (all.xx / all.weight - 2.0 * gain * all.means().0 + gain * gain).abs().sqrt();
        let gain = if kind == Kind::Stuck { gain.max(0.0) } else { gain };
        sigma.is_finite().then_some(Self { kind, gain, sigma, offset })
    }

    /// Whether it is worth announcing.
    pub(super) fn is_a_fault(&self) -> bool {
        self.kind != Kind::Loss || self.gain < WHOLE
    }

    pub(super) fn is_surely_whole(&self) -> bool {
        self.kind == Kind::Loss && self.gain - self.sigma > WHOLE
    }

    /// How likely a later window is if nothing has changed since, within the doubt of this size.
    pub(super) fn explains(&self, likelihood: &Likelihood) -> f64 {
        let doubt = self.sigma.max(0.1 * self.gain.abs());
        let logs = [-1.5, 0.0, 1.5].map(|step| {
            let gain = self.gain + step * doubt;
            let gain = gain.abs().max(DEAD / 3.0).copysign(gain);
            let offset =
                if likelihood.axis == Axis::Yaw { self.offset } else { -self.offset / gain };
            likelihood.of(Hypothesis { gain, offset, spread: CENTRED + 0.2 * offset.abs() }).0
        });
        logs.into_iter().fold(f64::NEG_INFINITY, f64::max)
    }
}
