//! Decides which loop gains the law may assume. It trusts nothing that the estimator says.
//!
//! While estimates are good, the gains follow them, within bounds and at a limited rate. A gain is
//! *safe* once it has been flown for a while. When estimates are stale, invalid or absurd, the
//! gains glide back to the last safe ones. When a loop whose gain has been raised oscillates or rings, the
//! gain that it assumes is doubled for as long as the swings go on, and may not fall below that
//! again until a quiet spell has passed.

use super::{
    Mode, State, SupervisorParameters,
    guard::{Guard, Motion},
};
use crate::control::{Advice, ControllerParameters};

/// A gain above this many times `max_gain` is absurd, as is one that is not above 0.
const ABSURD: f64 = 2.0;

#[derive(Debug, Clone)]
struct Channel {
    guard: Guard,
    safe: f64,
    /// The gain that is on probation.
    candidate: f64,
}

#[derive(Debug, Clone)]
pub(in crate::control) struct LawSupervisor {
    given: SupervisorParameters,
    adapt: bool,
    max_gain: f64,
    dt: f64,
    pub(in crate::control) state: State,
    /// Whether a probing signal is on the command.
    pub(in crate::control) probing: bool,
    /// Whether it flies a real vehicle, where rough air looks like ringing.
    pub(in crate::control) on_vehicle: bool,
    /// Whether another flies, so that no motion is this loop's doing.
    pub(in crate::control) following: bool,
    /// The guards' gains, side by side. In shadow they are not used.
    pub(in crate::control) gain: Vec<f64>,
    channels: Vec<Channel>,
    /// Samples in a row without a usable estimate.
    missed: usize,
    probation_ends: f64,
    lockout_ends: f64,
}

impl LawSupervisor {
    pub(in crate::control) fn new(given: &ControllerParameters, inputs: usize, dt: f64) -> Self {
        let guard = Guard::new(given.min_gain.get(), given.max_gain.get());
        Self {
            given: given.supervisor.clone(),
            adapt: given.adapt,
            max_gain: given.max_gain.get(),
            dt,
            state: if given.adapt { State::Stale } else { State::Fixed },
            gain: vec![1.0; inputs],
            channels: vec![Channel { guard, safe: 1.0, candidate: 1.0 }; inputs],
            missed: usize::MAX,
            probing: false,
            on_vehicle: false,
            following: false,
            probation_ends: 0.0,
            lockout_ends: 0.0,
        }
    }

    /// Keeps what `previous` has learned, under this one's parameters.
    pub(in crate::control) fn continue_from(&mut self, mut previous: Self) {
        if self.adapt {
            for (ours, theirs) in self.channels.iter_mut().zip(&mut previous.channels) {
                ours.guard.continue_from(&theirs.guard);
                theirs.guard = ours.guard.clone();
            }
            let (given, max_gain) = (self.given.clone(), self.max_gain);
            *self = Self { given, adapt: true, max_gain, ..previous };
            self.gather();
        }
    }

    /// Starts at the gains of sound `advice`, where it would otherwise have to reach them.
    pub(in crate::control) fn start_from(&mut self, advice: Option<&Advice>) {
        if let Some(advice) = advice.filter(|_| self.adapt && self.judge(advice) == State::Adapting)
        {
            self.jump_to(advice.gain);
        }
    }

    fn jump_to(&mut self, gains: &[f64]) {
        for (channel, &offered) in self.channels.iter_mut().zip(gains) {
            channel.guard.jump_to(offered);
        }
        self.gather();
    }

    fn gather(&mut self) {
        for (gain, channel) in self.gain.iter_mut().zip(&self.channels) {
            *gain = channel.guard.gain();
        }
    }

    /// Takes in one sample at `time`, in seconds. Returns whether `advice` may be acted on.
    pub(in crate::control) fn update(
        &mut self,
        time: f64,
        advice: Option<&Advice>,
        tracked: &[f64],
        reference: &[f64],
    ) -> bool {
        if !self.adapt {
            return false;
        }
        let verdict = self.judge(advice);
        let offered = advice.filter(|_| verdict == State::Adapting).map(|advice| advice.gain);
        if self.given.mode == Mode::Off {
            self.state = verdict;
            self.jump_to(offered.unwrap_or_default());
            return offered.is_some();
        }
        self.watch(time, tracked, reference);
        // An old estimate is still the best there is, until it is too old.
        let age = advice.map_or(usize::MAX, |advice| advice.age);
        self.missed = if offered.is_some() { age } else { self.missed.saturating_add(1) };
        let patient = self.missed < self.given.patience.get();
        self.state = match verdict {
            _ if time < self.lockout_ends => State::Oscillation,
            _ if patient => State::Adapting,
            State::Adapting => State::Stale,
            trouble => trouble,
        };
        let offered = offered.filter(|_| patient);
        for (j, Channel { guard, safe, candidate }) in self.channels.iter_mut().enumerate() {
            if time >= self.lockout_ends {
                guard.release();
            }
            let (wanted, rate) = match offered {
                _ if guard.gain() < guard.floor() => (guard.floor(), self.given.return_rate),
                Some(offered) => (offered[j], self.given.rate),
                None if patient => (guard.gain(), self.given.rate),
                None => (*safe, self.given.return_rate),
            };
            guard.steer(wanted, libm::exp(rate.get() * self.dt));
            if offered.is_none() && !patient {
                *candidate = *safe;
            } else if time >= self.probation_ends {
                (*safe, *candidate) = (*candidate, guard.gain());
            }
        }
        self.gather();
        if time >= self.probation_ends {
            self.probation_ends = time + self.given.probation.get();
        }
        self.state == State::Adapting && offered.is_some()
    }

    fn judge(&self, advice: Option<&Advice>) -> State {
        let Some(advice) = advice else { return State::Stale };
        let supervised = self.given.mode != Mode::Off;
        let possible = |&gain: &f64| match supervised {
            true => gain > 0.0 && gain <= ABSURD * self.max_gain,
            false => gain.is_finite(),
        };
        if supervised && advice.age >= self.given.patience.get() {
            State::Stale
        } else if advice.hold.is_some() {
            State::Invalid
        } else if advice.gain.len() == self.gain.len() && advice.gain.iter().all(possible) {
            State::Adapting
        } else {
            State::Absurd
        }
    }

    fn watch(&mut self, time: f64, tracked: &[f64], reference: &[f64]) {
        let (dt, probing, mut oscillating) = (self.dt, self.probing, false);
        for (j, channel) in self.channels.iter_mut().enumerate() {
            let motion = Motion { time, dt, output: tracked[j], reference: reference[j], probing };
            oscillating |= channel.guard.shakes(&self.given.oscillation, motion)
                || channel.guard.rings() && !self.on_vehicle;
        }
        // Loops are coupled, so the one that swings need not be the one at fault.
        if oscillating
            && !self.following
            && self.given.mode == Mode::Active
            && self.channels.iter().any(|channel| channel.guard.is_raised())
        {
            self.lockout_ends = time + self.given.lockout.get();
            for Channel { guard, safe, candidate } in &mut self.channels {
                guard.back_off((2.0 * guard.gain().max(guard.floor())).max(safe.min(*candidate)));
                (*safe, *candidate) = (safe.max(guard.floor()), guard.floor());
            }
        }
    }
}

#[cfg(test)]
mod tests;
