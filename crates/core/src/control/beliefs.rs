//! The named parameters that a law wants from the estimator, as it last heard them.

use std::collections::BTreeMap;

use super::Advice;
use crate::model::Aircraft;

#[derive(Debug, Clone)]
pub(super) struct Beliefs {
    places: BTreeMap<String, usize>,
    /// The value and standard deviation of each, if the estimator gives one.
    heard: Vec<Option<(f64, f64)>>,
}

impl Beliefs {
    pub(super) fn new(names: impl IntoIterator<Item = String>) -> Self {
        let places: BTreeMap<_, _> = names.into_iter().zip(0..).collect();
        Self { heard: vec![None; places.len()], places }
    }

    /// For the entries of [A B], row by row.
    pub(super) fn of_entries(aircraft: &Aircraft) -> Self {
        Self::new(aircraft.entries().into_iter().map(|(name, _)| name))
    }

    /// Without advice, what was last heard stands.
    pub(super) fn hear(&mut self, advice: Option<&Advice>) {
        let Some(advice) = advice else { return };
        self.heard.fill(None);
        let pairs = advice.parameters.iter().zip(advice.parameter_sigmas);
        for (name, (&value, &sigma)) in advice.parameter_names.iter().zip(pairs) {
            if let Some(&place) = self.places.get(name)
                && value.is_finite()
                && sigma.is_finite()
            {
                self.heard[place] = Some((value, sigma));
            }
        }
    }

    pub(super) fn get(&self, place: usize) -> Option<(f64, f64)> {
        self.heard[place]
    }

    pub(super) fn value(&self, place: usize) -> Option<f64> {
        self.heard[place].map(|(value, _)| value)
    }
}
