//! The gradient estimator (Bruce 2021, eqs. 3.27-3.28), with σ-modification and projection.
//!
//! θ̇ = γ S z e / (zᵀ S z + floor) − σ (θ − θ₀), where e is the error of the filtered state
//! equation and S holds the prior variances. Each entry is then kept within a box around its
//! nominal value.
//!
//! Bruce drives the law with the MRAC's tracking error. That is this prediction error passed
//! through the reference model, so using the latter lets the estimator work beside any controller.
//! The law needs no covariance; one is carried along only to say how wrong it may be.

use super::{
    Estimate, EstimatorParameters, Hold, Method, Observation, entries::Entries, equation::Equations,
};
use crate::{
    Invalid,
    math::{
        add_scaled, dot,
        kalman::{Filter, Kalman},
    },
    model::Vehicle,
    parameter::{NonNegative, Positive},
    parameters,
};

parameters! {
    /// The gradient estimator.
    pub struct GradientParameters {
        /// γ: how fast it removes an equation's error, 1/s.
        rate: Positive = Positive::of(10.0),
        /// σ: how fast the entries leak back to their nominal values, 1/s.
        leak: NonNegative = NonNegative::of(0.01),
        /// Each entry is kept within this many prior standard deviations of its nominal value.
        bound: Positive = Positive::of(3.0),
        /// Corner of the low-pass filter on the equations, rad/s.
        bandwidth: Positive = Positive::of(30.0),
    }
}

/// Signals less than this many times an equation's noise adapt at less than half the rate.
const QUIET: f64 = 5.0;

pub(super) struct Gradient {
    equations: Equations,
    /// The entries, and the covariance of their error.
    belief: Kalman,
    /// γ Δt and σ Δt, kept below 1.
    step: f64,
    leak: f64,
    bound: f64,
    regressor: Vec<f64>,
    gain: Vec<f64>,
}

impl Gradient {
    pub(super) fn new(vehicle: &Vehicle, given: &EstimatorParameters) -> Result<Self, Invalid> {
        let GradientParameters { rate, leak, bound, bandwidth } = given.gradient;
        let equations = Equations::new(vehicle, given, bandwidth.get(), 0.0)?;
        let count = equations.entries.all.len();
        let [step, leak] = [rate.get(), leak.get()].map(|rate| -libm::expm1(-rate * vehicle.dt));
        let (belief, zeros) = (Kalman::new(0, count), vec![0.0; count]);
        let mut gradient = Self {
            equations,
            belief,
            step,
            leak,
            bound: bound.get(),
            regressor: zeros.clone(),
            gain: zeros,
        };
        gradient.restart();
        Ok(gradient)
    }
}

impl Method for Gradient {
    fn update(&mut self, observation: &Observation, estimate: &mut Estimate) -> Result<(), Hold> {
        self.equations.advance(observation)?;
        let entries = &self.equations.entries;
        for (row, noise) in self.equations.noise.iter().enumerate() {
            let Some(left) = self.equations.regressor(row, &mut self.regressor) else { continue };
            for (at, entry) in entries.placed() {
                self.gain[at] = entry.sigma * entry.sigma * self.regressor[at];
            }
            let power = dot(&self.gain, &self.regressor) + (QUIET * noise).powi(2);
            self.gain.iter_mut().for_each(|gain| *gain *= self.step / power);
            let error = left - dot(&self.regressor, &self.belief.x);
            add_scaled(&mut self.belief.x, error, &self.gain);
            self.belief.account_for_gain(&self.regressor, &self.gain, error * error);
        }
        for (at, entry) in entries.placed() {
            let (offset, reach) = (self.belief.x[at] - entry.nominal, self.bound * entry.sigma);
            self.belief.x[at] = entry.nominal + ((1.0 - self.leak) * offset).clamp(-reach, reach);
            self.belief.cap(at, entry.sigma);
        }
        entries.report(&self.belief, estimate);
        Ok(())
    }

    fn skip(&mut self) {
        self.equations.skip();
    }

    fn restart(&mut self) {
        self.equations.restart();
        self.equations.entries.start(&mut self.belief);
    }

    fn entries(&self) -> Option<&Entries> {
        Some(&self.equations.entries)
    }
}
