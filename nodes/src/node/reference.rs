//! The reference node. Its clock is the measurement's sample number, so it keeps step with the
//! plant in any mode and on any machine.

use std::time::Duration;

use regain_core::{
    Invalid,
    reference::{self, Kind, ReferenceParameters, Table},
    route::Route,
};
use regain_msgs::{Message, Topic};

use super::{
    Build, Health, Node,
    reference_file::read_table,
    sequence::{Order, Sequence, demand_for, reading},
};
use crate::scenario::Config;

/// An outer loop's demand is dropped when it has been missing for this long, s.
const DEMAND_TIMEOUT: f64 = 0.5;

/// What an outer loop asks of one tracked output.
struct Demand {
    name: String,
    value: f64,
    /// The sample that last had it.
    heard: u64,
}

/// Hears `measurement` for its sample number, any `demand.NAME`, and on a mission the position;
/// publishes `reference`.
pub struct Reference {
    signal: reference::Reference,
    /// On a mission, which has no signal: the route, and where the aircraft was last known to be.
    route: Option<(Route, Option<[f64; 2]>)>,
    kind: Kind,
    demands: Vec<Demand>,
    dt: f64,
    sequence: Sequence,
}

impl Node for Reference {
    fn hears(&self) -> &'static [Topic] {
        &[Topic::Measurement]
    }

    fn receive(&mut self, message: &Message, _: Duration, out: &mut Vec<Message>) {
        let Message::Measurement(measurement) = message else { return };
        let order = self.sequence.advance(measurement.sample);
        if let Some((route, known)) = &mut self.route {
            let read = |name| reading(measurement, name).filter(|value| value.is_finite());
            let position = read("north").zip(read("east")).map(Into::into);
            if known.is_none() || order == Order::Restart {
                route.restart(position.filter(|_| measurement.sample > 0));
                *known = None;
            }
            *known = position.or(*known);
            return out.push(Message::Reference(regain_msgs::Reference {
                header: measurement.header.clone(),
                sample: measurement.sample,
                value: route.aim(known.unwrap_or_default()).values().into(),
                raw: route.waypoint().values().into(),
            }));
        }
        let (raw, value) = self.signal.at(measurement.sample);
        for demand in &mut self.demands {
            match reading(measurement, &demand.name).filter(|value| value.is_finite()) {
                Some(value) => (demand.value, demand.heard) = (value, measurement.sample),
                None if measurement.sample.abs_diff(demand.heard) as f64 * self.dt
                    > DEMAND_TIMEOUT =>
                {
                    demand.value = 0.0;
                }
                None => {}
            }
        }
        let steered = |(&own, demand): (&f64, &Demand)| own + demand.value;
        out.push(Message::Reference(regain_msgs::Reference {
            header: measurement.header.clone(),
            sample: measurement.sample,
            value: value.iter().zip(&self.demands).map(steered).collect(),
            raw: raw.iter().zip(&self.demands).map(steered).collect(),
        }));
    }

    fn health(&self) -> Health {
        self.sequence.describe(Health::fine(self.kind.name()))
    }
}

impl Build for Reference {
    const NAME: &str = "reference";
    const PUBLISHES: &[Topic] = &[Topic::Reference];
    type Parameters = ReferenceParameters;

    fn new(config: &Config<ReferenceParameters>) -> Result<Self, Invalid> {
        let given = &config.own;
        let table = match &given.file {
            Some(file) if given.kind == Kind::Csv => read_table(file.as_ref(), &config.shared)
                .map_err(|error| Invalid::new("file", format!("cannot be used: {error}")))?,
            _ => Table::default(),
        };
        let seed = config.shared.run.seed.get() as u64;
        let signal = reference::Reference::new(&config.vehicle, given, table, seed)?;
        let demands = config
            .vehicle
            .aircraft()
            .tracked()
            .iter()
            .map(|name| Demand { name: demand_for(name), value: 0.0, heard: 0 })
            .collect();
        let route = config.vehicle.airframe().map(|airframe| Route::new(airframe, &given.route));
        Ok(Self {
            signal,
            route: route.transpose()?.map(|route| (route, None)),
            kind: given.kind,
            demands,
            dt: config.vehicle.dt(),
            sequence: Sequence::default(),
        })
    }

    fn adopt(&mut self, mut fresh: Self) {
        fresh.signal.continue_from(&self.signal);
        if let (Some((route, _)), Some((mut fresh, _))) = (&mut self.route, fresh.route) {
            fresh.continue_from(route);
            *route = fresh;
        }
        (self.signal, self.kind) = (fresh.signal, fresh.kind);
    }
}
