//! The controller node: one command for each measurement.
//!
//! It answers once it has that sample's reference and smoothed estimate. In real time it waits
//! for them only until its deadline, and then uses the newest that it has.

use std::time::Duration;

use regain_core::{
    Invalid,
    analysis::Loop,
    control::{Advice, ControllerParameters, State},
};
use regain_msgs::{Command, Estimate, Margin, Measurement, Message, Reference, Status, Topic};

use super::{
    Build, Health, Node,
    law::Law,
    sequence::{ATTITUDE_GAIN, FOLLOWING, Order, Readings, Sequence, reading},
    tidings::Tidings,
};
use crate::scenario::{Config, Mode};

/// The longest that a restarted controller waits for DDS to find its reference and its estimate.
const JOINING: Duration = Duration::from_millis(300);

/// Hears `reference`, `measurement` and `smoothed`; publishes `command` and `status`, beside an
/// autopilot `margin`, and on a mission `finding`.
pub struct Controller {
    config: Config<ControllerParameters>,
    controller: Law,
    tidings: Tidings,
    readings: Readings,
    sequence: Sequence,
    /// The measurement that is not yet answered, and when it came.
    pending: Option<(Measurement, Duration)>,
    reference: Option<Reference>,
    /// Whether that has come since the last command.
    reference_is_new: bool,
    smoothed: Option<Estimate>,
    last: Option<Command>,
    status: Option<Status>,
    /// What the last command went without.
    lacked: Option<Topic>,
    /// When it came into a flight that was under way.
    joined: Option<Duration>,
    deadlines_missed: u64,
    margin: Option<KnownMargin>,
}

/// The delay margin within an outer loop, and the sample at which it was last published.
#[derive(Clone, Copy)]
struct KnownMargin {
    outer: f64,
    delay: f64,
    told: u64,
}

impl Controller {
    /// The first input that has not yet come for `sample`.
    fn lacks(&self, sample: u64) -> Option<Topic> {
        let reference = self.reference.as_ref().map(|reference| reference.sample);
        let smoothed = self.smoothed.as_ref().map(|smoothed| smoothed.sample);
        let inputs = [(Topic::Reference, reference), (Topic::Smoothed, smoothed)];
        inputs.into_iter().find(|(_, number)| *number != Some(sample)).map(|(topic, _)| topic)
    }

    /// Whether it has just come into a flight, and is giving its other inputs time to be found.
    fn is_joining(&self, now: Duration) -> bool {
        self.last.is_none() && self.joined.is_some_and(|joined| now < joined + JOINING)
    }

    fn hear(&mut self, measurement: &Measurement, now: Duration, out: &mut Vec<Message>) {
        if self.last.is_none() && self.joined.is_none() && measurement.sample > 0 {
            self.joined = Some(now);
            self.controller.join();
        }
        match self.sequence.advance(measurement.sample) {
            Order::Repeat if self.pending.is_some() => return,
            Order::Repeat => {
                out.extend(self.last.clone().map(Message::Command));
                let status =
                    self.status.clone().filter(|status| status.sample == measurement.sample);
                return out.extend(status.map(Message::Status));
            }
            Order::Next | Order::Gap(_) if self.is_joining(now) => {}
            Order::Next => self.answer(out),
            Order::Gap(lost) => {
                self.answer(out);
                self.controller.skip(lost, &measurement.command);
            }
            Order::Restart => {
                if let Ok(fresh) = Self::new(&self.config) {
                    (self.controller, self.tidings) = (fresh.controller, fresh.tidings);
                }
                self.status = None;
                self.reference.take_if(|reference| reference.sample > measurement.sample);
                self.smoothed.take_if(|smoothed| smoothed.sample > measurement.sample);
            }
        }
        self.pending = Some((measurement.clone(), now));
    }

    fn answer(&mut self, out: &mut Vec<Message>) {
        let Some((measurement, _)) = self.pending.take() else { return };
        self.lacked = self.lacks(measurement.sample);
        self.deadlines_missed += u64::from(self.lacked.is_some());
        let advice = self.smoothed.as_ref().map(|smoothed| {
            let mut advice = Advice::new(&smoothed.gain);
            advice.gain_sigma = &smoothed.gain_sigma;
            advice.hold = (!smoothed.valid).then_some(&smoothed.reason);
            advice.age =
                measurement.sample.abs_diff(smoothed.sample).try_into().unwrap_or(usize::MAX);
            advice.state = &smoothed.state;
            advice.parameter_names = &smoothed.parameter_names;
            advice.parameters = &smoothed.parameters;
            advice.parameter_sigmas = &smoothed.parameter_sigmas;
            advice
        });
        let is_new =
            std::mem::take(&mut self.reference_is_new) || self.lacked != Some(Topic::Reference);
        let reference = self.reference.as_ref().filter(|_| is_new);
        let reference = reference.map_or(&[][..], |reference| &reference.value);
        if reading(&measurement, FOLLOWING) == Some(1.0) {
            self.controller.follow();
        }
        let value = self.controller.step(reference, &self.readings.sample(&measurement), advice);
        let command = Command {
            value: value.to_vec(),
            gain: self.controller.gain().to_vec(),
            target: self.controller.target(),
            model_state: self.controller.model_state().to_vec(),
            proposed_gain: self.controller.proposed_gain().to_vec(),
            header: measurement.header.clone(),
            sample: measurement.sample,
        };
        out.push(Message::Command(self.last.insert(command).clone()));
        if let Some(outer) = reading(&measurement, ATTITUDE_GAIN).filter(|gain| gain.is_finite()) {
            self.publish_margin(&measurement, outer, out);
        }
        if let Law::Mission(controller) = &self.controller {
            let time = measurement.sample as f64 * self.config.vehicle.dt();
            self.tidings.tell(controller, &measurement, time, out);
        }
        self.announce(measurement, out);
    }

    /// Once a second, and at once after a change. `outer` is the gain of the loop on the attitude.
    fn publish_margin(&mut self, measurement: &Measurement, outer: f64, out: &mut Vec<Message>) {
        let (known, sample) =
            (self.margin.filter(|known| known.outer == outer), measurement.sample);
        if known
            .is_some_and(|known| sample.abs_diff(known.told) < self.config.vehicle.sample_at(1.0))
        {
            return;
        }
        let delay = known.map_or_else(|| delay_margin(&self.config, outer), |known| known.delay);
        self.margin = Some(KnownMargin { outer, delay, told: sample });
        out.push(Message::Margin(Margin { header: measurement.header.clone(), sample, delay }));
    }

    /// Publishes the supervisor's state, if it is new.
    fn announce(&mut self, measurement: Measurement, out: &mut Vec<Message>) {
        let state = self.controller.state();
        let reason = match self.smoothed.as_ref().filter(|_| state == State::Invalid) {
            Some(smoothed) if !smoothed.reason.is_empty() => &smoothed.reason,
            _ if state == State::Reconfigured
                && matches!(&self.controller, Law::Mission(it) if it.has_turned_back()) =>
            {
                "going home on the surfaces that are left"
            }
            _ => state.reason(),
        };
        let now =
            (state.name(), reason, self.controller.is_shadowing(), self.controller.is_probing());
        if self
            .status
            .as_ref()
            .is_some_and(|old| (&*old.state, &*old.reason, old.shadow, old.probing) == now)
        {
            return;
        }
        tracing::info!("{}: {reason}", state.name());
        let Measurement { header, sample, .. } = measurement;
        let status = Status {
            header,
            sample,
            state: now.0.into(),
            reason: reason.into(),
            shadow: now.2,
            probing: now.3,
        };
        out.push(Message::Status(self.status.insert(status).clone()));
    }
}

/// Of the law on its own model, as [`Margin::delay`] has it.
fn delay_margin(Config { vehicle, own, .. }: &Config<ControllerParameters>, outer: f64) -> f64 {
    match Loop::new(vehicle, &Default::default(), vehicle, own)
        .map(|it| it.within_attitude_loop(outer))
    {
        Ok(design) if design.is_stable(1.0, 1.0) => (0..vehicle.aircraft().inputs().len())
            .filter_map(|input| design.margins(1.0, 1.0, input).delay)
            .fold(f64::INFINITY, f64::min),
        Ok(_) => 0.0,
        Err(_) => f64::NAN,
    }
}

impl Node for Controller {
    fn hears(&self) -> &'static [Topic] {
        &[Topic::Reference, Topic::Measurement, Topic::Smoothed]
    }

    fn receive(&mut self, message: &Message, now: Duration, out: &mut Vec<Message>) {
        match message {
            Message::Measurement(measurement) => self.hear(measurement, now, out),
            Message::Reference(reference) => {
                (self.reference, self.reference_is_new) = (Some(reference.clone()), true);
            }
            Message::Smoothed(smoothed) => self.smoothed = Some(smoothed.clone()),
            _ => return,
        }
        self.tick(now, out);
    }

    fn wake_at(&self) -> Option<Duration> {
        let (_, came) = self.pending.as_ref()?;
        let patience = self.config.own.deadline.get() * self.config.vehicle.dt();
        let found =
            self.joined.filter(|_| self.last.is_none()).map_or(*came, |joined| joined + JOINING);
        (self.config.shared.run.mode == Mode::RealTime)
            .then(|| found.max(*came + Duration::from_secs_f64(patience)))
    }

    fn tick(&mut self, now: Duration, out: &mut Vec<Message>) {
        let Some((measurement, _)) = &self.pending else { return };
        if self.lacks(measurement.sample).is_none() || self.wake_at().is_some_and(|at| now >= at) {
            self.answer(out);
        }
    }

    fn health(&self) -> Health {
        let pending = self.pending.as_ref().and_then(|(pending, _)| self.lacks(pending.sample));
        let awaited = pending.unwrap_or(Topic::Measurement).name();
        let health =
            self.readings.complaint().unwrap_or_else(|| match (self.lacked, &self.status) {
                (Some(topic), _) => {
                    Health::warning(format!("flying without a fresh {}", topic.name()))
                }
                (None, None) => Health::warning(format!("waiting for {awaited}")),
                (None, Some(status)) => {
                    let warning = matches!(
                        self.controller.state(),
                        State::Stale
                            | State::Absurd
                            | State::Oscillation
                            | State::NoReference
                            | State::Reconfigured
                            | State::Undone
                            | State::NoTrim
                    );
                    Health {
                        warning,
                        ..Health::fine(format!("{}: {}", status.state, status.reason))
                    }
                }
            });
        self.sequence
            .describe(health)
            .with("gain in use", format!("{:.3?}", self.controller.gain()))
            .with("shadow", self.controller.is_shadowing())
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
            controller: Law::new(&config.vehicle, &config.own)?,
            tidings: Tidings::default(),
            readings: Readings::new(&config.vehicle),
            sequence: Sequence::default(),
            pending: None,
            reference: None,
            reference_is_new: false,
            smoothed: None,
            last: None,
            status: None,
            lacked: None,
            joined: None,
            deadlines_missed: 0,
            margin: None,
        })
    }

    fn adopt(&mut self, fresh: Self) {
        let previous = std::mem::replace(&mut self.controller, fresh.controller);
        (self.config, self.margin) = (fresh.config, None);
        if self.last.is_some() {
            self.controller.continue_from(previous);
        }
    }
}
