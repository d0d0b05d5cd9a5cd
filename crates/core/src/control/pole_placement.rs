//! Adaptive pole placement with integral action (Kemp 1987, chapter 5).
//!
//! Each sample, Ackermann's formula places the poles of the identified transfer function, in
//! observable form, with the actuator's lag and the sum z of the errors. Then u = F [x; δ; z].
//!
//! The last gains are kept if that system is close to uncontrollable, or if the gain on z has the
//! wrong sign. While the surface is at its limit, z is set back to the value that just reaches it.

use super::{
    ControllerParameters, Feedback, Law, Situation,
    beliefs::Beliefs,
    design::{automatic_poles, check_pole_count},
};
use crate::{
    Invalid,
    math::{
        Matrix, all_finite, dot,
        place::{Ackermann, polynomial},
        transfer::names,
    },
    model::Vehicle,
    parameter::Positive,
    parameters,
};

parameters! {
    /// Adaptive pole placement. Its poles are those of `design`.
    pub struct PolePlacementParameters {
        /// Whether to reject gains whose integral term has another sign than the model's.
        sign_guard: bool = true,
        /// Gains more than this many times the model's are rejected as nearly singular.
        max_growth: Positive = Positive::of(20.0),
    }
}

pub(super) struct PolePlacement {
    /// a, then b, then x.
    beliefs: Beliefs,
    /// a, then b: the model's, the last that gave usable gains, and the newest.
    nominal: Vec<f64>,
    coefficients: Vec<f64>,
    offered: Vec<f64>,
    /// The share of its position that the actuator keeps over a sample; `None` if it is ideal.
    actuator: Option<f64>,
    polynomial: Vec<f64>,
    ackermann: Ackermann,
    a: Matrix,
    b: Vec<f64>,
    gains: Vec<f64>,
    draft: Vec<f64>,
    /// The sign that the gain on z must have, or 0.
    sign: f64,
    /// The largest size that any gain may have.
    largest: f64,
    /// x, δ if the actuator lags, and z.
    state: Vec<f64>,
    feedback: Feedback,
    limit: f64,
}

impl PolePlacement {
    pub(super) fn new(vehicle: &Vehicle, given: &ControllerParameters) -> Result<Self, Invalid> {
        let aircraft = &vehicle.aircraft;
        aircraft.check_single_input(given.kind.name())?;
        if aircraft.d[(aircraft.tracked[0], 0)] != 0.0 {
            let problem = "feeds the surface straight to the tracked output; pole-placement \
                           cannot take that, so use pi";
            return Err(Invalid::new("aircraft.d", problem));
        }
        let (a, b) = aircraft.transfer_function(vehicle.dt);
        let (n, lag) = (a.len(), vehicle.actuator.lag);
        let size = n + 1 + usize::from(lag > 0.0);
        let mut poles = given.design.wanted_poles()?;
        if poles.is_empty() && !aircraft.discrete {
            poles = automatic_poles(vehicle, &given.design)?;
        }
        check_pole_count(poles.len(), size)?;
        poles.iter_mut().for_each(|pole| *pole = nalgebra::ComplexField::exp(*pole * vehicle.dt));
        let mut law = Self {
            beliefs: Beliefs::new(['a', 'b', 'x'].into_iter().flat_map(|letter| names(letter, n))),
            coefficients: vec![0.0; 2 * n],
            nominal: [&a[..], &b].concat(),
            offered: [a, b].concat(),
            actuator: (lag > 0.0).then(|| libm::exp(-vehicle.dt / lag)),
            polynomial: polynomial(&poles),
            ackermann: Ackermann::new(size),
            a: Matrix::zeros(size, size),
            b: vec![0.0; size],
            gains: vec![0.0; size],
            draft: vec![0.0; size],
            sign: 0.0,
            largest: f64::MAX,
            state: vec![0.0; size],
            feedback: given.feedback,
            limit: vehicle.actuator.position_limit[0],
        };
        let problem = "cannot be placed: the transfer function has a zero on a pole, or at z = 1";
        law.retune().ok_or_else(|| Invalid::new("design.poles", problem))?;
        law.largest = given.pole_placement.max_growth.get() * dot(&law.gains, &law.gains).sqrt();
        if given.pole_placement.sign_guard {
            law.sign = law.gains[size - 1].signum();
        }
        Ok(law)
    }

    /// Takes up the offered coefficients, unless a guard rejects them.
    fn retune(&mut self) -> Option<()> {
        let (n, z) = (self.offered.len() / 2, self.b.len() - 1);
        // The aircraft feels the mean of the surface over the sample.
        let held = self.actuator.map_or(0.0, |keep| (1.0 + keep) / 2.0);
        for i in 0..n {
            if i > 0 {
                self.a[(i, i - 1)] = 1.0;
            }
            self.a[(i, n - 1)] = self.offered[i];
            self.a[(i, n)] = held * self.offered[n + i];
            self.b[i] = (1.0 - held) * self.offered[n + i];
        }
        if let Some(keep) = self.actuator {
            (self.a[(n, n)], self.b[n]) = (keep, 1.0 - keep);
        }
        (self.a[(z, n - 1)], self.a[(z, z)]) = (-1.0, 1.0);
        self.ackermann.solve(&self.a, &self.b, &self.polynomial, &mut self.draft)?;
        let bounded = self.draft.iter().all(|gain| gain.abs() <= self.largest);
        (bounded && self.draft[z] * self.sign >= 0.0).then(|| {
            self.gains.copy_from_slice(&self.draft);
            self.coefficients.copy_from_slice(&self.offered);
        })
    }

    /// The estimator's state if it is for this sample and these coefficients; else what the past
    /// outputs and inputs imply.
    fn observe(&mut self, now: &Situation, accepted: bool) {
        let n = self.coefficients.len() / 2;
        let (a, b) = self.coefficients.split_at(n);
        let (last_output, fresh) =
            (self.state[n - 1], now.advice.is_some_and(|advice| advice.age == 0));
        for i in (0..n).rev() {
            let below = if i > 0 { self.state[i - 1] } else { 0.0 };
            let heard = self.beliefs.value(2 * n + i).filter(|_| fresh && accepted);
            self.state[i] =
                heard.unwrap_or(below + a[i] * last_output + b[i] * now.surfaces.mean[0]);
            if i == n - 1 && (self.feedback == Feedback::Measured || heard.is_none()) {
                self.state[i] = now.tracked[0];
            }
        }
        if self.actuator.is_some() {
            self.state[n] = now.surfaces.end[0];
        }
    }

    /// Sets z so that the law gives `command`.
    fn reach(&mut self, command: f64) {
        let z = self.state.len() - 1;
        self.state[z] += (command - dot(&self.gains, &self.state)) / self.gains[z];
    }
}

impl Law for PolePlacement {
    fn command(&mut self, now: &Situation, command: &mut [f64]) {
        self.beliefs.hear(now.advice);
        for (i, offered) in self.offered.iter_mut().enumerate() {
            *offered = self.beliefs.value(i).unwrap_or(self.nominal[i]);
        }
        let accepted = self.retune().is_some();
        self.observe(now, accepted);
        let wanted = dot(&self.gains, &self.state);
        command[0] = wanted.clamp(-self.limit, self.limit);
        if command[0] != wanted {
            self.reach(command[0]);
        }
        let (output, z) = (self.state[self.offered.len() / 2 - 1], self.state.len() - 1);
        self.state[z] += now.reference[0] - output;
        if !all_finite(&self.state) {
            self.state.fill(0.0);
        }
    }

    fn align(&mut self, now: &Situation, command: &[f64]) {
        (0..self.offered.len() / 2).for_each(|_| self.observe(now, false));
        self.reach(command[0]);
    }
}
