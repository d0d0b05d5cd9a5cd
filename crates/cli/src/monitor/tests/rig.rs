//! A bridge, and a stand-in that answers for ArduPlane's parameters, on a clock that is not real.

use std::{collections::BTreeMap, path::Path, sync::mpsc::Receiver, time::Duration};

use mavlink::{MavHeader, dialects::common::*};
use regain_core::flown::{Phase, Sample};
use regain_logs::mavlink::Frame;
use regain_nodes::node::{Bridge, BridgeParameters, Node, Wire};

use crate::monitor::RATE;

pub(super) const LOOPS: [&str; 3] = ["RLL_RATE", "PTCH_RATE", "YAW_RATE"];
pub(super) const TERMS: [(&str, f32); 5] =
    [("P", 0.25), ("I", 0.2), ("D", 0.002), ("FF", 0.3), ("D_FF", 0.001)];
/// The functions of a plain aircraft's outputs.
const OUTPUTS: [(&str, f32); 3] =
    [("SERVO1_FUNCTION", 4.0), ("SERVO2_FUNCTION", 19.0), ("SERVO4_FUNCTION", 21.0)];

pub(super) fn retuning(folder: &Path) -> BridgeParameters {
    let mut given = BridgeParameters::default();
    (given.address, given.retune) = ("udp:unused:1".into(), true);
    given.journal = Some(folder.display().to_string());
    given
}

/// The autopilot's end of the link.
pub(super) struct StandIn {
    wire: Wire,
    pub(super) parameters: BTreeMap<String, f32>,
    /// Each `PARAM_SET`: when, and of what.
    pub(super) writes: Vec<(f64, String, f32)>,
    pub(super) results: Vec<MavResult>,
}

impl StandIn {
    pub(super) fn send_bytes(&self, frame: &[u8]) {
        self.wire.send(frame.into());
    }

    pub(super) fn send_as(&self, system_id: u32, message: &MavMessage) {
        let (header, mut bytes) =
            (MavHeader { system_id, component_id: 1, sequence: 0 }, Vec::new());
        mavlink::write_v2_msg(&mut bytes, header, message).unwrap();
        self.wire.send(bytes);
    }

    pub(super) fn answer(&mut self, time: f64) {
        for bytes in self.wire.receive() {
            let (param_id, value) = match Frame::at(&bytes).unwrap().message().unwrap() {
                MavMessage::PARAM_SET(set) => (set.param_id, Some(set.param_value)),
                MavMessage::PARAM_REQUEST_READ(read) => (read.param_id, None),
                MavMessage::COMMAND_ACK(ack) => {
                    self.results.push(ack.result);
                    continue;
                }
                _ => continue,
            };
            let name = param_id.to_str().unwrap();
            self.writes.extend(value.map(|value| (time, name.into(), value)));
            let Some(kept) = self.parameters.get_mut(name) else { continue };
            *kept = value.unwrap_or(*kept);
            let (param_value, param_type) = (*kept, MavParamType::MAV_PARAM_TYPE_REAL32);
            let echo = PARAM_VALUE_DATA { param_id, param_value, param_type, ..Default::default() };
            self.send_as(1, &MavMessage::PARAM_VALUE(echo));
        }
    }

    /// What each gain of the loop on `axis` is multiplied by.
    pub(super) fn scales(&self, axis: usize) -> [f32; 5] {
        TERMS.map(|(term, original)| {
            self.parameters
                .get(&format!("{}_{term}", LOOPS[axis]))
                .map_or(1.0, |value| value / original)
        })
    }
}

pub(super) struct Rig {
    /// First, so that it has gone when the bridge is dropped, which then does not wait for it.
    pub(super) autopilot: StandIn,
    pub(super) bridge: Bridge,
    news: Receiver<String>,
    pub(super) texts: Vec<(f64, String)>,
}

impl Rig {
    /// Without `has_outputs` the stand-in knows only the gains.
    pub(super) fn new(mut bridge: Bridge, has_outputs: bool) -> Self {
        let gains = LOOPS
            .iter()
            .flat_map(|each| TERMS.map(|(term, value)| (format!("{each}_{term}"), value)));
        let outputs =
            OUTPUTS.iter().filter(|_| has_outputs).map(|&(name, value)| (name.into(), value));
        let (wire, parameters) = (bridge.connect_in_memory(), gains.chain(outputs).collect());
        let autopilot = StandIn { wire, parameters, writes: Vec::new(), results: Vec::new() };
        Self { autopilot, news: bridge.news(), bridge, texts: Vec::new() }
    }

    /// The bridge dies with no word to the autopilot, and one with `given` takes its place.
    pub(super) fn crash(&mut self, given: &BridgeParameters) {
        let mut bridge = Bridge::with(given, RATE).unwrap();
        (self.autopilot.wire, self.news) = (bridge.connect_in_memory(), bridge.news());
        self.bridge = bridge;
    }

    /// One turn of each, on a disk that takes no time.
    pub(super) fn turn(&mut self, time: f64) {
        self.bridge.tick(Duration::from_secs_f64(time), &mut Vec::new());
        while self.bridge.is_writing() {
            std::thread::sleep(Duration::from_millis(1));
        }
        self.autopilot.answer(time);
        self.texts.extend(self.news.try_iter().map(|text| (time, text)));
    }

    pub(super) fn has_told(&self, words: &str) -> bool {
        self.texts.iter().any(|(_, text)| text.contains(words))
    }
}

/// What ArduPlane would send of `sample`, which is its `k`th at 50 Hz. It is armed while it flies.
pub(super) fn telemetry(sample: &Sample, k: u64) -> Vec<MavMessage> {
    let time_boot_ms = (1e3 * sample.time).round() as u32 + 5000;
    let narrow = |triple: [f64; 3]| triple.map(|value| value as f32);
    let ([roll, pitch, yaw], [rollspeed, pitchspeed, yawspeed]) =
        (narrow(sample.attitude), narrow(sample.rate));
    let [xacc, yacc, zacc] = sample.force.map(|force| (force / 9.80665e-3).round() as i16);
    let [servo1_raw, servo2_raw, servo4_raw] =
        sample.command.map(|u| if u.is_nan() { 1500 } else { (1500.0 + 500.0 * u).round() as u16 });
    let [nav_roll, nav_pitch, _] = narrow(sample.attitude_demand.map(f64::to_degrees));
    let [vx, vy, vz] = sample.ground_velocity.map(|speed| (100.0 * speed).round() as i16);
    let is_flying = sample.phase == Phase::Flight;
    let fast = [
        MavMessage::ATTITUDE(ATTITUDE_DATA {
            time_boot_ms,
            roll,
            pitch,
            yaw,
            rollspeed,
            pitchspeed,
            yawspeed,
        }),
        MavMessage::SCALED_IMU(SCALED_IMU_DATA {
            time_boot_ms,
            xacc,
            yacc,
            zacc,
            ..Default::default()
        }),
        MavMessage::SERVO_OUTPUT_RAW(SERVO_OUTPUT_RAW_DATA {
            time_usec: 1000 * time_boot_ms,
            servo1_raw,
            servo2_raw,
            servo4_raw,
            ..Default::default()
        }),
    ];
    let slow = [
        MavMessage::VFR_HUD(VFR_HUD_DATA {
            airspeed: sample.speed as f32,
            groundspeed: sample.ground_speed as f32,
            alt: sample.height as f32,
            throttle: (100.0 * sample.throttle).round() as u16,
            ..Default::default()
        }),
        MavMessage::NAV_CONTROLLER_OUTPUT(NAV_CONTROLLER_OUTPUT_DATA {
            nav_roll,
            nav_pitch,
            ..Default::default()
        }),
        MavMessage::GLOBAL_POSITION_INT(GLOBAL_POSITION_INT_DATA {
            time_boot_ms,
            vx,
            vy,
            vz,
            ..Default::default()
        }),
    ];
    let heartbeat = MavMessage::HEARTBEAT(HEARTBEAT_DATA {
        mavtype: MavType::MAV_TYPE_FIXED_WING,
        autopilot: MavAutopilot::MAV_AUTOPILOT_ARDUPILOTMEGA,
        custom_mode: if sample.mode == "AUTOTUNE" { 8 } else { 10 },
        base_mode: if is_flying {
            MavModeFlag::MAV_MODE_FLAG_SAFETY_ARMED
        } else {
            MavModeFlag::empty()
        },
        system_status: if is_flying {
            MavState::MAV_STATE_ACTIVE
        } else {
            MavState::MAV_STATE_STANDBY
        },
        ..Default::default()
    });
    let slow = slow.into_iter().take(2 + usize::from(sample.ground_velocity[0].is_finite()));
    let slow = slow.filter(|_| k.is_multiple_of(5));
    fast.into_iter().chain(slow).chain(k.is_multiple_of(50).then_some(heartbeat)).collect()
}
