//! A bag's `metadata.yaml`.

use std::{
    fmt::Write,
    path::{Path, PathBuf},
};

use regain_msgs::Topic;

use super::FORMAT;
use crate::read_text;

pub(super) const NAME: &str = "metadata.yaml";

pub(super) fn is_storage(name: &str) -> bool {
    [".mcap", ".db3"]
        .iter()
        .any(|end| name.trim_end_matches(".zstd").trim_end_matches(".gz").ends_with(end))
}

/// The files that the metadata in `folder` lists, and that are not there.
pub(super) fn missing_files(folder: &Path) -> Vec<PathBuf> {
    let text = read_text(&folder.join(NAME), 16).unwrap_or_default();
    let items = text.lines().filter_map(|line| line.trim().strip_prefix("- "));
    let names = items
        .map(|item| item.trim_matches('"'))
        .filter(|item| is_storage(item) && !item.starts_with("path:"));
    let files = names.filter_map(|name| Some(folder.join(Path::new(name).file_name()?)));
    files.filter(|file| !file.exists() && !file.with_extension("").exists()).collect()
}

/// What has been written to a bag of one MCAP file.
#[derive(Debug, Default)]
pub(super) struct Contents {
    /// Each topic with its full name and its count.
    pub(super) topics: Vec<(Topic, String, u64)>,
    /// The earliest and the latest time, ns.
    pub(super) span: Option<(u64, u64)>,
}

impl Contents {
    pub(super) fn count(&self) -> u64 {
        self.topics.iter().map(|(.., count)| count).sum()
    }

    /// Version 5, which is Humble's own and which later releases still read.
    pub(super) fn yaml(&self, file: &str, dropped: u64) -> String {
        let (count, (start, end)) = (self.count(), self.span.unwrap_or_default());
        let extent = |indent: &str| {
            let lines = [
                format!("starting_time: {{nanoseconds_since_epoch: {start}}}"),
                format!("duration: {{nanoseconds: {}}}", end - start),
                format!("message_count: {count}"),
            ];
            lines.map(|line| format!("{indent}{line}\n")).concat()
        };
        let mut text = format!(
            "rosbag2_bagfile_information:\n  version: 5\n  storage_identifier: mcap\n{}  \
             compression_format: \"\"\n  compression_mode: \"\"\n  \
             relative_file_paths:\n    - {file}\n  files:\n    - path: {file}\n{}  \
             custom_data: {{regain_format: \"{FORMAT}\", regain_dropped: \"{dropped}\"}}\n  \
             topics_with_message_count:{}\n",
            extent("  "),
            extent("      "),
            if self.topics.is_empty() { " []" } else { "" },
        );
        for (topic, name, count) in &self.topics {
            _ = write!(
                text,
                "    - topic_metadata:\n        name: {name}\n        type: {}\n        \
                 serialization_format: cdr\n        offered_qos_profiles: \"\"\n      \
                 message_count: {count}\n",
                topic.type_name()
            );
        }
        text
    }
}
