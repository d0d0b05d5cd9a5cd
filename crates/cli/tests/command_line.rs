//! The `regain` command, as a user meets it.
#![allow(clippy::unwrap_used)]

mod desk;

use std::fs;

use desk::Desk;
use serde_json::Value;

#[test]
fn sim_alone_flies_f16_and_writes_a_page_that_needs_no_network() {
    let desk = Desk::new();
    let printed = desk.run("sim", 0);
    assert!(printed.contains("fixed controller: 5.36 deg/s") && printed.contains('±'), "{printed}");
    let page = desk.read("regain-out/f16/report.html");
    assert!(page.matches("<figure").count() >= 3);
    assert!(
        ["src=", "url(", "@import", "href=\"http"].iter().all(|outside| !page.contains(outside))
    );
}

#[test]
fn every_help_has_an_example_and_every_command_is_completed() {
    let desk = Desk::new();
    let (help, script) = (desk.run("--help", 0), desk.run("completions bash", 0));
    let listed = help.lines().skip_while(|line| *line != "Commands:").skip(1);
    let names: Vec<_> = listed.map_while(|line| line.split_whitespace().next()).collect();
    assert!(help.contains("Example: regain ") && names.len() > 10);
    for name in names.into_iter().filter(|&name| name != "help") {
        assert!(
            desk.run(&format!("{name} --help"), 0).contains(&format!("Example: regain {name} "))
        );
        assert!(script.contains(&format!("regain,{name})")), "{name}");
    }
}

#[test]
fn the_summary_agrees_with_the_trace() {
    let desk = Desk::new();
    let summary = desk.json("sim --out a");
    assert_eq!(summary, serde_json::from_str::<Value>(&desk.read("a/summary.json")).unwrap());
    let header =
        "t,reference,output,command,surface,gain_true,gain_estimate,gain_sigma,gain_smoothed";
    assert!(desk.read("a/trace.csv").starts_with(header));
    let [reference, output] = ["reference", "output"].map(|name| desk.column("a/trace.csv", name));
    let squares: f64 = (800..=1600).map(|k| (reference[k] - output[k]).powi(2)).sum();
    assert!((summary["tracking_error"].as_f64().unwrap() - (squares / 801.0).sqrt()).abs() < 1e-12);
}

#[test]
fn the_saved_scenario_repeats_the_run_and_another_seed_does_not() {
    let desk = Desk::new();
    desk.run("sim f16-unmodelled --seed 7 --set plant.fault.gain=0.35 --out a", 0);
    desk.run("sim a/scenario.yaml --out b", 0);
    desk.run("sim a/scenario.yaml --seed 8 --out c", 0);
    assert!(desk.read("a/trace.csv") == desk.read("b/trace.csv"));
    assert!(desk.read("a/trace.csv") != desk.read("c/trace.csv"));
}

#[test]
fn every_listed_scenario_can_be_shown_copied_and_flown() {
    let desk = Desk::new();
    for scenario in desk.json("list")["scenarios"].as_array().unwrap() {
        let name = scenario["name"].as_str().unwrap();
        desk.write("copy.yaml", desk.run(&format!("show {name}"), 0));
        // Those that need another program are flown by `scripts/peers` and `scripts/gazebo`.
        let resolved = desk.run("show copy.yaml --resolved", 0);
        let is_own = ["linear", "6dof"]
            .iter()
            .any(|kind| resolved.contains(&format!("kind: \"{kind}\"\n      start_timeout")));
        assert!(is_own || desk.read("copy.yaml").contains("simulator"), "{name}");
        assert!(!is_own || desk.json("sim copy.yaml")["departure"].is_null(), "{name}");
    }
}

#[test]
fn a_scenario_saved_on_windows_reads_the_same() {
    let desk = Desk::new();
    let text = format!("\u{feff}{}", desk.run("show f16", 0).replace('\n', "\r\n"));
    desk.write("bom.yaml", &text);
    desk.write("wide.yaml", text.encode_utf16().flat_map(u16::to_le_bytes).collect::<Vec<_>>());
    for file in ["bom.yaml", "wide.yaml"] {
        assert_eq!(desk.run(&format!("show {file} --resolved"), 0), desk.run("show --resolved", 0));
    }
}

#[test]
fn bad_input_exits_2_and_writes_nothing() {
    let desk = Desk::new();
    for (arguments, words) in [
        ("sim f61", "the built-in scenarios are f16"),
        ("sim --set estimator.kind=kalman", "choose one of"),
        ("sim --set run.duration=1e7", "the limit is"),
        ("sim --set reference.kind=csv", "reference.file is needed"),
        ("analyze --gains 1,nan", "above 0"),
    ] {
        assert!(desk.run(arguments, 2).contains(words), "{arguments}");
    }
    assert_eq!(fs::read_dir(&desk.0).unwrap().count(), 0);
}

#[test]
fn a_diverging_flight_is_a_result() {
    let desk = Desk::new();
    let summary = desk.json("sim --set plant.fault.gain=-1 --out a");
    let time = summary["departure"]["time"].as_f64().unwrap();
    assert!((8.0..10.0).contains(&time));
    assert_eq!(desk.column("a/trace.csv", "t").last(), Some(&time));
    assert!(desk.read("a/report.html").contains("Departure"));
}

#[test]
fn other_work_is_overwritten_only_when_asked() {
    let desk = Desk::new();
    desk.write("mine/report.html", "thesis");
    desk.write("mine/notes.txt", "notes");
    assert!(desk.run("sim --out mine", 2).contains("--force"));
    assert_eq!(desk.read("mine/report.html"), "thesis");
    desk.run("sim --out mine --force", 0);
    desk.run("sim --out mine", 0);
    assert_eq!(desk.read("mine/notes.txt"), "notes");

    desk.write("mine/scenario.yaml", desk.read("mine/scenario.yaml") + "# my edit\n");
    assert!(desk.run("sim mine/scenario.yaml --out mine", 2).contains("scenario.yaml is not as"));
}

#[test]
fn a_users_text_stays_text_in_the_report() {
    let desk = Desk::new();
    desk.write("<i>.yaml", desk.run("show f16", 0));
    desk.run("sim <i>.yaml --set aircraft.tracked_unit=</script><marquee> --out a", 0);
    let page = desk.read("a/report.html");
    assert!(
        page.contains("&lt;marquee&gt;") && !page.contains("<marquee") && !page.contains("<i>")
    );
}

#[test]
fn a_csv_reference_is_found_beside_its_scenario_and_read_in_its_units() {
    let desk = Desk::new();
    let changes = "kind: csv\n    file: stick.csv\n    prefilter: 0";
    let text =
        desk.run("show f16", 0).replace("prefilter: 3.0", "").replace("kind: doublet", changes);
    desk.write("plans/wing.yaml", text);
    desk.write("plans/stick.csv", "Time [ms];Q (deg/s)\r\n0;0\r\n2000;4,5\r\n");
    desk.run("sim plans/wing.yaml --out a", 0);
    assert!((desk.column("a/trace.csv", "reference")[100].to_degrees() - 2.25).abs() < 1e-6);

    desk.write("plans/stick.csv", "time,q\n0,0\n2,1\n1,0\n");
    assert!(desk.run("sim plans/wing.yaml", 2).contains("stick.csv:4: time goes back"));
}

#[test]
fn each_input_has_its_own_gain() {
    let summary = Desk::new().json("sim lateral");
    let [aileron, rudder] = [0, 1].map(|j| &summary["inputs"][j]);
    assert!(
        (aileron["gain"].as_f64().unwrap() - 0.4).abs() < 0.02 && aileron["loss_found"].is_f64()
    );
    assert!(
        (rudder["gain"].as_f64().unwrap() - 1.0).abs() < 0.06 && rudder["loss_found"].is_null()
    );
}

#[test]
fn analyze_finds_where_the_fixed_loop_fails_and_the_adapted_one_does_not() {
    let analysis = Desk::new().json("analyze --gains 0.06");
    assert!((analysis["critical_gain"].as_f64().unwrap() - 0.08).abs() < 0.001);
    assert!(analysis["fixed"][0]["stable"] == false && analysis["adapted"][0]["stable"] == true);
}
