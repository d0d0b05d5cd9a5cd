//! Finds the likeliest values by Fisher scoring with Levenberg's damping, and their sigmas.
//!
//! The cost is Σ ½ ln s + ½(ν + 1) ln(1 + e²/(ν s)) over the innovations e with variance s, which
//! is Student's t, so that a knock or a glitch counts for little. Gradients are finite differences.

use std::ops::Range;

use nalgebra::DVector;

use super::model::{Data, Innovation, Unknown, Values};
use crate::math::Matrix;

/// ν.
const FREEDOM: f64 = 10.0;
/// The search ends when two steps gain less than this, where 0.5 is a move of one sigma.
const CONVERGED: f64 = 0.1;
/// The step of a finite difference, as a share of the prior's sigma.
const NUDGE: f64 = 1e-6;

/// An unknown that is searched for. Its prior is wide, and only keeps it finite where the flight
/// says nothing about it.
#[derive(Debug, Clone)]
pub(super) struct Free {
    pub(super) unknown: Unknown,
    pub(super) mean: f64,
    pub(super) sigma: f64,
    pub(super) bounds: Range<f64>,
}

/// The cost's gradient and its expected curvature, with each unknown in units of its prior's sigma.
#[derive(Clone)]
struct Slope {
    gradient: DVector<f64>,
    curvature: Matrix,
}

pub(super) struct Search<'a> {
    pub(super) data: &'a Data<'a>,
    pub(super) free: &'a [Free],
    /// Rows that are not scored.
    pub(super) held_out: Range<usize>,
}

impl Search<'_> {
    fn offsets(&self, values: &Values) -> DVector<f64> {
        let offset = |free: &Free| (values[free.unknown] - free.mean) / free.sigma;
        DVector::from_iterator(self.free.len(), self.free.iter().map(offset))
    }

    fn cost(&self, values: &Values) -> Option<f64> {
        let each = |&Innovation { row, error, variance }| match self.held_out.contains(&row) {
            true => 0.0,
            false => {
                libm::log(variance)
                    + (FREEDOM + 1.0) * libm::log1p(error * error / variance / FREEDOM)
            }
        };
        let total: f64 = self.data.innovations(values)?.iter().map(each).sum();
        Some((total + self.offsets(values).norm_squared()) / 2.0).filter(|cost| cost.is_finite())
    }

    /// The slope that each of `count` blocks of the flight gives. `block` says which a row is in.
    fn slopes(
        &self,
        values: &Values,
        count: usize,
        block: impl Fn(usize) -> usize,
    ) -> Option<Vec<Slope>> {
        let (size, here) = (self.free.len(), self.data.innovations(values)?);
        let nudged = self.free.iter().map(|free| {
            let mut values = *values;
            values[free.unknown] += NUDGE * free.sigma;
            self.data.innovations(&values).filter(|there| there.len() == here.len())
        });
        let nudged: Vec<_> = nudged.collect::<Option<_>>()?;
        let zeros = DVector::zeros(size);
        let mut slopes =
            vec![Slope { gradient: zeros.clone(), curvature: Matrix::zeros(size, size) }; count];
        // The change of e in sigmas, and of ln s.
        let (mut errors, mut variances) = (zeros.clone(), zeros);
        for (k, &Innovation { row, error, variance }) in here.iter().enumerate() {
            if self.held_out.contains(&row) {
                continue;
            }
            let sigma = variance.sqrt();
            for (i, there) in nudged.iter().enumerate() {
                errors[i] = (there[k].error - error) / sigma / NUDGE;
                variances[i] = (there[k].variance / variance - 1.0) / NUDGE;
            }
            let (z, Slope { gradient, curvature }) = (error / sigma, &mut slopes[block(row)]);
            let weight = (FREEDOM + 1.0) / (FREEDOM + z * z);
            gradient.axpy(weight * z, &errors, 1.0);
            gradient.axpy((1.0 - weight * z * z) / 2.0, &variances, 1.0);
            curvature.syger(weight, &errors, &errors, 1.0);
            curvature.syger(0.5, &variances, &variances, 1.0);
        }
        slopes
            .iter_mut()
            .for_each(|slope| slope.curvature.fill_upper_triangle_with_lower_triangle());
        Some(slopes)
    }

    /// The slope of `blocks` and the prior together.
    fn total(&self, values: &Values, blocks: &[Slope]) -> Slope {
        let size = self.free.len();
        let prior =
            Slope { gradient: self.offsets(values), curvature: Matrix::identity(size, size) };
        blocks.iter().fold(prior, |sum, block| Slope {
            gradient: sum.gradient + &block.gradient,
            curvature: sum.curvature + &block.curvature,
        })
    }

    /// Improves `values` in at most this many steps, and returns them with their cost.
    pub(super) fn improve(&self, mut values: Values, most_steps: usize) -> Option<(Values, f64)> {
        let (mut cost, mut damping) = (self.cost(&values)?, 10.0);
        let mut last_gain = f64::MAX;
        for _ in 0..most_steps {
            let Slope { gradient, mut curvature } =
                self.total(&values, &self.slopes(&values, 1, |_| 0)?);
            for (i, Free { unknown, bounds, .. }) in self.free.iter().enumerate() {
                // One that presses on its bound stays there, and the others move without it.
                if values[*unknown] == if gradient[i] > 0.0 { bounds.start } else { bounds.end } {
                    curvature[(i, i)] *= 1e12;
                }
            }
            let attempt = |damping: f64| {
                let damped = &curvature
                    + Matrix::from_diagonal_element(gradient.len(), gradient.len(), damping);
                let (step, mut moved) = (damped.cholesky()?.solve(&gradient), values);
                for (Free { unknown, sigma, bounds, .. }, step) in self.free.iter().zip(&step) {
                    moved[*unknown] = (values[*unknown] - sigma * step.clamp(-0.5, 0.5))
                        .clamp(bounds.start, bounds.end);
                }
                self.cost(&moved).filter(|&lower| lower < cost).map(|lower| (moved, lower, damping))
            };
            let Some((moved, lower, used)) = (0..12).find_map(|i| attempt(damping * 8f64.powi(i)))
            else {
                break;
            };
            let gained = cost - lower;
            (values, cost, damping) = (moved, lower, (used / 4.0).max(0.1));
            if gained + std::mem::replace(&mut last_gain, gained) < CONVERGED {
                break;
            }
        }
        Some((values, cost))
    }

    /// Two covariances of the unknowns. The first is the Cramér-Rao bound, which holds if the model
    /// is right. The second needs no such faith: it is the jackknife, from how far the answer moves
    /// when each block is left out.
    pub(super) fn covariances(
        &self,
        values: &Values,
        count: usize,
        block: impl Fn(usize) -> usize,
    ) -> Option<[Matrix; 2]> {
        let blocks = self.slopes(values, count, block)?;
        let total = self.total(values, &blocks);
        let mean = blocks.iter().map(|block| &block.gradient).sum::<DVector<f64>>() / count as f64;
        let mut jackknife = Matrix::zeros(mean.len(), mean.len());
        for Slope { gradient, curvature } in &blocks {
            let shift = (&total.curvature - curvature).cholesky()?.solve(&(gradient - &mean));
            jackknife.ger(1.0 - 1.0 / count as f64, &shift, &shift, 1.0);
        }
        let in_own_units = |matrix: Matrix| {
            matrix.map_with_location(|i, j, x| x * self.free[i].sigma * self.free[j].sigma)
        };
        Some([total.curvature.cholesky()?.inverse(), jackknife].map(in_own_units))
    }
}
