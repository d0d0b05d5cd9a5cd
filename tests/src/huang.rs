//! Huang (2001), chapter 7.

use regain::Trace;
use regain_nodes::node::Plant;

use crate::{
    flights,
    huang_printed::{TABLE_9, TABLE_10, TABLE_11},
    median, performance, scenario, seconds, settling_time, table, tracking_error,
};

/// Table 5: the gain after the fault, the final estimate, and the delay in seconds.
pub const TABLE_5: [(f64, f64, f64); 5] = [
    (0.8, 0.8878, 8.52),
    (0.6, 0.7311, 11.81),
    (0.4, 0.4602, 12.65),
    (0.2, 0.2073, 4.77),
    (0.1, 0.1006, 2.20),
];

/// Turns any of the F-16 scenarios into the corrected moving-window loop.
pub const CORRECTED: &str = "estimator.kind=window smoother.kind=adaptive";

const UNMODELLED: &str = "f16-unmodelled";

/// The changes that give any of the F-16 scenarios the estimator and law of `huang-window`.
fn published() -> String {
    let given = scenario("huang-window", "").config::<regain_nodes::node::Estimator>().unwrap().own;
    let states = ["alpha", "q"].map(String::from);
    let list = |values: Vec<f64>| format!("{values:?}").replace(' ', "");
    format!(
        "{CORRECTED} estimator.form=published estimator.max_sigma={} estimator.prior.gain={} \
         estimator.prior.gain_sigma={} estimator.prior.state={} estimator.prior.state_sigma={} \
         controller.form=published controller.feedback=estimated controller.supervisor.mode=off",
        given.max_sigma.unwrap().get(),
        given.prior.gain.get(),
        given.prior.gain_sigma.get(),
        list(given.prior.state.per(&states, "").unwrap()),
        list(given.prior.state_sigma.per(&states, "").unwrap()),
    )
}

/// The published and the corrected loop, between the fixed controller and the oracle.
pub fn loops() -> String {
    let row = |name: &str| {
        format!(
            "`{name}` | {:.2} | {} | {} | {:.2}",
            tracking_error(&flights(name, "controller.adapt=false estimator.kind=none", 9)),
            performance(&flights(name, &published(), 9)),
            performance(&flights(name, CORRECTED, 9)),
            tracking_error(&flights(name, "estimator.kind=oracle", 9)),
        )
    };
    let heading = "Scenario | Fixed PI | As published | Corrected | Told the true gain";
    table(heading, ["f16", "f16-cg-shift", UNMODELLED].map(row))
}

/// The signal-to-noise ratio of the F-16's sensors with these noises, in deg/s and deg.
pub fn snr(sigma_q: f64, sigma_alpha: f64) -> f64 {
    let noise = format!("sensors.noise=[{},{}]", sigma_alpha.to_radians(), sigma_q.to_radians());
    let config = scenario("f16", &noise).config::<Plant>().unwrap();
    config.shared.sensors.snr_db(config.vehicle.aircraft().outputs()).unwrap()
}

/// Table 4, with the noises to the digits of figures 53 to 57: σ_q, σ_α and the ratio in dB.
pub const TABLE_4: [(f64, f64, f64); 5] = [
    (0.55534, 0.03, 25.54),
    (0.1108, 0.03, 38.96),
    (0.0602, 0.0602, 40.0),
    (0.01108, 0.03, 47.49),
    (0.00602, 0.00602, 60.0),
];

/// Signal-to-noise ratios.
pub fn table_4() -> String {
    let row = |(q, alpha, db)| format!("{q} | {alpha} | {db:.2} | {:.2}", snr(q, alpha));
    table("σ_q, deg/s | σ_α, deg | Printed, dB | Ours, dB", TABLE_4.map(row))
}

/// The expanding window's median estimate at 16 s, when the gain falls to `gain`.
pub fn final_estimate(gain: f64) -> f64 {
    let flights = flights("huang-expanding", &format!("plant.fault.gain={gain}"), 9);
    median(&flights, |flight| flight.score().inputs[0].gain)
}

/// The expanding window.
pub fn table_5() -> String {
    let row = |(gain, estimate, delay)| {
        // Three of the printed delays end after the 16 s flight does.
        let long =
            flights("huang-expanding", &format!("plant.fault.gain={gain} run.duration=40"), 9);
        let (ours, our_delay) = (final_estimate(gain), seconds(settling_time(&long)));
        format!("{gain} | {estimate} | {ours:.4} | {delay:.2} s | {our_delay}")
    };
    table("K | Final estimate, printed | Ours | Delay, printed | Ours", TABLE_5.map(row))
}

/// The median percentage of `huang-window`'s smoothed gains that are within one sigma.
pub fn coverage(changes: &str) -> f64 {
    median(&flights("huang-window", &format!("controller.adapt=false {changes}"), 9), |flight| {
        let channel = &flight.channels[0];
        100.0 * channel.coverage(&channel.gain_smoothed, 1.0, flight.estimated_rows())
    })
}

/// The smoothers.
pub fn table_6() -> String {
    let rows = [
        ("None", 50.97, "smoother.kind=none"),
        ("Fixed, 0.7", 52.64, "smoother.kind=fixed smoother.weight=0.7"),
        ("Fixed, 0.8", 55.59, "smoother.kind=fixed smoother.weight=0.8"),
        ("Fixed, 0.9", 61.02, "smoother.kind=fixed smoother.weight=0.9"),
        ("Adaptive", 65.90, "smoother.kind=adaptive"),
    ];
    let row = |(name, printed, changes): (_, f64, _)| {
        let corrected = format!("{changes} estimator.form=corrected estimator.prior=null");
        format!("{name} | {printed:.1}% | {:.1}% | {:.1}%", coverage(changes), coverage(&corrected))
    };
    table("Smoother | Printed | Ours, as published | Ours, corrected", rows.map(row))
}

/// Coverage and error ratio before the fault or after it, each beside its printed value.
fn cells(flights: &[Trace], after: bool, printed: &[f64]) -> String {
    let rows = |flight: &Trace| match (flight.estimated_rows(), flight.fault.unwrap()) {
        (rows, fault) if after => fault..rows.end,
        (rows, fault) => rows.start..fault,
    };
    let coverage = median(flights, |flight| {
        let channel = &flight.channels[0];
        100.0 * channel.coverage(&channel.gain_estimate, 1.0, rows(flight))
    });
    let ratio = median(flights, |flight| {
        let channel = &flight.channels[0];
        channel.gain_error(rows(flight)) / channel.typical_sigma(rows(flight))
    });
    format!("{:.0} / {coverage:.0} | {:.1} / {ratio:.1}", printed[0], printed[1])
}

fn window_table<const N: usize>(
    name: &str,
    changes: &str,
    rows: &[(u32, f64, [f64; N])],
) -> String {
    let row = |(window, gain, printed): &(u32, f64, [f64; N])| {
        let fly = |m_alpha: f64| {
            let changes = format!(
                "{} {changes} estimator.window.length={window} smoother.lag={window} \
                 plant.fault.gain={gain} plant.fault.a.q.alpha={m_alpha}",
                published()
            );
            flights(name, &changes, 3)
        };
        let exact = fly(3.5);
        let (before, after) = (cells(&exact, false, printed), cells(&exact, true, &printed[2..]));
        let shifted = (N > 4).then(|| format!(" | {}", cells(&fly(5.0), true, &printed[4..])));
        format!("{window} | {gain} | {before} | {after}{}", shifted.unwrap_or_default())
    };
    let shifted = if N > 4 { " | After, M_α = 5, % | Ratio" } else { "" };
    table(
        &format!("Window | K | Before, % | Ratio | After, % | Ratio{shifted}"),
        rows.iter().map(row),
    )
}

/// Short windows, with and without an error in M_alpha.
pub fn table_9() -> String {
    window_table("f16", "smoother.kind=none", &TABLE_9)
}

/// Long windows, with the dynamics that the model lacks.
pub fn table_10() -> String {
    window_table(UNMODELLED, "", &TABLE_10)
}

/// Long windows, with the exact model.
pub fn table_11() -> String {
    window_table("f16", "", &TABLE_11)
}
