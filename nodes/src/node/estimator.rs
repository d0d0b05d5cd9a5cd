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
pub struct Estimator {
    config: Config<EstimatorParameters>,
    estimator: estimate::Estimator,
    parameter_names: Arc<[String]>,
    readings: Readings,
    sequence: Sequence,
    last: Option<Estimate>,
    /// The oracle's two inputs, which can come in either order.
    waiting: Option<Measurement>,
    truth: Option<Truth>,
}

impl Estimator {
    fn answer(&mut self, measurement: &Measurement, truth: &[f64], out: &mut Vec<Message>) {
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
                    self.estimator = fresh.estimator;
                }
            }
        }
        let outcome = self.estimator.update_with_truth(&self.readings.sample(measurement), truth);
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
}

impl Node for Estimator {
    fn hears(&self) -> &'static [Topic] {
        match self.config.own.kind {
            Kind::Oracle => &[Topic::Measurement, Topic::Truth],
            _ => &[Topic::Measurement],
        }
    }

    fn receive(&mut self, message: &Message, _: Duration, out: &mut Vec<Message>) {
        match message {
            Message::Measurement(measurement) if self.config.own.kind != Kind::Oracle => {
                return self.answer(measurement, &[], out);
            }
            Message::Measurement(measurement) => self.waiting = Some(measurement.clone()),
            Message::Truth(truth) => self.truth = Some(truth.clone()),
            _ => return,
        }
        let sample = self.waiting.as_ref().map(|measurement| measurement.sample);
        if let Some(truth) = self.truth.take_if(|truth| Some(truth.sample) == sample)
            && let Some(measurement) = self.waiting.take()
        {
            self.answer(&measurement, &truth.gain, out);
        }
    }

    fn health(&self) -> Health {
        let health = self.readings.complaint().unwrap_or_else(|| match &self.last {
            Some(last)
                if [Hold::Diverged, Hold::Misfit].map(Hold::reason).contains(&&*last.reason) =>
            {
                Health::warning(&last.reason)
            }
            Some(last) if !last.valid => Health::fine(format!("holding: {}", last.reason)),
            _ => Health::fine("estimating"),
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
            waiting: None,
            truth: None,
        })
    }

    /// The new estimator learns afresh. Until it has, the smoother holds the last gain.
    fn adopt(&mut self, fresh: Self) {
        *self = Self { sequence: self.sequence.clone(), last: self.last.take(), ..fresh };
    }
}
