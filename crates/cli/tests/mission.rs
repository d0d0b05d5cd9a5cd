//! The `regain` command, on a whole aircraft.
#![allow(clippy::unwrap_used)]

mod desk;

use desk::Desk;
use serde_json::Value;

/// A route of about 40 s. The tests choose their own faults, and lean on no built-in one.
const SHORT: &str = "--set reference.route=null --set reference.route.north=[400,400] \
                     --set reference.route.east=[0,200] --set run.duration=90 --set plant.fault=null";

fn failing(surface: &str, kind: &str) -> String {
    format!(
        "{SHORT} --set plant.fault.time=8 --set plant.fault.surface={surface} \
         --set plant.fault.kind={kind}"
    )
}

fn reversed() -> String {
    format!("mission-v-tail {}", failing("left_ruddervator", "reversed"))
}

fn number(value: &Value) -> f64 {
    value.as_f64().unwrap()
}

#[test]
fn the_summary_says_who_got_home_and_agrees_with_the_trace() {
    let desk = Desk::new();
    let printed = desk.run(&format!("sim {} --out a", reversed()), 0);
    let summary: Value = serde_json::from_str(&desk.read("a/summary.json")).unwrap();
    assert_eq!((&summary["home"], &summary["baseline"]["home"]), (&true.into(), &false.into()));
    assert!(summary["departure"].is_null() && summary["baseline"]["departure"].is_object());
    for words in ["starts to move the wrong way", "is reversed", "turned back at", "lost at"] {
        assert!(printed.contains(words), "{printed}");
    }

    let [time, north, east, height, asked, blamed, effect, position] = [
        "t",
        "north",
        "east",
        "height",
        "target_height",
        "loss_left_ruddervator",
        "effect_left_ruddervator",
        "surface_left_ruddervator",
    ]
    .map(|name| desk.column("a/trace.csv", name));
    let (fault, end) = (time.partition_point(|&t| t < 8.0), time.len() - 1);
    assert!(north[end].hypot(east[end]) <= 50.0 && (height[end] - asked[end]).abs() <= 15.0);
    let lowest = height.iter().copied().fold(f64::MAX, f64::min);
    let squares: f64 = (fault..=end).map(|k| (asked[k] - height[k]).powi(2)).sum();
    let found = time[blamed.iter().position(|&it| it == 1.0).unwrap()];
    for (pointer, value) in [
        ("/duration", time[end]),
        ("/lowest_height", lowest),
        ("/tracking_error", (squares / (end + 1 - fault) as f64).sqrt()),
        ("/inputs/2/loss_found", found),
    ] {
        assert!((number(summary.pointer(pointer).unwrap()) - value).abs() < 1e-9, "{pointer}");
    }
    assert!(summary["unit"] == "m" && summary["inputs"].as_array().unwrap().len() == 5);
    assert!(found > 8.0 && number(&summary["turned_back"]) > found);
    assert_eq!([effect[fault - 1], effect[end]], [position[fault - 1], -position[end]]);
}

#[test]
fn the_last_leg_is_no_turning_back_and_running_out_of_time_is_not_home() {
    let desk = Desk::new();
    let sound = desk.json(&format!("sim mission {SHORT}"));
    assert!(sound["home"] == true && sound["baseline"]["home"] == true);
    assert!(sound["turned_back"].is_null() && sound["faults"] == Value::Array(Vec::new()));
    // It is within 50 m of its start all the while.
    let brief = desk.json("sim mission --set run.duration=1");
    assert!(brief["home"] == false && brief["departure"].is_null());
    assert_eq!(brief["faults"], sound["faults"]);
}

#[test]
fn a_flight_that_has_no_way_home_left_says_when() {
    let summary =
        Desk::new().json(&format!("sim mission-elevon {}", failing("left_elevon", "hard-over")));
    assert!(summary["home"] == false && number(&summary["no_way_home"]) > 8.0, "{summary:#}");
    assert_eq!(summary["departure"]["time"], summary["duration"]);
}

#[test]
fn a_replay_gives_the_same_statuses_and_findings_and_sees_a_change_in_them_alone() {
    let desk = Desk::new();
    let flown = desk.json(&format!("sim {} --out a", reversed()));
    let replay = desk.json("replay a/bag --out b");
    let [findings, statuses] =
        ["findings", "supervision"].map(|key| flown[key].as_array().unwrap().len());
    assert!(replay["identical"] == true && findings > 0);
    assert_eq!(
        replay["compared"],
        3 * replay["samples"].as_u64().unwrap() as usize + findings + statuses
    );
    assert!(
        ["recorded", "replayed"].iter().all(|side| replay[side]["findings"] == flown["findings"])
    );
    assert!(desk.read("a/trace.csv") == desk.read("b/trace.csv"));

    // Until the fault, shadow changes nothing but the status.
    let shadow = desk.json("replay a/bag --set controller.supervisor.mode=shadow");
    assert_eq!(shadow["first_difference"]["topic"], "status");
}

#[test]
fn a_campaign_counts_who_got_home() {
    let desk = Desk::new();
    let plan = format!("{} --runs 2 --vary plant.fault.kind=reversed,loss --out a", reversed());
    let summary = desk.json(&format!("campaign {plan}"));
    let count = |name| desk.column("a/runs.csv", name);
    assert_eq!([count("home"), count("baseline_home")], [[1.0, 1.0], [0.0, 1.0]]);
    assert!(
        summary["home"] == 2 && summary["baseline"]["home"] == 1 && summary["oracle"]["home"] == 2
    );
    assert!(summary["survivors"] == 2 && summary["fixed_survivors"] == 1);
    assert!(desk.run("merge a", 0).contains("2 of 2 (baseline: 1)"));
    assert!(desk.json("campaign --set run.duration=1 --runs 1").get("home").is_none());
}

#[test]
fn a_recording_is_read_as_a_log_with_its_surfaces_mixed_into_axes() {
    let desk = Desk::new();
    for (name, aileron, elevator) in [
        ("mission-elevon", "left_elevon", "left_elevon"),
        ("mission-v-tail", "left_aileron", "left_ruddervator"),
    ] {
        desk.run(&format!("sim {name} --set run.duration=4 --out {name}"), 0);
        desk.write("samples.csv", desk.run(&format!("samples {name}/bag"), 0));
        for (axis, left, sign) in [("aileron", aileron, -1.0), ("elevator", elevator, 1.0)] {
            let [left, right] =
                [left.into(), left.replace("left", "right")].map(|input: String| {
                    desk.column(&format!("{name}/trace.csv"), &format!("command_{input}"))
                });
            let mixed: Vec<_> = left.iter().zip(right).map(|(l, r)| (l + sign * r) / 2.0).collect();
            let read = desk.column("samples.csv", axis)[100];
            assert!(mixed[98..=101].iter().any(|it| (it - read).abs() < 1e-6), "{name} {axis}");
        }
    }
    assert!(desk.run("diagnose mission-elevon/bag", 0).contains("`regain replay`"));
}

#[test]
fn mavlink_refuses_an_airframe_before_it_opens_a_link() {
    let refusal = Desk::new().run("mavlink serial:no-such-device:57600 --scenario mission", 2);
    assert!(refusal.contains("mission: has an airframe"), "{refusal}");
}
