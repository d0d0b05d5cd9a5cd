//! The Aerosonde, for tests.

use super::{AirframeParameters, Layout};
use crate::{
    model::{ActuatorParameters, SensorParameters, Vehicle},
    parameter::{Each, NonNegative, Positive},
};

pub(crate) fn aerosonde() -> AirframeParameters {
    let number = |value| Some(Positive::of(value));
    AirframeParameters {
        layout: Some(Layout::Conventional),
        airspeed: number(25.0),
        mass: number(11.0),
        inertia: vec![0.8244, 1.135, 1.759, 0.1204],
        area: number(0.55),
        span: number(2.8956),
        chord: number(0.18994),
        thrust: number(85.0),
        top_speed: number(45.0),
        stall: number(0.25),
        zero: vec![0.043, 0.0, 0.23, 0.0, 0.0135, 0.0],
        alpha: vec![0.03, 0.0, 5.61, 0.0, -2.74, 0.0],
        beta: vec![0.0, -0.98, 0.0, -0.13, 0.0, 0.073],
        p: vec![0.0, 0.0, 0.0, -0.51, 0.0, 0.069],
        q: vec![0.0, 0.0, 7.95, 0.0, -38.21, 0.0],
        r: vec![0.0, 0.0, 0.0, 0.25, 0.0, -0.095],
        aileron: vec![0.01, 0.0375, 0.24, 0.085, -0.045, -0.0055],
        elevator: vec![0.0135, 0.0, 0.13, 0.0, -0.99, 0.0],
        rudder: vec![0.01, 0.19, 0.0, 0.0024, 0.0, -0.069],
        ..Default::default()
    }
}

/// `airframe` at 50 Hz, with little noise.
pub(crate) fn vehicle(airframe: &AirframeParameters) -> Vehicle {
    let actuator = ActuatorParameters {
        bandwidth: Positive::of(30.0),
        position_limit: Some(Each::All(Positive::of(0.44))),
        ..Default::default()
    };
    let sensors = SensorParameters { airspeed: Some(NonNegative::of(0.1)), ..Default::default() };
    Vehicle::whole(50.0, airframe, &actuator, &sensors).unwrap()
}
