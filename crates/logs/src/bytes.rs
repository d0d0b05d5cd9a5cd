//! What the binary formats share: a window on a stream, and numbers read out of bytes.

use std::io::{self, Read};

use crate::packed;

/// How much of a file is read at once.
const BLOCK: usize = 1 << 18;

/// The next bytes of a stream, for a reader that must look ahead to find its place after damage.
pub(crate) struct Window {
    source: Box<dyn Read>,
    buffer: Vec<u8>,
    at: usize,
    ended: bool,
    position: u64,
    /// Bytes that made no sense, and where the first was.
    damage: Option<(u64, u64)>,
    /// Why the stream could not be unpacked to its end.
    broken: Option<io::Error>,
}

impl Window {
    pub(crate) fn new(source: Box<dyn Read>) -> Self {
        let buffer = Vec::new();
        Self { source, buffer, at: 0, ended: false, position: 0, damage: None, broken: None }
    }

    /// The next `count` bytes or more, unless the stream ends first.
    #[inline]
    pub(crate) fn ahead(&mut self, count: usize) -> io::Result<&[u8]> {
        if self.buffer.len() - self.at < count && !self.ended {
            self.refill(count + BLOCK)?;
        }
        Ok(&self.buffer[self.at..])
    }

    fn refill(&mut self, wanted: usize) -> io::Result<()> {
        self.buffer.drain(..std::mem::take(&mut self.at));
        match (&mut self.source).take(wanted as u64).read_to_end(&mut self.buffer) {
            Ok(count) => self.ended = count < wanted,
            Err(error) if packed::is_damage(&error) => {
                (self.ended, self.broken) = (true, Some(error));
            }
            Err(error) => return Err(error),
        }
        Ok(())
    }

    /// Moves past bytes that [`Self::ahead`] has shown.
    pub(crate) fn advance(&mut self, count: usize) {
        let count = count.min(self.buffer.len() - self.at);
        self.at += count;
        self.position += count as u64;
    }

    /// Moves past one byte that starts no record.
    pub(crate) fn pass_over(&mut self) {
        self.damage.get_or_insert((0, self.position)).0 += 1;
        self.advance(1);
    }

    pub(crate) fn position(&self) -> u64 {
        self.position
    }

    /// What was passed over, if anything was.
    pub(crate) fn warning(&self) -> Option<String> {
        if let Some(error) = &self.broken {
            return Some(packed::damage_warning(error));
        }
        let (count, first) = self.damage?;
        Some(match first + count == self.position {
            true => format!("is cut short: its last {count} bytes are no whole record"),
            false => {
                format!("is damaged: {count} bytes were passed over, the first at byte {first}")
            }
        })
    }
}

/// Reads little-endian fields from the front of a slice.
pub(crate) struct Fields<'a>(pub(crate) &'a [u8]);

impl<'a> Fields<'a> {
    pub(crate) fn take(&mut self, count: usize) -> Option<&'a [u8]> {
        self.0.split_off(..count)
    }

    fn array<const N: usize>(&mut self) -> Option<[u8; N]> {
        self.take(N)?.try_into().ok()
    }

    /// A whole number of up to eight bytes.
    fn whole(&mut self, size: usize) -> Option<u64> {
        Some(self.take(size)?.iter().rev().fold(0, |bits, &byte| bits << 8 | u64::from(byte)))
    }

    pub(crate) fn u8(&mut self) -> Option<u8> {
        self.array().map(u8::from_le_bytes)
    }

    pub(crate) fn u16(&mut self) -> Option<u16> {
        self.array().map(u16::from_le_bytes)
    }

    pub(crate) fn u32(&mut self) -> Option<u32> {
        self.array().map(u32::from_le_bytes)
    }

    pub(crate) fn u64(&mut self) -> Option<u64> {
        self.array().map(u64::from_le_bytes)
    }

    /// Bytes that follow their 32-bit count.
    pub(crate) fn counted(&mut self) -> Option<&'a [u8]> {
        let count = self.u32()?;
        self.take(count as usize)
    }

    pub(crate) fn text(&mut self) -> Option<String> {
        self.counted().map(|bytes| String::from_utf8_lossy(bytes).into())
    }
}

/// Text that is padded with zeros.
pub(crate) fn padded_text(bytes: &[u8]) -> String {
    String::from_utf8_lossy(bytes.split(|&byte| byte == 0).next().unwrap_or_default()).into()
}

/// A kind of number, with its size in bytes.
#[derive(Debug, Clone, Copy, PartialEq)]
pub(crate) enum Scalar {
    Signed(usize),
    Unsigned(usize),
    Float(usize),
}

impl Scalar {
    /// From its name in ROS 2, such as `uint16`, or in C, such as `uint16_t`.
    pub(crate) fn named(name: &str) -> Option<Self> {
        Some(match name.strip_suffix("_t").unwrap_or(name) {
            "bool" | "byte" | "char" | "uint8" => Self::Unsigned(1),
            "uint16" => Self::Unsigned(2),
            "uint32" => Self::Unsigned(4),
            "uint64" => Self::Unsigned(8),
            "int8" => Self::Signed(1),
            "int16" => Self::Signed(2),
            "int32" => Self::Signed(4),
            "int64" => Self::Signed(8),
            "float" | "float32" => Self::Float(4),
            "double" | "float64" => Self::Float(8),
            _ => return None,
        })
    }

    pub(crate) fn size(self) -> usize {
        let (Self::Signed(size) | Self::Unsigned(size) | Self::Float(size)) = self;
        size
    }

    /// Adds `value` to `bytes`, in little-endian order.
    pub(crate) fn write(self, value: f64, bytes: &mut Vec<u8>) {
        match self {
            Self::Float(4) => bytes.extend((value as f32).to_le_bytes()),
            Self::Float(_) => bytes.extend(value.to_le_bytes()),
            Self::Unsigned(size) => bytes.extend(&(value as u64).to_le_bytes()[..size]),
            Self::Signed(size) => bytes.extend(&(value as i64).to_le_bytes()[..size]),
        }
    }

    /// The little-endian number at `offset`, or NaN if `bytes` end before it does.
    #[inline]
    pub(crate) fn read(self, bytes: &[u8], offset: usize) -> f64 {
        let mut field = Fields(bytes.get(offset..).unwrap_or_default());
        let number = match self {
            Self::Float(4) => field.array().map(|bytes| f32::from_le_bytes(bytes).into()),
            Self::Float(_) => field.array().map(f64::from_le_bytes),
            Self::Unsigned(size) => field.whole(size).map(|bits| bits as f64),
            Self::Signed(size) => {
                let spare = 64 - 8 * size;
                field.whole(size).map(|bits| ((bits << spare).cast_signed() >> spare) as f64)
            }
        };
        number.unwrap_or(f64::NAN)
    }
}
