//! The tables of what was taken from a log, and what was left out.

use regain_flight::{Account, Taken};

use super::Table;
use crate::units::figures;

/// `purpose` says what a signal was used for, where that differs from one to another.
pub(crate) fn signal_tables(
    account: &Account,
    purpose: Option<&dyn Fn(&Taken) -> &'static str>,
) -> [Table; 2] {
    const HEADINGS: &[&str] = &["Signal", "Column", "Read as", "Rate, Hz", "For"];
    let taken = account.taken.iter().map(|taken| {
        let Taken { signal, column, unit, rate } = taken;
        let rate = if rate.is_finite() { figures(*rate) } else { String::new() };
        let cells = [signal.to_string(), column.clone(), unit.to_string(), rate];
        cells.into_iter().chain(purpose.map(|purpose| purpose(taken).into())).collect()
    });
    let left_out =
        account.left_out.iter().map(|left| vec![left.signal.into(), left.reason.clone()]);
    [
        Table::new("Signals", &HEADINGS[..4 + usize::from(purpose.is_some())], taken),
        Table::new("Left out", &["Signal", "Why"], left_out),
    ]
}
