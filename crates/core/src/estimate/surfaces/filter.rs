//! One hypothesis: an extended Kalman filter on the three moment equations.
//!
//! With P the dynamic pressure over the cruise's, each axis has
//!
//! ω̇ = P (θ₀ + θ_f C + θ₁ x₁ + θ₂ x₂ + Σⱼ sⱼ θ_kind(j) δⱼ + d) + the gyroscopic term.
//!
//! C is the force coefficient that the accelerometer reads: the lift for pitch, and the side force for
//! roll and yaw. It stands in for α or β, gusts included, so no vane is needed. x₁ is the axis's own
//! rate, and x₂ the other lateral rate or, in pitch, the throttle. Both surfaces of a pair share one
//! θ, with the sign sⱼ. d is first-order noise. A surface acts at δⱼ = uⱼ if it is sound, at kⱼ uⱼ if
//! its gain has changed, and at an angle oⱼ if it is stuck, where uⱼ is its modelled position.
//!
//! The state is the three ω, the three d, the 18 θ, and for each surface its k or o.

use nalgebra::Vector3;

use super::tuning::*;
use crate::model::airframe::{MOST_SURFACES, PerSurface};

/// The θ of an axis, by their places.
pub(super) const TERMS: usize = 6;
pub(super) const FORCE: usize = 1;
pub(super) const OWN_RATE: usize = 2;
pub(super) const CROSS: usize = 3;
pub(super) const WING: usize = 4;
pub(super) const TAIL: usize = 5;

/// Where each part of the state starts. The rates come first.
const DISTURBANCE: usize = 3;
const THETA: usize = 6;
const FAULT: usize = THETA + 3 * TERMS;
const STATES: usize = FAULT + MOST_SURFACES;

type Row = [f64; STATES];

/// What a hypothesis says of one surface.
#[derive(Debug, Clone, Copy, PartialEq, Eq, Default)]
pub(super) enum Condition {
    #[default]
    Sound,
    /// Weak or reversed.
    Scaled,
    /// Stuck, hard over or floating.
    Stuck,
}

/// How a surface enters the equations.
#[derive(Debug, Clone, Copy, Default)]
pub(super) struct Entry {
    /// [`WING`] or [`TAIL`].
    pub(super) term: usize,
    pub(super) symmetry: [f64; 3],
    /// rad.
    pub(super) travel: f64,
}

/// What every hypothesis is told of one interval between samples.
#[derive(Debug, Clone, Default)]
pub(super) struct Interval {
    pub(super) dt: f64,
    pub(super) entries: PerSurface<Entry>,
    /// For each axis: 1, C, what turns its rate into x₁, and x₂.
    pub(super) regressors: [[f64; WING]; 3],
    /// Each surface's mean modelled position, and how far that moved.
    pub(super) position: PerSurface,
    pub(super) movement: PerSurface,
    /// The variance of each C.
    pub(super) force_variance: [f64; 3],
    /// The change of rate for each unit in the bracket: P dt, less what the damping takes meanwhile.
    pub(super) reach: [f64; 3],
    pub(super) gyroscopic: Vector3<f64>,
    /// What is left of d after the interval, and its variance in the long run.
    pub(super) decay: f64,
    pub(super) disturbance_variance: [f64; 3],
    /// How much each θ's variance grows.
    pub(super) drift: [[f64; TERMS]; 3],
    /// The smallest that each θ can be, with its sign, or 0 for one that may be anything.
    pub(super) least: [[f64; TERMS]; 3],
    /// The gyros at its end, and their variances.
    pub(super) rates: [f64; 3],
    pub(super) gyro_variance: [f64; 3],
}

#[derive(Debug, Clone)]
pub(super) struct Filter {
    pub(super) conditions: PerSurface<Condition>,
    /// Seconds since each last changed.
    ages: PerSurface,
    /// How far each command has lately moved while the surface was supposed to stay where it was, rad.
    proofs: PerSurface,
    /// Seconds since it branched off.
    pub(super) age: f64,
    x: Row,
    p: [Row; STATES],
    /// The log of its probability, but for a constant.
    pub(super) score: f64,
    /// The last innovations, each over its standard deviation.
    pub(super) innovations: [f64; 3],
}

/// What a hypothesis makes of a surface: δ = gain u + offset.
#[derive(Debug, Clone, Copy)]
pub(super) struct Effect {
    pub(super) gain: f64,
    pub(super) gain_variance: f64,
    pub(super) offset: f64,
    pub(super) offset_variance: f64,
}

impl Effect {
    /// The probability that the gain is below `level`.
    pub(super) fn chance_below(&self, level: f64) -> f64 {
        match self.gain_variance > 0.0 {
            true => libm::erfc((self.gain - level) / (2.0 * self.gain_variance).sqrt()) / 2.0,
            false => f64::from(self.gain < level),
        }
    }
}

impl Filter {
    /// Of a sound aircraft with these θ and standard deviations. It needs [`Self::find_rates`] next.
    pub(super) fn new(theta: &[[f64; TERMS]; 3], sigma: &[[f64; TERMS]; 3]) -> Self {
        let (mut x, mut p) = ([0.0; STATES], [[0.0; STATES]; STATES]);
        for (i, (value, sigma)) in
            (THETA..).zip(theta.as_flattened().iter().zip(sigma.as_flattened()))
        {
            (x[i], p[i][i]) = (*value, sigma * sigma);
        }
        Self {
            conditions: Default::default(),
            ages: [f64::INFINITY; MOST_SURFACES],
            proofs: Default::default(),
            age: f64::INFINITY,
            x,
            p,
            score: 0.0,
            innovations: [0.0; 3],
        }
    }

    /// Starts state `i` afresh.
    fn reset(&mut self, i: usize, value: f64, variance: f64) {
        self.p[i].fill(0.0);
        self.p.iter_mut().for_each(|row| row[i] = 0.0);
        (self.x[i], self.p[i][i]) = (value, variance);
    }

    /// Takes the rates from the gyros, at the start or after a gap.
    pub(super) fn find_rates(&mut self, interval: &Interval) {
        for axis in 0..3 {
            self.reset(axis, interval.rates[axis], interval.gyro_variance[axis]);
            self.reset(DISTURBANCE + axis, 0.0, interval.disturbance_variance[axis]);
        }
        self.innovations = [0.0; 3];
    }

    /// From now on surface `j` is in `condition`, with a gain or an angle of `value` ± `sigma`.
    pub(super) fn suppose(&mut self, j: usize, condition: Condition, value: f64, sigma: f64) {
        (self.conditions[j], self.ages[j], self.age) = (condition, 0.0, 0.0);
        self.proofs[j] = 0.0;
        self.reset(FAULT + j, value, sigma * sigma);
    }

    /// Leaves a θ no surer than `sigma`.
    pub(super) fn doubt(&mut self, axis: usize, term: usize, sigma: f64) {
        let i = THETA + axis * TERMS + term;
        (self.p[i][i], self.age) = (self.p[i][i].max(sigma * sigma), 0.0);
    }

    /// Starts a θ afresh.
    pub(super) fn unlearn(&mut self, axis: usize, term: usize, value: f64, sigma: f64) {
        self.reset(THETA + axis * TERMS + term, value, sigma * sigma);
    }

    /// The variance of the gain of surface `j`, with the doubt that a stuck one has not been tried.
    pub(super) fn gain_variance(&self, j: usize) -> f64 {
        match self.conditions[j] {
            Condition::Stuck => (UNPROVEN_SIGMA * libm::exp(-self.proofs[j] / PROOF)).powi(2),
            _ => self.effect(j).gain_variance,
        }
    }

    /// How many surfaces it blames.
    pub(super) fn faults(&self) -> usize {
        (0..MOST_SURFACES).filter(|&j| self.effect(j).gain < NEARLY_SOUND).count()
    }

    /// Seconds since it last supposed anything of a surface.
    pub(super) fn verdict_age(&self) -> f64 {
        self.ages.into_iter().fold(f64::INFINITY, f64::min)
    }

    pub(super) fn effect(&self, j: usize) -> Effect {
        let (value, variance) = (self.x[FAULT + j], self.p[FAULT + j][FAULT + j]);
        let none = Effect { gain: 0.0, gain_variance: 0.0, offset: 0.0, offset_variance: 0.0 };
        match self.conditions[j] {
            Condition::Sound => Effect { gain: 1.0, ..none },
            Condition::Scaled => Effect { gain: value, gain_variance: variance, ..none },
            Condition::Stuck => Effect { offset: value, offset_variance: variance, ..none },
        }
    }

    /// The rate of `axis` after the interval, its derivative by the state, and the noise on it.
    fn foresee(&self, interval: &Interval, axis: usize) -> (f64, Row, f64) {
        let (first, reach) = (THETA + axis * TERMS, interval.reach[axis]);
        let (theta, mut slope) = (&self.x[first..first + TERMS], [0.0; STATES]);
        let mut regressors = [0.0; TERMS];
        regressors[..WING].copy_from_slice(&interval.regressors[axis]);
        slope[axis] = 1.0 + reach * theta[OWN_RATE] * regressors[OWN_RATE];
        regressors[OWN_RATE] *= self.x[axis];
        let mut variance = theta[FORCE].powi(2) * interval.force_variance[axis];
        for (j, entry) in interval.entries.iter().enumerate() {
            let (Effect { gain, offset, .. }, sign) = (self.effect(j), entry.symmetry[axis]);
            regressors[entry.term] += sign * (gain * interval.position[j] + offset);
            let power = sign * theta[entry.term];
            slope[FAULT + j] = reach
                * power
                * match self.conditions[j] {
                    Condition::Sound => 0.0,
                    Condition::Scaled => interval.position[j],
                    Condition::Stuck => 1.0,
                };
            // Every hypothesis has the same noise, or a stuck one would gain from having less.
            variance += (power * interval.movement[j] * SERVO_TIMING / interval.dt).powi(2);
        }
        slope[DISTURBANCE + axis] = reach;
        slope[first..first + TERMS].copy_from_slice(&regressors.map(|x| reach * x));
        let bracket = crate::math::dot(theta, &regressors) + self.x[DISTURBANCE + axis];
        let rate = self.x[axis] + reach * bracket + interval.dt * interval.gyroscopic[axis];
        (rate, slope, reach * reach * variance)
    }

    /// Steps over `interval`, and takes in the gyros at its end.
    pub(super) fn update(&mut self, interval: &Interval) {
        self.predict(interval);
        self.age += interval.dt;
        for axis in 0..3 {
            let (innovation, variance) =
                self.measure(axis, interval.rates[axis], interval.gyro_variance[axis]);
            let misfit = (TAIL_DEGREES + 1.0) * libm::log1p(innovation * innovation / TAIL_DEGREES);
            self.score -= TEMPER * (misfit + libm::log(variance)) / 2.0;
            self.innovations[axis] = innovation;
        }
        for (j, entry) in interval.entries.iter().enumerate() {
            let (i, unit) = (
                FAULT + j,
                if self.conditions[j] == Condition::Stuck { entry.travel } else { 1.0 },
            );
            if self.x[i].abs() > LARGEST * unit {
                self.constrain(i, (LARGEST * unit).copysign(self.x[i]));
            }
        }
        for (i, &least) in (THETA..).zip(interval.least.as_flattened()) {
            if least != 0.0 && self.x[i] / least < 1.0 {
                self.constrain(i, least);
            }
        }
    }

    /// Measures state `i` back towards a `bound` that it has passed, at a cost in likelihood.
    fn constrain(&mut self, i: usize, bound: f64) {
        let (innovation, _) = self.measure(i, bound, (SOFTNESS * bound).powi(2));
        self.score -= TEMPER * innovation * innovation / 2.0;
    }

    /// Takes in a measurement of state `i`. Returns the normalised innovation, and its variance before that.
    fn measure(&mut self, i: usize, value: f64, noise_variance: f64) -> (f64, f64) {
        let variance = self.p[i][i] + noise_variance;
        let spread = self.p[i].map(|covariance| covariance / variance.sqrt());
        let innovation = (value - self.x[i]) / variance.sqrt();
        add(&mut self.x, innovation, &spread);
        self.p.iter_mut().zip(spread).for_each(|(row, own)| add(row, -own, &spread));
        (innovation, variance)
    }

    /// F is the identity but for the rates' rows and d's decay, so F P Fᵀ changes only those.
    fn predict(&mut self, interval: &Interval) {
        let foreseen = [0, 1, 2].map(|axis| self.foresee(interval, axis));
        let rows = foreseen.each_ref().map(|(_, slope, _)| {
            let mut row = [0.0; STATES];
            for (&slope, covariances) in
                slope.iter().zip(&self.p).filter(|(slope, _)| **slope != 0.0)
            {
                add(&mut row, slope, covariances);
            }
            row
        });
        for (axis, (rate, _, noise)) in foreseen.iter().enumerate() {
            self.x[axis] = *rate;
            for (i, &covariance) in rows[axis].iter().enumerate().skip(DISTURBANCE) {
                (self.p[axis][i], self.p[i][axis]) = (covariance, covariance);
            }
            for (other, (_, slope, _)) in foreseen.iter().enumerate().take(axis + 1) {
                let covariance = crate::math::dot(&rows[axis], slope);
                (self.p[axis][other], self.p[other][axis]) = (covariance, covariance);
            }
            self.p[axis][axis] += noise;
        }
        let decay = interval.decay;
        for (i, variance) in (DISTURBANCE..).zip(interval.disturbance_variance) {
            self.x[i] *= decay;
            self.p[i].iter_mut().for_each(|covariance| *covariance *= decay);
            self.p.iter_mut().for_each(|row| row[i] *= decay);
            self.p[i][i] += (1.0 - decay * decay) * variance;
        }
        for (i, growth) in (THETA..).zip(interval.drift.as_flattened()) {
            self.p[i][i] += growth;
        }
        for (j, age) in self.ages.iter_mut().enumerate() {
            let drift = match self.conditions[j] {
                Condition::Sound => 0.0,
                Condition::Scaled if *age < RUNAWAY_TIME => FIRST_GAIN_DRIFT,
                Condition::Scaled => GAIN_DRIFT,
                Condition::Stuck if *age < RUNAWAY_TIME => RUNAWAY_DRIFT,
                Condition::Stuck => ANGLE_DRIFT,
            };
            self.p[FAULT + j][FAULT + j] += drift * drift * interval.dt;
            *age += interval.dt;
            if *age > RUNAWAY_TIME {
                self.proofs[j] +=
                    interval.movement[j].abs() - self.proofs[j] * interval.dt / PROOF_MEMORY;
            }
        }
    }
}

/// y += a x.
fn add(y: &mut Row, a: f64, x: &Row) {
    crate::math::add_scaled(y, a, x);
}

#[cfg(test)]
mod tests {
    use super::*;
    use crate::math::noise::{Noise, Stream};

    #[test]
    fn its_jacobian_is_the_numerical_derivative() {
        let mut noise = Noise::new(1, Stream::Design);
        let mut filter = Filter::new(&[[0.0; TERMS]; 3], &[[1.0; TERMS]; 3]);
        filter.x = filter.x.map(|_| noise.normal());
        filter.conditions =
            [Condition::Scaled, Condition::Stuck, Condition::Sound, Condition::Scaled];
        let entry = |term, side| Entry { term, symmetry: [side, 1.0, side], travel: 0.4 };
        let interval = Interval {
            entries: [entry(WING, 1.0), entry(WING, -1.0), entry(TAIL, 1.0), entry(TAIL, -1.0)],
            regressors: [[0.0; WING]; 3].map(|row| row.map(|_| noise.normal())),
            position: [0.1, -0.2, 0.3, 0.15],
            dt: 0.02,
            reach: [0.015, 0.018, 0.02],
            ..Interval::default()
        };
        for (axis, i) in (0..3).flat_map(|axis| (0..STATES).map(move |i| (axis, i))) {
            let rate = |step: f64| {
                let mut moved = filter.clone();
                moved.x[i] += step;
                moved.foresee(&interval, axis).0
            };
            let (numerical, slope) =
                ((rate(1e-5) - rate(-1e-5)) / 2e-5, filter.foresee(&interval, axis).1[i]);
            assert!(
                (numerical - slope).abs() < 1e-8,
                "axis {axis}, state {i}: {slope} for {numerical}"
            );
        }
    }
}
