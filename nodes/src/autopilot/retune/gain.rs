//! One gain: what is known of it, whose it is, and what may be written to it.
//!
//! `PARAM_VALUE` says neither when it was read nor what it answers. So none counts as an echo. A
//! reading shows only that the gain had that value at some time in the last [`LATE`], and each rule
//! here is what follows from that.

use std::time::Duration;

use super::{Way, ladder::Rung, script::LEASE};
use crate::autopilot::journal::Entry;

/// The longest that a message is taken to be on its way, in either direction.
pub(super) const LATE: Duration = Duration::from_secs(1);
/// PX4 saves a parameter up to this long after it is set. ArduPlane is quicker.
pub(super) const SAVING: Duration = Duration::from_secs(2);
/// What is not answered is sent again after this long, and a gain on loan is read as often.
pub(super) const RETRY: Duration = Duration::from_millis(200);
/// Any other is read this often, since a ground station can change it.
const POLL: Duration = Duration::from_secs(1);
/// The firmware lacks a gain if it leaves this many requests unanswered. A link that loses half of
/// the exchanges does that once in 30,000 times, so it is still asked for, seldom.
const TRIES: u32 = 15;
const SELDOM: Duration = Duration::from_secs(10);
/// A gain is raised only on a reading that came in this long, lest a pilot's write be missed.
const FRESH: Duration = Duration::from_millis(500);
/// The original is sent this many times with no reading between. More would fight a pilot who
/// cannot be heard; fewer would leave gains raised when only the way back is cut.
const BLIND_WRITES: u32 = 3;

/// For this long after a start, a reading may show what an earlier run has asked for.
pub(super) const WARMING: Duration = LEASE.saturating_add(LATE.saturating_mul(2));

/// A gain, from before it is raised until it is known to be back and saved.
struct Loan {
    entry: Entry,
    /// What someone else has set it to. That then takes the original's place.
    theirs: Option<f32>,
    /// The last write, and how many there have been since the last reading.
    sent: Option<(Duration, f32)>,
    writes: u32,
    /// Whether it has been raised since the last reading.
    is_unsure: bool,
    /// A reading that comes before this may be older than a rise.
    stale: Duration,
    /// When it was first heard to be raised.
    risen: Option<Duration>,
    /// Nothing is written until a reading that comes after this.
    held: Duration,
    /// When the first reading came that shows it to be back for good.
    back: Option<Duration>,
}

impl Loan {
    fn new(entry: Entry, now: Duration) -> Self {
        let (theirs, sent, risen, back) = (None, None, None, None);
        let (stale, held) = (now + 2 * LATE, Duration::ZERO);
        Self { entry, theirs, sent, writes: 0, is_unsure: false, stale, risen, held, back }
    }

    fn is_ours(&self, value: f32) -> bool {
        value != self.entry.original && self.entry.written.contains(&value)
    }

    /// Notes a write of `value`, unless the last was the same and may yet be answered.
    fn write(&mut self, value: f32, now: Duration) -> Option<f32> {
        if self.sent.is_some_and(|(then, last)| last == value && now < then + RETRY) {
            return None;
        }
        (self.sent, self.back) = (Some((now, value)), None);
        self.writes += 1;
        Some(value)
    }
}

pub(super) struct Gain {
    pub(super) name: &'static str,
    /// The last reading, when it came, and since when the readings have been the same.
    value: Option<f32>,
    heard: Duration,
    steady: Duration,
    /// A reading that comes before this may show a scale that is in no loan.
    warm: Duration,
    asked: Option<Duration>,
    unanswered: u32,
    loan: Option<Loan>,
}

impl Gain {
    /// `entry` is from a run that did not end well, whose last writes may still be on their way.
    pub(super) fn new(name: &'static str, entry: Option<Entry>, now: Duration) -> Self {
        let sent = |entry: &Entry| Some((now, entry.original));
        let loan = entry.map(|entry| Loan { sent: sent(&entry), ..Loan::new(entry, now) });
        let warm = now + WARMING;
        Self { name, value: None, heard: now, steady: now, warm, asked: None, unanswered: 0, loan }
    }

    /// Takes a reading, and says whether it shows a write by someone else. `is_kept_raised` is
    /// whether nothing of ours, a write or a lapse, can have put the original back.
    pub(super) fn hear(&mut self, value: f32, is_kept_raised: bool, now: Duration) -> bool {
        let (before, was_warm) = (self.value.replace(value), self.heard >= self.warm);
        (self.heard, self.unanswered) = (now, 0);
        if before != Some(value) {
            self.steady = now;
        }
        let Some(loan) = &mut self.loan else {
            return was_warm && before.is_some_and(|before| before != value);
        };
        (loan.writes, loan.is_unsure) = (0, false);
        if loan.is_ours(value) {
            (loan.risen, loan.back) = (loan.risen.or(Some(now)), None);
            return false;
        }
        if now > loan.held && loan.sent.is_none_or(|(sent, _)| now > sent + 2 * LATE) {
            loan.back.get_or_insert(now);
        }
        if value != loan.entry.original {
            let is_new = loan.theirs.replace(value) != Some(value);
            if is_new {
                loan.held = loan.held.max(now + LATE);
            }
            return is_new;
        }
        if now > loan.held {
            loan.theirs = None;
        }
        // Soon after the rise this may be a late reading, and a later one must decide.
        let risen = loan.risen.filter(|_| is_kept_raised);
        if risen.is_some() {
            loan.held = now + LATE;
        }
        risen.is_some_and(|risen| now > risen + LATE)
    }

    /// When it is next to be asked for.
    pub(super) fn due(&self) -> Duration {
        let wait = match self.value {
            _ if self.loan.is_some() => RETRY,
            Some(_) if self.unanswered == 0 => POLL,
            None if self.is_read() => SELDOM,
            _ => RETRY,
        };
        self.asked.map_or(Duration::ZERO, |asked| asked + wait)
    }

    /// Notes a request. It counts against the gain only if the autopilot `is_there`.
    pub(super) fn ask(&mut self, is_there: bool, now: Duration) {
        self.asked = Some(now);
        self.unanswered = self.unanswered.saturating_add(is_there.into());
    }

    /// Whether it has been read, or found to be lacking.
    pub(super) fn is_read(&self) -> bool {
        self.value.is_some() || self.unanswered > TRIES
    }

    /// Its value, if a scale would change that.
    pub(super) fn scalable(&self) -> Option<f32> {
        self.value.filter(|&value| value.is_normal() && value > 0.0)
    }

    /// Whether the last reading can be taken for the original.
    pub(super) fn is_steady(&self, now: Duration) -> bool {
        self.value.is_none()
            || (self.heard > self.warm.max(self.steady + LATE) && now < self.heard + POLL + LATE)
    }

    pub(super) fn borrow(&mut self, way: Way, now: Duration) {
        if way == Way::Script && self.value.is_none() {
            // It may be there after all, and then the script scales it with the rest.
            self.warm = Duration::MAX;
        }
        let entry = |original| Entry { original, written: Rung::values(original) };
        self.loan = self.scalable().map(|original| Loan::new(entry(original), now));
    }

    /// What the journal must hold, while it is on loan.
    pub(super) fn entry(&self) -> Option<&Entry> {
        self.loan.as_ref().map(|loan| &loan.entry)
    }

    /// Whether it was last read at `rung`, or takes no part.
    pub(super) fn is_at(&self, rung: Rung) -> bool {
        self.entry().is_none_or(|entry| self.value == Some(entry.original * rung.scale()))
    }

    /// What to write, to bring it to `rung`.
    pub(super) fn raise(&mut self, rung: Rung, now: Duration) -> Option<f32> {
        let is_there = self.is_at(rung);
        let loan = self.loan.as_mut()?;
        if is_there || loan.writes > 0 || self.heard <= loan.held || now > self.heard + FRESH {
            return None;
        }
        let value = loan.write(loan.entry.original * rung.scale(), now)?;
        (loan.is_unsure, loan.stale) = (true, now + 2 * LATE);
        Some(value)
    }

    /// Starts to give it back. The script does that itself, and is first given the time.
    pub(super) fn release(&mut self, way: Way, now: Duration) {
        let Some(loan) = &mut self.loan else { return };
        (loan.writes, loan.back) = (0, None);
        if way == Way::Script {
            loan.held = now + LEASE + 2 * LATE;
            loan.stale = loan.risen.unwrap_or(now) + 2 * LATE;
        } else if loan.theirs.is_none() {
            loan.held = Duration::ZERO;
        }
    }

    /// What to write, to put it back. Nothing is written to a gain that has not been read: it
    /// could be another aircraft's.
    pub(super) fn restore(&mut self, now: Duration) -> Option<f32> {
        let is_raised = self.value.is_some() && self.may_be_raised();
        let loan = self.loan.as_mut()?;
        (is_raised && loan.writes < BLIND_WRITES && self.heard >= loan.held)
            .then(|| loan.write(loan.theirs.unwrap_or(loan.entry.original), now))?
    }

    fn may_be_raised(&self) -> bool {
        let is_ours = |loan: &Loan| self.value.is_none_or(|value| loan.is_ours(value));
        self.loan.as_ref().is_some_and(|loan| loan.is_unsure || is_ours(loan))
    }

    /// Whether a reading that is newer than every rise has shown it to be back.
    pub(super) fn is_read_back(&self) -> bool {
        !self.may_be_raised() && self.loan.as_ref().is_none_or(|loan| self.heard > loan.stale)
    }

    /// The autopilot may have started again, with what it had last saved.
    pub(super) fn doubt(&mut self) {
        self.loan.iter_mut().for_each(|loan| loan.back = None);
    }

    /// AUTOTUNE notes the gains as it starts, raised or not, and if it is left unfinished it puts
    /// those back. So the loan must outlast it, and what it tries meanwhile is nobody's choice.
    pub(super) fn wait_for_autotune(&mut self) {
        self.loan.iter_mut().for_each(|loan| (loan.back, loan.theirs) = (None, None));
    }

    /// Whether it is back, with no write of ours on its way, and has been so for long enough to
    /// have been saved.
    pub(super) fn is_settled(&self) -> bool {
        let is_saved = |back| self.heard > back + LATE + SAVING;
        self.loan.as_ref().is_none_or(|loan| loan.back.is_some_and(is_saved))
    }

    /// Ends the loan, and says whether the gain is left as someone else set it.
    pub(super) fn give_back(&mut self, now: Duration) -> bool {
        self.warm = self.warm.min(now);
        self.loan.take().is_some_and(|loan| self.value != Some(loan.entry.original))
    }
}
