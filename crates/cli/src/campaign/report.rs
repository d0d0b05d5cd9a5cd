//! A campaign's report and its `runs.csv`.

use std::io::{self, Write};

use super::{
    Plan, Run, Spread, Summary,
    summary::SURVIVAL,
    vary::{Values, Vary},
};
use crate::{
    report::{Chart, Report, Role, Table},
    units::{Unit, figures},
};

/// A range is cut into this many parts for the envelope.
const BINS: usize = 20;
/// The map shows no more runs than this.
const MOST_DOTS: usize = 3000;

/// A run's tracking error under one controller.
type Error = fn(&Run) -> Option<f64>;

const CONTROLLERS: [(&str, Role, Error); 2] = [
    ("fixed controller", Role::Baseline, |run| run.fixed_error),
    ("as flown", Role::Main, |run| run.tracking_error),
];

pub(super) fn build(plan: &Plan, runs: &[Run], summary: &Summary, unit: &Unit) -> Report {
    let error = |error: Option<f64>| error.map_or("departs".into(), |error| unit.show(error));
    let worst = summary.worst.iter().map(|worst| {
        vec![
            worst.run.to_string(),
            error(worst.tracking_error),
            error(worst.fixed_error),
            worst.command.clone(),
        ]
    });
    let mut tables: Vec<_> =
        (0..plan.vary.len()).filter_map(|i| choices(plan, i, runs, unit)).collect();
    let title = "The worst runs: departures and false losses, then by tracking error";
    tables.push(Table::new(title, &["Run", "Error", "Fixed", "To repeat it"], worst));
    let varied: Vec<_> =
        plan.vary.iter().map(|vary| vary.key.as_str()).chain(["the seed"]).collect();
    Report {
        title: format!("{} campaign", plan.name),
        subtitle: format!(
            "{} runs, {} h, varying {}",
            runs.len(),
            figures(summary.hours),
            varied.join(", ")
        ),
        facts: facts(summary, unit),
        charts: [distributions(runs, unit), envelope(plan, runs, unit)]
            .into_iter()
            .flatten()
            .collect(),
        tables,
        scenario: plan.resolved.clone(),
    }
}

fn facts(summary: &Summary, unit: &Unit) -> Vec<(String, String)> {
    let spread = |spread: Option<Spread>, unit: &Unit, infinite: &str| {
        let show = |value: f64| if value.is_finite() { unit.show(value) } else { infinite.into() };
        spread.map(|s| {
            format!(
                "median {}, 95th percentile {}, worst {}",
                show(s.median),
                show(s.p95),
                show(s.max)
            )
        })
    };
    let beside = |ours, theirs| Some(format!("{ours} (fixed controller: {theirs})"));
    let honesty = summary.within_two_sigma.zip(summary.gain_error.zip(summary.gain_sigma));
    let missing = summary.planned.saturating_sub(summary.runs as u64);
    let facts = [
        (
            "Incomplete",
            (missing > 0).then(|| format!("{missing} of {} runs are missing", summary.planned)),
        ),
        ("Departures", beside(summary.departures, summary.fixed_departures)),
        ("Survivors", beside(summary.survivors, summary.fixed_survivors)),
        ("Tracking error", spread(summary.tracking_error, unit, "departs")),
        ("Fixed controller's", spread(summary.fixed_error, unit, "departs")),
        ("Over the fixed", spread(summary.ratio_to_fixed, &Unit::showing(""), "departs")),
        ("Over the oracle's", spread(summary.ratio_to_oracle, &Unit::showing(""), "departs")),
        ("Settling time", spread(summary.settling_time, &Unit::showing("s"), "never")),
        ("False losses", Some(summary.false_losses.to_string())),
        (
            "Loop gain",
            honesty.map(|(share, (error, sigma))| {
                format!(
                    "{:.1}% within two sigma; RMS error {}, mean sigma {}",
                    100.0 * share,
                    figures(error),
                    figures(sigma)
                )
            }),
        ),
    ];
    facts.into_iter().filter_map(|(label, text)| Some((label.into(), text?))).collect()
}

/// Cumulative distributions. A curve that stops short of 100% leaves out runs that have no value.
fn distributions(runs: &[Run], unit: &Unit) -> Vec<Chart> {
    let curve = |chart: Chart, name, role, mut values: Vec<f64>| {
        values.sort_by(f64::total_cmp);
        match values.is_empty() {
            true => chart,
            false => {
                chart.line(name, role, &values, |k| 100.0 * (k + 1) as f64 / runs.len() as f64)
            }
        }
    };
    let chart = |what: &str, unit: &str| {
        Chart::new(format!("Runs within this {what}, %"), &[]).against(&format!("{what}, {unit}"))
    };
    let oracle: (&str, Role, Error) = ("told the true gain", Role::Target, |run| run.oracle_error);
    let mut errors = chart("tracking error", &unit.name);
    for (name, role, error) in CONTROLLERS.into_iter().chain([oracle]) {
        errors = curve(
            errors,
            name,
            role,
            runs.iter().filter_map(error).map(|e| e * unit.scale).collect(),
        );
    }
    let mut charts = vec![errors];
    if runs.iter().any(|run| run.faulted) {
        let settled = runs.iter().filter_map(|run| run.settling_time).collect();
        let found = runs.iter().filter_map(|run| run.detection_time).collect();
        let times = curve(chart("time after the fault", "s"), "gain settled", Role::Main, settled);
        charts.push(curve(times, "loss announced", Role::Target, found));
    }
    charts
}

fn survival(runs: &[&Run], error: Error) -> f64 {
    100.0 * runs.iter().filter(|run| run.survives(error(run))).count() as f64 / runs.len() as f64
}

fn median_error(runs: &[&Run], error: Error) -> f64 {
    Spread::of(runs.iter().map(|run| error(run))).map_or(f64::NAN, |spread| spread.median)
}

/// Survival and tracking error against each range, and a map of the first two.
fn envelope(plan: &Plan, runs: &[Run], unit: &Unit) -> Vec<Chart> {
    let number = |run: &Run, i: usize| run.values[i].parse::<f64>().unwrap_or(f64::NAN);
    let (mut charts, mut ranges) = (Vec::new(), Vec::new());
    for (i, Vary { key, values }) in plan.vary.iter().enumerate() {
        let Values::Range { low, high, .. } = *values else { continue };
        ranges.push((i, key));
        let mut bins = vec![Vec::new(); BINS];
        for run in runs {
            bins[(((number(run, i) - low) / (high - low) * BINS as f64) as usize).min(BINS - 1)]
                .push(run);
        }
        bins.retain(|bin| !bin.is_empty());
        let middles: Vec<_> = bins
            .iter()
            .map(|bin| bin.iter().map(|run| number(run, i)).sum::<f64>() / bin.len() as f64)
            .collect();
        let title = format!("Survivors: error within {:.0}% of the reference, %", 100.0 * SURVIVAL);
        let [mut survivors, mut errors] = [title, format!("Median tracking error, {}", unit.name)]
            .map(|title| Chart::new(title, &[]).against(key).small());
        for (name, role, error) in CONTROLLERS {
            survivors = survivors.line(name, role, &middles, |k| survival(&bins[k], error));
            errors =
                errors.line(name, role, &middles, |k| unit.scale * median_error(&bins[k], error));
        }
        charts.extend([survivors.covering(0.0, 100.0), errors.covering(0.0, 0.0)]);
    }
    if let [(across, x), (up, y), ..] = ranges[..] {
        for (name, _, error) in CONTROLLERS {
            let dots = |survived: bool| {
                let chosen = runs
                    .iter()
                    .take(MOST_DOTS)
                    .filter(move |run| run.survives(error(run)) == survived);
                chosen.map(|run| (number(run, across), number(run, up))).collect()
            };
            let chart = Chart::new(format!("Envelope, {name}: {y}"), &[]).against(x).small();
            charts.push(chart.dots("survived", Role::Dot, dots(true)).dots(
                "did not",
                Role::Blot,
                dots(false),
            ));
        }
    }
    charts
}

/// The same figures for each value of a list.
fn choices(plan: &Plan, i: usize, runs: &[Run], unit: &Unit) -> Option<Table> {
    let Vary { key, values: Values::List(choices) } = &plan.vary[i] else { return None };
    let row = |choice: &String| {
        let runs: Vec<_> = runs.iter().filter(|run| run.values[i] == *choice).collect();
        let cells = CONTROLLERS.iter().rev().flat_map(|&(_, _, error)| {
            let median = Some(median_error(&runs, error)).filter(|median| median.is_finite());
            [
                format!("{:.0}%", survival(&runs, error)),
                median.map_or("departs".into(), |e| unit.show(e)),
            ]
        });
        (!runs.is_empty())
            .then(|| [choice.clone(), runs.len().to_string()].into_iter().chain(cells).collect())
    };
    let headings =
        &["Value", "Runs", "Survivors", "Median error", "Fixed: survivors", "Median error"];
    Some(Table::new(key, headings, choices.iter().filter_map(row)))
}

/// A row for each run, in SI units. An empty cell is a departure, or an event that never came.
pub(super) fn write_csv(plan: &Plan, runs: &[Run], out: &mut dyn Write) -> io::Result<()> {
    type Column = (&'static str, fn(&Run) -> Option<f64>);
    let columns: [Column; 9] = [
        ("tracking_error", |run| run.tracking_error),
        ("fixed_error", |run| run.fixed_error),
        ("oracle_error", |run| run.oracle_error),
        ("reference", |run| Some(run.reference)),
        ("settling_time", |run| run.settling_time),
        ("detection_time", |run| run.detection_time),
        ("within_two_sigma", |run| run.within_two_sigma),
        ("gain_error", |run| run.gain_error),
        ("gain_sigma", |run| run.gain_sigma),
    ];
    // A spreadsheet would run a cell that starts like a formula.
    let text = |cell: &String| match cell.starts_with(['=', '+', '-', '@'])
        && cell.parse::<f64>().is_err()
    {
        true => format!("'{cell}"),
        false => cell.clone(),
    };
    let keys = plan.vary.iter().map(|vary| vary.key.as_str());
    let mut csv = csv::Writer::from_writer(out);
    csv.write_record(
        ["run", "seed"]
            .into_iter()
            .chain(keys)
            .chain(["departed", "false_losses"])
            .chain(columns.map(|c| c.0)),
    )?;
    for run in runs {
        let values: Vec<_> = run.values.iter().map(text).collect();
        let departed = u8::from(run.tracking_error.is_none());
        csv.serialize((
            run.run,
            run.seed,
            values,
            departed,
            run.false_losses,
            columns.map(|column| column.1(run)),
        ))?;
    }
    csv.flush()
}
