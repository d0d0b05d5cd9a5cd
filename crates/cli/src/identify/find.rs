//! Finds each signal among a log's columns: where `--map` says, or else by its usual name.

use std::str::FromStr;

use regain_core::identify::Axis;
use regain_logs::flight::{Column, Format, Log};

use super::{
    names::Signal,
    servos,
    units::{Unit, plain},
};

/// One `--map`.
#[derive(Debug, Clone)]
pub(crate) struct Mapping {
    pub(super) signal: Signal,
    pub(super) column: String,
    unit: Option<Unit>,
}

impl FromStr for Mapping {
    type Err = String;

    fn from_str(text: &str) -> Result<Self, String> {
        let (name, column) =
            text.split_once('=').ok_or("write it as SIGNAL=COLUMN or SIGNAL=COLUMN:UNIT")?;
        let signal = Signal::MAPPABLE
            .into_iter()
            .find(|signal| signal.name().eq_ignore_ascii_case(name.trim()));
        let signal = signal.ok_or_else(|| {
            format!("choose a signal from {}", Signal::MAPPABLE.map(Signal::name).join(", "))
        })?;
        let (column, unit) =
            column.rsplit_once(':').map_or((column, None), |(column, unit)| (column, Some(unit)));
        let unknown = || format!("give {} in one of {}", signal.name(), Unit::choices(signal));
        let unit = unit.map(|unit| Unit::named(unit, signal).ok_or_else(unknown)).transpose()?;
        Ok(Self { signal, column: column.trim().into(), unit })
    }
}

impl Mapping {
    pub(super) fn leaves_out(&self) -> bool {
        self.column.eq_ignore_ascii_case("none")
    }
}

/// Where a signal is in one log.
#[derive(Debug, Clone)]
pub(super) struct Source {
    /// The signal is the sum of these columns, each times its weight. They are of one message.
    pub(super) columns: Vec<(String, f64)>,
    /// `None` if nothing says.
    pub(super) unit: Option<Unit>,
    /// What had to be assumed to find it.
    pub(super) doubt: Option<String>,
}

pub(super) struct Finder<'a> {
    log: &'a Log,
    axis: Axis,
    /// What comes before a column's name. A table's file stands for its message, less the
    /// instance number that `ulog2csv` adds.
    prefix: String,
}

/// Whether `name` is `end`, or ends in it after a mark that parts words.
fn ends_in(name: &str, end: &str) -> bool {
    let [name, end] = [name, end].map(|text| text.to_lowercase().replace('/', "."));
    name.strip_suffix(&end).is_some_and(|rest| rest.is_empty() || rest.ends_with(['.', '_', '-']))
}

impl<'a> Finder<'a> {
    pub(super) fn new(log: &'a Log, axis: Axis) -> Self {
        let stem = log.path.file_stem().unwrap_or_default().to_string_lossy();
        let prefix = match log.format {
            Format::Csv => format!("{}.", stem.strip_suffix("_0").unwrap_or(&stem)),
            _ => String::new(),
        };
        Self { log, axis, prefix }
    }

    fn ending_in(&self, end: &str) -> impl Iterator<Item = &'a Column> {
        self.log
            .columns
            .iter()
            .filter(move |column| ends_in(&format!("{}{}", self.prefix, column.name), end))
    }

    /// `column` as `signal`. Its unit is the first that is `given`, in its title, or usual for its
    /// name.
    fn source(
        &self,
        signal: Signal,
        column: &Column,
        given: Option<Unit>,
    ) -> Result<Source, String> {
        if self.log.columns.iter().filter(|other| other.name == column.name).count() > 1 {
            return Err(format!("has two columns called {:?}; rename one", column.name));
        }
        let name = format!("{}{}", self.prefix, column.name);
        let usual = signal.fields(self.axis).iter().find(|usual| ends_in(&name, usual.0));
        let stated =
            column.unit.as_deref().filter(|unit| !["", "-"].contains(unit) && given.is_none());
        let unknown = |unit| {
            let (signal, choices) = (signal.name(), Unit::choices(signal));
            format!(
                "{0:?} is in {unit:?}; say which of {choices} that is, with --map \
                 {signal}={0}:UNIT",
                column.name
            )
        };
        let stated = stated
            .map(|unit| Unit::named(unit, signal).ok_or_else(|| unknown(unit)))
            .transpose()?;
        let ends = column.name.match_indices(['_', ' ', '-']).map(|(at, _)| &column.name[at..]);
        let titles = signal
            .titles(self.axis)
            .filter_map(|title| Some(plain(&column.name).strip_prefix(title)?.to_string()));
        let mut suffixes =
            ends.map(String::from).chain(titles).filter(|suffix| plain(suffix) != "1");
        let unit = given.or(stated).or_else(|| Unit::named(usual?.1, signal));
        Ok(Source {
            columns: vec![(column.name.clone(), usual.map_or(1.0, |usual| usual.2))],
            unit: unit.or_else(|| suffixes.find_map(|suffix| Unit::named(&suffix, signal))),
            doubt: None,
        })
    }

    /// `None` if the column is not in this log.
    pub(super) fn mapped(&self, mapping: &Mapping) -> Result<Option<Source>, String> {
        let name = mapping.column.trim_start_matches('-');
        let is_named = |column: &&Column| {
            let title = format!("{}{}", column.name, column.unit.as_deref().unwrap_or_default());
            column.name.eq_ignore_ascii_case(name)
                || column.unit.is_some() && plain(&title) == plain(name)
        };
        let exact = self.log.columns.iter().find(is_named);
        let column =
            match exact.map_or_else(|| self.ending_in(name).collect(), |column| vec![column])[..] {
                [] => return Ok(None),
                [column] => column,
                [first, second, ..] => {
                    return Err(format!(
                        "{name:?} could be {} or {}; give --map more of the name",
                        first.name, second.name
                    ));
                }
            };
        let mut source = self.source(mapping.signal, column, mapping.unit)?;
        if mapping.column.starts_with('-') {
            source.columns[0].1 = -1.0;
        }
        Ok(Some(source))
    }

    /// `None` if this log has no column of a usual name.
    pub(super) fn usual(&self, signal: Signal) -> Result<Option<Source>, String> {
        let fields: Vec<_> =
            signal.fields(self.axis).iter().flat_map(|usual| self.ending_in(usual.0)).collect();
        // A logger that was set up for tuning may have one copy of a signal much faster than the
        // rest.
        let most = fields.iter().filter_map(|column| column.rows).max().unwrap_or(0);
        let is_frequent = |column: &&Column| {
            signal == Signal::Flying || column.rows.is_none_or(|rows| 5 * rows > most)
        };
        let titled = |title| {
            let fits = |column: &&Column| {
                plain(&column.name).strip_prefix(title).is_some_and(|rest| {
                    rest.is_empty() || rest != "1" && Unit::named(rest, signal).is_some()
                })
            };
            self.log.columns.iter().filter(|_| self.log.format == Format::Csv).find(fits)
        };
        match fields
            .iter()
            .copied()
            .find(is_frequent)
            .or_else(|| signal.titles(self.axis).find_map(titled))
        {
            Some(column) => self.source(signal, column, None).map(Some),
            None => Ok((signal == Signal::Command)
                .then(|| servos::command(self.log, self.axis))
                .flatten()),
        }
    }
}
