//! The one Kalman filter that every estimator and observer uses.
//!
//! Predict: x ← f(x), P ← F P Fᵀ + Q. Update: s = h P hᵀ + r, x ← x + P hᵀ ν / s,
//! P ← P − P hᵀ h P / s, where ν is the measurement less its prediction.
//!
//! The first states move and the rest are parameters that do not, so F = [J; 0 I] and only J is
//! passed. Sensor noises are independent, so measurements are taken one at a time: no matrix is
//! inverted, and a missing one is simply left out.

use std::ops::Range;

use nalgebra::DMatrix;

use super::{Matrix, Real, add_scaled, all_finite, dot, symmetric::Symmetric, unrolled};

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

/// With `R` as [`Lanes`](super::Lanes), it is eight filters of one shape.
#[derive(Debug, Clone)]
pub(crate) struct Kalman<R = f64> {
    pub(crate) x: Vec<R>,
    pub(crate) p: Symmetric<R>,
    /// P Jᵀ, column after column.
    half_product: Vec<R>,
    scratch: Vec<R>,
}

impl<R: Real> Kalman<R> {
    /// A filter on `moving` states followed by `constant` ones, all zero and certain.
    pub(crate) fn new(moving: usize, constant: usize) -> Self {
        let (size, zero) = (moving + constant, R::from(0.0));
        Self {
            x: vec![zero; size],
            p: Symmetric::zeros(size),
            half_product: vec![zero; size * moving],
            scratch: vec![zero; size],
        }
    }

    /// Forgets what was known of state `i`, and gives it this mean and standard deviation.
    pub(crate) fn reset(&mut self, i: usize, mean: f64, sigma: f64) {
        self.x[i] = mean.into();
        (0..self.x.len()).for_each(|j| self.p[(i, j)] = 0.0.into());
        self.p[(i, i)] = (sigma * sigma).into();
    }

    #[inline(always)]
    pub(crate) fn variance(&self, i: usize) -> R {
        self.p[(i, i)]
    }

    /// [`Filter::predict_covariance`], for a filter of `size` states.
    #[inline(always)]
    pub(crate) fn propagate(&mut self, size: usize, jacobian: &DMatrix<R>) {
        let (moving, p) = (jacobian.nrows(), &mut self.p);
        let (j, half) = (jacobian.as_slice(), &mut self.half_product[..size * moving]);
        for row in 0..moving {
            p.multiply(|k| j[k * moving + row], &mut half[row * size..][..size]);
        }
        for row in 0..moving {
            let column = &half[row * size..][..size];
            for other in row..moving {
                let mut sum = R::from(-0.0);
                for k in 0..size {
                    sum += j[k * moving + other] * column[k];
                }
                p[(other, row)] = sum;
            }
            for (constant, &entry) in (moving..).zip(&column[moving..]) {
                p[(constant, row)] = entry;
            }
        }
    }

    /// Adds process noise of this variance to state `i` alone.
    #[inline(always)]
    pub(crate) fn add_noise(&mut self, i: usize, variance: R) {
        self.p[(i, i)] += variance;
    }

    /// Adds one process noise of this variance to both of two states.
    #[inline(always)]
    pub(crate) fn add_shared_noise(&mut self, (i, j): (usize, usize), variance: R) {
        for place in [(i, i), (i, j), (j, j)] {
            self.p[place] += variance;
        }
    }

    /// Like [`Filter::correct`], with the innovation cut off at `gate` standard deviations.
    #[inline(always)]
    pub(crate) fn correct_within(
        &mut self,
        h: &[R],
        mut innovation: R,
        r: R,
        gate: Option<f64>,
    ) -> Result<R, Diverged> {
        let (x, ph) = (&mut self.x[..h.len()], &mut self.scratch[..h.len()]);
        self.p.multiply(|k| h[k], ph);
        let s = dot(h, ph) + r;
        if !s.all(|s| s > 0.0 && s < f64::INFINITY) {
            return Err(Diverged);
        }
        if let Some(gate) = gate
            && !(innovation * innovation - s * (gate * gate)).all(|excess| excess <= 0.0)
        {
            innovation = innovation.zip(s, |v, s| v.clamp(-gate * s.sqrt(), gate * s.sqrt()));
        }
        let inverse = R::from(-1.0) / s;
        add_scaled(x, innovation * -1.0 * inverse, ph);
        self.p.add_square(ph, inverse);
        if all_finite(x) { Ok(s) } else { Err(Diverged) }
    }
}

impl Kalman {
    /// Predicts with f(x) = J x.
    pub(crate) fn predict(&mut self, jacobian: &Matrix) {
        let (moving, j) = (jacobian.nrows(), jacobian.as_slice());
        unrolled(
            self.x.len(),
            #[inline(always)]
            |size| {
                let (x, before) = (&mut self.x[..size], &mut self.scratch[..size]);
                before.copy_from_slice(x);
                for (row, x) in x[..moving].iter_mut().enumerate() {
                    *x = -0.0;
                    for k in 0..size {
                        *x += j[k * moving + row] * before[k];
                    }
                }
                self.propagate(size, jacobian);
            },
        );
    }

    /// Takes in the measurement z = h x + v, where v has variance `r`. NaN means there was none.
    pub(crate) fn update(&mut self, h: &[f64], z: f64, r: f64) -> Result<(), Diverged> {
        if !z.is_finite() {
            return Ok(());
        }
        unrolled(
            self.x.len(),
            #[inline(always)]
            |size| {
                let innovation = z - dot(&h[..size], &self.x[..size]);
                self.correct_within(&h[..size], innovation, r, None).map(drop)
            },
        )
    }

    /// Updates P alone, for a caller that has moved x by a gain of its own choosing:
    /// P ← (I − g h) P (I − g h)ᵀ + g r gᵀ.
    pub(crate) fn account_for_gain(&mut self, h: &[f64], gain: &[f64], r: f64) {
        self.p.multiply(|k| h[k], &mut self.scratch);
        let (ph, s) = (&self.scratch, dot(h, &self.scratch) + r);
        for (i, j) in pairs(0..ph.len()) {
            self.p[(i, j)] += gain[i] * gain[j] * s - (gain[i] * ph[j] + ph[i] * gain[j]);
        }
    }
}

/// Each place in the lower triangle of a block on the diagonal.
pub(crate) fn pairs(block: Range<usize>) -> impl Iterator<Item = (usize, usize)> {
    let first = block.start;
    block.flat_map(move |i| (first..i + 1).map(move |j| (i, j)))
}

impl Filter for Kalman {
    fn state(&mut self) -> &mut [f64] {
        &mut self.x
    }

    fn clear(&mut self) {
        self.p.entries_mut().fill(0.0);
    }

    fn predict_covariance(&mut self, jacobian: &Matrix) {
        unrolled(
            self.x.len(),
            #[inline(always)]
            |size| self.propagate(size, jacobian),
        );
    }

    fn add_noise_along(&mut self, direction: &[f64], variance: f64) {
        unrolled(
            direction.len(),
            #[inline(always)]
            |size| self.p.add_square(&direction[..size], variance),
        );
    }

    fn fade(&mut self, first: usize, factor: f64) {
        pairs(first..self.x.len()).for_each(|place| self.p[place] *= factor);
    }

    fn scale(&mut self, i: usize, factor: f64) {
        (0..self.x.len()).chain([i]).for_each(|j| self.p[(i, j)] *= factor);
    }

    fn variance(&self, i: usize) -> f64 {
        Self::variance(self, i)
    }

    fn variance_along(&self, h: &[f64]) -> f64 {
        let mut sum = 0.0;
        for (i, &entry) in h.iter().enumerate().filter(|(_, entry)| **entry != 0.0) {
            let row = self.p.row(i);
            sum += entry * (2.0 * dot(&row[..i], h) + entry * row[i]);
        }
        sum
    }

    fn correct(&mut self, h: &[f64], innovation: f64, r: f64) -> Result<f64, Diverged> {
        self.correct_within(&h[..self.x.len()], innovation, r, None)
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
            pairs(0..4).for_each(|place| filter.p[place] = p[place]);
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
            prop_assert!((Matrix::from_fn(4, 4, |i, j| filter.p[(i, j)]) - p).norm() < 1e-9);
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
        filter.p[(0, 0)] = -2.0;
        assert_eq!(filter.update(&[1.0], 1.0, 1.0), Err(Diverged));
    }
}
