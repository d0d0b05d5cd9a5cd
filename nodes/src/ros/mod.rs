//! Runs nodes as a ROS 2 process: one alone, or several together.
//!
//! Everything happens on one thread: wait for DDS, hand the nodes what came, publish what they made.
//! Topics, services and the next tick are all waited for in one call of rcl's, which tokio cannot
//! poll. Handing them to tokio would take a second thread, and so one more wake-up for each message.
//! tokio therefore has only the signals.

mod arguments;
mod clock;
mod diagnostics;
mod foreign;
mod host;
mod logging;
mod parameters;
mod process;
mod realtime;
mod remapping;
mod routes;
mod services;
mod topics;

use std::{
    io::{self, Write},
    process::ExitCode,
    time::{Duration, Instant},
};

use futures::{FutureExt, Stream, StreamExt};
use tokio::signal::unix::{SignalKind, signal};

use crate::{
    ScenarioError,
    node::{Build, Controller, Estimator, NotStarted, Reference, Smoother},
};
use host::Kind;
use process::Process;

/// The nodes that can share a process, in the order of the loop.
const CHAIN: [Kind; 4] = [
    Kind::of::<Reference>(),
    Kind::of::<Estimator>(),
    Kind::of::<Smoother>(),
    Kind::of::<Controller>(),
];

/// Time for the last sample to reach its readers before its publisher goes.
const LINGER: Duration = Duration::from_millis(300);
/// Leaving the network takes about 0.1 s. After this long the process ends without finishing that.
const LONGEST_GOODBYE: Duration = Duration::from_secs(2);

#[derive(Debug, thiserror::Error)]
enum Failure {
    #[error(transparent)]
    Input(#[from] ScenarioError),
    #[error("ROS 2: {0}")]
    Ros(#[from] r2r::Error),
    #[error("{0}")]
    Node(String),
    #[error(transparent)]
    System(#[from] io::Error),
    #[error(transparent)]
    Codec(#[from] regain_msgs::CdrError),
}

impl From<NotStarted> for Failure {
    fn from(error: NotStarted) -> Self {
        match error {
            NotStarted::Input(error) => Self::Input(error),
            NotStarted::System(problem) => Self::Node(problem),
        }
    }
}

/// Runs the node `N` until its flight ends or it is told to stop. The exit status is 2 for bad
/// parameters and 1 for any other failure.
pub fn main<N: Build>() -> ExitCode {
    run(N::NAME, arguments::help::<N>, 0, Ok(vec![Kind::of::<N>()]))
}

/// The same for several nodes in one process, which the first words of the command line name.
pub fn together() -> ExitCode {
    let names: Vec<_> = arguments::words().take_while(|word| !word.starts_with('-')).collect();
    let known = CHAIN.map(|kind| kind.name).join(", ");
    let kinds = match names.iter().find(|name| CHAIN.iter().all(|kind| kind.name != *name)) {
        Some(name) => Err(format!("{name} cannot share a process; choose from {known}")),
        None if names.is_empty() => Err(format!("name the nodes to run, from {known}")),
        None => Ok(CHAIN.into_iter().filter(|kind| names.contains(&kind.name.into())).collect()),
    };
    run("together", || arguments::help_together(&known), names.len(), kinds.map_err(ScenarioError))
}

/// `named` is how many words of the command line went to choosing `kinds`.
fn run(
    program: &str,
    help: impl FnOnce() -> String,
    named: usize,
    kinds: Result<Vec<Kind>, ScenarioError>,
) -> ExitCode {
    if arguments::words().nth(named).is_some_and(|word| word == "--help" || word == "-h") {
        _ = io::stdout().write_all(help().as_bytes());
        return ExitCode::SUCCESS;
    }
    let mut ros = Vec::new();
    let served = kinds.map_err(Failure::from).and_then(|kinds| {
        let runtime = tokio::runtime::Builder::new_current_thread().enable_io().build()?;
        runtime.block_on(serve(&kinds, named, &mut ros))
    });
    let status = served.err().map_or(0, |failure| {
        eprintln!("{program}: {failure}");
        if matches!(failure, Failure::Input(_)) { 2 } else { 1 }
    });
    let program = program.to_owned();
    // Fast DDS 2.14 can spin for ever, holding a lock, if it hears of another node's leaving while
    // it destroys this one. Its exit handlers need that lock, so the way out must skip them.
    std::thread::spawn(move || {
        std::thread::sleep(LONGEST_GOODBYE);
        eprintln!("{program}: DDS did not shut down; leaving without it");
        signal_hook::low_level::exit(status.into())
    });
    drop(ros);
    ExitCode::from(status)
}

/// Leaves the ROS nodes in `ros`, for the caller to destroy. An error or a panic drops a node without
/// stopping it, so one that [must stop](Build::MUST_STOP) also does that when it is dropped.
async fn serve(kinds: &[Kind<'_>], named: usize, ros: &mut Vec<r2r::Node>) -> Result<(), Failure> {
    let mut stop_signals = vec![signal(SignalKind::interrupt())?, signal(SignalKind::terminate())?];
    if kinds.iter().any(|kind| kind.must_stop) {
        stop_signals.extend([signal(SignalKind::hangup())?, signal(SignalKind::quit())?]);
    }
    let arguments = arguments::read(arguments::words().skip(named))?;
    let context = arguments::start_ros()?;
    for kind in kinds {
        ros.push(r2r::Node::create(context.clone(), kind.name, "")?);
    }
    let mut process = Process::start(kinds, &arguments, ros)?;

    let mut stopping = None;
    while !process.is_finished() {
        let idle = !process.turn()?;
        tokio::task::yield_now().await;
        if stop_signals.iter_mut().any(|signal| signal.recv().now_or_never().is_some()) {
            stopping.get_or_insert(Instant::now() + LINGER);
        }
        // What has already come is still taken in, so that a recorder keeps the end of a flight.
        if stopping.is_some_and(|deadline| idle || Instant::now() > deadline) {
            return process.stop();
        }
    }
    std::thread::sleep(LINGER);
    process.stop()
}

/// The next item of `stream`, if one is waiting.
fn waiting<T>(stream: &mut (impl Stream<Item = T> + Unpin)) -> Option<T> {
    stream.next().now_or_never().flatten()
}
