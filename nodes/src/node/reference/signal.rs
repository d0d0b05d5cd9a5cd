//! The reference of a rate loop: a test signal, and what an outer loop asks for on top of it.

use regain_core::{
    Invalid,
    reference::{Kind, Reference, ReferenceParameters, Table},
};
use regain_msgs::Measurement;

use super::file::read_table;
use crate::{
    node::sequence::{demand_for, reading},
    scenario::Config,
};

/// An outer loop's demand is dropped when it has been missing for this long, s.
const DEMAND_TIMEOUT: f64 = 0.5;

pub(super) struct Signal {
    own: Reference,
    demands: Vec<Demand>,
    dt: f64,
}

/// What an outer loop asks of one tracked output.
struct Demand {
    name: String,
    value: f64,
    /// The sample that last had it.
    heard: u64,
}

impl Signal {
    pub(super) fn new(config: &Config<ReferenceParameters>) -> Result<Self, Invalid> {
        let Config { shared, vehicle, own: given } = config;
        let table = match &given.file {
            Some(file) if given.kind == Kind::Csv => read_table(file.as_ref(), shared)
                .map_err(|error| Invalid::new("file", format!("cannot be used: {error}")))?,
            _ => Table::default(),
        };
        let demand = |name: &String| Demand { name: demand_for(name), value: 0.0, heard: 0 };
        Ok(Self {
            own: Reference::new(vehicle, given, table, shared.run.seed.get() as u64)?,
            demands: vehicle.aircraft().tracked().iter().map(demand).collect(),
            dt: vehicle.dt(),
        })
    }

    pub(super) fn adopt(&mut self, mut fresh: Self) {
        fresh.own.continue_from(&self.own);
        self.own = fresh.own;
    }

    /// For each tracked output, before the prefilter and after it.
    pub(super) fn answer(
        &mut self,
        measurement: &Measurement,
    ) -> (impl Iterator<Item = f64>, impl Iterator<Item = f64>) {
        self.demands.iter_mut().for_each(|demand| demand.hear(measurement, self.dt));
        let (raw, value) = self.own.at(measurement.sample);
        (steered(raw, &self.demands), steered(value, &self.demands))
    }
}

impl Demand {
    fn hear(&mut self, measurement: &Measurement, dt: f64) {
        let silence = measurement.sample.abs_diff(self.heard) as f64 * dt;
        match reading(measurement, &self.name).filter(|value| value.is_finite()) {
            Some(value) => (self.value, self.heard) = (value, measurement.sample),
            None if silence > DEMAND_TIMEOUT => self.value = 0.0,
            None => {}
        }
    }
}

fn steered(own: &[f64], demands: &[Demand]) -> impl Iterator<Item = f64> {
    own.iter().zip(demands).map(|(own, demand)| own + demand.value)
}
