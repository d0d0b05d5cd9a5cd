//! Reading a log: listing it, and then keeping some of its columns, or all.

use std::path::Path;

use regain_logs::flight::Log;
use serde_json::{Value, json};

use crate::timing::seconds;

/// Gives the time, and for each column its length and the sum of its values' bits.
pub(crate) fn run(path: &Path, chosen: &[&str]) -> Value {
    let read = || {
        let mut log = Log::open(path).unwrap();
        let names = log.columns.iter().map(|column| column.name.clone());
        let names: Vec<_> =
            names.filter(|name| chosen.is_empty() || chosen.contains(&&**name)).collect();
        let series = log.read(&names.iter().map(String::as_str).collect::<Vec<_>>()).unwrap();
        names.into_iter().zip(series).collect::<Vec<_>>()
    };
    let digest = |values: &[f64]| {
        let numbers = values.iter().filter(|value| !value.is_nan());
        json!([values.len(), numbers.fold(0u64, |sum, value| sum.wrapping_add(value.to_bits()))])
    };
    let columns: Value =
        read().into_iter().map(|(name, series)| (name, digest(&series.values))).collect();
    json!({ "columns": columns, "seconds": seconds(Vec::new, |kept| *kept = read()) })
}
