//! The report of an identification.

use std::path::Path;

use regain_core::identify::{Identification, Row, Uncertain};

use super::{Study, names::Signal};
use crate::{
    report::{Chart, Report, Role, Table},
    units::figures,
};

/// The close view of the fit is this long, s.
const CLOSE_UP: f64 = 15.0;

impl Study {
    /// `scenario` is where that file will be.
    pub(crate) fn report(&self, scenario: &Path) -> Report {
        let mut facts = match &self.outcome {
            Ok(found) => self.facts(found),
            Err(reason) => vec![("Refused".into(), reason.clone())],
        };
        facts.extend(
            self.signals.warnings.iter().map(|warning| ("Warning".into(), warning.clone())),
        );
        if !self.scenario.is_empty() {
            facts.push(("Scenario".into(), format!("{}, for `regain sim`", scenario.display())));
        }
        let origins = self.signals.origins.iter().filter(|(signal, _)| **signal != Signal::Flying);
        let origins = origins.map(|(signal, origin)| {
            vec![
                signal.name().into(),
                origin.column.clone(),
                origin.unit.into(),
                figures(origin.rate),
            ]
        });
        let flown = self.grid.rows.len() as f64 * self.grid.dt;
        Report {
            title: self.logs.join(", "),
            subtitle: format!(
                "{}, from {flown:.0} s in the air and {:.0} s on the ground",
                self.axis.name(),
                self.grid.on_ground
            ),
            facts,
            charts: self.charts(),
            tables: vec![Table::new(
                "Signals",
                &["Signal", "Column", "Read as", "Rate, Hz"],
                origins,
            )],
            scenario: self.scenario.clone(),
        }
    }

    fn facts(&self, Identification { fit, history, .. }: &Identification) -> Vec<(String, String)> {
        let show = |Uncertain { value, sigma }, unit: &str| {
            format!("{} ± {} {unit}", figures(value), figures(sigma))
        };
        let derivative = |&(name, value): &(&str, Uncertain)| {
            let unit = match name {
                "M_delta" | "L_delta" => format!("rad/s² per {}", self.input_unit()),
                "M_alpha" | "L_beta" | "L_rudder" => "1/s²".into(),
                _ => "1/s".into(),
            };
            (name.into(), show(value, &unit))
        };
        let used = self
            .signals
            .origins
            .iter()
            .map(|(signal, origin)| format!("{} from {}", signal.name(), origin.column));
        let mut facts = vec![("Identified".into(), used.collect::<Vec<_>>().join(", "))];
        facts.extend(fit.derivatives.iter().map(derivative));
        facts.extend(
            fit.aircraft
                .airspeed
                .map(|speed| ("At airspeed".into(), format!("{} m/s", figures(speed.get())))),
        );
        let (delay, sigma) = (1e3 * fit.delay.value, 1e3 * fit.delay.sigma);
        facts.push(("Delay".into(), format!("{delay:.0} ± {sigma:.0} ms, with the servo's lag")));
        facts.push((
            "Fit".into(),
            format!(
                "R² {:.3} on data held out of the fit ({:.3} within it)",
                fit.r_squared_held_out, fit.r_squared
            ),
        ));
        facts.extend(history.events.iter().map(|event| {
            (
                "Loss".into(),
                format!(
                    "{:.0}% from {:.1} s: the gain is {:.2} of the healthy start",
                    100.0 * (1.0 - event.gain),
                    event.time,
                    event.gain
                ),
            )
        }));
        facts.extend(history.events.is_empty().then(|| ("Loss".into(), "none found".into())));
        facts
    }

    fn charts(&self) -> Vec<Chart> {
        let (degrees, rows, axis) = (1f64.to_degrees(), &self.grid.rows, self.axis.name());
        let events = self.outcome.iter().flat_map(|found| &found.history.events);
        let events: Vec<_> = events.map(|event| (event.time, "loss")).collect();
        // The signals are drawn as they were logged, ground time and all.
        let logged = |title: String, signal, scale: f64| {
            let points = &self.signals.tracks.get(&signal)?.0;
            let time: Vec<f64> = points.iter().map(|point| point.0).collect();
            Some(
                Chart::new(title, &events)
                    .line("logged", Role::Main, &time, |k| scale * points[k].1),
            )
        };
        let (unit, scale) =
            if self.signals.in_radians { ("deg", degrees) } else { ("share of full travel", 1.0) };
        let mut charts = Vec::new();
        if let Ok(Identification { history, .. }) = &self.outcome {
            let (time, predicted): (Vec<f64>, _) =
                (rows.iter().map(|row| row.time).collect(), self.predicted());
            let first = self.liveliest(&predicted);
            let close = &time[first..time.partition_point(|&t| t <= time[first] + CLOSE_UP)];
            charts.extend([
                Chart::new(format!("The fit, on data held out of it: {axis} rate, deg/s"), &[])
                    .line("predicted from the input", Role::Main, close, |k| {
                        degrees * predicted[first + k]
                    })
                    .line("measured", Role::Target, close, |k| degrees * rows[first + k].rate),
                Chart::new("Loop gain against the healthy start".into(), &events)
                    .band("± one sigma", &time, &history.gain, &history.sigma)
                    .line("held, while the estimator is unsure", Role::Baseline, &time, |k| {
                        history.gain[k]
                    })
                    .line("estimate", Role::Main, &time, |k| {
                        if history.valid[k] { history.gain[k] } else { f64::NAN }
                    })
                    .covering(0.0, 1.3)
                    .within(-0.2, 2.5),
            ]);
        }
        charts.extend(logged(format!("The {axis} rate, deg/s"), Signal::Rate, degrees));
        charts.extend(logged(format!("Command, {unit}"), Signal::Command, scale));
        charts.extend(logged(format!("Surface, {unit}"), Signal::Surface, scale));
        charts.extend(logged("Airspeed, m/s".into(), Signal::Airspeed, 1.0));
        charts
    }

    /// The first row of the close view: the fitted stretch in which the input moves most.
    fn liveliest(&self, predicted: &[f64]) -> usize {
        let (rows, length) = (&self.grid.rows, (CLOSE_UP / self.grid.dt) as usize);
        let motion = |first: &usize| {
            let pairs = rows[*first..].windows(2).zip(&predicted[*first..]).take(length);
            pairs
                .filter(|(_, predicted)| predicted.is_finite())
                .map(|(pair, _)| (Row::input(&pair[1]) - pair[0].input()).abs())
                .sum::<f64>()
        };
        (0..rows.len())
            .step_by(length / 4 + 1)
            .rev()
            .max_by(|a, b| motion(a).total_cmp(&motion(b)))
            .unwrap_or(0)
    }
}
