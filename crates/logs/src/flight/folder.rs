//! The logs of one flight, in a folder or an archive.

use std::{
    fs,
    path::{Path, PathBuf},
    sync::Arc,
};

use super::Log;
use crate::{
    FileError,
    archive::{Archive, Unpacked},
    bag::Bag,
    packed,
};

/// The files of a folder that may be logs have these endings, with or without `.gz`.
const ENDINGS: [&str; 10] =
    ["ulg", "bin", "log", "tlog", "csv", "tsv", "dat", "txt", "xlsx", "zip"];
/// An archive often has its files in a folder, or in a few within one another.
const DEEPEST: usize = 8;

/// A file's name less `.gz`, as its stem and its ending.
pub(super) fn split_name(path: &Path) -> (String, String) {
    let is_gzip = path.extension().is_some_and(|end| end.eq_ignore_ascii_case("gz"));
    let name =
        Path::new(if is_gzip { path.file_stem() } else { path.file_name() }.unwrap_or_default());
    let [stem, ending] =
        [name.file_stem(), name.extension()].map(|part| part.unwrap_or_default().to_string_lossy());
    (stem.into(), ending.to_lowercase())
}

pub(super) fn open_all(path: &Path, in_archive: bool) -> Result<Vec<Log>, FileError> {
    if path.is_dir() {
        return open_folder(path, in_archive);
    }
    let unreadable = |cause| FileError::unreadable(path, cause);
    let archive =
        packed::is_zip(path).then(|| Archive::open(path)).transpose().map_err(unreadable)?;
    let Some(archive) = archive.filter(|archive| !archive.is_workbook()) else {
        return Ok(vec![Log::list(path)?]);
    };
    if in_archive {
        return Err(unreadable(packed::nested()));
    }
    let unpacked = Arc::new(Unpacked::new(path, archive).map_err(unreadable)?);
    let mut logs = open_folder(unpacked.folder(), true).map_err(|error| unpacked.blamed(error))?;
    for log in &mut logs {
        (log.path, log.unpacked) = (unpacked.shown(&log.file), Some(unpacked.clone()));
        log.warnings.iter_mut().for_each(|warning| *warning = unpacked.reworded(warning));
    }
    Ok(logs)
}

/// What is in a folder, less what systems and editors leave there.
fn entries(folder: &Path) -> Result<Vec<PathBuf>, FileError> {
    let listing = fs::read_dir(folder).map_err(|cause| FileError::unreadable(folder, cause))?;
    let is_litter = |entry: &fs::DirEntry| {
        let name = entry.file_name();
        [".", "~$", "__MACOSX"].iter().any(|start| name.to_string_lossy().starts_with(start))
    };
    let mut paths: Vec<_> = listing.flatten().filter(|e| !is_litter(e)).map(|e| e.path()).collect();
    paths.sort();
    Ok(paths)
}

/// What a folder holds.
#[derive(Debug)]
pub struct Listing {
    /// The files that may be logs, by their names.
    pub logs: Vec<PathBuf>,
    /// The folders in it.
    pub folders: Vec<PathBuf>,
}

impl Listing {
    /// `None` if `path` is a log itself: a file, or a bag's folder.
    pub fn of(path: &Path) -> Result<Option<Self>, FileError> {
        if !path.is_dir() || !Bag::files_in(path).is_empty() {
            return Ok(None);
        }
        let all = entries(path)?;
        let is_log = |path: &&PathBuf| {
            let is_copy = path.extension().is_some_and(|end| end == "gz")
                && path.with_extension("").is_file();
            let is_named = all.len() == 1 || ENDINGS.contains(&&*split_name(path).1);
            path.is_file() && is_named && !is_copy
        };
        let logs = all.iter().filter(is_log).cloned().collect();
        Ok(Some(Self { logs, folders: all.into_iter().filter(|path| path.is_dir()).collect() }))
    }

    /// Whether its name is that of an autopilot's own log, which holds all of a flight's signals.
    pub fn is_autopilot_log(path: &Path) -> bool {
        ["ulg", "bin", "tlog"].contains(&&*split_name(path).1)
    }
}

/// The logs in `folder`, or in the only folder that it holds.
fn paths_in(folder: &Path, depth: usize) -> Result<Vec<PathBuf>, FileError> {
    let Some(Listing { logs, folders }) = Listing::of(folder)? else {
        return Ok(vec![folder.into()]);
    };
    let is_note = |path: &PathBuf| split_name(path).0.eq_ignore_ascii_case("readme");
    match &folders[..] {
        [inner] if logs.iter().all(is_note) && depth < DEEPEST => paths_in(inner, depth + 1),
        _ => Ok(logs),
    }
}

/// A file that cannot be read costs only itself, with a warning.
fn open_folder(folder: &Path, in_archive: bool) -> Result<Vec<Log>, FileError> {
    let (mut logs, mut errors) = (Vec::new(), Vec::new());
    for path in paths_in(folder, 0)? {
        let opened = match path.is_dir() {
            true => Log::list(&path).map(|log| vec![log]),
            false => open_all(&path, in_archive),
        };
        match opened {
            Ok(opened) => logs.extend(opened),
            Err(error) if error.past_limit => return Err(error),
            Err(error) => errors.push(error),
        }
    }
    let Some(first) = logs.first_mut() else {
        let problem = format!("holds no log; one would end in .{}", ENDINGS.join(", ."));
        return Err(errors.into_iter().next().unwrap_or(FileError::new(folder, None, problem)));
    };
    first.warnings.extend(errors.iter().map(|error| format!("{error}; it was left out")));
    Ok(logs)
}
