//! A small aircraft at 20 m/s, linear in roll and pitch, that weaves under an autopilot's loops.

use rand_chacha::{
    ChaCha8Rng,
    rand_core::{Rng, SeedableRng},
};
use regain_core::flown::Sample;

use super::rig::TERMS;
use crate::monitor::RATE;

const STEPS: usize = 4;

pub(super) struct Aircraft {
    pub(super) time: f64,
    /// The share of its power that the aileron and the elevator have.
    pub(super) power: [f64; 2],
    angle: [f64; 2],
    rate: [f64; 2],
    surface: [f64; 2],
    alpha: f64,
    chance: ChaCha8Rng,
}

impl Aircraft {
    pub(super) fn new() -> Self {
        let (zeros, chance) = ([0.0; 2], ChaCha8Rng::seed_from_u64(1));
        Self {
            time: 0.0,
            power: [1.0; 2],
            angle: zeros,
            rate: zeros,
            surface: zeros,
            alpha: 0.0,
            chance,
        }
    }

    fn noise(&mut self, size: f64) -> f64 {
        size * (f64::from(self.chance.next_u32()) / f64::from(u32::MAX) - 0.5)
    }

    /// Flies to the next sample, with the roll and pitch gains multiplied by `scales`.
    pub(super) fn step(&mut self, scales: [f64; 2]) -> Sample {
        let (t, dt) = (self.time, 1.0 / RATE / STEPS as f64);
        let demand = [
            0.25 * (1.1 * t).sin() + 0.1 * (2.3 * t).sin(),
            0.1 * (0.9 * t).sin() + 0.06 * (2.1 * t).sin(),
        ];
        let command = [0, 1].map(|i| {
            let wanted = 2.0 * (demand[i] - self.angle[i]);
            let (p, ff) = (f64::from(TERMS[0].1), f64::from(TERMS[3].1));
            (scales[i] * (p * (wanted - self.rate[i]) + ff * wanted)).clamp(-1.0, 1.0)
        });
        for _ in 0..STEPS {
            let [aileron, elevator] = [0, 1].map(|i| self.power[i] * self.surface[i]);
            let [p, q] = self.rate;
            self.rate[0] += dt * (30.0 * aileron - 9.0 * p);
            self.rate[1] += dt * (25.0 * elevator - 5.0 * q - 30.0 * self.alpha);
            self.alpha += dt * (q - 4.0 * self.alpha);
            for (i, command) in command.iter().enumerate() {
                self.angle[i] += dt * self.rate[i];
                self.surface[i] += dt * (command - self.surface[i]) / 0.05;
            }
        }
        self.time += 1.0 / RATE;
        Sample {
            rate: [self.rate[0], self.rate[1], 0.0].map(|rate| rate + self.noise(0.01)),
            force: [0.0, 0.0, -9.8 - 80.0 * self.alpha].map(|force| force + self.noise(0.3)),
            attitude: [self.angle[0], self.angle[1], 0.0],
            attitude_demand: [demand[0], demand[1], 0.0],
            command: [command[0], command[1], 0.0],
            speed: 20.0 + self.noise(0.5),
            ground_speed: 19.0 + self.noise(0.1),
            height: 100.0 + self.noise(0.1),
            throttle: 0.5,
            ..Sample::at(self.time)
        }
    }
}
