//! The `--out` folder. It is written whole or not at all, and never over a user's own work.
//!
//! A manifest of checksums marks what Regain wrote. A later run may replace only those files, and
//! only while they are unchanged. A mark says whose results they are, so that a folder that Regain
//! chooses is never another input's.

mod recording;
mod source;

use std::{
    fs::{self, File},
    io::{self, BufWriter, Read, Write},
    path::{Path, PathBuf},
};

use crate::{Failure, campaign::Journal, warn};
pub(crate) use recording::Recorded;
use source::MARK;
pub(crate) use source::Source;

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
    names: &'static [&'static str],
    force: bool,
    source: Source,
    /// The outermost folder that was made only to reserve this one.
    made: Option<PathBuf>,
}

impl Folder {
    /// Where results go, unless the user says.
    pub(crate) const DEFAULT: &str = "regain-out";
    /// The results of one flight.
    pub(crate) const FLIGHT: &[&str] =
        &["report.html", "trace.csv", "summary.json", "scenario.yaml"];

    /// The folder of `source` in `parent`, which may itself be a claimed folder. It is named after
    /// the source, then `suffix`, then a number if another input has that name.
    pub(crate) fn claim_in(
        parent: &Path,
        source: Source,
        suffix: &str,
        names: &'static [&'static str],
        force: bool,
    ) -> Result<Self, Failure> {
        let name = format!("{}{suffix}", source.stem());
        let siblings = fs::read_dir(parent).into_iter().flatten().flatten();
        let is_numbered = |sibling: &fs::DirEntry| {
            let sibling = sibling.file_name().to_string_lossy().into_owned();
            let number = sibling.strip_prefix(&name).and_then(|rest| rest.strip_prefix('-'));
            number.is_some_and(|number| number.parse::<u32>().is_ok())
        };
        let mut numbered = siblings.filter(is_numbered).map(|sibling| sibling.path());
        let first = parent.join(&name);
        if let Some(path) = numbered.find(|path| source.has_marked(path)) {
            return Self::claim(&path, source, names, force);
        }
        let (mut path, mut number) = (first.clone(), 1);
        loop {
            let made = path.ancestors().filter(|path| path.file_name().is_some() && !path.exists());
            let made = made.last().map(PathBuf::from);
            let is_free = match made.as_ref().map(|_| source.reserve(&path)) {
                Some(Err(error)) if !path.join(MARK).exists() => {
                    return Err(Failure::cannot_write(&path, &error));
                }
                Some(Ok(())) => true,
                // Another run may be about to mark an empty one, so it is reserved like a new one.
                _ if is_empty(&path) && source.reserve(&path).is_ok() => true,
                _ => number == 1 && source.rival_in(&path).is_none(),
            };
            if is_free {
                if let Some(rival) = source.rival_in(&first) {
                    let (first, path) = (first.display(), path.display());
                    warn(format!("{first} has the results of {rival}, so these go to {path}"));
                }
                let mut folder = Self::claim(&path, source, names, force)?;
                folder.made = made;
                return Ok(folder);
            }
            number += 1;
            path = parent.join(format!("{name}-{number}"));
        }
    }

    /// Checks, before any work is done, that writing `names` will destroy nothing but results.
    pub(crate) fn claim(
        path: &Path,
        source: Source,
        names: &'static [&'static str],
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
        let is_ours = |name: &str| {
            let is_marked = name == MARK || path.join(name).join(MARK).exists();
            is_marked || Journal::is_one(name) || name.starts_with(STAGING)
        };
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
        Ok(Self { path: path.into(), names, force, source, made: None })
    }

    pub(crate) fn path(&self) -> &Path {
        &self.path
    }

    /// Whether `folder` is one that Regain writes in.
    pub(crate) fn holds_results(folder: &Path) -> bool {
        let is_ours = |folder: &Path| folder.join(MANIFEST).exists() || folder.join(MARK).exists();
        is_ours(folder) || folder.ends_with(Self::DEFAULT)
    }

    /// Whether `file` is a result that nobody has edited.
    pub(crate) fn is_untouched(file: &Path) -> bool {
        let (Some(folder), Some(name)) = (file.parent(), file.file_name()) else { return false };
        let manifest = fs::read_to_string(folder.join(MANIFEST)).unwrap_or_default();
        entry(folder, &name.to_string_lossy()).is_ok_and(|entry| manifest.contains(&entry))
    }

    /// Says so, if the results that are about to be replaced are another input's.
    fn warn_of_rival(&self) {
        if let Some(rival) = self.source.rival_in(&self.path) {
            warn(format!("{}: the results of {rival} are replaced", self.path.display()));
        }
    }

    fn has_our_bag(&self) -> bool {
        fs::read_to_string(self.path.join(MANIFEST))
            .is_ok_and(|manifest| manifest.contains(BAG_ENTRY))
    }

    /// Writes every file beside its place first, and moves them in only when all are complete.
    /// `contents` are in the order of the names. A file with no contents is left out.
    pub(crate) fn write(&self, contents: &[Contents]) -> Result<(), Failure> {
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
            self.warn_of_rival();
            self.source.mark(staging.path())?;
            for name in self.names.iter().chain([&MANIFEST, &MARK]) {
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

/// A run that wrote nothing leaves nothing.
impl Drop for Folder {
    fn drop(&mut self) {
        let Some(made) = &self.made else { return };
        if fs::read_dir(&self.path).is_ok_and(|entries| entries.count() == 1) {
            _ = fs::remove_file(self.path.join(MARK));
            let mut ours = self.path.ancestors().take_while(|path| path.starts_with(made));
            _ = ours.try_for_each(fs::remove_dir);
        }
    }
}

fn is_empty(folder: &Path) -> bool {
    fs::read_dir(folder).is_ok_and(|mut entries| entries.next().is_none())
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
