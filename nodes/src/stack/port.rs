//! One of a stack's topics: its messages as rows, and what is wrong with it.

use std::{collections::HashMap, path::PathBuf, time::Duration};

use regain_logs::flight::{Fields, MessageType};

use super::{
    installed,
    table::{Line, Role},
};
use crate::node::ForeignTopic;

/// A topic is silent after this long on the node's clock, and this many surveys, which go by the
/// machine's. A simulation may be slow, or quick.
const SILENCE: Duration = Duration::from_secs(3);
const SURVEYS: u32 = 2;

const MATCH: &str = "build Regain with the px4_msgs of the firmware's release";

pub(crate) struct Port {
    pub(crate) line: &'static Line,
    /// Its whole name, and the same with no version.
    name: String,
    stem: String,
    pub(crate) kind: MessageType,
    pub(super) hash: u32,
    /// What a column's name starts with.
    title: String,
    /// For each length of message: the columns that it has, in order, and the places of their values.
    places: HashMap<usize, (Vec<usize>, Vec<usize>)>,
    values: Vec<f64>,
    /// When it was last heard, or first listened for, and the surveys since.
    since: Option<Duration>,
    surveys: u32,
    has_come: bool,
    /// Whether the last message had the wrong length, and whether PX4 has another hash for it.
    is_misfit: bool,
    pub(super) has_other_hash: bool,
    /// The topic of another version that is published in its place.
    other_version: Option<String>,
}

/// A message, and the part of it that the samples are made of.
pub(crate) struct Reading<'a> {
    pub(crate) fields: Fields<'a>,
    pub(crate) columns: &'a [usize],
    pub(crate) values: &'a [f64],
}

impl Port {
    /// For `line` under the absolute `place`. In the tables of names it is under `usual`. `None` if its
    /// type is not installed in any of `prefixes`.
    pub(crate) fn new(
        line: &'static Line,
        place: &str,
        usual: &str,
        prefixes: &[PathBuf],
    ) -> Option<Self> {
        let text = installed::definition(line.type_name, prefixes)?;
        let stem = format!("{}/{}", place.trim_end_matches('/'), line.name);
        Some(Self {
            line,
            name: stem.clone() + &installed::suffix(&text),
            stem,
            kind: MessageType::new(line.type_name, &text),
            hash: installed::hash(&text),
            title: format!("{usual}/{}.", line.name),
            places: HashMap::new(),
            values: Vec::new(),
            since: None,
            surveys: 0,
            has_come: false,
            is_misfit: false,
            has_other_hash: false,
            other_version: None,
        })
    }

    pub(crate) fn topic(&self) -> ForeignTopic {
        let (name, type_name) = (self.name.clone(), self.line.type_name.into());
        ForeignTopic { name, type_name, is_published: self.line.is_published() }
    }

    /// The columns that it may give.
    pub(crate) fn columns(&self) -> impl Iterator<Item = String> {
        let is_telemetry = matches!(self.line.role, Role::Gyro | Role::Needed | Role::Optional);
        let names = if is_telemetry { self.kind.names() } else { Vec::new() };
        names.into_iter().map(|name| format!("{}{name}", self.title))
    }

    pub(crate) fn note_heard(&mut self, now: Duration) {
        (self.since, self.surveys, self.has_come) = (Some(now), 0, true);
    }

    /// `wanted` are the sampler's columns. A message of another version is not read.
    pub(crate) fn read(
        &mut self,
        bytes: &[u8],
        wanted: &[String],
        now: Duration,
    ) -> Option<Reading<'_>> {
        self.note_heard(now);
        let fields = self.kind.decode(bytes);
        self.is_misfit = fields.is_none();
        let fields = fields.filter(|_| !self.has_other_hash)?;
        let (columns, places) = self.places.entry(fields.values.len()).or_insert_with(|| {
            let place = |(column, name): (usize, &String)| {
                let field = name.strip_prefix(&self.title)?;
                Some((column, fields.names.iter().position(|own| own == field)?))
            };
            wanted.iter().enumerate().filter_map(place).unzip()
        });
        self.values.clear();
        self.values.extend(places.iter().map(|&place| fields.values[place]));
        Some(Reading { fields, columns, values: &self.values })
    }

    /// Takes in the topics that are `published`.
    pub(crate) fn survey(&mut self, published: &[String], now: Duration) {
        self.surveys = self.surveys.saturating_add(1);
        self.since = self.since.filter(|since| !since.is_zero()).or(Some(now));
        let is_version = |name: &&String| {
            let rest = name.strip_prefix(&self.stem);
            let number = rest.and_then(|rest| rest.strip_prefix("_v"));
            rest == Some("") || number.is_some_and(|number| number.parse::<u32>().is_ok())
        };
        let is_missing = !self.line.is_published() && !published.contains(&self.name);
        self.other_version = published.iter().find(is_version).filter(|_| is_missing).cloned();
    }

    pub(crate) fn is_silent(&self, now: Duration) -> bool {
        self.surveys >= SURVEYS && self.since.is_some_and(|since| now >= since + SILENCE)
    }

    pub(crate) fn is_heard(&self, now: Duration) -> bool {
        self.has_come && !self.is_silent(now)
    }

    /// What is wrong with it, and what to change.
    pub(crate) fn problem(&self, now: Duration) -> Option<String> {
        let Self { name, line, .. } = self;
        let is_expected = !line.remedy.is_empty();
        match &self.other_version {
            Some(other) if !self.is_heard(now) => {
                Some(format!("{other} is of another version than Regain's {name}; {MATCH}"))
            }
            _ if self.has_other_hash => {
                Some(format!("{name} has other fields in the firmware than in px4_msgs; {MATCH}"))
            }
            _ if self.is_misfit => Some(format!(
                "{name} is of another version than the {} that is installed; install the publisher's",
                line.type_name
            )),
            _ if is_expected && self.is_silent(now) => {
                Some(format!("{name} is silent; {}", line.remedy))
            }
            _ => None,
        }
    }
}
