//! From flight logs to a verdict: finds the signals, puts them on one clock, identifies the
//! aircraft, and says what came of it.

mod events;
mod report;
mod rows;
pub(crate) mod scenario;
mod verdict;

use std::{
    io::{self, Write},
    path::PathBuf,
};

use regain_core::identify::{Axis, Identification, identify_watched};
use regain_flight::{LeftOut, Mapping, Taken};
use regain_logs::bag::Recording;
use serde_json::{Map, Value, json};

use crate::{Failure, source::Flight};
use events::{Event, Monitored};
use rows::{Rows, place};

/// No servo answers a command in less, s.
const QUICKEST_SERVO: f64 = 0.01;

/// What some logs say about one axis of an aircraft.
pub(crate) struct Study {
    logs: Vec<String>,
    axis: Axis,
    grid: Rows,
    monitored: Monitored,
    events: Vec<Event>,
    warnings: Vec<String>,
    /// Or the reason for refusing, and what would help.
    outcome: Result<Identification, String>,
    /// Empty if there is none.
    scenario: String,
}

impl Study {
    pub(crate) fn new(logs: &[PathBuf], axis: Axis, mappings: &[Mapping]) -> Result<Self, Failure> {
        let mut flight = Flight::open(logs, mappings, Some(place(axis)))?;
        let study = |flight: &Flight| {
            let (grid, monitored) =
                (Rows::read(flight, axis, mappings)?, Monitored::new(flight, axis)?);
            let outcome = match &grid.account.refusal {
                Some(reason) => Err(reason.clone()),
                None => identify_watched(&grid.flight(), monitored.span())
                    .map_err(|refusal| verdict::reason(refusal, axis, &grid, monitored.first())),
            };
            Ok::<_, Failure>((grid, monitored, outcome))
        };
        let ((mut grid, mut monitored, mut outcome), mut warnings) = (study(&flight)?, Vec::new());
        // A title such as `de_deg` may be a command or a position, and only its timing tells which.
        if outcome.as_ref().is_ok_and(|found| found.fit.delay.value < QUICKEST_SERVO)
            && grid.in_radians()
            && let (Some(Taken { column, .. }), None) =
                (grid.taken("command"), grid.taken("surface"))
        {
            warnings.push(format!(
                "{column} acts at once, so it is taken to be the surface's measured position"
            ));
            flight.take_command_for_position(place(axis));
            (grid, monitored, outcome) = study(&flight)?;
        }
        warnings.extend(grid.account.warnings.iter().map(|warning| warning.1.clone()));
        warnings.extend(verdict::cautions(outcome.as_ref().ok(), &grid, &monitored));
        for &signal in outcome.iter().flat_map(|found| &found.fit.left_out) {
            grid.leave_out(signal, "makes the fit worse");
        }
        let input = grid.taken("command").or(grid.taken("surface"));
        let unit = match input.filter(|input| input.column.contains("/measurement.")) {
            Some(_) => logs
                .iter()
                .find_map(|log| scenario::recorded_unit(&Recording::open(log, None).ok()?)),
            None => grid.unit,
        };
        if let Some(note) =
            outcome.as_ref().ok().and_then(|found| verdict::free_play(&found.fit, &grid))
        {
            grid.notes.insert(grid.notes.partition_point(|other| other.time <= note.time), note);
        }
        let scenario = outcome.as_ref().map(|found| {
            scenario::write(&found.fit, &grid.flight(), grid.in_radians(), unit, &monitored.memory)
        });
        let scenario = scenario.unwrap_or(Ok(String::new())).unwrap_or_else(|error| {
            warnings.push(format!("no scenario was written: {error}"));
            String::new()
        });
        let logs = logs.iter().map(|log| log.to_string_lossy().into()).collect();
        let mut events = monitored.events(&grid.rows, outcome.as_ref().ok().map(|x| &x.history));
        // What is no fixed wing's flight has no faults either.
        events.retain(|_| grid.account.refusal.is_none());
        Ok(Self { logs, axis, grid, monitored, events, warnings, outcome, scenario })
    }

    /// What the control derivative is per.
    fn input_unit(&self) -> &'static str {
        if self.grid.in_radians() { "rad" } else { "full travel" }
    }

    /// `summary.json`.
    pub(crate) fn summary(&self) -> Value {
        let (found, fit) =
            (self.outcome.as_ref().ok(), self.outcome.as_ref().ok().map(|found| &found.fit));
        let derivatives = fit.iter().flat_map(|fit| &fit.derivatives);
        let origins = self.grid.account.taken.iter().map(|Taken { signal, column, unit, rate }| {
            (signal.to_string(), json!({ "column": column, "unit": unit, "rate": rate }))
        });
        let left_out = self.grid.account.left_out.iter();
        let left_out = left_out
            .map(|LeftOut { signal, reason }| json!({ "signal": signal, "reason": reason }));
        json!({
            "verdict": if found.is_some() { "identified" } else { "refused" },
            "reason": self.outcome.as_ref().err(),
            "axis": self.axis.name(),
            "parameters": derivatives.map(|(name, value)| (name.to_string(), json!(value))).collect::<Map<_, _>>(),
            "input_unit": self.input_unit(),
            "airspeed": fit.and_then(|fit| fit.aircraft.airspeed),
            "delay": fit.map(|fit| fit.delay),
            "r_squared": fit.map(|fit| fit.r_squared),
            "r_squared_held_out": fit.map(|fit| fit.r_squared_held_out),
            "events": self.events,
            "watched": self.monitored.watched,
            "seconds_in_flight": self.grid.rows.len() as f64 * self.grid.dt,
            "seconds_on_ground": self.grid.on_ground,
            "seconds_in_hover": self.grid.hovering,
            "logs": self.logs,
            "signals": origins.collect::<Map<_, _>>(),
            "left_out": left_out.collect::<Vec<_>>(),
            "notes": self.grid.notes,
            "warnings": self.warnings,
        })
    }

    /// The held-out prediction at each row of the grid; NaN where that row was not fitted.
    fn predicted(&self) -> Vec<f64> {
        let fit = self.outcome.as_ref().ok().map(|found| &found.fit);
        let at = |time: f64| {
            fit.and_then(|fit| {
                Some(fit.predicted[fit.time.binary_search_by(|t| t.total_cmp(&time)).ok()?])
            })
        };
        self.grid.rows.iter().map(|row| at(row.time).unwrap_or(f64::NAN)).collect()
    }

    /// `trace.csv`: the rows in flight, in SI units. A cell with no value is empty.
    pub(crate) fn write_csv(&self, out: &mut dyn Write) -> io::Result<()> {
        let mut csv = csv::Writer::from_writer(out);
        csv.write_record(
            "t rate rate_predicted command surface alpha az airspeed gain_estimate gain_sigma \
             valid"
                .split(' '),
        )?;
        let history = self.outcome.as_ref().ok().map(|found| &found.history);
        for (k, (row, predicted)) in self.grid.rows.iter().zip(self.predicted()).enumerate() {
            // The command in a row is the one given then, which acts until the next.
            let command = self.grid.rows.get(k + 1).map_or(row.command, |next| next.command);
            let numbers = [
                row.time,
                row.rate,
                predicted,
                command,
                row.surface,
                row.alpha,
                row.az,
                row.airspeed,
            ];
            let estimate = history
                .map(|history| (history.gain[k], history.sigma[k], u8::from(history.valid[k])));
            let estimate = (estimate.map(|x| x.0), estimate.map(|x| x.1), estimate.map(|x| x.2));
            csv.serialize((numbers.map(|x| Some(x).filter(|x| x.is_finite())), estimate))?;
        }
        csv.flush()
    }
}
