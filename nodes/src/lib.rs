//! Regain's nodes, each written once as a state machine, and the ways to run them.
//!
//! A [`Scenario`] configures the nodes, and [`fly`] runs them all on one thread:
//!
//! ```
//! use regain_msgs::Message;
//!
//! let scenario = regain_nodes::Scenario::load("f16")?.with(["plant.fault.gain=0.5"])?;
//! let mut gain = 1.0;
//! regain_nodes::fly(&scenario, |message| {
//!     if let Message::Estimate(estimate) = message {
//!         gain = estimate.gain[0];
//!     }
//! })?;
//! assert!((gain - 0.5).abs() < 0.02);
//! # Ok::<(), regain_nodes::FlightError>(())
//! ```
//!
//! What these pages do not show is for Regain's own programs, and may change in any release.

mod autopilot;
mod embedded;
#[doc(hidden)]
pub mod executor;
#[doc(hidden)]
pub mod node;
#[doc(hidden)]
pub mod replay;
#[cfg(feature = "ros")]
#[doc(hidden)]
pub mod ros;
#[doc(hidden)]
pub mod scenario;
mod simulator;
mod stack;

pub use embedded::{FlightError, fly};
#[doc(inline)]
pub use scenario::{Scenario, ScenarioError};
