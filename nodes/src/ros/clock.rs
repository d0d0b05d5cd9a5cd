//! The time that nodes are given.

use std::time::Duration;

use futures::{StreamExt, stream::LocalBoxStream};
use r2r::{QosProfile, rosgraph_msgs::msg};

use super::waiting;
use crate::executor::steady_clock;

pub(super) enum Clock {
    Steady(Box<dyn Fn() -> Duration>),
    /// The latest time on `/clock`. r2r has a time source for this, but leaves it out of any build
    /// that reuses cached bindings.
    Simulated(Duration, LocalBoxStream<'static, msg::Clock>),
}

impl Clock {
    pub(super) fn new(ros: &mut r2r::Node, simulated: bool) -> r2r::Result<Self> {
        if simulated {
            let latest_only = QosProfile::default().best_effort().keep_last(1);
            let ticks = ros.subscribe::<msg::Clock>("/clock", latest_only)?;
            return Ok(Self::Simulated(Duration::ZERO, ticks.boxed_local()));
        }
        Ok(Self::Steady(Box::new(steady_clock())))
    }

    pub(super) fn now(&mut self) -> Duration {
        match self {
            Self::Steady(read) => read(),
            Self::Simulated(latest, ticks) => {
                while let Some(msg::Clock { clock }) = waiting(ticks) {
                    *latest = Duration::new(clock.sec.try_into().unwrap_or(0), clock.nanosec);
                }
                *latest
            }
        }
    }
}
