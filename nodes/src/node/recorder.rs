//! The recorder node: writes every topic of the loop to a rosbag2 folder.

use std::{collections::HashMap, time::Duration};

use regain_core::{Invalid, parameters};
use regain_logs::bag::{self, Pace, Tally};
use regain_msgs::{Message, Status, Topic};

use super::{
    Build, Health, Node, NotStarted,
    sequence::{Order, Sequence},
};
use crate::{
    Scenario,
    scenario::{Config, Shared},
};

const TOPICS: &[Topic] = &[
    Topic::Truth,
    Topic::Measurement,
    Topic::Reference,
    Topic::Estimate,
    Topic::Smoothed,
    Topic::Command,
    Topic::Status,
    Topic::Finding,
    Topic::Authority,
    Topic::Margin,
];

parameters! {
    /// The recorder.
    pub struct RecorderParameters {
        /// The folder for the bag. It must be new or empty. Required, and read only at the start.
        folder: String,
    }
}

/// Hears every topic; publishes `recording` for a plant that waits for it.
pub struct Recorder {
    folder: String,
    bag: Option<bag::Recorder>,
    sequences: HashMap<Topic, Sequence>,
    warned: bool,
}

impl Recorder {
    fn with(given: &RecorderParameters) -> Result<Self, Invalid> {
        let folder = given.folder.clone();
        if folder.is_empty() {
            return Err(Invalid::new("folder", "is missing; give a new folder for the bag"));
        } else if !bag::Recorder::is_vacant(folder.as_ref()) {
            return Err(Invalid::new(
                "folder",
                format!("is {folder:?}, which holds other work; give a new one"),
            ));
        }
        Ok(Self { folder, bag: None, sequences: HashMap::new(), warned: false })
    }

    fn tally(&self) -> Tally {
        self.bag.as_ref().map(bag::Recorder::tally).unwrap_or_default()
    }
}

impl Node for Recorder {
    fn hears(&self) -> &'static [Topic] {
        TOPICS
    }

    fn receive(&mut self, message: &Message, now: Duration, out: &mut Vec<Message>) {
        let Some(bag) = &mut self.bag else { return };
        if message.topic().is_occasional() {
            return bag.record(message, now);
        }
        match self.sequences.entry(message.topic()).or_default().advance(message.sample()) {
            Order::Repeat => {
                if let Message::Measurement(measurement) = message
                    && TOPICS.iter().all(|it| it.is_occasional() || self.sequences.contains_key(it))
                {
                    let (header, sample) = (measurement.header.clone(), measurement.sample);
                    let state = "recording".into();
                    out.push(Message::Recording(Status {
                        header,
                        sample,
                        state,
                        ..Status::default()
                    }));
                }
                return;
            }
            // A status is published only when it changes.
            Order::Gap(lost) if message.topic() != Topic::Status => {
                bag.count_lost(lost.min(u32::MAX.into()))
            }
            _ => {}
        }
        bag.record(message, now);
        if !self.warned
            && let Tally { written, dropped: dropped @ 1.., failure, .. } = bag.tally()
        {
            self.warned = true;
            tracing::warn!(
                written,
                dropped,
                "messages are being dropped: {}",
                failure.as_deref().unwrap_or("the disk or the network is too slow")
            );
        }
    }

    fn stop(&mut self) -> Result<(), String> {
        let Tally { written, dropped, failure, .. } =
            self.bag.take().map(bag::Recorder::finish).unwrap_or_default();
        tracing::info!(
            written,
            dropped,
            "{}: {written} messages written, {dropped} dropped",
            self.folder
        );
        failure.map_or(Ok(()), |cause| Err(format!("{}: cannot be written: {cause}", self.folder)))
    }

    fn health(&self) -> Health {
        let Tally { written, dropped, failure, .. } = self.tally();
        let health = match failure {
            Some(cause) => Health::warning(format!("cannot write: {cause}")),
            None if dropped > 0 => Health::warning("recording, with messages dropped"),
            None => Health::fine("recording"),
        };
        health.with("folder", &self.folder).with("written", written).with("dropped", dropped)
    }
}

impl Build for Recorder {
    const NAME: &str = "recorder";
    const PUBLISHES: &[Topic] = &[Topic::Recording];
    const EXAMPLE: &str = "f16.yaml -p folder:=run3";
    const BACKLOG: usize = 5000;
    const HEARS_ALL: bool = true;
    type Parameters = RecorderParameters;

    fn new(config: &Config<RecorderParameters>) -> Result<Self, Invalid> {
        Self::with(&config.own)
    }

    fn without_model(_: &Shared, given: &RecorderParameters) -> Option<Result<Self, Invalid>> {
        Some(Self::with(given))
    }

    fn start(&mut self, scenario: &Scenario, namespace: &str) -> Result<(), NotStarted> {
        // With no model there is nothing to fly again.
        let text = if scenario.has_model() { scenario.resolved() } else { Ok(String::new()) };
        let text = text.unwrap_or_else(|error| {
            tracing::warn!("the bag will have no scenario: {error}");
            String::new()
        });
        let bag = bag::Recorder::start(self.folder.as_ref(), namespace, &text, Pace::Live);
        self.bag = Some(bag.map_err(|cause| {
            NotStarted::System(format!("{}: cannot be written: {cause}", self.folder))
        })?);
        Ok(())
    }

    fn adopt(&mut self, _: Self) {}
}
