//! The forces and moments of the air and the engine (after Beard and McLain 2012, chapter 4).
//!
//! Each coefficient is linear in α, β, the rates and the surfaces. Lift and drag are in the stability
//! axes; the side force and the moments are in the body's, about the centre of gravity. Past the stall
//! a sigmoid σ(α) (their eq. 4.10) blends the wing into a flat plate, with a normal force of 2 sin α,
//! and takes most of its roll damping and of its surfaces' power. Thrust falls in a line with airspeed.

use std::ops::{Add, Mul};

use libm::{atan2, exp};
use nalgebra::Vector3;

use super::{Airframe, Controls};

/// The steepness of the stall's sigmoid, 1/rad.
const STALL_STEEPNESS: f64 = 50.0;
/// The lift peaks about this far short of the middle of the stall, rad.
const PEAK_BEFORE_STALL: f64 = 0.06;
/// The share of its roll damping and of its surfaces' power that a stalled wing loses.
const LOST_IN_STALL: f64 = 0.7;
/// Angles of flow have no meaning at rest, so the airspeed is taken as at least this, m/s.
const LEAST_AIRSPEED: f64 = 1.0;

/// One row of coefficients.
#[derive(Debug, Clone, Copy, Default, PartialEq)]
pub(crate) struct Coefficients {
    pub(crate) drag: f64,
    pub(crate) side: f64,
    pub(crate) lift: f64,
    /// Roll, pitch and yaw.
    pub(crate) moment: Vector3<f64>,
}

impl Coefficients {
    /// Those of the same thing on the other side of the aircraft.
    pub(super) fn mirrored(self) -> Self {
        let moment = Vector3::new(-self.moment.x, self.moment.y, -self.moment.z);
        Self { side: -self.side, moment, ..self }
    }
}

impl Add for Coefficients {
    type Output = Self;

    fn add(self, other: Self) -> Self {
        Self {
            drag: self.drag + other.drag,
            side: self.side + other.side,
            lift: self.lift + other.lift,
            moment: self.moment + other.moment,
        }
    }
}

impl Mul<f64> for Coefficients {
    type Output = Self;

    fn mul(self, by: f64) -> Self {
        Self {
            drag: self.drag * by,
            side: self.side * by,
            lift: self.lift * by,
            moment: self.moment * by,
        }
    }
}

/// The aircraft's motion through the air, in its own axes.
#[derive(Debug, Clone, Copy, Default)]
pub(crate) struct Air {
    pub(crate) velocity: Vector3<f64>,
    pub(crate) rates: Vector3<f64>,
}

impl Air {
    pub(crate) fn speed(&self) -> f64 {
        self.velocity.norm().max(LEAST_AIRSPEED)
    }

    /// The sines of α and β.
    pub(crate) fn angles(&self) -> [f64; 2] {
        [self.velocity.z / self.in_plane(), self.velocity.y / self.speed()]
    }

    fn in_plane(&self) -> f64 {
        self.velocity.xz().norm().max(LEAST_AIRSPEED)
    }
}

/// What acts on the aircraft but its weight.
#[derive(Debug, Clone, Copy)]
pub(super) struct Loads {
    /// What an accelerometer reads, m/s².
    pub(super) specific_force: Vector3<f64>,
    /// The moment, through the inverse of the inertia, rad/s².
    pub(super) angular: Vector3<f64>,
}

impl Airframe {
    pub(super) fn loads(&self, air: &Air, controls: &Controls) -> Loads {
        let (speed, [sin_alpha, sin_beta]) = (air.speed(), air.angles());
        let cos_alpha = air.velocity.x / air.in_plane();
        let stalled = self.stalled(atan2(sin_alpha, cos_alpha));
        let wing_power = 1.0 - LOST_IN_STALL * stalled;

        let mut sum = self.zero + self.alpha * sin_alpha + self.beta * sin_beta;
        let attached_drag = self.induced_drag * sum.lift * sum.lift;
        let plate = 2.0 * sin_alpha;
        sum.drag += (1.0 - stalled) * attached_drag + stalled * plate * sin_alpha;
        sum.drag += self.slip_drag * sin_beta * sin_beta;
        sum.lift = (1.0 - stalled) * sum.lift + stalled * plate * cos_alpha;
        for (axis, power) in [wing_power, 1.0, 1.0].into_iter().enumerate() {
            sum = sum
                + self.rates[axis] * (power * air.rates[axis] * self.lengths[axis] / (2.0 * speed));
        }
        for (surface, &angle) in self.surfaces.iter().zip(&controls.surfaces) {
            let effect =
                surface.coefficients * (angle * if surface.is_on_wing { wing_power } else { 1.0 });
            sum = sum + Coefficients { drag: effect.drag.abs(), ..effect };
        }

        let force = Vector3::new(
            sum.lift * sin_alpha - sum.drag * cos_alpha,
            sum.side,
            -sum.lift * cos_alpha - sum.drag * sin_alpha,
        );
        let thrust = Vector3::x() * (controls.throttle * self.full_thrust(speed));
        Loads {
            specific_force: force * self.unit_force(speed) + thrust,
            angular: self.angular(&sum) * (speed / self.airspeed).powi(2),
        }
    }

    /// σ(α): 0 in attached flow, and 1 well past the stall either way.
    fn stalled(&self, alpha: f64) -> f64 {
        1.0 / (1.0 + exp(STALL_STEEPNESS * (self.stall - alpha.abs())))
    }

    /// About the largest lift coefficient.
    pub(crate) fn most_lift(&self) -> f64 {
        let alpha = self.stall - PEAK_BEFORE_STALL;
        (1.0 - self.stalled(alpha)) * (self.zero.lift + self.alpha.lift * alpha)
    }
}
