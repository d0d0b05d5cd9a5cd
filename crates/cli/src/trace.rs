//! A flight as columns, one row for each sample.

use std::io::{self, Write};

use regain_msgs::Message;
use regain_nodes::{FlightError, Scenario, node::Plant};

use crate::{Departure, mission::Track, tracer::Tracer};

/// One input, and the output that it is paired with: on a mission, the height. All is in SI units.
#[derive(Debug, Clone, Default, PartialEq)]
#[non_exhaustive]
pub struct Channel {
    /// The control surface.
    pub input_name: String,
    /// The tracked output.
    pub output_name: String,
    /// After the prefilter, and after the reference model of a law that follows one.
    pub reference: Vec<f64>,
    /// True, not measured.
    pub output: Vec<f64>,
    /// From the controller.
    pub command: Vec<f64>,
    /// The true position.
    pub surface: Vec<f64>,
    /// The true loop gain.
    pub gain_true: Vec<f64>,
    /// From the estimator.
    pub gain_estimate: Vec<f64>,
    /// Its standard deviation.
    pub gain_sigma: Vec<f64>,
    /// From the smoother.
    pub gain_smoothed: Vec<f64>,
    /// What the controller assumed.
    pub gain_used: Vec<f64>,
    /// What it would have assumed, had it not been in shadow.
    pub gain_proposed: Vec<f64>,
    /// Whether a loss stood announced.
    pub loss: Vec<bool>,
}

/// What the supervisor did from one moment on.
#[derive(Debug, Clone, PartialEq, serde::Serialize)]
#[non_exhaustive]
pub struct Supervision {
    /// From when, s.
    pub time: f64,
    /// `adapting`, `fallback` or `fixed`.
    pub state: String,
    /// Why.
    pub reason: String,
    /// Whether it was probing.
    pub probing: bool,
}

/// One estimated parameter.
#[derive(Debug, Clone, Default, PartialEq)]
#[non_exhaustive]
pub struct Parameter {
    /// Such as `a.q.alpha`.
    pub name: String,
    /// The estimates.
    pub values: Vec<f64>,
    /// Their standard deviations.
    pub sigmas: Vec<f64>,
    /// The true values; empty if the plant has no such parameter.
    pub truth: Vec<f64>,
}

/// Everything that was said on the topics in one flight.
#[derive(Debug, Clone, Default, PartialEq)]
#[non_exhaustive]
pub struct Trace {
    /// Seconds from the start.
    pub time: Vec<f64>,
    /// One for each input.
    pub channels: Vec<Channel>,
    /// Whether the estimate was valid.
    pub valid: Vec<bool>,
    /// The plant's true states, by name.
    pub states: Vec<(String, Vec<f64>)>,
    /// The states of the MRAC's reference model, by name.
    pub model_states: Vec<(String, Vec<f64>)>,
    /// Whatever else was estimated.
    pub parameters: Vec<Parameter>,
    /// Each change in what the supervisor was doing.
    pub supervision: Vec<Supervision>,
    /// The row of the fault, if there was one in this flight.
    pub fault: Option<usize>,
    /// How the flight left its envelope, if it did.
    pub departure: Option<Departure>,
    /// For a whole aircraft.
    pub(crate) track: Option<Track>,
}

impl Trace {
    /// Flies `scenario` on the embedded executor.
    pub fn fly(scenario: &Scenario) -> Result<Self, FlightError> {
        Self::fly_watched(scenario, |_| {})
    }

    /// Like [`Self::fly`], and shows `watch` every message.
    pub(crate) fn fly_watched(
        scenario: &Scenario,
        mut watch: impl FnMut(&Message),
    ) -> Result<Self, FlightError> {
        let mut tracer = Tracer::new(scenario)?;
        regain_nodes::fly(scenario, |message| {
            tracer.record(message);
            watch(message);
        })?;
        let (mut trace, plant) = (tracer.finish(), scenario.config::<Plant>()?);
        let fault = &plant.own.fault;
        let row = plant.vehicle.sample_at(fault.time.get());
        trace.fault = (!fault.is_empty() && row < trace.time.len() as u64).then_some(row as usize);
        Ok(trace)
    }

    /// Flies `scenario` with the fixed controller, which needs no estimator.
    pub(crate) fn fly_fixed(scenario: &Scenario) -> Result<Self, FlightError> {
        Self::fly(&scenario.with(["controller.adapt=false", "estimator.kind=none"])?)
    }

    /// Each change in what the supervisor was doing, with the time until which it stood.
    pub(crate) fn supervision_spans(&self) -> impl Iterator<Item = (&Supervision, f64)> {
        let ends = self.supervision.iter().skip(1).map(|change| change.time);
        self.supervision.iter().zip(ends.chain(self.time.last().copied()))
    }

    /// Writes `trace.csv`. Numbers read back exactly. The columns of a second or later input end
    /// in its name, as do those of every input of a whole aircraft.
    pub(crate) fn write_csv(&self, out: &mut dyn Write) -> io::Result<()> {
        let mut numbers: Vec<(String, &[f64])> = vec![("t".into(), &self.time)];
        let mut flags: Vec<(String, &[bool])> = vec![("valid".into(), &self.valid)];
        let (mut probing, is_whole) = (vec![false; self.time.len()], self.track.is_some());
        if let Some(track) = &self.track {
            for (change, end) in self.supervision_spans() {
                let [from, to] =
                    [change.time, end].map(|at| self.time.partition_point(|&t| t < at));
                probing.iter_mut().take(to + 1).skip(from).for_each(|it| *it = change.probing);
            }
            numbers.extend(track.columns());
            flags.push(("probing".into(), &probing));
        }
        for (j, channel) in self.channels.iter().enumerate() {
            let suffix = match j {
                0 if !is_whole => String::new(),
                _ => format!("_{}", channel.input_name),
            };
            let tracking = [("reference", &channel.reference), ("output", &channel.output)];
            let columns = [
                ("command", &channel.command),
                ("surface", &channel.surface),
                ("gain_true", &channel.gain_true),
                ("gain_estimate", &channel.gain_estimate),
                ("gain_sigma", &channel.gain_sigma),
                ("gain_smoothed", &channel.gain_smoothed),
                ("gain_used", &channel.gain_used),
                ("gain_proposed", &channel.gain_proposed),
            ];
            let columns = tracking.into_iter().filter(|_| !is_whole).chain(columns);
            numbers.extend(columns.map(|(name, values)| (format!("{name}{suffix}"), &values[..])));
            flags.push((format!("loss{suffix}"), &channel.loss));
        }
        numbers.extend(self.states.iter().map(|(name, x)| (format!("state_{name}"), &x[..])));
        numbers.extend(self.model_states.iter().map(|(name, x)| (format!("model_{name}"), &x[..])));
        for Parameter { name, values, sigmas, .. } in &self.parameters {
            numbers.extend([(name.clone(), &values[..]), (format!("{name}_sigma"), &sigmas[..])]);
        }
        let mut csv = csv::Writer::from_writer(out);
        csv.write_record(numbers.iter().map(|c| &c.0).chain(flags.iter().map(|c| &c.0)))?;
        for row in 0..self.time.len() {
            let numbers: Vec<f64> = numbers.iter().map(|(_, values)| values[row]).collect();
            let flags: Vec<u8> = flags.iter().map(|(_, values)| values[row].into()).collect();
            csv.serialize((numbers, flags))?;
        }
        csv.flush()
    }
}
