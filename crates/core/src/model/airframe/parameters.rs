//! How a scenario describes a whole aircraft, and the checks on that.

use std::f64::consts::FRAC_1_SQRT_2;

use nalgebra::{Matrix3, Vector3};

use super::{Airframe, Coefficients, Surface};
use crate::{
    Invalid, choices,
    math::noise::{Noise, Stream},
    parameter::{Fraction, NonNegative, Positive, counted},
    parameters,
};

/// The height of the cruise where none is given, m.
const USUAL_HEIGHT: f64 = 100.0;
/// No wing flies on past this, rad. A larger figure is in degrees.
const LATEST_STALL: f64 = 0.8;
/// A model that is wrong by more than this share is no model.
const LARGEST_ERROR: f64 = 0.9;

choices! {
    /// Which surfaces it has.
    pub enum Layout {
        /// Two ailerons, an elevator and a rudder.
        Conventional = "conventional",
        /// A flying wing with two elevons.
        Elevon = "elevon",
        /// Two ailerons and two ruddervators.
        VTail = "v-tail",
    }
}

parameters! {
    /// A whole aircraft. Each row has six coefficients: drag, side force, lift, roll, pitch and yaw.
    pub struct AirframeParameters {
        /// Which surfaces it has. Setting it makes the flight a mission, with no `aircraft`.
        layout: Option<Layout>,
        /// The airspeed of the cruise, in which the flight starts, m/s. Required.
        airspeed: Option<Positive>,
        /// The height of the start and of home, m. Unset, it is 100.
        height: Option<Positive>,
        /// Mass, kg. Required.
        mass: Option<Positive>,
        /// Ixx, Iyy, Izz and Ixz, kg m². Required.
        inertia: Vec<f64>,
        /// Wing area, m². Required.
        area: Option<Positive>,
        /// Wingspan, m. Required.
        span: Option<Positive>,
        /// Mean chord, m. Required.
        chord: Option<Positive>,
        /// Thrust at rest and full throttle, N. Required.
        thrust: Option<Positive>,
        /// The airspeed at which the thrust has fallen to nothing, m/s. Required.
        top_speed: Option<Positive>,
        /// The angle of attack at which the wing is half stalled, rad. Required.
        stall: Option<Positive>,
        /// Drag for each unit of the lift coefficient squared.
        induced_drag: Option<NonNegative>,
        /// Drag for each unit of the sideslip squared.
        slip_drag: Option<NonNegative>,
        /// The row with everything at zero. Required.
        zero: Vec<f64>,
        /// The row for a radian of angle of attack. Required.
        alpha: Vec<f64>,
        /// The row for a radian of sideslip. Required.
        beta: Vec<f64>,
        /// The row for a unit of p b/2V. Required.
        p: Vec<f64>,
        /// The row for a unit of q c/2V. Required.
        q: Vec<f64>,
        /// The row for a unit of r b/2V. Required.
        r: Vec<f64>,
        /// The row for a radian of the left aileron or elevon alone, trailing edge down. Required.
        aileron: Vec<f64>,
        /// The row for a radian of elevator, or of both ruddervators, trailing edge down.
        elevator: Vec<f64>,
        /// The row for a radian of rudder to the left, or of the left ruddervator down and the
        /// right one up.
        rudder: Vec<f64>,
        /// Every node but the plant has each coefficient, and the thrust, too high or too low by
        /// this share, as `run.seed` draws it.
        error: Option<Fraction>,
    }
}

impl AirframeParameters {
    /// Whether any of it is given.
    pub fn is_given(&self) -> bool {
        *self != Self::default()
    }

    /// A copy that is wrong by [`Self::error`], in the way that `seed` draws.
    pub fn roughened(&self, seed: u64) -> Self {
        let (mut rough, mut noise) = (self.clone(), Noise::new(seed, Stream::Model));
        let error = self.error.map_or(0.0, Fraction::get).min(LARGEST_ERROR);
        let mut factor = || if noise.uniform() < 0.5 { 1.0 - error } else { 1.0 + error };
        let Self { zero, alpha, beta, p, q, r, aileron, elevator, rudder, thrust, .. } = &mut rough;
        for row in [zero, alpha, beta, p, q, r, aileron, elevator, rudder] {
            row.iter_mut().for_each(|coefficient| *coefficient *= factor());
        }
        *thrust = thrust.map(|true_| Positive::try_from(true_.get() * factor()).unwrap_or(true_));
        rough
    }

    fn surfaces(&self, layout: Layout) -> Result<Vec<Surface>, Invalid> {
        let aileron = row("aileron", &self.aileron)?;
        signed("aileron", "roll", aileron.moment.x, 1.0)?;
        let pair =
            |names: [&'static str; 2], left: Coefficients, is_on_wing, [alpha, beta]: [f64; 2]| {
                [(names[0], left, 1.0), (names[1], left.mirrored(), -1.0)].map(
                    |(name, coefficients, side)| {
                        let (symmetry, incidence) = ([side, 1.0, side], [alpha, side * beta]);
                        Surface { name, is_on_wing, coefficients, symmetry, incidence }
                    },
                )
            };
        if layout == Layout::Elevon {
            signed("aileron", "pitch", aileron.moment.y, -1.0)?;
            return match [("elevator", &self.elevator), ("rudder", &self.rudder)]
                .iter()
                .find(|row| !row.1.is_empty())
            {
                Some((key, _)) => {
                    Err(invalid(key, "is not a surface of an elevon wing; leave it out"))
                }
                None => Ok(pair(["left_elevon", "right_elevon"], aileron, true, [1.0, 0.0]).into()),
            };
        }
        let (elevator, rudder) = (row("elevator", &self.elevator)?, row("rudder", &self.rudder)?);
        signed("elevator", "pitch", elevator.moment.y, -1.0)?;
        signed("rudder", "yaw", rudder.moment.z, -1.0)?;
        let lone = |name, coefficients, symmetry, incidence| Surface {
            name,
            is_on_wing: false,
            coefficients,
            symmetry,
            incidence,
        };
        let tail = match layout {
            Layout::VTail => {
                let left = Coefficients { drag: elevator.drag, ..elevator + rudder } * 0.5;
                pair(
                    ["left_ruddervator", "right_ruddervator"],
                    left,
                    false,
                    [FRAC_1_SQRT_2, -FRAC_1_SQRT_2],
                )
            }
            _ => [
                lone("elevator", elevator, [0.0, 1.0, 0.0], [1.0, 0.0]),
                lone("rudder", rudder, [1.0, 0.0, 1.0], [0.0, -1.0]),
            ],
        };
        Ok([pair(["left_aileron", "right_aileron"], aileron, true, [1.0, 0.0]), tail].concat())
    }
}

impl Airframe {
    pub(in crate::model) fn new(given: &AirframeParameters) -> Result<Self, Invalid> {
        let layout = given
            .layout
            .ok_or_else(|| invalid("layout", "is missing; give conventional, elevon or v-tail"))?;
        let number = |key, value: Option<Positive>| {
            value
                .map(Positive::get)
                .ok_or_else(|| invalid(key, "is missing; give a number above 0"))
        };
        let inertia = match given.inertia[..] {
            [x, y, z, xz] if x > 0.0 && y > 0.0 && x * z > xz * xz => {
                Matrix3::new(x, 0.0, -xz, 0.0, y, 0.0, -xz, 0.0, z)
            }
            [_, _, _, _] => Matrix3::zeros(),
            _ => {
                return Err(invalid(
                    "inertia",
                    format!("{}; give Ixx, Iyy, Izz and Ixz", counted(&given.inertia)),
                ));
            }
        };
        let inverse_inertia = inertia.try_inverse().ok_or_else(|| {
            invalid("inertia", "is no body's; give Ixx, Iyy and Izz above 0, and an Ixz whose square is below Ixx Izz")
        })?;
        let (airspeed, top_speed) =
            (number("airspeed", given.airspeed)?, number("top_speed", given.top_speed)?);
        if top_speed <= airspeed {
            return Err(invalid(
                "top_speed",
                format!("is {top_speed}; give more than the airspeed, {airspeed}"),
            ));
        }
        if let Some(error) = given.error.map(Fraction::get).filter(|&error| error > LARGEST_ERROR) {
            return Err(invalid("error", format!("is {error}; give at most {LARGEST_ERROR}")));
        }
        let stall = number("stall", given.stall)?;
        if stall > LATEST_STALL {
            return Err(invalid(
                "stall",
                format!("is {stall}; give radians, up to {LATEST_STALL}"),
            ));
        }
        let (span, alpha, beta) =
            (number("span", given.span)?, row("alpha", &given.alpha)?, row("beta", &given.beta)?);
        let rates = [row("p", &given.p)?, row("q", &given.q)?, row("r", &given.r)?];
        signed("alpha", "lift", alpha.lift, 1.0)?;
        signed("beta", "side force", beta.side, -1.0)?;
        for (axis, (key, name)) in
            [("p", "roll"), ("q", "pitch"), ("r", "yaw")].into_iter().enumerate()
        {
            signed(key, name, rates[axis].moment[axis], -1.0)?;
        }
        Ok(Self {
            layout,
            airspeed,
            height: given.height.map_or(USUAL_HEIGHT, Positive::get),
            mass: number("mass", given.mass)?,
            inertia,
            inverse_inertia,
            area: number("area", given.area)?,
            lengths: Vector3::new(span, number("chord", given.chord)?, span),
            thrust: number("thrust", given.thrust)?,
            top_speed,
            stall,
            induced_drag: given.induced_drag.map_or(0.0, NonNegative::get),
            slip_drag: given.slip_drag.map_or(0.0, NonNegative::get),
            zero: row("zero", &given.zero)?,
            alpha,
            beta,
            rates,
            surfaces: given.surfaces(layout)?,
        })
    }
}

fn invalid(key: &str, problem: impl Into<String>) -> Invalid {
    Invalid::new(format!("airframe.{key}"), problem)
}

fn row(key: &str, values: &[f64]) -> Result<Coefficients, Invalid> {
    let &[drag, side, lift, roll, pitch, yaw] = values else {
        let given = counted(values);
        return Err(invalid(
            key,
            format!("{given}; give six: drag, side force, lift, roll, pitch and yaw"),
        ));
    };
    Ok(Coefficients { drag, side, lift, moment: Vector3::new(roll, pitch, yaw) })
}

/// Books differ in their signs, and a wrong one here would fly the aircraft into the ground.
fn signed(key: &str, column: &str, value: f64, sign: f64) -> Result<(), Invalid> {
    if value * sign > 0.0 {
        return Ok(());
    }
    let side = if sign > 0.0 { "above" } else { "below" };
    Err(invalid(
        key,
        format!("has {value} for {column}; in Regain's axes and signs that is {side} 0"),
    ))
}
