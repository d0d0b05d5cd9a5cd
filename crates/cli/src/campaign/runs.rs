//! A campaign's finished runs, in order. They are kept in a scratch file, and read again for each
//! figure, so that a long campaign needs no more memory than a short one.

use std::{
    cell::{OnceCell, RefCell},
    fs::File,
    io::{self, BufRead, BufReader, Seek, SeekFrom, Write},
};

use super::Run;

pub(crate) struct Runs {
    /// The file, how far it has been read, and the last line.
    reader: RefCell<(BufReader<File>, u64, Vec<u8>)>,
    /// Where each run's line starts.
    places: Vec<u64>,
    failure: OnceCell<io::Error>,
}

/// Takes in runs in any order. A later copy of one replaces the earlier.
pub(super) struct Gatherer {
    file: io::BufWriter<File>,
    length: u64,
    /// By the run's number.
    places: Vec<u64>,
}

const MISSING: u64 = u64::MAX;

impl Gatherer {
    pub(super) fn new() -> io::Result<Self> {
        Ok(Self { file: io::BufWriter::new(tempfile::tempfile()?), length: 0, places: Vec::new() })
    }

    /// `line` is the run as a journal has it.
    pub(super) fn add(&mut self, run: u64, line: &[u8]) -> io::Result<()> {
        self.places.resize(self.places.len().max(run as usize + 1), MISSING);
        self.places[run as usize] = self.length;
        self.length += line.len() as u64 + 1;
        self.file.write_all(line).and_then(|()| self.file.write_all(b"\n"))
    }

    pub(super) fn finish(mut self) -> io::Result<Runs> {
        self.places.retain(|&place| place != MISSING);
        let mut file = self.file.into_inner()?;
        file.seek(SeekFrom::Start(0))?;
        let reader = RefCell::new((BufReader::new(file), 0, Vec::new()));
        Ok(Runs { reader, places: self.places, failure: OnceCell::new() })
    }
}

impl Runs {
    pub(super) fn len(&self) -> usize {
        self.places.len()
    }

    /// Keeps the first `count`.
    pub(crate) fn truncate(&mut self, count: u64) {
        self.places.truncate(count as usize);
    }

    /// It stops early if the file cannot be read, which [`Self::check`] then reports.
    pub(super) fn iter(&self) -> impl Iterator<Item = Run> {
        let read = |&place: &u64| self.read(place).map_err(|error| self.failure.set(error)).ok();
        self.places.iter().map_while(read)
    }

    pub(super) fn check(&self) -> io::Result<()> {
        self.failure.get().map_or(Ok(()), |error| Err(io::Error::other(error.to_string())))
    }

    fn read(&self, place: u64) -> io::Result<Run> {
        let (reader, position, line) = &mut *self.reader.borrow_mut();
        reader.seek_relative(place.cast_signed() - position.cast_signed())?;
        line.clear();
        *position = place + reader.read_until(b'\n', line)? as u64;
        Ok(serde_json::from_slice(line)?)
    }
}
