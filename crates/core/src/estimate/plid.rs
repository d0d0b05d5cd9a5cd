//! Pseudo-linear identification: states and coefficients in one linear filter (Kemp 1987).
//!
//! In observable form, x ← J x + a y + b u and y = xₙ + bₙ u, where J shifts the state down one.
//! With the measured y in the first equation, it is linear in (x, a, b) (eq. 2.14). Without noise
//! the fit is exact after 3n samples.
//!
//! The measured y carries its noise v into that equation, which biases the fit. The correction
//! adds the missing term −a v, with v taken as y less the filtered output (section 2.3).
//! Block fading multiplies the coefficients' covariance alone, so that they can change (eq. 4.3).

use super::{
    Estimate, EstimatorParameters, Hold, Method, Observation,
    bank::GUST_BANDWIDTH,
    calibrated::{Healthy, Refit},
    noise::{LONE_GUST, Process},
    transfer::Transfer,
};
use crate::{
    Invalid,
    math::{
        Matrix, dot,
        kalman::{Filter, Kalman},
        row_dot,
        transfer::names,
        ud::Ud,
    },
    model::Vehicle,
    parameter::Positive,
    parameters,
};

parameters! {
    /// Pseudo-linear identification.
    pub struct PlidParameters {
        /// The block fading factor, 1 or more. At 1 the coefficients are taken to be constant.
        fade: Positive = Positive::of(1.02),
        /// Whether to correct the bias from measurement noise.
        correct_bias: bool = true,
        /// Whether to keep the covariance as U D Uᵀ. The plain form can fail without noise.
        factored: bool = true,
    }
}

/// Without noise the covariance shrinks for ever and only its shape matters. Below this standard
/// deviation it is scaled up by the inverse square root, long before it could underflow.
const TINY: f64 = 1e-40;
/// An innovation below this share of the output is rounding error.
const ROUNDING: f64 = 1e-11;

pub(super) struct Plid {
    given: PlidParameters,
    transfer: Transfer,
    filter: Box<dyn Filter>,
    /// The variance of the process noise on each state.
    process_noise: f64,
    /// Rough air, as white noise on the surface. Its level is learned.
    air: Option<Process<f64>>,
    dt: f64,
    jacobian: Matrix,
    /// H.
    readout: Vec<f64>,
    next: Vec<f64>,
    /// The last output, as measured and as filtered. `None` after a gap.
    last: Option<(f64, f64)>,
}

impl Plid {
    pub(super) fn new(vehicle: &Vehicle, given: &EstimatorParameters) -> Result<Self, Invalid> {
        if given.plid.fade.get() < 1.0 {
            let problem = format!("is {}; give 1 or more", given.plid.fade.get());
            return Err(Invalid::new("plid.fade", problem));
        }
        let transfer = Transfer::new(vehicle, given, |order| (order, 0))?;
        let (n, size) = (transfer.order, transfer.size());
        let mut plid = Self {
            given: given.plid.clone(),
            transfer,
            filter: match given.plid.factored {
                true => Box::new(Ud::new(size)),
                false => Box::new(Kalman::new(n, size - n)),
            },
            process_noise: vehicle.process_variances().into_iter().fold(0.0, f64::max),
            air: None,
            dt: vehicle.dt,
            jacobian: Matrix::zeros(n, size),
            readout: vec![0.0; size],
            next: vec![0.0; n],
            last: None,
        };
        plid.readout[n - 1] = 1.0;
        plid.restart();
        Ok(plid)
    }

    fn predict(&mut self, (measured, filtered): (f64, f64), u: f64) {
        let (n, filter) = (self.transfer.order, &mut *self.filter);
        let corrected = self.given.correct_bias && self.transfer.noise > 0.0 || measured.is_nan();
        self.jacobian.fill(0.0);
        for i in 0..n {
            if i > 0 {
                self.jacobian[(i, i - 1)] = 1.0;
            }
            self.jacobian[(i, n + i)] = if corrected { filtered } else { measured };
            self.jacobian[(i, 2 * n + i)] = u;
            self.next[i] = row_dot(&self.jacobian, i, filter.state());
        }
        let output_variance = if corrected { filter.variance_along(&self.readout) } else { 0.0 };
        for i in (0..n).filter(|_| corrected) {
            let a = filter.state()[n + i];
            self.jacobian.row_mut(i).iter_mut().zip(&self.readout).for_each(|(f, h)| *f += a * h);
        }
        filter.state()[..n].copy_from_slice(&self.next);
        filter.predict_covariance(&self.jacobian);
        for i in 0..n {
            // The second term is the product of the errors in aᵢ and in the filtered output.
            let variance = self.process_noise + filter.variance(n + i) * output_variance;
            self.transfer.add_noise(filter, i, variance);
        }
        if let Some(air) = &self.air {
            // As strong as a gust of that level is at low frequencies.
            let variance = air.level / (GUST_BANDWIDTH * GUST_BANDWIDTH * self.dt);
            filter.add_noise_along(self.transfer.numerator(), variance);
        }
        self.transfer.fade(filter, self.given.fade.get());
        if (0..self.readout.len()).all(|i| filter.sigma(i) < TINY) {
            (0..self.readout.len()).for_each(|i| filter.scale(i, TINY.sqrt().recip()));
        }
    }
}

impl Refit for Plid {
    fn expect_rough_air(&mut self, _: &Healthy) {
        self.air = Some(Process::new(self.transfer.order - 1, LONE_GUST, self.dt));
    }

    fn refit(&mut self, healthy: &Healthy) {
        self.transfer.refit(&mut *self.filter, healthy);
        self.transfer.noise = healthy.variances()[self.transfer.output];
    }
}

impl Method for Plid {
    fn update(&mut self, observation: &Observation, estimate: &mut Estimate) -> Result<(), Hold> {
        observation.outside_gap()?;
        let (n, (y, held, felt)) = (self.transfer.order, self.transfer.signals(observation));
        if let Some(last) = self.last {
            self.predict(last, held);
        }
        if self.transfer.feedthrough {
            self.readout[3 * n] = felt;
        }
        let filter = &mut *self.filter;
        if y.is_finite() {
            let innovation = y - dot(&self.readout, filter.state());
            let innovation = if innovation.abs() > ROUNDING * y.abs() { innovation } else { 0.0 };
            self.air.iter_mut().for_each(|air| air.before(filter));
            filter.correct(&self.readout, innovation, self.transfer.noise)?;
            self.air.iter_mut().for_each(|air| air.after(filter));
        }
        self.last = Some((y, dot(&self.readout, filter.state())));
        self.transfer.report(filter, estimate);
        for (i, at) in (self.transfer.count()..).take(n).enumerate() {
            (estimate.parameters[at], estimate.parameter_sigmas[at]) =
                (filter.state()[i], filter.sigma(i));
        }
        Ok(())
    }

    fn skip(&mut self) {
        self.last = None;
        (0..self.transfer.order).for_each(|i| self.transfer.loosen(&mut *self.filter, i));
    }

    fn restart(&mut self) {
        self.last = None;
        self.air.iter_mut().for_each(Process::restart);
        self.transfer.start(&mut *self.filter);
    }

    fn parameter_names(&self) -> Vec<String> {
        self.transfer.names().chain(names('x', self.transfer.order)).collect()
    }
}
