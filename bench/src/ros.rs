//! The ROS 2 benchmarks' own nodes: a probe that times the loop, a watcher of `/diagnostics`, and
//! relays that pass samples along the loop's hops and compute nothing.

// A benchmark that cannot run is a bug in this repository, never bad input.
#![allow(clippy::unwrap_used)]

use std::{
    process::ExitCode,
    time::{Duration, Instant},
};

use futures::{FutureExt, Stream, StreamExt};
use r2r::{Node, PublisherUntyped, QosProfile, diagnostic_msgs::msg::DiagnosticArray};
use regain_msgs::{Message, Topic};
use regain_nodes::Scenario;
use serde_json::{Map, json};

const USAGE: &str = "\
Usage: regain-bench-ros probe | vehicle | watch | reference | estimator | smoother | controller
Example: regain-bench-ros smoother";

const SPIN: Duration = Duration::from_millis(50);
/// Time for DDS to find every node, after the first command.
const DISCOVERY: Duration = Duration::from_secs(2);
/// The probe rests this long after each command, so that every node has gone back to sleep.
const REST: Duration = Duration::from_millis(2);
/// Where the sample number is in a message's bytes: after the CDR header, and an empty frame's.
const SAMPLE: std::ops::Range<usize> = 20..28;

/// The bytes of every message on `topic` in the `f16` flight.
fn flown(topic: Topic) -> Vec<Vec<u8>> {
    let mut all = Vec::new();
    let keep = |message: &Message| {
        if message.topic() == topic {
            all.push(Vec::new());
            message.encode(all.last_mut().unwrap()).unwrap();
        }
    };
    regain_nodes::fly(&Scenario::load("f16").unwrap(), keep).unwrap();
    all
}

/// These two have the quality of service that Regain's nodes have in real time.
fn listen(ros: &mut Node, topic: Topic) -> impl Stream<Item = Vec<u8>> + Unpin + use<> {
    let qos = QosProfile::default().keep_last(10).best_effort();
    ros.subscribe_raw(topic.name(), topic.type_name(), qos).unwrap()
}

fn publisher(ros: &mut Node, topic: Topic) -> PublisherUntyped {
    let qos = QosProfile::default().keep_last(100);
    ros.create_publisher_untyped(topic.name(), topic.type_name(), qos).unwrap()
}

fn waiting<T>(stream: &mut (impl Stream<Item = T> + Unpin)) -> Option<T> {
    stream.next().now_or_never().flatten()
}

/// Answers each sample once it has come on all of `inputs`, with a message of the real size.
fn relay(ros: &mut Node, inputs: &[Topic], output: Topic) -> ! {
    let mut inputs: Vec<_> = inputs.iter().map(|&topic| (listen(ros, topic), None)).collect();
    let (publisher, mut answer) = (publisher(ros, output), flown(output).pop().unwrap());
    loop {
        ros.spin_once(SPIN);
        for (stream, newest) in &mut inputs {
            while let Some(bytes) = waiting(stream) {
                *newest = <[u8; 8]>::try_from(&bytes[SAMPLE]).ok();
            }
        }
        if let Some(sample) = inputs[0].1.filter(|_| inputs.iter().all(|i| i.1 == inputs[0].1)) {
            answer[SAMPLE].copy_from_slice(&sample);
            publisher.publish_raw(&answer).unwrap();
            inputs.iter_mut().for_each(|(_, newest)| *newest = None);
        }
    }
}

/// Plays the flight's measurements, and prints the seconds until each one's command. As the node
/// beside a vehicle does, it may send each one's reference too.
fn probe(ros: &mut Node, with_reference: bool) {
    let references = with_reference.then(|| publisher(ros, Topic::Reference));
    let (mut commands, publisher) =
        (listen(ros, Topic::Command), publisher(ros, Topic::Measurement));
    // A sample that goes unanswered is sent again, and its time runs on.
    let mut ask = |(measurement, reference): &(Vec<u8>, Vec<u8>)| {
        let (start, mut repeat) = (Instant::now(), Duration::ZERO);
        while waiting(&mut commands).is_none_or(|bytes| bytes[SAMPLE] != measurement[SAMPLE]) {
            if start.elapsed() >= repeat {
                publisher.publish_raw(measurement).unwrap();
                references.iter().for_each(|it| it.publish_raw(reference).unwrap());
                repeat += 2 * SPIN;
            }
            ros.spin_once(SPIN);
        }
        let seconds = start.elapsed().as_secs_f64();
        std::thread::sleep(REST);
        seconds
    };
    let flight: Vec<_> =
        flown(Topic::Measurement).into_iter().zip(flown(Topic::Reference)).collect();
    ask(&flight[0]);
    std::thread::sleep(DISCOVERY);
    println!("{}", json!(flight[1..].iter().map(ask).collect::<Vec<_>>()));
}

/// Prints a line for each node's report.
fn watch(ros: &mut Node) -> ! {
    let mut reports =
        ros.subscribe::<DiagnosticArray>("/diagnostics", QosProfile::default()).unwrap();
    loop {
        ros.spin_once(SPIN);
        for status in std::iter::from_fn(|| waiting(&mut reports)).flat_map(|array| array.status) {
            let values = status.values.into_iter().map(|pair| (pair.key, json!(pair.value)));
            println!("{}", json!([status.name, Map::from_iter(values)]));
        }
    }
}

fn main() -> ExitCode {
    let role = std::env::args().nth(1).unwrap_or_default();
    let ros = || Node::create(r2r::Context::create().unwrap(), &role, "").unwrap();
    let of_controller = [Topic::Reference, Topic::Measurement, Topic::Smoothed];
    match role.as_str() {
        "probe" | "vehicle" => probe(&mut ros(), role == "vehicle"),
        "watch" => watch(&mut ros()),
        "reference" => relay(&mut ros(), &[Topic::Measurement], Topic::Reference),
        "estimator" => relay(&mut ros(), &[Topic::Measurement], Topic::Estimate),
        "smoother" => relay(&mut ros(), &[Topic::Estimate], Topic::Smoothed),
        "controller" => relay(&mut ros(), &of_controller, Topic::Command),
        _ => {
            eprintln!("{USAGE}");
            return ExitCode::from(2);
        }
    }
    ExitCode::SUCCESS
}
