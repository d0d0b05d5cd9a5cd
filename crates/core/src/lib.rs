//! The mathematics of Regain: aircraft models, a plant to fly, estimators of the loop gain,
//! smoothers and control laws.
//!
//! Nothing here reads a clock, a file or a socket. Units are SI with radians, and signs are
//! aerospace (forward-right-down). Constructors check their parameters and size their buffers;
//! a step then allocates nothing, and reports numerical failure as a value.

pub mod analysis;
pub mod control;
pub mod estimate;
pub mod identify;
pub mod loss;
mod math;
pub mod model;
pub mod parameter;
pub mod plant;
pub mod reference;
pub mod smooth;

pub use parameter::Invalid;
