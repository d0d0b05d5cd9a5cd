//! Transfer functions of sampled systems, in Kemp's (1987, eq. 2.7) notation:
//! Y/U = (bₙ₋₁ zⁿ⁻¹ + … + b₀) / (zⁿ − aₙ₋₁ zⁿ⁻¹ − … − a₀).

use super::Matrix;

/// Finds them again and again without allocating.
#[derive(Debug, Clone)]
pub(crate) struct Coefficients {
    /// Lowest power first.
    pub(crate) a: Vec<f64>,
    pub(crate) b: Vec<f64>,
    adjugate: Matrix,
    product: Matrix,
}

impl Coefficients {
    pub(crate) fn new(order: usize) -> Self {
        let (list, square) = (vec![0.0; order], Matrix::zeros(order, order));
        Self { a: list.clone(), b: list, adjugate: square.clone(), product: square }
    }

    /// Those of c (zI − Φ)⁻¹ γ, by Faddeev and LeVerrier's recursion. States past the order are
    /// left out.
    pub(crate) fn set(&mut self, phi: &Matrix, gamma: &[f64], c: impl Fn(usize) -> f64) {
        let (n, Self { a, b, adjugate, product }) = (self.a.len(), self);
        adjugate.fill_with_identity();
        for step in 1..=n {
            let row = |j: usize| (0..n).map(|i| c(i) * adjugate[(i, j)]).sum::<f64>();
            b[n - step] = (0..n).map(|j| row(j) * gamma[j]).sum();
            phi.view((0, 0), (n, n)).mul_to(adjugate, product);
            a[n - step] = product.trace() / step as f64;
            adjugate.copy_from(product);
            (0..n).for_each(|i| adjugate[(i, i)] -= a[n - step]);
        }
    }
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
        let mut found = Coefficients::new(3);
        found.set(&phi, &[-0.5, -2.0, 1.5], |state| [0.0, 0.0, 1.0][state]);
        let Coefficients { a, b, .. } = found;
        let expected = [0.4, -1.3, 1.8, -0.5, -2.0, 1.5];
        assert!(a.iter().chain(&b).zip(expected).all(|(x, y)| (x - y).abs() < 1e-14));
    }
}
