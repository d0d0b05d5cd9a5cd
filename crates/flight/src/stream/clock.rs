//! One rising time, from the gyro's stamps.
//!
//! A stamp that does not follow from the last is doubted. If the next ones go on as before, it was a
//! late packet or a stray. If they follow from it, the clock has jumped.

/// A stamp is doubted if it is this far behind the last of its own message, s.
const BEHIND: f64 = 0.05;
/// Or this far ahead of the newest, s, and by three periods.
const AHEAD: f64 = 0.25;
/// A jump is believed after this many stamps, each within these seconds of the one before.
const WITNESSES: usize = 5;
const TOGETHER: f64 = 2.5;
/// A clock that goes back to less than this, and to less than half, has been rebooted, s.
const JUST_BOOTED: f64 = 60.0;
/// Seconds left between the end of one boot and the start of the next.
pub(crate) const PAUSE: f64 = 10.0;
/// A longer gap is a clock that has been set, as by an hour or to the date, s.
const LONGEST_GAP: f64 = 3000.0;
/// The seconds in which counters go round: 32 bits of µs or ms, 16 bits of ms, an hour, a day.
const WRAPS: [f64; 5] = [4294.967296, 4294967.296, 65.536, 3600.0, 86400.0];

/// What the clock did.
#[derive(Debug, Clone, Copy, PartialEq)]
pub(super) enum Jump {
    /// Nothing: there was no data for this long.
    Gap(f64),
    /// It went round, and time runs on unbroken.
    Wrap,
    /// It moved by this many seconds.
    Step(f64),
    Reboot,
}

#[derive(Debug, Clone, Copy, PartialEq)]
pub(super) enum Verdict {
    /// It follows from the last. Any that were doubted were strays.
    Sound,
    Doubted,
    /// It and those that were doubted are the start of a new run.
    Jumped(Jump),
}

/// Stamps that agree with each other, and not with the clock.
#[derive(Debug, Clone, Copy)]
struct Run {
    lane: usize,
    first: f64,
    last: f64,
    count: usize,
}

#[derive(Debug, Clone)]
pub(super) struct Clock {
    dt: f64,
    /// The stamp at which time is `base`. They are kept apart, as a stamp may be a large number.
    origin: f64,
    base: f64,
    /// The gyro's newest time. NaN before the first.
    pub(super) now: f64,
    /// The last time of each message that has a gyro in it.
    lanes: Vec<(usize, f64)>,
    doubted: Option<Run>,
}

impl Clock {
    pub(super) fn new(dt: f64) -> Self {
        Self { dt, origin: f64::NAN, base: 0.0, now: f64::NAN, lanes: Vec::new(), doubted: None }
    }

    /// A stamp as seconds from the first of the gyro.
    pub(super) fn time(&self, stamp: f64) -> f64 {
        stamp - self.origin + self.base
    }

    /// Takes in the stamp of a gyro's message, whose readings are `period` apart.
    pub(super) fn judge(&mut self, lane: usize, stamp: f64, period: f64) -> Verdict {
        if self.now.is_nan() {
            (self.origin, self.now) = (stamp, 0.0);
        }
        let (time, ahead) = (self.time(stamp), AHEAD.max(3.0 * period));
        let last = self.lanes.iter().find(|own| own.0 == lane).map(|own| own.1);
        let earliest = last.map_or(f64::MIN, |last| last - BEHIND).max(self.now - TOGETHER);
        if (earliest..=self.now + ahead).contains(&time) {
            self.accept(lane, time);
            return Verdict::Sound;
        }
        let run = match self.doubted.filter(|run| (stamp - run.last).abs() <= TOGETHER) {
            Some(run) => {
                Run { last: stamp, count: run.count + usize::from(run.lane == lane), ..run }
            }
            None => Run { lane, first: stamp, last: stamp, count: 1 },
        };
        self.doubted = Some(run);
        if run.count < WITNESSES {
            return Verdict::Doubted;
        }
        let jump = self.jump(run.first, ahead);
        self.lanes.clear();
        self.accept(lane, self.time(stamp));
        Verdict::Jumped(jump)
    }

    fn accept(&mut self, lane: usize, time: f64) {
        match self.lanes.iter_mut().find(|own| own.0 == lane) {
            Some(own) => own.1 = own.1.max(time),
            None => self.lanes.push((lane, time)),
        }
        (self.now, self.doubted) = (self.now.max(time), None);
    }

    /// Moves the clock to a run that starts at the stamp `first`.
    fn jump(&mut self, first: f64, ahead: f64) -> Jump {
        let change = self.time(first) - self.now;
        if (0.0..LONGEST_GAP).contains(&change) {
            return Jump::Gap(change);
        }
        let is_round = |wrap: &f64| first % wrap < ahead && (0.0..ahead).contains(&(change + wrap));
        if let Some(wrap) = WRAPS.into_iter().find(is_round) {
            self.base += wrap;
            return Jump::Wrap;
        }
        let rebooted = first < JUST_BOOTED && first < -change && change < -TOGETHER;
        // Two steps of the grid leave a gap, so that nothing is compared across it.
        let pause = if rebooted { PAUSE } else { 2.0 * self.dt };
        (self.origin, self.base) = (first, ((self.now + pause) / self.dt).round() * self.dt);
        if rebooted { Jump::Reboot } else { Jump::Step(change) }
    }
}

impl Jump {
    /// A sentence for a pilot, if it is worth one.
    pub(super) fn text(self) -> Option<String> {
        Some(match self {
            Self::Gap(seconds) if seconds < 1.0 => return None,
            Self::Gap(seconds) => {
                format!("There is no data for {seconds:.1} s, or the clock steps forward by that.")
            }
            Self::Wrap => "The clock's counter goes round; time is counted on unbroken.".into(),
            Self::Step(seconds) => format!(
                "The clock steps {} by {:.2} s; time is counted on from before the step.",
                if seconds < 0.0 { "back" } else { "forward" },
                seconds.abs()
            ),
            Self::Reboot => format!(
                "The clock starts again, as after a reboot; time is counted on from {PAUSE} s later."
            ),
        })
    }
}
