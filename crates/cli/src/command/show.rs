//! `regain show`.

use super::{Choice, Consent, choice::warn_of_copied_program};
use crate::Failure;

#[derive(clap::Args)]
pub(super) struct Arguments {
    #[command(flatten)]
    choice: Choice,
    /// Check it, and spell out every default. --set implies this.
    #[arg(long)]
    resolved: bool,
    /// For the launch files: a plant is about to fly it, so refuse what `regain sim` would.
    #[arg(long, hide = true)]
    to_fly: bool,
    #[arg(long, hide = true)]
    allow_program: bool,
}

pub(super) fn run(arguments: &Arguments) -> Result<String, Failure> {
    let &Arguments { ref choice, resolved, to_fly, allow_program } = arguments;
    let scenario = match to_fly {
        true => Consent { allow_program }.apply(choice.load()?)?,
        false => choice.load().inspect(warn_of_copied_program)?,
    };
    match resolved || !choice.set.is_empty() {
        true => Ok(scenario.resolved()?),
        false => Ok(scenario.text().into()),
    }
}
