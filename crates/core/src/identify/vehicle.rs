//! Turns fitted values into the vehicle that the nodes are given.

use super::{
    Axis,
    model::{Data, Unknown::*, Values},
    spread,
};
use crate::{
    model::{AircraftParameters, SensorParameters},
    parameter::{Each, NonNegative, Positive},
};

/// The delay and the lag from command to surface.
pub(super) fn servo(data: &Data, values: &Values) -> (f64, f64) {
    if !(data.has(|row| row.surface) && data.has(|row| row.command)) {
        return (values[Delay], values.exp(Lag));
    }
    // Both ends are logged, so the servo is fitted by itself.
    let misfit = |&(delay, lag): &(f64, f64)| {
        let modelled = data.deflections(delay, lag, false);
        spread(data.flight.rows.iter().zip(modelled).map(|(row, (_, end))| row.surface - end)).1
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
    if data.flight.axis == Axis::Pitch && data.has(|row| row.az) {
        aircraft.outputs.push("az".into());
        (aircraft.c, aircraft.d) =
            (vec![0.0, 1.0, values[AzSlope], 0.0], vec![0.0, values[AzControl]]);
        noise.push(NonNegative::of(values.exp(AzNoise)));
    }
    aircraft.airspeed = (data.airspeed > 0.0).then(|| Positive::of(data.airspeed));
    let airspeed = aircraft.airspeed.map(|_| NonNegative::of(0.01 * data.airspeed));
    (aircraft, SensorParameters { noise: Each::List(noise), airspeed, ..Default::default() })
}
