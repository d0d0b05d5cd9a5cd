//! The arguments that choose a scenario.

use regain_nodes::{
    Scenario,
    scenario::{BUILT_IN, Unused},
};

use crate::{Failure, folder::Folder, warn};

/// A scenario, with changes.
#[derive(clap::Args)]
pub(super) struct Choice {
    /// A built-in name from `regain list`, a file, or a recording.
    #[arg(default_value = BUILT_IN[0].name)]
    scenario: String,
    /// Change a parameter. Shared keys, such as run.duration, have no NODE.
    #[arg(long, value_name = "NODE.KEY=VALUE")]
    pub(super) set: Vec<String>,
}

impl Choice {
    /// Loads it, and warns of keys that have no effect.
    pub(super) fn load(&self) -> Result<Scenario, Failure> {
        self.load_quietly().inspect(warn_of_unused_keys)
    }

    pub(super) fn load_quietly(&self) -> Result<Scenario, Failure> {
        Ok(Scenario::load(&self.scenario)?.with(&self.set)?)
    }
}

/// For the commands that fly.
#[derive(clap::Args)]
pub(super) struct Consent {
    /// Let a recording's scenario start the outside simulator that it names. That may be any
    /// program, so try without this first: the command is then shown.
    #[arg(long)]
    pub(super) allow_program: bool,
}

impl Consent {
    /// `scenario`, if it may be flown.
    pub(super) fn apply(&self, scenario: Scenario) -> Result<Scenario, Failure> {
        let scenario = if self.allow_program { scenario.allowing_program() } else { scenario };
        scenario.check_consent()?;
        Ok(scenario)
    }
}

pub(super) fn warn_of_unused_keys(scenario: &Scenario) {
    warn_of(scenario, scenario.unused_keys());
}

/// A scenario that will be refused gets its error alone, and one that Regain wrote is let be.
pub(super) fn warn_of(scenario: &Scenario, mut unused: Vec<Unused>) {
    unused.retain(|key| !(key.in_resolved && Folder::is_untouched(scenario.name().as_ref())));
    if !unused.is_empty() && scenario.check().is_ok() {
        unused.iter().for_each(|key| warn(&key.warning));
    }
}

/// A scenario file is flown without asking, so a copy of a recording's is made with a warning.
pub(super) fn warn_of_copied_program(scenario: &Scenario) {
    if let Ok(Some(command)) = scenario.recorded_program() {
        let name = scenario.name();
        warn(format!("{name}: flying a copy of its scenario would start a program:\n  {command}"));
    }
}
