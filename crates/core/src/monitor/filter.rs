//! The low-pass filter that every signal passes, and the way of a command to its surface.

use std::collections::VecDeque;

use super::tuning::{BANDWIDTH, DELAY};

/// The half-widths of free play that are tried, as shares of full travel.
pub(super) const PLAYS: [f64; 7] = [0.0, 0.008, 0.016, 0.024, 0.034, 0.048, 0.07];
/// A reading that is missing for longer than this is a gap, s.
pub(super) const BRIDGE: f64 = 0.15;
/// A filter is believed this long after it starts, s.
const SETTLE: f64 = 0.8;

/// The time between samples, and the share of the way that a lag goes in it.
#[derive(Debug, Clone, Copy)]
pub(super) struct Tick {
    pub(super) dt: f64,
    blend: f64,
}

impl Tick {
    pub(super) fn new(dt: f64) -> Self {
        Self { dt, blend: 1.0 - libm::exp(-BANDWIDTH * dt) }
    }
}

/// Three equal lags in a row, whose states also give two derivatives.
#[derive(Debug, Clone, Copy, Default)]
pub(super) struct Filter {
    input: f64,
    stages: [f64; 3],
    /// Seconds since it started; 0 if it has not.
    age: f64,
    /// Seconds since its last reading.
    silent: f64,
}

impl Filter {
    pub(super) fn update(&mut self, value: f64, Tick { dt, blend }: Tick) {
        if value.is_finite() {
            (self.input, self.silent) = (value, 0.0);
            if self.age == 0.0 {
                self.stages = [value; 3];
            }
        } else {
            self.silent += dt;
            if self.age == 0.0 || self.silent > BRIDGE {
                return self.age = 0.0;
            }
        }
        self.age += dt;
        let mut input = self.input;
        for stage in &mut self.stages {
            *stage += blend * (input - *stage);
            input = *stage;
        }
    }

    /// The value and its first two derivatives.
    pub(super) fn output(&self) -> Option<[f64; 3]> {
        let [a, b, c] = self.stages;
        let derivatives = [c, BANDWIDTH * (b - c), BANDWIDTH * BANDWIDTH * (a - 2.0 * b + c)];
        (self.age >= SETTLE).then_some(derivatives)
    }

    pub(super) fn value(&self) -> Option<f64> {
        self.output().map(|[value, ..]| value)
    }
}

/// A command that is delayed, passed through each of [`PLAYS`], and filtered.
#[derive(Debug, Clone)]
pub(super) struct Linkage {
    waiting: VecDeque<f64>,
    delay: usize,
    positions: [f64; PLAYS.len()],
    filters: [Filter; PLAYS.len()],
}

impl Linkage {
    pub(super) fn new(dt: f64) -> Self {
        let delay = (DELAY / dt).round() as usize;
        Self {
            waiting: VecDeque::with_capacity(delay + 1),
            delay,
            positions: Default::default(),
            filters: Default::default(),
        }
    }

    pub(super) fn update(&mut self, command: f64, tick: Tick) {
        self.waiting.push_back(command);
        let due = (self.waiting.len() > self.delay).then(|| self.waiting.pop_front()).flatten();
        let due = due.filter(|command| command.is_finite());
        for ((position, filter), play) in
            self.positions.iter_mut().zip(&mut self.filters).zip(PLAYS)
        {
            let moved = due.map(|command| position.max(command - play).min(command + play));
            *position = moved.unwrap_or(*position);
            filter.update(moved.unwrap_or(f64::NAN), tick);
        }
    }

    /// The next command will not follow the last.
    pub(super) fn restart(&mut self) {
        self.waiting.clear();
        self.filters = Default::default();
    }

    pub(super) fn output(&self) -> Option<[f64; PLAYS.len()]> {
        self.filters[0].value().map(|_| self.filters.map(|filter| filter.stages[2]))
    }
}
