//! Several flights: a row for each, and each aircraft's trend.

use std::path::{Path, PathBuf};

use regain_core::{flown::Axis, monitor::Response};
use serde_json::{Value, json};

use super::{Diagnosis, Verdict, flights::aircraft_of};
use crate::report::{self, Chart, Report, Role, Section, Table};

const HEADINGS: &[&str] =
    &["Log", "Verdict", "Why", "Flown, s", "Roll watched", "Pitch watched", "Notes"];
/// The axes that have a response.
const AXES: [Axis; 2] = [Axis::Roll, Axis::Pitch];

/// What is kept of one flight.
pub(crate) struct Entry {
    log: PathBuf,
    /// Its report, from the fleet's folder.
    page: PathBuf,
    verdict: Verdict,
    /// Those of its row that follow its name.
    cells: Vec<String>,
    response: [Option<Response>; 2],
    summary: Value,
}

impl Entry {
    pub(crate) fn new(log: &Path, page: PathBuf, diagnosis: &Diagnosis) -> Self {
        let (watch, verdict) = (diagnosis.judged(), diagnosis.verdict);
        let why = diagnosis.reason.lines().next().filter(|_| verdict != Verdict::Sound);
        let mut cells = vec![verdict.name().into(), why.unwrap_or_default().into()];
        let numbers = watch.map(|watch| {
            let [roll, pitch] = AXES.map(|axis| watch.monitor.watched(axis).seconds);
            [watch.seconds_in_flight, roll, pitch, watch.notes.len() as f64]
        });
        cells.extend(numbers.map(|numbers| numbers.map(|x| format!("{x:.0}"))).unwrap_or_default());
        let mut summary = diagnosis.summary();
        summary["aircraft"] = aircraft_of(log).into();
        summary["report"] = page.to_string_lossy().into();
        let response = AXES.map(|axis| watch?.monitor.response(axis));
        Self { log: log.into(), page, verdict, cells, response, summary }
    }
}

/// In the order of the table.
pub(crate) struct Fleet(pub(crate) Vec<Entry>);

impl Fleet {
    /// The worst news of any flight, and how many flights got each verdict.
    fn verdict(&self) -> (Verdict, String) {
        let counts = [
            (Verdict::Fault, "with a fault"),
            (Verdict::Unsure, "unsure"),
            (Verdict::Sound, "sound"),
            (Verdict::Refused, "refused"),
        ];
        let counts = counts.into_iter().filter_map(|(verdict, words)| {
            let count = self.0.iter().filter(|entry| entry.verdict == verdict).count();
            (count > 0).then(|| format!("{count} {words}"))
        });
        let worst = self.0.iter().map(|entry| entry.verdict).max().unwrap_or(Verdict::Refused);
        (worst, format!("{} flights: {}.", self.0.len(), counts.collect::<Vec<_>>().join(", ")))
    }

    /// `path`, less the folders that all the logs share.
    fn short(&self, path: &Path) -> String {
        let is_shared = |folder: &&Path| self.0.iter().all(|entry| entry.log.starts_with(folder));
        let shared = path.ancestors().skip(1).find(is_shared);
        shared
            .and_then(|shared| path.strip_prefix(shared).ok())
            .unwrap_or(path)
            .display()
            .to_string()
    }

    fn rows(&self) -> impl Iterator<Item = Vec<String>> {
        self.0.iter().map(|entry| [&[self.short(&entry.log)], &entry.cells[..]].concat())
    }

    /// `summary.json`.
    pub(crate) fn summary(&self) -> Value {
        let (verdict, reason) = self.verdict();
        let flights: Vec<_> = self.0.iter().map(|entry| &entry.summary).collect();
        json!({ "verdict": verdict, "reason": reason, "flights": flights })
    }

    /// A line for each flight, and where the `page` is.
    pub(crate) fn text(&self, page: &Path) -> String {
        let rows: Vec<_> = self.rows().map(|row| row[..3].into()).collect();
        format!("{}\n{}Report: {}\n", self.verdict().1, report::columns(&rows), page.display())
    }

    pub(crate) fn report(&self, title: String) -> Report {
        let (verdict, text) = self.verdict();
        let mut aircraft: Vec<_> = self.0.iter().map(|entry| aircraft_of(&entry.log)).collect();
        aircraft.sort();
        aircraft.dedup();
        let pages = self.0.iter().map(|entry| Some(&entry.page));
        Report {
            title,
            subtitle: format!("{} flights", self.0.len()),
            verdict: Some(report::Verdict { tone: verdict.tone(), text }),
            overview: Some(Table::new("Flights", HEADINGS, self.rows()).linking(pages)),
            sections: aircraft.iter().filter_map(|aircraft| self.trend(aircraft)).collect(),
            ..Report::default()
        }
    }

    /// `None` with fewer than two flights to compare.
    fn trend(&self, aircraft: &str) -> Option<Section> {
        let is_own = |entry: &&Entry| {
            aircraft_of(&entry.log) == aircraft && entry.response.iter().any(Option::is_some)
        };
        let flights: Vec<_> = self.0.iter().filter(is_own).collect();
        flights.get(1)?;
        let places: Vec<_> = (0..flights.len()).map(|place| place as f64).collect();
        let chart = |title: &str, of: fn(Response) -> f64| {
            let name = |entry: &&Entry| Some(entry.log.file_name()?.to_string_lossy().into_owned());
            let names = flights.iter().map(|entry| name(entry).unwrap_or_default());
            let value = |axis: usize, k: usize| flights[k].response[axis].map_or(f64::NAN, of);
            Chart::new(title.into(), &[])
                .across("flight", names)
                .line("roll", Role::Main, &places, |k| value(0, k))
                .line("pitch", Role::Baseline, &places, |k| value(1, k))
                .covering(0.0, 0.0)
                .small()
        };
        Some(Section {
            heading: match self.short(aircraft.as_ref()) {
                name if name.is_empty() => "The trend".into(),
                name => format!("The trend of {name}"),
            },
            text: format!(
                "How it answered in each of {} flights, before any fault. A slow fall in response, \
                 or a drift in trim, is wear that no one flight shows.",
                flights.len()
            ),
            charts: vec![
                chart("Response: deg/s for 10% of travel, at 20 m/s", |r| {
                    r.rate.to_degrees() / 10.0
                }),
                chart("Mean command, % of full travel", |response| 100.0 * response.trim),
            ],
        })
    }
}
