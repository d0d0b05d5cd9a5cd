//! What a rough model says of the θ before any data.

use super::{terms::*, tuning::*};
use crate::model::{
    Airframe, Vehicle,
    airframe::{Coefficients, PerSurface},
};

pub(super) struct Prior {
    pub(super) theta: PerTerm,
    pub(super) sigma: PerTerm,
    /// The smallest and the largest that each can be on a sound aircraft, or 0.
    pub(super) least: PerTerm,
    pub(super) most: PerTerm,
    /// In each equation, about what a radian of its surfaces gives.
    pub(super) power: [f64; EQUATIONS],
    pub(super) entries: PerSurface<Entry>,
}

/// A θ, as the sum of what its cause does at once and what it does through α.
#[derive(Debug, Clone, Copy, Default)]
struct Parts {
    direct: f64,
    indirect: f64,
}

impl Parts {
    fn of(airframe: &Airframe, cause: &Coefficients, equation: usize) -> Self {
        if equation == SIDE {
            return Self { direct: cause.side, indirect: 0.0 };
        }
        let direct = airframe.angular(cause)[equation];
        Self {
            direct,
            indirect: airframe.angular(&airframe.at_constant_lift(cause))[equation] - direct,
        }
    }

    fn value(self) -> f64 {
        self.direct + self.indirect
    }

    /// The indirect part is made of three coefficients, each with its error.
    fn sigma(self) -> f64 {
        PRIOR_SHARE * libm::hypot(self.direct, 1.5 * self.indirect)
    }

    /// The largest that it can be, if it is a surface's power.
    fn most_power(self) -> f64 {
        MOST_POWER * (self.direct.abs() + self.indirect.abs()).copysign(self.value())
    }

    /// The smallest that it can be, if it is a surface's power.
    fn least_power(self) -> f64 {
        let (direct, indirect) = (self.direct / self.value(), self.indirect / self.value());
        let indirect = if indirect < 0.0 {
            indirect * INDIRECT_ERROR / 2.0
        } else {
            indirect / INDIRECT_ERROR
        };
        self.value() * (LEAST_POWER * direct + indirect).max(LEAST_POWER / 2.0)
    }
}

impl Prior {
    pub(super) fn new(vehicle: &Vehicle, airframe: &Airframe) -> Self {
        let mut entries = PerSurface::<Entry>::default();
        for (j, surface) in airframe.surfaces.iter().enumerate() {
            let ([roll, pitch, yaw], is_on_wing) = (surface.symmetry, surface.is_on_wing);
            entries[j] = Entry {
                term: if is_on_wing { WING } else { TAIL },
                signs: [roll, pitch, yaw, yaw],
                is_for: [is_on_wing, airframe.is_for_pitch(j), !is_on_wing && yaw != 0.0, false],
                travel: vehicle.actuator.position_limit[j],
            };
        }
        let zeros = PerTerm::default();
        let mut prior = Self {
            theta: zeros,
            sigma: zeros,
            least: zeros,
            most: zeros,
            power: Default::default(),
            entries,
        };
        (0..EQUATIONS).for_each(|equation| prior.fill(airframe, equation));
        for (equation, term) in [(ROLL, OWN_RATE), (YAW, OWN_RATE), (YAW, ANGLE), (SIDE, ANGLE)] {
            prior.least[equation][term] = LEAST_STABILITY * prior.theta[equation][term];
        }
        prior
    }

    fn fill(&mut self, airframe: &Airframe, equation: usize) {
        let of = |cause: Coefficients| Parts::of(airframe, &cause, equation);
        let of_rate = |axis: usize| {
            of(airframe.rates[axis] * (airframe.lengths[axis] / (2.0 * airframe.airspeed)))
        };
        let mut parts = [Parts::default(); TERMS];
        parts[TRIM] = of(airframe.zero);
        [parts[ANGLE], parts[OWN_RATE], parts[CROSS]] = match equation {
            ROLL | SIDE => [of(airframe.beta), of_rate(ROLL), of_rate(YAW)],
            YAW => [of(airframe.beta), of_rate(YAW), of_rate(ROLL)],
            _ => {
                let indirect = airframe.angular(&airframe.alpha).y / airframe.alpha.lift;
                [Parts { direct: 0.0, indirect }, of_rate(PITCH), Parts::default()]
            }
        };
        for (surface, entry) in airframe.surfaces.iter().zip(&self.entries) {
            if entry.signs[equation] > 0.0 {
                parts[entry.term] = of(surface.coefficients);
                if entry.is_for[equation] {
                    self.least[equation][entry.term] = parts[entry.term].least_power();
                    self.most[equation][entry.term] = parts[entry.term].most_power();
                }
            }
        }
        let (theta, mut sigma) = (parts.map(Parts::value), parts.map(Parts::sigma));
        // With no surface of its own, an equation is measured by the sideslip's part in it.
        let of_slip = if equation == PITCH { 0.0 } else { 0.25 * theta[ANGLE].abs() };
        let power = theta[WING].abs().max(theta[TAIL].abs()).max(of_slip);
        sigma[TRIM] += PRIOR_TRIM * power;
        sigma[CROSS] += if equation == PITCH {
            PRIOR_THROTTLE * power
        } else {
            PRIOR_FLOOR * theta[OWN_RATE].abs()
        };
        sigma[WING] += PRIOR_FLOOR * power;
        sigma[TAIL] += PRIOR_FLOOR * power;
        (self.theta[equation], self.sigma[equation], self.power[equation]) = (theta, sigma, power);
    }
}
