//! The two yardsticks: an estimator that is told the truth, and one that says nothing.

use super::{Estimate, Hold, Method, Observation};

pub(super) struct Oracle;

impl Method for Oracle {
    fn update(&mut self, observation: &Observation, estimate: &mut Estimate) -> Result<(), Hold> {
        if observation.truth.len() != estimate.gain.len() {
            return Err(Hold::Starting);
        }
        estimate.gain.copy_from_slice(observation.truth);
        estimate.gain_sigma.fill(0.0);
        Ok(())
    }

    fn knows_airspeed(&self) -> bool {
        true
    }
}

pub(super) struct Nothing;

impl Method for Nothing {
    fn update(&mut self, _: &Observation, _: &mut Estimate) -> Result<(), Hold> {
        Err(Hold::Off)
    }
}
