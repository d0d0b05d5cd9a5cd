//! MAVLink frames as named columns, for a telemetry log and a live link alike.
//!
//! The decoder is causal and never learns when a frame came, so the same frames give the same rows.
//! Only the autopilot is heard: a gimbal shares its system's number, and sends `ATTITUDE` too.

mod clock;
mod messages;
#[cfg(test)]
mod tests;

use std::collections::HashMap;

use super::{Column, Row, Sink, sink::column_name};
use crate::{
    bytes::{Scalar, padded_text},
    mavlink::Frame,
};
use clock::{Clock, Tie};
use messages::{ARMED, EXTENDED_SYS_STATE, HEARTBEAT, KINDS, Kind, PARAM_VALUE, Stamp};

/// MAV_COMP_ID_AUTOPILOT1, and no number at all, stand for the autopilot until a heartbeat names it.
const USUAL_COMPONENTS: [u8; 2] = [1, 0];
/// MAV_AUTOPILOT_INVALID and MAV_AUTOPILOT_PX4.
const NO_AUTOPILOT: u8 = 8;
const PX4: u8 = 12;
/// The MAV_TYPEs of a tracker, a ground station, a companion, a gimbal, a transponder, a camera.
const NO_VEHICLES: [u8; 6] = [5, 6, 18, 26, 27, 30];
/// MAV_MODE_FLAG_SAFETY_ARMED.
const ARMED_FLAG: u8 = 128;
/// MAV_STATE_STANDBY, which ArduPlane reports until it judges that it is flying.
const STANDBY: u8 = 3;
/// A longer time counts from 1970, s.
const LONGEST_UPTIME: f64 = 1e9;
/// [`Decoder::columns`] lists this many IMUs, and banks of outputs.
const LISTED_INSTANCES: u8 = 3;

/// A message's bytes, with the zeros at their end.
type Payload = [u8; 256];

/// One instance of one kind of message.
struct Stream {
    group: usize,
    fields: Vec<(usize, Scalar)>,
    tie: Tie,
}

#[derive(Default)]
pub(super) struct Telemetry {
    /// The system and the component that are heard.
    source: Option<(u8, u8)>,
    /// Their MAV_AUTOPILOT, once a heartbeat has given it.
    firmware: Option<u8>,
    clock: Clock,
    /// By the place in [`KINDS`], and the instance.
    streams: HashMap<(usize, u8), Stream>,
    /// The last message of each kind that came before any time did.
    early: Vec<(usize, Payload)>,
}

impl Telemetry {
    /// Puts a frame's rows in `sink`, or returns the parameter that it gives.
    pub(super) fn hear(&mut self, frame: &Frame, sink: &mut Sink) -> Option<(String, f64)> {
        let kinds = || (0..KINDS.len()).filter(|&place| KINDS[place].id == frame.id);
        (frame.is_sound && (frame.id == PARAM_VALUE || kinds().next().is_some())).then_some(())?;
        let mut payload = [0; size_of::<Payload>()];
        payload[..frame.payload.len()].copy_from_slice(frame.payload);
        self.is_autopilots(frame, &payload).then_some(())?;
        match frame.id {
            PARAM_VALUE => return Some(self.parameter(&payload)),
            HEARTBEAT => {
                let armed = payload[6] & ARMED_FLAG != 0;
                let active = armed && payload[7] != STANDBY;
                payload[ARMED..ARMED + 2].copy_from_slice(&[armed.into(), active.into()]);
            }
            _ => {}
        }
        kinds().for_each(|place| self.take_in(place, &payload, sink));
        None
    }

    fn is_autopilots(&mut self, frame: &Frame, payload: &Payload) -> bool {
        let sender = (frame.system, frame.component);
        if self.firmware.is_some() {
            return self.source == Some(sender);
        }
        if frame.id != HEARTBEAT {
            self.source = self.source.or(USUAL_COMPONENTS.contains(&sender.1).then_some(sender));
        } else if payload[5] == NO_AUTOPILOT || NO_VEHICLES.contains(&payload[4]) {
            if self.source == Some(sender) {
                (self.source, self.clock, self.early) = Default::default();
            }
        } else if self.source.is_none_or(|(system, _)| system == frame.system) {
            (self.source, self.firmware) = (Some(sender), Some(payload[5]));
        }
        self.source == Some(sender)
    }

    /// ArduPilot turns a whole number into a float, and PX4 copies its bytes into one.
    fn parameter(&self, payload: &Payload) -> (String, f64) {
        let float = Scalar::Float(4).read(payload, 0);
        let bytewise = self.firmware.map_or(!(float as f32).is_normal(), |kind| kind == PX4);
        // MAV_PARAM_TYPE counts from UINT8, INT8, UINT16.
        let value = match payload[24] {
            kind @ (1 | 3 | 5) if bytewise => Scalar::Unsigned(1 << (kind / 2)).read(payload, 0),
            kind @ (2 | 4 | 6) if bytewise => Scalar::Signed(1 << (kind / 2 - 1)).read(payload, 0),
            _ => float,
        };
        (padded_text(&payload[8..24]), value)
    }

    fn take_in(&mut self, place: usize, payload: &Payload, sink: &mut Sink) {
        let kind = &KINDS[place];
        let stamp = match kind.stamp {
            Stamp::None => 0.0,
            Stamp::Milli => Scalar::Unsigned(4).read(payload, 0) / 1e3,
            Stamp::Micro => Scalar::Unsigned(8).read(payload, 0) / 1e6,
            Stamp::ShortMicro => Scalar::Unsigned(4).read(payload, 0) / 1e6,
        };
        // A zero is a stamp that was not filled in, unless the clock itself is at its start.
        let is_stamped = kind.stamp != Stamp::None
            && (stamp > 0.0 || self.clock.newest.is_none_or(|newest| newest == 0.0));
        let since_boot = is_stamped && kind.stamp != Stamp::ShortMicro && stamp < LONGEST_UPTIME;
        if since_boot {
            self.clock.tick(stamp);
            for (place, payload) in std::mem::take(&mut self.early) {
                self.take_in(place, &payload, sink);
            }
        } else if self.clock.newest.is_none() {
            self.early.retain(|early| early.0 != place);
            return self.early.push((place, *payload));
        }
        let instance = kind.instance.map_or(0, |offset| payload[offset]);
        let new = || Stream {
            group: sink.declare(kind.name, instance, kind.fields().map(|field| field.0)),
            fields: kind.fields().map(|(_, offset, scalar)| (offset, scalar)).collect(),
            tie: Tie::default(),
        };
        let Stream { group, fields, tie } =
            self.streams.entry((place, instance)).or_insert_with(new);
        let time = match (since_boot, is_stamped) {
            (true, _) => Some(stamp),
            (_, true) => self.clock.place(stamp, tie),
            _ => self.clock.newest,
        };
        let value = |i: usize| fields[i].1.read(payload, fields[i].0);
        if let Some(time) = time.filter(|_| kind.id != EXTENDED_SYS_STATE || value(0) != 0.0) {
            sink.row(*group, time, value);
        }
    }
}

/// Gives a live link's frames as the rows that [`Log::rows`](super::Log::rows) gives of its tlog.
///
/// Times are seconds since the autopilot's boot. A message with no time takes the newest. A late
/// message keeps its own, and after a reboot the times start again.
pub struct Decoder {
    telemetry: Telemetry,
    sink: Sink,
}

impl Decoder {
    /// The columns that a link may have. `HEARTBEAT` has two more than its fields: `armed`, and
    /// `active`, which is armed and not in standby.
    pub fn columns() -> Vec<Column> {
        let of_kind = |kind: &'static Kind| {
            let instances = 0..kind.instance.map_or(1, |_| LISTED_INSTANCES);
            instances.flat_map(move |i| kind.fields().map(move |f| column_name(kind.name, i, f.0)))
        };
        KINDS.iter().flat_map(of_kind).map(|name| Column { name, unit: None, rows: None }).collect()
    }

    /// A decoder of the columns of these names.
    pub fn new(names: &[&str]) -> Self {
        Self { telemetry: Telemetry::default(), sink: Sink::new(names) }
    }

    /// Takes in a frame, whose rows then wait for [`Self::next_row`]. If it gives one of the
    /// autopilot's parameters, returns the name and the value.
    pub fn hear(&mut self, frame: &Frame) -> Option<(String, f64)> {
        self.telemetry.hear(frame, &mut self.sink)
    }

    /// Takes the next row of the frames heard so far.
    pub fn next_row(&mut self) -> Option<Row<'_>> {
        if self.sink.is_drained() { None } else { self.sink.take() }
    }

    /// The autopilot's system and component, once its heartbeat has been heard.
    pub fn autopilot(&self) -> Option<(u8, u8)> {
        self.telemetry.firmware.and(self.telemetry.source)
    }
}
