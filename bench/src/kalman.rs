//! One Kalman step, ours beside the `adskalman` crate's, on the same models and measurements.
//!
//! Both models have `N` measured states, followed by constant parameters that multiply a signal:
//! Huang's loop gain, and Bruce's ten derivatives.

use adskalman::{
    CovarianceUpdateMethod, KalmanFilterNoControl, ObservationModel, StateAndCovariance,
    TransitionModelLinearNoControl,
};
use nalgebra::{Const, DimMin, SMatrix, SVector};
use regain_nodes::node::Plant;
use serde_json::{Value, json};

use crate::{
    math::{
        Matrix,
        discretise::discretise,
        kalman::{Kalman, pairs},
        noise::{Noise, Stream},
    },
    timing::seconds,
};

/// Few enough that each step's matrices stay in the processor's cache.
const STEPS: usize = 100;
const PROCESS_VARIANCE: f64 = 1e-6;
const SENSOR_VARIANCE: f64 = 1e-4;

struct Transition<const S: usize>([SMatrix<f64, S, S>; 3]);

impl<const S: usize> TransitionModelLinearNoControl<f64, Const<S>> for Transition<S> {
    fn F(&self) -> &SMatrix<f64, S, S> {
        &self.0[0]
    }

    fn FT(&self) -> &SMatrix<f64, S, S> {
        &self.0[1]
    }

    fn Q(&self) -> &SMatrix<f64, S, S> {
        &self.0[2]
    }
}

struct Sensors<const S: usize, const N: usize> {
    h: SMatrix<f64, N, S>,
    transposed: SMatrix<f64, S, N>,
    r: SMatrix<f64, N, N>,
}

impl<const S: usize, const N: usize> ObservationModel<f64, Const<S>, Const<N>> for Sensors<S, N>
where
    Const<N>: DimMin<Const<N>, Output = Const<N>>,
{
    fn H(&self) -> &SMatrix<f64, N, S> {
        &self.h
    }

    fn HT(&self) -> &SMatrix<f64, S, N> {
        &self.transposed
    }

    fn R(&self) -> &SMatrix<f64, N, N> {
        &self.r
    }
}

pub(crate) fn run() -> Value {
    json!([compare::<3, 2>("f16"), compare::<14, 4>("bruce-c182")])
}

/// The Jacobian and the measurements of each step.
fn steps<const S: usize, const N: usize>(scenario: &str) -> Vec<(Matrix, SVector<f64, N>)> {
    let aircraft =
        regain_studies::scenario(scenario, "").config::<Plant>().unwrap().shared.aircraft;
    let a = Matrix::from_row_slice(N, N, &aircraft.a);
    let (phi, psi) = discretise(&a, &Matrix::identity(N, N), 0.01);
    let mut noise = Noise::new(1, Stream::Sensors);
    let step = |_| {
        let mut jacobian = phi.clone().resize_horizontally(S, 0.0);
        (N..S).for_each(|at| {
            jacobian.set_column(at, &(psi.column(1 + at % (N - 1)) * noise.normal()))
        });
        (jacobian, SVector::from_fn(|_, _| 0.01 * noise.normal()))
    };
    (0..STEPS).map(step).collect()
}

fn compare<const S: usize, const N: usize>(scenario: &str) -> Value
where
    Const<N>: DimMin<Const<N>, Output = Const<N>>,
{
    let steps = steps::<S, N>(scenario);
    let h = SMatrix::<f64, N, S>::identity();
    let sensors =
        Sensors { h, transposed: h.transpose(), r: SMatrix::identity() * SENSOR_VARIANCE };

    let start_ours = || {
        let mut filter = Kalman::new(N, S - N);
        (0..S).for_each(|i| filter.reset(i, 0.0, 1.0));
        filter
    };
    let ours = |filter: &mut Kalman| {
        for (jacobian, z) in &steps {
            filter.predict(jacobian);
            (0..N).for_each(|i| filter.add_noise(i, PROCESS_VARIANCE));
            for (h, &z) in sensors.transposed.as_slice().chunks_exact(S).zip(z) {
                filter.update(h, z, SENSOR_VARIANCE).unwrap();
            }
        }
    };

    let transition = |(jacobian, _): &(Matrix, _)| {
        let mut f = SMatrix::<f64, S, S>::identity();
        f.rows_mut(0, N).copy_from(jacobian);
        Transition([f, f.transpose(), h.transpose() * h * PROCESS_VARIANCE])
    };
    let transitions: Vec<_> = steps.iter().map(transition).collect();
    let start_theirs =
        || StateAndCovariance::<f64, Const<S>>::new(SVector::zeros(), SMatrix::identity());
    let theirs = |belief: &mut StateAndCovariance<f64, Const<S>>| {
        for (transition, (_, z)) in transitions.iter().zip(&steps) {
            // The quickest of its three ways to update the covariance.
            let method = CovarianceUpdateMethod::OptimalKalman;
            let filter = KalmanFilterNoControl::new(transition, &sensors);
            *belief = filter.step_with_options(belief, z, method).unwrap();
        }
    };

    let (mut filter, mut belief) = (start_ours(), start_theirs());
    ours(&mut filter);
    theirs(&mut belief);
    let lower = |p: &dyn Fn((usize, usize)) -> f64| pairs(0..S).map(p).collect::<Vec<_>>();
    let their_covariance = lower(&|place| belief.covariance()[place]);
    json!({
        "states": S,
        "ours": {
            "numbers": ([filter.x.clone(), lower(&|place| filter.p[place])].concat()),
            "seconds": seconds(start_ours, ours) / STEPS as f64,
        },
        "theirs": {
            "numbers": ([belief.state().as_slice(), &their_covariance].concat()),
            "seconds": seconds(start_theirs, theirs) / STEPS as f64,
        },
    })
}
