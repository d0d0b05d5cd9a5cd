//! A mission that has had its fault gets home through a restart of a node, or a gap in the readings.

use regain_msgs::{Measurement, Truth};

use super::*;
use crate::embedded;

/// The samples of the fault, and of a mishap ten seconds after it.
const FAULT: u64 = 3000;
const LATER: u64 = 3500;

fn mission(changes: &[&str]) -> Scenario {
    let changes = ["plant.fault.time=60", "run.rate=50", "run.speed=0"].iter().chain(changes);
    Scenario::load("mission").unwrap().with(changes).unwrap()
}

/// Every message of a flight that must get home. Each measurement goes first to `meddle`, with the
/// reference, estimator, smoother and controller.
fn fly_home(
    scenario: &Scenario,
    mut meddle: impl FnMut(&mut Measurement, &mut [Box<dyn Node>]),
) -> Vec<Message> {
    let mut others = embedded::start(scenario).unwrap();
    let (mut plant, mut sent, mut log) = (others.nodes.remove(0), Vec::new(), Vec::new());
    plant.tick(Duration::ZERO, &mut sent);
    while let Some(Message::Measurement(measurement)) = sent.last_mut() {
        meddle(measurement, &mut others.nodes);
        others.turn(Duration::ZERO, sent.drain(..), |message| log.push(message.clone()));
        let command = log.iter().rfind(|message| message.topic() == Topic::Command).unwrap();
        plant.receive(command, Duration::ZERO, &mut sent);
    }
    let end = log.iter().rfind(|message| message.topic() == Topic::Truth).unwrap();
    let is_home = matches!(end, Message::Truth(Truth { reason, .. }) if reason == Plant::HOME);
    assert!(is_home && end.sample() > LATER + 100, "{end:?}");
    let found = log.iter().find(|message| message.topic() == Topic::Finding).map(Message::sample);
    assert!(found.is_some_and(|sample| (FAULT..LATER).contains(&sample)), "found at {found:?}");
    log
}

fn fly_home_restarting<N: Build + 'static>(scenario: &Scenario, place: usize) -> Vec<Message> {
    fly_home(scenario, |measurement, nodes| {
        if measurement.sample == LATER {
            nodes[place] = Box::new(scenario.build::<N>().unwrap());
        }
    })
}

#[test]
fn gets_home_with_a_restarted_estimator() {
    let log = fly_home_restarting::<Estimator>(&mission(&[]), 1);
    let least_gain_from = |sample| {
        log.iter().find_map(|message| match message {
            Message::Estimate(it) if it.valid && it.sample >= sample => {
                it.gain.iter().copied().reduce(f64::min)
            }
            _ => None,
        })
    };
    let [before, after] = [LATER - 1, LATER].map(|sample| least_gain_from(sample).unwrap());
    assert!(before < 0.75 && (after - before).abs() < 0.15, "from {before} to {after}");
}

#[test]
fn a_restarted_controller_reconfigures_and_turns_back_again() {
    let log = fly_home_restarting::<Controller>(&mission(&[]), 3);
    let command = log.iter().find(|it| it.topic() == Topic::Command && it.sample() == LATER + 100);
    let Some(Message::Command(command)) = command else { panic!() };
    let is_reconfigured = command.gain.iter().any(|&gain| gain < 0.75);
    assert!(is_reconfigured && command.target[..2] == [0.0; 2], "{command:?}");
}

#[test]
fn gets_home_with_the_estimator_and_then_the_controller_restarted() {
    let scenario = mission(&[]);
    fly_home(&scenario, |measurement, nodes| match measurement.sample.checked_sub(LATER) {
        Some(0) => nodes[1] = Box::new(scenario.build::<Estimator>().unwrap()),
        Some(100) => nodes[3] = Box::new(scenario.build::<Controller>().unwrap()),
        _ => {}
    });
}

#[test]
fn a_restarted_reference_carries_on_along_the_route() {
    // A controller that has turned back would take no notice of it.
    let scenario = mission(&["controller.mission.turn_back=false"]);
    let waypoints = |log: Vec<Message>| {
        let waypoint =
            |message| if let Message::Reference(it) = message { Some(it.raw) } else { None };
        let mut waypoints: Vec<_> = log.into_iter().filter_map(waypoint).collect();
        waypoints.dedup();
        waypoints
    };
    let restarted = fly_home_restarting::<Reference>(&scenario, 0);
    assert_eq!(waypoints(restarted), waypoints(fly_home(&scenario, |_, _| {})));
}

#[test]
fn gets_home_through_ten_blank_samples() {
    for start in [FAULT + 2, LATER] {
        fly_home(&mission(&[]), |measurement, _| {
            if (start..start + 10).contains(&measurement.sample) {
                measurement.values.fill(f64::NAN);
            }
        });
    }
}

#[test]
fn a_controller_that_makes_for_home_at_the_start_has_not_got_there() {
    let (mut plant, mut sent) = (mission(&[]).build::<Plant>().unwrap(), Vec::new());
    plant.tick(Duration::ZERO, &mut sent);
    for sample in 0..10 {
        let (value, target) = (vec![0.0; 5], vec![0.0, 0.0, 100.0, 25.0]);
        let command = regain_msgs::Command { sample, value, target, ..Default::default() };
        plant.receive(&Message::Command(command), Duration::ZERO, &mut sent);
    }
    assert_eq!(sent.last().map(Message::sample), Some(10));
}
