//! Builds a [`Trace`] from messages. What a recording lacks is NaN, so the columns stay in step.

use regain_msgs::{Estimate, Message, Truth};
use regain_nodes::{
    Scenario, ScenarioError,
    node::{Controller, Plant},
};

use crate::{Channel, Departure, Parameter, Supervision, Trace, mission::Track};

/// More estimated parameters than this are not followed. No estimator of ours has so many.
const MOST_PARAMETERS: usize = 4096;
/// What every input of a whole aircraft is scored on.
const HEIGHT: &str = "height";

pub(crate) struct Tracer {
    trace: Trace,
    rate: f64,
    /// The number of the last row's sample, and the samples of earlier flights in one recording.
    sample: Option<u64>,
    earlier: u64,
    /// The newest true parameters, which come before the estimates of them.
    truth: Truth,
}

/// Gives `column` its value in the last of `rows`, unless it has one. Rows that it missed are NaN.
pub(crate) fn fill(column: &mut Vec<f64>, rows: usize, value: Option<&f64>) {
    if let Some(&value) = value.filter(|_| column.len() < rows) {
        column.resize(rows - 1, f64::NAN);
        column.push(value);
    }
}

impl Tracer {
    pub(crate) fn new(scenario: &Scenario) -> Result<Self, ScenarioError> {
        let plant = scenario.config::<Plant>()?;
        let aircraft = plant.vehicle.aircraft();
        let channel = |(input, output): (&String, &String)| Channel {
            input_name: input.clone(),
            output_name: output.clone(),
            ..Channel::default()
        };
        let columns =
            |names: &[String]| names.iter().map(|name| (name.clone(), Vec::new())).collect();
        let track = plant.vehicle.airframe().map(|_| Track::new(scenario)).transpose()?;
        let outputs = match track {
            Some(_) => &vec![HEIGHT.into(); aircraft.inputs().len()],
            None => aircraft.tracked(),
        };
        let trace = Trace {
            channels: aircraft.inputs().iter().zip(outputs).map(channel).collect(),
            track,
            states: columns(aircraft.states()),
            model_states: columns(scenario.config::<Controller>()?.vehicle.aircraft().states()),
            ..Trace::default()
        };
        Ok(Self {
            trace,
            rate: plant.shared.run.rate.get(),
            sample: None,
            earlier: 0,
            truth: Truth::default(),
        })
    }

    /// Takes in a message. Those of one sample must come together, and a truth first.
    pub(crate) fn record(&mut self, message: &Message) {
        let (sample, last) = (message.sample(), self.sample.replace(message.sample()));
        if last != Some(sample) {
            let ended = last.filter(|&last| sample < last).map_or(0, |last| last.saturating_add(1));
            self.earlier = self.earlier.saturating_add(ended);
            self.trace.time.push((self.earlier as f64 + sample as f64) / self.rate);
        }
        let (rows, time) = (self.trace.time.len(), self.trace.time.last().copied().unwrap_or(0.0));
        if let Some(track) = &mut self.trace.track {
            track.record(message, rows, time);
        }
        match message {
            Message::Truth(truth) => {
                self.truth.parameter_names.clone_from(&truth.parameter_names);
                self.truth.parameters.clone_from(&truth.parameters);
                self.push(&truth.output, |channel| &mut channel.output);
                self.push(&truth.surface, |channel| &mut channel.surface);
                self.push(&truth.gain, |channel| &mut channel.gain_true);
                self.trace
                    .states
                    .iter_mut()
                    .zip(&truth.state)
                    .for_each(|(state, x)| fill(&mut state.1, rows, Some(x)));
                if truth.status == Truth::DEPARTED {
                    self.trace.departure = Some(Departure { time, reason: truth.reason.clone() });
                }
            }
            // A real flight has no truth, so what was measured stands in for it.
            Message::Measurement(measurement) => {
                for channel in &mut self.trace.channels {
                    let mut readings = measurement.names.iter().zip(&measurement.values);
                    let reading = readings.find(|(name, _)| **name == channel.output_name);
                    fill(&mut channel.output, rows, reading.map(|(_, value)| value));
                }
                self.push(&measurement.surface, |channel| &mut channel.surface);
            }
            Message::Estimate(estimate) => {
                self.trace.valid.resize(rows - 1, false);
                self.trace.valid.push(estimate.valid);
                self.push(&estimate.gain, |channel| &mut channel.gain_estimate);
                self.push(&estimate.gain_sigma, |channel| &mut channel.gain_sigma);
                self.push_parameters(estimate);
            }
            Message::Smoothed(smoothed) => {
                self.push(&smoothed.gain, |channel| &mut channel.gain_smoothed);
                for (channel, &lost) in self.trace.channels.iter_mut().zip(&smoothed.loss) {
                    channel.loss.resize(rows - 1, channel.loss.last() == Some(&true));
                    channel.loss.push(lost);
                }
            }
            Message::Command(command) => {
                self.push(&command.value, |channel| &mut channel.command);
                self.push(&command.target, |channel| &mut channel.reference);
                self.push(&command.gain, |channel| &mut channel.gain_used);
                self.push(&command.proposed_gain, |channel| &mut channel.gain_proposed);
                let states = self.trace.model_states.iter_mut().zip(&command.model_state);
                states.for_each(|(state, x)| fill(&mut state.1, rows, Some(x)));
            }
            Message::Status(status) => self.trace.supervision.push(Supervision {
                time,
                state: status.state.clone(),
                reason: status.reason.clone(),
                probing: status.probing,
            }),
            _ => {}
        }
    }

    fn push(&mut self, values: &[f64], column: fn(&mut Channel) -> &mut Vec<f64>) {
        let Trace { time, channels, .. } = &mut self.trace;
        channels
            .iter_mut()
            .zip(values)
            .for_each(|(channel, x)| fill(column(channel), time.len(), Some(x)));
    }

    fn push_parameters(&mut self, estimate: &Estimate) {
        let (Trace { time, parameters, .. }, truth) = (&mut self.trace, &self.truth);
        for (i, name) in estimate.parameter_names.iter().enumerate().take(MOST_PARAMETERS) {
            // It is where it was before, unless the estimator was swapped in flight.
            let mut places = [i].into_iter().chain(0..parameters.len());
            let known =
                places.find(|&at| parameters.get(at).is_some_and(|known| known.name == *name));
            if known.is_none() && parameters.len() < MOST_PARAMETERS {
                parameters.push(Parameter { name: name.clone(), ..Parameter::default() });
            }
            let Some(parameter) =
                parameters.iter_mut().skip(known.unwrap_or(0)).find(|known| known.name == *name)
            else {
                continue;
            };
            let place = truth.parameter_names.iter().position(|known| known == name);
            fill(&mut parameter.values, time.len(), estimate.parameters.get(i));
            fill(&mut parameter.sigmas, time.len(), estimate.parameter_sigmas.get(i));
            fill(
                &mut parameter.truth,
                time.len(),
                place.and_then(|place| truth.parameters.get(place)),
            );
        }
    }

    pub(crate) fn rows(&self) -> usize {
        self.trace.time.len()
    }

    pub(crate) fn finish(self) -> Trace {
        let (rows, mut trace) = (self.rows(), self.trace);
        let pad = |column: &mut Vec<f64>| column.resize(rows, f64::NAN);
        for states in [&mut trace.states, &mut trace.model_states] {
            states.retain(|(_, values)| values.iter().any(|value| !value.is_nan()));
            states.iter_mut().for_each(|(_, values)| pad(values));
        }
        for Parameter { values, sigmas, truth, .. } in &mut trace.parameters {
            [values, sigmas]
                .into_iter()
                .chain(Some(truth).filter(|truth| !truth.is_empty()))
                .for_each(pad);
        }
        for channel in &mut trace.channels {
            channel.loss.resize(rows, channel.loss.last() == Some(&true));
            channel.numbers_mut().into_iter().for_each(pad);
        }
        trace.valid.resize(rows, false);
        if let Some(track) = &mut trace.track {
            track.finish(&trace.time);
            // Its inputs are not paired with its outputs, and it is the controller that finds a fault.
            for channel in &mut trace.channels {
                channel.reference = track.target(HEIGHT).into();
                channel.output = track.flown(HEIGHT).into();
                channel.loss = track.stood_against(&channel.input_name, &trace.time);
            }
        }
        trace
    }
}

impl Channel {
    fn numbers_mut(&mut self) -> [&mut Vec<f64>; 10] {
        [
            &mut self.reference,
            &mut self.output,
            &mut self.command,
            &mut self.surface,
            &mut self.gain_true,
            &mut self.gain_estimate,
            &mut self.gain_sigma,
            &mut self.gain_smoothed,
            &mut self.gain_used,
            &mut self.gain_proposed,
        ]
    }
}
