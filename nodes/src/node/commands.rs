//! The aircraft's end of the link: which command the servos get, and what they do without one.
//!
//! A command's age is counted in the plant's own samples, and its latency on the plant's own clock,
//! from the stamp that the command brings back. No other machine's clock is read.

use std::time::Duration;

use regain_core::{
    model::Vehicle,
    plant::{CommandTimeout, SafeAction},
};
use regain_msgs::Command;

use super::Health;

/// The trim is the command's mean over this long, s.
const TRIM_MEMORY: f64 = 5.0;
/// The latency that is shown is a mean over about this many commands.
const LATENCY_MEMORY: f64 = 100.0;

pub(super) struct Commands {
    given: CommandTimeout,
    dt: f64,
    /// The newest command, and the sample that it answers.
    newest: (Vec<f64>, u64),
    trim: Vec<f64>,
    /// What the last step used.
    pub(super) applied: Vec<f64>,
    timed_out: bool,
    timeouts: u64,
    lost: u64,
    /// The mean and the most, s.
    latency: (f64, f64),
}

impl Commands {
    pub(super) fn new(vehicle: &Vehicle, given: &CommandTimeout) -> Self {
        let zeros = vec![0.0; vehicle.aircraft().inputs().len()];
        Self {
            given: given.clone(),
            dt: vehicle.dt(),
            newest: (zeros.clone(), 0),
            trim: zeros.clone(),
            applied: zeros,
            timed_out: false,
            timeouts: 0,
            lost: 0,
            latency: (0.0, 0.0),
        }
    }

    pub(super) fn start_at(&mut self, trim: &[f64]) {
        [&mut self.newest.0, &mut self.trim, &mut self.applied]
            .into_iter()
            .for_each(|list| list.copy_from_slice(trim));
    }

    pub(super) fn adopt(&mut self, fresh: &Self) {
        self.given = fresh.given.clone();
    }

    /// Takes `command` unless it is malformed, or older than the one in hand.
    pub(super) fn accept(&mut self, command: &Command, now: Duration) -> bool {
        let usable = command.value.len() == self.trim.len()
            && command.value.iter().all(|value| value.is_finite());
        let Some(step) = command.sample.checked_sub(self.newest.1).filter(|_| usable) else {
            return false;
        };
        self.newest.0.copy_from_slice(&command.value);
        (self.newest.1, self.lost) = (command.sample, self.lost + step.saturating_sub(1));
        if step > 0 {
            let (latency, (mean, most)) =
                (now.saturating_sub(command.header.stamp.into()).as_secs_f64(), self.latency);
            self.latency = (
                mean + (latency - mean) / LATENCY_MEMORY.min(command.sample as f64),
                most.max(latency),
            );
        }
        true
    }

    /// The command for the step from `sample`.
    pub(super) fn apply(&mut self, sample: u64) -> &[f64] {
        let too_old = (sample - self.newest.1) as f64 * self.dt > self.given.after.get();
        match (std::mem::replace(&mut self.timed_out, too_old), too_old) {
            (false, true) => {
                self.timeouts += 1;
                tracing::warn!(
                    sample,
                    timeouts = self.timeouts,
                    "no command for {} s: {}",
                    self.given.after.get(),
                    self.given.action.name()
                );
            }
            (true, false) => tracing::info!(sample, "commands are back"),
            _ => {}
        }
        let to_trim = too_old && self.given.action == SafeAction::Trim;
        self.applied.copy_from_slice(if to_trim { &self.trim } else { &self.newest.0 });
        for (trim, applied) in self.trim.iter_mut().zip(&self.applied) {
            *trim += (applied - *trim) * self.dt / (TRIM_MEMORY + self.dt);
        }
        &self.applied
    }

    pub(super) fn describe(&self, mut health: Health) -> Health {
        if self.timed_out {
            (health.warning, health.summary) =
                (true, format!("no command: {}", self.given.action.name()));
        }
        health
            .with("commands lost", self.lost)
            .with("command timeouts", self.timeouts)
            .with("mean latency, ms", format!("{:.2}", 1e3 * self.latency.0))
            .with("most latency, ms", format!("{:.2}", 1e3 * self.latency.1))
    }
}
