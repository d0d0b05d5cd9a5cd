//! The estimator node: one estimate for each measurement, from whichever kind is chosen.

use std::{sync::Arc, time::Duration};

use regain_core::{
    Invalid,
    estimate::{self, EstimatorParameters, Hold, Kind},
    model::Sample,
    monitor::Memory,
};
use regain_msgs::{Estimate, Measurement, Message, Topic};

use super::{
    Build, Health, Node,
    outlet::{Outlet, refill, reword},
    sequence::{Order, Readings, Sequence},
};
use crate::scenario::Config;

/// The longest that a whole aircraft's restarted estimator waits to hear of the gains so far, s. It
/// would otherwise answer at once that every surface is sound, and undo what keeps the aircraft up.
const LISTENING: f64 = 0.5;

/// Hears `measurement`, and `truth` only as the oracle; publishes `estimate`.
///
/// One that comes into a flight cannot know what the sound aircraft was like. Until its first good
/// estimate it also hears `smoothed` and `command`, whose nodes hold the gains of the one before it.
pub struct Estimator {
    config: Config<EstimatorParameters>,
    estimator: estimate::Estimator,
    parameter_names: Arc<[String]>,
    readings: Readings,
    sequence: Sequence,
    estimate: Outlet<Estimate>,
    /// Why the last estimate was not valid.
    hold: Option<Hold>,
    /// The sample at which it came into a flight, while it has yet to hear of the gains so far.
    joined: Option<u64>,
    oracle: OracleInputs,
}

/// A measurement and its truth, which can come in either order.
#[derive(Default)]
struct OracleInputs {
    measurement: Measurement,
    /// The gains, and then a whole aircraft's offsets.
    truth: Vec<f64>,
    /// The sample of each, until it is answered.
    measured: Option<u64>,
    told: Option<u64>,
}

impl Estimator {
    fn answer(&mut self, measurement: &Measurement, truth: &[f64], out: &mut Vec<Message>) {
        if !self.estimate.has_sent() && measurement.sample > 0 {
            self.joined = Some(measurement.sample);
        }
        match self.sequence.advance(measurement.sample) {
            Order::Next => {}
            Order::Repeat => return out.extend(self.estimate.repeat().map(Message::Estimate)),
            Order::Gap(lost @ ..=Sample::LONGEST_BRIDGE) => {
                (0..lost)
                    .for_each(|_| _ = self.estimator.update(&self.readings.blank(measurement)));
            }
            Order::Gap(_) => self.estimator.skip(),
            Order::Restart => {
                if let Ok(fresh) = Self::new(&self.config) {
                    (self.estimator, self.joined) = (fresh.estimator, None);
                }
            }
        }
        let outcome = self.estimator.update_with_truth(&self.readings.sample(measurement), truth);
        let outcome =
            if self.is_listening(measurement.sample) { Err(Hold::Starting) } else { outcome };
        (self.hold, self.joined) = (outcome.err(), self.joined.filter(|_| outcome.is_err()));
        let estimate = self.estimator.estimate();
        out.push(Message::Estimate(self.estimate.send(|old| Estimate {
            header: measurement.header.clone(),
            sample: measurement.sample,
            valid: outcome.is_ok(),
            reason: reword(old.reason, outcome.err().map(Hold::reason).unwrap_or_default()),
            gain: refill(old.gain, &estimate.gain),
            gain_sigma: refill(old.gain_sigma, &estimate.gain_sigma),
            loss: Vec::new(),
            state: refill(old.state, &estimate.state),
            parameter_names: self.parameter_names.clone(),
            parameters: refill(old.parameters, &estimate.parameters),
            parameter_sigmas: refill(old.parameter_sigmas, &estimate.parameter_sigmas),
        })));
    }

    fn is_listening(&self, sample: u64) -> bool {
        let vehicle = &self.config.vehicle;
        let is_early = |joined| sample.abs_diff(joined) < vehicle.sample_at(LISTENING);
        self.joined.is_some_and(is_early)
            && vehicle.airframe().is_some()
            && self.estimator.counts_from_its_start()
    }

    /// Answers once it has both the measurement and the truth of a sample.
    fn hear_as_oracle(&mut self, message: &Message, out: &mut Vec<Message>) {
        let mut inputs = std::mem::take(&mut self.oracle);
        match message {
            Message::Measurement(measurement) => {
                inputs.measurement.clone_from(measurement);
                inputs.measured = Some(measurement.sample);
            }
            Message::Truth(truth) => {
                let offsets = self.config.vehicle.airframe().map_or(&[][..], |_| &truth.parameters);
                inputs.truth = refill(inputs.truth, truth.gain.iter().chain(offsets));
                inputs.told = Some(truth.sample);
            }
            _ => {}
        }
        if inputs.measured.is_some() && inputs.measured == inputs.told {
            (inputs.measured, inputs.told) = (None, None);
            self.answer(&inputs.measurement, &inputs.truth, out);
        }
        self.oracle = inputs;
    }

    /// A node that has itself just started holds gains of exactly 1, which say nothing.
    fn hear_of(&mut self, gain: &[f64]) {
        if self.joined.is_some() && gain.iter().any(|&gain| gain != 1.0) {
            self.estimator.resume(gain);
            self.joined = None;
        }
    }
}

impl Node for Estimator {
    fn hears(&self) -> &'static [Topic] {
        match self.config.own.kind {
            Kind::Oracle => &[Topic::Measurement, Topic::Truth],
            _ if self.joined.is_some() && self.estimator.counts_from_its_start() => {
                &[Topic::Measurement, Topic::Smoothed, Topic::Command]
            }
            _ => &[Topic::Measurement],
        }
    }

    fn needs(&self) -> &'static [Topic] {
        if self.config.own.kind == Kind::Oracle { self.hears() } else { &[Topic::Measurement] }
    }

    fn receive(&mut self, message: &Message, _: Duration, out: &mut Vec<Message>) {
        match message {
            Message::Smoothed(smoothed) => self.hear_of(&smoothed.gain),
            Message::Command(command) => self.hear_of(&command.proposed_gain),
            _ if self.config.own.kind == Kind::Oracle => self.hear_as_oracle(message, out),
            Message::Measurement(measurement) => self.answer(measurement, &[], out),
            _ => {}
        }
    }

    fn take_back(&mut self, delivered: Message) {
        if let Message::Estimate(estimate) = delivered {
            self.estimate.take_back(estimate);
        }
    }

    fn health(&self) -> Health {
        let health = self.readings.complaint().unwrap_or_else(|| match self.hold {
            Some(hold @ (Hold::Diverged | Hold::Misfit)) => Health::warning(hold.reason()),
            Some(hold) => Health::fine(format!("holding: {}", hold.reason())),
            None => Health::fine("estimating"),
        });
        let estimate = self.estimator.estimate();
        self.sequence
            .describe(health)
            .with("kind", self.config.own.kind.name())
            .with("gain", format!("{:.3?}", estimate.gain))
            .with("gain sigma", format!("{:.3?}", estimate.gain_sigma))
    }
}

impl Build for Estimator {
    const NAME: &str = "estimator";
    const PUBLISHES: &[Topic] = &[Topic::Estimate];
    type Parameters = EstimatorParameters;

    fn new(config: &Config<EstimatorParameters>) -> Result<Self, Invalid> {
        let memory = Memory::new(&config.shared.monitor)?;
        let estimator = estimate::Estimator::taught(&config.vehicle, &config.own, &memory)?;
        Ok(Self {
            config: config.clone(),
            parameter_names: estimator.parameter_names().into(),
            estimator,
            readings: Readings::new(&config.vehicle),
            sequence: Sequence::default(),
            estimate: Outlet::default(),
            hold: None,
            joined: None,
            oracle: OracleInputs::default(),
        })
    }

    /// The new estimator learns afresh, counting on from the gains so far. Until it has, the
    /// smoother holds them.
    fn adopt(&mut self, mut fresh: Self) {
        if self.estimate.has_sent() {
            fresh.estimator.continue_from(&self.estimator);
        }
        let (sequence, estimate) = (self.sequence.clone(), std::mem::take(&mut self.estimate));
        *self = Self { sequence, estimate, hold: self.hold, joined: self.joined, ..fresh };
    }
}
