//! The messages of the ROS 2 package `regain_msgs` as Rust types, with their CDR codec.
//!
//! The `.msg` files beside this crate define the fields; a test keeps the two in step.

#[doc(hidden)]
pub mod cdr;
mod clone;
mod topic;
mod types;

pub use cdr::CdrError;
pub use topic::{Message, Topic};
pub use types::{
    Authority, Command, Estimate, Finding, Header, Margin, Measurement, Reference, Status, Time,
    Truth,
};
