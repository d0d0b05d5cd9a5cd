//! The experiments behind every measured table in the manual.
//!
//! A page marks a table with `<!-- study NAME -->` and `<!-- end -->`, and a test fails when what
//! stands between them is not what the study now gives. A numerical change shows as a diff.

// A study that cannot run is a bug in this repository, never bad input.
#![allow(clippy::unwrap_used)]

pub mod bank;
pub mod bare;
pub mod bell;
pub mod bruce;
pub mod circuit;
pub mod estimators;
pub mod false_estimates;
pub mod hardier;
pub mod huang;
mod huang_printed;
mod identify;
pub mod kemp;
mod link;
pub mod mission;
pub mod swap;

use std::{collections::HashMap, fs, path::PathBuf};

use regain::Trace;
use regain_core::analysis::Loop;
use regain_nodes::{
    Scenario,
    node::{Controller, Plant},
};

/// Gives Markdown.
pub type Study = fn() -> String;

/// Every study, by name.
pub const STUDIES: &[(&str, Study)] = &[
    ("bank-f16", bank::f16),
    ("bank-faults", bank::faults),
    ("bank-uav", bank::uav),
    ("huang-loops", huang::loops),
    ("huang-4", huang::table_4),
    ("huang-5", huang::table_5),
    ("huang-6", huang::table_6),
    ("huang-9", huang::table_9),
    ("huang-10", huang::table_10),
    ("huang-11", huang::table_11),
    ("kemp-noise", kemp::noise),
    ("kemp-control", kemp::control),
    ("bruce-ekf", bruce::ekf),
    ("bruce-mrac", bruce::mrac),
    ("hardier", hardier::climb),
    ("bell-steps", bell::steps),
    ("bell-gusts", bell::gusts),
    ("estimators", estimators::compare),
    ("swap", swap::results),
    ("swap-causes", swap::causes),
    ("identify", identify::error_bars),
    ("false-estimates", false_estimates::compare),
    ("link", link::limits),
    ("parameters", regain_nodes::scenario::parameter_reference),
];

/// Those that take minutes. No test runs them, so their tables are written only when they are named.
pub const LONG_STUDIES: &[(&str, Study)] = &[
    ("mission-seeds", mission::seeds),
    ("mission-campaign", mission::campaign),
    ("mission-sound", mission::sound),
];

/// Each page of the manual, with its text as it is and as `studies` would have it.
pub fn pages(studies: &[(&'static str, Study)]) -> Vec<(PathBuf, String, String)> {
    let folder = fs::read_dir(concat!(env!("CARGO_MANIFEST_DIR"), "/../docs")).unwrap();
    let paths = folder.map(|entry| entry.unwrap().path());
    let threads = studies.iter().map(|&(name, study)| (name, std::thread::spawn(study)));
    let threads: Vec<_> = threads.collect();
    let tables: HashMap<_, _> =
        threads.into_iter().map(|(name, thread)| (name, thread.join().unwrap())).collect();
    let page = |path: PathBuf| {
        let text = fs::read_to_string(&path).unwrap();
        let mut parts = text.split("<!-- study ");
        let mut fresh = parts.next().unwrap().to_string();
        for part in parts {
            let (name, rest) = part.split_once(" -->").unwrap();
            let (old, after) = rest.split_once("<!-- end -->").unwrap();
            let table = tables.get(name).map_or(old.into(), |table| format!("\n{table}"));
            fresh += &format!("<!-- study {name} -->{table}<!-- end -->{after}");
        }
        (path, text, fresh)
    };
    paths.filter(|path| path.extension().is_some_and(|kind| kind == "md")).map(page).collect()
}

/// A built-in scenario with `changes`, which are parted by spaces.
pub fn scenario(name: &str, changes: &str) -> Scenario {
    Scenario::load(name).unwrap().with(changes.split_whitespace()).unwrap()
}

/// That scenario's loop, for analysis.
pub fn system(name: &str, changes: &str) -> Loop {
    let scenario = scenario(name, changes);
    let plant = scenario.config::<Plant>().unwrap();
    let controller = scenario.config::<Controller>().unwrap();
    Loop::new(&plant.vehicle, &plant.own.fault, &controller.vehicle, &controller.own).unwrap()
}

/// That scenario, flown once.
pub fn flight(name: &str, changes: &str) -> Trace {
    Trace::fly(&scenario(name, changes)).unwrap()
}

/// That scenario, flown with each of the seeds 1 to `seeds`.
pub fn flights(name: &str, changes: &str, seeds: u32) -> Vec<Trace> {
    (1..=seeds).map(|seed| flight(name, &format!("{changes} run.seed={seed}"))).collect()
}

/// The median of `measure` over `items`.
pub fn median<T>(items: &[T], measure: impl Fn(&T) -> f64) -> f64 {
    let mut values: Vec<f64> = items.iter().map(measure).collect();
    values.sort_by(f64::total_cmp);
    (values[values.len() / 2] + values[(values.len() - 1) / 2]) / 2.0
}

/// The largest size of any value.
pub fn peak(values: &[f64]) -> f64 {
    values.iter().fold(0.0, |most, value| value.abs().max(most))
}

/// The RMS of `a - b`.
pub fn rms_difference(a: &[f64], b: &[f64]) -> f64 {
    (a.iter().zip(b).map(|(a, b)| (a - b).powi(2)).sum::<f64>() / a.len() as f64).sqrt()
}

/// The median tracking error, deg/s. A departure counts as infinite.
pub fn tracking_error(flights: &[Trace]) -> f64 {
    median(flights, |flight| match flight.departure {
        Some(_) => f64::INFINITY,
        None => flight.score().tracking_error.to_degrees(),
    })
}

/// The median settling time, s. Never settling counts as infinite.
pub fn settling_time(flights: &[Trace]) -> f64 {
    median(flights, |flight| flight.score().inputs[0].settling_time.unwrap_or(f64::INFINITY))
}

/// Tracking error, with the settling time in brackets.
fn performance(flights: &[Trace]) -> String {
    match tracking_error(flights) {
        f64::INFINITY => "departs".into(),
        error => format!("{error:.2} ({})", seconds(settling_time(flights))),
    }
}

fn seconds(time: f64) -> String {
    if time.is_finite() { format!("{time:.2} s") } else { "never".into() }
}

/// A Markdown table. The cells of the heading and of each row are parted by ` | `.
fn table(heading: &str, rows: impl IntoIterator<Item = String>) -> String {
    let rule = "---|".repeat(heading.split(" | ").count());
    let rows: String = rows.into_iter().map(|row| format!("| {row} |\n")).collect();
    format!("| {heading} |\n|{rule}\n{rows}")
}
