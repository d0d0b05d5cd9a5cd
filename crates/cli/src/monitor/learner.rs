//! Identifies the aircraft in flight, for a user who has no scenario of it yet.

use std::{collections::VecDeque, thread::JoinHandle};

use regain_core::{
    flown::CommandUnit,
    identify::{Axis, Flight, Row, identify},
};
use regain_msgs::{Measurement, Message};

use super::RATE;
use crate::identify::scenario;

/// It tries each time that this many more seconds have been flown, on at most the second figure.
const TRIES: (f64, f64) = (10.0, 120.0);

#[derive(Default)]
pub(super) struct Learner {
    /// The latest samples in the air.
    flown: VecDeque<Measurement>,
    untried: usize,
    /// On a thread of its own, since it takes seconds. It gives a scenario's text.
    attempt: Option<JoinHandle<Option<String>>>,
}

fn attempt(rows: Vec<Row>) -> Option<String> {
    let flight = Flight { axis: Axis::Pitch, dt: 1.0 / RATE, input_dt: 1.0 / RATE, rows: &rows };
    scenario::write(
        &identify(&flight).ok()?.fit,
        &flight,
        false,
        Some(CommandUnit::Pulse),
        &Default::default(),
    )
    .ok()
}

impl Learner {
    pub(super) fn hear(&mut self, measurement: &Measurement) {
        if self.flown.back().is_some_and(|last| last.sample > measurement.sample) {
            // What is being fitted may be of another mixing.
            (self.flown, self.untried, self.attempt) = Default::default();
        }
        if measurement.values[0].is_finite() {
            self.flown.push_back(measurement.clone());
            self.flown.drain(..self.flown.len().saturating_sub((TRIES.1 * RATE) as usize));
            self.untried += 1;
        }
    }

    /// Once the aircraft is known: its scenario, and the flight so far for the estimator to catch
    /// up on.
    pub(super) fn poll(&mut self) -> Option<(String, Vec<Message>)> {
        if let Some(finished) = self.attempt.take_if(|attempt| attempt.is_finished()) {
            let text = finished.join().ok()??;
            return Some((text, self.flown.drain(..).map(Message::Measurement).collect()));
        }
        if self.attempt.is_none() && self.untried as f64 >= TRIES.0 * RATE {
            let row = |measurement: &Measurement| {
                let (mut row, values) =
                    (Row::at(measurement.sample as f64 / RATE), &measurement.values);
                (row.rate, row.az, row.airspeed, row.command) =
                    (values[0], values[1], values[2], measurement.command[0]);
                row
            };
            let rows = self.flown.iter().map(row).collect();
            (self.untried, self.attempt) =
                (0, std::thread::Builder::new().spawn(|| attempt(rows)).ok());
        }
        None
    }
}
