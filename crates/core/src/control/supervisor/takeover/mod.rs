//! Decides whether Regain's controller may fly a vehicle in its autopilot's place, and with what
//! share of the surface.
//!
//! It begins only when it is asked and every arming check passes. Any doubt gives the vehicle back,
//! and it then stays back until it is asked again.

use super::{
    Check,
    guard::{ASKED_RATE, Guard, Motion, slow_oscillation},
};
use crate::{
    choices,
    control::OscillationParameters,
    flown::{Axis, Sample},
};

/// The share rises over this long, and falls over this long when it is asked to, s: the autopilot's
/// integrator may have a new trim to find.
const FADE_IN: f64 = 0.3;
const FADE_OUT: f64 = 1.0;
/// When something is wrong it falls over this long, s, to be over within half a second of the cause.
const QUICK_FADE: f64 = 0.1;
/// The autopilot has this long to give the vehicle up, s. PX4's time-out is measured first.
const PATIENCE: f64 = 6.0;
/// The round trip may use this share of the delay margin to begin, and this much to go on. Each is
/// also the share of the phase margin that is lost.
const ROUND_TRIP_TO_BEGIN: f64 = 0.6;
const ROUND_TRIP_TO_GO_ON: f64 = 0.8;
/// Whatever the model says, an attitude loop crosses over at about 1 / τ. No more than this much of its
/// 90° of phase margin, rad, is counted on, which is a delay margin of this times τ.
const ATTITUDE_MARGIN: f64 = 0.6;
/// The attitude has strayed if it is this far from its demand, rad, for this long, s. In roll and in
/// pitch: a sound aircraft passes through either in a reversal, but in less time.
const STRAY_ANGLE: [f64; 2] = [0.7, 0.35];
const STRAY_TIME: f64 = 1.5;

choices! {
    /// Who flies.
    pub enum Stage {
        /// The autopilot. The controller follows its command.
        Shadow = "shadow",
        /// The autopilot, which has been asked to give way.
        Engaging = "engaging",
        /// The controller.
        Flying = "flying",
        /// Both, until the controller's share is gone.
        Leaving = "leaving",
    }
}

/// Why the controller does not fly.
#[derive(Debug, Clone, Copy, PartialEq, Eq)]
pub enum Ending {
    /// It has not been asked to, or has been asked to stop.
    Asked,
    /// An arming check has failed.
    Failed(Check),
    /// The autopilot has taken the vehicle back, as it does at a change of mode.
    TakenBack,
    /// The autopilot did not give way.
    NotGranted,
    /// The autopilot would be slow to take over if Regain died.
    SlowLapse,
    /// The loop has oscillated.
    Oscillation,
    /// The attitude has not followed its demand.
    Strayed,
    /// The autopilot's own command has drifted far from the controller's.
    WoundUp,
}

impl Ending {
    /// Whether the share must go at once, and not gently.
    fn is_urgent(self) -> bool {
        !matches!(self, Self::Asked | Self::WoundUp)
    }

    /// It is short enough for a ground station's line.
    pub fn reason(self) -> &'static str {
        match self {
            Self::Asked => "not engaged",
            Self::Failed(check) => check.reason(),
            Self::TakenBack => "mode changed, or it lapsed",
            Self::NotGranted => "the autopilot did not give way",
            Self::SlowLapse => "COM_OF_LOSS_T is too long; set 0.2",
            Self::Oscillation => "the loop oscillated",
            Self::Strayed => "the attitude did not follow",
            Self::WoundUp => "the autopilot is winding up",
        }
    }
}

/// The supervisor of the controller's command to a vehicle. Times are seconds on any one clock.
#[derive(Debug, Clone)]
pub struct TakeoverSupervisor {
    dt: f64,
    /// The axes that Regain flies.
    axes: &'static [Axis],
    oscillation: OscillationParameters,
    stage: Stage,
    /// When the stage began, and the share at that time.
    since: f64,
    first_share: f64,
    ending: Ending,
    failing: Option<Check>,
    guards: [Guard; 2],
    /// For how long roll and pitch have been far from their demands, s.
    strayed: [f64; 2],
}

impl TakeoverSupervisor {
    /// For samples that are `dt` seconds apart. Regain flies the pitch, and perhaps the roll too.
    pub fn new(dt: f64, flies_roll: bool) -> Self {
        Self {
            dt,
            axes: if flies_roll { &[Axis::Roll, Axis::Pitch] } else { &[Axis::Pitch] },
            oscillation: slow_oscillation(),
            stage: Stage::Shadow,
            since: 0.0,
            first_share: 0.0,
            ending: Ending::Asked,
            failing: Some(Check::Streams),
            guards: std::array::from_fn(|_| Guard::new(1.0, 1.0)),
            strayed: [0.0; 2],
        }
    }

    /// The axes that Regain flies.
    pub fn axes(&self) -> &'static [Axis] {
        self.axes
    }

    /// The longest round trip, s, for a controller with this delay margin, beside attitude loops of
    /// this time constant.
    pub fn longest_round_trip(&self, delay_margin: f64, time_constant: f64) -> f64 {
        let is_shadow = self.stage == Stage::Shadow;
        delay_margin.min(ATTITUDE_MARGIN * time_constant)
            * if is_shadow { ROUND_TRIP_TO_BEGIN } else { ROUND_TRIP_TO_GO_ON }
    }

    /// Runs the arming checks. Call it on a clock of its own, since samples may stop.
    pub fn check(&mut self, now: f64, passes: impl Fn(Check) -> bool) {
        self.failing = Check::TO_FLY.into_iter().find(|&check| !passes(check));
        if let Some(check) = self.failing {
            self.end(now, Ending::Failed(check));
        }
        match self.stage {
            Stage::Engaging if now > self.since + PATIENCE => self.end(now, Ending::NotGranted),
            Stage::Leaving if self.share(now) == 0.0 => self.enter(now, Stage::Shadow),
            _ => {}
        }
    }

    /// Asks the autopilot to give way, unless a check fails. While it is leaving, nothing changes.
    pub fn engage(&mut self, now: f64) -> Result<(), Check> {
        self.failing.map_or(Ok(()), Err)?;
        if self.stage == Stage::Shadow {
            self.enter(now, Stage::Engaging);
        }
        Ok(())
    }

    /// The autopilot has given way.
    pub fn grant(&mut self, now: f64) {
        if self.stage == Stage::Engaging {
            self.enter(now, Stage::Flying);
            (self.guards, self.strayed) = (std::array::from_fn(|_| Guard::new(1.0, 1.0)), [0.0; 2]);
        }
    }

    /// Gives the vehicle back, for the reason `why`.
    pub fn end(&mut self, now: f64, why: Ending) {
        let next = match self.stage {
            Stage::Shadow => return,
            // The first reason stands, unless it could wait and this one cannot.
            Stage::Leaving if self.ending.is_urgent() || !why.is_urgent() => return,
            Stage::Flying | Stage::Leaving if why != Ending::TakenBack => Stage::Leaving,
            _ => Stage::Shadow,
        };
        self.enter(now, next);
        self.ending = why;
    }

    fn enter(&mut self, now: f64, stage: Stage) {
        (self.first_share, self.stage, self.since) = (self.share(now), stage, now);
    }

    /// Takes in the next sample, with the roll and the pitch that are wanted.
    pub fn update(&mut self, now: f64, sample: &Sample, demand: [f64; 2]) {
        if self.stage != Stage::Flying {
            return;
        }
        for i in self.axes.iter().map(|&axis| axis as usize) {
            let (output, reference) = (sample.rate[i], ASKED_RATE * demand[i]);
            let motion =
                Motion { time: sample.time, dt: self.dt, output, reference, probing: false };
            let is_far = (demand[i] - sample.attitude[i]).abs() > STRAY_ANGLE[i];
            self.strayed[i] = if is_far { self.strayed[i] + self.dt } else { 0.0 };
            if (output + reference).is_finite() && self.guards[i].shakes(&self.oscillation, motion)
            {
                self.end(now, Ending::Oscillation);
            } else if self.strayed[i] > STRAY_TIME {
                self.end(now, Ending::Strayed);
            }
        }
    }

    /// The controller's share of the command, from 0 to 1. The rest is the autopilot's.
    pub fn share(&self, now: f64) -> f64 {
        // A clock that has gone back cannot hold a share up.
        let elapsed = (now - self.since).abs();
        let change = match self.stage {
            Stage::Shadow | Stage::Engaging => return 0.0,
            Stage::Flying => elapsed / FADE_IN,
            Stage::Leaving if self.ending.is_urgent() => -elapsed / QUICK_FADE,
            Stage::Leaving => -elapsed / FADE_OUT,
        };
        (self.first_share + change).clamp(0.0, 1.0)
    }

    /// Who flies.
    pub fn stage(&self) -> Stage {
        self.stage
    }

    /// Why the controller's last flight ended, or did not begin.
    pub fn ending(&self) -> Ending {
        self.ending
    }

    /// The first arming check that fails.
    pub fn failing(&self) -> Option<Check> {
        self.failing
    }
}

#[cfg(test)]
mod tests;
