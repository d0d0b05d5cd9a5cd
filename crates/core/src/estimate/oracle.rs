//! The two yardsticks: an estimator that is told the truth, and one that says nothing.

use super::{Estimate, Hold, Method, Observation};
use crate::model::Vehicle;

pub(super) struct Oracle {
    offset_names: Vec<String>,
}

impl Oracle {
    pub(super) fn new(vehicle: &Vehicle) -> Self {
        Self { offset_names: vehicle.offset_names().collect() }
    }
}

impl Method for Oracle {
    fn update(&mut self, observation: &Observation, estimate: &mut Estimate) -> Result<(), Hold> {
        if observation.truth.len() != estimate.gain.len() + self.offset_names.len() {
            return Err(Hold::Starting);
        }
        let (gain, offset) = observation.truth.split_at(estimate.gain.len());
        estimate.gain.copy_from_slice(gain);
        estimate.parameters.copy_from_slice(offset);
        estimate.gain_sigma.fill(0.0);
        Ok(())
    }

    fn knows_airspeed(&self) -> bool {
        true
    }

    fn parameter_names(&self) -> Vec<String> {
        self.offset_names.clone()
    }
}

pub(super) struct Nothing;

impl Method for Nothing {
    fn update(&mut self, _: &Observation, _: &mut Estimate) -> Result<(), Hold> {
        Err(Hold::Off)
    }
}
