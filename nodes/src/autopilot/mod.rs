//! The parts of the MAVLink bridge. All but the link, the journal and the handover are plain state machines.

mod authority;
mod checks;
mod foreknowledge;
mod handover;
pub(crate) mod helm;
mod journal;
mod link;
mod lookout;
mod measure;
mod mixing;
mod parameters;
mod pilot;
mod retune;
mod sampler;
mod streams;
mod vehicle;
mod watch;

use mavlink::dialects::common::{
    HEARTBEAT_DATA, MavAutopilot, MavMessage, MavSeverity, MavType, STATUSTEXT_DATA,
};

pub(crate) use foreknowledge::Foreknowledge;
pub(crate) use journal::Journal;
pub use link::Wire;
pub(crate) use link::{Address, Link};
pub use lookout::Account;
use lookout::Lookout;
use measure::Measurer;
use mixing::MixingReader;
pub use parameters::BridgeParameters;
pub(crate) use retune::{Retuner, Standing};
pub(crate) use sampler::Row;
pub use sampler::Sampler;
use streams::Streams;
pub(crate) use vehicle::Vehicle;
use watch::{Telemetry, Watch};

/// The component number of an autopilot.
pub(crate) const AUTOPILOT: u8 = 1;

/// MAV_COMP_ID_ONBOARD_COMPUTER, which the bridge speaks as.
pub(crate) const COMPANION: u8 = 191;

/// A text for the log and the pilot.
pub(crate) type News = (MavSeverity, String);

/// A status text has this many bytes.
const TEXT: usize = 50;

/// `text` for the ground station. A long one goes in pieces, which their `id` joins again.
pub(crate) fn status_texts(severity: MavSeverity, text: &str, id: u16) -> Vec<MavMessage> {
    let mut bytes = format!("Regain: {text}").into_bytes();
    let id = if bytes.len() > TEXT { id.max(1) } else { 0 };
    // A zero marks the last piece.
    bytes.extend((id > 0).then_some(0));
    let piece = |(piece, chunk_seq): (&[u8], u8)| {
        let text: [u8; TEXT] = std::array::from_fn(|i| piece.get(i).copied().unwrap_or(0));
        MavMessage::STATUSTEXT(STATUSTEXT_DATA { severity, text: text.into(), id, chunk_seq })
    };
    bytes.chunks(TEXT).zip(0..=u8::MAX).map(piece).collect()
}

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
}
