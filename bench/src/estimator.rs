//! One estimator on one recorded flight: what it was given, what it said, and how long it took.

use regain_core::{estimate::Estimator, model::Sample};
use regain_msgs::{Measurement, Message};
use regain_nodes::node;
use regain_studies::scenario;
use serde_json::{Value, json};

use crate::timing::seconds;

/// These first samples are not timed, so that every window is full and every hypothesis born.
const WARM_UP: usize = 400;

/// The flight is the scenario's own for 16 s, so `changes` to the estimator do not alter it.
pub(crate) fn run(name: &str, changes: &str) -> Value {
    let mut flight = Vec::new();
    regain_nodes::fly(&scenario(name, "run.duration=16"), |message| {
        if let Message::Measurement(measurement) = message {
            flight.push(measurement.clone());
        }
    })
    .unwrap();
    let config = scenario(name, changes).config::<node::Estimator>().unwrap();
    let fresh = || Estimator::new(&config.vehicle, &config.own).unwrap();
    let feed = |estimator: &mut Estimator, measurements: &[Measurement]| {
        for Measurement { values, command, surface, .. } in measurements {
            let mut sample = Sample::new(values, command);
            sample.surface = surface;
            _ = estimator.update(&sample);
        }
    };

    let mut estimator = fresh();
    let mut said = |measurement| {
        feed(&mut estimator, measurement);
        let e = estimator.estimate();
        [&e.gain[..], &e.gain_sigma, &e.state, &e.parameters, &e.parameter_sigmas].concat()
    };
    let estimates: Vec<_> = flight.chunks(1).map(&mut said).skip(WARM_UP).collect();

    let (first, rest) = flight.split_at(WARM_UP);
    let warm = || {
        let mut estimator = fresh();
        feed(&mut estimator, first);
        estimator
    };
    json!({
        "shared": config.shared,
        "estimator": config.own,
        "parameter_names": estimator.parameter_names(),
        "flight": flight,
        "estimates": estimates,
        "seconds": seconds(warm, |estimator| feed(estimator, rest)) / rest.len() as f64,
    })
}
