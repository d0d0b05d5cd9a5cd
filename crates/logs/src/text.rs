//! Turns a file's bytes into text with plain line ends.

use std::{fs::File, io::Read, path::Path};

use encoding_rs::{Encoding, UTF_8, UTF_16BE, UTF_16LE, WINDOWS_1252};

use crate::FileError;

/// Reads UTF-8 or UTF-16, with or without a byte-order mark, and refuses more than `most_mib` MiB.
///
/// Anything else is read as Windows-1252. Keys and numbers are ASCII, which every such code page
/// shares, so a wrong guess can spoil only a comment or a label.
pub fn read_text(path: &Path, most_mib: u64) -> Result<String, FileError> {
    let error = |problem: String| FileError::new(path, None, problem);
    let limit = most_mib << 20;
    let mut bytes = Vec::new();
    File::open(path)
        .and_then(|file| file.take(limit + 1).read_to_end(&mut bytes))
        .map_err(|cause| error(format!("cannot be read: {cause}")))?;
    if bytes.len() as u64 > limit {
        return Err(error(format!("is too large; the limit is {most_mib} MiB")));
    }
    let (encoding, mark) = Encoding::for_bom(&bytes).unwrap_or(match bytes[..] {
        [0, 1..=255, ..] => (UTF_16BE, 0),
        [1..=255, 0, ..] => (UTF_16LE, 0),
        _ if str::from_utf8(&bytes).is_ok() => (UTF_8, 0),
        _ => (WINDOWS_1252, 0),
    });
    let text = encoding.decode_without_bom_handling_and_without_replacement(&bytes[mark..]);
    let text = text.filter(|text| !text.contains('\0'));
    let text = text.ok_or_else(|| error("is not text; save it as UTF-8 or UTF-16".into()))?;
    // Old DOS tools end a file with Ctrl-Z.
    Ok(text.trim_end_matches('\x1a').replace("\r\n", "\n").replace('\r', "\n"))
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
