//! A chart, against time unless it says otherwise. This writes its title, legend and data, and
//! `charts.js` has uPlot draw it.

use std::ops::Range;

use maud::{Markup, PreEscaped, html};
use serde_json::{Value, json};

use super::{
    Lane,
    map::Place,
    points::{Packed, Point, thin, with_gaps, without_level_runs},
};

/// A series is cut into at most this many stretches, of which the extremes are kept. In an hour
/// each is 0.3 s, which still shows the short period of a UAV.
pub(super) const MOST_STRETCHES: usize = 12_000;
/// This many samples on either side of an event are all kept, for this many of the first events.
const NEAR_EVENT: usize = 500;
const DETAILED_EVENTS: usize = 8;
/// Likewise, this many from the start of a chart's own window.
const IN_WINDOW: usize = 6000;
/// Places and values are rounded to these shares of their spread.
const PLACE_PRECISION: f64 = 1e-6;
const VALUE_PRECISION: f64 = 1e-3;
const MAP_PRECISION: f64 = 2e-4;

/// The part that a series plays, which sets how it is drawn.
#[derive(Debug, Clone, Copy, PartialEq)]
pub(crate) enum Role {
    /// What should happen, or the truth.
    Target,
    Main,
    Baseline,
    Detail,
    Band,
    /// Separate points, and points to draw the eye.
    Dot,
    Blot,
}

impl Role {
    fn class(self) -> &'static str {
        match self {
            Self::Target => "target",
            Self::Main => "main",
            Self::Baseline => "baseline",
            Self::Detail => "detail",
            Self::Band => "band",
            Self::Dot => "dot",
            Self::Blot => "blot",
        }
    }
}

struct Series {
    name: String,
    role: Role,
    /// One, or a band's upper and lower edge.
    lines: Vec<Vec<Point>>,
}

pub(crate) struct Chart {
    title: String,
    series: Vec<Series>,
    lanes: Vec<Lane>,
    events: Vec<(f64, String)>,
    /// The vertical axis does not reach past these, whatever the data does.
    bounds: (f64, f64),
    small: bool,
    /// The vertical axis always reaches these.
    covers: Vec<f64>,
    /// The horizontal axis, unless it is the page's time.
    axis: Option<String>,
    window: Option<(f64, f64)>,
    /// Names for the places 0, 1, 2… of that axis.
    categories: Vec<String>,
    /// For a map: what is marked on it.
    places: Option<Vec<Place>>,
}

impl Chart {
    pub(crate) fn new(title: String, events: &[(f64, &str)]) -> Self {
        Self {
            title,
            series: Vec::new(),
            lanes: Vec::new(),
            events: events.iter().map(|&(time, label)| (time, label.into())).collect(),
            bounds: (f64::MIN, f64::MAX),
            small: false,
            covers: Vec::new(),
            axis: None,
            window: None,
            categories: Vec::new(),
            places: None,
        }
    }

    /// A strip on the page's time axis, with a row for each of the `lanes` that is not empty.
    pub(crate) fn timeline(title: &str, lanes: impl IntoIterator<Item = Lane>) -> Self {
        let lanes = lanes.into_iter().filter(|lane| !lane.is_empty()).collect();
        Self { lanes, ..Self::new(title.into(), &[]) }
    }

    /// A map of `places`, with the same scale across as up. Its lines are [`Self::path`]s.
    pub(super) fn map(title: &str, across: &str, places: Vec<Place>) -> Self {
        Self { places: Some(places), ..Self::new(title.into(), &[]).against(across) }
    }

    /// Adds a line that may turn any way.
    pub(super) fn path(self, name: &str, role: Role, points: &[Point]) -> Self {
        let step = points.len().div_ceil(MOST_STRETCHES).max(1);
        self.dots(name, role, points.iter().step_by(step).chain(points.last()).copied().collect())
    }

    /// Half the width of the page, where there is room for two.
    pub(crate) fn small(self) -> Self {
        Self { small: true, ..self }
    }

    /// Names a horizontal axis that is not time, and so zooms by itself. Call it before any line.
    pub(crate) fn against(self, axis: &str) -> Self {
        Self { axis: Some(axis.into()), ..self }
    }

    /// Like [`Self::against`], with `names[k]` at the place `k`, as for a trend over flights.
    /// Each point of a line is marked.
    pub(crate) fn across(self, axis: &str, names: impl IntoIterator<Item = String>) -> Self {
        Self { categories: names.into_iter().collect(), ..self.against(axis) }
    }

    /// Opens on these times rather than on the whole flight. Call it before any line, so that the
    /// lines keep their detail there.
    pub(crate) fn window(self, from: f64, to: f64) -> Self {
        Self { window: Some((from, to)), ..self }
    }

    /// Adds an event. Call it before any line, so that the lines keep their detail there.
    pub(super) fn event(mut self, time: f64, label: String) -> Self {
        self.events.push((time, label));
        self
    }

    pub(crate) fn covering(self, low: f64, high: f64) -> Self {
        Self { covers: vec![low, high], ..self }
    }

    pub(crate) fn within(self, low: f64, high: f64) -> Self {
        Self { bounds: (low, high), ..self }
    }

    pub(crate) fn dots(mut self, name: &str, role: Role, mut points: Vec<Point>) -> Self {
        points.retain(|point| point.0.is_finite() && point.1.is_finite());
        self.series.push(Series { name: name.into(), role, lines: vec![points] });
        self
    }

    /// Adds a line with `value(k)` at each `time[k]`. It has a gap where that is not finite, and
    /// where samples are missing.
    pub(crate) fn line(
        mut self,
        name: &str,
        role: Role,
        time: &[f64],
        value: impl Fn(usize) -> f64,
    ) -> Self {
        let lines = vec![self.trace(time, &value)];
        self.series.push(Series { name: name.into(), role, lines });
        self
    }

    /// Adds the band from `middle - width` to `middle + width`.
    pub(crate) fn band(mut self, name: &str, time: &[f64], middle: &[f64], width: &[f64]) -> Self {
        let lines = [1.0, -1.0].map(|side| self.trace(time, &|k| middle[k] + side * width[k]));
        self.series.push(Series { name: name.into(), role: Role::Band, lines: lines.into() });
        self
    }

    fn trace(&self, time: &[f64], value: &dyn Fn(usize) -> f64) -> Vec<Point> {
        let placed = time.iter().enumerate().filter(|(_, time)| time.is_finite());
        let points = placed.map(|(k, &time)| (time, value(k))).collect();
        let points = if self.axis.is_none() { with_gaps(points) } else { points };
        thin(&points, MOST_STRETCHES, &self.detailed(&points))
    }

    /// The parts of `points` that a reader will zoom in on.
    fn detailed(&self, points: &[Point]) -> Vec<Range<usize>> {
        let at = |time: f64| points.partition_point(|point| point.0 < time);
        let events = self.events.iter().take(DETAILED_EVENTS).map(|event| at(event.0));
        let window = self.window.map(|(from, to)| at(from)..at(to).min(at(from) + IN_WINDOW));
        events.map(|k| k.saturating_sub(NEAR_EVENT)..k + NEAR_EVENT).chain(window).collect()
    }

    /// How many of its lines are longer than `points`.
    pub(super) fn lines_over(&self, points: usize) -> usize {
        let lines = self.series.iter().filter(|_| !self.small).flat_map(|series| &series.lines);
        lines.filter(|line| without_level_runs(line).len() > points).count()
    }

    pub(super) fn is_against_time(&self) -> bool {
        self.axis.is_none()
    }

    /// Each line is cut into `stretches`. A small chart, and a band's edge, need fewer.
    fn data(&self, stretches: usize) -> Value {
        let line = |role: Role, points: &[Point]| {
            let stretches = stretches / if self.small || role == Role::Band { 8 } else { 1 };
            let points = match role {
                Role::Dot | Role::Blot => points.into(),
                _ if !self.categories.is_empty() || self.places.is_some() => points.into(),
                _ => without_level_runs(&thin(points, stretches.max(1), &self.detailed(points))),
            };
            let [across, up] = match self.places {
                Some(_) => [MAP_PRECISION; 2],
                None => [PLACE_PRECISION, VALUE_PRECISION],
            };
            json!({
                "x": Packed::new(points.iter().map(|point| point.0), across),
                "y": Packed::new(points.iter().map(|point| point.1), up),
            })
        };
        let series = self.series.iter().map(|Series { role, lines, .. }| {
            let lines: Vec<_> = lines.iter().map(|points| line(*role, points)).collect();
            json!({ "role": role.class(), "lines": lines })
        });
        json!({
            "series": series.collect::<Vec<_>>(),
            "lanes": self.lanes,
            "events": self.events,
            "bounds": [self.bounds.0.max(f64::MIN), self.bounds.1.min(f64::MAX)],
            "covers": self.covers,
            "timed": self.is_against_time(),
            "window": self.window,
            "categories": self.categories,
            "places": self.places,
        })
    }

    pub(super) fn markup(&self, stretches: usize) -> Markup {
        // Without a `<`, no text can end the element that it is in.
        let data = self.data(stretches).to_string().replace('<', "\\u003c");
        html! {
            figure .small[self.small] .timeline[!self.lanes.is_empty()] .map[self.places.is_some()] {
                figcaption { (self.title) }
                .legend {
                    @for Series { name, role, .. } in &self.series {
                        @let key = match role {
                            Role::Band => "M0 0H26V10H0",
                            Role::Dot | Role::Blot => "M18 5h0",
                            _ => "M0 5H26",
                        };
                        span { svg { path class=(role.class()) d=(key) {} } (name) output {} }
                    }
                    @if !self.lanes.is_empty() { output {} }
                }
                .plot role="img" aria-label=(self.title) {}
                .axis { (self.axis.as_deref().unwrap_or("time, s")) output {} }
                script type="application/json" { (PreEscaped(data)) }
            }
        }
    }
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn flat_empty_and_broken_series_have_a_step_to_unpack_with() {
        for (time, value) in [(&[0.0, 1.0][..], 0.0), (&[], 0.0), (&[0.0, f64::NAN], f64::NAN)] {
            let data = Chart::new(String::new(), &[]).line("", Role::Main, time, |_| value).data(9);
            let line = &data["series"][0]["lines"][0];
            assert!(["x", "y"].iter().all(|axis| line[axis]["step"].as_f64() > Some(0.0)));
        }
    }

    #[test]
    fn no_label_can_end_the_script_that_holds_it() {
        let label = "</script><!--<script>";
        let markup = Chart::new(label.into(), &[(0.0, label)]).markup(9).into_string();
        assert!(markup.matches("</script").count() == 1 && !markup.contains("<!--"));
    }
}
