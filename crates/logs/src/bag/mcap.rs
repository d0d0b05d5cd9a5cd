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
    reader::{Channel, Entry, Findings, LARGEST_MESSAGE, Storage, check_description, check_size},
};
use crate::{bytes::Fields, packed::Expansion};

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
    /// The bytes that those two and the notes have taken.
    described: usize,
    expansion: Expansion,
}

/// A record's opcode and contents, and whether they are whole.
type Record = (u8, Vec<u8>, bool);

/// `None` at the end of `source`. Only a limit is an error: damage gives a record that is not whole.
fn read_record(source: &mut impl Read) -> io::Result<Option<Record>> {
    let mut prefix = [0; PREFIX as usize];
    if !is_sound(source.read_exact(&mut prefix))? {
        return Ok(None);
    }
    let [opcode, length @ ..] = prefix;
    let length = u64::from_le_bytes(length);
    let mut body = Vec::with_capacity(length.min(1 << 16) as usize);
    is_sound(source.take(length.min(LARGEST_MESSAGE + 1)).read_to_end(&mut body))?;
    // A length that is wrong by damage is no cause to refuse what came before it.
    if length >> 32 == 0 {
        check_size(body.len() as u64)?;
    }
    let whole = body.len() as u64 == length;
    Ok(Some((opcode, body, whole)))
}

fn is_sound<T>(read: io::Result<T>) -> io::Result<bool> {
    match read {
        Err(error) if error.kind() == io::ErrorKind::FileTooLarge => Err(error),
        read => Ok(read.is_ok()),
    }
}

/// The records in a chunk, and whether they are what its header says.
fn unpack(body: &[u8]) -> Option<(Vec<u8>, bool)> {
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
    _ = source.take(size.min(LARGEST_MESSAGE + 1)).read_to_end(&mut records);
    let sound = records.len() as u64 == size && [0, crc32fast::hash(&records)].contains(&checksum);
    Some((records, sound))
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
            described: 0,
            expansion: Expansion::default(),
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
                let schema = (name, definition.unwrap_or_default());
                let is_new = self.schemas.get(&id) != Some(&schema);
                self.described += if is_new { body.len() } else { 0 };
                self.schemas.insert(id, schema);
            }
            op::CHANNEL => {
                let (id, schema, topic) = (fields.u16()?, fields.u16()?, fields.text()?);
                let (type_name, definition) =
                    self.schemas.get(&schema).cloned().unwrap_or_default();
                let size = body.len() + type_name.len() + definition.len();
                let channel = Rc::new(Channel { topic, type_name, definition });
                if self.channels.get(&id) != Some(&channel) {
                    self.described += size;
                    self.channels.insert(id, channel);
                }
            }
            op::MESSAGE => {
                let channel = self.channels.get(&fields.u16()?)?.clone();
                let (_sequence, time, _published) = (fields.u32()?, fields.u64()?, fields.u64()?);
                return Some(Some(Entry { time, place: 0, channel, bytes: fields.0.into() }));
            }
            op::METADATA if fields.text()? == NOTE => {
                self.described += body.len();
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

    fn next_entry(&mut self, findings: &mut Findings) -> io::Result<Option<Entry>> {
        loop {
            check_description(self.described)?;
            let in_chunk =
                read_record(&mut self.chunk)?.filter(|record| record.2 && record.0 != op::CHUNK);
            let record = match in_chunk {
                None if self.ended => return Ok(None),
                None => {
                    self.chunk = io::Cursor::default();
                    read_record(&mut self.file)?
                }
                record => record,
            };
            match record {
                Some((op::CHUNK, body, whole)) => {
                    let (records, sound) = unpack(&body).unwrap_or_default();
                    check_size(records.len() as u64)?;
                    self.expansion.add(body.len() as u64, records.len() as u64)?;
                    self.bad_chunks += u64::from(whole && !sound);
                    self.chunk =
                        io::Cursor::new(if sound || !whole { records } else { Vec::new() });
                    if !whole {
                        self.end(false, findings);
                    }
                }
                Some((op::DATA_END | op::FOOTER, _, true)) => self.end(true, findings),
                // Zeros are what a file system leaves where a write was lost.
                None | Some((0, ..) | (_, _, false)) => self.end(false, findings),
                Some((opcode, body, true)) => match self.take_in(opcode, &body, findings) {
                    Some(Some(entry)) => return Ok(Some(entry)),
                    Some(None) => {}
                    None => self.bad_records += 1,
                },
            }
        }
    }
}

impl<R: Read> Storage for Mcap<R> {
    fn next(&mut self, findings: &mut Findings) -> Option<Entry> {
        self.next_entry(findings).map_err(|cause| findings.refusal = Some(cause)).ok()?
    }
}
