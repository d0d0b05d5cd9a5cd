//! How well the recent motion separates the entries being fitted (Bruce 2021, eq. 3.30).
//!
//! G = ∫ z zᵀ dt over the last few seconds, for the signals z that multiply those entries, scaled
//! to a unit diagonal. The level is the harmonic mean of G's eigenvalues: 1 when the signals are
//! independent, and 0 when one is still or is a mix of the others. It says nothing of their size
//! against the noise; each entry's standard deviation does that.

use crate::math::{Matrix, linear::eliminate};

/// Seconds. Long enough to hold a cycle of a slow test input.
const MEMORY: f64 = 10.0;
/// It changes slowly, and costs a matrix inverse, so it is worked out once in this many samples.
const EVERY: u32 = 10;

#[derive(Debug, Clone)]
pub(super) struct Excitation {
    /// Which of the states and surfaces count.
    columns: Vec<usize>,
    keep: f64,
    gram: Matrix,
    system: Matrix,
    countdown: u32,
    level: f64,
}

impl Excitation {
    pub(super) fn new(columns: Vec<usize>, dt: f64) -> Self {
        let size = columns.len();
        let (gram, system) = (Matrix::zeros(size, size), Matrix::zeros(size, 2 * size));
        Self { columns, keep: libm::exp(-dt / MEMORY), gram, system, countdown: 0, level: 0.0 }
    }

    /// Takes in the states followed by the surfaces.
    pub(super) fn update(&mut self, signals: &[f64]) {
        let size = self.columns.len();
        for (i, &row) in self.columns.iter().enumerate() {
            for (j, &column) in self.columns.iter().enumerate() {
                let entry = self.keep * self.gram[(i, j)] + signals[row] * signals[column];
                self.gram[(i, j)] = if entry.is_finite() { entry } else { 0.0 };
            }
        }
        self.countdown = self.countdown.checked_sub(1).unwrap_or(EVERY - 1);
        if self.countdown == 0 {
            self.system.columns_mut(0, size).copy_from(&self.gram);
            self.system.columns_mut(size, size).fill_with_identity();
            let solved = eliminate(&mut self.system);
            let inflation = |i| self.system[(i, size + i)] * self.gram[(i, i)];
            let level = solved.map(|_| size as f64 / (0..size).map(inflation).sum::<f64>());
            self.level = level.filter(|level| level.is_finite()).unwrap_or(0.0).clamp(0.0, 1.0);
        }
    }

    pub(super) fn level(&self) -> f64 {
        self.level
    }
}

#[cfg(test)]
mod tests {
    use super::*;

    fn level(signals: impl Fn(f64) -> [f64; 3]) -> f64 {
        let mut excitation = Excitation::new(vec![0, 1, 2], 0.01);
        (0..5000).for_each(|k| excitation.update(&signals(f64::from(k) * 0.01)));
        excitation.level()
    }

    #[test]
    fn one_sine_cannot_excite_three_signals_and_two_can() {
        assert!(level(|t| [t.sin(), t.cos(), (t + 1.0).sin()]) < 1e-6);
        assert!(level(|t| [t.sin(), 100.0 * t.cos(), (3.0 * t).sin()]) > 0.95);
        assert_eq!(level(|t| [t.sin(), t.cos(), 0.0]), 0.0);
    }
}
