//! Tests whether the model fits (Ljung 1999, section 16.6).
//!
//! If it does, nothing in the past predicts the gyro's innovations, in a closed loop as in an open
//! one. They are regressed on the input's past, and on their own, each through a bank of lags.

use nalgebra::{SMatrix, SVector};

use super::{data::Data, model::Values, pass::Pass};

/// The lags' time constants, s: from a servo's to the slowest that is the airframe's.
const MEMORIES: [f64; LAGS] = [0.03, 0.06, 0.12, 0.25, 0.5, 1.0, 2.0];
const LAGS: usize = 7;
/// An innovation counts for at most this many sigmas, so that one knock fails no model.
const LARGEST: f64 = 4.0;

#[derive(Debug, Clone, Copy)]
pub(super) struct Residuals {
    /// χ² for each degree of freedom, on the input's past. It is about 1 for a model that fits, and
    /// more if the input does something that the model lacks.
    pub(super) misfit: f64,
    /// The share of the innovations' variance that their own past explains, less what chance would.
    pub(super) colour: f64,
}

#[derive(Default)]
struct Regression {
    past: SVector<f64, LAGS>,
    normal: SMatrix<f64, LAGS, LAGS>,
    right: SVector<f64, LAGS>,
}

impl Regression {
    fn explain(&mut self, innovation: f64) {
        self.normal.ger(1.0, &self.past, &self.past, 1.0);
        self.right += self.past * innovation;
    }

    /// The sum of squares that is explained.
    fn explained(&self) -> Option<f64> {
        // In a slow log the quickest lags are all alike.
        let normal = self.normal + SMatrix::identity() * (1e-9 * self.normal.trace());
        Some(self.right.dot(&normal.cholesky()?.solve(&self.right)))
    }
}

impl Residuals {
    pub(super) fn new(data: &Data, values: &Values) -> Option<Self> {
        let kept = SVector::from(MEMORIES.map(|memory| libm::exp(-data.flight.dt / memory)));
        // An input that is logged slowly is drawn between its samples, and so knows a little of the
        // future. So does one that answers readings which the filter has skipped.
        let logged = (data.flight.input_dt / data.flight.dt).round().max(1.0) as usize;
        let back = (logged - 1) + (data.stride - 1);
        let mut pass = Pass::<f64>::new(data, |_| *values);
        let [mut on_input, mut on_itself] = [(); 2].map(|()| Regression::default());
        let (mut squares, mut count) = (0.0, 0.0);
        for (k, point) in data.points.iter().enumerate() {
            pass.advance(k)?;
            let input = |back| data.points[k.saturating_sub(back).max(point.start)].input;
            let change = input(back) - input(back + 1);
            on_input.past = on_input.past.component_mul(&kept).add_scalar(change);
            on_itself.past.component_mul_assign(&kept);
            if let Some(gyro) = pass.innovations.first().filter(|_| point.readings[0].is_finite()) {
                let z = (gyro.error / gyro.variance.sqrt()).clamp(-LARGEST, LARGEST);
                on_input.explain(z);
                on_itself.explain(z);
                on_itself.past.add_scalar_mut(z);
                (squares, count) = (squares + z * z, count + 1.0);
            }
        }
        let chance = LAGS as f64 / count;
        Some(Self {
            misfit: on_input.explained()? / squares / chance,
            colour: on_itself.explained()? / squares - chance,
        })
    }
}
