//! The estimator node: one estimate for each measurement, from whichever kind is chosen.

use std::{sync::Arc, time::Duration};

use regain_core::{
    Invalid,
    estimate::{self, EstimatorParameters, Hold, Kind},
    model::Sample,
    monitor::Memory,
};
use regain_msgs::{Estimate, Measurement, Message, Topic, Truth};

use super::{
    Build, Health, Node,
    sequence::{Order, Readings, Sequence},
};
use crate::scenario::Config;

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
    last: Option<Estimate>,
    /// Why the last estimate was not valid.
    hold: Option<Hold>,
    /// Whether it came into a flight, and has yet to hear of the gains so far.
    joining: bool,
    /// The oracle's two inputs, which can come in either order.
    waiting: Option<Measurement>,
    truth: Option<Truth>,
}

impl Estimator {
    fn answer(&mut self, measurement: &Measurement, truth: &[f64], out: &mut Vec<Message>) {
        self.joining |= self.last.is_none() && measurement.sample > 0;
        match self.sequence.advance(measurement.sample) {
            Order::Next => {}
            Order::Repeat => return out.extend(self.last.clone().map(Message::Estimate)),
            Order::Gap(lost @ ..=Sample::LONGEST_BRIDGE) => {
                (0..lost)
                    .for_each(|_| _ = self.estimator.update(&self.readings.blank(measurement)));
            }
            Order::Gap(_) => self.estimator.skip(),
            Order::Restart => {
                if let Ok(fresh) = Self::new(&self.config) {
                    (self.estimator, self.joining) = (fresh.estimator, false);
                }
            }
        }
        let outcome = self.estimator.update_with_truth(&self.readings.sample(measurement), truth);
        (self.hold, self.joining) = (outcome.err(), self.joining && outcome.is_err());
        let estimate = self.estimator.estimate();
        let message = self.last.insert(Estimate {
            header: measurement.header.clone(),
            sample: measurement.sample,
            valid: outcome.is_ok(),
            reason: outcome.err().map(Hold::reason).unwrap_or_default().into(),
            gain: estimate.gain.clone(),
            gain_sigma: estimate.gain_sigma.clone(),
            loss: Vec::new(),
            state: estimate.state.clone(),
            parameter_names: self.parameter_names.clone(),
            parameters: estimate.parameters.clone(),
            parameter_sigmas: estimate.parameter_sigmas.clone(),
        });
        out.push(Message::Estimate(message.clone()));
    }

    /// A node that has itself just started holds gains of exactly 1, which say nothing.
    fn hear_of(&mut self, gain: &[f64]) {
        if self.joining && gain.iter().any(|&gain| gain != 1.0) {
            self.estimator.resume(gain);
            self.joining = false;
        }
    }
}

impl Node for Estimator {
    fn hears(&self) -> &'static [Topic] {
        match self.config.own.kind {
            Kind::Oracle => &[Topic::Measurement, Topic::Truth],
            _ if self.joining && self.estimator.counts_from_its_start() => {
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
            Message::Measurement(measurement) if self.config.own.kind != Kind::Oracle => {
                return self.answer(measurement, &[], out);
            }
            Message::Measurement(measurement) => self.waiting = Some(measurement.clone()),
            Message::Truth(truth) => self.truth = Some(truth.clone()),
            Message::Smoothed(smoothed) => return self.hear_of(&smoothed.gain),
            Message::Command(command) => return self.hear_of(&command.proposed_gain),
            _ => return,
        }
        let sample = self.waiting.as_ref().map(|measurement| measurement.sample);
        if let Some(mut truth) = self.truth.take_if(|truth| Some(truth.sample) == sample)
            && let Some(measurement) = self.waiting.take()
        {
            if self.config.vehicle.airframe().is_some() {
                truth.gain.append(&mut truth.parameters);
            }
            self.answer(&measurement, &truth.gain, out);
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
            last: None,
            hold: None,
            joining: false,
            waiting: None,
            truth: None,
        })
    }

    /// The new estimator learns afresh, counting on from the gains so far. Until it has, the
    /// smoother holds them.
    fn adopt(&mut self, mut fresh: Self) {
        if self.last.is_some() {
            fresh.estimator.continue_from(&self.estimator);
        }
        let (sequence, last) = (self.sequence.clone(), self.last.take());
        *self = Self { sequence, last, hold: self.hold, joining: self.joining, ..fresh };
    }
}
