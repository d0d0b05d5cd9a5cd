//! The tuning of the `surfaces` estimator. It was chosen on Regain's own airframes, and Gazebo's.

/// How well a coefficient is known at the start: this share of itself…
pub(super) const PRIOR_SHARE: f64 = 0.45;
/// …and this share of the like one that is largest on its axis, since a small one is a difference.
pub(super) const PRIOR_FLOOR: f64 = 0.1;
/// A sound surface has at least this share of the power that the model gives it on its own axis. In
/// closed loop all the coefficients could otherwise shrink together, and so explain a dead surface.
pub(super) const LEAST_POWER: f64 = 0.62;
/// And at most this many times it. In calm air, less free play than the model has looks like more power.
pub(super) const MOST_POWER: f64 = 1.6;
/// The part that comes through α is made of three coefficients, so it may be this many times as
/// large or small.
pub(super) const INDIRECT_ERROR: f64 = 3.5;
/// The least share for the weathercock stability, the side force of a slip, and the damping in roll and yaw.
pub(super) const LEAST_STABILITY: f64 = 0.5;
/// The trim of each axis is known to this, in rad of its own surfaces.
pub(super) const PRIOR_TRIM: f64 = 0.1;
/// The same for what full throttle adds in pitch.
pub(super) const PRIOR_THROTTLE: f64 = 0.03;
/// Each coefficient wanders by this share of its first uncertainty in √s, as the flight leaves the cruise.
pub(super) const DRIFT: f64 = 0.01;

/// The time constant of the moments that nothing measures, s: rolling gusts and free play, mostly.
pub(super) const DISTURBANCE_TIME: f64 = 0.25;
/// Their size at the start, in rad of the axis's surfaces.
pub(super) const FIRST_DISTURBANCE: f64 = 0.04;
/// They are never taken as less than this, rad, and this share of the free play.
pub(super) const LEAST_DISTURBANCE: f64 = 0.004;
pub(super) const PLAY_DISTURBANCE: f64 = 0.4;
/// Their variance follows the innovations with this time constant, s…
pub(super) const ADAPTATION_TIME: f64 = 3.0;
/// …of which a square above this counts as this, so that a fault is slow to pass for rough air.
pub(super) const ADAPTATION_CLIP: f64 = 4.0;
/// The mean of a normal number's square, clipped so.
pub(super) const CLIPPED_MEAN: f64 = 0.92;
/// The sideslip is known to this at the start and after a gap, rad, and gusts move it by this in √s.
pub(super) const FIRST_SLIP: f64 = 0.1;
pub(super) const SLIP_DRIFT: f64 = 0.035;
/// A servo may be this much earlier or later than its model, s.
pub(super) const SERVO_TIMING: f64 = 0.02;
/// Far from the cruise, this share of the moment of α or β is taken as unmeasured.
pub(super) const NONLINEARITY: f64 = 0.15;
/// What gentle flight has taught of a coefficient is biased by noise and free play, so it is not taken
/// to hold for larger motions. It is as unsure as at first once the square of its largest α or β has
/// grown by that of this angle, rad, or the same for a rate, rad/s. The largest is forgotten in this time, s.
pub(super) const RELEARN_ANGLE: f64 = 0.25;
pub(super) const RELEARN_RATE: f64 = 1.5;
pub(super) const PEAK_MEMORY: f64 = 100.0;
/// For the same reason a surface's effects on other axes than its own get back this share of their first
/// uncertainty when it is supposed to have failed, and those on its own this share.
pub(super) const REOPEN_CROSS: f64 = 0.6;
pub(super) const REOPEN_OWN: f64 = 0.15;
/// After a fault, an alarm may also mean no more than that the aircraft is far from where it was learned.
/// The coefficients of the motion then get back this share, against odds of this log, and no more often
/// than this, s.
pub(super) const REOPEN_ALL: f64 = 0.4;
pub(super) const REOPEN_ODDS: f64 = 3.0;
pub(super) const REOPEN_SPACING: f64 = 1.5;
/// Below this share of the cruise, and for this long after, s, no further fault is looked for.
pub(super) const LINEAR_SPEED: f64 = 0.68;
pub(super) const STALL_MEMORY: f64 = 0.5;
/// There, and past this share of the most lift, moments are not trusted.
pub(super) const LINEAR_LIFT: f64 = 1.0;
/// The variance of the unmeasured moments is then this many times as large.
pub(super) const STALLED_VARIANCE: f64 = 25.0;

/// A new hypothesis of a changed gain starts at this, with this standard deviation: a reversal is
/// within two of them.
pub(super) const NEW_GAIN: f64 = 0.3;
pub(super) const NEW_GAIN_SIGMA: f64 = 0.7;
/// One of a stuck surface starts where that is, with this share of the travel as its standard deviation.
/// One that replaces a verdict starts at neutral, with the second.
pub(super) const NEW_ANGLE_SIGMA: f64 = 0.5;
pub(super) const ANY_ANGLE_SIGMA: f64 = 1.0;
/// A servo may still be running away for this long, s, so the angle wanders by this much in √s, rad.
/// A gain does by the second, or it would lose to a stuck surface just for being held tighter.
pub(super) const RUNAWAY_TIME: f64 = 0.2;
pub(super) const RUNAWAY_DRIFT: f64 = 0.5;
pub(super) const FIRST_GAIN_DRIFT: f64 = 1.5;
/// A surface is known to be stuck only once its command has moved to no effect. Until then its gain is
/// given this sigma, which falls by e for each this much movement, rad. That is forgotten in this time, s.
pub(super) const UNPROVEN_SIGMA: f64 = 0.19;
pub(super) const PROOF: f64 = 0.8;
pub(super) const PROOF_MEMORY: f64 = 20.0;
/// A gain above this only makes up for what was learned amiss, and is no fault.
pub(super) const NEARLY_SOUND: f64 = 0.8;
/// The probability of a fault is that of a gain below this.
pub(super) const SOUND: f64 = 0.87;
/// No gain is larger than this, nor any angle than this share of the travel.
pub(super) const LARGEST: f64 = 1.15;
/// Such a bound is held to about this share of itself.
pub(super) const SOFTNESS: f64 = 0.09;
/// Later it wanders by this much, since a floating surface follows the flow. A gain does by the second.
pub(super) const ANGLE_DRIFT: f64 = 0.01;
pub(super) const GAIN_DRIFT: f64 = 0.01;

/// An alarm is raised when the innovations' mean over one of these times, s, is this many standard
/// deviations from zero.
pub(super) const ALARM_TIMES: [f64; 2] = [0.1, 0.8];
pub(super) const ALARM_SIGMAS: f64 = 3.0;
/// Alarms on an axis are at least this far apart, s.
pub(super) const ALARM_SPACING: f64 = 0.4;

/// The log likelihoods count for this share, since the innovations are not as white as they assume.
pub(super) const TEMPER: f64 = 0.5;
/// An innovation is taken from Student's t of this many degrees, so that no one sample decides.
pub(super) const TAIL_DEGREES: f64 = 8.0;
/// The log of the odds against a new hypothesis, given that there has been an alarm.
pub(super) const BIRTH_ODDS: f64 = 6.5;
/// They are longer by this against both of a pair at once.
pub(super) const PAIR_ODDS: f64 = 1.5;
/// Those against one that blames a further surface are longer by this, and by the second while the last
/// fault is fresh, which it is for about this long, s. A violent motion strains the model.
pub(super) const FURTHER_ODDS: f64 = 3.0;
pub(super) const FRESH_ODDS: f64 = 8.0;
pub(super) const FRESH_TIME: f64 = 2.0;
/// One is dropped when it is this far behind the best, or this far after this long, s.
pub(super) const HOPELESS: f64 = 30.0;
pub(super) const UNLIKELY: f64 = 8.0;
pub(super) const TRIAL_TIME: f64 = 3.0;
/// One that a verdict has displaced is tried for this long, s: no more, or it would learn the fault.
pub(super) const APPEAL_TIME: f64 = 6.0;
/// After lost samples the servos may not be where their model says for this long, s.
pub(super) const AFTER_GAP: f64 = 0.08;
/// No more than this many run at once, and this many of them outlast an alarm.
pub(super) const MOST_HYPOTHESES: usize = 24;
pub(super) const SURVIVORS: usize = 7;
