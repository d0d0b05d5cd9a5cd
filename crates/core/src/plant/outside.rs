//! A plant whose physics is another program's.
//!
//! The servos, the timed changes, the sensors' errors and the envelope are still the plant's own.
//! The simulator is told where the surfaces are, and answers with the true outputs.

use std::collections::BTreeMap;

use super::{Change, Plant, PlantParameters};
use crate::{Invalid, choices, model::Vehicle, parameter::Positive, parameters};

choices! {
    /// What flies the aircraft.
    pub enum SimulatorKind {
        /// The scenario's own linear model.
        Linear = "linear",
        /// JSBSim, through the Python package of that name.
        Jsbsim = "jsbsim",
        /// Any program that speaks the lockstep protocol.
        Program = "program",
        /// The scenario's own airframe, free in all axes.
        SixDof = "6dof",
    }
}

parameters! {
    /// The simulator. Only `settings` can be changed in flight.
    pub struct SimulatorParameters {
        /// What flies the aircraft.
        kind: SimulatorKind = SimulatorKind::Linear,
        /// For `program`: the program and its arguments. It is run as you, with no shell.
        command: Vec<String>,
        /// The simulator's name for the aircraft.
        model: Option<String>,
        /// Further numbers for the simulator, by its own names for them.
        settings: BTreeMap<String, f64>,
        /// How long it may take to start, s.
        start_timeout: Positive = Positive::of(10.0),
        /// How long it may take over a sample, s.
        timeout: Positive = Positive::of(3.0),
    }
}

impl PlantParameters {
    /// Refuses what only one kind of simulator could do, if it is another.
    pub(super) fn check_simulator(&self, vehicle: &Vehicle) -> Result<(), Invalid> {
        let SimulatorParameters { kind, command, settings, .. } = &self.simulator;
        vehicle.check_kind("simulator.kind", kind.name(), &["6dof", "jsbsim", "program"])?;
        let named = self.changes.iter().map(|(name, change)| (format!("changes.{name}"), change));
        let changes: Vec<(String, &Change)> =
            named.chain([("fault".into(), &self.fault)]).collect();
        let first = |uses: fn(&Change) -> bool| {
            changes.iter().find(|(_, change)| uses(change)).map(|(key, _)| key.as_str())
        };
        let is_own = matches!(kind, SimulatorKind::Linear | SimulatorKind::SixDof);
        let has_settings = first(|change| !change.settings.is_empty())
            .or((!settings.is_empty()).then_some("simulator"));
        let linear =
            first(|change| !(change.a.is_empty() && change.b.is_empty() && change.trim.is_none()));
        let linear = linear.or((self.gust != Default::default()).then_some("gust"));
        let is_whole = vehicle.airframe.is_some();
        let refusals = [
            (
                has_settings.filter(|_| is_own),
                "has settings, which are for an outside simulator; set simulator.kind",
            ),
            (
                (*kind == SimulatorKind::Program && command.is_empty())
                    .then_some("simulator.command"),
                "is missing; give the program and its arguments",
            ),
            (
                linear.or(first(|change| change.airspeed.is_some())).filter(|_| is_whole),
                "is for a linear model; with an airframe use surface and kind, gain, stuck or turbulence",
            ),
            (
                linear.filter(|_| !is_own),
                "changes the linear model, which an outside simulator does not fly; use gain, \
                 airspeed, turbulence or settings",
            ),
            (
                (!is_whole && self.wind != Default::default()).then_some("wind"),
                "needs an airframe; use turbulence or gust",
            ),
        ];
        let refusal =
            refusals.into_iter().find_map(|(key, problem)| Some(Invalid::new(key?, problem)));
        refusal.map_or(Ok(()), Err)
    }
}

impl Plant {
    /// Moves the servos through a sample of `command`. `tell` gets what the simulator must know
    /// to fly that sample: each surface's mean position and its gain, then [`Self::conditions`].
    #[doc(hidden)]
    pub fn drive(&mut self, command: &[f64], mut tell: impl FnMut(&[&str], f64)) {
        for (j, &command) in command.iter().enumerate().take(self.servos.len()) {
            let motion = self.move_surface(j, command);
            let input = &self.vehicle.aircraft.inputs()[j];
            tell(&[input], (motion.start + motion.end) / 2.0);
            tell(&[input, "gain"], self.schedule.now.power(j));
        }
        self.sample += 1;
        self.conditions(tell);
    }

    /// Gives `tell` the airspeed to hold, the turbulence and the settings. A name comes in parts.
    #[doc(hidden)]
    pub fn conditions(&self, mut tell: impl FnMut(&[&str], f64)) {
        let now = &self.schedule.now;
        self.vehicle
            .aircraft
            .airspeed
            .into_iter()
            .for_each(|model| tell(&["airspeed"], now.speed * model));
        tell(&["turbulence"], now.turbulence);
        if let Some(airframe) = &self.vehicle.airframe {
            tell(&["height"], airframe.height);
            tell(&["wind_north"], self.wind.north);
            tell(&["wind_east"], self.wind.east);
        }
        now.settings.iter().for_each(|(name, value)| tell(&[name], *value));
    }

    /// Takes the simulator's answer, in which `reading` looks up a name. A state that it does not
    /// give is unknown. An output that it does not give is the error. The first answer may
    /// give where the surfaces are in trim.
    #[doc(hidden)]
    pub fn take_answer(&mut self, reading: impl Fn(&str) -> Option<f64>) -> Result<(), &str> {
        self.schedule.apply(self.sample);
        self.update_gain();
        if self.sample == 0 {
            let inputs = self.vehicle.aircraft.inputs().iter();
            let trim: Vec<_> = inputs.map(|name| reading(name).filter(|x| x.is_finite())).collect();
            self.settle(|j| trim[j].unwrap_or(0.0));
        }
        let aircraft = &self.vehicle.aircraft;
        for (state, name) in self.state.iter_mut().zip(aircraft.states()) {
            *state = reading(name).unwrap_or(f64::NAN);
        }
        for (output, name) in self.outputs.iter_mut().zip(aircraft.outputs()) {
            *output = reading(name).ok_or(name.as_str())?;
        }
        let pitot = self.vehicle.airspeed_noise.map(|_| reading("airspeed").ok_or("airspeed"));
        self.sensors.read(&self.outputs, pitot.transpose()?.unwrap_or(0.0));
        Ok(())
    }
}
