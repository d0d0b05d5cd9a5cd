//! The `regain` command, and the scoring behind it.
//!
//! The command is the interface. This library is for Regain's own tests, and may change in any
//! release.
#![doc(hidden)]

pub mod campaign;
mod command;
mod diagnose;
mod folder;
mod identify;
mod mission;
mod monitor;
mod replay;
mod report;
mod score;
mod source;
mod trace;
mod tracer;
mod units;

pub use command::main;
pub use score::{Departure, InputScore, ParameterScore, Score};
pub use trace::{Channel, Parameter, Supervision, Trace};

/// Tells the user of something that does not stop the job.
fn warn(text: impl std::fmt::Display) {
    use std::io::Write;
    _ = writeln!(std::io::stderr(), "warning: {text}");
}

/// Why a command did not run to its end.
#[derive(Debug, thiserror::Error)]
enum Failure {
    /// The user can mend it. Exit status 2.
    #[error("{0}")]
    BadInput(String),
    /// The machine let us down. Exit status 1.
    #[error("{0}")]
    System(String),
}

impl Failure {
    fn cannot_write(path: &std::path::Path, error: &std::io::Error) -> Self {
        Self::System(format!("{}: cannot be written: {error}", path.display()))
    }
}

impl From<regain_logs::FileError> for Failure {
    fn from(error: regain_logs::FileError) -> Self {
        Self::BadInput(error.to_string())
    }
}

impl From<regain_nodes::FlightError> for Failure {
    fn from(error: regain_nodes::FlightError) -> Self {
        match error {
            regain_nodes::FlightError::Scenario(error) => error.into(),
            other => Self::System(other.to_string()),
        }
    }
}

impl From<regain_nodes::ScenarioError> for Failure {
    fn from(error: regain_nodes::ScenarioError) -> Self {
        Self::BadInput(error.to_string())
    }
}
