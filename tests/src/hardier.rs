//! Hardier, Ferreres and Seren (2016), section III.

use regain::Trace;

use crate::{flight, rms_difference, table};

const SCENARIO: &str = "hardier-climb";

/// How far the response after the acceleration is from the one at the start, RMS in deg/s.
pub fn handling_change(changes: &str) -> f64 {
    let last_minute = |flight: Trace| flight.channels[0].output[8000..].to_vec();
    let unchanged = flight(SCENARIO, "plant.changes=null controller.adapt=false");
    rms_difference(&last_minute(flight(SCENARIO, changes)), &last_minute(unchanged)).to_degrees()
}

/// Each way of following the flight condition.
pub fn climb() -> String {
    let row = |(name, changes): (&str, &str)| {
        let flight = flight(SCENARIO, changes);
        let (score, rows) = (flight.score(), flight.estimated_rows());
        let error = |name: &str| {
            let found = score.parameters.iter().find(|parameter| parameter.name == name).unwrap();
            format!("{:+.0}%", 100.0 * (found.value / found.truth.unwrap() - 1.0))
        };
        let channel = &flight.channels[0];
        let [one, three] =
            [1.0, 3.0].map(|n| 100.0 * channel.coverage(&channel.gain_estimate, n, rows.clone()));
        let errors = ["a.q.alpha", "a.q.q", "b.q.elevator"].map(error).join(" | ");
        format!("{name} | {errors} | {one:.0}%, {three:.0}% | {:.3}", handling_change(changes))
    };
    let cases = [
        ("Forgetting", ""),
        ("Reset at 1.5", "estimator.frequency.memory=0 estimator.frequency.reset=1.5"),
        ("Neither", "estimator.frequency.memory=0"),
        ("Forgetting, fixed controller", "controller.adapt=false"),
    ];
    table(
        "Method | M_α | M_q | M_δ | Gain within 1σ, 3σ | Change of response, deg/s",
        cases.map(row),
    )
}
