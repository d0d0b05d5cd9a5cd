//! Suspects the pitot before a surface.
//!
//! A pitot that reads high by a share ε makes every surface seem to lose between ε and 2ε of its
//! power, and a slow drift passes the sensor checks for a long time. So nothing is announced while
//! the pitot is well above its usual reading and the aircraft's motion does not bear that out.

use super::tuning::{MEMORY, PITOT_BELIEVED, PITOT_DOUBTED};
use crate::flown::{Phase, Sample};

/// The time constant of the readings, s.
const SMOOTHING: f64 = 0.5;

/// All are logarithms.
#[derive(Debug, Clone, Default)]
pub(super) struct Pitot {
    /// The reading and the reckoned speed over the last moment.
    reading: Option<f64>,
    reckoned: Option<f64>,
    /// The mean reading, and the seconds that it is over.
    usual: f64,
    seconds: f64,
    /// Whether it has been blamed for a change, and has not yet come back.
    is_blamed: bool,
}

impl Pitot {
    pub(super) fn update(&mut self, sample: &Sample, dt: f64) {
        let smooth = |last: Option<f64>, speed: f64| {
            let new = Some(libm::log(speed))
                .filter(|x| x.is_finite() && sample.phase == Phase::Flight)?;
            Some(last.map_or(new, |last| last + dt / (SMOOTHING + dt) * (new - last)))
        };
        self.reading = smooth(self.reading, sample.airspeed);
        self.reckoned = smooth(self.reckoned, sample.reckoned_speed);
        if let Some(reading) = self.reading.filter(|_| !self.is_blamed) {
            self.seconds = (self.seconds + dt).min(MEMORY);
            self.usual += dt / self.seconds * (reading - self.usual);
        }
        self.is_blamed &= self.over(self.reckoned.unwrap_or(self.usual)) > PITOT_BELIEVED;
    }

    /// By what share it reads above `speed`.
    fn over(&self, speed: f64) -> f64 {
        self.reading.map_or(0.0, |reading| reading - speed)
    }

    /// Returns whether it could be the cause of a change, and if so blames it.
    pub(super) fn takes_the_blame(&mut self) -> bool {
        let believable = self.usual.max(self.reckoned.unwrap_or(self.usual));
        self.is_blamed = self.over(believable) > PITOT_DOUBTED;
        self.is_blamed
    }

    pub(super) fn is_blamed(&self) -> bool {
        self.is_blamed
    }
}
