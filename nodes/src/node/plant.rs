//! The plant node: flies the simulated aircraft, and sets the pace of the loop.
//!
//! In lockstep it waits for each sample's command. In real time it waits only for the first, and
//! then steps on the clock with the newest command that it has.

use std::{sync::Arc, time::Duration};

use regain_core::{
    Invalid,
    plant::{self, PlantParameters},
};
use regain_msgs::{Command, Header, Measurement, Message, Topic, Truth};

use super::{Build, Health, Node, sequence::AIRSPEED};
use crate::scenario::{Config, Mode, RunParameters};

/// While it waits, the plant repeats its sample this often.
const REPEAT: Duration = Duration::from_millis(100);
/// After this many repeats, it says what it is waiting for.
const PATIENCE: u32 = 30;
/// When the clock jumps by more than this, the plant does not race to catch up.
const LONGEST_CATCH_UP: Duration = Duration::from_secs(1);

/// Hears `command`; publishes `measurement` and `truth`.
pub struct Plant {
    plant: plant::Plant,
    run: RunParameters,
    last_sample: u64,
    names: Arc<[String]>,
    parameter_names: Arc<[String]>,
    /// The newest command, and the one that the last step used.
    command: Vec<f64>,
    applied: Vec<f64>,
    header: Header,
    /// Whether the present sample's command has come.
    answered: bool,
    /// When the present sample was last published; `None` before the first.
    published: Option<Duration>,
    repeats: u32,
    /// The earliest time for the next step.
    due: Duration,
    late_commands: u64,
    finished: bool,
}

impl Plant {
    fn is_waiting(&self) -> bool {
        let needs_answer = self.run.mode == Mode::Lockstep || self.plant.sample() == 0;
        self.run.paused || (needs_answer && !self.answered)
    }

    fn status(&self) -> (u8, String) {
        match self.plant.departure() {
            Some((name, bound)) => (Truth::DEPARTED, format!("{name} went past {bound}")),
            None if self.plant.sample() >= self.last_sample => (Truth::FINISHED, String::new()),
            None => (Truth::FLYING, String::new()),
        }
    }

    fn time(&self) -> f64 {
        self.plant.sample() as f64 / self.run.rate.get()
    }

    fn accept(&mut self, command: &Command) {
        let sample = self.plant.sample();
        let usable = command.value.len() == self.command.len()
            && command.value.iter().all(|value| value.is_finite());
        let timely = match self.run.mode {
            Mode::Lockstep => command.sample == sample && !self.answered,
            Mode::RealTime => command.sample <= sample,
        };
        if usable && timely {
            self.command.copy_from_slice(&command.value);
            self.answered |= command.sample == sample;
        }
    }

    /// Publishes a new sample, and sets the time of the next.
    fn begin_sample(&mut self, now: Duration, out: &mut Vec<Message>) {
        let (stamp, speed) = match self.run.mode {
            Mode::Lockstep => (Duration::from_secs_f64(self.time()), self.run.speed.get()),
            Mode::RealTime => (now, 1.0),
        };
        // A sample that was waited for starts the count afresh.
        if self.repeats > 0 || self.plant.sample() <= 1 || now.abs_diff(self.due) > LONGEST_CATCH_UP
        {
            self.due = now;
        }
        if speed > 0.0 {
            self.due += Duration::from_secs_f64((1.0 / self.run.rate.get() / speed).min(3600.0));
        }
        (self.header.stamp, self.answered, self.repeats) = (stamp.into(), false, 0);
        self.publish(now, out);
    }

    fn publish(&mut self, now: Duration, out: &mut Vec<Message>) {
        self.published = Some(now);
        let (plant, sample) = (&self.plant, self.plant.sample());
        let (status, reason) = self.status();
        out.push(Message::Truth(Truth {
            header: self.header.clone(),
            sample,
            status,
            reason,
            gain: plant.gain().to_vec(),
            output: plant.tracked().collect(),
            surface: plant.surface().to_vec(),
            state: plant.state().to_vec(),
            parameter_names: self.parameter_names.clone(),
            parameters: plant.parameters().collect(),
        }));
        out.push(Message::Measurement(Measurement {
            header: self.header.clone(),
            sample,
            names: self.names.clone(),
            values: plant.measured().iter().copied().chain(plant.measured_airspeed()).collect(),
            command: self.applied.clone(),
            surface: plant.measured_surface().to_vec(),
        }));
    }

    fn step(&mut self, now: Duration, out: &mut Vec<Message>) {
        match self.status() {
            (Truth::FLYING, _) => {
                self.late_commands += u64::from(!self.answered);
                self.applied.copy_from_slice(&self.command);
                self.plant.step(&self.applied);
                return self.begin_sample(now, out);
            }
            (Truth::FINISHED, _) => tracing::info!("flight finished after {:.2} s", self.time()),
            (_, reason) => tracing::warn!("departure at {:.2} s: {reason}", self.time()),
        }
        self.finished = true;
    }
}

impl Node for Plant {
    fn hears(&self) -> &'static [Topic] {
        &[Topic::Command]
    }

    fn receive(&mut self, message: &Message, now: Duration, out: &mut Vec<Message>) {
        if let (Message::Command(command), Some(_)) = (message, self.published) {
            self.accept(command);
            self.tick(now, out);
        }
    }

    fn wake_at(&self) -> Option<Duration> {
        match self.published {
            _ if self.finished => None,
            None => Some(Duration::ZERO),
            Some(published) if self.is_waiting() => Some(published + REPEAT),
            Some(_) => Some(self.due),
        }
    }

    fn tick(&mut self, now: Duration, out: &mut Vec<Message>) {
        let Some(published) = self.published else { return self.begin_sample(now, out) };
        let clock_went_back = now < published;
        if self.wake_at().is_none_or(|wake| now < wake && !clock_went_back) {
            return;
        }
        if !self.is_waiting() {
            return self.step(now, out);
        }
        self.repeats = self.repeats.saturating_add(1);
        if self.repeats == PATIENCE && !self.run.paused {
            tracing::warn!("waiting for a command: are the other four nodes running?");
        }
        self.publish(now, out);
    }

    fn is_finished(&self) -> bool {
        self.finished
    }

    fn health(&self) -> Health {
        let health = match self.status() {
            (Truth::DEPARTED, reason) => Health::warning(format!("departure: {reason}")),
            _ if self.run.paused => Health::fine("paused"),
            _ if self.repeats > 0 => Health::warning("waiting for a command"),
            _ => Health::fine("flying"),
        };
        health.with("sample", self.plant.sample()).with("late commands", self.late_commands)
    }
}

impl Build for Plant {
    const NAME: &str = "plant";
    const PUBLISHES: &[Topic] = &[Topic::Measurement, Topic::Truth];
    type Parameters = PlantParameters;

    fn new(config: &Config<PlantParameters>) -> Result<Self, Invalid> {
        let (vehicle, run) = (&config.vehicle, &config.shared.run);
        let zeros = vec![0.0; vehicle.aircraft().inputs().len()];
        let plant = plant::Plant::new(vehicle, &config.own, run.seed.get() as u64)?;
        let pitot = plant.measured_airspeed().map(|_| AIRSPEED.into());
        Ok(Self {
            parameter_names: plant.parameter_names().into(),
            plant,
            run: run.clone(),
            last_sample: run.last_sample(vehicle)?,
            names: vehicle.aircraft().outputs().iter().cloned().chain(pitot).collect(),
            command: zeros.clone(),
            applied: zeros,
            header: Header::default(),
            answered: false,
            published: None,
            repeats: 0,
            due: Duration::ZERO,
            late_commands: 0,
            finished: false,
        })
    }

    fn adopt(&mut self, fresh: Self) {
        self.plant.adopt(fresh.plant);
        (self.run, self.last_sample) = (fresh.run, fresh.last_sample);
    }
}
