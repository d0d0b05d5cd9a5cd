//! The bank that turns the ground track towards the aim: φ = atan((k V_g Δχ − a_y) / g).

use libm::{atan, atan2, hypot, remainder, sin, tan};

use super::{Authority, Flight, MissionParameters, follow};
use crate::{
    model::airframe::GRAVITY,
    route::{Aim, HOME_RADIUS},
};

/// How fast the demand may change, rad/s, with all the authority there is.
const BANK_RATE: f64 = 0.8;
/// The share of the bank that is allowed with no ailerons or no elevator.
const NARROWEST: f64 = 0.6;
/// A side force that lasts for this long, s, is a sideslip that the bank must balance.
const SIDE_FORCE_TIME: f64 = 2.0;
/// It is sinking too far if in this time, s, it will be this far below its height, m.
const SINK_TIME: f64 = 5.0;
const DEEPEST_SINK: f64 = 30.0;
/// The most bank that is added for that, rad.
const MOST_BALANCE: f64 = 0.4;

#[derive(Debug, Clone, Default)]
pub(super) struct Guidance {
    bank: f64,
    side_force: f64,
}

impl Guidance {
    pub(super) fn at(flight: &Flight) -> Self {
        Self { bank: flight.reading.attitude[0], side_force: 0.0 }
    }

    /// The bank to fly, and how far that may be from the one for straight flight.
    pub(super) fn bank(
        &mut self,
        given: &MissionParameters,
        flight: &Flight,
        aim: &Aim,
        authority: &Authority,
    ) -> (f64, f64) {
        let ([north, east, _], [v_north, v_east, _]) =
            (flight.reading.position, flight.reading.velocity);
        let (to_north, to_east, ground_speed) =
            (aim.point[0] - north, aim.point[1] - east, hypot(v_north, v_east));
        let error =
            remainder(atan2(to_east, to_north) - atan2(v_east, v_north), std::f64::consts::TAU);
        let left = authority.roll.min(authority.pitch);
        let limit = given.bank.get() * (NARROWEST + (1.0 - NARROWEST) * left);

        // Home within the circle of the tightest turn would be flown round for ever.
        let (radius, distance) =
            (ground_speed * ground_speed / (GRAVITY * tan(limit)), hypot(to_north, to_east));
        let from_centre = (radius * radius + distance * distance
            - 2.0 * radius * distance * sin(error.abs()))
        .sqrt();
        let must_go_round = aim.point == [0.0; 2] && from_centre < radius - HOME_RADIUS / 2.0;
        let turn = if must_go_round {
            0.0
        } else {
            given.course_gain.get() * ground_speed.max(0.5 * flight.airspeed) * error
        };

        let side_force = follow(
            &mut self.side_force,
            flight.reading.specific_force[1],
            SIDE_FORCE_TIME,
            flight.dt,
        );
        let straight = atan(-side_force / GRAVITY).clamp(-MOST_BALANCE, MOST_BALANCE);
        // With no pitch to pull on, a turn waits until the descent has been stopped.
        let [height, climb] = [flight.reading.position[2], flight.reading.velocity[2]];
        let sinking = ((aim.height - height - SINK_TIME * climb) / DEEPEST_SINK).clamp(0.0, 1.0)
            * (-climb).clamp(0.0, 1.0);
        let limit = limit * (1.0 - 0.7 * authority.pitch_unheld * sinking);
        let wanted = straight + atan(turn / GRAVITY).clamp(-limit, limit);
        let step = BANK_RATE * (0.3 + 0.7 * left) * flight.dt;
        self.bank += (wanted - self.bank).clamp(-step, step);
        (self.bank, limit)
    }
}
