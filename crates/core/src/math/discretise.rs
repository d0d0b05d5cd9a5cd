//! The exact discrete form of ẋ = A x + B u when u is held over each sample.
//!
//! exp([A B; 0 0] Δt) = [Φ Γ; 0 I] (Van Loan 1978), and then xₖ₊₁ = Φ xₖ + Γ uₖ.
//! The exponential is a Taylor series on a matrix halved until it is small, squared back up.

use super::{Matrix, beside};

/// Halve until the norm is below this; [`TERMS`] then reach rounding error: 0.25¹³/13! < 1e-17.
const SMALL: f64 = 0.25;
const TERMS: u32 = 12;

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
    sum: Matrix,
    term: Matrix,
    scratch: Matrix,
    /// The model is given per sample already.
    discrete: bool,
}

impl Discretiser {
    pub(crate) fn new(states: usize, inputs: usize, discrete: bool) -> Self {
        let zeros = Matrix::zeros(states, states + inputs);
        Self { sum: zeros.clone(), term: zeros.clone(), scratch: zeros, discrete }
    }

    /// [A B] in, [Φ Γ] out. Only these top rows are stored, as the others never change.
    pub(crate) fn apply(&mut self, joint: &Matrix, dt: f64) -> &Matrix {
        let Self { sum, term, scratch, discrete } = self;
        if *discrete {
            sum.copy_from(joint);
            return sum;
        }
        let n = joint.nrows();
        let norm = joint.columns(0, n).norm() * dt;
        let halvings = libm::ceil(libm::log2(norm / SMALL)).clamp(0.0, 64.0) as i32;
        let h = libm::scalbn(dt, -halvings);

        term.zip_apply(joint, |term, entry| *term = entry * h);
        sum.fill_with_identity();
        *sum += &*term;
        for order in 2..=TERMS {
            scratch.gemm(h / f64::from(order), &joint.columns(0, n), term, 0.0);
            std::mem::swap(term, scratch);
            *sum += &*term;
        }
        for _ in 0..halvings {
            // [Φ Γ; 0 I]² = [Φ², ΦΓ + Γ; 0 I]
            scratch.copy_from(sum);
            scratch.columns_mut(0, n).fill(0.0);
            scratch.gemm(1.0, &sum.columns(0, n), sum, 1.0);
            std::mem::swap(sum, scratch);
        }
        sum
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
