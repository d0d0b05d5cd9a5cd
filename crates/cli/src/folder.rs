//! The `--out` folder. It is written whole or not at all, and never over a user's own work.
//!
//! A manifest of checksums marks what Regain wrote. A later run may replace only those files, and
//! only while they are unchanged.

use std::{
    fs::{self, File},
    io::{self, BufWriter, Read, Write},
    path::{Path, PathBuf},
};

use crate::{Failure, campaign::Journal};

const MANIFEST: &str = ".regain";
const STAGING: &str = ".regain-partial";

/// Writes one file's contents.
pub(crate) type Contents<'a> = &'a dyn Fn(&mut dyn Write) -> io::Result<()>;

/// A folder in which these files may be written.
pub(crate) struct Folder<const N: usize> {
    path: PathBuf,
    names: [&'static str; N],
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
        let advice = "choose another --out, or add --force to write there anyway";
        if !force && occupied {
            let Ok(manifest) = manifest else {
                return refuse(&format!("holds other work; {advice}"));
            };
            for name in names.iter().filter(|name| path.join(name).exists()) {
                if !entry(path, name).is_ok_and(|entry| manifest.contains(&entry)) {
                    return refuse(&format!("{name} is not as Regain left it; {advice}"));
                }
            }
        }
        Ok(Self { path: path.into(), names })
    }

    /// Writes every file beside its place first, and moves them in only when all are complete.
    pub(crate) fn write(&self, contents: [Contents; N]) -> Result<(), Failure> {
        let write = || {
            fs::create_dir_all(&self.path)?;
            let staging = tempfile::Builder::new().prefix(STAGING).tempdir_in(&self.path)?;
            let mut manifest = String::new();
            for (name, contents) in self.names.iter().zip(contents) {
                let mut file = BufWriter::new(File::create(staging.path().join(name))?);
                contents(&mut file)?;
                file.flush()?;
                manifest += &entry(staging.path(), name)?;
            }
            fs::write(staging.path().join(MANIFEST), manifest)?;
            let mut names = self.names.iter().chain([&MANIFEST]);
            names.try_for_each(|name| fs::rename(staging.path().join(name), self.path.join(name)))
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
