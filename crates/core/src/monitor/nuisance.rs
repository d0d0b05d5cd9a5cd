//! Everything but a fault that could leave a residual, and its removal from a window of frames.
//!
//! Over a window, the residual r = u − û of a sound aircraft is Nβ + e. Each column of N is a way in
//! which the baseline could be wrong, and β has a Gaussian prior. Integrating β out leaves the
//! Schur complement of the window's Gram matrix, which is all that a [`Likelihood`] needs.

use nalgebra::{SMatrix, SVector};

use super::{
    baseline::Baseline,
    filter::PLAYS,
    frames::{Frame, MAIN, STEP, SpeedSource, TERMS, THROTTLE, powers},
    likelihood::Likelihood,
    tuning::*,
};
use crate::flown::Axis;

// The columns. The first are the terms, counted from their means, and column 0 is the trim.
const GAIN: usize = TERMS;
const SPEED: usize = TERMS + 1;
const SPEED_CHANGE: usize = TERMS + 2;
const SOFT: usize = TERMS + 3;
const BEYOND: usize = TERMS + 4;
const AILERON: usize = TERMS + 5;
const RAMP: usize = TERMS + 6;
const NUISANCES: usize = TERMS + 7;
const NEEDED: usize = NUISANCES;
const ONE: usize = NUISANCES + 1;
const RESIDUAL: usize = NUISANCES + 2;
const COLUMNS: usize = NUISANCES + 3;

type Row = SVector<f64, COLUMNS>;

/// A baseline as it stands now.
#[derive(Debug, Clone, Copy)]
pub(super) struct Expectation<'a> {
    pub(super) axis: Axis,
    pub(super) baseline: &'a Baseline,
    /// Whether that is from another flight.
    pub(super) taught: bool,
    /// Whether this is pitch, and the ailerons are faulty or may be.
    pub(super) lone_aileron: bool,
    pub(super) recent: Recent,
}

/// What has changed lately, and is no fault.
#[derive(Debug, Clone, Copy)]
pub(super) struct Recent {
    /// The residual's mean.
    pub(super) trim: f64,
    /// Its variance, over the baseline's.
    pub(super) noise: f64,
    pub(super) log_speed: f64,
}

/// The inverse covariance of β.
pub(super) struct Prior(SMatrix<f64, NUISANCES, NUISANCES>);

impl Expectation<'_> {
    pub(super) fn sigma(&self) -> f64 {
        self.baseline.sigma * (1.0 + RECENT_SHARE * (self.recent.noise - 1.0)).sqrt()
    }

    pub(super) fn residual(&self, frame: &Frame) -> f64 {
        self.baseline.residual(frame) - self.recent.trim
    }

    /// û: the command that a sound aircraft needs, or in yaw the side force that its rudder gives.
    pub(super) fn needed(&self, frame: &Frame) -> f64 {
        match self.axis {
            Axis::Yaw => self.baseline.theta[MAIN] * frame.x[MAIN],
            _ => frame.y[self.baseline.play] - self.residual(frame),
        }
    }

    /// From 0 to 1: less, the further that `frame` is from anything that was learned.
    pub(super) fn weight(&self, frame: &Frame) -> f64 {
        let (seen, now) = (&self.baseline.envelope, frame.condition);
        // An elevator's fault changes the load factor itself, so there only inverted flight is new.
        let hard = seen.load.excess(now.load).abs().max((now.load - 1.0).abs() - GENTLE_LOAD);
        let load = if self.axis == Axis::Pitch { now.load.min(0.0) } else { hard };
        let manoeuvre = if self.axis == Axis::Yaw {
            0.0
        } else {
            seen.y.excess(self.needed(frame)) / seen.y.span()
        };
        let novelty = [
            seen.log_speed.excess(now.log_speed) / NEW_SPEED,
            seen.throttle.excess(now.throttle) / NEW_THROTTLE,
            load / NEW_LOAD,
            manoeuvre / NEW_MANOEUVRE,
        ];
        1.0 / (1.0 + novelty.iter().map(|x| x * x).sum::<f64>())
    }

    fn least_stray(&self) -> f64 {
        match self.axis {
            Axis::Yaw => LEAST_SIDE_FORCE,
            _ => LEAST_RESIDUAL + (PLAYS[self.baseline.play] / 2.0).min(LOOSE_RESIDUAL),
        }
    }

    /// `age` is how long ago `frame` was, s.
    fn row(&self, frame: &Frame, age: f64) -> Row {
        let Baseline { theta, mean, envelope, .. } = self.baseline;
        let (needed, residual, mut row) = (self.needed(frame), self.residual(frame), Row::zeros());
        row.fixed_rows_mut::<TERMS>(0).copy_from(&(frame.x - mean));
        row[0] = 1.0;
        row[GAIN] = theta.dot(&(frame.x - mean));
        row[SPEED] = theta.component_mul(&powers(self.axis)).dot(&frame.x);
        row[SPEED_CHANGE] = row[SPEED] * (frame.condition.log_speed - self.recent.log_speed);
        if self.axis != Axis::Yaw {
            row[SOFT] = (needed + residual).clamp(-1.0, 1.0).powi(3);
            row[BEYOND] = envelope.y.excess(needed);
        }
        row[AILERON] = if self.lone_aileron { frame.aileron } else { 0.0 };
        (row[RAMP], row[NEEDED], row[ONE], row[RESIDUAL]) = (-age, needed, 1.0, residual);
        row
    }

    /// `now` is the newest frame.
    pub(super) fn prior(&self, now: &Frame) -> Option<Prior> {
        let Baseline { theta, mut covariance, envelope, .. } = *self.baseline;
        let (in_roll, other_flight) = (self.axis == Axis::Roll, f64::from(self.taught));
        for i in 1..TERMS {
            covariance[(i, i)] += (TERM_ERROR * theta[i]).powi(2);
        }
        covariance[(THROTTLE, THROTTLE)] +=
            (THROTTLE_TRIM / if in_roll { 3.0 } else { 1.0 }).powi(2);
        let trim =
            other_flight * OTHER_FLIGHT_TRIM + f64::from(self.lone_aileron) * LONE_AILERON_TRIM;
        covariance[(0, 0)] = (TRIM_ERROR * self.sigma() + trim).powi(2);
        let mut prior = SMatrix::<f64, NUISANCES, NUISANCES>::zeros();
        prior.fixed_view_mut::<TERMS, TERMS>(0, 0).copy_from(&covariance.cholesky()?.inverse());

        let power = if in_roll { 0.0 } else { now.condition.throttle - envelope.usual_throttle };
        let gain = libm::hypot(GAIN_ERROR + other_flight * OTHER_FLIGHT_GAIN, SLIPSTREAM * power);
        let speed = match now.source {
            SpeedSource::Pitot => PITOT_ERROR,
            SpeedSource::Ground => GROUND_SPEED_ERROR,
            SpeedSource::None => UNKNOWN_SPEED_ERROR,
        };
        let may_slow = self.axis == Axis::Pitch && now.source != SpeedSource::Pitot;
        for (i, sigma) in [
            (GAIN, gain),
            (SPEED, speed),
            (SPEED_CHANGE, SPEED_CHANGE_ERROR),
            (SOFT, SOFTENING),
            (BEYOND, EXTRAPOLATION),
            (AILERON, LONE_AILERON),
            (RAMP, DRIFT * self.sigma() + f64::from(may_slow) * DRIFT_NO_PITOT),
        ] {
            prior[(i, i)] = 1.0 / (sigma * sigma);
        }
        Some(Prior(prior))
    }
}

/// The sums over a window of frames.
#[derive(Debug, Clone, Copy, Default)]
pub(super) struct Window {
    /// Only its lower triangle is kept.
    gram: SMatrix<f64, COLUMNS, COLUMNS>,
    /// The age of its oldest frame, s.
    span: f64,
}

impl Window {
    /// Adds a frame that is `age` frames old.
    pub(super) fn add(&mut self, expectation: &Expectation, frame: &Frame, age: usize) {
        let age = age as f64 * STEP;
        let (row, weight) = (expectation.row(frame, age), expectation.weight(frame));
        for j in 0..COLUMNS {
            let scaled = weight * row[j];
            (j..COLUMNS).for_each(|i| self.gram[(i, j)] += scaled * row[i]);
        }
        self.span = self.span.max(age);
    }

    /// `None` if the arithmetic fails.
    pub(super) fn likelihood(
        &self,
        expectation: &Expectation,
        prior: &Prior,
    ) -> Option<Likelihood> {
        let variance = NOISE_MARGIN * expectation.baseline.colour * expectation.sigma().powi(2);
        let mut m = self.gram / variance;
        // The ramp is to start from zero where the window does: add `span` times column 0 to it.
        m[(RAMP, RAMP)] += self.span * (2.0 * m[(RAMP, 0)] + self.span * m[(0, 0)]);
        for i in (0..COLUMNS).filter(|&i| i != RAMP) {
            m[(i.max(RAMP), i.min(RAMP))] += self.span * m[(i, 0)];
        }
        let mut block = m.fixed_view_mut::<NUISANCES, NUISANCES>(0, 0);
        block += prior.0;
        for k in 0..NUISANCES {
            let inverse = Some(1.0 / m[(k, k)]).filter(|inverse| *inverse > 0.0)?;
            for j in k + 1..COLUMNS {
                let factor = m[(j, k)] * inverse;
                (j..COLUMNS).for_each(|i| m[(i, j)] -= factor * m[(i, k)]);
            }
        }
        let mean_square = |i| self.gram[(i, i)] / self.gram[(ONE, ONE)];
        Some(Likelihood {
            axis: expectation.axis,
            stray: mean_square(RESIDUAL).sqrt(),
            least_stray: expectation.least_stray(),
            reach: mean_square(NEEDED).sqrt(),
            count: FRAME_WORTH * self.gram[(ONE, ONE)],
            nn: m[(NEEDED, NEEDED)],
            n1: m[(ONE, NEEDED)],
            nr: m[(RESIDUAL, NEEDED)],
            ones: m[(ONE, ONE)],
            r1: m[(RESIDUAL, ONE)],
            rr: m[(RESIDUAL, RESIDUAL)],
        })
    }
}
