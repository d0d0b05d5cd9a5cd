//! A rigid body over a flat earth, with its attitude as a quaternion so that it can tumble.
//!
//! V̇ = f + Rᵀ g − ω × V, J ω̇ = M − ω × J ω, and q̇ = q ω / 2, stepped by the classical Runge-Kutta rule.

use libm::{asin, atan2, sincos};
use nalgebra::{Quaternion, UnitQuaternion, Vector3};

use super::{Air, Airframe, GRAVITY, PerSurface, Reading};

/// Where the surfaces are, rad, and the share of full thrust that the engine gives.
#[derive(Debug, Clone, Copy, Default)]
pub(crate) struct Controls {
    pub(crate) surfaces: PerSurface,
    pub(crate) throttle: f64,
}

/// The state, or its rate of change.
#[derive(Debug, Clone, Copy)]
pub(crate) struct RigidBody {
    /// North, east and down, m.
    pub(super) position: Vector3<f64>,
    /// Over the ground, in the body's axes, m/s.
    pub(super) velocity: Vector3<f64>,
    attitude: Quaternion<f64>,
    pub(super) rates: Vector3<f64>,
}

impl RigidBody {
    /// The names of [`Self::states`].
    pub(crate) const STATES: [&str; 12] =
        ["north", "east", "height", "u", "v", "w", "roll", "pitch", "yaw", "p", "q", "r"];

    pub(crate) fn from_states(
        [north, east, height, u, v, w, roll, pitch, yaw, p, q, r]: [f64; 12],
    ) -> Self {
        let about = |axis: Vector3<f64>, angle: f64| {
            let (sin, cos) = sincos(angle / 2.0);
            Quaternion::from_parts(cos, axis * sin)
        };
        Self {
            position: Vector3::new(north, east, -height),
            velocity: Vector3::new(u, v, w),
            attitude: about(Vector3::z(), yaw)
                * about(Vector3::y(), pitch)
                * about(Vector3::x(), roll),
            rates: Vector3::new(p, q, r),
        }
    }

    pub(crate) fn states(&self) -> [f64; 12] {
        let Self { position: at, velocity: v, rates, .. } = self;
        let [roll, pitch, yaw] = self.euler_angles();
        [at.x, at.y, -at.z, v.x, v.y, v.z, roll, pitch, yaw, rates.x, rates.y, rates.z]
    }

    fn euler_angles(&self) -> [f64; 3] {
        let matrix = self.rotation().to_rotation_matrix();
        [
            atan2(matrix[(2, 1)], matrix[(2, 2)]),
            -asin(matrix[(2, 0)].clamp(-1.0, 1.0)),
            atan2(matrix[(1, 0)], matrix[(0, 0)]),
        ]
    }

    fn rotation(&self) -> UnitQuaternion<f64> {
        UnitQuaternion::new_unchecked(self.attitude)
    }

    /// The same flight in air that moves at `wind`: north, east and down.
    pub(crate) fn carried_by(self, wind: &Vector3<f64>) -> Self {
        Self { velocity: self.velocity + self.rotation().inverse() * wind, ..self }
    }

    /// Its motion through air that has this steady wind. `gust` is added, in the body's axes.
    pub(crate) fn through(&self, wind: &Vector3<f64>, gust: &Air) -> Air {
        Air {
            velocity: self.velocity - self.rotation().inverse() * wind + gust.velocity,
            rates: self.rates + gust.rates,
        }
    }

    pub(super) fn change(&self, airframe: &Airframe, air: &Air, controls: &Controls) -> Self {
        let (loads, rotation) = (airframe.loads(air, controls), self.rotation());
        let weight = rotation.inverse() * Vector3::new(0.0, 0.0, GRAVITY);
        Self {
            position: rotation * self.velocity,
            velocity: loads.specific_force + weight - self.rates.cross(&self.velocity),
            attitude: self.attitude * Quaternion::from_imag(self.rates / 2.0),
            rates: loads.angular + airframe.gyroscopic(&self.rates),
        }
    }

    fn moved(&self, change: &Self, dt: f64) -> Self {
        Self {
            position: self.position + change.position * dt,
            velocity: self.velocity + change.velocity * dt,
            attitude: self.attitude + change.attitude * dt,
            rates: self.rates + change.rates * dt,
        }
    }

    /// Flies for `dt` seconds. `controls` gives them at each share of that time.
    pub(crate) fn step(
        &mut self,
        airframe: &Airframe,
        (wind, gust): (&Vector3<f64>, &Air),
        controls: impl Fn(f64) -> Controls,
        dt: f64,
    ) {
        let slope =
            |body: &Self, share| body.change(airframe, &body.through(wind, gust), &controls(share));
        let first = slope(self, 0.0);
        let second = slope(&self.moved(&first, dt / 2.0), 0.5);
        let third = slope(&self.moved(&second, dt / 2.0), 0.5);
        let fourth = slope(&self.moved(&third, dt), 1.0);
        *self = self
            .moved(&first.moved(&fourth, 1.0), dt / 6.0)
            .moved(&second.moved(&third, 1.0), dt / 3.0);
        self.attitude = self.attitude.normalize();
    }

    /// What perfect sensors would give.
    pub(crate) fn reading(&self, airframe: &Airframe, air: &Air, controls: &Controls) -> Reading {
        let over_ground = self.rotation() * self.velocity;
        Reading {
            rates: self.rates.into(),
            specific_force: airframe.loads(air, controls).specific_force.into(),
            attitude: self.euler_angles(),
            position: [self.position.x, self.position.y, -self.position.z],
            velocity: [over_ground.x, over_ground.y, -over_ground.z],
        }
    }
}
