//! The autopilot's gains and limits.

use crate::{
    Invalid,
    parameter::{Fraction, Positive},
    parameters,
};

/// The steepest bank that may be allowed, rad.
const STEEPEST_BANK: f64 = 1.05;

parameters! {
    /// The autopilot of a whole aircraft. Its gains are rates of response, so one set suits any
    /// small airframe.
    pub struct MissionParameters {
        /// The steepest bank, rad, up to 1.05. It is narrowed after a fault.
        bank: Positive = Positive::of(0.6),
        /// The fastest climb or descent, m/s.
        climb: Positive = Positive::of(3.0),
        /// The rate at which an error in course is closed, 1/s.
        course_gain: Positive = Positive::of(0.5),
        /// The same for height and airspeed.
        energy_gain: Positive = Positive::of(0.25),
        /// The same for bank and pitch.
        attitude_gain: Positive = Positive::of(2.0),
        /// The angular acceleration for an error in a rate, 1/s.
        rate_gain: Positive = Positive::of(6.0),
        /// The rate at which the rate loops' integrators take up a steady moment, 1/s.
        reset_rate: Positive = Positive::of(2.0),
        /// While all is sound: rudder for each radian of aileron, beyond what cancels the adverse yaw.
        rudder_mix: Fraction = Fraction::of(0.0),
        /// Whether it leaves its route for home after a fault.
        turn_back: bool = true,
    }
}

impl MissionParameters {
    pub(super) fn check(&self) -> Result<(), Invalid> {
        let bank = self.bank.get();
        if bank > STEEPEST_BANK {
            return Err(Invalid::new(
                "mission.bank",
                format!("is {bank}; give radians, up to {STEEPEST_BANK}"),
            ));
        }
        Ok(())
    }
}
