//! Publishes a node's health on `/diagnostics`, once a second.

use std::time::{Duration, Instant};

use r2r::diagnostic_msgs::msg::{DiagnosticArray, DiagnosticStatus, KeyValue};

use super::topics::ros_time;
use crate::node::Node;

const PERIOD: Duration = Duration::from_secs(1);
/// A node that has heard nothing for this long is reported as waiting. At the lowest sample rate
/// it is two samples.
const SILENCE: Duration = Duration::from_secs(2);

pub(super) struct Diagnostics {
    publisher: r2r::Publisher<DiagnosticArray>,
    name: String,
    namespace: String,
    due: Instant,
    last_heard: Option<Instant>,
}

impl Diagnostics {
    pub(super) fn new(ros: &mut r2r::Node) -> r2r::Result<Self> {
        Ok(Self {
            publisher: ros.create_publisher("/diagnostics", r2r::QosProfile::default())?,
            name: ros.fully_qualified_name()?,
            namespace: ros.namespace()?,
            due: Instant::now(),
            last_heard: None,
        })
    }

    pub(super) fn heard(&mut self) {
        self.last_heard = Some(Instant::now());
    }

    pub(super) fn report(&mut self, node: &impl Node, now: Duration) -> r2r::Result<()> {
        if Instant::now() < self.due {
            return Ok(());
        }
        self.due = Instant::now() + PERIOD;
        let mut health = node.health();
        // One that has a source of its own knows best what it lacks.
        if !node.has_source() && self.last_heard.is_none_or(|heard| heard.elapsed() > SILENCE) {
            let topics: Vec<_> = node.needs().iter().map(|topic| topic.name()).collect();
            (health.warning, health.summary) = (true, format!("waiting for {}", topics.join(", ")));
        }
        tracing::debug!(warning = health.warning, values = ?health.values, "{}", health.summary);
        let pair = |(key, value): (&str, String)| KeyValue { key: key.into(), value };
        let level =
            if health.warning { DiagnosticStatus::WARN as u8 } else { DiagnosticStatus::OK as u8 };
        let mut array = DiagnosticArray::default();
        array.header.stamp = ros_time(now.into());
        array.status.push(DiagnosticStatus {
            level,
            name: self.name.clone(),
            message: health.summary,
            hardware_id: self.namespace.clone(),
            values: health.values.into_iter().map(pair).collect(),
        });
        self.publisher.publish(&array)
    }
}
