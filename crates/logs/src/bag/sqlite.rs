//! Reads the SQLite form of a bag, which was the default up to ROS 2 Humble.

use std::{
    collections::{HashMap, VecDeque},
    io::{self, Read},
    path::Path,
    rc::Rc,
};

use rusqlite::{Connection, OpenFlags};
use tempfile::NamedTempFile;

use super::reader::{Channel, Entry, Findings, Storage};

/// One query fetches at most this many messages, and stops after this many bytes.
const BATCH: (i64, usize) = (1024, 4 << 20);

pub(super) struct Sqlite {
    database: Connection,
    channels: HashMap<i64, Rc<Channel>>,
    batch: VecDeque<Entry>,
    last_row: i64,
    ended: bool,
    /// SQLite can read only a file, so a compressed one is unpacked to this.
    _unpacked: Option<NamedTempFile>,
}

impl Sqlite {
    pub(super) fn open(path: &Path) -> io::Result<Self> {
        let open = || {
            let database = Connection::open_with_flags(path, OpenFlags::SQLITE_OPEN_READ_ONLY)?;
            // Without this, SQLite refuses a file that is shorter than its header says.
            database.pragma_update(None, "writable_schema", true)?;
            let channels = read_channels(&database)?;
            let batch = VecDeque::new();
            Ok(Self {
                database,
                channels,
                batch,
                last_row: i64::MIN,
                ended: false,
                _unpacked: None,
            })
        };
        open().map_err(io::Error::other::<rusqlite::Error>)
    }

    pub(super) fn unpack(mut contents: impl Read) -> io::Result<Self> {
        let mut file = NamedTempFile::new()?;
        io::copy(&mut contents, &mut file)?;
        let opened = Self::open(file.path())?;
        Ok(Self { _unpacked: Some(file), ..opened })
    }

    /// In the order of writing, which needs no index that may have been lost.
    fn fetch(&mut self) -> rusqlite::Result<()> {
        let query =
            "SELECT id, topic_id, timestamp, data FROM messages WHERE id > ? ORDER BY id LIMIT ?";
        let mut query = self.database.prepare(query)?;
        let (mut rows, mut size) = (query.query([self.last_row, BATCH.0])?, 0);
        self.ended = true;
        while size < BATCH.1
            && let Some(row) = rows.next()?
        {
            let (id, time, bytes): (i64, i64, Vec<u8>) = (row.get(0)?, row.get(2)?, row.get(3)?);
            // Rows that do not count up are damage, and following them could go round for ever.
            self.ended &= id <= self.last_row;
            (self.last_row, size) = (self.last_row.max(id), size + bytes.len());
            let channel = self.channels.get(&row.get(1)?).cloned().unwrap_or_default();
            self.batch.push_back(Entry {
                time: time.max(0).unsigned_abs(),
                place: 0,
                channel,
                bytes,
            });
        }
        Ok(())
    }
}

fn read_channels(database: &Connection) -> rusqlite::Result<HashMap<i64, Rc<Channel>>> {
    let mut topics = database.prepare("SELECT id, name, type FROM topics")?;
    let channels = topics.query_map([], |row| {
        let type_name: String = row.get(2)?;
        // Bags from before ROS 2 Iron have no such table.
        let query = "SELECT encoded_message_definition FROM message_definitions \
                     WHERE topic_type = ? AND encoding = 'ros2msg'";
        let definition =
            database.query_row(query, [&type_name], |row| row.get(0)).unwrap_or_default();
        Ok((row.get(0)?, Rc::new(Channel { topic: row.get(1)?, type_name, definition })))
    })?;
    channels.collect()
}

impl Storage for Sqlite {
    fn next(&mut self, findings: &mut Findings) -> Option<Entry> {
        if self.batch.is_empty()
            && !self.ended
            && let Err(error) = self.fetch()
        {
            self.ended = true;
            findings
                .warnings
                .push(format!("is damaged or cut short ({error}); the rest is left out"));
        }
        self.batch.pop_front()
    }
}
