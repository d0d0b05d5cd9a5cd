//! The charts of a whole aircraft's flight, beside the baseline's.

use std::ops::Range;

use regain_core::{control::State, route::FLOOR};

use super::{Chart, Lane, Report, Role, Section, Table, Tone, ground_track, supervision_table};
use crate::{
    Trace,
    mission::{Found, Track, spoken},
    units::Unit,
};

/// A fault is shown from this long before it until this long after, s.
const CLOSE_UP: (f64, f64) = (2.0, 10.0);
/// More would make a long page; `summary.json` and `trace.csv` have them all.
const MOST_CLOSE_UPS: usize = 3;
const MOST_FINDINGS: usize = 40;
/// This share of the heights is kept clear above them, for the labels.
const HEADROOM: f64 = 0.3;

/// One aircraft, over the rows that a chart shows.
struct Side<'a> {
    trace: &'a Trace,
    track: &'a Track,
    rows: Range<usize>,
}

impl<'a> Side<'a> {
    fn new(trace: &'a Trace, window: Option<(f64, f64)>) -> Option<Self> {
        let (from, to) = window.unwrap_or((0.0, f64::INFINITY));
        let rows =
            trace.time.partition_point(|&t| t < from)..trace.time.partition_point(|&t| t <= to);
        Some(Self { trace, track: trace.track.as_ref()?, rows })
    }

    fn time(&self) -> &[f64] {
        &self.trace.time[self.rows.clone()]
    }

    /// The part of `column` that is shown, times `scale`.
    fn part(&self, column: &[f64], scale: f64) -> Vec<f64> {
        column.get(self.rows.clone()).unwrap_or_default().iter().map(|x| scale * x).collect()
    }

    fn draw(&self, chart: Chart, name: &str, role: Role, column: &[f64], scale: f64) -> Chart {
        let values = self.part(column, scale);
        chart.line(name, role, &self.time()[..values.len()], |k| values[k])
    }
}

/// Both aircraft, over the whole flight or a window of it.
struct View<'a> {
    name: &'a str,
    ours: Side<'a>,
    baseline: Side<'a>,
    window: Option<(f64, f64)>,
}

impl<'a> View<'a> {
    fn new(flights: [&'a Trace; 2], name: &'a str, window: Option<(f64, f64)>) -> Option<Self> {
        let [ours, baseline] = flights.map(|trace| Side::new(trace, window));
        Some(Self { name, ours: ours?, baseline: baseline?, window })
    }

    fn framed(&self, chart: Chart) -> Chart {
        match self.window {
            Some((from, to)) => chart.window(from, to),
            None => chart,
        }
    }

    fn chart(&self, title: &str) -> Chart {
        let faults: Vec<_> =
            self.ours.track.plan.faults.iter().map(|it| (it.time, "fault")).collect();
        self.framed(Chart::new(title.into(), &faults))
    }

    /// Adds the column `name` of both aircraft.
    fn both(&self, chart: Chart, name: &str, scale: f64) -> Chart {
        let Self { ours, baseline, .. } = self;
        let chart =
            baseline.draw(chart, "baseline", Role::Baseline, baseline.track.flown(name), scale);
        ours.draw(chart, self.name, Role::Main, ours.track.flown(name), scale)
    }

    fn asked(&self, chart: Chart, name: &str, scale: f64) -> Chart {
        self.ours.draw(chart, "asked for", Role::Target, self.ours.track.target(name), scale)
    }

    fn height(&self) -> Chart {
        let ends = [(self.name, &self.ours), ("baseline", &self.baseline)];
        let ends = ends.into_iter().filter_map(|(name, side)| {
            Some((side.trace.departure.as_ref()?.time, format!("{name} lost")))
        });
        let chart =
            ends.fold(self.chart("Height, m"), |chart, (time, label)| chart.event(time, label));
        let chart = self.asked(chart, "height", 1.0);
        let highest = self.ours.track.flown("height").iter().copied().fold(FLOOR, f64::max);
        self.both(chart, "height", 1.0).covering(FLOOR, highest + HEADROOM * (highest - FLOOR))
    }

    fn bank(&self) -> Chart {
        let (scale, time) = (1f64.to_degrees(), self.ours.time());
        let limit = self.ours.part(self.ours.track.target("bank_limit"), scale);
        let widest = limit.iter().copied().fold(0.0, f64::max);
        let chart = self.chart("Bank, deg").band("limit", time, &vec![0.0; time.len()], &limit);
        self.both(chart, "roll", scale).covering(-widest, widest)
    }

    fn airspeed(&self) -> Chart {
        let chart = self.both(self.chart("Airspeed as measured, m/s"), "airspeed", 1.0);
        self.asked(chart, "airspeed", 1.0)
    }

    /// What each input was asked to do, and what it did.
    fn inputs(&self) -> impl Iterator<Item = Chart> {
        let ours = &self.ours;
        ours.trace.channels.iter().zip(&ours.track.effects).map(|(channel, (name, effect))| {
            let Unit { name: unit, scale } = channel.shown_in();
            let chart = self.chart(&format!("The {}, {unit}", spoken(name))).small();
            let chart = ours.draw(chart, "acts as", Role::Main, effect, scale);
            ours.draw(chart, "asked for", Role::Target, &channel.command, scale)
        })
    }

    /// Each surface's control power, if anything estimated it.
    fn gains(&self) -> impl Iterator<Item = Chart> {
        let ours = &self.ours;
        let surfaces = ours.trace.channels.iter().filter(|channel| channel.is_surface());
        surfaces.filter(|_| !ours.trace.estimated_rows().is_empty()).map(|channel| {
            let [estimate, sigma] =
                [&channel.gain_estimate, &channel.gain_sigma].map(|column| ours.part(column, 1.0));
            let chart = self.chart(&format!("Power of the {}", spoken(&channel.input_name)));
            let chart = chart.small().band("± sigma", ours.time(), &estimate, &sigma);
            let chart = ours.draw(chart, "estimate", Role::Main, &channel.gain_estimate, 1.0);
            ours.draw(chart, "truth", Role::Target, &channel.gain_true, 1.0).covering(0.0, 1.0)
        })
    }
}

/// What an aircraft was doing, and how it ended.
fn progress(name: &str, trace: &Trace, track: &Track) -> Lane {
    let end = trace.time.last().copied().unwrap_or(0.0);
    let turned = track.turned_back.unwrap_or(end);
    let mut lane = Lane::new(name).span(0.0, turned, "on its route", None);
    lane = lane.span(turned, end, "turned back", Some(Tone::Good));
    match &trace.departure {
        Some(_) => lane.mark(end, "lost", Some(Tone::Bad)),
        None if track.is_home => lane.mark(end, "home", Some(Tone::Good)),
        None => lane,
    }
}

/// What stood against each surface that was ever blamed.
fn blame(track: &Track, input: &str, end: f64) -> Lane {
    let findings: Vec<_> = track.findings.iter().filter(|it| it.surface == input).collect();
    let ends = findings.iter().skip(1).map(|next| next.time).chain([end]);
    let standing = findings.iter().zip(ends).filter(|(finding, _)| !finding.withdrawn);
    standing.fold(Lane::new(&format!("Found: {}", spoken(input))), |lane, (finding, until)| {
        let text = finding.text.trim_start_matches(&spoken(input)).trim_start();
        lane.span(finding.time, until, text, Some(Tone::Unsure))
    })
}

/// The faults, what was found and when it probed, and then what each of `flights` did.
pub(crate) fn mission_timeline(trace: &Trace, flights: &[(&str, &Trace)]) -> Option<Chart> {
    let (track, end) = (trace.track.as_ref()?, trace.time.last().copied()?);
    let faults = track.plan.faults.iter();
    let faults = faults.fold(Lane::new("Fault"), |lane, it| lane.mark(it.time, &it.text, None));
    let probes = trace.supervision_spans().filter(|(change, _)| change.probing);
    let probing = probes
        .fold(Lane::new("Probing"), |lane, (it, until)| lane.span(it.time, until, "probing", None));
    let warnings =
        trace.supervision_spans().filter(|(it, _)| it.reason == State::NoWayHome.reason());
    let outlook = warnings.fold(Lane::new("Outlook"), |lane, (it, until)| {
        lane.span(it.time, until, "no way home", Some(Tone::Bad))
    });
    let found = trace.channels.iter().map(|channel| blame(track, &channel.input_name, end));
    let flights =
        flights.iter().filter_map(|(name, it)| Some(progress(name, it, it.track.as_ref()?)));
    Some(Chart::timeline(
        "Timeline",
        [faults].into_iter().chain(found).chain([probing, outlook]).chain(flights),
    ))
}

/// Every finding, as it was published. `None` if there is none.
pub(crate) fn findings_table(trace: &Trace) -> Option<Table> {
    let findings = &trace.track.as_ref().filter(|track| !track.findings.is_empty())?.findings;
    let row = |Found { time, gain, sigma, text, .. }: &Found| {
        vec![format!("{time:.2}"), format!("{gain:.2} ± {sigma:.2}"), text.clone()]
    };
    let title = match findings.len() {
        ..=MOST_FINDINGS => "Findings".into(),
        all => format!("Findings: the first {MOST_FINDINGS} of {all}"),
    };
    Some(Table::new(
        &title,
        &["At, s", "Power", "Finding"],
        findings.iter().take(MOST_FINDINGS).map(row),
    ))
}

/// The charts and tables of `trace`, which is called `name`, beside those of the `baseline`.
pub(crate) fn mission_page(trace: &Trace, baseline: &Trace, name: &str) -> Report {
    let view = |window| View::new([trace, baseline], name, window);
    let Some(whole) = view(None) else { return Report::default() };
    let timeline = || mission_timeline(trace, &[(name, trace), ("Baseline", baseline)]);
    let map = ground_track(&[("baseline", Role::Baseline, baseline), (name, Role::Main, trace)]);

    let mut sections = Vec::new();
    for fault in whole.ours.track.plan.faults.iter().take(MOST_CLOSE_UPS) {
        let window = ((fault.time - CLOSE_UP.0).max(0.0), fault.time + CLOSE_UP.1);
        let Some(close) = view(Some(window)) else { continue };
        let timeline = timeline().map(|chart| close.framed(chart));
        let bank = close.asked(close.bank(), "bank", 1f64.to_degrees());
        let mut gains = close.gains();
        let pairs = close.inputs().flat_map(|input| [input].into_iter().chain(gains.next()));
        sections.push(Section {
            heading: format!("At {:.2} s {}", fault.time, fault.text),
            text: "A surface acts as a sound one would at the angle that is shown, with its \
                   trailing edge down, or left, for a positive angle. Its power is 1 when it is sound."
                .into(),
            charts: timeline.into_iter().chain([bank]).chain(pairs).collect(),
        });
    }
    sections.push(Section {
        heading: "The whole flight".into(),
        text: "The baseline is the same autopilot, from the same seed, with adaptation off. The \
               limit is on the bank that a turn adds to that of straight flight."
            .into(),
        charts: timeline().into_iter().chain([whole.airspeed()]).chain(whole.inputs()).collect(),
    });
    Report {
        picture: map.into_iter().chain([whole.height(), whole.bank()]).collect(),
        sections,
        tables: findings_table(trace).into_iter().chain([supervision_table(trace)]).collect(),
        ..Report::default()
    }
}
