//! How likely a window's residual is under each fault.
//!
//! A surface with the gain K needs the command u = û/K + c, so the residual is (1/K − 1) û + c. In
//! yaw it is (K − 1) û + c. The offset c has a Gaussian prior and the noise's variance an inverse
//! gamma one, which gives Student's t:
//!
//! ln p = −(n + ν)/2 · ln(ν + S/s²) − n ln s − ½ ln(1 + σ_c² Σ1²)
//!
//! where S is the sum of squares that is left, and s is how much the fault enlarges the noise.

use super::{
    Kind,
    tuning::{AMPLIFIED, FREEDOM, LEAST_PITCH_OFFSET, LEAST_ROLL_OFFSET, LEAST_SIDE_FORCE},
};
use crate::flown::Axis;

/// The standard deviation of c for a surface that still turns about its neutral…
const CENTRED: f64 = 0.01;
/// …and for one that could be anywhere.
const ANYWHERE: f64 = 0.3;

/// A supposed state of a surface.
#[derive(Debug, Clone, Copy, PartialEq)]
pub(super) struct Hypothesis {
    pub(super) gain: f64,
    /// The mean and the standard deviation of c.
    pub(super) offset: f64,
    pub(super) spread: f64,
}

impl Hypothesis {
    pub(super) const SOUND: Self = Self { gain: 1.0, offset: 0.0, spread: 0.0 };

    pub(super) const fn centred(gain: f64) -> Self {
        Self { gain, offset: 0.0, spread: CENTRED }
    }

    pub(super) const fn anywhere(gain: f64) -> Self {
        Self { gain, offset: 0.0, spread: ANYWHERE }
    }
}

/// A fault's residual is `slope` × û + `offset`.
#[derive(Debug, Clone, Copy)]
pub(super) struct Signature {
    pub(super) slope: f64,
    pub(super) offset: f64,
}

/// The faults that are looked for, with their log prior odds. One surface of a pair that sticks
/// leaves half the gain, and a whole surface that sticks shows first as an offset too.
fn faults(axis: Axis) -> &'static [(Kind, Hypothesis, f64)] {
    const MOMENT: &[(Kind, Hypothesis, f64)] = &[
        (Kind::Loss, Hypothesis::centred(0.65), 0.0),
        (Kind::Loss, Hypothesis::centred(0.5), 0.0),
        (Kind::Loss, Hypothesis::centred(0.33), 0.0),
        (Kind::Stuck, Hypothesis::anywhere(0.5), 0.0),
        (Kind::Trim, Hypothesis::anywhere(1.0), -1.0),
        (Kind::Reversed, Hypothesis::centred(-1.0), -3.0),
        (Kind::Reversed, Hypothesis::centred(-0.5), -3.0),
    ];
    const SIDE_FORCE: &[(Kind, Hypothesis, f64)] = &[
        (Kind::Stuck, Hypothesis::anywhere(0.0), 1.0),
        (Kind::Trim, Hypothesis::anywhere(1.0), 0.5),
    ];
    if axis == Axis::Yaw { SIDE_FORCE } else { MOMENT }
}

/// The least offset that is a fault.
pub(super) fn least_offset(axis: Axis) -> f64 {
    match axis {
        Axis::Roll => LEAST_ROLL_OFFSET,
        Axis::Pitch => LEAST_PITCH_OFFSET,
        Axis::Yaw => LEAST_SIDE_FORCE,
    }
}

/// A window's sums of products of û (`n`), 1 and r, over the noise's variance, with the nuisances
/// integrated out.
#[derive(Debug, Clone, Copy)]
pub(super) struct Likelihood {
    pub(super) axis: Axis,
    /// The plain root mean squares of r and of û.
    pub(super) stray: f64,
    pub(super) reach: f64,
    /// A `stray` below this is no fault.
    pub(super) least_stray: f64,
    /// Of independent samples.
    pub(super) count: f64,
    pub(super) nn: f64,
    pub(super) n1: f64,
    pub(super) nr: f64,
    pub(super) ones: f64,
    pub(super) r1: f64,
    pub(super) rr: f64,
}

impl Likelihood {
    /// What û is multiplied by, for this gain.
    fn factor(&self, gain: f64) -> f64 {
        if self.axis == Axis::Yaw { gain } else { 1.0 / gain }
    }

    /// The log likelihood, and the likeliest offset.
    pub(super) fn of(&self, Hypothesis { gain, offset, spread }: Hypothesis) -> (f64, f64) {
        let Self { count, nn, n1, nr, ones, r1, rr, .. } = *self;
        let factor = self.factor(gain);
        let (a, c) = (factor - 1.0, offset);
        let squares = rr + a * a * nn + c * c * ones + 2.0 * (a * c * n1 - a * nr - c * r1);
        let pull = r1 - a * n1 - c * ones;
        let occam = 1.0 + ones * spread * spread;
        let shift = pull * spread * spread / occam;
        let noise = 1.0 + AMPLIFIED * (factor * factor - 1.0).max(0.0);
        let left = (squares - pull * shift).max(0.0) / noise;
        let log = (count + FREEDOM) * libm::log(FREEDOM + left) + count * libm::log(noise);
        (-0.5 * (log + libm::log(occam)), offset + shift)
    }

    /// The log odds of the likeliest fault against a sound surface.
    pub(super) fn odds_of_a_fault(&self) -> f64 {
        self.likeliest_fault().map_or(f64::NEG_INFINITY, |(odds, _)| odds)
    }

    /// The same, with the residual that this fault leaves.
    pub(super) fn likeliest_fault(&self) -> Option<(f64, Signature)> {
        (self.stray >= self.least_stray).then_some(())?;
        let odds = faults(self.axis).iter().filter_map(|&(kind, hypothesis, prior)| {
            let (log, offset) = self.of(hypothesis);
            let is_slight =
                matches!(kind, Kind::Stuck | Kind::Trim) && offset.abs() < least_offset(self.axis);
            let slope = self.factor(hypothesis.gain) - 1.0;
            (!is_slight && log.is_finite()).then_some((log + prior, Signature { slope, offset }))
        });
        let (log, signature) = odds.max_by(|a, b| a.0.total_cmp(&b.0))?;
        Some((log - self.of(Hypothesis::SOUND).0, signature))
    }

    /// The same window as it would have been, had the surface had this gain and the motion been
    /// the same.
    pub(super) fn with_gain(&self, gain: f64) -> Self {
        let factor = self.factor(gain);
        // r becomes a û + b r.
        let (a, b) = (factor - 1.0, factor.max(1.0));
        Self {
            stray: libm::hypot(a * self.reach, b * self.stray),
            nr: a * self.nn + b * self.nr,
            r1: a * self.n1 + b * self.r1,
            rr: a * a * self.nn + 2.0 * a * b * self.nr + b * b * self.rr,
            ..*self
        }
    }
}
