//! The exact discrete form of ẋ = A x + B u when u is held over each sample.
//!
//! xₖ₊₁ = Φ xₖ + Γ uₖ, where Φ = I + Ψ A, Γ = Ψ B and Ψ = ∫ exp(A t) dt over the sample.
//! Ψ is a Taylor series over a time that is halved until A moves little in it, and doubled back.

use super::{Matrix, beside, dot, unrolled};

/// Halve until ‖A h‖ is below this. [`MOST_TERMS`] then reach rounding error: 0.25¹²/13! < 1e-17.
const SMALL: f64 = 0.25;
const MOST_TERMS: usize = 12;
const MOST_HALVINGS: u32 = 64;
/// 1/k, which is quicker to look up than to divide for.
const RECIPROCALS: [f64; MOST_TERMS + 2] = {
    let (mut table, mut k) = ([0.0; MOST_TERMS + 2], 1);
    while k < table.len() {
        table[k] = 1.0 / k as f64;
        k += 1;
    }
    table
};

/// Returns (Φ, Γ).
pub(crate) fn discretise(a: &Matrix, b: &Matrix, dt: f64) -> (Matrix, Matrix) {
    let (n, m) = b.shape();
    let mut discretiser = Discretiser::new(n, m, false);
    let step = discretiser.apply(&beside(a, b), dt);
    (step.columns(0, n).into(), step.columns(n, m).into())
}

/// Discretises again and again without allocating.
#[derive(Debug, Clone)]
pub(crate) struct Discretiser {
    step: Matrix,
    scratch: Vec<f64>,
    /// The model is given per sample already.
    discrete: bool,
}

impl Discretiser {
    pub(crate) fn new(states: usize, inputs: usize, discrete: bool) -> Self {
        let step = Matrix::zeros(states, states + inputs);
        Self { scratch: vec![0.0; step.len()], step, discrete }
    }

    /// [A B] in, [Φ Γ] out.
    pub(crate) fn apply(&mut self, joint: &Matrix, dt: f64) -> &Matrix {
        let (step, scratch) = (self.step.as_mut_slice(), &mut self.scratch[..]);
        match self.discrete {
            true => step.copy_from_slice(joint.as_slice()),
            false => unrolled(
                joint.nrows(),
                #[inline(always)]
                |n| exponential(n, joint.as_slice(), dt, step, scratch),
            ),
        }
        &self.step
    }
}

/// Every matrix here has `n` rows, and is stored column after column.
#[inline(always)]
fn exponential(n: usize, joint: &[f64], dt: f64, step: &mut [f64], scratch: &mut [f64]) {
    let a = &joint[..n * n];
    let (mut h, mut norm, mut halvings) = (dt, dot(a, a).sqrt() * dt, 0);
    while norm > SMALL && halvings < MOST_HALVINGS {
        (h, norm, halvings) = (h / 2.0, norm / 2.0, halvings + 1);
    }
    let (mut terms, mut left_out) = (1, norm / 2.0);
    while left_out > f64::EPSILON / 2.0 && terms < MOST_TERMS {
        terms += 1;
        left_out *= norm * RECIPROCALS[terms + 1];
    }

    // Ψ = h (I + A h/2 (I + A h/3 (…))), from the inside out.
    let (psi, next) = (&mut scratch[..n * n], &mut step[..n * n]);
    psi.fill(0.0);
    for order in (1..terms + 1).rev() {
        set_product(n, next, (h * RECIPROCALS[order + 1], a, psi), h);
        psi.copy_from_slice(next);
    }
    set_product(n, step, (1.0, psi, joint), 0.0);

    // `step` is [Φ − I, Γ], which keeps the digits that adding I would lose. Doubling the time
    // turns any such S into 2 S + (Φ − I) S.
    for _ in 0..halvings {
        set_product(n, scratch, (1.0, &step[..n * n], step), 0.0);
        for (entry, product) in step.iter_mut().zip(&*scratch) {
            *entry = 2.0 * *entry + product;
        }
    }
    for i in 0..n {
        step[i * n + i] += 1.0;
    }
}

/// out ← scale × square × other + diagonal × I.
#[inline(always)]
fn set_product(
    n: usize,
    out: &mut [f64],
    (scale, square, other): (f64, &[f64], &[f64]),
    diagonal: f64,
) {
    for j in 0..out.len() / n {
        let (out, other) = (&mut out[j * n..][..n], &other[j * n..][..n]);
        for i in 0..n {
            let mut sum = -0.0;
            for k in 0..n {
                sum += square[k * n + i] * other[k];
            }
            out[i] = sum * scale + if i == j { diagonal } else { 0.0 };
        }
    }
}

#[cfg(test)]
mod tests {
    use nalgebra::dmatrix;

    use super::*;

    #[test]
    fn a_lag_matches_its_closed_form_however_stiff() {
        for bandwidth in [0.001, 20.0, 1003.0, 2e5] {
            let (phi, gamma) = discretise(&dmatrix![-bandwidth], &dmatrix![bandwidth], 0.01);
            let decay = f64::exp(-bandwidth * 0.01);
            assert!((phi[0] - decay).abs() < 1e-14 && (gamma[0] - (1.0 - decay)).abs() < 1e-13);
        }
    }

    #[test]
    fn an_oscillator_turns_by_its_frequency() {
        let (phi, gamma) = discretise(&dmatrix![0.0, 7.0; -7.0, 0.0], &dmatrix![0.0; 7.0], 0.3);
        let (sin, cos) = f64::sin_cos(2.1);
        assert!((phi - dmatrix![cos, sin; -sin, cos]).norm() < 1e-14);
        assert!((gamma - dmatrix![1.0 - cos; sin]).norm() < 1e-14);
    }

    #[test]
    fn an_integrator_needs_no_inverse() {
        let (phi, gamma) = discretise(&dmatrix![0.0], &dmatrix![3.0], 0.5);
        assert_eq!((phi[0], gamma[0]), (1.0, 1.5));
    }
}
