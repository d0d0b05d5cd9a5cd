//! A made-up aircraft that flies a script exactly, and logs it with noisy sensors.

use regain_core::flown::{Note, Phase, Sample};

use crate::check::signal::GRAVITY;
use crate::{Airframe, Checker, Flags, Imu, Unchecked};

/// Straight lines through `(time, value)` points, with the corners rounded over a second.
pub(super) fn through(points: &[(f64, f64)], time: f64) -> f64 {
    let line = |time: f64| {
        let gained = points.windows(2).map(|pair| {
            let [(from, low), (to, high)] = [pair[0], pair[1]];
            (high - low) * ((time - from) / (to - from)).clamp(0.0, 1.0)
        });
        points[0].1 + gained.sum::<f64>()
    };
    (-10..=10).map(|i| line(time + f64::from(i) / 20.0)).sum::<f64>() / 21.0
}

#[derive(Clone, Copy)]
pub(super) struct Script {
    pub seconds: f64,
    pub dt: f64,
    /// Through the air, m/s. At zero it stands still, whatever the wind.
    pub speed: &'static [(f64, f64)],
    pub height: &'static [(f64, f64)],
    /// The bank of the turns that it flies for ten seconds in every twenty, above 15 m.
    pub bank: f64,
    /// Towards the east, across the runway, m/s.
    pub wind: f64,
    pub airframe: Airframe,
}

/// Begins and ends in the air.
pub(super) const CRUISE: Script = Script {
    seconds: 120.0,
    dt: 0.02,
    speed: &[(0.0, 20.0)],
    height: &[(0.0, 100.0), (120.0, 110.0)],
    bank: 0.6,
    wind: 6.0,
    airframe: Airframe::FixedWing,
};

impl Script {
    pub(super) fn log(&self) -> Vec<Unchecked> {
        let mut seed = 1_u64;
        let mut noise = move |size: f64| {
            seed = seed.wrapping_mul(6_364_136_223_846_793_005).wrapping_add(1);
            size * ((seed >> 32) as f64 / 2_f64.powi(31) - 1.0)
        };
        let slope = |f: &dyn Fn(f64) -> f64, t: f64| (f(t + 0.05) - f(t - 0.05)) / 0.1;
        let (speed, height) = (|t| through(self.speed, t), |t| through(self.height, t));
        let aloft = |t, clear: f64| (height(t) / clear - 1.0).clamp(0.0, 1.0);
        let rocking = |t: f64| 0.03 * (2.0 * t).sin() * aloft(t, 0.5);
        let turn = |t: f64| through(&[(8.0, 0.0), (9.0, 1.0), (18.0, 1.0), (19.0, 0.0)], t % 20.0);
        let bank = |t| self.bank * turn(t) * aloft(t, 15.0) + rocking(t);
        let path = |t| (slope(&height, t) / speed(t).max(15.0)).asin();

        let mut heading = 0.0_f64;
        let row = |k: u32| {
            let t = f64::from(k) * self.dt;
            let (v, roll, pitch) = (speed(t), bank(t), path(t));
            let turning = GRAVITY * roll.tan() / v.max(10.0);
            heading += turning * self.dt;
            let drift = self.wind * aloft(t, 5.0);
            let level = v * pitch.cos();
            let velocity =
                [level * heading.cos(), level * heading.sin() + drift, -slope(&height, t)];
            let rate =
                [slope(&bank, t), slope(&path, t) + turning * roll.sin(), turning * roll.cos()];
            let lift = GRAVITY * pitch.cos() / roll.cos() + v * slope(&path, t);
            let force = [slope(&speed, t) + GRAVITY * pitch.sin(), 0.0, -lift];
            let mut imu = || Imu {
                rate: rate.map(|rate| rate + noise(0.01)),
                force: force.map(|force| force + noise(0.3)),
                healthy: None,
            };
            let imus = [imu(), imu(), Imu::ABSENT];
            let sample = Sample {
                attitude: [roll, pitch, heading],
                airspeed: (v + noise(0.5)).abs(),
                ground_velocity: velocity,
                ground_speed: velocity[0].hypot(velocity[1]),
                height: height(t) + noise(0.1),
                command: rate.map(|rate| rate / 3.0),
                ..Sample::at(t)
            };
            Unchecked { sample, imus, flags: Flags::default(), airframe: self.airframe }
        };
        (0..(self.seconds / self.dt) as u32).map(row).collect()
    }

    /// Checks the log after `alter` has changed each row, whose time it is given.
    pub(super) fn check(&self, mut alter: impl FnMut(f64, &mut Unchecked)) -> Checked {
        let mut checker = Checker::new(self.dt);
        let (mut samples, mut notes) = (Vec::new(), Vec::new());
        for mut row in self.log() {
            alter(row.sample.time, &mut row);
            checker.push(&row, &mut samples, &mut notes);
        }
        Checked { samples, notes, refusal: checker.refusal().map(str::to_owned) }
    }
}

pub(super) struct Checked {
    pub samples: Vec<Sample>,
    pub notes: Vec<Note>,
    pub refusal: Option<String>,
}

impl Checked {
    pub(super) fn between(&self, from: f64, to: f64) -> impl Iterator<Item = &Sample> {
        self.samples.iter().filter(move |sample| (from..to).contains(&sample.time))
    }

    #[track_caller]
    pub(super) fn assert_phase(&self, from: f64, to: f64, phase: Phase) {
        assert!(self.between(from, to).next().is_some());
        let other = self.between(from, to).find(|sample| sample.phase != phase);
        assert_eq!(other.map(|sample| (sample.time, sample.phase)), None);
    }

    /// That these are all the notes, each with its words and within a second after its time.
    #[track_caller]
    pub(super) fn assert_notes(&self, expected: &[(f64, &str)]) {
        let fits = |(note, (time, words)): (&Note, &(f64, &str))| {
            (-0.1..1.0).contains(&(note.time - time)) && note.text.contains(words)
        };
        let all_fit = self.notes.iter().zip(expected).all(fits);
        assert!(self.notes.len() == expected.len() && all_fit, "{:?}", self.notes);
    }

    /// The largest error of the speed, as a share of the `truth`.
    pub(super) fn speed_error(&self, from: f64, truth: f64) -> f64 {
        let errors = self.between(from, f64::INFINITY).map(|s| (s.speed / truth - 1.0).abs());
        errors.max_by(f64::total_cmp).unwrap()
    }
}

pub(super) fn without_ground_velocity(row: &mut Unchecked) {
    (row.sample.ground_velocity, row.sample.ground_speed) = ([f64::NAN; 3], f64::NAN);
}
