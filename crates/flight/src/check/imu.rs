//! Chooses a sound gyro and a sound accelerometer, each from any of the inertial units.

use regain_core::flown::{Note, Phase, Sample, Subject};

use super::signal::{Repeats, Timer, same};
use crate::Imu;

/// A noisy reading that repeats exactly for this long has frozen, s.
const FROZEN_AFTER: f64 = 0.2;
/// At a peak, less will do to call it clipped, s.
const CLIPPED_AFTER: f64 = 0.05;
/// Two or three readings may be equal by chance, however slow the sensor is.
const CHANCE_REPEATS: f64 = 3.5;
/// Readings that stop for less than this, as on a poor link, get no note, s.
const SILENT_AFTER: f64 = 5.0;

/// What sets a gyro apart from an accelerometer. The values are in the sensor's SI unit.
#[derive(Debug)]
struct Kind {
    name: &'static str,
    read: fn(&Imu) -> [f64; 3],
    /// Beyond the range of any such sensor.
    absurd: f64,
    /// Below the range of any.
    least_range: f64,
    /// No motion this violent is steady, even to a coarse sensor.
    violent: f64,
    /// A change in one unit that another cannot miss.
    plain_motion: f64,
}

const GYRO: Kind = Kind {
    name: "gyro",
    read: |imu| imu.rate,
    absurd: 70.0,
    least_range: 0.2,
    violent: 2.0,
    plain_motion: 0.1,
};
const ACCELEROMETER: Kind = Kind {
    name: "accelerometer",
    read: |imu| imu.force,
    absurd: 400.0,
    least_range: 12.0,
    violent: 35.0,
    plain_motion: 3.0,
};

#[derive(Debug, Clone, Copy, PartialEq, Eq)]
enum Fault {
    Flagged,
    Dead,
    Silent,
    Frozen,
    Clipping,
    Absurd,
}

impl Fault {
    fn words(self) -> &'static str {
        match self {
            Self::Flagged => "is flagged unhealthy",
            Self::Dead => "is dead: it reads zero",
            Self::Silent => "has stopped giving readings",
            Self::Frozen => "has frozen",
            Self::Clipping => "is clipping at the end of its range",
            Self::Absurd => "gives impossible readings",
        }
    }
}

/// The three axes of one sensor.
#[derive(Debug, Clone)]
struct Triad {
    axes: [Repeats; 3],
    faults: [Option<Fault>; 3],
    /// The size at which each axis has clipped.
    rails: [f64; 3],
    /// Which axes have ever given a reading.
    present: [bool; 3],
    silence: Timer,
    /// What the other units read when this one last changed.
    others: [[f64; 3]; 3],
    /// It has stood still while another unit moved.
    left_behind: bool,
    noted: Vec<Fault>,
}

impl Triad {
    const NEW: Self = Self {
        axes: [Repeats::NEW; 3],
        faults: [None; 3],
        rails: [f64::NAN; 3],
        present: [false; 3],
        silence: Timer(0.0),
        others: [[f64::NAN; 3]; 3],
        left_behind: false,
        noted: Vec::new(),
    };

    /// For how long no axis has changed, s.
    fn held(&self) -> f64 {
        let read = self.axes.iter().filter(|axis| axis.last.is_finite());
        read.map(|axis| axis.held).reduce(f64::min).unwrap_or(0.0)
    }

    fn judge(&mut self, kind: &Kind, unit: usize, imus: &[Imu; 3], sample: &Sample, dt: f64) {
        let airborne = sample.phase != Phase::Ground;
        let chance = CHANCE_REPEATS * sample.gyro_period;
        let (imu, all) = (&imus[unit], imus.each_ref().map(kind.read));
        let values = all[unit];
        for (i, axis) in self.axes.iter_mut().enumerate() {
            axis.push(values[i], self.faults[i].is_some() || !airborne && axis.held > 1.0, dt);
            self.present[i] |= !values[i].is_nan();
        }
        let held = self.held();
        if held == 0.0 {
            (self.others, self.left_behind) = (all, false);
        } else if held > FROZEN_AFTER && self.overdue() {
            let mut pairs = all.as_flattened().iter().zip(self.others.as_flattened());
            self.left_behind |= pairs.any(|(now, then)| (now - then).abs() > kind.plain_motion);
        }
        // Even in free fall, six exact zeros are no measurement.
        let was_alive = self.axes.iter().any(|axis| axis.step != 0.0);
        let zero = imu.rate == [0.0; 3] && imu.force == [0.0; 3];
        let jumped = self.axes.iter().any(|axis| axis.step.abs() > kind.plain_motion);
        let dead = zero && (self.left_behind || was_alive && jumped);

        for (i, axis) in self.axes.iter().enumerate() {
            let size = values[i].abs();
            let at_peak = size > kind.least_range && axis.step * values[i] > 0.0;
            let pinned =
                axis.stuck(CLIPPED_AFTER.max(chance)) || size > kind.violent && axis.pauses();
            if airborne && at_peak && held < axis.held / 2.0 && pinned {
                self.rails[i] = size;
            } else if size > self.rails[i] && !same(size, self.rails[i]) {
                self.rails[i] = f64::NAN;
            }
            self.faults[i] = match () {
                () if !self.present[i] => None,
                () if imu.healthy == Some(false) => Some(Fault::Flagged),
                () if size.is_nan() => Some(Fault::Silent),
                () if size > kind.absurd => Some(Fault::Absurd),
                () if dead => Some(Fault::Dead),
                () if same(size, self.rails[i]) => Some(Fault::Clipping),
                () if self.left_behind => Some(Fault::Frozen),
                () => (airborne && axis.stuck(FROZEN_AFTER.max(chance))).then_some(Fault::Frozen),
            };
        }
        self.silence.push(self.faults.contains(&Some(Fault::Silent)), dt);
    }

    fn overdue(&self) -> bool {
        self.axes.iter().all(|axis| axis.last.is_nan() || axis.overdue())
    }

    fn has_frozen_axis(&self) -> bool {
        self.faults.contains(&Some(Fault::Frozen))
    }

    /// Calls every axis frozen, if none is moving.
    fn freeze(&mut self) {
        if self.held() > FROZEN_AFTER && self.overdue() {
            self.faults = self.present.map(|present| present.then_some(Fault::Frozen));
        }
    }

    /// Its readings, with NaN for those at fault.
    fn sound(&self) -> [f64; 3] {
        [0, 1, 2].map(|i| if self.faults[i].is_none() { self.axes[i].last } else { f64::NAN })
    }

    fn sound_axes(&self) -> usize {
        self.sound().iter().filter(|value| value.is_finite()).count()
    }

    /// A fault that has had no note yet.
    fn news(&mut self) -> Option<Fault> {
        let fault = self.faults.into_iter().flatten().next()?;
        let brief = fault == Fault::Silent && self.silence.0 < SILENT_AFTER;
        if brief || self.noted.contains(&fault) {
            return None;
        }
        self.noted.push(fault);
        Some(fault)
    }
}

/// All the gyros, or all the accelerometers.
#[derive(Debug)]
struct Bank {
    kind: &'static Kind,
    units: [Triad; 3],
    chosen: usize,
}

impl Bank {
    fn new(kind: &'static Kind) -> Self {
        Self { kind, units: [Triad::NEW; 3], chosen: 0 }
    }

    fn choose(&mut self, airborne: bool) -> [f64; 3] {
        // Each change of unit is a step of bias, so in the air a failed unit is not taken back
        // while its stand-in is sound.
        let sound = self.units.each_ref().map(Triad::sound_axes);
        let rank = |&unit: &usize| {
            (sound[unit], !airborne || self.units[unit].noted.is_empty(), sound.len() - unit)
        };
        self.chosen = (0..sound.len()).max_by_key(rank).unwrap_or(0);
        self.units[self.chosen].sound()
    }

    /// What has newly gone wrong with a unit that would otherwise be in use.
    fn news(&mut self) -> Option<(usize, Fault)> {
        (0..=self.chosen).find_map(|unit| Some((unit, self.units[unit].news()?)))
    }
}

/// The health of the inertial units.
#[derive(Debug)]
pub(super) struct Imus {
    gyros: Bank,
    accelerometers: Bank,
}

impl Imus {
    pub(super) fn new() -> Self {
        Self { gyros: Bank::new(&GYRO), accelerometers: Bank::new(&ACCELEROMETER) }
    }

    /// Fills in the sample's rates and forces. Its phase is that of the sample before.
    pub(super) fn push(
        &mut self,
        imus: &[Imu; 3],
        sample: &mut Sample,
        dt: f64,
        notes: &mut Vec<Note>,
    ) {
        let airborne = sample.phase != Phase::Ground;
        let units = self.gyros.units.iter_mut().zip(&mut self.accelerometers.units);
        for (unit, (gyro, accelerometer)) in units.enumerate() {
            gyro.judge(&GYRO, unit, imus, sample, dt);
            accelerometer.judge(&ACCELEROMETER, unit, imus, sample, dt);
            // One axis that is surely frozen convicts the smoother ones that stopped with it.
            if gyro.has_frozen_axis() || accelerometer.has_frozen_axis() {
                gyro.freeze();
                accelerometer.freeze();
            }
        }
        sample.rate = self.gyros.choose(airborne);
        sample.force = self.accelerometers.choose(airborne);
        if !airborne {
            return;
        }
        let mut note = |bank: &Bank, name: &str, (unit, fault): (usize, Fault)| {
            let remedy = if bank.chosen == unit {
                "Those readings are left out.".to_owned()
            } else {
                format!("IMU {} is used in its place.", bank.chosen + 1)
            };
            let text = format!("{name}IMU {} {}. {remedy}", unit + 1, fault.words());
            let time = sample.time - bank.units[unit].silence.0;
            notes.push(Note { time, kind: Subject::Imu, text });
        };
        let news = [self.gyros.news(), self.accelerometers.news()];
        if let [Some(gyro), Some(accelerometer)] = news
            && gyro == accelerometer
        {
            return note(&self.gyros, "", gyro);
        }
        for (bank, news) in [&self.gyros, &self.accelerometers].into_iter().zip(news) {
            if let Some(news) = news {
                note(bank, &format!("The {} of ", bank.kind.name), news);
            }
        }
    }
}
