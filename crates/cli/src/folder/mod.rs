//! The `--out` folder. It is written whole or not at all, and never over a user's own work.
//!
//! A manifest of checksums marks what Regain wrote. A later run may replace only those files, and
//! only while they are unchanged.

mod recording;

use std::{
    fs::{self, File},
    io::{self, BufWriter, Read, Write},
    path::{Path, PathBuf},
};

use crate::{Failure, campaign::Journal};
pub(crate) use recording::Recorded;

const MANIFEST: &str = ".regain";
const STAGING: &str = ".regain-partial";
/// The manifest's line for the recording.
const BAG_ENTRY: &str = "bag/\n";

const ADVICE: &str = "choose another --out, or add --force to write there anyway";

/// Writes one file's contents.
pub(crate) type Contents<'a> = &'a dyn Fn(&mut dyn Write) -> io::Result<()>;

/// A folder in which these files may be written.
pub(crate) struct Folder {
    path: PathBuf,
    names: [&'static str; 4],
    force: bool,
}

impl Folder {
    /// The results of one flight.
    pub(crate) const FLIGHT: [&str; 4] =
        ["report.html", "trace.csv", "summary.json", "scenario.yaml"];

    /// Checks, before any work is done, that writing `names` will destroy nothing.
    pub(crate) fn claim(
        path: &Path,
        names: [&'static str; 4],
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

    /// Writes every file beside its place first, and moves them in only when all are complete.
    /// A file with no contents is left out.
    pub(crate) fn write(&self, contents: [Contents; 4]) -> Result<(), Failure> {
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

/// The manifest's line for a file.
fn entry(folder: &Path, name: &str) -> io::Result<String> {
    let (mut file, mut buffer) = (File::open(folder.join(name))?, [0; 1 << 16]);
    let mut hasher = crc32fast::Hasher::new();
    while let count @ 1.. = file.read(&mut buffer)? {
        hasher.update(&buffer[..count]);
    }
    Ok(format!("{:08x} {name}\n", hasher.finalize()))
}
