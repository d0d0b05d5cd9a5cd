//! Decides which airspeed the law is scheduled on. A pitot can block, ice or fall silent.
//!
//! The law is divided by dynamic pressure, so that is one more gain to guard. It is bounded either
//! way. A reading that is too low for flight, or too old, raises nothing; nor does one that has made
//! the loop oscillate, until it has recovered.

use super::{
    Mode, SupervisorParameters,
    guard::{Guard, Motion, RAISED},
};
use crate::model::{LEAST_SPEED, Speed, Vehicle};

/// A reading is too old after this long, s.
const SILENCE: f64 = 1.0;

#[derive(Debug, Clone)]
pub(in crate::control) struct Pitot {
    speed: Speed,
    /// Of the dynamic pressure, as a share of the model's: one for each loop, which move together.
    guards: Vec<Guard>,
    dt: f64,
    /// The airspeed in use, as a multiple of the model's.
    in_use: f64,
    /// Seconds since the last reading.
    silence: f64,
    lockout_ends: f64,
}

impl Pitot {
    pub(in crate::control) fn new(vehicle: &Vehicle, given: &SupervisorParameters) -> Self {
        let guard = Guard::new(1.0 / given.pitot_raise.get(), given.pitot_cut.get());
        Self {
            speed: Speed::new(&vehicle.aircraft, vehicle.dt),
            guards: vec![guard; vehicle.aircraft.inputs().len()],
            dt: vehicle.dt,
            in_use: 1.0,
            silence: f64::INFINITY,
            lockout_ends: 0.0,
        }
    }

    /// Keeps what `previous` has seen, within this one's bounds.
    pub(in crate::control) fn continue_from(&mut self, previous: Self) {
        let mut guards = std::mem::take(&mut self.guards);
        for (ours, theirs) in guards.iter_mut().zip(&previous.guards) {
            ours.continue_from(theirs);
        }
        *self = Self { guards, ..previous };
    }

    /// The airspeed in use, as a multiple of the model's.
    pub(in crate::control) fn speed(&self) -> f64 {
        self.in_use
    }

    /// Takes in a reading, which may be missing, at `time`.
    pub(in crate::control) fn read(
        &mut self,
        given: &SupervisorParameters,
        time: f64,
        airspeed: Option<f64>,
    ) {
        let (is_read, is_first) =
            (self.speed.ratio(airspeed).is_some(), self.silence.is_infinite());
        self.silence = if is_read { 0.0 } else { self.silence + self.dt };
        let read = self.speed.update(airspeed);
        if given.mode == Mode::Off {
            return self.in_use = read.max(LEAST_SPEED);
        }
        let is_believed = read >= LEAST_SPEED && self.silence < SILENCE;
        let wanted = if is_believed { read } else { read.max(1.0) };
        let pressure = wanted * wanted;
        for guard in &mut self.guards {
            if time >= self.lockout_ends && is_believed && pressure >= RAISED {
                guard.release();
            }
            match is_first {
                true => guard.jump_to(pressure),
                false => guard.steer(pressure, libm::exp(given.return_rate.get() * self.dt)),
            }
            self.in_use = if guard.gain() == pressure { wanted } else { guard.gain().sqrt() };
        }
    }

    /// Takes in the tracked outputs at `time`. Returns whether the reading is held to have made
    /// them oscillate.
    pub(in crate::control) fn watch(
        &mut self,
        given: &SupervisorParameters,
        time: f64,
        tracked: &[f64],
        reference: &[f64],
        probing: bool,
    ) -> bool {
        let (dt, mut blamed) = (self.dt, false);
        for (j, guard) in self.guards.iter_mut().enumerate() {
            let motion = Motion { time, dt, output: tracked[j], reference: reference[j], probing };
            blamed |= guard.shakes(&given.oscillation, motion) && guard.is_raised();
        }
        if blamed && given.mode != Mode::Off {
            self.lockout_ends = time + given.lockout.get();
            self.guards.iter_mut().for_each(|guard| guard.back_off(1.0));
        }
        self.guards.iter().any(|guard| guard.floor() > 0.0)
    }
}
