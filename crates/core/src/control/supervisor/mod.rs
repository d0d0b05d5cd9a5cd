//! Decides which loop gains the law may assume. It trusts nothing that the estimator says.
//!
//! While estimates are good, the gains follow them, within bounds and at a limited rate. A gain is
//! *safe* once it has been flown for a while. When estimates are stale, invalid or absurd, the
//! gains glide back to the last safe ones. When a loop whose gain has been raised oscillates, the
//! gain that it assumes is doubled, and may not fall below that again until a quiet spell has
//! passed.

use super::{
    Advice, ControllerParameters,
    oscillation::{Detector, OscillationParameters},
};
use crate::{
    choices,
    parameter::{Count, NonNegative, Positive},
    parameters,
};

choices! {
    /// What the supervisor lets the estimate do.
    pub enum Mode {
        /// Act, under supervision.
        Active = "active",
        /// Nothing. The gains are worked out and published, and the fixed controller flies.
        Shadow = "shadow",
        /// Act at once, held only by `min_gain` and `max_gain`, as in the papers.
        Off = "off",
    }
}

parameters! {
    /// The supervisor.
    pub struct SupervisorParameters {
        /// What the estimate is allowed to do.
        mode: Mode = Mode::Active,
        /// How fast the gain in use may follow the estimate, in factors of e per second.
        rate: Positive = Positive::of(50.0),
        /// How fast it returns to the safe gain, in the same unit.
        return_rate: Positive = Positive::of(5.0),
        /// Samples without a usable estimate before it returns.
        patience: Count<1, 10_000> = Count::of(4),
        /// How long a gain must be flown before it counts as safe, s.
        probation: NonNegative = NonNegative::of(0.5),
        /// After an oscillation, how long the gain is kept from falling again, s.
        lockout: NonNegative = NonNegative::of(20.0),
        /// What counts as an oscillation.
        oscillation: OscillationParameters,
    }
}

/// Oscillation is blamed on adaptation only if the gain in use is below this.
const RAISED: f64 = 0.9;
/// A gain above this many times `max_gain` is absurd, as is one that is not above 0.
const ABSURD: f64 = 2.0;

/// What the supervisor is doing, and why.
#[derive(Debug, Clone, Copy, PartialEq, Eq)]
#[non_exhaustive]
pub enum State {
    /// Adaptation is switched off.
    Fixed,
    /// The gains follow the estimate.
    Adapting,
    /// No estimate has come lately.
    Stale,
    /// The estimator says that its estimate is not to be used.
    Invalid,
    /// The estimate is not a gain that an aircraft could have.
    Absurd,
    /// The loop has oscillated lately.
    Oscillation,
}

impl State {
    /// `fixed`, `adapting`, or `fallback` for any state that is on its safe gains.
    pub fn name(self) -> &'static str {
        match self {
            Self::Fixed => "fixed",
            Self::Adapting => "adapting",
            _ => "fallback",
        }
    }

    /// Why, in a few words.
    pub fn reason(self) -> &'static str {
        match self {
            Self::Fixed => "adaptation is off",
            Self::Adapting => "the estimate is good",
            Self::Stale => "the estimate is stale",
            Self::Invalid => "the estimate is invalid",
            Self::Absurd => "the estimate is absurd",
            Self::Oscillation => "the loop oscillated",
        }
    }
}

#[derive(Debug, Clone)]
struct Channel {
    safe: f64,
    /// The gain that is on probation.
    candidate: f64,
    /// The least gain that the last oscillation allows.
    floor: f64,
    detector: Detector,
}

#[derive(Debug, Clone)]
pub(super) struct Supervisor {
    given: SupervisorParameters,
    adapt: bool,
    bounds: (f64, f64),
    dt: f64,
    pub(super) state: State,
    /// Whether a probing signal is on the command.
    pub(super) probing: bool,
    /// The gains that it has arrived at. In shadow they are not used.
    pub(super) gain: Vec<f64>,
    channels: Vec<Channel>,
    /// Samples in a row without a usable estimate.
    missed: usize,
    probation_ends: f64,
    lockout_ends: f64,
}

impl Supervisor {
    pub(super) fn new(given: &ControllerParameters, inputs: usize, dt: f64) -> Self {
        let channel =
            Channel { safe: 1.0, candidate: 1.0, floor: 0.0, detector: Detector::default() };
        Self {
            given: given.supervisor.clone(),
            adapt: given.adapt,
            bounds: (given.min_gain.get(), given.max_gain.get()),
            dt,
            state: if given.adapt { State::Stale } else { State::Fixed },
            gain: vec![1.0; inputs],
            channels: vec![channel; inputs],
            missed: usize::MAX,
            probing: false,
            probation_ends: 0.0,
            lockout_ends: 0.0,
        }
    }

    /// Keeps what `previous` has learned, under this one's parameters.
    pub(super) fn continue_from(&mut self, previous: Self) {
        if self.adapt {
            *self =
                Self { given: self.given.clone(), adapt: true, bounds: self.bounds, ..previous };
            self.gain.iter_mut().for_each(|gain| *gain = gain.clamp(self.bounds.0, self.bounds.1));
        }
    }

    /// Starts at the gains of sound `advice`, where it would otherwise have to reach them.
    pub(super) fn start_from(&mut self, advice: Option<&Advice>) {
        if let Some(advice) = advice.filter(|_| self.adapt && self.judge(advice) == State::Adapting)
        {
            self.jump_to(advice.gain);
        }
    }

    fn jump_to(&mut self, gains: &[f64]) {
        for (gain, offered) in self.gain.iter_mut().zip(gains) {
            *gain = offered.clamp(self.bounds.0, self.bounds.1);
        }
    }

    /// Takes in one sample at `time`, in seconds. Returns whether `advice` may be acted on.
    pub(super) fn update(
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
        for (j, (gain, channel)) in self.gain.iter_mut().zip(&mut self.channels).enumerate() {
            let floor = if time < self.lockout_ends { channel.floor } else { 0.0 };
            let (wanted, rate) = match offered {
                _ if *gain < floor => (floor, self.given.return_rate),
                Some(offered) => (offered[j].max(floor), self.given.rate),
                None if patient => (*gain, self.given.rate),
                None => (channel.safe, self.given.return_rate),
            };
            let step = libm::exp(rate.get() * self.dt);
            *gain = wanted.clamp(self.bounds.0, self.bounds.1).clamp(*gain / step, *gain * step);
            if offered.is_none() && !patient {
                channel.candidate = channel.safe;
            } else if time >= self.probation_ends {
                (channel.safe, channel.candidate) = (channel.candidate, *gain);
            }
        }
        if time >= self.probation_ends {
            self.probation_ends = time + self.given.probation.get();
        }
        self.state == State::Adapting && offered.is_some()
    }

    fn judge(&self, advice: Option<&Advice>) -> State {
        let Some(advice) = advice else { return State::Stale };
        let supervised = self.given.mode != Mode::Off;
        let possible = |&gain: &f64| match supervised {
            true => gain > 0.0 && gain <= ABSURD * self.bounds.1,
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
        let mut oscillating = false;
        for (j, channel) in self.channels.iter_mut().enumerate() {
            oscillating |= channel.detector.update(
                &self.given.oscillation,
                time,
                self.dt,
                tracked[j],
                reference[j],
                self.probing,
            );
        }
        // Loops are coupled, so the one that swings need not be the one at fault.
        if oscillating
            && self.given.mode == Mode::Active
            && self.gain.iter().any(|&gain| gain < RAISED)
        {
            self.lockout_ends = time + self.given.lockout.get();
            for (gain, channel) in self.gain.iter().zip(&mut self.channels) {
                channel.floor = (2.0 * gain).max(channel.safe.min(channel.candidate)).min(1.0);
                (channel.safe, channel.candidate) =
                    (channel.safe.max(channel.floor), channel.floor);
            }
        }
    }
}

#[cfg(test)]
mod tests;
