//! Drops a ground velocity that has failed, lest the pitot be blamed for disagreeing with it.

use regain_core::flown::{Phase, Sample};

use super::signal::{Timer, same};
use super::wind::ground_speed;

/// No receiver is slower than this, s.
const SLOWEST: f64 = 1.2;
/// In a wind, no aircraft holds its velocity exactly through a turn of this much, rad.
const TURN: f64 = 0.2;
/// No aircraft stops dead from this speed, m/s.
const MOVING: f64 = 5.0;

#[derive(Debug)]
pub(super) struct Gps {
    /// The last velocity north and speed over the ground.
    last: [f64; 2],
    held: Timer,
    /// How far the aircraft has turned since they changed, rad.
    turned: f64,
    /// The last speed that was not zero, m/s.
    moving: f64,
}

impl Gps {
    pub(super) fn new() -> Self {
        Self { last: [f64::NAN; 2], held: Timer::default(), turned: 0.0, moving: 0.0 }
    }

    /// The sample's phase is that of the sample before.
    pub(super) fn push(&mut self, sample: &mut Sample, dt: f64) {
        let now = [sample.ground_velocity[0], ground_speed(sample)];
        let held = self.held.push(same(now[0], self.last[0]) && same(now[1], self.last[1]), dt);
        self.last = now;
        self.turned = if held > 0.0 { self.turned + sample.rate[2] * dt } else { 0.0 };
        let flying = sample.phase == Phase::Flight;
        if now[1] > 0.0 || !flying {
            self.moving = now[1];
        }
        let zeroed = now[1] == 0.0 && (self.moving > MOVING || sample.airspeed > 2.0 * MOVING);
        let frozen = held > SLOWEST && self.turned.abs() > TURN;
        if flying && (zeroed || frozen) {
            (sample.ground_velocity, sample.ground_speed) = ([f64::NAN; 3], f64::NAN);
        }
    }
}
