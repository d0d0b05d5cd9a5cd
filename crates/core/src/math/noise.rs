//! Seeded Gaussian noise that is the same on every machine.

use rand_chacha::{
    ChaCha8Rng,
    rand_core::{Rng, SeedableRng},
};

/// What the noise is for. Each use has a sequence of its own, so that switching one on leaves
/// the others as they were.
#[derive(Debug, Clone, Copy)]
pub(crate) enum Stream {
    Sensors = 0,
    Process = 1,
    Design = 2,
    Gust = 3,
    Reference = 4,
    Turbulence = 5,
    Dropouts = 6,
    Model = 7,
}

#[derive(Debug, Clone)]
pub(crate) struct Noise(ChaCha8Rng);

impl Noise {
    pub(crate) fn new(seed: u64, stream: Stream) -> Self {
        let mut generator = ChaCha8Rng::seed_from_u64(seed);
        generator.set_stream(stream as u64);
        Self(generator)
    }

    /// Makes the next normal number the one at this place in the sequence.
    pub(crate) fn seek(&mut self, place: u64) {
        self.0.set_word_pos(4 * u128::from(place));
    }

    /// Uniform on (0, 1].
    pub(crate) fn uniform(&mut self) -> f64 {
        ((self.0.next_u64() >> 11) + 1) as f64 / (1u64 << 53) as f64
    }

    /// Zero mean and unit variance (Box and Muller 1958).
    pub(crate) fn normal(&mut self) -> f64 {
        let radius = (-2.0 * libm::log(self.uniform())).sqrt();
        radius * libm::cos(std::f64::consts::TAU * self.uniform())
    }
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn has_the_moments_of_a_standard_normal() {
        let mut noise = Noise::new(1, Stream::Sensors);
        let draws: Vec<f64> = (0..200_000).map(|_| noise.normal()).collect();
        let moment = |power| draws.iter().map(|x| x.powi(power)).sum::<f64>() / 2e5;
        assert!(moment(1).abs() < 0.01);
        assert!((moment(2) - 1.0).abs() < 0.01);
        assert!((moment(4) - 3.0).abs() < 0.08);
    }
}
