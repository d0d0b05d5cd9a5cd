//! The charts of one flight, beside the same flight with the fixed controller.

use super::{Chart, Role, Table};
use crate::{Parameter, Supervision, Trace, units::Unit};

/// More would make a long page; `trace.csv` has them all.
const MOST_PARAMETERS: usize = 24;
/// Likewise; `summary.json` has them all.
const MOST_CHANGES: usize = 40;

/// `units` are those of the tracked outputs and of the inputs.
pub(crate) fn flight_charts(trace: &Trace, fixed: &Trace, units: &[Unit; 2]) -> Vec<Chart> {
    let [output_unit, input_unit] = units;
    let time = &trace.time;
    let fault = trace.fault.map(|row| (time[row], "fault"));
    let departure = trace.departure.as_ref().map(|departure| (departure.time, "departure"));
    let events: Vec<_> = fault.into_iter().chain(departure).collect();
    let chart = |name: &str, what: &str, unit: &str| {
        let comma = if unit.is_empty() { "" } else { ", " };
        Chart::new(format!("{what}: {name}{comma}{unit}"), &events)
    };

    let mut charts = Vec::new();
    for (ours, theirs) in trace.channels.iter().zip(&fixed.channels) {
        let scale = output_unit.scale;
        // A baseline that diverges may leave the chart, so that the flight itself stays readable.
        let reach = |values: &[f64]| 3.0 * values.iter().fold(1e-6, |most, x| x.abs().max(most));
        let bound = scale * reach(&ours.output).max(reach(&ours.reference));
        charts.push(
            chart(&ours.output_name, "Tracking", &output_unit.name)
                .line("fixed controller", Role::Baseline, &fixed.time, |k| scale * theirs.output[k])
                .line("this flight", Role::Main, time, |k| scale * ours.output[k])
                .line("reference", Role::Target, time, |k| scale * ours.reference[k])
                .within(-bound, bound),
        );

        let (lowest, highest) = span(ours.gain_true.iter().chain(&[0.0, 1.0]));
        let mut gain = chart(&ours.input_name, "Loop gain", "");
        if !trace.estimated_rows().is_empty() {
            gain = gain
                .band("estimate ± one sigma", time, &ours.gain_estimate, &ours.gain_sigma)
                .line("estimate", Role::Detail, time, |k| ours.gain_estimate[k]);
        }
        charts.push(
            gain.line("in use", Role::Main, time, |k| ours.gain_used[k])
                .line("truth", Role::Target, time, |k| ours.gain_true[k])
                .within(lowest - 0.1, highest + 0.4),
        );

        let (scale, bound) = (input_unit.scale, input_unit.scale * reach(&ours.command));
        charts.push(
            chart(&ours.input_name, "Surface", &input_unit.name)
                .line("fixed controller", Role::Baseline, &fixed.time, |k| {
                    scale * theirs.surface[k]
                })
                .line("command", Role::Detail, time, |k| scale * ours.command[k])
                .line("position", Role::Main, time, |k| scale * ours.surface[k])
                .within(-bound, bound),
        );
    }
    for (name, model) in &trace.model_states {
        let Some((_, state)) = trace.states.iter().find(|(known, _)| known == name) else {
            continue;
        };
        charts.push(
            chart(name, "State", "in the model's unit")
                .small()
                .line("aircraft", Role::Main, time, |k| state[k])
                .line("reference model", Role::Target, time, |k| model[k]),
        );
    }
    for Parameter { name, values, sigmas, truth } in trace.parameters.iter().take(MOST_PARAMETERS) {
        let mut estimate = chart(name, "Estimate", "")
            .band("± one sigma", time, values, sigmas)
            .line("estimate", Role::Main, time, |k| values[k]);
        if !truth.is_empty() {
            // The first wild guesses may leave the chart.
            let (low, high) = span(truth.iter().chain(values.last()));
            let room = (high - low).max(high.abs()).max(low.abs());
            estimate = estimate
                .line("truth", Role::Target, time, |k| truth[k])
                .within(low - room, high + room);
        }
        charts.push(estimate.small());
    }
    charts
}

fn span<'a>(values: impl Iterator<Item = &'a f64>) -> (f64, f64) {
    values.fold((f64::MAX, f64::MIN), |(low, high), &x| (x.min(low), x.max(high)))
}

/// The supervisor's changes of state.
pub(crate) fn supervision_table(trace: &Trace) -> Table {
    let row = |change: &Supervision| {
        let probing = if change.probing { ", probing" } else { "" };
        vec![
            format!("{:.2}", change.time),
            format!("{}{probing}", change.state),
            change.reason.clone(),
        ]
    };
    let title = match trace.supervision.len() {
        ..=MOST_CHANGES => "The supervisor".into(),
        all => format!("The supervisor: the first {MOST_CHANGES} of {all} changes"),
    };
    Table::new(
        &title,
        &["From, s", "State", "Reason"],
        trace.supervision.iter().take(MOST_CHANGES).map(row),
    )
}
