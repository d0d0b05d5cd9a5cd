//! The protocol between the nodes, with messages lost, late and wrong.

use regain_msgs::{Command, Estimate};

use super::*;
use crate::{Scenario, embedded};

/// A node that hears only the messages that `passes` lets through.
struct Filtered<F> {
    node: Box<dyn Node>,
    passes: F,
}

impl<F: FnMut(&Message, Duration) -> bool> Node for Filtered<F> {
    fn hears(&self) -> &'static [Topic] {
        self.node.hears()
    }

    fn receive(&mut self, message: &Message, now: Duration, out: &mut Vec<Message>) {
        if (self.passes)(message, now) {
            self.node.receive(message, now, out);
        }
    }

    fn wake_at(&self) -> Option<Duration> {
        self.node.wake_at()
    }

    fn tick(&mut self, now: Duration, out: &mut Vec<Message>) {
        self.node.tick(now, out);
    }

    fn is_finished(&self) -> bool {
        self.node.is_finished()
    }

    fn health(&self) -> Health {
        self.node.health()
    }
}

fn short(changes: &[&str]) -> Scenario {
    let scenario = Scenario::load("f16").unwrap().with(["run.duration=3", "plant.fault.time=1"]);
    scenario.unwrap().with(changes).unwrap()
}

/// Each sample's command, when node `i` hears only what `passes(i)` lets through.
fn commands<F>(scenario: &Scenario, passes: impl Fn(usize) -> F) -> Vec<(Vec<f64>, Vec<f64>)>
where
    F: FnMut(&Message, Duration) -> bool + 'static,
{
    let filter = |(i, node)| Box::new(Filtered { node, passes: passes(i) }) as Box<dyn Node>;
    let mut executor = embedded::start(scenario).unwrap();
    executor.nodes = executor.nodes.into_iter().enumerate().map(filter).collect();
    let mut commands = Vec::new();
    executor.race(|message| {
        if let Message::Command(Command { sample, value, gain, .. }) = message
            && *sample == commands.len() as u64
        {
            commands.push((value.clone(), gain.clone()));
        }
    });
    assert_eq!(commands.len(), 301);
    commands
}

fn undisturbed(scenario: &Scenario) -> Vec<(Vec<f64>, Vec<f64>)> {
    commands(scenario, |_| |_: &Message, _| true)
}

#[test]
fn lockstep_is_the_same_flight_whichever_node_starts_late() {
    let scenario = short(&[]);
    for late in 0..5 {
        let passes = |i| move |_: &Message, now| i != late || now > Duration::from_secs(2);
        assert_eq!(commands(&scenario, passes), undisturbed(&scenario));
    }
}

#[test]
fn lockstep_is_the_same_flight_when_messages_are_lost() {
    for scenario in [short(&[]), short(&["estimator.kind=oracle"])] {
        let passes = |i| {
            let mut count = 0;
            move |_: &Message, _| {
                count += 1;
                count % [7, 11, 13, 17, 19][i] != 0
            }
        };
        assert_eq!(commands(&scenario, passes), undisturbed(&scenario));
    }
}

#[test]
fn real_time_with_no_delay_is_the_same_flight_as_lockstep() {
    assert_eq!(undisturbed(&short(&["run.mode=real-time"])), undisturbed(&short(&[])));
}

#[test]
fn in_real_time_the_controller_does_not_wait_for_a_silent_estimator() {
    let deaf = |i| move |_: &Message, _| i != 2;
    let fixed = undisturbed(&short(&["controller.adapt=false"]));
    assert_eq!(commands(&short(&["run.mode=real-time"]), deaf), fixed);
}

#[test]
fn a_new_plant_starts_a_new_flight_for_every_node() {
    let scenario = short(&[]);
    let mut executor = embedded::start(&scenario).unwrap();
    let (mut first, mut second) = (Vec::new(), Vec::new());
    executor.race(|message| first.push(message.clone()));
    executor.nodes[0] = Box::new(scenario.build::<Plant>().unwrap());
    executor.race(|message| second.push(message.clone()));
    assert!(first == second);
}

#[test]
fn only_the_oracle_hears_the_truth() {
    for (kind, _) in regain_core::estimate::Kind::ALL {
        let scenario = match *kind {
            "surfaces" => Scenario::load("mission").unwrap(),
            _ => short(&[&format!("estimator.kind={kind}")]),
        };
        let nodes = embedded::start(&scenario).unwrap().nodes;
        let listeners = nodes.iter().filter(|node| node.hears().contains(&Topic::Truth)).count();
        assert_eq!(listeners, usize::from(*kind == "oracle"));
    }
}

#[test]
fn the_smoother_holds_its_gain_through_a_malformed_estimate() {
    let mut smoother = short(&["smoother.kind=none"]).build::<Smoother>().unwrap();
    let offers = [
        (vec![0.5], 0.1),
        (vec![f64::NAN], 0.1),
        (vec![], 0.1),
        (vec![1e9], 0.1),
        (vec![0.9], -1.0),
    ];
    for (sample, (gain, sigma)) in (0..).zip(offers) {
        let estimate =
            Estimate { sample, valid: true, gain, gain_sigma: vec![sigma], ..Default::default() };
        let mut out = Vec::new();
        smoother.receive(&Message::Estimate(estimate), Duration::ZERO, &mut out);
        let [Message::Smoothed(smoothed)] = &out[..] else { panic!("{out:?}") };
        assert_eq!((smoothed.valid, &smoothed.gain), (sample == 0, &vec![0.5]));
    }
}

#[test]
fn a_controller_that_joins_a_flight_starts_from_its_command_and_its_gain() {
    let scenario = Scenario::load("uav").unwrap().with(["run.duration=22"]).unwrap();
    let mut inputs = Vec::new();
    embedded::fly(&scenario, |message| {
        inputs.extend((message.sample() >= 2150).then(|| message.clone()))
    })
    .unwrap();
    let (mut controller, mut out) = (scenario.build::<Controller>().unwrap(), Vec::new());
    inputs.iter().for_each(|message| controller.receive(message, Duration::ZERO, &mut out));
    let applied = inputs.iter().find_map(|message| match message {
        Message::Measurement(measurement) => Some(measurement.command[0]),
        _ => None,
    });
    let Message::Command(first) = &out[0] else { panic!("{:?}", out[0]) };
    assert!(
        (first.value[0] - applied.unwrap()).abs() < 1e-12 && (first.gain[0] - 0.5).abs() < 0.05
    );
}

#[test]
fn in_real_time_the_controller_lets_go_of_a_dead_references_last_value() {
    let scenario = short(&["run.mode=real-time", "reference.kind=step", "plant.fault=null"]);
    let (mut executor, mut targets) = (embedded::start(&scenario).unwrap(), Vec::new());
    let node = executor.nodes.remove(1);
    executor.add(Filtered { node, passes: |message: &Message, _| message.sample() < 150 });
    executor.race(|message| {
        if let Message::Command(command) = message {
            targets.push(command.target[0].abs());
        }
    });
    assert!(targets[190] > 0.01 && targets[299] < 0.02 * targets[190], "{targets:?}");
}

/// The `uav`'s last estimate, 16 s after `change` has befallen its estimator and 20 s after a loss.
fn gain_after(kind: &str, gain: f64, change: impl Fn(&mut Estimator, Estimator)) -> f64 {
    let changes = [format!("plant.fault.gain={gain}"), format!("estimator.kind={kind}")];
    let scenario = Scenario::load("uav").unwrap().with(changes).unwrap();
    let (mut estimator, mut out) = (scenario.build::<Estimator>().unwrap(), Vec::new());
    embedded::fly(&scenario, |message| {
        if matches!(message, Message::Measurement(_)) && message.sample() == 2400 {
            change(&mut estimator, scenario.build().unwrap());
        }
        if estimator.hears().contains(&message.topic()) {
            estimator.receive(message, Duration::ZERO, &mut out);
        }
    })
    .unwrap();
    let Some(Message::Estimate(last)) = out.last() else { panic!() };
    last.gain[0]
}

#[test]
fn an_estimator_that_is_restarted_or_changed_counts_on_from_the_gain_so_far() {
    let others = ["ekf", "plid", "window"].map(|kind| (kind, 0.5));
    for (kind, gain) in [1.0, 0.7, 0.5, 0.3].map(|gain| ("bank", gain)).into_iter().chain(others) {
        let restarted = gain_after(kind, gain, |old, fresh| *old = fresh);
        let found = [restarted, gain_after(kind, gain, Estimator::adopt)];
        assert!(found.iter().all(|found| (found / gain - 1.0).abs() < 0.12), "{kind}: {found:?}");
    }
}
