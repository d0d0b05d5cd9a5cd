//! A recording of the loop, read back sample by sample.
//!
//! A live recorder gets each topic in order, but the topics in any order among themselves. So the
//! messages are gathered by their sample number.

use std::{
    collections::{BTreeMap, HashMap},
    path::Path,
};

use regain_msgs::{Message, Topic};

use super::{Bag, Channel, DROPPED_KEY, FORMAT, FORMAT_KEY, SCENARIO_KEY};
use crate::FileError;

/// One topic may run this many samples behind another.
const MOST_SKEW: usize = 2000;
/// More than an aircraft has surfaces.
const MOST_FINDINGS: usize = 16;

/// What was said about one sample: at most one message on each topic, but for findings.
#[derive(Debug, Clone, Default, PartialEq)]
pub struct Frame(Vec<Message>);

impl Frame {
    /// The message on `topic`.
    pub fn on(&self, topic: Topic) -> Option<&Message> {
        self.0.iter().find(|message| message.topic() == topic)
    }

    /// Every message on `topic`, in the order of the recording.
    pub fn all_on(&self, topic: Topic) -> impl Iterator<Item = &Message> {
        self.0.iter().filter(move |message| message.topic() == topic)
    }
}

/// The frames of a bag that have a measurement, in order.
pub struct Recording {
    bag: Bag,
    /// With a slash at the end.
    namespace: String,
    /// By flight and sample. A sample number that steps back starts a flight.
    gathering: BTreeMap<(u64, u64), Frame>,
    latest: HashMap<Topic, (u64, u64)>,
    last_given: Option<(u64, u64)>,
    undecodable: u64,
}

/// The namespace and the topic of a channel that is one of the loop's.
fn topic_of(channel: &Channel) -> Option<(&str, Topic)> {
    Topic::ALL.iter().filter(|topic| topic.type_name() == channel.type_name).find_map(|&topic| {
        let namespace = channel.topic.strip_suffix(topic.name())?;
        (namespace.is_empty() || namespace.ends_with('/')).then_some((namespace, topic))
    })
}

impl Recording {
    /// Opens the bag at `path`. `namespace` is needed only if it holds more than one loop.
    pub fn open(path: &Path, namespace: Option<&str>) -> Result<Self, FileError> {
        let refuse = |problem: String| Err(FileError::new(path, None, problem));
        let mut survey = Bag::open(path)?;
        if let Some(format) = survey
            .notes
            .get(FORMAT_KEY)
            .filter(|format| !format.parse().is_ok_and(|format: u32| format <= FORMAT))
        {
            return refuse(format!(
                "is a recording of format {format}, which needs a newer Regain; this one reads up \
                 to {FORMAT}"
            ));
        }
        let mut counts = BTreeMap::new();
        survey.by_ref().for_each(|entry| *counts.entry(entry.channel).or_insert(0u64) += 1);
        survey.check()?;
        let loops = counts.keys().filter_map(|channel| topic_of(channel));
        let mut loops: Vec<_> =
            loops.filter(|found| found.1 == Topic::Measurement).map(|found| found.0).collect();
        loops.dedup();
        let wanted = |found: &&&str| {
            namespace.is_none_or(|ours| ours.trim_matches('/') == found.trim_matches('/'))
        };
        match loops.iter().filter(wanted).collect::<Vec<_>>()[..] {
            [namespace] => Ok(Self {
                bag: Bag::open(path)?,
                namespace: namespace.to_string(),
                gathering: BTreeMap::new(),
                latest: HashMap::new(),
                last_given: None,
                undecodable: 0,
            }),
            [] if loops.is_empty() => {
                let topics = counts.iter().map(|(c, count)| {
                    format!(
                        "\n  {}: {count} of {}",
                        c.topic.escape_debug(),
                        c.type_name.escape_debug()
                    )
                });
                let lines: String = topics
                    .chain(survey.warnings.iter().map(|text| format!("\n  {text}")))
                    .collect();
                refuse(format!(
                    "has no measurement topic of Regain's to replay; `regain identify` reads \
                     other flights. It holds {} messages{lines}",
                    counts.values().sum::<u64>()
                ))
            }
            _ => {
                refuse(format!("has loops in {}; choose one of those namespaces", loops.join(", ")))
            }
        }
    }

    /// The scenario that was flown, unless another recorder than Regain's made the bag.
    pub fn scenario(&self) -> Option<&str> {
        self.bag.notes.get(SCENARIO_KEY).map(String::as_str).filter(|text| !text.is_empty())
    }

    /// Whether `regain mavlink` made it with no scenario, which nothing else does.
    pub fn is_of_a_bare_link(&self) -> bool {
        self.bag.notes.get(SCENARIO_KEY).is_some_and(String::is_empty)
    }

    /// What is wrong with the part that has been read.
    pub fn warnings(&self) -> Vec<String> {
        let dropped = self.bag.notes.get(DROPPED_KEY);
        let dropped = dropped.map(|count| format!("the recorder dropped {count} messages"));
        let count = Some(self.undecodable).filter(|&count| count > 0);
        let undecodable = count.map(|count| format!("{count} messages could not be decoded"));
        self.bag.warnings.iter().cloned().chain(dropped).chain(undecodable).collect()
    }

    fn gather(&mut self, message: Message) {
        let (topic, sample) = (message.topic(), message.sample());
        // A status or a finding is rare, so its own numbers cannot show that a new flight has begun.
        let flight = match (topic, self.latest.get(&topic)) {
            (Topic::Status | Topic::Finding, _) => {
                self.latest.get(&Topic::Command).map_or(0, |latest| latest.0)
            }
            (_, Some(&(flight, last))) => flight + u64::from(sample < last),
            (_, None) => self.latest.get(&Topic::Measurement).map_or(0, |latest| latest.0),
        };
        self.latest.insert(topic, (flight, sample));
        if self.last_given < Some((flight, sample)) {
            let frame = self.gathering.entry((flight, sample)).or_default();
            let room = if topic == Topic::Finding { MOST_FINDINGS } else { 1 };
            if frame.all_on(topic).count() < room {
                frame.0.push(message);
            }
        }
    }
}

impl Iterator for Recording {
    type Item = Frame;

    fn next(&mut self) -> Option<Frame> {
        loop {
            while self.gathering.len() <= MOST_SKEW
                && let Some(entry) = self.bag.next()
            {
                let ours = topic_of(&entry.channel).filter(|(namespace, topic)| {
                    *namespace == self.namespace
                        && (*topic == Topic::Finding || !topic.is_occasional())
                });
                match ours.map(|(_, topic)| Message::decode(topic, &entry.bytes)) {
                    Some(Ok(message)) => self.gather(message),
                    Some(Err(_)) => self.undecodable += 1,
                    None => {}
                }
            }
            let (key, frame) = self.gathering.pop_first()?;
            self.last_given = Some(key);
            if frame.on(Topic::Measurement).is_some() {
                return Some(frame);
            }
        }
    }
}
