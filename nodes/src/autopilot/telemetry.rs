//! Turns the autopilot's messages into measurements, on an even grid of the autopilot's own time.
//!
//! So the link's bursts and the companion's clock play no part. A gap skips sample numbers, and a
//! reboot starts them again.

use std::{collections::VecDeque, sync::Arc, time::Duration};

use mavlink::dialects::common::{
    MavLandedState, MavMessage, MavModeFlag, MavState, SERVO_OUTPUT_RAW_DATA,
};
use regain_msgs::{Header, Measurement};

use super::Firmware;

/// The gyro and the servos are not bridged over more than this, s.
const LONGEST_GAP: f64 = 0.11;
/// Time that steps back by more than this is a reboot, s. Less is a message out of order.
const REBOOT: f64 = 1.0;
/// A servo's pulse at neutral and its travel either way, µs.
const PULSE: (f64, f64) = (1500.0, 500.0);
const MILLI_G: f64 = 9.80665e-3;

/// The last few values of a signal, each at its time.
#[derive(Default)]
struct Recent(VecDeque<(f64, f64)>);

impl Recent {
    fn push(&mut self, time: f64, value: f64) {
        self.0.truncate(31);
        self.0.push_front((time, value));
    }

    /// The straight line between the values around `time`; after the newest, that one.
    fn at(&self, time: f64, reach: f64) -> f64 {
        let Some(before) = self.0.iter().position(|point| point.0 <= time + 1e-4) else {
            return f64::NAN;
        };
        match (self.0[before], before.checked_sub(1).map(|after| self.0[after])) {
            ((t0, a), Some((t1, b))) if t1 - t0 <= reach => a + (b - a) * (time - t0) / (t1 - t0),
            ((then, value), _) if time - then <= reach => value,
            _ => f64::NAN,
        }
    }
}

pub(crate) struct Telemetry {
    firmware: Firmware,
    dt: f64,
    /// Each output of the elevator, from 1, and negative if it is reversed.
    outputs: Vec<i8>,
    travel: f64,
    names: Arc<[String]>,
    /// The rate, a_z, the airspeed and the command.
    signals: [Recent; 4],
    /// The autopilot's time at sample 0 and at its last attitude, and the next sample's number.
    clock: Option<(f64, f64, u64)>,
    pub(crate) armed: bool,
    in_air: Option<bool>,
    active: bool,
    pub(crate) reboots: u64,
}

fn pulse(servos: &SERVO_OUTPUT_RAW_DATA, output: i8) -> f64 {
    let s = servos;
    let all = [
        s.servo1_raw,
        s.servo2_raw,
        s.servo3_raw,
        s.servo4_raw,
        s.servo5_raw,
        s.servo6_raw,
        s.servo7_raw,
        s.servo8_raw,
        s.servo9_raw,
        s.servo10_raw,
        s.servo11_raw,
        s.servo12_raw,
        s.servo13_raw,
        s.servo14_raw,
        s.servo15_raw,
        s.servo16_raw,
    ];
    let share = all
        .get(usize::from(output.unsigned_abs()).wrapping_sub(1))
        .map(|&pulse| (f64::from(pulse) - PULSE.0) / PULSE.1);
    // An output that is off reads zero.
    share
        .filter(|share| share.abs() <= 2.0)
        .map_or(f64::NAN, |share| share * f64::from(output.signum()))
}

impl Telemetry {
    /// `travel` is what the elevator's full travel is in the scenario's unit.
    pub(crate) fn new(firmware: Firmware, rate: f64, outputs: Vec<i8>, travel: f64) -> Self {
        Self {
            firmware,
            dt: 1.0 / rate,
            outputs,
            travel,
            names: ["q", "az", "airspeed"].map(String::from).into(),
            signals: Default::default(),
            clock: None,
            armed: false,
            in_air: None,
            active: false,
            reboots: 0,
        }
    }

    /// Whether it is armed and in the air. ArduPlane is active only once it judges that it flies.
    pub(crate) fn is_flying(&self) -> bool {
        self.armed && self.in_air.unwrap_or(self.active && self.firmware == Firmware::ArduPlane)
    }

    /// A time in µs that may have gone round, or count from 1970, on the attitude's clock.
    fn time_of(&self, microseconds: u64) -> f64 {
        let now = self.clock.map_or(0.0, |(_, now, _)| now);
        let ahead = f64::from(
            (microseconds as u32).wrapping_sub((now * 1e6).round() as u64 as u32).cast_signed(),
        ) / 1e6;
        if ahead.abs() < REBOOT { now + ahead } else { now }
    }

    pub(crate) fn hear(&mut self, message: &MavMessage, out: &mut Vec<Measurement>) {
        let (signal, microseconds, value) = match message {
            MavMessage::ATTITUDE(m) => {
                return self.advance(f64::from(m.time_boot_ms) / 1e3, m.pitchspeed.into(), out);
            }
            MavMessage::HIGHRES_IMU(m) => (1, Some(m.time_usec), m.zacc.into()),
            MavMessage::SCALED_IMU(m) if self.firmware == Firmware::ArduPlane => {
                (1, Some(1000 * u64::from(m.time_boot_ms)), MILLI_G * f64::from(m.zacc))
            }
            MavMessage::VFR_HUD(m) => (2, None, m.airspeed.into()),
            MavMessage::SERVO_OUTPUT_RAW(m) if m.port == 0 => {
                let sum: f64 = self.outputs.iter().map(|&output| pulse(m, output)).sum();
                (3, Some(m.time_usec.into()), self.travel * sum / self.outputs.len() as f64)
            }
            MavMessage::HEARTBEAT(m) => {
                self.armed = m.base_mode.contains(MavModeFlag::MAV_MODE_FLAG_SAFETY_ARMED);
                return self.active = m.system_status != MavState::MAV_STATE_STANDBY;
            }
            MavMessage::EXTENDED_SYS_STATE(m) => {
                let known = m.landed_state != MavLandedState::MAV_LANDED_STATE_UNDEFINED;
                return self.in_air =
                    known.then_some(m.landed_state != MavLandedState::MAV_LANDED_STATE_ON_GROUND);
            }
            _ => return,
        };
        let time =
            microseconds.map(|time| self.time_of(time)).or(self.clock.map(|(_, now, _)| now));
        self.signals[signal].push(time.unwrap_or(0.0), value);
    }

    /// Publishes the samples up to the attitude before this one, for which the other messages of
    /// that moment have had time to come.
    fn advance(&mut self, time: f64, rate: f64, out: &mut Vec<Measurement>) {
        match self.clock {
            Some((_, last, _)) if time < last - REBOOT => {
                (self.signals, self.clock, self.armed, self.in_air) =
                    (Default::default(), None, false, None);
                self.reboots += 1;
            }
            Some((_, last, _)) if time <= last => return,
            _ => {}
        }
        self.signals[0].push(time, rate);
        let (origin, last, mut sample) = self.clock.unwrap_or((time, time - self.dt, 0));
        sample = sample.max(((last - LONGEST_GAP - origin) / self.dt).ceil() as u64);
        while let now = origin + sample as f64 * self.dt
            && now <= last + 1e-4
        {
            let [rate, az, airspeed, command] = &self.signals;
            let command = command.at(now - self.dt, LONGEST_GAP);
            let values =
                vec![rate.at(now, LONGEST_GAP), az.at(now, LONGEST_GAP), airspeed.at(now, 1.0)];
            // Nothing is learned on the ground, or without knowing the command.
            let values =
                if self.is_flying() && command.is_finite() { values } else { vec![f64::NAN; 3] };
            let header = Header { stamp: Duration::from_secs_f64(now).into(), ..Header::default() };
            out.push(Measurement {
                header,
                sample,
                names: self.names.clone(),
                values,
                command: vec![command],
                surface: Vec::new(),
            });
            sample += 1;
        }
        self.clock = Some((origin, time, sample));
    }
}
