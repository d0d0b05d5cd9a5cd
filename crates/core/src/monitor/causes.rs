//! Looks for what else can make an aircraft answer badly: a stall, the ground, flaps, a stopped
//! engine, free play and an oscillation. Each is a remark, and never a finding.

use super::{
    baseline::Baseline,
    filter::PLAYS,
    frames::{Frame, STEP, SpeedSource, command_per_rate},
    nuisance::Expectation,
    tuning::{LOW, NEAR_STALL, NEW_LIFT, PULLED, SLOW, SLOW_IN_A_GLIDE, SLOW_OVER_GROUND},
};
use crate::{
    control::oscillation::{Detector, OscillationParameters},
    flown::{Axis, Note, Phase, Sample, Subject},
};

/// Flaps are out beyond this share of their travel.
const FLAPS_OUT: f64 = 0.1;
/// Nothing is judged for this long after they, or a stall, were last seen, s.
const RECOVERY: f64 = 3.0;
/// A remark is made again only after this long without its cause, s.
const QUIET: f64 = 30.0;
/// A throttle below this is closed. One that is usually below twice this is a glider's.
const IDLE: f64 = 0.125;
/// The engine is remarked on after it has been stopped for this long, s.
const STOPPED: f64 = 7.0;
/// It gives no thrust if the throttle is this far above the usual…
const OPENED: f64 = 0.2;
/// …while the forward force is this far below the usual, m/s².
const NO_THRUST: f64 = 0.6;
/// The time constant of the usual forward force, s.
const FORCE_MEMORY: f64 = 60.0;
/// Free play is remarked on once this much has been learned, s, if it explains this much.
const PLAY_SECONDS: f64 = 30.0;
const PLAY_RATIO: f64 = 1.4;

/// Something that is no fault of a surface.
#[derive(Debug, Clone, Copy, PartialEq)]
pub enum Remark {
    /// The aircraft answers weakly, but the pitot may be reading high.
    Pitot,
    /// Slow or pulling hard, with the elevator further up than it has been.
    Stall,
    /// They change the trim and the lift.
    Flaps,
    /// The throttle is closed.
    Idle,
    /// The throttle is open, and there is no thrust.
    NoThrust,
    /// With its half-width, as a share of full travel.
    FreePlay(Axis, f64),
    /// Quick, even swings that do not die away.
    Oscillation(Axis),
}

impl Remark {
    /// As a pilot is told it.
    pub fn note(self, time: f64) -> Note {
        let (kind, text) = match self {
            Self::Pitot => (
                Subject::Pitot,
                "The pitot may be reading high: the aircraft answers as it would at a lower speed. \
                 No surface is judged meanwhile."
                    .into(),
            ),
            Self::Stall => (
                Subject::Stall,
                "The wing is near a stall: the elevator is far up, to little effect. No surface is \
                 judged meanwhile."
                    .into(),
            ),
            Self::Flaps => {
(Subject::Flaps, "The flaps are out. No surface is judged meanwhile.".into())}
            Self::Idle => (Subject::Engine, "The engine is stopped or idling.".into()),
            Self::NoThrust => {
                (Subject::Engine, "The throttle is open, but the engine gives no thrust.".into())
            }
            Self::FreePlay(axis, play) => (
                Subject::FreePlay,
                format!(
                    "The {} has free play of about ±{:.1}% of its travel, which is allowed for.",
                    axis.surface(),
                    100.0 * play
                ),
            ),
            Self::Oscillation(axis) => (
                Subject::Oscillation,
                format!("The aircraft oscillates in {}. It is poorly damped, or its gains are too high.", axis.name()),
            ),
        };
        Note { time, kind, text }
    }
}

/// When a cause was last seen.
#[derive(Debug, Clone, Copy, Default)]
struct Seen(Option<f64>);

impl Seen {
    /// Returns whether this is news.
    fn again(&mut self, time: f64) -> bool {
        self.0.replace(time).is_none_or(|last| time - last > QUIET)
    }
}

#[derive(Debug, Clone, Default)]
pub(super) struct Causes {
    ground: Option<f64>,
    is_low: bool,
    flaps: Seen,
    stall: Seen,
    engine: Seen,
    /// Seconds for which the engine has seemed stopped.
    stopped: f64,
    /// The forward force over the last second, and the usual one.
    force: Option<(f64, f64)>,
    shaking: [(Detector, Seen); 3],
    told_play: [bool; 3],
}

impl Causes {
    pub(super) fn sample(&mut self, sample: &Sample, dt: f64, mut tell: impl FnMut(Remark)) {
        if sample.phase == Phase::Ground && sample.height.is_finite() {
            self.ground = Some(sample.height);
        }
        self.is_low = self.ground.is_some_and(|ground| (sample.height - ground).abs() < LOW);
        if sample.phase != Phase::Flight {
            return self.stopped = 0.0;
        }
        if sample.flap > FLAPS_OUT && self.flaps.again(sample.time) {
            tell(Remark::Flaps);
        }
        if let ax = sample.force[0]
            && ax.is_finite()
        {
            let (now, usual) = self.force.get_or_insert((ax, 0.0));
            *now += dt.min(1.0) * (ax - *now);
            *usual += dt / FORCE_MEMORY * (ax - *usual);
        }
        let given = OscillationParameters::default();
        for (axis, (detector, seen)) in Axis::EACH.into_iter().zip(&mut self.shaking) {
            // The autopilot's own demand shakes with the loop, so it is no reference.
            let rate = sample.rate[axis as usize];
            if rate.is_finite()
                && detector.update(&given, sample.time, dt, rate, 0.0, false)
                && seen.again(sample.time)
            {
                tell(Remark::Oscillation(axis));
            }
        }
    }

    /// Takes in a frame of `axis`.
    pub(super) fn frame(
        &mut self,
        axis: Axis,
        frame: &Frame,
        expected: &Expectation,
        is_faulty: bool,
        mut tell: impl FnMut(Remark),
    ) {
        let baseline = expected.baseline;
        let is_loose = baseline.seconds > PLAY_SECONDS && baseline.without_play > PLAY_RATIO;
        if is_loose && !std::mem::replace(&mut self.told_play[axis as usize], true) {
            tell(Remark::FreePlay(axis, PLAYS[baseline.play]));
        }
        if axis != Axis::Pitch {
            return;
        }
        let (seen, now) = (&baseline.envelope, frame.condition);
        // The sign of the command is the one that goes with pitching up.
        let up = command_per_rate(axis, &baseline.theta).map_or(0.0, f64::signum);
        let is_pulled = up * seen.y.excess(frame.y[0]) > 0.0
            && up * expected.residual(frame) > PULLED * expected.sigma();
        let is_loaded =
            is_slower(frame, baseline, NEAR_STALL) || now.lift() > NEW_LIFT * seen.most_lift;
        // A flare is meant to be near the stall.
        if is_pulled && is_loaded && !is_faulty && self.stall.again(frame.time) && !self.is_low {
            tell(Remark::Stall);
        }
        let is_idle = now.throttle < IDLE && seen.usual_throttle > 2.0 * IDLE;
        let is_dead = now.throttle > seen.usual_throttle + OPENED
            && now.log_speed < seen.usual_log_speed + 0.05
            && self.force.is_some_and(|(now, usual)| now < usual - NO_THRUST);
        self.stopped = if is_idle || is_dead { self.stopped + STEP } else { 0.0 };
        if self.stopped > STOPPED && self.engine.again(frame.time) {
            tell(if is_idle { Remark::Idle } else { Remark::NoThrust });
        }
    }

    /// Whether the aircraft has another shape than the one that is learned.
    pub(super) fn has_flaps_out(&self, time: f64) -> bool {
        self.flaps.0.is_some_and(|last| time < last + RECOVERY)
    }

    /// Whether a surface may be blamed for this frame.
    pub(super) fn allow(&self, frame: &Frame, baseline: &Baseline) -> bool {
        let is_stalled = self.stall.0.is_some_and(|last| frame.time < last + RECOVERY);
        let slow = if frame.source == SpeedSource::Pitot { SLOW } else { SLOW_OVER_GROUND };
        let glide = baseline.envelope.usual_log_speed + libm::log(SLOW_IN_A_GLIDE);
        let is_sinking = self.stopped > 0.0 && frame.condition.log_speed < glide;
        !(is_stalled || is_sinking || self.is_low || is_slower(frame, baseline, slow))
    }
}

/// Whether the speed is below `share` of the usual one. A pitot can also show that such a speed has
/// been flown safely before.
fn is_slower(frame: &Frame, baseline: &Baseline, share: f64) -> bool {
    let (seen, log_speed) = (&baseline.envelope, frame.condition.log_speed);
    log_speed < seen.usual_log_speed + libm::log(share)
        && (frame.source != SpeedSource::Pitot || log_speed < seen.log_speed.low)
}
