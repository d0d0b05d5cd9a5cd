//! Which unknowns a flight has signals for, and what is believed of them beforehand.
//!
//! The priors follow the size of the motion, so they suit any aircraft and any unit of command.

use super::{
    Axis,
    data::Data,
    model::{
        Form,
        Unknown::{self, *},
        Values,
    },
    search::Free,
};

const LONGEST_DELAY: f64 = 0.6;
/// A servo's usual time constant and its longest, s.
pub(super) const USUAL_LAG: f64 = 0.03;
pub(super) const LONGEST_LAG: f64 = 0.5;
/// No linear model is nearer to a real signal than this share of its size. With less allowed for
/// noise, the fit would be decided by the sensors' own filters.
const LEAST_NOISE: f64 = 0.02;
const USUAL_NOISE: f64 = 0.1;

pub(super) struct Prior {
    pub(super) free: Vec<Free>,
    /// The means, and zero for what is not fitted.
    pub(super) means: Values,
}

impl Prior {
    /// `control` is a first guess at the control derivative.
    pub(super) fn new(data: &Data, control: f64) -> Self {
        let mut prior = Self { free: Vec::new(), means: Values::ZERO };
        let [rate, force, third] = [0, 1, 2].map(|i| data.size(|point| point.readings[i]));
        let (pitch, flow) = (data.flight.axis == Axis::Pitch, data.form != Form::RollAlone);
        let (vane, lateral) = (data.form == Form::PitchWithVane, data.form == Form::Lateral);
        let (moment, input) = (10.0 * rate, data.input_sigma);
        let (sideslip, yaw_rate) = (data.size(|at| at.sideslip), data.size(|at| at.yaw_rate));
        // The surface that makes the force is the elevator, or the rudder.
        let forcing = if pitch { input } else { data.size(|point| point.rudder) };
        let rudder = !pitch && forcing > 0.0;
        // A gyro alone cannot see Zδ or Zq. They are near 0 and 1, but doubt about them belongs in
        // the other sigmas.
        let lift_control =
            if vane || force > 0.0 { 0.3 * rate / forcing } else { 0.01 * control.abs() };
        let force_slope = if pitch { 50.0 * force / rate } else { 10.0 * data.airspeed };
        // Whether it is fitted, its mean, and its sigma.
        let linear = [
            (Control, true, 0.0, 10.0 * moment / input),
            // From an airliner's to a small model's. It settles many a doubt between a quick servo on
            // a slow airframe and the reverse.
            (Damping, true, -5.0, 10.0),
            (Stiffness, flow, 0.0, 200.0),
            (LiftSlope, flow, 0.0, 10.0),
            (LiftControl, flow && forcing > 0.0, 0.0, lift_control),
            (LiftRate, flow, if pitch { 1.0 } else { 0.0 }, if pitch { 0.04 } else { 0.1 }),
            (ForceSlope, force > 0.0, 0.0, force_slope),
            (ForceControl, force > 0.0 && forcing > 0.0, 0.0, force / forcing),
            (VaneScale, vane, 1.0, 0.5),
            (Downwash, pitch && data.size(|point| point.fall) > 0.0, 0.0, 5.0),
            (Tail, flow, 0.0, 100.0),
            (Sideslip, sideslip > 0.0, 0.0, 3.0 * moment / sideslip),
            (YawRate, yaw_rate > 0.0, 0.0, 3.0 * moment / yaw_rate),
            // Autopilots mix aileron into rudder, and then only this tells the two apart.
            (Rudder, rudder, 0.0, 0.15),
            (Weathercock, lateral, 20.0, 100.0),
            (YawDamping, lateral, -2.0, 10.0),
            (YawByRoll, lateral, 0.0, 5.0),
            (YawByAileron, lateral, 0.0, moment / input),
            (YawByRudder, lateral && rudder, 0.0, 3.0 * moment / forcing),
            (YawByAir, lateral, 0.0, 0.3),
            (Fin, lateral, 0.0, 10.0),
            (Delay, true, 0.0, 0.3),
            (Play, !data.measured, 0.0, input),
            (RudderPlay, lateral && rudder && !data.measured, 0.0, forcing),
        ];
        // The same, with the usual value for the mean, and the sigma of its logarithm.
        let logarithmic = [
            (Lag, !data.measured, USUAL_LAG, 0.7),
            (MomentBandwidth, true, 10.0, 1.0),
            (SwellBandwidth, true, 3.0, 1.0),
            (GustBandwidth, flow, 0.5, 2.0),
            (Gust, flow, 0.03 * rate, 3.0),
            (Moment, true, moment, 3.0),
            (Swell, true, 0.5 * moment, 3.0),
            (YawMoment, lateral, 0.03 * moment, 3.0),
            (TrimDrift, true, 0.01 * moment, 2.0),
            (LiftDrift, flow, 0.03 * rate, 2.0),
            (RateNoise, true, USUAL_NOISE * rate, 2.0),
            (ThirdNoise, third > 0.0, USUAL_NOISE * third, 2.0),
            (ForceNoise, force > 0.0, USUAL_NOISE * force, 2.0),
        ]
        .map(|(unknown, fitted, usual, sigma)| (unknown, fitted, libm::log(usual), sigma));
        for (unknown, fitted, mean, sigma) in linear.into_iter().chain(logarithmic) {
            if fitted {
                prior.add(unknown, mean, sigma);
            }
        }
        prior.means[Lag] = libm::log(USUAL_LAG);
        prior
    }

    fn add(&mut self, unknown: Unknown, mean: f64, sigma: f64) {
        let bounds = match unknown {
            Delay => 0.0..LONGEST_DELAY,
            Play | RudderPlay => 0.0..4.0 * sigma,
            Lag => libm::log(USUAL_LAG / 10.0)..libm::log(LONGEST_LAG),
            RateNoise | ThirdNoise | ForceNoise => {
                mean + libm::log(LEAST_NOISE / USUAL_NOISE)..f64::MAX
            }
            _ => mean - 5.0 * sigma..mean + 5.0 * sigma,
        };
        self.means[unknown] = mean;
        self.free.push(Free { unknown, mean, sigma, bounds });
    }
}
