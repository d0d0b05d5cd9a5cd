//! The one report builder: a single HTML page with no scripts and nothing to fetch.

mod chart;
mod flight;

use maud::{DOCTYPE, PreEscaped, html};

pub(crate) use chart::Chart;
pub(crate) use flight::flight_charts;

pub(crate) struct Report {
    pub(crate) title: String,
    pub(crate) subtitle: String,
    /// The result in a few lines, each with its label.
    pub(crate) facts: Vec<(String, String)>,
    pub(crate) charts: Vec<Chart>,
    /// The resolved scenario, so that the page alone is enough to repeat the run.
    pub(crate) scenario: String,
}

impl Report {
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
                    details {
                        summary { "The scenario, with every default" }
                        pre { (self.scenario) }
                    }
                }
            }
        };
        page.into_string()
    }
}
