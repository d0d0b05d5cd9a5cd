//! The controller's own view of the state, so that it can fly with no estimator at all.
//!
//! A state that has a sensor is its reading. One that has none, or whose reading is missing,
//! comes from a Kalman filter on the nominal model with the loop gains in use.

use crate::{
    math::{
        Matrix, add_scaled,
        kalman::{Filter, Kalman},
        row_dot,
    },
    model::{Scheduled, Surfaces, Vehicle},
};

/// The model's error, as noise on each surface, rad. It is large against a gyro's noise, so the
/// filter stays close to the sensors when the aircraft is not what the model says.
const SURFACE_DOUBT: f64 = 0.02;

#[derive(Debug, Clone)]
pub(super) struct Observer {
    kalman: Kalman,
    phi: Matrix,
    model: Scheduled,
    process_variances: Vec<f64>,
    measurement_variances: Vec<f64>,
    /// For each state, the output that reads it.
    sensors: Vec<Option<usize>>,
    tracked_outputs: Vec<usize>,
    /// x, then K δ.
    signals: Vec<f64>,
    state: Vec<f64>,
    tracked: Vec<f64>,
}

impl Observer {
    pub(super) fn new(vehicle: &Vehicle) -> Self {
        let aircraft = &vehicle.aircraft;
        let (n, m) = aircraft.size();

        Self {
            kalman: Kalman::new(n, 0),
            phi: Matrix::zeros(n, n),
            model: Scheduled::new(vehicle),
            process_variances: vehicle.process_variances(),
            measurement_variances: vehicle.measurement_variances(),
            sensors: (0..n).map(|state| aircraft.sensor_of(state)).collect(),
            tracked_outputs: aircraft.tracked.clone(),
            signals: vec![0.0; n + m],
            state: vec![0.0; n],
            tracked: vec![0.0; m],
        }
    }

    /// `gain` has dynamic pressure in it. `speed` is the airspeed as a multiple of the model's.
    pub(super) fn update(
        &mut self,
        outputs: &[f64],
        surfaces: &Surfaces,
        gain: &[f64],
        speed: f64,
    ) {
        self.model.set_speed(speed);
        let (n, step, readout) = (self.state.len(), &self.model.step, &self.model.readout);
        self.phi.copy_from(&step.columns(0, n));
        let reading = |output: usize| outputs.get(output).copied().filter(|y| y.is_finite());
        self.kalman.predict(&self.phi);
        for (j, gain) in gain.iter().map(|gain| gain / (speed * speed)).enumerate() {
            let column = step.column(n + j);
            add_scaled(&mut self.kalman.x, gain * surfaces.mean[j], column.as_slice());
            self.kalman.add_noise_along(column.as_slice(), SURFACE_DOUBT * SURFACE_DOUBT);
            self.signals[n + j] = gain * surfaces.end[j];
        }
        for (i, &variance) in self.process_variances.iter().enumerate() {
            self.kalman.add_noise(i, variance);
        }
        self.signals[..n].fill(0.0);
        for (i, &variance) in self.measurement_variances.iter().enumerate() {
            let Some(y) = reading(i) else { continue };
            self.state.iter_mut().zip(&readout.row(i)).for_each(|(c, &entry)| *c = entry);
            if self
                .kalman
                .update(&self.state, y - row_dot(readout, i, &self.signals), variance)
                .is_err()
            {
                (0..self.state.len()).for_each(|state| self.kalman.reset(state, 0.0, 1.0));
            }
        }
        for (i, state) in self.state.iter_mut().enumerate() {
            *state = self.sensors[i].and_then(reading).unwrap_or(self.kalman.x[i]);
        }
        self.signals[..n].copy_from_slice(&self.state);
        for (tracked, &i) in self.tracked.iter_mut().zip(&self.tracked_outputs) {
            *tracked = reading(i).unwrap_or_else(|| row_dot(readout, i, &self.signals));
        }
    }

    pub(super) fn forget(&mut self) {
        (0..self.state.len()).for_each(|state| self.kalman.reset(state, 0.0, 1.0));
    }

    pub(super) fn state(&self) -> &[f64] {
        &self.state
    }

    /// The tracked outputs.
    pub(super) fn tracked(&self) -> &[f64] {
        &self.tracked
    }
}
