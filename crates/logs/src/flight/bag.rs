//! A bag as a log.
//!
//! A message with a stamp is taken at that time. One without is taken at the time that it was
//! recorded, moved to the clock of the stamped topics in use. Every topic also has a column
//! `TOPIC.log_time`, so one whose type is unknown is still listed and counted.

use std::{collections::HashMap, path::Path, rc::Rc, sync::Arc, time::Duration};

use regain_msgs::{Message, Topic};

use super::{
    Reader, Sink,
    definition::{Definition, Numbers},
};
use crate::{
    FileError,
    bag::{Bag, Channel, Entry},
};

/// Messages of one type with as many numbers in them.
struct Shape {
    group: usize,
    stamp: Stamp,
}

enum Stamp {
    None,
    /// Seconds, then nanoseconds.
    Header,
    /// µs, in `px4_msgs`.
    Px4,
}

/// A measurement's names, and how many surfaces and commands it has.
type Layout = (Arc<[String]>, usize, usize);

struct Source {
    definition: Definition,
    log_time: usize,
    shapes: HashMap<usize, Shape>,
    /// For Regain's measurements: the groups of the readings and of the commands, by their layout.
    named: HashMap<Layout, [usize; 2]>,
    last_measurement: Option<(u64, f64)>,
}

impl Source {
    fn new(channel: &Channel, sink: &mut Sink) -> Self {
        Self {
            definition: Definition::new(&channel.type_name, &channel.definition),
            log_time: sink.declare(&channel.topic, 0, ["log_time"]),
            shapes: HashMap::new(),
            named: HashMap::new(),
            last_measurement: None,
        }
    }

    /// The group and the stamp of a message whose numbers are left in `numbers`.
    fn decode(
        &mut self,
        entry: &Entry,
        numbers: &mut Numbers,
        sink: &mut Sink,
    ) -> Option<(usize, Option<f64>)> {
        self.definition.decode(&entry.bytes, numbers)?;
        let shape = self.shapes.entry(numbers.values.len()).or_insert_with(|| {
            let mut named = Numbers { names: Some(Vec::new()), ..Numbers::default() };
            self.definition.decode(&entry.bytes, &mut named);
            let names = named.names.unwrap_or_default();
            let stamp = match &names[..] {
                [first, _, ..] if first == "header.stamp.sec" => Stamp::Header,
                [first, ..]
                    if first == "timestamp" && entry.channel.type_name.starts_with("px4_msgs/") =>
                {
                    Stamp::Px4
                }
                _ => Stamp::None,
            };
            Shape { group: sink.declare(&entry.channel.topic, 0, names), stamp }
        });
        let stamp = match shape.stamp {
            Stamp::None => 0.0,
            Stamp::Header => numbers.values[0] + numbers.values[1] / 1e9,
            Stamp::Px4 => numbers.values[0] / 1e6,
        };
        Some((shape.group, Some(stamp).filter(|&stamp| stamp != 0.0)))
    }

    /// Takes in a measurement of Regain's, whose readings have names of their own. Returns its
    /// stamp if it is in use.
    fn measurement(&mut self, entry: &Entry, sink: &mut Sink) -> Option<f64> {
        let Ok(Message::Measurement(m)) = Message::decode(Topic::Measurement, &entry.bytes) else {
            return None;
        };
        let key = (m.names.clone(), m.surface.len(), m.command.len());
        let [readings, commands] = *self.named.entry(key).or_insert_with(|| {
            let indexed =
                |name: &'static str, count| (0..count).map(move |j| format!("{name}[{j}]"));
            let readings = indexed("surface", m.surface.len()).chain(m.names.iter().cloned());
            let topic = &entry.channel.topic;
            [
                sink.declare(topic, 0, readings),
                sink.declare(topic, 0, indexed("command", m.command.len())),
            ]
        });
        let stamp = Duration::from(m.header.stamp).as_secs_f64();
        match self.last_measurement.replace((m.sample, stamp)) {
            Some((last, _)) if last == m.sample => return None,
            // The command was given at the start of the interval that this sample ends.
            Some((last, then)) if last.checked_add(1) == Some(m.sample) => {
                sink.row(commands, then, |j| m.command[j])
            }
            _ => {}
        }
        let value = |i| m.surface.iter().chain(&m.values).nth(i).copied().unwrap_or(f64::NAN);
        sink.row(readings, stamp, value);
        sink.wants(readings).then_some(stamp)
    }
}

pub(super) struct Topics {
    bag: Bag,
    /// Each keeps its channel, so that no other can take its address.
    sources: HashMap<*const Channel, (Rc<Channel>, Source)>,
    numbers: Numbers,
    /// The stamp less the time of recording, at the last stamped message in use.
    offset: Option<f64>,
}

impl Topics {
    pub(super) fn open(path: &Path, wanted: &[&str]) -> Result<Self, FileError> {
        let start = |offset| {
            let (sources, numbers) = Default::default();
            Bag::open(path).map(|bag| Self { bag, sources, numbers, offset })
        };
        if wanted.is_empty() {
            return start(None);
        }
        // Messages before the first stamped one need its offset too, so look ahead for it.
        let (mut scout, mut sink) = (start(None)?, Sink::new(wanted));
        while scout.offset.is_none() && scout.step(&mut sink) {
            while !sink.is_drained() {
                sink.take();
            }
        }
        start(scout.offset)
    }

    /// Takes in one message. False at the end.
    fn step(&mut self, sink: &mut Sink) -> bool {
        let Self { bag, sources, numbers, offset } = self;
        let Some(entry) = bag.next() else { return false };
        let new = || (entry.channel.clone(), Source::new(&entry.channel, sink));
        let (_, source) = sources.entry(Rc::as_ptr(&entry.channel)).or_insert_with(new);
        let recorded = entry.time as f64 / 1e9;
        sink.row(source.log_time, recorded, |_| recorded);
        if entry.channel.type_name == Topic::Measurement.type_name() {
            *offset = source.measurement(&entry, sink).map(|stamp| stamp - recorded).or(*offset);
        } else if let Some((group, stamp)) = source.decode(&entry, numbers, sink) {
            *offset = stamp.filter(|_| sink.wants(group)).map(|stamp| stamp - recorded).or(*offset);
            let time = stamp.unwrap_or(recorded + offset.unwrap_or(0.0));
            sink.row(group, time, |i| numbers.values[i]);
        }
        true
    }
}

impl Reader for Topics {
    fn fill(&mut self, sink: &mut Sink) -> Result<bool, FileError> {
        while !sink.is_full() {
            if !self.step(sink) {
                sink.warnings.append(&mut self.bag.warnings);
                return self.bag.check().and(Ok(false));
            }
        }
        Ok(true)
    }
}
