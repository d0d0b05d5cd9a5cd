//! Carries a node's messages on another project's topics.
//!
//! All are best-effort and volatile. As a reader that matches any publisher, and as a publisher it is
//! what PX4's client and MAVROS's router listen for.

use std::time::{Duration, Instant};

use futures::stream::LocalBoxStream;
use r2r::QosProfile;
use regain_msgs::Message;

use super::{Failure, waiting};
use crate::node::{ForeignTopic, Node};

/// MAVROS puts every frame of its link on one topic, hundreds in a second.
const BACKLOG: usize = 100;
/// The node is told this often what is being published.
const SURVEY: Duration = Duration::from_secs(2);

/// Each with its place in the node's list.
#[derive(Default)]
pub(super) struct ForeignTopics {
    publishers: Vec<(usize, r2r::PublisherUntyped)>,
    subscriptions: Vec<(usize, LocalBoxStream<'static, Vec<u8>>)>,
    surveyed: Option<Instant>,
}

impl ForeignTopics {
    /// For a node that has been started.
    pub(super) fn new(ros: &mut r2r::Node, node: &mut impl Node) -> Result<Self, Failure> {
        let mut all = Self::default();
        for (place, topic) in node.foreign().map_or(Vec::new(), |it| it.topics()).iter().enumerate()
        {
            all.open(ros, place, topic).map_err(|error| {
                let ForeignTopic { name, type_name, .. } = topic;
                Failure::Node(match error {
                    r2r::Error::InvalidMessageType { .. } => format!(
                        "Regain was built without {type_name}. Source the workspace that has it, \
                         remove build/regain, and build again"
                    ),
                    error => format!("{name}: cannot be used as a topic: {error}"),
                })
            })?;
        }
        Ok(all)
    }

    fn open(&mut self, ros: &mut r2r::Node, place: usize, topic: &ForeignTopic) -> r2r::Result<()> {
        let (name, type_name) = (&topic.name, &topic.type_name);
        let qos = QosProfile::default().keep_last(BACKLOG).best_effort();
        if topic.is_published {
            self.publishers.push((place, ros.create_publisher_untyped(name, type_name, qos)?));
        } else {
            self.subscriptions.push((place, Box::pin(ros.subscribe_raw(name, type_name, qos)?)));
        }
        Ok(())
    }

    /// Hands the node what has come.
    pub(super) fn deliver(
        &mut self,
        ros: &r2r::Node,
        node: &mut impl Node,
        now: Duration,
        out: &mut Vec<Message>,
    ) {
        let Some(foreign) = node.foreign() else { return };
        if self.surveyed.is_none_or(|surveyed| surveyed.elapsed() > SURVEY) {
            self.surveyed = Some(Instant::now());
            let is_published = |name: &String| {
                ros.get_publishers_info_by_topic(name, false).is_ok_and(|all| !all.is_empty())
            };
            let names = ros.get_topic_names_and_types().unwrap_or_default().into_keys();
            foreign.survey(names.filter(is_published).collect());
        }
        for (place, stream) in &mut self.subscriptions {
            while let Some(bytes) = waiting(stream) {
                foreign.receive(*place, &bytes, now, out);
            }
        }
    }

    /// Publishes what the node has to send.
    pub(super) fn flush(&self, node: &mut impl Node) -> r2r::Result<()> {
        for (place, bytes) in node.foreign().map_or(Vec::new(), |it| it.take()) {
            for (_, publisher) in self.publishers.iter().filter(|own| own.0 == place) {
                publisher.publish_raw(&bytes)?;
            }
        }
        Ok(())
    }
}
