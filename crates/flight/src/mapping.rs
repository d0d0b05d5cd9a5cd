//! The user's own word on where a signal is.

use std::str::FromStr;

use crate::{signal::Signal, unit::Unit};

/// One `--map SIGNAL=COLUMN[:UNIT]`.
#[derive(Debug, Clone)]
pub struct Mapping {
    pub(crate) signal: Signal,
    /// One name, or several with commas between them for their mean. A minus reverses one.
    pub(crate) columns: String,
    pub(crate) unit: Option<Unit>,
}

impl FromStr for Mapping {
    type Err = String;

    fn from_str(text: &str) -> Result<Self, String> {
        let (name, columns) =
            text.split_once('=').ok_or("write it as SIGNAL=COLUMN or SIGNAL=COLUMN:UNIT")?;
        let name = if name.trim().eq_ignore_ascii_case("yaw_rate") { "r" } else { name.trim() };
        let signal =
            Signal::named(name).filter(|signal| signal.is_mappable()).ok_or_else(|| {
                let names = Signal::all().filter(|signal| signal.is_mappable()).map(Signal::name);
                format!("choose a signal from {}, yaw_rate", names.collect::<Vec<_>>().join(", "))
            })?;
        let (columns, unit) =
            columns.rsplit_once(':').map_or((columns, None), |(name, unit)| (name, Some(unit)));
        let unknown = || format!("give {name} in one of {}", signal.quantity().choices());
        let unit = unit.map(|unit| signal.quantity().unit(unit).ok_or_else(unknown)).transpose()?;
        Ok(Self { signal, columns: columns.trim().into(), unit })
    }
}

impl std::fmt::Display for Mapping {
    fn fmt(&self, f: &mut std::fmt::Formatter) -> std::fmt::Result {
        f.write_str(&option(self.signal, &self.columns))
    }
}

/// The `--map` that gives `signal` this value, quoted where a shell needs that.
pub(crate) fn option(signal: Signal, value: &str) -> String {
    let text = format!("{}={value}", signal.name());
    match text.chars().all(|c| c.is_alphanumeric() || "=_-.,:/%".contains(c)) {
        true => format!("--map {text}"),
        false => format!("--map '{}'", text.replace('\'', r"'\''")),
    }
}

impl Mapping {
    /// The name of its signal.
    pub fn signal(&self) -> &'static str {
        self.signal.name()
    }

    pub(crate) fn leaves_out(&self) -> bool {
        self.columns.eq_ignore_ascii_case("none")
    }
}
