//! Reads the SQLite form of a bag, which was the default up to ROS 2 Humble.

use std::{
    collections::{HashMap, VecDeque},
    io::{self, Read},
    path::Path,
    rc::Rc,
};

use rusqlite::{Connection, ErrorCode, OpenFlags, config::DbConfig, limits::Limit};
use tempfile::NamedTempFile;

use super::reader::{
    Channel, Entry, Findings, LARGEST_MESSAGE, Storage, check_description, check_size,
};
use crate::packed::{self, Expansion};

/// One query fetches at most this many messages, and stops after this many bytes.
const BATCH: (i64, usize) = (1024, 4 << 20);

pub(super) struct Sqlite {
    database: Connection,
    channels: HashMap<i64, Rc<Channel>>,
    batch: VecDeque<Entry>,
    last_row: i64,
    ended: bool,
    /// Of the file into messages. Rows can share their bytes, in a default value or a page.
    expansion: Expansion,
    /// SQLite can read only a file, so a compressed one is unpacked to this.
    _unpacked: Option<NamedTempFile>,
}

impl Sqlite {
    pub(super) fn open(path: &Path) -> io::Result<Self> {
        let database = connect(path).map_err(io::Error::other)?;
        check_tables(&database)?;
        let mut expansion = Expansion::default();
        expansion.add(path.metadata()?.len(), 0)?;
        Ok(Self {
            channels: read_channels(&database)?,
            database,
            batch: VecDeque::new(),
            last_row: i64::MIN,
            ended: false,
            expansion,
            _unpacked: None,
        })
    }

    pub(super) fn unpack(contents: impl Read) -> io::Result<Self> {
        let mut file = NamedTempFile::new()?;
        packed::copy_to_disk(contents, &mut file)?;
        let opened = Self::open(file.path())?;
        Ok(Self { _unpacked: Some(file), ..opened })
    }

    /// In the order of writing, which needs no index that may have been lost.
    fn fetch(&mut self) -> rusqlite::Result<()> {
        let query = "SELECT _rowid_, topic_id, timestamp, data FROM messages WHERE _rowid_ > ? \
                     ORDER BY _rowid_ LIMIT ?";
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

fn connect(path: &Path) -> rusqlite::Result<Connection> {
    let database = Connection::open_with_flags(path, OpenFlags::SQLITE_OPEN_READ_ONLY)?;
    database.set_db_config(DbConfig::SQLITE_DBCONFIG_ENABLE_VIEW, false)?;
    database.set_limit(Limit::SQLITE_LIMIT_LENGTH, LARGEST_MESSAGE as i32)?;
    // Without this, SQLite refuses a file that is shorter than its header says.
    database.pragma_update(None, "writable_schema", true)?;
    Ok(database)
}

/// A view, a virtual table or a computed column is a program, which need never end.
fn check_tables(database: &Connection) -> io::Result<()> {
    let is_computed = |table: &str| {
        let kind = "SELECT 1 FROM sqlite_master WHERE name = ? COLLATE NOCASE AND rootpage = 0";
        let column = "SELECT 1 FROM pragma_table_xinfo(?) WHERE hidden OR name = '_rowid_'";
        [kind, column].iter().any(|query| database.query_row(query, [table], |_| Ok(())).is_ok())
    };
    match ["topics", "messages", "message_definitions"].into_iter().find(|name| is_computed(name)) {
        Some(name) => Err(packed::past_limit(format!(
            "its table of {name} is computed, and could expand without limit; a bag stores it"
        ))),
        None => Ok(()),
    }
}

/// Gives `take` the rows of a `query`, within the limit on a bag's description.
fn each_row(
    database: &Connection,
    query: &str,
    mut take: impl FnMut(&rusqlite::Row) -> rusqlite::Result<usize>,
) -> io::Result<()> {
    let mut query = database.prepare(query).map_err(io::Error::other)?;
    let (mut rows, mut bytes) = (query.query([]).map_err(io::Error::other)?, 0);
    while let Some(row) = rows.next().map_err(io::Error::other)? {
        bytes += size_of::<Channel>() + take(row).map_err(io::Error::other)?;
        check_description(bytes)?;
    }
    Ok(())
}

fn read_channels(database: &Connection) -> io::Result<HashMap<i64, Rc<Channel>>> {
    let (mut definitions, mut channels) = (HashMap::<String, String>::new(), HashMap::new());
    let query = "SELECT topic_type, encoded_message_definition FROM message_definitions \
                 WHERE encoding = 'ros2msg'";
    // Bags from before ROS 2 Iron have no such table.
    _ = each_row(database, query, |row| {
        let (name, text): (String, String) = (row.get(0)?, row.get(1)?);
        let bytes = name.len() + text.len();
        definitions.insert(name, text);
        Ok(bytes)
    });
    each_row(database, "SELECT id, name, type FROM topics", |row| {
        let (topic, type_name): (String, String) = (row.get(1)?, row.get(2)?);
        let definition = definitions.get(&type_name).cloned().unwrap_or_default();
        let bytes = topic.len() + type_name.len() + definition.len();
        channels.insert(row.get(0)?, Rc::new(Channel { topic, type_name, definition }));
        Ok(bytes)
    })?;
    Ok(channels)
}

impl Storage for Sqlite {
    fn next(&mut self, findings: &mut Findings) -> Option<Entry> {
        if self.batch.is_empty()
            && !self.ended
            && let Err(error) = self.fetch()
        {
            self.ended = true;
            if error.sqlite_error_code() == Some(ErrorCode::TooBig) {
                findings.refusal = check_size(u64::MAX).err();
                return None;
            }
            findings
                .warnings
                .push(format!("is damaged or cut short ({error}); the rest is left out"));
        }
        let entry = self.batch.pop_front()?;
        findings.refusal = self.expansion.add(0, entry.bytes.len() as u64).err();
        Some(entry)
    }
}
