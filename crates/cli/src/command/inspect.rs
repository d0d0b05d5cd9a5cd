//! `regain inspect`.

use std::{
    fmt::Write as _,
    io::{self, Write},
    path::PathBuf,
};

use regain_logs::flight::{Column, Log};
use serde_json::json;

use crate::{Failure, report::columns};

#[derive(clap::Args)]
pub(super) struct Arguments {
    /// A ULog, DataFlash, tlog, rosbag2 or CSV file.
    log: PathBuf,
    /// Print this column's times and values as the log has them, in place of the list.
    #[arg(long, value_name = "NAME")]
    column: Vec<String>,
    /// Print JSON.
    #[arg(long)]
    json: bool,
}

pub(super) fn run(Arguments { log, column, json }: &Arguments) -> Result<String, Failure> {
    let mut log = Log::open(log)?;
    let names: Vec<&str> = column.iter().map(String::as_str).collect();
    if let Some(name) =
        names.iter().find(|&&name| log.columns.iter().all(|column| column.name != name))
    {
        let problem = format!("has no column {name:?}; leave out --column for the list");
        return Err(Failure::BadInput(format!("{}: {problem}", log.path.display())));
    }
    let series = if names.is_empty() { Vec::new() } else { log.read(&names)? };
    log.warnings.iter().for_each(|warning| _ = writeln!(io::stderr(), "warning: {warning}"));
    let named = names.iter().zip(&series);
    Ok(match (json, names.is_empty()) {
        (true, true) => {
            let entry = |c: &Column| json!({ "name": c.name, "unit": c.unit, "rows": c.rows });
            let columns: Vec<_> = log.columns.iter().map(entry).collect();
            format!(
                "{:#}\n",
                json!({ "columns": columns, "parameters": log.parameters, "warnings": log.warnings })
            )
        }
        (true, false) => {
            let entries = named.map(|(name, series)| {
                (name.to_string(), json!({ "time": series.time, "values": series.values }))
            });
            format!("{}\n", json!(entries.collect::<serde_json::Map<_, _>>()))
        }
        (false, true) => {
            let row = |Column { name, unit, rows, .. }: &Column| {
                vec![
                    name.escape_debug().to_string(),
                    rows.map(|rows| format!("{rows} values")).or(unit.clone()).unwrap_or_default(),
                ]
            };
            columns(&log.columns.iter().map(row).collect::<Vec<_>>())
        }
        (false, false) => named.fold(String::new(), |mut text, (name, series)| {
            _ = writeln!(text, "# {}\ntime,value", name.escape_debug());
            series
                .time
                .iter()
                .zip(&series.values)
                .for_each(|(time, value)| _ = writeln!(text, "{time},{value}"));
            text
        }),
    })
}
