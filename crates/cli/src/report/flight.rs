//! The charts of one flight, beside the same flight with the fixed controller.

use std::ops::Range;

use super::{Chart, Lane, Role, Section, Table, Tone};
use crate::{Channel, Parameter, Supervision, Trace, units::Unit};

/// More would make a long page; `trace.csv` has them all.
const MOST_PARAMETERS: usize = 24;
/// Likewise; `summary.json` has them all.
const MOST_CHANGES: usize = 40;

/// A flight longer than this is too dense to read, so it is shown from close up as well: this long
/// before its fault, and this long after, s.
const LONG: f64 = 120.0;
const CLOSE_UP: (f64, f64) = (8.0, 16.0);

/// An empty chart of `rows`, with the events that fall in them.
fn chart(trace: &Trace, rows: &Range<usize>, name: &str, what: &str, unit: &str) -> Chart {
    let fault = trace.fault.filter(|row| rows.contains(row)).map(|row| (trace.time[row], "fault"));
    let departure = trace.departure.as_ref().filter(|_| rows.end == trace.time.len());
    let departure = departure.map(|departure| (departure.time, "departure"));
    let events: Vec<_> = fault.into_iter().chain(departure).collect();
    let comma = if unit.is_empty() { "" } else { ", " };
    match &trace.time[rows.clone()] {
        [from, .., to] if rows.len() < trace.time.len() => {
            Chart::new(format!("{what}, close up: {name}{comma}{unit}"), &events).window(*from, *to)
        }
        _ => Chart::new(format!("{what}: {name}{comma}{unit}"), &events),
    }
}

/// Tracking, gain and surface for each input, over `rows`.
fn loop_charts(trace: &Trace, fixed: &Trace, units: &[Unit; 2], rows: Range<usize>) -> Vec<Chart> {
    let [output_unit, input_unit] = units;
    let (time, first) = (&trace.time[rows.clone()], rows.start);
    // Either flight may have ended before the other.
    let end = if rows.len() < trace.time.len() { rows.end } else { usize::MAX };
    let fixed_time = fixed.time.get(first..end.min(fixed.time.len())).unwrap_or_default();
    // A baseline that diverges may leave the chart, so that the flight itself stays readable.
    let reach =
        |values: &[f64]| 3.0 * values[rows.clone()].iter().fold(1e-6, |most, x| x.abs().max(most));

    let mut charts = Vec::new();
    for (ours, theirs) in trace.channels.iter().zip(&fixed.channels) {
        let (scale, name) = (output_unit.scale, &ours.output_name);
        let bound = scale * reach(&ours.output).max(reach(&ours.reference));
        let error = |of: &Channel, k: usize| scale * (of.reference[k] - of.output[k]);
        let tracking = match rows.len() == trace.time.len() && is_long(trace) {
            true => chart(trace, &rows, name, "Tracking error", &output_unit.name)
                .line("fixed controller", Role::Baseline, fixed_time, |k| error(theirs, k))
                .line("this flight", Role::Main, time, |k| error(ours, k)),
            false => chart(trace, &rows, name, "Tracking", &output_unit.name)
                .line("fixed controller", Role::Baseline, fixed_time, |k| {
                    scale * theirs.output[first + k]
                })
                .line("this flight", Role::Main, time, |k| scale * ours.output[first + k])
                .line("reference", Role::Target, time, |k| scale * ours.reference[first + k]),
        };
        charts.push(tracking.within(-bound, bound));

        let (lowest, highest) = span(ours.gain_true.iter().chain(&[0.0, 1.0]));
        let mut gain = chart(trace, &rows, &ours.input_name, "Loop gain", "");
        if !trace.estimated_rows().is_empty() {
            let (estimate, sigma) = (&ours.gain_estimate[first..], &ours.gain_sigma[first..]);
            gain = gain.band("estimate ± one sigma", time, estimate, sigma).line(
                "estimate",
                Role::Detail,
                time,
                |k| estimate[k],
            );
        }
        charts.push(
            gain.line("in use", Role::Main, time, |k| ours.gain_used[first + k])
                .line("truth", Role::Target, time, |k| ours.gain_true[first + k])
                .within(lowest - 0.1, highest + 0.4),
        );

        let (scale, bound) = (input_unit.scale, input_unit.scale * reach(&ours.command));
        charts.push(
            chart(trace, &rows, &ours.input_name, "Surface", &input_unit.name)
                .line("fixed controller", Role::Baseline, fixed_time, |k| {
                    scale * theirs.surface[first + k]
                })
                .line("command", Role::Detail, time, |k| scale * ours.command[first + k])
                .line("position", Role::Main, time, |k| scale * ours.surface[first + k])
                .within(-bound, bound),
        );
    }
    charts
}

fn is_long(trace: &Trace) -> bool {
    trace.time.last() > Some(&LONG)
}

/// What the supervisor was doing, and when the fault came and was found. `None` if there is neither.
pub(crate) fn flight_timeline(trace: &Trace) -> Option<Chart> {
    let mut states = Lane::new("Supervisor");
    for (change, end) in trace.supervision_spans() {
        let tone = (change.state == "fallback").then_some(Tone::Unsure);
        states = states.span(change.time, end, &change.state, tone);
    }
    let mut events = Lane::new("Events");
    if let Some(row) = trace.fault {
        events = events.mark(trace.time[row], "fault", None);
    }
    for Channel { input_name, loss, .. } in &trace.channels {
        for row in (0..loss.len()).filter(|&k| loss[k] && (k == 0 || !loss[k - 1])) {
            let label = format!("loss of {input_name} announced");
            events = events.mark(trace.time[row], &label, Some(Tone::Unsure));
        }
    }
    if let Some(departure) = &trace.departure {
        events = events.mark(departure.time, "departure", Some(Tone::Bad));
    }
    (!(states.is_empty() && events.is_empty()))
        .then(|| Chart::timeline("Timeline", [states, events]))
}

/// `units` are those of the tracked outputs and of the inputs.
pub(crate) fn flight_sections(trace: &Trace, fixed: &Trace, units: &[Unit; 2]) -> Vec<Section> {
    let (time, mut close) = (&trace.time, Vec::new());
    if is_long(trace) {
        let moment = trace.fault.map_or(CLOSE_UP.0, |row| time[row]);
        let [first, end] =
            [-CLOSE_UP.0, CLOSE_UP.1].map(|offset| time.partition_point(|&t| t < moment + offset));
        close = loop_charts(trace, fixed, units, first..end);
    }
    let sections = [
        (
            "Close up",
            "The seconds around the fault, or the first of a flight that has none.",
            close,
        ),
        (
            "The flight",
            "Beside it is the same flight, from the same seed, with a controller that does not adapt.",
            loop_charts(trace, fixed, units, 0..time.len()),
        ),
        ("The model", "What was estimated or followed besides the gain.", model_charts(trace)),
    ];
    let filled = sections.into_iter().filter(|(.., charts)| !charts.is_empty());
    filled
        .map(|(heading, text, charts)| Section {
            heading: heading.into(),
            text: text.into(),
            charts,
        })
        .collect()
}

fn model_charts(trace: &Trace) -> Vec<Chart> {
    let (time, all, mut charts) = (&trace.time, 0..trace.time.len(), Vec::new());
    let chart = |name: &str, what: &str, unit: &str| chart(trace, &all, name, what, unit);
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
