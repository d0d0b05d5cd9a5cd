//! rosbag2 folders: Regain's own recordings, and anyone's MCAP or SQLite bag.

mod frames;
mod mcap;
mod metadata;
mod reader;
mod recorder;
mod sqlite;
mod writer;

pub use frames::{Frame, Recording};
pub use recorder::{Pace, Recorder, Tally};
pub use writer::FILES;

pub(crate) use reader::{Bag, Channel, Entry};

/// The version of the recording format that this release writes.
const FORMAT: u32 = 1;

/// The MCAP metadata record that marks a recording as Regain's, and its keys.
const NOTE: &str = "regain";
const FORMAT_KEY: &str = "format";
const SCENARIO_KEY: &str = "scenario";
const DROPPED_KEY: &str = "dropped";

#[cfg(test)]
mod tests;
