//! Every estimator of a linear model, on the same flights.

use regain_core::estimate::Kind;

use crate::{flights, median, performance, table};

/// The flights, each a scenario with changes.
const FLIGHTS: [(&str, &str); 4] =
    [("f16", ""), ("f16-cg-shift", ""), ("f16-unmodelled", ""), ("uav", "run.duration=30")];

/// Tracking error and settling time, and the honesty of the sigma on the first flight.
pub fn compare() -> String {
    let row = |(kind, _): &(&str, &str)| {
        let smoother =
            if ["bank", "monitor", "oracle"].contains(kind) { "none" } else { "adaptive" };
        let choice = format!("estimator.kind={kind} smoother.kind={smoother}");
        let cell = |(name, changes)| {
            let changes = format!("{changes} {choice}");
            let flies = crate::scenario(name, &changes).check().is_ok();
            if flies { performance(&flights(name, &changes, 9)) } else { "refused".into() }
        };
        let coverage = median(&flights("f16", &choice, 9), |flight| {
            100.0 * flight.score().inputs[0].within_one_sigma.unwrap_or(f64::NAN)
        });
        let coverage = if coverage.is_nan() { String::new() } else { format!("{coverage:.0}%") };
        format!("`{kind}` | {} | {coverage}", FLIGHTS.map(cell).join(" | "))
    };
    let heading = "Kind | `f16` | `f16-cg-shift` | `f16-unmodelled` | `uav` | `f16`: within 1σ";
    table(heading, Kind::ALL.iter().filter(|kind| kind.0 != Kind::Surfaces.name()).map(row))
}
