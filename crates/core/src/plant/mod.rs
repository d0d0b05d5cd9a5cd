//! The simulated aircraft: linear dynamics, or a whole aircraft free in all axes, behind limited
//! actuators, with faults, rough air and imperfect sensors.

mod dynamics;
mod fault;
mod gust;
mod outside;
mod schedule;
mod sensors;
mod turbulence;
mod whole;

use std::collections::BTreeMap;

pub use fault::FaultKind;
pub use gust::GustParameters;
pub use outside::{SimulatorKind, SimulatorParameters};
pub use schedule::Change;
pub use sensors::Dropouts;
pub use turbulence::TurbulenceParameters;
pub use whole::Wind;

use crate::{
    Invalid, choices,
    math::{
        Matrix, beside,
        noise::{Noise, Stream},
        row_dot,
    },
    model::{Motion, Powers, Servo, Vehicle},
    parameter::{Each, Positive, index_of},
    parameters,
};
use dynamics::Dynamics;
use gust::Gust;
use schedule::Schedule;
use sensors::Sensors;
use turbulence::Turbulence;
use whole::Whole;

/// The bound on a tracked output that `envelope` does not name: 290 deg/s for a rate.
const TRACKED_BOUND: f64 = 5.0;
/// The bound on anything else, far past any flight but well short of overflow.
const LOOSE_BOUND: f64 = 1e6;

choices! {
    /// What the servos do without commands.
    pub enum SafeAction {
        /// Go to the mean command of the last five seconds.
        Trim = "trim",
        /// Stay at the last command.
        Hold = "hold",
    }
}

parameters! {
    /// The aircraft's own guard against a controller that has gone silent.
    pub struct CommandTimeout {
        /// A command is too old once the sample that it answers is this old, s.
        after: Positive = Positive::of(0.1),
        /// What the servos do then.
        action: SafeAction = SafeAction::Trim,
    }
}

parameters! {
    /// What happens to the aircraft in flight.
    pub struct PlantParameters {
        /// What flies the aircraft.
        simulator: SimulatorParameters,
        /// The fault. Tracking error and settling time are counted from it.
        fault: Change,
        /// Further changes, each under a name of your choice.
        changes: BTreeMap<String, Change>,
        /// Dryden turbulence.
        turbulence: TurbulenceParameters,
        /// A steady wind.
        wind: Wind,
        /// Gusts.
        gust: GustParameters,
        /// A constant error in each output's sensor, in the output's unit.
        bias: Each<f64> = Each::All(0.0),
        /// In real time: what the servos do when commands stop.
        command_timeout: CommandTimeout,
        /// Sensor dropouts.
        dropouts: Dropouts,
        /// The flight ends as a departure when the named state or output exceeds this size.
        /// Unset, it is 5 for a linear model's tracked output and 1e6 for the rest.
        envelope: BTreeMap<String, Positive>,
    }
}

/// An aircraft in flight. A linear one starts with every state at zero, and a whole one in trim.
#[derive(Debug, Clone)]
pub struct Plant {
    vehicle: Vehicle,
    /// What flies it. With neither, an outside simulator does.
    dynamics: Option<Dynamics>,
    whole: Option<Whole>,
    schedule: Schedule,
    wind: Wind,
    gust: Option<Gust>,
    turbulence: Option<Turbulence>,
    sensors: Sensors,
    /// For each state, then for each output.
    bounds: Vec<f64>,
    /// Each with its place in [A B].
    parameter_names: Vec<(String, (usize, usize))>,
    /// [A B] and [C D] at the present airspeed, the nominal [C D], and how each scales.
    model: Matrix,
    readout: Matrix,
    nominal_readout: Matrix,
    powers: [Powers; 2],
    is_rate: Vec<bool>,
    servos: Vec<Servo>,
    process_noise: Noise,
    sample: u64,
    state: Vec<f64>,
    /// What moving air adds to each state, and all outside effects on each state's derivative.
    air: Vec<f64>,
    force: Vec<f64>,
    /// The states and the surfaces, as the sensors feel them.
    felt: Vec<f64>,
    gain: Vec<f64>,
    /// The angle at which each surface acts whatever its command.
    offset: Vec<f64>,
    surface: Vec<f64>,
    outputs: Vec<f64>,
}

impl Plant {
    /// The plant at sample 0. The same `seed` gives the same noise.
    pub fn new(vehicle: &Vehicle, given: &PlantParameters, seed: u64) -> Result<Self, Invalid> {
        let aircraft = &vehicle.aircraft;
        let (n, m) = aircraft.size();
        given.check_simulator(vehicle)?;
        let is_linear = given.simulator.kind == SimulatorKind::Linear;
        let schedule = Schedule::new(vehicle, given)?;
        let own_airframe =
            vehicle.airframe().filter(|_| given.simulator.kind == SimulatorKind::SixDof);
        let whole = own_airframe.map(|airframe| Whole::new(vehicle, airframe, &given.wind));
        let (whole, trim) = whole.transpose()?.unzip();
        let turbulence = ((is_linear || whole.is_some()) && schedule.has_turbulence())
            .then(|| Turbulence::new(vehicle, &given.turbulence, seed));
        let readout = beside(&aircraft.c, &aircraft.d);
        let mut plant = Self {
            vehicle: vehicle.clone(),
            schedule,
            dynamics: is_linear.then(|| Dynamics::new(vehicle)),
            whole,
            wind: given.wind.clone(),
            gust: Gust::new(vehicle, &given.gust, seed)?,
            turbulence: turbulence.transpose()?,
            sensors: Sensors::new(vehicle, &given.bias, &given.dropouts, seed)?,
            bounds: bounds(vehicle, &given.envelope)?,
            parameter_names: if is_linear {
                [aircraft.entries(), aircraft.coefficient_entries()].concat()
            } else {
                Vec::new()
            },
            model: aircraft.joint(),
            nominal_readout: readout.clone(),
            readout,
            powers: [Powers::of_dynamics(aircraft), Powers::of_outputs(aircraft)],
            is_rate: (0..n).map(|state| aircraft.is_rate(state)).collect(),
            servos: Servo::all_of(vehicle),
            process_noise: Noise::new(seed, Stream::Process),
            sample: 0,
            state: vec![0.0; n],
            air: vec![0.0; n],
            force: vec![0.0; n],
            felt: vec![0.0; n + m],
            gain: vec![1.0; m],
            offset: vec![0.0; m],
            surface: vec![0.0; m],
            outputs: vec![0.0; aircraft.outputs().len()],
        };
        if is_linear {
            plant.arrive();
        } else if let Some(trim) = trim {
            plant.settle(|j| trim[j]);
            plant.arrive_whole();
        } else {
            plant.schedule.apply(0);
        }
        Ok(plant)
    }

    /// Flies on from here under the parameters of `other`, a plant of the same vehicle.
    #[doc(hidden)]
    pub fn adopt(&mut self, other: Self) {
        (self.schedule, self.bounds) = (other.schedule, other.bounds);
        (self.gust, self.turbulence, self.wind) = (other.gust, other.turbulence, other.wind);
        self.sensors.adopt(other.sensors);
        self.schedule.rewind();
    }

    /// Flies one sample with `command`, one value per input, held at the actuators.
    pub fn step(&mut self, command: &[f64]) {
        if let Some(dynamics) = &mut self.dynamics {
            dynamics.begin(&self.state, &self.force);
        }
        for (j, &command) in command.iter().enumerate().take(self.servos.len()) {
            let mut motion = self.move_surface(j, command);
            // Free play parts the surface from the actuator's linear dynamics, as a limit does.
            motion.limited |= self.vehicle.actuator.free_play[j] > 0.0;
            if let Some(dynamics) = &mut self.dynamics {
                dynamics.add_surface(j, self.schedule.now.power(j), &motion);
            }
        }
        self.sample += 1;
        let Some(dynamics) = &mut self.dynamics else {
            self.fly_whole();
            return self.arrive_whole();
        };
        self.state.copy_from_slice(dynamics.next());
        let root_dt = self.vehicle.dt.sqrt();
        for (state, &density) in self.state.iter_mut().zip(&self.vehicle.aircraft.process_noise) {
            if density > 0.0 {
                *state += density * root_dt * self.process_noise.normal();
            }
        }
        self.arrive();
    }

    /// Puts each surface at rest, at the `position` for its number.
    fn settle(&mut self, position: impl Fn(usize) -> f64) {
        for (j, servo) in self.servos.iter_mut().enumerate() {
            servo.settle(position(j));
            self.surface[j] = servo.position();
        }
    }

    fn move_surface(&mut self, j: usize, command: f64) -> Motion {
        let (servo, now) = (&mut self.servos[j], &self.schedule.now);
        let command = if now.driven[j] > 0.0 { now.angle[j] } else { command };
        let motion = if now.stuck[j] > 0.0 { servo.stick() } else { servo.step(command) };
        self.surface[j] = servo.position();
        motion
    }

    /// Applies the changes that are due, moves the air, and reads the sensors.
    fn arrive(&mut self) {
        let dynamics_moved = self.schedule.apply(self.sample);
        let (now, n) = (&self.schedule.now, self.state.len());
        if let Some(dynamics) = self.dynamics.as_mut().filter(|_| dynamics_moved) {
            self.powers[0].apply(&now.model, now.speed, &mut self.model);
            self.powers[1].apply(&self.nominal_readout, now.speed, &mut self.readout);
            dynamics.set_model(&self.model);
        }
        self.air.fill(0.0);
        self.force.fill(0.0);
        if let Some(gust) = &mut self.gust {
            gust.advance(self.sample, &mut self.air, &mut self.force);
        }
        if let Some(turbulence) = &mut self.turbulence {
            turbulence.advance(now.turbulence, now.speed, &mut self.air);
        }
        // Air that rotates makes a moment, but it does not turn the aircraft or its gyros.
        for (i, force) in self.force.iter_mut().enumerate() {
            let aerodynamic = (0..n).filter(|&j| self.is_rate[i] || !self.is_rate[j]);
            *force += aerodynamic.map(|j| self.model[(i, j)] * self.air[j]).sum::<f64>();
            *force -= now
                .trim
                .iter()
                .enumerate()
                .map(|(j, trim)| self.model[(i, n + j)] * trim)
                .sum::<f64>();
            self.felt[i] = self.state[i] + if self.is_rate[i] { 0.0 } else { self.air[i] };
        }
        for (j, surface) in self.surface.iter().enumerate() {
            self.felt[n + j] = now.power(j) * surface - now.trim[j];
        }
        for (i, output) in self.outputs.iter_mut().enumerate() {
            *output = row_dot(&self.readout, i, &self.felt);
        }
        self.sensors.read(&self.outputs, now.speed * self.vehicle.aircraft.airspeed.unwrap_or(0.0));
        self.update_gain();
    }

    fn update_gain(&mut self) {
        let now = &self.schedule.now;
        for (j, position) in self.surface.iter().enumerate() {
            let power = now.power(j);
            (self.gain[j], self.offset[j]) =
                if now.answers(j) { (power, 0.0) } else { (0.0, power * position) };
        }
    }

    /// The names of [`Self::parameters`], as an estimator would give them.
    pub fn parameter_names(&self) -> Vec<String> {
        self.parameter_names
            .iter()
            .map(|(name, _)| name.clone())
            .chain(self.vehicle.offset_names())
            .collect()
    }

    /// The true entries of A and of B K, at the model's airspeed. For a whole aircraft, the angle at
    /// which each surface acts whatever its command.
    pub fn parameters(&self) -> impl Iterator<Item = f64> {
        let surfaces = self.vehicle.airframe().map_or(0, |airframe| airframe.surfaces.len());
        let entries = self.parameter_names.iter().map(|&(_, (row, column))| {
            let gain = column.checked_sub(self.state.len()).map_or(1.0, |j| self.gain[j]);
            gain * self.schedule.now.model[(row, column)]
        });
        entries.chain(self.offset[..surfaces].iter().copied())
    }

    /// The number of the present sample.
    pub fn sample(&self) -> u64 {
        self.sample
    }

    /// The sensors' readings, one for each output. NaN in a dropout.
    pub fn measured(&self) -> &[f64] {
        &self.sensors.readings[..self.outputs.len()]
    }

    /// The airspeed sensor's reading, if there is such a sensor.
    pub fn measured_airspeed(&self) -> Option<f64> {
        self.sensors.readings.get(self.outputs.len()).copied()
    }

    /// The surface sensors' readings; empty if there are none.
    pub fn measured_surface(&self) -> &[f64] {
        if self.vehicle.has_surface_sensor { &self.surface } else { &[] }
    }

    /// The true state.
    pub fn state(&self) -> &[f64] {
        &self.state
    }

    /// The true tracked outputs.
    pub fn tracked(&self) -> impl Iterator<Item = f64> {
        self.vehicle.aircraft.tracked.iter().map(|&i| self.outputs[i])
    }

    /// The true surface positions.
    pub fn surface(&self) -> &[f64] {
        &self.surface
    }

    /// The true loop gains from this sample to the next. A stuck surface has none.
    pub fn gain(&self) -> &[f64] {
        &self.gain
    }

    /// The name and bound of what has left the envelope, if anything has.
    pub fn departure(&self) -> Option<(&str, f64)> {
        let aircraft = &self.vehicle.aircraft;
        let names = aircraft.states().iter().chain(aircraft.outputs());
        let mut all = self.state.iter().chain(&self.outputs).zip(names.zip(&self.bounds));
        // From an outside simulator, NaN is only a value that it did not give.
        let is_own = self.dynamics.is_some() || self.whole.is_some();
        let (_, (name, &bound)) =
            all.find(|(x, (_, bound))| x.is_nan() && is_own || x.abs() > **bound)?;
        Some((name, bound))
    }
}

fn bounds(vehicle: &Vehicle, envelope: &BTreeMap<String, Positive>) -> Result<Vec<f64>, Invalid> {
    let aircraft = &vehicle.aircraft;
    let (states, outputs) = (aircraft.states(), aircraft.outputs());
    let others = outputs.iter().filter(|output| !states.contains(output));
    let known: Vec<_> = states.iter().chain(others).cloned().collect();
    for name in envelope.keys() {
        index_of(&format!("envelope.{name}"), name, &known)?;
    }
    let bound = |name: &String| match envelope.get(name) {
        Some(bound) => bound.get(),
        None if vehicle.airframe.is_none() && aircraft.tracked().contains(name) => TRACKED_BOUND,
        None => LOOSE_BOUND,
    };
    Ok(states.iter().chain(outputs).map(bound).collect())
}

#[cfg(test)]
mod tests;
