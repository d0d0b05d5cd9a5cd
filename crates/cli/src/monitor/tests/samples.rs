//! A link and its tlog give the same samples. `tests/peers` plays one to the command itself.

use mavlink::{MavHeader, dialects::common::*};
use regain_core::flown::Phase;
use regain_flight::Checked;
use regain_logs::mavlink::Frame;
use regain_nodes::node::Sampler;

use crate::monitor::RATE;
use crate::source::Flight;

/// What a flying wing sends at one moment, `k` of 25 in a second.
fn messages(k: u32) -> Vec<MavMessage> {
    let wave = |rate: f32| (rate * k as f32 / 25.0).sin();
    // One packet is late, and then it reboots.
    let time_boot_ms = 40 * if k == 200 { 1100 } else { (k + 1150) % 1650 + 50 };
    let pulse = |share: f32| (1500.0 + 100.0 * share) as u16;
    let [rollspeed, pitchspeed, yawspeed] = [3.0, 4.1, 1.7].map(|rate| 0.3 * wave(rate));
    vec![
        MavMessage::ATTITUDE(ATTITUDE_DATA {
            time_boot_ms,
            roll: 0.5 * wave(0.9),
            rollspeed,
            pitchspeed,
            yawspeed,
            ..Default::default()
        }),
        MavMessage::SCALED_IMU(SCALED_IMU_DATA {
            time_boot_ms,
            zacc: (200.0 * wave(4.0)) as i16 - 1000,
            ..Default::default()
        }),
        MavMessage::SERVO_OUTPUT_RAW(SERVO_OUTPUT_RAW_DATA {
            time_usec: 1000 * time_boot_ms,
            servo3_raw: pulse(wave(4.1) - wave(3.0)),
            servo5_raw: pulse(-wave(4.1) - wave(3.0)),
            ..Default::default()
        }),
        MavMessage::VFR_HUD(VFR_HUD_DATA {
            airspeed: 20.0 + wave(0.7),
            alt: 100.0 + wave(0.2),
            throttle: 50,
            ..Default::default()
        }),
        MavMessage::HEARTBEAT(HEARTBEAT_DATA {
            mavtype: MavType::MAV_TYPE_FIXED_WING,
            autopilot: MavAutopilot::MAV_AUTOPILOT_ARDUPILOTMEGA,
            base_mode: MavModeFlag::MAV_MODE_FLAG_SAFETY_ARMED,
            system_status: MavState::MAV_STATE_ACTIVE,
            ..Default::default()
        }),
    ]
}

#[test]
fn a_link_gives_every_value_that_its_tlog_gives() {
    let mixing = [("SERVO3_FUNCTION", 77.0), ("SERVO5_FUNCTION", 78.0), ("SERVO5_REVERSED", 1.0)];
    let parameters = mixing.map(|(name, param_value)| {
        MavMessage::PARAM_VALUE(PARAM_VALUE_DATA {
            param_id: name.into(),
            param_value,
            ..Default::default()
        })
    });
    let (mut sampler, mut live) = (Sampler::new(RATE, &[]).unwrap(), Checked::default());
    let mut tlog = Vec::new();
    for message in parameters.into_iter().chain((0..750).flat_map(messages)) {
        let (header, mut bytes) = (MavHeader { component_id: 1, ..Default::default() }, Vec::new());
        mavlink::write_v2_msg(&mut bytes, header, &message).unwrap();
        sampler.hear(&Frame::at(&bytes).unwrap(), &mut live);
        tlog.extend([&[0; 8], &bytes[..]].concat());
    }
    let (file, mut read) = (tempfile::NamedTempFile::new().unwrap(), Vec::new());
    std::fs::write(&file, tlog).unwrap();
    let flight = Flight::open(&[file.path().into()], &[], None).unwrap();
    let notes = flight.read(RATE, |sample| read.push(*sample)).unwrap().notes;

    // Only the end of a file brings out the last few. NaN equals itself in print.
    assert!(read.len() > 1400 && (0..5).contains(&(read.len() - live.samples.len())));
    for (ours, theirs) in live.samples.iter().zip(&read) {
        assert_eq!(format!("{ours:?}"), format!("{theirs:?}"));
    }
    assert!(!notes.is_empty() && notes.iter().all(|note| live.notes.contains(note)));
    let last = read[read.len() - 10];
    assert!(
        last.boots == 1
            && last.phase == Phase::Flight
            && last.command[..2].iter().all(|u| u.is_finite())
    );
}
