//! Height and airspeed: the pitch flies the path, and the throttle the total energy (Lambregts 1983).
//!
//! With γ_d from the error in height and V̇_d from that in airspeed, the thrust per unit mass is
//!
//! a = g γ_d + V̇_d + (k_p + k_i / s) (g (γ_d − γ) + V̇_d) − k_v (V − V̄),
//!
//! where the last term, on the washed-out airspeed, damps the phugoid. When the surfaces cannot hold
//! the pitch, the aircraft has one airspeed of its own, at which its present lift coefficient
//! would carry it. That then serves as V̄, and the same law holds
//! the height on the throttle alone, with k_v doubled and no k_p, whose lag would feed the phugoid.

use libm::{asin, cos, sin};

use super::{Authority, Flight, MissionParameters, follow};
use crate::{
    model::{Airframe, airframe::GRAVITY},
    route::Aim,
};

/// k_p, k_i in 1/s and k_v in 1/s.
const PROPORTIONAL: f64 = 0.5;
const INTEGRAL: f64 = 0.2;
const DAMPING: f64 = 0.6;
/// The time constant of V̄, s.
const WASHOUT: f64 = 4.0;
/// The most that the airspeed is asked to change, m/s².
const ACCELERATION: f64 = 1.5;
/// The time constant with which θ − γ is learned, s. It is the path loop's integrator.
const INCIDENCE_TIME: f64 = 2.0;
/// The pitch that is added for an error in the path.
const PATH_GAIN: f64 = 0.5;
/// The most pitch that is asked for, rad.
const STEEPEST: f64 = 0.4;
/// The path is lowered by this for each m/s below the least airspeed, rad.
const UNDERSPEED_GAIN: f64 = 0.06;
/// The least airspeed is this many times that of the stall, and at most this share of the cruise's.
const STALL_MARGIN: f64 = 1.15;
const SLOWEST_CRUISE: f64 = 0.82;
/// The aircraft's own airspeed is found from its lift over this long, s, at no more than this bank,
/// rad, and within these multiples of the cruise's.
const SUPPORT_TIME: f64 = 1.5;
const SUPPORTED_BANK: f64 = 0.6;
const OWN_SPEEDS: [f64; 2] = [0.4, 1.7];
/// An airspeed that has been accepted returns to the plan's with this time constant, s.
const RETURN_TIME: f64 = 15.0;

#[derive(Debug, Clone, Default)]
pub(super) struct Energy {
    /// The integrator, as a share of full throttle.
    throttle: f64,
    incidence: f64,
    mean_airspeed: f64,
    /// The upward force for each unit of airspeed squared, 1/m.
    support: f64,
    /// The airspeed that is asked for, and by how much that differs from the plan's.
    airspeed: f64,
    concession: f64,
}

fn path(flight: &Flight) -> f64 {
    asin((flight.reading.velocity[2] / flight.airspeed).clamp(-1.0, 1.0))
}

impl Energy {
    pub(super) fn at(flight: &Flight, airframe: &Airframe, throttle: f64) -> Self {
        let incidence = flight.reading.attitude[1] - path(flight);
        Self {
            throttle,
            incidence,
            mean_airspeed: flight.airspeed,
            airspeed: airframe.airspeed,
            concession: 0.0,
            support: GRAVITY / flight.airspeed.powi(2),
        }
    }

    pub(super) fn least_airspeed(airframe: &Airframe) -> f64 {
        let stall = (GRAVITY / (airframe.unit_force(1.0) * airframe.most_lift())).sqrt();
        (STALL_MARGIN * stall).min(SLOWEST_CRUISE * airframe.airspeed)
    }

    pub(super) fn airspeed(&self) -> f64 {
        self.airspeed
    }

    /// The pitch and the throttle.
    pub(super) fn hold(
        &mut self,
        given: &MissionParameters,
        flight: &Flight,
        airframe: &Airframe,
        aim: &Aim,
        authority: &Authority,
    ) -> (f64, f64) {
        let Flight { reading, airspeed, dt, .. } = *flight;
        let unheld = authority.pitch_unheld;
        let ([_, side, down], bank) =
            (reading.specific_force, reading.attitude[0].clamp(-SUPPORTED_BANK, SUPPORTED_BANK));
        let support = follow(
            &mut self.support,
            -(down * cos(bank) + side * sin(bank)) / (airspeed * airspeed),
            SUPPORT_TIME,
            dt,
        );
        let [slowest, fastest] = OWN_SPEEDS.map(|share| share * airframe.airspeed);
        let own = (GRAVITY / support.max(GRAVITY / (fastest * fastest))).sqrt().max(slowest);
        let washed_out = follow(&mut self.mean_airspeed, airspeed, WASHOUT, dt);
        let mean = washed_out + unheld * (own - washed_out);
        self.concession += (unheld * (mean - aim.airspeed - self.concession)
            - (1.0 - unheld) * self.concession / RETURN_TIME)
            * dt;
        self.airspeed = aim.airspeed + self.concession;

        // The phugoid is slow, so a height loop through it must be slower.
        let gain = given.energy_gain.get() * (1.0 - 0.5 * unheld);
        let climb = (gain * (aim.height - reading.position[2]))
            .clamp(-given.climb.get(), given.climb.get());
        let (wanted, path) = (climb / airspeed, path(flight));
        let acceleration =
            (1.0 - unheld) * (gain * (self.airspeed - airspeed)).clamp(-ACCELERATION, ACCELERATION);

        let error = GRAVITY * (wanted - path) + acceleration;
        let thrust = GRAVITY * wanted + acceleration + (1.0 - unheld) * PROPORTIONAL * error
            - DAMPING * (1.0 + unheld) * (airspeed - mean);
        let full =
            airframe.full_thrust(airspeed).max(0.5 * airframe.full_thrust(airframe.airspeed));
        let throttle = self.throttle + thrust / full;
        if (throttle < 1.0 || error < 0.0) && (throttle > 0.0 || error > 0.0) {
            self.throttle = (self.throttle + INTEGRAL * error * dt / full).clamp(0.0, 1.0);
        }

        let wanted = wanted.min(UNDERSPEED_GAIN * (airspeed - Self::least_airspeed(airframe)));
        let incidence = follow(
            &mut self.incidence,
            (reading.attitude[1] - path).clamp(-0.3, 0.3),
            INCIDENCE_TIME,
            dt,
        );
        let pitch = incidence + wanted + PATH_GAIN * (wanted - path);
        (pitch.clamp(-STEEPEST, STEEPEST), throttle.clamp(0.0, 1.0))
    }
}
