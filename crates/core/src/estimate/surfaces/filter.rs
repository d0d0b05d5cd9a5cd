//! One hypothesis: an extended Kalman filter on the equations of `terms`.
//!
//! The state is the three ω, the three d, β, the 24 θ, and for each surface its k or o.

use super::{terms::*, tuning::*};
use crate::{
    math::{add_scaled, dot},
    model::airframe::{MOST_SURFACES, PerSurface},
};

/// Where each part of the state starts. The rates come first.
const DISTURBANCE: usize = 3;
const SLIP: usize = 6;
const THETA: usize = 7;
const FAULT: usize = THETA + EQUATIONS * TERMS;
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
    pub(super) fn new(theta: &PerTerm, sigma: &PerTerm) -> Self {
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
            self.reset(axis, interval.measured[axis], interval.variances[axis]);
            self.reset(DISTURBANCE + axis, 0.0, interval.disturbance_variance[axis]);
        }
        self.reset(SLIP, self.x[SLIP], FIRST_SLIP * FIRST_SLIP);
        self.innovations = [0.0; 3];
    }

    /// From now on surface `j` is in `condition`, with a gain or an angle of `value` ± `sigma`.
    pub(super) fn suppose(&mut self, j: usize, condition: Condition, value: f64, sigma: f64) {
        (self.conditions[j], self.ages[j], self.age) = (condition, 0.0, 0.0);
        self.proofs[j] = 0.0;
        self.reset(FAULT + j, value, sigma * sigma);
    }

    /// Leaves a θ no surer than `sigma`.
    pub(super) fn doubt(&mut self, equation: usize, term: usize, sigma: f64) {
        let i = THETA + equation * TERMS + term;
        (self.p[i][i], self.age) = (self.p[i][i].max(sigma * sigma), 0.0);
    }

    /// Starts a θ afresh.
    pub(super) fn unlearn(&mut self, equation: usize, term: usize, value: f64, sigma: f64) {
        self.reset(THETA + equation * TERMS + term, value, sigma * sigma);
    }

    /// The variance of the gain of surface `j`, with the doubt that a stuck one has not been tried.
    pub(super) fn gain_variance(&self, j: usize) -> f64 {
        match self.conditions[j] {
            Condition::Stuck => (UNPROVEN_SIGMA * libm::exp(-self.proofs[j] / PROOF)).powi(2),
            _ => self.effect(j).gain_variance,
        }
    }

    /// Whether it has long held surface `j` to have a changed gain that is no fault.
    pub(super) fn is_quibbling(&self, j: usize) -> bool {
        self.conditions[j] == Condition::Scaled
            && self.ages[j] > APPEAL_TIME
            && self.effect(j).gain > NEARLY_SOUND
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

    /// The sideslip, rad.
    pub(super) fn slip(&self) -> f64 {
        self.x[SLIP]
    }

    /// The bracket of `equation` but for d, its derivative by the state, and the noise on it.
    fn bracket(&self, interval: &Interval, equation: usize) -> (f64, Row, f64) {
        let first = THETA + equation * TERMS;
        let (theta, mut slope, mut regressors) =
            (&self.x[first..first + TERMS], [0.0; STATES], [0.0; TERMS]);
        regressors[..WING].copy_from_slice(&interval.regressors[equation]);
        let mut variance = 0.0;
        if equation == PITCH {
            variance = theta[ANGLE].powi(2) * interval.lift_variance;
        } else {
            slope[SLIP] = theta[ANGLE];
            regressors[ANGLE] += self.x[SLIP];
        }
        if equation != SIDE {
            slope[equation] = theta[OWN_RATE] * regressors[OWN_RATE];
            regressors[OWN_RATE] *= self.x[equation];
        }
        for (j, entry) in interval.entries.iter().enumerate() {
            let (Effect { gain, offset, .. }, sign) = (self.effect(j), entry.signs[equation]);
            regressors[entry.term] += sign * (gain * interval.position[j] + offset);
            let power = sign * theta[entry.term];
            slope[FAULT + j] = match self.conditions[j] {
                Condition::Sound => 0.0,
                Condition::Scaled => power * interval.position[j],
                Condition::Stuck => power,
            };
            // Every hypothesis has the same noise, or a stuck one would gain from having less.
            variance += (power * interval.movement[j] * SERVO_TIMING / interval.dt).powi(2);
        }
        slope[first..first + TERMS].copy_from_slice(&regressors);
        (dot(theta, &regressors), slope, variance)
    }

    /// The rate of `axis` after the interval, its derivative by the state, and the noise on it.
    fn foresee(&self, interval: &Interval, axis: usize) -> (f64, Row, f64) {
        let ((bracket, slope, variance), reach) =
            (self.bracket(interval, axis), interval.reach[axis]);
        let mut slope = slope.map(|slope| reach * slope);
        slope[axis] += 1.0;
        slope[DISTURBANCE + axis] = reach;
        let change = reach * (bracket + self.x[DISTURBANCE + axis])
            + interval.dt * interval.gyroscopic[axis];
        (self.x[axis] + change, slope, reach * reach * variance)
    }

    /// Steps over `interval`, and takes in the gyros and the side force at its end.
    pub(super) fn update(&mut self, interval: &Interval) {
        self.predict(interval);
        self.age += interval.dt;
        for axis in 0..3 {
            let (innovation, variance) =
                self.measure(axis, interval.measured[axis], interval.variances[axis]);
            self.weigh(innovation, variance);
            self.innovations[axis] = innovation;
        }
        let (side, slope, noise) = self.bracket(interval, SIDE);
        let covariances = self.covariances(&slope);
        let variance = dot(&covariances, &slope) + noise + interval.variances[SIDE];
        let innovation = self.correct(&covariances, interval.measured[SIDE] - side, variance);
        self.weigh(innovation, variance);
        self.keep_within_bounds(interval);
    }

    /// Adds a normalised innovation's log likelihood to the score.
    fn weigh(&mut self, innovation: f64, variance: f64) {
        let misfit = (TAIL_DEGREES + 1.0) * libm::log1p(innovation * innovation / TAIL_DEGREES);
        self.score -= TEMPER * (misfit + libm::log(variance)) / 2.0;
    }

    fn keep_within_bounds(&mut self, interval: &Interval) {
        for (j, entry) in interval.entries.iter().enumerate() {
            let (i, unit) = (
                FAULT + j,
                if self.conditions[j] == Condition::Stuck { entry.travel } else { 1.0 },
            );
            if self.x[i].abs() > LARGEST * unit {
                self.constrain(i, (LARGEST * unit).copysign(self.x[i]));
            }
        }
        let bounds = interval.least.as_flattened().iter().zip(interval.most.as_flattened());
        for (i, (&least, &most)) in (THETA..).zip(bounds) {
            if least != 0.0 && self.x[i] / least < 1.0 {
                self.constrain(i, least);
            } else if most != 0.0 && self.x[i] / most > 1.0 {
                // It is only moved back. Were it also made surer of so much power, the truth would
                // later look like a loss.
                let excess = (most - self.x[i]) / self.p[i][i];
                add_scaled(&mut self.x, excess, &self.p[i]);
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
        let covariances = self.p[i];
        (self.correct(&covariances, value - self.x[i], variance), variance)
    }

    /// The Kalman update, from P Hᵀ, the innovation and its variance. Returns the normalised innovation.
    fn correct(&mut self, covariances: &Row, innovation: f64, variance: f64) -> f64 {
        let scale = variance.sqrt().recip();
        let spread = covariances.map(|covariance| covariance * scale);
        add_scaled(&mut self.x, innovation * scale, &spread);
        self.p.iter_mut().zip(spread).for_each(|(row, own)| add_scaled(row, -own, &spread));
        innovation * scale
    }

    /// P hᵀ, for a row h that is mostly zeros.
    fn covariances(&self, slope: &Row) -> Row {
        let mut sum = [0.0; STATES];
        for (&slope, row) in slope.iter().zip(&self.p).filter(|(slope, _)| **slope != 0.0) {
            add_scaled(&mut sum, slope, row);
        }
        sum
    }

    /// F is the identity but for the rates' rows and d's decay, so F P Fᵀ changes only those.
    fn predict(&mut self, interval: &Interval) {
        let foreseen = [ROLL, PITCH, YAW].map(|axis| self.foresee(interval, axis));
        let rows = foreseen.each_ref().map(|(_, slope, _)| self.covariances(slope));
        for (axis, (rate, _, noise)) in foreseen.iter().enumerate() {
            self.x[axis] = *rate;
            for (i, &covariance) in rows[axis].iter().enumerate().skip(DISTURBANCE) {
                (self.p[axis][i], self.p[i][axis]) = (covariance, covariance);
            }
            for (other, (_, slope, _)) in foreseen.iter().enumerate().take(axis + 1) {
                let covariance = dot(&rows[axis], slope);
                (self.p[axis][other], self.p[other][axis]) = (covariance, covariance);
            }
            self.p[axis][axis] += noise;
        }
        self.x[SLIP] += interval.slip_change;
        self.p[SLIP][SLIP] += SLIP_DRIFT * SLIP_DRIFT * interval.dt;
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

#[cfg(test)]
mod tests {
    use super::*;
    use crate::math::noise::{Noise, Stream};

    #[test]
    fn its_jacobian_is_the_numerical_derivative() {
        let mut noise = Noise::new(1, Stream::Design);
        let mut filter = Filter::new(&PerTerm::default(), &PerTerm::default());
        filter.x = filter.x.map(|_| noise.normal());
        filter.conditions =
            [Condition::Scaled, Condition::Stuck, Condition::Sound, Condition::Scaled];
        let entry = |term, side| Entry { term, signs: [side, 1.0, side, side], ..Entry::default() };
        let interval = Interval {
            entries: [entry(WING, 1.0), entry(WING, -1.0), entry(TAIL, 1.0), entry(TAIL, -1.0)],
            regressors: [[0.0; WING]; EQUATIONS].map(|row| row.map(|_| noise.normal())),
            position: [0.1, -0.2, 0.3, 0.15],
            dt: 0.02,
            reach: [0.015, 0.018, 0.02],
            ..Interval::default()
        };
        let foresee = |filter: &Filter, equation| match equation {
            SIDE => filter.bracket(&interval, SIDE),
            axis => filter.foresee(&interval, axis),
        };
        for (equation, i) in
            (0..EQUATIONS).flat_map(|equation| (0..STATES).map(move |i| (equation, i)))
        {
            let value = |step: f64| {
                let mut moved = filter.clone();
                moved.x[i] += step;
                foresee(&moved, equation).0
            };
            let (numerical, slope) =
                ((value(1e-5) - value(-1e-5)) / 2e-5, foresee(&filter, equation).1[i]);
            assert!(
                (numerical - slope).abs() < 1e-8,
                "equation {equation}, state {i}: {slope} for {numerical}"
            );
        }
    }
}
