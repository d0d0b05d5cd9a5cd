//! Recursive maximum likelihood on an ARMAX model: Kemp's (1987, section 3.4) yardstick for PLID.
//!
//! yₖ = Σ a y + Σ b u + Σ c e + eₖ, with the past errors e taken from the fit itself. The gradient
//! is the regressor filtered by 1/C(z). A step that would put a root of C outside the unit circle
//! is not taken for c, since that filter would then blow up.

use super::{Estimate, EstimatorParameters, Hold, Method, Observation, transfer::Transfer};
use crate::{
    Invalid,
    math::{Matrix, add_scaled, dot, kalman::Filter, ud::Ud},
    model::Vehicle,
    parameter::NonNegative,
    parameters,
};

parameters! {
    /// Recursive maximum likelihood.
    pub struct RmlParameters {
        /// How long data is remembered, s; 0 is for ever.
        memory: NonNegative = NonNegative::of(1.0),
    }
}

/// The first errors come from a poor model, so forgetting starts this much stronger and relaxes
/// over this many samples (Ljung and Söderström 1983).
const EARLY_FADE: f64 = 0.1;
const EARLY_SAMPLES: f64 = 100.0;
/// The errors' variance is averaged over this many samples.
const ERROR_SAMPLES: f64 = 200.0;

pub(super) struct Rml {
    transfer: Transfer,
    filter: Ud,
    fade: f64,
    /// Past outputs, past inputs and past errors, each oldest first.
    regressor: Vec<f64>,
    /// The last n gradients as columns, oldest first.
    gradients: Matrix,
    gradient: Vec<f64>,
    stable_c: Vec<f64>,
    scratch: Vec<f64>,
    least_variance: f64,
    variance: f64,
    /// Samples since the last gap.
    seen: usize,
}

impl Rml {
    pub(super) fn new(vehicle: &Vehicle, given: &EstimatorParameters) -> Result<Self, Invalid> {
        let transfer = Transfer::new(vehicle, given, |order| (0, order))?;
        let (n, size, memory) = (transfer.order, transfer.size(), given.rml.memory.get());
        let mut rml = Self {
            least_variance: vehicle.measurement_variances()[vehicle.aircraft.tracked[0]]
                + vehicle.process_variances().iter().sum::<f64>(),
            transfer,
            filter: Ud::new(size),
            fade: if memory > 0.0 { libm::exp(vehicle.dt / memory).min(2.0) } else { 1.0 },
            regressor: vec![0.0; size],
            gradients: Matrix::zeros(size, n),
            gradient: vec![0.0; size],
            stable_c: vec![0.0; n],
            scratch: vec![0.0; n],
            variance: 0.0,
            seen: 0,
        };
        rml.restart();
        Ok(rml)
    }

    /// Fits `y`, and returns the error that is left.
    fn fit(&mut self, y: f64) -> Result<f64, Hold> {
        let (n, c) = (self.transfer.order, self.transfer.count());
        self.gradient.copy_from_slice(&self.regressor);
        for (past, &c) in self.gradients.column_iter().zip(&self.stable_c) {
            add_scaled(&mut self.gradient, -c, past.as_slice());
        }
        self.gradients.as_mut_slice().rotate_left(self.gradient.len());
        self.gradients.column_mut(n - 1).copy_from_slice(&self.gradient);

        let early = EARLY_FADE * libm::exp(-(self.seen as f64) / EARLY_SAMPLES);
        self.transfer.fade(&mut self.filter, self.fade + early);
        let error = y - dot(&self.regressor, self.filter.state());
        self.filter.correct(&self.gradient, error, self.variance.max(self.least_variance))?;
        let theta = self.filter.state();
        self.scratch.copy_from_slice(&theta[c..]);
        match is_stable(&mut self.scratch) {
            true => self.stable_c.copy_from_slice(&theta[c..]),
            false => theta[c..].copy_from_slice(&self.stable_c),
        }
        let left = y - dot(&self.regressor, theta);
        self.variance += (error * left - self.variance) / ERROR_SAMPLES.min(self.seen as f64);
        Ok(left)
    }
}

/// Whether zⁿ + cₙ₋₁ zⁿ⁻¹ + … + c₀ has every root inside the unit circle (Schur and Cohn).
fn is_stable(mut c: &mut [f64]) -> bool {
    while let Some((&mut k, rest)) = c.split_first_mut() {
        if k.abs() >= 0.999 {
            return false;
        }
        for i in 0..rest.len().div_ceil(2) {
            let (mirror, scale) = (rest.len() - 1 - i, 1.0 - k * k);
            (rest[i], rest[mirror]) =
                ((rest[i] - k * rest[mirror]) / scale, (rest[mirror] - k * rest[i]) / scale);
        }
        c = rest;
    }
    true
}

fn push(history: &mut [f64], newest: f64) {
    history.rotate_left(1);
    history[history.len() - 1] = newest;
}

impl Method for Rml {
    fn update(&mut self, observation: &Observation, estimate: &mut Estimate) -> Result<(), Hold> {
        let (n, c) = (self.transfer.order, self.transfer.count());
        let (y, held, felt) = self.transfer.signals(observation);
        if !y.is_finite() {
            self.skip();
            return Err(Hold::Gap);
        }
        push(&mut self.regressor[n..c], if self.transfer.feedthrough { felt } else { held });
        self.seen = self.seen.saturating_add(1);
        let error = if self.seen > n { self.fit(y)? } else { 0.0 };
        push(&mut self.regressor[..n], y);
        push(&mut self.regressor[c..], error);
        self.transfer.report(&mut self.filter, estimate);
        if self.seen > n { Ok(()) } else { Err(Hold::Starting) }
    }

    fn skip(&mut self) {
        self.seen = 0;
        self.gradients.fill(0.0);
    }

    fn restart(&mut self) {
        self.skip();
        self.variance = 0.0;
        self.stable_c.fill(0.0);
        self.transfer.start(&mut self.filter);
    }

    fn parameter_names(&self) -> Vec<String> {
        self.transfer.names().collect()
    }
}

#[cfg(test)]
mod tests {
    use crate::math::{Complex, place::polynomial};

    #[test]
    fn the_stability_test_agrees_with_the_roots() {
        for (radius, real, stable) in [(0.9, -0.9, true), (1.05, 0.1, false), (0.3, 1.1, false)] {
            let pair = Complex::new(0.6, 0.8) * radius;
            let mut c = polynomial(&[pair, pair.conj(), real.into(), 0.5.into()]);
            c.reverse();
            assert_eq!(super::is_stable(&mut c[..4]), stable);
        }
    }
}
