//! How often identification's error bars hold the truth.

use regain_core::identify::{Axis, Flight, Row, Uncertain, identify};
use regain_msgs::Message;

use crate::{scenario, table};

const SEEDS: u32 = 10;
const RATE: f64 = 50.0;

/// The derivatives from 20 s of a healthy, closed-loop flight with what a UAV logs.
fn derivatives(name: &str, gust: f64, with_az: bool, seed: u32) -> Vec<Uncertain> {
    let changes = format!(
        "run.rate={RATE} run.duration=20 run.seed={seed} plant.turbulence.intensity={gust} \
         plant.fault=null estimator.kind=none"
    );
    let mut rows = Vec::new();
    let log = |message: &Message| {
        let Message::Measurement(measurement) = message else { return };
        let mut row = Row::at(measurement.sample as f64 / RATE);
        (row.rate, row.command) = (measurement.values[0], measurement.command[0]);
        row.az = if with_az { measurement.values[1] } else { f64::NAN };
        rows.push(row);
    };
    regain_nodes::fly(&scenario(name, &changes), log).unwrap();
    let axis = if name == "uav" { Axis::Pitch } else { Axis::Roll };
    let found = identify(&Flight { axis, dt: 1.0 / RATE, input_dt: 1.0 / RATE, rows: &rows });
    found.unwrap().fit.derivatives.into_iter().map(|(_, value)| value).collect()
}

/// The RMS error of each derivative, beside the RMS of its sigma.
pub(crate) fn error_bars() -> String {
    let (pitch, roll) = (&[-45.0, -5.0, -30.0][..], &[80.0, -12.0][..]);
    let cases = [
        ("Pitch, gyro and a_z, light turbulence", "uav", 0.77, true, pitch),
        ("Pitch, gyro alone, moderate turbulence", "uav", 1.54, false, pitch),
        ("Pitch, gyro alone, calm", "uav", 0.0, false, pitch),
        ("Roll, light turbulence", "uav-roll", 0.77, false, roll),
    ];
    let row = |(title, name, gust, with_az, truth): (&str, &str, f64, bool, &[f64])| {
        let flights: Vec<_> =
            (1..=SEEDS).map(|seed| derivatives(name, gust, with_az, seed)).collect();
        let cell = |i: usize| {
            let percent = |size: fn(Uncertain, f64) -> f64| {
                let squares =
                    flights.iter().map(|found| (size(found[i], truth[i]) / truth[i]).powi(2));
                100.0 * (squares.sum::<f64>() / f64::from(SEEDS)).sqrt()
            };
            format!(
                "{:.0}% ({:.0}%)",
                percent(|found, truth| found.value - truth),
                percent(|found, _| found.sigma)
            )
        };
        let cells = [0, 1, 2].map(|i| if i < truth.len() { cell(i) } else { String::new() });
        let pairs = flights.iter().flat_map(|found| found.iter().zip(truth));
        let inside = pairs
            .clone()
            .filter(|(found, truth)| (found.value - *truth).abs() <= 2.0 * found.sigma);
        format!("{title} | {} | {} of {}", cells.join(" | "), inside.count(), pairs.count())
    };
    table("Flight | M_δ or L_δ | M_q or L_p | M_α | Within 2σ", cases.map(row))
}
