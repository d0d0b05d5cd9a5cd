//! A sample as the source gave it: in SI units on the even grid, but with every sensor believed.

use regain_core::flown::Sample;

/// The kind of aircraft.
#[derive(Debug, Clone, Copy, Default, PartialEq, Eq)]
pub enum Airframe {
    /// The source does not say.
    #[default]
    Unknown,
    /// It never hovers.
    FixedWing,
    /// It hovers level.
    Vtol,
    /// It hovers nose up, and the source's axes are those of hover.
    Tailsitter,
    /// It has no wing.
    Multicopter,
    /// A helicopter, a rover or a boat, by name.
    Other(&'static str),
}

/// One inertial unit. NaN where it gave nothing.
#[derive(Debug, Clone, Copy, PartialEq)]
pub struct Imu {
    /// The body rates.
    pub rate: [f64; 3],
    /// The specific force.
    pub force: [f64; 3],
    /// The source's own word on it.
    pub healthy: Option<bool>,
}

impl Imu {
    /// One that is not there.
    pub const ABSENT: Self = Self { rate: [f64::NAN; 3], force: [f64::NAN; 3], healthy: None };
}

/// What the autopilot says of itself. `None` where it has not said.
#[derive(Debug, Clone, Copy, Default, PartialEq)]
pub struct Flags {
    /// Whether it is armed.
    pub armed: Option<bool>,
    /// Whether it is in the air, which may take in the ground runs, or be wrong throughout.
    pub flying: Option<bool>,
    /// Whether a VTOL is hovering or in transition.
    pub hovering: Option<bool>,
    /// Whether its pitot is healthy.
    pub pitot_healthy: Option<bool>,
}

/// What the checks start from.
#[derive(Debug, Clone, Copy, PartialEq)]
pub struct Unchecked {
    /// The checks fill in its `rate`, `force`, `speed` and `phase`, and may clear its `airspeed`.
    pub sample: Sample,
    /// The one that the autopilot prefers is first.
    pub imus: [Imu; 3],
    /// The autopilot's own word.
    pub flags: Flags,
    /// As far as the source has said by now.
    pub airframe: Airframe,
}
