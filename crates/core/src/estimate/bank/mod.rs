//! A bank of Kalman filters, each with its own account of when the aircraft last changed.
//!
//! One filter cannot be both quick and precise. So the likeliest filter takes the aircraft to be
//! nearly constant, and the least promising ones are forever being replaced by copies of it that
//! suppose a jump: in a gain, in stability, in both, or in the air, the trim or the sensors. A
//! wrong guess fades. A right one explains the next few samples so much better that it takes over.
//! The estimate is the mixture of them all, weighted by likelihood.
//!
//! The gain is counted against what the aircraft showed in its first manoeuvres, so a loss from
//! before those is seen only as far as it exceeds `model_error`. A bank that takes over
//! in flight is told the gain so far, and counts on from that.

mod births;
mod hypothesis;
mod learned;
mod mixture;
mod model;

use super::{Estimate, EstimatorParameters, Hold, Method, Observation};
use crate::{
    Invalid,
    math::{Lanes, Real, kalman::Diverged},
    model::Vehicle,
    parameter::{Count, Fraction, NonNegative, Positive},
    parameters,
};
use births::Births;
use hypothesis::Hypotheses;
pub(super) use learned::Learned;
use mixture::Mixture;
pub(super) use model::GUST_BANDWIDTH;
use model::Model;

parameters! {
    /// The filter bank.
    pub struct BankParameters {
        /// How wrong the model's derivatives may be, as a share of each (one sigma).
        /// Learning them takes ten times this many seconds of manoeuvres.
        model_error: Positive = Positive::of(0.3),
        /// How many filters run, eight at a time. Fewer than eight often mistake one kind of fault
        /// for another. A lone one supposes no jumps, and so follows only a slow change.
        hypotheses: Count<1, 64> = Count::of(8),
        /// The chance of an abrupt change in a second. Lower is slower, with fewer false alarms.
        jump_rate: Positive = Positive::of(1e-3),
        /// Below this share of `aircraft.airspeed`, the aircraft is taken to be on the ground.
        flying_speed: Fraction = Fraction::of(0.5),
        /// A surface that has moved less than this is taken to be still, RMS in rad.
        least_motion: NonNegative = NonNegative::of(0.002),
    }
}

/// Seconds of moving surfaces that learning the healthy aircraft takes, per unit of `model_error`.
const LEARNING: f64 = 10.0;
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

/// A bank that takes over counts a gain in this range as 1, so that small errors do not add up…
const AS_SOUND: std::ops::Range<f64> = 0.9..1.1;
/// …and takes none to be below this, since it divides by it.
const LEAST_FIRST_GAIN: f64 = 0.05;

/// The gain to count on from, after one that an earlier estimator had found.
pub(super) fn first_gain(known: f64) -> f64 {
    if AS_SOUND.contains(&known) { 1.0 } else { known.max(LEAST_FIRST_GAIN) }
}

/// How much one surface has been moving.
#[derive(Debug, Clone, Copy, Default)]
struct Motion {
    mean: f64,
    power: f64,
    /// Seconds for which it has been still.
    still: f64,
}

/// The bank, in lanes unless it has a single hypothesis.
pub(super) fn new(
    vehicle: &Vehicle,
    given: &EstimatorParameters,
) -> Result<Box<dyn Method>, Invalid> {
    vehicle.aircraft.check_observable()?;
    Ok(match given.bank.hypotheses.get() {
        1 => Box::new(Bank::<f64>::new(vehicle, &given.bank)),
        _ => Box::new(Bank::<Lanes>::new(vehicle, &given.bank)),
    })
}

pub(super) struct Bank<R> {
    given: BankParameters,
    model: Model<R>,
    first: Hypotheses<f64>,
    /// Where a new hypothesis is made, before it is given a lane.
    newborn: Hypotheses<f64>,
    mixture: Mixture<R>,
    births: Births,
    /// Seconds of flight with the surfaces moving.
    experience: f64,
    motion: Vec<Motion>,
    tracked: Vec<usize>,
    names: Vec<String>,
    /// How far each entry of ΔA had jumped before this bank took over.
    earlier_change: Vec<f64>,
    /// Whether the state must be found afresh.
    lost: bool,
}

impl<R: Real> Bank<R> {
    pub(super) fn new(vehicle: &Vehicle, given: &BankParameters) -> Self {
        let aircraft = &vehicle.aircraft;
        let model = Model::new(vehicle);
        let first = Hypotheses::first(vehicle, given, &model.layout);
        let group = Hypotheses::first(vehicle, given, &model.layout);
        let entries = aircraft.entries();
        let name =
            |place| entries.iter().find(|entry| entry.1 == place).map(|entry| entry.0.clone());
        let absolute = model.layout.stability.iter().filter_map(|unknown| name(unknown.place));
        let mut bank = Self {
            given: given.clone(),
            names: absolute.clone().chain(absolute.map(|name| format!("change.{name}"))).collect(),
            earlier_change: vec![0.0; model.layout.stability.len()],
            model,
            newborn: first.clone(),
            first,
            mixture: Mixture::new(group, given.hypotheses.get()),
            births: Births::new(aircraft.inputs().len(), given.hypotheses.get(), vehicle.dt),
            experience: 0.0,
            motion: vec![Motion::default(); aircraft.inputs().len()],
            tracked: aircraft.tracked.clone(),
            lost: true,
        };
        bank.restart();
        bank
    }

    /// The gain of input `j` in hypothesis `i`, and its variance.
    fn gain(&self, i: usize, j: usize) -> (f64, f64) {
        let (group, lane) = self.mixture.get(i);
        group.gain(&self.model.layout, j, lane)
    }

    fn learning_time(&self) -> f64 {
        LEARNING * self.given.model_error.get()
    }

    /// The first samples are linearised about poor values, and what they teach would stay in E₀ for
    /// good. So doubt about the model keeps being added, less and less, until the filters have
    /// settled.
    fn gain_experience(&mut self, dt: f64) {
        self.experience += dt;
        let elapsed = self.experience / self.learning_time();
        if elapsed < 5.0 {
            let share = self.given.model_error.get()
                * libm::exp(-elapsed)
                * (dt / self.learning_time()).sqrt();
            for group in &mut self.mixture.groups {
                group.doubt_model(&self.model.layout, share);
            }
        }
    }

    fn report(&self, estimate: &mut Estimate) {
        let (layout, mixture) = (&self.model.layout, &self.mixture);
        for (j, motion) in self.motion.iter().enumerate() {
            let (gain, sigma) = mixture.of(|group, lane| above_zero(group.gain(layout, j, lane)));
            let blind = (BLIND_DRIFT.powi(2) * motion.still).min(1.0);
            (estimate.gain[j], estimate.gain_sigma[j]) = (gain, (sigma * sigma + blind).sqrt());
        }
        let (best, lane) = mixture.get(mixture.best());
        estimate.state.iter_mut().zip(&best.filter.x).for_each(|(state, x)| *state = x.lane(lane));
        for (i, unknown) in layout.stability.iter().enumerate() {
            let (error, sigma) = mixture.of(|group, lane| group.state(unknown.at, lane));
            (estimate.parameters[i], estimate.parameter_sigmas[i]) =
                (unknown.nominal + error, sigma);
            let at = layout.stability.len() + i;
            (estimate.parameters[at], estimate.parameter_sigmas[at]) =
                mixture.of(|group, lane| group.change(layout, i, lane));
            estimate.parameters[at] += self.earlier_change[i];
        }
    }

    fn fits(&self) -> bool {
        let (best, lane) = self.mixture.get(self.mixture.best());
        let possible = |j| {
            let (gain, variance) = self.gain(self.mixture.best(), j);
            (gain - gain.clamp(GAIN_RANGE.start, GAIN_RANGE.end)).powi(2) <= 4.0 * variance
        };
        best.surprise.lane(lane) < MOST_SURPRISE
            && best.jumps.lane(lane) < MOST_JUMPS
            && self.model.layout.lag.clone().all(|at| best.state(at, lane).0.abs() < MOST_LAG)
            && (0..self.motion.len()).all(possible)
    }

    /// Runs every filter through one sample, or says why they must wait.
    fn filter(&mut self, observation: &Observation) -> Result<(), Hold> {
        if observation.speed < self.given.flying_speed.get() {
            self.skip();
            return Err(Hold::OnGround);
        }
        observation.outside_gap()?;
        self.model.nominal.set_speed(observation.speed);
        let lost = std::mem::take(&mut self.lost);
        for group in &mut self.mixture.groups {
            step(group, &mut self.model, observation, lost)?;
        }
        self.mixture.rank();
        let is_read =
            |&output: &usize| observation.outputs.get(output).is_some_and(|y| y.is_finite());
        if self.tracked.iter().all(is_read) { Ok(()) } else { Err(Hold::Gap) }
    }
}

/// Nearly all of the bank's time is spent here.
fn step<R: Real>(
    group: &mut Hypotheses<R>,
    model: &mut Model<R>,
    observation: &Observation,
    lost: bool,
) -> Result<(), Diverged> {
    R::in_lanes(
        #[inline(always)]
        || {
            match lost {
                true => group.lose_state(&model.layout),
                false => group.predict(model, observation.surfaces),
            }
            group.measure(model, observation.surfaces, observation.outputs)
        },
    )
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

impl<R: Real> Method for Bank<R> {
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
        let still = self.motion.iter().all(|motion| motion.still > 0.0);
        if !still {
            self.gain_experience(dt);
        }
        self.give_birth(observation.surfaces);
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
        self.lost = true;
    }

    fn restart(&mut self) {
        self.mixture.restart(&self.first);
        self.motion.fill(Motion::default());
        (self.lost, self.experience) = (true, 0.0);
    }

    fn resume(&mut self, known: &Estimate) {
        let layout = &self.model.layout;
        for (j, gain) in known.gain.iter().enumerate() {
            let gain = first_gain(*gain);
            self.first.start_at(layout, j, gain);
            self.newborn.start_at(layout, j, gain);
            self.mixture.groups.iter_mut().for_each(|group| group.start_at(layout, j, gain));
        }
        self.earlier_change.copy_from_slice(&known.parameters[layout.stability.len()..]);
        self.restart();
    }

    fn max_sigma(&self) -> f64 {
        0.4
    }

    fn counts_from_its_start(&self) -> bool {
        true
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
