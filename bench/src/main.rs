//! Times Regain's side of each benchmark, and prints JSON for `bench/harness` to compare.

// A benchmark that cannot run is a bug in this repository, never bad input.
#![allow(clippy::unwrap_used)]

mod estimator;
mod kalman;
/// The filter is private to the core crate, so its source is compiled here too.
#[allow(dead_code, unused_imports)]
#[path = "../../crates/core/src/math/mod.rs"]
mod math;
mod mission;
mod tails;
mod timing;
mod ulog;

use std::process::ExitCode;

const USAGE: &str = "\
Usage: regain-bench kalman | tails | mission NAME | estimator SCENARIO CHANGES | ulog FILE [COLUMN]...
Example: regain-bench estimator f16 'estimator.kind=window'";

fn main() -> ExitCode {
    let words: Vec<String> = std::env::args().skip(1).collect();
    let words: Vec<&str> = words.iter().map(String::as_str).collect();
    let result = match words[..] {
        ["kalman"] => kalman::run(),
        ["tails"] => tails::run(),
        ["mission", name] => mission::run(name),
        ["estimator", scenario, changes] => estimator::run(scenario, changes),
        ["ulog", file, ref columns @ ..] => ulog::run(file.as_ref(), columns),
        _ => {
            eprintln!("{USAGE}");
            return ExitCode::from(2);
        }
    };
    println!("{result}");
    ExitCode::SUCCESS
}
