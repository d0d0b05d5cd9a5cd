//! The player node: stands in for the plant and the reference, with what a bag recorded of them.
//!
//! This is open loop. The commands that come back set the pace, and change nothing else.

use std::time::Duration;

use regain_core::{Invalid, parameters};
use regain_logs::bag::Recording;
use regain_msgs::{Message, Topic};

use super::{
    Build, Health, Node, NotStarted,
    pace::{Pace, Turn},
};
use crate::{
    Scenario,
    replay::{Inputs, Playback},
    scenario::Config,
};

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
    given: PlayerParameters,
    /// `None` until it is started, since opening a bag reads all of it.
    recording: Option<Playback>,
    inputs: Inputs,
    pace: Pace,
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
        self.pace.wake_at()
    }

    fn tick(&mut self, now: Duration, out: &mut Vec<Message>) {
        let Some(turn) = self.pace.take_turn(now) else { return };
        let Some(recording) = &mut self.recording else { return };
        if turn != Turn::Repeat {
            let Some(frame) = recording.next() else {
                recording.warnings().iter().for_each(|warning| tracing::warn!("{warning}"));
                tracing::info!(sample = self.inputs.sample(), "the recording has ended");
                return self.pace.finished = true;
            };
            self.inputs.advance(&frame);
        }
        out.extend(self.inputs.messages());
    }

    fn is_finished(&self) -> bool {
        self.pace.finished
    }

    fn health(&self) -> Health {
        self.pace.health("replaying, open loop").with("sample", self.inputs.sample().unwrap_or(0))
    }
}

impl Build for Player {
    const NAME: &str = "player";
    const PUBLISHES: &[Topic] = &[Topic::Truth, Topic::Measurement, Topic::Reference];
    const EXAMPLE: &str = "run1/scenario.yaml -p bag:=run1/bag";
    type Parameters = PlayerParameters;

    fn new(config: &Config<PlayerParameters>) -> Result<Self, Invalid> {
        let given = config.own.clone();
        if given.bag.is_empty() {
            return Err(Invalid::new("bag", "is missing; give a recording's folder"));
        }
        Ok(Self {
            given,
            recording: None,
            inputs: Inputs::default(),
            pace: Pace::new(&config.shared.run),
        })
    }

    fn start(&mut self, scenario: &Scenario, _: &str) -> Result<(), NotStarted> {
        let recording = Recording::open(self.given.bag.as_ref(), self.given.from.as_deref());
        let unusable = |error| Invalid::new("bag", format!("cannot be used: {error}"));
        let recording = recording.map_err(|error| scenario.blame(Self::NAME, &unusable(error)))?;
        self.recording = Some(Playback::new(recording, scenario)?);
        Ok(())
    }

    fn adopt(&mut self, fresh: Self) {
        self.pace.run = fresh.pace.run;
    }
}
