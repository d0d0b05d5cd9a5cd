//! The controller node: one command for each measurement.
//!
//! It answers once it has that sample's reference and smoothed estimate. In real time it waits
//! for them only until its deadline, and then uses the newest that it has.

mod law;
mod margin;
mod status;

use std::time::Duration;

use regain_core::{
    Invalid,
    control::{Advice, ControllerParameters},
};
use regain_msgs::{Command, Estimate, Measurement, Message, Reference, Topic};

use super::{
    Build, Health, Node,
    outlet::Outlet,
    sequence::{FOLLOWING, Order, Readings, Sequence, reading},
    tidings::Tidings,
};
use crate::scenario::{Config, Mode};
use law::Law;
use margin::Margins;
use status::Announced;

/// The longest that a restarted controller waits for DDS to find its reference and its estimate.
const JOINING: Duration = Duration::from_millis(300);

/// Hears `reference`, `measurement` and `smoothed`; publishes `command` and `status`, beside an
/// autopilot `margin`, and on a mission `finding`.
pub struct Controller {
    config: Config<ControllerParameters>,
    law: Law,
    tidings: Tidings,
    readings: Readings,
    sequence: Sequence,
    /// The newest measurement, and when it came if it is not yet answered.
    measurement: Measurement,
    pending: Option<Duration>,
    reference: Option<Reference>,
    /// Whether that has come since the last command.
    reference_is_new: bool,
    smoothed: Option<Estimate>,
    command: Outlet<Command>,
    status: Announced,
    margins: Margins,
    /// What the last command went without.
    lacked: Option<Topic>,
    /// When it came into a flight that was under way.
    joined: Option<Duration>,
    deadlines_missed: u64,
}

impl Controller {
    /// The first input that has not yet come for the newest measurement.
    fn lacks(&self) -> Option<Topic> {
        let sample = self.measurement.sample;
        let reference = self.reference.as_ref().map(|reference| reference.sample);
        let smoothed = self.smoothed.as_ref().map(|smoothed| smoothed.sample);
        let inputs = [(Topic::Reference, reference), (Topic::Smoothed, smoothed)];
        inputs.into_iter().find(|(_, number)| *number != Some(sample)).map(|(topic, _)| topic)
    }

    /// Whether it has just come into a flight, and is giving its other inputs time to be found.
    fn is_joining(&self, now: Duration) -> bool {
        !self.command.has_sent() && self.joined.is_some_and(|joined| now < joined + JOINING)
    }

    fn hear(&mut self, measurement: &Measurement, now: Duration, out: &mut Vec<Message>) {
        if !self.command.has_sent() && self.joined.is_none() && measurement.sample > 0 {
            self.joined = Some(now);
            self.law.join();
        }
        match self.sequence.advance(measurement.sample) {
            Order::Repeat if self.pending.is_some() => return,
            Order::Repeat => {
                out.extend(self.command.repeat().map(Message::Command));
                return out.extend(self.status.repeat(measurement.sample).map(Message::Status));
            }
            Order::Next | Order::Gap(_) if self.is_joining(now) => {}
            Order::Next => self.answer(out),
            Order::Gap(lost) => {
                self.answer(out);
                self.law.skip(lost, &measurement.command);
            }
            Order::Restart => {
                if let Ok(fresh) = Self::new(&self.config) {
                    (self.law, self.tidings) = (fresh.law, fresh.tidings);
                }
                self.status = Announced::default();
                self.reference.take_if(|reference| reference.sample > measurement.sample);
                self.smoothed.take_if(|smoothed| smoothed.sample > measurement.sample);
            }
        }
        self.measurement.clone_from(measurement);
        self.pending = Some(now);
    }

    fn answer(&mut self, out: &mut Vec<Message>) {
        let Some(_came) = self.pending.take() else { return };
        self.lacked = self.lacks();
        self.deadlines_missed += u64::from(self.lacked.is_some());
        let (measurement, smoothed) = (&self.measurement, self.smoothed.as_ref());
        let advice = smoothed.map(|smoothed| advice(smoothed, measurement.sample));
        let is_new =
            std::mem::take(&mut self.reference_is_new) || self.lacked != Some(Topic::Reference);
        let reference = self.reference.as_ref().filter(|_| is_new);
        let reference = reference.map_or(&[][..], |reference| &reference.value);
        if reading(measurement, FOLLOWING) == Some(1.0) {
            self.law.follow();
        }
        let sample = self.readings.sample(measurement);
        let step = |old| self.law.step(measurement, &sample, reference, advice, old);
        out.push(Message::Command(self.command.send(step)));
        out.extend(self.margins.due(&self.config, measurement).map(Message::Margin));
        if let Law::Mission(controller) = &self.law {
            let time = measurement.sample as f64 * self.config.vehicle.dt();
            self.tidings.tell(controller, measurement, time, out);
        }
        out.extend(self.status.update(&self.law, smoothed, measurement).map(Message::Status));
    }
}

/// What `smoothed` has to say to the law at `sample`.
fn advice(smoothed: &Estimate, sample: u64) -> Advice<'_> {
    let mut advice = Advice::new(&smoothed.gain);
    advice.gain_sigma = &smoothed.gain_sigma;
    advice.hold = (!smoothed.valid).then_some(&smoothed.reason);
    advice.age = sample.abs_diff(smoothed.sample).try_into().unwrap_or(usize::MAX);
    advice.state = &smoothed.state;
    advice.parameter_names = &smoothed.parameter_names;
    advice.parameters = &smoothed.parameters;
    advice.parameter_sigmas = &smoothed.parameter_sigmas;
    advice
}

impl Node for Controller {
    fn hears(&self) -> &'static [Topic] {
        &[Topic::Reference, Topic::Measurement, Topic::Smoothed]
    }

    fn receive(&mut self, message: &Message, now: Duration, out: &mut Vec<Message>) {
        match message {
            Message::Measurement(measurement) => self.hear(measurement, now, out),
            Message::Reference(reference) => {
                self.reference.get_or_insert_default().clone_from(reference);
                self.reference_is_new = true;
            }
            Message::Smoothed(smoothed) => {
                self.smoothed.get_or_insert_default().clone_from(smoothed)
            }
            _ => return,
        }
        self.tick(now, out);
    }

    fn take_back(&mut self, delivered: Message) {
        if let Message::Command(command) = delivered {
            self.command.take_back(command);
        }
    }

    fn wake_at(&self) -> Option<Duration> {
        let came = self.pending?;
        let patience = self.config.own.deadline.get() * self.config.vehicle.dt();
        let found = self
            .joined
            .filter(|_| !self.command.has_sent())
            .map_or(came, |joined| joined + JOINING);
        (self.config.shared.run.mode == Mode::RealTime)
            .then(|| found.max(came + Duration::from_secs_f64(patience)))
    }

    fn tick(&mut self, now: Duration, out: &mut Vec<Message>) {
        if self.lacks().is_none() || self.wake_at().is_some_and(|at| now >= at) {
            self.answer(out);
        }
    }

    fn health(&self) -> Health {
        let awaited = self.pending.and(self.lacks()).unwrap_or(Topic::Measurement).name();
        let without =
            |topic: Topic| Health::warning(format!("flying without a fresh {}", topic.name()));
        let health = self
            .readings
            .complaint()
            .or_else(|| self.lacked.map(without))
            .or_else(|| self.status.health(self.law.state()))
            .unwrap_or_else(|| Health::warning(format!("waiting for {awaited}")));
        self.sequence
            .describe(health)
            .with("gain in use", format!("{:.3?}", self.law.gain()))
            .with("shadow", self.law.is_shadowing())
            .with("deadlines missed", self.deadlines_missed)
            .with("waiting for", awaited)
    }
}

impl Build for Controller {
    const NAME: &str = "controller";
    const PUBLISHES: &[Topic] = &[Topic::Command, Topic::Status, Topic::Margin, Topic::Finding];
    type Parameters = ControllerParameters;

    fn new(config: &Config<ControllerParameters>) -> Result<Self, Invalid> {
        Ok(Self {
            config: config.clone(),
            law: Law::new(&config.vehicle, &config.own)?,
            tidings: Tidings::default(),
            readings: Readings::new(&config.vehicle),
            sequence: Sequence::default(),
            measurement: Measurement::default(),
            pending: None,
            reference: None,
            reference_is_new: false,
            smoothed: None,
            command: Outlet::default(),
            status: Announced::default(),
            margins: Margins::default(),
            lacked: None,
            joined: None,
            deadlines_missed: 0,
        })
    }

    fn adopt(&mut self, fresh: Self) {
        let previous = std::mem::replace(&mut self.law, fresh.law);
        (self.config, self.margins) = (fresh.config, fresh.margins);
        if self.command.has_sent() {
            self.law.continue_from(previous);
        }
    }
}
