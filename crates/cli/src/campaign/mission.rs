//! What a campaign's report says of missions.

use super::{
    Summary,
    summary::{Missions, Worst},
};
use crate::report::{Table, Tone, Verdict};

pub(super) fn verdict(summary: &Summary, missions: &Missions) -> Verdict {
    let (runs, Missions { home, baseline, false_alarms, .. }) = (summary.runs, missions);
    let tone = match summary.departures + false_alarms {
        0 if *home as u64 == summary.planned => Tone::Good,
        0 => Tone::Unsure,
        _ => Tone::Bad,
    };
    let text = format!(
        "{home} of {runs} got home, against {} with the baseline. False alarms: {false_alarms}.",
        baseline.home
    );
    Verdict { tone, text }
}

pub(super) fn counts(
    summary: &Summary,
    missions: &Missions,
) -> [(&'static str, Option<String>); 5] {
    let Missions { home, baseline, oracle, no_way_home, false_alarms } = missions;
    let Summary { runs, departures, fixed_departures, false_losses, .. } = summary;
    let others = runs - home;
    [
        ("Home", Some(format!("{home} of {runs} (baseline: {})", baseline.home))),
        (
            "Told the truth",
            (oracle.runs > 0)
                .then(|| format!("{} of the {} with a fault", oracle.home, oracle.runs)),
        ),
        ("Lost", Some(format!("{departures} (baseline: {fixed_departures})"))),
        (
            "No way home",
            (others > 0)
                .then(|| format!("said by {no_way_home} of the {others} that did not get home")),
        ),
        (
            "False alarms",
            Some(format!("{false_alarms}; sound surfaces blamed, however briefly: {false_losses}")),
        ),
    ]
}

pub(super) fn worst(summary: &Summary) -> Table {
    let ending = |home, error: Option<f64>| match (home, error) {
        (true, _) => "home".into(),
        (_, None) => "lost".into(),
        _ => "out of time".into(),
    };
    let row = |Worst { run, tracking_error, fixed_error, command, mission }: &Worst| {
        let it = mission.as_ref()?;
        let oracle = it.oracle_home.map_or("", |home| if home { "home" } else { "not home" });
        let (ours, baseline) =
            (ending(it.home, *tracking_error), ending(it.baseline_home, *fixed_error));
        Some(vec![run.to_string(), ours, baseline, oracle.into(), command.clone()])
    };
    Table::new(
        "The worst runs: not home, then false alarms, then by the error in height",
        &["Run", "As flown", "Baseline", "Told the truth", "To repeat it"],
        summary.worst.iter().filter_map(row),
    )
}
