//! Reads the table of `reference.kind: csv`, in SI units.

use std::path::Path;

use regain_core::reference::Table;
use regain_logs::{Column, FileError};

use crate::scenario::Shared;

/// Twice as many as the longest flight has samples.
const MOST_ROWS: usize = 4_000_000;
/// A table that starts later than this and after the flight has ended is on another clock, s.
const LATEST_START: f64 = 1000.0;

/// The spellings of a unit, and its size in SI units.
type Unit<'a> = (&'a [&'a str], f64);

const DEGREE: f64 = std::f64::consts::PI / 180.0;
const TIME_UNITS: [Unit; 4] = [
    (&["s", "sec", "secs", "seconds"], 1.0),
    (&["ms", "msec", "milliseconds"], 1e-3),
    (&["us", "µs", "μs", "usec", "microseconds"], 1e-6),
    (&["min", "minutes"], 60.0),
];
const ANGULAR_UNITS: [Unit; 4] = [
    (&["rad/s", "rad/sec", "rad_s"], 1.0),
    (&["rad", "radians"], 1.0),
    (&["deg/s", "deg/sec", "deg_s", "dps", "°/s", "º/s"], DEGREE),
    (&["deg", "degrees", "°", "º"], DEGREE),
];

pub(super) fn read_table(path: &Path, shared: &Shared) -> Result<Table, FileError> {
    let file = regain_logs::Table::open(path)?;
    let error = |line, problem| FileError::new(path, line, problem);
    let column = |names: &[&str], units: &[Unit]| {
        let scale = |unit: &str| units.iter().find(|known| known.0.contains(&unit)).map(|u| u.1);
        // The unit may also end the name, as in `time_ms`.
        let ending = |column: &Column, name: &str| {
            scale(column.name.strip_prefix(&name.to_lowercase())?.strip_prefix(['_', ' '])?)
        };
        let ended = |column: &Column| names.iter().find_map(|name| ending(column, name));
        let named = |c: &&Column| names.iter().any(|name| name.to_lowercase() == c.name);
        let mut found: Vec<_> = file.columns().iter().filter(named).collect();
        if found.is_empty() {
            found.extend(file.columns().iter().filter(|column| ended(column).is_some()));
        }
        let [found] = found[..] else {
            let present: Vec<_> = file.columns().iter().map(|column| &*column.name).collect();
            let (wanted, present) = (names.join(" or "), present.join(", "));
            return Err(error(None, format!("needs one column named {wanted}; it has {present}")));
        };
        let Some(unit) = &found.unit else { return Ok((found, ended(found).unwrap_or(1.0))) };
        let Some(scale) = scale(&unit.replace(' ', "")) else {
            let known = units.iter().map(|(names, _)| names[0]).collect::<Vec<_>>().join(", ");
            let problem = format!("{} is in {unit:?}; use {known}, or no unit", found.name);
            return Err(error(None, problem));
        };
        Ok((found, scale))
    };
    let (tracked, own) = (&shared.aircraft.tracked, shared.aircraft.tracked_unit.to_lowercase());
    let (own, mut units) = ([own.as_str()], ANGULAR_UNITS.to_vec());
    if !units.iter().any(|(names, _)| names.contains(&own[0])) {
        units.push((&own, 1.0));
    }
    let values = tracked.iter().map(|name| match tracked.len() {
        1 => column(&[name, "reference"], &units),
        _ => column(&[name], &units),
    });
    let time = column(&["time", "t"], &TIME_UNITS);
    let (wanted, scales): (Vec<_>, Vec<_>) =
        [time].into_iter().chain(values).collect::<Result<_, _>>()?;
    let rows = file.read(&wanted, MOST_ROWS)?;
    if let Some(&line) = rows.overfull.first() {
        return Err(error(Some(line), regain_logs::Table::OVERFULL.into()));
    }
    let mut columns = Vec::new();
    for ((cells, column), scale) in rows.columns.iter().zip(wanted).zip(scales) {
        if let Some(row) = cells.values.iter().position(|value| value.is_nan()) {
            let line = rows.lines[row];
            let bad = cells.first_bad.as_ref().filter(|bad| bad.0 == line);
            let cell = bad.map_or("empty".into(), |bad| format!("{:?}", bad.1));
            let problem = format!("{} is {cell}; give a finite number", column.name);
            return Err(error(Some(line), problem));
        }
        columns.push(cells.values.iter().map(|value| value * scale).collect::<Vec<_>>());
    }
    let time = columns.remove(0);
    if let Some(row) = time.windows(2).position(|pair| pair[1] < pair[0]) {
        return Err(error(
            Some(rows.lines[row + 1]),
            "time goes back; put the rows in order".into(),
        ));
    }
    let latest = LATEST_START.max(shared.run.duration.get());
    if let Some(start) = time.first().filter(|&&start| start > latest) {
        let problem = format!("time starts at {start} s; count it from the start of the flight");
        return Err(error(Some(rows.lines[0]), problem));
    }
    Ok(Table { time, values: columns })
}
