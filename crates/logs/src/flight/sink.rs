//! Where a format's reader puts what it finds.

use std::{
    collections::{BTreeMap, HashMap},
    sync::Arc,
};

use super::{Column, Series};

/// Past this many, further columns are not listed. A large autopilot log has about 5,000.
const MOST_COLUMNS: usize = 100_000;

/// Columns whose values come together.
struct Group {
    names: Vec<String>,
    rows: u64,
    /// For each that is wanted: its place in `names`, and among the kept columns.
    taps: Vec<(usize, usize)>,
    /// Of its rows, if any column is wanted.
    time: Vec<f64>,
}

/// A column that is wanted.
#[derive(Default)]
struct Kept {
    values: Vec<f64>,
    /// The group whose times it shares, until a second one gives it values too.
    group: Option<usize>,
    own_time: Option<Vec<f64>>,
}

/// Counts the rows of every column, and keeps the values of those that are wanted.
pub(super) struct Sink<'a> {
    wanted: &'a [&'a str],
    groups: Vec<Group>,
    listed: usize,
    kept: Vec<Kept>,
    pub(super) parameters: BTreeMap<String, f64>,
    pub(super) warnings: Vec<String>,
}

impl<'a> Sink<'a> {
    /// `rows` says how many values of a column to make room for.
    pub(super) fn new(wanted: &'a [&'a str], rows: impl Fn(&str) -> usize) -> Self {
        let room = |name: &&str| Kept { values: Vec::with_capacity(rows(name)), ..Kept::default() };
        Self {
            wanted,
            groups: Vec::new(),
            listed: 0,
            kept: wanted.iter().map(room).collect(),
            parameters: BTreeMap::new(),
            warnings: Vec::new(),
        }
    }

    /// Declares the columns `message.field`, and returns the number of their group.
    pub(super) fn declare(
        &mut self,
        message: &str,
        instance: u8,
        fields: impl IntoIterator<Item: AsRef<str>>,
    ) -> usize {
        let instance = if instance == 0 { String::new() } else { format!("[{instance}]") };
        let name =
            |field: &str| format!("{message}{instance}.{field}").replace(char::is_control, "?");
        let fields = fields.into_iter().take(MOST_COLUMNS - self.listed);
        let names: Vec<_> = fields.map(|field| name(field.as_ref())).collect();
        let tap = |(slot, wanted)| Some((names.iter().position(|name| name == wanted)?, slot));
        let taps: Vec<_> = self.wanted.iter().enumerate().filter_map(tap).collect();
        for &(_, slot) in &taps {
            let kept = &mut self.kept[slot];
            if let Some(earlier) = kept.group.replace(self.groups.len()) {
                kept.own_time.get_or_insert_with(|| self.groups[earlier].time.clone());
            }
        }
        self.listed += names.len();
        self.groups.push(Group { names, rows: 0, taps, time: Vec::new() });
        self.groups.len() - 1
    }

    pub(super) fn wants(&self, group: usize) -> bool {
        !self.groups[group].taps.is_empty()
    }

    /// Takes in one row of a group. `value` gives a field by its place.
    pub(super) fn row(&mut self, group: usize, time: f64, value: impl Fn(usize) -> f64) {
        let group = &mut self.groups[group];
        group.rows += 1;
        if !group.taps.is_empty() {
            group.time.push(time);
        }
        for &(field, slot) in &group.taps {
            let kept = &mut self.kept[slot];
            kept.values.push(value(field));
            if let Some(own) = &mut kept.own_time {
                own.push(time);
            }
        }
    }

    /// Adds `seconds` to every time so far.
    pub(super) fn shift(&mut self, seconds: f64) {
        let own = self.kept.iter_mut().filter_map(|kept| kept.own_time.as_mut());
        let shared = self.groups.iter_mut().map(|group| &mut group.time);
        own.chain(shared).flatten().for_each(|time| *time += seconds);
    }

    /// The wanted columns, in order.
    pub(super) fn series(self) -> Vec<Series> {
        let shared: Vec<_> = self.groups.into_iter().map(|group| Arc::new(group.time)).collect();
        let series = |Kept { values, group, own_time }| {
            let time = own_time.map(Arc::new).or(group.map(|group| shared[group].clone()));
            Series { time: time.unwrap_or_default(), values }
        };
        self.kept.into_iter().map(series).collect()
    }

    pub(super) fn parameter(&mut self, name: String, value: f64) {
        if self.parameters.len() < MOST_COLUMNS {
            self.parameters.entry(name).or_insert(value);
        }
    }

    pub(super) fn columns(&self) -> Vec<Column> {
        let (mut columns, mut places) = (Vec::new(), HashMap::new());
        for Group { names, rows, .. } in self.groups.iter().filter(|group| group.rows > 0) {
            for name in names {
                let place = *places.entry(name).or_insert(columns.len());
                if place == columns.len() {
                    columns.push(Column { name: name.clone(), unit: None, rows: None });
                }
                *columns[place].rows.get_or_insert(0) += rows;
            }
        }
        columns
    }
}
