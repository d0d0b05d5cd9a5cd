//! Scales the autopilot's rate gains, and puts them back.
//!
//! A value is in the journal before it is sent, and is sent until the autopilot echoes it. A gain
//! that someone else has changed meanwhile is theirs, and is left alone.

use std::{io, time::Duration};

use mavlink::dialects::common::{
    MavMessage, MavParamType, PARAM_REQUEST_READ_DATA, PARAM_SET_DATA,
};

use super::{
    AUTOPILOT,
    journal::{Entry, Journal},
};

/// What is not confirmed is sent again after this long, and a new scale waits as long.
const RETRY: Duration = Duration::from_millis(300);
/// The gains are read this often, since a ground station or a reboot can change them.
const POLL: Duration = Duration::from_secs(1);
/// Every write wears the autopilot's storage, so the scale moves only by more than this share.
const LEAST_CHANGE: f64 = 0.08;

struct Gain {
    name: &'static str,
    /// As the autopilot last gave it.
    value: Option<f32>,
    /// What was last sent for it, until the autopilot has said something since.
    in_doubt: bool,
}

pub(crate) struct Retuner {
    system: u8,
    gains: [Gain; 3],
    journal: Journal,
    /// What the originals are being multiplied by.
    scale: f64,
    /// The scale to move to, while the journal of it is being written.
    next: Option<f64>,
    sent: Duration,
    polled: Option<Duration>,
    /// News for the pilot.
    pub(crate) news: Vec<String>,
    announced: f64,
    pub(crate) failure: Option<String>,
}

impl Retuner {
    pub(crate) fn new(system: u8, names: [&'static str; 3], journal: Journal) -> Self {
        Self {
            system,
            gains: names.map(|name| Gain { name, value: None, in_doubt: false }),
            // A journal that is there already is from a run that did not end well.
            announced: if journal.entries.is_empty() { 1.0 } else { f64::NAN },
            journal,
            scale: 1.0,
            next: None,
            sent: Duration::ZERO,
            polled: None,
            news: Vec::new(),
            failure: None,
        }
    }

    pub(crate) fn hear(&mut self, message: &MavMessage) {
        let MavMessage::PARAM_VALUE(parameter) = message else { return };
        for gain in
            self.gains.iter_mut().filter(|gain| parameter.param_id.to_str() == Ok(gain.name))
        {
            (gain.value, gain.in_doubt) =
                (Some(parameter.param_value).filter(|value| value.is_finite()), false);
        }
    }

    /// The scale that the autopilot has confirmed; `None` while it is changing or unknown.
    pub(crate) fn scale(&self) -> Option<f64> {
        Some(self.scale).filter(|&scale| scale == self.announced)
    }

    /// Whether it has read every gain, as it must before it can retune.
    pub(crate) fn is_ready(&self) -> bool {
        self.gains.iter().all(|gain| gain.value.is_some())
    }

    /// The journal, while the autopilot may have gains that are not its own.
    pub(crate) fn unrestored(&self) -> Option<&std::path::Path> {
        (!self.journal.entries.is_empty()).then_some(&self.journal.path)
    }

    /// What `gain` should be, unless it is not ours to set.
    fn target(&self, gain: &Gain) -> Option<f32> {
        let Entry { original, written } = self.journal.entries.get(gain.name)?;
        let is_ours = gain.value.is_none_or(|value| value == *original || written.contains(&value));
        is_ours.then_some(scaled(*original, self.scale))
    }

    /// `wanted` is the scale to move to: 1 restores the originals, and `None` stays as it is.
    pub(crate) fn tick(&mut self, wanted: Option<f64>, now: Duration, out: &mut Vec<MavMessage>) {
        let (target_system, target_component) = (self.system, AUTOPILOT);
        if self
            .polled
            .is_none_or(|polled| now >= polled + if self.is_ready() { POLL } else { RETRY })
        {
            self.polled = Some(now);
            out.extend(self.gains.iter().map(|gain| {
                MavMessage::PARAM_REQUEST_READ(PARAM_REQUEST_READ_DATA {
                    param_index: -1,
                    target_system,
                    target_component,
                    param_id: gain.name.into(),
                })
            }));
        }
        let due = now >= self.sent + RETRY;
        self.choose_scale(wanted, due);
        let unconfirmed: Vec<_> = (0..self.gains.len())
            .filter_map(|i| Some((i, self.target(&self.gains[i])?)))
            .filter(|&(i, target)| self.gains[i].value != Some(target) || self.gains[i].in_doubt)
            .collect();
        if unconfirmed.is_empty() {
            return self.confirm();
        }
        // Nothing is written to a gain that has not been read: it could be another aircraft's.
        for (i, param_value) in unconfirmed.into_iter().filter(|_| due) {
            let gain = &mut self.gains[i];
            if gain.value.is_some() {
                (gain.in_doubt, self.sent) = (true, now);
                let param_type = MavParamType::MAV_PARAM_TYPE_REAL32;
                out.push(MavMessage::PARAM_SET(PARAM_SET_DATA {
                    param_value,
                    target_system,
                    target_component,
                    param_id: gain.name.into(),
                    param_type,
                }));
            }
        }
    }

    /// The originals are taken up at once. Any other scale waits for its journal.
    fn choose_scale(&mut self, wanted: Option<f64>, due: bool) {
        match self.journal.saved() {
            Some(Ok(())) => self.scale = self.next.take().unwrap_or(self.scale),
            Some(Err(error)) => self.give_up(&error),
            None => {}
        }
        let is_free = self.is_ready() && self.failure.is_none() && self.journal.writer.is_none();
        match wanted {
            Some(1.0) => (self.scale, self.next) = (1.0, None),
            Some(scale) if due && is_free && (scale / self.scale - 1.0).abs() > LEAST_CHANGE => {
                self.prepare(scale)
            }
            _ => {}
        }
    }

    fn prepare(&mut self, scale: f64) {
        let mut entries = self.journal.entries.clone();
        for (name, value) in self.gains.iter().filter_map(|gain| Some((gain.name, gain.value?))) {
            let entry = entries
                .entry(name.into())
                .or_insert(Entry { original: value, written: Vec::new() });
            entry.written.push(scaled(entry.original, scale));
        }
        match self.journal.save(entries) {
            Ok(()) => self.next = Some(scale),
            Err(error) => self.give_up(&error),
        }
    }

    fn give_up(&mut self, error: &io::Error) {
        self.failure = Some(format!(
            "{}: cannot be written, so the gains stay as they are: {error}",
            self.journal.path.display()
        ));
        self.news.push("cannot write the journal; not retuning".into());
    }

    /// Every gain that is ours to set is as it should be.
    fn confirm(&mut self) {
        if self.scale == 1.0 && !self.journal.entries.is_empty() {
            // A write that is under way would bring a closed journal back.
            if self.journal.writer.is_some() {
                return;
            }
            let is_ours = |name: &&String| {
                self.gains.iter().any(|gain| gain.name == *name && self.target(gain).is_some())
            };
            let left: Vec<_> =
                self.journal.entries.keys().filter(|name| !is_ours(name)).cloned().collect();
            self.news.extend(left.iter().map(|name| format!("{name} is not as we set it; left")));
            self.news.extend(left.is_empty().then(|| "original gains restored".into()));
            // A journal that stays is harmless: the next start finds the originals in place.
            _ = self.journal.close(!left.is_empty());
        } else if self.scale != self.announced && self.scale != 1.0 {
            self.news.push(format!("pitch gains x{:.2}", self.scale));
        }
        self.announced = self.scale;
    }
}

fn scaled(original: f32, scale: f64) -> f32 {
    (f64::from(original) * scale) as f32
}

#[cfg(test)]
mod tests {
    use std::{
        fs,
        path::{Path, PathBuf},
        process::Command,
    };

    use mavlink::dialects::common::PARAM_VALUE_DATA;

    use super::*;

    const NAMES: [&str; 3] = ["P", "I", "FF"];

    /// Runs for five seconds against an autopilot with these `gains`, which loses every other
    /// answer. The disk takes no time, unless it is [`jammed`].
    fn converse(retuner: &mut Retuner, wanted: f64, gains: &mut [f32; 3], clock: &mut u64) {
        let is_jammed = retuner.journal.path.with_extension("partial").exists();
        for _ in 0..50 {
            if !is_jammed {
                wait_for_the_disk(retuner);
            }
            *clock += 100;
            let mut out = Vec::new();
            retuner.tick(Some(wanted), Duration::from_millis(*clock), &mut out);
            for (k, message) in out.into_iter().enumerate() {
                let (param_id, value) = match message {
                    MavMessage::PARAM_SET(set) => (set.param_id, Some(set.param_value)),
                    MavMessage::PARAM_REQUEST_READ(read) => (read.param_id, None),
                    _ => unreachable!(),
                };
                let i = NAMES.iter().position(|&name| param_id.to_str() == Ok(name)).unwrap();
                assert!(
                    value.is_none() || retuner.journal.path.exists(),
                    "written before the journal"
                );
                gains[i] = value.unwrap_or(gains[i]);
                if (*clock / 100 + k as u64).is_multiple_of(2) {
                    retuner.hear(&MavMessage::PARAM_VALUE(PARAM_VALUE_DATA {
                        param_value: gains[i],
                        param_id,
                        ..Default::default()
                    }));
                }
            }
        }
    }

    fn wait_for_the_disk(retuner: &Retuner) {
        while retuner.journal.writer.as_ref().is_some_and(|writer| !writer.is_finished()) {
            std::thread::yield_now();
        }
    }

    /// Puts a pipe where the journal is next written, so that the write waits until it is read.
    fn jammed(journal: &Path) -> PathBuf {
        let pipe = journal.with_extension("partial");
        assert!(Command::new("mkfifo").arg(&pipe).status().unwrap().success());
        pipe
    }

    #[test]
    fn a_stuck_disk_holds_back_a_new_scale_but_not_the_originals() {
        let folder = tempfile::tempdir().unwrap();
        let path = Journal::path_in(folder.path(), 1);
        let (mut gains, mut clock) = ([0.1, 0.2, 0.5], 0);
        let mut retuner = Retuner::new(1, NAMES, Journal::open(&path).unwrap());
        converse(&mut retuner, 2.0, &mut gains, &mut clock);
        let pipe = jammed(&path);
        converse(&mut retuner, 1.5, &mut gains, &mut clock);
        assert_eq!(gains, [0.2, 0.4, 1.0]);
        converse(&mut retuner, 1.0, &mut gains, &mut clock);
        assert_eq!((gains, path.exists()), ([0.1, 0.2, 0.5], true));

        assert!(fs::read_to_string(pipe).unwrap().contains("0.75"));
        wait_for_the_disk(&retuner);
        converse(&mut retuner, 1.0, &mut gains, &mut clock);
        assert_eq!((gains, path.exists()), ([0.1, 0.2, 0.5], false));
    }

    #[test]
    fn gains_are_restored_after_a_crash_but_not_over_someone_elses() {
        let folder = tempfile::tempdir().unwrap();
        let path = Journal::path_in(folder.path(), 1);
        let (mut gains, mut clock) = ([0.1, 0.2, 0.5], 0);
        let mut retuner = Retuner::new(1, NAMES, Journal::open(&path).unwrap());
        converse(&mut retuner, 2.0, &mut gains, &mut clock);
        converse(&mut retuner, 2.1, &mut gains, &mut clock);
        assert_eq!((gains, retuner.scale()), ([0.2, 0.4, 1.0], Some(2.0)));
        assert!(Journal::open(&path).is_err_and(|error| error.contains("another bridge")));

        drop(retuner);
        gains[1] = 0.33;
        let mut retuner = Retuner::new(1, NAMES, Journal::open(&path).unwrap());
        converse(&mut retuner, 1.0, &mut gains, &mut clock);
        assert_eq!((gains, retuner.unrestored()), ([0.1, 0.33, 0.5], None));
        assert!(path.with_extension("left").exists());
    }

    #[test]
    fn nothing_is_written_without_a_journal() {
        let folder = tempfile::tempdir().unwrap();
        let mut retuner =
            Retuner::new(1, NAMES, Journal::open(&Journal::path_in(folder.path(), 1)).unwrap());
        drop(folder);
        let mut gains = [0.1, 0.2, 0.5];
        converse(&mut retuner, 2.0, &mut gains, &mut 0);
        assert!(gains == [0.1, 0.2, 0.5] && retuner.failure.is_some());
    }
}
