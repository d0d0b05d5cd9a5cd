//! The autopilot's own gains, kept on disk for as long as it may be flying others.
//!
//! An autopilot saves what is written to it, so this is all that brings them back after a crash.

use std::{
    collections::{BTreeMap, BTreeSet},
    fs::{self, File},
    io::{self, Write},
    path::{Path, PathBuf},
    sync::Arc,
    thread::{self, JoinHandle},
    time::Duration,
};

use serde::{Deserialize, Serialize};

/// The disk is tried this often, since it can fill, and this soon after it has failed.
const PROBE: Duration = Duration::from_secs(60);
const RETRY: Duration = Duration::from_secs(2);
/// It is tried with this many bytes, which is more than the largest journal.
const ROOM: usize = 16 << 10;

/// One gain.
#[derive(Debug, Clone, PartialEq, Serialize, Deserialize)]
pub(super) struct Entry {
    pub(super) original: f32,
    /// Every value that may have been sent. Any other that it is found with is someone else's.
    pub(super) written: Vec<f32>,
}

pub(super) type Entries = BTreeMap<String, Entry>;

#[derive(Clone)]
pub(super) enum Job {
    /// Finds whether a journal could be written.
    Probe,
    /// Replaces the journal, or removes it if there are no entries. If a gain was left as someone
    /// else set it, a copy of the old one is kept for them.
    Replace { entries: Entries, keep_copy: bool },
}

/// Does one job at a time. An SD card can take seconds, and the link must be read meanwhile.
pub(super) trait Disk: Send {
    fn start(&mut self, job: Job) -> io::Result<()>;
    /// How the job went, once it has ended.
    fn finished(&mut self) -> Option<io::Result<()>>;
    /// Whether a job is taking real time.
    fn is_busy(&self) -> bool {
        false
    }
}

pub(crate) struct Journal {
    path: PathBuf,
    disk: Box<dyn Disk>,
    /// What it should hold. Entries of another firmware's gains stay until that is met again.
    entries: Entries,
    /// Those of them that would survive a power cut.
    safe: BTreeSet<String>,
    is_changed: bool,
    keep_copy: bool,
    job: Option<Job>,
    /// How the last job went, and when it ended.
    last: Option<(io::Result<()>, Duration)>,
}

/// Held so that no second bridge can take this one's gains for the originals.
struct Lock(File);

impl Drop for Lock {
    /// Closing is not enough: a process that is just being started has a copy of every open file.
    fn drop(&mut self) {
        _ = self.0.unlock();
    }
}

impl Journal {
    /// The usual folder, by the XDG convention.
    pub(crate) fn usual_folder() -> Option<PathBuf> {
        let variable =
            |name| std::env::var_os(name).map(PathBuf::from).filter(|path| path.is_absolute());
        Some(
            variable("XDG_STATE_HOME")
                .or(variable("HOME").map(|home| home.join(".local/state")))?
                .join("regain"),
        )
    }

    pub(crate) fn path_in(folder: &Path, system: u8) -> PathBuf {
        folder.join(format!("gains-{system}.json"))
    }

    /// Opens the journal at `path`, with whatever an earlier run has left in it.
    pub(crate) fn open(path: &Path) -> Result<Self, String> {
        let open = || {
            path.parent().map(fs::create_dir_all).transpose()?;
            let lock = File::create(path.with_extension("lock"))?;
            lock.try_lock().map_err(|_| io::Error::other("another bridge is using it"))?;
            let lock = Arc::new(Lock(lock));
            let entries = match fs::read(path) {
                Err(error) if error.kind() == io::ErrorKind::NotFound => BTreeMap::new(),
                bytes => serde_json::from_slice(&bytes?).map_err(|error| {
                    io::Error::other(format!(
                        "{error}; check the autopilot's gains by hand, and remove it"
                    ))
                })?,
            };
            Ok(Self::on(Box::new(Files { path: path.into(), writer: None, lock }), path, entries))
        };
        open().map_err(|error: io::Error| format!("{}: {error}", path.display()))
    }

    pub(super) fn on(disk: Box<dyn Disk>, path: &Path, entries: Entries) -> Self {
        let (path, safe) = (path.into(), entries.keys().cloned().collect());
        Self {
            path,
            disk,
            entries,
            safe,
            is_changed: false,
            keep_copy: false,
            job: None,
            last: None,
        }
    }

    pub(super) fn is_writing(&self) -> bool {
        self.disk.is_busy()
    }

    pub(super) fn path(&self) -> &Path {
        &self.path
    }

    pub(super) fn entry(&self, name: &str) -> Option<&Entry> {
        self.entries.get(name)
    }

    /// Whether that gain's entry is safely on disk.
    pub(super) fn holds(&self, name: &str) -> bool {
        self.safe.contains(name)
    }

    pub(super) fn insert(&mut self, name: &str, entry: Entry) {
        self.safe.remove(name);
        self.entries.insert(name.into(), entry);
        self.is_changed = true;
    }

    /// `is_left` is whether the gain stays as someone else set it.
    pub(super) fn remove(&mut self, name: &str, is_left: bool) {
        self.safe.remove(name);
        if self.entries.remove(name).is_some() {
            self.is_changed = true;
            self.keep_copy |= is_left;
        }
    }

    pub(super) fn is_writable(&self) -> bool {
        matches!(self.last, Some((Ok(()), _)))
    }

    /// Whether the disk has yet to catch up.
    pub(super) fn is_behind(&self) -> bool {
        self.is_changed || matches!(self.job, Some(Job::Replace { .. }))
    }

    /// Whether it is behind, and may be expected to catch up.
    pub(super) fn is_closing(&self) -> bool {
        self.is_writable() && self.is_behind()
    }

    pub(super) fn failure(&self) -> Option<String> {
        let error = self.last.as_ref()?.0.as_ref().err()?;
        Some(format!("{}: cannot be written, so no gain is raised: {error}", self.path.display()))
    }

    /// Brings the disk up to date, a job at a time.
    pub(super) fn tick(&mut self, now: Duration) {
        if self.job.is_some() {
            let Some(result) = self.disk.finished() else { return };
            self.end(result, now);
        }
        let wait = match (self.is_writable(), self.is_changed) {
            (false, _) => RETRY,
            (true, false) => PROBE,
            (true, true) => Duration::ZERO,
        };
        if self.last.as_ref().is_none_or(|(_, ended)| now >= *ended + wait) {
            let job = match std::mem::take(&mut self.is_changed) {
                true => Job::Replace {
                    entries: self.entries.clone(),
                    keep_copy: std::mem::take(&mut self.keep_copy),
                },
                false => Job::Probe,
            };
            self.job = Some(job.clone());
            if let Err(error) = self.disk.start(job) {
                self.end(Err(error), now);
            }
        }
    }

    /// Waits for the disk's job, however slow the machine.
    #[cfg(test)]
    pub(super) fn wait(&mut self) {
        while self.job.is_some() {
            match self.disk.finished() {
                Some(result) => {
                    self.end(result, self.last.as_ref().map_or(Duration::ZERO, |last| last.1))
                }
                None => thread::yield_now(),
            }
        }
    }

    fn end(&mut self, result: io::Result<()>, now: Duration) {
        match (self.job.take(), &result) {
            (Some(Job::Replace { mut entries, .. }), Ok(())) => {
                entries.retain(|name, entry| self.entries.get(name) == Some(entry));
                self.safe = entries.into_keys().collect();
            }
            (Some(Job::Replace { keep_copy, .. }), Err(_)) => {
                self.is_changed = true;
                self.keep_copy |= keep_copy;
            }
            _ => {}
        }
        self.last = Some((result, now));
    }
}

/// The real disk, written from a thread.
struct Files {
    path: PathBuf,
    writer: Option<JoinHandle<io::Result<()>>>,
    lock: Arc<Lock>,
}

impl Disk for Files {
    fn is_busy(&self) -> bool {
        self.writer.as_ref().is_some_and(|writer| !writer.is_finished())
    }

    fn start(&mut self, job: Job) -> io::Result<()> {
        let (path, lock) = (self.path.clone(), self.lock.clone());
        self.writer = Some(thread::Builder::new().name("journal".into()).spawn(move || {
            let _held = lock;
            carry_out(&job, &path)
        })?);
        Ok(())
    }

    fn finished(&mut self) -> Option<io::Result<()>> {
        let result = self.writer.take_if(|writer| writer.is_finished())?.join();
        Some(result.unwrap_or_else(|_| Err(io::Error::other("its writer failed"))))
    }
}

/// Returns only once new entries would survive a power cut. A removal need not: a journal that
/// comes back finds the originals in place.
fn carry_out(job: &Job, path: &Path) -> io::Result<()> {
    let (partial, copy) = (path.with_extension("partial"), path.with_extension("left"));
    let write = |bytes: &[u8]| {
        let mut file = File::create(&partial)?;
        file.write_all(bytes).and_then(|()| file.sync_all())
    };
    match job {
        Job::Probe => write(&[b' '; ROOM]).and(fs::remove_file(&partial)),
        Job::Replace { entries, keep_copy } if entries.is_empty() => {
            match if *keep_copy { fs::rename(path, copy) } else { fs::remove_file(path) } {
                Err(error) if error.kind() == io::ErrorKind::NotFound => Ok(()),
                result => result,
            }
        }
        Job::Replace { entries, keep_copy } => {
            write(&serde_json::to_vec_pretty(entries)?)?;
            if *keep_copy {
                // It is a courtesy, which must not hold back the journal.
                _ = fs::copy(path, copy);
            }
            fs::rename(&partial, path)?;
            #[cfg(unix)]
            File::open(path.with_file_name("."))?.sync_all()?;
            Ok(())
        }
    }
}
