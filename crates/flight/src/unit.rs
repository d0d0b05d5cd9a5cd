//! The units that logs use.

use std::f64::consts::PI;

use crate::CommandUnit;

const DEGREE: f64 = PI / 180.0;
pub(crate) const G: f64 = 9.80665;
/// A servo's pulse at neutral, µs.
pub(crate) const NEUTRAL: f64 = 1500.0;
/// The change of a servo's pulse that is one unit of command, µs.
pub(crate) const TRAVEL: f64 = 500.0;

#[derive(Debug, Clone, Copy, PartialEq, Eq)]
pub(crate) enum Quantity {
    Time,
    Rate,
    /// A surface's command or position.
    Input,
    Angle,
    Acceleration,
    Speed,
    Length,
    Throttle,
    /// A number that is taken as it is.
    Code,
}

#[derive(Debug, Clone, Copy, PartialEq)]
pub(crate) struct Unit {
    /// Parted by spaces. The first is shown.
    spellings: &'static str,
    /// What one of it is in SI units.
    pub(crate) scale: f64,
    /// The reading that means zero.
    zero: f64,
}

const fn unit(spellings: &'static str, scale: f64) -> Unit {
    Unit { spellings, scale, zero: 0.0 }
}

const TIME: &[Unit] = &[
    unit("s sec secs second seconds", 1.0),
    unit("ms msec millis milliseconds", 1e-3),
    unit("us usec micros microseconds", 1e-6),
    unit("ns nsec nanos nanoseconds", 1e-9),
    unit("min mins minutes", 60.0),
    unit("hours hr hrs h", 3600.0),
    unit("days day", 86400.0),
];
const RATE: &[Unit] = &[
    unit("rad/s rad/sec radps rps radians/s radians/second rad_per_s rad_per_sec rads-1", 1.0),
    unit("deg/s deg/sec degps dps degrees/s degrees/second deg_per_s deg_per_sec degs-1", DEGREE),
    unit("mrad/s", 1e-3),
    unit("cdeg/s", DEGREE / 100.0),
];
const INPUT: &[Unit] = &[
    unit("rad radian radians", 1.0),
    unit("deg degree degrees", DEGREE),
    unit("cdeg cd centideg", DEGREE / 100.0),
    unit("ddeg decideg", DEGREE / 10.0),
    unit("full norm normalised normalized 1", 1.0),
    unit("% pct percent", 0.01),
    Unit { spellings: "us pwm usec", scale: 1.0 / TRAVEL, zero: NEUTRAL },
    unit("ardupilot", 1.0 / 4500.0),
];
const ANGLE: &[Unit] = INPUT.split_at(4).0;
const ACCELERATION: &[Unit] = &[
    unit("m/s2 m/s/s mps2 m/sec2", 1.0),
    unit("g gs", G),
    unit("mg", G / 1e3),
    unit("ft/s2 fps2 ft/sec2 ft/s/s", 0.3048),
    unit("cm/s2 cm/s/s", 0.01),
    // The counts of INAV's accelerometers.
    unit("g/256", G / 256.0),
    unit("g/512", G / 512.0),
    unit("g/1024", G / 1024.0),
    unit("g/2048", G / 2048.0),
    unit("g/4096", G / 4096.0),
];
const SPEED: &[Unit] = &[
    unit("m/s mps m/sec ms-1", 1.0),
    unit("ft/s fps ft/sec", 0.3048),
    unit("kt kts kn knot knots", 1852.0 / 3600.0),
    unit("km/h kph kmph", 1.0 / 3.6),
    unit("mph mi/h", 0.44704),
    unit("cm/s", 0.01),
];
const LENGTH: &[Unit] =
    &[unit("m metres meters", 1.0), unit("ft feet", 0.3048), unit("cm", 0.01), unit("mm", 1e-3)];
const THROTTLE: &[Unit] =
    &[INPUT[4], INPUT[5], Unit { spellings: "us pwm usec", scale: 1e-3, zero: 1000.0 }];
const CODE: &[Unit] = &[unit("-", 1.0)];

/// `text` with only its letters and digits, so that `deg/s`, `°/s` and `deg_s` are the same.
pub(crate) fn plain(text: &str) -> String {
    let spelled = text.to_lowercase().replace('°', "deg").replace(['µ', 'μ'], "u");
    let spelled = spelled.replace('²', "2").replace('%', "pct");
    let letters: String = spelled.chars().filter(|c| c.is_alphanumeric()).collect();
    if letters.is_empty() { spelled } else { letters }
}

impl Quantity {
    /// The first is the SI unit.
    pub(crate) fn units(self) -> &'static [Unit] {
        match self {
            Self::Time => TIME,
            Self::Rate => RATE,
            Self::Input => INPUT,
            Self::Angle => ANGLE,
            Self::Acceleration => ACCELERATION,
            Self::Speed => SPEED,
            Self::Length => LENGTH,
            Self::Throttle => THROTTLE,
            Self::Code => CODE,
        }
    }

    pub(crate) fn unit(self, text: &str) -> Option<Unit> {
        let text = plain(text);
        let spelled = |unit: &&Unit| unit.spellings.split(' ').any(|name| plain(name) == text);
        self.units().iter().find(spelled).copied()
    }

    /// What would be valid, for an error.
    pub(crate) fn choices(self) -> String {
        self.units().iter().map(|unit| unit.name()).collect::<Vec<_>>().join(", ")
    }

    /// No sensor reads more than this, in SI units.
    pub(crate) fn limit(self, unit: Unit) -> f64 {
        match self {
            Self::Time | Self::Code => 1e11,
            Self::Rate => 35.0,
            // An output that is off reads 0 µs.
            Self::Input if unit.zero != 0.0 => 2.0,
            Self::Input => 4.0,
            Self::Angle => 7.0,
            Self::Acceleration | Self::Speed => 400.0,
            Self::Length => 1e5,
            Self::Throttle => 1.2,
        }
    }
}

impl Unit {
    pub(crate) fn name(self) -> &'static str {
        self.spellings.split(' ').next().unwrap_or_default()
    }

    pub(crate) fn to_si(self, value: f64) -> f64 {
        (value - self.zero) * self.scale
    }

    /// What a command in this unit becomes.
    pub(crate) fn of_command(self) -> CommandUnit {
        match self {
            _ if ANGLE.contains(&self) => CommandUnit::Radian,
            _ if self.zero == NEUTRAL => CommandUnit::Pulse,
            _ => CommandUnit::Share,
        }
    }
}
