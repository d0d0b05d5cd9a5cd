//! Indirect model-reference adaptive control (Bruce 2021, section 3.3).
//!
//! u = Kx x + Ku r, with Kx = B̂⁺ (Aₘ − Â) and Ku = B̂⁺ Bₘ, makes the aircraft follow
//! ẋₘ = Aₘ xₘ + Bₘ r. Â and B̂ take the entries that the estimator gives; a column of B̂ with none is
//! scaled by its gain. The actuators are taken to be fast, and there is no integrator.
//!
//! The gains are left as they were whenever B̂ is close to losing rank or has changed sign: when,
//! for G = B⁺ B̂, a diagonal entry is below `min_gain` or the determinant is below its m-th power.

use super::{ControllerParameters, Gains, Kind, Law, Situation, beliefs::Beliefs};
use crate::{
    Invalid,
    math::{
        Matrix, add_product, all_finite, beside,
        discretise::discretise,
        linear::{eliminate, poles},
        row_dot,
    },
    model::{Vehicle, matrix},
    parameters,
};

parameters! {
    /// The reference model of `mrac`. Unset, it is the healthy aircraft under the `p` law.
    pub struct MracParameters {
        /// Its A, states by states. It must be stable.
        a: Vec<f64>,
        /// Its B, states by tracked outputs.
        b: Vec<f64>,
    }
}

pub(super) struct Mrac {
    beliefs: Beliefs,
    nominal: Matrix,
    /// B⁺ of the nominal aircraft.
    nominal_inverse: Matrix,
    min_gain: f64,
    /// [Aₘ Bₘ], and its discrete form.
    model: Matrix,
    step: Matrix,
    /// The tracked rows of C, if the model was given and so sets the target.
    readout: Option<Matrix>,
    /// xₘ, then r.
    model_state: Vec<f64>,
    /// [Kx Ku].
    gains: Matrix,
    /// [Aₘ − Â, Bₘ].
    wanted: Matrix,
    b: Matrix,
    rank_test: Matrix,
    system: Matrix,
    scratch: Vec<f64>,
}

impl Mrac {
    pub(super) fn new(vehicle: &Vehicle, given: &ControllerParameters) -> Result<Self, Invalid> {
        let aircraft = &vehicle.aircraft;
        aircraft.check_continuous(given.kind.name())?;
        let ((n, m), states) = (aircraft.size(), aircraft.states());
        let listed = !(given.mrac.a.is_empty() && given.mrac.b.is_empty());
        let (a, b) = if listed {
            let a = matrix("mrac.a", &given.mrac.a, states, states)?;
            (a, matrix("mrac.b", &given.mrac.b, states, aircraft.tracked())?)
        } else {
            let p = Gains::new(vehicle, &ControllerParameters { kind: Kind::P, ..given.clone() })?;
            let settled = (Matrix::identity(m, m) - p.surface).try_inverse();
            let b = &aircraft.b * settled.unwrap_or(Matrix::zeros(m, m));
            (&aircraft.a + &b * p.state, b * p.reference)
        };
        if poles(&a).is_none_or(|poles| poles[0].re >= 0.0) {
            return Err(Invalid::new(
                "mrac.a",
                "is not stable; give a model whose poles are left of 0",
            ));
        }
        let Some(gram) = aircraft.b.tr_mul(&aircraft.b).try_inverse() else {
            return Err(Invalid::new(
                "aircraft.b",
                "has inputs that do the same thing; merge them",
            ));
        };
        let (phi, gamma) = discretise(&a, &b, vehicle.dt);
        let nominal_inverse = gram * aircraft.b.transpose();
        Ok(Self {
            beliefs: Beliefs::of_entries(aircraft),
            nominal: aircraft.joint(),
            gains: &nominal_inverse * beside(&(&a - &aircraft.a), &b),
            nominal_inverse,
            min_gain: given.min_gain.get(),
            model: beside(&a, &b),
            step: beside(&phi, &gamma),
            readout: listed.then(|| aircraft.c.select_rows(&aircraft.tracked)),
            model_state: vec![0.0; n + m],
            wanted: Matrix::zeros(n, n + m),
            b: Matrix::zeros(n, m),
            rank_test: Matrix::zeros(m, m),
            system: Matrix::zeros(m, n + 2 * m),
            scratch: vec![0.0; n + m],
        })
    }

    fn retune(&mut self, gain: &[f64]) -> Option<()> {
        let (n, m) = self.b.shape();
        self.wanted.copy_from(&self.model);
        for (i, j) in (0..n).flat_map(|i| (0..n + m).map(move |j| (i, j))) {
            let (heard, nominal) = (self.beliefs.value(i * (n + m) + j), self.nominal[(i, j)]);
            match j.checked_sub(n) {
                None => self.wanted[(i, j)] -= heard.unwrap_or(nominal),
                Some(input) => {
                    self.b[(i, input)] = {
                        let fitted =
                            (0..n).any(|row| self.beliefs.get(row * (n + m) + j).is_some());
                        heard.unwrap_or(if fitted { nominal } else { nominal * gain[input] })
                    }
                }
            }
        }
        // The allowance lets through a gain that has been clamped to the floor itself.
        let floor = self.min_gain * (1.0 - 1e-9);
        self.rank_test.gemm(1.0, &self.nominal_inverse, &self.b, 0.0);
        (0..m).all(|j| self.rank_test[(j, j)] >= floor).then_some(())?;
        eliminate(&mut self.rank_test).filter(|&det| det >= floor.powi(m as i32))?;

        self.system.columns_mut(0, m).gemm_tr(1.0, &self.b, &self.b, 0.0);
        self.system.columns_mut(m, n + m).gemm_tr(1.0, &self.b, &self.wanted, 0.0);
        eliminate(&mut self.system)?;
        all_finite(self.system.as_slice())
            .then(|| self.gains.copy_from(&self.system.columns(m, n + m)))
    }
}

impl Law for Mrac {
    fn command(&mut self, now: &Situation, command: &mut [f64]) {
        self.beliefs.hear(now.advice);
        self.retune(now.gain);
        let n = now.state.len();
        self.scratch.fill(0.0);
        add_product(&mut self.scratch, &self.step, &self.model_state);
        self.scratch[n..].copy_from_slice(now.reference);
        self.model_state.copy_from_slice(&self.scratch);

        self.scratch[..n].copy_from_slice(now.state);
        command.fill(0.0);
        add_product(command, &self.gains, &self.scratch);
    }

    fn align(&mut self, now: &Situation, _: &[f64]) {
        self.model_state[..now.state.len()].copy_from_slice(now.state);
    }

    fn model_state(&self) -> &[f64] {
        &self.model_state[..self.b.nrows()]
    }

    fn target(&self, j: usize) -> Option<f64> {
        self.readout.as_ref().map(|readout| row_dot(readout, j, self.model_state()))
    }
}
