//! Runs all five nodes on one thread, as fast as they will go, on a clock that jumps from one
//! event to the next.

use regain_msgs::Message;

use crate::{
    Scenario, ScenarioError,
    executor::Executor,
    node::{Build, NotStarted},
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
    let mut executor = start(&scenario.with(unpaced)?)?;
    executor.race(observe);
    executor.stop().map_err(FlightError::Simulator)
}

pub(crate) fn start(scenario: &Scenario) -> Result<Executor, FlightError> {
    let (mut plant, reference, estimator, smoother, controller) = scenario.nodes()?;
    plant.start(scenario, "").map_err(|error| match error {
        NotStarted::Input(error) => FlightError::Scenario(error),
        NotStarted::System(problem) => FlightError::Simulator(problem),
    })?;
    let mut executor = Executor::default();
    executor.add(plant);
    executor.add(reference);
    executor.add(estimator);
    executor.add(smoother);
    executor.add(controller);
    Ok(executor)
}
