//! What each source calls its signals. Adding a source is adding a table.
//!
//! A line is `signals | message | fields | unit`, and the best line for a signal comes first. A
//! minus reverses a field, and commas join fields whose mean is taken. The message `*` is any, and
//! the unit `?` is one that the name does not tell.

use crate::{signal::Signal, unit::Unit};

/// Whose names these are.
#[derive(Debug, Clone, Copy, PartialEq, Eq)]
pub(crate) enum Family {
    Regain,
    Px4,
    DataFlash,
    Mavlink,
    Ros,
    Inav,
    /// A table that goes by its titles.
    Plain,
}

const TABLES: [(Family, &str); 6] = [
    (Family::Regain, include_str!("regain.txt")),
    (Family::Px4, include_str!("px4.txt")),
    (Family::DataFlash, include_str!("dataflash.txt")),
    (Family::Mavlink, include_str!("mavlink.txt")),
    (Family::Ros, include_str!("ros.txt")),
    (Family::Inav, include_str!("inav.txt")),
];

/// Where one source has one signal.
#[derive(Debug, Clone)]
pub(crate) struct Usual {
    pub(crate) family: Family,
    pub(crate) signal: Signal,
    /// Each is `MESSAGE.FIELD`, or a field of any message, with its sign.
    pub(crate) columns: Vec<(String, f64)>,
    pub(crate) unit: Option<Unit>,
}

fn lines(table: &'static str) -> impl Iterator<Item = Vec<&'static str>> {
    let lines = table.lines().filter(|line| !line.is_empty() && !line.starts_with('#'));
    lines.map(|line| line.split('|').map(str::trim).collect())
}

/// A name without its minus, and the sign.
pub(crate) fn signed(name: &str) -> (&str, f64) {
    name.strip_prefix('-').map_or((name, 1.0), |name| (name, -1.0))
}

pub(crate) fn usual() -> Vec<Usual> {
    let mut all = Vec::new();
    for (family, table) in TABLES {
        for line in lines(table) {
            let [signals, message, fields, unit] = line[..] else { continue };
            let column = |(field, sign): (&str, f64)| match message {
                "*" => (field.to_string(), sign),
                _ => (format!("{message}.{field}"), sign),
            };
            for (signal, fields) in signals.split_whitespace().zip(fields.split_whitespace()) {
                all.extend(Signal::named(signal).map(|signal| Usual {
                    family,
                    signal,
                    columns: fields.split(',').map(signed).map(column).collect(),
                    unit: signal.quantity().unit(unit),
                }));
            }
        }
    }
    all
}

/// What a plain table may call `signal`, best first.
pub(crate) fn titles(signal: Signal) -> Vec<&'static str> {
    let line = lines(include_str!("titles.txt")).find(|line| line[0] == signal.name());
    line.map(|line| line[1].split_whitespace().collect()).unwrap_or_default()
}

/// Modes that have a column each, which is 1 while the mode is on. The first that is on is named.
pub(crate) const MODES: &str = "FAILSAFE MANUAL NAVLAUNCH NAVRTH NAVWP NAVPOSHOLD NAVCRUISE \
    NAVALTHOLD AUTOTUNE ANGLE HORIZON MISSION LOITER RTL TAKEOFF LAND AUTO GUIDED OFFBOARD FBWA FBWB \
    CRUISE CIRCLE STABILIZE STABILIZED ALTCTL POSCTL ACRO QSTABILIZE QHOVER QLOITER QLAND QRTL";
/// What comes before a mode's name in its column: INAV's, and MAVROS's.
pub(crate) const MODE_COLUMNS: [&str; 3] = ["flightModeFlags", "state.mode", "state.mode.auto"];

/// The pulses that an autopilot sends to its servos.
pub(crate) struct Pulses {
    pub(crate) family: Family,
    /// `#` stands for the output's number.
    pub(crate) pattern: &'static str,
    /// The number of the first.
    pub(crate) first: u8,
    /// PX4 has two: MAIN and AUX.
    pub(crate) bank: u8,
}

const fn pulses(family: Family, pattern: &'static str, first: u8, bank: u8) -> Pulses {
    Pulses { family, pattern, first, bank }
}

pub(crate) const PULSES: [Pulses; 12] = [
    pulses(Family::DataFlash, "RCOU.C#", 1, 0),
    pulses(Family::DataFlash, "RCOU.Ch#", 1, 0),
    pulses(Family::DataFlash, "RCOU.Chan#", 1, 0),
    pulses(Family::DataFlash, "RCO2.C#", 1, 0),
    pulses(Family::Mavlink, "SERVO_OUTPUT_RAW.servo#_raw", 1, 0),
    pulses(Family::Mavlink, "SERVO_OUTPUT_RAW[1].servo#_raw", 1, 1),
    pulses(Family::Px4, "actuator_outputs.output[#]", 0, 0),
    pulses(Family::Px4, "actuator_outputs[1].output[#]", 0, 1),
    pulses(Family::Ros, "rc/out.channels[#]", 0, 0),
    pulses(Family::Inav, "servo[#]", 0, 0),
    pulses(Family::Plain, "servo#", 1, 0),
    pulses(Family::Plain, "pwm#", 1, 0),
];

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn every_line_of_every_table_names_real_signals_and_a_unit_of_theirs() {
        for line in TABLES.iter().flat_map(|table| lines(table.1)) {
            let [signals, _, fields, unit] = line[..] else { panic!("{line:?}") };
            assert_eq!(signals.split_whitespace().count(), fields.split_whitespace().count());
            for name in signals.split_whitespace() {
                let quantity = Signal::named(name).map(Signal::quantity);
                assert!(
                    quantity.is_some_and(|q| unit == "?" || q.unit(unit).is_some()),
                    "{line:?}"
                );
            }
        }
    }

    #[test]
    fn no_title_stands_for_two_signals() {
        let mut all: Vec<_> = Signal::all().flat_map(titles).collect();
        let listed = lines(include_str!("titles.txt")).flat_map(|line| line[1].split_whitespace());
        all.sort_unstable();
        all.dedup();
        assert_eq!(all.len(), listed.count());
    }
}
