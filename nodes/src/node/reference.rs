//! The reference node. Its clock is the measurement's sample number, so it keeps step with the
//! plant in any mode and on any machine.

use std::{path::Path, time::Duration};

use regain_core::{
    Invalid,
    reference::{self, Kind, ReferenceParameters, Table},
};
use regain_logs::{Column, FileError};
use regain_msgs::{Message, Topic};

use super::{
    Build, Health, Node,
    sequence::{Sequence, demand_for, reading},
};
use crate::scenario::Config;

/// Twice as many as the longest flight has samples.
const MOST_ROWS: usize = 4_000_000;

/// Hears `measurement` for its sample number and any `demand.NAME`; publishes `reference`.
pub struct Reference {
    signal: reference::Reference,
    kind: Kind,
    /// For each tracked output: the name of an outer loop's demand, and its last value.
    demands: Vec<(String, f64)>,
    sequence: Sequence,
}

impl Node for Reference {
    fn hears(&self) -> &'static [Topic] {
        &[Topic::Measurement]
    }

    fn receive(&mut self, message: &Message, _: Duration, out: &mut Vec<Message>) {
        let Message::Measurement(measurement) = message else { return };
        self.sequence.advance(measurement.sample);
        let (raw, value) = self.signal.at(measurement.sample);
        for (name, demand) in &mut self.demands {
            *demand =
                reading(measurement, name).filter(|value| value.is_finite()).unwrap_or(*demand);
        }

        let steered = |(&own, &(_, demand)): (&f64, &(String, f64))| own + demand;
        out.push(Message::Reference(regain_msgs::Reference {
            header: measurement.header.clone(),
            sample: measurement.sample,
            value: value.iter().zip(&self.demands).map(steered).collect(),
            raw: raw.iter().zip(&self.demands).map(steered).collect(),
        }));
    }

    fn health(&self) -> Health {
        self.sequence.describe(Health::fine(self.kind.name()))
    }
}

impl Build for Reference {
    const NAME: &str = "reference";
    const PUBLISHES: &[Topic] = &[Topic::Reference];
    type Parameters = ReferenceParameters;

    fn new(config: &Config<ReferenceParameters>) -> Result<Self, Invalid> {
        let given = &config.own;
        let table = match &given.file {
            Some(file) if given.kind == Kind::Csv => {
                read_table(file.as_ref(), config.vehicle.aircraft().tracked())
                    .map_err(|error| Invalid::new("file", format!("cannot be used: {error}")))?
            }
            _ => Table::default(),
        };
        let seed = config.shared.run.seed.get() as u64;
        let signal = reference::Reference::new(&config.vehicle, given, table, seed)?;
        let demands = config
            .vehicle
            .aircraft()
            .tracked()
            .iter()
            .map(|name| (demand_for(name), 0.0))
            .collect();
        Ok(Self { signal, kind: given.kind, demands, sequence: Sequence::default() })
    }

    fn adopt(&mut self, mut fresh: Self) {
        fresh.signal.continue_from(&self.signal);
        (self.signal, self.kind) = (fresh.signal, fresh.kind);
    }
}

fn read_table(path: &Path, tracked: &[String]) -> Result<Table, FileError> {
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
