//! A whole aircraft, free in all axes: its mass, its engine and its aerodynamic coefficients.
//!
//! | File | Its part |
//! |---|---|
//! | `parameters` | How a scenario describes it |
//! | `loads` | The forces and moments |
//! | `motion` | The rigid body's equations |
//! | `trim` | Level flight, and the linear model about it |
//! | `reading` | What its sensors give |

mod loads;
mod motion;
mod parameters;
mod reading;
mod trim;

use nalgebra::{Matrix3, Vector3};

pub(crate) use loads::{Air, Coefficients};
pub(crate) use motion::{Controls, RigidBody};
pub use parameters::{AirframeParameters, Layout};
pub use reading::Reading;
pub use trim::Trim;

/// m/s².
pub(crate) const GRAVITY: f64 = 9.80665;
/// Of the air at sea level, kg/m³. A small UAV does not climb far enough for it to change.
const DENSITY: f64 = 1.225;
/// No layout has more surfaces.
pub(crate) const MOST_SURFACES: usize = 4;
/// The name of the input after the surfaces.
const THROTTLE: &str = "throttle";

/// A value for each surface. A layout with fewer leaves the rest at zero.
pub(crate) type PerSurface<T = f64> = [T; MOST_SURFACES];

/// A control surface. Trailing edge down is positive, and on a rudder trailing edge left.
#[derive(Debug, Clone)]
pub(crate) struct Surface {
    pub(crate) name: &'static str,
    pub(crate) is_on_wing: bool,
    /// Per radian.
    pub(crate) coefficients: Coefficients,
    /// Its sense in roll, pitch and yaw beside the left one of its kind; 0 where it has no effect.
    pub(crate) symmetry: [f64; 3],
    /// The angle at which the air meets it, for each radian of α and of β.
    pub(crate) incidence: [f64; 2],
}

/// A checked airframe.
#[derive(Debug, Clone)]
pub struct Airframe {
    pub(crate) layout: Layout,
    /// Of the cruise, m/s and m.
    pub(crate) airspeed: f64,
    pub(crate) height: f64,
    pub(crate) mass: f64,
    inertia: Matrix3<f64>,
    inverse_inertia: Matrix3<f64>,
    area: f64,
    /// The reference length of roll, pitch and yaw: span, chord and span, m.
    pub(crate) lengths: Vector3<f64>,
    thrust: f64,
    pub(crate) top_speed: f64,
    stall: f64,
    induced_drag: f64,
    slip_drag: f64,
    pub(crate) zero: Coefficients,
    pub(crate) alpha: Coefficients,
    pub(crate) beta: Coefficients,
    /// Per unit of p b/2V, q c/2V and r b/2V.
    pub(crate) rates: [Coefficients; 3],
    pub(crate) surfaces: Vec<Surface>,
}

impl Airframe {
    /// The height of the start and of home, m.
    pub fn height(&self) -> f64 {
        self.height
    }

    /// The airspeed of the cruise, m/s.
    pub fn airspeed(&self) -> f64 {
        self.airspeed
    }

    /// The names of the surfaces, and then the throttle's.
    pub(super) fn inputs(&self) -> Vec<String> {
        self.surfaces.iter().map(|surface| surface.name).chain([THROTTLE]).map(Into::into).collect()
    }

    /// The acceleration that a force coefficient of 1 gives at `airspeed`, m/s².
    pub(crate) fn unit_force(&self, airspeed: f64) -> f64 {
        0.5 * DENSITY * airspeed * airspeed * self.area / self.mass
    }

    /// The angular acceleration that these coefficients give in the cruise, rad/s².
    pub(crate) fn angular(&self, coefficients: &Coefficients) -> Vector3<f64> {
        let moment = coefficients.moment.component_mul(&self.lengths);
        self.inverse_inertia * moment * (self.unit_force(self.airspeed) * self.mass)
    }

    /// The angular acceleration of a body that turns at `rates` with no moment on it.
    pub(crate) fn gyroscopic(&self, rates: &Vector3<f64>) -> Vector3<f64> {
        -self.inverse_inertia * rates.cross(&(self.inertia * rates))
    }

    /// What is left of `cause` once α has changed to keep the lift as it was.
    pub(crate) fn at_constant_lift(&self, cause: &Coefficients) -> Coefficients {
        *cause + self.alpha * (-cause.lift / self.alpha.lift)
    }

    /// The acceleration that full throttle gives at `airspeed`, m/s².
    pub(crate) fn full_thrust(&self, airspeed: f64) -> f64 {
        self.thrust / self.mass * (1.0 - airspeed / self.top_speed).max(0.0)
    }
}

#[cfg(test)]
pub(crate) mod fixtures;
