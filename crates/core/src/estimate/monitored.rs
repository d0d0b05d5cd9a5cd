//! The [monitor](crate::monitor) as an estimator, with the filter bank beside it.
//!
//! The monitor alone says whether there is a fault, and the gain is 1 until it does. The bank is the
//! more precise while a surface really moves, so its figure is given where the two agree.

use super::{Estimate, EstimatorParameters, Hold, Method, Observation, bank};
use crate::{
    Invalid,
    flown::{Axis, Phase, Sample},
    model::Vehicle,
    monitor::{Finding, Kind, Memory, Monitor},
};

/// The standard deviation of the gain of a surface that is watched, and in which nothing is found.
const SOUND_SIGMA: f64 = 0.1;
const RATES: [&str; 3] = ["p", "q", "r"];
const FORCES: [&str; 3] = ["ax", "ay", "az"];
const G: f64 = 9.80665;

pub(super) struct Monitored {
    monitor: Monitor,
    bank: Box<dyn Method>,
    /// The axis of each input.
    axes: Vec<Axis>,
    /// The gain that each had when it took over in flight, which the monitor takes for sound.
    first_gain: Vec<f64>,
    /// Whether the monitor was told what is sound.
    is_taught: bool,
    /// The places of those signals among the outputs.
    rates: [Option<usize>; 3],
    forces: [Option<usize>; 3],
    /// What makes a_z a specific force. A linear model's is counted from level flight.
    gravity: Option<f64>,
    least_airspeed: f64,
    dt: f64,
    time: f64,
}

impl Monitored {
    pub(super) fn new(
        vehicle: &Vehicle,
        given: &EstimatorParameters,
        memory: &Memory,
    ) -> Result<Self, Invalid> {
        let aircraft = &vehicle.aircraft;
        let axis = |name: &String| Some(Axis::EACH[RATES.iter().position(|rate| rate == name)?]);
        let axes: Option<Vec<_>> = aircraft.tracked().iter().map(axis).collect();
        let axes = axes.ok_or_else(|| {
            let tracked = aircraft.tracked().join(", ");
            let problem = format!("is monitor, which needs a loop on p, q or r, not on {tracked}");
            Invalid::new("kind", problem)
        })?;
        let place = |name: &str| aircraft.outputs().iter().position(|output| output == name);
        Ok(Self {
            monitor: Monitor::new(vehicle.dt, [aircraft.travel; 3], memory),
            bank: bank::new(vehicle, given)?,
            first_gain: vec![1.0; axes.len()],
            is_taught: !memory.is_empty(),
            axes,
            rates: RATES.map(place),
            forces: FORCES.map(place),
            gravity: None,
            least_airspeed: given.bank.flying_speed.get() * aircraft.airspeed.unwrap_or(0.0),
            dt: vehicle.dt,
            time: 0.0,
        })
    }

    fn sample(&mut self, observation: &Observation) -> Sample {
        let reading = |place: Option<usize>| Some(*observation.outputs.get(place?)?);
        let mut sample = Sample::at(self.time);
        sample.rate = self.rates.map(|place| reading(place).unwrap_or(f64::NAN));
        sample.force = self.forces.map(|place| reading(place).unwrap_or(f64::NAN));
        if let az = &mut sample.force[2]
            && az.is_finite()
        {
            *az += *self.gravity.get_or_insert(if *az > -G / 2.0 { -G } else { 0.0 });
        }
        for (&axis, &command) in self.axes.iter().zip(observation.command) {
            sample.command[axis as usize] = command;
        }
        if let Some(airspeed) = observation.airspeed {
            (sample.airspeed, sample.speed) = (airspeed, airspeed);
            if airspeed < self.least_airspeed {
                sample.phase = Phase::Ground;
            }
        }
        sample
    }
}

impl Method for Monitored {
    fn update(&mut self, observation: &Observation, estimate: &mut Estimate) -> Result<(), Hold> {
        self.time += self.dt;
        let sample = self.sample(observation);
        self.monitor.update(&sample);
        let bank = self.bank.update(observation, estimate);
        if matches!(bank, Err(Hold::Diverged | Hold::Gap | Hold::OnGround)) {
            return bank;
        }
        let mut outcome = Err(Hold::Starting);
        for (j, &axis) in self.axes.iter().enumerate() {
            let (gain, sigma) = (&mut estimate.gain[j], &mut estimate.gain_sigma[j]);
            let first = self.first_gain[j];
            let since = match self.monitor.standing(axis) {
                Some(finding @ Finding { kind: Kind::Loss, .. }) => {
                    finding.refined_by(bank.ok().map(|()| (*gain / first, *sigma / first)))
                }
                // More gain cures no other kind.
                Some(_) => return Err(Hold::Misfit),
                None => (1.0, SOUND_SIGMA),
            };
            (*gain, *sigma) = (first * since.0, first * since.1);
            if self.monitor.reading(axis).is_some() {
                outcome = Ok(());
            }
        }
        outcome
    }

    fn skip(&mut self) {
        self.bank.skip();
    }

    /// Only the bank can diverge. The monitor keeps what it knows of the sound aircraft.
    fn restart(&mut self) {
        self.bank.restart();
    }

    fn resume(&mut self, known: &Estimate) {
        self.bank.resume(known);
        for (j, &axis) in self.axes.iter().enumerate() {
            if !self.is_taught && self.monitor.standing(axis).is_none() {
                self.first_gain[j] = bank::first_gain(known.gain[j]);
            }
        }
    }

    fn max_sigma(&self) -> f64 {
        self.bank.max_sigma()
    }

    fn counts_from_its_start(&self) -> bool {
        true
    }

    fn knows_airspeed(&self) -> bool {
        true
    }

    fn has_state(&self) -> bool {
        self.bank.has_state()
    }

    fn parameter_names(&self) -> Vec<String> {
        self.bank.parameter_names()
    }
}
