//! Model following by Lyapunov's direct method (Bell and Monopoli 1969). It estimates no gain:
//! a fast loop overpowers whatever the aircraft does.
//!
//! An observer (eq. 4-2) gives the rate x̂₁ and its derivative x̂₂ from the gyro and the surface.
//! With e the model's state less x̂, and γ = e₁ + 0.25 e₂, the actuator gets r + u, where
//!   linear (eq. 4-11):   u = 1000 γ
//!   switching (eq. 4-8): u = M sign γ, M = 0.2 |x̂₁| + 0.1 |x̂₂| + |r| + |δ| + 10.6°.
//!
//! That is an analog design, and no sample rate carries it. Sampled, the gain is lowered until
//! the loop has a margin of two, and the switch becomes a boundary layer of that slope. The
//! corrected form also adds δ − r, the u that holds the surface still, so that the lower gain
//! leaves no steady error.

use nalgebra::dmatrix;

use super::{ControllerParameters, Law, Situation};
use crate::{
    Invalid,
    analysis::{LinearLaw, Loop},
    choices,
    math::{Matrix, add_product, beside, discretise::discretise, row_dot, set_block},
    model::Vehicle,
    parameter::{Form, Positive},
    parameters,
};

choices! {
    /// Which of Bell and Monopoli's laws.
    pub enum LyapunovLaw {
        /// Proportional to the error.
        Linear = "linear",
        /// A relay whose size bounds the aircraft's dynamics.
        Switching = "switching",
    }
}

parameters! {
    /// The Lyapunov laws.
    pub struct LyapunovParameters {
        /// The law.
        law: LyapunovLaw = LyapunovLaw::Linear,
        /// Natural frequency of the model to follow, rad/s.
        frequency: Positive = Positive::of(3.0),
        /// Its damping ratio.
        damping: Positive = Positive::of(0.8),
        /// The gain on γ in continuous time, and the most that the sampled law may use.
        gain: Positive = Positive::of(1000.0),
        /// The control power that the observer assumes, 1/s². Unset, it is the aircraft's.
        effectiveness: Option<f64>,
        /// Whether γ passes through the lead compensator of eq. 6-10.
        compensator: bool,
    }
}

/// The weight of e₂ in γ (eq. 4-7).
const SLOPE: f64 = 0.25;
/// The observer's gains, and its nominal a₁, a₂ and K/T (eq. 4-2).
const OBSERVER_GAINS: [f64; 2] = [32.0, 1000.0];
const NOMINAL: [f64; 3] = [-2.0, -3.5, 0.5];
/// The weights of |x̂₁| and |x̂₂| in M, and its constant in degrees (eq. 4-8).
const BOUND: [f64; 3] = [0.2, 0.1, 10.6];

/// The model, the observer and the compensator as one linear system, ṡ = A s + B [y δ r].
struct Dynamics {
    /// [A B].
    rates: Matrix,
    /// γ, x̂₁ and x̂₂, from [s y δ r].
    outputs: Matrix,
    /// The sign of the control power. The paper's surface is positive nose up.
    sign: f64,
}

impl Dynamics {
    fn new(vehicle: &Vehicle, given: &LyapunovParameters) -> Result<Self, Invalid> {
        let aircraft = &vehicle.aircraft;
        aircraft.check_single_input("lyapunov")?;
        aircraft.check_continuous("lyapunov")?;
        let k =
            given.effectiveness.unwrap_or((aircraft.c.row(aircraft.tracked[0]) * &aircraft.b)[0]);
        if k == 0.0 {
            let problem = "is zero; give the tracked rate's derivative per unit of surface";
            return Err(Invalid::new("lyapunov.effectiveness", problem));
        }
        let ([g1, g2], [a1, a2, c]) = (OBSERVER_GAINS, NOMINAL);
        let (w, zeta) = (given.frequency.get(), given.damping.get());
        // The last state is x̂₂ − k δ, which spares differentiating δ.
        let mut rates = dmatrix![
            0.0,    1.0,             0.0,     0.0, 0.0, 0.0,                      0.0;
            -w * w, -2.0 * zeta * w, 0.0,     0.0, 0.0, 0.0,                      w * w;
            0.0,    0.0,             -g1,     1.0, g1,  k,                        0.0;
            0.0,    0.0,             a1 - g2, a2,  g2,  a2 * k + c * k.signum(),  0.0
        ];
        let mut outputs = dmatrix![
            1.0, SLOPE, -1.0, -SLOPE, 0.0, -SLOPE * k, 0.0;
            0.0, 0.0,   1.0,  0.0,    0.0, 0.0,        0.0;
            0.0, 0.0,   0.0,  1.0,    0.0, k,          0.0
        ];
        if given.compensator {
            // (s/150 + 1)² / (s²/30000² + s/30000 + 1), then (s/5000 + 1) / (s/1200 + 1).
            rates = rates.insert_columns(4, 3, 0.0).insert_rows(4, 3, 0.0);
            outputs = outputs.insert_columns(4, 3, 0.0);
            let state = |i: usize| Matrix::from_fn(1, 10, |_, j| f64::from(i == j));
            let (fast, lead) = (30_000.0, 30_000.0 / 150.0);
            let acceleration = Matrix::from(outputs.rows(0, 1)) - state(4) - state(5);
            let led = state(4) + state(5) * (2.0 * lead) + &acceleration * (lead * lead);
            set_block(&mut rates, (4, 0), &(state(5) * fast));
            set_block(&mut rates, (5, 0), &(acceleration * fast));
            set_block(&mut rates, (6, 0), &((&led - state(6)) * 1200.0));
            set_block(&mut outputs, (0, 0), &(state(6) + (led - state(6)) * (1200.0 / 5000.0)));
        }
        Ok(Self { rates, outputs, sign: k.signum() })
    }

    /// The actuator's input, from [s y δ r].
    fn command(&self, gain: f64, form: Form) -> Matrix {
        let mut command = Matrix::from(self.outputs.rows(0, 1)) * (self.sign * gain);
        let surface = command.ncols() - 2;
        match form {
            Form::Published => command[surface + 1] += self.sign,
            Form::Corrected => command[surface] += 1.0,
        }
        command
    }

    fn linear(&self, gain: f64, form: Form) -> LinearLaw {
        LinearLaw {
            rates: self.rates.clone(),
            command: self.command(gain, form),
            states: Vec::new(),
        }
    }

    /// The largest gain, up to the one given, that the sampled loop can carry twice over.
    fn sampled_gain(
        &self,
        vehicle: &Vehicle,
        given: &ControllerParameters,
    ) -> Result<f64, Invalid> {
        // Half a sample for the hold, and half for differencing the measurements.
        let carries =
            |gain: f64| Loop::is_stable_under(vehicle, &self.linear(gain, given.form), vehicle.dt);
        let mut gains =
            (0..100).map(|step| given.lyapunov.gain.get() * libm::pow(0.85, step.into()));
        gains.find(|&gain| carries(gain) && carries(2.0 * gain)).ok_or_else(|| {
            Invalid::new("kind", "is lyapunov, and no gain makes that stable here; raise run.rate")
        })
    }
}

/// The linear law in continuous time, at the gain that is given, and the gain that it gets when
/// sampled.
pub(crate) fn analog(
    vehicle: &Vehicle,
    given: &ControllerParameters,
) -> Result<(LinearLaw, f64), Invalid> {
    let dynamics = Dynamics::new(vehicle, &given.lyapunov)?;
    Ok((
        dynamics.linear(given.lyapunov.gain.get(), given.form),
        dynamics.sampled_gain(vehicle, given)?,
    ))
}

pub(super) struct Lyapunov {
    law: LyapunovLaw,
    sign: f64,
    outputs: Matrix,
    command: Matrix,
    /// The next s, from [s y δ r] and the changes of y and δ over the sample.
    step: Matrix,
    /// [s y δ r], and those changes.
    signals: Vec<f64>,
    next: Vec<f64>,
}

impl Lyapunov {
    pub(super) fn new(vehicle: &Vehicle, given: &ControllerParameters) -> Result<Self, Invalid> {
        if vehicle.actuator.order() == 0 {
            return Err(Invalid::new("kind", "is lyapunov, which needs an actuator with a lag"));
        }
        let dynamics = Dynamics::new(vehicle, &given.lyapunov)?;
        let (order, width) = dynamics.rates.shape();
        // y and δ move in straight lines between samples, and r is held.
        let mut slopes = Matrix::zeros(width, 2);
        set_block(&mut slopes, (order, 0), &(Matrix::identity(2, 2) / vehicle.dt));
        let square = dynamics.rates.clone().resize_vertically(width, 0.0);
        let (phi, gamma) = discretise(&square, &slopes, vehicle.dt);
        Ok(Self {
            law: given.lyapunov.law,
            command: dynamics.command(dynamics.sampled_gain(vehicle, given)?, given.form),
            sign: dynamics.sign,
            outputs: dynamics.outputs,
            step: beside(&phi, &gamma).rows(0, order).into(),
            signals: vec![0.0; width + 2],
            next: vec![0.0; order],
        })
    }
}

impl Law for Lyapunov {
    fn command(&mut self, now: &Situation, command: &mut [f64]) {
        let order = self.next.len();
        let (y, surface, r) = (now.tracked[0], now.surfaces.end[0], now.reference[0]);
        self.signals[order + 3] = y - self.signals[order];
        self.signals[order + 4] = surface - self.signals[order + 1];
        self.next.fill(0.0);
        add_product(&mut self.next, &self.step, &self.signals);
        self.signals[..order].copy_from_slice(&self.next);
        self.signals[order..order + 3].copy_from_slice(&[y, surface, r]);

        let signals = &self.signals[..order + 3];
        command[0] = row_dot(&self.command, 0, signals);
        if self.law == LyapunovLaw::Switching {
            let size = |i: usize| BOUND[i] * row_dot(&self.outputs, i + 1, signals).abs();
            let bound = size(0) + size(1) + r.abs() + surface.abs() + BOUND[2].to_radians();
            command[0] = command[0].min(self.sign * r + bound).max(self.sign * r - bound);
        }
        if !command[0].is_finite() {
            self.signals.fill(0.0);
        }
    }

    /// Starts the model and the observer where the aircraft is, at rest.
    fn align(&mut self, now: &Situation, _: &[f64]) {
        let (order, y, surface) = (self.next.len(), now.tracked[0], now.surfaces.end[0]);
        let k = self.outputs[(2, order + 1)];
        self.signals[..4].copy_from_slice(&[y, 0.0, y, -k * surface]);
        self.signals[order..order + 3].copy_from_slice(&[y, surface, now.reference[0]]);
    }

    fn target(&self, _: usize) -> Option<f64> {
        Some(self.signals[0])
    }
}
