//! Many seeded flights over varied parameters.
//!
//! A run depends only on the plan and its own number. So the results are the same on any number
//! of threads, in any number of shards, and after any interruption.

mod journal;
mod plan;
mod report;
mod summary;
mod vary;

use std::{
    path::Path,
    sync::{Mutex, PoisonError},
};

use indicatif::{ProgressBar, ProgressStyle};

use crate::{Failure, folder::Folder, units::Unit};
pub(crate) use journal::{Journal, collect};
pub(crate) use plan::{MOST_RUNS, Plan, Run, Shard};
pub use summary::{Spread, Summary};

/// What a finished campaign writes beside its journals.
pub(crate) const FILES: [&str; 4] = ["report.html", "runs.csv", "summary.json", "scenario.yaml"];

/// Flies a campaign in memory on every core, with each of `vary` written as for `--vary`.
pub fn fly(scenario: &regain_nodes::Scenario, vary: &[&str], runs: u64) -> Result<Summary, String> {
    let summary = || {
        let vary: Vec<_> = vary.iter().map(|&vary| vary.into()).collect();
        let (plan, mut done) = (Plan::new(scenario, Vec::new(), &vary, runs)?, Vec::new());
        fly_runs(&plan, (0..runs).collect(), None, |run| {
            done.push(run);
            Ok(())
        })?;
        done.sort_by_key(|run| run.run);
        Ok(Summary::new(&plan, &done))
    };
    summary().map_err(|failure: Failure| failure.to_string())
}

/// Flies whichever of the shard's runs the journal lacks, and adds each as it finishes.
pub(crate) fn complete(
    plan: &Plan,
    shard: Shard,
    journal: &mut Journal,
    jobs: Option<usize>,
) -> Result<(), Failure> {
    let wanted = (0..plan.runs).filter(|&run| shard.has(run));
    let missing: Vec<u64> = wanted.clone().filter(|run| !journal.has(*run)).collect();
    let progress = ProgressBar::new(wanted.count() as u64);
    if let Ok(style) = ProgressStyle::with_template("{wide_bar} {pos}/{len} runs, {eta} left") {
        progress.set_style(style);
    }
    progress.set_position(progress.length().unwrap_or(0) - missing.len() as u64);
    progress.reset_eta();
    let outcome = fly_runs(plan, missing, jobs, |run| {
        progress.inc(1);
        journal.append(&run)
    });
    progress.finish_and_clear();
    outcome
}

/// Stops at the first failure.
fn fly_runs(
    plan: &Plan,
    runs: Vec<u64>,
    jobs: Option<usize>,
    keep: impl FnMut(Run) -> Result<(), Failure> + Send,
) -> Result<(), Failure> {
    let cores = || std::thread::available_parallelism().map_or(1, usize::from);
    let (threads, scenario) = (jobs.unwrap_or_else(cores).min(runs.len()), plan.scenario()?);
    let shared = Mutex::new((runs.into_iter(), keep, Ok(())));
    let lock = || shared.lock().unwrap_or_else(PoisonError::into_inner);
    let next = || {
        let (queue, _, outcome) = &mut *lock();
        queue.next().filter(|_| outcome.is_ok())
    };
    let work = || {
        while let Some(run) = next() {
            let flown = plan.fly(&scenario, run);
            let (_, keep, outcome) = &mut *lock();
            if let Err(failure) = flown.and_then(keep) {
                *outcome = Err(failure);
            }
        }
    };
    std::thread::scope(|scope| (0..threads).for_each(|_| _ = scope.spawn(work)));
    shared.into_inner().unwrap_or_else(PoisonError::into_inner).2
}

/// Writes the results of `runs`, and returns what to print.
pub(crate) fn publish(
    plan: &Plan,
    runs: &[Run],
    folder: &Folder<4>,
    out: &Path,
    as_json: bool,
) -> Result<String, Failure> {
    let summary = Summary::new(plan, runs);
    let json = format!("{:#}\n", serde_json::json!(summary));
    let report = report::build(plan, runs, &summary, &Unit::showing(&plan.unit));
    folder.write([
        &|file| file.write_all(report.html().as_bytes()),
        &|file| report::write_csv(plan, runs, file),
        &|file| file.write_all(json.as_bytes()),
        &|file| file.write_all(plan.resolved.as_bytes()),
    ])?;
    Ok(if as_json { json } else { report.text(&out.join(FILES[0])) })
}
