//! The command line.

mod analyze;
mod campaign;
mod choice;
mod diagnose;
mod identify;
mod inspect;
mod list;
mod mavlink;
mod replay;
mod samples;
mod show;
mod sim;

use std::{
    io::{self, Write},
    path::{Path, PathBuf},
    process::ExitCode,
};

use clap::{Args, CommandFactory, Parser, Subcommand};
use serde::Serialize;

use crate::{
    Failure,
    folder::{Contents, Folder, Source},
    report::Report,
};
use choice::{Choice, Consent};

/// Adaptive, fault-tolerant flight control for fixed-wing UAVs.
#[derive(Parser)]
#[command(name = "regain", version, after_help = "Example: regain diagnose --example")]
struct Arguments {
    #[command(subcommand)]
    command: Command,
}

#[derive(Subcommand)]
enum Command {
    /// Look for a faulty control surface in the logs of ordinary flights, and write a report.
    #[command(after_help = "Example: regain diagnose flight.ulg")]
    Diagnose(diagnose::Arguments),
    /// Fly a scenario beside the fixed controller, and write a report.
    #[command(after_help = "Example: regain sim f16 --set plant.fault.gain=0.4 --out run1")]
    Sim(sim::Arguments),
    /// Fly many seeded runs over varied parameters. Run it again to resume it.
    #[command(
        after_help = "Example: regain campaign f16 --runs 200 --vary plant.fault.gain=0.1..0.9"
    )]
    Campaign(campaign::Arguments),
    /// Join a campaign's shards into one report, in the first folder unless --out says otherwise.
    #[command(after_help = "Example: regain merge shard-1 shard-2 --out whole")]
    Merge(campaign::MergeArguments),
    /// Feed a recording through the estimator, smoother and controller again, in open loop.
    #[command(after_help = "Example: regain replay regain-out/f16/bag --set estimator.kind=window")]
    Replay(replay::Arguments),
    /// Find an aircraft's derivatives, and any loss of control power, in a flight log.
    #[command(
        after_help = "Example: regain identify flight.csv --axis roll --map command=servo1:us"
    )]
    Identify(identify::Arguments),
    /// Watch a PX4 or ArduPlane autopilot for a faulty surface, and retune it if asked.
    #[command(
        after_help = "Example: regain mavlink udp:127.0.0.1:14540 --scenario wing/scenario.yaml"
    )]
    Mavlink(mavlink::Arguments),
    /// List the columns of a flight log or a bag, or print some of them.
    #[command(after_help = "Example: regain inspect flight.bin --column IMU.GyrY")]
    Inspect(inspect::Arguments),
    /// Print a flight as CSV, as Regain reads it: in SI units, on an even grid, and checked.
    #[command(after_help = "Example: regain samples flight.bin --rate 25 > flight.csv")]
    Samples(samples::Arguments),
    /// Show the loop's poles and stability margins against loop gain.
    #[command(after_help = "Example: regain analyze f16 --gains 1,0.5,0.1")]
    Analyze(analyze::Arguments),
    /// List the built-in scenarios, and the kinds of each node.
    #[command(after_help = "Example: regain list --json")]
    List {
        /// Print JSON.
        #[arg(long)]
        json: bool,
    },
    /// Print a scenario, to copy and edit.
    #[command(after_help = "Example: regain show f16 > wing.yaml")]
    Show(show::Arguments),
    /// Print the script that completes these commands in a shell.
    #[command(
        after_help = "Example: regain completions fish > ~/.config/fish/completions/regain.fish"
    )]
    Completions {
        /// The shell.
        shell: clap_complete::Shell,
    },
}

/// Where results go.
#[derive(Args)]
struct Output {
    /// The folder for the report and the other results [default: under regain-out].
    #[arg(long, value_name = "DIR")]
    out: Option<PathBuf>,
    /// Write there even if it holds other work. Only files of the same names are replaced.
    #[arg(long)]
    force: bool,
    /// Print the summary alone, as JSON in SI units.
    #[arg(long)]
    json: bool,
}

impl Output {
    /// The folder in which to write `names`, the results of `inputs`: a scenario, or logs.
    /// Without --out it is named after the first of them and `suffix`, and is no other input's.
    fn claim(
        &self,
        inputs: &[impl AsRef<Path>],
        suffix: &str,
        names: &'static [&'static str],
    ) -> Result<Folder, Failure> {
        let source = Source::new(inputs);
        match &self.out {
            Some(out) => Folder::claim(out, source, names, self.force),
            None => Folder::claim_in(Folder::DEFAULT.as_ref(), source, suffix, names, self.force),
        }
    }

    /// Writes one flight's results, and returns what belongs on standard output.
    fn publish(
        &self,
        folder: &Folder,
        report: &Report,
        summary: &impl Serialize,
        trace: Contents,
    ) -> Result<String, Failure> {
        let json = format!("{:#}\n", serde_json::json!(summary));
        folder.write(&[
            &|file| file.write_all(report.html().as_bytes()),
            trace,
            &|file| file.write_all(json.as_bytes()),
            &|file| file.write_all(report.scenario.as_bytes()),
        ])?;
        Ok(if self.json { json } else { report.text(&folder.path().join(Folder::FLIGHT[0])) })
    }
}

/// Runs the command line. The status is 0 if the job ran, 1 if it failed and 2 for bad input.
pub fn main() -> ExitCode {
    let Err(failure) = run(Arguments::parse().command).and_then(print) else {
        return ExitCode::SUCCESS;
    };
    _ = writeln!(io::stderr(), "error: {failure}");
    ExitCode::from(if matches!(failure, Failure::BadInput(_)) { 2 } else { 1 })
}

/// Does the job, and returns what belongs on standard output.
fn run(command: Command) -> Result<String, Failure> {
    match command {
        Command::Diagnose(arguments) => diagnose::run(&arguments),
        Command::Sim(arguments) => sim::run(&arguments),
        Command::Campaign(arguments) => campaign::run(&arguments),
        Command::Merge(arguments) => campaign::merge(&arguments),
        Command::Replay(arguments) => replay::run(&arguments),
        Command::Identify(arguments) => identify::run(&arguments),
        Command::Samples(arguments) => samples::run(&arguments),
        Command::Mavlink(arguments) => mavlink::run(&arguments),
        Command::Inspect(arguments) => inspect::run(&arguments),
        Command::Analyze(arguments) => analyze::run(&arguments),
        Command::Completions { shell } => {
            let mut script = Vec::new();
            clap_complete::generate(shell, &mut Arguments::command(), "regain", &mut script);
            Ok(String::from_utf8_lossy(&script).into())
        }
        Command::List { json } => Ok(list::run(json)),
        Command::Show(arguments) => show::run(&arguments),
    }
}

fn print(text: String) -> Result<(), Failure> {
    match io::stdout().write_all(text.as_bytes()) {
        // A reader such as `head` may stop early.
        Err(error) if error.kind() != io::ErrorKind::BrokenPipe => {
            Err(Failure::System(format!("cannot print: {error}")))
        }
        _ => Ok(()),
    }
}
