//! Runs nodes on one thread, on a clock that the caller reads.

use std::time::Duration;

use regain_msgs::Message;

use crate::{
    embedded::Post,
    node::{Health, Node},
};

/// Nodes that hear each other.
#[derive(Default)]
pub struct Live {
    nodes: Vec<Box<dyn Node>>,
    post: Post,
}

impl Live {
    /// Adds a node that has been started.
    pub fn add(&mut self, node: impl Node + 'static) {
        self.nodes.push(Box::new(node));
    }

    /// Gives the nodes `messages`, and does what is due. `observe` sees every message.
    pub fn turn(
        &mut self,
        now: Duration,
        messages: impl IntoIterator<Item = Message>,
        observe: impl FnMut(&Message),
    ) {
        self.post.out.extend(messages);
        self.nodes.iter_mut().for_each(|node| node.tick(now, &mut self.post.out));
        self.post.deliver(&mut self.nodes, now, observe);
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
