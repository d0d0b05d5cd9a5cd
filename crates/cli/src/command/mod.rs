//! The command line.

mod analyze;
mod list;
mod sim;

use std::{
    io::{self, Write},
    process::ExitCode,
};

use clap::{Args, Parser, Subcommand};
use regain_nodes::{Scenario, scenario::BUILT_IN};

use crate::Failure;

/// Adaptive, fault-tolerant flight control for fixed-wing UAVs.
#[derive(Parser)]
#[command(name = "regain", version, after_help = "Example: regain sim f16")]
struct Arguments {
    #[command(subcommand)]
    command: Command,
}

#[derive(Subcommand)]
enum Command {
    /// Fly a scenario beside the fixed controller, and write a report.
    #[command(after_help = "Example: regain sim f16 --set plant.fault.gain=0.4 --out run1")]
    Sim(sim::Arguments),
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
    Show {
        #[command(flatten)]
        choice: Choice,
        /// Check it, and spell out every default. --set implies this.
        #[arg(long)]
        resolved: bool,
    },
}

/// A scenario, with changes.
#[derive(Args)]
struct Choice {
    /// A built-in name from `regain list`, or a file.
    #[arg(default_value = BUILT_IN[0].name)]
    scenario: String,
    /// Change a parameter. Shared keys, such as run.duration, have no NODE.
    #[arg(long, value_name = "NODE.KEY=VALUE")]
    set: Vec<String>,
}

impl Choice {
    fn load(&self) -> Result<Scenario, Failure> {
        Ok(Scenario::load(&self.scenario)?.with(&self.set)?)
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
        Command::Sim(arguments) => sim::run(&arguments),
        Command::Analyze(arguments) => analyze::run(&arguments),
        Command::List { json } => Ok(list::run(json)),
        Command::Show { choice, resolved } => match resolved || !choice.set.is_empty() {
            true => Ok(choice.load()?.resolved()?),
            false => Ok(choice.load()?.text().into()),
        },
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

/// Rows of cells as text, in columns.
fn columns(rows: &[Vec<String>]) -> String {
    let width =
        |i: usize| rows.iter().filter_map(|row| row.get(i)).map(|c| c.chars().count()).max();
    let line = |row: &Vec<String>| {
        let cell = |(i, cell)| format!("  {cell:<0$}", width(i).unwrap_or(0));
        format!("{}\n", row.iter().enumerate().map(cell).collect::<String>().trim_end())
    };
    rows.iter().map(line).collect()
}
