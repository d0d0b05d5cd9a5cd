//! Says which surface of a whole aircraft has failed, and how: multiple-model adaptive estimation, with
//! the fault's size in each filter's state (after Ducard 2009).
//!
//! One filter runs while all is well, and learns the aircraft. When its innovations raise an alarm it
//! is copied, once for each fault that could be the cause, and the copies compete on their likelihood.
//! The same happens to whichever leads, so a second fault is found as the first was, and a wrong
//! verdict can be put right. The estimate is the mixture. Two surfaces that cannot be told apart thus
//! both have a large sigma, which is what asks the controller for a probe.
//!
//! | File | Its part |
//! |---|---|
//! | `terms` | The equations |
//! | `prior`, `equations` | What the airframe and each sample put into them |
//! | `filter` | One hypothesis |
//! | `tuning` | Every constant |

mod equations;
mod filter;
mod prior;
mod terms;
mod tuning;

use super::{Estimate, Hold, Method, Observation};
use crate::model::{
    Airframe, LEAST_SPEED, Reading, Vehicle,
    airframe::{MOST_SURFACES, PerSurface},
};
use equations::Equations;
use filter::{Condition, Effect, Filter};
use tuning::*;

/// The name of the probability that a surface, or anything on the `wing` or the `tail`, has lost power.
/// That of a pair is sure of a fault before it is known whose that is.
pub(crate) fn failed(what: &str) -> String {
    format!("failed.{what}")
}

/// The parts of the aircraft, the wing second.
pub(crate) const PARTS: [&str; 2] = ["tail", "wing"];

/// Watches one axis's innovations.
#[derive(Debug, Clone, Copy, Default)]
struct Alarm {
    means: [f64; ALARM_TIMES.len()],
    /// Seconds since it was last raised.
    quiet: f64,
}

impl Alarm {
    fn is_raised_by(&mut self, innovation: f64, dt: f64) -> bool {
        let mut is_raised = false;
        for (mean, time) in self.means.iter_mut().zip(ALARM_TIMES) {
            let share = dt / (time + dt);
            *mean += share * (innovation - *mean);
            is_raised |= mean.abs() > ALARM_SIGMAS * (share / (2.0 - share)).sqrt();
        }
        self.quiet += dt;
        is_raised &= self.quiet >= ALARM_SPACING;
        if is_raised {
            *self = Self::default();
        }
        is_raised
    }
}

pub(super) struct Isolator {
    equations: Equations,
    /// The best is first.
    hypotheses: Vec<Filter>,
    alarms: [Alarm; 3],
    last: Option<Reading>,
    /// Seconds since samples were lost.
    unbroken: f64,
    /// Of each surface, rad.
    travel: Vec<f64>,
    names: Vec<String>,
}

impl Isolator {
    pub(super) fn new(vehicle: &Vehicle, airframe: &Airframe) -> Self {
        let equations = Equations::new(vehicle, airframe);
        let mut hypotheses = Vec::with_capacity(MOST_HYPOTHESES);
        hypotheses.push(equations.sound());
        Self {
            equations,
            hypotheses,
            alarms: Default::default(),
            last: None,
            unbroken: 0.0,
            travel: vehicle.actuator.position_limit[..airframe.surfaces.len()].to_vec(),
            names: vehicle
                .offset_names()
                .chain(airframe.surfaces.iter().map(|it| it.name).chain(PARTS).map(failed))
                .collect(),
        }
    }

    /// Puts the best first, and drops those that have no chance.
    fn prune(&mut self) {
        let all = &mut self.hypotheses;
        let best =
            (0..all.len()).min_by(|&a, &b| all[b].score.total_cmp(&all[a].score)).unwrap_or(0);
        all.swap(0, best);
        let top = all[0].score;
        all.iter_mut().for_each(|hypothesis| hypothesis.score -= top);
        for i in (1..all.len()).rev() {
            let it = &all[i];
            let is_outdone =
                |other: &Filter| other.conditions == it.conditions && other.score > it.score;
            let is_tried = if it.age <= all[0].age {
                it.age > TRIAL_TIME
            } else {
                all[0].verdict_age() > APPEAL_TIME
            };
            let is_out = it.score.is_nan()
                || it.score < if is_tried { -UNLIKELY } else { -HOPELESS }
                || it.age > TRIAL_TIME && all.iter().any(is_outdone);
            if is_out {
                all.swap_remove(i);
            }
        }
    }

    /// Copies the best hypothesis for each fault that the `suspects` could have. What it already blames
    /// is tried afresh too.
    fn branch(&mut self, suspects: PerSurface<bool>) {
        self.hypotheses.sort_unstable_by(|a, b| b.score.total_cmp(&a.score));
        self.hypotheses.truncate(SURVIVORS);
        let parent = self.hypotheses[0].clone();
        let suspected = || (0..MOST_SURFACES).filter(|&j| suspects[j]);

        // The wrong one may have been blamed, or none need be.
        let mut cleared = parent.clone();
        for j in suspected().filter(|&j| parent.conditions[j] != Condition::Sound) {
            cleared.suppose(j, Condition::Sound, 0.0, 0.0);
            self.equations.unlearn(&mut cleared, j);
        }
        let is_other = |j: usize, i: usize| i != j && cleared.conditions[i] != parent.conditions[i];
        for j in suspected().filter(|&j| suspected().any(|i| is_other(j, i))) {
            self.blame(&cleared, &[j], true);
        }
        if cleared.conditions != parent.conditions {
            self.add(cleared, BIRTH_ODDS);
        }

        for j in (0..MOST_SURFACES).filter(|&j| suspects[j] || parent.effect(j).gain < NEARLY_SOUND)
        {
            self.blame(&parent, &[j], false);
        }
        // The two of a pair often share a servo, a lead or the ice.
        for left in [0, 2] {
            if suspects[left] && self.partner(left).is_some() {
                self.blame(&parent, &[left, left + 1], false);
            }
        }
        if parent.faults() > 0 && parent.age > REOPEN_SPACING {
            let mut unsure = parent;
            self.equations.reopen_motion(&mut unsure);
            self.add(unsure, REOPEN_ODDS);
        }
    }

    /// The mirror image of surface `j`, if it has one.
    fn partner(&self, j: usize) -> Option<usize> {
        (!self.equations.interval.entries[j].signs.contains(&0.0)).then_some(j ^ 1)
    }

    /// Adds a hypothesis for each way in which `surfaces` could fail, on top of what `base` holds.
    /// They may have done so long ago if this `replaces` a verdict.
    fn blame(&mut self, base: &Filter, surfaces: &[usize], replaces: bool) {
        let mut odds = BIRTH_ODDS + if surfaces.len() > 1 { PAIR_ODDS } else { 0.0 };
        let is_new = |&j: &usize| {
            [Some(j), self.partner(j)]
                .into_iter()
                .flatten()
                .all(|j| base.effect(j).gain >= NEARLY_SOUND)
        };
        if base.faults() > 0 && surfaces.iter().all(is_new) {
            odds += FURTHER_ODDS + FRESH_ODDS * libm::exp(-base.verdict_age() / FRESH_TIME);
        }
        // A whole tail that is running away could mimic any manoeuvre, so its two stick only in turn.
        let kinds = if surfaces == [2, 3] { 1 } else { 2 };
        for condition in [Condition::Scaled, Condition::Stuck].into_iter().take(kinds) {
            let mut child = base.clone();
            for &j in surfaces {
                let (Effect { gain, offset, .. }, travel) = (base.effect(j), self.travel[j]);
                let (value, sigma) = match condition {
                    Condition::Scaled => (NEW_GAIN, NEW_GAIN_SIGMA),
                    _ if replaces => (0.0, ANY_ANGLE_SIGMA * travel),
                    _ => (
                        gain * self.equations.interval.position[j] + offset,
                        NEW_ANGLE_SIGMA * travel,
                    ),
                };
                child.suppose(j, condition, value, sigma);
                self.equations.reopen(&mut child, j);
            }
            self.add(child, odds);
        }
    }

    fn add(&mut self, mut hypothesis: Filter, odds: f64) {
        hypothesis.score -= odds;
        if self.hypotheses.len() < MOST_HYPOTHESES {
            self.hypotheses.push(hypothesis);
        }
    }

    /// The mean and the standard deviation over the hypotheses of what gives a mean and a variance.
    fn mixture(&self, weights: &[f64], of: impl Fn(&Filter) -> (f64, f64)) -> (f64, f64) {
        let (mut mean, mut square) = (0.0, 0.0);
        for (hypothesis, weight) in self.hypotheses.iter().zip(weights) {
            let (value, variance) = of(hypothesis);
            (mean, square) = (mean + weight * value, square + weight * (variance + value * value));
        }
        (mean, (square - mean * mean).max(0.0).sqrt())
    }

    fn report(&self, estimate: &mut Estimate) {
        let mut weights = [0.0; MOST_HYPOTHESES];
        weights
            .iter_mut()
            .zip(&self.hypotheses)
            .for_each(|(weight, it)| *weight = libm::exp(it.score));
        let sum: f64 = weights.iter().sum();
        let (weights, count) = (weights.map(|weight| weight / sum), self.travel.len());
        let gain = |it: &Filter, j| (it.effect(j).gain, it.gain_variance(j));
        for j in 0..count {
            (estimate.gain[j], estimate.gain_sigma[j]) = self.mixture(&weights, |it| gain(it, j));
            (estimate.parameters[j], estimate.parameter_sigmas[j]) =
                self.mixture(&weights, |it| (it.effect(j).offset, it.effect(j).offset_variance));
        }
        let failed = &mut estimate.parameters[count..];
        failed.fill(0.0);
        for (hypothesis, weight) in self.hypotheses.iter().zip(weights) {
            let mut of_part = [0.0f64; 2];
            for (j, failed) in failed[..count].iter_mut().enumerate() {
                let (chance, part) = (hypothesis.effect(j).chance_below(SOUND), usize::from(j < 2));
                *failed += weight * chance;
                of_part[part] = of_part[part].max(chance);
            }
            crate::math::add_scaled(&mut failed[count..], weight, &of_part);
        }
        // The engine is not watched.
        (estimate.gain[count], estimate.gain_sigma[count]) = (1.0, 0.0);
    }
}

impl Method for Isolator {
    fn update(&mut self, observation: &Observation, estimate: &mut Estimate) -> Result<(), Hold> {
        let before = self.last.take();
        let now = Reading::of(observation.outputs).ok_or(Hold::Gap)?;
        if observation.speed < LEAST_SPEED {
            return Err(Hold::OnGround);
        }
        self.last = Some(now);
        self.equations.describe(
            [before.as_ref().unwrap_or(&now), &now],
            observation.surfaces,
            observation.speed,
            self.hypotheses[0].slip(),
        );
        let interval = &self.equations.interval;
        self.unbroken = if before.is_some() { self.unbroken + interval.dt } else { 0.0 };
        let (step, dt) = (
            if self.unbroken > AFTER_GAP { Filter::update } else { Filter::find_rates },
            interval.dt,
        );
        self.hypotheses.iter_mut().for_each(|hypothesis| step(hypothesis, interval));
        self.prune();
        // Such a gain and its θ are one product, and left free the two would wander apart.
        for j in 0..MOST_SURFACES {
            if self.hypotheses[0].is_quibbling(j) {
                self.hypotheses[0].suppose(j, Condition::Sound, 0.0, 0.0);
                self.equations.reopen(&mut self.hypotheses[0], j);
            }
        }

        let innovations = self.hypotheses[0].innovations;
        if self.unbroken > AFTER_GAP {
            self.equations.adapt(innovations);
        }
        let raised = [0, 1, 2].map(|axis| self.alarms[axis].is_raised_by(innovations[axis], dt));
        let is_suspect = |j: usize| {
            j < self.travel.len()
                && (0..3)
                    .any(|axis| raised[axis] && self.equations.interval.entries[j].is_for[axis])
        };
        let suspects: PerSurface<bool> = std::array::from_fn(is_suspect);
        let is_misled = self.equations.is_near_stall() && self.hypotheses[0].faults() > 0;
        if suspects.contains(&true) && !is_misled {
            self.branch(suspects);
        }
        self.report(estimate);
        Ok(())
    }

    fn skip(&mut self) {
        self.last = None;
    }

    fn resume(&mut self, known: &Estimate) {
        let mut first = self.equations.sound();
        for (j, travel) in self.travel.iter().enumerate() {
            match known.gain[j].abs() {
                ..0.1 => first.suppose(
                    j,
                    Condition::Stuck,
                    known.parameters[j],
                    NEW_ANGLE_SIGMA * travel,
                ),
                _ if known.gain[j] < 0.9 => {
                    first.suppose(j, Condition::Scaled, known.gain[j], 0.05)
                }
                _ => {}
            }
        }
        self.hypotheses.clear();
        self.hypotheses.push(first);
        (self.alarms, self.last) = Default::default();
    }

    /// A large sigma is news too.
    fn max_sigma(&self) -> f64 {
        f64::INFINITY
    }

    fn counts_from_its_start(&self) -> bool {
        true
    }

    fn knows_airspeed(&self) -> bool {
        true
    }

    fn parameter_names(&self) -> Vec<String> {
        self.names.clone()
    }
}
