//! A small sine on one surface, when the estimator cannot tell whether that is the faulty one
//! (after Ducard 2009). Two ailerons that only ever move together look the same.
//!
//! It is never given low down, near the stall, at a steep attitude or near the surface's stop.

use std::f64::consts::TAU;

use nalgebra::Vector3;

use super::Flight;
use crate::{
    control::{Advice, ProbeParameters},
    model::{Vehicle, airframe::PerSurface},
    route::FLOOR,
};

/// It stops after this long, and then rests for as long, s.
const LONGEST: f64 = 3.0;
/// It goes on while the sigma is above this share of the one that starts it.
const GOES_ON: f64 = 0.8;
/// It is scaled down so as to make no more angular acceleration than this, rad/s²…
const HARSHEST: f64 = 6.0;
/// …but not to less than this many times the free play, which would swallow it.
const OVER_PLAY: f64 = 1.5;
/// There is none below this height, m, nor past this bank or pitch, rad.
const LOWEST: f64 = 1.5 * FLOOR;
const STEEPEST: [f64; 2] = [0.9, 0.5];

#[derive(Debug, Clone, Copy)]
struct Running {
    surface: usize,
    /// The share of a cycle that has gone.
    phase: f64,
}

#[derive(Debug, Clone)]
pub(super) struct Probing {
    travel: Vec<f64>,
    /// The largest amplitude that each surface should have.
    gentlest: Vec<f64>,
    running: Option<Running>,
    /// Seconds of probing that have not been rested from, and whether it is resting.
    spent: f64,
    is_resting: bool,
}

impl Probing {
    pub(super) fn new(vehicle: &Vehicle, effect: &PerSurface<Vector3<f64>>) -> Self {
        let most = |(effect, play): (&Vector3<f64>, &f64)| {
            (HARSHEST / effect.norm()).max(OVER_PLAY * play)
        };
        let gentlest = effect.iter().zip(&vehicle.actuator.free_play).map(most).collect();
        Self {
            travel: vehicle.actuator.position_limit.clone(),
            gentlest,
            running: None,
            spent: 0.0,
            is_resting: false,
        }
    }

    /// Adds this sample's signal to `command`. With no `advice` there is none.
    pub(super) fn add(
        &mut self,
        command: &mut [f64],
        given: &ProbeParameters,
        advice: Option<&Advice>,
        flight: &Flight,
    ) {
        let ([bank, pitch, _], height) = (flight.reading.attitude, flight.reading.position[2]);
        let is_safe = height > LOWEST && bank.abs() < STEEPEST[0] && pitch.abs() < STEEPEST[1];
        let amplitude = |j: usize| given.amplitude.get().min(self.gentlest[j]);
        let sigma = |j: usize| match advice {
            Some(advice)
                if is_safe
                    && amplitude(j) > 0.0
                    && command[j].abs() + amplitude(j) < self.travel[j] =>
            {
                advice.gain_sigma[j]
            }
            _ => 0.0,
        };
        self.is_resting = self.spent > if self.is_resting { 0.0 } else { LONGEST };
        let advanced = self
            .running
            .map(|it| Running { phase: it.phase + given.frequency.get() * flight.dt, ..it });
        // A cycle is finished unless it has become unsafe, so that the signal does not jump.
        self.running =
            advanced.filter(|it| it.phase < 1.0 && sigma(it.surface) > 0.0).or_else(|| {
                let surface = (0..command.len()).max_by(|&a, &b| sigma(a).total_cmp(&sigma(b)))?;
                let enough = given.sigma.get() * if self.running.is_some() { GOES_ON } else { 1.0 };
                (sigma(surface) > enough && !self.is_resting)
                    .then_some(Running { surface, phase: 0.0 })
            });
        self.spent =
            (self.spent + if self.running.is_some() { flight.dt } else { -flight.dt }).max(0.0);
        if let Some(Running { surface, phase }) = self.running {
            command[surface] += amplitude(surface) * libm::sin(TAU * phase);
        }
    }

    pub(super) fn is_running(&self) -> bool {
        self.running.is_some()
    }
}

#[cfg(test)]
mod tests {
    use super::*;
    use crate::{model::airframe::fixtures, parameter::NonNegative};

    /// What is added to each surface over `seconds`, in `flight`, with the second surface in doubt.
    fn signals(seconds: usize, command: f64, change: impl Fn(&mut Flight)) -> Vec<[f64; 4]> {
        let mut probing =
            Probing::new(&fixtures::vehicle(&fixtures::aerosonde()), &[Vector3::x() * 60.0; 4]);
        let given = ProbeParameters { amplitude: NonNegative::of(0.07), ..Default::default() };
        let mut flight = Flight { dt: 0.02, ..Flight::default() };
        flight.reading.position[2] = 100.0;
        change(&mut flight);
        let advice = Advice { gain_sigma: &[0.3, 0.5, 0.0, 0.0, 0.0], ..Advice::default() };
        let step = |_| {
            let mut commands = [command; 4];
            probing.add(&mut commands, &given, Some(&advice), &flight);
            commands.map(|it| it - command)
        };
        (0..50 * seconds).map(step).collect()
    }

    #[test]
    fn moves_only_the_most_doubtful_surface_a_little_and_rests() {
        let all = signals(60, 0.0, |_| {});
        let peak = |j: usize| all.iter().map(|it| it[j].abs()).fold(0.0, f64::max);
        assert!((0.069..=0.07).contains(&peak(1)) && [0, 2, 3].map(peak) == [0.0; 3]);
        let share = all.iter().filter(|it| it[1] != 0.0).count() as f64 / all.len() as f64;
        assert!((0.4..0.55).contains(&share), "{share}");
    }

    #[test]
    fn is_never_given_low_down_steeply_banked_or_near_a_stop() {
        for all in [
            signals(5, 0.0, |flight| flight.reading.position[2] = 40.0),
            signals(5, 0.0, |flight| flight.reading.attitude[0] = -1.0),
            signals(5, -0.4, |_| {}),
        ] {
            assert!(all.iter().all(|it| *it == [0.0; 4]));
        }
    }
}
