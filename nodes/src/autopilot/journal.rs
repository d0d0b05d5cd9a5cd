//! The autopilot's own gains, kept on disk for as long as it may be flying others.
//!
//! An autopilot saves what is written to it, so this is all that brings them back after a crash.

use std::{
    collections::BTreeMap,
    fs::{self, File},
    io::{self, Write},
    path::{Path, PathBuf},
};

use serde::{Deserialize, Serialize};

/// One gain.
#[derive(Debug, Clone, PartialEq, Serialize, Deserialize)]
pub(super) struct Entry {
    pub(super) original: f32,
    /// Every value that has been sent. Any other that it is found with is someone else's.
    pub(super) written: Vec<f32>,
}

pub(crate) struct Journal {
    pub(super) path: PathBuf,
    /// By name. Empty while the autopilot has its own gains.
    pub(super) entries: BTreeMap<String, Entry>,
    /// Held so that no second bridge can take this one's gains for the originals.
    _lock: File,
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
            let entries = match fs::read(path) {
                Err(error) if error.kind() == io::ErrorKind::NotFound => BTreeMap::new(),
                bytes => serde_json::from_slice(&bytes?).map_err(|error| {
                    io::Error::other(format!(
                        "{error}; check the autopilot's gains by hand, and remove it"
                    ))
                })?,
            };
            Ok(Self { path: path.into(), entries, _lock: lock })
        };
        open().map_err(|error: io::Error| format!("{}: {error}", path.display()))
    }

    /// Returns only once `entries` would survive a power cut.
    pub(super) fn save(&mut self, entries: BTreeMap<String, Entry>) -> io::Result<()> {
        let partial = self.path.with_extension("partial");
        let mut file = File::create(&partial)?;
        file.write_all(&serde_json::to_vec_pretty(&entries)?)?;
        file.sync_all()?;
        fs::rename(partial, &self.path)?;
        #[cfg(unix)]
        File::open(self.path.with_file_name("."))?.sync_all()?;
        self.entries = entries;
        Ok(())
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
