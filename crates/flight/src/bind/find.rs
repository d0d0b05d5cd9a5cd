//! Finds each signal: where `--map` says, or else by its usual name, or else by its title.

use std::collections::BTreeMap;

use super::{
    BindError, Binding, Feed, Form, Recipe, Slot, Source,
    catalog::{Catalog, Entry},
};
use crate::{
    Mapping,
    mapping::option,
    mixing::Output,
    names::{self, Family, MODE_COLUMNS, MODES, PULSES, Usual, signed},
    signal::{Sampling, Signal},
    unit::{Quantity, Unit},
};

/// A sensor's usual message gives way to one that is this many times as frequent, as it is where
/// the logger was set up for tuning.
const MUCH_FASTER: u64 = 5;

struct Finder<'a> {
    catalog: &'a Catalog<'a>,
    usual: Vec<Usual>,
    binding: Binding,
}

pub(super) fn bind(
    sources: &[Source],
    mappings: &[Mapping],
    axis: Option<usize>,
) -> Result<Binding, BindError> {
    let (catalog, mut usual) = (&Catalog::new(sources), names::usual());
    let family = catalog.family(&usual);
    usual.retain(|usual| [family, Family::Ros].contains(&usual.family));
    let parameters = sources.iter().rev().flat_map(|source| source.parameters.clone());
    let has = |name| catalog.ending_in(name).next().is_some();
    let feed = |source: &Source| Feed { path: source.path.clone(), ..Feed::default() };
    let binding = Binding {
        family,
        feeds: sources.iter().map(feed).collect(),
        slots: Vec::new(),
        recipes: BTreeMap::new(),
        outputs: BTreeMap::new(),
        surfaces: BTreeMap::new(),
        modes: Vec::new(),
        mapped: Vec::new(),
        parameters: parameters.collect(),
        has_only_rotors: family == Family::Inav && has("motor[2]") && !has("servo[1]"),
        passed_over: Vec::new(),
        doubts: Vec::new(),
        span: (f64::NAN, f64::NAN),
        gyro_period: f64::NAN,
    };
    let mut finder = Finder { catalog, usual, binding };
    finder.follow(mappings, axis)?;
    for signal in Signal::all().filter(|&signal| signal != Signal::Time) {
        // A recording of one axis has the rate of that axis alone.
        let [p, q, _] = Signal::P.triple().map(|rate| finder.binding.recipes.contains_key(&rate));
        finder.find(signal, signal.on(axis.unwrap_or(usize::from(q || !p))))?;
    }
    finder.find_outputs()?;
    finder.find_modes()?;
    finder.find_clocks()?;
    finder.share_among_sequels();
    finder.finish(axis)
}

impl<'a> Finder<'a> {
    /// The slot of `entry`. Its unit is the first that is `given`, in its title, or `usual`.
    fn slot(
        &mut self,
        entry: &Entry,
        signal: Signal,
        given: Option<Unit>,
        usual: Option<Unit>,
    ) -> Result<usize, BindError> {
        let (file, name) = (entry.file, &entry.column.name);
        let path = &self.catalog.sources[file].path;
        if let Some(problem) = self.twin(entry) {
            return Err(BindError::Wrong(format!("{path}: {problem}")));
        }
        let slots = &mut self.binding.slots;
        if let Some(slot) = slots.iter().position(|slot| slot.file == file && slot.name == *name) {
            return Ok(slot);
        }
        let stated = || stated(entry, signal).map_err(|e| BindError::Wrong(format!("{path}: {e}")));
        let unit = if given.is_some() { given } else { stated()?.or(usual) };
        slots.push(Slot { file, name: name.clone(), signal, unit, rows: entry.column.rows });
        self.binding.feeds[file].slots.push(slots.len() - 1);
        Ok(slots.len() - 1)
    }

    /// What is wrong with `entry`, if another column has its name.
    fn twin(&self, entry: &Entry) -> Option<String> {
        let (name, columns) = (&entry.column.name, &self.catalog.sources[entry.file].columns);
        let count = columns.iter().filter(|other| other.name == *name).count();
        (count > 1).then(|| format!("has two columns called {name:?}; rename one"))
    }

    fn follow(&mut self, mappings: &[Mapping], axis: Option<usize>) -> Result<(), BindError> {
        let mut absent = Vec::new();
        for (place, mapping) in mappings.iter().enumerate() {
            let (name, signal) = (mapping.signal.name(), mapping.signal.on(axis.unwrap_or(0)));
            if axis.is_none() && signal != mapping.signal {
                let [a, b, c] = signal.triple().map(Signal::name);
                let problem = format!("{mapping}: which {name}? Write {a}, {b} or {c}");
                return Err(BindError::Wrong(problem));
            }
            self.binding.mapped.push(signal);
            if !mapping.leaves_out() && !self.place(mapping, signal)? {
                absent.push(place);
            }
        }
        if absent.is_empty() { Ok(()) } else { Err(BindError::Absent(absent)) }
    }

    /// Returns whether the columns of `mapping` are there.
    fn place(&mut self, mapping: &Mapping, signal: Signal) -> Result<bool, BindError> {
        let (catalog, whole) = (self.catalog, &*mapping.columns);
        let is_one = !catalog.named(signed(whole).0).is_empty();
        let mut terms = Vec::new();
        for (name, sign) in whole.split(|c| c == ',' && !is_one).map(|name| signed(name.trim())) {
            let found = catalog.named(name);
            let Some(first) = found.first() else { return Ok(false) };
            if let Some(other) = found.iter().find(|other| other.column.name != first.column.name) {
                let (first, other) = (&first.column.name, &other.column.name);
                let problem =
                    format!("{name:?} could be {first} or {other}; give --map more of it");
                return Err(BindError::Wrong(problem));
            }
            // Each table has a time of its own.
            for entry in found.iter().take(if signal == Signal::Time { usize::MAX } else { 1 }) {
                let (usual_sign, usual) =
                    entry.as_usual(signal, &self.usual).unwrap_or((1.0, None));
                let slot =
                    self.slot(entry, signal, mapping.unit, usual.or(suffix(entry, signal)))?;
                terms.push((slot, if sign < 0.0 { sign } else { usual_sign }));
                if signal == Signal::Time {
                    self.binding.feeds[entry.file].clock = Some(slot);
                }
            }
        }
        if signal != Signal::Time {
            self.binding.recipes.entry(signal).or_default().extend(Recipe::mean(terms));
        }
        Ok(true)
    }

    /// Looks for `signal` under the names of `called`.
    fn find(&mut self, called: Signal, signal: Signal) -> Result<(), BindError> {
        if self.binding.mapped.contains(&signal) || self.binding.recipes.contains_key(&signal) {
            return Ok(());
        }
        let catalog = self.catalog;
        let lines = self.usual.iter().filter(|usual| usual.signal == called);
        let mut found: Vec<_> =
            lines.filter_map(|usual| Some((catalog.usual(usual)?, usual.unit))).collect();
        if matches!(signal.sampling(), Sampling::Gyro | Sampling::Motion) && !self.is_telemetry() {
            let most = found.iter().filter_map(|one| one.0[0].0.column.rows).max().unwrap_or(0);
            found.retain(|one| one.0[0].0.column.rows.is_none_or(|rows| MUCH_FASTER * rows > most));
        }
        if found.is_empty() {
            let titled = self.titled(called, signal).into_iter();
            found.extend(titled.map(|(entry, unit)| (vec![(entry, 1.0)], unit)));
        }
        found.retain(|(columns, _)| {
            let twin = self.twin(columns[0].0).map(|problem| format!("the table {problem}"));
            let problem = twin.or(stated(columns[0].0, signal).err());
            self.binding.passed_over.extend(problem.clone().map(|problem| (signal, problem)));
            problem.is_none()
        });
        found.truncate(if self.is_telemetry() { usize::MAX } else { 1 });
        for (columns, unit) in found {
            let term = |(entry, sign)| Ok((self.slot(entry, signal, None, unit)?, sign));
            let terms = columns.into_iter().map(term).collect::<Result<_, _>>()?;
            self.binding.recipes.entry(signal).or_default().extend(Recipe::mean(terms));
        }
        Ok(())
    }

    fn is_telemetry(&self) -> bool {
        self.catalog.sources.iter().all(|source| source.form == Form::Telemetry)
    }

    /// Beside an autopilot's topics, `roll` may be a stick or a demand, and `r` anything. So only
    /// what no topic of theirs is called by chance is taken from a title there.
    fn titled(&mut self, called: Signal, signal: Signal) -> Vec<(&'a Entry<'a>, Option<Unit>)> {
        let is_distinct = signal.quantity() == Quantity::Input
            || [Signal::Alpha, Signal::Beta, Signal::Airspeed].contains(&signal);
        let mut found = self.catalog.titled(called);
        found.retain(|&(entry, title, _)| {
            let is_taken = |slot: &Slot| slot.file == entry.file && slot.name == entry.column.name;
            let is_trusted = self.binding.family == Family::Plain
                || is_distinct && title.len() > 2 && called == signal;
            is_trusted && !self.binding.slots.iter().any(is_taken)
        });
        let mut fitting = found.iter().filter(|one| stated(one.0, signal).is_ok());
        if let Some(first) = fitting.next().map(|one| &one.0.column.name)
            && let Some(other) = fitting.map(|one| &one.0.column.name).find(|name| *name != first)
        {
            let name = signal.name();
            let doubt = format!(
                "{first} and {other} could each be {name}, and {first} is taken; for the other, use {}",
                option(signal, other)
            );
            self.binding.doubts.push(doubt);
        }
        found.into_iter().map(|(entry, _, unit)| (entry, unit)).collect()
    }

    fn find_outputs(&mut self) -> Result<(), BindError> {
        let (catalog, family) = (self.catalog, self.binding.family);
        let [pulse, share] = ["us", "full"].map(|name| Quantity::Input.unit(name));
        for pulses in PULSES.iter().filter(|pulses| pulses.family == family) {
            for i in 0..32 {
                let name = pulses.pattern.replace('#', &(pulses.first + i).to_string());
                let Some(entry) = catalog.ending_in(&name).next() else { continue };
                let slot = self.slot(entry, Signal::AxisCommand, pulse, None)?;
                let output = Output { bank: pulses.bank, number: i + 1 };
                self.binding.outputs.entry(output).or_insert(slot);
            }
        }
        for i in 0..8 {
            if let Some(entry) = catalog.ending_in(&format!("actuator_servos.control[{i}]")).next()
            {
                let slot = self.slot(entry, Signal::AxisCommand, share, None)?;
                self.binding.surfaces.insert(i, slot);
            }
        }
        Ok(())
    }

    fn find_modes(&mut self) -> Result<(), BindError> {
        for (mode, start) in
            MODES.split(' ').flat_map(|mode| MODE_COLUMNS.map(|start| (mode, start)))
        {
            if let Some(entry) = self.catalog.ending_in(&format!("{start}.{mode}")).next() {
                let slot = self.slot(entry, Signal::Mode, Quantity::Code.unit("-"), None)?;
                self.binding.modes.push((slot, mode));
            }
        }
        Ok(())
    }

    fn find_clocks(&mut self) -> Result<(), BindError> {
        let titled = self.catalog.titled(Signal::Time);
        for file in 0..self.binding.feeds.len() {
            let Feed { slots, clock, .. } = &self.binding.feeds[file];
            let is_table = self.catalog.sources[file].form == Form::Table;
            let own = titled.iter().filter(|one| one.0.file == file);
            let best = own.min_by_key(|one| stated(one.0, Signal::Time).is_err());
            if is_table
                && !slots.is_empty()
                && clock.is_none()
                && let Some(&(entry, _, unit)) = best
            {
                let usual = match (self.binding.family, &*entry.column.name) {
                    (Family::Px4, "timestamp") | (Family::Inav, "time") => "us",
                    (_, "%time") => "ns",
                    _ => "?",
                };
                let unit = unit.or(Quantity::Time.unit(usual));
                self.binding.feeds[file].clock =
                    Some(self.slot(entry, Signal::Time, None, unit)?);
            }
        }
        Ok(())
    }

    /// A plain table with the titles of an earlier one, and none of the signals, carries on from it.
    fn share_among_sequels(&mut self) {
        let (sources, Binding { family, feeds, .. }) = (self.catalog.sources, &mut self.binding);
        for file in (0..feeds.len()).filter(|_| *family == Family::Plain) {
            let earlier = (0..file).find(|&other| sources[other].columns == sources[file].columns);
            let has_none = feeds[file].slots.iter().all(|&slot| Some(slot) == feeds[file].clock);
            if let Some(earlier) = earlier.filter(|_| has_none) {
                feeds[file] = Feed { path: sources[file].path.clone(), ..feeds[earlier].clone() };
            }
        }
    }

    fn finish(self, axis: Option<usize>) -> Result<Binding, BindError> {
        let binding = self.binding;
        let has = |signal: Signal, axis| binding.recipes.contains_key(&signal.on(axis));
        let has_outputs = !binding.outputs.is_empty() || !binding.surfaces.is_empty();
        let has_input = |&axis: &usize| {
            let may_mix = has_outputs && !binding.mapped.contains(&Signal::AxisCommand.on(axis));
            has(Signal::AxisCommand, axis) || has(Signal::AxisSurface, axis) || may_mix
        };
        let axes: Vec<_> = (0..3).filter(|&one| axis.is_none_or(|axis| axis == one)).collect();
        let turning: Vec<_> = axes.iter().copied().filter(|&a| has(Signal::AxisRate, a)).collect();
        let is_untimed = |(feed, source): (&Feed, &Source)| {
            source.form == Form::Table && !feed.slots.is_empty() && feed.clock.is_none()
        };
        let lacks_input = !if turning.is_empty() { &axes } else { &turning }.iter().any(has_input);
        let missing = [
            ("time", binding.feeds.iter().zip(self.catalog.sources).any(is_untimed)),
            ("rate", turning.is_empty()),
            // A multicopter is read all the same, so that it can be named as one.
            ("command", lacks_input && !binding.has_only_rotors),
        ];
        let missing: Vec<_> = missing.iter().filter(|one| one.1).map(|one| one.0).collect();
        if missing.is_empty() {
            return Ok(binding);
        }
        Err(BindError::Missing(missing, binding.passed_over.into_iter().map(|one| one.1).collect()))
    }
}

/// The unit in a column's title.
fn stated(entry: &Entry, signal: Signal) -> Result<Option<Unit>, String> {
    let (name, quantity) = (&entry.column.name, signal.quantity());
    let unknown = |unit| {
        format!(
            "{name:?} is in {unit:?}; if it is {}, say which of {} that is, with {}",
            signal.name(),
            quantity.choices(),
            option(signal, &format!("{name}:UNIT"))
        )
    };
    let is_unit = |unit: &&str| !["", "-", "raw"].contains(unit) && quantity != Quantity::Code;
    let unit = entry.column.unit.as_deref().filter(is_unit);
    unit.map(|unit| quantity.unit(unit).ok_or_else(|| unknown(unit))).transpose()
}

/// The unit at the end of a column's name, as in `gyro_dps`.
fn suffix(entry: &Entry, signal: Signal) -> Option<Unit> {
    let name = &entry.column.name;
    let ends = name.match_indices(['_', ' ', '-']).map(|(at, _)| &name[at + 1..]);
    ends.filter(|&end| end != "1").find_map(|end| signal.quantity().unit(end))
}
