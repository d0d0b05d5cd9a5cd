//! `tests/peers` checks each field against pymavlink.

use mavlink::{Message, calculate_crc, dialects::common::MavMessage};

use super::*;

/// A frame of MAVLink 2 from a component of system 1.
fn frame(component: u8, id: u8, payload: &[u8]) -> Vec<u8> {
    let mut bytes =
        [&[0xfd, payload.len() as u8, 0, 0, 0, 1, component, id, 0, 0], payload].concat();
    bytes.extend(calculate_crc(&bytes[1..], MavMessage::extra_crc(id.into())).to_le_bytes());
    bytes
}

fn heartbeat(component: u8, kind: u8, autopilot: u8) -> Vec<u8> {
    frame(component, 0, &[0, 0, 0, 0, kind, autopilot, 128, 4, 3])
}

fn attitude(seconds: f64) -> Vec<u8> {
    frame(1, 30, &((seconds * 1e3) as u32).to_le_bytes())
}

fn servos(seconds: f64) -> Vec<u8> {
    frame(1, 36, &((seconds * 1e6) as u64 as u32).to_le_bytes())
}

fn hud() -> Vec<u8> {
    frame(1, 74, &20f32.to_le_bytes())
}

/// The time and the value of each row of a column.
fn heard(column: &str, frames: &[Vec<u8>]) -> Vec<(f64, f64)> {
    let (mut decoder, mut rows) = (Decoder::new(&[column]), Vec::new());
    for bytes in frames {
        decoder.hear(&Frame::at(bytes).unwrap());
        while let Some(row) = decoder.next_row() {
            rows.push(((row.time * 1e6).round() / 1e6, row.values[0]));
        }
    }
    rows
}

fn times(column: &str, frames: &[Vec<u8>]) -> Vec<f64> {
    heard(column, frames).iter().map(|row| row.0).collect()
}

#[test]
fn a_message_with_no_time_takes_the_newest_through_a_late_packet_and_a_reboot() {
    let stamps = [100.0, 100.5, 90.0, 101.0, 2.0, 2.5, 3.0];
    let frames: Vec<_> = stamps.iter().flat_map(|&time| [attitude(time), hud()]).collect();
    assert_eq!(times("ATTITUDE.roll", &frames), stamps);
    assert_eq!(times("VFR_HUD.airspeed", &frames), [100.0, 100.5, 100.5, 101.0, 101.0, 2.5, 3.0]);
}

#[test]
fn the_servos_clock_is_followed_round() {
    let stamps = [4294.0, 4294.5, 4295.0, 4295.5];
    let frames: Vec<_> = stamps.iter().flat_map(|&time| [servos(time), attitude(time)]).collect();
    assert_eq!(times("SERVO_OUTPUT_RAW.servo1_raw", &frames), stamps);
    let late = [attitude(50.0), servos(30.0), servos(50.0)];
    assert_eq!(times("SERVO_OUTPUT_RAW.servo1_raw", &late), [50.0]);
}

#[test]
fn stamps_from_1970_keep_their_spacing_on_the_autopilots_clock() {
    let imu = |k: u64| frame(1, 105, &(1_700_000_000_000_000 + 250_000 * k).to_le_bytes());
    let frames = [attitude(7.0), imu(0), imu(1), imu(2), imu(3)];
    assert_eq!(times("HIGHRES_IMU.xacc", &frames), [7.0, 7.25, 7.5]);
}

#[test]
fn a_gimbal_is_not_heard_even_if_it_speaks_first() {
    let gimbal = || frame(154, 30, &9000u32.to_le_bytes());
    let frames = [
        heartbeat(154, 26, 0),
        gimbal(),
        attitude(1.0),
        heartbeat(1, 1, 3),
        gimbal(),
        attitude(2.0),
    ];
    assert_eq!(times("ATTITUDE.roll", &frames), [1.0, 2.0]);
    assert_eq!(heard("HEARTBEAT.type", &frames), [(1.0, 1.0)]);
}

#[test]
fn a_value_that_no_dialect_lists_is_kept() {
    let frames = [heartbeat(1, 250, 3), attitude(1.0)];
    assert!(Frame::at(&frames[0]).unwrap().message().is_none());
    assert_eq!(heard("HEARTBEAT.type", &frames), [(1.0, 250.0)]);
    assert_eq!(heard("HEARTBEAT.active", &frames), [(1.0, 1.0)]);
}

#[test]
fn whole_parameters_are_read_as_each_autopilot_sends_them() {
    for (autopilot, bytes) in [(3, (-201f32).to_le_bytes()), (PX4, (-201i32).to_le_bytes())] {
        let value = frame(1, 22, &[&bytes[..], &[0; 4], b"PWM_MAIN_FUNC1\0\0", &[6]].concat());
        let mut decoder = Decoder::new(&[]);
        for _before_and_after_the_heartbeat in 0..2 {
            let parameter = decoder.hear(&Frame::at(&value).unwrap());
            assert_eq!(parameter, Some(("PWM_MAIN_FUNC1".into(), -201.0)));
            decoder.hear(&Frame::at(&heartbeat(1, 1, autopilot)).unwrap());
        }
    }
}
