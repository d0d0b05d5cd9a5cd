//! Smooths the gain estimate before the controller divides by it (Huang 2001, chapter 4).
//!
//! K̄ₖ = λ K̄ₖ₋₁ + (1 − λ) K̂ₖ. The fixed smoother has a constant λ (eq. 73). The adaptive one
//! smooths more while the uncertainty is growing: λ = 1 − 10^−(σₖ/σₖ₋w)¹⁰ (eqs. 76-77), where w is
//! the estimator's window.

use std::collections::VecDeque;

use crate::{
    choices,
    loss::LossParameters,
    parameter::{Count, Fraction},
    parameters,
};

choices! {
    /// The smoother.
    pub enum Kind {
        /// Passes the estimate on as it is.
        None = "none",
        /// A first-order lag.
        Fixed = "fixed",
        /// Huang's lag, which tightens while the estimate's uncertainty is growing.
        Adaptive = "adaptive",
    }
}

parameters! {
    /// The smoother.
    pub struct SmootherParameters {
        /// The method. `bank` needs none; `adaptive` suits the other estimators.
        kind: Kind = Kind::None,
        /// For `fixed`: the share of the old value that is kept each sample.
        weight: Fraction = Fraction::of(0.9),
        /// For `adaptive`: how many samples back the standard deviation is compared.
        /// Match it to the estimator's window.
        lag: Count<1, 2000> = Count::of(30),
        /// When a low gain is announced as a loss.
        loss: LossParameters,
    }
}

/// Smooths one input's gain.
#[derive(Debug, Clone)]
pub struct Smoother {
    kind: Kind,
    weight: f64,
    /// The last `lag` of them, oldest first. It is always full, so a clone has the same room.
    sigmas: VecDeque<Option<f64>>,
    gain: f64,
}

impl Smoother {
    /// A smoother that starts at `gain`.
    pub fn new(given: &SmootherParameters, gain: f64) -> Self {
        let (kind, weight, lag) = (given.kind, given.weight.get(), given.lag.get());
        Self { kind, weight, sigmas: vec![None; lag].into(), gain }
    }

    /// Takes in a finite estimate and its standard deviation.
    pub fn update(&mut self, gain: f64, sigma: f64) {
        let earlier = self.sigmas.pop_front().flatten();
        self.sigmas.push_back(Some(sigma));
        let lambda = match self.kind {
            Kind::None => 0.0,
            Kind::Fixed => self.weight,
            Kind::Adaptive if sigma == 0.0 => 0.0,
            Kind::Adaptive => {
                let growth = earlier.map_or(1.0, |earlier| sigma / earlier);
                1.0 - libm::exp10(-libm::pow(growth, 10.0))
            }
        };
        self.gain = lambda * self.gain + (1.0 - lambda) * gain;
    }

    /// The smoothed gain.
    pub fn gain(&self) -> f64 {
        self.gain
    }
}

#[cfg(test)]
mod tests {
    use super::*;

    /// The gain after a step from 1 to 0 that comes with a change of sigma from 0.02.
    fn after_a_step(kind: Kind, sigma: f64) -> f64 {
        let mut smoother = Smoother::new(&SmootherParameters { kind, ..Default::default() }, 1.0);
        (0..40).for_each(|_| smoother.update(1.0, 0.02));
        smoother.update(0.0, sigma);
        smoother.gain()
    }

    #[test]
    fn none_and_fixed_ignore_the_sigma() {
        assert_eq!(after_a_step(Kind::None, 0.5), 0.0);
        assert!((after_a_step(Kind::Fixed, 0.5) - 0.9).abs() < 1e-12);
    }

    #[test]
    fn adaptive_holds_as_sigma_grows_and_follows_as_it_shrinks() {
        assert!((after_a_step(Kind::Adaptive, 0.02) - 0.9).abs() < 1e-12);
        assert!(after_a_step(Kind::Adaptive, 0.03) > 0.999_999);
        assert!(after_a_step(Kind::Adaptive, 0.01) < 0.003);
        assert_eq!(after_a_step(Kind::Adaptive, 0.0), 0.0);
    }
}
