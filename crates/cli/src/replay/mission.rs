//! The charts of a mission's replay.

use super::Comparison;
use crate::{
    mission::spoken,
    report::{
        Chart, Report, Role, Section, findings_table, ground_track, mission_timeline,
        supervision_table,
    },
};

/// `None` unless it is of a whole aircraft.
pub(super) fn page(Comparison { recorded, replayed, .. }: &Comparison) -> Option<Report> {
    let (track, time) = (replayed.track.as_ref()?, &replayed.time);
    let faults: Vec<_> = track.plan.faults.iter().map(|fault| (fault.time, "fault")).collect();
    let flown = |title: &str, name, scale: f64| {
        let column = track.flown(name);
        Chart::new(title.into(), &faults).line("recorded", Role::Main, time, |k| scale * column[k])
    };
    let map = ground_track(&[("recorded", Role::Main, recorded)]);
    let flight = [flown("Height, m", "height", 1.0), flown("Bank, deg", "roll", 1f64.to_degrees())];

    let mut answers: Vec<_> = mission_timeline(replayed, &[]).into_iter().collect();
    for (old, new) in recorded.channels.iter().zip(&replayed.channels) {
        let pair = |title: String, scale: f64, old: &[f64], new: &[f64]| {
            Chart::new(title, &faults)
                .small()
                .line("recorded", Role::Baseline, &recorded.time, |k| scale * old[k])
                .line("replayed", Role::Main, time, |k| scale * new[k])
        };
        let (name, unit) = (spoken(&new.input_name), new.shown_in());
        let title = format!("Command to the {name}, {}", unit.name);
        answers.push(pair(title, unit.scale, &old.command, &new.command));
        if new.is_surface() {
            let power =
                pair(format!("Power of the {name}"), 1.0, &old.gain_smoothed, &new.gain_smoothed);
            answers.push(power.covering(0.0, 1.0));
        }
    }
    Some(Report {
        picture: map.into_iter().chain(flight).collect(),
        sections: vec![Section {
            heading: "The replay".into(),
            text: "Its commands and its probing move nothing.".into(),
            charts: answers,
        }],
        tables: findings_table(replayed).into_iter().chain([supervision_table(replayed)]).collect(),
        ..Report::default()
    })
}
