//! What a node is: a message or a tick goes in with the time, and messages come out.
//!
//! The plant numbers its samples, and every other node answers each measurement under the same
//! number. A repeated input gets the same answer again, so the plant can recover from a late
//! start, a restart or a lost message by repeating itself.

mod bridge;
mod commands;
mod controller;
mod estimator;
mod outlet;
mod pace;
mod plant;
mod player;
mod recorder;
mod reference;
mod sequence;
mod smoother;
mod stack;
mod tidings;

use std::time::Duration;

use regain_core::{Invalid, choices, parameter::Describe};
use regain_msgs::{Message, Topic};
use serde::{Serialize, de::DeserializeOwned};

pub use crate::autopilot::BridgeParameters;
#[doc(hidden)]
pub use crate::autopilot::{Account, Sampler, Wire};
use crate::{
    Scenario, ScenarioError,
    scenario::{Config, Shared},
};
pub use bridge::Bridge;
pub use controller::Controller;
pub use estimator::Estimator;
pub use plant::Plant;
pub use player::Player;
pub use recorder::Recorder;
pub use reference::Reference;
pub(crate) use sequence::{ATTITUDE_GAIN, FOLLOWING};
pub use smoother::Smoother;
pub use stack::Stack;

/// A node's logic. It reads no clock and knows no transport.
pub trait Node {
    /// The topics that it listens to.
    fn hears(&self) -> &'static [Topic];

    /// Those of them that it cannot work without.
    fn needs(&self) -> &'static [Topic] {
        self.hears()
    }

    /// Takes in a message on one of the topics that it hears.
    fn receive(&mut self, message: &Message, now: Duration, out: &mut Vec<Message>);

    /// Takes back a message of its own that has been delivered, to write another over it. A host
    /// need not give any back.
    fn take_back(&mut self, _delivered: Message) {}

    /// When it next needs a tick, if ever.
    fn wake_at(&self) -> Option<Duration> {
        None
    }

    /// Does whatever is due. It may be called early.
    fn tick(&mut self, _now: Duration, _out: &mut Vec<Message>) {}

    /// Whether its work is over.
    fn is_finished(&self) -> bool {
        false
    }

    /// Closes what [`Build::start`] opened, and says if that has failed at any time.
    fn stop(&mut self) -> Result<(), String> {
        Ok(())
    }

    /// How it is doing.
    fn health(&self) -> Health;

    /// Whether it listens to an autopilot, and so can work with no message from the other nodes.
    fn has_source(&self) -> bool {
        false
    }

    /// Carries out one of its [`Build::REQUESTS`]. Either way, the text is for the one who asked.
    fn ask(&mut self, request: Request, _now: Duration) -> Result<String, String> {
        Err(format!("this node has no service {}", request.name()))
    }

    /// Its side of another project's topics, if it has one.
    fn foreign(&mut self) -> Option<&mut dyn Foreign> {
        None
    }
}

choices! {
    /// What a node may be asked to do. On ROS 2, each is a service of that name.
    pub enum Request {
        /// Let the controller fly the vehicle.
        Engage = "engage",
        /// Give it back to the autopilot.
        Disengage = "disengage",
        /// Take the aircraft as it now is for sound.
        Relearn = "relearn",
    }
}

/// A topic of another project's.
#[derive(Debug, Clone, PartialEq)]
pub struct ForeignTopic {
    /// Relative to the node's namespace, unless it starts with a slash.
    pub name: String,
    /// As `package/msg/Type`.
    pub type_name: String,
    /// Whether the node publishes it. Otherwise it listens.
    pub is_published: bool,
}

/// Messages on another project's topics, as CDR bytes. A topic goes by its place in the list.
pub trait Foreign {
    /// They are known once the node has started, and do not change.
    fn topics(&self) -> Vec<ForeignTopic>;

    /// Takes in a message.
    fn receive(&mut self, place: usize, bytes: &[u8], now: Duration, out: &mut Vec<Message>);

    /// Gives up the messages that wait to be published. [`Node::stop`] may leave some too.
    fn take(&mut self) -> Vec<(usize, Vec<u8>)>;

    /// Takes in, now and then, the names of all the topics that anyone publishes.
    fn survey(&mut self, published: Vec<String>);
}

/// A node that a scenario can build.
pub trait Build: Node + Sized {
    /// Its name, in ROS and in a scenario.
    const NAME: &str;
    /// The topics that it publishes.
    const PUBLISHES: &[Topic];
    /// How the example in its `--help` ends: a scenario, and what else it cannot do without.
    const EXAMPLE: &str = "f16.yaml";
    /// How many messages on one topic may wait for it.
    const BACKLOG: usize = 100;
    /// Whether it wants every message even in real time, however late.
    const HEARS_ALL: bool = false;
    /// Whether it leaves something outside itself changed unless it is stopped. It then stops for a
    /// hang-up and a quit too, which would otherwise end the process at once.
    const MUST_STOP: bool = false;
    /// What it can be asked.
    const REQUESTS: &[Request] = &[];
    /// Its own parameters.
    type Parameters: Clone + Default + Describe + Serialize + DeserializeOwned;

    /// Checks the parameters, and sizes the buffers.
    fn new(config: &Config<Self::Parameters>) -> Result<Self, Invalid>;

    /// The same for a scenario with no model of the aircraft, if the node can do without one.
    fn without_model(_: &Shared, _: &Self::Parameters) -> Option<Result<Self, Invalid>> {
        None
    }

    /// Opens what it needs outside itself. A node is built many times to check parameters, and
    /// started only once, to run.
    fn start(&mut self, _scenario: &Scenario, _namespace: &str) -> Result<(), NotStarted> {
        Ok(())
    }

    /// Refuses a change of parameters that [`Self::adopt`] would not carry out.
    fn may_adopt(&self, _fresh: &Self) -> Result<(), Invalid> {
        Ok(())
    }

    /// Carries on in flight with the parameters of `fresh`, a new node of the same vehicle.
    fn adopt(&mut self, fresh: Self);
}

/// Why a node could not open what it needs.
#[derive(Debug, thiserror::Error)]
pub enum NotStarted {
    /// Its parameters name something that cannot be used.
    #[error(transparent)]
    Input(#[from] ScenarioError),
    /// The machine, or another program, has failed it.
    #[error("{0}")]
    System(String),
}

/// A node's line in `/diagnostics`.
#[derive(Debug, Clone, Default, PartialEq)]
#[non_exhaustive]
pub struct Health {
    /// Whether it needs attention.
    pub warning: bool,
    /// Its state, in a few words.
    pub summary: String,
    /// Figures, by name.
    pub values: Vec<(&'static str, String)>,
}

impl Health {
    pub(crate) fn fine(summary: impl Into<String>) -> Self {
        Self { summary: summary.into(), ..Self::default() }
    }

    pub(crate) fn warning(summary: impl Into<String>) -> Self {
        Self { warning: true, ..Self::fine(summary) }
    }

    pub(crate) fn with(mut self, name: &'static str, value: impl ToString) -> Self {
        self.values.push((name, value.to_string()));
        self
    }
}

#[cfg(test)]
mod mission_tests;
#[cfg(test)]
mod tests;
