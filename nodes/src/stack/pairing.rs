//! Whether MAVROS's raw link is to the aircraft that its topics are of.
//!
//! They are named apart, so with several aircraft one's command could go to another. MAVROS copies each
//! roll rate from a frame to `imu/data`, so the right link has the very same numbers.

use std::collections::VecDeque;

use mavlink::{
    MessageData,
    dialects::common::{ATTITUDE_DATA, ATTITUDE_QUATERNION_DATA, MavMessage},
};
use regain_logs::mavlink::Frame;

/// A rate is looked for among this many of the other side's, since either may come first.
const KEPT: usize = 100;
/// The same but for MAVROS's change of axes, rad/s.
const SAME: f64 = 1e-7;
/// They differ once each side has given this many with no match.
const STRANGERS: usize = 20;

#[derive(Default)]
pub(crate) struct Pairing {
    /// The newest roll rates of the frames, and of the topic.
    rates: [VecDeque<f64>; 2],
    unmatched: [usize; 2],
}

impl Pairing {
    pub(crate) fn hear_frame(&mut self, bytes: &[u8]) {
        let has_rate =
            |frame: &Frame| [ATTITUDE_DATA::ID, ATTITUDE_QUATERNION_DATA::ID].contains(&frame.id);
        match Frame::at(bytes).filter(has_rate).and_then(|frame| frame.message()) {
            Some(MavMessage::ATTITUDE(it)) => self.hear(0, it.rollspeed.into()),
            Some(MavMessage::ATTITUDE_QUATERNION(it)) => self.hear(0, it.rollspeed.into()),
            _ => {}
        }
    }

    pub(crate) fn hear_topic(&mut self, roll_rate: f64) {
        self.hear(1, roll_rate);
    }

    fn hear(&mut self, side: usize, rate: f64) {
        self.unmatched[side] = (self.unmatched[side] + 1).min(KEPT);
        if self.rates[1 - side].iter().any(|other| (other - rate).abs() <= SAME) {
            // One match may be chance, and must not open a stranger's link.
            self.unmatched = self.unmatched.map(|count| count.saturating_sub(STRANGERS));
        }
        self.rates[side].truncate(KEPT - 1);
        self.rates[side].push_front(rate);
    }

    pub(crate) fn differs(&self) -> bool {
        self.unmatched.iter().all(|&count| count >= STRANGERS)
    }
}

#[cfg(test)]
mod tests {
    use super::*;

    /// For how many of 500 samples they differ, if the topic has `topic` when the link has `rate`.
    fn differing(topic: impl Fn(f64) -> Option<f64>) -> usize {
        let mut pairing = Pairing::default();
        let differs = |&k: &u32| {
            pairing.hear(0, rate(k.into()));
            topic(k.into()).into_iter().for_each(|rate| pairing.hear_topic(rate));
            pairing.differs()
        };
        (0..500).filter(differs).count()
    }

    fn rate(k: f64) -> f64 {
        (0.37 * k).sin()
    }

    #[test]
    fn a_late_or_silent_topic_is_no_stranger_but_an_aircraft_in_formation_is() {
        assert_eq!(differing(|k| Some(rate(k - 5.0))), 0);
        assert_eq!(differing(|_| None), 0);
        assert!(differing(|k| Some(rate(k) + 1e-3)) > 450);
        assert!(differing(|k| Some(rate(k) + if k % 100.0 == 99.0 { 0.0 } else { 1e-3 })) > 450);
    }
}
