//! Inputs that could do harm or mislead: others' recordings, like names, and keys set in vain.
#![cfg(unix)]
#![allow(clippy::unwrap_used)]

mod desk;

use std::{fs, path::Path, process::Command};

use desk::Desk;
use regain_logs::bag::{Pace, Recorder};
use regain_nodes::{
    Scenario,
    node::{Build, Player},
};

const SHORT: &str = "--set run.duration=1";

/// A second of `f16` in a bag that says that it was flown with `scenario`.
fn record(desk: &Desk, folder: &str, scenario: &str) {
    let mut bag = Recorder::start(&desk.path(folder), "", scenario, Pace::Simulated).unwrap();
    let flown = Scenario::load("f16").unwrap().with(["run.duration=1"]).unwrap();
    regain_nodes::fly(&flown, |message| bag.record(message, message.header().stamp.into()))
        .unwrap();
    assert_eq!(bag.finish().dropped, 0);
}

#[test]
fn a_recording_starts_no_program_without_consent() {
    let desk = Desk::new();
    let started = desk.path("started");
    let command = format!("--set plant.simulator.command=[touch,{}]", started.display());
    for (folder, kind) in [("sent/bag", "program"), ("dormant", "linear"), ("python", "jsbsim")] {
        let show = format!("show f16 {SHORT} --set plant.simulator.kind={kind} {command}");
        record(&desk, folder, &desk.run(&show, 0));
    }
    let shown = format!("touch {}", started.display());
    for arguments in [
        "sim sent",
        "sim sent/bag",
        "sim sent/bag/bag_0.mcap --set plant.simulator.timeout=1",
        "sim dormant --set plant.simulator.kind=program",
        "campaign sent/bag --runs 1",
        "campaign dormant --runs 2 --vary plant.simulator.kind=linear,program",
        "show sent/bag --resolved --to-fly",
    ] {
        let error = desk.run(arguments, 2);
        assert!(error.contains(&shown) && error.contains("--allow-program"), "{error}");
    }
    assert!(desk.run("sim python", 2).contains("--allow-program"));
    assert!(!desk.path("regain-out").exists());
    let loaded = Scenario::load(desk.path("sent").to_str().unwrap()).unwrap();
    assert!(regain_nodes::fly(&loaded, |_| ()).unwrap_err().to_string().contains(&shown));
    for arguments in ["show sent", "replay sent"] {
        assert!(desk.warnings(arguments).contains(&shown), "{arguments}");
    }
    for arguments in ["analyze sent", "sim dormant", "sim sent --set plant.simulator=null"] {
        assert_eq!(desk.warnings(arguments), "", "{arguments}");
    }
    assert!(!started.exists());

    // `touch` is no simulator, so each of these fails once it has run.
    for arguments in [
        "sim sent --allow-program",
        "campaign sent --runs 1 --allow-program",
        "sim sent/bag/scenario.yaml",
        &format!("sim sent {command}"),
    ] {
        desk.run(arguments, 1);
        fs::remove_file(&started).unwrap();
    }
    assert!(desk.run("campaign sent --runs 1", 2).contains(&shown) && !started.exists());
}

#[test]
fn a_recordings_command_cannot_hide_from_the_terminal() {
    let desk = Desk::new();
    let change = r#"plant.simulator.command=[echo,"\e[2K\r\u202e"]"#;
    let show = format!("show f16 --set plant.simulator.kind=program --set {change}");
    record(&desk, "sent", &desk.run(&show, 0));
    assert!(desk.run("sim sent", 2).contains(r"echo '\u{1b}[2K\r\u{202e}'"));
}

#[test]
fn inputs_of_like_names_keep_their_own_results() {
    let desk = Desk::new();
    let inputs = ["a/f16.yaml", "b/f16.yaml", "a/f16.yml", "a/f16.yaml.gz", "f16"];
    let folders = ["f16", "f16-2", "f16-3", "f16-4", "f16-5"];
    let text = desk.run(&format!("show f16 {SHORT}"), 0);
    inputs[..4].iter().for_each(|input| desk.write(input, &text));
    for round in 0..2 {
        for (input, folder) in inputs.iter().zip(folders) {
            let warnings = desk.warnings(&format!("sim {input} {SHORT}"));
            assert_eq!(warnings.contains(folder), round == 0 && folder != "f16", "{warnings}");
            let summary = desk.read(&format!("regain-out/{folder}/summary.json"));
            assert!(summary.contains(&format!("\"{input}\"")), "{input}");
        }
    }
    assert_eq!(fs::read_dir(desk.path("regain-out")).unwrap().count(), inputs.len());
    fs::remove_dir_all(desk.path("regain-out/f16")).unwrap();
    assert!(desk.run("sim a/../b/f16.yaml", 0).contains("regain-out/f16-2/report.html"));
    let replaced = desk.warnings("sim a/f16.yml --out regain-out/f16-2");
    assert!(replaced.contains("the results of ./b/f16.yaml are replaced"), "{replaced}");
}

#[test]
fn the_first_releases_folder_is_reused_only_by_its_own_input() {
    let desk = Desk::new();
    desk.write("f16.yaml", desk.run("show f16", 0));
    desk.run(&format!("sim f16 {SHORT}"), 0);
    fs::remove_file(desk.path("regain-out/f16/.regain-source")).unwrap();
    assert!(desk.run(&format!("sim f16.yaml {SHORT}"), 0).contains("regain-out/f16-2/"));
    assert!(desk.run(&format!("sim f16 {SHORT}"), 0).contains("regain-out/f16/"));
}

#[test]
fn runs_at_the_same_time_take_different_folders() {
    let desk = Desk::new();
    let text = desk.run(&format!("show f16 {SHORT}"), 0);
    let start = |number| {
        let input = format!("{number}/wing.yaml");
        desk.write(&input, &text);
        let mut command = Command::new(env!("CARGO_BIN_EXE_regain"));
        command.args(["sim", &input]).current_dir(&desk.0).output().unwrap().status.success()
    };
    std::thread::scope(|scope| (0..4).for_each(|n| _ = scope.spawn(move || assert!(start(n)))));
    assert_eq!(fs::read_dir(desk.path("regain-out")).unwrap().count(), 4);
}

#[test]
fn a_key_set_in_vain_gets_a_warning_from_each_command() {
    let desk = Desk::new();
    desk.run(&format!("sim f16 {SHORT} --out a"), 0);
    for command in ["sim f16", "show f16", "analyze f16", "campaign f16 --runs 1", "replay a"] {
        let warnings = desk.warnings(&format!("{command} {SHORT} --set smoother.weight=0.5"));
        assert!(warnings.ends_with("smoother.kind is none; it is for fixed\n"), "{warnings}");
    }
    let campaign = format!("campaign f16 {SHORT} --runs 1 --vary smoother.weight=0.1..0.2");
    assert!(desk.warnings(&format!("{campaign} --out b")).contains("--vary smoother.weight: "));
    assert_eq!(desk.warnings(&format!("{campaign} --vary smoother.kind=none,fixed --out c")), "");
    for resolved in ["regain-out/f16/scenario.yaml", "regain-out/f16/bag"] {
        assert_eq!(desk.warnings(&format!("analyze {resolved}")), "");
    }
}

#[test]
fn the_command_that_repeats_a_run_works_for_any_name() {
    let desk = Desk::new();
    let programs = Path::new(env!("CARGO_BIN_EXE_regain")).parent().unwrap();
    for name in ["-x.yaml", "it's \"my\" $wing.yaml"] {
        desk.write(name, desk.run(&format!("show f16 {SHORT}"), 0));
        let mut campaign = Command::new(programs.join("regain"));
        campaign.args(["campaign", "--runs=1", "--json", "--", name]).current_dir(&desk.0);
        let summary: serde_json::Value =
            serde_json::from_slice(&campaign.output().unwrap().stdout).unwrap();
        let command = summary["worst"][0]["command"].as_str().unwrap();
        let mut shell = Command::new("/bin/sh");
        shell.args(["-c", command]).env("PATH", programs).current_dir(&desk.0);
        assert!(shell.output().unwrap().status.success(), "{command}");
    }
}

#[test]
fn a_replay_at_another_rate_is_refused() {
    let desk = Desk::new();
    record(&desk, "ours", &desk.run("show f16 --resolved", 0));
    record(&desk, "foreign", "");
    desk.write("slow.yaml", desk.run("show f16 --set run.rate=50", 0));
    for arguments in [
        "ours --set run.rate=50",
        "ours --scenario slow.yaml",
        "foreign --scenario slow.yaml",
        "foreign --scenario f16 --set run.rate=50",
    ] {
        let error = desk.run(&format!("replay {arguments}"), 2);
        assert!(error.contains("is 50 Hz, and the recording was made at 100 Hz"), "{error}");
    }
    assert!(!desk.path("regain-out").exists());
    let mended = desk.json("replay foreign --scenario slow.yaml --set run.rate=100");
    assert_eq!(mended["identical"], true);

    let slow = Scenario::load("f16").unwrap().with(["run.rate=50"]).unwrap();
    let mut config = slow.config::<Player>().unwrap();
    config.own.bag = desk.path("foreign").to_string_lossy().into();
    let mut player = Player::new(&config).unwrap();
    assert!(player.start(&slow, "").unwrap_err().to_string().contains("made at 100 Hz"));
}

#[test]
fn a_reference_file_may_spell_its_units_in_the_usual_ways() {
    let desk = Desk::new();
    let fly = format!(
        "sim {SHORT} --set reference.kind=csv --set reference.file=r.csv \
         --set reference.prefilter=0 --out a"
    );
    for table in ["time_ms,q_dps\n0,0\n1000,4\n", "Time (seconds),Q [deg / sec]\n0,0\n1,4\n"] {
        desk.write("r.csv", table);
        desk.run(&fly, 0);
        assert!((desk.column("a/trace.csv", "reference")[50].to_degrees() - 2.0).abs() < 1e-4);
    }
    for (table, cause) in [
        ("time,q\n1700000000,0\n1700000001,1\n", "r.csv:2: time starts at 1700000000 s"),
        ("time,q\n0,0\n1,\n", "r.csv:3: q is empty"),
    ] {
        desk.write("r.csv", table);
        assert!(desk.run(&fly, 2).contains(cause), "{cause}");
    }
    desk.write("empty.yaml", "# nothing yet\n");
    assert!(desk.run("sim empty.yaml", 2).contains("empty.yaml: is empty"));
}
