//! Where a format's reader puts what it finds, until it is taken.

use std::collections::{BTreeMap, HashMap};

use super::{Column, Row};

/// Past this many, further columns are not listed. A large autopilot log has about 5,000.
const MOST_COLUMNS: usize = 100_000;
/// A reader pauses when this many values wait. They then still fit in the processor's cache.
const BATCH: usize = 2048;

/// Columns whose values come together.
struct Group {
    names: Vec<String>,
    rows: u64,
    /// The places of the wanted ones in `names`, and among all that are wanted.
    fields: Vec<usize>,
    columns: Vec<usize>,
}

/// Counts the rows of every column, and queues the values of those that are wanted.
#[derive(Default)]
pub(super) struct Sink {
    wanted: Vec<String>,
    groups: Vec<Group>,
    listed: usize,
    /// The group and the time of each waiting row, and all their values end to end.
    rows: Vec<(usize, f64)>,
    values: Vec<f64>,
    /// How many of each have been taken.
    taken: (usize, usize),
    pub(super) parameters: BTreeMap<String, f64>,
    pub(super) warnings: Vec<String>,
}

/// The name of a field's column.
pub(super) fn column_name(message: &str, instance: u8, field: &str) -> String {
    let instance = if instance == 0 { String::new() } else { format!("[{instance}]") };
    format!("{message}{instance}.{field}").replace(char::is_control, "?")
}

impl Sink {
    pub(super) fn new(wanted: &[impl AsRef<str>]) -> Self {
        Self { wanted: wanted.iter().map(|name| name.as_ref().into()).collect(), ..Self::default() }
    }

    pub(super) fn wanted(&self) -> &[String] {
        &self.wanted
    }

    /// Declares the columns `message.field`, and returns the number of their group.
    pub(super) fn declare(
        &mut self,
        message: &str,
        instance: u8,
        fields: impl IntoIterator<Item: AsRef<str>>,
    ) -> usize {
        let fields = fields.into_iter().take(MOST_COLUMNS.saturating_sub(self.listed));
        self.group(fields.map(|field| column_name(message, instance, field.as_ref())).collect())
    }

    /// The same for columns that have their whole names.
    pub(super) fn group(&mut self, names: Vec<String>) -> usize {
        if names.is_empty() && self.groups.last().is_some_and(|last| last.names.is_empty()) {
            return self.groups.len() - 1;
        }
        let tap = |(column, wanted)| Some((names.iter().position(|name| name == wanted)?, column));
        let (fields, columns) = self.wanted.iter().enumerate().filter_map(tap).unzip();
        self.listed += names.len();
        self.groups.push(Group { names, rows: 0, fields, columns });
        self.groups.len() - 1
    }

    pub(super) fn wants(&self, group: usize) -> bool {
        !self.groups[group].fields.is_empty()
    }

    /// Takes in one row of a group. `value` gives a field by its place.
    #[inline]
    pub(super) fn row(&mut self, group: usize, time: f64, value: impl Fn(usize) -> f64) {
        let Group { rows, fields, .. } = &mut self.groups[group];
        *rows += 1;
        if !fields.is_empty() {
            self.rows.push((group, time));
            self.values.extend(fields.iter().map(|&field| value(field)));
        }
    }

    pub(super) fn is_full(&self) -> bool {
        self.values.len() >= BATCH
    }

    /// Whether no row waits. If so, the room of those that were taken is used again.
    #[inline]
    pub(super) fn is_drained(&mut self) -> bool {
        if self.taken.0 == self.rows.len() {
            self.rows.clear();
            self.values.clear();
            self.taken = (0, 0);
        }
        self.rows.is_empty()
    }

    /// The row that has waited longest.
    #[inline]
    pub(super) fn peek(&self) -> Option<Row<'_>> {
        let &(group, time) = self.rows.get(self.taken.0)?;
        let columns = &self.groups[group].columns;
        Some(Row { group, time, columns, values: &self.values[self.taken.1..][..columns.len()] })
    }

    /// Takes that row.
    #[inline]
    pub(super) fn take(&mut self) -> Option<Row<'_>> {
        let &(group, time) = self.rows.get(self.taken.0)?;
        let (columns, start) = (&self.groups[group].columns, self.taken.1);
        self.taken = (self.taken.0 + 1, start + columns.len());
        Some(Row { group, time, columns, values: &self.values[start..self.taken.1] })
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
