//! Runs all five nodes on one thread, as fast as they will go, on a clock that jumps from one
//! event to the next.

use std::{collections::VecDeque, time::Duration};

use regain_msgs::Message;

use crate::{
    Scenario, ScenarioError,
    node::{Controller, Estimator, Node, Plant, Reference, Smoother},
};

/// Flies `scenario` to its end, and shows `observe` every message in the order it was sent.
pub fn fly(scenario: &Scenario, observe: impl FnMut(&Message)) -> Result<(), ScenarioError> {
    // Pacing and pausing are for watching the loop on ROS. The flight is the same without them.
    let scenario = scenario.with(["run.mode=lockstep", "run.speed=0", "run.paused=false"])?;
    scenario.check()?;
    run(&mut nodes(&scenario)?, observe);
    Ok(())
}

pub(crate) fn nodes(scenario: &Scenario) -> Result<Vec<Box<dyn Node>>, ScenarioError> {
    Ok(vec![
        Box::new(scenario.build::<Plant>()?),
        Box::new(scenario.build::<Reference>()?),
        Box::new(scenario.build::<Estimator>()?),
        Box::new(scenario.build::<Smoother>()?),
        Box::new(scenario.build::<Controller>()?),
    ])
}

/// Runs until a node finishes, or none has anything left to do.
pub(crate) fn run(nodes: &mut [Box<dyn Node>], mut observe: impl FnMut(&Message)) {
    let (mut queue, mut out) = (VecDeque::new(), Vec::new());
    let mut now = Duration::ZERO;
    while !nodes.iter().any(|node| node.is_finished())
        && let Some(wake) = nodes.iter().filter_map(|node| node.wake_at()).min()
    {
        now = now.max(wake);
        nodes.iter_mut().for_each(|node| node.tick(now, &mut out));
        queue.extend(out.drain(..));
        while let Some(message) = queue.pop_front() {
            observe(&message);
            for node in nodes.iter_mut().filter(|node| node.hears().contains(&message.topic())) {
                node.receive(&message, now, &mut out);
            }
            queue.extend(out.drain(..));
        }
    }
}
