//! Decides what an autopilot's gains are multiplied by, on each axis. Any doubt gives 1.
//!
//! Only a loss is answered, and only once its kind has settled and its size is clear. The scale then
//! rises in steps towards the one that gives the loop the gain that it had when it was sound, and no
//! further than a healthy loop's margin until it has been seen to help. It falls at once.

use super::{
    Check, State,
    guard::{ASKED_RATE, Guard, Motion, slow_oscillation},
    trial::{Trial, Verdict},
};
use crate::{
    control::OscillationParameters,
    flown::{Axis, Phase, Sample},
    monitor::{Finding, Kind},
};

/// Every check must have passed for this long before it arms, s, so that it does not chatter.
const ARMING: f64 = 2.0;
/// A finding must have been a clear loss for this long, s. A reversed surface can first read as one.
const SETTLING: f64 = 0.6;
/// A loss is clear if its gain is this many sigma from both 0 and 1.
const CLEAR: f64 = 2.0;
/// The gain is taken to be this many sigma above its estimate, which errs towards a lower scale.
const CAUTION: f64 = 0.5;
/// One step multiplies the scale by 3 dB at most, and the next comes this long after the autopilot has
/// confirmed it, s.
const STEP: f64 = 1.42;
const DWELL: f64 = 0.5;
/// No smaller change than this factor is made: a write may go to the autopilot's flash.
const LEAST_STEP: f64 = 1.05;
/// The most scale until it has been seen to help: the 6 dB of gain margin that a loop is tuned to.
const UNPROVEN: f64 = 2.0;

/// What is known of one axis.
#[derive(Debug, Clone, Copy)]
pub struct Evidence {
    /// The fault that stands on it.
    pub finding: Option<Finding>,
    /// The scale that the autopilot is known to have; `None` while a change is on its way.
    pub confirmed: Option<f64>,
}

#[derive(Debug, Clone)]
struct Channel {
    guard: Guard,
    trial: Trial,
    state: State,
    /// Whether the raised gains have helped against the fault that stands.
    verdict: Verdict,
    /// Since when the finding has been a clear loss, and the scale has been confirmed.
    clear_since: Option<f64>,
    confirmed_since: Option<f64>,
    /// When that finding was announced.
    found: Option<f64>,
}

/// The supervisor of an autopilot's gains.
#[derive(Debug, Clone)]
pub struct AutopilotSupervisor {
    dt: f64,
    oscillation: OscillationParameters,
    /// Why it stands aside until the pilot hands control back.
    held: Option<State>,
    failing: Option<Check>,
    /// For how long every check has passed, s.
    passed: f64,
    channels: [Channel; 3],
}

impl AutopilotSupervisor {
    /// For samples that are `dt` seconds apart. It starts unarmed.
    pub fn new(dt: f64, max_scale: f64) -> Self {
        let channel = |axis| Channel {
            guard: Guard::new(1.0 / max_scale.max(1.0), 1.0),
            trial: Trial::new(axis),
            state: State::Ready,
            verdict: Verdict::Open,
            clear_since: None,
            confirmed_since: None,
            found: None,
        };
        Self {
            dt,
            oscillation: slow_oscillation(),
            held: None,
            failing: Some(Check::Streams),
            passed: 0.0,
            channels: Axis::EACH.map(channel),
        }
    }

    /// Changes the most that the gains are multiplied by.
    pub fn limit(&mut self, max_scale: f64) {
        for Channel { guard, .. } in &mut self.channels {
            let previous = std::mem::replace(guard, Guard::new(1.0 / max_scale.max(1.0), 1.0));
            guard.continue_from(&previous);
        }
    }

    /// Runs the arming checks. Call it on a clock of its own, since samples may stop.
    pub fn check(&mut self, passes: impl Fn(Check) -> bool) {
        if let Some(failing) = Check::TO_RETUNE.into_iter().find(|&check| !passes(check)) {
            (self.failing, self.passed) = (Some(failing), 0.0);
            self.go_back();
        } else if self.passed >= ARMING {
            self.failing = None;
        }
    }

    /// Goes back, for the reason `why`, and stays back until [`Self::hand_back`].
    pub fn stand_aside(&mut self, why: State) {
        self.held = Some(why);
        self.go_back();
    }

    /// The pilot lets it act again, whatever stopped it.
    pub fn hand_back(&mut self) {
        self.held = None;
        for channel in &mut self.channels {
            channel.guard.release();
            if channel.verdict == Verdict::NoHelp {
                channel.verdict = Verdict::Open;
            }
        }
    }

    fn go_back(&mut self) {
        self.channels.iter_mut().for_each(|channel| channel.guard.jump_to(1.0));
    }

    /// Takes in the next sample, with what is then known of each axis.
    pub fn update(&mut self, sample: &Sample, standing: [Evidence; 3]) {
        self.passed += self.dt;
        if sample.phase != Phase::Flight {
            return self.check(|check| check != Check::Flight);
        }
        let (time, dt, mut oscillating) = (sample.time, self.dt, false);
        for (i, channel) in self.channels.iter_mut().enumerate() {
            let asked = ASKED_RATE * sample.attitude_demand[i];
            let reference = if asked.is_finite() { asked } else { 0.0 };
            let motion = Motion { time, dt, output: sample.rate[i], reference, probing: false };
            oscillating |=
                motion.output.is_finite() && channel.guard.shakes(&self.oscillation, motion);
        }
        // Loops are coupled, so the one that swings need not be the one at fault.
        if oscillating && self.channels.iter().any(|channel| channel.guard.gain() < 1.0) {
            self.channels.iter_mut().for_each(|channel| channel.guard.back_off(1.0));
            self.stand_aside(State::Oscillation);
        }
        let may_act = self.held.is_none() && self.failing.is_none();
        for (channel, standing) in self.channels.iter_mut().zip(standing) {
            channel.follow(sample, dt, standing);
            let wanted = standing.finding.and_then(|finding| channel.wanted(time, &finding));
            match wanted.zip(standing.finding).filter(|_| may_act) {
                Some((wanted, finding)) => channel.step(time, wanted, finding.onset),
                None => channel.guard.jump_to(1.0),
            }
        }
    }

    /// What each axis's gains are to be multiplied by.
    pub fn scales(&self) -> [f64; 3] {
        self.channels.each_ref().map(|channel| 1.0 / channel.guard.gain())
    }

    /// What it is doing on `axis`.
    pub fn state(&self, axis: Axis) -> State {
        let unarmed = self.failing.map(|_| State::Unarmed);
        self.held.or(unarmed).unwrap_or(self.channels[axis as usize].state)
    }

    /// Why it stands aside until the pilot hands control back, if it does.
    pub fn held(&self) -> Option<State> {
        self.held
    }

    /// The first arming check that fails, or the last that did until it has armed.
    pub fn failing(&self) -> Option<Check> {
        self.failing
    }

    /// Whether the raised gains on `axis` have been seen to help.
    pub fn has_helped(&self, axis: Axis) -> bool {
        self.channels[axis as usize].verdict == Verdict::Helped
    }
}

impl Channel {
    /// Keeps up with the finding, the autopilot's scale and the tracking.
    fn follow(&mut self, sample: &Sample, dt: f64, Evidence { finding, confirmed }: Evidence) {
        let found = finding.map(|finding| finding.time);
        if std::mem::replace(&mut self.found, found).is_some_and(|last| Some(last) != found) {
            self.trial.end();
            // A worse fault does not undo the failure of more gain against the first.
            if found.is_none() || self.verdict == Verdict::Helped {
                self.verdict = Verdict::Open;
            }
        }
        if found.is_none() {
            (self.state, self.clear_since) = (State::Ready, None);
        }
        let is_there = confirmed.is_some_and(|scale| scale * self.guard.gain() * LEAST_STEP > 1.0);
        self.confirmed_since = is_there.then(|| self.confirmed_since.unwrap_or(sample.time));
        // An autopilot's own limit may hold the scale below the one wanted. It is on trial all the same.
        match confirmed {
            Some(1.0) => self.trial.before(sample, dt, finding.map(|finding| finding.onset)),
            Some(_) if self.guard.gain() < 1.0 && self.verdict == Verdict::Open => {
                self.verdict = self.trial.during(sample, dt);
            }
            _ => self.trial.pass(sample, dt),
        }
    }

    /// The gain that `finding` calls for, if it calls for any.
    fn wanted(&mut self, time: f64, finding: &Finding) -> Option<f64> {
        let &Finding { kind, gain, sigma, .. } = finding;
        // Once it is acted on, half the margin will do. Otherwise a loss at the edge would chatter.
        let margin = sigma * if self.state == State::Adapting { CLEAR / 2.0 } else { CLEAR };
        let is_clear = kind == Kind::Loss && sigma >= 0.0 && gain > margin && gain < 1.0 - margin;
        self.clear_since = is_clear.then(|| self.clear_since.unwrap_or(time));
        self.state = match self.clear_since {
            _ if self.verdict == Verdict::NoHelp => State::NoHelp,
            _ if kind != Kind::Loss => State::NoRemedy,
            Some(since) if time >= since + SETTLING => State::Adapting,
            _ => State::Doubtful,
        };
        let least = if self.verdict == Verdict::Helped { 0.0 } else { 1.0 / UNPROVEN };
        (self.state == State::Adapting).then(|| (gain + CAUTION * sigma).max(least))
    }

    fn step(&mut self, time: f64, wanted: f64, onset: f64) {
        let (wanted, gain) = (self.guard.allowed(wanted), self.guard.gain());
        let has_dwelt = self.confirmed_since.is_some_and(|since| time >= since + DWELL);
        if wanted > gain * LEAST_STEP {
            self.guard.jump_to(wanted);
        } else if wanted * LEAST_STEP < gain && has_dwelt {
            self.trial.begin(onset);
            self.guard.steer(wanted, STEP);
            self.confirmed_since = None;
        }
    }
}

#[cfg(test)]
mod tests;
