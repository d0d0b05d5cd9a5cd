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
        /// How long it takes, s. Values move in a straight line.
        ramp: NonNegative = NonNegative::of(0.0),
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
    /// Its length in samples, and how much of it has happened.
    length: f64,
    share: f64,
    gain: Option<Vec<f64>>,
    entries: Vec<Entry>,
}

#[derive(Debug, Clone)]
pub(super) struct Schedule {
    /// In order of time.
    events: Vec<Event>,
    /// Whether it has yet to be applied at all.
    is_new: bool,
    nominal: Matrix,
    /// [A B] as it now is.
    pub(super) model: Matrix,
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
                length: change.ramp.get() / vehicle.dt,
                share: 0.0,
                gain: gain.transpose()?,
                entries: change.entries(aircraft, key)?,
            })
        };
        let mut events = vec![event("fault", fault)?];
        for (name, change) in changes {
            events.push(event(&format!("changes.{name}"), change)?);
        }
        events.sort_by_key(|event| event.sample);
        Ok(Self { events, is_new: true, nominal: aircraft.joint(), model: aircraft.joint() })
    }

    /// Makes the next call go through every event again.
    pub(super) fn rewind(&mut self) {
        self.is_new = true;
    }

    /// Brings `gain` and the model up to `sample`, and returns whether the model is new.
    pub(super) fn apply(&mut self, sample: u64, gain: &mut [f64]) -> bool {
        let mut model_moved = std::mem::take(&mut self.is_new);
        let mut moved = model_moved;
        for event in &mut self.events {
            let share = match sample.checked_sub(event.sample) {
                None => 0.0,
                Some(_) if event.length == 0.0 => 1.0,
                Some(since) => (since as f64 / event.length).min(1.0),
            };
            if share != std::mem::replace(&mut event.share, share) {
                moved = true;
                model_moved |= !event.entries.is_empty();
            }
        }
        if moved {
            gain.fill(1.0);
            self.model.copy_from(&self.nominal);
            for event in &self.events {
                let blend =
                    |old: &mut f64, new: f64| *old = (1.0 - event.share) * *old + event.share * new;
                gain.iter_mut()
                    .zip(event.gain.iter().flatten())
                    .for_each(|(old, &new)| blend(old, new));
                event.entries.iter().for_each(|&(place, new)| blend(&mut self.model[place], new));
            }
        }
        model_moved
    }
}
