//! What a scenario says of the aircraft before it flies.

use regain_core::{flown::CommandUnit, monitor::Memory};

use super::BridgeParameters;
use crate::{Scenario, ScenarioError};

#[derive(Debug, Clone, Copy, Default)]
pub(crate) struct Foreknowledge {
    /// What a sound flight taught the monitor, if its commands were a link's.
    pub(super) memory: Memory,
    /// Whether the scenario has a memory in another unit.
    pub(super) is_memory_unused: bool,
    /// Whether its model has a link's positive command raise the nose.
    pub(super) pitches_up: Option<bool>,
}

impl Foreknowledge {
    pub(crate) fn of(scenario: &Scenario, given: &BridgeParameters) -> Result<Self, ScenarioError> {
        let (memory, aircraft) = (scenario.memory()?, scenario.shared()?.aircraft);
        let is_in_pulses = aircraft.command_unit == Some(CommandUnit::Pulse);
        let row = aircraft.states.iter().position(|state| state == "q");
        let power = row.and_then(|row| aircraft.b.get(row * aircraft.inputs.len()));
        Ok(Self {
            memory: if is_in_pulses { memory } else { Memory::default() },
            is_memory_unused: !is_in_pulses && !memory.is_empty(),
            pitches_up: power.map(|power| power * given.travel > 0.0),
        })
    }
}
