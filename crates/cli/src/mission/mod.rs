//! The flight of a whole aircraft: what it adds to a [`Trace`](crate::Trace), and how it is told.

mod outcome;
mod plan;
pub(crate) mod story;
mod track;

pub(crate) use outcome::Outcome;
pub(crate) use plan::{Fault, Plan};
pub(crate) use track::{Found, Track};

use crate::{Channel, units::Unit};

/// That of a mission's tracking error, which is in its height.
pub(crate) const TRACKED_UNIT: &str = "m";

impl Channel {
    /// Whether this input of a whole aircraft is not its throttle.
    pub(crate) fn is_surface(&self) -> bool {
        self.input_name != "throttle"
    }

    /// The unit in which it is shown.
    pub(crate) fn shown_in(&self) -> Unit {
        if self.is_surface() {
            Unit::showing("rad")
        } else {
            Unit { name: "%".into(), scale: 100.0 }
        }
    }
}

/// An input's name, as it is said.
pub(crate) fn spoken(input: &str) -> String {
    input.replace('_', " ")
}
