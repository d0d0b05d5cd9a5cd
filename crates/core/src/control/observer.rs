//! The controller's own view of the state, so that it can fly with no estimator at all.
//!
//! A state that has a sensor is its reading. One that has none, or whose reading is missing,
//! comes from a Kalman filter on the nominal model with the loop gains in use.

use crate::{
    math::{
        Matrix, add_scaled, dot,
        kalman::{Filter, Kalman},
        row_dot,
    },
    model::{Surfaces, Vehicle},
};

/// The model's error, as noise on each surface, rad. It is large against a gyro's noise, so the
/// filter stays close to the sensors when the aircraft is not what the model says.
const SURFACE_DOUBT: f64 = 0.02;

#[derive(Debug, Clone)]
pub(super) struct Observer {
    kalman: Kalman,
    phi: Matrix,
    gamma: Matrix,
    /// Cᵀ.
    readout: Matrix,
    d: Matrix,
    process_variances: Vec<f64>,
    measurement_variances: Vec<f64>,
    /// For each state, the output that reads it.
    sensors: Vec<Option<usize>>,
    tracked_outputs: Vec<usize>,
    /// K δ.
    effective: Vec<f64>,
    state: Vec<f64>,
    tracked: Vec<f64>,
}

impl Observer {
    pub(super) fn new(vehicle: &Vehicle) -> Self {
        let aircraft = &vehicle.aircraft;
        let (n, m) = aircraft.size();
        let (phi, gamma) = aircraft.sampled(vehicle.dt);
        Self {
            kalman: Kalman::new(n, 0),
            phi,
            gamma,
            readout: aircraft.c.transpose(),
            d: aircraft.d.clone(),
            process_variances: vehicle.process_variances(),
            measurement_variances: vehicle.measurement_variances(),
            sensors: (0..n).map(|state| aircraft.sensor_of(state)).collect(),
            tracked_outputs: aircraft.tracked.clone(),
            effective: vec![0.0; m],
            state: vec![0.0; n],
            tracked: vec![0.0; m],
        }
    }

    pub(super) fn update(&mut self, outputs: &[f64], surfaces: &Surfaces, gain: &[f64]) {
        let reading = |output: usize| outputs.get(output).copied().filter(|y| y.is_finite());
        self.kalman.predict(&self.phi);
        for (j, column) in self.gamma.column_iter().enumerate() {
            add_scaled(&mut self.kalman.x, gain[j] * surfaces.mean[j], column.as_slice());
            self.kalman.add_noise_along(column.as_slice(), SURFACE_DOUBT * SURFACE_DOUBT);
            self.effective[j] = gain[j] * surfaces.end[j];
        }
        for (i, &variance) in self.process_variances.iter().enumerate() {
            self.kalman.add_noise(i, variance);
        }
        for (i, c) in self.readout.column_iter().enumerate() {
            let Some(y) = reading(i) else { continue };
            let y = y - row_dot(&self.d, i, &self.effective);
            if self.kalman.update(c.as_slice(), y, self.measurement_variances[i]).is_err() {
                (0..self.state.len()).for_each(|state| self.kalman.reset(state, 0.0, 1.0));
            }
        }
        for (i, state) in self.state.iter_mut().enumerate() {
            *state = self.sensors[i].and_then(reading).unwrap_or(self.kalman.x[i]);
        }
        for (tracked, &i) in self.tracked.iter_mut().zip(&self.tracked_outputs) {
            let modelled = || {
                dot(self.readout.column(i).as_slice(), &self.state)
                    + row_dot(&self.d, i, &self.effective)
            };
            *tracked = reading(i).unwrap_or_else(modelled);
        }
    }

    pub(super) fn state(&self) -> &[f64] {
        &self.state
    }

    /// The tracked outputs.
    pub(super) fn tracked(&self) -> &[f64] {
        &self.tracked
    }
}
