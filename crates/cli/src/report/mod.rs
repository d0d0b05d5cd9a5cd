//! The one report builder: a single HTML page with no scripts and nothing to fetch.

mod chart;
mod flight;

use std::path::Path;

use maud::{DOCTYPE, PreEscaped, html};

pub(crate) use chart::{Chart, Role};
pub(crate) use flight::{flight_charts, supervision_table};

pub(crate) struct Table {
    title: String,
    headings: &'static [&'static str],
    rows: Vec<Vec<String>>,
}

impl Table {
    pub(crate) fn new(
        title: &str,
        headings: &'static [&str],
        rows: impl Iterator<Item = Vec<String>>,
    ) -> Self {
        Self { title: title.into(), headings, rows: rows.collect() }
    }
}

pub(crate) struct Report {
    pub(crate) title: String,
    pub(crate) subtitle: String,
    /// The result in a few lines, each with its label.
    pub(crate) facts: Vec<(String, String)>,
    pub(crate) charts: Vec<Chart>,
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
        let page = html! {
            (DOCTYPE)
            html lang="en" {
                head {
                    meta charset="utf-8";
                    meta name="viewport" content="width=device-width, initial-scale=1";
                    link rel="icon" href="data:,";
                    title { "Regain: " (self.title) }
                    style { (PreEscaped(include_str!("style.css"))) }
                }
                body {
                    h1 { (self.title) }
                    p .quiet { "Regain " (env!("CARGO_PKG_VERSION")) ": " (self.subtitle) }
                    dl { @for (label, text) in &self.facts { dt { (label) } dd { (text) } } }
                    @for chart in &self.charts { (chart.markup()) }
                    @for Table { title, headings, rows } in &self.tables {
                        .table { table {
                            caption { (title) }
                            tr { @for heading in *headings { th { (heading) } } }
                            @for row in rows { tr { @for cell in row { td { (cell) } } } }
                        } }
                    }
                    @if !self.scenario.is_empty() {
                        details {
                            summary { "The scenario" }
                            pre { (self.scenario) }
                        }
                    }
                }
            }
        };
        page.into_string()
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
