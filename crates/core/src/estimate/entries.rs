//! The entries of A and B that an estimator fits, and the loop gains that follow from them.
//!
//! An input's gain is the least-squares factor between its fitted entries b̂ and their nominal
//! values b: K = Σ b̂ b / Σ b². An input with no fitted entry is taken to be healthy.

use super::{Estimate, EstimatorParameters, excitation::Excitation};
use crate::{
    Invalid,
    math::{
        Matrix, dot,
        kalman::{Filter, Kalman},
    },
    model::Vehicle,
};

/// A filter's work grows with the square of their number.
const MOST_ENTRIES: usize = 100;

#[derive(Debug, Clone)]
pub(super) struct Entry {
    name: String,
    /// Its place in [A B].
    pub(super) row: usize,
    pub(super) column: usize,
    pub(super) nominal: f64,
    /// Its standard deviation before any data.
    pub(super) sigma: f64,
    /// Whether it is in B.
    pub(super) is_control: bool,
}

#[derive(Debug, Clone)]
pub(super) struct Entries {
    /// In order of row.
    pub(super) all: Vec<Entry>,
    /// Where the first entry is in a filter's state.
    offset: usize,
    /// For each input, the weights on a filter's state that give its gain.
    gain_weights: Vec<Vec<f64>>,
    pub(super) excitation: Excitation,
}

impl Entries {
    /// By default: the tracked states' rows of A, and all of B, where they are not zero.
    pub(super) fn new(
        vehicle: &Vehicle,
        given: &EstimatorParameters,
        offset: usize,
    ) -> Result<Self, Invalid> {
        let aircraft = &vehicle.aircraft;
        let ((n, m), joint) = (aircraft.size(), aircraft.joint());
        let known = aircraft.entries();
        let is_tracked = |row| aircraft.tracked.iter().any(|&i| aircraft.c[(i, row)] != 0.0);
        let usual =
            known.iter().filter(|(_, at)| joint[*at] != 0.0 && (at.1 >= n || is_tracked(at.0)));
        let names = match given.entries.is_empty() {
            true => usual.map(|(name, _)| name.clone()).collect(),
            false => given.entries.clone(),
        };
        let sigmas = given.prior.entry_sigma.as_ref().map(|s| s.per(&names, "prior.entry_sigma"));
        let sigmas = sigmas.transpose()?;
        let mut all: Vec<Entry> = Vec::new();
        for (i, name) in names.into_iter().enumerate() {
            let found = known.iter().find(|(known, _)| *known == name);
            let Some(&(_, (row, column))) = found.filter(|_| all.iter().all(|e| e.name != name))
            else {
                let example = &known[known.len() - 1].0;
                let problem = format!(
                    "has {name:?}; name each entry once, as a.STATE.STATE or b.STATE.INPUT, \
                     such as {example}"
                );
                return Err(Invalid::new("entries", problem));
            };
            let nominal = joint[(row, column)];
            let size = if nominal == 0.0 { 1.0 } else { nominal.abs() };
            let sigma = sigmas.as_ref().map_or(given.prior.gain_sigma.get() * size, |s| s[i]);
            all.push(Entry { name, row, column, nominal, sigma, is_control: column >= n });
        }
        if !(1..=MOST_ENTRIES).contains(&all.len()) {
            let problem = format!("come to {}; give 1 to {MOST_ENTRIES}", all.len());
            return Err(Invalid::new("entries", problem));
        }
        all.sort_by_key(|entry| entry.row);
        let weights = |j: usize| {
            let is_fitted = all.iter().any(|entry| entry.column == n + j && entry.nominal != 0.0);
            let mut weights = vec![0.0; if is_fitted { offset + all.len() } else { 0 }];
            weigh(&all, n + j, &mut weights);
            weights
        };
        let columns = (0..n + m).filter(|&column| all.iter().any(|entry| entry.column == column));
        Ok(Self {
            gain_weights: (0..m).map(weights).collect(),
            excitation: Excitation::new(columns.collect(), vehicle.dt),
            all,
            offset,
        })
    }

    /// Takes `model`, which is [A B], for the healthy aircraft.
    pub(super) fn refit(&mut self, model: &Matrix) {
        self.all.iter_mut().for_each(|entry| entry.nominal = model[(entry.row, entry.column)]);
        for (column, weights) in (model.nrows()..).zip(&mut self.gain_weights) {
            weigh(&self.all, column, weights);
        }
    }

    pub(super) fn names(&self) -> Vec<String> {
        self.all.iter().map(|entry| entry.name.clone()).chain(["excitation".into()]).collect()
    }

    /// Each entry with its place in a filter's state.
    pub(super) fn placed(&self) -> impl Iterator<Item = (usize, &Entry)> {
        (self.offset..).zip(&self.all)
    }

    /// Sets the entries in `filter` to their priors.
    pub(super) fn start(&self, filter: &mut Kalman) {
        self.placed().for_each(|(at, entry)| filter.reset(at, entry.nominal, entry.sigma));
    }

    pub(super) fn report(&self, filter: &Kalman, estimate: &mut Estimate) {
        for (i, (at, _)) in self.placed().enumerate() {
            estimate.parameters[i] = filter.x[at];
            estimate.parameter_sigmas[i] = filter.sigma(at);
        }
        estimate.parameters[self.all.len()] = self.excitation.level();
        for (j, weights) in self.gain_weights.iter().enumerate() {
            estimate.gain[j] = if weights.is_empty() { 1.0 } else { dot(weights, &filter.x) };
            estimate.gain_sigma[j] = filter.variance_along(weights).max(0.0).sqrt();
        }
    }
}

/// Fills in the last of `weights`, one for each entry, so that they give the gain of `column`.
fn weigh(all: &[Entry], column: usize, weights: &mut [f64]) {
    let nominal = |entry: &Entry| if entry.column == column { entry.nominal } else { 0.0 };
    let power: f64 = all.iter().map(|entry| nominal(entry).powi(2)).sum();
    for (weight, entry) in weights.iter_mut().rev().zip(all.iter().rev()) {
        *weight = nominal(entry) / power;
    }
}
