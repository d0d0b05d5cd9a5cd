//! The units that logs use, and a guess at one that is not stated.

use std::f64::consts::PI;

use regain_core::identify::quantile;

use super::names::Signal;

const DEGREE: f64 = PI / 180.0;
const G: f64 = 9.80665;

/// Its spellings, of which the first is shown, and what one of it is in SI units.
#[derive(Debug, Clone, Copy, PartialEq)]
pub(super) struct Unit(&'static str, f64);

const TIME: &[Unit] = &[
    Unit("s sec secs seconds", 1.0),
    Unit("ms msec millis", 1e-3),
    Unit("us usec micros", 1e-6),
    Unit("ns nsec", 1e-9),
];
const RATE: &[Unit] = &[
    Unit("rad/s rad/sec radps rps", 1.0),
    Unit("deg/s deg/sec degps dps", DEGREE),
    Unit("mrad/s", 1e-3),
    Unit("cdeg/s", DEGREE / 100.0),
];
/// The first three are angles, and the rest are shares of full travel.
const INPUT: &[Unit] = &[
    Unit("rad radians", 1.0),
    Unit("deg degrees", DEGREE),
    Unit("cdeg cd centideg", DEGREE / 100.0),
    Unit("full norm normalised normalized 1", 1.0),
    Unit("% pct percent", 0.01),
    Unit("us pwm usec", 1.0 / 500.0),
    Unit("ardupilot", 1.0 / 4500.0),
];
const ANGLE: &[Unit] = INPUT.split_at(3).0;
const ACCELERATION: &[Unit] =
    &[Unit("m/s2 m/s/s mps2", 1.0), Unit("g", G), Unit("mg", G / 1e3), Unit("ft/s2 fps2", 0.3048)];
const SPEED: &[Unit] = &[
    Unit("m/s mps", 1.0),
    Unit("ft/s fps", 0.3048),
    Unit("kt kts kn knots", 1852.0 / 3600.0),
    Unit("km/h kph", 1.0 / 3.6),
    Unit("mph", 0.44704),
    Unit("cm/s", 0.01),
];
const FLAG: &[Unit] = &[Unit("not0", 0.0), Unit("not1", 1.0)];
/// A servo's pulse at neutral, and the furthest from it that is a pulse at all, µs.
const NEUTRAL: (f64, f64) = (1500.0, 1000.0);

/// `text` with only its letters and digits, so that `deg/s`, `°/s` and `deg_s` are the same.
pub(super) fn plain(text: &str) -> String {
    let spelled =
        text.to_lowercase().replace('°', "deg").replace(['µ', 'μ'], "u").replace('²', "2");
    let letters: String = spelled.chars().filter(|c| c.is_alphanumeric()).collect();
    if letters.is_empty() { spelled } else { letters }
}

impl Unit {
    /// The units that `signal` may be in.
    pub(super) fn all_for(signal: Signal) -> &'static [Self] {
        match signal {
            Signal::Time => TIME,
            Signal::Rate | Signal::YawRate => RATE,
            Signal::Command | Signal::Surface | Signal::Rudder => INPUT,
            Signal::Alpha | Signal::Beta => ANGLE,
            Signal::Az => ACCELERATION,
            Signal::Airspeed => SPEED,
            Signal::Flying => FLAG,
        }
    }

    pub(super) fn named(text: &str, signal: Signal) -> Option<Self> {
        let text = plain(text);
        Self::all_for(signal)
            .iter()
            .copied()
            .find(|unit| unit.0.split(' ').any(|name| plain(name) == text))
    }

    /// What would be valid, for an error.
    pub(super) fn choices(signal: Signal) -> String {
        Self::all_for(signal).iter().map(|unit| unit.name()).collect::<Vec<_>>().join(", ")
    }

    pub(super) fn name(self) -> &'static str {
        self.0.split(' ').next().unwrap_or_default()
    }

    pub(super) fn is_angle(self) -> bool {
        ANGLE.contains(&self)
    }

    /// The likeliest unit for values of this size.
    pub(super) fn guess(signal: Signal, values: &[f64]) -> Self {
        let sizes = || values.iter().map(|x| x.abs()).filter(|x| x.is_finite());
        let (usual, large) = (quantile(sizes(), 0.5), quantile(sizes(), 0.999));
        let step = quantile(
            values.windows(2).map(|pair| pair[1] - pair[0]).filter(|&step| step > 0.0),
            0.5,
        );
        let units = Self::all_for(signal);
        units[match signal {
            // Flight data comes 2 to 2,000 times a second.
            Signal::Time => units.iter().position(|unit| step * unit.1 <= 0.5).unwrap_or(0),
            Signal::Rate | Signal::YawRate => usize::from(large > 8.0),
            Signal::Az => usize::from((0.5..2.0).contains(&usual)),
            Signal::Command | Signal::Surface | Signal::Rudder
                if (900.0..2100.0).contains(&usual)
                    && quantile(sizes(), 0.02) > 800.0
                    && quantile(values.iter().copied(), 0.02) > 0.0 =>
            {
                5
            }
            Signal::Command | Signal::Surface | Signal::Rudder if large > 100.0 => 6,
            Signal::Airspeed | Signal::Flying => 0,
            _ => usize::from(large > 1.2),
        }]
    }

    /// `value` in SI units, or NaN if no sensor of `signal` could read that.
    pub(super) fn convert(self, signal: Signal, value: f64) -> f64 {
        let (zero, most) = match signal {
            Signal::Flying => return f64::from(value != self.1),
            Signal::Time => (0.0, 1e11),
            Signal::Rate | Signal::YawRate => (0.0, 35.0),
            Signal::Az | Signal::Airspeed => (0.0, 400.0),
            _ if self.name() == "us" => (NEUTRAL.0, NEUTRAL.1 * self.1),
            _ => (0.0, 4.0),
        };
        Some((value - zero) * self.1).filter(|value| value.abs() <= most).unwrap_or(f64::NAN)
    }
}
