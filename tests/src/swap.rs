//! The papers' estimators on the small UAV.

use regain::Trace;

use crate::{flights, median, table, tracking_error};

/// Those that calibrate.
pub const KINDS: [&str; 3] = ["ekf", "plid", "window"];

/// A scenario with this estimator and the adaptive smoother, on each of the seeds 1 to `seeds`.
pub fn swapped(name: &str, kind: &str, changes: &str, seeds: u32) -> Vec<Trace> {
    flights(name, &format!("estimator.kind={kind} smoother.kind=adaptive {changes}"), seeds)
}

/// How far the last smoothed gain is from the truth, as a share of that.
pub fn final_gain_error(flight: &Trace) -> f64 {
    let input = &flight.score().inputs[0];
    (input.gain / input.gain_true - 1.0).abs()
}

fn error_of(flight: &Trace) -> f64 {
    tracking_error(std::slice::from_ref(flight))
}

/// A median, with the worst in brackets.
fn spread(flights: &[Trace], digits: usize, measure: impl Fn(&Trace) -> f64) -> String {
    let worst = flights.iter().map(&measure).fold(0.0, f64::max);
    format!("{:.digits$} ({worst:.digits$})", median(flights, measure))
}

/// After a loss in pitch and in roll, and with none.
pub fn results() -> String {
    let row = |kind: &str| {
        let [pitch, roll] = ["uav", "uav-roll"].map(|name| {
            let flights = swapped(name, kind, "", 20);
            let gain = spread(&flights, 0, |flight| 100.0 * final_gain_error(flight));
            format!("{} | {gain}", spread(&flights, 2, error_of))
        });
        let healthy = swapped("uav-healthy", kind, "", 3);
        format!("`{kind}` | {pitch} | {roll} | {}", spread(&healthy, 2, error_of))
    };
    let heading = "Kind | `uav`, deg/s | Its last gain, % off | `uav-roll`, deg/s | \
        Its last gain, % off | `uav-healthy`, deg/s";
    table(heading, KINDS.into_iter().chain(["none"]).map(row))
}

/// Without calibration, with each thing that the papers leave out, one at a time.
pub fn causes() -> String {
    let exact = "aircraft.a=[-4,0.95,-30,-5] aircraft.b=[-0.3,-45] aircraft.c=[0,1,-80,0] \
        aircraft.d=[0,-6]";
    let cures = [
        ("The trim", "plant.changes=null"),
        ("The model's error", exact),
        ("The gusts", "plant.turbulence.intensity=0"),
        ("The sensors' bias", "plant.bias=0"),
    ];
    let all_but = |kept: &str| {
        let others = cures.iter().filter(|(cause, _)| *cause != kept);
        others.map(|(_, cure)| *cure).collect::<Vec<_>>().join(" ")
    };
    let row = |(title, changes): (&str, String)| {
        let cells = KINDS.map(|kind| {
            let flights =
                swapped("uav", kind, &format!("estimator.calibration=never {changes}"), 3);
            let gain = 100.0 * median(&flights, final_gain_error);
            format!("{:.2} ({gain:.0}%)", tracking_error(&flights))
        });
        format!("{title} | {}", cells.join(" | "))
    };
    let alone = cures.iter().map(|&(cause, _)| (cause, all_but(cause)));
    let rows = [("None", all_but(""))].into_iter().chain(alone).chain([("All", String::new())]);
    table("Left in `uav` | `ekf` | `plid` | `window`", rows.map(row))
}
