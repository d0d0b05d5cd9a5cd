//! When the node that feeds the loop gives it the next sample.
//!
//! In lockstep it waits for each sample's command. In real time it waits only for the first, and
//! then steps on the clock. While it waits it repeats its sample, so that any start order works.

use std::time::Duration;

use super::Health;
use crate::scenario::{Mode, RunParameters};

/// While it waits, the sample is repeated this often.
const REPEAT: Duration = Duration::from_millis(100);
/// After this many repeats, it says what it is waiting for.
const PATIENCE: u32 = 30;
/// When the clock jumps by more than this, it does not race to catch up.
const LONGEST_CATCH_UP: Duration = Duration::from_secs(1);

/// What is due.
#[derive(Debug, Clone, Copy, PartialEq)]
pub(super) enum Turn {
    First,
    Repeat,
    Next,
}

#[derive(Debug, Clone)]
pub(super) struct Pace {
    pub(super) run: RunParameters,
    /// Whether the present sample's command has come.
    pub(super) answered: bool,
    /// Whether a recorder has said that it hears every topic.
    pub(super) recorded: bool,
    /// Whether the last sample has gone.
    pub(super) finished: bool,
    /// When the present sample was last published; `None` before the first.
    published: Option<Duration>,
    /// How many samples came before it.
    steps: u64,
    repeats: u32,
    /// The earliest time for the next.
    due: Duration,
    late_commands: u64,
}

impl Pace {
    pub(super) fn new(run: &RunParameters) -> Self {
        Self {
            run: run.clone(),
            answered: false,
            recorded: false,
            finished: false,
            published: None,
            steps: 0,
            repeats: 0,
            due: Duration::ZERO,
            late_commands: 0,
        }
    }

    pub(super) fn has_begun(&self) -> bool {
        self.published.is_some()
    }

    fn awaited(&self) -> Option<&'static str> {
        if (self.run.mode == Mode::Lockstep || self.steps == 0) && !self.answered {
            return Some("a command");
        }
        (self.run.wait_for_recorder && !self.recorded).then_some("the recorder")
    }

    fn is_waiting(&self) -> bool {
        self.run.paused || self.awaited().is_some()
    }

    pub(super) fn wake_at(&self) -> Option<Duration> {
        match self.published {
            _ if self.finished => None,
            None => Some(Duration::ZERO),
            Some(published) if self.is_waiting() => Some(published + REPEAT),
            Some(_) => Some(self.due),
        }
    }

    /// What is due at `now`, which the caller must then publish.
    pub(super) fn take_turn(&mut self, now: Duration) -> Option<Turn> {
        let wake = self.wake_at()?;
        let turn = match self.published {
            None => Turn::First,
            // A clock that has gone back is not waited for.
            Some(published) if published <= now && now < wake => return None,
            Some(_) if self.is_waiting() => Turn::Repeat,
            Some(_) => Turn::Next,
        };
        self.published = Some(now);
        if turn == Turn::Repeat {
            self.repeats = self.repeats.saturating_add(1);
            if let (PATIENCE, Some(awaited)) = (self.repeats, self.awaited()) {
                tracing::warn!("waiting for {awaited}: are the other nodes running?");
            }
            return Some(turn);
        }
        self.steps += u64::from(turn == Turn::Next);
        self.late_commands += u64::from(turn == Turn::Next && !self.answered);
        // A sample that was waited for starts the count afresh.
        if self.repeats > 0 || self.steps <= 1 || now.abs_diff(self.due) > LONGEST_CATCH_UP {
            self.due = now;
        }
        let speed = if self.run.mode == Mode::Lockstep { self.run.speed.get() } else { 1.0 };
        if speed > 0.0 {
            self.due += Duration::from_secs_f64((1.0 / self.run.rate.get() / speed).min(3600.0));
        }
        (self.answered, self.repeats) = (false, 0);
        Some(turn)
    }

    /// `doing` is what to say when all is well.
    pub(super) fn health(&self, doing: &str) -> Health {
        let health = match self.awaited().filter(|_| self.repeats > 0) {
            _ if self.run.paused => Health::fine("paused"),
            Some(awaited) => Health::warning(format!("waiting for {awaited}")),
            None => Health::fine(doing),
        };
        health.with("late commands", self.late_commands)
    }
}
