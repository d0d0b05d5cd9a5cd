//! A chart, against time unless it says otherwise. The lines are SVG that stretches to the page;
//! the labels are HTML, so they keep their size on any screen.

use maud::{Markup, html};

/// The drawing's width and height in SVG units.
const SIZE: f64 = 2000.0;
/// A long series is cut into this many stretches, and only the extremes of each are drawn.
const STRETCHES: usize = 1000;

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

type Point = (f64, f64);

/// Among the points of a line: where it has no value, and is not drawn.
const BREAK: Point = (f64::NAN, f64::NAN);

struct Series {
    name: String,
    role: Role,
    points: Vec<Point>,
}

pub(crate) struct Chart {
    title: String,
    series: Vec<Series>,
    events: Vec<(f64, &'static str)>,
    /// The vertical axis does not reach past these, whatever the data does.
    bounds: (f64, f64),
    small: bool,
    /// The vertical axis always reaches these.
    covers: Vec<f64>,
    axis: String,
}

impl Chart {
    pub(crate) fn new(title: String, events: &[(f64, &'static str)]) -> Self {
        Self {
            title,
            series: Vec::new(),
            events: events.into(),
            bounds: (f64::MIN, f64::MAX),
            small: false,
            covers: Vec::new(),
            axis: "time, s".into(),
        }
    }

    /// Half the width of the page, where there is room for two.
    pub(crate) fn small(self) -> Self {
        Self { small: true, ..self }
    }

    /// Names the horizontal axis.
    pub(crate) fn against(self, axis: &str) -> Self {
        Self { axis: axis.into(), ..self }
    }

    pub(crate) fn covering(self, low: f64, high: f64) -> Self {
        Self { covers: vec![low, high], ..self }
    }

    pub(crate) fn dots(mut self, name: &str, role: Role, points: Vec<Point>) -> Self {
        self.series.push(Series { name: name.into(), role, points });
        self
    }

    pub(crate) fn within(self, low: f64, high: f64) -> Self {
        Self { bounds: (low, high), ..self }
    }

    /// Adds a line with `value(k)` at each `time[k]`.
    pub(crate) fn line(
        mut self,
        name: &str,
        role: Role,
        time: &[f64],
        value: impl Fn(usize) -> f64,
    ) -> Self {
        let in_order = |extremes: Option<(Point, Point)>| match extremes {
            Some((low, high)) if low.0 > high.0 => [high, low],
            Some((low, high)) => [low, high],
            None => [BREAK; 2],
        };
        let mut points: Vec<_> = stretches(time, value).flat_map(in_order).collect();
        points.dedup();
        self.series.push(Series { name: name.into(), role, points });
        self
    }

    /// Adds the band from `middle - width` to `middle + width`.
    pub(crate) fn band(mut self, name: &str, time: &[f64], middle: &[f64], width: &[f64]) -> Self {
        let upper = stretches(time, |k| middle[k] + width[k]).flatten().map(|(_, high)| high);
        let lower = stretches(time, |k| middle[k] - width[k]).flatten().map(|(low, _)| low);
        let points = upper.chain(lower.rev()).collect();
        self.series.push(Series { name: name.into(), role: Role::Band, points });
        self
    }

    pub(super) fn markup(&self) -> Markup {
        let points = || self.series.iter().flat_map(|series| &series.points);
        // A band starts as wide as the prior, so only the lines set the scale.
        let lines = self.series.iter().filter(|series| series.role != Role::Band);
        let heights = lines
            .flat_map(|series| &series.points)
            .map(|point| point.1)
            .chain(self.covers.iter().copied());
        let x = Axis::around(points().map(|point| point.0), 0.0);
        let y = Axis::around(heights.map(|y| y.clamp(self.bounds.0, self.bounds.1)), 0.08);
        let path = |points: &[Point]| -> String {
            let place = |&(t, value): &Point| {
                format!("{:.0} {:.0}", SIZE * x.share(t), SIZE * (1.0 - y.share(value)))
            };
            let pieces = points.split(|point| point.0.is_nan()).filter(|piece| !piece.is_empty());
            pieces
                .map(|piece| format!("M{}", piece.iter().map(place).collect::<Vec<_>>().join(" ")))
                .collect()
        };
        let draw = |series: &Series| match series.role {
            Role::Dot | Role::Blot => {
                series.points.iter().map(|&point| path(&[point]) + "h0").collect()
            }
            _ => path(&series.points),
        };
        let upright = |t: f64| path(&[(t, y.low), (t, y.high)]);
        let level = |value: f64| path(&[(x.low, value), (x.high, value)]);
        let left = |t: f64| format!("left:{:.2}%", 100.0 * x.share(t));
        html! {
            figure .small[self.small] {
                figcaption { (self.title) }
                .legend {
                    @for Series { name, role, .. } in &self.series {
                        @let key = match role {
                            Role::Band => "M0 0H26V10H0",
                            Role::Dot | Role::Blot => "M18 5h0",
                            _ => "M0 5H26",
                        };
                        span { svg { path class=(role.class()) d=(key) {} } (name) }
                    }
                }
                .plot {
                    svg viewBox={ "0 0 " (SIZE) " " (SIZE) } preserveAspectRatio="none" role="img"
                        aria-label=(self.title) {
                        @for (t, _) in x.ticks() { path .grid d=(upright(t)) {} }
                        @for (value, _) in y.ticks() { path .grid d=(level(value)) {} }
                        @for series in &self.series {
                            path class=(series.role.class()) d=(draw(series)) {}
                        }
                        @for (t, _) in &self.events { path .event d=(upright(*t)) {} }
                    }
                    @for (t, label) in x.ticks() { span .x style=(left(t)) { (label) } }
                    @for (value, label) in y.ticks() {
                        span .y style=(format!("top:{:.2}%", 100.0 * (1.0 - y.share(value)))) { (label) }
                    }
                    @for (row, (t, label)) in self.events.iter().enumerate() {
                        @let shift = if x.share(*t) > 0.5 { -101 } else { 1 };
                        span .note style={ (left(*t)) ";translate:" (shift) "% " (100 * row) "%" } { (label) }
                    }
                    span .axis { (self.axis) }
                }
            }
        }
    }
}

/// The lowest and the highest finite point of each stretch, if it has any.
fn stretches(
    time: &[f64],
    value: impl Fn(usize) -> f64,
) -> impl DoubleEndedIterator<Item = Option<(Point, Point)>> {
    let length = time.len().div_ceil(STRETCHES).max(1);
    time.chunks(length).enumerate().map(move |(i, times)| {
        let points = times.iter().enumerate().map(|(k, &t)| (t, value(i * length + k)));
        let points = points.filter(|point| point.1.is_finite());
        let height = |a: &Point, b: &Point| a.1.total_cmp(&b.1);
        points.clone().min_by(height).zip(points.max_by(height))
    })
}

struct Axis {
    low: f64,
    high: f64,
}

impl Axis {
    /// Covers `values`, with this share of their range to spare on each side.
    fn around(values: impl Iterator<Item = f64>, margin: f64) -> Self {
        let span = values
            .filter(|value| !value.is_nan())
            .map(|value| (value, value))
            .reduce(|a, b| (a.0.min(b.0), a.1.max(b.1)));
        let (low, high) = span.unwrap_or_default();
        let flat = high - low <= 1e-9 * high.abs().max(1e-9);
        let spare = if flat { 0.5 * high.abs().max(1.0) } else { margin * (high - low) };
        Self { low: low - spare, high: high + spare }
    }

    /// Where `value` lies, from 0 to 1. What is far outside is brought near, and then clipped.
    fn share(&self, value: f64) -> f64 {
        ((value - self.low) / (self.high - self.low)).clamp(-1.0, 2.0)
    }

    /// Round values, with their labels.
    fn ticks(&self) -> impl Iterator<Item = (f64, String)> {
        let least = (self.high - self.low) / 8.0;
        let decade = 10f64.powf(least.log10().floor());
        let steps = [1.0, 2.0, 5.0, 10.0].map(|factor| factor * decade);
        let step = steps.into_iter().find(|&step| step >= least).unwrap_or(least);
        let decimals = (-step.log10().floor()).max(0.0) as usize;
        let (first, last) = ((self.low / step).ceil() as i64, (self.high / step).floor() as i64);
        (first..=last).take(10).map(move |i| match i as f64 * step {
            value if value != 0.0 && !(1e-4..1e5).contains(&step) => {
                (value, format!("{value:.1e}"))
            }
            value => (value, format!("{value:.0$}", decimals.min(4))),
        })
    }
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn a_long_series_stays_small_and_keeps_its_one_spike() {
        let time: Vec<f64> = (0..1_000_000).map(f64::from).collect();
        let spike = |k| if k == 654_321 { 7.0 } else { 0.0 };
        let chart = Chart::new(String::new(), &[]).line("", Role::Main, &time, spike);
        let points = &chart.series[0].points;
        assert!(points.len() <= 2 * STRETCHES && points.contains(&(654_321.0, 7.0)));
    }

    #[test]
    fn flat_empty_and_broken_series_draw_without_nan() {
        for (time, value) in [(&[0.0, 1.0][..], 1.0), (&[], 0.0), (&[0.0], f64::NAN)] {
            let chart = Chart::new(String::new(), &[]).line("", Role::Main, time, |_| value);
            assert!(!chart.markup().into_string().contains("NaN"));
        }
    }
}
