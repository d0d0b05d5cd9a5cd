//! Regain's nodes, each written once as a state machine, and the two ways to run them.
//!
//! A [`Scenario`] configures the nodes. [`embedded::fly`] runs them all on one thread; with the
//! `ros` feature, `ros::main` runs one as a ROS 2 process.

mod autopilot;
pub mod embedded;
pub mod live;
pub mod node;
pub mod replay;
#[cfg(feature = "ros")]
pub mod ros;
pub mod scenario;
mod simulator;

pub use embedded::FlightError;
pub use scenario::{Scenario, ScenarioError};
