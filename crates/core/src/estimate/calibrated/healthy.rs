//! The healthy aircraft in rough air, as a plain linear model at the present airspeed.
//!
//! Its states are the aircraft's, then the bank's g for each input and s for each angle. The bank
//! drives an angle and its s with one noise. Here that state is the angle less s, so each noise has
//! a state of its own: with eᵢ for that angle, s has the column A eᵢ + κ + ω eᵢ.

use crate::{
    Invalid,
    estimate::{
        bank::Learned,
        noise::{LONE_ANGLE, LONE_GUST, Process},
    },
    math::{Matrix, discretise::Discretiser},
    model::{Powers, Vehicle},
};

/// The model is worked out again when the airspeed has changed by this share.
const SPEED_STEP: f64 = 0.002;

pub(in crate::estimate) struct Healthy {
    pub(super) learned: Learned,
    /// [A B] at the model's airspeed, and at the present one.
    pub(in crate::estimate) nominal: Matrix,
    pub(in crate::estimate) dynamics: Matrix,
    /// [Φ Γ] and [C D] at the present one.
    pub(in crate::estimate) step: Matrix,
    pub(in crate::estimate) readout: Matrix,
    speed: f64,
    /// For the wider [A B], and for the aircraft's own [C D].
    powers: [Powers; 2],
    /// Each angle's place, and its s's.
    angles: Vec<(usize, usize)>,
    discretiser: Discretiser,
    dt: f64,
}

impl Healthy {
    /// As the model has it, with the wider vehicle that a method of states is built on.
    pub(super) fn new(vehicle: &Vehicle) -> Result<(Self, Vehicle), Invalid> {
        let (aircraft, dt) = (&vehicle.aircraft, vehicle.dt);
        aircraft.check_observable()?;
        let (n, m) = aircraft.size();
        let angles: Vec<_> =
            (0..n).filter(|&state| !aircraft.is_rate(state)).zip(n + m..).collect();
        let names =
            aircraft.inputs().iter().chain(angles.iter().map(|at| &aircraft.states()[at.0]));
        let wider = aircraft.with_idle_states(names.map(|name| format!("gust.{name}")));
        let (size, joint) = (wider.size().0, wider.joint());
        let mut healthy = Self {
            learned: Learned::nothing(vehicle),
            nominal: joint.clone(),
            dynamics: joint.clone(),
            step: joint,
            readout: Matrix::zeros(vehicle.noise.len(), size + m),
            speed: 1.0,
            powers: [Powers::of_dynamics(&wider), Powers::of_outputs(aircraft)],
            angles,
            discretiser: Discretiser::new(size, m, false),
            dt,
        };
        healthy.rebuild(1.0);
        Ok((healthy, Vehicle { aircraft: wider, ..vehicle.clone() }))
    }

    /// The noise of each g and s, whose levels are yet to be learned.
    pub(in crate::estimate) fn air(&self) -> Vec<Process<f64>> {
        let (n, m) = (self.learned.tail.nrows(), self.learned.lag.len());
        let rule = |at| if at < n + m { LONE_GUST } else { LONE_ANGLE };
        (n..self.nominal.nrows()).map(|at| Process::new(at, rule(at), self.dt)).collect()
    }

    /// Of each sensor's noise.
    pub(in crate::estimate) fn variances(&self) -> &[f64] {
        &self.learned.variances
    }

    /// What the entry of [A B] at `place` is multiplied by at the present airspeed.
    pub(in crate::estimate) fn factor(&self, place: (usize, usize)) -> f64 {
        self.powers[0].factor(place, self.speed)
    }

    /// Where the s of `state` is, if that is an angle.
    pub(super) fn gust_of(&self, state: usize) -> Option<usize> {
        self.angles.iter().find(|(angle, _)| *angle == state).map(|&(_, s)| s)
    }

    pub(super) fn is_stale(&self, speed: f64) -> bool {
        (speed - self.speed).abs() > SPEED_STEP * speed
    }

    /// Works out the model from what was learned, for `speed` times the model's airspeed.
    pub(super) fn rebuild(&mut self, speed: f64) {
        let Learned { dynamics, readout, tail, bandwidth, .. } = &self.learned;
        let (n, size) = (dynamics.nrows(), self.nominal.nrows());
        for own in 0..dynamics.ncols() {
            let column = if own < n { own } else { size + own - n };
            for row in 0..n {
                // A g has the place that its surface had, and acts as that does.
                self.nominal[(row, own)] = dynamics[(row, own)];
                self.nominal[(row, column)] = dynamics[(row, own)];
            }
            for row in 0..readout.nrows() {
                let factor = self.powers[1].factor((row, own), speed);
                self.readout[(row, column)] = readout[(row, own)] * factor;
            }
        }
        (n..size).for_each(|at| self.nominal[(at, at)] = -bandwidth[at - n]);
        for &(angle, s) in &self.angles {
            for row in 0..n {
                self.nominal[(row, s)] = dynamics[(row, angle)] + tail[(row, angle)];
            }
            self.nominal[(angle, s)] += bandwidth[s - n];
            (0..readout.nrows()).for_each(|i| self.readout[(i, s)] = self.readout[(i, angle)]);
        }
        self.speed = speed;
        self.powers[0].apply(&self.nominal, speed, &mut self.dynamics);
        self.step.copy_from(self.discretiser.apply(&self.dynamics, self.dt));
    }
}
