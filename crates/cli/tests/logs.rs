//! `regain replay` and `regain identify`, as a user runs them.

#![allow(clippy::unwrap_used)]

mod desk;

use std::{fmt::Write, fs, path::Path};

use desk::Desk;
use serde_json::Value;

#[test]
fn a_recording_replays_bit_for_bit_or_shows_where_another_estimator_differs() {
    let desk = Desk::new();
    desk.run("sim f16 --set plant.dropouts.rate=1 --out flown", 0);
    let same = desk.json("replay flown/bag --out same");
    assert!(same["identical"] == true && same["compared"] == 3 * 1601);
    assert_eq!(desk.read("same/trace.csv"), desk.read("flown/trace.csv"));
    assert!(desk.read("same/report.html").contains("Open loop"));

    let other = desk.json("replay flown --set estimator.kind=window --out other");
    assert!(other["identical"] == false && other["first_difference"]["topic"] == "estimate");
    assert_eq!(desk.column("other/trace.csv", "output"), desk.column("flown/trace.csv", "output"));
    assert!(desk.run("replay flown --set plant.fault.gain=1", 2).contains("`regain sim` flies it"));
    assert!(desk.run("replay flown/bag --out flown --force", 2).contains("is being read"));
    assert_eq!(
        desk.json("sim flown/bag")["tracking_error"],
        desk.json("sim flown/scenario.yaml")["tracking_error"]
    );
}

#[test]
fn a_recording_outlives_the_file_of_its_reference_and_a_users_bag_is_not_replaced() {
    let desk = Desk::new();
    desk.write("r.csv", "t,q\n0,0\n1,0.1\n2,-0.1\n");
    desk.run("sim f16 --set reference.kind=csv --set reference.file=r.csv --out flown", 0);
    fs::remove_file(desk.path("r.csv")).unwrap();
    assert_eq!(desk.json("replay flown/bag --out again")["identical"], true);

    desk.run("campaign f16 --runs 1 --out mixed", 0);
    desk.write("mixed/bag/bag_0.mcap", "mine");
    assert!(desk.run("sim f16 --out mixed", 2).contains("holds other work"));
    assert_eq!(desk.read("mixed/bag/bag_0.mcap"), "mine");
}

#[test]
fn the_first_recording_format_still_opens_whole() {
    let desk = Desk::new();
    desk.write(
        "old.mcap",
        fs::read(Path::new(env!("CARGO_MANIFEST_DIR")).join("tests/format-1.mcap")).unwrap(),
    );
    let summary = desk.json("replay old.mcap");
    assert!(summary["samples"] == 21 && summary["compared"] == 63);
    assert_eq!(summary["warnings"], Value::Array(Vec::new()));
}

/// The time, roll rate and aileron of a UAV that loses half its roll power at 20 s, at 50 Hz.
fn roll_flight(desk: &Desk, changes: &str) -> Vec<[f64; 3]> {
    desk.run(&format!("sim uav-roll --set run.rate=50 --set plant.turbulence.intensity=0.2{changes} --out flown"), 0);
    let columns =
        desk.json("inspect flown --column /measurement.p --column /measurement.command[0]");
    let value = |name: &str, k: usize| columns[name]["values"][k].as_f64().unwrap();
    (0..2000)
        .map(|k| [k as f64 / 50.0, value("/measurement.p", k), value("/measurement.command[0]", k)])
        .collect()
}

fn table(header: &str, rows: impl IntoIterator<Item = [f64; 3]>) -> String {
    rows.into_iter().fold(format!("{header}\n"), |mut text, [a, b, c]| {
        writeln!(text, "{a},{b},{c}").unwrap();
        text
    })
}

fn assert_found(summary: &Value, fault: f64) {
    let (control, loss) = (&summary["parameters"]["L_delta"], &summary["events"][0]);
    let number = |value: &Value| value.as_f64().unwrap_or_else(|| panic!("{summary:#}"));
    assert!(
        (number(&control["value"]) - 80.0).abs() < 3.0 * number(&control["sigma"]),
        "{summary:#}"
    );
    assert!(
        (number(&loss["time"]) - fault - 0.5).abs() < 0.6
            && (number(&loss["gain"]) - 0.5).abs() < 0.05,
        "{summary:#}"
    );
    assert!(summary["events"][1].is_null());
}

#[test]
fn a_table_gives_the_same_answer_however_it_was_saved() {
    let desk = Desk::new();
    let clean = table("time,p,aileron", roll_flight(&desk, ""));
    desk.write("clean.csv", &clean);
    let expected = desk.json("identify clean.csv --axis roll --out found");
    assert_found(&expected, 20.0);
    assert!(desk.json("sim found/scenario.yaml")["departure"].is_null());

    let european =
        clean.replace(',', ";").replace('.', ",").replace('\n', "\r\n\r\n").to_uppercase();
    let wide = format!("\u{feff}Flight 7\r\n{european}")
        .encode_utf16()
        .flat_map(u16::to_le_bytes)
        .collect::<Vec<_>>();
    desk.write("excel.csv", wide);
    desk.write("odd.csv", clean.replacen("time,p,aileron", "clock,<b>gyro</b>,servo", 1));
    let asked = desk.run("identify odd.csv --axis roll", 2);
    assert!(asked.contains("--map rate=") && asked.contains("clock, <b>gyro</b>, servo"));
    for arguments in
        ["excel.csv", "odd.csv --map time=clock --map rate=<b>gyro</b>:rad/s --map command=Servo"]
    {
        let found = desk.json(&format!("identify {arguments} --axis roll --out other"));
        assert!(
            found["parameters"] == expected["parameters"] && found["events"] == expected["events"]
        );
    }
    assert!(!desk.read("other/report.html").contains("<b>"));
    assert!(desk.run("identify clean.csv --map rate=p:knots", 2).contains("rad/s, deg/s"));
    assert!(desk.run("identify clean.csv --map rate=gyro", 2).contains("no such column"));
}

#[test]
fn a_loss_before_the_monitor_has_learned_the_aircraft_is_still_an_event() {
    let desk = Desk::new();
    desk.run("sim f16 --out flown", 0);
    let loss = &desk.json("identify flown")["events"][0];
    let is_near = |key: &str, truth: f64| (loss[key].as_f64().unwrap() - truth).abs() < 0.1;
    assert!(is_near("time", 8.0) && is_near("gain", 0.2), "{loss}");
}

#[test]
fn files_units_jitter_gaps_and_a_restarted_clock_are_coped_with() {
    let desk = Desk::new();
    let rows = roll_flight(&desk, "");
    let shaken =
        rows.iter().enumerate().filter(|(k, _)| !(300..350).contains(k) && k % 97 != 0).flat_map(
            |(k, &[t, p, u])| {
                let time = if t < 12.0 { 5e5 } else { -12e3 } + 1e3 * t + [0.0, 1.5, -1.0][k % 3];
                vec![[time, p.to_degrees(), u.to_degrees()]; 1 + usize::from(k % 50 == 7)]
            },
        );
    desk.write("gyro.csv", table("time_ms,roll_rate_dps,x", shaken.clone()));
    desk.write("servo.csv", table("Time [ms],y,Aileron (°)", shaken.step_by(2)));
    let summary = desk.json("identify servo.csv gyro.csv --axis roll");
    assert_found(&summary, 30.0);
    assert!(summary["notes"].to_string().contains("The clock starts again"));
}

#[test]
fn a_flight_that_cannot_say_is_refused_with_what_would() {
    let desk = Desk::new();
    let rows = roll_flight(
        &desk,
        " --set reference.amplitude=0 --set plant.fault=null --set plant.turbulence.intensity=1.5",
    );
    let unrelated = rows.iter().zip(rows.iter().rev()).map(|(a, b)| [a[0], a[1], b[2]]);
    desk.write("gusts.csv", table("t,p,da", rows.clone()));
    desk.write("unrelated.csv", table("t,p,da", unrelated));
    desk.write("still.csv", table("t,p,da", rows.iter().map(|row| [row[0], row[1], 0.1])));
    desk.write("brief.csv", table("t,p,da", rows[..60].to_vec()));
    desk.write("one.csv", table("t,p,da", rows[..1].to_vec()));
    for file in ["gusts", "unrelated", "still", "brief", "one"] {
        let summary = desk.json(&format!("identify {file}.csv --axis roll"));
        assert_eq!(summary["verdict"], "refused", "{summary:#}");
        assert!(summary["reason"].to_string().contains("aileron doublets"));
    }
}
