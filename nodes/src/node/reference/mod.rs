//! The reference node. Its clock is the measurement's sample number, so it keeps step with the
//! plant in any mode and on any machine.

mod file;
mod navigator;
mod signal;

use std::time::Duration;

use regain_core::{
    Invalid,
    reference::{Kind, ReferenceParameters},
    route::Route,
};
use regain_msgs::{Message, Topic};

use super::{
    Build, Health, Node,
    outlet::{Outlet, refill},
    sequence::{Order, Sequence},
};
use crate::scenario::Config;
use navigator::Navigator;
use signal::Signal;

/// Hears `measurement` for its sample number, any `demand.NAME`, and on a mission the position;
/// publishes `reference`.
pub struct Reference {
    source: Source,
    kind: Kind,
    sequence: Sequence,
    reference: Outlet<regain_msgs::Reference>,
}

enum Source {
    Signal(Box<Signal>),
    Route(Navigator),
}

impl Node for Reference {
    fn hears(&self) -> &'static [Topic] {
        &[Topic::Measurement]
    }

    fn receive(&mut self, message: &Message, _: Duration, out: &mut Vec<Message>) {
        let Message::Measurement(measurement) = message else { return };
        let is_new_flight = self.sequence.advance(measurement.sample) == Order::Restart;
        out.push(Message::Reference(self.reference.send(|old| {
            let (raw, value) = match &mut self.source {
                Source::Signal(signal) => {
                    let (raw, value) = signal.answer(measurement);
                    (refill(old.raw, raw), refill(old.value, value))
                }
                Source::Route(navigator) => {
                    let (waypoint, aim) = navigator.answer(measurement, is_new_flight);
                    (refill(old.raw, waypoint.values()), refill(old.value, aim.values()))
                }
            };
            let (header, sample) = (measurement.header.clone(), measurement.sample);
            regain_msgs::Reference { header, sample, value, raw }
        })));
    }

    fn take_back(&mut self, delivered: Message) {
        if let Message::Reference(reference) = delivered {
            self.reference.take_back(reference);
        }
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
        // On a mission too, since this refuses a kind that does not suit the vehicle.
        let signal = Signal::new(config)?;
        let source = match config.vehicle.airframe() {
            Some(airframe) => {
                Source::Route(Navigator::new(Route::new(airframe, &config.own.route)?))
            }
            None => Source::Signal(signal.into()),
        };
        Ok(Self {
            source,
            kind: config.own.kind,
            sequence: Sequence::default(),
            reference: Outlet::default(),
        })
    }

    fn adopt(&mut self, fresh: Self) {
        self.kind = fresh.kind;
        match (&mut self.source, fresh.source) {
            (Source::Signal(signal), Source::Signal(fresh)) => signal.adopt(*fresh),
            (Source::Route(navigator), Source::Route(fresh)) => navigator.adopt(fresh),
            _ => {}
        }
    }
}
