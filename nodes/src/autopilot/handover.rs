//! What a bridge leaves for the next, should it be restarted in flight.
//!
//! A new monitor would learn a damaged aircraft as sound, and a new supervisor would not know that the
//! pilot had taken over. The autopilot's time since boot shows whether it is the same flight.

use std::{
    fs,
    path::{Path, PathBuf},
    thread::{self, JoinHandle},
};

use regain_core::{control::State, monitor::MemoryParameters};
use serde::{Deserialize, Serialize};

/// It is written this often in flight, s, and whenever `held` changes.
const PERIOD: f64 = 10.0;
/// It is of this flight if the autopilot's clock has gone on by no more than this, s.
const LONGEST_ABSENCE: f64 = 120.0;
/// By this long after its first sample, a heartbeat has said whether the aircraft is armed, s.
const HEARTBEAT: f64 = 3.0;

/// Why the supervisor stood aside.
#[derive(Debug, Clone, Copy, PartialEq, Serialize, Deserialize)]
#[serde(rename_all = "snake_case")]
pub(super) enum Held {
    SwitchedOff,
    Overruled,
    Oscillation,
}

impl Held {
    const STATES: [(Self, State); 3] = [
        (Self::SwitchedOff, State::SwitchedOff),
        (Self::Overruled, State::Overruled),
        (Self::Oscillation, State::Oscillation),
    ];

    /// The parameter `retune`, once it is unset, counts as the pilot's switch.
    pub(super) fn of(state: State) -> Self {
        Self::STATES
            .into_iter()
            .find(|pair| pair.1 == state)
            .map_or(Self::SwitchedOff, |pair| pair.0)
    }

    pub(super) fn state(self) -> State {
        Self::STATES[self as usize].1
    }
}

#[derive(Serialize, Deserialize)]
pub(super) struct Legacy {
    /// The autopilot's time since boot, s.
    pub(super) uptime: f64,
    pub(super) held: Option<Held>,
    pub(super) monitor: MemoryParameters,
}

pub(super) struct Handover {
    path: PathBuf,
    /// From the last run, until the first sample shows whether it holds.
    found: Option<Legacy>,
    /// The uptime of this run's first sample.
    first: Option<f64>,
    /// What was last written, and when.
    written: Option<(f64, Option<Held>)>,
    /// The disk may be slow.
    writer: Option<JoinHandle<()>>,
}

impl Handover {
    pub(super) fn open(folder: &Path, system: u8) -> Self {
        let path = folder.join(format!("flight-{system}.kept"));
        let text = regain_logs::read_text(&path, 1).unwrap_or_default();
        Self {
            found: serde_json::from_str(&text).ok(),
            path,
            first: None,
            written: None,
            writer: None,
        }
    }

    /// What the last run left, if it was in this flight. It is given once.
    pub(super) fn inherit(&mut self, uptime: f64, is_armed: bool) -> Option<Legacy> {
        let first = *self.first.get_or_insert(uptime);
        let is_recent = |found: &Legacy| (0.0..LONGEST_ABSENCE).contains(&(first - found.uptime));
        self.found
            .take_if(|_| is_armed)
            .filter(|found| uptime < first + HEARTBEAT && is_recent(found))
    }

    /// Writes it, if that is due. A failure is no worse than having none, and is not told.
    pub(super) fn keep(
        &mut self,
        uptime: f64,
        held: Option<Held>,
        monitor: impl FnOnce() -> MemoryParameters,
    ) {
        let is_current = |(when, was)| (0.0..PERIOD).contains(&(uptime - when)) && was == held;
        if self.written.is_some_and(is_current) || self.is_busy() {
            return;
        }
        self.written = Some((uptime, held));
        let (path, legacy) = (self.path.clone(), Legacy { uptime, held, monitor: monitor() });
        let write = move || {
            let partial = path.with_extension("partial");
            _ = (path.parent().map_or(Ok(()), fs::create_dir_all))
                .and_then(|()| fs::write(&partial, serde_json::to_vec(&legacy)?))
                .and_then(|()| fs::rename(partial, path));
        };
        self.writer = thread::Builder::new().name("handover".into()).spawn(write).ok();
    }

    pub(super) fn is_busy(&self) -> bool {
        self.writer.as_ref().is_some_and(|writer| !writer.is_finished())
    }
}
