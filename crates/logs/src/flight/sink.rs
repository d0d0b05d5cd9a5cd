//! Where a format's reader puts what it finds.

use std::collections::{BTreeMap, HashMap};

use super::{Column, Series};

/// Past this many, further columns are not listed. A large autopilot log has about 5,000.
const MOST_COLUMNS: usize = 100_000;

/// Columns whose values come together.
struct Group {
    names: Vec<String>,
    rows: u64,
    /// For each that is wanted: its place in `names`, and in the sink's series.
    taps: Vec<(usize, usize)>,
}

/// Counts the rows of every column, and keeps the values of those that are wanted.
pub(super) struct Sink<'a> {
    wanted: &'a [&'a str],
    groups: Vec<Group>,
    listed: usize,
    pub(super) series: Vec<Series>,
    pub(super) parameters: BTreeMap<String, f64>,
    pub(super) warnings: Vec<String>,
}

impl<'a> Sink<'a> {
    pub(super) fn new(wanted: &'a [&'a str]) -> Self {
        Self {
            wanted,
            groups: Vec::new(),
            listed: 0,
            series: vec![Series::default(); wanted.len()],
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
        let taps = self.wanted.iter().enumerate().filter_map(tap).collect();
        self.listed += names.len();
        self.groups.push(Group { names, rows: 0, taps });
        self.groups.len() - 1
    }

    pub(super) fn wants(&self, group: usize) -> bool {
        !self.groups[group].taps.is_empty()
    }

    /// Takes in one row of a group. `value` gives a field by its place.
    pub(super) fn row(&mut self, group: usize, time: f64, value: impl Fn(usize) -> f64) {
        let group = &mut self.groups[group];
        group.rows += 1;
        for &(field, slot) in &group.taps {
            self.series[slot].time.push(time);
            self.series[slot].values.push(value(field));
        }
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
