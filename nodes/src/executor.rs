//! Runs nodes on one thread, on a clock that the caller reads. Simulation, replay and the MAVLink
//! monitor all use it.

use std::{
    collections::VecDeque,
    time::{Duration, Instant, SystemTime},
};

use regain_msgs::Message;

use crate::node::{Health, Node};

/// The system's time at the start, carried on by a clock that cannot be set back.
pub fn steady_clock() -> impl Fn() -> Duration {
    let (epoch, start) = (SystemTime::UNIX_EPOCH.elapsed().unwrap_or_default(), Instant::now());
    move || epoch + start.elapsed()
}

/// Nodes that hear each other.
#[derive(Default)]
pub struct Executor {
    pub(crate) nodes: Vec<Box<dyn Node>>,
    /// What a node has just published.
    out: Vec<Message>,
    /// The messages that wait their turn, each with the place of its node unless it came from outside.
    queue: VecDeque<(Message, Option<usize>)>,
}

impl Executor {
    /// Adds a node that has been started.
    pub fn add(&mut self, node: impl Node + 'static) {
        self.nodes.push(Box::new(node));
    }

    /// Gives the nodes `messages`, does what is due, and delivers all that follows from either.
    /// `observe` sees every message, and then its node [has it back](Node::take_back).
    pub fn turn(
        &mut self,
        now: Duration,
        messages: impl IntoIterator<Item = Message>,
        mut observe: impl FnMut(&Message),
    ) {
        let Self { nodes, out, queue } = self;
        queue.extend(messages.into_iter().map(|message| (message, None)));
        for (place, node) in nodes.iter_mut().enumerate() {
            node.tick(now, out);
            queue.extend(out.drain(..).map(|made| (made, Some(place))));
        }
        while let Some((message, sender)) = queue.pop_front() {
            observe(&message);
            let topic = message.topic();
            for (place, node) in nodes.iter_mut().enumerate() {
                if node.hears().contains(&topic) {
                    node.receive(&message, now, out);
                    queue.extend(out.drain(..).map(|made| (made, Some(place))));
                }
            }
            if let Some(sender) = sender {
                nodes[sender].take_back(message);
            }
        }
    }

    /// Runs on a clock that jumps from one event to the next, until a node finishes or none has
    /// anything left to do.
    pub(crate) fn race(&mut self, mut observe: impl FnMut(&Message)) {
        let mut now = Duration::ZERO;
        while let Some(wake) = self.wake_at().filter(|_| !self.is_finished()) {
            now = now.max(wake);
            self.turn(now, [], &mut observe);
        }
    }

    /// When a node next needs a turn, if ever.
    pub fn wake_at(&self) -> Option<Duration> {
        self.nodes.iter().filter_map(|node| node.wake_at()).min()
    }

    /// Whether any node's work is over.
    pub fn is_finished(&self) -> bool {
        self.nodes.iter().any(|node| node.is_finished())
    }

    /// How each node is doing, in the order that they were added.
    pub fn health(&self) -> Vec<Health> {
        self.nodes.iter().map(|node| node.health()).collect()
    }

    /// Stops every node, and returns the first failure.
    pub fn stop(&mut self) -> Result<(), String> {
        self.nodes.iter_mut().map(|node| node.stop()).fold(Ok(()), Result::and)
    }
}
