//! `regain campaign` and `regain merge`.

use std::path::PathBuf;

use clap::value_parser;
use regain_logs::shell;

use super::{Choice, Consent, Output, choice::warn_of};
use crate::{
    Failure,
    campaign::{self, FILES, MOST_RUNS, Plan, Shard},
    folder::{Folder, Source},
};

#[derive(clap::Args)]
pub(super) struct Arguments {
    #[command(flatten)]
    choice: Choice,
    /// How many runs to fly, up to 1,000,000.
    #[arg(long, value_name = "N", value_parser = value_parser!(u64).range(1..=MOST_RUNS))]
    runs: u64,
    /// Draw a parameter evenly from LO..HI, or take each of A,B,C in turn.
    #[arg(long, value_name = "NODE.KEY=LO..HI|A,B,C")]
    vary: Vec<String>,
    /// Seed of the first run; each later run has the next.
    #[arg(long, value_name = "N", value_parser = value_parser!(i64).range(0..))]
    seed: Option<i64>,
    /// How many runs to fly at once [default: one for each core].
    #[arg(long, value_name = "J", value_parser = value_parser!(u16).range(1..=1024))]
    jobs: Option<u16>,
    /// Fly only the I-th of N shares, for `regain merge` to join. I may count from 0 or from 1.
    #[arg(long, value_name = "I/N")]
    shard: Option<Shard>,
    #[command(flatten)]
    consent: Consent,
    #[command(flatten)]
    output: Output,
}

#[derive(clap::Args)]
pub(super) struct MergeArguments {
    /// The --out folders of the shards, or of an interrupted campaign.
    #[arg(required = true, value_name = "FOLDER")]
    folders: Vec<PathBuf>,
    #[command(flatten)]
    output: Output,
}

pub(super) fn run(arguments: &Arguments) -> Result<String, Failure> {
    let Arguments { choice, runs, vary, seed, jobs, shard, consent, output } = arguments;
    let scenario = choice.load_quietly()?.with(seed.map(|seed| format!("run.seed={seed}")))?;
    let scenario = consent.apply(scenario)?;
    let mut plan = Plan::new(&scenario, choice.set.clone(), vary, *runs)?;
    plan.allows_program = consent.allow_program;
    warn_of(&scenario, plan.unused_keys(&scenario)?);
    let folder = output.claim(&[scenario.name()], "-campaign", FILES)?;
    let out = folder.path().to_path_buf();
    campaign::complete(&plan, shard.unwrap_or(Shard::ALL), &out, jobs.map(usize::from))?;
    if shard.is_some() {
        return Ok(match output.json {
            true => format!(
                "{}\n",
                serde_json::json!({ "shard_finished": true, "folder": out.to_string_lossy() })
            ),
            false => format!(
                "This shard is in {}. When all are done, run `regain merge` on their folders.\n",
                shell::path(&out)
            ),
        });
    }
    let (_, mut done) = campaign::collect(std::slice::from_ref(&out))?;
    done.truncate(*runs);
    campaign::publish(&plan, &done, &folder, output.json)
}

pub(super) fn merge(
    MergeArguments { folders, output }: &MergeArguments,
) -> Result<String, Failure> {
    let (plan, runs) = campaign::collect(folders)?;
    let out = output.out.as_ref().unwrap_or(&folders[0]);
    let folder = Folder::claim(out, Source::new(&[&plan.name]), FILES, output.force)?;
    campaign::publish(&plan, &runs, &folder, output.json)
}
