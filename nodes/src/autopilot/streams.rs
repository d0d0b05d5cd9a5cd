//! Asks the autopilot for the messages that the samples are made of, and counts what really comes.

use std::time::Duration;

use mavlink::{
    MessageData,
    dialects::common::{
        ATTITUDE_DATA, ATTITUDE_TARGET_DATA, COMMAND_LONG_DATA, EXTENDED_SYS_STATE_DATA,
        GLOBAL_POSITION_INT_DATA, GPS_RAW_INT_DATA, HIGHRES_IMU_DATA, LOCAL_POSITION_NED_DATA,
        MavCmd, MavMessage, MavResult, NAV_CONTROLLER_OUTPUT_DATA, RC_CHANNELS_DATA,
        SCALED_IMU_DATA, SERVO_OUTPUT_RAW_DATA, SYS_STATUS_DATA, VFR_HUD_DATA,
    },
};

use super::{AUTOPILOT, BridgeParameters, Firmware};

/// Rates are counted over this long, and what is short is then asked for again: a ground station
/// or a reboot can undo a request at any time.
const PERIOD: Duration = Duration::from_secs(2);
/// A stream is short below this share of what was asked for.
const ENOUGH: f64 = 0.75;
/// ArduPilot denies more than 0.8 of its loop rate, so a denied rate is cut by this, down to a
/// least.
const BACK_OFF: (f64, f64) = (0.8, 20.0);

struct Stream {
    id: u32,
    name: &'static str,
    /// `None` for the sample rate.
    rate: Option<f64>,
    count: u32,
    measured: f64,
}

pub(crate) struct Streams {
    system: u8,
    streams: Vec<Stream>,
    rate: f64,
    denied: bool,
    since: Option<Duration>,
}

fn stream<M: MessageData>(rate: Option<f64>) -> Stream {
    Stream { id: M::ID, name: M::NAME, rate, count: 0, measured: 0.0 }
}

impl Streams {
    pub(crate) fn new(firmware: Firmware, system: u8, rate: f64, given: &BridgeParameters) -> Self {
        let mut streams = vec![
            stream::<ATTITUDE_DATA>(None),
            stream::<SERVO_OUTPUT_RAW_DATA>(None),
            // Most ArduPilot boards are built without HIGHRES_IMU.
            if firmware == Firmware::Px4 {
                stream::<HIGHRES_IMU_DATA>(None)
            } else {
                stream::<SCALED_IMU_DATA>(None)
            },
            stream::<VFR_HUD_DATA>(Some(10.0)),
            stream::<EXTENDED_SYS_STATE_DATA>(Some(2.0)),
            stream::<GLOBAL_POSITION_INT_DATA>(Some(10.0)),
            stream::<GPS_RAW_INT_DATA>(Some(2.0)),
            // The controller would follow the steps of a slow demand.
            stream::<NAV_CONTROLLER_OUTPUT_DATA>((!given.fly).then_some(10.0)),
            stream::<ATTITUDE_TARGET_DATA>(Some(10.0)),
            stream::<SYS_STATUS_DATA>(Some(2.0)),
        ];
        streams.extend(given.switch.is_some().then(|| stream::<RC_CHANNELS_DATA>(Some(10.0))));
        Self { system, streams, rate, denied: false, since: None }
    }

    /// Also asks for the message that MAVROS makes its velocity of.
    pub(crate) fn add_local_position(&mut self) {
        self.streams.push(stream::<LOCAL_POSITION_NED_DATA>(Some(10.0)));
    }

    /// Counts a message of the number `id`, which may not have been understood.
    pub(crate) fn hear(&mut self, id: u32, message: Option<&MavMessage>) {
        if let Some(MavMessage::COMMAND_ACK(ack)) = message {
            self.denied |= (ack.command, ack.result)
                == (MavCmd::MAV_CMD_SET_MESSAGE_INTERVAL, MavResult::MAV_RESULT_DENIED);
        }
        self.streams
            .iter_mut()
            .filter(|stream| stream.id == id)
            .for_each(|stream| stream.count += 1);
    }

    pub(crate) fn tick(&mut self, now: Duration, out: &mut Vec<MavMessage>) {
        let elapsed = self.since.map_or(PERIOD, |since| now.saturating_sub(since));
        if elapsed < PERIOD {
            return;
        }
        self.since = Some(now);
        // An acknowledgement does not say which message it is about.
        if std::mem::take(&mut self.denied)
            && f64::from(self.streams[0].count) < ENOUGH * self.rate * elapsed.as_secs_f64()
        {
            self.rate = (BACK_OFF.0 * self.rate).max(BACK_OFF.1.min(self.rate));
        }
        for stream in &mut self.streams {
            stream.measured = f64::from(std::mem::take(&mut stream.count)) / elapsed.as_secs_f64();
            let wanted = stream.rate.unwrap_or(self.rate);
            out.extend((stream.measured < ENOUGH * wanted).then(|| {
                MavMessage::COMMAND_LONG(COMMAND_LONG_DATA {
                    command: MavCmd::MAV_CMD_SET_MESSAGE_INTERVAL,
                    param1: stream.id as f32,
                    param2: (1e6 / wanted).round() as f32,
                    target_system: self.system,
                    target_component: AUTOPILOT,
                    ..Default::default()
                })
            }));
        }
    }

    /// Each message's name, and how many come in a second.
    pub(crate) fn rates(&self) -> impl Iterator<Item = (&'static str, f64)> {
        self.streams.iter().map(|stream| (stream.name, stream.measured))
    }
}
