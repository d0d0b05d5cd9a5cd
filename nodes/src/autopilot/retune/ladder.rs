//! The scales that are used: e^(0.04 k), for k from 0 to 34.
//!
//! There are so few that the journal lists every value that a gain can be given, in one write. None
//! is a round number, so a value that a pilot types is not mistaken for one of them.

/// The logarithm of the ratio of two rungs. A change of 4% is too small to feel.
const STEP: f64 = 0.04;

/// A scale, by its k.
#[derive(Debug, Clone, Copy, PartialEq, Eq, PartialOrd, Ord)]
pub(super) struct Rung(pub(super) u8);

impl Rung {
    pub(super) const ORIGINAL: Self = Self(0);
    /// Just under 4, the most that `max_scale` may be.
    const TOP: Self = Self(34);

    /// The highest that is not above `scale`, give or take rounding. NaN gives the original.
    pub(super) fn under(scale: f64) -> Self {
        Self((scale.ln() / STEP + 1e-4) as u8).min(Self::TOP)
    }

    /// In single precision, so that the script comes to the same gains, bit for bit.
    pub(super) fn scale(self) -> f32 {
        (STEP * f64::from(self.0)).exp() as f32
    }

    /// Every value but its own that a gain can be given.
    pub(super) fn values(original: f32) -> Vec<f32> {
        let values = (1..=Self::TOP.0).map(|k| original * Self(k).scale());
        values.filter(|value| value.is_finite()).collect()
    }
}
