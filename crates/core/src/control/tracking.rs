//! The P and PI tracking laws (Huang 2001, chapter 5), adapted by the loop gain.
//!
//! u = K⁻¹ (Kr r + Kx x + Kz z + Kδ K δ), with ż = r − y. The aircraft feels K δ, so with the right
//! K this is the healthy loop exactly. As published the last term is Kδ δ, and it is not.
//!
//! Anti-windup: while a surface is at a position or rate limit, the integrators stop if they
//! would push it further the same way.

use super::{ControllerParameters, Gains, Law, Situation, cancel::Canceller};
use crate::{
    Invalid,
    math::{Matrix, add_product, add_scaled, all_finite, row_dot},
    model::Vehicle,
    parameter::Form,
};

pub(super) struct Tracking {
    gains: Gains,
    canceller: Option<Canceller>,
    /// What the canceller adds to K u.
    cancelling: Vec<f64>,
    /// Kz⁻¹, if the integrators can move every surface.
    integral_inverse: Option<Matrix>,
    form: Form,
    dt: f64,
    position_limit: Vec<f64>,
    z: Vec<f64>,
    scratch: Vec<f64>,
}

impl Tracking {
    pub(super) fn new(vehicle: &Vehicle, given: &ControllerParameters) -> Result<Self, Invalid> {
        let gains = Gains::new(vehicle, given)?;
        let zeros = vec![0.0; gains.integral.nrows()];
        Ok(Self {
            integral_inverse: gains.integral.clone().try_inverse(),
            canceller: Canceller::new(vehicle, &gains.surface).filter(|_| given.cancel),
            cancelling: zeros.clone(),
            gains,
            form: given.form,
            dt: vehicle.dt,
            position_limit: vehicle.actuator.position_limit.clone(),
            z: zeros.clone(),
            scratch: zeros,
        })
    }

    fn cancel(&mut self, now: &Situation) {
        if let Some(canceller) = &mut self.canceller {
            canceller.effort(now, &mut self.cancelling);
        }
    }

    /// K u for input `j`.
    fn effort(&self, now: &Situation, j: usize) -> f64 {
        let surface = |i: usize| {
            let felt = if self.form == Form::Corrected { now.gain[i] } else { 1.0 };
            self.gains.surface[(j, i)] * felt * now.surfaces.end[i]
        };
        self.cancelling[j]
            + row_dot(&self.gains.reference, j, now.reference)
            + row_dot(&self.gains.state, j, now.state)
            + row_dot(&self.gains.integral, j, &self.z)
            + (0..self.z.len()).map(surface).sum::<f64>()
    }
}

impl Law for Tracking {
    fn command(&mut self, now: &Situation, command: &mut [f64]) {
        self.cancel(now);
        for (j, command) in command.iter_mut().enumerate() {
            *command = self.effort(now, j) / now.gain[j];
            self.scratch[j] = now.reference[j] - now.tracked[j];
        }
        let error = &self.scratch;
        let winds_up = |(j, &command): (usize, &f64)| {
            let limited = command.abs() > self.position_limit[j] || now.surfaces.limited[j];
            let shortfall = command - now.surfaces.end[j];
            limited && shortfall * row_dot(&self.gains.integral, j, error) > 0.0
        };
        if !command.iter().enumerate().any(winds_up) {
            add_scaled(&mut self.z, self.dt, error);
        }
        if !all_finite(&self.z) {
            self.z.fill(0.0);
        }
    }

    fn absorb(&mut self, now: &Situation, ratio: &[f64], command: &[f64]) {
        let Some(inverse) = &self.integral_inverse else { return };
        for (j, command) in command.iter().enumerate() {
            let is_spared = self.form == Form::Corrected;
            let spared =
                if is_spared { self.gains.surface[(j, j)] * now.surfaces.end[j] } else { 0.0 };
            self.scratch[j] = now.gain[j] * (1.0 - ratio[j]) * (command - spared);
        }
        add_product(&mut self.z, inverse, &self.scratch);
    }

    fn align(&mut self, now: &Situation, command: &[f64]) {
        self.cancel(now);
        let Some(inverse) = &self.integral_inverse else { return };
        for (j, command) in command.iter().enumerate() {
            self.scratch[j] = command * now.gain[j] - self.effort(now, j);
        }
        add_product(&mut self.z, inverse, &self.scratch);
    }
}
