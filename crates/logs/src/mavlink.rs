//! MAVLink's framing, for a telemetry log and for a live link alike.

use mavlink::{MavlinkVersion, Message, calculate_crc, dialects::common::MavMessage};

const CHECKSUM: usize = 2;
const SIGNATURE: usize = 13;

/// A whole frame of MAVLink 1 or 2.
#[derive(Debug, Clone, Copy)]
#[non_exhaustive]
pub struct Frame<'a> {
    /// All of it, with any signature.
    pub bytes: &'a [u8],
    /// The system that sent it.
    pub system: u8,
    /// The component of that system.
    pub component: u8,
    /// The number of its message.
    pub id: u32,
    /// Whether its checksum is right, which can be known only for the common dialect.
    pub is_sound: bool,
    version: MavlinkVersion,
    /// MAVLink 2 leaves out the zeros at its end.
    pub(crate) payload: &'a [u8],
}

impl<'a> Frame<'a> {
    /// No frame has more bytes.
    pub const LONGEST: usize = 280;

    /// The frame that `bytes` start with, if they hold the whole of one.
    pub fn at(bytes: &'a [u8]) -> Option<Self> {
        let (version, header, length, signed, system, component, id) = match *bytes {
            [0xfe, length, _, system, component, id, ..] => {
                (MavlinkVersion::V1, 6, length, 0, system, component, id.into())
            }
            [0xfd, length, signed @ (0 | 1), _, _, system, component, a, b, c, ..] => (
                MavlinkVersion::V2,
                10,
                length,
                signed,
                system,
                component,
                u32::from_le_bytes([a, b, c, 0]),
            ),
            _ => return None,
        };
        let end = header + usize::from(length);
        let bytes = bytes.get(..end + CHECKSUM + SIGNATURE * usize::from(signed))?;
        let checksum = calculate_crc(&bytes[1..end], MavMessage::extra_crc(id)).to_le_bytes();
        let is_sound = bytes[end..end + CHECKSUM] == checksum;
        Some(Self { bytes, system, component, id, is_sound, version, payload: &bytes[header..end] })
    }

    /// Its message, if it is sound and of the common dialect.
    pub fn message(&self) -> Option<MavMessage> {
        MavMessage::parse(self.version, self.id, self.payload).ok().filter(|_| self.is_sound)
    }
}
