//! The autopilot's own gains, kept on disk for as long as it may be flying others.
//!
//! An autopilot saves what is written to it, so this is all that brings them back after a crash.

use std::{
    collections::BTreeMap,
    fs::{self, File},
    io::{self, Write},
    path::{Path, PathBuf},
    sync::Arc,
    thread::{self, JoinHandle},
};

use serde::{Deserialize, Serialize};

/// One gain.
#[derive(Debug, Clone, PartialEq, Serialize, Deserialize)]
pub(super) struct Entry {
    pub(super) original: f32,
    /// Every value that has been sent. Any other that it is found with is someone else's.
    pub(super) written: Vec<f32>,
}

type Entries = BTreeMap<String, Entry>;

pub(crate) struct Journal {
    pub(super) path: PathBuf,
    /// What is safely on disk, by name. Empty while the autopilot has its own gains.
    pub(super) entries: Entries,
    /// An SD card can take seconds over a write, and the link must be read meanwhile.
    pub(super) writer: Option<JoinHandle<io::Result<Entries>>>,
    lock: Arc<Lock>,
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
            Ok(Self { path: path.into(), entries, writer: None, lock })
        };
        open().map_err(|error: io::Error| format!("{}: {error}", path.display()))
    }

    /// Starts to write `entries`. [`Self::saved`] says when that has ended.
    pub(super) fn save(&mut self, entries: Entries) -> io::Result<()> {
        let (path, lock) = (self.path.clone(), self.lock.clone());
        self.writer = Some(thread::Builder::new().name("journal".into()).spawn(move || {
            let _held = lock;
            write_durably(&path, &entries).map(|()| entries)
        })?);
        Ok(())
    }

    /// How the last save went, given once, when it has ended.
    pub(super) fn saved(&mut self) -> Option<io::Result<()>> {
        let written = self.writer.take_if(|writer| writer.is_finished())?.join();
        let written = written.unwrap_or_else(|_| Err(io::Error::other("its writer failed")));
        Some(written.map(|entries| self.entries = entries))
    }

    /// Ends the journal. If a gain was `left` as someone else set it, a copy is kept for them.
    pub(super) fn close(&mut self, left: bool) -> io::Result<()> {
        self.entries.clear();
        if left {
            fs::rename(&self.path, self.path.with_extension("left"))
        } else {
            fs::remove_file(&self.path)
        }
    }
}

/// Returns only once `entries` would survive a power cut.
fn write_durably(path: &Path, entries: &Entries) -> io::Result<()> {
    let partial = path.with_extension("partial");
    let mut file = File::create(&partial)?;
    file.write_all(&serde_json::to_vec_pretty(entries)?)?;
    file.sync_all()?;
    fs::rename(partial, path)?;
    #[cfg(unix)]
    File::open(path.with_file_name("."))?.sync_all()?;
    Ok(())
}
