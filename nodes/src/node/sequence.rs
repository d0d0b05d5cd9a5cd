//! Follows a stream of measurements: their order, and the readings that a node wants from them.

use regain_core::model::{Sample, Vehicle};
use regain_msgs::Measurement;

use super::Health;

/// The name of the airspeed among a measurement's readings.
pub(super) const AIRSPEED: &str = "airspeed";

/// The name of the reading that is 1 while an autopilot flies, and the controller only follows.
pub(crate) const FOLLOWING: &str = "following";
/// And of the one that gives the gain of the outer loop that makes the reference, 1/s.
pub(crate) const ATTITUDE_GAIN: &str = "attitude_gain";

/// The name of the reading in which an outer loop asks for more of a tracked output.
pub(super) fn demand_for(tracked: &str) -> String {
    format!("demand.{tracked}")
}

/// One of a measurement's readings.
pub(super) fn reading(measurement: &Measurement, name: &str) -> Option<f64> {
    measurement
        .names
        .iter()
        .zip(&measurement.values)
        .find(|(known, _)| *known == name)
        .map(|(_, &value)| value)
}

/// How a sample stands to the one before it.
#[derive(Debug, Clone, Copy, PartialEq)]
pub(super) enum Order {
    Next,
    Repeat,
    /// This many were lost in between.
    Gap(u64),
    /// An earlier number: a new flight.
    Restart,
}

#[derive(Debug, Clone, Default)]
pub(super) struct Sequence {
    last: Option<u64>,
    lost: u64,
}

impl Sequence {
    pub(super) fn advance(&mut self, sample: u64) -> Order {
        let Some(last) = self.last.replace(sample) else { return Order::Next };
        match sample.checked_sub(last) {
            None => Order::Restart,
            Some(0) => Order::Repeat,
            Some(1) => Order::Next,
            Some(step) => {
                self.lost = self.lost.saturating_add(step - 1);
                Order::Gap(step - 1)
            }
        }
    }

    pub(super) fn describe(&self, health: Health) -> Health {
        health.with("sample", self.last.unwrap_or(0)).with("samples lost", self.lost)
    }
}

/// Picks a vehicle's outputs out of measurements, by name.
#[derive(Debug, Clone)]
pub(super) struct Readings {
    names: Vec<String>,
    values: Vec<f64>,
    /// The first output that the last measurement did not name.
    missing: Option<usize>,
}

impl Readings {
    pub(super) fn new(vehicle: &Vehicle) -> Self {
        let names = vehicle.aircraft().outputs().to_vec();
        Self { values: vec![f64::NAN; names.len()], names, missing: None }
    }

    pub(super) fn sample<'a>(&'a mut self, measurement: &'a Measurement) -> Sample<'a> {
        self.missing = None;
        for (i, name) in self.names.iter().enumerate().rev() {
            let found = reading(measurement, name);
            self.values[i] = found.unwrap_or(f64::NAN);
            if found.is_none() {
                self.missing = Some(i);
            }
        }
        let mut sample = Sample::new(&self.values, &measurement.command);
        sample.surface = &measurement.surface;
        sample.airspeed = reading(measurement, AIRSPEED);
        sample
    }

    /// A sample with no readings, in place of one that was lost before `measurement`.
    pub(super) fn blank<'a>(&'a mut self, measurement: &'a Measurement) -> Sample<'a> {
        self.values.fill(f64::NAN);
        Sample::new(&self.values, &measurement.command)
    }

    pub(super) fn complaint(&self) -> Option<Health> {
        self.missing.map(|i| Health::warning(format!("measurement has no {}", self.names[i])))
    }
}
