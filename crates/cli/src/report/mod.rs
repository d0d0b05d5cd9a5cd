//! The one report builder: a single HTML page with its charts' library inside, and nothing to
//! fetch.

mod chart;
mod flight;
mod lane;
mod map;
mod mission;
mod points;
mod signals;

use std::path::Path;

use maud::{DOCTYPE, Markup, PreEscaped, html};
use serde::Serialize;

pub(crate) use chart::{Chart, Role};
pub(crate) use flight::{flight_sections, flight_timeline, supervision_table};
pub(crate) use lane::Lane;
pub(crate) use map::ground_track;
pub(crate) use mission::{findings_table, mission_page, mission_timeline};
pub(crate) use signals::signal_tables;

/// The long lines of a page share this many stretches, which keeps it to about 2 MB.
const PAGE_STRETCHES: usize = 120_000;
/// Each still gets one for every pixel.
const FEWEST_STRETCHES: usize = 1000;

/// A table's cell with more spaces than this is prose, and may wrap.
const MOST_UNWRAPPED: usize = 5;

/// uPlot's licence asks to go with every copy, and each page is one.
const SCRIPT: &str = concat!(
    "/* uPlot\n",
    include_str!("uplot/LICENSE"),
    "*/\n",
    include_str!("uplot/uPlot.iife.min.js")
);
const CHARTS: &str =
    concat!(include_str!("charts.js"), include_str!("map.js"), include_str!("page.js"));
const STYLE: &str = concat!(include_str!("uplot/uPlot.min.css"), include_str!("style.css"));
/// The browser itself refuses any request.
const POLICY: &str =
    "default-src 'none'; script-src 'unsafe-inline'; style-src 'unsafe-inline'; img-src data:";

/// Whether something is good news.
#[derive(Debug, Clone, Copy, PartialEq, Serialize)]
#[serde(rename_all = "lowercase")]
pub(crate) enum Tone {
    Good,
    Bad,
    Unsure,
}

/// The result in a sentence, for the top of the page.
pub(crate) struct Verdict {
    pub(crate) tone: Tone,
    pub(crate) text: String,
}

impl Verdict {
    fn markup(&self) -> Markup {
        let (class, sign) = match self.tone {
            Tone::Good => ("good", "✓"),
            Tone::Bad => ("bad", "✗"),
            Tone::Unsure => ("unsure", "?"),
        };
        html! { p .verdict .(class) { span aria-hidden="true" { (sign) } span { (self.text) } } }
    }
}

/// Charts under a heading, with a paragraph on how to read them.
pub(crate) struct Section {
    pub(crate) heading: String,
    pub(crate) text: String,
    pub(crate) charts: Vec<Chart>,
}

pub(crate) struct Table {
    title: String,
    headings: &'static [&'static str],
    rows: Vec<Vec<String>>,
    /// For each row, the address that its first cell links to.
    links: Vec<Option<String>>,
}

impl Table {
    pub(crate) fn new(
        title: &str,
        headings: &'static [&str],
        rows: impl Iterator<Item = Vec<String>>,
    ) -> Self {
        Self { title: title.into(), headings, rows: rows.collect(), links: Vec::new() }
    }

    /// Links each row's first cell to a page, whose path is relative to this page's folder.
    pub(crate) fn linking(self, pages: impl Iterator<Item = Option<impl AsRef<Path>>>) -> Self {
        Self { links: pages.map(|page| page.map(|page| address(page.as_ref()))).collect(), ..self }
    }

    fn markup(&self) -> Markup {
        html! {
            .table { table {
                caption { (self.title) }
                tr { @for heading in self.headings { th { (heading) } } }
                @for (k, row) in self.rows.iter().enumerate() {
                    tr { @for (column, cell) in row.iter().enumerate() {
                        @match self.links.get(k).filter(|_| column == 0) {
                            Some(Some(link)) => td { a href=(link) { (cell) } },
                            _ => td .prose[cell.matches(' ').count() > MOST_UNWRAPPED] { (cell) },
                        }
                    } }
                }
            } }
        }
    }
}

/// A relative path as a link, in which no name can be a scheme, a query or a fragment.
fn address(path: &Path) -> String {
    let spell = |&byte: &u8| match byte {
        b'/' | b'.' | b'-' | b'_' => char::from(byte).into(),
        _ if byte.is_ascii_alphanumeric() => char::from(byte).into(),
        _ => format!("%{byte:02X}"),
    };
    format!("./{}", path.as_os_str().as_encoded_bytes().iter().map(spell).collect::<String>())
}

/// The parts of a page, from the top.
#[derive(Default)]
pub(crate) struct Report {
    pub(crate) title: String,
    pub(crate) subtitle: String,
    pub(crate) verdict: Option<Verdict>,
    /// The result at a glance: a map, with two charts beside it and any more under it.
    pub(crate) picture: Vec<Chart>,
    /// The result in a few lines, each with its label.
    pub(crate) facts: Vec<(String, String)>,
    /// A table that is the result itself.
    pub(crate) overview: Option<Table>,
    pub(crate) charts: Vec<Chart>,
    pub(crate) sections: Vec<Section>,
    pub(crate) tables: Vec<Table>,
    /// The resolved scenario, so that the page alone is enough to repeat the run.
    pub(crate) scenario: String,
}

impl Report {
    /// The facts for a terminal, and where the `page` is.
    pub(crate) fn text(&self, page: &Path) -> String {
        let mut rows: Vec<_> =
            self.facts.iter().map(|(label, text)| vec![label.clone(), text.clone()]).collect();
        rows.push(vec!["Report".into(), page.display().to_string()]);
        format!("{}: {}\n{}", self.title, self.subtitle, columns(&rows))
    }

    pub(crate) fn html(&self) -> String {
        let charts = || {
            let sections = self.sections.iter().flat_map(|section| &section.charts);
            self.picture.iter().chain(&self.charts).chain(sections)
        };
        let long: usize = charts().map(|chart| chart.lines_over(2 * FEWEST_STRETCHES)).sum();
        let stretches =
            (PAGE_STRETCHES / long.max(1)).clamp(FEWEST_STRETCHES, chart::MOST_STRETCHES);
        let has_charts = charts().next().is_some();
        let page = html! {
            (DOCTYPE)
            html lang="en" {
                head {
                    meta charset="utf-8";
                    meta name="viewport" content="width=device-width, initial-scale=1";
                    meta http-equiv="Content-Security-Policy" content=(POLICY);
                    link rel="icon" href="data:,";
                    title { "Regain: " (self.title) }
                    style { (PreEscaped(STYLE)) }
                }
                body {
                    h1 { (self.title) }
                    p .quiet { "Regain " (env!("CARGO_PKG_VERSION")) ": " (self.subtitle) }
                    @if let Some(verdict) = &self.verdict { (verdict.markup()) }
                    @if !self.picture.is_empty() {
                        .picture { @for chart in &self.picture { (chart.markup(stretches)) } }
                    }
                    @if !self.facts.is_empty() {
                        dl { @for (label, text) in &self.facts { dt { (label) } dd { (text) } } }
                    }
                    @if let Some(table) = &self.overview { (table.markup()) }
                    @if has_charts { (zoom_bar(charts().any(Chart::is_against_time))) }
                    @for chart in &self.charts { (chart.markup(stretches)) }
                    @for Section { heading, text, charts } in &self.sections {
                        section {
                            h2 { (heading) }
                            p { (text) }
                            @for chart in charts { (chart.markup(stretches)) }
                        }
                    }
                    @for table in &self.tables { (table.markup()) }
                    @if !self.scenario.is_empty() {
                        details {
                            summary { "The scenario" }
                            pre { (self.scenario) }
                        }
                    }
                    @if has_charts {
                        script { (PreEscaped(SCRIPT)) }
                        script { (PreEscaped(CHARTS)) }
                    }
                }
            }
        };
        page.into_string()
    }
}

/// The buttons serve a keyboard or a phone, which cannot drag.
fn zoom_bar(has_time: bool) -> Markup {
    let buttons = [
        ("in", "Zoom in", "+"),
        ("out", "Zoom out", "−"),
        ("earlier", "Earlier", "←"),
        ("later", "Later", "→"),
    ];
    html! {
        noscript { p { "The charts need JavaScript." } }
        .zoom {
            span .quiet { "Drag to zoom" }
            @for (name, title, sign) in buttons.into_iter().filter(|_| has_time) {
                button name=(name) title=(title) aria-label=(title) { (sign) }
            }
            button name="reset" disabled { "Reset zoom" }
        }
    }
}

/// Rows of cells as text, in columns.
pub(crate) fn columns(rows: &[Vec<String>]) -> String {
    let width =
        |i: usize| rows.iter().filter_map(|row| row.get(i)).map(|c| c.chars().count()).max();
    let line = |row: &Vec<String>| {
        let cell = |(i, cell)| format!("  {cell:<0$}", width(i).unwrap_or(0));
        format!("{}\n", row.iter().enumerate().map(cell).collect::<String>().trim_end())
    };
    rows.iter().map(line).collect()
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn a_link_reaches_a_page_of_any_name() {
        let table = Table::new("", &["Log"], [vec!["<b>".into(), "sound".into()]].into_iter());
        let markup = table.linking([Some("javascript:a #1?/report.html")].into_iter()).markup();
        let cells = r#"<a href="./javascript%3Aa%20%231%3F/report.html">&lt;b&gt;</a></td><td class="">sound"#;
        assert!(markup.into_string().contains(cells));
    }
}
