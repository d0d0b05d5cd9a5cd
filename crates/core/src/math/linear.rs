//! Properties of a linear system (A, B): its poles, what it can reach, its frequency response.

use nalgebra::{DMatrix, DVector};

use super::{Complex, Matrix, all_finite};

/// The eigenvalues of `a`, rightmost first, or `None` if the iteration fails.
pub(crate) fn poles(a: &Matrix) -> Option<Vec<Complex>> {
    if !all_finite(a.as_slice()) {
        return None;
    }
    // The QR iteration can stall on exact zeros and symmetries. A shift breaks both.
    [0.0, 0.37].into_iter().find_map(|shift| {
        let shifted = a + Matrix::identity(a.nrows(), a.nrows()) * shift;
        let schur = shifted.try_schur(f64::EPSILON, 10_000)?;
        let mut poles: Vec<_> = schur.complex_eigenvalues().iter().map(|p| p - shift).collect();
        poles.sort_by(|a, b| b.re.total_cmp(&a.re).then(b.im.total_cmp(&a.im)));
        Some(poles)
    })
}

/// The state most out of reach of the inputs, or `None` if (A, B) is controllable.
/// For observability pass (Aᵀ, Cᵀ).
///
/// The span of B, AB, A²B… is built one orthonormal vector at a time, which stays accurate
/// where the rank of the controllability matrix does not.
pub(crate) fn unreachable_state(a: &Matrix, b: &Matrix) -> Option<usize> {
    let n = a.nrows();
    let mut basis: Vec<DVector<f64>> = Vec::new();
    let mut candidates: Vec<DVector<f64>> = b.column_iter().map(Into::into).collect();
    while let Some(mut vector) = candidates.pop() {
        let length = vector.norm();
        // Twice, because one pass of Gram-Schmidt leaves rounding error along the basis.
        for known in basis.iter().chain(&basis) {
            vector -= known * known.dot(&vector);
        }
        if basis.len() < n && vector.norm() > 1e-9 * length {
            vector.normalize_mut();
            candidates.insert(0, a * &vector);
            basis.push(vector);
        }
    }
    let reach = |state: usize| basis.iter().map(|vector| vector[state].powi(2)).sum::<f64>();
    (0..n).min_by(|&i, &j| reach(i).total_cmp(&reach(j))).filter(|_| basis.len() < n)
}

/// Turns [M R] into [I M⁻¹R] in place, which nalgebra's LU cannot do without allocating.
/// Returns M's determinant, or `None` if M is singular to working precision.
pub(crate) fn eliminate(system: &mut Matrix) -> Option<f64> {
    let (n, columns) = system.shape();
    let mut determinant = 1.0;
    for mut row in system.row_iter_mut() {
        let largest = row.columns(0, n).amax();
        row /= largest;
        determinant *= largest;
    }
    for step in 0..n {
        let pivot = step + system.view((step, step), (n - step, 1)).icamax_full().0;
        system.swap_rows(step, pivot);
        let divisor = Some(system[(step, step)]).filter(|pivot| pivot.abs() > 1e-13)?;
        determinant *= if pivot == step { divisor } else { -divisor };
        system.row_mut(step).unscale_mut(divisor);
        for row in (0..n).filter(|&row| row != step) {
            let factor = system[(row, step)];
            for column in step..columns {
                system[(row, column)] -= factor * system[(step, column)];
            }
        }
    }
    Some(determinant)
}

/// `matrix` with complex entries.
pub(crate) fn complex(matrix: &Matrix) -> DMatrix<Complex> {
    matrix.map(Complex::from)
}

/// C (sI − A)⁻¹ B, or `None` at a pole.
pub(crate) fn response(a: &Matrix, b: &Matrix, c: &Matrix, s: Complex) -> Option<DMatrix<Complex>> {
    let resolvent = DMatrix::identity(a.nrows(), a.nrows()) * s - complex(a);
    Some(complex(c) * resolvent.lu().solve(&complex(b))?)
}

#[cfg(test)]
mod tests {
    use nalgebra::dmatrix;

    use super::*;

    #[test]
    fn finds_the_state_that_no_input_reaches() {
        let a = dmatrix![-1.0, 1.0, 0.0; 0.0, -2.0, 0.0; 0.0, 0.0, -3.0];
        assert_eq!(unreachable_state(&a, &dmatrix![0.0; 1.0; 0.0]), Some(2));
        assert_eq!(unreachable_state(&a, &dmatrix![0.0; 1.0; 1.0]), None);
    }

    #[test]
    fn twin_modes_need_two_inputs() {
        let a = dmatrix![-1.0, 0.0; 0.0, -1.0];
        assert!(unreachable_state(&a, &dmatrix![1.0; 1.0]).is_some());
        assert!(unreachable_state(&a, &dmatrix![1.0, 0.0; 1.0, 1.0]).is_none());
    }

    #[test]
    fn poles_of_a_cycle_are_the_roots_of_unity() {
        let found = poles(&dmatrix![0.0, 1.0, 0.0; 0.0, 0.0, 1.0; 1.0, 0.0, 0.0]).unwrap();
        assert!(found.iter().all(|pole| (pole * pole * pole - 1.0).norm_sqr() < 1e-20));
    }
}
