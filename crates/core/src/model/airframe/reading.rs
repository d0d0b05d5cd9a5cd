//! What a typical UAV knows of itself: an IMU, and the attitude, position and velocity from its
//! navigation filter. It has no vane and no surface sensor. The pitot's reading travels apart.

/// The outputs of a whole aircraft.
#[derive(Debug, Clone, Copy, Default, PartialEq)]
#[non_exhaustive]
pub struct Reading {
    /// p, q and r, rad/s.
    pub rates: [f64; 3],
    /// The accelerometers: forward, right and down, m/s².
    pub specific_force: [f64; 3],
    /// Roll, pitch and yaw, rad.
    pub attitude: [f64; 3],
    /// North and east of home, and the height above the ground, m.
    pub position: [f64; 3],
    /// North, east and up, m/s.
    pub velocity: [f64; 3],
}

impl Reading {
    /// The outputs' names, in order.
    pub const NAMES: [&str; 15] = [
        "p", "q", "r", "ax", "ay", "az", "roll", "pitch", "yaw", "north", "east", "height",
        "v_north", "v_east", "climb",
    ];

    /// From the outputs in that order. `None` unless all are there and finite.
    pub fn of(outputs: &[f64]) -> Option<Self> {
        let (&[rates, specific_force, attitude, position, velocity], []) = outputs.as_chunks()
        else {
            return None;
        };
        let reading = Self { rates, specific_force, attitude, position, velocity };
        outputs.iter().all(|value| value.is_finite()).then_some(reading)
    }

    pub(crate) fn values(&self) -> impl Iterator<Item = f64> + use<> {
        [self.rates, self.specific_force, self.attitude, self.position, self.velocity]
            .into_iter()
            .flatten()
    }
}
