//! Reads the numbers out of any ROS 2 message, by the `.msg` text that its bag holds.

use std::collections::HashMap;

use crate::bytes::Scalar;

/// For bags from before ROS 2 Iron, which hold no definitions.
const COMMON: &str = include_str!("common.txt");
/// A longer array is an image or a cloud of points, and is passed over.
const LONGEST_LISTED: usize = 64;
/// Real messages nest about five deep.
const DEEPEST: usize = 16;
/// This bounds the work that one message can cause.
const MOST_FIELDS: usize = 100_000;

enum Count {
    One,
    Fixed(usize),
    Sequence,
}

enum Kind {
    Number(Scalar),
    Text,
    /// `package/Type`.
    Message(String),
}

struct Field {
    name: String,
    kind: Kind,
    count: Count,
}

impl Field {
    /// `None` for a constant, a comment or a blank line.
    fn parse(line: &str, package: &str) -> Option<Self> {
        let mut words = line.split('#').next()?.split_whitespace();
        let (kind, name) = (words.next()?, words.next()?);
        if name.contains('=') || words.next().is_some_and(|word| word.starts_with('=')) {
            return None;
        }
        let (kind, count) = match kind.split_once('[') {
            Some((kind, count)) => {
                (kind, count.trim_end_matches(']').parse().map_or(Count::Sequence, Count::Fixed))
            }
            None => (kind, Count::One),
        };
        let kind = match Scalar::named(kind) {
            Some(scalar) => Kind::Number(scalar),
            None if kind.starts_with("string") => Kind::Text,
            None if kind.contains('/') => Kind::Message(short_name(kind)),
            None if kind == "Header" => Kind::Message("std_msgs/Header".into()),
            None => Kind::Message(format!("{package}/{kind}")),
        };
        Some(Self { name: name.into(), kind, count })
    }

    /// The name of each of its items, if a sequence has `length` of them.
    fn names(&self, length: usize) -> Vec<String> {
        let indexed = |count| (0..count).map(|i| format!("{}[{i}]", self.name)).collect();
        match self.count {
            Count::One => vec![self.name.clone()],
            Count::Fixed(count @ ..=LONGEST_LISTED) => indexed(count),
            Count::Fixed(_) => Vec::new(),
            Count::Sequence => indexed(length),
        }
    }
}

fn short_name(type_name: &str) -> String {
    type_name.trim().replace("/msg/", "/")
}

/// A message type, with the types that it uses.
pub(super) struct Definition {
    root: String,
    types: HashMap<String, Vec<Field>>,
}

/// The numbers of a message, in order.
#[derive(Default)]
pub(super) struct Numbers {
    pub(super) values: Vec<f64>,
    /// Filled in only if it is not `None`.
    pub(super) names: Option<Vec<String>>,
}

impl Definition {
    pub(super) fn new(type_name: &str, text: &str) -> Self {
        let (root, mut types) = (short_name(type_name), HashMap::new());
        let own = if text.is_empty() { String::new() } else { format!("\nMSG: {root}\n{text}") };
        for part in format!("{COMMON}{own}").split("\nMSG: ").skip(1) {
            let (name, lines) = part.split_once('\n').unwrap_or((part, ""));
            let package = name.split('/').next().unwrap_or_default();
            let fields = lines.lines().filter_map(|line| Field::parse(line, package));
            types.insert(short_name(name), fields.collect());
        }
        Self { root, types }
    }

    /// The names of its numbers, if every sequence had `length` of them.
    pub(super) fn names(&self, length: usize) -> Vec<String> {
        let mut names = Vec::new();
        self.list(&self.root, "", (length, 0), &mut names);
        names
    }

    fn list(&self, of: &str, path: &str, (length, depth): (usize, usize), names: &mut Vec<String>) {
        for field in self.types.get(of).filter(|_| depth <= DEEPEST).into_iter().flatten() {
            for name in field.names(length) {
                match &field.kind {
                    _ if names.len() >= MOST_FIELDS => return,
                    Kind::Number(_) => names.push(format!("{path}{name}")),
                    Kind::Text => {}
                    Kind::Message(inner) => {
                        self.list(inner, &format!("{path}{name}."), (length, depth + 1), names);
                    }
                }
            }
        }
    }

    /// The message whose numbers `value` gives by name. `None` unless it is only numbers, of a fixed
    /// count.
    pub(super) fn encode(&self, value: impl Fn(&str) -> f64) -> Option<Vec<u8>> {
        let mut bytes = Vec::new();
        for field in self.types.get(&self.root)? {
            let (Kind::Number(scalar), Count::One | Count::Fixed(..=LONGEST_LISTED)) =
                (&field.kind, &field.count)
            else {
                return None;
            };
            for name in field.names(0) {
                bytes.resize(bytes.len().next_multiple_of(scalar.size()), 0);
                scalar.write(value(&name), &mut bytes);
            }
        }
        bytes.resize(bytes.len().next_multiple_of(4), 0);
        Some([&[0, 1, 0, 0], &bytes[..]].concat())
    }

    /// Returns how many bytes are left over. `None` if `bytes` are not such a message, or its type is
    /// unknown.
    pub(super) fn decode(&self, bytes: &[u8], numbers: &mut Numbers) -> Option<usize> {
        let [0, order @ (0 | 1), _, _, bytes @ ..] = bytes else { return None };
        numbers.values.clear();
        let mut walk = Walk { bytes, at: 0, big_endian: *order == 0, budget: MOST_FIELDS, numbers };
        walk.message(self, &self.root, "", 0)?;
        Some(bytes.len().saturating_sub(walk.at))
    }
}

struct Walk<'a> {
    bytes: &'a [u8],
    at: usize,
    big_endian: bool,
    budget: usize,
    numbers: &'a mut Numbers,
}

impl Walk<'_> {
    /// Takes `count` items, each aligned to its `size`.
    fn take(&mut self, size: usize, count: usize) -> Option<&[u8]> {
        let start = self.at.next_multiple_of(size);
        self.at = start.checked_add(size.checked_mul(count)?)?;
        self.bytes.get(start..self.at)
    }

    fn number(&mut self, scalar: Scalar) -> Option<f64> {
        let bytes = &mut [0; 8][..scalar.size()];
        bytes.copy_from_slice(self.take(scalar.size(), 1)?);
        if self.big_endian {
            bytes.reverse();
        }
        Some(scalar.read(bytes, 0))
    }

    fn length(&mut self) -> Option<usize> {
        self.number(Scalar::Unsigned(4)).map(|length| length as usize)
    }

    fn message(
        &mut self,
        definition: &Definition,
        name: &str,
        path: &str,
        depth: usize,
    ) -> Option<()> {
        let fields = definition.types.get(name).filter(|_| depth <= DEEPEST)?;
        if fields.is_empty() {
            // ROS 2 gives a message with no fields one byte.
            self.take(1, 1)?;
        }
        for Field { name, kind, count } in fields {
            let length = match count {
                Count::One => 1,
                Count::Fixed(length) => *length,
                Count::Sequence => self.length()?,
            };
            if let (Kind::Number(scalar), true) = (kind, length > LONGEST_LISTED) {
                self.take(scalar.size(), length)?;
                continue;
            }
            for i in 0..length {
                self.budget = self.budget.checked_sub(1)?;
                let path = match (&self.numbers.names, count) {
                    (None, _) => String::new(),
                    (_, Count::One) => format!("{path}.{name}"),
                    _ => format!("{path}.{name}[{i}]"),
                };
                match kind {
                    Kind::Number(scalar) => {
                        let value = self.number(*scalar)?;
                        self.numbers.values.push(value);
                        self.numbers
                            .names
                            .iter_mut()
                            .for_each(|names| names.push(path[1..].into()));
                    }
                    Kind::Text => {
                        let length = self.length()?;
                        self.take(1, length)?;
                    }
                    Kind::Message(inner) => self.message(definition, inner, &path, depth + 1)?,
                }
            }
        }
        Some(())
    }
}
