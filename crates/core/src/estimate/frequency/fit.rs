//! Least squares over a set of frequencies, recursive from end to end (Hardier et al. 2016).
//!
//! Each signal's transform is Xₙ = λ e^(jωΔt) Xₙ₋₁ + Δt xₙ. That is eq. 13 turned by e^(jωnΔt),
//! which changes no fit and leaves no phasor to drift. A derivative's transform takes xₙ − xₙ₋₁
//! in place of Δt xₙ, so the end terms of eq. 11 are in it and need no estimating.
//!
//! θ = (R + W)⁻¹ (Re Xᴴ Y + W θ₀), with R = Re Xᴴ X (eq. 8). With d = Re Σ λ e^(jωΔt) Xₙ₋₁ over the
//! M frequencies, eq. 18 is Rₙ = λ² Rₙ₋₁ + u uᵀ − v vᵀ, where v = d/√M and u = v + √M Δt xₙ. So the
//! inverse follows by rank-one steps (eq. 19), and nothing is ever inverted.

use crate::math::{Complex, add_scaled, dot, kalman::Diverged, symmetric::Symmetric};

/// One equation: a left side, and the signals that multiply its unknowns.
#[derive(Debug, Clone)]
pub(super) struct Fit {
    dt: f64,
    lambda: f64,
    /// λ e^(jωΔt) for each frequency.
    turns: Vec<Complex>,
    /// For each frequency: the regressors' transforms, then the left side's.
    transforms: Vec<Complex>,
    /// θ₀ and the diagonal of W.
    prior: Vec<(f64, f64)>,
    /// (R + W)⁻¹.
    pub(super) inverse: Symmetric<f64>,
    pub(super) theta: Vec<f64>,
    u: Vec<f64>,
    v: Vec<f64>,
    scratch: Vec<f64>,
}

impl Fit {
    /// `frequencies` are in rad/s.
    pub(super) fn new(frequencies: &[f64], dt: f64, lambda: f64, prior: Vec<(f64, f64)>) -> Self {
        let size = prior.len();
        let turn = |w: &f64| Complex::new(libm::cos(w * dt), libm::sin(w * dt)) * lambda;
        let zeros = vec![0.0; size];
        let mut fit = Self {
            dt,
            lambda,
            turns: frequencies.iter().map(turn).collect(),
            transforms: vec![Complex::default(); frequencies.len() * (size + 1)],
            prior,
            inverse: Symmetric::zeros(size),
            theta: zeros.clone(),
            u: zeros.clone(),
            v: zeros.clone(),
            scratch: zeros,
        };
        fit.reset();
        fit
    }

    /// Forgets all data.
    pub(super) fn reset(&mut self) {
        self.transforms.fill(Complex::default());
        self.inverse.entries_mut().fill(0.0);
        for (i, &(mean, weight)) in self.prior.iter().enumerate() {
            (self.theta[i], self.inverse[(i, i)]) = (mean, 1.0 / weight);
        }
    }

    /// Takes in one sample, and returns the mean square residual over the frequencies.
    pub(super) fn update(&mut self, regressors: &[f64], left: f64) -> Result<f64, Diverged> {
        let (size, root) = (self.theta.len(), (self.turns.len() as f64).sqrt());
        self.v.fill(0.0);
        for (row, turn) in self.transforms.chunks_exact_mut(size + 1).zip(&self.turns) {
            for (i, transform) in row.iter_mut().enumerate() {
                *transform *= turn;
                if i < size {
                    self.v[i] += transform.re / root;
                }
                transform.re += self.dt * regressors.get(i).unwrap_or(&left);
            }
        }
        let keep = self.lambda * self.lambda;
        self.inverse.entries_mut().iter_mut().for_each(|entry| *entry /= keep);
        for i in (0..size).filter(|_| keep < 1.0) {
            // The prior is not to be forgotten with the data.
            self.u.fill(0.0);
            self.u[i] = 1.0;
            add_to_inverse(
                &mut self.inverse,
                &self.u,
                (1.0 - keep) * self.prior[i].1,
                &mut self.scratch,
            )?;
        }
        self.u.copy_from_slice(&self.v);
        add_scaled(&mut self.u, root * self.dt, regressors);
        add_to_inverse(&mut self.inverse, &self.u, 1.0, &mut self.scratch)?;
        add_to_inverse(&mut self.inverse, &self.v, -1.0, &mut self.scratch)?;
        self.solve();
        Ok(self.residual())
    }

    fn solve(&mut self) {
        let size = self.theta.len();
        for (i, &(mean, weight)) in self.prior.iter().enumerate() {
            let rows = self.transforms.chunks_exact(size + 1);
            self.scratch[i] = weight * mean + rows.map(|x| (x[i].conj() * x[size]).re).sum::<f64>();
        }
        self.inverse.multiply(|k| self.scratch[k], &mut self.theta);
    }

    fn residual(&self) -> f64 {
        let size = self.theta.len();
        let square = |row: &[Complex]| {
            (row[size] - row.iter().zip(&self.theta).map(|(x, theta)| x * theta).sum::<Complex>())
                .norm_sqr()
        };
        self.transforms.chunks_exact(size + 1).map(square).sum::<f64>() / self.turns.len() as f64
    }
}

/// Turns S⁻¹ into (S + weight v vᵀ)⁻¹, by the matrix inversion lemma.
fn add_to_inverse(
    inverse: &mut Symmetric<f64>,
    v: &[f64],
    weight: f64,
    scratch: &mut [f64],
) -> Result<(), Diverged> {
    inverse.multiply(|k| v[k], scratch);
    let divisor = Some(1.0 + weight * dot(v, scratch)).filter(|&s| s > 0.0).ok_or(Diverged)?;
    inverse.add_square(scratch, -weight / divisor);
    Ok(())
}

#[cfg(test)]
mod tests {
    use nalgebra::{DMatrix, DVector};

    use super::*;
    use crate::math::noise::{Noise, Stream};

    const DT: f64 = 0.01;
    const FREQUENCIES: [f64; 8] = [0.6, 1.1, 1.9, 2.6, 3.3, 4.8, 6.1, 9.0];
    const PRIOR: [(f64, f64); 3] = [(1.0, 1e-3), (0.0, 2e-3), (-5.0, 1e-4)];

    /// Eq. 8, from the definition of the transform and a matrix inverse.
    fn batch(data: &[[f64; 4]], lambda: f64) -> DVector<f64> {
        let mut transforms = DMatrix::<Complex>::zeros(FREQUENCIES.len(), 4);
        let mut weight = DT;
        for (k, sample) in data.iter().enumerate().rev() {
            for (row, w) in FREQUENCIES.iter().enumerate() {
                let (sin, cos) = f64::sin_cos(w * k as f64 * DT);
                (0..4).for_each(|i| {
                    transforms[(row, i)] += Complex::new(cos, -sin) * weight * sample[i]
                });
            }
            weight *= lambda;
            if weight < 1e-30 {
                break;
            }
        }
        let gram = (transforms.adjoint() * transforms).map(|entry| entry.re);
        let weights = DMatrix::from_diagonal(&PRIOR.map(|prior| prior.1).to_vec().into());
        let right =
            gram.view((0, 3), (3, 1)) + &weights * DVector::from(PRIOR.map(|p| p.0).to_vec());
        (gram.view((0, 0), (3, 3)) + weights).try_inverse().unwrap() * right
    }

    #[test]
    fn equals_the_batch_solution_at_every_sample_and_after_a_million() {
        for lambda in [1.0, 0.9995, 0.98] {
            let mut fit = Fit::new(&FREQUENCIES, DT, lambda, PRIOR.to_vec());
            let (mut noise, mut data) = (Noise::new(1, Stream::Sensors), Vec::new());
            let mut x = [0.0; 3];
            for k in 1..=1_000_000 {
                x = [
                    0.98 * x[0] + 0.1 * x[1],
                    0.95 * x[1] - 0.1 * x[0] + 0.1 * x[2],
                    0.9 * x[2] + noise.normal(),
                ];
                let left = 3.5 * x[0] - x[1] - 24.0 * x[2] + noise.normal();
                data.push([x[0], x[1], x[2], left]);
                fit.update(&x, left).unwrap();
                if k <= 300 || k == 1_000_000 {
                    let difference =
                        (batch(&data, lambda) - DVector::from(fit.theta.clone())).amax();
                    assert!(difference < 1e-8, "{difference:e} at sample {k}, λ = {lambda}");
                }
            }
        }
    }
}
