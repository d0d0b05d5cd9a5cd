//! Missions.

mod draw;
mod flight;

pub use draw::{Draw, Fault, KINDS};
pub use flight::{BASELINE, ORACLE, Outcome, for_each};
