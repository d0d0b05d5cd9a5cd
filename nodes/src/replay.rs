//! Feeds a recording to the estimator, the smoother and the controller, on one thread.
//!
//! This is open loop: the aircraft does what it did, whatever the controller now commands.

use std::time::Duration;

use regain_logs::bag::Frame;
use regain_msgs::{Message, Reference, Topic};

use crate::{
    Scenario, ScenarioError,
    executor::Executor,
    node::{Controller, Estimator, Smoother},
};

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
