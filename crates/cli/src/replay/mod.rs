//! Replays a recording, and compares the answers with those that were recorded.

mod mission;
mod report;

use regain_logs::bag::{Frame, Recording};
use regain_msgs::{Message, Topic};
use regain_nodes::{
    Scenario,
    node::{Estimator, Smoother},
    replay::{Playback, Replay},
};
use serde::Serialize;

use crate::{Failure, Trace, mission::Found, score::rms, tracer::Tracer};
pub(crate) use report::report;

/// As many as the longest flight has. Both traces are kept in memory.
const MOST_SAMPLES: usize = 2_000_001;
/// The topics that the replayed nodes answer on.
const ANSWERS: [Topic; 3] = [Topic::Estimate, Topic::Smoothed, Topic::Command];
/// Those on which they speak only of a change. They are compared on a mission, where they are its result.
const TIDINGS: [Topic; 2] = [Topic::Finding, Topic::Status];

/// Where a replay first parts from its recording.
#[derive(Debug, Clone, Serialize)]
pub(crate) struct Difference {
    topic: &'static str,
    sample: u64,
}

/// A recording beside its replay.
pub(crate) struct Comparison {
    pub(crate) recorded: Trace,
    pub(crate) replayed: Trace,
    /// How many answers the recording had to compare with, and the first that differs by a bit.
    compared: u64,
    difference: Option<Difference>,
    warnings: Vec<String>,
}

fn same_bits(ours: &Message, theirs: &Message) -> bool {
    let [mut our_bytes, mut their_bytes] = [Vec::new(), Vec::new()];
    ours.encode(&mut our_bytes).and(theirs.encode(&mut their_bytes)).is_ok()
        && our_bytes == their_bytes
}

/// The first of [`TIDINGS`] on which `ours` are not all that `frame` has.
fn differing_tidings(ours: &[Message], frame: &Frame) -> Option<Topic> {
    TIDINGS.into_iter().find(|&topic| {
        let ours = || ours.iter().filter(|message| message.topic() == topic);
        ours().count() != frame.all_on(topic).count()
            || !ours().zip(frame.all_on(topic)).all(|(ours, theirs)| same_bits(ours, theirs))
    })
}

impl Comparison {
    /// `watch` sees every message of the replay.
    pub(crate) fn new(
        recording: Recording,
        scenario: &Scenario,
        mut watch: impl FnMut(&Message),
    ) -> Result<Self, Failure> {
        let mut recording = Playback::new(recording, scenario)?;
        let (mut replay, mut recorded, mut replayed) =
            (Replay::new(scenario)?, Tracer::new(scenario)?, Tracer::new(scenario)?);
        let (mut compared, mut difference, mut warnings) = (0, None, Vec::new());
        let estimator = scenario.config::<Estimator>()?;
        let outputs = estimator.vehicle.aircraft().outputs();
        let needs_truth = estimator.own.kind == regain_core::estimate::Kind::Oracle;
        let (is_mission, mut has_tidings) = (estimator.vehicle.airframe().is_some(), false);
        for frame in recording.by_ref() {
            if let (0, Some(Message::Measurement(first))) =
                (recorded.rows(), frame.on(Topic::Measurement))
            {
                if let Some(missing) = outputs.iter().find(|name| !first.names.contains(name)) {
                    let (name, present) = (scenario.name(), first.names.join(", "));
                    let needs =
                        if is_mission { "an airframe needs" } else { "aircraft.outputs has" };
                    return Err(Failure::BadInput(format!(
                        "{name}: {needs} {missing}, and the recording measures only \
                         {present}"
                    )));
                } else if first.sample > 0 {
                    warnings.push(format!(
                        "the recording starts at sample {}; the nodes replay it without what they \
                         knew by then",
                        first.sample
                    ));
                }
            }
            if recorded.rows() == MOST_SAMPLES {
                warnings.push(format!(
                    "only the first {MOST_SAMPLES} samples were replayed, which is the limit"
                ));
                break;
            } else if needs_truth && frame.on(Topic::Truth).is_none() {
                return Err(Failure::BadInput(
                    "estimator.kind is oracle, and the recording lacks the truth; choose another \
                     kind"
                        .into(),
                ));
            }
            let inputs = [Topic::Truth, Topic::Measurement, Topic::Reference];
            let topics = inputs.into_iter().chain(ANSWERS).chain(TIDINGS);
            topics.flat_map(|topic| frame.all_on(topic)).for_each(|it| recorded.record(it));
            let (mut tidings, mut sample) = (Vec::new(), 0);
            replay.step(&frame, |ours| {
                sample = ours.sample();
                tidings.extend(TIDINGS.contains(&ours.topic()).then(|| ours.clone()));
                if let Some(theirs) =
                    frame.on(ours.topic()).filter(|_| ANSWERS.contains(&ours.topic()))
                {
                    compared += 1;
                    if difference.is_none() && !same_bits(ours, theirs) {
                        difference =
                            Some(Difference { topic: ours.topic().name(), sample: ours.sample() });
                    }
                }
                replayed.record(ours);
                watch(ours);
            });
            // A flight starts with a status, unless those topics were not recorded.
            has_tidings |= is_mission && frame.on(Topic::Status).is_some();
            if has_tidings {
                compared += TIDINGS.iter().flat_map(|&topic| frame.all_on(topic)).count() as u64;
                let topic = differing_tidings(&tidings, &frame);
                difference = difference.or(topic.map(|it| Difference { topic: it.name(), sample }));
            }
        }
        warnings.extend(recording.warnings());
        if recorded.rows() == 0 {
            return Err(Failure::BadInput(format!(
                "{}: has no measurement that can be read",
                scenario.name()
            )));
        }
        Ok(Self {
            recorded: recorded.finish(),
            replayed: replayed.finish(),
            compared,
            difference,
            warnings,
        })
    }

    /// `scenarios` are the one that was recorded and the one that was replayed.
    pub(crate) fn summary(
        &self,
        scenarios: [&Scenario; 2],
        changes: &[String],
    ) -> Result<Summary, Failure> {
        Ok(Summary {
            open_loop: true,
            samples: self.replayed.time.len(),
            changes: changes.into(),
            identical: self.compared > 0 && self.difference.is_none(),
            compared: self.compared,
            first_difference: self.difference.clone(),
            recorded: Side::new(&self.recorded, scenarios[0])?,
            replayed: Side::new(&self.replayed, scenarios[1])?,
            warnings: self.warnings.clone(),
        })
    }
}

/// `summary.json`.
#[derive(Serialize)]
pub(crate) struct Summary {
    /// Always true: no figure here says how another setting would have flown.
    open_loop: bool,
    samples: usize,
    changes: Vec<String>,
    /// Whether all the `compared` answers have the same bits as in the recording.
    identical: bool,
    compared: u64,
    first_difference: Option<Difference>,
    recorded: Side,
    replayed: Side,
    warnings: Vec<String>,
}

#[derive(Serialize)]
struct Side {
    estimator: &'static str,
    smoother: &'static str,
    inputs: Vec<Finding>,
    /// On a mission: what the controller published.
    #[serde(skip_serializing_if = "Option::is_none")]
    findings: Option<Vec<Found>>,
}

#[derive(Serialize)]
struct Finding {
    name: String,
    /// When a loss was first announced, s.
    loss_found: Option<f64>,
    /// At the end.
    gain: f64,
    gain_sigma: f64,
    /// The RMS of the smoothed gain less the truth, where the recording has one.
    gain_error: f64,
}

impl Side {
    fn new(trace: &Trace, scenario: &Scenario) -> Result<Self, Failure> {
        let last =
            |values: &[f64]| values.iter().copied().rfind(|x| x.is_finite()).unwrap_or(f64::NAN);
        let inputs = trace.channels.iter().map(|channel| {
            let errors = channel.gain_smoothed.iter().zip(&channel.gain_true).map(|(a, b)| a - b);
            Finding {
                name: channel.input_name.clone(),
                loss_found: channel.loss.iter().position(|&lost| lost).map(|k| trace.time[k]),
                gain: last(&channel.gain_smoothed),
                gain_sigma: last(&channel.gain_sigma),
                gain_error: rms(errors.filter(|error| error.is_finite())),
            }
        });
        Ok(Self {
            estimator: scenario.config::<Estimator>()?.own.kind.name(),
            smoother: scenario.config::<Smoother>()?.own.kind.name(),
            inputs: inputs.collect(),
            findings: trace.track.as_ref().map(|track| track.findings.clone()),
        })
    }
}
