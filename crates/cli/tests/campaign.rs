//! `regain campaign` and `regain merge`.
#![allow(clippy::unwrap_used)]

mod desk;

use std::{process::Command, time::Duration};

use desk::Desk;

const CAMPAIGN: &str = "campaign f16 --set run.duration=6 --runs 12 --vary plant.fault.time=2..4 \
                        --vary plant.fault.gain=0.1..0.9 --vary estimator.kind=bank,window";

fn results(desk: &Desk, folder: &str) -> [String; 3] {
    ["runs.csv", "summary.json", "report.html"].map(|file| desk.read(&format!("{folder}/{file}")))
}

#[test]
fn results_are_the_same_on_any_number_of_jobs_or_shards() {
    let desk = Desk::new();
    desk.run(&format!("{CAMPAIGN} --jobs 1 --out one"), 0);
    desk.run(&format!("{CAMPAIGN} --jobs 5 --out five"), 0);
    for (shard, folder) in [("1/3", "a"), ("2/3", "a"), ("3/3", "b"), ("0/3", "c")] {
        desk.run(&format!("{CAMPAIGN} --shard {shard} --out {folder}"), 0);
    }
    assert!(desk.run("merge a", 0).contains("4 of 12 runs are missing"));
    desk.run("merge a b c --out merged", 0);
    assert!(
        results(&desk, "one") == results(&desk, "five")
            && results(&desk, "one") == results(&desk, "merged")
    );
}

#[test]
fn a_worst_runs_command_repeats_it() {
    let desk = Desk::new();
    let worst = &desk.json(CAMPAIGN)["worst"][0];
    let again = desk.json(worst["command"].as_str().unwrap().trim_start_matches("regain "));
    assert_eq!(again["tracking_error"], worst["tracking_error"]);
    assert_eq!(again["baseline"]["tracking_error"], worst["fixed_error"]);
}

#[test]
fn a_journal_cut_anywhere_resumes_to_the_same_results() {
    let desk = Desk::new();
    desk.run(&format!("{CAMPAIGN} --out whole"), 0);
    let journal = desk.read("whole/journal-0-of-1.jsonl");
    for length in [0, 50, journal.find('\n').unwrap() + 1, journal.len() - 700, journal.len() - 1] {
        desk.write(&format!("cut{length}/journal-0-of-1.jsonl"), &journal.as_bytes()[..length]);
        desk.run(&format!("{CAMPAIGN} --out cut{length}"), 0);
        assert!(results(&desk, &format!("cut{length}")) == results(&desk, "whole"));
        assert_eq!(desk.read(&format!("cut{length}/journal-0-of-1.jsonl")).lines().count(), 13);
    }
}

#[test]
fn a_journal_of_the_first_release_resumes_and_merges() {
    let (desk, old) = (Desk::new(), include_str!("format-1.jsonl"));
    let campaign = "campaign f16 --set run.duration=10 --vary plant.fault.gain=0.1..0.9 --runs 3";
    desk.write("old/journal-0-of-1.jsonl", old);
    assert_eq!(desk.json("merge old")["runs"], 2);
    desk.run(&format!("{campaign} --out new"), 0);
    assert_eq!(desk.json("merge old new --out both")["runs"], 3);
    assert_eq!(desk.json(&format!("{campaign} --out old"))["runs"], 3);
    assert!(desk.read("old/journal-0-of-1.jsonl").starts_with(old));
}

#[test]
fn a_killed_campaign_keeps_its_finished_runs() {
    let desk = Desk::new();
    let mut command = Command::new(env!("CARGO_BIN_EXE_regain"));
    let mut child = command
        .args("campaign --runs 1000000 --out a".split(' '))
        .current_dir(&desk.0)
        .spawn()
        .unwrap();
    let lines = || {
        std::fs::read_to_string(desk.path("a/journal-0-of-1.jsonl"))
            .unwrap_or_default()
            .lines()
            .count()
    };
    (0..3000)
        .take_while(|_| lines() < 6)
        .for_each(|_| std::thread::sleep(Duration::from_millis(20)));
    child.kill().unwrap();
    child.wait().unwrap();
    assert!(desk.json("merge a")["runs"].as_u64().unwrap() >= 4);
}

#[test]
fn ranges_keep_their_bounds_and_counts_stay_whole() {
    let desk = Desk::new();
    desk.run(
        "campaign --set run.duration=1 --runs 40 --vary smoother.lag=3..5 --vary run.rate=50..51 \
         --out a",
        0,
    );
    let [lags, rates] = ["smoother.lag", "run.rate"].map(|key| desk.column("a/runs.csv", key));
    assert!(
        [3.0, 4.0, 5.0].iter().all(|lag| lags.contains(lag))
            && lags.iter().all(|lag| lag.fract() == 0.0)
    );
    assert!(rates.iter().all(|rate| (50.0..51.0).contains(rate) && rate.fract() != 0.0));
}

#[test]
fn a_users_text_stays_text_in_the_command_and_the_table() {
    let desk = Desk::new();
    let summary = desk
        .json("campaign --set run.duration=1 --runs 1 --vary aircraft.input_unit==a';$(b) --out a");
    assert!(
        summary["worst"][0]["command"]
            .as_str()
            .unwrap()
            .ends_with(r"--set 'aircraft.input_unit==a'\'';$(b)'")
    );
    assert!(desk.read("a/runs.csv").contains(",'=a';$(b),"));
}

#[test]
fn a_bad_campaign_is_refused_before_it_starts() {
    let desk = Desk::new();
    desk.run("campaign --set run.duration=1 --runs 1 --out taken", 0);
    desk.run("campaign --set run.duration=2 --runs 1 --out other", 0);
    for (arguments, words) in [
        ("campaign --runs 0", "1..=1000000"),
        ("campaign --runs 2 --shard 3/2", "write it as I/N"),
        ("campaign --runs 2 --vary plant.fault.gain", "LO..HI"),
        ("campaign --runs 2 --vary plant.fault.gain=0.9..0.1", "lower end first"),
        ("campaign --runs 2 --vary plant.fault.time=-1..4", "give a number of 0 or more"),
        ("campaign --runs 2 --vary estimator.kind=bank,kalman", "choose one of"),
        ("campaign --runs 2 --vary run.seed=1..9", "varied already"),
        ("campaign --runs 2 --out taken", "holds another campaign"),
        ("merge taken other", "is of another campaign"),
        ("merge nowhere", "has no journal"),
    ] {
        assert!(desk.run(arguments, 2).contains(words), "{arguments}");
    }
    assert!(!desk.path("regain-out").exists());
}
