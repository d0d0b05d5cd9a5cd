//! How a mission went.

use regain_core::control::State;
use serde::Serialize;

use super::{Fault, Found, Track};
use crate::{Channel, Trace};

/// What a mission adds to a score. Times are in seconds from its start.
#[derive(Debug, Clone, PartialEq, Serialize)]
pub(crate) struct Outcome {
    pub(crate) home: bool,
    /// When it ended: at home, lost, or out of time.
    pub(crate) duration: f64,
    /// How far from its start it then was, m.
    pub(crate) distance_from_home: f64,
    /// m.
    pub(crate) lowest_height: f64,
    /// When it left its route for home.
    pub(crate) turned_back: Option<f64>,
    /// When it first said that it is not likely to get home.
    pub(crate) no_way_home: Option<f64>,
    /// For how long it probed, in all.
    pub(crate) probing_time: f64,
    /// How often a sound surface was blamed while nothing had failed, or was still blamed at the end.
    /// That leaves out a fault's other suspects, once they are cleared.
    pub(crate) false_alarms: usize,
    pub(crate) faults: Vec<Fault>,
    pub(crate) findings: Vec<Found>,
}

impl Outcome {
    pub(crate) fn new(trace: &Trace, track: &Track) -> Self {
        let last = |name| track.flown(name).iter().copied().rfind(|x| x.is_finite());
        let position = last("north").zip(last("east"));
        let no_way_home =
            trace.supervision.iter().find(|it| it.reason == State::NoWayHome.reason());
        let probes = trace.supervision_spans().filter(|(change, _)| change.probing);
        Self {
            home: track.is_home,
            duration: trace.time.last().copied().unwrap_or(0.0),
            distance_from_home: position.map_or(f64::NAN, |(north, east)| north.hypot(east)),
            lowest_height: track.flown("height").iter().copied().fold(f64::NAN, f64::min),
            turned_back: track.turned_back,
            no_way_home: no_way_home.map(|change| change.time),
            probing_time: probes.fold(0.0, |sum, (change, end)| sum + (end - change.time)),
            false_alarms: trace.channels.iter().map(|it| false_alarms(trace, it)).sum(),
            faults: track.plan.faults.clone(),
            findings: track.findings.clone(),
        }
    }
}

fn false_alarms(trace: &Trace, channel: &Channel) -> usize {
    let (blamed, is_sound) = (&channel.loss, |it: &Channel, k: usize| it.gain_true[k] >= 1.0);
    let is_false = |&k: &usize| {
        let stands = blamed[k..].iter().all(|&it| it) && is_sound(channel, blamed.len() - 1);
        stands || trace.channels.iter().all(|any| is_sound(any, k))
    };
    (0..blamed.len()).filter(|&k| blamed[k] && (k == 0 || !blamed[k - 1])).filter(is_false).count()
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn a_suspect_that_is_cleared_is_no_false_alarm_if_another_surface_has_failed() {
        let count = |blamed: std::ops::Range<usize>| {
            let channel = |fails: usize, blamed: std::ops::Range<usize>| Channel {
                gain_true: (0..10).map(|k| f64::from(k < fails)).collect(),
                loss: (0..10).map(|k| blamed.contains(&k)).collect(),
                ..Channel::default()
            };
            let channels = vec![channel(5, 6..10), channel(10, blamed)];
            let trace = Trace { channels, ..Trace::default() };
            [0, 1].map(|j| false_alarms(&trace, &trace.channels[j]))
        };
        assert_eq!([count(6..8), count(2..4), count(6..10)], [[0, 0], [0, 1], [0, 1]]);
    }
}
