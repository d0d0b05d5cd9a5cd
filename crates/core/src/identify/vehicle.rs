//! Turns fitted values into the vehicle that the nodes are given.

use super::{
    Axis, Flight, Row,
    data::Data,
    model::{Unknown::*, Values},
    servo::deflections,
    spread,
};
use crate::{
    model::{AircraftParameters, SensorParameters},
    parameter::{Each, NonNegative, Positive},
};

/// The delay and the lag from command to surface.
pub(super) fn servo(data: &Data, values: &Values) -> (f64, f64) {
    if !(data.flight.has(|row| row.surface) && data.flight.has(|row| row.command)) {
        return (values[Delay], values.exp(Lag));
    }
    // Both ends are logged, so the servo is fitted by itself.
    let commands = data.flight.rows.iter().map(|row| Row { surface: f64::NAN, ..*row });
    let commands: Vec<Row> = commands.collect();
    let commanded = Data::new(Flight { rows: &commands, ..data.flight });
    let misfit = |&(delay, lag): &(f64, f64)| {
        let pairs = data.flight.rows.iter().zip(deflections(&commanded, delay, lag, 0.0));
        spread(pairs.map(|(row, modelled)| row.surface - modelled.end)).1
    };
    let lags = (0..40).map(|i| 0.005 * 1.12f64.powi(i));
    let tries = (0..60).flat_map(|i| lags.clone().map(move |lag| (0.005 * f64::from(i), lag)));
    let best = tries.map(|pair| (misfit(&pair), pair)).min_by(|a, b| a.0.total_cmp(&b.0));
    best.map_or((0.0, values.exp(Lag)), |(_, (delay, lag))| (delay + values[Delay], lag))
}

/// The aircraft with a UAV's sensors: the gyro, and a_z and airspeed if they were logged.
pub(super) fn vehicle(data: &Data, values: &Values) -> (AircraftParameters, SensorParameters) {
    let names = |names: &[&str]| names.iter().map(|&name| name.into()).collect::<Vec<String>>();
    let mut noise = vec![NonNegative::of(values.exp(RateNoise))];
    let mut aircraft = match data.flight.axis {
        Axis::Pitch => AircraftParameters {
            states: names(&["alpha", "q"]),
            inputs: names(&["elevator"]),
            outputs: names(&["q"]),
            tracked: names(&["q"]),
            a: vec![values[LiftSlope], values[LiftRate], values[Stiffness], values[Damping]],
            b: vec![values[LiftControl], values[Control]],
            ..Default::default()
        },
        Axis::Roll => AircraftParameters {
            states: names(&["p"]),
            inputs: names(&["aileron"]),
            tracked: names(&["p"]),
            a: vec![values[Damping]],
            b: vec![values[Control]],
            ..Default::default()
        },
    };
    if data.flight.axis == Axis::Pitch && data.flight.has(|row| row.az) {
        aircraft.outputs.push("az".into());
        (aircraft.c, aircraft.d) =
            (vec![0.0, 1.0, values[ForceSlope], 0.0], vec![0.0, values[ForceControl]]);
        noise.push(NonNegative::of(values.exp(ForceNoise)));
    }
    aircraft.airspeed = (data.airspeed > 0.0).then(|| Positive::of(data.airspeed));
    let airspeed = aircraft.airspeed.map(|_| NonNegative::of(0.01 * data.airspeed));
    (aircraft, SensorParameters { noise: Each::List(noise), airspeed, ..Default::default() })
}
