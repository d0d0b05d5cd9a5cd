//! How often identification's error bars hold the truth.

use regain_core::identify::{Axis, Flight, Row, Uncertain, identify};
use regain_msgs::Message;

use crate::{scenario, table};

const SEEDS: u32 = 10;
const RATE: f64 = 50.0;

/// The derivatives from 20 s of a healthy, closed-loop flight with what a UAV logs, if it is answered.
/// `air` is the turbulence in m/s, and may go on to other changes.
fn derivatives(name: &str, air: &str, with_az: bool, seed: u32) -> Option<Vec<Uncertain>> {
    let changes = format!(
        "run.rate={RATE} run.duration=20 run.seed={seed} plant.turbulence.intensity={air} \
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
    Some(found.ok()?.fit.derivatives.into_iter().map(|(_, value)| value).collect())
}

/// The RMS error of each derivative, beside the RMS of its sigma.
pub(crate) fn error_bars() -> String {
    let (pitch, roll) = (&[-45.0, -5.0, -30.0][..], &[80.0, -12.0][..]);
    let cases = [
        ("Pitch, gyro and a_z, light turbulence", "uav", "0.77", true, pitch),
        ("Pitch, gyro alone, moderate turbulence", "uav", "1.54", false, pitch),
        ("Pitch, gyro alone, calm", "uav", "0", false, pitch),
        (
            "Pitch, gyro and a_z, light turbulence, a servo of 0.14 s",
            "uav",
            "0.77 actuator.bandwidth=7",
            true,
            pitch,
        ),
        ("Roll, light turbulence", "uav-roll", "0.77", false, roll),
    ];
    let row = |(title, name, air, with_az, truth): (&str, &str, &str, bool, &[f64])| {
        let flights: Vec<_> =
            (1..=SEEDS).filter_map(|seed| derivatives(name, air, with_az, seed)).collect();
        let cell = |i: usize| {
            let percent = |size: fn(Uncertain, f64) -> f64| {
                let squares =
                    flights.iter().map(|found| (size(found[i], truth[i]) / truth[i]).powi(2));
                100.0 * (squares.sum::<f64>() / flights.len() as f64).sqrt()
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
        let errors = flights.iter().map(|found| 100.0 * (found[0].value / truth[0] - 1.0).abs());
        format!(
            "{title} | {} | {} | {:.0}% | {} of {}",
            SEEDS as usize - flights.len(),
            cells.join(" | "),
            errors.fold(0.0, f64::max),
            inside.count(),
            pairs.count()
        )
    };
    table(
        "Flight | Refused | M_δ or L_δ | M_q or L_p | M_α | Worst M_δ or L_δ | Within 2σ",
        cases.map(row),
    )
}
