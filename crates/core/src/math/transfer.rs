//! Transfer functions of sampled systems, in Kemp's (1987, eq. 2.7) notation:
//! Y/U = (bₙ₋₁ zⁿ⁻¹ + … + b₀) / (zⁿ − aₙ₋₁ zⁿ⁻¹ − … − a₀).

use super::Matrix;

/// (a, b) of c (zI − Φ)⁻¹ γ, lowest power first, by Faddeev and LeVerrier's recursion.
pub(crate) fn coefficients(phi: &Matrix, gamma: &Matrix, c: &Matrix) -> (Vec<f64>, Vec<f64>) {
    let n = phi.nrows();
    let (mut a, mut b) = (vec![0.0; n], vec![0.0; n]);
    let mut adjugate = Matrix::identity(n, n);
    for step in 1..=n {
        b[n - step] = (c * &adjugate * gamma)[0];
        let product = phi * adjugate;
        a[n - step] = product.trace() / step as f64;
        adjugate = product - Matrix::identity(n, n) * a[n - step];
    }
    (a, b)
}

/// The names under which coefficients or states of that form are published: `tf.a0`, `tf.a1`…
pub(crate) fn names(letter: char, count: usize) -> impl Iterator<Item = String> {
    (0..count).map(move |i| format!("tf.{letter}{i}"))
}

#[cfg(test)]
mod tests {
    use nalgebra::dmatrix;

    use super::*;

    #[test]
    fn the_observable_form_gives_its_own_entries_back() {
        let phi = dmatrix![0.0, 0.0, 0.4; 1.0, 0.0, -1.3; 0.0, 1.0, 1.8];
        let (a, b) = coefficients(&phi, &dmatrix![-0.5; -2.0; 1.5], &dmatrix![0.0, 0.0, 1.0]);
        let expected = [0.4, -1.3, 1.8, -0.5, -2.0, 1.5];
        assert!(a.iter().chain(&b).zip(expected).all(|(x, y)| (x - y).abs() < 1e-14));
    }
}
