//! A gust w: a step, plus white noise, both through the lag ω / (s + ω) (Bell and Monopoli 1969,
//! chapter 5). Unless its effect is given, it adds to one state as the air sees it.

use crate::{
    Invalid,
    math::{
        add_scaled,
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

#[derive(Debug, Clone)]
pub(super) struct Gust {
    given: GustParameters,
    /// `None` if its effect is given.
    state: Option<usize>,
    start: u64,
    decay: f64,
    noise: Noise,
    value: f64,
}

impl Gust {
    /// `None` if there is no gust.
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
            state: match given.effect.is_empty() {
                true => Some(index_of("gust.state", &given.state, states)?),
                false => {
                    matrix("gust.effect", &given.effect, states, &["gust".into()]).map(|_| None)?
                }
            },
            given: given.clone(),
            start: vehicle.sample_at(given.time.get()),
            decay: libm::exp(-given.bandwidth.get() * vehicle.dt),
            noise: Noise::new(seed, Stream::Gust),
            value: 0.0,
        }))
    }

    /// Adds the gust at `sample` to `air`, or its effect to `force`, and moves on.
    pub(super) fn advance(&mut self, sample: u64, air: &mut [f64], force: &mut [f64]) {
        match self.state {
            Some(state) => air[state] += self.value,
            None => add_scaled(force, self.value, &self.given.effect),
        }
        let step = if sample >= self.start { self.given.step } else { 0.0 };
        let random = self.given.random.get() * (1.0 - self.decay * self.decay).sqrt();
        self.value = step + self.decay * (self.value - step) + random * self.noise.normal();
    }
}
