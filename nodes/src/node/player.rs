//! The player node: stands in for the plant and the reference, with what a bag recorded of them.
//!
//! This is open loop. The commands that come back set the pace, and change nothing else.

use std::time::Duration;

use regain_core::{Invalid, parameters};
use regain_logs::bag::Recording;
use regain_msgs::{Message, Topic};

use super::{
    Build, Health, Node,
    pace::{Pace, Turn},
};
use crate::{replay::Inputs, scenario::Config};

parameters! {
    /// The player.
    pub struct PlayerParameters {
        /// The bag's folder, or one of its files. Required, and read only at the start.
        bag: String,
        /// The namespace of the loop in the bag, if it holds more than one.
        from: Option<String>,
    }
}

/// Hears `command`; publishes `truth`, `measurement` and `reference`.
pub struct Player {
    recording: Recording,
    inputs: Inputs,
    pace: Pace,
    finished: bool,
}

impl Node for Player {
    fn hears(&self) -> &'static [Topic] {
        &[Topic::Command, Topic::Recording]
    }

    fn receive(&mut self, message: &Message, now: Duration, out: &mut Vec<Message>) {
        match message {
            Message::Command(command) => {
                self.pace.answered |= Some(command.sample) == self.inputs.sample()
            }
            _ => self.pace.recorded = true,
        }
        self.tick(now, out);
    }

    fn wake_at(&self) -> Option<Duration> {
        (!self.finished).then(|| self.pace.wake_at())
    }

    fn tick(&mut self, now: Duration, out: &mut Vec<Message>) {
        let Some(turn) = self.pace.take_turn(now).filter(|_| !self.finished) else { return };
        if turn != Turn::Repeat {
            let Some(frame) = self.recording.next() else {
                self.recording.warnings().iter().for_each(|warning| tracing::warn!("{warning}"));
                tracing::info!("the recording has ended");
                return self.finished = true;
            };
            self.inputs.advance(&frame);
        }
        out.extend(self.inputs.messages());
    }

    fn is_finished(&self) -> bool {
        self.finished
    }

    fn health(&self) -> Health {
        self.pace.health("replaying, open loop").with("sample", self.inputs.sample().unwrap_or(0))
    }
}

impl Build for Player {
    const NAME: &str = "player";
    const PUBLISHES: &[Topic] = &[Topic::Truth, Topic::Measurement, Topic::Reference];
    type Parameters = PlayerParameters;

    fn new(config: &Config<PlayerParameters>) -> Result<Self, Invalid> {
        let PlayerParameters { bag, from } = &config.own;
        if bag.is_empty() {
            return Err(Invalid::new("bag", "is missing; give a recording's folder"));
        }
        let recording = Recording::open(bag.as_ref(), from.as_deref());
        Ok(Self {
            recording: recording
                .map_err(|error| Invalid::new("bag", format!("cannot be used: {error}")))?,
            inputs: Inputs::default(),
            pace: Pace::new(&config.shared.run),
            finished: false,
        })
    }

    fn adopt(&mut self, fresh: Self) {
        self.pace.run = fresh.pace.run;
    }
}
