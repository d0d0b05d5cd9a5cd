//! The smoother node: checks each estimate, smooths its gains, and announces a loss.

use std::time::Duration;

use regain_core::{
    Invalid,
    loss::LossDetector,
    smooth::{self, SmootherParameters},
};
use regain_msgs::{Estimate, Message, Topic};

use super::{
    Build, Health, Node,
    outlet::{Outlet, refill, reword},
    sequence::{Order, Sequence},
};
use crate::scenario::Config;

/// No aircraft has a loop gain past this, and one such value would swamp the average for seconds.
const ABSURD: f64 = 100.0;

/// Hears `estimate`; publishes `smoothed`.
pub struct Smoother {
    config: Config<SmootherParameters>,
    channels: Vec<(smooth::Smoother, LossDetector)>,
    sequence: Sequence,
    smoothed: Outlet<Estimate>,
    /// It came into a flight that was under way, so it starts from the first good estimate.
    joining: bool,
}

impl Smoother {
    fn start_from(&mut self, gains: impl Fn(usize) -> (f64, bool)) {
        let given = &self.config.own;
        let channel = |(gain, lost)| {
            (smooth::Smoother::new(given, gain), LossDetector::new(&given.loss, lost))
        };
        let inputs = self.config.vehicle.aircraft().inputs().len();
        self.channels = (0..inputs).map(gains).map(channel).collect();
    }

    /// Anyone's node may publish estimates, so their shape is not taken on trust.
    fn is_sound(&self, estimate: &Estimate) -> bool {
        [&estimate.gain, &estimate.gain_sigma].iter().all(|list| list.len() == self.channels.len())
            && estimate.gain.iter().all(|gain| gain.abs() <= ABSURD)
            && estimate.gain_sigma.iter().all(|sigma| (0.0..f64::INFINITY).contains(sigma))
    }

    fn take_in(&mut self, estimate: &Estimate) {
        let vehicle = &self.config.vehicle;
        for (j, (smoother, detector)) in self.channels.iter_mut().enumerate() {
            let sigma = estimate.gain_sigma[j];
            smoother.update(estimate.gain[j], sigma);
            if detector.update(smoother.gain(), sigma, vehicle.dt()) {
                let input = &vehicle.aircraft().inputs()[j];
                let (sample, gain) = (estimate.sample, smoother.gain());
                let time = sample as f64 * vehicle.dt();
                let news = format_args!("at {time:.2} s: gain {gain:.3} ± {sigma:.3}");
                match detector.lost() {
                    true => {
                        tracing::warn!(sample, input, gain, "{input} lost control power {news}")
                    }
                    false => tracing::info!(
                        sample,
                        input,
                        gain,
                        "{input} has its control power back {news}"
                    ),
                }
            }
        }
    }
}

impl Node for Smoother {
    fn hears(&self) -> &'static [Topic] {
        &[Topic::Estimate]
    }

    fn receive(&mut self, message: &Message, _: Duration, out: &mut Vec<Message>) {
        let Message::Estimate(estimate) = message else { return };
        self.joining |= !self.smoothed.has_sent() && estimate.sample > 0;
        match self.sequence.advance(estimate.sample) {
            Order::Repeat => return out.extend(self.smoothed.repeat().map(Message::Smoothed)),
            Order::Restart => self.start_from(|_| (1.0, false)),
            Order::Next | Order::Gap(_) => {}
        }
        let is_malformed = estimate.valid && !self.is_sound(estimate);
        if estimate.valid && !is_malformed {
            if std::mem::take(&mut self.joining) {
                self.start_from(|j| (estimate.gain[j], false));
            }
            self.take_in(estimate);
        }
        out.push(Message::Smoothed(self.smoothed.send(|mut it| {
            it.clone_from(estimate);
            if is_malformed {
                (it.valid, it.reason) = (false, reword(it.reason, "malformed estimate"));
            }
            it.gain = refill(it.gain, self.channels.iter().map(|(smoother, _)| smoother.gain()));
            it.loss = refill(it.loss, self.channels.iter().map(|(_, detector)| detector.lost()));
            it
        })));
    }

    fn take_back(&mut self, delivered: Message) {
        if let Message::Smoothed(smoothed) = delivered {
            self.smoothed.take_back(smoothed);
        }
    }

    fn health(&self) -> Health {
        let inputs = self.config.vehicle.aircraft().inputs();
        let health = match self.channels.iter().position(|(_, detector)| detector.lost()) {
            Some(j) => Health::warning(format!("{} has lost control power", inputs[j])),
            None => Health::fine("no loss"),
        };
        let gains: Vec<_> = self.channels.iter().map(|(smoother, _)| smoother.gain()).collect();
        self.sequence.describe(health).with("gain", format!("{gains:.3?}"))
    }
}

impl Build for Smoother {
    const NAME: &str = "smoother";
    const PUBLISHES: &[Topic] = &[Topic::Smoothed];
    type Parameters = SmootherParameters;

    fn new(config: &Config<SmootherParameters>) -> Result<Self, Invalid> {
        let (config, sequence) = (config.clone(), Sequence::default());
        let mut smoother = Self {
            config,
            channels: Vec::new(),
            sequence,
            smoothed: Outlet::default(),
            joining: false,
        };
        smoother.start_from(|_| (1.0, false));
        Ok(smoother)
    }

    fn adopt(&mut self, fresh: Self) {
        self.config = fresh.config;
        let old = std::mem::take(&mut self.channels);
        self.start_from(|j| (old[j].0.gain(), old[j].1.lost()));
    }
}
