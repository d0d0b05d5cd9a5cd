//! Many seeded flights over varied parameters.
//!
//! A run depends only on the plan and its own number. So the results are the same on any number
//! of threads, in any number of shards, and after any interruption.

mod journal;
mod mission;
mod plan;
mod report;
mod rows;
mod runs;
mod shard;
mod summary;
mod vary;

use std::{
    path::Path,
    sync::{Mutex, PoisonError},
};

use indicatif::{ProgressBar, ProgressStyle};

use crate::{Failure, folder::Folder, units::Unit};
pub(crate) use journal::{Journal, collect};
pub(crate) use plan::{MOST_RUNS, Plan, Run};
use runs::Runs;
pub(crate) use shard::Shard;
pub use summary::{Spread, Summary};

/// What a finished campaign writes beside its journals.
pub(crate) const FILES: &[&str] = &["report.html", "runs.csv", "summary.json", "scenario.yaml"];

/// Flies a campaign on every core and keeps only its summary. `vary` is written as for `--vary`.
pub fn fly(scenario: &regain_nodes::Scenario, vary: &[&str], runs: u64) -> Result<Summary, String> {
    let summary = || {
        let vary: Vec<_> = vary.iter().map(|&vary| vary.into()).collect();
        let plan = Plan::new(scenario, Vec::new(), &vary, runs)?;
        let folder = tempfile::tempdir().map_err(scratch_failure)?;
        complete(&plan, Shard::ALL, folder.path(), None)?;
        let (_, done) = collect(&[folder.path().into()])?;
        let summary = Summary::new(&plan, &done);
        done.check().map(|()| summary).map_err(scratch_failure)
    };
    summary().map_err(|failure: Failure| failure.to_string())
}

fn scratch_failure(error: std::io::Error) -> Failure {
    let folder = std::env::temp_dir();
    Failure::System(format!(
        "{}: cannot hold a scratch file: {error}; set TMPDIR to another folder",
        folder.display()
    ))
}

/// Flies whichever of the shard's runs the journals in `folder` lack, and adds each as it
/// finishes. Stops at the first failure.
pub(crate) fn complete(
    plan: &Plan,
    shard: Shard,
    folder: &Path,
    jobs: Option<usize>,
) -> Result<(), Failure> {
    let (mut journal, scenario) = (Journal::open(folder, plan, shard)?, plan.scenario()?);
    let (wanted, done) =
        ((0..plan.runs).filter(|&run| shard.has(run)), std::mem::take(&mut journal.done));
    let missing = wanted.clone().filter(|run| !done.contains(run));
    let (total, left) = (wanted.count(), missing.clone().count());
    let progress = ProgressBar::new(total as u64).with_position((total - left) as u64);
    if let Ok(style) = ProgressStyle::with_template("{wide_bar} {pos}/{len} runs, {eta} left") {
        progress.set_style(style);
    }
    progress.reset_eta();

    let shared = Mutex::new((missing, journal, Ok(())));
    let lock = || shared.lock().unwrap_or_else(PoisonError::into_inner);
    let next = || {
        let (queue, _, outcome) = &mut *lock();
        queue.next().filter(|_| outcome.is_ok())
    };
    let work = || {
        while let Some(run) = next() {
            let flown = plan.fly(&scenario, run);
            let (_, journal, outcome) = &mut *lock();
            if let Err(failure) = flown.and_then(|run| journal.append(&run)) {
                *outcome = Err(failure);
            }
            progress.inc(1);
        }
    };
    let cores = || std::thread::available_parallelism().map_or(1, usize::from);
    let threads = jobs.unwrap_or_else(cores).min(left);
    std::thread::scope(|scope| (0..threads).for_each(|_| _ = scope.spawn(work)));
    progress.finish_and_clear();
    shared.into_inner().unwrap_or_else(PoisonError::into_inner).2
}

/// Writes the results of `runs`, and returns what to print.
pub(crate) fn publish(
    plan: &Plan,
    runs: &Runs,
    folder: &Folder,
    as_json: bool,
) -> Result<String, Failure> {
    let summary = Summary::new(plan, runs);
    let json = format!("{:#}\n", serde_json::json!(summary));
    let report = report::build(plan, runs, &summary, &Unit::showing(&plan.unit));
    runs.check().map_err(scratch_failure)?;
    folder.write(&[
        &|file| file.write_all(report.html().as_bytes()),
        &|file| rows::write_csv(plan, runs, file),
        &|file| file.write_all(json.as_bytes()),
        &|file| file.write_all(plan.resolved.as_bytes()),
    ])?;
    Ok(if as_json { json } else { report.text(&folder.path().join(FILES[0])) })
}
