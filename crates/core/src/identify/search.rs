//! Finds the likeliest values by Fisher scoring with Levenberg's damping, and their sigmas.
//!
//! The cost is Σ ½ ln s + ½(ν + 1) ln(1 + e²/(ν s)) over the innovations e with variance s, which
//! is Student's t, so that a knock or a glitch counts for little. Gradients are finite differences.

use std::ops::Range;

use nalgebra::DVector;

use super::{
    data::Data,
    model::{Unknown, Values},
    pass::{Innovation, Pass},
};
use crate::math::{Lanes, Matrix, Real, add_scaled};

/// ν.
const FREEDOM: f64 = 10.0;
/// The step of a finite difference, as a share of the prior's sigma.
const NUDGE: f64 = 1e-6;
/// Nudged values, and steps of several lengths, are tried this many at a time.
const LANES: usize = Lanes::LANES;
/// Those steps, each as its damping and its length.
const STEPS: [(f64, f64); LANES] = [
    (0.1, 2.0),
    (0.1, 1.0),
    (0.1, 0.4),
    (10.0, 1.0),
    (100.0, 1.5),
    (1e3, 1.0),
    (1e4, 1.0),
    (1e5, 0.5),
];
const GROUPS: usize = Unknown::COUNT / LANES + 1;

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

/// When a search ends: after this many steps, or when two together gain less than this in cost.
#[derive(Debug, Clone, Copy)]
pub(super) struct Effort {
    pub(super) steps: usize,
    pub(super) gain: f64,
}

/// Where a search ended.
#[derive(Debug, Clone, Copy)]
pub(super) struct Optimum {
    pub(super) values: Values,
    pub(super) cost: f64,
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

    /// The cost of each lane's values.
    fn costs(&self, tries: &[Values; LANES]) -> Option<Lanes> {
        let mut pass = Pass::<Lanes>::new(self.data, |lane| tries[lane]);
        let mut total = Lanes::from_fn(|lane| self.offsets(&tries[lane]).norm_squared());
        Lanes::in_lanes(
            #[inline(always)]
            || {
                for row in 0..self.data.points.len() {
                    pass.advance(row)?;
                    if self.held_out.contains(&row) {
                        continue;
                    }
                    // A product needs only one logarithm.
                    let [mut variances, mut tails] = [Lanes::from(1.0); 2];
                    for &Innovation { error, variance } in &pass.innovations {
                        variances = variances * variance;
                        tails = tails * (error * error / (variance * FREEDOM) + 1.0);
                    }
                    total += variances.logarithm() + tails.logarithm() * (FREEDOM + 1.0);
                }
                Some(total / 2.0)
            },
        )
    }

    pub(super) fn cost(&self, values: &Values) -> Option<f64> {
        Some(self.costs(&[*values; LANES])?.lane(0)).filter(|cost| cost.is_finite())
    }

    /// The slope that each of `count` blocks of the flight gives. `block` says which a row is in;
    /// past its end, that is the first.
    fn slopes(&self, values: &Values, count: usize, block: &[usize]) -> Option<Vec<Slope>> {
        // Lane i has unknown i nudged, and the lanes after those have none.
        let size = self.free.len();
        let nudged = |i: usize| {
            let mut values = *values;
            if let Some(free) = self.free.get(i) {
                values[free.unknown] += NUDGE * free.sigma;
            }
            values
        };
        let groups = size / LANES + 1;
        let pass = |group| Pass::<Lanes>::new(self.data, |lane| nudged(group * LANES + lane));
        let mut passes: Vec<_> = (0..groups).map(pass).collect();
        let zeros = [Lanes::from(0.0); GROUPS];
        // For each block, the curvature's rows and then the gradient.
        let mut sums = vec![vec![zeros; size + 1]; count];
        Lanes::in_lanes(
            #[inline(always)]
            || {
                // The change of e in sigmas, and of ln s.
                let (mut errors, mut variances) = (zeros, zeros);
                for row in 0..self.data.points.len() {
                    passes.iter_mut().try_for_each(|pass| pass.advance(row))?;
                    if self.held_out.contains(&row) {
                        continue;
                    }
                    let sums = &mut sums[block.get(row).copied().unwrap_or(0)];
                    for (sensor, here) in passes[groups - 1].innovations.iter().enumerate() {
                        let error = here.error.lane(LANES - 1);
                        let variance = here.variance.lane(LANES - 1);
                        let sigma = variance.sqrt();
                        for (group, pass) in passes.iter().enumerate() {
                            let there = pass.innovations[sensor];
                            errors[group] = (there.error - error) * (1.0 / (sigma * NUDGE));
                            variances[group] =
                                (there.variance - variance) * (1.0 / (variance * NUDGE));
                        }
                        let z = error / sigma;
                        let weight = (FREEDOM + 1.0) / (FREEDOM + z * z);
                        for (i, sum) in sums[..size].iter_mut().enumerate() {
                            let (group, lane) = (i / LANES, i % LANES);
                            let by_error = weight * errors[group].lane(lane);
                            let by_variance = 0.5 * variances[group].lane(lane);
                            for j in 0..group + 1 {
                                sum[j] += errors[j] * by_error + variances[j] * by_variance;
                            }
                        }
                        let by_variance = (1.0 - weight * z * z) / 2.0;
                        add_scaled(&mut sums[size], (weight * z).into(), &errors);
                        add_scaled(&mut sums[size], by_variance.into(), &variances);
                    }
                }
                Some(())
            },
        )?;
        let slope = |sums: &Vec<[Lanes; GROUPS]>| {
            let entry = |i: usize, j: usize| sums[i][j / LANES].lane(j % LANES);
            Slope {
                gradient: DVector::from_fn(size, |j, _| entry(size, j)),
                curvature: Matrix::from_fn(size, size, |i, j| entry(i.max(j), i.min(j))),
            }
        };
        Some(sums.iter().map(slope).collect())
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

    pub(super) fn improve(&self, values: Values, effort: Effort) -> Option<Optimum> {
        self.improve_until(values, effort, |_, _| false)
    }

    /// Also ends once `enough` says so of the values and their cost.
    pub(super) fn improve_until(
        &self,
        mut values: Values,
        effort: Effort,
        enough: impl Fn(&Values, f64) -> bool,
    ) -> Option<Optimum> {
        let (mut cost, mut last_gain) = (self.cost(&values)?, f64::MAX);
        for _ in 0..effort.steps {
            let Slope { gradient, mut curvature } =
                self.total(&values, &self.slopes(&values, 1, &[])?);
            for (i, Free { unknown, bounds, .. }) in self.free.iter().enumerate() {
                // One that presses on its bound stays there, and the others move without it.
                if values[*unknown] == if gradient[i] > 0.0 { bounds.start } else { bounds.end } {
                    curvature[(i, i)] *= 1e12;
                }
            }
            let step = |damping: f64, length: f64| {
                let damped =
                    &curvature + Matrix::identity(gradient.len(), gradient.len()) * damping;
                let mut moved = values;
                let Some(factor) = damped.cholesky() else { return moved };
                for (free, step) in self.free.iter().zip(&factor.solve(&gradient)) {
                    let Free { unknown, sigma, bounds, .. } = free;
                    moved[*unknown] = (values[*unknown] - sigma * (length * step).clamp(-0.5, 0.5))
                        .clamp(bounds.start, bounds.end);
                }
                moved
            };
            let attempt = |caution: f64| {
                let tries = STEPS.map(|(damping, length)| step(caution * damping, length));
                let costs = self.costs(&tries)?;
                let lower = (0..LANES).map(|i| (tries[i], costs.lane(i))).filter(|x| x.1 < cost);
                lower.min_by(|a, b| a.1.total_cmp(&b.1))
            };
            let Some((moved, lower)) = [1.0, 1e5].into_iter().find_map(attempt) else { break };
            let gained = cost - lower;
            (values, cost) = (moved, lower);
            if gained + std::mem::replace(&mut last_gain, gained) < effort.gain
                || enough(&values, cost)
            {
                break;
            }
        }
        Some(Optimum { values, cost })
    }

    /// Two covariances of the unknowns. The first is the Cramér-Rao bound, which holds if the model
    /// is right. The second needs no such faith: it is the jackknife, from how far the answer moves
    /// when each block is left out. Like the correction of Morelli and Klein (1997), that allows for
    /// coloured residuals, and it also allows for air that changes.
    pub(super) fn covariances(
        &self,
        values: &Values,
        count: usize,
        block: &[usize],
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
