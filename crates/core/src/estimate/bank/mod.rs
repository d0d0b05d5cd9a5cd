//! A bank of Kalman filters, each with its own account of when the aircraft last changed.
//!
//! One filter cannot be both quick and precise. So the likeliest filter takes the aircraft to be
//! nearly constant, and every few samples the least promising one is replaced by a copy of it that
//! supposes a jump: in a gain, in stability, in both, or in the air, the trim or the sensors. A wrong
//! guess fades. A right one explains the next few samples so much better that it takes over. The
//! estimate is the mixture of them all, weighted by likelihood.
//!
//! The gain is counted against what the aircraft showed in its first manoeuvres, so a loss from
//! before those is seen only as far as it exceeds `model_error`.

mod hypothesis;
mod model;
mod noise;

use super::{Estimate, EstimatorParameters, Hold, Method, Observation};
use crate::{
    Invalid,
    math::kalman::Filter,
    model::{Surfaces, Vehicle},
    parameter::{Count, Fraction, NonNegative, Positive},
    parameters,
};
use hypothesis::{Hypothesis, Jump};
use model::Model;

parameters! {
    /// The filter bank.
    pub struct BankParameters {
        /// How wrong the model's derivatives may be, as a share of each (one sigma).
        /// Learning them takes ten times this many seconds of manoeuvres.
        model_error: Positive = Positive::of(0.3),
        /// How many filters run.
        hypotheses: Count<2, 64> = Count::of(8),
        /// The chance of an abrupt change in a second. Lower is slower, with fewer false alarms.
        jump_rate: Positive = Positive::of(1e-3),
        /// Below this share of `aircraft.airspeed`, the aircraft is taken to be on the ground.
        flying_speed: Fraction = Fraction::of(0.5),
        /// A surface that has moved less than this is taken to be still, RMS in rad.
        least_motion: NonNegative = NonNegative::of(0.002),
    }
}

/// A new hypothesis is made this often, s.
const BIRTH_INTERVAL: f64 = 0.01;
/// The chance in a second of rough air, moving trim or new noise. It is high, so that these are
/// tried before a fault is believed.
const INNOCENT_RATE: f64 = 0.1;
/// A jump in everything at once can explain anything, so it is this much less likely than another.
const BOTH: f64 = 0.1;
/// Seconds of moving surfaces that learning the healthy aircraft takes, per unit of `model_error`.
const LEARNING: f64 = 10.0;
/// A hypothesis this old that agrees with the likeliest is merged into it, s.
const OLD: f64 = 2.0;
/// A surface's motion is measured about its mean over this long, and averaged as long again, s.
const MOTION_MEMORY: f64 = 2.0;
/// While a surface is still, its gain's sigma grows by this much per √s.
const BLIND_DRIFT: f64 = 0.03;

/// The model does not fit when the innovations' mean square is above this many times their
/// variance, when it has needed this many recent jumps, when the actuator's lag is wrong by
/// this many seconds, or when a gain is outside this range.
const MOST_SURPRISE: f64 = 3.0;
const MOST_JUMPS: f64 = 3.5;
const MOST_LAG: f64 = 0.05;
const GAIN_RANGE: std::ops::Range<f64> = -0.2..3.0;

/// How much one surface has been moving.
#[derive(Debug, Clone, Copy, Default)]
struct Motion {
    mean: f64,
    power: f64,
    /// Seconds for which it has been still.
    still: f64,
}

pub(super) struct Bank {
    given: BankParameters,
    model: Model,
    first: Hypothesis,
    /// The likeliest comes first.
    hypotheses: Vec<Hypothesis>,
    weights: Vec<f64>,
    /// The jumps that are supposed, in turn, and how many have been.
    jumps: Vec<Jump>,
    births: usize,
    since_birth: f64,
    /// Seconds of flight with the surfaces moving.
    experience: f64,
    motion: Vec<Motion>,
    tracked: Vec<usize>,
    names: Vec<String>,
    /// After a gap, the actuator's model needs this long to find the surface again, s.
    settling: f64,
    /// How much of that is left, or `None` while the state is being followed.
    waiting: Option<f64>,
}

impl Bank {
    pub(super) fn new(vehicle: &Vehicle, given: &EstimatorParameters) -> Result<Self, Invalid> {
        let (aircraft, actuator) = (&vehicle.aircraft, &vehicle.actuator);
        aircraft.check_observable()?;
        let model = Model::new(vehicle);
        let first = Hypothesis::first(vehicle, &given.bank, &model.layout);
        let count = given.bank.hypotheses.get();
        let per_input = |jump: fn(usize) -> Jump| (0..aircraft.inputs().len()).map(jump);
        let jumps = per_input(Jump::Gain).chain([Jump::Air]).chain(per_input(Jump::Both));
        let entries = aircraft.entries();
        let name =
            |place| entries.iter().find(|entry| entry.1 == place).map(|entry| entry.0.clone());
        let absolute = model.layout.stability.iter().filter_map(|unknown| name(unknown.place));
        let mut bank = Self {
            given: given.bank.clone(),
            names: absolute.clone().chain(absolute.map(|name| format!("change.{name}"))).collect(),
            model,
            hypotheses: vec![first.clone(); count],
            first,
            weights: vec![0.0; count],
            jumps: jumps
                .chain(per_input(Jump::Gain))
                .chain([Jump::Drift, Jump::Stability])
                .chain(per_input(Jump::Gain))
                .chain([Jump::Noise])
                .collect(),
            births: 0,
            since_birth: 0.0,
            experience: 0.0,
            motion: vec![Motion::default(); aircraft.inputs().len()],
            tracked: aircraft.tracked.clone(),
            settling: if vehicle.has_surface_sensor {
                0.0
            } else {
                actuator.delay + 3.0 * actuator.lag
            },
            waiting: None,
        };
        bank.restart();
        Ok(bank)
    }

    /// Puts the likeliest first, and makes the weights sum to 1.
    fn rank(&mut self) {
        let all = &mut self.hypotheses;
        let best = (0..all.len()).max_by(|&a, &b| all[a].log_weight.total_cmp(&all[b].log_weight));
        all.swap(0, best.unwrap_or(0));
        let most = all[0].log_weight;
        for (hypothesis, weight) in all.iter_mut().zip(&mut self.weights) {
            hypothesis.log_weight -= most;
            *weight = libm::exp(hypothesis.log_weight);
        }
        let total: f64 = self.weights.iter().sum();
        self.weights.iter_mut().for_each(|weight| *weight /= total);
    }

    /// Replaces one that is redundant, or else the one that the data has favoured least.
    fn give_birth(&mut self, surfaces: &Surfaces) {
        let (jump, interval) = (self.jumps[self.births % self.jumps.len()], self.since_birth);
        (self.births, self.since_birth) = (self.births + 1, 0.0);
        let rate = match jump {
            Jump::Air | Jump::Drift | Jump::Noise => INNOCENT_RATE,
            // Until the healthy aircraft is known, there is nothing for it to have changed from.
            _ if self.experience < self.learning_time() => return,
            Jump::Both(_) => BOTH * self.given.jump_rate.get(),
            Jump::Gain(_) | Jump::Stability => self.given.jump_rate.get(),
        };
        let layout = &self.model.layout;
        let Some((best, others)) = self.hypotheses.split_first_mut() else { return };
        let agrees = |other: &Hypothesis, j| {
            let ((ours, variance), (theirs, _)) = (best.gain(layout, j), other.gain(layout, j));
            (ours - theirs).powi(2) < 4.0 * variance
        };
        let redundant = |other: &Hypothesis| {
            other.age > OLD && (0..self.motion.len()).all(|j| agrees(other, j))
        };
        let merit = |other: &Hypothesis| match redundant(other) {
            true => f64::MIN,
            false => other.log_weight - other.log_prior,
        };
        let Some(worst) = others.iter_mut().min_by(|a, b| merit(a).total_cmp(&merit(b))) else {
            return;
        };
        if redundant(worst) {
            best.log_weight = libm::log1p(libm::exp(worst.log_weight));
        }
        worst.copy_from(best);
        worst.suppose(jump, (rate * interval).min(0.1), &self.model, surfaces);
    }

    fn learning_time(&self) -> f64 {
        LEARNING * self.given.model_error.get()
    }

    /// The first samples are linearised about poor values, and what they teach would stay in E₀ for
    /// good. So doubt about the model keeps being added, less and less, until the filters have settled.
    fn gain_experience(&mut self, dt: f64) {
        self.experience += dt;
        let elapsed = self.experience / self.learning_time();
        if elapsed < 5.0 {
            let share = self.given.model_error.get()
                * libm::exp(-elapsed)
                * (dt / self.learning_time()).sqrt();
            self.hypotheses
                .iter_mut()
                .for_each(|hypothesis| hypothesis.doubt_model(&self.model.layout, share));
        }
    }

    /// The mean and standard deviation of a quantity over the mixture.
    fn mixture(&self, quantity: impl Fn(&Hypothesis) -> (f64, f64)) -> (f64, f64) {
        let (mut mean, mut square) = (0.0, 0.0);
        for (hypothesis, weight) in
            self.hypotheses.iter().zip(&self.weights).filter(|(_, w)| **w > 1e-12)
        {
            let (value, variance) = quantity(hypothesis);
            mean += weight * value;
            square += weight * (variance + value * value);
        }
        (mean, f64::max(square - mean * mean, 0.0).sqrt())
    }

    fn report(&self, estimate: &mut Estimate) {
        let layout = &self.model.layout;
        for (j, motion) in self.motion.iter().enumerate() {
            let (gain, sigma) = self.mixture(|hypothesis| above_zero(hypothesis.gain(layout, j)));
            let blind = (BLIND_DRIFT.powi(2) * motion.still).min(1.0);
            (estimate.gain[j], estimate.gain_sigma[j]) = (gain, (sigma * sigma + blind).sqrt());
        }
        let best = &self.hypotheses[0].filter.x;
        estimate.state.iter_mut().zip(best).for_each(|(state, &x)| *state = x);
        for (i, unknown) in layout.stability.iter().enumerate() {
            let error = |h: &Hypothesis| (h.filter.x[unknown.at], h.filter.variance(unknown.at));
            let change = |h: &Hypothesis| match h.stability_jumped {
                true => (error(h).0 - h.healthy[i].0, error(h).1 + h.healthy[i].1),
                false => (0.0, 0.0),
            };
            let ((error, sigma), at) = (self.mixture(error), layout.stability.len() + i);
            (estimate.parameters[i], estimate.parameter_sigmas[i]) =
                (unknown.nominal + error, sigma);
            (estimate.parameters[at], estimate.parameter_sigmas[at]) = self.mixture(change);
        }
    }

    fn fits(&self) -> bool {
        let best = &self.hypotheses[0];
        let possible = |j| {
            let (gain, variance) = best.gain(&self.model.layout, j);
            (gain - gain.clamp(GAIN_RANGE.start, GAIN_RANGE.end)).powi(2) <= 4.0 * variance
        };
        best.surprise < MOST_SURPRISE
            && best.jumps < MOST_JUMPS
            && best.filter.x[self.model.layout.lag.clone()].iter().all(|lag| lag.abs() < MOST_LAG)
            && (0..self.motion.len()).all(possible)
    }

    /// Runs every filter through one sample, or says why they must wait.
    fn filter(&mut self, observation: &Observation) -> Result<(), Hold> {
        let (dt, surfaces) = (self.model.dt, observation.surfaces);
        if observation.speed < self.given.flying_speed.get() {
            self.waiting = Some(0.0);
            return Err(Hold::OnGround);
        }
        if let Some(left) = self.waiting.as_mut().filter(|left| **left > 0.0) {
            *left -= dt;
            return Err(Hold::Gap);
        }
        self.model.nominal.set_speed(observation.speed);
        let lost = self.waiting.take().is_some();
        for hypothesis in &mut self.hypotheses {
            match lost {
                true => hypothesis.lose_state(&self.model.layout),
                false => hypothesis.predict(&mut self.model, surfaces),
            }
            hypothesis.measure(&mut self.model, surfaces, observation.outputs)?;
        }
        self.rank();
        let is_read =
            |&output: &usize| observation.outputs.get(output).is_some_and(|y| y.is_finite());
        if self.tracked.iter().all(is_read) { Ok(()) } else { Err(Hold::Gap) }
    }
}

/// The mean of a normal belief once it is known not to be negative, with its variance unchanged.
fn above_zero((mean, variance): (f64, f64)) -> (f64, f64) {
    let sigma = variance.sqrt();
    // Further below zero than this, the answer is as good as zero, and the ratio would be 0/0.
    let z = (mean / sigma).max(-20.0);
    if z > 6.0 {
        return (mean, variance);
    }
    let density = libm::exp(-z * z / 2.0) / std::f64::consts::TAU.sqrt();
    (sigma * (z + density / (libm::erfc(-z / 2f64.sqrt()) / 2.0)), variance)
}

impl Method for Bank {
    fn update(&mut self, observation: &Observation, estimate: &mut Estimate) -> Result<(), Hold> {
        let (dt, least) = (self.model.dt, self.given.least_motion.get());
        let share = dt / (MOTION_MEMORY + dt);
        for (motion, position) in self.motion.iter_mut().zip(&observation.surfaces.end) {
            motion.mean += share * (position - motion.mean);
            motion.power += share * ((position - motion.mean).powi(2) - motion.power);
            motion.still = if motion.power < least * least { motion.still + dt } else { 0.0 };
        }
        let outcome = self.filter(observation);
        self.report(estimate);
        outcome?;
        self.since_birth += dt;
        let still = self.motion.iter().all(|motion| motion.still > 0.0);
        if !still {
            self.gain_experience(dt);
        }
        if self.since_birth >= BIRTH_INTERVAL - dt / 2.0 {
            self.give_birth(observation.surfaces);
        }
        if !self.fits() {
            Err(Hold::Misfit)
        } else if still {
            Err(Hold::NoExcitation)
        } else if self.experience < self.learning_time() {
            Err(Hold::Starting)
        } else {
            Ok(())
        }
    }

    fn skip(&mut self) {
        self.waiting = Some(self.settling);
    }

    fn restart(&mut self) {
        for (i, hypothesis) in self.hypotheses.iter_mut().enumerate() {
            hypothesis.copy_from(&self.first);
            // All but the first are places that have yet to be filled.
            hypothesis.log_weight = if i == 0 { 0.0 } else { -1e3 };
        }
        self.motion.fill(Motion::default());
        (self.waiting, self.experience) = (Some(0.0), 0.0);
        self.rank();
    }

    fn max_sigma(&self) -> f64 {
        0.4
    }

    fn knows_airspeed(&self) -> bool {
        true
    }

    fn has_state(&self) -> bool {
        true
    }

    fn parameter_names(&self) -> Vec<String> {
        self.names.clone()
    }
}
