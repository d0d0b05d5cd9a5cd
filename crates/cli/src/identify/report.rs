//! The report of an identification.

use std::path::Path;

use regain_core::{
    identify::{Fit, Identification, Row, Uncertain},
    monitor::{Kind, Watched},
};
use regain_flight::Taken;

use super::{Event, Study, place};
use crate::{
    diagnose::sentence,
    report::{Chart, Report, Role, Table, Tone, Verdict},
    units::figures,
};

/// The close view of the fit is this long, s.
const CLOSE_UP: f64 = 15.0;
/// The report shows this many notes.
const MOST_NOTES: usize = 12;
/// The signals that the fit may take, in roll and in pitch. The rest serve the checks.
const FITTED: [&str; 2] =
    ["rate command surface airspeed beta", "rate command surface airspeed alpha az"];

impl Study {
    /// `scenario` is where that file will be.
    pub(crate) fn report(&self, scenario: &Path) -> Report {
        let mut facts = match &self.outcome {
            Ok(found) => self.facts(&found.fit),
            Err(reason) => vec![("Refused".into(), reason.clone())],
        };
        facts.extend(self.faults());
        let notes = self.grid.notes.iter();
        facts.extend(
            notes
                .take(MOST_NOTES)
                .map(|note| ("Note".into(), format!("At {:.1} s: {}", note.time, note.text))),
        );
        if let Some(more @ 1..) = self.grid.notes.len().checked_sub(MOST_NOTES) {
            facts.push(("Note".into(), format!("summary.json has {more} more")));
        }
        facts.extend(self.warnings.iter().map(|warning| ("Warning".into(), warning.clone())));
        if !self.scenario.is_empty() {
            facts.push(("Scenario".into(), format!("{}, for `regain sim`", scenario.display())));
        }
        let account = &self.grid.account;
        let origins = account.taken.iter().map(|taken| {
            let Taken { signal, column, unit, rate } = taken;
            let rate = if rate.is_finite() { figures(*rate) } else { String::new() };
            let role = if self.is_fitted(taken) { "the fit" } else { "the checks" };
            vec![signal.to_string(), column.clone(), unit.to_string(), rate, role.into()]
        });
        let left_out =
            account.left_out.iter().map(|left| vec![left.signal.into(), left.reason.clone()]);
        let flown = self.grid.rows.len() as f64 * self.grid.dt;
        Report {
            title: self.logs.join(", "),
            subtitle: format!(
                "{}, from {flown:.0} s in the air and {:.0} s on the ground",
                self.axis.name(),
                self.grid.on_ground
            ),
            verdict: Some(self.banner()),
            facts,
            charts: self.charts(),
            tables: vec![
                Table::new("Signals", &["Signal", "Column", "Read as", "Rate, Hz", "For"], origins),
                Table::new("Left out", &["Signal", "Why"], left_out),
            ],
            scenario: self.scenario.clone(),
            ..Report::default()
        }
    }

    fn banner(&self) -> Verdict {
        let axis = self.axis.name();
        let (tone, text) = match (self.events.first(), &self.outcome) {
            (Some(event), _) => (Tone::Bad, sentence(&event.describe(self.axis))),
            (None, Ok(_)) => (Tone::Good, format!("A model of {axis} was identified.")),
            (None, Err(_)) => {
                (Tone::Unsure, format!("This flight cannot support a model of {axis}."))
            }
        };
        Verdict { tone, text }
    }

    fn is_fitted(&self, taken: &Taken) -> bool {
        let is_in_rows = |k: usize| self.grid.rows.iter().any(|row| row.lateral[k].is_finite());
        match taken.signal {
            "yaw_rate" => is_in_rows(1),
            "rudder" => is_in_rows(2),
            "ay" => self.grid.flight().implies_sideslip(),
            signal => FITTED[place(self.axis)].split(' ').any(|name| name == signal),
        }
    }

    fn facts(&self, fit: &Fit) -> Vec<(String, String)> {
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
        let used = self.grid.account.taken.iter().filter(|taken| self.is_fitted(taken));
        let used = used.map(|taken| format!("{} from {}", taken.signal, taken.column));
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
        facts
    }

    /// A line for each event, or one on how well their absence is known.
    fn faults(&self) -> Vec<(String, String)> {
        let line = |event: &Event| {
            let Event { kind, gain, sigma, withdrawn, .. } = event;
            let title = if *kind == Kind::Loss { "Loss" } else { "Fault" };
            let until = withdrawn.map(|time| format!(", until {time:.1} s")).unwrap_or_default();
            let what = event.describe(self.axis);
            (title.into(), format!("{what}: the gain is {gain:.2} ± {sigma:.2}{until}"))
        };
        let none = match self.monitored.watched {
            _ if !self.events.is_empty() => return self.events.iter().map(line).collect(),
            Watched { seconds, smallest_loss: Some(loss) } => format!(
                "none found in {seconds:.0} s of watching, where one of {:.0}% would have shown",
                100.0 * loss
            ),
            _ if self.outcome.is_ok() => {
                "none found, but the monitor had too little to go on".into()
            }
            _ => return Vec::new(),
        };
        vec![("Loss".into(), none)]
    }

    fn charts(&self) -> Vec<Chart> {
        let (degrees, rows, axis) = (1f64.to_degrees(), &self.grid.rows, self.axis.name());
        let events: Vec<_> =
            self.events.iter().map(|event| (event.time, event.kind.name())).collect();
        // The signals are drawn as they were logged, ground time and all.
        let samples = &self.grid.logged;
        let time: Vec<f64> = samples.iter().map(|sample| sample[0].into()).collect();
        let logged = |title: String, column: usize, scale: f64| {
            let value = |k: usize| scale * f64::from(samples[k][column]);
            let has_values = samples.iter().any(|sample| sample[column].is_finite());
            has_values.then(|| Chart::new(title, &events).line("logged", Role::Main, &time, value))
        };
        let (unit, scale) =
            if self.grid.in_radians() { ("deg", degrees) } else { ("share of full travel", 1.0) };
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
        charts.extend(logged(format!("The {axis} rate, deg/s"), 1, degrees));
        charts.extend(logged(format!("Command, {unit}"), 2, scale));
        charts.extend(logged(format!("Surface, {unit}"), 3, scale));
        charts.extend(logged("Speed, m/s".into(), 4, 1.0));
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
