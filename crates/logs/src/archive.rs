//! Zip archives, within the limits on expansion.

use std::{
    fs::{self, File},
    io::{self, BufReader, Read},
    path::{Path, PathBuf},
};

use tempfile::TempDir;
use zip::ZipArchive;

use crate::{
    FileError,
    packed::{self, Expansion},
};

/// A converted log has a file for each of a few hundred topics.
const MOST_MEMBERS: usize = 10_000;
/// A member that is itself compressed hardly shrinks. One that shrinks by more than this factor,
/// and by more than these bytes, hides a second expansion.
const MOST_SECOND_EXPANSION: u64 = 4;
const FREE_SECOND_BYTES: u64 = 4096;

/// An archive whose stated sizes are within the limits. No member is read past its stated size.
pub(crate) struct Archive(ZipArchive<BufReader<File>>);

impl Archive {
    pub(crate) fn open(path: &Path) -> io::Result<Self> {
        let file = File::open(path)?;
        let length = file.metadata()?.len();
        let mut zip = ZipArchive::new(BufReader::new(file)).map_err(|cause| {
            io::Error::other(format!("it is a zip archive that is damaged or cut short ({cause})"))
        })?;
        if zip.len() > MOST_MEMBERS {
            let problem = format!("it holds more than the limit of {MOST_MEMBERS} files");
            return Err(packed::past_limit(problem));
        }
        let (mut total, mut running) = (0u64, Expansion::default());
        for index in 0..zip.len() {
            let member = zip.by_index_raw(index)?;
            running.add(member.compressed_size(), member.size())?;
            total = total.saturating_add(member.size());
        }
        // Members may share their packed bytes, so the whole is held to the file's real length.
        packed::check_expansion(length, total)?;
        packed::check_disk(total).and(Ok(Self(zip)))
    }

    pub(crate) fn is_workbook(&self) -> bool {
        self.0.index_for_name("xl/workbook.xml").is_some()
    }

    /// Gives `take` each file's name, size and bytes. A name that leads outside is an error.
    pub(crate) fn each(
        &mut self,
        mut take: impl FnMut(&Path, u64, &mut dyn Read) -> io::Result<()>,
    ) -> io::Result<()> {
        for index in 0..self.0.len() {
            let mut member = self.0.by_index(index).map_err(|cause| {
                io::Error::other(format!("{cause}; unpack the archive, and give its files"))
            })?;
            if !member.is_file() {
                continue;
            }
            let outside = || io::Error::other("it holds a file whose name leads outside it");
            let (name, size) = (member.enclosed_name().ok_or_else(outside)?, member.size());
            let most = member.compressed_size().saturating_mul(MOST_SECOND_EXPANSION);
            let mut head = Vec::new();
            member.by_ref().take(packed::ZIP.len() as u64).read_to_end(&mut head)?;
            if packed::is_packed(&head) && size > most.saturating_add(FREE_SECOND_BYTES) {
                return Err(packed::nested());
            }
            take(&name, size, &mut head.chain(member.by_ref()).take(size))?;
            // This also reaches the checksum.
            if member.read(&mut [0])? > 0 {
                return Err(packed::past_limit("it expands past the size that it states".into()));
            }
        }
        Ok(())
    }
}

/// An archive's files in a temporary folder, which goes when this does.
#[derive(Debug)]
pub(crate) struct Unpacked {
    folder: TempDir,
    archive: PathBuf,
}

impl Unpacked {
    pub(crate) fn new(path: &Path, mut archive: Archive) -> io::Result<Self> {
        let folder = TempDir::new()?;
        archive.each(|name, _, bytes| {
            let file = folder.path().join(name);
            fs::create_dir_all(file.parent().unwrap_or(folder.path()))?;
            packed::copy_to_disk(bytes, &mut File::create(file)?)
        })?;
        Ok(Self { folder, archive: path.into() })
    }

    pub(crate) fn folder(&self) -> &Path {
        self.folder.path()
    }

    /// What the user knows a file in the folder as: `ARCHIVE/NAME`.
    pub(crate) fn shown(&self, file: &Path) -> PathBuf {
        let inner = file.strip_prefix(self.folder()).unwrap_or(file);
        self.archive.components().chain(inner.components()).collect()
    }

    /// The same for the files that `text` names.
    pub(crate) fn reworded(&self, text: &str) -> String {
        text.replace(&*self.folder().to_string_lossy(), &self.archive.to_string_lossy())
    }

    pub(crate) fn blamed(&self, error: FileError) -> FileError {
        FileError { path: self.shown(&error.path), problem: self.reworded(&error.problem), ..error }
    }
}
