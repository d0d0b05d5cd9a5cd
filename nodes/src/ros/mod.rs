//! Runs one node as a ROS 2 process.
//!
//! Everything happens on one thread: wait for DDS, hand the node what came, publish what it made.

mod arguments;
mod clock;
mod diagnostics;
mod foreign;
mod logging;
mod parameters;
mod realtime;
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
    node::{Build, NotStarted},
    scenario::Mode,
};
use clock::Clock;
use diagnostics::Diagnostics;
use foreign::ForeignTopics;
use parameters::Parameters;
use services::Requests;
use topics::Topics;

/// The longest wait for DDS, which bounds the time to notice a signal.
const LONGEST_WAIT: Duration = Duration::from_millis(50);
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
    if std::env::args_os().nth(1).is_some_and(|word| word == "--help" || word == "-h") {
        _ = io::stdout().write_all(arguments::help::<N>().as_bytes());
        return ExitCode::SUCCESS;
    }
    let mut ros = None;
    let runtime = tokio::runtime::Builder::new_current_thread().enable_io().build();
    let served =
        runtime.map_err(Failure::from).and_then(|runtime| runtime.block_on(serve::<N>(&mut ros)));
    let status = served.err().map_or(0, |failure| {
        eprintln!("{}: {failure}", N::NAME);
        if matches!(failure, Failure::Input(_)) { 2 } else { 1 }
    });
    // Fast DDS 2.14 can spin for ever, holding a lock, if it hears of another node's leaving while
    // it destroys this one. Its exit handlers need that lock, so the way out must skip them.
    std::thread::spawn(move || {
        std::thread::sleep(LONGEST_GOODBYE);
        eprintln!("{}: DDS did not shut down; leaving without it", N::NAME);
        signal_hook::low_level::exit(status.into())
    });
    drop(ros);
    ExitCode::from(status)
}

/// Leaves the ROS node in `ros`, for the caller to destroy. An error or a panic drops the node without
/// stopping it, so one that [must stop](Build::MUST_STOP) also does that when it is dropped.
async fn serve<N: Build>(ros: &mut Option<r2r::Node>) -> Result<(), Failure> {
    let mut stop_signals = vec![signal(SignalKind::interrupt())?, signal(SignalKind::terminate())?];
    if N::MUST_STOP {
        stop_signals.extend([signal(SignalKind::hangup())?, signal(SignalKind::quit())?]);
    }
    let settings = arguments::read()?;
    let ros = ros.insert(r2r::Node::create(arguments::start_ros()?, N::NAME, "")?);
    logging::forward_to(ros.logger());
    let scenario = settings.scenario_for::<N>(&ros.fully_qualified_name()?)?;
    let shared = scenario.parameters::<N>()?.0;
    let mut node = scenario.build::<N>()?;
    // A launch file gives a resolved scenario, and has warned already.
    for unused in scenario.unused_keys() {
        if !unused.in_resolved && unused.node.is_none_or(|node| node == N::NAME) {
            tracing::warn!("{}", unused.warning);
        }
    }

    // In lockstep the plant is the source of simulated time, so nothing can wait on that time.
    let lockstep = shared.run.mode == Mode::Lockstep;
    let mut clock = Clock::new(ros, shared.use_sim_time && !lockstep)?;
    let mut topics = Topics::new::<N>(ros, lockstep, shared.use_sim_time)?;
    node.start(&scenario, &ros.namespace()?)?;
    let mut foreign = ForeignTopics::new(ros, &mut node)?;
    let mut requests = Requests::new::<N>(ros)?;
    let mut parameters = Parameters::new(ros, scenario)?;
    let mut diagnostics = Diagnostics::new(ros)?;
    realtime::arrange(&shared.run);
    tracing::info!("running in {} at {} Hz", shared.run.mode.name(), shared.run.rate.get());

    let (mut out, mut stopping) = (Vec::new(), None);
    while !node.is_finished() {
        topics.listen_to(ros, node.hears())?;
        let wait = node.wake_at().map_or(LONGEST_WAIT, |wake| wake.saturating_sub(clock.now()));
        ros.spin_once(wait.min(LONGEST_WAIT));
        // r2r's queues drop what does not fit, so they are emptied after every spin.
        let mut idle = true;
        while let Some(message) = topics.take() {
            idle = false;
            diagnostics.heard();
            node.receive(&message, clock.now(), &mut out);
        }
        foreign.deliver(ros, &mut node, clock.now(), &mut out);
        requests.serve(&mut node, clock.now());
        node.tick(clock.now(), &mut out);
        foreign.flush(&mut node)?;
        out.drain(..).try_for_each(|message| topics.publish(&message))?;
        parameters.serve(&mut node);
        diagnostics.report(&node, clock.now())?;

        tokio::task::yield_now().await;
        if stop_signals.iter_mut().any(|signal| signal.recv().now_or_never().is_some()) {
            stopping.get_or_insert(Instant::now() + LINGER);
        }
        // What has already come is still taken in, so that a recorder keeps the end of a flight.
        if stopping.is_some_and(|deadline| idle || Instant::now() > deadline) {
            tracing::info!("stopped");
            let stopped = node.stop().map_err(Failure::Node);
            foreign.flush(&mut node)?;
            return stopped;
        }
    }
    std::thread::sleep(LINGER);
    node.stop().map_err(Failure::Node)
}

/// The next item of `stream`, if one is waiting.
fn waiting<T>(stream: &mut (impl Stream<Item = T> + Unpin)) -> Option<T> {
    stream.next().now_or_never().flatten()
}
