//! What a node knows of the vehicle: the aircraft, its actuators and sensors, and the sample rate.

mod actuator;
mod aircraft;
pub(crate) mod airframe;
mod airspeed;
mod sensors;
mod servo;

pub use actuator::{ActuatorKind, ActuatorParameters, FourthOrder};
pub use aircraft::{Aircraft, AircraftParameters};
pub use airframe::{Airframe, AirframeParameters, Layout, Reading, Trim};
pub use sensors::{SensorParameters, Snr};

pub(crate) use actuator::Actuator;
pub(crate) use aircraft::matrix;
pub(crate) use airspeed::{LEAST_SPEED, Powers, Scheduled, Speed};
pub(crate) use servo::{Motion, Servo, Surfaces};

use std::ops::RangeInclusive;

use crate::Invalid;

/// One sample, as a flight computer sees it.
#[derive(Debug, Clone, Copy)]
#[non_exhaustive]
pub struct Sample<'a> {
    /// A reading for each of the aircraft's outputs. NaN means that there was none.
    pub outputs: &'a [f64],
    /// The command that the actuators were given over the interval that ended at this sample.
    /// In the first sample, they are taken to be at rest there.
    pub command: &'a [f64],
    /// The measured surface positions. Empty, or NaN, where there is no sensor.
    pub surface: &'a [f64],
    /// The measured airspeed, m/s.
    pub airspeed: Option<f64>,
}

impl<'a> Sample<'a> {
    /// Up to this many lost samples are flown through on the model, with the next known command.
    pub const LONGEST_BRIDGE: u64 = 3;

    /// A sample with no surface or airspeed sensor.
    pub fn new(outputs: &'a [f64], command: &'a [f64]) -> Self {
        Self { outputs, command, surface: &[], airspeed: None }
    }
}

/// A checked model of the vehicle.
#[derive(Debug, Clone)]
pub struct Vehicle {
    /// Seconds between samples.
    pub(crate) dt: f64,
    pub(crate) aircraft: Aircraft,
    /// If it is a whole aircraft. `aircraft` is then its linear model in the cruise.
    pub(crate) airframe: Option<Airframe>,
    pub(crate) actuator: Actuator,
    /// The standard deviation of each output's noise.
    pub(crate) noise: Vec<f64>,
    pub(crate) has_surface_sensor: bool,
    pub(crate) airspeed_noise: Option<f64>,
}

impl Vehicle {
    /// The sample rates that are accepted, Hz.
    const RATES: RangeInclusive<f64> = 1.0..=10_000.0;
    /// A small aircraft cannot be flown at fewer.
    const RATES_OF_A_MISSION: RangeInclusive<f64> = 25.0..=10_000.0;

    /// Checks the parameters against each other. `rate` is in Hz.
    pub fn new(
        rate: f64,
        aircraft: &AircraftParameters,
        actuator: &ActuatorParameters,
        sensors: &SensorParameters,
    ) -> Result<Self, Invalid> {
        check_rate(rate, Self::RATES)?;
        if aircraft.discrete && actuator.kind != ActuatorKind::Ideal {
            let problem = "must be ideal for a discrete aircraft; put any lag in its A and B";
            return Err(Invalid::new("actuator.kind", problem));
        }
        let aircraft = Aircraft::new(aircraft)?;
        if sensors.airspeed.is_some() {
            aircraft.needed_airspeed("sensors.airspeed")?;
        }
        let actuator = Actuator::new(actuator, aircraft.inputs())?;
        Self::assemble(rate, aircraft, actuator, sensors)
    }

    /// The same for a whole aircraft. `actuator` describes the servos of its surfaces.
    pub fn whole(
        rate: f64,
        airframe: &AirframeParameters,
        actuator: &ActuatorParameters,
        sensors: &SensorParameters,
    ) -> Result<Self, Invalid> {
        check_rate(rate, Self::RATES_OF_A_MISSION)?;
        let airframe = Airframe::new(airframe)?;
        for (key, is_given, what) in [
            ("actuator.position_limit", actuator.position_limit.is_some(), "the surfaces' travel"),
            ("sensors.airspeed", sensors.airspeed.is_some(), "the pitot's noise"),
        ] {
            if !is_given {
                return Err(Invalid::new(key, format!("is needed with an airframe; give {what}")));
            }
        }
        let aircraft = Aircraft::of(&airframe);
        let surfaces = &aircraft.inputs()[..airframe.surfaces.len()];
        let actuator = Actuator::new(actuator, surfaces)?.with_throttle()?;
        Ok(Self { airframe: Some(airframe), ..Self::assemble(rate, aircraft, actuator, sensors)? })
    }

    fn assemble(
        rate: f64,
        aircraft: Aircraft,
        actuator: Actuator,
        sensors: &SensorParameters,
    ) -> Result<Self, Invalid> {
        Ok(Self {
            dt: 1.0 / rate,
            airframe: None,
            actuator,
            noise: sensors.noise_of(aircraft.outputs())?,
            has_surface_sensor: sensors.surface,
            airspeed_noise: sensors.airspeed.map(Into::into),
            aircraft,
        })
    }

    /// The aircraft.
    pub fn aircraft(&self) -> &Aircraft {
        &self.aircraft
    }

    /// The airframe, if it is a whole aircraft.
    pub fn airframe(&self) -> Option<&Airframe> {
        self.airframe.as_ref()
    }

    /// The same, for a kind that cannot do without.
    pub(crate) fn needed_airframe(&self) -> Result<&Airframe, Invalid> {
        self.airframe().ok_or_else(|| Invalid::new("kind", "needs an airframe"))
    }

    /// For each surface of a whole aircraft, the name of the angle at which it acts whatever its command.
    pub(crate) fn offset_names(&self) -> impl Iterator<Item = String> {
        let surfaces = self.airframe.iter().flat_map(|airframe| &airframe.surfaces);
        surfaces.map(|surface| format!("offset.{}", surface.name))
    }

    /// Refuses a `kind` that does not suit it. `whole` lists those for a whole aircraft, of which the
    /// first is for nothing else.
    pub(crate) fn check_kind(&self, key: &str, kind: &str, whole: &[&str]) -> Result<(), Invalid> {
        let problem = match self.airframe {
            Some(_) if !whole.contains(&kind) => {
                format!("is {kind}; with an airframe choose from {}", whole.join(", "))
            }
            None if kind == whole[0] => {
                format!("is {kind}, which needs an airframe; `regain show mission` has one")
            }
            _ => return Ok(()),
        };
        Err(Invalid::new(key, problem))
    }

    /// Seconds between samples.
    pub fn dt(&self) -> f64 {
        self.dt
    }

    /// The standard deviation of each output's noise.
    pub fn noise(&self) -> &[f64] {
        &self.noise
    }

    /// The first sample at or after `time`, in seconds.
    pub fn sample_at(&self, time: f64) -> u64 {
        // The allowance keeps 0.07 s at sample 7, although 0.07 / 0.01 rounds to just above it.
        libm::ceil(time / self.dt - 1e-6) as u64
    }

    /// The variance that a filter should assume for each output.
    pub(crate) fn measurement_variances(&self) -> Vec<f64> {
        // A filter that takes a sensor to be perfect ends by dividing zero by zero.
        const FLOOR: f64 = 1e-6;
        self.noise.iter().map(|sigma| sigma.max(FLOOR).powi(2)).collect()
    }

    /// The variance that process noise adds to each state over a sample.
    pub(crate) fn process_variances(&self) -> Vec<f64> {
        self.aircraft.process_noise.iter().map(|density| density * density * self.dt).collect()
    }
}

fn check_rate(rate: f64, valid: RangeInclusive<f64>) -> Result<(), Invalid> {
    let problem = format!("is {rate}; give {} to {} Hz", valid.start(), valid.end());
    if valid.contains(&rate) { Ok(()) } else { Err(Invalid::new("run.rate", problem)) }
}

#[cfg(test)]
pub(crate) mod fixtures {
    use super::*;
    use crate::parameter::{Each, NonNegative};

    /// Huang's short-period model.
    pub(crate) fn f16() -> AircraftParameters {
        AircraftParameters {
            states: vec!["alpha".into(), "q".into()],
            inputs: vec!["elevator".into()],
            a: vec![-1.3433, 0.9946, 3.5, -1.0521],
            b: vec![-0.1525, -24.3282],
            tracked: vec!["q".into()],
            ..Default::default()
        }
    }

    /// `aircraft` at 100 Hz, with this much noise on every output and a surface sensor.
    pub(crate) fn vehicle(
        aircraft: &AircraftParameters,
        actuator: &ActuatorParameters,
        noise: f64,
    ) -> Vehicle {
        let noise = Each::All(NonNegative::of(noise));
        let sensors = SensorParameters { noise, surface: true, ..Default::default() };
        Vehicle::new(100.0, aircraft, actuator, &sensors).unwrap()
    }
}
