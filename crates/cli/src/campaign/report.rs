//! A campaign's report.

use super::{
    Plan, Run, Runs, Spread, Summary, mission,
    summary::SURVIVAL,
    vary::{Values, Vary},
};
use crate::{
    report::{Chart, Report, Role, Table, Tone, Verdict},
    units::{Unit, figures},
};

/// A range is cut into this many parts for the envelope.
const BINS: usize = 20;
/// The map shows no more runs than this.
const MOST_DOTS: usize = 3000;

/// A run's tracking error under one controller.
type Error = fn(&Run) -> Option<f64>;

/// One of the two ways in which each run is flown.
#[derive(Clone, Copy)]
struct Controller {
    name: &'static str,
    role: Role,
    error: Error,
    survives: fn(&Run) -> bool,
}

const CONTROLLERS: [Controller; 2] = [
    Controller {
        name: "fixed controller",
        role: Role::Baseline,
        error: |run| run.fixed_error,
        survives: Run::fixed_survives,
    },
    Controller {
        name: "as flown",
        role: Role::Main,
        error: |run| run.tracking_error,
        survives: Run::survives,
    },
];

pub(super) fn build(plan: &Plan, runs: &Runs, summary: &Summary, unit: &Unit) -> Report {
    let missions = summary.missions.as_ref();
    let error = |error: Option<f64>| error.map_or("departs".into(), |error| unit.show(error));
    let worst = summary.worst.iter().map(|worst| {
        vec![
            worst.run.to_string(),
            error(worst.tracking_error),
            error(worst.fixed_error),
            worst.command.clone(),
        ]
    });
    let mut tables: Vec<_> = (0..plan.vary.len())
        .filter_map(|i| choices(plan, i, runs, unit, missions.is_some()))
        .collect();
    let title = "The worst runs: departures and false losses, then by tracking error";
    tables.push(match missions {
        Some(_) => mission::worst(summary),
        None => Table::new(title, &["Run", "Error", "Fixed", "To repeat it"], worst),
    });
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
        verdict: Some(
            missions.map_or_else(|| verdict(summary), |it| mission::verdict(summary, it)),
        ),
        facts: facts(summary, runs, unit),
        charts: [distributions(runs, unit), envelope(plan, runs, unit, missions.is_some())]
            .into_iter()
            .flatten()
            .collect(),
        tables,
        scenario: plan.resolved.clone(),
        ..Report::default()
    }
}

fn verdict(summary: &Summary) -> Verdict {
    let &Summary { runs, survivors, fixed_survivors, departures, false_losses, .. } = summary;
    let tone = match departures + false_losses {
        0 if survivors as u64 == summary.planned => Tone::Good,
        0 => Tone::Unsure,
        _ => Tone::Bad,
    };
    let text = format!(
        "{survivors} of {runs} runs survived, against {fixed_survivors} with the fixed controller. \
         Departures: {departures}. False losses: {false_losses}."
    );
    Verdict { tone, text }
}

fn facts(summary: &Summary, runs: &Runs, unit: &Unit) -> Vec<(String, String)> {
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
    let incomplete =
        (missing > 0).then(|| format!("{missing} of {} runs are missing", summary.planned));
    let of_missions = |missions| {
        let found = runs.iter().filter(|run| run.faulted).map(|run| run.detection_time);
        let spreads = [
            ("Found after", spread(Spread::of(found), &Unit::showing("s"), "never")),
            ("Height error", spread(summary.tracking_error, unit, "lost")),
            ("Baseline's", spread(summary.fixed_error, unit, "lost")),
        ];
        mission::counts(summary, missions).into_iter().chain(spreads).collect()
    };
    let facts = summary.missions.as_ref().map_or_else(
        || {
            vec![
                ("Departures", beside(summary.departures, summary.fixed_departures)),
                ("Survivors", beside(summary.survivors, summary.fixed_survivors)),
                ("Tracking error", spread(summary.tracking_error, unit, "departs")),
                ("Fixed controller's", spread(summary.fixed_error, unit, "departs")),
                ("Over the fixed", spread(summary.ratio_to_fixed, &Unit::showing(""), "departs")),
                (
                    "Over the oracle's",
                    spread(summary.ratio_to_oracle, &Unit::showing(""), "departs"),
                ),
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
            ]
        },
        of_missions,
    );
    let facts = [("Incomplete", incomplete)].into_iter().chain(facts);
    facts.filter_map(|(label, text)| Some((label.into(), text?))).collect()
}

/// Cumulative distributions. A curve that stops short of 100% leaves out runs that have no value.
fn distributions(runs: &Runs, unit: &Unit) -> Vec<Chart> {
    let curve = |chart: Chart, name, role, mut values: Vec<f64>| {
        values.sort_unstable_by(f64::total_cmp);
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
    for (name, role, error) in
        CONTROLLERS.map(|it| (it.name, it.role, it.error)).into_iter().chain([oracle])
    {
        errors = curve(
            errors,
            name,
            role,
            runs.iter().filter_map(|run| error(&run)).map(|e| e * unit.scale).collect(),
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

/// How the runs that share a value, or a part of a range, did under one controller.
#[derive(Clone, Default)]
struct Group {
    errors: Vec<f64>,
    survivors: usize,
    /// Of their values.
    sum: f64,
}

impl Group {
    /// Sorts the runs into `count` groups. `place` gives a run's group and its value.
    fn all(
        runs: &Runs,
        Controller { error, survives, .. }: Controller,
        count: usize,
        place: impl Fn(&Run) -> Option<(usize, f64)>,
    ) -> Vec<Self> {
        let mut groups = vec![Self::default(); count];
        for run in runs.iter() {
            let Some((at, value)) = place(&run) else { continue };
            groups[at].errors.push(error(&run).unwrap_or(f64::INFINITY));
            groups[at].survivors += usize::from(survives(&run));
            groups[at].sum += value;
        }
        groups
    }

    fn survival(&self) -> f64 {
        100.0 * self.survivors as f64 / self.errors.len() as f64
    }

    fn median_error(&self) -> f64 {
        Spread::of(self.errors.iter().copied().map(Some)).map_or(f64::NAN, |spread| spread.median)
    }
}

/// Survival and tracking error against each range, and a map of the first two.
fn envelope(plan: &Plan, runs: &Runs, unit: &Unit, are_missions: bool) -> Vec<Chart> {
    let number = |run: &Run, i: usize| run.values[i].parse::<f64>().unwrap_or(f64::NAN);
    let (mut charts, mut ranges) = (Vec::new(), Vec::new());
    for (i, Vary { key, values }) in plan.vary.iter().enumerate() {
        let Values::Range { low, high, .. } = *values else { continue };
        ranges.push((i, key));
        let place = |run: &Run| {
            let value = number(run, i);
            Some(((((value - low) / (high - low) * BINS as f64) as usize).min(BINS - 1), value))
        };
        let title = match are_missions {
            true => "Home, %".into(),
            false => {
                format!("Survivors: error within {:.0}% of the reference, %", 100.0 * SURVIVAL)
            }
        };
        let [mut survivors, mut errors] = [title, format!("Median tracking error, {}", unit.name)]
            .map(|title| Chart::new(title, &[]).against(key).small());
        for controller @ Controller { name, role, .. } in CONTROLLERS {
            let mut bins = Group::all(runs, controller, BINS, place);
            bins.retain(|bin| !bin.errors.is_empty());
            let middles: Vec<_> =
                bins.iter().map(|bin| bin.sum / bin.errors.len() as f64).collect();
            survivors = survivors.line(name, role, &middles, |k| bins[k].survival());
            errors = errors.line(name, role, &middles, |k| unit.scale * bins[k].median_error());
        }
        charts.extend([survivors.covering(0.0, 100.0), errors.covering(0.0, 0.0)]);
    }
    if let [(across, x), (up, y), ..] = ranges[..] {
        for Controller { name, survives, .. } in CONTROLLERS {
            let dots = |survived: bool| {
                let chosen =
                    runs.iter().take(MOST_DOTS).filter(move |run| survives(run) == survived);
                chosen.map(|run| (number(&run, across), number(&run, up))).collect()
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
fn choices(plan: &Plan, i: usize, runs: &Runs, unit: &Unit, are_missions: bool) -> Option<Table> {
    let Vary { key, values: Values::List(choices) } = &plan.vary[i] else { return None };
    let place =
        |run: &Run| Some((choices.iter().position(|choice| *choice == run.values[i])?, 0.0));
    let [fixed, flown] =
        CONTROLLERS.map(|controller| Group::all(runs, controller, choices.len(), place));
    let cells = |group: &Group| {
        let median = Some(group.median_error()).filter(|median| median.is_finite());
        [format!("{:.0}%", group.survival()), median.map_or("departs".into(), |e| unit.show(e))]
    };
    let row = |(at, choice): (usize, &String)| {
        let count = Some(flown[at].errors.len()).filter(|&count| count > 0)?;
        Some([[choice.clone(), count.to_string()], cells(&flown[at]), cells(&fixed[at])].concat())
    };
    let headings = match are_missions {
        true => &["Value", "Runs", "Home", "Median error", "Baseline: home", "Median error"],
        false => {
            &["Value", "Runs", "Survivors", "Median error", "Fixed: survivors", "Median error"]
        }
    };
    Some(Table::new(key, headings, choices.iter().enumerate().filter_map(row)))
}
