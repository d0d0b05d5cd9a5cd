//! The reference of a mission: where on its route the aircraft is, and what it is to aim at.

use regain_core::route::{Aim, Route};
use regain_msgs::Measurement;

use crate::node::sequence::reading;

pub(super) struct Navigator {
    route: Route,
    /// The last north and east that were read in this flight, m.
    position: Option<[f64; 2]>,
}

impl Navigator {
    pub(super) fn new(route: Route) -> Self {
        Self { route, position: None }
    }

    pub(super) fn adopt(&mut self, mut fresh: Self) {
        fresh.route.continue_from(&self.route);
        self.route = fresh.route;
    }

    /// The next waypoint, and the aim on the way to it. An aircraft that is first seen in flight is
    /// put on the nearest leg.
    pub(super) fn answer(&mut self, measurement: &Measurement, is_new_flight: bool) -> (Aim, Aim) {
        let read = |name| reading(measurement, name).filter(|value| value.is_finite());
        let measured = read("north").zip(read("east")).map(Into::into);
        let known = self.position.filter(|_| !is_new_flight);
        if known.is_none() {
            self.route.restart(measured.filter(|_| measurement.sample > 0));
        }
        self.position = measured.or(known);
        let aim = self.route.aim(self.position.unwrap_or_default());
        (self.route.waypoint(), aim)
    }
}
