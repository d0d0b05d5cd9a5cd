//! Theorem 1 over the last few samples only (Huang 2001, section 7.2.2).
//!
//! Each sample, the filter starts again from the prior and runs through the window. A fault is
//! fully seen one window after it happens; a longer window is slower and less noisy.
//!
//! The run is not made sample by sample. The window is kept as three [`Stretch`]es, which give the
//! same estimate at a cost that does not grow with its length.

use super::{
    Estimate, EstimatorParameters, Hold, Method, Observation,
    calibrated::{Healthy, Refit},
    gain_filter::{GainFilter, Record},
    noise::Process,
};
use crate::{
    Invalid,
    math::{Complex, linear::poles, sliding::Sliding, stretch::Stretch},
    model::Vehicle,
    parameter::Count,
    parameters,
};

parameters! {
    /// The moving window.
    pub struct WindowParameters {
        /// Its length, in sample intervals.
        length: Count<2, 2000> = Count::of(30),
    }
}

/// Below this length, refiltering is as quick.
const SHORTEST_SUMMED: usize = 8;
/// The aircraft's free motion may grow this much over a summed window, at a cost of six digits.
const MOST_GROWTH: f64 = 1e3;

/// The window that is quickest for this aircraft.
pub(super) fn new(
    vehicle: &Vehicle,
    given: &EstimatorParameters,
) -> Result<Box<dyn Refit>, Invalid> {
    let (aircraft, length) = (&vehicle.aircraft, given.window.length.get());
    let is_tame = |pole: &Complex| libm::pow(pole.norm_sqr(), length as f64 / 2.0) <= MOST_GROWTH;
    let summed = length >= SHORTEST_SUMMED
        && poles(&aircraft.sampled(vehicle.dt).0).is_some_and(|poles| poles.iter().all(is_tame));
    let (n, m) = aircraft.size();
    Ok(match n + m {
        ..=3 => Box::new(Window::<3>::new(vehicle, given, summed)?),
        4..=6 => Box::new(Window::<6>::new(vehicle, given, summed)?),
        size => Box::new(Window::<12>::new(vehicle, given, summed && size <= 12)?),
    })
}

/// `D` is at least the number of states and gains.
pub(super) struct Window<const D: usize> {
    filter: GainFilter,
    /// A ring of one more sample than the window has intervals.
    records: Vec<Record>,
    /// Samples since the last gap.
    seen: usize,
    /// All from the second sample's measurement up to the last one's; `None` to refilter that.
    between: Option<Sliding<Stretch<D>>>,
}

impl<const D: usize> Window<D> {
    pub(super) fn new(
        vehicle: &Vehicle,
        given: &EstimatorParameters,
        summed: bool,
    ) -> Result<Self, Invalid> {
        let (filter, length) = (GainFilter::new(vehicle, given)?, given.window.length.get());
        let records = vec![filter.blank_record(); length + 1];
        Ok(Self { filter, records, seen: 0, between: summed.then(|| Sliding::new(length - 1)) })
    }
}

impl<const D: usize> Refit for Window<D> {
    fn expect_rough_air(&mut self, healthy: &Healthy) {
        self.filter.air = healthy.air();
    }

    fn refit(&mut self, healthy: &Healthy) {
        self.filter.refit(healthy);
    }
}

impl<const D: usize> Method for Window<D> {
    fn update(&mut self, observation: &Observation, estimate: &mut Estimate) -> Result<(), Hold> {
        observation.outside_gap()?;
        let Self { filter, records, seen, between } = self;
        let size = records.len();
        filter.fill(&mut records[*seen % size], observation.outputs, observation.surfaces);
        *seen += 1;
        let (record, last) = (|place: usize| &records[(*seen + place) % size], size - 1);
        if let Some(between) = between.as_mut().filter(|_| *seen > 1) {
            between.push(filter.stretch(record(last - 1), record(last)), Stretch::then);
        }
        if *seen < size {
            return Err(Hold::Starting);
        }
        filter.forget_gains();
        filter.begin(record(0))?;
        if let Some(parts) = between.as_ref().and_then(Sliding::parts) {
            filter.predict(record(1));
            parts.for_each(|part| part.carry(&mut filter.kalman));
        } else {
            (1..last).try_for_each(|place| filter.step(record(place)))?;
            filter.predict(record(last));
        }
        filter.measure_newest(record(last))?;
        filter.report(estimate);
        Ok(())
    }

    fn skip(&mut self) {
        self.seen = 0;
        self.between.iter_mut().for_each(Sliding::clear);
    }

    fn restart(&mut self) {
        self.skip();
        self.filter.air.iter_mut().for_each(Process::restart);
    }

    fn has_state(&self) -> bool {
        true
    }
}
