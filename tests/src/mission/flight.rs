//! One mission, flown and judged.

use regain_core::control::State;
use regain_msgs::{Finding, Message};
use regain_nodes::{Scenario, node::Plant};

/// The changes that give the baseline, and the controller that is told the truth.
pub const BASELINE: &str = "controller.adapt=false estimator.kind=none";
/// See [`BASELINE`].
pub const ORACLE: &str = "estimator.kind=oracle";

/// How a mission went. Times are in seconds from its start.
#[derive(Debug, Clone, Default)]
pub struct Outcome {
    /// Whether it got home.
    pub home: bool,
    /// When it ended.
    pub end: f64,
    /// The lowest height, m.
    pub lowest: f64,
    /// Each finding, with when it was published.
    pub findings: Vec<(f64, Finding)>,
    /// When it first said that it was not likely to get home, and that a reconfiguration had been undone.
    pub gave_up: Option<f64>,
    /// See [`Self::gave_up`].
    pub undone: Option<f64>,
    /// For how long it probed.
    pub probing: f64,
}

impl Outcome {
    /// Flies a built-in scenario with `changes`.
    pub fn of(name: &str, changes: &str) -> Self {
        Self::watching(&crate::scenario(name, changes), |_| {})
    }

    /// Flies `scenario`, and shows `watch` every message.
    pub fn watching(scenario: &Scenario, mut watch: impl FnMut(&Message)) -> Self {
        let dt = scenario.config::<Plant>().unwrap().vehicle.dt();
        let (mut it, mut is_probing) = (Self { lowest: f64::INFINITY, ..Self::default() }, false);
        regain_nodes::fly(scenario, |message| {
            it.end = message.sample() as f64 * dt;
            match message {
                Message::Truth(truth) => {
                    (it.home, it.lowest) =
                        (truth.reason == Plant::HOME, it.lowest.min(truth.output[2]));
                    it.probing += if is_probing { dt } else { 0.0 };
                }
                Message::Finding(finding) => it.findings.push((it.end, finding.clone())),
                Message::Status(status) => {
                    is_probing = status.probing;
                    for (when, state) in
                        [(&mut it.gave_up, State::NoWayHome), (&mut it.undone, State::Undone)]
                    {
                        *when = when.or((status.reason == state.reason()).then_some(it.end));
                    }
                }
                _ => {}
            }
            watch(message);
        })
        .unwrap();
        it
    }

    /// When it first reconfigured.
    pub fn first_finding(&self) -> Option<f64> {
        self.findings.first().map(|(time, _)| *time)
    }

    /// The last finding of each surface that has one standing at the end.
    pub fn standing(&self) -> Vec<&Finding> {
        let mut last: Vec<&Finding> = Vec::new();
        for (_, finding) in &self.findings {
            last.retain(|earlier| earlier.surface != finding.surface);
            last.extend(Some(finding).filter(|finding| !finding.withdrawn));
        }
        last
    }
}

/// `work` for each of `numbers`, in order, on every core.
pub fn for_each<T: Send>(numbers: std::ops::Range<u64>, work: impl Fn(u64) -> T + Sync) -> Vec<T> {
    let cores = std::thread::available_parallelism().map_or(1, usize::from);
    let next = std::sync::Mutex::new(numbers);
    let take = || next.lock().unwrap().next();
    let mut done: Vec<_> = std::thread::scope(|scope| {
        let worker =
            || std::iter::from_fn(take).map(|number| (number, work(number))).collect::<Vec<_>>();
        let workers: Vec<_> = (0..cores).map(|_| scope.spawn(worker)).collect();
        workers.into_iter().flat_map(|worker| worker.join().unwrap()).collect()
    });
    done.sort_by_key(|(number, _)| *number);
    done.into_iter().map(|(_, result)| result).collect()
}
