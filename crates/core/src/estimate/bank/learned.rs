//! The healthy aircraft as the bank's likeliest filter has it, for other methods to start from.

use super::{Bank, GUST_BANDWIDTH};
use crate::{
    math::{Matrix, Real, beside},
    model::Vehicle,
};

/// At the model's airspeed, in the terms of [the bank's model](super::model).
pub(in crate::estimate) struct Learned {
    /// [A + ΔA, B E₀].
    pub(in crate::estimate) dynamics: Matrix,
    /// [C + ΔC, (D + ΔD) E₀].
    pub(in crate::estimate) readout: Matrix,
    /// κ, in the places of the entries of A that it goes with.
    pub(in crate::estimate) tail: Matrix,
    /// The ω of each input's g, then of each angle's s.
    pub(in crate::estimate) bandwidth: Vec<f64>,
    /// τ of each input.
    pub(in crate::estimate) lag: Vec<f64>,
    /// Of each sensor's noise, and no less than it is said to be.
    pub(in crate::estimate) variances: Vec<f64>,
}

impl Learned {
    /// The aircraft as the model has it.
    pub(in crate::estimate) fn nothing(vehicle: &Vehicle) -> Self {
        let aircraft = &vehicle.aircraft;
        let (n, m) = aircraft.size();
        let angles = (0..n).filter(|&state| !aircraft.is_rate(state)).count();
        Self {
            dynamics: aircraft.joint(),
            readout: beside(&aircraft.c, &aircraft.d),
            tail: Matrix::zeros(n, n),
            bandwidth: vec![GUST_BANDWIDTH; m + angles],
            lag: vec![0.0; m],
            variances: vehicle.measurement_variances(),
        }
    }
}

impl<R: Real> Bank<R> {
    /// Corrects `model`, which is [`Learned::nothing`].
    pub(in crate::estimate) fn correct(&self, model: &mut Learned) {
        let (layout, (best, lane)) = (&self.model.layout, self.mixture.get(self.mixture.best()));
        let value = |at: usize| best.state(at, lane).0;
        for (i, unknown) in layout.stability.iter().enumerate() {
            model.dynamics[unknown.place] += value(unknown.at) - best.change(layout, i, lane).0;
        }
        for unknown in &layout.readout {
            model.readout[unknown.place] += value(unknown.at);
        }
        for (unknown, _) in &layout.tail {
            model.tail[unknown.place] = value(unknown.at);
        }
        for (j, at) in layout.lag.clone().enumerate() {
            let (column, effect) = (model.tail.nrows() + j, best.healthy_effect(layout, j, lane));
            model.dynamics.column_mut(column).scale_mut(effect);
            model.readout.column_mut(column).scale_mut(effect);
            model.lag[j] = value(at);
        }
        for (bandwidth, at) in model.bandwidth.iter_mut().zip(layout.bandwidth.clone()) {
            *bandwidth = value(at).max(1.0);
        }
        for (variance, sensor) in model.variances.iter_mut().zip(&best.sensors) {
            *variance = variance.max(sensor.variance.lane(lane));
        }
    }
}
