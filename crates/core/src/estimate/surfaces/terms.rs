//! The estimator's equations, and the names of their parts.
//!
//! With P the dynamic pressure over the cruise's, each axis has
//!
//! ω̇ = P (θ₀ + θ_a a + θ₁ x₁ + θ₂ x₂ + Σⱼ sⱼ θ_kind(j) δⱼ + d) + the gyroscopic term,
//!
//! and the side-force coefficient that the accelerometer reads is a fourth such bracket, with no d.
//!
//! In pitch, a is the lift coefficient that the accelerometer reads, which stands in for α, gusts
//! included. The side force is too noisy to serve so: a noisy regressor pulls every θ towards zero. So
//! elsewhere a is the sideslip β, as a state that the kinematics and the gusts move. x₁ is the axis's own
//! rate, and x₂ the other lateral rate or, in pitch, the throttle. Both surfaces of a pair share one θ,
//! with the sign sⱼ. d is first-order noise. A surface acts at δⱼ = uⱼ if it is sound, at kⱼ uⱼ if its gain
//! has changed, and at an angle oⱼ if it is stuck, where uⱼ is its modelled position.

use nalgebra::Vector3;

use crate::model::airframe::PerSurface;

/// The equations, by their places.
pub(super) const EQUATIONS: usize = 4;
pub(super) const ROLL: usize = 0;
pub(super) const PITCH: usize = 1;
pub(super) const YAW: usize = 2;
pub(super) const SIDE: usize = 3;

/// The θ of each, by theirs.
pub(super) const TERMS: usize = 6;
pub(super) const TRIM: usize = 0;
pub(super) const ANGLE: usize = 1;
pub(super) const OWN_RATE: usize = 2;
pub(super) const CROSS: usize = 3;
pub(super) const WING: usize = 4;
pub(super) const TAIL: usize = 5;

/// A value for each θ.
pub(super) type PerTerm = [[f64; TERMS]; EQUATIONS];

/// How a surface enters the equations.
#[derive(Debug, Clone, Copy, Default)]
pub(super) struct Entry {
    /// [`WING`] or [`TAIL`].
    pub(super) term: usize,
    /// sⱼ in each.
    pub(super) signs: [f64; EQUATIONS],
    /// Whether the aircraft is flown with it in each.
    pub(super) is_for: [bool; EQUATIONS],
    /// rad.
    pub(super) travel: f64,
}

/// What every hypothesis is told of one interval between samples.
#[derive(Debug, Clone, Default)]
pub(super) struct Interval {
    pub(super) dt: f64,
    pub(super) entries: PerSurface<Entry>,
    /// For each equation: 1, a, x₁ and x₂. Where a is β, this is what is added to the state's β, and on an
    /// axis x₁ is what the state's rate is multiplied by.
    pub(super) regressors: [[f64; WING]; EQUATIONS],
    /// Each surface's mean modelled position, and how far that moved.
    pub(super) position: PerSurface,
    pub(super) movement: PerSurface,
    /// The variance of the lift coefficient.
    pub(super) lift_variance: f64,
    /// The change of rate for each unit in the bracket: P dt, less what the damping takes meanwhile.
    pub(super) reach: [f64; 3],
    pub(super) gyroscopic: Vector3<f64>,
    /// The change of β by the kinematics.
    pub(super) slip_change: f64,
    /// What is left of d after the interval, and its variance in the long run.
    pub(super) decay: f64,
    pub(super) disturbance_variance: [f64; 3],
    /// How much each θ's variance grows.
    pub(super) drift: PerTerm,
    /// The smallest that each θ can be, with its sign, or 0 for one that may be anything.
    pub(super) least: PerTerm,
    /// The same for the largest.
    pub(super) most: PerTerm,
    /// The gyros and the side-force coefficient at its end, and their variances.
    pub(super) measured: [f64; EQUATIONS],
    pub(super) variances: [f64; EQUATIONS],
}
