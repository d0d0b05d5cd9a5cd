//! State feedback u = F x that gives A + B F chosen poles.
//!
//! One input: Ackermann's formula, F = −[0 … 0 1] [B AB …]⁻¹ p(A), with p the wanted polynomial.
//! Several inputs leave freedom, which is spent on keeping the eigenvectors far from parallel, so
//! that the poles move little when the model is wrong (Kautsky, Nichols and Van Dooren 1985).

use nalgebra::{DMatrix, DVector};

use super::{
    Complex, Matrix, all_finite,
    linear::{complex, eliminate},
    noise::{Noise, Stream},
};

/// Passes over the eigenvectors. Their conditioning stops improving well before this.
const SWEEPS: usize = 30;

/// The gains, or `None` if the poles cannot be had. A complex pole is followed by its conjugate.
pub(crate) fn place(a: &Matrix, b: &Matrix, poles: &[Complex]) -> Option<Matrix> {
    let gains = if b.ncols() == 1 {
        let mut gains = Matrix::zeros(1, a.nrows());
        let polynomial = polynomial(poles);
        Ackermann::new(a.nrows()).solve(a, b.as_slice(), &polynomial, gains.as_mut_slice())?;
        gains
    } else {
        assign_eigenvectors(a, b, poles)?
    };
    all_finite(gains.as_slice()).then_some(gains)
}

/// The coefficients of the monic polynomial with these roots, highest power first.
pub(crate) fn polynomial(roots: &[Complex]) -> Vec<f64> {
    let mut coefficients = vec![Complex::from(1.0)];
    for root in roots {
        coefficients.push(0.0.into());
        for i in (1..coefficients.len()).rev() {
            coefficients[i] = coefficients[i] - coefficients[i - 1] * root;
        }
    }
    coefficients.iter().map(|coefficient| coefficient.re).collect()
}

/// Ackermann's formula with its working space, so that it can run every sample.
#[derive(Debug, Clone)]
pub(crate) struct Ackermann {
    /// The controllability matrix, transposed, beside the right-hand side.
    system: Matrix,
    last_row: DVector<f64>,
    vector: DVector<f64>,
    scratch: DVector<f64>,
}

impl Ackermann {
    pub(crate) fn new(n: usize) -> Self {
        let zeros = DVector::zeros(n);
        Self {
            system: Matrix::zeros(n, n + 1),
            last_row: zeros.clone(),
            vector: zeros.clone(),
            scratch: zeros,
        }
    }

    /// Writes F to `gains`, or leaves them and returns `None` if (A, b) is not controllable.
    pub(crate) fn solve(
        &mut self,
        a: &Matrix,
        b: &[f64],
        polynomial: &[f64],
        gains: &mut [f64],
    ) -> Option<()> {
        let Self { system, last_row, vector, scratch } = self;
        let n = b.len();
        vector.copy_from_slice(b);
        for power in 0..n {
            system.view_mut((power, 0), (1, n)).tr_copy_from(vector);
            system[(power, n)] = if power == n - 1 { 1.0 } else { 0.0 };
            scratch.gemv(1.0, a, vector, 0.0);
            std::mem::swap(vector, scratch);
        }
        eliminate(system)?;
        last_row.copy_from(&system.column(n));
        // Horner's rule for that row times p(A).
        vector.fill(0.0);
        for &coefficient in polynomial {
            scratch.gemv_tr(1.0, a, vector, 0.0);
            scratch.axpy(coefficient, last_row, 1.0);
            std::mem::swap(vector, scratch);
        }
        gains.iter_mut().zip(vector.iter()).for_each(|(gain, entry)| *gain = -entry);
        Some(())
    }
}

fn assign_eigenvectors(a: &Matrix, b: &Matrix, poles: &[Complex]) -> Option<Matrix> {
    let n = a.nrows();
    let identity = DMatrix::<Complex>::identity(n, n);
    let b_inverse = complex(&((b.transpose() * b).try_inverse()? * b.transpose()));
    let (a, b) = (complex(a), complex(b));
    // x can be an eigenvector for λ if (A − λI) x lies in the range of B.
    let off_range = &identity - &b * &b_inverse;
    let projectors = poles.iter().map(|&pole| {
        let constraint = &off_range * (&a - &identity * pole);
        // Adding the projector onto B's range makes this invertible, and changes nothing else.
        let gram = &constraint * constraint.adjoint() + &b * &b_inverse;
        Some(&identity - constraint.adjoint() * gram.lu().solve(&constraint)?)
    });
    let projectors: Vec<_> = projectors.collect::<Option<_>>()?;

    let mut noise = Noise::new(0, Stream::Design);
    let mut vectors = DMatrix::from_fn(n, n, |_, _| Complex::new(noise.normal(), noise.normal()));
    let mut best: Option<(f64, Matrix)> = None;
    for _ in 0..SWEEPS {
        for j in (0..n).filter(|&j| poles[j].im >= 0.0) {
            // Row j of the inverse is at right angles to every other column.
            let mut vector = &projectors[j] * vectors.clone().try_inverse()?.row(j).adjoint();
            if poles[j].im == 0.0 {
                vector.apply(|entry| *entry = (entry.re + entry.im).into());
            } else {
                vectors.set_column(j + 1, &vector.normalize().conjugate());
            }
            vectors.set_column(j, &vector.normalize());
        }
        let inverse = vectors.clone().try_inverse()?;
        let wanted = &vectors * DMatrix::from_diagonal(&DVector::from_row_slice(poles)) * &inverse;
        if best.as_ref().is_none_or(|(condition, _)| inverse.norm() < *condition) {
            best = Some((inverse.norm(), (&b_inverse * (wanted - &a)).map(|entry| entry.re)));
        }
    }
    best.filter(|(condition, _)| *condition < 1e9).map(|(_, gains)| gains)
}

#[cfg(test)]
mod tests {
    use nalgebra::dmatrix;

    use super::*;
    use crate::math::linear::poles;

    #[test]
    fn a_double_integrator_gets_the_textbook_gains() {
        let wanted = [Complex::new(-1.0, 2.0), Complex::new(-1.0, -2.0)];
        let gains = place(&dmatrix![0.0, 1.0; 0.0, 0.0], &dmatrix![0.0; 1.0], &wanted).unwrap();
        assert!((gains - dmatrix![-5.0, -2.0]).norm() < 1e-12);
    }

    #[test]
    fn random_systems_get_their_poles_with_any_number_of_inputs() {
        let wanted = [(-1.0, 0.0), (-2.0, 3.0), (-2.0, -3.0), (-4.0, 0.0), (-6.0, 0.0)]
            .map(|(re, im)| Complex::new(re, im));
        let mut noise = Noise::new(7, Stream::Design);
        for inputs in [1, 2, 3, 4].repeat(10) {
            let a = Matrix::from_fn(5, 5, |_, _| noise.normal());
            let b = Matrix::from_fn(5, inputs, |_, _| noise.normal());
            let found = poles(&(&a + &b * place(&a, &b, &wanted).unwrap())).unwrap();
            assert!(found.iter().zip(wanted).all(|(a, b)| (a - b).norm_sqr() < 1e-10), "{found:?}");
        }
    }

    #[test]
    fn an_uncontrollable_system_gets_none() {
        let wanted = [(-3.0).into(), (-4.0).into()];
        assert!(place(&dmatrix![-1.0, 0.0; 0.0, -2.0], &dmatrix![1.0; 0.0], &wanted).is_none());
    }
}
