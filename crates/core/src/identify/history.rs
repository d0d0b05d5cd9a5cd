//! The loop gain through a flight, from the estimator that flies, and the losses in it.

use serde::Serialize;

use super::{Fit, Flight, Refusal, healthy::is_a_loss, quantile};
use crate::{
    estimate::{Estimator, EstimatorParameters},
    loss::{LossDetector, LossParameters},
    model::{Sample, SensorParameters, Vehicle},
};

/// A loss that is withdrawn within this many seconds is no event.
const BRIEFEST: f64 = 2.0;
/// A further loss is measured from the gain over this many seconds after the last one.
const SETTLING: f64 = 10.0;

/// A loss of control power.
#[derive(Debug, Clone, Copy, PartialEq, Serialize)]
#[non_exhaustive]
pub struct Event {
    /// When it began, s.
    pub time: f64,
    /// The median gain from then until the next change, against the healthy start.
    pub gain: f64,
}

/// The gain at each row of a flight.
#[derive(Debug, Clone, Default, PartialEq)]
#[non_exhaustive]
pub struct History {
    /// 1 is the healthy start. It is held while it is not valid.
    pub gain: Vec<f64>,
    /// Its standard deviation.
    pub sigma: Vec<f64>,
    /// Whether the estimator would have let it be acted on.
    pub valid: Vec<bool>,
    /// The losses that the fitted model bears out, in order.
    pub events: Vec<Event>,
}

impl History {
    pub(super) fn new(flight: &Flight, fit: &Fit) -> Result<Self, Refusal> {
        let surface = flight.rows.iter().all(|row| !row.surface.is_nan());
        let sensors = SensorParameters { surface, ..fit.sensors.clone() };
        let mut estimator = Vehicle::new(1.0 / flight.dt, &fit.aircraft, &fit.actuator, &sensors)
            .and_then(|vehicle| Estimator::new(&vehicle, &EstimatorParameters::default()))
            .map_err(|_| Refusal::Unphysical)?;
        let (mut history, count) = (Self::default(), fit.aircraft.outputs.len().max(1));
        // The estimator knows of no free play, so it is given the command that gets through.
        let (reach, mut through) = (fit.free_play.map_or(0.0, |play| play.value / 2.0), f64::NAN);
        for (k, row) in flight.rows.iter().enumerate() {
            if flight.breaks_at(k) {
                estimator.skip();
            }
            through = through.max(row.command - reach).min(row.command + reach);
            let (outputs, command, surface) = ([row.rate, row.az], [through], [row.surface]);
            let mut sample = Sample::new(&outputs[..count], &command);
            (sample.surface, sample.airspeed) = (&surface, Some(row.airspeed));
            history.valid.push(estimator.update(&sample).is_ok());
            history.gain.push(estimator.estimate().gain[0]);
            history.sigma.push(estimator.estimate().gain_sigma[0]);
        }
        history.events = history.falls(flight);
        history.events.retain(|fall| is_a_loss(flight, fit, fall));
        Ok(history)
    }

    /// Where the gain falls and stays down.
    fn falls(&self, flight: &Flight) -> Vec<Event> {
        let valid: Vec<usize> = (0..self.gain.len()).filter(|&k| self.valid[k]).collect();
        let rows = |seconds: f64| (seconds / flight.dt) as usize;
        let median = |span: &[usize]| quantile(span.iter().map(|&k| self.gain[k]), 0.5);
        let given = LossParameters::default();
        // How far into `span` a detector changes its verdict, with the gain counted against
        // `level`.
        let change = |span: &[usize], level: f64, lost: bool| {
            let mut detector = LossDetector::new(&given, lost);
            span.iter().position(|&k| {
                detector.update(self.gain[k] / level, self.sigma[k] / level, flight.dt)
            })
        };
        let (mut events, mut level, mut from) = (Vec::new(), 1.0, 0);
        while let Some(at) = change(&valid[from..], level, false).map(|i| from + i) {
            let after = &valid[at..];
            let recovery = change(after, level, true).unwrap_or(after.len());
            let settled = recovery.min(rows(SETTLING)).max(1);
            let further =
                change(&after[settled..recovery.max(settled)], median(&after[..settled]), false);
            let length = further.map_or(recovery.max(1), |i| settled + i);
            let gain = median(&after[..length]);
            if gain < given.threshold.get() * level && length >= rows(BRIEFEST).min(after.len()) {
                let first =
                    valid[..at].iter().rposition(|&k| self.gain[k] > given.threshold.get() * level);
                events.push(Event {
                    time: flight.rows[valid[first.map_or(at, |i| i + 1)]].time,
                    gain,
                });
                if further.is_some() {
                    level = gain;
                }
            }
            from = at + length;
        }
        events
    }
}
