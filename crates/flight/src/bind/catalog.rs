//! The columns of a flight's files, and the ways to look one up.

use std::collections::BTreeMap;

use crate::{
    names::{self, Family, Usual},
    signal::Signal,
    unit::{Unit, plain},
};

/// How a source gives its values.
#[derive(Debug, Clone, Copy, PartialEq, Eq)]
pub enum Form {
    /// Rows under titles, of which one is the time.
    Table,
    /// Messages with times, in columns called `MESSAGE.FIELD`.
    Messages,
    /// MAVLink's messages, of which any may start or stop at any time.
    Telemetry,
}

/// Something that a source has values of.
#[derive(Debug, Clone, PartialEq)]
pub struct Column {
    /// `MESSAGE.FIELD`, or a table's title.
    pub name: String,
    /// As a table's title gives it.
    pub unit: Option<String>,
    /// How many values it has, if that is known.
    pub rows: Option<u64>,
}

/// One file of a flight, or a link.
#[derive(Debug, Clone)]
pub struct Source {
    /// Its path, for messages. That of a table may name the topic in it.
    pub path: String,
    /// How it gives its values.
    pub form: Form,
    /// All that it has, or may come to have.
    pub columns: Vec<Column>,
    /// The autopilot's parameters that are known from the start.
    pub parameters: BTreeMap<String, f64>,
}

/// A column of some source.
pub(super) struct Entry<'a> {
    pub(super) file: usize,
    pub(super) column: &'a Column,
    /// Its name after its table's topic, in the form that [`key`] gives.
    key: String,
    /// What may be its title, with only the letters and digits: the whole name, then its end.
    titles: Vec<String>,
}

pub(super) struct Catalog<'a> {
    pub(super) sources: &'a [Source],
    pub(super) entries: Vec<Entry<'a>>,
    /// The places in `entries`, by the last word of the key.
    by_end: BTreeMap<String, Vec<usize>>,
}

/// One spelling for `/rc/out.channels[0]` in a bag and `rc-out.field.channels0` from `rostopic`.
fn key(name: &str) -> String {
    let name = name.to_lowercase().replace(['/', '-'], ".").replace(".field.", ".");
    // PX4 numbers the versions of a topic that it gives to ROS.
    let unversioned = name.match_indices("_v").find_map(|(at, _)| {
        let rest = name[at + 2..].trim_start_matches(|c: char| c.is_ascii_digit());
        (at + 2 + rest.len() < name.len() && rest.starts_with('.'))
            .then(|| name[..at].to_owned() + rest)
    });
    let name = unversioned.unwrap_or(name);
    match name.strip_suffix(']').and_then(|name| name.rsplit_once('[')) {
        Some((name, index)) => format!("{name}{index}"),
        None => name,
    }
}

fn last_word(key: &str) -> &str {
    key.rsplit(['.', '_']).next().unwrap_or_default()
}

/// A table's file stands for its topic. `ulog2csv` adds the instance's number.
fn topic(path: &str) -> String {
    let file = path.rsplit(['/', '\\']).next().unwrap_or_default();
    let file = file.strip_suffix(".gz").unwrap_or(file);
    let stem = file.rsplit_once('.').map_or(file, |(stem, _)| stem);
    match stem.rsplit_once('_') {
        Some((topic, "0")) if !topic.ends_with("actuator_controls") => topic.into(),
        Some((topic, n @ ("1" | "2"))) if !topic.ends_with("actuator_controls") => {
            format!("{topic}[{n}]")
        }
        _ => stem.into(),
    }
}

impl<'a> Catalog<'a> {
    pub(super) fn new(sources: &'a [Source]) -> Self {
        let (mut entries, mut by_end) = (Vec::new(), BTreeMap::<_, Vec<_>>::new());
        for (file, source) in sources.iter().enumerate() {
            let topic = topic(&source.path);
            for column in &source.columns {
                let name = &*column.name;
                let end = |name: &str| plain(name.rsplit(['.', '/']).next().unwrap_or_default());
                let (key, titles) = match source.form {
                    Form::Table => (key(&format!("{topic}.{name}")), vec![plain(name), end(name)]),
                    _ => (key(name), name.strip_suffix(".data").map(end).into_iter().collect()),
                };
                by_end.entry(last_word(&key).to_string()).or_default().push(entries.len());
                entries.push(Entry { file, column, key, titles });
            }
        }
        Self { sources, entries, by_end }
    }

    /// The columns whose names are `end`, or end in it after a mark that parts words.
    pub(super) fn ending_in(&self, end: &str) -> impl Iterator<Item = &Entry<'a>> {
        let end = key(end);
        let places = self.by_end.get(last_word(&end)).into_iter().flatten();
        places.map(|&place| &self.entries[place]).filter(move |entry| entry.ends_in(&end, true))
    }

    /// The columns of a line of a table of names, if one source has them all. An autopilot's own
    /// messages go by their whole names, as `IMU` is not `RAW_IMU`.
    pub(super) fn usual(&self, usual: &Usual) -> Option<Vec<(&Entry<'a>, f64)>> {
        let find = |(name, sign): &(String, f64)| {
            let fits = |entry: &&Entry| {
                self.sources[entry.file].form == Form::Table || entry.ends_in(&key(name), false)
            };
            Some((self.ending_in(name).find(fits)?, *sign))
        };
        usual.columns.iter().map(find).collect()
    }

    /// Whose names the gyro has.
    pub(super) fn family(&self, usual: &[Usual]) -> Family {
        let mut rates = usual.iter().filter(|usual| Signal::P.triple().contains(&usual.signal));
        rates.find(|usual| self.usual(usual).is_some()).map_or(Family::Plain, |usual| usual.family)
    }

    /// The columns with a title of `signal`, best first, each with any unit that ends its name.
    pub(super) fn titled(&self, signal: Signal) -> Vec<(&Entry<'a>, &'static str, Option<Unit>)> {
        let mut found: Vec<(&Entry, _, _)> = Vec::new();
        let titles = names::titles(signal);
        for (way, title) in (0..2).flat_map(|way| titles.iter().map(move |&title| (way, title))) {
            for entry in &self.entries {
                let Some(rest) = entry.titles.get(way).and_then(|own| own.strip_prefix(title))
                else {
                    continue;
                };
                // `de1` is no elevator in shares of travel, nor `th` a time in hours.
                let unit = Some(rest).filter(|rest| !["", "1", "h"].contains(rest));
                let unit = unit.and_then(|rest| signal.quantity().unit(rest));
                let is_new = found.iter().all(|other| !std::ptr::eq(other.0, entry));
                if is_new && (rest.is_empty() || unit.is_some()) {
                    found.push((entry, title, unit));
                }
            }
        }
        found
    }

    /// The columns that a `--map` may mean: those of that whole name, or else those that end in it.
    pub(super) fn named(&self, name: &str) -> Vec<&Entry<'a>> {
        let title = plain(name);
        let whole = |is_named: &dyn Fn(&Column) -> bool| {
            let found: Vec<_> =
                self.entries.iter().filter(|entry| is_named(entry.column)).collect();
            Some(found).filter(|found| !found.is_empty())
        };
        let with_unit = |column: &Column| {
            column
                .unit
                .as_ref()
                .is_some_and(|unit| plain(&format!("{}{unit}", column.name)) == title)
        };
        whole(&|column| column.name == name)
            .or_else(|| {
                whole(&|column| column.name.eq_ignore_ascii_case(name) || with_unit(column))
            })
            .unwrap_or_else(|| self.ending_in(name).collect())
    }
}

impl Entry<'_> {
    fn ends_in(&self, key: &str, loosely: bool) -> bool {
        let parts = |rest: &str| rest.ends_with('.') || loosely && rest.ends_with('_');
        self.key.strip_suffix(key).is_some_and(|rest| rest.is_empty() || parts(rest))
    }

    /// The sign and the unit that a table of names gives this column, as a signal like `signal`.
    pub(super) fn as_usual(&self, signal: Signal, usual: &[Usual]) -> Option<(f64, Option<Unit>)> {
        let mut alike = usual.iter().filter(|usual| usual.signal.quantity() == signal.quantity());
        alike.find_map(|usual| match &usual.columns[..] {
            [(name, sign)] if self.ends_in(&key(name), true) => Some((*sign, usual.unit)),
            _ => None,
        })
    }
}
