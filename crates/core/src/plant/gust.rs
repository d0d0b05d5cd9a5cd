//! Moving air, as one disturbance w that enters the state equations.
//!
//! w is a step, plus white noise, both through the lag ω / (s + ω) (Bell and Monopoli 1969,
//! chapter 5). Unless its effect is given, it adds to one state wherever the aircraft or a sensor
//! feels that state: a vertical gust adds to the angle of attack.

use crate::{
    Invalid,
    math::{
        Matrix,
        noise::{Noise, Stream},
    },
    model::{Vehicle, matrix},
    parameter::{NonNegative, Positive, index_of},
    parameters,
};

parameters! {
    /// Gusts.
    pub struct GustParameters {
        /// The state that moving air adds to.
        state: String = "alpha".into(),
        /// If set, the gust's effect on each state's derivative, in place of `state`.
        effect: Vec<f64>,
        /// Size of a step gust, in the state's unit.
        step: f64,
        /// When the step comes, s.
        time: NonNegative = NonNegative::of(0.0),
        /// Standard deviation of a random gust, in the state's unit.
        random: NonNegative = NonNegative::of(0.0),
        /// Bandwidth of both, rad/s.
        bandwidth: Positive = Positive::of(1.0),
    }
}

/// How the gust enters.
#[derive(Debug, Clone)]
pub(super) enum Entry {
    /// It adds to this state.
    State(usize),
    /// As this column would in B.
    Effect(Matrix),
}

#[derive(Debug, Clone)]
pub(super) struct Gust {
    pub(super) entry: Entry,
    given: GustParameters,
    start: u64,
    decay: f64,
    noise: Noise,
    pub(super) value: f64,
}

impl Gust {
    /// `None` in still air.
    pub(super) fn new(
        vehicle: &Vehicle,
        given: &GustParameters,
        seed: u64,
    ) -> Result<Option<Self>, Invalid> {
        if given.step == 0.0 && given.random.get() == 0.0 {
            return Ok(None);
        }
        let states = vehicle.aircraft.states();
        Ok(Some(Self {
            entry: match given.effect.is_empty() {
                true => Entry::State(index_of("gust.state", &given.state, states)?),
                false => {
                    Entry::Effect(matrix("gust.effect", &given.effect, states, &["gust".into()])?)
                }
            },
            given: given.clone(),
            start: vehicle.sample_at(given.time.get()),
            decay: libm::exp(-given.bandwidth.get() * vehicle.dt),
            noise: Noise::new(seed, Stream::Gust),
            value: 0.0,
        }))
    }

    /// Moves on from `sample` to the next.
    pub(super) fn advance(&mut self, sample: u64) {
        let step = if sample >= self.start { self.given.step } else { 0.0 };
        let random = self.given.random.get() * (1.0 - self.decay * self.decay).sqrt();
        self.value = step + self.decay * (self.value - step) + random * self.noise.normal();
    }
}
