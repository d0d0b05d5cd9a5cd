//! A campaign's `summary.json`.

use serde::Serialize;

use super::{Plan, Run, Runs, plan::Homecoming};

/// A run survives if it does not depart, and its tracking error is within this share of the
/// reference. A mission survives if it gets home.
pub(super) const SURVIVAL: f64 = 0.5;
/// How many of the worst runs are named.
const WORST: usize = 10;

impl Run {
    pub(super) fn survives(&self) -> bool {
        self.mission.as_ref().map_or(self.is_close(self.tracking_error), |it| it.home)
    }

    /// The same with the fixed controller.
    pub(super) fn fixed_survives(&self) -> bool {
        self.mission.as_ref().map_or(self.is_close(self.fixed_error), |it| it.baseline_home)
    }

    fn is_close(&self, error: Option<f64>) -> bool {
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
    #[serde(flatten)]
    pub(super) mission: Option<Homecoming>,
}

/// What a campaign of missions adds: each is a count of runs, but for the false alarms.
#[derive(Debug, Clone, PartialEq, Serialize)]
pub(super) struct Missions {
    pub(super) home: usize,
    pub(super) baseline: Others,
    /// Told the truth, where there was a fault.
    pub(super) oracle: Others,
    /// Of those that did not get home, the ones that said that it was not likely to get home.
    pub(super) no_way_home: usize,
    pub(super) false_alarms: usize,
}

#[derive(Debug, Clone, PartialEq, Serialize)]
pub(super) struct Others {
    pub(super) runs: usize,
    pub(super) home: usize,
}

impl Missions {
    fn of(runs: &Runs) -> Option<Self> {
        runs.iter().next()?.mission?;
        let sum = |each: fn(Homecoming) -> usize| {
            runs.iter().filter_map(|run| run.mission).map(each).sum()
        };
        Some(Self {
            home: sum(|it| it.home.into()),
            baseline: Others { runs: runs.len(), home: sum(|it| it.baseline_home.into()) },
            oracle: Others {
                runs: sum(|it| it.oracle_home.is_some().into()),
                home: sum(|it| (it.oracle_home == Some(true)).into()),
            },
            no_way_home: sum(|it| (!it.home && it.no_way_home.is_some()).into()),
            false_alarms: sum(|it| it.false_alarms),
        })
    }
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
    /// How many did not depart, and kept their tracking error within half of the reference; of
    /// missions, how many got home.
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
    #[serde(flatten)]
    pub(super) missions: Option<Missions>,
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
            let alarming = match &run.mission {
                // One that the oracle brought home could have been saved.
                Some(it) => {
                    [!it.home && it.oracle_home != Some(false), !it.home, it.false_alarms > 0]
                }
                None => [run.tracking_error.is_none() || run.false_losses > 0; 3],
            };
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
            mission: run.mission.clone(),
        };
        Self {
            scenario: plan.name.clone(),
            planned: plan.runs,
            runs: runs.len(),
            hours: runs.iter().map(|run| run.duration).sum::<f64>() / 3600.0,
            departures: count(|run| run.tracking_error.is_none()),
            fixed_departures: count(|run| run.fixed_error.is_none()),
            survivors: count(Run::survives),
            fixed_survivors: count(Run::fixed_survives),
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
            missions: Missions::of(runs),
        }
    }
}
