//! What the loops make of the sensors: an airspeed that can be believed, and a sideslip with no vane.

use nalgebra::Vector3;

use crate::model::{Airframe, Reading};

/// The time constant with which the accelerometer gives the sideslip, s.
const SLIP_TIME: f64 = 0.12;
/// And that of the airspeed's filter, which is kept within these multiples of the cruise's.
const AIRSPEED_TIME: f64 = 0.15;
const SPEEDS: [f64; 2] = [0.3, 3.0];
/// The tailwind that is allowed for, as a share of the cruise.
const STRONGEST_WIND: f64 = 0.6;

/// What the loops know of the flight at one sample.
#[derive(Debug, Clone, Copy, Default)]
pub(super) struct Flight {
    pub(super) reading: Reading,
    /// m/s.
    pub(super) airspeed: f64,
    /// What the loops are scheduled on, as a multiple of the cruise's. The supervisor bounds it.
    pub(super) speed: f64,
    /// From the side force, rad.
    pub(super) slip: f64,
    pub(super) dt: f64,
}

/// Moves `value` towards `input` through a lag of `time` seconds.
pub(super) fn follow(value: &mut f64, input: f64, time: f64, dt: f64) -> f64 {
    *value += (input - *value) * dt / (time + dt);
    *value
}

impl Flight {
    /// Takes in a sample. `speed` is the supervisor's, and `acting` gives the angle that each surface
    /// is believed to act at.
    pub(super) fn update(
        &mut self,
        airframe: &Airframe,
        reading: Reading,
        pitot: Option<f64>,
        speed: f64,
        acting: impl Iterator<Item = f64>,
    ) {
        (self.reading, self.speed) = (reading, speed);
        // A low reading is a blocked pitot's, unless the aircraft is about as slow over the ground.
        let (cruise, over_ground) = (airframe.airspeed, Vector3::from(reading.velocity).norm());
        let is_credible =
            |read: &f64| read.is_finite() && over_ground - read < STRONGEST_WIND * cruise;
        let read = pitot
            .filter(is_credible)
            .unwrap_or(speed * cruise)
            .clamp(SPEEDS[0] * cruise, SPEEDS[1] * cruise);
        let lag = if self.airspeed > 0.0 { AIRSPEED_TIME } else { 0.0 };
        follow(&mut self.airspeed, read, lag, self.dt);

        let of_surfaces: f64 = airframe
            .surfaces
            .iter()
            .zip(acting)
            .map(|(surface, angle)| surface.coefficients.side * angle)
            .sum();
        let side = reading.specific_force[1] / airframe.unit_force(speed * cruise) - of_surfaces;
        follow(&mut self.slip, (side / airframe.beta.side).clamp(-1.0, 1.0), SLIP_TIME, self.dt);
    }
}
