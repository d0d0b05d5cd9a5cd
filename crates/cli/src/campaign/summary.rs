//! A campaign's `summary.json`.

use serde::Serialize;

use super::{Plan, Run, Runs};

/// A run survives if it does not depart, and its tracking error is within this share of the
/// reference.
pub(super) const SURVIVAL: f64 = 0.5;
/// How many of the worst runs are named.
const WORST: usize = 10;

impl Run {
    /// Whether a flight of this run, with this tracking error, survived.
    pub(super) fn survives(&self, error: Option<f64>) -> bool {
        error.is_some_and(|error| self.reference == 0.0 || error <= SURVIVAL * self.reference)
    }
}

/// Percentiles over the runs. One that falls on a departure, or on an event that never came, is
/// infinite, which JSON shows as null.
#[derive(Debug, Clone, Copy, PartialEq, Serialize)]
#[non_exhaustive]
pub struct Spread {
    /// The 5th percentile.
    pub p5: f64,
    /// The 50th.
    pub median: f64,
    /// The 95th.
    pub p95: f64,
    /// The largest.
    pub max: f64,
}

impl Spread {
    pub(super) fn of(values: impl Iterator<Item = Option<f64>>) -> Option<Self> {
        let mut values: Vec<f64> = values.map(|value| value.unwrap_or(f64::INFINITY)).collect();
        values.sort_unstable_by(f64::total_cmp);
        let max = *values.last()?;
        let at = |share: f64| values[((share * values.len() as f64).ceil() as usize).max(1) - 1];
        Some(Self { p5: at(0.05), median: at(0.5), p95: at(0.95), max })
    }
}

#[derive(Debug, Clone, PartialEq, Serialize)]
pub(super) struct Worst {
    pub(super) run: u64,
    pub(super) tracking_error: Option<f64>,
    pub(super) fixed_error: Option<f64>,
    pub(super) command: String,
}

/// What a campaign found, in SI units.
#[derive(Debug, Clone, PartialEq, Serialize)]
#[non_exhaustive]
pub struct Summary {
    /// The scenario's name.
    pub scenario: String,
    /// How many runs were asked for.
    pub planned: u64,
    /// How many have finished.
    pub runs: usize,
    /// Their flying time, h.
    pub hours: f64,
    /// How many departed.
    pub departures: usize,
    /// How many departed with the fixed controller.
    pub fixed_departures: usize,
    /// How many did not depart, and kept their tracking error within half of the reference.
    pub survivors: usize,
    /// The same with the fixed controller.
    pub fixed_survivors: usize,
    /// Losses that were announced when there was none.
    pub false_losses: usize,
    /// The tracking error.
    pub tracking_error: Option<Spread>,
    /// The same with the fixed controller.
    pub fixed_error: Option<Spread>,
    /// Each run's tracking error over the fixed controller's.
    pub ratio_to_fixed: Option<Spread>,
    /// Each run's tracking error over the oracle's, where there was a fault.
    pub ratio_to_oracle: Option<Spread>,
    /// The settling time, where there was a fault.
    pub settling_time: Option<Spread>,
    /// The share of all estimates within two sigma of the truth.
    pub within_two_sigma: Option<f64>,
    /// The RMS error of all the estimates of the gain.
    pub gain_error: Option<f64>,
    /// Their mean sigma.
    pub gain_sigma: Option<f64>,
    pub(super) worst: Vec<Worst>,
}

impl Summary {
    pub(super) fn new(plan: &Plan, runs: &Runs) -> Self {
        let count = |test: fn(&Run) -> bool| runs.iter().filter(test).count();
        let ratio = |other: fn(&Run) -> Option<f64>| {
            let pairs = runs
                .iter()
                .filter_map(|run| Some((run.tracking_error, other(&run).filter(|&e| e > 0.0)?)));
            Spread::of(pairs.map(|(ours, theirs)| ours.map(|ours| ours / theirs)))
        };
        let mean = |value: fn(Run) -> Option<f64>| {
            let (sum, count) = runs
                .iter()
                .filter_map(value)
                .fold((0.0, 0.0), |(sum, count), x| (sum + x, count + 1.0));
            (count > 0.0).then(|| sum / count)
        };
        // A false alarm tracks well enough, but it is the run that one wants to see.
        let badness = |run: &Run| {
            let alarming = run.tracking_error.is_none() || run.false_losses > 0;
            (alarming, run.tracking_error.unwrap_or(f64::INFINITY))
        };
        let mut ranked: Vec<Run> = Vec::new();
        for run in runs.iter() {
            ranked.insert(ranked.partition_point(|other| badness(other) >= badness(&run)), run);
            ranked.truncate(WORST);
        }
        let worst = |run: &Run| Worst {
            run: run.run,
            tracking_error: run.tracking_error,
            fixed_error: run.fixed_error,
            command: plan.command(run.seed, &run.values),
        };
        Self {
            scenario: plan.name.clone(),
            planned: plan.runs,
            runs: runs.len(),
            hours: runs.iter().map(|run| run.duration).sum::<f64>() / 3600.0,
            departures: count(|run| run.tracking_error.is_none()),
            fixed_departures: count(|run| run.fixed_error.is_none()),
            survivors: count(|run| run.survives(run.tracking_error)),
            fixed_survivors: count(|run| run.survives(run.fixed_error)),
            false_losses: runs.iter().map(|run| run.false_losses).sum(),
            tracking_error: Spread::of(runs.iter().map(|run| run.tracking_error)),
            fixed_error: Spread::of(runs.iter().map(|run| run.fixed_error)),
            ratio_to_fixed: ratio(|run| run.fixed_error),
            ratio_to_oracle: ratio(|run| run.oracle_error),
            settling_time: Spread::of(
                runs.iter().filter(|run| run.faulted).map(|run| run.settling_time),
            ),
            within_two_sigma: mean(|run| run.within_two_sigma),
            gain_error: mean(|run| Some(run.gain_error?.powi(2))).map(f64::sqrt),
            gain_sigma: mean(|run| run.gain_sigma),
            worst: ranked.iter().map(worst).collect(),
        }
    }
}
