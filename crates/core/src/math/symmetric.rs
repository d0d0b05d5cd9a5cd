//! A symmetric matrix that keeps each entry once. That halves a filter's work, and rounding cannot
//! make it lopsided.

use std::ops::{Index, IndexMut};

use super::{Real, add_scaled};

/// The lower triangle, row after row.
#[derive(Debug, Clone)]
pub(crate) struct Symmetric<R>(Vec<R>);

#[inline(always)]
fn row_start(row: usize) -> usize {
    row * (row + 1) / 2
}

impl<R: Real> Symmetric<R> {
    pub(crate) fn zeros(size: usize) -> Self {
        Self(vec![0.0.into(); row_start(size)])
    }

    pub(crate) fn entries(&self) -> &[R] {
        &self.0
    }

    pub(crate) fn entries_mut(&mut self) -> &mut [R] {
        &mut self.0
    }

    /// Row `i`, up to the diagonal.
    pub(crate) fn row(&self, i: usize) -> &[R] {
        &self.0[row_start(i)..][..i + 1]
    }

    /// y ← P h. A gradient is mostly zeros, and those cost next to nothing.
    #[inline(always)]
    pub(crate) fn multiply(&self, h: impl Fn(usize) -> R, y: &mut [R]) {
        multiply(&self.0[..row_start(y.len())], h, y);
    }

    /// P += weight v vᵀ, in as many rows as v has entries.
    #[inline(always)]
    pub(crate) fn add_square(&mut self, v: &[R], weight: R) {
        add_square(&mut self.0[..row_start(v.len())], v, weight);
    }
}

// These take slices, which tells the compiler that the matrix and the vector do not overlap.

#[inline(always)]
fn multiply<R: Real>(p: &[R], h: impl Fn(usize) -> R, y: &mut [R]) {
    y.fill(0.0.into());
    for k in 0..y.len() {
        let entry = h(k);
        if !entry.is_zero() {
            let (above, below) = y.split_at_mut(k);
            add_scaled(above, entry, &p[row_start(k)..][..k]);
            let mut at = row_start(k) + k;
            for (i, y) in (k..).zip(below) {
                *y += entry * p[at];
                at += i + 1;
            }
        }
    }
}

#[inline(always)]
fn add_square<R: Real>(p: &mut [R], v: &[R], weight: R) {
    for i in 0..v.len() {
        add_scaled(&mut p[row_start(i)..][..i + 1], v[i] * weight, v);
    }
}

impl<R> Index<(usize, usize)> for Symmetric<R> {
    type Output = R;

    #[inline(always)]
    fn index(&self, (i, j): (usize, usize)) -> &R {
        &self.0[row_start(i.max(j)) + i.min(j)]
    }
}

impl<R> IndexMut<(usize, usize)> for Symmetric<R> {
    #[inline(always)]
    fn index_mut(&mut self, (i, j): (usize, usize)) -> &mut R {
        &mut self.0[row_start(i.max(j)) + i.min(j)]
    }
}
