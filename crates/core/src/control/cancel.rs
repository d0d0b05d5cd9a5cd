//! Cancels an estimated change of stability, which schedules a fixed law on the estimates.
//!
//! A change ΔA adds C ΔA x to the tracked outputs' rates. The surfaces take it out again by moving
//! w = −(C B)⁻¹ C ΔA x further. ΔA is the estimator's `change.a.*` if it has that, and otherwise
//! its `a.*` less the model's. Each entry is shrunk by Δ² / (Δ² + 4σ²), so that only what the
//! estimator is sure of is acted on. It is also bounded by the entry's own size, and followed
//! through a lag.

use super::{Situation, beliefs::Beliefs};
use crate::{
    math::{Matrix, add_product},
    model::{Powers, Vehicle},
};

/// Time constant of that lag, s.
const LAG: f64 = 0.05;

#[derive(Debug, Clone)]
pub(super) struct Canceller {
    entries: Beliefs,
    changes: Beliefs,
    /// The nominal [A B].
    nominal: Matrix,
    powers: Powers,
    /// The ΔA that is being cancelled.
    change: Matrix,
    share: f64,
    /// The effort that cancels a unit of each state's derivative.
    effort: Matrix,
    excess: Vec<f64>,
}

impl Canceller {
    /// `surface_gain` is Kδ, which works against any added command. `None` if the surfaces do not
    /// act directly on the tracked outputs' rates.
    pub(super) fn new(vehicle: &Vehicle, surface_gain: &Matrix) -> Option<Self> {
        let aircraft = &vehicle.aircraft;
        let (n, m) = aircraft.size();
        let c = aircraft.c.select_rows(&aircraft.tracked);
        let inverse = (&c * &aircraft.b).try_inverse()?;
        let direct = aircraft.d.select_rows(&aircraft.tracked).amax() > 0.0;
        (!direct).then(|| Self {
            entries: Beliefs::of_entries(aircraft),
            changes: Beliefs::new(
                aircraft.entries().iter().map(|(name, _)| format!("change.{name}")),
            ),
            nominal: aircraft.joint(),
            powers: Powers::of_dynamics(aircraft),
            change: Matrix::zeros(n, n),
            share: -libm::expm1(-vehicle.dt / LAG),
            effort: (surface_gain - Matrix::identity(m, m)) * inverse * c,
            excess: vec![0.0; n],
        })
    }

    /// Writes the effort, K u, to add for each input.
    pub(super) fn effort(&mut self, now: &Situation, out: &mut [f64]) {
        self.entries.hear(now.advice);
        self.changes.hear(now.advice);
        for (i, excess) in self.excess.iter_mut().enumerate() {
            *excess = 0.0;
            for (j, x) in now.state.iter().enumerate() {
                let (place, nominal) = (i * self.nominal.ncols() + j, self.nominal[(i, j)]);
                let from_entry =
                    || self.entries.get(place).map(|(value, sigma)| (value - nominal, sigma));
                let (change, sigma) =
                    self.changes.get(place).or_else(from_entry).unwrap_or_default();
                let change = change.clamp(-nominal.abs(), nominal.abs());
                let sure = if change == 0.0 {
                    0.0
                } else {
                    change / (1.0 + (2.0 * sigma / change).powi(2))
                };
                self.change[(i, j)] += self.share * (sure - self.change[(i, j)]);
                *excess += self.change[(i, j)] * self.powers.factor((i, j), now.speed) * x;
            }
        }
        out.fill(0.0);
        add_product(out, &self.effort, &self.excess);
    }
}
