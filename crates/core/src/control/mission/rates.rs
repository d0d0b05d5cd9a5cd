//! The rate loops: feedforward through the model, a proportional gain, and an integrator.
//!
//! With f the moment that the airframe makes by itself, and a bar for a lag of 1/λ, the surfaces are
//! asked for B (δ − δ̄) = k (ω_d − ω) − f(ω_d) + f̄(ω). That is a PI law in its automatic-reset form
//! (Åström and Hägglund 2006). δ̄ is made of commands that were within their limits, so it
//! cannot wind up, and a change of B moves nothing. Moments are angular accelerations at the cruise's
//! dynamic pressure.

use libm::cos;
use nalgebra::Vector3;

use super::{Allocation, Authority, Flight, MissionParameters, follow};
use crate::model::{Airframe, airframe::GRAVITY};

/// Each axis's reset rate, as a share of roll's. An integrator on α or β acts as a late spring, which
/// takes damping from the short period and the Dutch roll.
const RESET_SHARES: Vector3<f64> = Vector3::new(1.0, 0.75, 0.15);
/// The time in which the sideslip follows its demand, s.
const SLIP_LAG: f64 = 0.3;
/// The share of the ailerons' travel that they use before sideslip is called on.
const AILERONS_FIRST: f64 = 0.5;
/// The most sideslip that is asked for, rad.
const MOST_SLIP: f64 = 0.3;
/// The sideslip is measured through a rough model, and may be much less than it seems. So while more is
/// wanted and less than this share of the rudder is in use, the limit stretches at this rate, 1/s, up to this.
const RUDDER_SPARED: f64 = 0.65;
const STRETCH_RATE: f64 = 0.3;
const MOST_STRETCH: f64 = 3.0;

#[derive(Debug, Clone)]
pub(super) struct RateLoops {
    /// The moments of a radian of sideslip, and of a rad/s of each rate in the cruise.
    of_slip: Vector3<f64>,
    of_rate: [Vector3<f64>; 3],
    /// The pitching moment with no lift, and that of each m/s² of lift in the cruise.
    unloaded: f64,
    of_lift: f64,
    /// The time in which the path follows the pitch in the cruise, s: 1 / Z_α.
    path_time: f64,
    /// The rate at which the path turns, and would if the pitch rate were as asked.
    turn: f64,
    turn_asked: f64,
    /// The sideslip that has been asked for, as it will by now have come. The roll loop uses this, since
    /// to cancel a measured one through a rough model can turn the dihedral round.
    slip: f64,
    stretch: f64,
    /// f̄.
    mean_natural: Vector3<f64>,
}

impl RateLoops {
    pub(super) fn new(airframe: &Airframe) -> Self {
        let moment = |cause| airframe.angular(&airframe.at_constant_lift(cause));
        let lift_slope = airframe.alpha.lift * airframe.unit_force(airframe.airspeed);
        Self {
            of_slip: moment(&airframe.beta),
            of_rate: [0, 1, 2].map(|i| {
                moment(&airframe.rates[i]) * airframe.lengths[i] / (2.0 * airframe.airspeed)
            }),
            unloaded: moment(&airframe.zero).y,
            of_lift: airframe.angular(&airframe.alpha).y / lift_slope,
            path_time: airframe.airspeed / lift_slope,
            turn: 0.0,
            turn_asked: 0.0,
            slip: 0.0,
            stretch: 1.0,
            mean_natural: Vector3::zeros(),
        }
    }

    /// f, for these rates and sideslip, and this rate of turn of the path.
    fn airframe_moment(
        &self,
        flight: &Flight,
        rates: Vector3<f64>,
        slip: f64,
        turn: f64,
    ) -> Vector3<f64> {
        let [bank, pitch, _] = flight.reading.attitude;
        let lift =
            (flight.airspeed * turn + GRAVITY * cos(bank) * cos(pitch)) / flight.speed.powi(2);
        let damping: Vector3<f64> = (0..3).map(|i| self.of_rate[i] * rates[i]).sum();
        damping / flight.speed
            + self.of_slip * slip
            + Vector3::y() * (self.unloaded + self.of_lift * lift)
    }

    /// Takes the flight as it is for steady.
    pub(super) fn take_up(&mut self, flight: &Flight) {
        (self.turn, self.turn_asked) = (flight.reading.rates[1], flight.reading.rates[1]);
        self.slip = 0.0;
        self.mean_natural = self.natural(flight);
    }

    /// Takes in a sample, and returns f(ω).
    pub(super) fn observe(&mut self, flight: &Flight) -> Vector3<f64> {
        let turn = follow(
            &mut self.turn,
            flight.reading.rates[1],
            self.path_time / flight.speed,
            flight.dt,
        );
        self.airframe_moment(flight, flight.reading.rates.into(), flight.slip, turn)
    }

    /// f(ω), as the integrators take it.
    fn natural(&self, flight: &Flight) -> Vector3<f64> {
        let at = |slip| self.airframe_moment(flight, flight.reading.rates.into(), slip, self.turn);
        let mut natural = at(flight.slip);
        natural.x = at(self.slip).x;
        natural
    }

    /// B (δ − δ̄) for the rates that are `asked`, and the sideslip that is to help with the roll.
    pub(super) fn moments(
        &mut self,
        given: &MissionParameters,
        flight: &Flight,
        asked: Vector3<f64>,
        authority: &Authority,
        allocation: &Allocation,
    ) -> (Vector3<f64>, f64) {
        let rates = Vector3::from(flight.reading.rates);
        let turn = follow(&mut self.turn_asked, asked.y, self.path_time / flight.speed, flight.dt);
        // The wing's surfaces may pitch the nose the wrong way at first, so they are not driven hard.
        let gains = Vector3::new(1.0, (4.0 * authority.pitch).min(1.0).powi(2), 1.0)
            * given.rate_gain.get();
        let feedback = gains.component_mul(&(asked - rates)) / flight.speed.powi(2);
        let needed = |axis: usize, slip: f64| {
            let mut rates = rates;
            rates[axis] = asked[axis];
            feedback[axis] - self.airframe_moment(flight, rates, slip, turn)[axis]
                + self.mean_natural[axis]
        };

        // A daisy chain: what the ailerons cannot easily give, the dihedral is asked for.
        let (unaided, (middle, half)) = (needed(0, 0.0), allocation.roll_range());
        let excess =
            unaided - unaided.clamp(middle - AILERONS_FIRST * half, middle + AILERONS_FIRST * half);
        let most =
            (authority.yaw_to_spare / self.of_slip.z.abs().max(1e-9)).min(MOST_SLIP) * self.stretch;
        let slip =
            if self.of_slip.x < 0.0 { (excess / self.of_slip.x).clamp(-most, most) } else { 0.0 };

        let moments = Vector3::new(needed(0, self.slip), needed(1, 0.0), needed(2, slip));
        let is_short = authority.has_yaw
            && most > 0.0
            && slip.abs() >= most
            && allocation.yaw_in_use() < RUDDER_SPARED;
        let rate = if is_short { STRETCH_RATE } else { -STRETCH_RATE / 4.0 };
        self.stretch = (self.stretch + rate * flight.dt).clamp(1.0, MOST_STRETCH);
        let (natural, times) = (self.natural(flight), reset_times(given));
        for axis in 0..3 {
            follow(&mut self.mean_natural[axis], natural[axis], times[axis], flight.dt);
        }
        let slip = if authority.has_yaw { slip } else { 0.0 };
        follow(&mut self.slip, slip, SLIP_LAG, flight.dt);
        (moments, slip)
    }
}

/// 1/λ of each axis, s.
pub(super) fn reset_times(given: &MissionParameters) -> Vector3<f64> {
    RESET_SHARES.map(|share| 1.0 / (share * given.reset_rate.get()))
}
