//! Timed changes of the aircraft and of the air that it flies in.

use std::collections::BTreeMap;

use super::{FaultKind, PlantParameters, fault::Linkage};
use crate::{
    Invalid,
    math::Matrix,
    model::{Aircraft, Vehicle},
    parameter::{Each, Gain, NonNegative, index_of},
    parameters,
};

parameters! {
    /// A change in flight.
    pub struct Change {
        /// When it happens, s.
        time: NonNegative = NonNegative::of(8.0),
        /// How long it takes, s. Values move in a straight line.
        ramp: NonNegative = NonNegative::of(0.0),
        /// The loop gain of each input from then on; 1 is healthy.
        gain: Option<Each<Gain>>,
        /// Inputs whose surface sticks where it is, for good.
        stuck: Vec<String>,
        /// The surface that fails, in the way that `kind` says, or a pair such as `ailerons`.
        surface: Option<String>,
        /// How it fails.
        kind: Option<FaultKind>,
        /// For `loss`, the share that is left (unset, 0.5). For `stuck`, the angle in rad (unset,
        /// where it is). For `hard-over`, its sign chooses the stop (unset, the positive one).
        size: Option<f64>,
        /// A new entry of A, by its row and column: `a.q.alpha` is M_alpha.
        a: BTreeMap<String, BTreeMap<String, f64>>,
        /// A new entry of B, by its row and column: `b.q.elevator` is M_delta.
        b: BTreeMap<String, BTreeMap<String, f64>>,
        /// The position that each surface needs for trim while it is healthy, rad.
        trim: Option<Each<f64>>,
        /// The airspeed, m/s. It needs `aircraft.airspeed`.
        airspeed: Option<NonNegative>,
        /// The turbulence's RMS gust speed, m/s.
        turbulence: Option<NonNegative>,
        /// For an outside simulator: a new value of one of its settings.
        settings: BTreeMap<String, f64>,
    }
}

impl Change {
    /// Whether it changes nothing.
    pub fn is_empty(&self) -> bool {
        *self == Self { time: self.time, ramp: self.ramp, ..Self::default() }
    }

    /// Sets the derivatives of `aircraft` that it names.
    pub(crate) fn apply_to(&self, aircraft: &mut Aircraft) -> Result<(), Invalid> {
        let mut condition = Condition::nominal(aircraft, 0.0);
        for (quantity, value) in self.values(aircraft, "fault")? {
            *condition.get(quantity) = value;
        }
        let (n, m) = aircraft.size();
        (aircraft.a, aircraft.b) =
            (condition.model.columns(0, n).into(), condition.model.columns(n, m).into());
        Ok(())
    }

    fn values(&self, aircraft: &Aircraft, key: &str) -> Result<Vec<(Quantity, f64)>, Invalid> {
        let (states, inputs) = (aircraft.states(), aircraft.inputs());
        let mut values = Vec::new();
        for (letter, rows, columns, offset) in
            [("a", &self.a, states, 0), ("b", &self.b, inputs, states.len())]
        {
            for (row, entries) in rows {
                for (column, &value) in entries {
                    let key = format!("{key}.{letter}.{row}.{column}");
                    let place =
                        (index_of(&key, row, states)?, offset + index_of(&key, column, columns)?);
                    values.push((Quantity::Entry(place), value));
                }
            }
        }
        if let Some(gain) = &self.gain {
            values.extend((0..).map(Quantity::Gain).zip(gain.per(inputs, &format!("{key}.gain"))?));
        }
        if let Some(trim) = &self.trim {
            values.extend((0..).map(Quantity::Trim).zip(trim.per(inputs, &format!("{key}.trim"))?));
        }
        for name in &self.stuck {
            values.push((Quantity::Stuck(index_of(&format!("{key}.stuck"), name, inputs)?), 1.0));
        }
        let failing = self.linkage(inputs, key)?.into_iter();
        for (j, linkage) in failing.flat_map(|(inputs, linkage)| inputs.map(move |j| (j, linkage)))
        {
            values.push(match linkage {
                Linkage::Scaled(gain) => (Quantity::Gain(j), gain),
                Linkage::Jammed => (Quantity::Stuck(j), 1.0),
                Linkage::Parted => (Quantity::Floating(j), 1.0),
                Linkage::Driven(_) => (Quantity::Driven(j), 1.0),
            });
            if let Linkage::Driven(angle) = linkage {
                values.push((Quantity::Angle(j), angle));
            }
        }
        if let Some(airspeed) = self.airspeed {
            let reference = aircraft.needed_airspeed(&format!("{key}.airspeed"))?;
            values.push((Quantity::Speed, airspeed.get() / reference));
        }
        values.extend(self.turbulence.map(|intensity| (Quantity::Turbulence, intensity.get())));
        Ok(values)
    }
}

#[derive(Debug, Clone, Copy)]
enum Quantity {
    Entry((usize, usize)),
    Gain(usize),
    Trim(usize),
    Stuck(usize),
    Floating(usize),
    Driven(usize),
    Angle(usize),
    Speed,
    Turbulence,
    Setting(usize),
}

/// Everything that can change, at one moment.
#[derive(Debug, Clone)]
pub(super) struct Condition {
    /// [A B] at the model's airspeed.
    pub(super) model: Matrix,
    pub(super) gain: Vec<f64>,
    pub(super) trim: Vec<f64>,
    /// Above 0 for a surface that is stuck.
    pub(super) stuck: Vec<f64>,
    /// And for one that floats.
    pub(super) floating: Vec<f64>,
    /// And for one whose servo runs to an angle of its own, with that angle.
    pub(super) driven: Vec<f64>,
    pub(super) angle: Vec<f64>,
    /// The airspeed, as a multiple of the model's.
    pub(super) speed: f64,
    pub(super) turbulence: f64,
    /// An outside simulator's own numbers, by name.
    pub(super) settings: Vec<(String, f64)>,
}

impl Condition {
    fn nominal(aircraft: &Aircraft, turbulence: f64) -> Self {
        let zeros = vec![0.0; aircraft.inputs().len()];
        let gain = vec![1.0; zeros.len()];
        Self {
            model: aircraft.joint(),
            gain,
            trim: zeros.clone(),
            floating: zeros.clone(),
            driven: zeros.clone(),
            angle: zeros.clone(),
            stuck: zeros,
            speed: 1.0,
            turbulence,
            settings: Vec::new(),
        }
    }

    /// The share of its position that surface `j` brings to bear.
    pub(super) fn power(&self, j: usize) -> f64 {
        if self.floating[j] > 0.0 { 0.0 } else { self.gain[j] }
    }

    /// Whether that position still depends on the command.
    pub(super) fn answers(&self, j: usize) -> bool {
        self.stuck[j] <= 0.0 && self.driven[j] <= 0.0
    }

    fn get(&mut self, quantity: Quantity) -> &mut f64 {
        match quantity {
            Quantity::Entry(place) => &mut self.model[place],
            Quantity::Gain(j) => &mut self.gain[j],
            Quantity::Trim(j) => &mut self.trim[j],
            Quantity::Stuck(j) => &mut self.stuck[j],
            Quantity::Floating(j) => &mut self.floating[j],
            Quantity::Driven(j) => &mut self.driven[j],
            Quantity::Angle(j) => &mut self.angle[j],
            Quantity::Speed => &mut self.speed,
            Quantity::Turbulence => &mut self.turbulence,
            Quantity::Setting(i) => &mut self.settings[i].1,
        }
    }
}

#[derive(Debug, Clone)]
struct Event {
    sample: u64,
    /// Its length in samples, and how much of it has happened.
    length: f64,
    share: f64,
    values: Vec<(Quantity, f64)>,
}

#[derive(Debug, Clone)]
pub(super) struct Schedule {
    /// In order of time.
    events: Vec<Event>,
    /// Whether it has yet to be applied at all.
    is_new: bool,
    nominal: Condition,
    pub(super) now: Condition,
}

impl Schedule {
    pub(super) fn new(vehicle: &Vehicle, given: &PlantParameters) -> Result<Self, Invalid> {
        let mut nominal = Condition::nominal(&vehicle.aircraft, given.turbulence.intensity.get());
        nominal.settings = given.simulator.settings.clone().into_iter().collect();
        let mut event = |key: &str, change: &Change| {
            let mut values = change.values(&vehicle.aircraft, key)?;
            change.check_travel(vehicle, key)?;
            for (name, &value) in &change.settings {
                let known = nominal.settings.iter().position(|(known, _)| known == name);
                values.push((Quantity::Setting(known.unwrap_or(nominal.settings.len())), value));
                // One that the scenario does not start at any value starts at zero.
                nominal.settings.extend(known.is_none().then(|| (name.clone(), 0.0)));
            }
            let (sample, length) =
                (vehicle.sample_at(change.time.get()), change.ramp.get() / vehicle.dt);
            Ok(Event { sample, length, share: 0.0, values })
        };
        let mut events = vec![event("fault", &given.fault)?];
        for (name, change) in &given.changes {
            events.push(event(&format!("changes.{name}"), change)?);
        }
        events.sort_by_key(|event| event.sample);
        Ok(Self { events, is_new: true, now: nominal.clone(), nominal })
    }

    /// Whether the air is ever rough.
    pub(super) fn has_turbulence(&self) -> bool {
        let mut values = self.events.iter().flat_map(|event| &event.values);
        self.nominal.turbulence > 0.0
            || values
                .any(|&(quantity, value)| matches!(quantity, Quantity::Turbulence) && value > 0.0)
    }

    /// Makes the next call report the dynamics as new.
    pub(super) fn rewind(&mut self) {
        self.is_new = true;
    }

    /// Brings [`Self::now`] up to `sample`, and returns whether the dynamics are new.
    pub(super) fn apply(&mut self, sample: u64) -> bool {
        let mut dynamics_moved = std::mem::take(&mut self.is_new);
        let mut moved = dynamics_moved;
        for event in &mut self.events {
            let share = match sample.checked_sub(event.sample) {
                None => 0.0,
                Some(_) if event.length == 0.0 => 1.0,
                Some(since) => (since as f64 / event.length).min(1.0),
            };
            if share != std::mem::replace(&mut event.share, share) {
                let is_dynamic = |value: &(Quantity, f64)| {
                    matches!(value.0, Quantity::Entry(_) | Quantity::Speed)
                };
                moved = true;
                dynamics_moved |= event.values.iter().any(is_dynamic);
            }
        }
        if moved {
            for &(quantity, _) in self.events.iter().flat_map(|event| &event.values) {
                *self.now.get(quantity) = *self.nominal.get(quantity);
            }
            for event in &self.events {
                for &(quantity, new) in &event.values {
                    let value = self.now.get(quantity);
                    *value = (1.0 - event.share) * *value + event.share * new;
                }
            }
        }
        dynamics_moved
    }
}
