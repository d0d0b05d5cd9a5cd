//! Reads an MCAP file from the front, record by record (mcap.dev/spec).
//!
//! The `mcap` crate stops at the first fault. This reader leaves out a chunk whose checksum is
//! wrong and carries on, and keeps every whole message of a chunk that is cut short.

use std::{
    collections::HashMap,
    io::{self, Read},
    rc::Rc,
};

use mcap::records::op;

use super::{
    NOTE,
    reader::{Channel, Entry, Findings, Storage},
};
use crate::bytes::Fields;

/// No record, and no chunk once it is unpacked, may be larger. ROS 2 writes chunks of under 1 MiB.
const LARGEST_RECORD: u64 = 512 << 20;
/// An opcode and a length.
const PREFIX: u64 = 9;

pub(super) struct Mcap<R> {
    file: R,
    /// What is left of the chunk being read.
    chunk: io::Cursor<Vec<u8>>,
    ended: bool,
    bad_chunks: u64,
    bad_records: u64,
    /// The type's name and definition, by the schema's number.
    schemas: HashMap<u16, (String, String)>,
    channels: HashMap<u16, Rc<Channel>>,
}

/// A record's opcode and contents, and whether they are whole. `None` at the end of `source`.
fn read_record(source: &mut impl Read) -> Option<(u8, Vec<u8>, bool)> {
    let mut prefix = [0; PREFIX as usize];
    source.read_exact(&mut prefix).ok()?;
    let mut prefix = Fields(&prefix);
    let (opcode, length) = (prefix.u8()?, prefix.u64()?);
    let mut body = Vec::with_capacity(length.min(1 << 16) as usize);
    // Whatever was read before a failure is kept, and the record is then not whole.
    _ = source.take(length.min(LARGEST_RECORD)).read_to_end(&mut body);
    let whole = body.len() as u64 == length;
    Some((opcode, body, whole))
}

/// The records in a chunk.
fn unpack(body: &[u8], whole: bool) -> Option<Vec<u8>> {
    let mut fields = Fields(body);
    let [_start, _end, size] = [fields.u64()?, fields.u64()?, fields.u64()?];
    let (checksum, compression, _packed_size) = (fields.u32()?, fields.counted()?, fields.u64()?);
    let source: Box<dyn Read> = match compression {
        b"" => Box::new(fields.0),
        b"zstd" => Box::new(zstd::Decoder::with_buffer(fields.0).ok()?),
        b"lz4" => Box::new(lz4_flex::frame::FrameDecoder::new(fields.0)),
        _ => return None,
    };
    let mut records = Vec::new();
    _ = source.take(size.min(LARGEST_RECORD)).read_to_end(&mut records);
    let sound = records.len() as u64 == size && [0, crc32fast::hash(&records)].contains(&checksum);
    (sound || !whole).then_some(records)
}

impl<R: Read> Mcap<R> {
    /// `file` is at its start.
    pub(super) fn new(mut file: R) -> Self {
        // A file that ends within its magic has no first record either.
        _ = file.read_exact(&mut [0; mcap::MAGIC.len()]);
        Self {
            file,
            chunk: io::Cursor::default(),
            ended: false,
            bad_chunks: 0,
            bad_records: 0,
            schemas: HashMap::new(),
            channels: HashMap::new(),
        }
    }

    /// Takes in a record other than a chunk. The outer `None` is a malformed one.
    fn take_in(
        &mut self,
        opcode: u8,
        body: &[u8],
        findings: &mut Findings,
    ) -> Option<Option<Entry>> {
        let mut fields = Fields(body);
        match opcode {
            op::SCHEMA => {
                let (id, name, encoding) = (fields.u16()?, fields.text()?, fields.text()?);
                let definition = fields.text().filter(|_| encoding == "ros2msg");
                self.schemas.insert(id, (name, definition.unwrap_or_default()));
            }
            op::CHANNEL => {
                let (id, schema, topic) = (fields.u16()?, fields.u16()?, fields.text()?);
                let (type_name, definition) =
                    self.schemas.get(&schema).cloned().unwrap_or_default();
                self.channels.insert(id, Rc::new(Channel { topic, type_name, definition }));
            }
            op::MESSAGE => {
                let channel = self.channels.get(&fields.u16()?)?.clone();
                let (_sequence, time, _published) = (fields.u32()?, fields.u64()?, fields.u64()?);
                return Some(Some(Entry { time, place: 0, channel, bytes: fields.0.into() }));
            }
            op::METADATA if fields.text()? == NOTE => {
                let mut pairs = Fields(fields.counted()?);
                while !pairs.0.is_empty() {
                    findings.notes.insert(pairs.text()?, pairs.text()?);
                }
            }
            // These opcodes are reserved, so a chunk's own may have been damaged.
            0x10..0x80 => return None,
            _ => {}
        }
        Some(None)
    }

    fn end(&mut self, closed: bool, findings: &mut Findings) {
        self.ended = true;
        let Self { bad_chunks, bad_records, .. } = self;
        if *bad_chunks + *bad_records > 0 {
            let warning = format!(
                "is damaged: {bad_chunks} chunks and {bad_records} other records were left out"
            );
            findings.warnings.push(warning);
        }
        if !closed {
            findings
                .warnings
                .push("is cut short, or was never closed; what is there was read".into());
        }
    }
}

impl<R: Read> Storage for Mcap<R> {
    fn next(&mut self, findings: &mut Findings) -> Option<Entry> {
        loop {
            let in_chunk =
                read_record(&mut self.chunk).filter(|record| record.2 && record.0 != op::CHUNK);
            if in_chunk.is_none() && self.ended {
                return None;
            }
            match in_chunk.or_else(|| read_record(&mut self.file)) {
                Some((op::CHUNK, body, whole)) => {
                    let records = unpack(&body, whole);
                    self.bad_chunks += u64::from(whole && records.is_none());
                    self.chunk = io::Cursor::new(records.unwrap_or_default());
                    if !whole {
                        self.end(false, findings);
                    }
                }
                Some((op::DATA_END | op::FOOTER, _, true)) => self.end(true, findings),
                // Zeros are what a file system leaves where a write was lost.
                None | Some((0, ..) | (_, _, false)) => self.end(false, findings),
                Some((opcode, body, true)) => match self.take_in(opcode, &body, findings) {
                    Some(Some(entry)) => return Some(entry),
                    Some(None) => {}
                    None => self.bad_records += 1,
                },
            }
        }
    }
}
