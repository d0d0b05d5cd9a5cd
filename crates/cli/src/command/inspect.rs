//! `regain inspect`.

use std::{
    collections::BTreeMap,
    fmt::Write as _,
    io::{self, Write},
    path::{Path, PathBuf},
};

use regain_logs::flight::{Column, Format, Log, Series};
use serde_json::json;

use crate::{Failure, report::columns};

#[derive(clap::Args)]
pub(super) struct Arguments {
    /// A ULog, DataFlash, tlog, rosbag2, CSV or .xlsx file, or a folder, .zip or .gz of them.
    log: PathBuf,
    /// Print this column's values as the log has them, in place of the list, each with its time or
    /// its line in a table. The end of a name will do.
    #[arg(long, value_name = "NAME")]
    column: Vec<String>,
    /// Print JSON.
    #[arg(long)]
    json: bool,
}

/// A column of one of the logs. Among several logs, its name starts with that of its file.
struct Listed {
    name: String,
    log: usize,
    column: Column,
}

fn list(logs: &[Log]) -> Vec<Listed> {
    let (mut listed, stems) = (Vec::new(), logs.iter().map(Log::stem).collect::<Vec<_>>());
    for (place, log) in logs.iter().enumerate() {
        let is_twin = stems.iter().filter(|&stem| *stem == stems[place]).count() > 1;
        let prefix = match (logs.len(), log.path.file_name()) {
            (1, _) => String::new(),
            (_, Some(file)) if is_twin => format!("{}.", file.to_string_lossy()),
            _ => format!("{}.", stems[place]),
        };
        listed.extend(log.columns.iter().map(|column| Listed {
            name: format!("{prefix}{}", column.name),
            log: place,
            column: column.clone(),
        }));
    }
    listed
}

/// The one column of that whole name, or else the one whose name ends so after a mark.
fn find<'a>(listed: &'a [Listed], asked: &str) -> Result<&'a Listed, String> {
    let plain = |name: &str| name.to_lowercase().replace(['/', '-'], ".");
    let end = plain(asked);
    let is_titled = |one: &Listed| {
        let titles = one.column.unit.iter().map(|unit| format!("{} ({unit})", one.name));
        titles.chain([one.name.clone()]).any(|title| plain(&title) == end)
    };
    let ends_so = |one: &Listed| {
        // `ulog2csv` ends the first instance's file with `_0`.
        let names = [plain(&one.name), plain(&one.name).replace("_0.", ".")];
        let is_parted = |rest: &str| rest.is_empty() || rest.ends_with(['.', '_']);
        names.iter().any(|name| name.strip_suffix(&end).is_some_and(is_parted))
    };
    let ways: [&dyn Fn(&Listed) -> bool; 3] = [&|one| one.name == asked, &is_titled, &ends_so];
    for fits in ways {
        match listed.iter().filter(|one| fits(one)).collect::<Vec<_>>()[..] {
            [] => {}
            [first, second, ..] if first.name != second.name => {
                let (first, second) = (first.name.escape_debug(), second.name.escape_debug());
                return Err(format!(
                    "{asked:?} could be {first} or {second}; give more of the name"
                ));
            }
            [one, ..] => return Ok(one),
        }
    }
    Err(format!("has no column {asked:?}; leave out --column for the list"))
}

/// The values of each column, with the title of what goes beside them. Each log is read once.
fn read(logs: &mut [Log], found: &[&Listed]) -> Result<Vec<(&'static str, Series)>, Failure> {
    let mut all = vec![("", Series::default()); found.len()];
    for (place, log) in logs.iter_mut().enumerate() {
        let own = found.iter().enumerate().filter(|(_, one)| one.log == place);
        let (slots, names): (Vec<_>, Vec<_>) = own.map(|(i, one)| (i, &*one.column.name)).unzip();
        let title = if log.format == Format::Csv { "line" } else { "time" };
        if !names.is_empty() {
            slots.into_iter().zip(log.read(&names)?).for_each(|(i, one)| all[i] = (title, one));
        }
    }
    Ok(all)
}

pub(super) fn run(Arguments { log, column, json }: &Arguments) -> Result<String, Failure> {
    let (path, mut logs): (&Path, _) = (log, Log::open_all(log)?);
    let listed = list(&logs);
    let found: Result<Vec<_>, _> = column.iter().map(|asked| find(&listed, asked)).collect();
    let found = found.map_err(|text| Failure::BadInput(format!("{}: {text}", path.display())))?;
    let named = found.iter().map(|one| &one.name).zip(read(&mut logs, &found)?);
    let warnings: Vec<_> = logs.iter().flat_map(|log| &log.warnings).collect();
    warnings.iter().for_each(|warning| _ = writeln!(io::stderr(), "warning: {warning}"));
    Ok(match (json, found.is_empty()) {
        (true, true) => {
            let entry = |Listed { name, column, .. }: &Listed| json!({ "name": name, "unit": column.unit, "rows": column.rows });
            let columns: Vec<_> = listed.iter().map(entry).collect();
            let parameters: BTreeMap<_, _> =
                logs.iter().rev().flat_map(|log| &log.parameters).collect();
            let all = json!({ "columns": columns, "parameters": parameters, "warnings": warnings });
            format!("{all:#}\n")
        }
        (true, false) => {
            let entries = named.map(|(name, (title, series))| {
                (name.clone(), json!({ title: series.time, "values": series.values }))
            });
            format!("{}\n", json!(entries.collect::<serde_json::Map<_, _>>()))
        }
        (false, true) => {
            let row = |Listed { name, column: Column { unit, rows, .. }, .. }: &Listed| {
                vec![
                    name.escape_debug().to_string(),
                    rows.map(|rows| format!("{rows} values")).or(unit.clone()).unwrap_or_default(),
                ]
            };
            columns(&listed.iter().map(row).collect::<Vec<_>>())
        }
        (false, false) => named.fold(String::new(), |mut text, (name, (title, series))| {
            _ = writeln!(text, "# {}\n{title},value", name.escape_debug());
            let points = series.time.iter().zip(&series.values);
            points.for_each(|(time, value)| _ = writeln!(text, "{time},{value}"));
            text
        }),
    })
}
