//! A recording may have come from anyone, so its scenario starts no program until that is allowed.
//!
//! Two keys choose what is run: `simulator.command`, and `simulator.kind`, whose `jsbsim` starts
//! Python. Nothing else does: the interpreter comes from the environment, the adapter is compiled
//! in, and it takes `simulator.model` only from among JSBSim's own aircraft, or those in a folder
//! that the environment names.

use regain_core::plant::SimulatorKind;
use regain_logs::shell;

use super::{Scenario, ScenarioError, source::Author};
use crate::{
    node::{Build, Plant},
    simulator,
};

impl Scenario {
    /// A copy that may start the outside simulator that its recording names.
    ///
    /// Without this, [`fly`](crate::fly) refuses to. A built-in scenario or a file needs no leave.
    pub fn allowing_program(&self) -> Self {
        Self { allows_program: true, ..self.clone() }
    }

    /// The command that flying it would start, if a recording chose that.
    #[doc(hidden)]
    pub fn recorded_program(&self) -> Result<Option<String>, ScenarioError> {
        let simulator = self.config::<Plant>()?.own.simulator;
        let (key, command) = match simulator.kind {
            SimulatorKind::Program => ("simulator.command", shown(&simulator.command)),
            SimulatorKind::Jsbsim => {
                let python = shell::path(simulator::python());
                ("simulator.kind", format!("{python} adapter.py (Regain's adapter for JSBSim)"))
            }
            _ => return Ok(None),
        };
        let chosen = self.setting(Plant::NAME, key);
        Ok(chosen.filter(|setting| setting.author == Author::Recording).map(|_| command))
    }

    /// Refuses a program that a recording chose, unless it has been allowed.
    #[doc(hidden)]
    pub fn check_consent(&self) -> Result<(), ScenarioError> {
        match self.recorded_program()? {
            Some(command) if !self.allows_program => Err(ScenarioError(format!(
                "{}: this recording's scenario would start a program, with your rights:\n  \
                 {command}\nIf you trust it, add --allow-program",
                self.name
            ))),
            _ => Ok(()),
        }
    }
}

/// A command for a person to judge. What a terminal would act on, or not show, is spelled out.
fn shown(command: &[String]) -> String {
    let words: Vec<_> = command.iter().map(|word| shell::word(word)).collect();
    let spell = |c: char| match c {
        '\'' | '"' | '\\' => c.to_string(),
        _ => c.escape_debug().to_string(),
    };
    words.join(" ").chars().map(spell).collect()
}
