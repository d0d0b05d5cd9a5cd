//! What an estimator believes before it has any data.

use crate::{
    Invalid,
    model::Aircraft,
    parameter::{Each, Gain, Positive},
    parameters,
};

parameters! {
    /// What an estimator believes before it has any data.
    pub struct Prior {
        /// The loop gain.
        gain: Gain = Gain::of(1.0),
        /// Its standard deviation.
        gain_sigma: Positive = Positive::of(0.6),
        /// The state.
        state: Each<f64> = Each::All(0.0),
        /// Its standard deviation. The default is wide enough for the first measurement to decide.
        state_sigma: Each<Positive> = Each::All(Positive::of(10.0)),
        /// The standard deviation of each fitted entry. Unset, it is `gain_sigma` times the entry's
        /// size, or `gain_sigma` itself for an entry that is zero.
        entry_sigma: Option<Each<Positive>>,
    }
}

impl Prior {
    /// The mean and standard deviation of each state.
    pub(super) fn of_states(&self, aircraft: &Aircraft) -> Result<Vec<(f64, f64)>, Invalid> {
        let means = self.state.per(aircraft.states(), "prior.state")?;
        let sigmas = self.state_sigma.per(aircraft.states(), "prior.state_sigma")?;
        Ok(means.into_iter().zip(sigmas).collect())
    }
}
