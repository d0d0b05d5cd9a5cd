//! Says when the aircraft will not get home, so that the pilot can choose where it comes down.
//!
//! The model is the first to know: no trim balances what the surfaces are believed to do. It is rough,
//! so the flight is watched too, for a descent that is not being stopped and for a home that gets no nearer.

use super::Flight;
use crate::route::FLOOR;

/// It is said once it has been so for this long, and withdrawn after this long, s.
const CONFIRM: f64 = 0.5;
const RELEASE: f64 = 3.0;
/// It is going down if it sinks faster than this, m/s, its nose is this far below the demand, rad, and
/// it will reach the floor in this time, s.
const SINKING: f64 = 4.0;
const NOSE_DOWN: f64 = 0.2;
const TIME_LEFT: f64 = 7.0;
/// It is adrift if it has been no nearer to home for this long, s. A wide turn takes about half that.
const ADRIFT: f64 = 90.0;

#[derive(Debug, Clone, Default)]
pub(super) struct Outlook {
    /// Seconds for which it has been bad, and since it last was.
    bad: f64,
    good: f64,
    is_lost: bool,
    /// The nearest that it has been to home since it turned back, m, and how long ago that was, s.
    nearest: Option<f64>,
    since_nearest: f64,
}

impl Outlook {
    /// For a sample of an aircraft that has a fault. `pitch` is the demand.
    pub(super) fn update(
        &mut self,
        flight: &Flight,
        pitch: f64,
        has_trim: bool,
        has_turned_back: bool,
    ) {
        let ([north, east, height], sink) = (flight.reading.position, -flight.reading.velocity[2]);
        let is_going_down = sink > SINKING
            && pitch - flight.reading.attitude[1] > NOSE_DOWN
            && height - FLOOR < TIME_LEFT * sink;
        let distance = libm::hypot(north, east);
        self.since_nearest += flight.dt;
        if !has_turned_back || self.nearest.is_none_or(|nearest| distance < nearest) {
            (self.nearest, self.since_nearest) = (has_turned_back.then_some(distance), 0.0);
        }
        (self.bad, self.good) = match !has_trim || is_going_down || self.since_nearest > ADRIFT {
            true => (self.bad + flight.dt, 0.0),
            false => (0.0, self.good + flight.dt),
        };
        self.is_lost = self.bad >= CONFIRM || self.is_lost && self.good < RELEASE;
    }

    pub(super) fn is_lost(&self) -> bool {
        self.is_lost
    }
}
