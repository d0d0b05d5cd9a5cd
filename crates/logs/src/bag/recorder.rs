//! Records on a thread of its own, so that the disk cannot hold up the loop.

use std::{
    io::{self, Seek, Write},
    path::Path,
    sync::{
        Arc, OnceLock,
        atomic::{AtomicU64, Ordering::Relaxed},
        mpsc::{self, Receiver, RecvTimeoutError, SyncSender, TrySendError},
    },
    thread::{self, JoinHandle},
    time::{Duration, Instant},
};

use regain_msgs::Message;

use super::writer::{Writer, create_file};

/// Messages that may wait for the disk: over half a minute of the loop at 100 Hz.
pub(super) const QUEUE: usize = 20_000;
/// The file is brought up to date this often, which bounds what a killed process loses.
const FLUSH_INTERVAL: Duration = Duration::from_millis(250);
/// How long a simulation waits for a disk that takes nothing.
const PATIENCE: Duration = Duration::from_secs(2);

/// What sets the pace of the messages.
#[derive(Debug, Clone, Copy, PartialEq, Eq)]
#[non_exhaustive]
pub enum Pace {
    /// A live loop. A message that finds the queue full is dropped at once.
    Live,
    /// A simulation, which can outrun any disk. It gives way to one that is working, and drops
    /// messages once the disk has taken none for two seconds.
    Simulated,
}

/// How a recording stands.
#[derive(Debug, Clone, Default, PartialEq)]
#[non_exhaustive]
pub struct Tally {
    /// Messages in the file.
    pub written: u64,
    /// Messages that never will be.
    pub dropped: u64,
    /// Why writing stopped, if it did.
    pub failure: Option<String>,
}

#[derive(Default)]
struct Counts {
    accepted: AtomicU64,
    written: AtomicU64,
    dropped: AtomicU64,
    failure: OnceLock<String>,
}

impl Counts {
    fn tally(&self) -> Tally {
        let (written, failure) = (self.written.load(Relaxed), self.failure.get().cloned());
        let stranded =
            if failure.is_some() { self.accepted.load(Relaxed).saturating_sub(written) } else { 0 };
        Tally { written, dropped: self.dropped.load(Relaxed) + stranded, failure }
    }
}

/// Writes messages to a rosbag2 folder.
pub struct Recorder {
    queue: SyncSender<(Message, u64)>,
    thread: JoinHandle<()>,
    counts: Arc<Counts>,
    pace: Pace,
    /// Whether the last message was dropped.
    stalled: bool,
}

impl Recorder {
    /// Whether `folder` is new or empty, so that a bag there is among no other work.
    pub fn is_vacant(folder: &Path) -> bool {
        !folder.is_file() && !folder.read_dir().is_ok_and(|mut files| files.next().is_some())
    }

    /// Starts a bag in `folder`, which must not hold one. `scenario` is kept with the messages.
    pub fn start(folder: &Path, namespace: &str, scenario: &str, pace: Pace) -> io::Result<Self> {
        Self::with(Writer::new(folder, create_file(folder)?, namespace, scenario)?, pace)
    }

    pub(super) fn with(
        writer: Writer<impl Write + Seek + Send + 'static>,
        pace: Pace,
    ) -> io::Result<Self> {
        let (queue, messages) = mpsc::sync_channel(QUEUE);
        let counts = Arc::new(Counts::default());
        let shared = counts.clone();
        let thread = thread::Builder::new().name("recorder".into()).spawn(move || {
            if let Err(error) = write_all(writer, &messages, &shared) {
                shared.failure.get_or_init(|| error.to_string());
            }
        })?;
        Ok(Self { queue, thread, counts, pace, stalled: false })
    }

    /// Queues `message`, which was received at `time`.
    pub fn record(&mut self, message: &Message, time: Duration) {
        let time = time.as_nanos().try_into().unwrap_or(u64::MAX);
        let (mut item, mut since) = ((message.clone(), time), None);
        let patient = self.pace == Pace::Simulated && !self.stalled;
        self.stalled = loop {
            match self.queue.try_send(item) {
                Err(TrySendError::Full(returned))
                    if patient && since.get_or_insert_with(Instant::now).elapsed() < PATIENCE =>
                {
                    item = returned;
                    thread::sleep(Duration::from_millis(1));
                }
                outcome => break outcome.is_err(),
            }
        };
        let Counts { accepted, dropped, .. } = &*self.counts;
        (if self.stalled { dropped } else { accepted }).fetch_add(1, Relaxed);
    }

    /// Counts messages that were lost before they got here.
    pub fn count_lost(&self, count: u64) {
        self.counts.dropped.fetch_add(count, Relaxed);
    }

    /// How it stands now.
    pub fn tally(&self) -> Tally {
        self.counts.tally()
    }

    /// Writes what is still queued, and closes the bag.
    pub fn finish(self) -> Tally {
        drop(self.queue);
        if self.thread.join().is_err() {
            self.counts.failure.get_or_init(|| "the writer failed".into());
        }
        self.counts.tally()
    }
}

fn write_all(
    mut writer: Writer<impl Write + Seek>,
    messages: &Receiver<(Message, u64)>,
    counts: &Counts,
) -> io::Result<()> {
    // When what has come since the last flush must be in the file.
    let mut due: Option<Instant> = None;
    loop {
        let wait = due.map_or(Duration::MAX, |due| due.saturating_duration_since(Instant::now()));
        let next = messages.recv_timeout(wait);
        if let Ok((message, time)) = &next {
            writer.write(message, *time)?;
            if Instant::now() < *due.get_or_insert_with(|| Instant::now() + FLUSH_INTERVAL) {
                continue;
            }
        }
        let flushed = writer.flush(counts.dropped.load(Relaxed));
        counts.written.store(writer.written(), Relaxed);
        due = flushed.and(Ok(None))?;
        if matches!(next, Err(RecvTimeoutError::Disconnected)) {
            return writer.close();
        }
    }
}
