//! Numerical tools that know nothing of aircraft.

pub(crate) mod bounded;
pub(crate) mod discretise;
pub(crate) mod kalman;
mod lanes;
pub(crate) mod linear;
pub(crate) mod lqr;
pub(crate) mod noise;
pub(crate) mod place;
pub(crate) mod sliding;
pub(crate) mod stretch;
pub(crate) mod symmetric;
pub(crate) mod transfer;
pub(crate) mod ud;

pub(crate) use lanes::{Lanes, Real};

/// A matrix whose size is set when it is built.
pub(crate) type Matrix = nalgebra::DMatrix<f64>;

/// A point of the complex plane.
pub(crate) type Complex = nalgebra::Complex<f64>;

/// Does `work` for `size`. Small sizes get a copy of it each, whose loops unroll; for that, `work`
/// and the loops that it calls must be `#[inline(always)]`.
#[inline(always)]
pub(crate) fn unrolled<T>(size: usize, work: impl FnOnce(usize) -> T) -> T {
    match size {
        2 => work(2),
        3 => work(3),
        4 => work(4),
        5 => work(5),
        6 => work(6),
        _ => work(size),
    }
}

/// Σ aᵢ bᵢ over the shorter of the two.
#[inline(always)]
pub(crate) fn dot<R: Real>(a: &[R], b: &[R]) -> R {
    // Adding to −0 changes nothing, so the compiler can leave that step out.
    let mut sum = R::from(-0.0);
    for (&a, &b) in a.iter().zip(b) {
        sum += a * b;
    }
    sum
}

/// Row `row` of `matrix`, times `vector`.
pub(crate) fn row_dot(matrix: &Matrix, row: usize, vector: &[f64]) -> f64 {
    vector.iter().enumerate().map(|(column, value)| matrix[(row, column)] * value).sum()
}

/// y += a x over the shorter of the two.
#[inline(always)]
pub(crate) fn add_scaled<R: Real>(y: &mut [R], a: R, x: &[R]) {
    for (y, &x) in y.iter_mut().zip(x) {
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
#[inline(always)]
pub(crate) fn all_finite<R: Real>(values: &[R]) -> bool {
    // Zero times anything else is zero.
    let mut sum = R::from(-0.0);
    for &value in values {
        sum += value * 0.0;
    }
    sum.is_zero()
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
