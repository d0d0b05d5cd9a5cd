//! What the monitor learned of a sound flight, into and out of a scenario.

use regain_core::{flown::CommandUnit, monitor::Memory};
use serde_json::Value;

use super::{Scenario, ScenarioError, resolve::section, shared::FORMAT, typed};

impl Scenario {
    /// What stands under `monitor`. The scenario needs no model for this.
    pub fn memory(&self) -> Result<Memory, ScenarioError> {
        Memory::new(&self.shared()?.monitor).map_err(|invalid| self.blame("", &invalid))
    }

    /// The unit of its commands, if it names one.
    pub fn command_unit(&self) -> Result<Option<CommandUnit>, ScenarioError> {
        Ok(self.shared()?.aircraft.command_unit)
    }
}

/// The group `monitor`, indented to stand under `/**`. It is empty if nothing is known.
#[doc(hidden)]
pub fn memory_group(memory: &Memory) -> String {
    let values = typed::flatten(&memory.parameters()).into_iter();
    let values: Vec<_> = values.map(|(key, v)| (format!("monitor.{key}"), rounded(v))).collect();
    section("/**", &values).split_inclusive('\n').skip(2).collect()
}

/// A whole scenario that holds `memory` and no model.
#[doc(hidden)]
pub fn memory_scenario(memory: &Memory, unit: Option<CommandUnit>) -> String {
    let unit = unit.map(|unit| ("aircraft.command_unit".into(), unit.name().into()));
    let head: Vec<_> = [("format".into(), FORMAT.into())].into_iter().chain(unit).collect();
    format!(
        "# What Regain learned of this aircraft while it was sound. Give it to `regain diagnose`\n\
         # or `regain mavlink` with --scenario, to find a fault that is there from take-off.\n{}{}",
        section("/**", &head),
        memory_group(memory)
    )
}

/// To five significant figures, which is far within their errors.
fn rounded(value: Value) -> Value {
    match value {
        Value::Array(list) => list.into_iter().map(rounded).collect(),
        _ => value
            .as_f64()
            .and_then(|number| format!("{number:.4e}").parse::<f64>().ok())
            .map_or(value, Value::from),
    }
}
