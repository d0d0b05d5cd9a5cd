//! The loop in real time, with the estimator, smoother and controller across a simulated link.

use std::{collections::VecDeque, time::Duration};

use rand_chacha::{
    ChaCha8Rng,
    rand_core::{Rng, SeedableRng},
};
use regain_msgs::{Message, Topic, Truth};
use regain_nodes::{
    executor::Executor,
    node::{Controller, Estimator, Plant, Reference, Smoother},
};

use crate::{median, rms_difference, scenario, table};

const FAULT: usize = 800;
const STEP: Duration = Duration::from_millis(1);

/// The tracking error of `f16` in deg/s, or infinity for a departure.
fn tracking_error(loss: f64, round_trip: u64, seed: u64) -> f64 {
    let scenario = scenario("f16", &format!("run.mode=real-time run.seed={seed}"));
    let mut hosts = [Executor::default(), Executor::default()];
    hosts[0].add(scenario.build::<Plant>().unwrap());
    hosts[0].add(scenario.build::<Reference>().unwrap());
    hosts[1].add(scenario.build::<Estimator>().unwrap());
    hosts[1].add(scenario.build::<Smoother>().unwrap());
    hosts[1].add(scenario.build::<Controller>().unwrap());
    let sent = [&[Topic::Measurement, Topic::Reference][..], &[Topic::Command]];
    let (mut now, mut chance) = (Duration::ZERO, ChaCha8Rng::seed_from_u64(seed));
    let mut wires: [VecDeque<(Duration, Message)>; 2] = Default::default();
    let (mut output, mut reference, mut departed) = (Vec::new(), Vec::new(), false);
    while !hosts[0].is_finished() {
        for here in [0, 1] {
            let due = wires[here].partition_point(|(arrives, _)| *arrives <= now);
            let come: Vec<_> = wires[here].drain(..due).map(|(_, message)| message).collect();
            hosts[here].turn(now, come, |message| {
                match message {
                    Message::Truth(truth) if truth.sample == output.len() as u64 => {
                        output.push(truth.output[0]);
                        departed |= truth.status == Truth::DEPARTED;
                    }
                    Message::Reference(new) if new.sample == reference.len() as u64 => {
                        reference.push(new.value[0])
                    }
                    _ => {}
                }
                if sent[here].contains(&message.topic())
                    && f64::from(chance.next_u32()) >= loss * f64::from(u32::MAX)
                {
                    wires[1 - here]
                        .push_back((now + Duration::from_millis(round_trip / 2), message.clone()));
                }
            });
        }
        now += STEP;
    }
    if departed {
        f64::INFINITY
    } else {
        rms_difference(&output[FAULT..], &reference[FAULT..]).to_degrees()
    }
}

/// Tracking error against loss and delay.
pub(crate) fn limits() -> String {
    let row = |loss: f64| {
        let cell =
            |round_trip| match median(&[1, 2, 3], |&seed| tracking_error(loss, round_trip, seed)) {
                f64::INFINITY => "departs".into(),
                error => format!("{error:.1}"),
            };
        format!("{:.0}% | {}", 100.0 * loss, [0, 20, 40, 60, 80].map(cell).join(" | "))
    };
    table(
        "Loss each way | 0 ms | 20 ms | 40 ms | 60 ms | 80 ms",
        [0.0, 0.1, 0.3, 0.5, 0.7].map(row),
    )
}
