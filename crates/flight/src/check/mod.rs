//! Decides which sensors to believe, and whether the aircraft is flying.

use regain_core::flown::{Note, Phase, Sample};

use crate::Unchecked;

/// Below this airspeed nothing flies, m/s.
const FLYING_SPEED: f64 = 4.0;

/// The checks, with what they remember of the flight so far.
#[derive(Debug, Default)]
pub struct Checker {
    refusal: Option<String>,
}

impl Checker {
    /// For samples that are `dt` seconds apart.
    pub fn new(_dt: f64) -> Self {
        Self::default()
    }

    /// Takes in the next sample, and adds those that are ready to `samples`.
    pub fn push(&mut self, next: &Unchecked, samples: &mut Vec<Sample>, _notes: &mut Vec<Note>) {
        let Unchecked { mut sample, imus: [imu, ..], flags, .. } = *next;
        (sample.rate, sample.force) = (imu.rate, imu.force);
        sample.airspeed = if sample.airspeed > 0.0 { sample.airspeed } else { f64::NAN };
        sample.speed = if sample.airspeed.is_nan() { sample.ground_speed } else { sample.airspeed };
        if flags.flying == Some(false) || sample.speed < FLYING_SPEED {
            sample.phase = Phase::Ground;
        }
        samples.push(sample);
    }

    /// Why this is no flight of a fixed wing, if that is known.
    pub fn refusal(&self) -> Option<&str> {
        self.refusal.as_deref()
    }
}
