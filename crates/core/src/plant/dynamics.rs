//! One exact step of the aircraft's state.
//!
//! The aircraft is linear, so each surface's effect adds to the free motion Φ x. A free surface
//! is discretised together with its actuator, which follows it exactly between samples. One that
//! is held back by a limit moves at a steady rate, and that ramp is integrated exactly too.

use crate::{
    math::{Matrix, add_product, add_scaled, beside, discretise::Discretiser, set_block},
    model::{Aircraft, Motion, Vehicle},
};

/// The aircraft with one surface and whatever drives it, as one system.
#[derive(Debug, Clone)]
struct Driven {
    /// Continuous: the aircraft's rows, then the driver's; the last column is the driver's input.
    joint: Matrix,
    /// The column of `joint` that is the surface.
    surface: usize,
    discretiser: Discretiser,
    /// For each surface: the next state per unit of the driver's states and input.
    effect: Vec<Matrix>,
}

impl Driven {
    fn new(aircraft: &Aircraft, a: &Matrix, b: &Matrix) -> Self {
        let (n, m) = aircraft.size();
        let order = a.nrows();
        let mut joint = Matrix::zeros(n + order, n + order + 1);
        set_block(&mut joint, (n, n), a);
        set_block(&mut joint, (n, n + order), b);
        Self {
            joint,
            surface: n + order.saturating_sub(1),
            discretiser: Discretiser::new(n + order, 1, aircraft.discrete),
            effect: vec![Matrix::zeros(n, order + 1); m],
        }
    }

    /// Discretises for the aircraft [A B], and writes its Φ.
    fn set_model(&mut self, model: &Matrix, dt: f64, phi: &mut Matrix) {
        let n = model.nrows();
        self.joint.view_mut((0, 0), (n, n)).copy_from(&model.columns(0, n));
        for (j, effect) in self.effect.iter_mut().enumerate() {
            self.joint.view_mut((0, self.surface), (n, 1)).copy_from(&model.column(n + j));
            let step = self.discretiser.apply(&self.joint, dt);
            effect.copy_from(&step.view((0, n), effect.shape()));
            phi.copy_from(&step.view((0, 0), (n, n)));
        }
    }
}

#[derive(Debug, Clone)]
pub(super) struct Dynamics {
    dt: f64,
    phi: Matrix,
    free: Driven,
    limited: Driven,
    /// [A I], and the effect of a held force that it gives.
    forced: Matrix,
    discretiser: Discretiser,
    psi: Matrix,
    effect: Vec<f64>,
    next: Vec<f64>,
}

impl Dynamics {
    /// Needs [`Self::set_model`] before the first step.
    pub(super) fn new(vehicle: &Vehicle) -> Self {
        let (aircraft, n) = (&vehicle.aircraft, vehicle.aircraft.size().0);
        let ramp = Matrix::from_element(1, 1, 1.0 / vehicle.dt);
        Self {
            dt: vehicle.dt,
            phi: Matrix::zeros(n, n),
            free: Driven::new(aircraft, &vehicle.actuator.a, &vehicle.actuator.b),
            limited: Driven::new(aircraft, &Matrix::zeros(1, 1), &ramp),
            forced: beside(&aircraft.a, &Matrix::identity(n, n)),
            discretiser: Discretiser::new(n, n, aircraft.discrete),
            psi: Matrix::zeros(n, n),
            effect: vec![0.0; n],
            next: vec![0.0; n],
        }
    }

    /// Flies the aircraft [A B] from now on.
    pub(super) fn set_model(&mut self, model: &Matrix) {
        let n = model.nrows();
        self.forced.columns_mut(0, n).copy_from(&model.columns(0, n));
        self.psi.copy_from(&self.discretiser.apply(&self.forced, self.dt).columns(n, n));
        self.limited.set_model(model, self.dt, &mut self.phi);
        self.free.set_model(model, self.dt, &mut self.phi);
    }

    /// Starts a step with the free motion from `state`, and `force` added to its derivative.
    pub(super) fn begin(&mut self, state: &[f64], force: &[f64]) {
        self.next.fill(0.0);
        add_product(&mut self.next, &self.phi, state);
        add_product(&mut self.next, &self.psi, force);
    }

    /// Adds what surface `j` did, at this loop gain.
    pub(super) fn add_surface(&mut self, j: usize, gain: f64, motion: &Motion) {
        self.effect.fill(0.0);
        if motion.limited {
            let ramp = [motion.start, motion.end - motion.start];
            add_product(&mut self.effect, &self.limited.effect[j], &ramp);
        } else {
            add_product(&mut self.effect, &self.free.effect[j], &motion.drive);
        }
        add_scaled(&mut self.next, gain, &self.effect);
    }

    pub(super) fn next(&self) -> &[f64] {
        &self.next
    }
}
