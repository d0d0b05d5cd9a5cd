//! A mission in plain words, for the terminal and the report alike.

use super::{Found, Outcome, spoken};
use crate::{
    Score,
    report::{Tone, Verdict},
    units::figures,
};

/// One aircraft's flight.
#[derive(Clone, Copy)]
pub(crate) struct Flown<'a> {
    pub(crate) name: &'a str,
    pub(crate) score: &'a Score,
    pub(crate) outcome: &'a Outcome,
}

impl Flown<'_> {
    /// How it ends, to follow its name.
    fn ending(&self) -> String {
        let Outcome { home, duration, .. } = self.outcome;
        let distance = metres(self.outcome.distance_from_home);
        match &self.score.departure {
            _ if *home => format!("gets home at {duration:.0} s"),
            Some(_) => format!("is lost at {duration:.0} s"),
            None => format!("is {distance} m from home when time runs out"),
        }
    }

    /// All that it did, in order.
    fn account(&self) -> String {
        let Outcome { home, duration, lowest_height, .. } = self.outcome;
        let steps = [
            (self.outcome.turned_back, "turned back"),
            (self.outcome.no_way_home, "said that it is not likely to get home"),
        ];
        let mut steps: Vec<_> = steps.iter().filter_map(|&(at, what)| Some((at?, what))).collect();
        steps.sort_by(|a, b| a.0.total_cmp(&b.0));
        let steps: String =
            steps.iter().map(|(time, what)| format!("{what} at {time:.2} s; ")).collect();
        let lowest = format!("never below {} m", metres(lowest_height.floor()));
        let distance = metres(self.outcome.distance_from_home);
        match &self.score.departure {
            _ if *home => format!("{steps}home at {duration:.2} s, {lowest}"),
            Some(departure) => format!(
                "{steps}lost at {duration:.2} s, {distance} m from home: {}",
                departure.reason
            ),
            None => format!(
                "{steps}{distance} m from home when run.duration ended at {duration:.2} s, {lowest}"
            ),
        }
    }
}

/// To the metre, unless a flight that blew up has made that absurd.
fn metres(length: f64) -> String {
    if length.abs() < 1e6 { format!("{length:.0}") } else { figures(length) }
}

/// The result in two or three sentences.
pub(crate) fn verdict(ours: Flown, baseline: Flown) -> Verdict {
    let faults = &ours.outcome.faults;
    let mut text: String = match faults.len() {
        0 => "Nothing fails. ".into(),
        1 | 2 => faults.iter().map(|it| format!("At {:.0} s {}. ", it.time, it.text)).collect(),
        count => format!("From {:.0} s there are {count} faults. ", faults[0].time),
    };
    let found = ours.score.inputs.iter().filter_map(|input| input.loss_found).reduce(f64::min);
    let found = match (&faults[..], found) {
        ([fault], Some(time)) => {
            let link = if ours.outcome.home { " and" } else { ", but" };
            format!("detects it in {:.1} s{link} ", time - fault.time)
        }
        _ => String::new(),
    };
    text += &format!("{} {found}{}; the baseline {}.", ours.name, ours.ending(), baseline.ending());
    if let Some(time) = ours.outcome.no_way_home {
        text += &format!(" At {time:.0} s Regain says that it is not likely to get home.");
    }
    if ours.outcome.false_alarms > 0 {
        text += &format!(" False alarms: {}.", ours.outcome.false_alarms);
    }
    let tone = match ours.score.departure {
        Some(_) => Tone::Bad,
        None if ours.outcome.home && ours.outcome.false_alarms == 0 => Tone::Good,
        None => Tone::Unsure,
    };
    Verdict { tone, text: with_units_attached(&text) }
}

/// So that no line breaks between a number and its unit.
fn with_units_attached(text: &str) -> String {
    let follows_digit = |at: usize| text[..at].ends_with(|it: char| it.is_ascii_digit());
    let attach = |(at, letter)| if letter == ' ' && follows_digit(at) { '\u{a0}' } else { letter };
    text.char_indices().map(attach).collect()
}

/// The verdict in a few labelled lines.
pub(crate) fn facts(ours: Flown, baseline: Flown) -> Vec<(String, String)> {
    let Outcome { faults, findings, probing_time, .. } = ours.outcome;
    let mut facts: Vec<_> =
        faults.iter().map(|it| ("Fault", format!("at {:.2} s {}", it.time, it.text))).collect();
    if faults.is_empty() {
        facts.push(("Fault", "none in this flight".into()));
    }
    facts.extend(found(findings).into_iter().map(|text| ("Finding", text)));
    if ours.outcome.false_alarms > 0 {
        facts.push(("False alarms", ours.outcome.false_alarms.to_string()));
    }
    if *probing_time > 0.0 {
        facts.push(("Probing", format!("for {probing_time:.1} s in all")));
    }
    facts.extend([(ours.name, ours.account()), ("Baseline", baseline.account())]);
    facts.into_iter().map(|(label, text)| (label.into(), text)).collect()
}

/// A line for each surface that was ever blamed: when that first was, and what was last said of it.
pub(crate) fn found(findings: &[Found]) -> Vec<String> {
    let mut ends: Vec<[&Found; 2]> = Vec::new();
    for finding in findings {
        match ends.iter_mut().find(|[first, _]| first.surface == finding.surface) {
            Some([_, last]) => *last = finding,
            None => ends.push([finding; 2]),
        }
    }
    let line = |[first, last]: [&Found; 2]| match last.time > first.time {
        true => format!(
            "at {:.2} s the {} is suspected; at {:.2} s {}",
            first.time,
            spoken(&first.surface),
            last.time,
            last.text.replacen(&spoken(&last.surface), "it", 1)
        ),
        false => format!("at {:.2} s the {}", last.time, last.text),
    };
    if ends.is_empty() { vec!["none".into()] } else { ends.into_iter().map(line).collect() }
}
