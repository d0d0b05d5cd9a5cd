//! Rows in, in the order that they were logged or came; checked samples on an even grid out.
//!
//! A sample is made once the gyro and the commands of its time have come, and never changes. Memory
//! does not grow with the flight.

mod account;
mod clock;
mod commands;
mod grid;
mod status;
#[cfg(test)]
mod tests;
mod track;

use std::collections::VecDeque;

pub use account::{Account, LeftOut, Taken};
use clock::{Clock, Jump, Verdict};
use commands::Commands;
pub(crate) use grid::MUCH_SLOWER;
use regain_core::flown::{Note, Sample, Subject};
use track::Track;

use crate::{
    Airframe, Binding, Checker, CommandUnit,
    bind::Recipe,
    mixing::{Correlator, Mixing},
    names::Family,
    signal::{Sampling, Signal},
};

/// A reading further than this from the gyro's time has a wrong time, or has come too late, s.
const NEAR: f64 = 5.0;
/// At most this many rows wait for the clock to start, or to be judged.
const MOST_WAITING: usize = 4096;
/// Real autopilots have under 3,000 parameters.
const MOST_PARAMETERS: usize = 20_000;

/// What has been made. The caller empties it.
#[derive(Debug, Clone, Default, PartialEq)]
pub struct Checked {
    /// In order of time.
    pub samples: Vec<Sample>,
    /// In the order that they became known.
    pub notes: Vec<Note>,
}

/// A row whose time cannot be placed yet.
struct Waiting {
    stamp: f64,
    is_doubted: bool,
    cells: Vec<(usize, f64)>,
}

/// Of one slot.
#[derive(Debug, Clone, Copy, Default)]
struct Counts {
    /// Samples that it gave a value to.
    used: u64,
    impossible: u64,
}

/// One flight, or one live link, as it goes by.
pub struct Stream {
    binding: Binding,
    dt: f64,
    /// The binding's, with the commands as they now stand.
    recipes: Vec<(Signal, Vec<Recipe>)>,
    commands: Commands,
    elevator: Vec<i8>,
    learned: Option<Mixing>,
    correlator: Option<Correlator>,
    /// What the parameters say.
    airframe: Airframe,
    is_tailsitter: bool,
    tracks: Vec<Track>,
    counts: Vec<Counts>,
    clock: Clock,
    waiting: VecDeque<Waiting>,
    /// The time of the newest reading.
    newest: f64,
    /// The number of the next sample.
    next: u64,
    boots: u32,
    strays: u64,
    disordered: u64,
    checker: Checker,
}

impl Stream {
    /// Seconds left between the end of one boot, or one log, and the start of the next.
    pub const PAUSE: f64 = clock::PAUSE;

    /// For `rate` samples a second, from 0.5 to 2,000.
    pub fn new(binding: Binding, rate: f64) -> Self {
        let dt = 1.0 / if rate.is_nan() { 50.0 } else { rate.clamp(0.5, 2000.0) };
        let (slots, outputs) = (binding.slots.len(), binding.outputs.keys().copied().collect());
        let mut stream = Self {
            correlator: Some(Correlator::new(outputs, binding.family != Family::Inav)),
            binding,
            dt,
            recipes: Vec::new(),
            commands: Commands::default(),
            elevator: Vec::new(),
            learned: None,
            airframe: Airframe::Unknown,
            is_tailsitter: false,
            tracks: vec![Track::default(); slots],
            counts: vec![Counts::default(); slots],
            clock: Clock::new(dt),
            waiting: VecDeque::new(),
            newest: 0.0,
            next: 0,
            boots: 0,
            strays: 0,
            disordered: 0,
            checker: Checker::new(dt),
        };
        stream.remix();
        stream
    }

    /// Makes these outputs the elevator, whatever the parameters say. They count from 1, and a
    /// negative one is reversed. With none, the parameters decide again.
    pub fn set_elevator(&mut self, outputs: &[i8]) {
        self.elevator = outputs.into();
        self.remix();
    }

    /// Takes in one of the autopilot's parameters, which holds from the next sample on.
    pub fn parameter(&mut self, name: &str, value: f64) {
        let parameters = &mut self.binding.parameters;
        // An autopilot that trims itself in flight would hide a change of trim by it.
        let stands =
            parameters.get(name).is_some_and(|&old| old == value || name.ends_with("_TRIM"));
        if stands || !value.is_finite() || parameters.len() >= MOST_PARAMETERS {
            return;
        }
        parameters.insert(name.into(), value);
        self.airframe = status::airframe_of(parameters);
        if Mixing::depends_on(name) {
            self.remix();
        }
    }

    /// What to add to a sample's time for the source's own, as its clock now stands.
    pub fn clock_offset(&self) -> f64 {
        -self.clock.time(0.0)
    }

    /// What it was made with.
    pub fn binding(&self) -> &Binding {
        &self.binding
    }

    /// The unit of the roll, pitch and yaw commands as they now stand, or of the surfaces where
    /// there is no command.
    pub fn units(&self) -> [Option<CommandUnit>; 3] {
        let measured = |axis| {
            let recipe = self.binding.recipes.get(&Signal::AxisSurface.on(axis))?.first()?;
            Some(self.binding.slots[recipe.lead()].unit?.of_command())
        };
        let commanded = |axis: usize| Some(self.commands.axes[axis].as_ref()?.unit);
        std::array::from_fn(|axis| commanded(axis).or_else(|| measured(axis)))
    }

    /// Whether nothing says the mixing, and the aircraft's motion has not yet shown it.
    pub fn is_guessing(&self) -> bool {
        self.commands.need_a_guess && self.learned.is_none()
    }

    /// Takes from the start the mixing that the motion showed to `earlier`, which has read the
    /// same flight. Parameters still overrule it.
    pub fn learn_from(&mut self, earlier: &Self) {
        let at_the_end = || earlier.correlator.as_ref()?.conclude();
        (self.learned, self.correlator) = (earlier.learned.clone().or_else(at_the_end), None);
        self.remix();
    }

    fn remix(&mut self) {
        self.commands =
            Commands::new(&self.binding, &self.elevator, self.learned.as_ref(), self.is_tailsitter);
        let mut recipes = self.binding.recipes.clone();
        for (signal, command) in Signal::Aileron.triple().into_iter().zip(&self.commands.axes) {
            recipes.insert(signal, command.iter().map(|command| command.recipe.clone()).collect());
        }
        self.recipes = recipes.into_iter().filter(|own| !own.1.is_empty()).collect();
        self.airframe = match self.binding.has_only_rotors {
            true => Airframe::Multicopter,
            false => status::airframe_of(&self.binding.parameters),
        };
    }

    /// Takes in a row of a source, at `stamp` seconds on its own clock ([`Binding::time`]).
    /// `columns` are the places of `values` in [`Binding::columns`].
    pub fn push(
        &mut self,
        file: usize,
        (stamp, columns, values): (f64, &[usize], &[f64]),
        out: &mut Checked,
    ) {
        let Some(feed) = self.binding.feeds.get(file).filter(|_| stamp.is_finite()) else { return };
        let cell = |(&column, &value): (&usize, &f64)| {
            Some((*feed.slots.get(column)?, value)).filter(|_| value.is_finite())
        };
        let cells: Vec<_> = columns.iter().zip(values).filter_map(cell).collect();
        let is_gyro = |slot: &usize| self.binding.slots[*slot].signal.sampling() == Sampling::Gyro;
        let lane = cells.iter().map(|cell| cell.0).find(is_gyro);
        let ended = self.clock.now;
        let verdict = lane.map(|lane| self.clock.judge(lane, stamp, self.tracks[lane].period()));
        let row = Waiting { stamp, is_doubted: verdict == Some(Verdict::Doubted), cells };
        let must_wait = match verdict {
            None => ended.is_nan() || !self.waiting.is_empty(),
            Some(verdict) => verdict == Verdict::Doubted,
        };
        self.waiting.push_back(row);
        if let Some(Verdict::Jumped(jump)) = verdict {
            self.jump(jump, ended, out);
        }
        while self.waiting.len() > if must_wait { MOST_WAITING } else { 0 } {
            match self.waiting.pop_front() {
                Some(row) if !row.is_doubted => self.take_in(&row),
                _ => self.strays += 1,
            }
        }
        if !must_wait {
            self.emit(self.clock.now, false, out);
        }
    }

    /// Makes the samples that still wait for readings, when no more will come.
    pub fn finish(&mut self, out: &mut Checked) {
        self.emit(self.clock.now, true, out);
    }

    /// The run that `ended` is over, and the rows that wait are the start of the next.
    fn jump(&mut self, jump: Jump, ended: f64, out: &mut Checked) {
        self.waiting.iter_mut().for_each(|row| row.is_doubted = false);
        if matches!(jump, Jump::Step(_) | Jump::Reboot) {
            self.emit(ended, true, out);
            let stays = |slot: usize| match self.binding.slots[slot].signal {
                Signal::Autopilot | Signal::MavType => true,
                signal => signal.sampling() == Sampling::State && jump != Jump::Reboot,
            };
            let gone = self.tracks.iter_mut().enumerate().filter(|(slot, _)| !stays(*slot));
            gone.for_each(|(_, track)| track.clear());
            self.boots += u32::from(jump == Jump::Reboot);
            self.next += 1;
        }
        out.notes.extend(jump.text().map(|text| Note { time: ended, kind: Subject::Clock, text }));
    }

    fn take_in(&mut self, Waiting { stamp, cells, .. }: &Waiting) {
        let (time, now) = (self.clock.time(*stamp), self.clock.now.max(0.0));
        let is_near = (time - now).abs() <= NEAR + 5.0 * self.dt;
        self.newest = self.newest.max(if is_near { time } else { now });
        let mut in_order = true;
        for &(slot, value) in cells {
            let (bound, track) = (&self.binding.slots[slot], &mut self.tracks[slot]);
            let Some(unit) = bound.unit.filter(|_| bound.signal != Signal::Time) else { continue };
            let (value, sampling) = (unit.to_si(value), bound.signal.sampling());
            // MAVLink has a zero for a figure that the autopilot has never had.
            let is_unfilled = self.binding.family == Family::Mavlink
                && [Signal::Height, Signal::GroundSpeed].contains(&bound.signal)
                && value == 0.0
                && track.period().is_nan();
            if value.abs() > bound.signal.quantity().limit(unit) {
                self.counts[slot].impossible += 1;
            } else if sampling == Sampling::State {
                track.change(if is_near { time } else { now }, value);
            } else if is_near && !is_unfilled {
                in_order &= track.push(time, value) || sampling != Sampling::Gyro;
            }
        }
        self.disordered += u64::from(!in_order);
    }
}
