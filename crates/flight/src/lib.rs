//! The one way in: named columns or messages in, checked samples out.
//!
//! It is causal and does no I/O, so a log and the live link that wrote it give the same samples.
//!
//! This crate is for Regain's own use, and may change in any release.
#![doc(hidden)]

mod check;
mod unchecked;

pub use check::Checker;
pub use unchecked::{Airframe, Flags, Imu, Unchecked};
