//! Every figure that the monitor was tuned by. There is one setting for all aircraft.
//!
//! Commands are in shares of full travel. docs/diagnose.md says which flights these were chosen on.

// Filtering

/// Each of the three lags of the low-pass filter, rad/s. Above about 1 Hz a rigid body with a simple
/// servo is no longer a good model, and a slow log holds only aliases.
pub(super) const BANDWIDTH: f64 = 8.0;
/// The least that a servo and its link delay a command, s. The equation takes up the rest.
pub(super) const DELAY: f64 = 0.06;
/// With no pitot, the speed is raised to this power: some of its change is the wind.
pub(super) const GROUND_EXPONENT: f64 = 0.7;

// Learning

/// There is no baseline before this much flight, s.
pub(super) const LEAST_LEARNED: f64 = 10.0;
/// Nor before the command has covered this range, since until then what is learned is the autopilot…
pub(super) const LEAST_MOVED: f64 = 0.08;
/// …and this much flight has followed, s.
pub(super) const LEAST_SINCE_MOVED: f64 = 8.0;
/// A frame is learned only when it is this old, s, so that a fault is not learned before it shows.
pub(super) const GUARD: f64 = 12.0;
/// The time constant of forgetting, s: fuel burns off and the air changes.
pub(super) const MEMORY: f64 = 600.0;
/// The same for the trim, which wanders sooner.
pub(super) const TRIM_MEMORY: f64 = 30.0;
/// The same for the level of the noise and for the recent speed.
pub(super) const RECENT_MEMORY: f64 = 20.0;
/// How far the noise follows its recent level rather than that of the whole flight, from 0 to 1.
pub(super) const RECENT_SHARE: f64 = 0.8;
/// Residuals beyond this many standard deviations are learned with less weight (Huber 1964).
pub(super) const HUBER: f64 = 2.0;
/// No residual is taken to be quieter than this: half a microsecond of servo pulse.
pub(super) const NOISE_FLOOR: f64 = 0.001;
/// The most correlation from one frame to the next that is allowed for. Slower wander is the trim's.
pub(super) const MOST_CORRELATION: f64 = 0.8;

// What else could leave a residual: one standard deviation of each

/// Each coefficient, beyond its statistical error, as a share of itself.
pub(super) const TERM_ERROR: f64 = 0.03;
/// All of them together.
pub(super) const GAIN_ERROR: f64 = 0.04;
/// The same, added for a baseline from another flight: mass and air density differ.
pub(super) const OTHER_FLIGHT_GAIN: f64 = 0.05;
/// The trim, in standard deviations of the residual.
pub(super) const TRIM_ERROR: f64 = 0.3;
/// The trim of another flight, whose centre of gravity and sub-trims may differ.
pub(super) const OTHER_FLIGHT_TRIM: f64 = 0.03;
/// The pitch or yaw trim for a change of full throttle. Roll has a third of it.
pub(super) const THROTTLE_TRIM: f64 = 0.15;
/// The tail's power for a change of full throttle, by the slipstream, as a share.
pub(super) const SLIPSTREAM: f64 = 0.5;
/// The drift of the trim in a second, in standard deviations of the residual.
pub(super) const DRIFT: f64 = 0.05;
/// The drift of the pitch trim that is added with no pitot, per second: the aircraft may be slowing.
pub(super) const DRIFT_NO_PITOT: f64 = 0.01;
/// The speed from a pitot, as a share.
pub(super) const PITOT_ERROR: f64 = 0.02;
/// The speed from the ground velocity.
pub(super) const GROUND_SPEED_ERROR: f64 = 0.04;
/// The speed when nothing measures it.
pub(super) const UNKNOWN_SPEED_ERROR: f64 = 0.1;
/// The share of a recent change in speed that may be the sensor's or the wind's.
pub(super) const SPEED_CHANGE_ERROR: f64 = 0.4;
/// The share of its power that a surface loses at full travel, by stalling or blowing back.
pub(super) const SOFTENING: f64 = 0.7;
/// The share of a manoeuvre beyond the largest yet flown that may be mispredicted.
pub(super) const EXTRAPOLATION: f64 = 0.5;
/// While the ailerons are faulty, the elevator that is needed for each unit of their command, since
/// one aileron by itself also pitches the aircraft…
pub(super) const LONE_AILERON: f64 = 0.7;
/// …and the change of the pitch trim.
pub(super) const LONE_AILERON_TRIM: f64 = 0.1;
/// A frame counts half when it is this far outside the speeds that were learned, as a share…
pub(super) const NEW_SPEED: f64 = 0.15;
/// …or the commands, as a share of their range…
pub(super) const NEW_MANOEUVRE: f64 = 0.3;
/// …or the throttle settings…
pub(super) const NEW_THROTTLE: f64 = 0.15;
/// …or the load factors.
pub(super) const NEW_LOAD: f64 = 0.2;
/// Load factors further than this from 1 always count as new there: ailerons fade in a hard pull.
pub(super) const GENTLE_LOAD: f64 = 0.5;

// The test

/// The degrees of freedom of the noise's Student's t. Few, since gusts come in bursts: a residual
/// must have a fault's shape, and not merely be large.
pub(super) const FREEDOM: f64 = 4.0;
/// What a frame is worth in independent samples.
pub(super) const FRAME_WORTH: f64 = 0.5;
/// The residual's long-run variance is multiplied by this, for what one lag does not describe.
pub(super) const NOISE_MARGIN: f64 = 1.7;
/// How much of a loss's 1/K also enlarges the noise, from 0 to 1. In theory all of it does, but a
/// loop with less gain answers gusts less.
pub(super) const AMPLIFIED: f64 = 0.7;
/// The log odds at which a fault is announced.
pub(super) const THRESHOLD: f64 = 3.0;
/// This many seconds over the seconds that were learned are added to it: a young baseline has seen
/// little.
pub(super) const YOUTH: f64 = 60.0;
/// That counts for less when the residual is under this share of the range that was flown…
pub(super) const TIGHT_FIT: f64 = 0.033;
/// …down to this share of it.
pub(super) const LEAST_YOUTH: f64 = 0.2;
/// Each test is a chance of a false alarm, so once an axis has been tested for this long, s…
pub(super) const SHORT_WATCH: f64 = 200.0;
/// …this many times the logarithm of the time over that is added.
pub(super) const PER_LOG_TIME: f64 = 0.5;
/// These are added for a baseline from another flight.
pub(super) const OTHER_FLIGHT_ODDS: f64 = 1.5;
/// Above these log odds nothing is learned.
pub(super) const SUSPICION: f64 = 1.0;
/// The log odds at which a finding is withdrawn, or a second made on the same axis.
pub(super) const SECOND_THRESHOLD: f64 = 6.0;
/// A finding is withdrawn only on a manoeuvre of this many standard deviations of the residual.
pub(super) const LEAST_REACH: f64 = 3.0;
/// The command must be this far from the sound one, as a root mean square. Less is within the
/// friction of a real linkage.
pub(super) const LEAST_RESIDUAL: f64 = 0.025;
/// A quarter of the whole free play is added to that, up to this: it is not quite a backlash.
pub(super) const LOOSE_RESIDUAL: f64 = 0.015;
/// The least change of trim that is a fault, in roll…
pub(super) const LEAST_ROLL_OFFSET: f64 = 0.07;
/// …and in pitch, whose trim also moves with the payload and the flaps.
pub(super) const LEAST_PITCH_OFFSET: f64 = 0.12;
/// The least side force that is one, in tens of m/s².
pub(super) const LEAST_SIDE_FORCE: f64 = 0.1;
/// When roll and yaw both stray, the rudder is blamed if the side force, in those units, is more than
/// this many times the extra aileron. An aileron gives little side force.
pub(super) const SIDE_PER_AILERON: f64 = 1.0;

// When no surface is judged

/// Below this share of the usual speed, by a pitot…
pub(super) const SLOW: f64 = 0.65;
/// …or by the ground velocity, which cannot tell how slow that is.
pub(super) const SLOW_OVER_GROUND: f64 = 0.82;
/// With the engine stopped, below this share: an autopilot that holds its height will soon stall.
pub(super) const SLOW_IN_A_GLIDE: f64 = 0.9;
/// Near a stall: when the elevator is further up than it has been, and than the motion needs by this
/// many standard deviations…
pub(super) const PULLED: f64 = 3.0;
/// …and the speed is below this share of the usual…
pub(super) const NEAR_STALL: f64 = 0.87;
/// …or the lift coefficient above this many times the most so far.
pub(super) const NEW_LIFT: f64 = 1.2;
/// When the pitot reads this share above both its usual reading and the reckoned speed,
/// it is blamed for any change…
pub(super) const PITOT_DOUBTED: f64 = 0.1;
/// …until it is back within this.
pub(super) const PITOT_BELIEVED: f64 = 0.06;
/// Within this height of the ground that it last stood on, m: ground effect, and the flare.
pub(super) const LOW: f64 = 4.0;
