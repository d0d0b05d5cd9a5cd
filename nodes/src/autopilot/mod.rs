//! The parts of the MAVLink bridge. All but the link and the journal are plain state machines.

mod journal;
mod link;
mod parameters;
mod retune;
mod streams;
mod telemetry;

use mavlink::dialects::common::{HEARTBEAT_DATA, MavAutopilot, MavType};

pub(crate) use journal::Journal;
pub(crate) use link::{Address, Link};
pub use parameters::BridgeParameters;
pub(crate) use retune::Retuner;
pub(crate) use streams::Streams;
pub(crate) use telemetry::Telemetry;

/// The component number of an autopilot.
pub(crate) const AUTOPILOT: u8 = 1;

/// Whose firmware it is.
#[derive(Debug, Clone, Copy, PartialEq)]
pub(crate) enum Firmware {
    Px4,
    ArduPlane,
}

impl Firmware {
    /// `None` unless this is the heartbeat of one of them, on a fixed wing.
    pub(crate) fn of(heartbeat: &HEARTBEAT_DATA) -> Option<Self> {
        match (heartbeat.mavtype, heartbeat.autopilot) {
            (MavType::MAV_TYPE_FIXED_WING, MavAutopilot::MAV_AUTOPILOT_PX4) => Some(Self::Px4),
            (MavType::MAV_TYPE_FIXED_WING, MavAutopilot::MAV_AUTOPILOT_ARDUPILOTMEGA) => {
                Some(Self::ArduPlane)
            }
            _ => None,
        }
    }

    pub(crate) fn name(self) -> &'static str {
        ["PX4", "ArduPlane"][self as usize]
    }

    /// The gains of its pitch-rate loop.
    pub(crate) fn gains(self) -> [&'static str; 3] {
        [["FW_PR_P", "FW_PR_I", "FW_PR_FF"], ["PTCH_RATE_P", "PTCH_RATE_I", "PTCH_RATE_FF"]]
            [self as usize]
    }
}
