//! Decides whether to believe the pitot, and gives the best speed through the air.
//!
//! Two wind filters run. The aided one takes in the pitot while it is believed: it shows a step,
//! and carries the speed on after a failure. The independent one never does, so it shows a drift
//! that the aided one would take for wind.

use regain_core::flown::{Note, Phase, Sample, Subject};

use super::drift::Drift;
use super::signal::{Lag, Repeats, Timer, or};
use super::step::Steps;
use super::wind::{Wind, acceleration, ground_speed};

/// A noisy reading that repeats exactly for this long has frozen, s.
const FROZEN_AFTER: f64 = 0.5;
/// Nothing that Regain is meant for flies faster, m/s.
const ABSURD: f64 = 700.0;
/// A reading under this share of the speed is that of a blocked tube.
const BLOCKED: f64 = 0.3;
/// The ground speed shows that only above this, which is more than a tailwind alone, m/s.
const BRISK: f64 = 10.0;
/// A pitot is believed again when it has been near the expected speed for [`RECOVERY`] seconds.
/// One that read low or high must step back, or else be close for [`LONG_RECOVERY`].
const NEAR: f64 = 0.22;
const CLOSE: f64 = 0.08;
const RECOVERY: f64 = 3.0;
const LONG_RECOVERY: f64 = 20.0;
/// A fault that clears sooner than this gets no note, and the pitot is taken back at once, s.
const BRIEF: f64 = 1.5;
/// A reading that comes back to the expected speed sooner than this was a gust, s.
const LONGEST_GUST: f64 = 4.0;
/// The gust that was blowing when the pitot failed dies away in this time, s.
const GUST_LIFE: f64 = 3.0;

#[derive(Debug, Clone, Copy, PartialEq, Eq)]
enum Fault {
    Absent,
    Copied,
    Flagged,
    Silent,
    Blocked,
    Frozen,
    Low,
    High,
}

impl Fault {
    fn reading(share: f64) -> Self {
        if share < 0.0 { Self::Low } else { Self::High }
    }

    fn words(self) -> &'static str {
        match self {
            Self::Absent => "There is no pitot reading.",
            Self::Copied => "There is no pitot: the airspeed is a copy of the ground speed.",
            Self::Flagged => "The autopilot flags the pitot as unhealthy.",
            Self::Silent => "The pitot has stopped giving readings.",
            Self::Blocked => "The pitot reads next to nothing in flight: it seems blocked.",
            Self::Frozen => "The pitot's reading has frozen.",
            Self::Low => "The pitot reads too low for the aircraft's motion.",
            Self::High => "The pitot reads too high for the aircraft's motion.",
        }
    }
}

#[derive(Debug, Clone, Copy)]
struct Failure {
    fault: Fault,
    since: f64,
    /// For how long it has lasted in flight, s.
    flown: f64,
    noted: bool,
    /// The largest mismatch.
    worst: f64,
    /// The reading has stepped the other way since.
    undone: bool,
}

#[derive(Debug)]
pub(super) struct Pitot {
    aided: Wind,
    independent: Wind,
    steps: Steps,
    repeats: Repeats,
    drift: Drift,
    /// The logarithm of the reading over the aided speed, while the pitot is not believed.
    mismatch: Lag,
    lasting_mismatch: Lag,
    /// What the reading had over the aided speed, which keeps the speed continuous, m/s.
    gust: Lag,
    ever_read: bool,
    /// For how long each sign has lasted.
    copying: Timer,
    blocked: Timer,
    agreeing: Timer,
    failure: Option<Failure>,
}

impl Pitot {
    pub(super) fn new() -> Self {
        Self {
            aided: Wind::new(),
            independent: Wind::new(),
            steps: Steps::new(),
            repeats: Repeats::NEW,
            drift: Drift::new(),
            mismatch: Lag::new(0.2),
            lasting_mismatch: Lag::new(RECOVERY),
            gust: Lag::starting_at(0.0, GUST_LIFE),
            ever_read: false,
            copying: Timer::default(),
            blocked: Timer::default(),
            agreeing: Timer::default(),
            failure: None,
        }
    }

    /// After a gap, or off the wing, the last speed says nothing of the next.
    pub(super) fn lose_track(&mut self) {
        self.aided.forget_speed();
        self.independent.forget_speed();
        self.steps.settle();
        self.drift.settle();
    }

    /// Clears the sample's airspeed if it is not believed, and fills in its speed. Its phase is
    /// that of the sample before.
    pub(super) fn push(
        &mut self,
        sample: &mut Sample,
        healthy: Option<bool>,
        dt: f64,
        notes: &mut Vec<Note>,
    ) {
        let flying = sample.phase == Phase::Flight;
        self.ever_read |= sample.airspeed > 0.0;
        self.repeats.push(sample.airspeed, self.failure.is_some() || !flying, dt);
        let plain = self.plain_fault(sample, healthy, dt);
        let sound = plain.is_none() && self.failure.is_none();
        let reckoned = ground_speed(sample).is_finite() || acceleration(sample).is_finite();
        if flying {
            let guess = if sound { sample.airspeed } else { f64::NAN };
            self.aided.push(sample, guess, dt);
            self.independent.push(sample, guess, dt);
            sample.reckoned_speed = if reckoned { self.independent.speed() } else { f64::NAN };
        } else {
            self.lose_track();
        }

        if sound {
            let fault = if flying { self.subtle_fault(sample, dt) } else { None };
            self.fail(fault, sample.time);
        } else {
            self.fail(plain, sample.time);
            self.reconsider(sample, plain.is_none(), dt, notes);
        }

        if self.failure.is_none() {
            if flying {
                self.aided.correct_by_pitot(sample.airspeed, dt);
            }
            self.gust.value = self.steps.level();
            sample.speed = sample.airspeed;
            return;
        }
        let estimate = (self.aided.speed() + self.gust.push(0.0, dt)).abs();
        let plain = ground_speed(sample).hypot(or(sample.ground_velocity[2], 0.0));
        sample.speed = if reckoned { or(estimate, plain) } else { f64::NAN };
        if flying {
            self.report(sample, dt, notes);
        }
        sample.airspeed = f64::NAN;
    }

    /// A fault that shows for as long as it lasts.
    fn plain_fault(&mut self, sample: &Sample, healthy: Option<bool>, dt: f64) -> Option<Fault> {
        let (reading, over_ground) = (sample.airspeed, ground_speed(sample));
        let copy = (reading - sample.ground_speed).abs() < 1e-3 && self.repeats.step != 0.0;
        let copying = self.copying.push(copy && reading > 1.0, dt);
        let faint = over_ground > BRISK && reading < BLOCKED * over_ground.min(2.0 * BRISK);
        let blocked = self.blocked.push(faint, dt);
        let flying = sample.phase == Phase::Flight;
        match () {
            () if !self.ever_read => Some(Fault::Absent),
            () if healthy == Some(false) => Some(Fault::Flagged),
            () if reading.is_nan() => Some(Fault::Silent),
            () if reading.abs() > ABSURD => Some(Fault::High),
            () if copying > BRIEF => Some(Fault::Copied),
            () if blocked > BRIEF || flying && reading <= 0.0 => Some(Fault::Blocked),
            () => (flying && self.repeats.stuck(FROZEN_AFTER)).then_some(Fault::Frozen),
        }
    }

    /// A step or a drift.
    fn subtle_fault(&mut self, sample: &Sample, dt: f64) -> Option<Fault> {
        if let Some(step) = self.steps.push(sample, self.aided.speed(), dt) {
            return Some(Fault::reading(step));
        }
        let filters = [&self.aided, &self.independent];
        let drift = self.drift.push(sample, filters, self.steps.roughness(), dt)?;
        // The aided filter has been misled for some time.
        self.aided = self.independent.scaled(self.drift.scale());
        self.gust.value = 0.0;
        Some(Fault::reading(drift))
    }

    fn fail(&mut self, fault: Option<Fault>, time: f64) {
        let Some(fault) = fault else { return };
        match &mut self.failure {
            Some(failure) if failure.noted => {}
            Some(failure) => failure.fault = fault,
            None => {
                self.failure = Some(Failure {
                    fault,
                    since: time,
                    flown: 0.0,
                    noted: false,
                    worst: 0.0,
                    undone: false,
                });
                (self.mismatch.value, self.lasting_mismatch.value) = (f64::NAN, f64::NAN);
                self.agreeing = Timer::default();
            }
        }
    }

    /// Takes the pitot back if it is `plausible` and agrees with the motion again.
    fn reconsider(&mut self, sample: &Sample, plausible: bool, dt: f64, notes: &mut Vec<Note>) {
        let Some(failure) = &mut self.failure else { return };
        let expected = self.aided.speed() + self.gust.value;
        let mismatch = self.mismatch.push((sample.airspeed.max(0.1) / expected).ln(), dt);
        let lasting = self.lasting_mismatch.push(mismatch, dt);
        let misread = matches!(failure.fault, Fault::Low | Fault::High);
        if misread && let Some(step) = self.steps.push(sample, self.aided.speed(), dt) {
            failure.undone = Fault::reading(step) != failure.fault;
        }
        failure.worst = failure.worst.max(mismatch.abs());
        let faded = mismatch.abs() < failure.worst / 4.0;
        failure.undone |= faded && failure.flown < LONGEST_GUST;
        let (mismatch, allowed, wait) = match () {
            () if !failure.noted => {
                let allowed = if misread { CLOSE.max(failure.worst / 4.0).min(NEAR) } else { NEAR };
                (mismatch, allowed, BRIEF / 3.0)
            }
            () if misread && !failure.undone => (lasting, CLOSE, LONG_RECOVERY),
            () => (mismatch, NEAR, RECOVERY),
        };
        let agrees = if expected.is_finite() { mismatch.abs() < allowed } else { !misread };
        let agreeing = self.agreeing.push(plausible && agrees, dt);
        let failure = *failure;
        // A signal that begins late, or drops out for a moment, is no failure.
        let late = !failure.noted && matches!(failure.fault, Fault::Absent | Fault::Silent);
        if !(plausible && late || agreeing > wait) {
            return;
        }
        self.failure = None;
        self.steps.settle();
        self.drift.settle();
        if failure.noted && sample.phase == Phase::Flight {
            let text = "The pitot agrees with the aircraft's motion again, and is used.".to_owned();
            notes.push(Note { time: sample.time, kind: Subject::Pitot, text });
        }
    }

    /// Gives a failure its note, once it has lasted. `sample` still has the pitot's reading.
    fn report(&mut self, sample: &Sample, dt: f64, notes: &mut Vec<Note>) {
        let Some(failure) = &mut self.failure else { return };
        if failure.flown == 0.0 {
            failure.since = sample.time;
        }
        failure.flown += dt;
        let nothing_to_say = failure.fault == Fault::Absent && sample.speed.is_nan();
        let misread = matches!(failure.fault, Fault::Low | Fault::High);
        let wait = if misread { LONGEST_GUST } else { BRIEF };
        if failure.noted || failure.flown < wait || nothing_to_say {
            return;
        }
        if failure.fault == Fault::Low && sample.airspeed < BLOCKED * self.aided.speed() {
            failure.fault = Fault::Blocked;
        }
        failure.noted = true;
        let remedy = match () {
            () if ground_speed(sample).is_finite() => {
                "The speed is taken from the ground velocity."
            }
            () if sample.speed.is_finite() => "The speed is reckoned from the IMU, and is rough.",
            () => "There is no other measure of the speed.",
        };
        let text = format!("{} {remedy}", failure.fault.words());
        notes.push(Note { time: failure.since, kind: Subject::Pitot, text });
    }
}
