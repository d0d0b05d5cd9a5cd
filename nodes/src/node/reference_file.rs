//! Reads the table of `reference.kind: csv`, in SI units.

use std::path::Path;

use regain_core::reference::Table;
use regain_logs::{Column, FileError};

/// Twice as many as the longest flight has samples.
const MOST_ROWS: usize = 4_000_000;

pub(super) fn read_table(path: &Path, tracked: &[String]) -> Result<Table, FileError> {
    let file = regain_logs::Table::open(path)?;
    let error = |line, problem| FileError::new(path, line, problem);
    let column = |names: &[&str], units: &[(&str, f64)]| {
        let named = |c: &&Column| names.iter().any(|name| name.to_lowercase() == c.name);
        let [found] = file.columns().iter().filter(named).collect::<Vec<_>>()[..] else {
            let present: Vec<_> = file.columns().iter().map(|column| &*column.name).collect();
            let (wanted, present) = (names.join(" or "), present.join(", "));
            return Err(error(None, format!("needs one column named {wanted}; it has {present}")));
        };
        let unit = found.unit.as_deref().unwrap_or(units[0].0);
        let Some(&(_, scale)) = units.iter().find(|(name, _)| *name == unit) else {
            let known = units.iter().map(|(name, _)| *name).collect::<Vec<_>>().join(", ");
            let problem = format!("{} is in {unit:?}; use {known}, or no unit", found.name);
            return Err(error(None, problem));
        };
        Ok((found, scale))
    };
    let degree = 1f64.to_radians();
    let units = [("rad/s", 1.0), ("rad", 1.0), ("deg/s", degree), ("°/s", degree), ("deg", degree)];
    let values = tracked.iter().map(|name| match tracked.len() {
        1 => column(&[name, "reference"], &units),
        _ => column(&[name], &units),
    });
    let time = column(&["time", "t"], &[("s", 1.0), ("sec", 1.0), ("ms", 1e-3)]);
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
            let cell =
                cells.first_bad.as_ref().filter(|bad| bad.0 == line).map_or("", |bad| &bad.1);
            let problem = format!("{} is {cell:?}; give a finite number", column.name);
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
    Ok(Table { time, values: columns })
}
