//! The page of one flight: the verdict, a timeline, each finding's evidence, and the flight itself.

use std::path::Path;

use regain_core::{
    flown::{Axis, CommandUnit, Phase},
    monitor::{Finding, Kind},
};

use super::{
    Diagnosis, Watch,
    history::{Row, Span},
    verdict::{coverage, sentence},
};
use crate::report::{self, Chart, Lane, Report, Role, Section, Table, Tone};

/// A finding's evidence opens on this many seconds before its onset, and after it was announced.
const BEFORE: f64 = 25.0;
const AFTER: f64 = 25.0;
/// This many findings get their evidence drawn, and this many notes stand at the top.
const MOST_DRAWN: usize = 8;
const MOST_NOTES: usize = 6;

impl Diagnosis {
    /// `scenario` is where that file will be.
    pub(crate) fn report(&self, scenario: &Path) -> Report {
        // A refusal may go on to list the log's columns.
        let (reason, more) = self.reason.split_once('\n').unwrap_or((&self.reason, ""));
        let mut report = Report {
            title: self.logs.join(", "),
            subtitle: self.verdict.name().into(),
            verdict: Some(report::Verdict { tone: self.verdict.tone(), text: reason.into() }),
            facts: more.lines().map(|line| ("Log".into(), line.into())).collect(),
            scenario: self.scenario(),
            ..Report::default()
        };
        let Some(watch) = &self.watch else { return report };
        report.subtitle += &format!(", from {:.0} s in the air", watch.seconds_in_flight);
        report.facts.extend(self.facts(watch));
        if !report.scenario.is_empty() {
            let text = format!("{}, for --scenario on its later flights", scenario.display());
            report.facts.push(("Learned".into(), text));
        }
        report.charts.push(self.timeline(watch));
        let findings = self.findings().iter().take(MOST_DRAWN);
        report.sections.extend(findings.map(|finding| self.evidence(finding)));
        report.sections.extend(self.other_axes());
        report.sections.push(self.flight(watch));
        if watch.notes.len() > MOST_NOTES {
            let rows = watch.notes.iter().map(|note| {
                vec![format!("{:.1}", note.time), note.kind.name().into(), note.text.clone()]
            });
            report.tables.push(Table::new("Notes", &["Time, s", "About", "Note"], rows));
        }
        report.tables.extend(report::signal_tables(&watch.account, None));
        report
    }

    fn findings(&self) -> &[Finding] {
        self.judged().map_or(&[], |watch| watch.monitor.findings())
    }

    fn facts(&self, watch: &Watch) -> Vec<(String, String)> {
        let mut facts: Vec<_> =
            self.findings().iter().map(|f| ("Finding".into(), size(f))).collect();
        if self.judged().is_some() {
            let label = |axis: Axis| sentence(axis.name()).replace('.', "");
            facts.extend(Axis::EACH.map(|axis| (label(axis), coverage(watch, axis))));
            let against = match &*self.taught_by {
                "" => "the start of this flight, so a fault that was there at take-off is not seen",
                name => name,
            };
            facts.push(("Against".into(), against.into()));
        }
        let notes = watch.notes.iter().take(MOST_NOTES);
        facts.extend(notes.map(|n| ("Note".into(), format!("At {:.1} s: {}", n.time, n.text))));
        if let Some(more @ 1..) = watch.notes.len().checked_sub(MOST_NOTES) {
            facts.push(("Note".into(), format!("{more} more are at the end of the report")));
        }
        facts.extend(self.warnings().map(|warning| ("Warning".into(), warning.clone())));
        facts
    }

    fn timeline(&self, watch: &Watch) -> Chart {
        let history = &self.history;
        let grey = |lane: Lane, span: &Span<&str>| lane.span(span.from, span.to, span.value, None);
        let phases = history.spans(|row| row.phase.name());
        let modes = history.modes.iter().filter(|mode| !mode.value.is_empty());
        let axis = |axis: Axis| {
            let own = || self.findings().iter().filter(move |finding| finding.axis == axis);
            let state = |row: &Row| {
                let stands =
                    |f: &&Finding| (f.onset..f.withdrawn.unwrap_or(f64::MAX)).contains(&row.time);
                match own().find(stands) {
                    _ if row.phase != Phase::Flight => None,
                    // Its mark names it.
                    Some(_) => Some(("", Tone::Bad)),
                    None => row.evidence[axis as usize][0]
                        .is_finite()
                        .then_some(("watched", Tone::Good)),
                }
            };
            let lane = history.spans(state).iter().fold(Lane::new(axis.name()), |lane, span| {
                match span.value {
                    Some((label, tone)) => lane.span(span.from, span.to, label, Some(tone)),
                    None => lane,
                }
            });
            own().fold(lane, |lane, f| lane.mark(f.time, &sentence(&f.describe()), Some(Tone::Bad)))
        };
        let notes = watch.notes.iter().fold(Lane::new("notes"), |lane, note| {
            lane.mark(note.time, &note.text, Some(Tone::Unsure))
        });
        let context =
            [phases.iter().fold(Lane::new("phase"), grey), modes.fold(Lane::new("mode"), grey)];
        Chart::timeline("Timeline", context.into_iter().chain(Axis::EACH.map(axis)).chain([notes]))
    }

    /// What this aircraft needed on `axis`, beside what a sound one would have. `None` if that was
    /// never known.
    fn comparison(&self, axis: Axis, chart: impl FnOnce(String) -> Chart) -> Option<Chart> {
        let of = |row: &Row| row.evidence[axis as usize];
        // The evidence is renewed less often than the rows are.
        let frames = self.history.rows.chunk_by(|a, b| of(a)[0].to_bits() == of(b)[0].to_bits());
        let frames: Vec<&Row> = frames.filter_map(<[Row]>::first).collect();
        frames.iter().find(|row| of(row)[0].is_finite())?;
        let time: Vec<f64> = frames.iter().map(|row| row.time).collect();
        let (title, scale) = match axis {
            Axis::Yaw => ("Side force, m/s² at 20 m/s".into(), 1.0),
            _ => (format!("The {} command, % of full travel", axis.surface()), 100.0),
        };
        let value = |k: usize, which: usize| scale * f64::from(of(frames[k])[which]);
        let chart = chart(title).line("this aircraft", Role::Main, &time, |k| value(k, 0));
        Some(chart.line("a sound one, in the same motion", Role::Target, &time, |k| value(k, 1)))
    }

    fn evidence(&self, finding: &Finding) -> Section {
        let events = [(finding.onset, "onset"), (finding.time, "found")];
        let chart =
            |title| Chart::new(title, &events).window(finding.onset - BEFORE, finding.time + AFTER);
        let text = match finding.kind {
            _ if finding.axis == Axis::Yaw => {
                "From the onset the aircraft flies with a side force that its rudder command and \
                 its motion do not account for."
            }
            Kind::Loss => "From the onset the aircraft needs more command for the same motion.",
            Kind::Reversed => "From the onset the aircraft moves against its command.",
            Kind::Stuck => {
                "From the onset the autopilot holds a command that a sound aircraft would not \
                 need, and gets less for it."
            }
            _ => "From the onset the command has the same effect, but about another neutral.",
        };
        Section {
            heading: sentence(&finding.describe()).replace('.', ""),
            text: text.into(),
            charts: self.comparison(finding.axis, chart).into_iter().collect(),
        }
    }

    fn other_axes(&self) -> Option<Section> {
        self.judged()?;
        let is_clear = |axis: &Axis| self.findings().iter().all(|finding| finding.axis != *axis);
        let chart = |axis| self.comparison(axis, |title| Chart::new(title, &[]));
        let charts: Vec<_> = Axis::EACH.into_iter().filter(is_clear).filter_map(chart).collect();
        (!charts.is_empty()).then(|| Section {
            heading: "Where no fault was found".into(),
            text: "A fault parts these two lines. They begin once the aircraft has been learned."
                .into(),
            charts,
        })
    }

    fn flight(&self, watch: &Watch) -> Section {
        let rows = &self.history.rows;
        let time: Vec<f64> = rows.iter().map(|row| row.time).collect();
        let events: Vec<_> = self.findings().iter().map(|f| (f.onset, f.kind.name())).collect();
        let chart = |title: String, scale: f64, of: &dyn Fn(&Row) -> f32| {
            rows.iter().find(|row| of(row).is_finite())?;
            let value = |k: usize| scale * f64::from(of(&rows[k]));
            Some(Chart::new(title, &events).line("logged", Role::Main, &time, value).small())
        };
        let (degrees, mut charts) = (1f64.to_degrees(), Vec::new());
        for (i, axis) in Axis::EACH.into_iter().enumerate() {
            let (unit, scale) = match watch.account.units[i] {
                Some(CommandUnit::Radian) => ("deg", degrees),
                _ => ("% of full travel", 100.0),
            };
            let [surface, name] = [axis.surface(), axis.name()];
            charts.extend(chart(format!("The {surface}, {unit}"), scale, &|row| row.command[i]));
            charts.extend(chart(format!("The {name} rate, deg/s"), degrees, &|row| row.rate[i]));
        }
        charts.extend(chart("Speed, m/s".into(), 1.0, &|row| row.speed));
        charts.extend(chart("Height, m".into(), 1.0, &|row| row.height));
        Section { heading: "The flight".into(), text: "As Regain read it.".into(), charts }
    }
}

/// A finding with its figures.
fn size(finding: &Finding) -> String {
    let Finding { time, onset, gain, sigma, offset, .. } = *finding;
    let offset = match finding.kind {
        _ if finding.axis == Axis::Yaw => format!("a side force of {:.1} m/s²", offset.abs()),
        Kind::Stuck | Kind::Trim => {
            format!("gain {gain:.2} ± {sigma:.2}, off by {:.0}% of travel", 100.0 * offset.abs())
        }
        _ => format!("gain {gain:.2} ± {sigma:.2}"),
    };
    format!("{} ({offset}); began at {onset:.1} s, found at {time:.1} s", finding.describe())
}
