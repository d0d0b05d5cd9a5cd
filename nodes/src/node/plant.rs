//! The plant node: flies the simulated aircraft, and sets the pace of the loop.

use std::{sync::Arc, time::Duration};

use regain_core::{
    Invalid,
    plant::{self, PlantParameters},
    route::{Aim, FLOOR, HOME_RADIUS},
};
use regain_msgs::{Command, Header, Measurement, Message, Topic, Truth};

use super::{
    Build, Health, Node, NotStarted,
    commands::Commands,
    outlet::{Outlet, refill},
    pace::{Pace, Turn},
    sequence::{AIRSPEED, demand_for},
};
use crate::{
    Scenario,
    scenario::{Config, Mode},
    simulator::Simulator,
};

/// Hears `command`; publishes `measurement` and `truth`.
pub struct Plant {
    plant: plant::Plant,
    /// What flies it, if its own linear model does not, and why that has failed.
    simulator: Option<Simulator>,
    failure: Option<String>,
    /// The outer loop's demands that the simulator gives.
    demands: Vec<String>,
    pace: Pace,
    last_sample: u64,
    names: Arc<[String]>,
    parameter_names: Arc<[String]>,
    commands: Commands,
    /// On a mission: home, whether it has been away, and whether the controller is making for it again.
    home: Option<Aim>,
    has_left: bool,
    is_homeward: bool,
    /// That of the newest command. It counts from the next sample, so that a truth never changes.
    aim: Option<Aim>,
    header: Header,
    truth: Outlet<Truth>,
    measurement: Outlet<Measurement>,
}

impl Plant {
    /// The reason in the last truth of a mission that has got home.
    pub const HOME: &str = "home";

    fn status(&self) -> (u8, String) {
        if self.simulator.as_ref().and_then(|simulator| simulator.reading("crashed")) > Some(0.0) {
            return (Truth::DEPARTED, "the aircraft hit the ground".into());
        }
        if let Some(home) = self.home {
            let position = self.position();
            if position[2] < FLOOR {
                return (Truth::DEPARTED, format!("it went below {FLOOR} m"));
            } else if self.is_homeward && home.is_reached_at(position) {
                return (Truth::FINISHED, Self::HOME.into());
            }
        }
        match self.plant.departure() {
            Some((name, bound)) => (Truth::DEPARTED, format!("{name} went past {bound}")),
            None if self.plant.sample() >= self.last_sample => (Truth::FINISHED, String::new()),
            None => (Truth::FLYING, String::new()),
        }
    }

    /// On a mission: north, east and height.
    fn position(&self) -> [f64; 3] {
        let mut tracked = self.plant.tracked();
        [(); 3].map(|()| tracked.next().unwrap_or(f64::NAN))
    }

    fn time(&self) -> f64 {
        self.plant.sample() as f64 / self.pace.run.rate.get()
    }

    fn accept(&mut self, command: &Command, now: Duration) {
        let sample = self.plant.sample();
        let timely = match self.pace.run.mode {
            Mode::Lockstep => command.sample == sample && !self.pace.answered,
            Mode::RealTime => command.sample <= sample,
        };
        if timely && self.commands.accept(command, now) {
            self.pace.answered |= command.sample == sample;
            self.aim = Aim::of(&command.target);
        }
    }

    fn publish(&mut self, out: &mut Vec<Message>) {
        let (plant, sample) = (&self.plant, self.plant.sample());
        let (status, reason) = self.status();
        let demands = self.demands.iter().map(|name| {
            self.simulator
                .as_ref()
                .and_then(|simulator| simulator.reading(name))
                .unwrap_or(f64::NAN)
        });
        let readings = plant.measured().iter().copied().chain(plant.measured_airspeed());
        out.push(Message::Truth(self.truth.send(|old| Truth {
            header: self.header.clone(),
            sample,
            status,
            reason,
            gain: refill(old.gain, plant.gain()),
            output: refill(old.output, plant.tracked()),
            surface: refill(old.surface, plant.surface()),
            state: refill(old.state, plant.state()),
            parameter_names: self.parameter_names.clone(),
            parameters: refill(old.parameters, plant.parameters()),
        })));
        out.push(Message::Measurement(self.measurement.send(|old| Measurement {
            header: self.header.clone(),
            sample,
            names: self.names.clone(),
            values: refill(old.values, readings.chain(demands)),
            command: refill(old.command, &self.commands.applied),
            surface: refill(old.surface, plant.measured_surface()),
        })));
    }

    fn step(&mut self) {
        let sample = self.plant.sample();
        match self.status() {
            (Truth::FLYING, _) => {
                let [north, east, _] = self.position();
                self.has_left |= north.hypot(east) > HOME_RADIUS;
                self.is_homeward =
                    self.has_left && self.aim.is_some_and(|aim| aim.point == [0.0; 2]);
                let applied = self.commands.apply(sample);
                let Some(simulator) = &mut self.simulator else {
                    return self.plant.step(applied);
                };
                self.failure = simulator.step(&mut self.plant, applied).err();
                return self.pace.finished = self.failure.is_some();
            }
            (Truth::FINISHED, reason) if reason == Self::HOME => {
                tracing::info!(sample, "home after {:.2} s", self.time())
            }
            (Truth::FINISHED, _) => {
                tracing::info!(sample, "flight finished after {:.2} s", self.time())
            }
            (_, reason) => tracing::warn!(sample, "departure at {:.2} s: {reason}", self.time()),
        }
        self.pace.finished = true;
    }
}

impl Node for Plant {
    fn hears(&self) -> &'static [Topic] {
        &[Topic::Command, Topic::Recording]
    }

    fn receive(&mut self, message: &Message, now: Duration, out: &mut Vec<Message>) {
        match message {
            _ if !self.pace.has_begun() => return,
            Message::Command(command) => self.accept(command, now),
            _ => self.pace.recorded = true,
        }
        self.tick(now, out);
    }

    fn take_back(&mut self, delivered: Message) {
        match delivered {
            Message::Truth(truth) => self.truth.take_back(truth),
            Message::Measurement(measurement) => self.measurement.take_back(measurement),
            _ => {}
        }
    }

    fn wake_at(&self) -> Option<Duration> {
        self.pace.wake_at()
    }

    fn tick(&mut self, now: Duration, out: &mut Vec<Message>) {
        let Some(turn) = self.pace.take_turn(now) else { return };
        if turn == Turn::Next {
            self.step();
        }
        if turn != Turn::Repeat {
            let lockstep = self.pace.run.mode == Mode::Lockstep;
            self.header.stamp =
                if lockstep { Duration::from_secs_f64(self.time()) } else { now }.into();
        }
        if !self.pace.finished {
            self.publish(out);
        }
    }

    fn is_finished(&self) -> bool {
        self.pace.finished
    }

    fn stop(&mut self) -> Result<(), String> {
        self.simulator = None;
        self.failure.take().map_or(Ok(()), Err)
    }

    fn health(&self) -> Health {
        let mut health = self.pace.health("flying").with("sample", self.plant.sample());
        if self.pace.run.mode == Mode::RealTime {
            health = self.commands.describe(health);
        }
        if let (Truth::DEPARTED, reason) = self.status() {
            (health.warning, health.summary) = (true, format!("departure: {reason}"));
        }
        health
    }
}

impl Build for Plant {
    const NAME: &str = "plant";
    const PUBLISHES: &[Topic] = &[Topic::Measurement, Topic::Truth];
    type Parameters = PlantParameters;

    fn new(config: &Config<PlantParameters>) -> Result<Self, Invalid> {
        let (vehicle, run) = (&config.vehicle, &config.shared.run);
        let plant = plant::Plant::new(vehicle, &config.own, run.seed.get() as u64)?;
        let pitot = plant.measured_airspeed().map(|_| AIRSPEED.into());
        Ok(Self {
            parameter_names: plant.parameter_names().into(),
            plant,
            simulator: None,
            failure: None,
            demands: Vec::new(),
            pace: Pace::new(run),
            last_sample: run.last_sample(vehicle)?,
            names: vehicle.aircraft().outputs().iter().cloned().chain(pitot).collect(),
            commands: Commands::new(vehicle, &config.own.command_timeout),
            home: vehicle.airframe().map(Aim::home),
            has_left: false,
            is_homeward: false,
            aim: None,
            header: Header::default(),
            truth: Outlet::default(),
            measurement: Outlet::default(),
        })
    }

    fn start(&mut self, scenario: &Scenario, _: &str) -> Result<(), NotStarted> {
        scenario.check_consent()?;
        let Config { shared, vehicle, own } = scenario.config::<Self>()?;
        self.simulator =
            Simulator::start(&own.simulator, vehicle.dt(), shared.run.seed.get(), &mut self.plant)
                .map_err(NotStarted::System)?;
        self.commands.start_at(self.plant.surface());
        let is_given = |name: &String| {
            self.simulator.as_ref().is_some_and(|simulator| simulator.reading(name).is_some())
        };
        self.demands = vehicle
            .aircraft()
            .tracked()
            .iter()
            .map(|name| demand_for(name))
            .filter(is_given)
            .collect();
        self.names = self.names.iter().chain(&self.demands).cloned().collect();
        Ok(())
    }

    fn adopt(&mut self, fresh: Self) {
        self.plant.adopt(fresh.plant);
        self.commands.adopt(&fresh.commands);
        (self.pace.run, self.last_sample) = (fresh.pace.run, fresh.last_sample);
    }
}
