//! Judges a flight against the truth.

use std::ops::Range;

use serde::Serialize;

use crate::{Channel, Parameter, Trace, mission::Outcome};

/// The gain in use has settled once it is within this share of the truth…
const SETTLED_WITHIN: f64 = 0.1;
/// …and stays there for this long, s.
const SETTLED_FOR: f64 = 0.5;

/// A flight that left its envelope.
#[derive(Debug, Clone, PartialEq, Serialize)]
pub struct Departure {
    /// When, s.
    pub time: f64,
    /// What left it.
    pub reason: String,
}

/// How a flight went, in SI units.
#[derive(Debug, Clone, PartialEq, Serialize)]
#[non_exhaustive]
pub struct Score {
    /// When the fault came, s. Without one, errors are counted from the start.
    pub fault_time: Option<f64>,
    /// The RMS of reference less output from the fault to the end, over all tracked outputs. On a
    /// mission, of the height.
    pub tracking_error: f64,
    /// How the flight ended, if it ended early.
    pub departure: Option<Departure>,
    /// For each input.
    pub inputs: Vec<InputScore>,
    /// Whatever else was estimated, as it stood at the end.
    pub parameters: Vec<ParameterScore>,
    #[serde(flatten)]
    pub(crate) mission: Option<Outcome>,
}

/// An estimated parameter at the end of a flight.
#[derive(Debug, Clone, PartialEq, Serialize)]
#[non_exhaustive]
pub struct ParameterScore {
    /// Such as `a.q.alpha`.
    pub name: String,
    /// The estimate.
    pub value: f64,
    /// Its standard deviation.
    pub sigma: f64,
    /// The true value, if the plant has such a parameter.
    pub truth: Option<f64>,
}

/// How one input fared.
#[derive(Debug, Clone, PartialEq, Serialize)]
#[non_exhaustive]
pub struct InputScore {
    /// The control surface.
    pub name: String,
    /// The tracking error of the output that it is paired with.
    pub tracking_error: f64,
    /// When a loss was first announced while there really was one, s.
    pub loss_found: Option<f64>,
    /// How many were announced while there was none.
    pub false_losses: usize,
    /// From the fault until the gain in use is within 10% of the truth and stays for 0.5 s.
    pub settling_time: Option<f64>,
    /// The smoothed gain at the end.
    pub gain: f64,
    /// The estimate's standard deviation at the end.
    pub gain_sigma: f64,
    /// The true gain at the end.
    pub gain_true: f64,
    /// The share of the estimates, from the first valid one on, within one sigma of the truth.
    pub within_one_sigma: Option<f64>,
}

impl Trace {
    /// Scores the flight.
    pub fn score(&self) -> Score {
        let inputs: Vec<_> = self.channels.iter().map(|channel| self.score_of(channel)).collect();
        let at_end = |parameter: &Parameter| {
            Some(ParameterScore {
                name: parameter.name.clone(),
                value: *parameter.values.last()?,
                sigma: *parameter.sigmas.last()?,
                truth: parameter.truth.last().copied(),
            })
        };
        Score {
            fault_time: self.fault.map(|row| self.time[row]),
            tracking_error: rms(inputs.iter().map(|input| input.tracking_error)),
            departure: self.departure.clone(),
            inputs,
            parameters: self.parameters.iter().filter_map(at_end).collect(),
            mission: self.track.as_ref().map(|track| Outcome::new(self, track)),
        }
    }

    /// The rows from the first valid estimate to the end.
    pub fn estimated_rows(&self) -> Range<usize> {
        self.valid.iter().position(|&valid| valid).unwrap_or(self.time.len())..self.time.len()
    }

    fn score_of(&self, channel: &Channel) -> InputScore {
        let (start, end) = (self.fault.unwrap_or(0), self.time.len());
        let last = |values: &[f64]| values.last().copied().unwrap_or(f64::NAN);
        let announced = (0..end).filter(|&k| channel.loss[k] && (k == 0 || !channel.loss[k - 1]));
        let (real, unreal): (Vec<_>, Vec<_>) = announced.partition(|&k| channel.gain_true[k] < 1.0);
        let rows = self.estimated_rows();
        // A mission rides through the samples that its simulator did not give.
        let errors = (start..end).map(|k| channel.reference[k] - channel.output[k]);
        InputScore {
            name: channel.input_name.clone(),
            tracking_error: rms(errors.filter(|error| self.track.is_none() || !error.is_nan())),
            loss_found: real.first().map(|&k| self.time[k]),
            false_losses: unreal.len(),
            settling_time: self.settling_time(channel),
            gain: last(&channel.gain_smoothed),
            gain_sigma: last(&channel.gain_sigma),
            gain_true: last(&channel.gain_true),
            within_one_sigma: (!rows.is_empty())
                .then(|| channel.coverage(&channel.gain_estimate, 1.0, rows)),
        }
    }

    fn settling_time(&self, channel: &Channel) -> Option<f64> {
        let fault = self.fault?;
        let mut entered = fault;
        for k in fault..self.time.len() {
            let truth = channel.gain_true[k];
            if (channel.gain_used[k] - truth).abs() > SETTLED_WITHIN * truth.abs() {
                entered = k + 1;
            } else if self.time[k] - self.time[entered] >= SETTLED_FOR - 1e-9 {
                return Some(self.time[entered - fault]);
            }
        }
        None
    }
}

impl Channel {
    /// The share of `rows` in which `gain` is within `sigmas` standard deviations of the truth.
    pub fn coverage(&self, gain: &[f64], sigmas: f64, rows: Range<usize>) -> f64 {
        let inside =
            |&k: &usize| (gain[k] - self.gain_true[k]).abs() <= sigmas * self.gain_sigma[k];
        rows.clone().filter(inside).count() as f64 / rows.len() as f64
    }

    /// The RMS error of the estimate over `rows`.
    pub fn gain_error(&self, rows: Range<usize>) -> f64 {
        rms(rows.map(|k| self.gain_estimate[k] - self.gain_true[k]))
    }

    /// The RMS of the standard deviation over `rows`.
    pub fn typical_sigma(&self, rows: Range<usize>) -> f64 {
        rms(self.gain_sigma[rows].iter().copied())
    }
}

pub(crate) fn rms(values: impl Iterator<Item = f64>) -> f64 {
    let (sum, count) = values.fold((0.0, 0.0), |(sum, count), x| (sum + x * x, count + 1.0));
    f64::sqrt(sum / count)
}

#[cfg(test)]
mod tests {
    use super::*;

    /// Two seconds at 10 Hz; the gain falls to 0.5 at row 5.
    fn trace(gain_used: [f64; 20], loss: Range<usize>) -> Trace {
        let gain_true: Vec<f64> = (0..20).map(|k| if k < 5 { 1.0 } else { 0.5 }).collect();
        let channel = Channel {
            reference: vec![1.0; 20],
            output: (0..20).map(|k| if k < 5 { 9.0 } else { 0.75 }).collect(),
            gain_estimate: vec![0.55; 20],
            gain_sigma: vec![0.1; 20],
            gain_true,
            gain_used: gain_used.into(),
            loss: (0..20).map(|k| loss.contains(&k)).collect(),
            ..Channel::default()
        };
        Trace {
            time: (0..20).map(|k| f64::from(k) / 10.0).collect(),
            valid: (0..20).map(|k| k >= 4).collect(),
            channels: vec![channel],
            fault: Some(5),
            ..Trace::default()
        }
    }

    #[test]
    fn tracking_counts_from_the_fault_and_coverage_from_the_first_estimate() {
        let score = trace([1.0; 20], 7..20).score();
        assert_eq!(score.tracking_error, 0.25);
        assert_eq!(score.inputs[0].within_one_sigma, Some(15.0 / 16.0));
        assert_eq!((score.inputs[0].loss_found, score.inputs[0].false_losses), (Some(0.7), 0));
    }

    #[test]
    fn a_brief_visit_to_the_truth_is_not_settling() {
        let mut gain_used = [0.5; 20];
        gain_used[9] = 0.56;
        assert_eq!(trace(gain_used, 0..0).score().inputs[0].settling_time, Some(0.5));
        gain_used[15] = 0.44;
        assert_eq!(trace(gain_used, 0..0).score().inputs[0].settling_time, None);
    }

    #[test]
    fn a_loss_announced_before_the_fault_is_false() {
        let input = &trace([1.0; 20], 2..20).score().inputs[0];
        assert_eq!((input.loss_found, input.false_losses), (None, 1));
    }
}
