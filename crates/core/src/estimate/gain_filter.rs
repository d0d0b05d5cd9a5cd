//! Estimates the state and the loop gains together (Huang 2001, Theorem 1).
//!
//! With xₖ₊₁ = Φ xₖ + Γ diag(uₖ) K and K constant, the model is linear in (x, K). The theorem is
//! then the ordinary Kalman filter on that pair (eqs. 48-49), and its variance is exact for as
//! long as Φ and Γ are. It assumes that they are: any error in them is read as a change of K.

use super::{
    Estimate, EstimatorParameters, bank::GUST_BANDWIDTH, calibrated::Healthy, noise::Process,
};
use crate::{
    Invalid,
    math::{
        Matrix, beside,
        kalman::{Diverged, Filter, Kalman},
        stretch::Stretch,
    },
    model::{Surfaces, Vehicle},
    parameter::Form,
};

/// All that the filter needs of one sample.
#[derive(Debug, Clone)]
pub(super) struct Record {
    /// The surfaces over the interval before the sample.
    held: Vec<f64>,
    /// The surfaces at the sample.
    surface: Vec<f64>,
    outputs: Vec<f64>,
}

#[derive(Debug, Clone)]
pub(super) struct GainFilter {
    pub(super) kalman: Kalman,
    form: Form,
    gamma: Matrix,
    /// [Φ, Γ diag(u)].
    jacobian: Matrix,
    /// [C D], transposed so that each output's row is contiguous.
    readout: Matrix,
    gradient: Vec<f64>,
    process_variances: Vec<f64>,
    /// The noises whose levels are learned.
    pub(super) air: Vec<Process<f64>>,
    dt: f64,
    measurement_variances: Vec<f64>,
    /// Mean and standard deviation of each state, then of each gain.
    prior: Vec<(f64, f64)>,
}

impl GainFilter {
    pub(super) fn new(vehicle: &Vehicle, given: &EstimatorParameters) -> Result<Self, Invalid> {
        let aircraft = &vehicle.aircraft;
        let (n, m) = aircraft.size();
        let (phi, gamma) = aircraft.sampled(vehicle.dt);
        let gains = vec![(given.prior.gain.get(), given.prior.gain_sigma.get()); m];
        let mut filter = Self {
            kalman: Kalman::new(n, m),
            form: given.form,
            jacobian: beside(&phi, &gamma),
            gamma,
            readout: beside(&aircraft.c, &aircraft.d).transpose(),
            gradient: vec![0.0; n + m],
            process_variances: vehicle.process_variances(),
            air: Vec::new(),
            dt: vehicle.dt,
            measurement_variances: vehicle.measurement_variances(),
            prior: [given.prior.of_states(aircraft)?, gains].concat(),
        };
        filter.forget_gains();
        Ok(filter)
    }

    pub(super) fn refit(&mut self, healthy: &Healthy) {
        let (n, m) = self.gamma.shape();
        self.jacobian.copy_from(&healthy.step);
        self.gamma.copy_from(&healthy.step.columns(n, m));
        healthy.readout.transpose_to(&mut self.readout);
        self.measurement_variances.copy_from_slice(healthy.variances());
        self.heed_air();
    }

    /// Sets each gust's noise from its level, and its prior to the spread that this sustains.
    fn heed_air(&mut self) {
        for air in &self.air {
            self.process_variances[air.at] = air.level * self.dt;
            self.prior[air.at].1 = (air.level / (2.0 * GUST_BANDWIDTH)).sqrt();
        }
    }

    pub(super) fn blank_record(&self) -> Record {
        let zeros = vec![0.0; self.gamma.ncols()];
        Record { held: zeros.clone(), surface: zeros, outputs: vec![0.0; self.readout.ncols()] }
    }

    pub(super) fn fill(&self, record: &mut Record, outputs: &[f64], surfaces: &Surfaces) {
        record.held.copy_from_slice(match self.form {
            Form::Published => &surfaces.start,
            Form::Corrected => &surfaces.mean,
        });
        record.surface.copy_from_slice(&surfaces.end);
        record.outputs.fill(f64::NAN);
        record.outputs.iter_mut().zip(outputs).for_each(|(slot, &output)| *slot = output);
    }

    pub(super) fn forget_gains(&mut self) {
        for (i, &(mean, sigma)) in self.prior.iter().enumerate().skip(self.gamma.nrows()) {
            self.kalman.reset(i, mean, sigma);
        }
    }

    /// Starts the state afresh at `record`. As published, that sample's measurement goes unused.
    pub(super) fn begin(&mut self, record: &Record) -> Result<(), Diverged> {
        for (i, &(mean, sigma)) in self.prior.iter().enumerate().take(self.gamma.nrows()) {
            self.kalman.reset(i, mean, sigma);
        }
        if self.form == Form::Corrected { self.measure(record) } else { Ok(()) }
    }

    /// Moves on to `record`, the sample after the last.
    pub(super) fn step(&mut self, record: &Record) -> Result<(), Diverged> {
        self.predict(record);
        self.measure(record)
    }

    /// The first half of a step.
    pub(super) fn predict(&mut self, record: &Record) {
        self.set_jacobian(record);
        self.kalman.predict(&self.jacobian);
        for (i, &variance) in self.process_variances.iter().enumerate() {
            self.kalman.add_noise(i, variance);
        }
    }

    /// The second half.
    pub(super) fn measure(&mut self, record: &Record) -> Result<(), Diverged> {
        for (i, &output) in record.outputs.iter().enumerate() {
            self.set_gradient(i, record);
            self.kalman.update(&self.gradient, output, self.measurement_variances[i])?;
        }
        Ok(())
    }

    /// The same for the newest sample, whose innovations also tell how rough the air is.
    pub(super) fn measure_newest(&mut self, record: &Record) -> Result<(), Diverged> {
        self.air.iter_mut().for_each(|air| air.before(&mut self.kalman));
        self.measure(record)?;
        self.air.iter_mut().for_each(|air| air.after(&mut self.kalman));
        self.heed_air();
        Ok(())
    }

    /// What measuring `record` and then predicting `next` would do to any filter.
    pub(super) fn stretch<const D: usize>(&mut self, record: &Record, next: &Record) -> Stretch<D> {
        let mut stretch = Stretch::<D>::default();
        for (i, &output) in record.outputs.iter().enumerate() {
            self.set_gradient(i, record);
            stretch.measure(&self.gradient, output, self.measurement_variances[i]);
        }
        self.set_jacobian(next);
        stretch.a.view_mut((0, 0), self.jacobian.shape()).copy_from(&self.jacobian);
        for (i, &variance) in self.process_variances.iter().enumerate() {
            stretch.c[(i, i)] = variance;
        }
        stretch
    }

    fn set_jacobian(&mut self, record: &Record) {
        let n = self.gamma.nrows();
        for (j, &held) in record.held.iter().enumerate() {
            self.jacobian.column_mut(n + j).axpy(held, &self.gamma.column(j), 0.0);
        }
    }

    fn set_gradient(&mut self, output: usize, record: &Record) {
        self.gradient.copy_from_slice(self.readout.column(output).as_slice());
        let direct = &mut self.gradient[self.gamma.nrows()..];
        direct.iter_mut().zip(&record.surface).for_each(|(d, at)| *d *= at);
    }

    pub(super) fn report(&self, estimate: &mut Estimate) {
        let (state, gain) = self.kalman.x.split_at(self.gamma.nrows());
        estimate.state.copy_from_slice(state);
        estimate.gain.copy_from_slice(gain);
        for (j, sigma) in estimate.gain_sigma.iter_mut().enumerate() {
            *sigma = self.kalman.sigma(state.len() + j);
        }
    }
}
