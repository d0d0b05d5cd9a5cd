//! A ground station's telemetry log: each MAVLink frame after the time that it came, in big-endian
//! µs.
//!
//! A radio delivers in bursts, so samples are put on the autopilot's own clock. Only the messages
//! that bear on identification are read, and only from the first system that sends any of them.

use std::{collections::HashMap, fs::File, io};

use mavlink::{
    Message,
    dialects::common::{MavAutopilot, MavLandedState, MavMessage, MavModeFlag, MavState},
};

use super::Sink;
use crate::{
    bytes::{Window, padded_text},
    mavlink::Frame,
};

const TIME: usize = 8;
/// A time and the longest signed frame, twice.
const AHEAD: usize = 2 * (TIME + Frame::LONGEST);
/// A message's own time is believed if it is this near to when it came, s.
const MOST_LATENCY: f64 = 5.0;
/// `SERVO_OUTPUT_RAW` counts µs in 32 bits, so its clock goes round in this time, s.
const WRAP: f64 = (1u64 << 32) as f64 / 1e6;

/// The frame of the record at the start of `bytes`, with the time that it came.
fn record_at(bytes: &[u8]) -> Option<(f64, Frame<'_>)> {
    let (came, rest) = bytes.split_first_chunk::<TIME>()?;
    Some((u64::from_be_bytes(*came) as f64 / 1e6, Frame::at(rest)?))
}

pub(super) fn is_in(head: &[u8]) -> bool {
    let sound = |at: &usize| record_at(&head[*at..]).is_some_and(|(_, frame)| frame.is_sound);
    sound(&0) || (0..head.len()).filter(sound).nth(4).is_some()
}

/// A message's own time in seconds if it has one, and its fields.
type Reading = (Option<f64>, Vec<(&'static str, f64)>);

macro_rules! fields {
    ($message:ident: $($field:ident)*) => {
        vec![$((stringify!($field), f64::from($message.$field))),*]
    };
}

fn reading(message: &MavMessage) -> Option<Reading> {
    let milli = |count: u32| Some(f64::from(count) / 1e3);
    let micro = |count: u64| Some(count as f64 / 1e6);
    Some(match message {
        MavMessage::ATTITUDE(m) => {
            (milli(m.time_boot_ms), fields!(m: roll pitch yaw rollspeed pitchspeed yawspeed))
        }
        MavMessage::HIGHRES_IMU(m) => {
            (micro(m.time_usec), fields!(m: xacc yacc zacc xgyro ygyro zgyro))
        }
        MavMessage::RAW_IMU(m) => {
            (micro(m.time_usec), fields!(m: xacc yacc zacc xgyro ygyro zgyro))
        }
        MavMessage::SCALED_IMU(m) => {
            (milli(m.time_boot_ms), fields!(m: xacc yacc zacc xgyro ygyro zgyro))
        }
        MavMessage::VFR_HUD(m) => (None, fields!(m: airspeed groundspeed alt climb throttle)),
        MavMessage::SERVO_OUTPUT_RAW(m) => (
            micro(m.time_usec.into()),
            fields!(m: servo1_raw servo2_raw servo3_raw servo4_raw servo5_raw servo6_raw servo7_raw
                servo8_raw servo9_raw servo10_raw servo11_raw servo12_raw servo13_raw servo14_raw
                servo15_raw servo16_raw),
        ),
        MavMessage::EXTENDED_SYS_STATE(m)
            if m.landed_state != MavLandedState::MAV_LANDED_STATE_UNDEFINED =>
        {
            (None, vec![("landed_state", f64::from(m.landed_state as u8))])
        }
        MavMessage::HEARTBEAT(m) if m.autopilot != MavAutopilot::MAV_AUTOPILOT_INVALID => {
            let armed = m.base_mode.contains(MavModeFlag::MAV_MODE_FLAG_SAFETY_ARMED);
            // ArduPlane reports standby until it judges that it is flying.
            let active = armed && m.system_status != MavState::MAV_STATE_STANDBY;
            (None, vec![("autopilot", f64::from(m.autopilot as u8)), ("active", f64::from(active))])
        }
        _ => return None,
    })
}

#[derive(Default)]
struct Reader {
    system: Option<u8>,
    /// The autopilot's time less the station's, at the last message that had a time since boot.
    offset: Option<f64>,
    groups: HashMap<(u32, u8), usize>,
}

impl Reader {
    fn take_in(&mut self, came: f64, frame: &Frame, sink: &mut Sink) -> Option<()> {
        let message = frame.message()?;
        self.system.is_none_or(|system| system == frame.system).then_some(())?;
        if let MavMessage::PARAM_VALUE(m) = &message {
            sink.parameter(padded_text(&m.param_id[..]), m.param_value.into());
        }
        let (own, fields) = reading(&message)?;
        self.system = Some(frame.system);
        // The times in µs may count from 1970 instead, so they only start the clock.
        if let Some(own) = own.filter(|&own| own < 1e9)
            && (self.offset.is_none() || matches!(message, MavMessage::ATTITUDE(_)))
        {
            self.offset = Some(own - came);
        }
        let expected = came + self.offset?;
        let unwrapped = own.map(|own| own + WRAP * ((expected - own) / WRAP).round());
        let time =
            unwrapped.filter(|own| (own - expected).abs() < MOST_LATENCY).unwrap_or(expected);
        let instance = match &message {
            MavMessage::SERVO_OUTPUT_RAW(m) => m.port,
            MavMessage::HIGHRES_IMU(m) => m.id,
            _ => 0,
        };
        let declare =
            || sink.declare(message.message_name(), instance, fields.iter().map(|field| field.0));
        let group = *self.groups.entry((frame.id, instance)).or_insert_with(declare);
        sink.row(group, time, |i| fields[i].1);
        Some(())
    }
}

pub(super) fn scan(file: File, sink: &mut Sink) -> io::Result<()> {
    let (mut window, mut reader) = (Window::new(file), Reader::default());
    while let ahead @ [_, ..] = window.ahead(AHEAD)? {
        // Another dialect's message cannot be checked. It is believed if a record of the same
        // minute follows it.
        let is_foreign = |came: f64, frame: &Frame| {
            let rest = &ahead[TIME + frame.bytes.len()..];
            MavMessage::default_message_from_id(frame.id).is_none()
                && record_at(rest).map_or(rest.is_empty(), |(next, _)| (next - came).abs() < 60.0)
        };
        match record_at(ahead).filter(|(came, frame)| frame.is_sound || is_foreign(*came, frame)) {
            Some((came, frame)) => {
                let size = TIME + frame.bytes.len();
                reader.take_in(came, &frame, sink);
                window.advance(size);
            }
            None => window.pass_over(),
        }
    }
    sink.warnings.extend(window.warning());
    Ok(())
}
