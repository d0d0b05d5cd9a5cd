//! Theorem 1 over every sample since the start (Huang 2001, section 7.2.1).
//!
//! Old samples never lose their weight, so after a fault the estimate only creeps from the old
//! gain towards the new one, and its standard deviation does not show the lag.

use super::{
    Estimate, EstimatorParameters, Hold, Method, Observation,
    gain_filter::{GainFilter, Record},
};
use crate::{Invalid, model::Vehicle};

pub(super) struct Expanding {
    filter: GainFilter,
    record: Record,
    running: bool,
}

impl Expanding {
    pub(super) fn new(vehicle: &Vehicle, given: &EstimatorParameters) -> Result<Self, Invalid> {
        let filter = GainFilter::new(vehicle, given)?;
        Ok(Self { record: filter.blank_record(), filter, running: false })
    }
}

impl Method for Expanding {
    fn update(&mut self, observation: &Observation, estimate: &mut Estimate) -> Result<(), Hold> {
        observation.outside_gap()?;
        self.filter.fill(&mut self.record, observation.outputs, observation.surfaces);
        let was_running = std::mem::replace(&mut self.running, true);
        if !was_running {
            self.filter.begin(&self.record)?;
            return Err(Hold::Starting);
        }
        self.filter.step(&self.record)?;
        self.filter.report(estimate);
        Ok(())
    }

    fn skip(&mut self) {
        self.running = false;
    }

    fn restart(&mut self) {
        self.skip();
        self.filter.forget_gains();
    }

    fn has_state(&self) -> bool {
        true
    }
}
