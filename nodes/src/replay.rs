//! Feeds a recording to the estimator, the smoother and the controller, on one thread.
//!
//! This is open loop: the aircraft does what it did, whatever the controller now commands.

use std::{collections::VecDeque, time::Duration};

use regain_core::Invalid;
use regain_logs::bag::{Frame, Recording};
use regain_msgs::{Message, Reference, Topic};

use crate::{
    Scenario, ScenarioError,
    executor::Executor,
    node::{Controller, Estimator, Smoother},
};

/// A recording with no scenario has its rate measured over this many samples at its start.
const TIMED_SAMPLES: usize = 500;
/// Stamps are compared this many samples apart, which evens out a live loop's jitter.
const TIMED_SPAN: usize = 20;
/// The share by which a rate that is measured so may differ from the scenario's.
const RATE_TOLERANCE: f64 = 0.02;

/// The frames of a recording whose rate is the scenario's. At any other rate the aircraft would
/// seem to answer too fast or too slowly, which reads as a change of gain.
pub struct Playback {
    ahead: VecDeque<Frame>,
    recording: Recording,
}

impl Playback {
    /// Refuses a `scenario` of another rate than `recording`.
    pub fn new(mut recording: Recording, scenario: &Scenario) -> Result<Self, ScenarioError> {
        let ahead: VecDeque<_> = recording.by_ref().take(TIMED_SAMPLES).collect();
        let flown = recording.scenario().and_then(|text| Scenario::parse("", text.into()).ok());
        let stated = flown.and_then(|flown| Some((flown.shared().ok()?.run.rate.get(), 0.0)));
        let ours = scenario.shared()?.run.rate.get();
        match stated.or_else(|| Some((rate_by_stamps(&ahead)?, RATE_TOLERANCE))) {
            Some((rate, tolerance)) if (ours - rate).abs() > tolerance * rate => {
                let problem = format!(
                    "is {ours} Hz, and the recording was made at {rate} Hz; set run.rate={rate}"
                );
                Err(scenario.blame("", &Invalid::new("run.rate", problem)))
            }
            _ => Ok(Self { ahead, recording }),
        }
    }

    /// What is wrong with the part that has been read.
    pub fn warnings(&self) -> Vec<String> {
        self.recording.warnings()
    }
}

impl Iterator for Playback {
    type Item = Frame;

    fn next(&mut self) -> Option<Frame> {
        self.ahead.pop_front().or_else(|| self.recording.next())
    }
}

/// The median rate of the measurements, to 0.1 Hz. `None` if their stamps do not advance.
fn rate_by_stamps(frames: &VecDeque<Frame>) -> Option<f64> {
    let measurements: Vec<_> = frames.iter().filter_map(|f| f.on(Topic::Measurement)).collect();
    let span = TIMED_SPAN.min(measurements.len() / 2);
    let rate = |(early, late): (&&Message, &&Message)| {
        let time = Duration::from(late.header().stamp).checked_sub(early.header().stamp.into())?;
        let rate = late.sample().checked_sub(early.sample())? as f64 / time.as_secs_f64();
        rate.is_normal().then_some(rate)
    };
    let mut rates: Vec<_> =
        measurements.iter().zip(&measurements[span..]).filter_map(rate).collect();
    rates.sort_by(f64::total_cmp);
    rates.get(rates.len() / 2).map(|rate| (10.0 * rate).round() / 10.0)
}

/// What came from outside those nodes at one sample.
#[derive(Debug, Default)]
pub(crate) struct Inputs {
    truth: Option<Message>,
    measurement: Option<Message>,
    reference: Reference,
}

impl Inputs {
    pub(crate) fn advance(&mut self, frame: &Frame) {
        self.truth = frame.on(Topic::Truth).cloned();
        self.measurement = frame.on(Topic::Measurement).cloned();
        match (frame.on(Topic::Reference), &self.measurement) {
            (Some(Message::Reference(reference)), _) => self.reference = reference.clone(),
            // Where it was not recorded the last one stands, as it would in flight.
            (_, Some(now)) => {
                (self.reference.header, self.reference.sample) =
                    (now.header().clone(), now.sample())
            }
            _ => {}
        }
    }

    pub(crate) fn sample(&self) -> Option<u64> {
        self.measurement.as_ref().map(Message::sample)
    }

    pub(crate) fn messages(&self) -> impl Iterator<Item = Message> {
        let reference = Message::Reference(self.reference.clone());
        self.truth.iter().chain(&self.measurement).cloned().chain([reference])
    }
}

/// The three nodes, ready for a recording's frames.
pub struct Replay {
    nodes: Executor,
    inputs: Inputs,
}

impl Replay {
    /// Builds the nodes of `scenario`.
    pub fn new(scenario: &Scenario) -> Result<Self, ScenarioError> {
        let mut nodes = Executor::default();
        nodes.add(scenario.build::<Estimator>()?);
        nodes.add(scenario.build::<Smoother>()?);
        nodes.add(scenario.build::<Controller>()?);
        Ok(Self { nodes, inputs: Inputs::default() })
    }

    /// Gives them the inputs in `frame`, and shows `observe` those and every answer.
    pub fn step(&mut self, frame: &Frame, observe: impl FnMut(&Message)) {
        self.inputs.advance(frame);
        self.nodes.turn(Duration::ZERO, self.inputs.messages(), observe);
    }
}
