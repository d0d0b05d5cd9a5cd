//! Judges whether raised gains helped, by how an autopilot's demand on one axis is followed.
//!
//! The measure is the share of the demand that goes unmet: RMS(d − y) / RMS(d), where y is the body
//! rate if the autopilot says which it asks for, and otherwise the attitude. Both are washed out, since
//! a steady offset is the trim's business. Only moments at which the demand moves are counted. In
//! cruise the error is the weather's, and says nothing of the gains.
//!
//! Three spells are compared: the sound aircraft, the fault on the original gains, and the raised
//! gains. They hold different manoeuvres, so the verdict is coarse. It errs towards going back.

use std::{collections::VecDeque, ops::Add};

use crate::flown::{Axis, Sample};

/// The time constant of the washout, s.
const WASHOUT: f64 = 2.0;
/// A demand moves if, washed out, it is above this: in rad/s for a rate, and in rad for an attitude.
const MOVING: f64 = 0.04;
/// The past is kept in this many bins of this length, s: a fault's onset is known only later.
const BINS: usize = 64;
const BIN: f64 = 0.5;
/// The time constant with which the sound aircraft's tracking is forgotten, in seconds that count.
const SOUND_MEMORY: f64 = 60.0;
/// A spell with less moving demand than this says nothing, s.
const LEAST_SPELL: f64 = 1.0;
/// Raised gains can pass after this much moving demand, and fail after this much, s.
const PASS_AFTER: f64 = 3.0;
const FAIL_AFTER: f64 = 8.0;
/// They pass if the unmet share is below this share of the fault's…
const IMPROVED: f64 = 0.95;
/// …or within this many times the sound aircraft's…
const AS_SOUND: f64 = 1.1;
/// …or this many, if the fault was not seen in a manoeuvre and so cannot be compared.
const NEARLY_SOUND: f64 = 1.3;

/// What a trial has shown.
#[derive(Debug, Clone, Copy, PartialEq, Eq)]
pub(super) enum Verdict {
    /// There has been too little to compare.
    Open,
    Helped,
    NoHelp,
}

/// Integrals over the moments at which the demand moved.
#[derive(Debug, Clone, Copy, Default)]
struct Spell {
    seconds: f64,
    demand_squared: f64,
    error_squared: f64,
}

impl Add for Spell {
    type Output = Self;

    fn add(self, other: Self) -> Self {
        Self {
            seconds: self.seconds + other.seconds,
            demand_squared: self.demand_squared + other.demand_squared,
            error_squared: self.error_squared + other.error_squared,
        }
    }
}

impl Spell {
    fn times(self, share: f64) -> Self {
        Self {
            seconds: share * self.seconds,
            demand_squared: share * self.demand_squared,
            error_squared: share * self.error_squared,
        }
    }

    fn unmet(self) -> Option<f64> {
        (self.seconds >= LEAST_SPELL).then(|| (self.error_squared / self.demand_squared).sqrt())
    }
}

#[derive(Debug, Clone)]
pub(super) struct Trial {
    axis: Axis,
    /// Whether the demand is a rate. Spells of the two kinds cannot be compared.
    of_rate: bool,
    /// The slow parts of the demand and of the error.
    slow: Option<[f64; 2]>,
    /// Each bin on the original gains, with when it began. The newest is last.
    recent: VecDeque<(f64, Spell)>,
    sound: Spell,
    faulty: Spell,
    raised: Spell,
}

impl Trial {
    pub(super) fn new(axis: Axis) -> Self {
        let (none, recent) = (Spell::default(), VecDeque::with_capacity(BINS));
        Self { axis, of_rate: false, slow: None, recent, sound: none, faulty: none, raised: none }
    }

    /// Takes in a sample, flown on the original gains. `onset` is that of a fault that stands.
    pub(super) fn before(&mut self, sample: &Sample, dt: f64, onset: Option<f64>) {
        let moment = self.measure(sample, dt);
        match self.recent.back_mut() {
            Some((began, bin)) if sample.time < *began + BIN => *bin = *bin + moment,
            _ => {
                if self.recent.len() == BINS {
                    self.sort_oldest(onset);
                }
                self.recent.push_back((sample.time, moment));
            }
        }
    }

    fn sort_oldest(&mut self, onset: Option<f64>) {
        let Some((began, bin)) = self.recent.pop_front() else { return };
        match onset {
            Some(onset) if began >= onset => self.faulty = self.faulty + bin,
            _ => self.sound = self.sound.times(1.0 - bin.seconds / SOUND_MEMORY) + bin,
        }
    }

    /// The gains are about to be raised further, for a fault that began at `onset`.
    pub(super) fn begin(&mut self, onset: f64) {
        while !self.recent.is_empty() {
            self.sort_oldest(Some(onset));
        }
        self.raised = Spell::default();
    }

    /// The fault has gone.
    pub(super) fn end(&mut self) {
        self.recent.clear();
        (self.faulty, self.raised) = Default::default();
    }

    /// Takes in a sample, flown on the raised gains.
    pub(super) fn during(&mut self, sample: &Sample, dt: f64) -> Verdict {
        self.raised = self.raised + self.measure(sample, dt);
        let (sound, faulty) = (self.sound.unmet(), self.faulty.unmet());
        let allowance = if faulty.is_some() { AS_SOUND } else { NEARLY_SOUND };
        let marks = [sound.map(|unmet| allowance * unmet), faulty.map(|unmet| IMPROVED * unmet)];
        match marks.into_iter().flatten().reduce(f64::max).zip(self.raised.unmet()) {
            Some((mark, unmet)) if unmet < mark && self.raised.seconds >= PASS_AFTER => {
                Verdict::Helped
            }
            Some(_) if self.raised.seconds >= FAIL_AFTER => Verdict::NoHelp,
            _ => Verdict::Open,
        }
    }

    /// Takes in a sample that belongs to no spell.
    pub(super) fn pass(&mut self, sample: &Sample, dt: f64) {
        self.measure(sample, dt);
    }

    fn measure(&mut self, sample: &Sample, dt: f64) -> Spell {
        let i = self.axis as usize;
        // An autopilot may fill in with 0 a rate that it does not report.
        if sample.rate_demand[i].is_normal() && !std::mem::replace(&mut self.of_rate, true) {
            self.end();
            (self.sound, self.slow) = Default::default();
        }
        let (demand, output) = match self.axis {
            _ if self.of_rate => (sample.rate_demand[i], sample.rate[i]),
            // A heading is held with the ailerons.
            Axis::Yaw => (f64::NAN, f64::NAN),
            _ => (sample.attitude_demand[i], sample.attitude[i]),
        };
        let now = [demand, demand - output];
        if !now[1].is_finite() {
            self.slow = None;
            return Spell::default();
        }
        let slow = self.slow.get_or_insert(now);
        let [demand, error] = [0, 1].map(|k| {
            slow[k] += dt / (WASHOUT + dt) * (now[k] - slow[k]);
            now[k] - slow[k]
        });
        let moment =
            Spell { seconds: 1.0, demand_squared: demand * demand, error_squared: error * error };
        moment.times(if demand.abs() > MOVING { dt } else { 0.0 })
    }
}
