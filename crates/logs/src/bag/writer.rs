//! Writes a rosbag2 folder that can be read at any moment, as well as after it is closed.

use std::{
    collections::BTreeMap,
    fs::{self, File},
    io::{self, BufWriter, Seek, Write},
    path::{Path, PathBuf},
};

use mcap::{
    McapError,
    records::{MessageHeader, Metadata},
};
use regain_msgs::Message;

use super::{
    DROPPED_KEY, FORMAT, FORMAT_KEY, NOTE, SCENARIO_KEY,
    metadata::{self, Contents},
};

const MESSAGES: &str = "bag_0.mcap";
const SCENARIO: &str = "scenario.yaml";
const NEW_METADATA: &str = ".metadata.partial";

/// Every file that Regain writes in a bag's folder.
pub const FILES: [&str; 4] = [MESSAGES, SCENARIO, metadata::NAME, NEW_METADATA];

pub(super) struct Writer<W: Write + Seek> {
    folder: PathBuf,
    /// With a slash at each end.
    namespace: String,
    mcap: mcap::Writer<W>,
    /// The channel of each topic in `contents`.
    channels: Vec<u16>,
    contents: Contents,
    /// How many messages the file had at the last flush, and how many were known to be dropped.
    flushed: (u64, u64),
    bytes: Vec<u8>,
}

/// Makes `folder`, and in it a new file for the messages.
pub(super) fn create_file(folder: &Path) -> io::Result<BufWriter<File>> {
    fs::create_dir_all(folder)?;
    File::create_new(folder.join(MESSAGES)).map(BufWriter::new)
}

/// The crate's own wording hides the cause of a failed write.
fn cause(error: McapError) -> io::Error {
    match error {
        McapError::Io(error) => error,
        other => io::Error::other(other),
    }
}

impl<W: Write + Seek> Writer<W> {
    pub(super) fn new(folder: &Path, file: W, namespace: &str, scenario: &str) -> io::Result<Self> {
        fs::write(folder.join(SCENARIO), scenario)?;
        // Without seeking, a chunk reaches the file whole, with its true length before it.
        let options = mcap::WriteOptions::new()
            .profile("ros2")
            .library(concat!("regain ", env!("CARGO_PKG_VERSION")))
            .disable_seeking(true)
            .compression(Some(mcap::Compression::Zstd))
            .compression_level(1)
            .compression_threads(0);
        let mut writer = Self {
            folder: folder.into(),
            namespace: format!("/{}/", namespace.trim_matches('/')).replace("//", "/"),
            mcap: options.create(file).map_err(cause)?,
            channels: Vec::new(),
            contents: Contents::default(),
            flushed: (0, 0),
            bytes: Vec::new(),
        };
        writer.note([(FORMAT_KEY, FORMAT.to_string()), (SCENARIO_KEY, scenario.into())])?;
        writer.flush(0)?;
        Ok(writer)
    }

    fn note<const N: usize>(&mut self, pairs: [(&str, String); N]) -> io::Result<()> {
        let metadata = pairs.map(|(key, value)| (key.into(), value)).into();
        self.mcap.write_metadata(&Metadata { name: NOTE.into(), metadata }).map_err(cause)
    }

    /// `time` is when the message was received, ns.
    pub(super) fn write(&mut self, message: &Message, time: u64) -> io::Result<()> {
        let (topic, topics) = (message.topic(), &mut self.contents.topics);
        let at = topics.iter().position(|(known, ..)| *known == topic).unwrap_or(topics.len());
        if at == topics.len() {
            let name = format!("{}{}", self.namespace, topic.name());
            let schema =
                self.mcap.add_schema(topic.type_name(), "ros2msg", topic.definition().as_bytes());
            let qos = BTreeMap::from([("offered_qos_profiles".into(), String::new())]);
            let channel =
                schema.and_then(|schema| self.mcap.add_channel(schema, &name, "cdr", &qos));
            self.channels.push(channel.map_err(cause)?);
            topics.push((topic, name, 0));
        }
        message.encode(&mut self.bytes).map_err(io::Error::other)?;
        let header = MessageHeader {
            channel_id: self.channels[at],
            sequence: topics[at].2 as u32,
            log_time: time,
            publish_time: time,
        };
        self.mcap.write_to_known_channel(&header, &self.bytes).map_err(cause)?;
        topics[at].2 += 1;
        let (start, end) = self.contents.span.unwrap_or((time, time));
        self.contents.span = Some((start.min(time), end.max(time)));
        Ok(())
    }

    /// Hands everything to the operating system, and brings `metadata.yaml` up to date.
    pub(super) fn flush(&mut self, dropped: u64) -> io::Result<()> {
        if dropped != self.flushed.1 {
            self.note([(DROPPED_KEY, dropped.to_string())])?;
        }
        self.mcap.flush().map_err(cause)?;
        self.flushed = (self.contents.count(), dropped);
        fs::write(self.folder.join(NEW_METADATA), self.contents.yaml(MESSAGES, dropped))?;
        fs::rename(self.folder.join(NEW_METADATA), self.folder.join(metadata::NAME))
    }

    /// How many messages are known to be in the file.
    pub(super) fn written(&self) -> u64 {
        self.flushed.0
    }

    /// Adds the index.
    pub(super) fn close(mut self) -> io::Result<()> {
        self.mcap.finish().map_err(cause)?;
        self.mcap.into_inner().flush()
    }
}
