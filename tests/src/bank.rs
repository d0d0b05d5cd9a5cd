//! The filter bank.

use regain::{Trace, campaign};

use crate::{flights, median, performance, scenario, seconds, table, tracking_error};

/// How many seeds each median is over.
pub const SEEDS: u32 = 21;
/// Still air.
pub const CALM: &str = "plant.turbulence.intensity=0";
/// Moderate turbulence.
pub const MODERATE: &str = "plant.turbulence.intensity=1.54";
/// Takes the accelerometer and the pitot off `uav`.
pub const GYRO_ONLY: &str = "aircraft.outputs=[q] aircraft.c=null aircraft.d=null plant.aircraft.c=null \
    plant.aircraft.d=null sensors.noise=0.005 sensors.airspeed=null plant.bias=0.01";
/// Makes the real servo slower than its model.
pub const SLOW_SERVO: &str = "plant.actuator.delay=0.05 plant.actuator.bandwidth=22";

/// The median RMS error of the gain from 9 s on.
pub fn late_gain_error(flights: &[Trace]) -> f64 {
    median(flights, |flight| flight.channels[0].gain_error(900..flight.time.len()))
}

/// Huang's three flights.
pub fn f16() -> String {
    let row = |name: &str| {
        let bank = flights(name, "", SEEDS);
        let [fixed, oracle] = ["none", "oracle"]
            .map(|kind| tracking_error(&flights(name, &format!("estimator.kind={kind}"), SEEDS)));
        format!(
            "`{name}` | {fixed:.2} | {} | {oracle:.2} | {:.3}",
            performance(&bank),
            late_gain_error(&bank)
        )
    };
    let heading = "Scenario | Fixed PI | Bank | Told the true gain | RMS gain error from 9 s";
    table(heading, ["f16", "f16-cg-shift", "f16-unmodelled"].map(row))
}

/// The median time from the fault until the estimate is within this share of the truth, and stays
/// there for a second.
pub fn known_within(flights: &[Trace], share: f64) -> f64 {
    median(flights, |flight| {
        let (channel, fault) = (&flight.channels[0], flight.fault.unwrap());
        let close =
            |k: usize| (channel.gain_estimate[k] / channel.gain_true[k] - 1.0).abs() <= share;
        let first = (fault..flight.time.len() - 100).find(|&k| (k..=k + 100).all(close));
        first.map_or(f64::INFINITY, |k| flight.time[k - fault])
    })
}

/// A 50% loss on the small UAV.
pub fn uav() -> String {
    let row = |(title, name, changes): (&str, &str, &str)| {
        let time = |air: &str, share| {
            seconds(known_within(
                &flights(name, &format!("{changes} {air} run.duration=30"), SEEDS),
                share,
            ))
        };
        format!("{title} | {} | {}", time(CALM, 0.1), time(MODERATE, 0.2))
    };
    let cases = [
        ("`uav`: gyro, a_z and airspeed", "uav", ""),
        ("`uav`: gyro alone", "uav", GYRO_ONLY),
        ("`uav`: the servo 32 ms slower than its model", "uav", SLOW_SERVO),
        ("`uav-roll`", "uav-roll", ""),
    ];
    table("Case | Calm air, to 10% | Moderate turbulence, to 20%", cases.map(row))
}

/// A thousand faults of random time and size on `f16`. They are flown once for all who ask.
pub fn random_faults() -> &'static campaign::Summary {
    static FLOWN: std::sync::OnceLock<campaign::Summary> = std::sync::OnceLock::new();
    let vary = ["plant.fault.gain=0.1..0.9", "plant.fault.time=4..11"];
    FLOWN.get_or_init(|| campaign::fly(&scenario("f16", ""), &vary, 1000).unwrap())
}

/// The same, as a table.
pub fn faults() -> String {
    let summary = random_faults();
    let (ratio, settling) = (summary.ratio_to_oracle.unwrap(), summary.settling_time.unwrap());
    let rows = [
        format!("Departures | {}", summary.departures),
        format!(
            "Tracking error over the oracle's: median, 95th percentile, worst | {:.3}, {:.3}, \
             {:.2}",
            ratio.median, ratio.p95, ratio.max
        ),
        format!(
            "Settling time: median, 95th percentile | {:.2} s, {:.2} s",
            settling.median, settling.p95
        ),
        format!("Truth within two sigma | {:.1}%", 100.0 * summary.within_two_sigma.unwrap()),
        format!(
            "RMS error of the gain; mean sigma | {:.3}; {:.3}",
            summary.gain_error.unwrap(),
            summary.gain_sigma.unwrap()
        ),
    ];
    table("Figure | Value", rows)
}
