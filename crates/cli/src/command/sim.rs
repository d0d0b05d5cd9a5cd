//! `regain sim`.

use std::path::Path;

use regain_core::{control, estimate};
use regain_nodes::{
    FlightError,
    node::{Controller, Estimator, Smoother},
};
use serde::Serialize;

use super::{Choice, Consent, Output};
use crate::{
    Failure, InputScore, ParameterScore, Score, Supervision, Trace,
    folder::{Folder, Recorded},
    mission::{
        TRACKED_UNIT,
        story::{self, Flown},
    },
    report::{self, Report, Tone, Verdict},
    units::{Unit, figures},
};

/// A tracking error that is larger by no more than this share counts as being as good.
const AS_GOOD: f64 = 0.05;

#[derive(clap::Args)]
pub(super) struct Arguments {
    #[command(flatten)]
    choice: Choice,
    /// Seed of the plant's noise.
    #[arg(long, value_name = "N", value_parser = clap::value_parser!(i64).range(0..))]
    seed: Option<i64>,
    #[command(flatten)]
    consent: Consent,
    #[command(flatten)]
    output: Output,
}

/// `summary.json`.
#[derive(Serialize)]
struct Summary<'a> {
    scenario: &'a str,
    seed: usize,
    estimator: &'static str,
    smoother: &'static str,
    controller: &'static str,
    adapt: bool,
    shadow: bool,
    /// Of the tracking errors.
    unit: &'a str,
    #[serde(flatten)]
    score: Score,
    /// The same flight with `controller.adapt: false`.
    baseline: Score,
    recording: Recorded,
    /// Each change in what the supervisor was doing.
    supervision: &'a [Supervision],
}

pub(super) fn run(arguments: &Arguments) -> Result<String, Failure> {
    let seed = arguments.seed.map(|seed| format!("run.seed={seed}"));
    let scenario = arguments.consent.apply(arguments.choice.load()?.with(seed)?)?;
    let resolved = scenario.resolved()?;
    let folder = arguments.output.claim(&[scenario.name()], "", Folder::FLIGHT)?;

    let mut bag = folder.record(&resolved, Path::new(scenario.name()))?;
    let trace = Trace::fly_watched(&scenario, |message| bag.record(message));
    let recorded = bag.finish();
    let trace = trace.map_err(|error| match error {
        FlightError::Simulator(problem) if recorded.written > 0 => Failure::System(format!(
            "{problem}; the flight so far is in {}",
            folder.path().join("bag").display()
        )),
        error => error.into(),
    })?;
    let fixed = Trace::fly_fixed(&scenario)?;
    let controller = scenario.config::<Controller>()?;
    let aircraft = &controller.shared.aircraft;
    let summary = Summary {
        scenario: scenario.name(),
        seed: controller.shared.run.seed.get(),
        estimator: scenario.config::<Estimator>()?.own.kind.name(),
        smoother: scenario.config::<Smoother>()?.own.kind.name(),
        controller: controller.own.kind.name(),
        adapt: controller.own.adapt,
        shadow: controller.own.supervisor.mode == control::Mode::Shadow,
        unit: trace.track.as_ref().map_or(&aircraft.tracked_unit, |_| TRACKED_UNIT),
        score: trace.score(),
        baseline: fixed.score(),
        recording: recorded,
        supervision: &trace.supervision,
    };
    let mut report = match summary.missions() {
        Some([ours, baseline]) => Report {
            verdict: Some(story::verdict(ours, baseline)),
            facts: story::facts(ours, baseline),
            ..report::mission_page(&trace, &fixed, ours.name)
        },
        None => {
            let units = [&aircraft.tracked_unit, &aircraft.input_unit].map(|it| Unit::showing(it));
            Report {
                verdict: summary.verdict(&units[0]),
                facts: summary.facts(&units[0]),
                charts: report::flight_timeline(&trace).into_iter().collect(),
                sections: report::flight_sections(&trace, &fixed, &units),
                tables: vec![report::supervision_table(&trace)],
                ..Report::default()
            }
        }
    };
    (report.title, report.subtitle, report.scenario) =
        (scenario.name().into(), summary.setup(), resolved);
    report.facts.push(summary.recording.fact());
    arguments.output.publish(&folder, &report, &summary, &|file| trace.write_csv(file))
}

impl Summary<'_> {
    fn setup(&self) -> String {
        let Self { estimator, smoother, controller, seed, .. } = self;
        let fixed = match (self.adapt, self.shadow) {
            (false, _) => " (fixed)",
            (_, true) => " (shadow)",
            _ => "",
        };
        format!(
            "estimator {estimator}, smoother {smoother}, controller {controller}{fixed}, seed \
             {seed}"
        )
    }

    /// This flight and the baseline's, if they are of a whole aircraft.
    fn missions(&self) -> Option<[Flown<'_>; 2]> {
        let name = match (self.adapt, self.shadow) {
            (false, _) => "Regain with adaptation off",
            (_, true) => "Regain in shadow",
            _ => "Regain",
        };
        let [ours, baseline] = [(name, &self.score), ("Baseline", &self.baseline)]
            .map(|(name, score)| Some(Flown { name, score, outcome: score.mission.as_ref()? }));
        Some([ours?, baseline?])
    }

    /// `None` in open loop, where there is nothing to track.
    fn verdict(&self, unit: &Unit) -> Option<Verdict> {
        let Self { score, baseline, .. } = self;
        if let Some(departure) = &score.departure {
            let text =
                format!("The aircraft departed at {:.2} s: {}.", departure.time, departure.reason);
            return Some(Verdict { tone: Tone::Bad, text });
        } else if self.controller == control::Kind::OpenLoop.name() {
            return None;
        }
        let fixed = match &baseline.departure {
            Some(departure) => format!("departs at {:.2} s", departure.time),
            None => format!("has {}", unit.show(baseline.tracking_error)),
        };
        let error = unit.show(score.tracking_error);
        let mut text = format!(
            "It flew to the end with a tracking error of {error}; the fixed controller {fixed}."
        );
        let false_alarms: usize = score.inputs.iter().map(|input| input.false_losses).sum();
        if false_alarms > 0 {
            text += &format!(" False alarms: {false_alarms}.");
        }
        // After a fault it must do better than the fixed controller, and otherwise about as well.
        let allowed = if score.fault_time.is_some() { 1.0 } else { 1.0 + AS_GOOD };
        let is_better = baseline.departure.is_some()
            || score.tracking_error < allowed * baseline.tracking_error;
        let tone = if is_better && false_alarms == 0 { Tone::Good } else { Tone::Unsure };
        Some(Verdict { tone, text })
    }

    /// The result in a few lines, for the terminal and the report alike.
    fn facts(&self, unit: &Unit) -> Vec<(String, String)> {
        let mut facts = Vec::new();
        if let Some(departure) = &self.score.departure {
            facts.push((
                "Departure".into(),
                format!("at {:.2} s: {}", departure.time, departure.reason),
            ));
        }
        let fault = self.score.fault_time.map(|time| format!("at {time:.2} s"));
        facts.push(("Fault".into(), fault.unwrap_or("none in this flight".into())));
        let estimating = self.estimator != estimate::Kind::None.name();
        for input in self.score.inputs.iter().filter(|_| estimating) {
            let label = |label: &str| match self.score.inputs.len() {
                1 => label.into(),
                _ => format!("{label}, {}", input.name),
            };
            facts.push((label("Loss found"), self.loss(input)));
            facts.push((label("Loop gain"), gain(input)));
        }
        for ParameterScore { name, value, sigma, truth } in &self.score.parameters {
            let show = |truth| {
                format!("{} ± {} (truth {})", figures(*value), figures(*sigma), figures(truth))
            };
            facts.extend(truth.map(|truth| (name.clone(), show(truth))));
        }
        if let Some(last) =
            self.supervision.last().filter(|last| estimating && last.state == "fallback")
        {
            facts.push((
                "Supervisor".into(),
                format!("on its last safe gains from {:.2} s: {}", last.time, last.reason),
            ));
        }
        if self.controller == control::Kind::OpenLoop.name() {
            return facts;
        }
        let error = |score: &Score| match &score.departure {
            Some(departure) => format!("departs at {:.2} s", departure.time),
            None => unit.show(score.tracking_error),
        };
        let errors =
            format!("{} (fixed controller: {})", error(&self.score), error(&self.baseline));
        facts.push(("Tracking error".into(), errors));
        facts
    }

    fn loss(&self, input: &InputScore) -> String {
        let mut text = input.loss_found.map_or("no".into(), |time| format!("at {time:.2} s"));
        if self.adapt && !self.shadow && self.score.fault_time.is_some() && input.gain_true != 1.0 {
            text += &match input.settling_time {
                Some(time) => format!("; the gain in use settled {time:.2} s after the fault"),
                None => "; the gain in use never settled".into(),
            };
        }
        if input.false_losses > 0 {
            text += &format!("; false alarms: {}", input.false_losses);
        }
        text
    }
}

fn gain(input: &InputScore) -> String {
    let truth = figures(input.gain_true);
    match input.within_one_sigma {
        Some(share) => format!(
            "{:.3} ± {:.3} at the end (truth {truth}); {:.0}% of estimates within one sigma",
            input.gain,
            input.gain_sigma,
            100.0 * share
        ),
        None => format!("never known well enough to use (truth {truth})"),
    }
}
