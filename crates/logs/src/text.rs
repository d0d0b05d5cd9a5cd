//! Turns a file's bytes into text with plain line ends.

use std::{
    io::{self, Read},
    path::Path,
};

use encoding_rs::{Encoding, UTF_8, UTF_16BE, UTF_16LE, WINDOWS_1252};
use encoding_rs_io::DecodeReaderBytesBuilder;

use crate::{FileError, packed};

/// The encoding is told from this many bytes at the start.
const HEAD: usize = 1 << 16;
/// A line of 10,000 numbers has a fifth as many bytes.
pub(crate) const LONGEST_LINE: usize = 1 << 20;

/// Reads UTF-8 or UTF-16, with or without a byte-order mark, and refuses more than `most_mib` MiB.
///
/// Anything else is read as Windows-1252. Keys and numbers are ASCII, which every such code page
/// shares, so a wrong guess can spoil only a comment or a label.
pub fn read_text(path: &Path, most_mib: u64) -> Result<String, FileError> {
    let (limit, mut bytes) = (most_mib << 20, Vec::new());
    let read = open(path)?.take(limit + 1).read_to_end(&mut bytes);
    read.map_err(|cause| FileError::unreadable(path, cause))?;
    if bytes.len() as u64 > limit {
        let problem = format!("is too large; the limit is {most_mib} MiB");
        return Err(FileError::new(path, None, problem));
    }
    String::from_utf8(bytes).ok().filter(|text| !text.contains('\0')).ok_or_else(|| not_text(path))
}

pub(crate) fn not_text(path: &Path) -> FileError {
    FileError::new(path, None, "is not text; save it as UTF-8 or UTF-16")
}

/// The file as a stream of UTF-8, decoded as by [`read_text`].
pub(crate) fn open(path: &Path) -> Result<impl Read + use<>, FileError> {
    let opened = packed::open(path).and_then(|file| packed::split_head(file, HEAD));
    let (head, bytes) = opened.map_err(|cause| FileError::unreadable(path, cause))?;
    let encoding = Encoding::for_bom(&head).map_or_else(
        || match (&head[..], str::from_utf8(&head)) {
            ([0, 1..=255, ..], _) => UTF_16BE,
            ([1..=255, 0, ..], _) => UTF_16LE,
            // The head may end within a character.
            (_, Err(error)) if error.error_len().is_some() || head.len() < HEAD => WINDOWS_1252,
            _ => UTF_8,
        },
        |(encoding, _)| encoding,
    );
    let text = DecodeReaderBytesBuilder::new().encoding(Some(encoding)).build(bytes);
    Ok(PlainEnds { text, after_return: false, line: 0 })
}

/// Makes every line end in `\n`, and drops the Ctrl-Z with which old DOS tools end a file.
/// Fails on a line that is too long.
struct PlainEnds<R> {
    text: R,
    after_return: bool,
    /// How many bytes the last line has so far.
    line: usize,
}

impl<R: Read> Read for PlainEnds<R> {
    fn read(&mut self, buffer: &mut [u8]) -> io::Result<usize> {
        loop {
            let (count, mut kept) = (self.text.read(buffer)?, 0);
            for at in 0..count {
                let byte = buffer[at];
                if !(byte == 0x1a || byte == b'\n' && self.after_return) {
                    buffer[kept] = if byte == b'\r' { b'\n' } else { byte };
                    kept += 1;
                }
                self.after_return = byte == b'\r';
                self.line = if self.after_return || byte == b'\n' { 0 } else { self.line + 1 };
                if self.line > LONGEST_LINE {
                    let most = LONGEST_LINE >> 20;
                    let problem = format!("a line is too long; the limit is {most} MiB");
                    return Err(packed::past_limit(problem));
                }
            }
            if kept > 0 || count == 0 {
                return Ok(kept);
            }
        }
    }
}

#[cfg(test)]
mod tests {
    use super::*;

    fn read(bytes: &[u8]) -> Result<String, FileError> {
        let file = tempfile::NamedTempFile::new().unwrap();
        std::fs::write(&file, bytes).unwrap();
        read_text(file.path(), 1)
    }

    #[test]
    fn every_encoding_reads_the_same() {
        let wide = |text: &str, order: fn(u16) -> [u8; 2]| -> Vec<u8> {
            text.encode_utf16().flat_map(order).collect()
        };
        for bytes in [
            "\u{feff}q: 5°\r\n".into(),
            b"q: 5\xb0\r".into(),
            wide("\u{feff}q: 5°\r\n", u16::to_le_bytes),
            wide("\u{feff}q: 5°\n", u16::to_be_bytes),
            wide("q: 5°\n", u16::to_le_bytes),
        ] {
            assert_eq!(read(&bytes).unwrap(), "q: 5°\n");
        }
    }

    #[test]
    fn binary_and_oversized_files_are_refused() {
        assert!(read(b"\x89MCAP\0\0").unwrap_err().to_string().contains("is not text"));
        assert!(read(&vec![b'#'; 2 << 20]).unwrap_err().to_string().contains("limit is 1 MiB"));
    }
}
