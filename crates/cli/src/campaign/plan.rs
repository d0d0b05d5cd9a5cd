//! What a campaign is to fly, and the flying of one run of it.

use rand_chacha::{
    ChaCha8Rng,
    rand_core::{Rng, SeedableRng},
};
use regain_logs::shell;
use regain_nodes::{FlightError, Scenario, node::Plant, scenario::Unused};
use serde::{Deserialize, Serialize};

use super::vary::{Values, Vary};
use crate::{Failure, Score, Trace, mission::TRACKED_UNIT, score::rms};

/// That many flights of `f16` take about an hour on two cores.
pub(crate) const MOST_RUNS: u64 = 1_000_000;

/// Everything that decides a campaign's results.
#[derive(Debug, Clone, PartialEq, Serialize, Deserialize)]
pub(crate) struct Plan {
    /// The scenario and its changes as they were typed, for the commands that repeat a run.
    pub(crate) name: String,
    pub(super) set: Vec<String>,
    pub(super) resolved: String,
    pub(super) vary: Vec<Vary>,
    /// Run number i has the seed `seed + i`.
    pub(super) seed: u64,
    pub(crate) runs: u64,
    /// Of the tracked outputs.
    pub(super) unit: String,
    /// Whether the user gave --allow-program. A journal, which anyone may send, cannot say so.
    #[serde(skip)]
    pub(crate) allows_program: bool,
}

impl Plan {
    /// `scenario` has the changes in `set` already.
    pub(crate) fn new(
        scenario: &Scenario,
        set: Vec<String>,
        vary: &[String],
        runs: u64,
    ) -> Result<Self, Failure> {
        // The runs are flown from the resolved text, which no longer says who wrote it.
        scenario.check_consent()?;
        let (resolved, shared) = (scenario.resolved()?, scenario.config::<Plant>()?.shared);
        let vary: Vec<_> =
            vary.iter().map(|text| Vary::parse(text, scenario)).collect::<Result<_, _>>()?;
        for (i, Vary { key, .. }) in vary.iter().enumerate() {
            if key == "run.seed" || vary[..i].iter().any(|earlier| earlier.key == *key) {
                return Err(Failure::BadInput(format!(
                    "--vary {key}: that is varied already; leave it out"
                )));
            }
        }
        let (name, seed) = (scenario.name().into(), shared.run.seed.get() as u64);
        let unit = if shared.airframe.is_given() {
            TRACKED_UNIT.into()
        } else {
            shared.aircraft.tracked_unit
        };
        Ok(Self { name, set, resolved, vary, seed, runs, unit, allows_program: false })
    }

    /// With the defaults of any parameters that have been added since it was written. A scenario
    /// that cannot be resolved here, as when its reference's file is elsewhere, is left as it is.
    pub(super) fn brought_up_to_date(self) -> Self {
        let resolved = self.scenario().ok().and_then(|scenario| scenario.resolved().ok());
        Self { resolved: resolved.unwrap_or(self.resolved), ..self }
    }

    /// Whether a run of `other` is a run of this plan too. They may differ in length.
    pub(super) fn has_the_runs_of(&self, other: &Self) -> bool {
        (&self.resolved, &self.vary, self.seed) == (&other.resolved, &other.vary, other.seed)
    }

    pub(super) fn scenario(&self) -> Result<Scenario, Failure> {
        Ok(Scenario::parse(&self.name, self.resolved.clone())?)
    }

    fn changes<'a>(&'a self, values: &'a [String]) -> impl Iterator<Item = String> {
        self.vary.iter().zip(values).map(|(vary, value)| format!("{}={value}", vary.key))
    }

    /// The command that repeats a run, quoted for a POSIX shell.
    pub(super) fn command(&self, seed: u64, values: &[String]) -> String {
        let changes = self.set.iter().cloned().chain(self.changes(values));
        let changes: String =
            changes.map(|change| format!(" --set {}", shell::word(&change))).collect();
        let consent = if self.allows_program { " --allow-program" } else { "" };
        format!("regain sim {} --seed {seed}{changes}{consent}", shell::path(&self.name))
    }

    /// The keys, set or varied, that none of the kinds that are flown reads.
    pub(crate) fn unused_keys(&self, scenario: &Scenario) -> Result<Vec<Unused>, Failure> {
        let first: Vec<_> = self.vary.iter().map(|vary| vary.value(0.0, &mut 0)).collect();
        let scenario = scenario.with(self.changes(&first))?;
        let mut unused = scenario.unused_keys();
        for Vary { key, values } in self.vary.iter().filter(|vary| vary.key.ends_with(".kind")) {
            let Values::List(kinds) = values else { continue };
            for kind in kinds {
                let others = scenario.with([format!("{key}={kind}")])?.unused_keys();
                unused.retain(|ours| others.iter().any(|other| other.key == ours.key));
            }
        }
        for (vary, change) in self.vary.iter().zip(self.changes(&first)) {
            let (set, varied) = (format!("--set {change}:"), format!("--vary {}:", vary.key));
            unused.iter_mut().for_each(|key| key.warning = key.warning.replace(&set, &varied));
        }
        Ok(unused)
    }

    /// Flies run number `run` of `scenario` three ways: as it is, fixed, and told the truth.
    pub(super) fn fly(&self, scenario: &Scenario, run: u64) -> Result<Run, Failure> {
        let seed = self.seed.wrapping_add(run) & i64::MAX as u64;
        let (mut generator, mut turn) = (ChaCha8Rng::seed_from_u64(seed), run);
        // The plant's noise has the same seed, and the streams from 0 up.
        generator.set_stream(u64::MAX);
        let mut chance = || (generator.next_u64() >> 11) as f64 / (1u64 << 53) as f64;
        let values: Vec<_> = self.vary.iter().map(|vary| vary.value(chance(), &mut turn)).collect();
        let flights = || {
            let scenario =
                scenario.with(self.changes(&values).chain([format!("run.seed={seed}")]))?;
            let trace = Trace::fly(&scenario)?;
            let oracle = scenario.with(["estimator.kind=oracle", "smoother.kind=none"])?;
            // With no fault the oracle is the fixed controller, and not every law can take it.
            let oracle = trace.fault.and_then(|_| Trace::fly(&oracle).ok());
            Ok((trace, Trace::fly_fixed(&scenario)?.score(), oracle.map(|oracle| oracle.score())))
        };
        let (trace, fixed, oracle) = flights().map_err(|error| {
            let failure = if matches!(error, FlightError::Scenario(_)) {
                Failure::BadInput
            } else {
                Failure::System
            };
            failure(format!(
                "run {run} cannot be flown: {error}\n  {}",
                self.command(seed, &values)
            ))
        })?;
        let (score, rows) = (trace.score(), trace.estimated_rows());
        // The input whose gain ends lowest is the one that the fault was about.
        let hit = (0..score.inputs.len())
            .min_by(|&a, &b| score.inputs[a].gain_true.total_cmp(&score.inputs[b].gain_true));
        let (input, channel) = (&score.inputs[hit.unwrap_or(0)], &trace.channels[hit.unwrap_or(0)]);
        let finite = |value: f64| Some(value).filter(|value| value.is_finite());
        let completed =
            |score: &Score| finite(score.tracking_error).filter(|_| score.departure.is_none());
        let after_fault = trace.channels.iter().map(|c| {
            rms(c.reference[trace.fault.unwrap_or(0)..].iter().copied().filter(|x| !x.is_nan()))
        });
        Ok(Run {
            run,
            seed,
            values,
            duration: trace.time.last().copied().unwrap_or(0.0),
            reference: rms(after_fault),
            tracking_error: completed(&score),
            fixed_error: completed(&fixed),
            oracle_error: oracle.as_ref().and_then(completed),
            faulted: score.fault_time.is_some(),
            settling_time: input.settling_time,
            detection_time: input
                .loss_found
                .zip(score.fault_time)
                .map(|(found, fault)| found - fault),
            false_losses: score.inputs.iter().map(|input| input.false_losses).sum(),
            within_two_sigma: finite(channel.coverage(&channel.gain_estimate, 2.0, rows.clone())),
            gain_error: finite(channel.gain_error(rows.clone())),
            gain_sigma: finite(
                channel.gain_sigma[rows.clone()].iter().sum::<f64>() / rows.len() as f64,
            ),
            mission: Homecoming::of(&score, &fixed, oracle.as_ref()),
        })
    }
}

/// What a run adds if it is a mission.
#[derive(Debug, Clone, PartialEq, Serialize, Deserialize)]
pub(super) struct Homecoming {
    pub(super) home: bool,
    pub(super) baseline_home: bool,
    /// `None` without a fault.
    pub(super) oracle_home: Option<bool>,
    pub(super) lowest_height: Option<f64>,
    /// When it said that it is not likely to get home, s.
    pub(super) no_way_home: Option<f64>,
    pub(super) false_alarms: usize,
}

impl Homecoming {
    fn of(score: &Score, baseline: &Score, oracle: Option<&Score>) -> Option<Self> {
        let (ours, home) = (score.mission.as_ref()?, |it: &Score| Some(it.mission.as_ref()?.home));
        Some(Self {
            home: ours.home,
            baseline_home: home(baseline)?,
            oracle_home: oracle.and_then(home),
            lowest_height: Some(ours.lowest_height).filter(|height| height.is_finite()),
            no_way_home: ours.no_way_home,
            false_alarms: ours.false_alarms,
        })
    }
}

/// The results of one run, in SI units. A tracking error is `None` after a departure.
#[derive(Debug, Clone, PartialEq, Serialize, Deserialize)]
pub(crate) struct Run {
    pub(super) run: u64,
    pub(super) seed: u64,
    /// One for each varied parameter.
    pub(super) values: Vec<String>,
    pub(super) duration: f64,
    /// The RMS of the reference, over the same time as the tracking errors.
    pub(super) reference: f64,
    pub(super) tracking_error: Option<f64>,
    pub(super) fixed_error: Option<f64>,
    pub(super) oracle_error: Option<f64>,
    pub(super) faulted: bool,
    pub(super) settling_time: Option<f64>,
    pub(super) detection_time: Option<f64>,
    pub(super) false_losses: usize,
    /// These three are over the samples from the first valid estimate on: a share, the RMS error
    /// of the gain, and its mean sigma.
    pub(super) within_two_sigma: Option<f64>,
    pub(super) gain_error: Option<f64>,
    pub(super) gain_sigma: Option<f64>,
    #[serde(default, skip_serializing_if = "Option::is_none")]
    pub(super) mission: Option<Homecoming>,
}
