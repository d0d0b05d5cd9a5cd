//! The loop's topics, and a message on any of them.

use crate::{
    Authority, CdrError, Command, Estimate, Finding, Header, Margin, Measurement, Reference,
    Status, Truth, cdr,
};

macro_rules! topics {
    ($($variant:ident($type:ident) = $name:literal,)*) => {
        /// One of the loop's topics.
        #[derive(Debug, Clone, Copy, PartialEq, Eq, Hash)]
        #[non_exhaustive]
        pub enum Topic {
            $(#[doc = concat!("`", $name, "`")] $variant,)*
        }

        /// A message, with the topic that it is on.
        #[derive(Debug, Clone, PartialEq)]
        #[non_exhaustive]
        pub enum Message {
            $(#[doc = concat!("On `", $name, "`.")] $variant($type),)*
        }

        impl Topic {
            /// Every topic.
            pub const ALL: &[Self] = &[$(Self::$variant),*];

            /// Its name, relative to the nodes' namespace.
            pub fn name(self) -> &'static str {
                match self {
                    $(Self::$variant => $name,)*
                }
            }

            /// The ROS name of its message type.
            pub fn type_name(self) -> &'static str {
                match self {
                    $(Self::$variant => concat!("regain_msgs/msg/", stringify!($type)),)*
                }
            }

            /// The text of its `.msg` file, followed by those that it uses, as a bag holds it.
            pub fn definition(self) -> &'static str {
                match self {
                    $(Self::$variant => concat!(
                        include_str!(concat!("../msg/", stringify!($type), ".msg")),
                        include_str!("header.txt"),
                    ),)*
                }
            }
        }

        impl Message {
            /// The topic that it is on.
            pub fn topic(&self) -> Topic {
                match self {
                    $(Self::$variant(_) => Topic::$variant,)*
                }
            }

            /// Its header.
            pub fn header(&self) -> &Header {
                match self {
                    $(Self::$variant(message) => &message.header,)*
                }
            }

            /// The number of the sample that it came from.
            pub fn sample(&self) -> u64 {
                match self {
                    $(Self::$variant(message) => message.sample,)*
                }
            }

            /// Replaces the contents of `bytes` with its CDR form.
            pub fn encode(&self, bytes: &mut Vec<u8>) -> Result<(), CdrError> {
                match self {
                    $(Self::$variant(message) => cdr::encode(message, bytes),)*
                }
            }

            /// Reads the CDR form of a message on `topic`.
            pub fn decode(topic: Topic, bytes: &[u8]) -> Result<Self, CdrError> {
                match topic {
                    $(Topic::$variant => cdr::decode(bytes).map(Self::$variant),)*
                }
            }
        }
    };
}

topics! {
    Reference(Reference) = "reference",
    Measurement(Measurement) = "measurement",
    Truth(Truth) = "truth",
    Estimate(Estimate) = "estimate",
    Smoothed(Estimate) = "smoothed",
    Command(Command) = "command",
    Status(Status) = "status",
    Recording(Status) = "recording",
    Finding(Finding) = "finding",
    Authority(Authority) = "authority",
    Margin(Margin) = "margin",
}

impl Topic {
    /// Whether it has a message only now and then, and only beside an autopilot.
    pub fn is_occasional(self) -> bool {
        matches!(self, Self::Finding | Self::Authority | Self::Margin)
    }
}
