//! Carries a node's messages over DDS, as the bytes of the one CDR codec.

use futures::stream::LocalBoxStream;
use r2r::{QosProfile, builtin_interfaces::msg::Time, rosgraph_msgs::msg::Clock};
use regain_msgs::{Message, Topic};

use super::{Failure, host::Kind, waiting};
use crate::{
    node::Build,
    scenario::{Mode, Shared},
};

/// A node that falls further behind than this in real time loses the oldest messages.
const REAL_TIME_BACKLOG: usize = 10;

/// Reliable and volatile, as ROS's default is, so that anyone's node matches.
fn qos(depth: usize) -> QosProfile {
    QosProfile::default().keep_last(depth)
}

pub(super) fn ros_time(time: regain_msgs::Time) -> Time {
    Time { sec: time.sec, nanosec: time.nanosec }
}

/// A topic, and the name to subscribe to it by.
pub(super) type Wanted = (Topic, String);

pub(super) struct Subscriptions {
    streams: Vec<(Wanted, LocalBoxStream<'static, Vec<u8>>)>,
    qos: QosProfile,
}

impl Subscriptions {
    pub(super) fn new(kind: &Kind, mode: Mode) -> Self {
        // In real time a sample that is sent again comes too late, and holds up those behind it.
        // A best-effort reader matches any publisher, and asks for nothing again.
        let qos = if mode == Mode::Lockstep || kind.hears_all {
            qos(kind.backlog)
        } else {
            qos(REAL_TIME_BACKLOG).best_effort()
        };
        Self { streams: Vec::new(), qos }
    }

    /// Subscribes to `wanted`, and to nothing else.
    pub(super) fn listen_to(&mut self, ros: &mut r2r::Node, wanted: &[Wanted]) -> r2r::Result<()> {
        let mut before = std::mem::take(&mut self.streams);
        for key @ (topic, name) in wanted {
            self.streams.push(match before.iter().position(|(known, _)| known == key) {
                Some(place) => before.swap_remove(place),
                None => {
                    tracing::debug!(topic = name, "subscribed");
                    let stream = ros.subscribe_raw(name, topic.type_name(), self.qos.clone())?;
                    (key.clone(), Box::pin(stream))
                }
            });
        }
        Ok(())
    }

    /// The next message that has come, if any has, with its subscription's place among those wanted.
    pub(super) fn take(&mut self) -> Option<(usize, Message)> {
        for (place, ((topic, _), stream)) in self.streams.iter_mut().enumerate() {
            while let Some(bytes) = waiting(stream) {
                match Message::decode(*topic, &bytes) {
                    Ok(message) => return Some((place, message)),
                    Err(error) => tracing::warn!(
                        bytes = bytes.len(),
                        "ignored a message on {}: {error}",
                        topic.name()
                    ),
                }
            }
        }
        None
    }
}

pub(super) struct Publishers {
    publishers: Vec<(Topic, r2r::PublisherUntyped)>,
    clock: Option<r2r::Publisher<Clock>>,
    bytes: Vec<u8>,
}

impl Publishers {
    /// In lockstep with `use_sim_time`, each measurement's stamp also goes out on `/clock`.
    pub(super) fn new<N: Build>(ros: &mut r2r::Node, shared: &Shared) -> r2r::Result<Self> {
        let (topics, backlog) = (N::PUBLISHES, N::BACKLOG);
        let lockstep = shared.run.mode == Mode::Lockstep;
        let mut publishers = Vec::new();
        for &topic in topics {
            // Findings are kept for a listener that comes late and asks for them.
            let kept =
                if topic == Topic::Finding { qos(backlog).transient_local() } else { qos(backlog) };
            let publisher = ros.create_publisher_untyped(topic.name(), topic.type_name(), kept)?;
            publishers.push((topic, publisher));
        }
        let keeps_time = lockstep && shared.use_sim_time && topics.contains(&Topic::Measurement);
        let clock = keeps_time.then(|| ros.create_publisher("/clock", qos(backlog))).transpose()?;
        Ok(Self { publishers, clock, bytes: Vec::new() })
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
