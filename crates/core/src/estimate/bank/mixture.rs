//! All of the bank's hypotheses, ranked and weighted by their likelihood.

use super::hypothesis::Hypotheses;
use crate::math::Real;

/// A hypothesis with less weight than this has no say in the estimate.
const NEGLIGIBLE: f64 = 1e-12;

pub(super) struct Mixture<R> {
    /// Hypothesis i is lane i % LANES of group i / LANES. Any spare lanes shadow the last one.
    pub(super) groups: Vec<Hypotheses<R>>,
    /// Their numbers, with the likeliest first.
    order: Vec<usize>,
    weights: Vec<f64>,
}

impl<R: Real> Mixture<R> {
    pub(super) fn new(group: Hypotheses<R>, count: usize) -> Self {
        let groups = vec![group; count.div_ceil(R::LANES)];
        Self { groups, order: (0..count).collect(), weights: vec![0.0; count] }
    }

    /// The group and the lane of hypothesis `i`.
    pub(super) fn get(&self, i: usize) -> (&Hypotheses<R>, usize) {
        (&self.groups[i / R::LANES], i % R::LANES)
    }

    pub(super) fn best(&self) -> usize {
        self.order[0]
    }

    pub(super) fn others(&self) -> &[usize] {
        &self.order[1..]
    }

    pub(super) fn log_weight(&self, i: usize) -> f64 {
        self.groups[i / R::LANES].log_weight.lane(i % R::LANES)
    }

    pub(super) fn set_log_weight(&mut self, i: usize, log_weight: f64) {
        *self.groups[i / R::LANES].log_weight.lane_mut(i % R::LANES) = log_weight;
    }

    /// Makes hypothesis `i` a copy of `lone`.
    pub(super) fn set(&mut self, i: usize, lone: &Hypotheses<f64>) {
        let lane = i % R::LANES;
        let end = if i + 1 == self.order.len() { R::LANES } else { lane + 1 };
        (lane..end).for_each(|lane| self.groups[i / R::LANES].copy_lane(lane, lone, 0));
    }

    /// Leaves `first` as the only hypothesis with any weight. The rest are places yet to be filled.
    pub(super) fn restart(&mut self, first: &Hypotheses<f64>) {
        for i in 0..self.order.len() {
            self.order[i] = i;
            self.set(i, first);
            self.set_log_weight(i, if i == 0 { 0.0 } else { -1e3 });
        }
        self.rank();
    }

    /// Puts the likeliest first, and makes the weights sum to 1.
    pub(super) fn rank(&mut self) {
        let log_weight = |place: &usize| self.log_weight(self.order[*place]);
        let best = (0..self.order.len()).max_by(|a, b| log_weight(a).total_cmp(&log_weight(b)));
        self.order.swap(0, best.unwrap_or(0));
        let most = self.log_weight(self.best());
        for (group, weights) in self.groups.iter_mut().zip(self.weights.chunks_mut(R::LANES)) {
            group.log_weight = group.log_weight - most;
            for (lane, weight) in weights.iter_mut().enumerate() {
                *weight = libm::exp(group.log_weight.lane(lane));
            }
        }
        let share = 1.0 / self.weights.iter().sum::<f64>();
        self.weights.iter_mut().for_each(|weight| *weight *= share);
    }

    /// The mean and standard deviation of a quantity, from its mean and variance in each lane.
    pub(super) fn of(&self, quantity: impl Fn(&Hypotheses<R>, usize) -> (f64, f64)) -> (f64, f64) {
        let (mut mean, mut square) = (0.0, 0.0);
        for (group, weights) in self.groups.iter().zip(self.weights.chunks(R::LANES)) {
            for (lane, &weight) in weights.iter().enumerate() {
                if weight > NEGLIGIBLE {
                    let (value, variance) = quantity(group, lane);
                    mean += weight * value;
                    square += weight * (variance + value * value);
                }
            }
        }
        (mean, f64::max(square - mean * mean, 0.0).sqrt())
    }
}
