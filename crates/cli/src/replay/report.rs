//! The report of a replay.

use regain_nodes::{Scenario, node::Controller};

use super::{Comparison, Difference, Finding, Side, Summary, mission};
use crate::{
    Failure,
    mission::story,
    report::{Chart, Report, Role, Tone, Verdict, supervision_table},
    units::Unit,
};

pub(crate) fn report(
    bag: &str,
    scenario: &Scenario,
    comparison: &Comparison,
    summary: &Summary,
) -> Result<Report, Failure> {
    let aircraft = scenario.config::<Controller>()?.shared.aircraft;
    let units = [&aircraft.tracked_unit, &aircraft.input_unit].map(|unit| Unit::showing(unit));
    let changes = match summary.changes.is_empty() {
        true => "the recorded settings".into(),
        false => summary.changes.join(", "),
    };
    let page = mission::page(comparison).unwrap_or_else(|| Report {
        charts: charts(comparison, &units),
        tables: vec![supervision_table(&comparison.replayed)],
        ..Report::default()
    });
    Ok(Report {
        title: bag.into(),
        subtitle: format!("{} samples replayed with {changes}", summary.samples),
        verdict: verdict(summary),
        facts: facts(summary, !comparison.recorded.supervision.is_empty()),
        scenario: scenario.resolved()?,
        ..page
    })
}

/// `None` if settings were changed, since the answers are then meant to differ.
fn verdict(summary: &Summary) -> Option<Verdict> {
    let (tone, text) = match summary.first_difference {
        None if summary.identical => (Tone::Good, "The replay gives the recorded answers."),
        Some(_) if summary.changes.is_empty() => {
            (Tone::Unsure, "The replay differs from the recording.")
        }
        _ => return None,
    };
    Some(Verdict { tone, text: text.into() })
}

fn facts(summary: &Summary, has_statuses: bool) -> Vec<(String, String)> {
    let open_loop = "the aircraft does what it did in the recording, whatever is commanded now";
    let is_mission = summary.replayed.findings.is_some();
    let answers = match is_mission && has_statuses {
        true => "estimates, commands, statuses and findings",
        false => "estimates and commands",
    };
    let result = match (&summary.first_difference, summary.compared) {
        (_, 0) => "the recording has no answers to compare with".into(),
        (None, count) => format!("all {count} {answers} are as recorded, bit for bit"),
        (Some(Difference { topic, sample }), _) if summary.changes.is_empty() => format!(
            "{topic} differs from sample {sample} on; a lost or late message, a parameter changed \
             in flight or another version would cause that"
        ),
        (Some(Difference { topic, sample }), _) => {
            format!("{topic} differs from sample {sample} on")
        }
    };
    let mut facts = vec![("Open loop".into(), open_loop.into()), ("Result".into(), result)];
    for (label, Side { estimator, smoother, inputs, findings }) in
        [("Recorded", &summary.recorded), ("Replayed", &summary.replayed)]
    {
        if let Some(findings) = findings {
            facts.extend(
                story::found(findings).into_iter().map(|text| (format!("{label} finding"), text)),
            );
            continue;
        }
        for Finding { name, loss_found, gain, gain_sigma, gain_error } in
            inputs.iter().filter(|input| input.gain.is_finite())
        {
            let loss = loss_found.map_or("no loss".into(), |time| format!("loss at {time:.2} s"));
            let error = if gain_error.is_nan() {
                String::new()
            } else {
                format!(", RMS error {gain_error:.3}")
            };
            let text = format!(
                "{estimator}, smoother {smoother}: {loss}, gain {gain:.3} ± {gain_sigma:.3} at \
                 the end{error}"
            );
            facts.push((format!("{label}, {name}"), text));
        }
    }
    facts.extend(summary.warnings.iter().map(|warning| ("Warning".into(), warning.clone())));
    facts
}

fn charts(
    Comparison { recorded, replayed, .. }: &Comparison,
    [output, input]: &[Unit; 2],
) -> Vec<Chart> {
    let (time, mut charts) = (&replayed.time, Vec::new());
    for (old, new) in recorded.channels.iter().zip(&replayed.channels) {
        let mut gain = Chart::new(format!("Loop gain: {}", new.input_name), &[])
            .band("replayed estimate ± one sigma", time, &new.gain_estimate, &new.gain_sigma)
            .line("recorded", Role::Baseline, &recorded.time, |k| old.gain_smoothed[k])
            .line("replayed", Role::Main, time, |k| new.gain_smoothed[k]);
        if new.gain_true.iter().any(|gain| gain.is_finite()) {
            gain = gain.line("truth", Role::Target, time, |k| new.gain_true[k]);
        }
        charts.extend([
            gain.within(-0.5, 2.5).covering(0.0, 1.2),
            Chart::new(format!("The recorded flight: {}, {}", new.output_name, output.name), &[])
                .line("aircraft", Role::Main, time, |k| output.scale * new.output[k])
                .line("reference", Role::Target, time, |k| output.scale * new.reference[k]),
            Chart::new(
                format!(
                    "Command, which moves nothing in a replay: {}, {}",
                    new.input_name, input.name
                ),
                &[],
            )
            .line("recorded", Role::Baseline, &recorded.time, |k| input.scale * old.command[k])
            .line("replayed", Role::Main, time, |k| input.scale * new.command[k]),
        ]);
    }
    charts
}
