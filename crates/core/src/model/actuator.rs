//! What lies between a command and a surface: a delay, linear dynamics and limits.
//!
//! First order: ω / (s + ω). Fourth order (Huang 2001, eq. 91):
//! ω₁ a₀ ω₂ / ((s + ω₁)(s² + a₁ s + a₀)(s + ω₂)).

use std::f64::consts::FRAC_PI_2;

use nalgebra::dmatrix;

use crate::{
    Invalid, choices,
    math::Matrix,
    parameter::{Each, NonNegative, Positive},
    parameters,
};

/// Seconds. No rate loop can be closed through more.
const LONGEST_DELAY: f64 = 2.0;

choices! {
    /// The actuator's dynamics.
    pub enum ActuatorKind {
        /// The surface is where it is told to be.
        Ideal = "ideal",
        /// A lag.
        FirstOrder = "first-order",
        /// A lag and a second-order section: the fourth-order kind without its last lag.
        ThirdOrder = "third-order",
        /// Two lags and a second-order section.
        FourthOrder = "fourth-order",
    }
}

parameters! {
    /// The actuators. All have the same dynamics; their limits may differ.
    pub struct ActuatorParameters {
        /// The dynamics between command and surface.
        kind: ActuatorKind = ActuatorKind::FirstOrder,
        /// Bandwidth of the first-order kind, rad/s.
        bandwidth: Positive = Positive::of(20.0),
        /// The third- and fourth-order kinds.
        fourth_order: FourthOrder,
        /// Delay of the command, s, at most 2. Parts of a sample are interpolated.
        delay: NonNegative = NonNegative::of(0.0),
        /// Largest deflection either way, rad. Unset, there is none.
        position_limit: Option<Each<Positive>>,
        /// Fastest movement, rad/s. Unset, there is none.
        rate_limit: Option<Each<Positive>>,
        /// Free play in each linkage, from one side of it to the other, rad. Unset, there is none.
        free_play: Option<Each<NonNegative>>,
    }
}

parameters! {
    /// Coefficients of the fourth-order actuator.
    pub struct FourthOrder {
        /// Bandwidth of the first lag, rad/s.
        first_lag: Positive = Positive::of(20.2),
        /// a1 in s² + a1 s + a0, 1/s. Huang prints 1008; 100.8 was probably meant.
        a1: Positive = Positive::of(1008.0),
        /// a0 in s² + a1 s + a0, 1/s².
        a0: Positive = Positive::of(5097.96),
        /// Bandwidth of the last lag, rad/s.
        last_lag: Positive = Positive::of(144.8),
    }
}

/// A checked actuator: ẇ = A w + b u, with the surface as the last state.
#[derive(Debug, Clone)]
pub(crate) struct Actuator {
    pub(crate) a: Matrix,
    pub(crate) b: Matrix,
    pub(crate) delay: f64,
    /// The sum of the time constants: the one lag that acts most like it at low frequency.
    pub(crate) lag: f64,
    pub(crate) position_limit: Vec<f64>,
    pub(crate) rate_limit: Vec<f64>,
    pub(crate) free_play: Vec<f64>,
}

impl Actuator {
    pub(super) fn new(given: &ActuatorParameters, inputs: &[String]) -> Result<Self, Invalid> {
        let delay = given.delay.get();
        if delay > LONGEST_DELAY {
            let problem = format!("is {delay}; give at most {LONGEST_DELAY} s");
            return Err(Invalid::new("actuator.delay", problem));
        }
        let (a, b, lag) = match given.kind {
            ActuatorKind::Ideal => (Matrix::zeros(0, 0), Matrix::zeros(0, 1), 0.0),
            ActuatorKind::FirstOrder => {
                let w = given.bandwidth.get();
                (dmatrix![-w], dmatrix![w], 1.0 / w)
            }
            ActuatorKind::ThirdOrder | ActuatorKind::FourthOrder => {
                let FourthOrder { first_lag, a1, a0, last_lag } = given.fourth_order;
                let [w1, a1, a0, w2] = [first_lag, a1, a0, last_lag].map(Positive::get);
                // The states are the first lag, a velocity, its position, and the last lag.
                let a = dmatrix![
                    -w1, 0.0, 0.0, 0.0;
                     a0, -a1, -a0, 0.0;
                    0.0, 1.0, 0.0, 0.0;
                    0.0, 0.0,  w2, -w2
                ];
                let (order, last) =
                    if given.kind == ActuatorKind::ThirdOrder { (3, 0.0) } else { (4, 1.0 / w2) };
                let b = dmatrix![w1].resize_vertically(order, 0.0);
                (a.resize(order, order, 0.0), b, 1.0 / w1 + a1 / a0 + last)
            }
        };
        let limit = |limit: &Option<Each<Positive>>, key| match limit {
            Some(limit) => limit.per(inputs, key),
            None => Ok(vec![f64::INFINITY; inputs.len()]),
        };
        Ok(Self {
            a,
            b,
            delay,
            lag,
            position_limit: limit(&given.position_limit, "actuator.position_limit")?,
            rate_limit: limit(&given.rate_limit, "actuator.rate_limit")?,
            free_play: match &given.free_play {
                Some(play) => play.per(inputs, "actuator.free_play")?,
                None => vec![0.0; inputs.len()],
            },
        })
    }

    /// With one more input after the surfaces, which has no linkage and goes up to 1. The surfaces of
    /// a whole aircraft are in radians, so figures that can only be degrees are refused.
    pub(super) fn with_throttle(mut self) -> Result<Self, Invalid> {
        for (&travel, &play) in self.position_limit.iter().zip(&self.free_play) {
            if travel > FRAC_PI_2 {
                return Err(Invalid::new(
                    "actuator.position_limit",
                    format!("is {travel}; give radians, up to 1.57"),
                ));
            } else if play > travel / 2.0 {
                return Err(Invalid::new(
                    "actuator.free_play",
                    format!("is {play}; give radians, up to half of position_limit"),
                ));
            }
        }
        self.position_limit.push(1.0);
        self.rate_limit.push(f64::INFINITY);
        self.free_play.push(0.0);
        Ok(self)
    }

    pub(crate) fn order(&self) -> usize {
        self.a.nrows()
    }
}
