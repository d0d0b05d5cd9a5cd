//! Weighted least squares within bounds, by an active set (Härkegård 2002).
//!
//! Minimises |A x − b|² + ε |x|² with lower ≤ x ≤ upper. The caller puts the weights into A and b.
//! Each step lowers the cost and stays within the bounds, so one that is cut short is still of use.

use nalgebra::{SMatrix, SVector};

/// A problem of six unknowns seldom takes more than seven.
const MOST_STEPS: usize = 30;

/// Three equations in `N` unknowns.
#[derive(Debug, Clone)]
pub(crate) struct Bounded<const N: usize> {
    pub(crate) a: SMatrix<f64, 3, N>,
    pub(crate) b: SVector<f64, 3>,
    pub(crate) lower: SVector<f64, N>,
    pub(crate) upper: SVector<f64, N>,
    /// ε. It must be above 0, and chooses among answers that are otherwise as good.
    pub(crate) effort: f64,
}

impl<const N: usize> Bounded<N> {
    pub(crate) fn solve(&self) -> SVector<f64, N> {
        let hessian = self.a.transpose() * self.a + SMatrix::identity() * self.effort;
        let linear = self.a.transpose() * self.b;
        let mut x = SVector::<f64, N>::zeros().sup(&self.lower).inf(&self.upper);
        // The working set: −1 or 1 for an unknown that is held at its lower or upper bound.
        let mut held = [0.0; N];
        for _ in 0..MOST_STEPS {
            let (mut reduced, mut descent) = (hessian, linear - hessian * x);
            for j in (0..N).filter(|&j| held[j] != 0.0) {
                reduced.row_mut(j).fill(0.0);
                reduced.column_mut(j).fill(0.0);
                (reduced[(j, j)], descent[j]) = (1.0, 0.0);
            }
            let Some(step) = reduced.cholesky().map(|factor| factor.solve(&descent)) else { break };
            let room = |j: usize| {
                (if step[j] > 0.0 { self.upper[j] } else { self.lower[j] } - x[j]) / step[j]
            };
            let blocked = (0..N)
                .filter(|&j| step[j] != 0.0 && room(j) < 1.0)
                .min_by(|&i, &j| room(i).total_cmp(&room(j)));
            if let Some(j) = blocked {
                x += step * room(j);
                held[j] = step[j].signum();
                continue;
            }
            x += step;
            // A negative Lagrange multiplier marks a bound that is better let go.
            let descent = linear - hessian * x;
            let multiplier = |j: usize| held[j] * descent[j];
            let loose = (0..N).filter(|&j| multiplier(j) < 0.0 && self.lower[j] < self.upper[j]);
            match loose.min_by(|&i, &j| multiplier(i).total_cmp(&multiplier(j))) {
                Some(j) => held[j] = 0.0,
                None => break,
            }
        }
        x.sup(&self.lower).inf(&self.upper)
    }
}

#[cfg(test)]
mod tests {
    use super::*;
    use crate::math::noise::{Noise, Stream};

    #[test]
    fn its_answer_meets_the_conditions_of_karush_kuhn_and_tucker() {
        let mut noise = Noise::new(1, Stream::Design);
        for _ in 0..2000 {
            let lower = SVector::<f64, 6>::from_fn(|_, _| noise.normal() - 0.5);
            let problem = Bounded::<6> {
                a: SMatrix::from_fn(|i, _| noise.normal() * [1.0, 0.1, 0.03][i]),
                b: SVector::from_fn(|_, _| noise.normal()),
                upper: lower.map(|least| least + noise.normal().max(0.0) * 2.0),
                lower,
                effort: 1e-6,
            };
            let x = problem.solve();
            let slope = problem.a.transpose() * (problem.a * x - problem.b) + x * problem.effort;
            let downhill = (x - slope).sup(&problem.lower).inf(&problem.upper);
            assert!((downhill - x).amax() < 1e-10, "{problem:?}");
        }
    }
}
