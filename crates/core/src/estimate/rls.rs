//! Recursive least squares with forgetting, on the state equations (Bruce 2021, section 3.1).
//!
//! It is the Kalman filter on constant entries, with P ← P/λ each sample. No entry's variance
//! grows past its prior, so a still stick cannot wind P up. The equations' error is learned from
//! the residuals. Noise in the regressors biases the fit, and the standard deviation omits that.

use super::{
    Estimate, EstimatorParameters, Hold, Method, Observation, entries::Entries, equation::Equations,
};
use crate::{
    Invalid,
    math::{
        dot,
        kalman::{Filter, Kalman},
    },
    model::Vehicle,
    parameter::Positive,
    parameters,
};

parameters! {
    /// Recursive least squares.
    pub struct RlsParameters {
        /// How long data is remembered, s. The forgetting factor is exp(-dt / memory).
        memory: Positive = Positive::of(0.3),
        /// Corner of the low-pass filter on the equations, rad/s.
        bandwidth: Positive = Positive::of(30.0),
    }
}

/// The equations' error is averaged over this many memories, so that one fault does not pass
/// for noise.
const ERROR_MEMORIES: f64 = 10.0;

pub(super) struct Rls {
    equations: Equations,
    kalman: Kalman,
    lambda: f64,
    /// The mean square error of each state's equation.
    error: Vec<f64>,
    regressor: Vec<f64>,
}

impl Rls {
    pub(super) fn new(vehicle: &Vehicle, given: &EstimatorParameters) -> Result<Self, Invalid> {
        let equations = Equations::new(vehicle, given, given.rls.bandwidth.get(), 0.0)?;
        let count = equations.entries.all.len();
        let mut rls = Self {
            kalman: Kalman::new(0, count),
            lambda: libm::exp(-vehicle.dt / given.rls.memory.get()).max(0.5),
            error: equations.noise.clone(),
            regressor: vec![0.0; count],
            equations,
        };
        rls.restart();
        Ok(rls)
    }
}

impl Method for Rls {
    fn update(&mut self, observation: &Observation, estimate: &mut Estimate) -> Result<(), Hold> {
        self.equations.advance(observation)?;
        self.kalman.fade(0, 1.0 / self.lambda);
        for (at, entry) in self.equations.entries.placed() {
            self.kalman.cap(at, entry.sigma);
        }
        for (row, error) in self.error.iter_mut().enumerate() {
            let Some(left) = self.equations.regressor(row, &mut self.regressor) else { continue };
            let r = error.max(self.equations.noise[row].powi(2));
            self.kalman.update(&self.regressor, left, r)?;
            let residual = left - dot(&self.regressor, &self.kalman.x);
            *error += (1.0 - self.lambda) / ERROR_MEMORIES * (residual * residual - *error);
        }
        self.equations.entries.report(&self.kalman, estimate);
        Ok(())
    }

    fn skip(&mut self) {
        self.equations.skip();
    }

    fn restart(&mut self) {
        self.equations.restart();
        self.error.fill(0.0);
        self.equations.entries.start(&mut self.kalman);
    }

    fn entries(&self) -> Option<&Entries> {
        Some(&self.equations.entries)
    }
}
