//! The simulated aircraft: linear dynamics behind limited actuators, with faults and noise.

mod dynamics;
mod gust;
mod schedule;

use std::collections::BTreeMap;

pub use gust::GustParameters;
pub use schedule::Change;

use crate::{
    Invalid,
    math::{
        noise::{Noise, Stream},
        row_dot,
    },
    model::{Servo, Vehicle},
    parameter::{Positive, index_of},
    parameters,
};
use dynamics::Dynamics;
use gust::{Entry, Gust};
use schedule::Schedule;

/// The bound on a tracked output that `envelope` does not name: 290 deg/s for a rate.
const TRACKED_BOUND: f64 = 5.0;
/// The bound on anything else, far past any flight but well short of overflow.
const LOOSE_BOUND: f64 = 1e6;

parameters! {
    /// What happens to the aircraft in flight.
    pub struct PlantParameters {
        /// The fault. Tracking error and settling time are counted from it.
        fault: Change,
        /// Further changes, each under a name of your choice.
        changes: BTreeMap<String, Change>,
        /// Gusts.
        gust: GustParameters,
        /// The flight ends as a departure when the named state or output exceeds this size.
        /// Unset, it is 5 for a tracked output and 1e6 for the rest.
        envelope: BTreeMap<String, Positive>,
    }
}

/// An aircraft in flight, starting from trim.
#[derive(Debug, Clone)]
pub struct Plant {
    vehicle: Vehicle,
    schedule: Schedule,
    dynamics: Dynamics,
    gust: Option<Gust>,
    /// For each state, then for each output.
    bounds: Vec<f64>,
    /// Each with its place in [A B].
    parameter_names: Vec<(String, (usize, usize))>,
    servos: Vec<Servo>,
    sensor_noise: Noise,
    process_noise: Noise,
    sample: u64,
    state: Vec<f64>,
    gain: Vec<f64>,
    surface: Vec<f64>,
    outputs: Vec<f64>,
    measured: Vec<f64>,
}

impl Plant {
    /// The plant at sample 0. The same `seed` gives the same noise.
    pub fn new(vehicle: &Vehicle, given: &PlantParameters, seed: u64) -> Result<Self, Invalid> {
        let aircraft = &vehicle.aircraft;
        let (n, m) = aircraft.size();
        let names = [aircraft.states(), aircraft.outputs()].concat();
        for name in given.envelope.keys() {
            let mut unique = aircraft.states().to_vec();
            unique.extend(aircraft.outputs().iter().filter(|o| !names[..n].contains(o)).cloned());
            index_of(&format!("envelope.{name}"), name, &unique)?;
        }
        let bound = |name: &String| match given.envelope.get(name) {
            Some(bound) => bound.get(),
            None if aircraft.tracked().contains(name) => TRACKED_BOUND,
            None => LOOSE_BOUND,
        };
        let mut plant = Self {
            vehicle: vehicle.clone(),
            schedule: Schedule::new(vehicle, &given.fault, &given.changes)?,
            dynamics: Dynamics::new(vehicle),
            gust: Gust::new(vehicle, &given.gust, seed)?,
            bounds: names.iter().map(bound).collect(),
            parameter_names: [aircraft.entries(), aircraft.coefficient_entries()].concat(),
            servos: Servo::all_of(vehicle),
            sensor_noise: Noise::new(seed, Stream::Sensors),
            process_noise: Noise::new(seed, Stream::Process),
            sample: 0,
            state: vec![0.0; n],
            gain: vec![1.0; m],
            surface: vec![0.0; m],
            outputs: vec![0.0; aircraft.outputs().len()],
            measured: vec![0.0; aircraft.outputs().len()],
        };
        plant.arrive();
        Ok(plant)
    }

    /// Flies on from here under the faults, air and envelope of `other`, a plant of the same vehicle.
    pub fn adopt(&mut self, other: Self) {
        let blowing = self.gust_now();
        (self.schedule, self.bounds, self.gust) = (other.schedule, other.bounds, other.gust);
        self.gust.iter_mut().for_each(|gust| gust.value = blowing);
        self.schedule.rewind();
    }

    /// Flies one sample with `command`, one value per input, held at the actuators.
    pub fn step(&mut self, command: &[f64]) {
        self.dynamics.begin(&self.state, self.gust_now());
        self.gust.iter_mut().for_each(|gust| gust.advance(self.sample));
        for (j, (servo, &command)) in self.servos.iter_mut().zip(command).enumerate() {
            self.dynamics.add_surface(j, self.gain[j], &servo.step(command));
            self.surface[j] = servo.position();
        }
        self.state.copy_from_slice(self.dynamics.next());
        let root_dt = self.vehicle.dt.sqrt();
        for (state, &density) in self.state.iter_mut().zip(&self.vehicle.aircraft.process_noise) {
            if density > 0.0 {
                *state += density * root_dt * self.process_noise.normal();
            }
        }
        self.sample += 1;
        self.arrive();
    }

    /// Applies the changes that are due, and reads the sensors.
    fn arrive(&mut self) {
        let entry = self.gust.as_ref().map(|gust| &gust.entry);
        if self.schedule.apply(self.sample, &mut self.gain) {
            self.dynamics.set_model(&self.schedule.model, entry);
        }
        let aircraft = &self.vehicle.aircraft;
        for (i, sigma) in self.vehicle.noise.iter().enumerate() {
            let direct = |j: usize| aircraft.d[(i, j)] * self.gain[j] * self.surface[j];
            self.outputs[i] = row_dot(&aircraft.c, i, &self.state)
                + (0..self.gain.len()).map(direct).sum::<f64>();
            if let Some(Entry::State(state)) = entry {
                self.outputs[i] += aircraft.c[(i, *state)] * self.gust_now();
            }
            self.measured[i] = self.outputs[i] + sigma * self.sensor_noise.normal();
        }
    }

    fn gust_now(&self) -> f64 {
        self.gust.as_ref().map_or(0.0, |gust| gust.value)
    }

    /// The names of [`Self::parameters`], as an estimator would give them.
    pub fn parameter_names(&self) -> Vec<String> {
        self.parameter_names.iter().map(|(name, _)| name.clone()).collect()
    }

    /// The true entries of A and of B K.
    pub fn parameters(&self) -> impl Iterator<Item = f64> {
        self.parameter_names.iter().map(|&(_, (row, column))| {
            let gain = column.checked_sub(self.state.len()).map_or(1.0, |j| self.gain[j]);
            gain * self.schedule.model[(row, column)]
        })
    }

    /// The number of the present sample.
    pub fn sample(&self) -> u64 {
        self.sample
    }

    /// The sensors' readings, one for each output.
    pub fn measured(&self) -> &[f64] {
        &self.measured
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

    /// The true loop gains from this sample to the next.
    pub fn gain(&self) -> &[f64] {
        &self.gain
    }

    /// The name and bound of what has left the envelope, if anything has.
    pub fn departure(&self) -> Option<(&str, f64)> {
        let aircraft = &self.vehicle.aircraft;
        let names = aircraft.states().iter().chain(aircraft.outputs());
        let mut all = self.state.iter().chain(&self.outputs).zip(names.zip(&self.bounds));
        let (_, (name, &bound)) = all.find(|(x, (_, bound))| x.is_nan() || x.abs() > **bound)?;
        Some((name, bound))
    }
}

#[cfg(test)]
mod tests;
