//! The recording in an `--out` folder. It alone is written in place, so that it survives a run that
//! is killed.

use std::{fs, io, path::Path};

use regain_logs::bag::{self, Pace, Recorder, Tally};
use regain_msgs::Message;
use serde::Serialize;

use super::{ADVICE, BAG_ENTRY, Folder, MANIFEST};
use crate::{Failure, warn};

const BAG: &str = "bag";

impl Folder {
    /// Checks that a recording will destroy nothing. `source` is what this run reads.
    pub(crate) fn record<'a>(
        &'a self,
        scenario: &'a str,
        source: &'a Path,
    ) -> Result<Bag<'a>, Failure> {
        let folder = self.path.join(BAG);
        let refuse =
            |problem: &str| Err(Failure::BadInput(format!("{}: {problem}", folder.display())));
        if let (Ok(folder), Ok(source)) = (folder.canonicalize(), source.canonicalize())
            && (source.starts_with(&folder) || folder.parent() == Some(&source))
        {
            return refuse("is the recording that is being read; choose another --out");
        } else if folder.exists() && !self.force && !self.has_our_bag() {
            return refuse(&format!("holds other work; {ADVICE}"));
        }
        let start = move || {
            fs::create_dir_all(&self.path)?;
            self.warn_of_rival();
            self.source.mark(&self.path)?;
            let results = self.names.iter().map(|name| self.path.join(name));
            // The results of an earlier run go now, so that they are never found beside another
            // flight's bag. A scenario that is being flown from here stays until its copy replaces
            // it.
            let results =
                results.filter(|file| file.canonicalize().ok() != source.canonicalize().ok());
            for file in
                results.chain(bag::FILES.map(|name| folder.join(name))).filter(|file| file.exists())
            {
                fs::remove_file(file)?;
            }
            fs::write(self.path.join(MANIFEST), BAG_ENTRY)?;
            Recorder::start(&folder, "", scenario, Pace::Simulated)
        };
        Ok(Bag { start: Box::new(start), recorder: None, offered: 0 })
    }
}

/// It starts with its first message, so a run that fails before then
/// leaves the folder as it was.
pub(crate) struct Bag<'a> {
    start: Box<dyn Fn() -> io::Result<Recorder> + 'a>,
    recorder: Option<io::Result<Recorder>>,
    offered: u64,
}

impl Bag<'_> {
    pub(crate) fn record(&mut self, message: &Message) {
        self.offered += 1;
        if let Ok(recorder) = self.recorder.get_or_insert_with(&self.start) {
            recorder.record(message, message.header().stamp.into());
        }
    }

    pub(crate) fn finish(self) -> Recorded {
        let (written, failure) = match self.recorder.map(|started| started.map(Recorder::finish)) {
            Some(Ok(Tally { written, failure, .. })) => (written, failure),
            Some(Err(cause)) => (0, Some(cause.to_string())),
            None => (0, None),
        };
        let dropped = self.offered - written;
        if let Some(cause) = &failure {
            warn(format!("the recording lost {dropped} messages: {cause}"));
        }
        Recorded { written, dropped, failure }
    }
}

/// How the recording went.
#[derive(Serialize)]
pub(crate) struct Recorded {
    pub(crate) written: u64,
    dropped: u64,
    failure: Option<String>,
}

impl Recorded {
    pub(crate) fn fact(&self) -> (String, String) {
        let cause = self.failure.as_ref().map(|cause| format!(": {cause}")).unwrap_or_default();
        (
            "Recording".into(),
            format!("{} messages in {BAG}/, {} dropped{cause}", self.written, self.dropped),
        )
    }
}
