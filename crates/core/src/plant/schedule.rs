//! Timed changes of the loop gains and of the entries of A and B.

use std::collections::BTreeMap;

use crate::{
    Invalid,
    math::Matrix,
    model::{Aircraft, Vehicle},
    parameter::{Each, Gain, NonNegative, index_of},
    parameters,
};

parameters! {
    /// A change to the aircraft in flight.
    pub struct Change {
        /// When it happens, s.
        time: NonNegative = NonNegative::of(8.0),
        /// The loop gain of each input from then on; 1 is healthy.
        gain: Option<Each<Gain>>,
        /// A new entry of A, by its row and column: `a.q.alpha` is M_alpha.
        a: BTreeMap<String, BTreeMap<String, f64>>,
        /// A new entry of B, by its row and column: `b.q.elevator` is M_delta.
        b: BTreeMap<String, BTreeMap<String, f64>>,
    }
}

impl Change {
    /// Whether it changes nothing.
    pub fn is_empty(&self) -> bool {
        self.gain.is_none() && self.a.is_empty() && self.b.is_empty()
    }

    /// Sets the derivatives of `aircraft` that it names.
    pub(crate) fn apply_to(&self, aircraft: &mut Aircraft) -> Result<(), Invalid> {
        for ((row, column), value) in self.entries(aircraft, "fault")? {
            match column.checked_sub(aircraft.a.ncols()) {
                None => aircraft.a[(row, column)] = value,
                Some(input) => aircraft.b[(row, input)] = value,
            }
        }
        Ok(())
    }

    /// The new entries of [A B], each with its row and column.
    fn entries(&self, aircraft: &Aircraft, key: &str) -> Result<Vec<Entry>, Invalid> {
        let (states, inputs) = (aircraft.states(), aircraft.inputs());
        let mut entries = Vec::new();
        for (letter, rows, columns, offset) in
            [("a", &self.a, states, 0), ("b", &self.b, inputs, states.len())]
        {
            for (row, values) in rows {
                for (column, &value) in values {
                    let key = format!("{key}.{letter}.{row}.{column}");
                    let row = index_of(&key, row, states)?;
                    entries.push(((row, offset + index_of(&key, column, columns)?), value));
                }
            }
        }
        Ok(entries)
    }
}

type Entry = ((usize, usize), f64);

#[derive(Debug, Clone)]
struct Event {
    sample: u64,
    gain: Option<Vec<f64>>,
    entries: Vec<Entry>,
}

#[derive(Debug, Clone)]
pub(super) struct Schedule {
    /// In order of time.
    events: Vec<Event>,
    /// How many have happened, or `None` before the first call.
    done: Option<usize>,
    /// [A B] as it now is.
    model: Matrix,
}

impl Schedule {
    pub(super) fn new(
        vehicle: &Vehicle,
        fault: &Change,
        changes: &BTreeMap<String, Change>,
    ) -> Result<Self, Invalid> {
        let aircraft = &vehicle.aircraft;
        let event = |key: &str, change: &Change| {
            let gain =
                change.gain.as_ref().map(|g| g.per(aircraft.inputs(), &format!("{key}.gain")));
            Ok(Event {
                sample: vehicle.sample_at(change.time.get()),
                gain: gain.transpose()?,
                entries: change.entries(aircraft, key)?,
            })
        };
        let mut events = vec![event("fault", fault)?];
        for (name, change) in changes {
            events.push(event(&format!("changes.{name}"), change)?);
        }
        events.sort_by_key(|event| event.sample);
        Ok(Self { events, done: None, model: aircraft.joint() })
    }

    /// Makes the next call go through every event again.
    pub(super) fn rewind(&mut self) {
        self.done = None;
    }

    /// Brings `gain` up to `sample`, and returns [A B] if it is new.
    pub(super) fn apply(&mut self, sample: u64, gain: &mut [f64]) -> Option<&Matrix> {
        let mut changed = self.done.is_none();
        if changed {
            gain.fill(1.0);
        }
        let done = self.done.get_or_insert(0);
        while let Some(event) = self.events.get(*done).filter(|event| event.sample <= sample) {
            if let Some(new) = &event.gain {
                gain.copy_from_slice(new);
            }
            for &(place, value) in &event.entries {
                self.model[place] = value;
                changed = true;
            }
            *done += 1;
        }
        changed.then_some(&self.model)
    }
}
