//! The Kalman filter with its covariance kept as P = U D Uᵀ (Bierman 1977; Kemp 1987, chapter 7).
//!
//! U is unit upper triangular and D is diagonal. No step can make D negative, so P stays a
//! covariance however far it shrinks. Every change but a measurement is a sum of rank-one terms,
//! each added by Agee and Turner's update.

use super::{
    Matrix, add_product, add_scaled, all_finite, dot,
    kalman::{Diverged, Filter},
};

#[derive(Debug, Clone)]
pub(crate) struct Ud {
    x: Vec<f64>,
    u: Matrix,
    d: Vec<f64>,
    old_u: Matrix,
    old_d: Vec<f64>,
    vector: Vec<f64>,
}

impl Ud {
    /// A filter on `size` states, all zero and certain.
    pub(crate) fn new(size: usize) -> Self {
        let (u, zeros) = (Matrix::identity(size, size), vec![0.0; size]);
        Self {
            old_u: u.clone(),
            u,
            x: zeros.clone(),
            d: zeros.clone(),
            old_d: zeros.clone(),
            vector: zeros,
        }
    }

    /// P += weight v vᵀ, where v is `self.vector`.
    fn add_rank_one(&mut self, mut weight: f64) {
        let v = &mut self.vector;
        for j in (0..v.len()).rev() {
            let (top, grown) = (v[j], self.d[j] + weight * v[j] * v[j]);
            if top == 0.0 || grown <= 0.0 {
                continue;
            }
            let share = weight * top / grown;
            for (i, v) in v.iter_mut().enumerate().take(j) {
                *v -= top * self.u[(i, j)];
                self.u[(i, j)] += share * *v;
            }
            weight *= self.d[j] / grown;
            self.d[j] = grown;
        }
    }

    fn remember(&mut self) {
        self.old_u.copy_from(&self.u);
        self.old_d.copy_from_slice(&self.d);
    }
}

impl Filter for Ud {
    fn state(&mut self) -> &mut [f64] {
        &mut self.x
    }

    fn clear(&mut self) {
        self.u.fill_with_identity();
        self.d.fill(0.0);
    }

    fn predict_covariance(&mut self, jacobian: &Matrix) {
        self.remember();
        self.clear();
        for j in 0..self.d.len() {
            let column = self.old_u.column(j);
            self.vector.copy_from_slice(column.as_slice());
            self.vector[..jacobian.nrows()].fill(0.0);
            add_product(&mut self.vector, jacobian, column.as_slice());
            self.add_rank_one(self.old_d[j]);
        }
    }

    fn add_noise_along(&mut self, direction: &[f64], variance: f64) {
        self.vector.fill(0.0);
        self.vector[..direction.len()].copy_from_slice(direction);
        self.add_rank_one(variance);
    }

    /// The last block of P is made of the last blocks of U and D alone.
    fn fade(&mut self, first: usize, factor: f64) {
        self.remember();
        for j in first..self.d.len() {
            self.vector.copy_from_slice(self.old_u.column(j).as_slice());
            self.vector[..first].fill(0.0);
            self.add_rank_one((factor - 1.0) * self.old_d[j]);
        }
    }

    fn scale(&mut self, i: usize, factor: f64) {
        self.u.row_mut(i).scale_mut(factor);
        self.u.column_mut(i).unscale_mut(factor);
        self.d[i] *= factor * factor;
    }

    fn variance(&self, i: usize) -> f64 {
        self.u.row(i).iter().zip(&self.d).map(|(u, d)| u * u * d).sum()
    }

    fn variance_along(&self, h: &[f64]) -> f64 {
        self.u.column_iter().zip(&self.d).map(|(u, d)| dot(u.as_slice(), h).powi(2) * d).sum()
    }

    fn correct(&mut self, h: &[f64], innovation: f64, r: f64) -> Result<f64, Diverged> {
        // Column by column, `ph` grows into P hᵀ and `s` into the innovation's variance.
        let (ph, mut s) = (&mut self.vector, r);
        for j in 0..ph.len() {
            let f = dot(self.u.column(j).as_slice(), h);
            let (g, before) = (self.d[j] * f, s);
            s += f * g;
            let shift = if before > 0.0 { -f / before } else { 0.0 };
            for (i, ph) in ph.iter_mut().enumerate().take(j) {
                let u = self.u[(i, j)];
                self.u[(i, j)] += shift * *ph;
                *ph += g * u;
            }
            ph[j] = g;
            if s > 0.0 {
                self.d[j] *= before / s;
            }
        }
        if s > 0.0 {
            add_scaled(&mut self.x, innovation / s, ph);
        }
        if s.is_finite() && all_finite(&self.x) { Ok(s) } else { Err(Diverged) }
    }
}
