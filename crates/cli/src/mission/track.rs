//! The columns and events that only a whole aircraft has, gathered from its messages.

use regain_core::{control::TARGETS, route::Aim};
use regain_msgs::{Finding, Measurement, Message, Truth};
use regain_nodes::{Scenario, ScenarioError, node::Plant};
use serde::Serialize;

use super::Plan;
use crate::tracer::fill;

/// What is followed of the aircraft: true where there is a truth, and otherwise as measured.
const FLOWN: [&str; 5] = ["north", "east", "height", "roll", "airspeed"];

/// A finding, as it was published.
#[derive(Debug, Clone, PartialEq, Serialize)]
pub(crate) struct Found {
    /// s.
    pub(crate) time: f64,
    pub(crate) surface: String,
    pub(crate) axis: String,
    pub(crate) kind: String,
    pub(crate) gain: f64,
    pub(crate) sigma: f64,
    pub(crate) withdrawn: bool,
    pub(crate) text: String,
}

/// All is in SI units.
#[derive(Debug, Clone, Default, PartialEq)]
pub(crate) struct Track {
    /// With only the faults that came before the flight ended.
    pub(crate) plan: Plan,
    flown: [Vec<f64>; FLOWN.len()],
    targets: [Vec<f64>; TARGETS.len()],
    /// For each input: the position of a sound one that would do as much.
    pub(crate) effects: Vec<(String, Vec<f64>)>,
    pub(crate) findings: Vec<Found>,
    pub(crate) is_home: bool,
    /// When it left its route for home.
    pub(crate) turned_back: Option<f64>,
    /// Where `roll` is among the true states.
    roll_state: Option<usize>,
    /// Whether the newest reference leads anywhere but home.
    has_route_left: bool,
}

fn makes_for_home(values: &[f64]) -> Option<bool> {
    Aim::of(values).map(|aim| aim.point == [0.0; 2])
}

impl Track {
    pub(crate) fn new(scenario: &Scenario) -> Result<Self, ScenarioError> {
        let vehicle = scenario.config::<Plant>()?.vehicle;
        let aircraft = vehicle.aircraft();
        Ok(Self {
            plan: Plan::new(scenario)?,
            effects: aircraft.inputs().iter().map(|name| (name.clone(), Vec::new())).collect(),
            roll_state: aircraft.states().iter().position(|state| state == "roll"),
            ..Self::default()
        })
    }

    /// Takes in a message of the last of `rows`, whose `time` it is.
    pub(crate) fn record(&mut self, message: &Message, rows: usize, time: f64) {
        match message {
            Message::Truth(truth) => self.record_truth(truth, rows),
            Message::Measurement(Measurement { names, values, .. }) => {
                for (name, column) in FLOWN.iter().zip(&mut self.flown) {
                    let place = names.iter().position(|known| known == name);
                    fill(column, rows, place.and_then(|place| values.get(place)));
                }
            }
            Message::Reference(reference) => {
                self.has_route_left = makes_for_home(&reference.value) == Some(false);
            }
            Message::Command(command) => {
                for (column, value) in self.targets.iter_mut().zip(&command.target) {
                    fill(column, rows, Some(value));
                }
                if self.has_route_left && makes_for_home(&command.target) == Some(true) {
                    self.turned_back.get_or_insert(time);
                }
            }
            Message::Finding(finding) => {
                let Finding { surface, axis, kind, gain, sigma, withdrawn, text, .. } =
                    finding.clone();
                self.findings.push(Found {
                    time,
                    surface,
                    axis,
                    kind,
                    gain,
                    sigma,
                    withdrawn,
                    text,
                });
            }
            _ => {}
        }
    }

    fn record_truth(&mut self, truth: &Truth, rows: usize) {
        self.is_home = truth.reason == Plant::HOME;
        let [north, east, height, roll, _] = &mut self.flown;
        for (column, value) in [north, east, height].into_iter().zip(&truth.output) {
            fill(column, rows, Some(value));
        }
        // An outside simulator need not give its states.
        let state = self.roll_state.and_then(|place| truth.state.get(place));
        fill(roll, rows, state.filter(|roll| roll.is_finite()));
        let inputs = truth.gain.iter().zip(&truth.surface);
        for ((input, column), (gain, position)) in self.effects.iter_mut().zip(inputs) {
            let mut parameters = truth.parameter_names.iter().zip(&truth.parameters);
            let offset = parameters.find(|(name, _)| name.strip_prefix("offset.") == Some(input));
            fill(column, rows, Some(&(gain * position + offset.map_or(0.0, |(_, &angle)| angle))));
        }
    }

    /// Ends it at these times.
    pub(crate) fn finish(&mut self, time: &[f64]) {
        let effects = self.effects.iter_mut().map(|(_, column)| column);
        for column in self.flown.iter_mut().chain(&mut self.targets).chain(effects) {
            column.resize(time.len(), f64::NAN);
        }
        self.plan.faults.retain(|fault| Some(&fault.time) <= time.last());
    }

    /// The column of one of [`FLOWN`].
    pub(crate) fn flown(&self, name: &str) -> &[f64] {
        FLOWN.iter().position(|&known| known == name).map_or(&[], |place| &self.flown[place])
    }

    /// The column of one of [`TARGETS`].
    pub(crate) fn target(&self, name: &str) -> &[f64] {
        TARGETS.iter().position(|&known| known == name).map_or(&[], |place| &self.targets[place])
    }

    /// For each of `time`, whether a finding stood against `input`.
    pub(crate) fn stood_against(&self, input: &str, time: &[f64]) -> Vec<bool> {
        let findings: Vec<_> = self.findings.iter().filter(|it| it.surface == input).collect();
        let stood = |time: &f64| {
            findings[..findings.partition_point(|it| it.time <= *time)]
                .last()
                .is_some_and(|it| !it.withdrawn)
        };
        time.iter().map(stood).collect()
    }

    /// With their titles in `trace.csv`.
    pub(crate) fn columns(&self) -> impl Iterator<Item = (String, &[f64])> {
        let flown = FLOWN.map(|name| (name.into(), self.flown(name)));
        let targets = TARGETS.map(|name| (format!("target_{name}"), self.target(name)));
        let effects = self.effects.iter().map(|(name, x)| (format!("effect_{name}"), &x[..]));
        flown.into_iter().chain(targets).chain(effects)
    }
}
