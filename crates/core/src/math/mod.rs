//! Numerical tools that know nothing of aircraft.

pub(crate) mod discretise;
pub(crate) mod kalman;
pub(crate) mod linear;
pub(crate) mod lqr;
pub(crate) mod noise;
pub(crate) mod place;
pub(crate) mod transfer;
pub(crate) mod ud;

/// A matrix whose size is set when it is built.
pub(crate) type Matrix = nalgebra::DMatrix<f64>;

/// A point of the complex plane.
pub(crate) type Complex = nalgebra::Complex<f64>;

/// Σ aᵢ bᵢ over the shorter of the two.
pub(crate) fn dot(a: &[f64], b: &[f64]) -> f64 {
    a.iter().zip(b).map(|(a, b)| a * b).sum()
}

/// Row `row` of `matrix`, times `vector`.
pub(crate) fn row_dot(matrix: &Matrix, row: usize, vector: &[f64]) -> f64 {
    vector.iter().enumerate().map(|(column, value)| matrix[(row, column)] * value).sum()
}

/// y += a x over the shorter of the two.
pub(crate) fn add_scaled(y: &mut [f64], a: f64, x: &[f64]) {
    for (y, x) in y.iter_mut().zip(x) {
        *y += a * x;
    }
}

/// y += M x, with as many columns of M as x has entries.
pub(crate) fn add_product(y: &mut [f64], matrix: &Matrix, x: &[f64]) {
    for (column, &x) in matrix.as_slice().chunks_exact(matrix.nrows()).zip(x) {
        add_scaled(y, x, column);
    }
}

/// Whether no entry is NaN or infinite.
pub(crate) fn all_finite(values: &[f64]) -> bool {
    values.iter().all(|value| value.is_finite())
}

/// Copies `block` into `matrix` with its first entry at `corner`.
pub(crate) fn set_block(matrix: &mut Matrix, corner: (usize, usize), block: &Matrix) {
    matrix.view_mut(corner, block.shape()).copy_from(block);
}

/// [left right].
pub(crate) fn beside(left: &Matrix, right: &Matrix) -> Matrix {
    let entries = left.iter().chain(right).copied();
    Matrix::from_iterator(left.nrows(), left.ncols() + right.ncols(), entries)
}
