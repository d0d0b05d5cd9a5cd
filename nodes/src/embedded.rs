//! Runs all five nodes on one thread, as fast as they will go, on a clock that jumps from one
//! event to the next.

use std::{collections::VecDeque, time::Duration};

use regain_msgs::Message;

use crate::{
    Scenario, ScenarioError,
    node::{Build, Controller, Estimator, Node, Plant, Reference, Smoother},
};

/// Why a flight was not flown to its end. A departure is no error.
#[derive(Debug, Clone, PartialEq, thiserror::Error)]
#[non_exhaustive]
pub enum FlightError {
    /// It cannot be flown as it is written.
    #[error(transparent)]
    Scenario(#[from] ScenarioError),
    /// An outside simulator is missing, or has failed.
    #[error("{0}")]
    Simulator(String),
}

/// Flies `scenario` to its end, and shows `observe` every message in the order it was sent.
pub fn fly(scenario: &Scenario, mut observe: impl FnMut(&Message)) -> Result<(), FlightError> {
    fly_observed(scenario, &mut observe)
}

/// Not generic, so that it is compiled once.
fn fly_observed(scenario: &Scenario, observe: &mut dyn FnMut(&Message)) -> Result<(), FlightError> {
    // Pacing and pausing are for watching the loop on ROS. The flight is the same without them.
    let unpaced =
        ["run.mode=lockstep", "run.speed=0", "run.paused=false", "run.wait_for_recorder=false"];
    let scenario = scenario.with(unpaced)?;
    scenario.check()?;
    let mut nodes = nodes(&scenario)?;
    run(&mut nodes, observe);
    nodes.iter_mut().try_for_each(|node| node.stop()).map_err(FlightError::Simulator)
}

pub(crate) fn nodes(scenario: &Scenario) -> Result<Vec<Box<dyn Node>>, FlightError> {
    let mut plant = scenario.build::<Plant>()?;
    plant.start(scenario, "").map_err(FlightError::Simulator)?;
    Ok(vec![
        Box::new(plant),
        Box::new(scenario.build::<Reference>()?),
        Box::new(scenario.build::<Estimator>()?),
        Box::new(scenario.build::<Smoother>()?),
        Box::new(scenario.build::<Controller>()?),
    ])
}

/// Runs until a node finishes, or none has anything left to do.
pub(crate) fn run(nodes: &mut [Box<dyn Node>], mut observe: impl FnMut(&Message)) {
    let (mut post, mut now) = (Post::default(), Duration::ZERO);
    while !nodes.iter().any(|node| node.is_finished())
        && let Some(wake) = nodes.iter().filter_map(|node| node.wake_at()).min()
    {
        now = now.max(wake);
        nodes.iter_mut().for_each(|node| node.tick(now, &mut post.out));
        post.deliver(nodes, now, &mut observe);
    }
}

/// Messages on their way between nodes.
#[derive(Default)]
pub(crate) struct Post {
    pub(crate) out: Vec<Message>,
    queue: VecDeque<Message>,
}

impl Post {
    /// Delivers what is in `out`, and all that follows from it.
    pub(crate) fn deliver(
        &mut self,
        nodes: &mut [Box<dyn Node>],
        now: Duration,
        mut observe: impl FnMut(&Message),
    ) {
        self.queue.extend(self.out.drain(..));
        while let Some(message) = self.queue.pop_front() {
            observe(&message);
            for node in nodes.iter_mut().filter(|node| node.hears().contains(&message.topic())) {
                node.receive(&message, now, &mut self.out);
            }
            self.queue.extend(self.out.drain(..));
        }
    }
}
