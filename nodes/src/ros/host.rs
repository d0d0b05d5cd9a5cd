//! One node with all that ROS 2 knows it by: its publishers, services, parameters and diagnostics.

use std::time::Duration;

use regain_msgs::{Message, Topic};

use super::{
    Failure, arguments::Arguments, diagnostics::Diagnostics, foreign::ForeignTopics,
    parameters::Parameters, services::Requests, topics::Publishers,
};
use crate::{
    node::{Build, Node},
    scenario::Shared,
};

/// Starts a node on the ROS node that was made for it.
type Start<'a> = fn(&Arguments, &mut r2r::Node) -> Result<Box<dyn Host + 'a>, Failure>;

/// A type of node.
#[derive(Clone, Copy)]
pub(super) struct Kind<'a> {
    pub(super) name: &'static str,
    pub(super) publishes: &'static [Topic],
    pub(super) backlog: usize,
    pub(super) hears_all: bool,
    pub(super) must_stop: bool,
    pub(super) start: Start<'a>,
}

impl<'a> Kind<'a> {
    pub(super) const fn of<N: Build + 'a>() -> Self {
        Self {
            name: N::NAME,
            publishes: N::PUBLISHES,
            backlog: N::BACKLOG,
            hears_all: N::HEARS_ALL,
            must_stop: N::MUST_STOP,
            start: Hosted::<N>::start,
        }
    }
}

/// A running node, of any type.
pub(super) trait Host {
    fn node(&self) -> &dyn Node;

    /// The shared parameters that it started with.
    fn shared(&self) -> &Shared;

    fn receive(&mut self, message: &Message, now: Duration, out: &mut Vec<Message>);

    /// Hands it the requests and the messages on other projects' topics, and does what is due.
    fn tick(&mut self, ros: &r2r::Node, now: Duration, out: &mut Vec<Message>) -> r2r::Result<()>;

    fn publish(&mut self, message: &Message) -> Result<(), Failure>;

    /// What can wait until the messages are out: the parameter services and the diagnostics.
    fn attend(&mut self, now: Duration) -> r2r::Result<()>;

    fn stop(&mut self) -> Result<(), Failure>;
}

struct Hosted<N> {
    node: N,
    shared: Shared,
    publishers: Publishers,
    foreign: ForeignTopics,
    requests: Requests,
    parameters: Parameters,
    diagnostics: Diagnostics,
}

impl<'a, N: Build + 'a> Hosted<N> {
    fn start(arguments: &Arguments, ros: &mut r2r::Node) -> Result<Box<dyn Host + 'a>, Failure> {
        let scenario = arguments.scenario_for::<N>(&ros.fully_qualified_name()?)?;
        let shared = scenario.parameters::<N>()?.0;
        let mut node = scenario.build::<N>()?;
        // A launch file gives a resolved scenario, and has warned already.
        for unused in scenario.unused_keys() {
            if !unused.in_resolved && unused.node.is_none_or(|node| node == N::NAME) {
                tracing::warn!("{}", unused.warning);
            }
        }
        let publishers = Publishers::new::<N>(ros, &shared)?;
        node.start(&scenario, &ros.namespace()?)?;
        Ok(Box::new(Self {
            foreign: ForeignTopics::new(ros, &mut node)?,
            requests: Requests::new::<N>(ros)?,
            parameters: Parameters::new::<N>(ros, scenario)?,
            diagnostics: Diagnostics::new(ros)?,
            node,
            shared,
            publishers,
        }))
    }
}

impl<N: Build> Host for Hosted<N> {
    fn node(&self) -> &dyn Node {
        &self.node
    }

    fn shared(&self) -> &Shared {
        &self.shared
    }

    fn receive(&mut self, message: &Message, now: Duration, out: &mut Vec<Message>) {
        tracing::trace!(topic = message.topic().name(), sample = message.sample(), "heard");
        self.diagnostics.heard();
        self.node.receive(message, now, out);
    }

    fn tick(&mut self, ros: &r2r::Node, now: Duration, out: &mut Vec<Message>) -> r2r::Result<()> {
        self.foreign.deliver(ros, &mut self.node, now, out);
        self.requests.serve(&mut self.node, now);
        self.node.tick(now, out);
        self.foreign.flush(&mut self.node)
    }

    fn publish(&mut self, message: &Message) -> Result<(), Failure> {
        self.publishers.publish(message)?;
        tracing::trace!(topic = message.topic().name(), sample = message.sample(), "published");
        Ok(())
    }

    fn attend(&mut self, now: Duration) -> r2r::Result<()> {
        self.parameters.serve(&mut self.node);
        self.diagnostics.report(&self.node, now)
    }

    fn stop(&mut self) -> Result<(), Failure> {
        if !self.node.is_finished() {
            tracing::info!("stopped");
        }
        let stopped = self.node.stop().map_err(Failure::Node);
        self.foreign.flush(&mut self.node)?;
        stopped
    }
}
