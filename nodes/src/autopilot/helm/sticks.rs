//! What stands in for the rest of PX4 while its own loops are off: the sticks give the attitude, as in
//! its Stabilized mode, a plain loop holds the bank, and rudder and throttle follow their sticks.
//!
//! Triples are roll, pitch and yaw, as shares of full torque.

use regain_core::{
    control::{Mimic, pitch_rate_for, roll_rate_for},
    flown::{Phase, Sample},
    parameter::{NonNegative, Positive},
    parameters,
};

/// The trim is a mean over about this long, s.
const TRIM_MEMORY: f64 = 3.0;
/// The demand goes from PX4's last to the sticks' with this time constant, s.
const BLEND: f64 = 2.0;
/// `FW_PR_FF` and `FW_PR_P` as PX4 ships them. Its own are learned from there.
const PITCH_FEEDFORWARD: f64 = 0.5;
const PITCH_GAIN: f64 = 0.08;

parameters! {
    /// On PX4, how the sticks fly the aircraft while the controller has it. The defaults are PX4's.
    pub struct StickParameters {
        /// The bank at full stick, degrees, up to 60: `FW_MAN_R_MAX`.
        bank: Positive = Positive::of(45.0),
        /// The pitch at full stick, degrees, up to 60: `FW_MAN_P_MAX`.
        pitch: Positive = Positive::of(30.0),
        /// Torque for each rad/s of the roll rate that is wanted: `FW_RR_FF`.
        roll_feedforward: NonNegative = NonNegative::of(0.5),
        /// Torque for each rad/s of its error: `FW_RR_P`.
        roll_gain: NonNegative = NonNegative::of(0.05),
    }
}

/// Each from -1 to 1. Pitch is forward, which is nose down.
#[derive(Debug, Clone, Copy, Default)]
pub(super) struct Sticks {
    pub(super) roll: f64,
    pub(super) pitch: f64,
    pub(super) yaw: f64,
    pub(super) throttle: f64,
}

pub(super) struct Stabiliser {
    given: StickParameters,
    pub(super) sticks: Sticks,
    /// What PX4's integrators last held. It empties them while its loops are off.
    pub(super) integrators: [f64; 3],
    /// PX4's last torque, and its last throttle less the stick's.
    last: [f64; 3],
    throttle: f64,
    /// What Regain adds to the trim in roll and yaw, and PX4's mean torque less that.
    effort: [f64; 3],
    trim: [f64; 3],
    /// PX4's loops, and the torque that they would give if they had the aircraft back now.
    mimics: [Mimic; 3],
    first: [f64; 3],
    /// What is left of PX4's last demand, less the sticks', rad.
    offset: [f64; 2],
}

impl Default for Stabiliser {
    fn default() -> Self {
        Self::new(&StickParameters::default())
    }
}

impl Stabiliser {
    pub(super) fn new(given: &StickParameters) -> Self {
        let roll = Mimic::new(given.roll_feedforward.get(), given.roll_gain.get());
        Self {
            given: given.clone(),
            sticks: Sticks::default(),
            integrators: [0.0; 3],
            last: [0.0; 3],
            throttle: 0.0,
            effort: [0.0; 3],
            trim: [0.0; 3],
            mimics: [roll, Mimic::new(PITCH_FEEDFORWARD, PITCH_GAIN), Mimic::new(1.0, 0.0)],
            first: [0.0; 3],
            offset: [0.0; 2],
        }
    }

    /// Returns the roll and the pitch to fly to. While `is_following`, they are PX4's.
    pub(super) fn update(
        &mut self,
        sample: &Sample,
        dt: f64,
        time_constant: f64,
        is_following: bool,
    ) -> [f64; 2] {
        let Self { given, sticks, .. } = self;
        let asked = [sticks.roll * given.bank.get(), -sticks.pitch * given.pitch.get()];
        let demand = [0, 1].map(|i| {
            let own = [sample.attitude_demand[i], sample.attitude[i]];
            self.offset[i] = match own.into_iter().find(|angle| angle.is_finite()) {
                Some(own) if is_following => own - asked[i].to_radians(),
                _ => self.offset[i] * BLEND / (BLEND + dt),
            };
            asked[i].to_radians() + self.offset[i]
        });
        let p = roll_rate_for(demand[0], time_constant, sample.attitude, sample.rate);
        let q = pitch_rate_for(demand[1], time_constant, sample.attitude, sample.rate);
        let (wanted, rate) = ([p, q, sticks.yaw], sample.rate);
        if wanted.iter().chain(&rate).all(|it| it.is_finite()) {
            let roll = given.roll_feedforward.get() * p + given.roll_gain.get() * (p - rate[0]);
            self.effort = [roll, 0.0, sticks.yaw];
            for (i, mimic) in self.mimics.iter_mut().enumerate() {
                if is_following && sample.phase == Phase::Flight {
                    mimic.watch(dt, [wanted[i], rate[i], self.integrators[i]], sample.command[i]);
                }
                self.first[i] = mimic.first_command(wanted[i], rate[i]);
            }
        }
        let is_known =
            sample.command.iter().all(|it| it.is_finite()) && sample.throttle.is_finite();
        if is_following && is_known {
            (self.last, self.throttle) = (sample.command, sample.throttle - sticks.throttle / 2.0);
            for i in 0..3 {
                self.trim[i] +=
                    (self.last[i] - self.effort[i] - self.trim[i]) * dt / (TRIM_MEMORY + dt);
            }
        }
        demand
    }

    /// The torque in which Regain has `share`, and its controller's `command` is the pitch. The rest is
    /// PX4's: its last as Regain comes, and its first to come as Regain `is_leaving`.
    pub(super) fn torque(&self, command: f64, share: f64, is_leaving: bool) -> [f64; 3] {
        [0, 1, 2].map(|i| {
            let ours = if i == 1 { command } else { self.trim[i] + self.effort[i] };
            let theirs = if is_leaving { self.first[i] } else { self.last[i] };
            (share * ours + (1.0 - share) * theirs).clamp(-1.0, 1.0)
        })
    }

    pub(super) fn thrust(&self) -> f64 {
        (self.throttle + self.sticks.throttle / 2.0).clamp(0.0, 1.0)
    }
}
