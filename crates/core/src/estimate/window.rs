//! Theorem 1 over the last few samples only (Huang 2001, section 7.2.2).
//!
//! Each sample, the filter starts again from the prior and runs through the window. A fault is
//! fully seen one window after it happens; a longer window is slower and less noisy.

use super::{
    Estimate, EstimatorParameters, Hold, Method, Observation,
    gain_filter::{GainFilter, Record},
};
use crate::{Invalid, model::Vehicle, parameter::Count, parameters};

parameters! {
    /// The moving window.
    pub struct WindowParameters {
        /// Its length, in sample intervals.
        length: Count<2, 2000> = Count::of(30),
    }
}

pub(super) struct Window {
    filter: GainFilter,
    /// A ring of one more sample than the window has intervals.
    records: Vec<Record>,
    /// Samples since the last gap.
    seen: usize,
}

impl Window {
    pub(super) fn new(vehicle: &Vehicle, given: &EstimatorParameters) -> Result<Self, Invalid> {
        let filter = GainFilter::new(vehicle, given)?;
        let records = vec![filter.blank_record(); given.window.length.get() + 1];
        Ok(Self { filter, records, seen: 0 })
    }
}

impl Method for Window {
    fn update(&mut self, observation: &Observation, estimate: &mut Estimate) -> Result<(), Hold> {
        let size = self.records.len();
        let newest = &mut self.records[self.seen % size];
        self.filter.fill(newest, observation.outputs, observation.surfaces);
        self.seen += 1;
        if self.seen < size {
            return Err(Hold::Starting);
        }
        self.filter.forget_gains();
        self.filter.begin(&self.records[self.seen % size])?;
        for age in 1..size {
            self.filter.step(&self.records[(self.seen + age) % size])?;
        }
        self.filter.report(estimate);
        Ok(())
    }

    fn skip(&mut self) {
        self.seen = 0;
    }

    fn restart(&mut self) {
        self.skip();
    }

    fn has_state(&self) -> bool {
        true
    }
}
