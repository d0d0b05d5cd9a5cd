//! Finished runs on disk: JSON lines, with the plan on the first and a run on each of the rest.
//!
//! Each shard has a file of its own, and adds a line as each run finishes. So a campaign that is
//! killed loses only the runs in hand.

use std::{
    collections::BTreeSet,
    fs::{self, File, TryLockError},
    io::{BufRead, BufReader, Read, Write},
    path::{Path, PathBuf},
};

use serde::{Deserialize, Serialize};

use super::{MOST_RUNS, Plan, Run, Runs, Shard, runs::Gatherer, scratch_failure};
use crate::Failure;

/// The version of the journal's format.
const FORMAT: u32 = 1;
/// The longest line is the plan, which holds a scenario of at most 1 MiB.
const LONGEST_LINE: u64 = 8 << 20;

#[derive(Serialize, Deserialize)]
struct Heading {
    format: u32,
    plan: Plan,
}

/// The journal that one shard is writing.
pub(crate) struct Journal {
    path: PathBuf,
    file: File,
    /// The runs that were in its folder's journals when it was opened.
    pub(super) done: BTreeSet<u64>,
}

impl Journal {
    pub(crate) fn is_one(name: &str) -> bool {
        name.starts_with("journal-") && name.ends_with(".jsonl")
    }

    /// Opens the shard's journal in `folder`, which may hold earlier runs of the same plan.
    pub(crate) fn open(folder: &Path, plan: &Plan, shard: Shard) -> Result<Self, Failure> {
        let mut done = BTreeSet::new();
        for path in journals_in(folder) {
            let note = |run, _: &[u8]| {
                done.insert(run);
                Ok(())
            };
            if read(&path, note)?.0.is_some_and(|old| !plan.has_the_runs_of(&old)) {
                let problem = "holds another campaign; choose another --out, or remove that folder";
                return Err(Failure::BadInput(format!("{}: {problem}", folder.display())));
            }
        }
        let path = folder.join(format!("journal-{}-of-{}.jsonl", shard.index, shard.count));
        let failed = |error| Failure::cannot_write(&path, &error);
        fs::create_dir_all(folder).map_err(failed)?;
        let file = File::options().create(true).append(true).open(&path).map_err(failed)?;
        // Some cluster file systems have no locks, which is no reason to refuse.
        if let Err(TryLockError::WouldBlock) = file.try_lock() {
            let problem = "is being written by another campaign; wait for it, or use --shard";
            return Err(Failure::BadInput(format!("{}: {problem}", path.display())));
        }
        let (old, whole_lines) = read(&path, |_, _| Ok(()))?;
        file.set_len(whole_lines).map_err(failed)?;
        let mut journal = Self { path, file, done };
        if old.as_ref() != Some(plan) {
            journal.append(&Heading { format: FORMAT, plan: plan.clone() })?;
        }
        Ok(journal)
    }

    pub(super) fn append(&mut self, line: &impl Serialize) -> Result<(), Failure> {
        let text = format!("{}\n", serde_json::json!(line));
        self.file
            .write_all(text.as_bytes())
            .map_err(|error| Failure::cannot_write(&self.path, &error))
    }
}

fn journals_in(folder: &Path) -> BTreeSet<PathBuf> {
    let entries = fs::read_dir(folder).into_iter().flatten().flatten();
    entries
        .filter(|entry| Journal::is_one(&entry.file_name().to_string_lossy()))
        .map(|entry| entry.path())
        .collect()
}

/// The longest plan in `folders`, and each of the runs once, in order.
pub(crate) fn collect(folders: &[PathBuf]) -> Result<(Plan, Runs), Failure> {
    let (mut longest, mut runs) = (None::<Plan>, Gatherer::new().map_err(scratch_failure)?);
    for folder in folders {
        let refuse = |problem| Failure::BadInput(format!("{}: {problem}", folder.display()));
        let paths = journals_in(folder);
        if paths.is_empty() {
            return Err(refuse("has no journal; give the --out folder of a campaign"));
        }
        for path in paths {
            let Some(plan) =
                read(&path, |run, line| runs.add(run, line).map_err(scratch_failure))?.0
            else {
                continue;
            };
            if longest.as_ref().is_some_and(|known| !known.has_the_runs_of(&plan)) {
                return Err(refuse(
                    "is of another campaign; shards must share scenario, --set, --vary and --seed",
                ));
            }
            longest = longest.filter(|known| known.runs >= plan.runs).or(Some(plan));
        }
    }
    let plan = longest.ok_or_else(|| {
        Failure::BadInput("the journals are empty; run the campaign again".into())
    })?;
    Ok((plan, runs.finish().map_err(scratch_failure)?))
}

/// Gives `each` the number and line of every run. Returns the last plan, and the length of the
/// file's whole lines: the last line may have been cut short by a crash.
fn read(
    path: &Path,
    mut each: impl FnMut(u64, &[u8]) -> Result<(), Failure>,
) -> Result<(Option<Plan>, u64), Failure> {
    let unreadable =
        |error| Failure::BadInput(format!("{}: cannot be read: {error}", path.display()));
    let mut reader = BufReader::new(File::open(path).map_err(unreadable)?);
    let (mut plan, mut length, mut line) = (None::<Plan>, 0, Vec::new());
    for number in 1.. {
        line.clear();
        let count =
            reader.by_ref().take(LONGEST_LINE).read_until(b'\n', &mut line).map_err(unreadable)?
                as u64;
        if line.last() != Some(&b'\n') && count < LONGEST_LINE {
            break;
        }
        length += count;
        let text =
            line.trim_ascii().strip_prefix("\u{feff}".as_bytes()).unwrap_or(line.trim_ascii());
        let fits = |run: &Run| {
            run.run < MOST_RUNS
                && plan.as_ref().is_some_and(|plan| plan.vary.len() == run.values.len())
        };
        if let Some(run) = serde_json::from_slice(text).ok().filter(fits) {
            each(run.run, text)?;
        } else if let Ok(Heading { format: FORMAT, plan: newer }) = serde_json::from_slice(text) {
            plan = Some(newer.brought_up_to_date());
        } else if !text.is_empty() {
            let problem = format!(
                "is not a line of a format {FORMAT} journal; remove it to fly that run again"
            );
            return Err(Failure::BadInput(format!("{}:{number}: {problem}", path.display())));
        }
    }
    Ok((plan, length))
}
