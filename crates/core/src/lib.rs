//! The mathematics of Regain: aircraft models, a plant to fly, estimators of the loop gain,
//! smoothers and control laws.
//!
//! Nothing here reads a clock, a file or a socket. Units are SI with radians, and signs are
//! aerospace (forward-right-down). Constructors check their parameters and size their buffers;
//! a step then allocates nothing, and reports numerical failure as a value.
//!
//! What these pages do not show is for Regain's own nodes, and may change in any release.
//!
//! `examples/estimate_gain.rs` is a whole program that uses an estimator.

#[doc(hidden)]
pub mod analysis;
pub mod control;
pub mod estimate;
#[doc(hidden)]
pub mod flown;
#[doc(hidden)]
pub mod identify;
pub mod loss;
mod math;
pub mod model;
#[doc(hidden)]
pub mod monitor;
pub mod parameter;
pub mod plant;
#[doc(hidden)]
pub mod reference;
#[doc(hidden)]
pub mod route;
pub mod smooth;

pub use parameter::Invalid;
