//! The feedback u = F x that minimises ∫ xᵀQx + uᵀRu dt.
//!
//! F = −R⁻¹BᵀX, where X solves AᵀX + XA − XBR⁻¹BᵀX + Q = 0. It is found from the sign of the
//! Hamiltonian matrix, by Newton's iteration (Roberts 1980).

use super::{Matrix, all_finite, set_block};

/// The gains, or `None` if no feedback stabilises what Q weighs.
pub(crate) fn lqr(a: &Matrix, b: &Matrix, q: &Matrix, r: &Matrix) -> Option<Matrix> {
    let weighted = r.clone().try_inverse()? * b.transpose();
    let gains = -&weighted * riccati(a, &(b * &weighted), q)?;
    all_finite(gains.as_slice()).then_some(gains)
}

/// The stabilising solution of AᵀX + XA − XGX + Q = 0.
pub(crate) fn riccati(a: &Matrix, g: &Matrix, q: &Matrix) -> Option<Matrix> {
    let n = a.nrows();
    let mut sign = Matrix::zeros(2 * n, 2 * n);
    set_block(&mut sign, (0, 0), a);
    set_block(&mut sign, (0, n), &-g);
    set_block(&mut sign, (n, 0), &-q);
    set_block(&mut sign, (n, n), &-a.transpose());
    for _ in 0..200 {
        let next = (&sign + sign.clone().lu().try_inverse()?) * 0.5;
        let change = (&next - &sign).norm();
        sign = next;
        if change <= 1e-11 * sign.norm() {
            // (sign + I) [I; X] = 0, solved in the least-squares sense.
            sign += Matrix::identity(2 * n, 2 * n);
            let (q, r) = sign.columns(n, n).qr().unpack();
            return r.solve_upper_triangular(&(-q.transpose() * sign.columns(0, n)));
        }
    }
    None
}

#[cfg(test)]
mod tests {
    use nalgebra::dmatrix;

    use super::*;

    #[test]
    fn a_double_integrator_gets_the_textbook_gains() {
        let (a, b) = (dmatrix![0.0, 1.0; 0.0, 0.0], dmatrix![0.0; 1.0]);
        let gains = lqr(&a, &b, &Matrix::identity(2, 2), &dmatrix![1.0]).unwrap();
        assert!((gains - dmatrix![-1.0, -f64::sqrt(3.0)]).norm() < 1e-9);
    }
}
