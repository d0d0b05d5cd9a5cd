//! All that a Kalman filter would learn from a stretch of samples, whatever it knew at their start
//! (Särkkä and García-Fernández 2021).
//!
//! Given the state z at the start, the state at the end is A z + b with covariance C, and the
//! measurements have the log-likelihood ηᵀz − zᵀJ z / 2. Two stretches in a row make one, and the
//! order of joining does not matter. So a long stretch costs no more to use than a short one.
//!
//! A grows as the model's free motion does. Where that grows g-fold, rounding grows g²-fold.

use nalgebra::{SMatrix, SVector, linalg::try_invert_to};

use super::kalman::{Kalman, pairs};

type Square<const D: usize> = SMatrix<f64, D, D>;

/// For up to `D` states. Any that are spare stay zero.
#[derive(Debug, Clone, Copy)]
pub(crate) struct Stretch<const D: usize> {
    pub(crate) a: Square<D>,
    b: SVector<f64, D>,
    pub(crate) c: Square<D>,
    eta: SVector<f64, D>,
    j: Square<D>,
}

impl<const D: usize> Default for Stretch<D> {
    /// No time at all.
    fn default() -> Self {
        let (square, vector) = (Square::zeros(), SVector::zeros());
        Self { a: Square::identity(), b: vector, c: square, eta: vector, j: square }
    }
}

impl<const D: usize> Stretch<D> {
    /// Adds y = h z + v at its start, where v has variance `r`. NaN means that there was none.
    pub(crate) fn measure(&mut self, h: &[f64], y: f64, r: f64) {
        let h = SVector::<f64, D>::from_fn(|i, _| h.get(i).copied().unwrap_or(0.0));
        if y.is_finite() {
            self.eta += h * (y / r);
            self.j += h * (h.transpose() / r);
        }
    }

    /// This, followed by `next`. It is NaN if the numbers have overflowed.
    pub(crate) fn then(&self, next: &Self) -> Self {
        let (m, b) = next.weigh(&self.b, &self.c);
        let (seen, onward) = ((m * self.a).transpose(), next.a * m);
        Self {
            a: onward * self.a,
            b: next.a * b + next.b,
            c: onward * self.c * next.a.transpose() + next.c,
            eta: seen * (next.eta - next.j * self.b) + self.eta,
            j: seen * next.j * self.a + self.j,
        }
    }

    /// Takes `filter` from the start to the end.
    pub(crate) fn carry(&self, filter: &mut Kalman) {
        let (mut x, mut p) = (SVector::<f64, D>::zeros(), Square::<D>::zeros());
        x.iter_mut().zip(&filter.x).for_each(|(to, &from)| *to = from);
        for (i, j) in pairs(0..filter.x.len()) {
            (p[(i, j)], p[(j, i)]) = (filter.p[(i, j)], filter.p[(i, j)]);
        }
        let (m, x) = self.weigh(&x, &p);
        let (x, p) = (self.a * x + self.b, self.a * (m * p) * self.a.transpose() + self.c);
        filter.x.iter_mut().zip(&x).for_each(|(to, &from)| *to = from);
        pairs(0..filter.x.len()).for_each(|place| filter.p[place] = p[place]);
    }

    /// For a start believed to be `x` with covariance P: M = (I + P J)⁻¹, and the start's mean once
    /// the measurements are known. Its covariance is then M P.
    fn weigh(&self, x: &SVector<f64, D>, p: &Square<D>) -> (Square<D>, SVector<f64, D>) {
        let mut m = Square::identity();
        if p.iter().all(|&entry| entry == 0.0) {
            return (m, *x);
        }
        if !try_invert_to(m + p * self.j, &mut m) {
            m.fill(f64::NAN);
        }
        (m, x + m * (p * (self.eta - self.j * x)))
    }
}
