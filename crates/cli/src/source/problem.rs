//! Says why a flight's signals cannot be found, and what to map.

use regain_flight::{BindError, Mapping};
use regain_logs::flight::{Format, Log};

use super::Unopened;
use crate::Failure;

/// An error lists up to this many of a log's columns, and this many logs.
const MOST_LISTED: usize = 80;
const MOST_LOGS: usize = 8;

fn listing(log: &Log) -> String {
    let mut names: Vec<_> =
        log.columns.iter().map(|column| column.name.escape_debug().to_string()).collect();
    let is_long = names.len() > MOST_LISTED;
    let what = if is_long && log.format != Format::Csv { "messages" } else { "columns" };
    if what == "messages" {
        names.iter_mut().for_each(|name| name.truncate(name.find('.').unwrap_or(name.len())));
        names.dedup();
    }
    let more = if is_long { " (`regain inspect` lists every column)" } else { "" };
    names.truncate(MOST_LISTED);
    let warnings: String = log.warnings.iter().map(|warning| format!("\n{warning}")).collect();
    format!("\n{} has the {what}: {}{more}{warnings}", log.path.display(), names.join(", "))
}

pub(super) fn explain(
    error: BindError,
    logs: &[Log],
    mappings: &[Mapping],
    axis: Option<usize>,
) -> Unopened {
    let mut listed: String = logs.iter().take(MOST_LOGS).map(listing).collect();
    if logs.len() > MOST_LOGS {
        listed += &format!("\nand there are {} more files", logs.len() - MOST_LOGS);
    }
    let failed = |text| Unopened::Failed(Failure::BadInput(text));
    let (missing, passed_over) = match error {
        BindError::Wrong(text) => return failed(text),
        BindError::Absent(places) => {
            return failed(format!("{}: there is no such column{listed}", mappings[places[0]]));
        }
        BindError::Missing(missing, passed_over) => (missing, passed_over),
    };
    let map = |&signal: &&str| match (signal, axis) {
        ("rate", None) => "--map q=COLUMN[:UNIT] (or p, r)".into(),
        ("command", None) => "--map elevator=COLUMN[:UNIT] (or aileron, rudder)".into(),
        _ => format!("--map {signal}=COLUMN[:UNIT]"),
    };
    Unopened::NoSignals(format!(
        "cannot tell which column is the {}{}; add {}{}{listed}",
        missing.join(" or the "),
        axis.map_or("", |axis| if axis == 0 { " in roll" } else { " in pitch" }),
        missing.iter().map(map).collect::<Vec<_>>().join(" "),
        passed_over.iter().map(|text| format!("\n{text}")).collect::<String>(),
    ))
}
