//! The `--out` folder. It is written whole or not at all, and never over a user's own work.
//!
//! A manifest of checksums marks what Regain wrote. A later run may replace only those files, and
//! only while they are unchanged. The recording alone is written in place, so that it
//! survives a run that is killed.

use std::{
    fs::{self, File},
    io::{self, BufWriter, Read, Write},
    path::{Path, PathBuf},
};

use regain_logs::bag::{self, Pace, Recorder, Tally};
use regain_msgs::Message;
use serde::Serialize;

use crate::{Failure, campaign::Journal};

const MANIFEST: &str = ".regain";
const STAGING: &str = ".regain-partial";
const BAG: &str = "bag";
/// The manifest's line for the recording.
const BAG_ENTRY: &str = "bag/\n";

const ADVICE: &str = "choose another --out, or add --force to write there anyway";

/// Writes one file's contents.
pub(crate) type Contents<'a> = &'a dyn Fn(&mut dyn Write) -> io::Result<()>;

/// A folder in which these files may be written.
pub(crate) struct Folder<const N: usize> {
    path: PathBuf,
    names: [&'static str; N],
    force: bool,
}

impl Folder<4> {
    /// The results of one flight.
    pub(crate) const FLIGHT: [&str; 4] =
        ["report.html", "trace.csv", "summary.json", "scenario.yaml"];
}

impl<const N: usize> Folder<N> {
    /// Checks, before any work is done, that writing `names` will destroy nothing.
    pub(crate) fn claim(
        path: &Path,
        names: [&'static str; N],
        force: bool,
    ) -> Result<Self, Failure> {
        let refuse =
            |problem: &str| Err(Failure::BadInput(format!("{}: {problem}", path.display())));
        if path.exists() && !path.is_dir() {
            return refuse("is a file; give --out a folder");
        }
        if let Some(name) = names.iter().find(|name| path.join(name).is_dir()) {
            return refuse(&format!("has a folder called {name}; choose another --out"));
        }
        let manifest = fs::read_to_string(path.join(MANIFEST));
        // A campaign's journals are its own, and an interrupted write may have left its staging.
        let is_ours = |name: &str| Journal::is_one(name) || name.starts_with(STAGING);
        let mut entries = fs::read_dir(path).into_iter().flatten().flatten();
        let occupied = entries.any(|entry| !is_ours(&entry.file_name().to_string_lossy()));

        if !force && occupied {
            let Ok(manifest) = manifest else {
                return refuse(&format!("holds other work; {ADVICE}"));
            };
            for name in names.iter().filter(|name| path.join(name).exists()) {
                if !entry(path, name).is_ok_and(|entry| manifest.contains(&entry)) {
                    return refuse(&format!("{name} is not as Regain left it; {ADVICE}"));
                }
            }
        }
        Ok(Self { path: path.into(), names, force })
    }

    pub(crate) fn path(&self) -> &Path {
        &self.path
    }

    fn has_our_bag(&self) -> bool {
        fs::read_to_string(self.path.join(MANIFEST))
            .is_ok_and(|manifest| manifest.contains(BAG_ENTRY))
    }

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
            let results = self.names.iter().map(|name| self.path.join(name));
            // The results of an earlier run go now, so that they are never found beside another
            // flight's bag. A scenario that is being flown from here stays until its copy replaces it.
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

    /// Writes every file beside its place first, and moves them in only when all are complete.
    /// A file with no contents is left out.
    pub(crate) fn write(&self, contents: [Contents; N]) -> Result<(), Failure> {
        let write = || {
            fs::create_dir_all(&self.path)?;
            let staging = tempfile::Builder::new().prefix(STAGING).tempdir_in(&self.path)?;
            let mut manifest = String::from(if self.has_our_bag() { BAG_ENTRY } else { "" });
            for (name, contents) in self.names.iter().zip(contents) {
                let mut file = BufWriter::new(File::create(staging.path().join(name))?);
                contents(&mut file)?;
                file.flush()?;
                manifest += &entry(staging.path(), name)?;
            }
            fs::write(staging.path().join(MANIFEST), manifest)?;
            for name in self.names.iter().chain([&MANIFEST]) {
                let (staged, place) = (staging.path().join(name), self.path.join(name));
                let empty = fs::metadata(&staged)?.len() == 0;
                fs::rename(staged, &place)?;
                if empty {
                    fs::remove_file(place)?;
                }
            }
            Ok(())
        };
        write().map_err(|error| Failure::cannot_write(&self.path, &error))
    }
}

/// The recording in a folder. It starts with its first message, so a run that fails before then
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
            _ = writeln!(io::stderr(), "warning: the recording lost {dropped} messages: {cause}");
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

/// The manifest's line for a file.
fn entry(folder: &Path, name: &str) -> io::Result<String> {
    let (mut file, mut buffer) = (File::open(folder.join(name))?, [0; 1 << 16]);
    let mut hasher = crc32fast::Hasher::new();
    while let count @ 1.. = file.read(&mut buffer)? {
        hasher.update(&buffer[..count]);
    }
    Ok(format!("{:08x} {name}\n", hasher.finalize()))
}
