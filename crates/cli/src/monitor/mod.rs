//! Runs the bridge, the estimator and the smoother beside an autopilot, with no ROS.

mod learner;
#[cfg(test)]
mod tests;

use std::{
    io::{self, IsTerminal, Write},
    path::PathBuf,
    sync::{
        atomic::{AtomicBool, Ordering::Relaxed},
        mpsc::Receiver,
    },
    time::Duration,
};

use regain_logs::bag::{Recorder, Tally};
use regain_msgs::{Estimate, Message};
use regain_nodes::{
    Scenario,
    executor::{Executor, steady_clock},
    node::{Bridge, Estimator, Smoother},
};

use crate::Failure;
use learner::Learner;

/// Samples a second, which is what a serial link and an autopilot's usual loop can carry.
pub(crate) const RATE: f64 = 50.0;
/// The status is shown this often on a terminal, and this often in a log if it has not changed.
const REFRESH: (Duration, Duration) = (Duration::from_millis(250), Duration::from_secs(10));

pub(crate) struct Monitor {
    nodes: Executor,
    /// What the bridge tells the ground station.
    news: Receiver<String>,
    /// Until there is a model of the aircraft.
    learner: Option<Learner>,
    /// Or why there is none.
    recorder: Result<Recorder, String>,
    out: PathBuf,
    estimate: Option<Estimate>,
    /// The part of the status that was last shown and that seldom changes, and when.
    shown: (String, Duration),
}

fn add_estimator(nodes: &mut Executor, scenario: &Scenario) -> Result<(), Failure> {
    nodes.add(scenario.build::<Estimator>()?);
    nodes.add(scenario.build::<Smoother>()?);
    Ok(())
}

impl Monitor {
    pub(crate) fn new(
        mut bridge: Bridge,
        scenario: Option<&Scenario>,
        recorder: Result<Recorder, String>,
        out: PathBuf,
    ) -> Result<Self, Failure> {
        let (mut nodes, news) = (Executor::default(), bridge.news());
        nodes.add(bridge);
        scenario.map(|scenario| add_estimator(&mut nodes, scenario)).transpose()?;
        let learner = scenario.is_none().then(Learner::default);
        Ok(Self { nodes, news, learner, recorder, out, estimate: None, shown: Default::default() })
    }

    /// Runs until `stop` is set, and returns what to print.
    pub(crate) fn run(mut self, stop: &AtomicBool) -> Result<String, Failure> {
        let now = steady_clock();
        let mut outcome = Ok(());
        while outcome.is_ok() && !stop.load(Relaxed) && !self.nodes.is_finished() {
            outcome = self.turn(now());
            self.show(now());
            std::thread::sleep(self.nodes.wake_at().unwrap_or_default().saturating_sub(now()));
        }
        _ = writeln!(io::stderr());
        let stopped = self.nodes.stop();
        let tally = self.recorder.map(Recorder::finish);
        stopped.map_err(Failure::System).and(outcome)?;
        let (Tally { written, dropped, failure, .. }, bag) =
            (tally.map_err(Failure::System)?, self.out.join("bag"));
        let cause = failure.map(|cause| format!(": {cause}")).unwrap_or_default();
        Ok(format!("{}: {written} messages, {dropped} dropped{cause}\n", bag.display()))
    }

    fn turn(&mut self, now: Duration) -> Result<(), Failure> {
        let mut backlog = Vec::new();
        if let Some((text, flown)) = self.learner.as_mut().and_then(Learner::poll) {
            let scenario = Scenario::parse("the identified aircraft", text)?
                .with([format!("run.rate={RATE}")])?;
            add_estimator(&mut self.nodes, &scenario)?;
            // It is for the next flight, and this one does not need it.
            _ = std::fs::write(self.out.join("scenario.yaml"), scenario.resolved()?);
            (self.learner, backlog) = (None, flown);
        }
        let mut recorded_before = backlog.len();
        self.nodes.turn(now, backlog, |message| {
            match message {
                Message::Measurement(_) if recorded_before > 0 => return recorded_before -= 1,
                Message::Measurement(measurement) => {
                    self.learner.iter_mut().for_each(|learner| learner.hear(measurement))
                }
                Message::Smoothed(estimate) => self.estimate = Some(estimate.clone()),
                _ => {}
            }
            self.recorder.iter_mut().for_each(|recorder| recorder.record(message, now));
        });
        Ok(())
    }

    fn show(&mut self, now: Duration) {
        let terminal = io::stderr().is_terminal();
        for text in self.news.try_iter() {
            _ = writeln!(io::stderr(), "{}note: {text}", if terminal { "\r\x1b[K" } else { "" });
        }
        if now < self.shown.1 + REFRESH.0 {
            return;
        }
        let bridge = self.nodes.health().remove(0);
        let (state, figures) = match (&self.learner, &self.estimate) {
            (Some(learner), _) => (learner.status(), String::new()),
            (_, Some(Estimate { valid, reason, gain, gain_sigma, loss, .. })) => {
                let (loss, held) = (
                    if loss.contains(&true) { "LOSS" } else { "no loss" },
                    if *valid { "" } else { "held: " },
                );
                (
                    loss.into(),
                    format!(", gain {:.2} ± {:.2} {held}{reason}", gain[0], gain_sigma[0]),
                )
            }
            _ => ("no estimate".into(), String::new()),
        };
        let recording = match self.recorder.as_ref().map(Recorder::tally) {
            Ok(Tally { dropped: 0, .. }) => "",
            Ok(_) => " | the recording is losing messages",
            Err(_) => " | not recording",
        };
        let elevator = bridge.values.iter().find(|value| value.0 == "elevator");
        let elevator = elevator.map(|value| format!(", elevator {}", value.1)).unwrap_or_default();
        let headline = format!("{}{elevator} | {state}", bridge.summary);
        if terminal || headline != self.shown.0 || now > self.shown.1 + REFRESH.1 {
            let rates: Vec<_> = bridge
                .values
                .iter()
                .zip(["gyro", "servo", "az", "airspeed"])
                .map(|((_, rate), name)| format!("{name} {rate}"))
                .collect();
            let (start, end) = if terminal { ("\r\x1b[K", "") } else { ("", "\n") };
            _ = write!(
                io::stderr(),
                "{start}{headline}{} | {}{recording}{end}",
                figures.trim_end(),
                rates.join(", ")
            );
            self.shown = (headline, now);
        }
    }
}
