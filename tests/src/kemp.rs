//! Kemp (1987), chapters 3 to 5.

use regain::Trace;

use crate::{flight, flights, median, table};

/// The largest error of any coefficient, at this row.
pub fn worst_error(flight: &Trace, row: usize) -> f64 {
    let known = flight.parameters.iter().filter(|parameter| !parameter.truth.is_empty());
    known
        .map(|parameter| (parameter.values[row] - parameter.truth[row]).abs())
        .reduce(f64::max)
        .unwrap()
}

/// The median of that error after 200 samples of plant A, with noise variances `r` and `q`.
pub fn final_error(r: f64, q: f64, changes: &str) -> f64 {
    let noise = format!("sensors.noise={} aircraft.process_noise={}", r.sqrt(), q.sqrt());
    median(&flights("kemp-a", &format!("{noise} {changes}"), 21), |flight| worst_error(flight, 200))
}

/// Plant A in each of the thesis's noisy cases.
pub fn noise() -> String {
    let cases = [(0.005, 0.0), (0.01, 0.0), (0.0, 0.01), (0.0, 0.1), (0.005, 0.005), (0.01, 0.01)];
    let row = |(r, q)| {
        let methods =
            ["estimator.plid.correct_bias=false", "", "estimator.kind=rml estimator.rml.memory=0"];
        let [plain, corrected, rml] = methods.map(|changes| final_error(r, q, changes));
        format!("{r} | {q} | {plain:.3} | {corrected:.3} | {rml:.3}")
    };
    table("r | q | PLID as published | With the bias correction | RML", cases.map(row))
}

/// Plant F's jump to unstable poles.
pub fn control() -> String {
    let slow = "controller.design.poles=[-22.3,-22.3,-22.3] sensors.noise=0.0707";
    let row = |(name, changes): (&str, &str)| {
        let adaptive = flight("kemp-f", changes);
        let fixed = flight("kemp-f", &format!("{changes} controller.adapt=false"));
        let end = |flight: &Trace| match &flight.departure {
            Some(departure) => format!("departs at {:.2} s", departure.time),
            None => {
                format!("recovers from a peak of {:.0}", crate::peak(&flight.channels[0].output))
            }
        };
        format!("{name} | {} | {}", end(&adaptive), end(&fixed))
    };
    let cases = [("Poles at z = 0.5, no noise", ""), ("Poles at z = 0.8, r = 0.005", slow)];
    table("Case | Adaptive | Fixed gains", cases.map(row))
}
