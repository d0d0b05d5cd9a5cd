//! What the sensors make of the true outputs: noise, bias and dropouts.

use crate::{
    Invalid,
    math::noise::{Noise, Stream},
    model::Vehicle,
    parameter::{Each, NonNegative, Positive},
    parameters,
};

parameters! {
    /// Spells in which no sensor gives a reading.
    pub struct Dropouts {
        /// How many start in a second, on average.
        rate: NonNegative = NonNegative::of(0.0),
        /// How long each lasts, s.
        length: Positive = Positive::of(0.1),
    }
}

#[derive(Debug, Clone)]
pub(super) struct Sensors {
    /// The bias and the noise of each reading: the outputs, then the airspeed if it is measured.
    errors: Vec<(f64, f64)>,
    /// The chance that a dropout starts at a sample, and its length in samples.
    dropout: (f64, u64),
    silent_for: u64,
    noise: Noise,
    chance: Noise,
    pub(super) readings: Vec<f64>,
}

impl Sensors {
    pub(super) fn new(
        vehicle: &Vehicle,
        bias: &Each<f64>,
        dropouts: &Dropouts,
        seed: u64,
    ) -> Result<Self, Invalid> {
        let bias = bias.per(vehicle.aircraft.outputs(), "bias")?;
        let pitot = vehicle.airspeed_noise.map(|sigma| (0.0, sigma));
        let errors: Vec<_> =
            bias.into_iter().zip(vehicle.noise.iter().copied()).chain(pitot).collect();
        Ok(Self {
            readings: vec![0.0; errors.len()],
            errors,
            dropout: (dropouts.rate.get() * vehicle.dt, vehicle.sample_at(dropouts.length.get())),
            silent_for: 0,
            noise: Noise::new(seed, Stream::Sensors),
            chance: Noise::new(seed, Stream::Dropouts),
        })
    }

    /// Takes the bias and dropouts of `other`.
    pub(super) fn adopt(&mut self, other: Self) {
        (self.errors, self.dropout) = (other.errors, other.dropout);
    }

    pub(super) fn read(&mut self, outputs: &[f64], airspeed: f64) {
        let (chance, length) = self.dropout;
        self.silent_for = self.silent_for.saturating_sub(1);
        if chance > 0.0 && self.chance.uniform() < chance {
            self.silent_for = length;
        }
        let truths = outputs.iter().chain([&airspeed]);
        for ((reading, truth), (bias, sigma)) in
            self.readings.iter_mut().zip(truths).zip(&self.errors)
        {
            let value = truth + bias + sigma * self.noise.normal();
            *reading = if self.silent_for > 0 { f64::NAN } else { value };
        }
    }
}
