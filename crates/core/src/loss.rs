//! Decides when a low gain estimate amounts to a loss of control power.
//!
//! A loss is announced once K + 2σ has stayed below the threshold for the confirmation time, and
//! withdrawn once K − 2σ has stayed above it for as long.

use crate::{
    parameter::{Fraction, NonNegative},
    parameters,
};

parameters! {
    /// When a loss is announced.
    pub struct LossParameters {
        /// The gain must be below this by two standard deviations.
        threshold: Fraction = Fraction::of(0.85),
        /// It must stay there for this long, s.
        confirm: NonNegative = NonNegative::of(0.1),
    }
}

/// Watches one input's gain.
#[derive(Debug, Clone)]
pub struct LossDetector {
    given: LossParameters,
    lost: bool,
    /// For how long the evidence has been against `lost`, s.
    doubt: f64,
}

impl LossDetector {
    /// A detector that starts with a loss announced, or not.
    pub fn new(given: &LossParameters, lost: bool) -> Self {
        Self { given: given.clone(), lost, doubt: 0.0 }
    }

    /// Takes in an estimate that stands for `dt` seconds, and returns whether the verdict changed.
    pub fn update(&mut self, gain: f64, sigma: f64, dt: f64) -> bool {
        let above = gain - self.given.threshold.get();
        let against = if self.lost { above } else { -above } > 2.0 * sigma;
        self.doubt = if against { self.doubt + dt } else { 0.0 };
        let changed = against && self.doubt + dt / 2.0 >= self.given.confirm.get();
        if changed {
            (self.lost, self.doubt) = (!self.lost, 0.0);
        }
        changed
    }

    /// Whether a loss stands announced.
    pub fn lost(&self) -> bool {
        self.lost
    }
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn needs_a_low_gain_that_is_sure_and_lasts() {
        let mut detector = LossDetector::new(&LossParameters::default(), false);
        let mut after = |samples, gain, sigma| {
            (0..samples).for_each(|_| _ = detector.update(gain, sigma, 0.01));
            detector.lost()
        };
        assert!(!after(9, 0.2, 0.01), "too brief");
        assert!(!after(100, 0.6, 0.2), "too unsure");
        assert!(after(10, 0.6, 0.05));
        assert!(after(100, 1.0, 0.2), "doubt does not withdraw it");
        assert!(!after(10, 1.0, 0.05));
    }
}
