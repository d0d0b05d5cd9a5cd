//! What was taken from a source, what was left out, and what had to be assumed.

use super::{Stream, commands::Guess};
use crate::{
    CommandUnit, Layout,
    bind::Recipe,
    mapping::option,
    signal::Signal::{self, *},
};

/// Where a signal came from.
#[derive(Debug, Clone, PartialEq)]
pub struct Taken {
    /// Its name, as `--map` has it.
    pub signal: &'static str,
    /// The column, or those whose mean it is, each after a minus if it is reversed.
    pub column: String,
    /// The unit that they were read in.
    pub unit: &'static str,
    /// Readings per second.
    pub rate: f64,
}

/// A signal that the samples lack, or a column that was passed over.
#[derive(Debug, Clone, PartialEq)]
pub struct LeftOut {
    /// The signal's name.
    pub signal: &'static str,
    /// Why.
    pub reason: String,
}

/// How a source has been read so far.
#[derive(Debug, Clone, Default, PartialEq)]
pub struct Account {
    /// The signals in the samples.
    pub taken: Vec<Taken>,
    /// Those that are not.
    pub left_out: Vec<LeftOut>,
    /// The unit of the roll, pitch and yaw commands, or of the surfaces where there is no command.
    pub units: [Option<CommandUnit>; 3],
    /// Which surfaces serve two axes.
    pub layout: Layout,
    /// What had to be assumed or mended, each with the name of its signal, or `time` if it is of all.
    pub warnings: Vec<(&'static str, String)>,
    /// Why this is no flight of a fixed wing, if that is known.
    pub refusal: Option<String>,
}

/// Their absence is worth a word. Any one of a list will do.
const WANTED: [&[Signal]; 15] = [
    &[P],
    &[Q],
    &[R],
    &[Aileron, AileronPosition],
    &[Elevator, ElevatorPosition],
    &[Rudder, RudderPosition],
    &[Ay],
    &[Az],
    &[Alpha],
    &[Beta],
    &[Airspeed],
    &[GroundSpeed, North],
    &[Roll, Qw],
    &[Height],
    &[Throttle],
];

/// What the parts of a quaternion, the spare IMUs and the autopilot's codes are called together.
fn group(signal: Signal) -> &'static str {
    match signal {
        _ if (P2..=R2).contains(&signal) || (Ax2..=Az2).contains(&signal) => "imu2",
        _ if (P3..=R3).contains(&signal) || (Ax3..=Az3).contains(&signal) => "imu3",
        _ if (Qw..=Qz).contains(&signal) => "attitude",
        _ if (QwDemand..=QzDemand).contains(&signal) => "attitude_demand",
        _ if (GyroOk..=VelocityOk).contains(&signal) => "health",
        _ if (Armed..=LandedState).contains(&signal) => "flying",
        _ if (Autopilot..=NavState).contains(&signal) => "mode",
        _ if signal >= MavType => "airframe",
        _ => signal.name(),
    }
}

/// Makes one entry of each such group, which names its messages.
fn gather(all: Vec<Taken>) -> Vec<Taken> {
    let mut gathered: Vec<Taken> = Vec::new();
    for one in all {
        let signal = Signal::named(one.signal).map_or(one.signal, group);
        if Signal::named(one.signal).is_some_and(Signal::is_mappable) {
            gathered.push(one);
            continue;
        }
        let first = one.column.trim_start_matches('-').split(',').next().unwrap_or_default();
        let message = first.rsplit_once('.').or(first.split_once('[')).map_or(first, |own| own.0);
        match gathered.iter_mut().find(|other| other.signal == signal) {
            Some(other) if other.column.split(", ").any(|name| name == message) => {}
            Some(other) => other.column += &format!(", {message}"),
            None => gathered.push(Taken { signal, column: message.into(), unit: "", ..one }),
        }
    }
    gathered
}

impl Stream {
    /// How the source has been read so far.
    pub fn account(&self) -> Account {
        let (binding, mut account) = (&self.binding, Account::default());
        let mut warnings: Vec<_> = binding.doubts.iter().map(|text| (Time, text.clone())).collect();
        for (signal, recipes) in &self.recipes {
            let uses = |recipe: &&Recipe| self.counts[recipe.lead()].used;
            let Some(recipe) = recipes.iter().max_by_key(uses).filter(|one| uses(one) > 0) else {
                continue;
            };
            let (slot, count) = (&binding.slots[recipe.lead()], &self.counts[recipe.lead()]);
            let (name, unit) = (signal.name(), slot.unit.map_or("", |unit| unit.name()));
            let column = self.spell(recipe);
            if count.impossible > 0 && signal.is_mappable() && !(Aileron..=Rudder).contains(signal)
            {
                let count = count.impossible;
                let text = format!(
                    "{count} values of {column} are impossible in {unit}, and were left out"
                );
                warnings.push((*signal, text));
            }
            let rate = 1.0 / self.tracks[recipe.lead()].period();
            account.taken.push(Taken { signal: name, column, unit, rate });
        }
        let is_taken =
            |signal: &Signal| account.taken.iter().any(|one| one.signal == signal.name());
        let mut left_out = binding.passed_over.clone();
        for signals in WANTED.into_iter().filter(|signals| !signals.iter().any(is_taken)) {
            let reason = match self.recipes.iter().find(|own| own.0 == signals[0]) {
                _ if left_out.iter().any(|one| one.0 == signals[0]) => continue,
                Some((_, recipes)) => format!("{} has no usable values", self.spell(&recipes[0])),
                None if binding.mapped.contains(&signals[0]) => "--map leaves it out".into(),
                None => "no column has a name that is known for it".into(),
            };
            left_out.push((signals[0], reason));
        }
        for (axis, command) in self.commands.axes.iter().enumerate() {
            let signal = AxisCommand.on(axis);
            let Some(command) = command.as_ref().filter(|_| is_taken(&signal)) else { continue };
            let how = match command.guess {
                Some(Guess::UsualOrder) => "as in the usual order",
                Some(Guess::Motion) => "as the aircraft's motion suggests",
                None => continue,
            };
            let (name, columns) = (signal.name(), self.spell(&command.recipe));
            let text = format!(
                "no parameter says which output is the {name}, so {columns} is assumed, {how}; to \
                 settle it, use {}, or another column",
                option(signal, &format!("{columns}:us"))
            );
            warnings.push((signal, text));
        }
        for (count, what) in [
            (self.disordered, "had a time that repeats or goes back; they were put in order"),
            (self.strays, "had a time far from the rest, and were left out"),
        ] {
            warnings.extend((count > 0).then(|| (Time, format!("{count} samples {what}"))));
        }
        let idle = binding.feeds.iter().filter(|feed| feed.slots.is_empty());
        if let Some(first) = idle.clone().next() {
            let others = Some(idle.count() - 1).filter(|&count| count > 0);
            let others = others.map(|count| format!(", nor have {count} other files"));
            let text =
                format!("{}: has none of the signals{}", first.path, others.unwrap_or_default());
            warnings.push((Time, text));
        }
        account.taken = gather(account.taken);
        let entry = |(signal, reason): (Signal, _)| LeftOut { signal: signal.name(), reason };
        Account {
            left_out: left_out.into_iter().map(entry).collect(),
            units: self.units(),
            layout: self.commands.layout,
            warnings: warnings.into_iter().map(|(signal, text)| (signal.name(), text)).collect(),
            refusal: self.checker.refusal().map(String::from),
            ..account
        }
    }

    /// As `--map` would take it.
    fn spell(&self, recipe: &Recipe) -> String {
        let term = |&(slot, weight): &(usize, f64)| {
            format!("{}{}", if weight < 0.0 { "-" } else { "" }, self.binding.slots[slot].name)
        };
        recipe.terms.iter().map(term).collect::<Vec<_>>().join(",")
    }
}
