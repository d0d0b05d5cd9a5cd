//! Decides which columns are which signals, and in which units.

mod catalog;
mod find;
mod survey;
#[cfg(test)]
mod tests;

use std::collections::BTreeMap;

pub use catalog::{Column, Form, Source};
pub use survey::Survey;

use crate::{
    Mapping,
    mixing::{Output, Parameters},
    names::Family,
    signal::Signal,
    unit::Unit,
};

/// Why a flight's columns cannot be used.
#[derive(Debug, Clone, PartialEq, Eq)]
pub enum BindError {
    /// A `--map`, or a title, cannot be followed.
    Wrong(String),
    /// These `--map`s, by their places, name no column of this flight.
    Absent(Vec<usize>),
    /// These are not there: `time`, `rate` or `command`. With them is what was passed over, and why.
    Missing(Vec<&'static str>, Vec<String>),
}

/// A column in use.
#[derive(Debug, Clone)]
pub(crate) struct Slot {
    pub(crate) file: usize,
    pub(crate) name: String,
    /// The first that it serves.
    pub(crate) signal: Signal,
    /// `None` until a survey has settled it.
    pub(crate) unit: Option<Unit>,
    pub(crate) rows: Option<u64>,
}

/// A signal as a weighted sum of slots, in SI units.
#[derive(Debug, Clone, PartialEq)]
pub(crate) struct Recipe {
    /// Never empty.
    pub(crate) terms: Vec<(usize, f64)>,
    pub(crate) offset: f64,
}

impl Recipe {
    /// The mean of slots, each with its sign.
    pub(crate) fn mean(mut terms: Vec<(usize, f64)>) -> Option<Self> {
        let count = terms.len() as f64;
        terms.iter_mut().for_each(|term| term.1 /= count);
        (count > 0.0).then_some(Self { terms, offset: 0.0 })
    }

    /// The slot whose times stand for those of all.
    pub(crate) fn lead(&self) -> usize {
        self.terms[0].0
    }
}

/// What is read of one source.
#[derive(Debug, Clone, Default)]
pub(crate) struct Feed {
    pub(crate) path: String,
    /// The slot of each column to be read.
    pub(crate) slots: Vec<usize>,
    /// That of a table's time.
    pub(crate) clock: Option<usize>,
}

/// Where each signal is in a flight's sources.
#[derive(Debug, Clone)]
pub struct Binding {
    pub(crate) family: Family,
    pub(crate) feeds: Vec<Feed>,
    pub(crate) slots: Vec<Slot>,
    /// Best first. Only telemetry has more than one for a signal.
    pub(crate) recipes: BTreeMap<Signal, Vec<Recipe>>,
    /// The slots of the servos' pulses, and of PX4's surfaces before they become pulses.
    pub(crate) outputs: BTreeMap<Output, usize>,
    pub(crate) surfaces: BTreeMap<u8, usize>,
    /// The slots of the modes that have a column each.
    pub(crate) modes: Vec<(usize, &'static str)>,
    /// The signals that the user has placed, or left out.
    pub(crate) mapped: Vec<Signal>,
    pub(crate) parameters: Parameters,
    /// Whether it has several motors and no servo.
    pub(crate) has_only_rotors: bool,
    pub(crate) passed_over: Vec<(Signal, String)>,
    /// What had to be assumed.
    pub(crate) doubts: Vec<String>,
    span: (f64, f64),
    gyro_period: f64,
}

impl Binding {
    /// Binds the sources of one flight. With an `axis` (0 for roll, 1 for pitch) that one must have
    /// a rate and a command, and is what `--map rate=` means; otherwise any one will do.
    ///
    /// Where a column has no known unit, a [`Survey`] must settle it before it is streamed.
    pub fn new(
        sources: &[Source],
        mappings: &[Mapping],
        axis: Option<usize>,
    ) -> Result<Self, BindError> {
        find::bind(sources, mappings, axis.map(|axis| axis.min(2)))
    }

    /// The columns to read of a source. A row names its values by their places here.
    pub fn columns(&self, file: usize) -> Vec<&str> {
        self.feeds[file].slots.iter().map(|&slot| &*self.slots[slot].name).collect()
    }

    /// A row's time in seconds: that in a table's column, and otherwise `own`.
    pub fn time(&self, file: usize, own: f64, columns: &[usize], values: &[f64]) -> f64 {
        let unit = self.feeds[file].clock.and_then(|clock| self.slots[clock].unit);
        self.raw_time(file, own, columns, values) * unit.map_or(1.0, |unit| unit.scale)
    }

    fn raw_time(&self, file: usize, own: f64, columns: &[usize], values: &[f64]) -> f64 {
        let Feed { slots, clock: Some(clock), .. } = &self.feeds[file] else { return own };
        let cell = columns.iter().zip(values).find(|cell| slots.get(*cell.0) == Some(clock));
        cell.map_or(f64::NAN, |cell| *cell.1)
    }

    /// The gyro's first and last time that a survey saw, in seconds on the source's own clock. It
    /// sees the whole of a table.
    pub fn span(&self) -> (f64, f64) {
        self.span
    }

    /// Seconds between the gyro's readings. NaN until a survey shows it.
    pub fn gyro_period(&self) -> f64 {
        self.gyro_period
    }

    /// Takes what was found as the command of `axis` to be the surface's measured position.
    pub fn take_command_for_position(&mut self, axis: usize) {
        let [command, position] = [Signal::AxisCommand, Signal::AxisSurface].map(|s| s.on(axis));
        if let Some(recipes) = self.recipes.remove(&command) {
            self.recipes.insert(position, recipes);
            self.mapped.push(command);
        }
    }
}
