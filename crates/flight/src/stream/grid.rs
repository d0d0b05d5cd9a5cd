//! Makes each sample of the grid, once the readings that it needs have come.

use regain_core::flown::Phase;

use super::{Checked, Stream, status, track::SAME};
use crate::{
    Airframe, Unchecked,
    bind::Recipe,
    signal::{Readings, Sampling, Signal},
};

/// Of two messages that are both being sent, the usual one gives way if it is this many times as
/// slow.
pub(crate) const MUCH_SLOWER: f64 = 3.5;
/// An accelerometer or a vane that is this many times as slow as the gyro and the grid is not waited
/// for.
const SLOWER: f64 = 2.5;
/// The first sample waits this long, s, to learn which signals there are and how often they come.
const START: f64 = 0.5;
/// A rotor that is this far above rest is lifting: 200 µs, in units of command.
const LIFTING: f64 = 0.4;

impl Stream {
    /// The recipe in use at `time`.
    fn choose<'a>(&self, signal: Signal, recipes: &'a [Recipe], time: f64) -> Option<&'a Recipe> {
        if let [only] = recipes {
            return Some(only);
        }
        let period = |recipe: &Recipe| self.tracks[recipe.lead()].period();
        let is_alive = |one: &&Recipe| self.tracks[one.lead()].is_alive(time, signal.sampling());
        let mut alive = recipes.iter().filter(is_alive);
        let fastest = alive.clone().map(period).fold(f64::NAN, f64::min);
        alive.find(|recipe| fastest.is_nan() || period(recipe) < MUCH_SLOWER * fastest)
    }

    /// The shortest period among the three signals from `first`.
    fn period(&self, first: Signal, time: f64) -> f64 {
        let three = self.recipes.iter().filter(|own| first.triple().contains(&own.0));
        let chosen = three.filter_map(|(signal, recipes)| self.choose(*signal, recipes, time));
        chosen.map(|recipe| self.tracks[recipe.lead()].period()).fold(f64::NAN, f64::min)
    }

    /// Each signal in use at `time`, with the way that it is sampled.
    fn in_use(&self, time: f64) -> impl Iterator<Item = (Signal, &Recipe, Sampling)> {
        let slow = SLOWER * self.period(Signal::P, time).max(self.dt);
        self.recipes.iter().filter_map(move |(signal, recipes)| {
            let recipe = self.choose(*signal, recipes, time)?;
            let is_slow = self.tracks[recipe.lead()].period() > slow;
            Some(match signal.sampling() {
                Sampling::Motion if is_slow => (*signal, recipe, Sampling::Smooth),
                sampling => (*signal, recipe, sampling),
            })
        })
    }

    fn must_wait(&self, time: f64, now: f64) -> bool {
        let is_awaited = |(_, recipe, sampling): (Signal, &Recipe, Sampling)| {
            let mut tracks = recipe.terms.iter().map(|term| &self.tracks[term.0]);
            tracks.any(|track| track.is_awaited(time, now, self.dt, sampling))
        };
        now < START || self.in_use(time).any(is_awaited)
    }

    /// Makes the samples up to `now` that need wait no longer; at the `end`, all of them.
    pub(super) fn emit(&mut self, now: f64, end: bool, out: &mut Checked) {
        while let time = self.next as f64 * self.dt
            && time <= now + SAME
            && (end || !self.must_wait(time, now))
        {
            self.next += 1;
            let unchecked = self.sample(time);
            if unchecked.imus.iter().flat_map(|imu| imu.rate).any(f64::is_finite) {
                let before = out.samples.len();
                self.checker.push(&unchecked, &mut out.samples, &mut out.notes);
                let phase = out.samples[before..].last().map(|sample| sample.phase);
                self.learn(&unchecked, phase);
            } else {
                let gyros = self.recipes.iter().filter(|own| own.0.sampling() == Sampling::Gyro);
                let tracks = gyros.flat_map(|own| &own.1).map(|recipe| &self.tracks[recipe.lead()]);
                let resumes = tracks.filter_map(|track| track.next_after(time)).fold(now, f64::min);
                self.next = self.next.max((resumes / self.dt) as u64);
            }
            self.tracks.iter_mut().for_each(|track| track.forget(time - self.dt));
        }
    }

    fn sample(&mut self, time: f64) -> Unchecked {
        let (mut readings, mut counts) = (Readings::NONE, std::mem::take(&mut self.counts));
        for (signal, recipe, sampling) in self.in_use(time) {
            let term = |&(slot, weight): &(usize, f64)| {
                weight * self.tracks[slot].at(time, self.dt, sampling)
            };
            readings[signal] = recipe.offset + recipe.terms.iter().map(term).sum::<f64>();
            counts[recipe.lead()].used += u64::from(readings[signal].is_finite());
        }
        self.counts = counts;
        let is_on = |own: &&(usize, _)| self.tracks[own.0].at(time, self.dt, Sampling::State) > 0.0;
        let mode =
            self.binding.modes.iter().find(is_on).map_or(status::mode(&readings), |own| own.1);
        let (family, airframe) = (self.binding.family, self.airframe);
        let mut unchecked = status::unchecked(time, &readings, family, airframe, mode);
        if (unchecked.airframe == Airframe::Tailsitter) != self.is_tailsitter {
            self.is_tailsitter = !self.is_tailsitter;
            self.remix();
            return self.sample(time);
        }
        let sample = &mut unchecked.sample;
        (sample.known_at, sample.boots) = (self.newest.max(time), self.boots);
        sample.gyro_period = self.period(Signal::P, time);
        sample.command_period = self.period(Signal::Aileron, time);
        let lifts = |&(slot, rest): &(usize, f64)| {
            self.tracks[slot].at(time, self.dt, Sampling::Held) > rest + LIFTING
        };
        if !self.commands.rotors.is_empty() {
            let hovering = &mut unchecked.flags.hovering;
            *hovering = hovering.or(Some(self.commands.rotors.iter().any(lifts)));
        }
        unchecked
    }

    /// Looks for the mixing in the motion, while nothing says it.
    fn learn(&mut self, Unchecked { sample, imus, .. }: &Unchecked, phase: Option<Phase>) {
        let is_wanted = self.is_guessing() && phase == Some(Phase::Flight);
        let Some(correlator) = self.correlator.as_mut().filter(|_| is_wanted) else { return };
        let [x, y, z] = imus[0].rate;
        let rates = if self.is_tailsitter { [-z, y, x] } else { [x, y, z] };
        let output = |&slot: &usize| self.tracks[slot].at(sample.time, self.dt, Sampling::Smooth);
        let values = rates.into_iter().chain(self.binding.outputs.values().map(output));
        self.learned = correlator.push(values, self.dt);
        if self.learned.is_some() {
            self.remix();
        }
    }
}
