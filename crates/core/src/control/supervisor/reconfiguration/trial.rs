//! Judges whether a reconfiguration helps, with nothing from the estimator.
//!
//! The loops ask the surfaces for a moment, and their integrators must make up whatever does not come.
//! That remainder is worked out twice, with the surface as it is believed to be and as if it were
//! sound. A belief that leaves much the larger one, while the loops are failing, is doing harm. Their
//! error alone cannot serve: after a
//! real fault it grows even under the right remedy, and to undo that would lose the aircraft.

use nalgebra::Vector3;

use crate::model::airframe::{MOST_SURFACES, PerSurface};

/// The moments are compared between these two frequencies, rad/s. Below is trim, and above is noise.
const BAND: [f64; 2] = [0.7, 6.0];
/// A fault changes the trim too, which says nothing of the gain. That has passed the band's upper
/// filter after this long, s.
const SETTLING: f64 = 0.4;
/// The time constant of the mean squares, s.
const MEMORY: f64 = 1.5;
/// A belief fails when its mean square is this many times the sound surface's, and as much more as
/// this angle of that surface would make, rad. The model is rough, so it must be plainly worse.
const WORSE: f64 = 3.0;
const NOTICEABLE: f64 = 0.03;

/// The loops must also be missing their rates by this much, RMS, rad/s…
const STRUGGLING: f64 = 0.25;
/// …and all that must last this long, s: less for a gain below this, since a wrong flip is soon fatal.
const PATIENCE: [f64; 2] = [2.0, 0.2];
const FLIPPED: f64 = -0.2;

/// A signal within [`BAND`].
#[derive(Debug, Clone, Copy, Default)]
struct Band {
    slow: f64,
    quick: f64,
}

impl Band {
    fn update(&mut self, signal: f64, dt: f64) {
        self.quick += (signal - self.quick) * BAND[1] * dt;
        self.slow += (self.quick - self.slow) * BAND[0] * dt;
    }

    fn value(&self) -> f64 {
        self.quick - self.slow
    }
}

/// What the surfaces and the aircraft have lately done. Moments are angular accelerations at the
/// cruise's dynamic pressure.
#[derive(Debug, Clone, Default)]
pub(in crate::control) struct Experience {
    /// Of a radian of each sound surface.
    effect: PerSurface<Vector3<f64>>,
    positions: PerSurface<Band>,
    /// What the surfaces must have given, for the aircraft to move as it did.
    moments: [Band; 3],
    /// The mean square of the error in the rates, rad²/s².
    rate_error: f64,
    has_begun: bool,
}

impl Experience {
    pub(in crate::control) fn new(effect: PerSurface<Vector3<f64>>) -> Self {
        Self { effect, ..Self::default() }
    }

    /// Takes in by how much the rates are missing their demands, rad/s.
    pub(in crate::control) fn miss(&mut self, error: Vector3<f64>, dt: f64) {
        self.rate_error += (error.norm_squared() - self.rate_error) * dt / SETTLING;
    }

    fn is_struggling(&self) -> bool {
        self.rate_error > STRUGGLING * STRUGGLING
    }

    /// Takes the present for the trim.
    pub(super) fn forget_trim(&mut self) {
        self.positions.iter_mut().chain(&mut self.moments).for_each(|band| band.slow = band.quick);
    }

    pub(in crate::control) fn update(&mut self, positions: &[f64], moments: Vector3<f64>, dt: f64) {
        let has_begun = std::mem::replace(&mut self.has_begun, true);
        for (band, &signal) in
            self.positions.iter_mut().zip(positions).chain(self.moments.iter_mut().zip(&moments))
        {
            match has_begun {
                true => band.update(signal, dt),
                false => *band = Band { slow: signal, quick: signal },
            }
        }
    }
}

#[derive(Debug, Clone, Copy, Default)]
pub(super) struct Trial {
    /// The remainder's mean square, in rad² of the surface: as it is believed to be, and if it is sound.
    believed: f64,
    sound: f64,
    has_failed: bool,
    /// Seconds since it began, and for which it has been failing.
    age: f64,
    failing: f64,
}

impl Trial {
    /// It goes on after a failure, and a belief that comes to do better is taken up again.
    pub(super) fn update(
        &mut self,
        experience: &Experience,
        gains: &PerSurface,
        j: usize,
        dt: f64,
    ) {
        self.age += dt;
        let Experience { effect, positions, moments, .. } = experience;
        let given: Vector3<f64> =
            (0..MOST_SURFACES).map(|i| effect[i] * gains[i] * positions[i].value()).sum();
        let remainder = Vector3::from(moments.map(|band| band.value())) - given;
        let believed = remainder.dot(&effect[j]) / effect[j].norm_squared();
        let sound = believed - (1.0 - gains[j]) * positions[j].value();
        self.believed += (believed * believed - self.believed) * dt / MEMORY;
        self.sound += (sound * sound - self.sound) * dt / MEMORY;
        let is_worse = self.believed > WORSE * self.sound + NOTICEABLE * NOTICEABLE;
        self.failing = if is_worse && experience.is_struggling() { self.failing + dt } else { 0.0 };
        self.has_failed = match self.has_failed {
            true => self.believed >= self.sound,
            false => self.failing >= PATIENCE[usize::from(gains[j] < FLIPPED)],
        };
    }

    pub(super) fn is_settling(&self) -> bool {
        self.age < SETTLING
    }

    pub(super) fn has_failed(&self) -> bool {
        self.has_failed
    }
}
