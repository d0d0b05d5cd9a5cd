//! What a watch over a flight amounts to, in a word and in a sentence.

use regain_core::{
    flown::Axis,
    monitor::{Finding, Watched},
};
use serde::Serialize;

use super::Watch;
use crate::report::Tone;

/// An aircraft is called sound only if roll and pitch were each watched for this long, s.
const LEAST_WATCHED: f64 = 15.0;
/// The monitor needs about this much flight to learn an aircraft and then watch it, s.
const SHORT_FLIGHT: f64 = 45.0;

/// From the best news to the worst.
#[derive(Debug, Clone, Copy, PartialEq, Eq, PartialOrd, Ord, Serialize)]
#[serde(rename_all = "lowercase")]
pub(super) enum Verdict {
    Refused,
    Sound,
    Unsure,
    Fault,
}

impl Verdict {
    pub(super) fn name(self) -> &'static str {
        ["refused", "sound", "unsure", "fault"][self as usize]
    }

    pub(super) fn tone(self) -> Tone {
        match self {
            Self::Sound => Tone::Good,
            Self::Fault => Tone::Bad,
            Self::Unsure | Self::Refused => Tone::Unsure,
        }
    }
}

/// The verdict, and its reason in sentences for a pilot.
pub(super) fn judge(watch: &Watch) -> (Verdict, String) {
    if let Some(refusal) = &watch.account.refusal {
        return (Verdict::Refused, sentence(refusal));
    }
    if watch.seconds_in_flight == 0.0 {
        return (Verdict::Refused, "The aircraft is never seen to fly on its wing.".into());
    }
    let findings: Vec<_> = watch.monitor.findings().iter().map(told).collect();
    if !findings.is_empty() {
        return (Verdict::Fault, findings.join(" "));
    }
    let doubts = [Axis::Roll, Axis::Pitch].into_iter().filter(|&axis| !is_watched(watch, axis));
    let doubts: Vec<_> = doubts.map(|axis| (axis.name(), why_unwatched(watch, axis))).collect();
    let (axes, why) = match &doubts[..] {
        [] => {
            let text = "No fault was found: the surfaces answered as a sound aircraft's do.";
            return (Verdict::Sound, text.into());
        }
        [(_, first), (_, second)] if first != second => {
            ("roll and pitch", format!("{first}, and {second}"))
        }
        [(_, why), _] => ("roll and pitch", why.clone()),
        [(axis, why), ..] => (*axis, why.clone()),
    };
    (Verdict::Unsure, format!("No fault was found, but {axes} could not be judged: {why}."))
}

fn is_watched(watch: &Watch, axis: Axis) -> bool {
    watch.monitor.watched(axis).seconds >= LEAST_WATCHED
}

fn why_unwatched(watch: &Watch, axis: Axis) -> String {
    let has = |signal: &str| watch.account.taken.iter().any(|taken| taken.signal == signal);
    let surface = axis.surface();
    match axis {
        _ if watch.account.units[axis as usize].is_none() => format!("the log has no {surface}"),
        _ if !has(["p", "q", "r"][axis as usize]) => format!("the log has no {} rate", axis.name()),
        Axis::Yaw if !has("ay") => "the log has no side force".into(),
        _ if watch.seconds_in_flight < SHORT_FLIGHT => {
            format!("{:.0} s of flight is too short", watch.seconds_in_flight)
        }
        Axis::Roll => "the ailerons moved too little for a loss to show; fly some turns".into(),
        Axis::Pitch => {
            "the elevator moved too little for a loss to show; fly some climbs and descents".into()
        }
        _ => "the rudder was not seen in steady flight".into(),
    }
}

/// How well `axis` was watched, in a clause.
pub(super) fn coverage(watch: &Watch, axis: Axis) -> String {
    let Watched { seconds, smallest_loss } = watch.monitor.watched(axis);
    let was_found = watch.monitor.findings().iter().any(|finding| finding.axis == axis);
    match smallest_loss {
        _ if seconds < 1.0 && was_found => "faulty from the first that was seen of it".into(),
        _ if seconds < 1.0 => format!("not watched: {}", why_unwatched(watch, axis)),
        Some(loss) => {
            format!("watched for {seconds:.0} s; a loss of {:.0}% would have shown", 100.0 * loss)
        }
        None => format!("watched for {seconds:.0} s, for a stuck {} only", axis.surface()),
    }
}

fn told(finding: &Finding) -> String {
    let until = finding.withdrawn.map(|time| format!(" to {time:.0} s")).unwrap_or_default();
    format!("From {:.0} s{until}, {}.", finding.onset, finding.describe())
}

/// `text` with a capital and a full stop.
pub(crate) fn sentence(text: &str) -> String {
    let mut letters = text.trim_end_matches('.').chars();
    let first = letters.next().into_iter().flat_map(char::to_uppercase);
    first.chain(letters).chain(['.']).collect()
}
