//! Cancels an estimated change of stability, which schedules a fixed law on the estimates.
//!
//! A change ΔA adds C ΔA x to the tracked outputs' rates. The surfaces take it out again by moving
//! w = −(C B)⁻¹ C ΔA x further. Each entry of ΔA is first shrunk by Δ² / (Δ² + 4σ²), so that only
//! what the estimator is sure of is acted on.

use super::{Advice, beliefs::Beliefs};
use crate::{
    math::{Matrix, add_product},
    model::Aircraft,
};

#[derive(Debug, Clone)]
pub(super) struct Canceller {
    beliefs: Beliefs,
    /// The nominal [A B].
    nominal: Matrix,
    /// The effort that cancels a unit of each state's derivative.
    effort: Matrix,
    excess: Vec<f64>,
}

impl Canceller {
    /// `surface_gain` is Kδ, which works against any added command. `None` if the surfaces do not
    /// act directly on the tracked outputs' rates.
    pub(super) fn new(aircraft: &Aircraft, surface_gain: &Matrix) -> Option<Self> {
        let (n, m) = aircraft.size();
        let c = aircraft.c.select_rows(&aircraft.tracked);
        let inverse = (&c * &aircraft.b).try_inverse()?;
        let direct = aircraft.d.select_rows(&aircraft.tracked).amax() > 0.0;
        (!direct).then(|| Self {
            beliefs: Beliefs::of_entries(aircraft),
            nominal: aircraft.joint(),
            effort: (surface_gain - Matrix::identity(m, m)) * inverse * c,
            excess: vec![0.0; n],
        })
    }

    /// Writes the effort, K u, to add for each input.
    pub(super) fn effort(&mut self, advice: Option<&Advice>, state: &[f64], out: &mut [f64]) {
        self.beliefs.hear(advice);
        for (i, excess) in self.excess.iter_mut().enumerate() {
            let term = |(j, x): (usize, &f64)| {
                let (value, sigma) = self.beliefs.get(i * self.nominal.ncols() + j)?;
                let change = value - self.nominal[(i, j)];
                Some(x * change / (1.0 + (2.0 * sigma / change).powi(2)))
                    .filter(|term| term.is_finite())
            };
            *excess = state.iter().enumerate().filter_map(term).sum();
        }
        out.fill(0.0);
        add_product(out, &self.effort, &self.excess);
    }
}
