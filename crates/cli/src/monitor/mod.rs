//! Runs the bridge, the estimator and the smoother beside an autopilot, with no ROS.

mod learner;
mod summary;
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
use regain_msgs::Message;
use regain_nodes::{
    Scenario,
    executor::{Executor, steady_clock},
    node::{Account, Bridge, Estimator, Smoother},
};

use crate::Failure;
use learner::Learner;
pub(crate) use summary::Summary;

/// Samples a second, which is what a serial link and an autopilot's usual loop can carry.
pub(crate) const RATE: f64 = 50.0;
/// The status is shown this often on a terminal, and this often in a log if it has not changed.
const REFRESH: (Duration, Duration) = (Duration::from_millis(250), Duration::from_secs(10));

pub(crate) struct Monitor {
    nodes: Executor,
    /// What the bridge tells the ground station.
    news: Receiver<String>,
    account: Receiver<Account>,
    /// Until there is a model of the aircraft.
    learner: Option<Learner>,
    /// Or why there is none.
    recorder: Result<Recorder, String>,
    out: PathBuf,
    /// The part of the status that was last shown and that seldom changes, and when.
    shown: (String, Duration),
}

fn add_estimator(nodes: &mut Executor, scenario: &Scenario) -> Result<(), Failure> {
    nodes.add(scenario.build::<Estimator>()?);
    nodes.add(scenario.build::<Smoother>()?);
    Ok(())
}

impl Monitor {
    /// `scenario` is one with a model of the aircraft.
    pub(crate) fn new(
        mut bridge: Bridge,
        scenario: Option<&Scenario>,
        recorder: Result<Recorder, String>,
        out: PathBuf,
    ) -> Result<Self, Failure> {
        let (mut nodes, news, account) = (Executor::default(), bridge.news(), bridge.account());
        nodes.add(bridge);
        scenario.map(|scenario| add_estimator(&mut nodes, scenario)).transpose()?;
        let learner = scenario.is_none().then(Learner::default);
        Ok(Self { nodes, news, account, learner, recorder, out, shown: Default::default() })
    }

    /// Runs until `stop` is set.
    pub(crate) fn run(mut self, stop: &AtomicBool) -> Result<Summary, Failure> {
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
        let summary = tally.map(|tally| {
            Summary::new(self.account.try_recv().unwrap_or_default(), &self.out, tally)
        });
        // It is printed too, so a full disk loses nothing.
        summary
            .iter()
            .for_each(|summary| _ = std::fs::write(self.out.join("summary.json"), summary.json()));
        stopped.map_err(Failure::System).and(outcome)?;
        summary.map_err(Failure::System)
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
        let value = |key: &str, before: &str| {
            let found = bridge.values.iter().find(|value| value.0 == key && !value.1.is_empty());
            found.map(|value| format!("{before}{}", value.1)).unwrap_or_default()
        };
        let figures = value("elevator gain", ", elevator gain ");
        let recording = match self.recorder.as_ref().map(Recorder::tally) {
            Ok(Tally { dropped: 0, .. }) => "",
            Ok(_) => " | the recording is losing messages",
            Err(_) => " | not recording",
        };
        let headline = format!(
            "{}{}{}",
            bridge.summary,
            value("elevator", ", elevator "),
            value("monitor", " | ")
        );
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
                "{start}{headline}{figures} | {}{recording}{end}",
                rates.join(", ")
            );
            self.shown = (headline, now);
        }
    }
}
