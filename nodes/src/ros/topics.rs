//! Carries a node's messages over DDS, as the bytes of the one CDR codec.

use futures::stream::LocalBoxStream;
use r2r::{QosProfile, builtin_interfaces::msg::Time, rosgraph_msgs::msg::Clock};
use regain_msgs::{Message, Topic};

use super::{Failure, waiting};
use crate::node::Build;

/// A node that falls further behind than this in real time loses the oldest messages.
const REAL_TIME_BACKLOG: usize = 10;

/// Reliable and volatile, as ROS's default is, so that anyone's node matches.
fn qos(depth: usize) -> QosProfile {
    QosProfile::default().keep_last(depth)
}

pub(super) fn ros_time(time: regain_msgs::Time) -> Time {
    Time { sec: time.sec, nanosec: time.nanosec }
}

pub(super) struct Topics {
    publishers: Vec<(Topic, r2r::PublisherUntyped)>,
    subscriptions: Vec<(Topic, LocalBoxStream<'static, Vec<u8>>)>,
    clock: Option<r2r::Publisher<Clock>>,
    hearing: QosProfile,
    bytes: Vec<u8>,
}

impl Topics {
    /// In lockstep with `use_sim_time`, each measurement's stamp also goes out on `/clock`.
    pub(super) fn new<N: Build>(
        ros: &mut r2r::Node,
        lockstep: bool,
        use_sim_time: bool,
    ) -> r2r::Result<Self> {
        let (topics, backlog) = (N::PUBLISHES, N::BACKLOG);
        // In real time a sample that is sent again comes too late, and holds up those behind it.
        // A best-effort reader matches any publisher, and asks for nothing again.
        let hearing = if lockstep || N::HEARS_ALL {
            qos(backlog)
        } else {
            qos(REAL_TIME_BACKLOG).best_effort()
        };
        let mut publishers = Vec::new();
        for &topic in topics {
            // Findings are kept for a listener that comes late and asks for them.
            let kept =
                if topic == Topic::Finding { qos(backlog).transient_local() } else { qos(backlog) };
            let publisher = ros.create_publisher_untyped(topic.name(), topic.type_name(), kept)?;
            publishers.push((topic, publisher));
        }
        let keeps_time = lockstep && use_sim_time && topics.contains(&Topic::Measurement);
        let clock = keeps_time.then(|| ros.create_publisher("/clock", qos(backlog))).transpose()?;
        Ok(Self { publishers, subscriptions: Vec::new(), clock, hearing, bytes: Vec::new() })
    }

    /// Subscribes to `topics`, and to nothing else.
    pub(super) fn listen_to(&mut self, ros: &mut r2r::Node, topics: &[Topic]) -> r2r::Result<()> {
        self.subscriptions.retain(|(topic, _)| topics.contains(topic));
        for &topic in topics {
            if self.subscriptions.iter().all(|(known, _)| *known != topic) {
                let stream =
                    ros.subscribe_raw(topic.name(), topic.type_name(), self.hearing.clone())?;
                self.subscriptions.push((topic, Box::pin(stream)));
            }
        }
        Ok(())
    }

    /// The next message that has come, if any has.
    pub(super) fn take(&mut self) -> Option<Message> {
        for (topic, stream) in &mut self.subscriptions {
            while let Some(bytes) = waiting(stream) {
                match Message::decode(*topic, &bytes) {
                    Ok(message) => return Some(message),
                    Err(error) => tracing::warn!("ignored a message on {}: {error}", topic.name()),
                }
            }
        }
        None
    }

    pub(super) fn publish(&mut self, message: &Message) -> Result<(), Failure> {
        if let (Some(clock), Message::Measurement(_)) = (&self.clock, message) {
            clock.publish(&Clock { clock: ros_time(message.header().stamp) })?;
        }
        message.encode(&mut self.bytes)?;
        for (_, publisher) in self.publishers.iter().filter(|(topic, _)| *topic == message.topic())
        {
            publisher.publish_raw(&self.bytes)?;
        }
        Ok(())
    }
}
