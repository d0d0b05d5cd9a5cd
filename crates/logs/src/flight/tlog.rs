//! A ground station's telemetry log: each MAVLink frame after the time that it came, in big-endian
//! µs.
//!
//! A radio delivers in bursts, so those times serve only to find the records. The frames are
//! decoded as those of a live link are.

use std::{collections::HashMap, io};

use mavlink::{Message, dialects::common::MavMessage};

use super::{Records, Sink, telemetry::Telemetry};
use crate::{bytes::Window, mavlink::Frame};

const TIME: usize = 8;
/// A time and the longest signed frame, twice.
const AHEAD: usize = 2 * (TIME + Frame::LONGEST);

/// The frame of the record at the start of `bytes`, with the time that it came.
fn record_at(bytes: &[u8]) -> Option<(f64, Frame<'_>)> {
    let (came, rest) = bytes.split_first_chunk::<TIME>()?;
    Some((u64::from_be_bytes(*came) as f64 / 1e6, Frame::at(rest)?))
}

pub(super) fn is_in(head: &[u8]) -> bool {
    let sound = |at: &usize| record_at(&head[*at..]).is_some_and(|(_, frame)| frame.is_sound);
    sound(&0) || (0..head.len()).filter(sound).nth(4).is_some()
}

#[derive(Default)]
pub(super) struct Tlog {
    telemetry: Telemetry,
    /// The group of each parameter that is wanted, and has come.
    parameters: HashMap<String, usize>,
}

impl Tlog {
    /// A caller that asks for the column `PARAM_VALUE.NAME` is given that parameter as a row with no
    /// time, in its place among the others, as a live link would give it.
    fn parameter(&mut self, name: String, value: f64, sink: &mut Sink) {
        let column = format!("PARAM_VALUE.{name}");
        if !self.parameters.contains_key(&name) && sink.wanted().contains(&column) {
            self.parameters.insert(name.clone(), sink.group(vec![column]));
        }
        if let Some(&group) = self.parameters.get(&name) {
            sink.row(group, f64::NAN, |_| value);
        }
        sink.parameter(name, value);
    }
}

impl Records for Tlog {
    fn step(&mut self, window: &mut Window, sink: &mut Sink) -> io::Result<bool> {
        let ahead @ [_, ..] = window.ahead(AHEAD)? else { return Ok(false) };
        // Another dialect's message cannot be checked. It is believed if a record of the same
        // minute follows it.
        let is_foreign = |came: f64, frame: &Frame| {
            let rest = &ahead[TIME + frame.bytes.len()..];
            MavMessage::default_message_from_id(frame.id).is_none()
                && record_at(rest).map_or(rest.is_empty(), |(next, _)| (next - came).abs() < 60.0)
        };
        match record_at(ahead).filter(|(came, frame)| frame.is_sound || is_foreign(*came, frame)) {
            Some((_, frame)) => {
                let size = TIME + frame.bytes.len();
                if let Some((name, value)) = self.telemetry.hear(&frame, sink) {
                    self.parameter(name, value, sink);
                }
                window.advance(size);
            }
            None => window.pass_over(),
        }
        Ok(true)
    }
}
