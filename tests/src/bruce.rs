//! Bruce (2021), chapter 5.

use regain::Trace;
use regain_nodes::node::Plant;

use crate::{flights, median, rms_difference, scenario, table};

/// Table 5.9 without and with noise: for v, p, r and φ, the better of its two controllers.
pub const TABLE_5_9: [(&str, [f64; 4]); 2] =
    [(NO_NOISE, [0.4066, 0.0431, 0.0090, 0.0425]), ("", [1.5044, 0.1103, 0.0767, 0.1385])];

/// Takes the noise out of a scenario.
pub const NO_NOISE: &str = "sensors.noise=0";

/// Ways to be 50% wrong: factors that the ten derivatives take in turn.
pub const STARTS: [(&str, [f64; 2]); 3] =
    [("All too large", [1.5, 1.5]), ("All too small", [0.5, 0.5]), ("Alternately", [1.5, 0.5])];

/// The changes that make the model's ten derivatives wrong by `factors`.
pub fn starting_from(factors: [f64; 2]) -> String {
    let mut truth = scenario("bruce-c182", "").config::<Plant>().unwrap().shared.aircraft;
    let roll_and_yaw = truth.a[4..12].iter_mut().chain(&mut truth.b[2..6]).filter(|x| **x != 0.0);
    roll_and_yaw.zip(factors.iter().cycle()).for_each(|(entry, factor)| *entry *= factor);
    [("a", truth.a), ("b", truth.b)]
        .map(|(key, x)| format!("aircraft.{key}={x:?}").replace(' ', ""))
        .join(" ")
}

/// The median, over `seeds`, of the worst derivative's error in percent.
pub fn worst_percent(changes: &str, seeds: u32) -> f64 {
    median(&flights("bruce-c182", changes, seeds), |flight| {
        let known = flight.score().parameters.into_iter().filter_map(|p| Some(p.value / p.truth?));
        100.0 * known.map(|ratio| (ratio - 1.0).abs()).reduce(f64::max).unwrap()
    })
}

/// The EKF on the C182.
pub fn ekf() -> String {
    let row = |(name, factors)| {
        let start = starting_from(factors);
        let eight = "reference.frequencies=[0.125,0.25,0.4,0.55,0.7,0.85,1.1,1.4]";
        let [clean, noisy, one_pass, rich] =
            [(NO_NOISE, 1), ("", 11), ("estimator.ekf.second_pass=0", 11), (eight, 11)]
                .map(|(changes, seeds)| worst_percent(&format!("{start} {changes}"), seeds));
        format!("{name} | {clean:.2}% | {noisy:.0}% | {one_pass:.0}% | {rich:.0}%")
    };
    table(
        "Start | No noise | Noise | Noise, one pass | Noise, four sines a surface",
        STARTS.map(row),
    )
}

/// The median RMS error of each state against the reference model.
pub fn model_errors(changes: &str) -> [f64; 4] {
    let flights = flights("bruce-c182-mrac", changes, 5);
    let error =
        |flight: &Trace, i: usize| rms_difference(&flight.states[i].1, &flight.model_states[i].1);
    std::array::from_fn(|i| median(&flights, |flight| error(flight, i)))
}

/// MRAC on the C182.
pub fn mrac() -> String {
    let rows = TABLE_5_9.iter().flat_map(|(changes, printed)| {
        let noise = if changes.is_empty() { "Noise" } else { "No noise" };
        let fixed = model_errors(&format!("{changes} controller.adapt=false"));
        [("Table 5.9", *printed), ("Ours", model_errors(changes)), ("Ours, fixed gains", fixed)]
            .map(|(name, [v, p, r, phi])| {
                format!("{noise} | {name} | {v:.4} | {p:.4} | {r:.4} | {phi:.4}")
            })
    });
    table("Case | Source | v, ft/s | p, rad/s | r, rad/s | φ, rad", rows)
}
