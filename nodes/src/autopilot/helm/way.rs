//! What every way of commanding an autopilot's surfaces has in common.

use std::time::Duration;

use mavlink::dialects::common::MavMessage;
use regain_core::{
    control::{Check, Ending, Stage},
    flown::Sample,
};
use regain_logs::flight::Fields;

use crate::autopilot::Firmware;

/// Something of the autopilot's.
#[derive(Clone, Copy)]
pub(crate) enum Heard<'a> {
    /// Its first heartbeat, with its system id.
    Autopilot(Firmware, u8),
    Mavlink(&'a MavMessage),
    /// The pulse of each of the receiver's channels, from 1, µs.
    Channels(&'a dyn Fn(usize) -> Option<u16>),
    /// A message of PX4's, with how much older it is than the newest of the gyro, s.
    Px4 {
        topic: &'a str,
        fields: Fields<'a>,
        age: f64,
    },
    /// PX4 has every message in Regain's version, and has said so after this long, s.
    Ping(f64),
}

/// A message to PX4. What is not given is zero, which for a time stamp means now.
pub(crate) struct Px4Message {
    pub(crate) topic: &'static str,
    pub(crate) fields: Vec<(&'static str, f64)>,
}

/// What the supervisor and the controller want now.
#[derive(Debug, Clone, Copy)]
pub(crate) struct Order {
    pub(super) stage: Stage,
    pub(super) share: f64,
    /// For the elevator, in the autopilot's unit, and whether it is new.
    pub(super) command: f64,
    pub(super) is_new: bool,
    /// To the autopilot and back, s.
    pub(super) link_delay: f64,
}

impl Order {
    pub(super) const NONE: Self =
        Self { stage: Stage::Shadow, share: 0.0, command: 0.0, is_new: false, link_delay: 0.0 };
}

/// What the autopilot has made of an order.
#[derive(Debug, Clone, Copy, PartialEq)]
pub(crate) enum Reply {
    Granted,
    Ended(Ending),
}

/// A way whose authority ends by itself when nothing more is sent.
pub(crate) trait Way: Send {
    /// Whether the autopilot gives up the roll too.
    fn flies_roll(&self) -> bool;

    /// The autopilot's default time constant of the attitude, s.
    fn time_constant(&self) -> f64;

    /// What the autopilot's own outer loops multiply the gain of the loop on the pitch by.
    fn outer_factor(&self) -> f64 {
        1.0
    }

    /// Returns the time to the autopilot and back, if `heard` has measured it, s.
    fn hear(&mut self, heard: Heard, now: Duration) -> Option<f64>;

    /// Takes in a sample, `dt` after the last, and returns the roll and the pitch to fly to.
    fn demand(&mut self, sample: &Sample, dt: f64, time_constant: f64) -> [f64; 2];

    /// [`Check::Way`].
    fn is_answering(&self, now: Duration) -> bool;

    /// [`Check::Mode`].
    fn allows(&self) -> bool;

    /// Whether the sticks are heard, if they are needed.
    fn has_pilot(&self, _now: Duration) -> bool {
        true
    }

    /// What to change when `check` fails, if it is this way's to say.
    fn remedy(&self, check: Check) -> &'static str;

    /// It is given once.
    fn reply(&mut self) -> Option<Reply>;

    /// Sends what is due.
    fn send(
        &mut self,
        order: Order,
        now: Duration,
        mavlink: &mut Vec<MavMessage>,
        px4: &mut Vec<Px4Message>,
    );
}
