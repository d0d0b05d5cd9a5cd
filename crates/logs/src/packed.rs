//! Compressed bytes, and how far they may expand.

use std::{
    cell::Cell,
    fs::File,
    io::{self, ErrorKind, Read},
    path::Path,
    rc::Rc,
};

use flate2::read::MultiGzDecoder;

pub(crate) const GZIP: &[u8] = b"\x1f\x8b\x08";
pub(crate) const ZIP: &[u8] = b"PK\x03\x04";
pub(crate) const ZSTD: &[u8] = b"\x28\xb5\x2f\xfd";
/// Bytes may expand by this factor. Logs expand by 2 to 10, and tables of constants by about 50.
const MOST_EXPANSION: u64 = 200;
/// The factor does not bind this many bytes, as a small file may well be all zeros.
const FREE_BYTES: u64 = 32 << 20;
/// No more is unpacked to a temporary folder.
const MOST_ON_DISK: u64 = 4 << 30;

/// The bytes of a file, unpacked if it is gzip.
pub(crate) fn open(path: &Path) -> io::Result<Box<dyn Read>> {
    let (head, file) = split_head(File::open(path)?, GZIP.len())?;
    if head != GZIP {
        return Ok(file);
    }
    let bytes = Bounded::new(file, |packed| Ok(MultiGzDecoder::new(packed)))?;
    match split_head(bytes, ZIP.len())? {
        (head, _) if is_packed(&head) => Err(nested()),
        (_, bytes) => Ok(bytes),
    }
}

/// Whether a file that starts with `head` is compressed.
pub(crate) fn is_packed(head: &[u8]) -> bool {
    [GZIP, ZIP, ZSTD].iter().any(|magic| head.starts_with(magic))
}

/// The error for what could expand by the limit's square.
pub(crate) fn nested() -> io::Error {
    past_limit("it is an archive within an archive; unpack the outer one".into())
}

/// Whether the file at `path` is a zip archive, as a workbook is too.
pub(crate) fn is_zip(path: &Path) -> bool {
    let head = File::open(path).and_then(|file| split_head(file, ZIP.len()));
    head.is_ok_and(|(head, _)| head == ZIP)
}

/// Copies `bytes` to a temporary file.
pub(crate) fn copy_to_disk(bytes: impl Read, file: &mut impl io::Write) -> io::Result<()> {
    check_disk(io::copy(&mut bytes.take(MOST_ON_DISK + 1), file)?)
}

/// Refuses to unpack more than the disk may be asked to hold.
pub(crate) fn check_disk(bytes: u64) -> io::Result<()> {
    let problem = || format!("it expands past the limit of {} GiB; unpack it", MOST_ON_DISK >> 30);
    (bytes <= MOST_ON_DISK).then_some(()).ok_or_else(|| past_limit(problem()))
}

/// The first `count` bytes of `stream`, and the whole of it still to be read.
pub(crate) fn split_head(
    mut stream: impl Read + 'static,
    count: usize,
) -> io::Result<(Vec<u8>, Box<dyn Read>)> {
    let mut head = Vec::new();
    match stream.by_ref().take(count as u64).read_to_end(&mut head) {
        Err(error) if head.is_empty() || !is_damage(&error) => Err(error),
        Err(error) => Ok((head.clone(), Box::new(io::Cursor::new(head).chain(Failed(error))))),
        Ok(_) => Ok((head.clone(), Box::new(io::Cursor::new(head).chain(stream)))),
    }
}

/// A stream that has nothing left but its error.
struct Failed(io::Error);

impl Read for Failed {
    fn read(&mut self, _: &mut [u8]) -> io::Result<usize> {
        Err(io::Error::new(self.0.kind(), self.0.to_string()))
    }
}

/// Whether compressed bytes were cut short or spoilt. What came before is still worth having.
pub(crate) fn is_damage(error: &io::Error) -> bool {
    [ErrorKind::UnexpectedEof, ErrorKind::InvalidInput, ErrorKind::InvalidData]
        .contains(&error.kind())
}

/// What to say of such damage.
pub(crate) fn damage_warning(error: &io::Error) -> String {
    format!("is cut short or damaged ({error}); what could be unpacked was read")
}

/// The error for a file that is past a limit.
pub(crate) fn past_limit(problem: String) -> io::Error {
    io::Error::new(ErrorKind::FileTooLarge, problem)
}

/// Refuses `unpacked` bytes that came of too few `packed` ones.
pub(crate) fn check_expansion(packed: u64, unpacked: u64) -> io::Result<()> {
    if unpacked <= packed.saturating_mul(MOST_EXPANSION).saturating_add(FREE_BYTES) {
        return Ok(());
    }
    Err(past_limit(format!(
        "it expands past the limit of {MOST_EXPANSION} times its size; if it is a real log, \
         unpack it first"
    )))
}

/// Running totals of bytes, for a file that is packed piece by piece.
#[derive(Default)]
pub(crate) struct Expansion {
    packed: u64,
    unpacked: u64,
}

impl Expansion {
    /// Counts a piece, and refuses the one that takes the whole past the limit.
    pub(crate) fn add(&mut self, packed: u64, unpacked: u64) -> io::Result<()> {
        self.packed = self.packed.saturating_add(packed);
        self.unpacked = self.unpacked.saturating_add(unpacked);
        check_expansion(self.packed, self.unpacked)
    }
}

/// Counts the bytes that a decoder takes.
pub(crate) struct Counted<R>(R, Rc<Cell<u64>>);

impl<R: Read> Read for Counted<R> {
    fn read(&mut self, buffer: &mut [u8]) -> io::Result<usize> {
        self.0.read(buffer).inspect(|&count| self.1.set(self.1.get() + count as u64))
    }
}

/// A decoder that fails as soon as it has given too much for what it has taken.
pub(crate) struct Bounded<D> {
    decoder: D,
    taken: Rc<Cell<u64>>,
    given: u64,
}

impl<D> Bounded<D> {
    pub(crate) fn new<R>(
        packed: R,
        decoder: impl FnOnce(Counted<R>) -> io::Result<D>,
    ) -> io::Result<Self> {
        let taken = Rc::new(Cell::new(0));
        Ok(Self { decoder: decoder(Counted(packed, taken.clone()))?, taken, given: 0 })
    }
}

impl<D: Read> Read for Bounded<D> {
    fn read(&mut self, buffer: &mut [u8]) -> io::Result<usize> {
        check_expansion(self.taken.get(), self.given)?;
        self.decoder.read(buffer).inspect(|&count| self.given += count as u64)
    }
}
