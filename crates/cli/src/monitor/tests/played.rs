//! Flights of real ArduPlane, played from power-on to a bridge that may retune.
//!
//! A tlog's frames go as they are. A DataFlash log is read, and sent as telemetry. Either way the
//! loop is open: the flight is the same whatever is written.

use std::path::{Path, PathBuf};

use mavlink::dialects::common::MavMessage;
use regain_logs::mavlink::Frame;
use regain_nodes::node::Bridge;
use serde_json::Value;

use super::rig::{LOOPS, Rig, retuning, telemetry};
use crate::{monitor::RATE, source::Flight};

/// The link's clock at the first gyro sample, s.
const START: f64 = 100.0;

fn play_tlog(path: &Path, rig: &mut Rig) {
    let unpacked = std::process::Command::new("gzip").arg("-dc").arg(path).output().unwrap().stdout;
    let (mut rest, mut first, mut time) = (&unpacked[..], None, START);
    while let Some(frame) = rest.get(8..).and_then(Frame::at) {
        rest = &rest[8 + frame.bytes.len()..];
        match frame.message() {
            Some(MavMessage::ATTITUDE(attitude)) => {
                let stamp = f64::from(attitude.time_boot_ms) / 1e3;
                rig.turn(time);
                time = time.max(START + stamp - *first.get_or_insert(stamp));
            }
            // The stand-in answers for the gains.
            Some(MavMessage::PARAM_VALUE(value))
                if value.param_id.to_str().unwrap().contains("_RATE_") =>
            {
                continue;
            }
            _ => {}
        }
        rig.autopilot.send_bytes(frame.bytes);
    }
}

fn play_dataflash(path: &Path, rig: &mut Rig) {
    let play = |sample: &regain_core::flown::Sample| {
        let sent = telemetry(sample, (sample.time * RATE).round() as u64);
        sent.iter().for_each(|message| rig.autopilot.send_as(1, message));
        rig.turn(START + sample.time);
    };
    Flight::open(&[path.into()], &[], None).unwrap().read(RATE, play).unwrap();
}

/// Run it with `--nocapture` for the figures.
#[test]
fn no_sound_flight_gets_a_write_and_each_loss_gets_one_within_five_seconds() {
    let folder =
        std::env::var_os("REGAIN_DATA").map(|data| PathBuf::from(data).join("flights/arduplane"));
    let Some(folder) = folder.filter(|folder| folder.exists()) else {
        return eprintln!("skipped: REGAIN_DATA does not name the folder of real logs");
    };
    let truth: Value =
        serde_json::from_slice(&std::fs::read(folder.join("truth.json")).unwrap()).unwrap();
    let mut failures = Vec::new();
    for (name, truth) in truth.as_object().unwrap() {
        let (journal, is_tlog) = (tempfile::tempdir().unwrap(), name.contains(".tlog"));
        let mut rig = Rig::new(Bridge::with(&retuning(journal.path()), RATE).unwrap(), !is_tlog);
        (if is_tlog { play_tlog } else { play_dataflash })(&folder.join(name), &mut rig);

        let (fault, writes) = (truth["time"].as_f64(), &rig.autopilot.writes);
        let delay = writes.first().map(|write| write.0 - START - fault.unwrap_or(f64::INFINITY));
        let own = LOOPS[usize::from(truth["surface"] == "elevator")];
        let is_right = match fault {
            None => writes.is_empty() && rig.has_told("ready to retune"),
            Some(_) => {
                delay.is_some_and(|delay| (0.0..=5.0).contains(&delay))
                    && writes.iter().all(|write| write.1.starts_with(own))
            }
        };
        // A surface that mends, and fails again.
        let again = truth["then"][1][0].as_f64().map(|time| START + time);
        let is_answered =
            |time: f64| writes.iter().any(|write| (time..time + 5.0).contains(&write.0));
        let is_right = is_right && again.is_none_or(is_answered);
        println!("{name}: first write {delay:.1?} s after the fault");
        rig.texts.iter().for_each(|(time, text)| println!("  {:6.1} {text}", time - START));
        failures.extend((!is_right).then_some(name));
    }
    assert!(failures.is_empty(), "{failures:?}");
}
