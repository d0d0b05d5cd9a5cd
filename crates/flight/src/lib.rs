//! The one way in: named columns or messages in, checked samples out.
//!
//! It is causal and does no I/O, so a log and the live link that wrote it give the same samples.
//! A [`Binding`] decides which columns are which signals. A [`Stream`] then puts their rows on an
//! even grid, and through the [`Checker`].
//!
//! This crate is for Regain's own use, and may change in any release.
#![doc(hidden)]

mod bind;
mod check;
mod mapping;
mod mixing;
mod names;
mod signal;
mod stream;
mod unchecked;
mod unit;

pub use bind::{BindError, Binding, Column, Form, Source, Survey};
pub use check::Checker;
pub use mapping::Mapping;
pub use mixing::Layout;
pub use regain_core::flown::CommandUnit;
pub use stream::{Account, Checked, LeftOut, Stream, Taken};
pub use unchecked::{Airframe, Flags, Imu, Unchecked};
