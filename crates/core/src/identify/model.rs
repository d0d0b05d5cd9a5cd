//! The model that is fitted, and its unknowns.
//!
//!   q̇ = Mq s q + (Mα α + Mδ δ + trim) s² + Mα̇ s fall + g + h       ġ = −μ g + κ ċ + v₁
//!   α̇ = Zq q + (Zα α + Zδ δ) s + fall + lift + ċ                   ḣ = −ν h + v₂
//!   a_z = (Aα α + Aδ δ) s² + bias                                  ċ = −ω c + w
//!
//! s is the airspeed over its median, and δ comes from the [servo](super::servo). The fall is
//! gravity's share of α̇, where the attitude is logged. The trim and the lift drift, which takes up
//! thrust, the phugoid and the rest of gravity.
//!
//! c is a gust on the wing, g is its moment on the tail with any other rough air, and h is a second
//! such moment, the swell; v₁, v₂ and w are white. In a closed loop a wrong spectrum of the air is a
//! bias, and with one moment alone the fit would bend Mq, and Mδ with it, to match that spectrum.
//!
//! Roll has the same form, with p, β and a_y for q, α and a_z. The rudder ζ and the yaw rate act on
//! p too, β̇ has a further −r, and
//!
//!   ṙ = (Nr r + Np p) s + (Nβ β + Nδ δ + Nζ ζ + trim) s² + its own share of g, h and w + noise.
//!
//! A log that has too little for that gets the first line alone, with whichever of β, r and ζ it has
//! as inputs. So does one that has β itself.

use std::ops::{Index, IndexMut};

use nalgebra::{Matrix6, Vector6};

use super::{Axis, Flight};
use crate::math::{Matrix, discretise::discretise};

/// A fitted quantity, named as in pitch. Those from [`Self::Lag`] on are natural logarithms.
#[derive(Debug, Clone, Copy, PartialEq)]
pub(super) enum Unknown {
    Control,
    Damping,
    Stiffness,
    LiftSlope,
    LiftControl,
    /// The factor on q in α̇.
    LiftRate,
    ForceSlope,
    ForceControl,
    /// What the vane reads for a unit of α.
    VaneScale,
    Sideslip,
    YawRate,
    /// As a share of the ailerons' effect.
    Rudder,
    Tail,
    /// Nβ, Nr, Np, Nδ and Nζ, and the factors on g and w.
    Weathercock,
    YawDamping,
    YawByRoll,
    YawByAileron,
    YawByRudder,
    YawByAir,
    Fin,
    /// M_α̇, on the part of α̇ that the other derivatives cannot take in.
    Downwash,
    Delay,
    /// The whole width of the backlash.
    Play,
    RudderPlay,
    Lag,
    MomentBandwidth,
    SwellBandwidth,
    GustBandwidth,
    /// Standard deviations: of the white noises and the drifts per √s, and of the three sensors.
    Gust,
    Moment,
    Swell,
    YawMoment,
    TrimDrift,
    LiftDrift,
    RateNoise,
    /// The vane in pitch, and the yaw gyro in roll.
    ThirdNoise,
    ForceNoise,
}
use Unknown::*;

impl Unknown {
    pub(super) const COUNT: usize = ForceNoise as usize + 1;
}

#[derive(Debug, Clone, Copy)]
pub(super) struct Values(pub(super) [f64; Unknown::COUNT]);

impl Index<Unknown> for Values {
    type Output = f64;

    fn index(&self, unknown: Unknown) -> &f64 {
        &self.0[unknown as usize]
    }
}

impl IndexMut<Unknown> for Values {
    fn index_mut(&mut self, unknown: Unknown) -> &mut f64 {
        &mut self.0[unknown as usize]
    }
}

/// The states that move: q, g, h, α, c and r, or the first few. After them come the trim, the lift, the
/// accelerometer's bias, and the vane's bias or the trim in yaw, which at most drift.
pub(super) const RATE: usize = 0;
pub(super) const AIR: usize = 1;
pub(super) const SWELL: usize = 2;
pub(super) const FLOW: usize = 3;
pub(super) const GUST: usize = 4;
pub(super) const YAW: usize = 5;
pub(super) const MOVING: usize = 6;

/// How much of the model a flight's signals allow.
#[derive(Debug, Clone, Copy, PartialEq)]
pub(super) enum Form {
    RollAlone,
    Pitch,
    PitchWithVane,
    Lateral,
}

impl Form {
    pub(super) fn of(flight: &Flight) -> Self {
        match flight.axis {
            Axis::Pitch if flight.has(|row| row.alpha) => Self::PitchWithVane,
            Axis::Pitch => Self::Pitch,
            Axis::Roll if flight.implies_sideslip() => Self::Lateral,
            Axis::Roll => Self::RollAlone,
        }
    }

    #[inline(always)]
    pub(super) fn moving(self) -> usize {
        match self {
            Self::RollAlone => SWELL + 1,
            Self::Pitch | Self::PitchWithVane => GUST + 1,
            Self::Lateral => YAW + 1,
        }
    }

    #[inline(always)]
    pub(super) fn states(self) -> usize {
        self.moving()
            + match self {
                Self::RollAlone => 1,
                Self::Pitch => 3,
                Self::PitchWithVane | Self::Lateral => 4,
            }
    }
}

/// One sample of the model, for the states that move.
pub(super) struct Step {
    pub(super) transition: Matrix6<f64>,
    /// A column for each state: what comes of a unit that is added to its derivative.
    pub(super) held: Matrix6<f64>,
    /// The covariance that the air adds.
    pub(super) noise: Matrix6<f64>,
}

impl Values {
    pub(super) const ZERO: Self = Self([0.0; Unknown::COUNT]);

    pub(super) fn exp(&self, unknown: Unknown) -> f64 {
        libm::exp(self[unknown])
    }

    /// The model over `dt` seconds, at the speed `s`.
    pub(super) fn step(&self, form: Form, s: f64, dt: f64) -> Step {
        let (slowing, fading) = (self.exp(MomentBandwidth), self.exp(GustBandwidth));
        let a = nalgebra::matrix![
            self[Damping] * s, 1.0, 1.0, self[Stiffness] * s * s, 0.0, self[YawRate] * s;
            0.0, -slowing, 0.0, 0.0, -fading * self[Tail], 0.0;
            0.0, 0.0, -self.exp(SwellBandwidth), 0.0, 0.0, 0.0;
            self[LiftRate], 0.0, 0.0, self[LiftSlope] * s, -fading, -1.0;
            0.0, 0.0, 0.0, 0.0, -fading, 0.0;
            self[YawByRoll] * s, self[YawByAir], self[YawByAir], self[Weathercock] * s * s, 0.0, self[YawDamping] * s
        ];
        let n = form.moving();
        let sampled = discretise(&a.view((0, 0), (n, n)).into(), &Matrix::identity(n, n), dt);
        let [transition, held] =
            [sampled.0, sampled.1].map(|x| x.fixed_resize::<MOVING, MOVING>(0.0));
        // White noise is not held over the sample. Its mean and its trend both count, and without
        // the trend a quick airframe in rough air looks quicker still.
        let noise = |direction: Vector6<f64>| {
            let mean = held * direction;
            let trend = a * mean * dt;
            (mean * mean.transpose() + trend * trend.transpose() / 12.0) / dt
        };
        let gust = Vector6::new(0.0, self[Tail], 0.0, 1.0, 1.0, self[Fin]) * self.exp(Gust);
        let others = [(AIR, Moment), (SWELL, Swell), (YAW, YawMoment)]
            .map(|(state, sigma)| noise(Vector6::ith(state, self.exp(sigma))));
        Step { transition, held, noise: noise(gust) + others.iter().sum::<Matrix6<f64>>() }
    }
}
