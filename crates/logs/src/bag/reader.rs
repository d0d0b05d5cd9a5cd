//! The messages of a bag in order of time, whatever it is stored in.
//!
//! No index and no `metadata.yaml` is needed, so a bag whose writer was killed reads like any
//! other.

use std::{
    cmp::Reverse,
    collections::{BTreeMap, BinaryHeap, VecDeque},
    fs,
    io::{self, BufReader, Read},
    path::{Path, PathBuf},
    rc::Rc,
};

use super::{mcap::Mcap, metadata, sqlite::Sqlite};
use crate::{
    FileError,
    packed::{self, Bounded, Expansion, ZSTD, split_head},
};

/// Messages that were written late are put back in order, as far as this many and these bytes
/// reach.
const REORDERED: (usize, usize) = (1 << 15, 16 << 20);
/// No message, and no chunk of them, may have more bytes. ROS 2 writes chunks of under 1 MiB, and a
/// large camera's image has 25.
pub(super) const LARGEST_MESSAGE: u64 = 128 << 20;
/// A file's topics, their definitions and its notes may have this many bytes in all.
const MOST_DESCRIPTION: usize = 64 << 20;

const MCAP: &[u8] = b"\x89MCAP";
const SQLITE: &[u8] = b"SQLite format 3";

/// A topic, as one file describes it.
#[derive(Debug, Default, PartialEq, Eq, PartialOrd, Ord)]
pub(crate) struct Channel {
    pub(crate) topic: String,
    pub(crate) type_name: String,
    /// Its `.msg` text; empty if the bag has none.
    pub(crate) definition: String,
}

/// One message, still in CDR.
#[derive(Debug, PartialEq, Eq, PartialOrd, Ord)]
pub(crate) struct Entry {
    /// When it was recorded, ns.
    pub(crate) time: u64,
    /// How many came before it in the files, which settles equal times.
    pub(super) place: u64,
    pub(crate) channel: Rc<Channel>,
    pub(crate) bytes: Vec<u8>,
}

/// What a file holds besides messages.
#[derive(Debug, Default)]
pub(super) struct Findings {
    /// The keys of Regain's own metadata records.
    pub(super) notes: BTreeMap<String, String>,
    pub(super) warnings: Vec<String>,
    /// The limit that it is past. No more of the bag is read.
    pub(super) refusal: Option<io::Error>,
}

/// Refuses a message, or a chunk of them, of so many `bytes`.
pub(super) fn check_size(bytes: u64) -> io::Result<()> {
    let problem = || format!("a message is past the limit of {} MiB", LARGEST_MESSAGE >> 20);
    (bytes <= LARGEST_MESSAGE).then_some(()).ok_or_else(|| packed::past_limit(problem()))
}

/// Refuses a file that describes itself in so many `bytes`.
pub(super) fn check_description(bytes: usize) -> io::Result<()> {
    let problem = || format!("its topics are past the limit of {} MiB", MOST_DESCRIPTION >> 20);
    (bytes <= MOST_DESCRIPTION).then_some(()).ok_or_else(|| packed::past_limit(problem()))
}

/// One file of a bag.
pub(super) trait Storage {
    fn next(&mut self, findings: &mut Findings) -> Option<Entry>;
}

pub(crate) struct Bag {
    unopened: VecDeque<PathBuf>,
    open: Option<(PathBuf, Box<dyn Storage>)>,
    waiting: BinaryHeap<Reverse<Entry>>,
    waiting_bytes: usize,
    count: u64,
    path: PathBuf,
    /// Of the messages that were compressed one by one.
    expansion: Expansion,
    refusal: Option<io::Error>,
    pub(super) notes: BTreeMap<String, String>,
    /// Each names its file.
    pub(crate) warnings: Vec<String>,
}

impl Bag {
    /// Whether a file that starts with `head` is part of a bag.
    pub(crate) fn starts(head: &[u8]) -> bool {
        [MCAP, SQLITE, ZSTD].iter().any(|magic| head.starts_with(magic))
    }

    /// The bag files of `folder`, or of its `bag` folder, with `a_2` before `a_10`.
    pub(crate) fn files_in(folder: &Path) -> Vec<PathBuf> {
        let list = |folder: &Path| -> Vec<PathBuf> {
            let paths = fs::read_dir(folder).into_iter().flatten().flatten().map(|e| e.path());
            paths.filter(|path| metadata::is_storage(&path.to_string_lossy())).collect()
        };
        let mut files = Some(list(folder))
            .filter(|files| !files.is_empty())
            .unwrap_or_else(|| list(&folder.join("bag")));
        files.sort_by_key(|path| (path.as_os_str().len(), path.clone()));
        // ROS 2 leaves a file that it has unpacked beside the packed one.
        files.retain(|path| {
            path.extension().is_none_or(|end| end != "zstd" && end != "gz")
                || !path.with_extension("").exists()
        });
        files
    }

    /// Opens a bag's folder, its `metadata.yaml`, or one of its files.
    pub(crate) fn open(path: &Path) -> Result<Self, FileError> {
        let path = match path.ends_with(metadata::NAME) {
            true => &path.with_file_name("."),
            false => path,
        };
        let files = if path.is_dir() { Self::files_in(path) } else { vec![path.into()] };
        let Some(first) = files.first() else {
            return Err(FileError::new(path, None, "is not a bag: it has no .mcap or .db3 file"));
        };
        let folder = first.parent().filter(|_| path.is_dir());
        let missing = folder.map(metadata::missing_files).unwrap_or_default();
        let mut bag = Self {
            warnings: missing
                .iter()
                .map(|file| format!("{}: is missing", file.display()))
                .collect(),
            open: None,
            unopened: files.into(),
            waiting: BinaryHeap::new(),
            waiting_bytes: 0,
            count: 0,
            path: path.into(),
            expansion: Expansion::default(),
            refusal: None,
            notes: BTreeMap::new(),
        };
        // Among several files, one that cannot be opened costs only its own messages.
        if bag.unopened.len() == 1
            && let Some(file) = bag.unopened.pop_front()
        {
            bag.open = Some((file.clone(), open_storage(&file)?));
        }
        bag.fill();
        bag.check().and(Ok(bag))
    }

    /// Fails if the messages have ended early because the bag is past a limit.
    pub(crate) fn check(&mut self) -> Result<(), FileError> {
        self.refusal.take().map_or(Ok(()), |cause| Err(FileError::unreadable(&self.path, cause)))
    }

    fn refuse(&mut self, cause: io::Error) {
        (self.unopened, self.open, self.waiting, self.waiting_bytes) = Default::default();
        self.refusal = Some(cause);
    }

    /// Undoes `ros2 bag record --compression-mode message`.
    fn unpack(&mut self, packed: &[u8]) -> io::Result<Vec<u8>> {
        let mut bytes = Vec::new();
        // What is left of a damaged one is refused when it is decoded.
        _ = zstd::Decoder::new(packed)
            .and_then(|message| message.take(LARGEST_MESSAGE + 1).read_to_end(&mut bytes));
        check_size(bytes.len() as u64)?;
        self.expansion.add(packed.len() as u64, bytes.len() as u64).and(Ok(bytes))
    }

    fn fill(&mut self) {
        while self.waiting.len() < REORDERED.0 && self.waiting_bytes < REORDERED.1 {
            let Some((file, storage)) = &mut self.open else {
                let Some(file) = self.unopened.pop_front() else { return };
                match open_storage(&file) {
                    Ok(storage) => self.open = Some((file, storage)),
                    Err(error) if error.past_limit => {
                        let cause = error.problem.trim_start_matches("cannot be read: ");
                        return self.refuse(packed::past_limit(cause.into()));
                    }
                    Err(error) => self.warnings.push(error.to_string()),
                }
                continue;
            };
            let mut findings = Findings::default();
            let entry = storage.next(&mut findings);
            self.notes.append(&mut findings.notes);
            let named = findings.warnings.iter().map(|text| format!("{}: {text}", file.display()));
            self.warnings.extend(named);
            if let Some(cause) = findings.refusal {
                return self.refuse(cause);
            }
            match entry {
                Some(entry) => {
                    self.count += 1;
                    self.waiting_bytes += entry.bytes.len();
                    self.waiting.push(Reverse(Entry { place: self.count, ..entry }));
                }
                None => self.open = None,
            }
        }
    }
}

impl Iterator for Bag {
    type Item = Entry;

    fn next(&mut self) -> Option<Entry> {
        self.fill();
        let Reverse(mut entry) = self.waiting.pop()?;
        self.waiting_bytes -= entry.bytes.len();
        // No CDR starts with these bytes.
        if entry.bytes.starts_with(ZSTD) {
            entry.bytes = self.unpack(&entry.bytes).map_err(|cause| self.refuse(cause)).ok()?;
        }
        Some(entry)
    }
}

fn open_storage(path: &Path) -> Result<Box<dyn Storage>, FileError> {
    let open = || -> io::Result<Option<Box<dyn Storage>>> {
        let (raw, _) = split_head(fs::File::open(path)?, SQLITE.len())?;
        let (packed, mut bytes) = (packed::is_packed(&raw), packed::open(path)?);
        if raw.starts_with(ZSTD) {
            bytes = Box::new(Bounded::new(bytes, zstd::Decoder::new)?);
        }
        let (head, rest) = split_head(bytes, SQLITE.len())?;
        Ok(if head.starts_with(MCAP) {
            Some(Box::new(Mcap::new(BufReader::new(rest))))
        } else if head.starts_with(SQLITE) {
            Some(Box::new(if packed { Sqlite::unpack(rest) } else { Sqlite::open(path) }?))
        } else {
            None
        })
    };
    open().map_err(|cause| FileError::unreadable(path, cause))?.ok_or_else(|| {
        FileError::new(path, None, "is not a bag; give a rosbag2 folder, or an .mcap or .db3 file")
    })
}
