//! The parts of the `stack` node: what MAVROS and PX4 publish, and what is wrong when they do not.

mod formats;
mod installed;
mod pairing;
mod parameters;
mod port;
mod table;
mod tunnel;

pub(crate) use formats::Formats;
pub(crate) use pairing::Pairing;
pub(crate) use parameters::{Kind, StackParameters};
pub(crate) use port::Port;
pub(crate) use table::{Role, table};
pub(crate) use tunnel::{unwrap_frame, wrap_frame};
