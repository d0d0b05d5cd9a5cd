//! What a scenario says of the aircraft before it flies.

use regain_core::{flown::CommandUnit, monitor::Memory};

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
    /// A command of 1 from the autopilot is `travel` in the scenario's unit. `is_own` says whether a
    /// unit is the autopilot's.
    pub(crate) fn of(
        scenario: &Scenario,
        travel: f64,
        is_own: impl Fn(CommandUnit) -> bool,
    ) -> Result<Self, ScenarioError> {
        let (memory, aircraft) = (scenario.memory()?, scenario.shared()?.aircraft);
        let fits = aircraft.command_unit.is_some_and(is_own);
        let row = aircraft.states.iter().position(|state| state == "q");
        let power = row.and_then(|row| aircraft.b.get(row * aircraft.inputs.len()));
        Ok(Self {
            memory: if fits { memory } else { Memory::default() },
            is_memory_unused: !fits && !memory.is_empty(),
            pitches_up: power.map(|power| power * travel > 0.0),
        })
    }
}
