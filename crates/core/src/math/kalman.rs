//! The one Kalman filter that every estimator and observer uses.
//!
//! Predict: x ← f(x), P ← F P Fᵀ + Q. Update: s = h P hᵀ + r, x ← x + P hᵀ ν / s,
//! P ← P − P hᵀ h P / s, where ν is the measurement less its prediction.
//!
//! The first states move and the rest are parameters that do not, so F = [J; 0 I] and only J is
//! passed. Sensor noises are independent, so measurements are taken one at a time: no matrix is
//! inverted, and a missing one is simply left out.

use super::{Matrix, add_product, add_scaled, all_finite, dot};

/// The covariance is no longer positive, or a number is no longer finite.
#[derive(Debug, Clone, Copy, PartialEq)]
pub(crate) struct Diverged;

/// What can be done to an estimate, whether its covariance is kept whole or factored.
pub(crate) trait Filter: Send {
    fn state(&mut self) -> &mut [f64];

    /// P ← 0.
    fn clear(&mut self);

    /// P ← F P Fᵀ, for a caller that moves the state itself.
    fn predict_covariance(&mut self, jacobian: &Matrix);

    /// Adds process noise of this variance that enters the first states along `direction`.
    fn add_noise_along(&mut self, direction: &[f64], variance: f64);

    /// Multiplies the block of P from `first` on by `factor`, which is 1 or more.
    fn fade(&mut self, first: usize, factor: f64);

    /// Multiplies the error of state `i` by `factor`, and keeps its correlations.
    fn scale(&mut self, i: usize, factor: f64);

    fn variance(&self, i: usize) -> f64;

    /// h P hᵀ.
    fn variance_along(&self, h: &[f64]) -> f64;

    /// Takes in the innovation ν of a measurement whose gradient is `h`, and returns s.
    fn correct(&mut self, h: &[f64], innovation: f64, r: f64) -> Result<f64, Diverged>;

    fn sigma(&self, i: usize) -> f64 {
        self.variance(i).max(0.0).sqrt()
    }

    /// Brings the standard deviation of state `i` down to `most`, if it is above.
    fn cap(&mut self, i: usize, most: f64) {
        let sigma = self.sigma(i);
        if sigma > most {
            self.scale(i, most / sigma);
        }
    }
}

#[derive(Debug, Clone)]
pub(crate) struct Kalman {
    pub(crate) x: Vec<f64>,
    pub(crate) p: Matrix,
    /// P Jᵀ.
    half_product: Matrix,
    scratch: Vec<f64>,
}

impl Kalman {
    /// A filter on `moving` states followed by `constant` ones, all zero and certain.
    pub(crate) fn new(moving: usize, constant: usize) -> Self {
        let size = moving + constant;
        Self {
            x: vec![0.0; size],
            p: Matrix::zeros(size, size),
            half_product: Matrix::zeros(size, moving),
            scratch: vec![0.0; size],
        }
    }

    /// Forgets what was known of state `i`, and gives it this mean and standard deviation.
    pub(crate) fn reset(&mut self, i: usize, mean: f64, sigma: f64) {
        self.x[i] = mean;
        self.p.row_mut(i).fill(0.0);
        self.p.column_mut(i).fill(0.0);
        self.p[(i, i)] = sigma * sigma;
    }

    /// Predicts with f(x) = J x.
    pub(crate) fn predict(&mut self, jacobian: &Matrix) {
        let next = &mut self.scratch[..jacobian.nrows()];
        next.fill(0.0);
        add_product(next, jacobian, &self.x);
        self.x[..next.len()].copy_from_slice(next);
        self.predict_covariance(jacobian);
    }

    /// Adds process noise of this variance to state `i` alone.
    pub(crate) fn add_noise(&mut self, i: usize, variance: f64) {
        self.p[(i, i)] += variance;
    }

    /// Adds one process noise of this variance to both of two states.
    pub(crate) fn add_shared_noise(&mut self, (i, j): (usize, usize), variance: f64) {
        for place in [(i, i), (i, j), (j, i), (j, j)] {
            self.p[place] += variance;
        }
    }

    /// Takes in the measurement z = h x + v, where v has variance `r`. NaN means there was none.
    pub(crate) fn update(&mut self, h: &[f64], z: f64, r: f64) -> Result<(), Diverged> {
        if z.is_finite() { self.correct(h, z - dot(h, &self.x), r).map(drop) } else { Ok(()) }
    }

    /// Like [`Filter::correct`], with the innovation cut off at `gate` standard deviations.
    pub(crate) fn correct_within(
        &mut self,
        h: &[f64],
        innovation: f64,
        r: f64,
        gate: f64,
    ) -> Result<f64, Diverged> {
        let size = self.x.len();
        let (p, ph) = (self.p.as_mut_slice(), &mut self.scratch[..]);
        ph.fill(0.0);
        for (column, &entry) in p.chunks_exact(size).zip(h) {
            if entry != 0.0 {
                add_scaled(ph, entry, column);
            }
        }
        let s = dot(h, ph) + r;
        if !(s > 0.0 && s.is_finite()) {
            return Err(Diverged);
        }
        let inverse = 1.0 / s;
        let outlying = innovation * innovation > gate * gate * s;
        let innovation = if outlying { (gate * s.sqrt()).copysign(innovation) } else { innovation };
        add_scaled(&mut self.x, innovation * inverse, ph);
        for (column, &a) in p.chunks_exact_mut(size).zip(&*ph) {
            // (a b) / s, in this order, is the same number on both sides of the diagonal.
            column.iter_mut().zip(&*ph).for_each(|(entry, &b)| *entry -= a * b * inverse);
        }
        if all_finite(&self.x) { Ok(s) } else { Err(Diverged) }
    }

    /// Updates P alone, for a caller that has moved x by a gain of its own choosing:
    /// P ← (I − g h) P (I − g h)ᵀ + g r gᵀ.
    pub(crate) fn account_for_gain(&mut self, h: &[f64], gain: &[f64], r: f64) {
        self.scratch.fill(0.0);
        add_product(&mut self.scratch, &self.p, h);
        let (ph, s) = (&self.scratch, dot(h, &self.scratch) + r);
        for (j, mut column) in self.p.column_iter_mut().enumerate() {
            for (i, entry) in column.iter_mut().enumerate() {
                *entry += gain[i] * gain[j] * s - (gain[i] * ph[j] + ph[i] * gain[j]);
            }
        }
    }
}

impl Filter for Kalman {
    fn state(&mut self) -> &mut [f64] {
        &mut self.x
    }

    fn clear(&mut self) {
        self.p.fill(0.0);
    }

    fn predict_covariance(&mut self, jacobian: &Matrix) {
        let (moving, size) = jacobian.shape();
        let (p, j) = (self.p.as_mut_slice(), jacobian.as_slice());
        let half = self.half_product.as_mut_slice();
        half.fill(0.0);
        for (p_column, j_column) in p.chunks_exact(size).zip(j.chunks_exact(moving)) {
            for (half_column, &entry) in half.chunks_exact_mut(size).zip(j_column) {
                if entry != 0.0 {
                    add_scaled(half_column, entry, p_column);
                }
            }
        }
        for (i, half_column) in half.chunks_exact(size).enumerate() {
            let (top, bottom) = p[i * size..][..size].split_at_mut(moving);
            top.fill(0.0);
            add_product(top, jacobian, half_column);
            bottom.copy_from_slice(&half_column[moving..]);
        }
        for column in 0..moving {
            for row in column + 1..size {
                p[row * size + column] = p[column * size + row];
            }
        }
    }

    fn add_noise_along(&mut self, direction: &[f64], variance: f64) {
        for (column, &a) in direction.iter().enumerate() {
            for (row, &b) in direction.iter().enumerate() {
                self.p[(row, column)] += a * b * variance;
            }
        }
    }

    fn fade(&mut self, first: usize, factor: f64) {
        self.p.view_range_mut(first.., first..).scale_mut(factor);
    }

    fn scale(&mut self, i: usize, factor: f64) {
        self.p.row_mut(i).scale_mut(factor);
        self.p.column_mut(i).scale_mut(factor);
    }

    fn variance(&self, i: usize) -> f64 {
        self.p[(i, i)]
    }

    fn variance_along(&self, h: &[f64]) -> f64 {
        self.p.column_iter().zip(h).map(|(column, entry)| entry * dot(column.as_slice(), h)).sum()
    }

    fn correct(&mut self, h: &[f64], innovation: f64, r: f64) -> Result<f64, Diverged> {
        self.correct_within(h, innovation, r, f64::INFINITY)
    }
}

#[cfg(test)]
mod tests {
    use nalgebra::DVector;
    use proptest::{collection::vec, prelude::*, test_runner::RngSeed};

    use super::*;

    proptest! {
        #![proptest_config(ProptestConfig {
            rng_seed: RngSeed::Fixed(1),
            failure_persistence: None,
            ..ProptestConfig::default()
        })]

        #[test]
        fn a_step_equals_the_textbook_matrix_form(numbers in vec(-2.0..2.0, 38)) {
            let root = Matrix::from_row_slice(4, 4, &numbers[..16]);
            let jacobian = Matrix::from_row_slice(2, 4, &numbers[16..24]);
            let h = Matrix::from_row_slice(2, 4, &numbers[24..32]);
            let (x, z) = (DVector::from_row_slice(&numbers[32..36]), &numbers[36..]);
            let p = &root * root.transpose();

            let mut filter = Kalman::new(2, 2);
            filter.x = x.as_slice().to_vec();
            filter.p = p.clone();
            filter.predict(&jacobian);
            filter.update(&numbers[24..28], z[0], 0.5).unwrap();
            filter.update(&numbers[28..32], z[1], 0.5).unwrap();

            let mut f = Matrix::identity(4, 4);
            f.rows_mut(0, 2).copy_from(&jacobian);
            let (x, p) = (&f * x, &f * p * f.transpose());
            let s = &h * &p * h.transpose() + Matrix::identity(2, 2) * 0.5;
            let gain = &p * h.transpose() * s.try_inverse().unwrap();
            let x = &x + &gain * (DVector::from_row_slice(z) - &h * &x);
            let p = &p - gain * h * &p;

            prop_assert!((DVector::from_vec(filter.x) - x).norm() < 1e-9);
            prop_assert!((&filter.p - p).norm() < 1e-9);
            prop_assert_eq!(filter.p.transpose(), filter.p);
        }
    }

    #[test]
    fn a_missing_measurement_changes_nothing() {
        let mut filter = Kalman::new(1, 0);
        filter.reset(0, 3.0, 2.0);
        filter.update(&[1.0], f64::NAN, 1.0).unwrap();
        assert_eq!((filter.x[0], filter.sigma(0)), (3.0, 2.0));
    }

    #[test]
    fn a_negative_covariance_is_an_error() {
        let mut filter = Kalman::new(1, 0);
        filter.p[0] = -2.0;
        assert_eq!(filter.update(&[1.0], 1.0, 1.0), Err(Diverged));
    }
}
