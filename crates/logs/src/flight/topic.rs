//! A live ROS 2 topic of any type, read and written by its `.msg` text.

use std::collections::HashMap;

use super::definition::{Definition, Numbers};

/// A sequence is listed with this many items, which is more than an autopilot has outputs.
const LISTED: usize = 32;
/// DDS pads a message to a multiple of four bytes.
const PADDING: usize = 3;
/// The names are kept for this many lengths of message.
const MOST_SHAPES: usize = 64;

/// One type of message.
pub struct MessageType {
    definition: Definition,
    numbers: Numbers,
    /// The names of the numbers, by how many there are.
    shapes: HashMap<usize, Vec<String>>,
}

/// The numbers of one message. Their names are those that a bag gives them, less the topic.
#[derive(Debug, Clone, Copy)]
pub struct Fields<'a> {
    /// As `header.stamp.sec`, or `xyz[1]`.
    pub names: &'a [String],
    /// One for each name.
    pub values: &'a [f64],
}

impl Fields<'_> {
    /// NaN if the message has no such field.
    pub fn get(&self, name: &str) -> f64 {
        self.names.iter().zip(self.values).find(|field| field.0 == name).map_or(f64::NAN, |f| *f.1)
    }

    /// Its time stamp in seconds, in a header or as PX4 has it, unless that is zero.
    pub fn stamp(&self) -> Option<f64> {
        let seconds = match self.names.first()?.as_str() {
            "header.stamp.sec" => self.values.first()? + self.values.get(1)? / 1e9,
            "timestamp" => self.values.first()? / 1e6,
            _ => 0.0,
        };
        Some(seconds).filter(|&seconds| seconds != 0.0)
    }
}

impl MessageType {
    /// `text` is its `.msg` file. ROS's common types, which it may use, are known.
    pub fn new(type_name: &str, text: &str) -> Self {
        let definition = Definition::new(type_name, text);
        Self { definition, numbers: Numbers::default(), shapes: HashMap::new() }
    }

    /// The names that its numbers may have.
    pub fn names(&self) -> Vec<String> {
        self.definition.names(LISTED)
    }

    /// `None` if `bytes` are too few or too many for it, as those of another version may be.
    pub fn decode(&mut self, bytes: &[u8]) -> Option<Fields<'_>> {
        let Self { definition, numbers, shapes } = self;
        definition.decode(bytes, numbers).filter(|&left| left <= PADDING)?;
        if shapes.len() > MOST_SHAPES {
            shapes.clear();
        }
        let names = shapes.entry(numbers.values.len()).or_insert_with(|| {
            let mut named = Numbers { names: Some(Vec::new()), ..Numbers::default() };
            definition.decode(bytes, &mut named);
            named.names.unwrap_or_default()
        });
        Some(Fields { names, values: &numbers.values })
    }

    /// The message with these numbers, and zero for the rest. `None` if it lacks one of them, or is
    /// not made of numbers alone.
    pub fn encode(&self, fields: &[(impl AsRef<str>, f64)]) -> Option<Vec<u8>> {
        let known = self.definition.names(0);
        fields.iter().all(|(name, _)| known.iter().any(|own| own == name.as_ref())).then_some(())?;
        let value = |name: &str| fields.iter().find(|field| field.0.as_ref() == name).map(|f| f.1);
        self.definition.encode(|name| value(name).unwrap_or(0.0))
    }
}

#[cfg(test)]
mod tests {
    use super::*;

    const TEXT: &str = "uint64 timestamp # µs\nuint8 ON = 1\nint8 flag\nfloat32[2] xy\nuint16 last";

    #[test]
    fn numbers_are_aligned_and_come_back_by_name() {
        let mut kind = MessageType::new("px4_msgs/msg/Some", TEXT);
        let bytes = kind.encode(&[("timestamp", 2e6), ("flag", -1.0), ("xy[1]", 0.5)]).unwrap();
        assert_eq!(
            (bytes.len(), &bytes[12..24]),
            (28, &[255, 0, 0, 0, 0, 0, 0, 0, 0, 0, 0, 63][..])
        );
        let fields = kind.decode(&bytes).unwrap();
        assert_eq!(
            (fields.stamp(), fields.get("flag"), fields.get("xy[1]")),
            (Some(2.0), -1.0, 0.5)
        );
        assert_eq!(fields.names.to_vec(), kind.names());
    }

    #[test]
    fn another_versions_message_is_neither_read_nor_written() {
        let mut kind = MessageType::new("px4_msgs/msg/Some", TEXT);
        let bytes = kind.encode(&[("last", 1.0)]).unwrap();
        assert!(kind.decode(&bytes[..24]).is_none());
        assert!(kind.decode(&[&bytes[..], &[0; 4]].concat()).is_none());
        assert!(kind.encode(&[("xy[2]", 1.0)]).is_none());
    }
}
