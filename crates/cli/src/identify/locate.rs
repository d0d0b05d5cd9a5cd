//! Decides where each signal is among several logs, or says what the user must map.

use std::collections::BTreeMap;

use regain_core::identify::Axis;
use regain_logs::flight::{Format, Log};

use super::{
    find::{Finder, Mapping, Source},
    names::Signal,
};
use crate::Failure;

/// An error lists up to this many of a log's columns.
const MOST_LISTED: usize = 80;

pub(super) type Sources = BTreeMap<Signal, Source>;

fn blame(log: &Log, problem: &str) -> Failure {
    Failure::BadInput(format!("{}: {problem}", log.path.display()))
}

fn listing(logs: &[Log]) -> String {
    let list = |log: &Log| {
        let mut names: Vec<_> =
            log.columns.iter().map(|column| column.name.escape_debug().to_string()).collect();
        let what = if names.len() > MOST_LISTED && log.format != Format::Csv {
            "messages"
        } else {
            "columns"
        };
        if what == "messages" {
            names.iter_mut().for_each(|name| name.truncate(name.find('.').unwrap_or(name.len())));
            names.dedup();
        }
        let more = match names.len() > MOST_LISTED || what == "messages" {
            true => " (`regain inspect` lists every column)",
            false => "",
        };
        names.truncate(MOST_LISTED);
        let warnings: String = log.warnings.iter().map(|warning| format!("\n{warning}")).collect();
        format!("\n{} has the {what}: {}{more}{warnings}", log.path.display(), names.join(", "))
    };
    logs.iter().map(list).collect()
}

/// Where each signal is in each log.
pub(super) fn locate(
    logs: &[Log],
    axis: Axis,
    mappings: &[Mapping],
) -> Result<Vec<Sources>, Failure> {
    let mut found = vec![Sources::new(); logs.len()];
    let is_found =
        |found: &[Sources], signal| found.iter().any(|sources| sources.contains_key(&signal));
    for signal in
        Signal::MAPPABLE.into_iter().chain([Signal::Flying]).filter(|signal| signal.serves(axis))
    {
        let mapped: Vec<_> = mappings.iter().filter(|mapping| mapping.signal == signal).collect();
        // Without sideslip, the yaw rate and the rudder would only stand in for it, and badly.
        let unwanted =
            matches!(signal, Signal::YawRate | Signal::Rudder) && !is_found(&found, Signal::Beta);
        if mapped.iter().any(|mapping| mapping.leaves_out()) || unwanted && mapped.is_empty() {
            continue;
        }
        let mut unused = mapped.clone();
        for (log, sources) in logs.iter().zip(&mut found) {
            let finder = Finder::new(log, axis);
            for mapping in &mapped {
                if let Some(source) =
                    finder.mapped(mapping).map_err(|problem| blame(log, &problem))?
                {
                    sources.insert(signal, source);
                    unused.retain(|other| other.column != mapping.column);
                }
            }
            // Each table needs its own time, whatever is mapped for another.
            if (mapped.is_empty() || signal == Signal::Time) && !sources.contains_key(&signal) {
                sources.extend(
                    finder
                        .usual(signal)
                        .map_err(|problem| blame(log, &problem))?
                        .map(|source| (signal, source)),
                );
            }
        }
        if let Some(Mapping { column, .. }) = unused.first() {
            return Err(Failure::BadInput(format!(
                "--map {}={column}: there is no such column{}",
                signal.name(),
                listing(logs)
            )));
        }
    }
    let is_untimed = |(log, sources): (&Log, &Sources)| {
        log.format == Format::Csv && !sources.is_empty() && !sources.contains_key(&Signal::Time)
    };
    let missing = [
        ("time", logs.iter().zip(&found).any(is_untimed)),
        ("rate", !is_found(&found, Signal::Rate)),
        ("command", !is_found(&found, Signal::Command) && !is_found(&found, Signal::Surface)),
    ];
    let missing: Vec<_> =
        missing.into_iter().filter(|entry| entry.1).map(|entry| entry.0).collect();
    if missing.is_empty() {
        return Ok(found);
    }
    let maps: Vec<_> =
        missing.iter().map(|signal| format!("--map {signal}=COLUMN[:UNIT]")).collect();
    Err(Failure::BadInput(format!(
        "cannot tell which column is the {} in {}; add {}{}",
        missing.join(" or the "),
        axis.name(),
        maps.join(" "),
        listing(logs)
    )))
}
