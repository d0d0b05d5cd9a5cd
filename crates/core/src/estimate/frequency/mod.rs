//! Equation error in the frequency domain (Hardier, Ferreres and Seren 2016).
//!
//! Each state equation is fitted at a set of frequencies, which leaves out slow drift and fast
//! noise alike. An entry whose standard deviation is too large is frozen at its last reliable
//! value, or pulled towards it.
//!
//! Eq. 9 takes the frequencies to be independent. A memory of T seconds resolves only about 1/T Hz,
//! so the variance here is scaled by how many of them really are.

mod fit;

use std::{f64::consts::TAU, ops::Range};

use super::{
    Estimate, EstimatorParameters, Hold, Method, Observation, entries::Entries, equation::Equations,
};
use crate::{
    Invalid, choices,
    math::kalman::{Filter, Kalman, pairs},
    model::Vehicle,
    parameter::{Count, NonNegative, Positive},
    parameters,
};
use fit::Fit;

choices! {
    /// What becomes of an entry while it is uncertain.
    pub enum WhenUncertain {
        /// It keeps its last reliable value.
        Freeze = "freeze",
        /// It is still fitted, with a strong prior at its last reliable value.
        Regularise = "regularise",
    }
}

parameters! {
    /// The frequency-domain estimator.
    pub struct FrequencyParameters {
        /// The lowest frequency, Hz.
        from: Positive = Positive::of(0.1),
        /// The highest frequency, Hz, below half the sample rate.
        to: Positive = Positive::of(3.0),
        /// How many frequencies there are, evenly spaced.
        count: Count<2, 500> = Count::of(20),
        /// How long data is remembered, s; 0 is for ever.
        memory: NonNegative = NonNegative::of(0.5),
        /// Time constant of the high-pass filter on all signals, s; 0 for none.
        high_pass: NonNegative = NonNegative::of(3.0),
        /// Weight of the prior. At 1 it counts as its standard deviation does against sensor noise.
        prior_weight: Positive = Positive::of(1.0),
        /// An entry is uncertain above this share of its prior standard deviation.
        tolerance: Positive = Positive::of(0.25),
        /// What becomes of an uncertain entry.
        when_uncertain: WhenUncertain = WhenUncertain::Freeze,
        /// Forget all data when an equation's residual grows to this many times its usual size.
        /// Unset, never.
        reset: Option<Positive>,
    }
}

/// A residual so large that every entry's standard deviation goes to its prior's.
const UNKNOWN: f64 = 1e12;
/// The strong prior's standard deviation, as a share of the tolerance.
const STRONG: f64 = 0.3;

struct Row {
    fit: Fit,
    /// Its state, and its share of the entries.
    state: usize,
    entries: Range<usize>,
    /// The mean square residual that sensor noise alone gives.
    floor: f64,
    /// Its average over a period of the lowest frequency.
    usual: f64,
    /// Seconds of data since the last reset.
    age: f64,
    was_reset: bool,
}

pub(super) struct Frequency {
    given: FrequencyParameters,
    dt: f64,
    equations: Equations,
    rows: Vec<Row>,
    /// All the rows' fits, with their covariance.
    solution: Kalman,
    /// The same, with uncertain entries frozen or regularised.
    guarded: Kalman,
    reliable: Vec<f64>,
    regressor: Vec<f64>,
}

impl Frequency {
    pub(super) fn new(vehicle: &Vehicle, all: &EstimatorParameters) -> Result<Self, Invalid> {
        let (given, dt) = (&all.frequency, vehicle.dt);
        let (from, to, count) = (given.from.get(), given.to.get(), given.count.get());
        if to <= from || to >= 0.5 / dt {
            let problem = format!("is {to}; give more than {from} and less than {} Hz", 0.5 / dt);
            return Err(Invalid::new("frequency.to", problem));
        }
        let frequencies: Vec<f64> = (0..count)
            .map(|i| TAU * (from + (to - from) * i as f64 / (count - 1) as f64))
            .collect();
        let inverse = |time: NonNegative| if time.get() > 0.0 { 1.0 / time.get() } else { 0.0 };
        let equations = Equations::new(vehicle, all, f64::INFINITY, inverse(given.high_pass))?;
        let lambda = libm::exp(-dt * inverse(given.memory)).max(0.5);
        let mut rows: Vec<Row> = Vec::new();
        for entries in equations.entries.all.chunk_by(|a, b| a.row == b.row) {
            let (state, first) = (entries[0].row, rows.last().map_or(0, |row| row.entries.end));
            let floor = (equations.noise[state] * dt).powi(2);
            let weight = given.prior_weight.get() * floor;
            let prior = entries.iter().map(|e| (e.nominal, weight / e.sigma.powi(2))).collect();
            let (fit, entries) =
                (Fit::new(&frequencies, dt, lambda, prior), first..first + entries.len());
            rows.push(Row { fit, state, entries, floor, usual: floor, age: 0.0, was_reset: false });
        }
        let size = equations.entries.all.len();
        Ok(Self {
            given: given.clone(),
            dt,
            rows,
            solution: Kalman::new(0, size),
            guarded: Kalman::new(0, size),
            reliable: equations.entries.all.iter().map(|entry| entry.nominal).collect(),
            regressor: vec![0.0; size],
            equations,
        })
    }

    fn fit_rows(&mut self) -> Result<(), Hold> {
        let given = &self.given;
        let (count, period) = (given.count.get() as f64, 1.0 / given.from.get());
        self.solution.clear();
        for row in &mut self.rows {
            let left = self.equations.regressor(row.state, &mut self.regressor).unwrap_or_default();
            let residual =
                row.fit.update(&self.regressor[row.entries.clone()], left)?.max(row.floor);
            row.age += self.dt;
            let too_large = |ratio: Positive| residual > ratio.get().powi(2) * row.usual;
            if row.age > period && given.reset.is_some_and(too_large) {
                row.fit.reset();
                (row.age, row.was_reset) = (0.0, true);
            }
            row.usual += (self.dt / period).min(1.0) * (residual - row.usual);

            let memory = Some(2.0 * given.memory.get()).filter(|&memory| memory > 0.0);
            let span = row.age.min(memory.unwrap_or(f64::INFINITY));
            let independent = (1.0 + (given.to.get() - given.from.get()) * span).min(count);
            let first = row.entries.start;
            self.solution.x[row.entries.clone()].copy_from_slice(&row.fit.theta);
            // After a reset nothing is known until the lowest frequency has had a cycle.
            let refilling = row.was_reset && row.age < period;
            let variance = if refilling { UNKNOWN } else { residual * count / independent };
            for (i, j) in pairs(row.entries.clone()) {
                self.solution.p[(i, j)] = variance * row.fit.inverse[(i - first, j - first)];
            }
        }
        Ok(())
    }
}

impl Method for Frequency {
    fn update(&mut self, observation: &Observation, estimate: &mut Estimate) -> Result<(), Hold> {
        self.equations.advance(observation)?;
        self.fit_rows()?;
        let entries = &self.equations.entries;
        for (at, entry) in entries.placed() {
            self.solution.cap(at, entry.sigma);
        }
        // Only the values move: a prior that stands in for data must not shrink the sigma.
        self.guarded.x.copy_from_slice(&self.solution.x);
        self.guarded.p.entries_mut().copy_from_slice(self.solution.p.entries());
        for (at, entry) in entries.placed() {
            let tolerance = self.given.tolerance.get() * entry.sigma;
            if self.solution.sigma(at) <= tolerance {
                self.reliable[at] = self.solution.x[at];
            } else if self.given.when_uncertain == WhenUncertain::Freeze {
                self.guarded.x[at] = self.reliable[at];
            } else {
                self.regressor.fill(0.0);
                self.regressor[at] = 1.0;
                self.guarded.update(
                    &self.regressor,
                    self.reliable[at],
                    (STRONG * tolerance).powi(2),
                )?;
            }
        }
        self.solution.x.copy_from_slice(&self.guarded.x);
        entries.report(&self.solution, estimate);
        Ok(())
    }

    fn skip(&mut self) {
        self.equations.skip();
    }

    fn restart(&mut self) {
        self.equations.restart();
        for row in &mut self.rows {
            row.fit.reset();
            (row.age, row.usual, row.was_reset) = (0.0, row.floor, false);
        }
    }

    fn entries(&self) -> Option<&Entries> {
        Some(&self.equations.entries)
    }
}
