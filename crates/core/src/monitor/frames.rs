//! Turns samples into the terms of each axis's equation, five times a second.
//!
//! Each equation is y = θᵀx + e, with v the speed as a multiple of 20 m/s and T the throttle:
//!
//! | Axis | y | x |
//! |---|---|---|
//! | Roll | aileron | 1, T/v², p/v, ṗ/v², p̈/v², r/v, a_y/v² |
//! | Pitch | elevator | 1, T/v², q/v, q̇/v², q̈/v², a_z/v², ȧ_z/v² |
//! | Yaw | a_y/v² | 1, T/v², rudder, p/v, r/v, ṙ/v² |
//!
//! The first two are the moment equations solved for the surface: the accelerometers stand for the
//! sideslip and the angle of attack, gusts included, and the highest derivatives take up the
//! servo's lag. No equation has a second command in it, since an autopilot that mixes the two would
//! explain one by the other whatever the aircraft did. For the same reason the rudder, which mostly
//! follows the ailerons, is judged by the side force that it leaves.

use nalgebra::SVector;

use super::{
    filter::{BRIDGE, Filter, Linkage, PLAYS, Tick},
    tuning::{GROUND_EXPONENT, RECENT_MEMORY},
};
use crate::flown::{Axis, Phase, Sample};

/// How many terms an equation has.
pub(super) const TERMS: usize = 7;
/// The place of the throttle among them.
pub(super) const THROTTLE: usize = 1;
/// The place of the axis's own rate, or in yaw of the rudder.
pub(super) const MAIN: usize = 2;
/// The place of a_z in pitch.
const LIFT: usize = 5;
/// Seconds between frames.
pub(super) const STEP: f64 = 0.2;
/// The unit of v, m/s.
const UNIT_SPEED: f64 = 20.0;
/// The unit of the side force in y, m/s². It makes that about as large as a command.
pub(super) const UNIT_FORCE: f64 = 10.0;
/// With no accelerometer, the angle of attack is taken to follow q with this lag, s.
const LIFT_LAG: f64 = 0.4;
const G: f64 = 9.80665;

pub(super) type Terms = SVector<f64, TERMS>;

/// Where the speed comes from.
#[derive(Debug, Clone, Copy, PartialEq, Eq)]
pub(super) enum SpeedSource {
    Pitot,
    Ground,
    /// It is held at its recent mean.
    None,
}

/// What the aircraft is being asked to do, beyond one axis's terms.
#[derive(Debug, Clone, Copy, Default)]
pub(super) struct Condition {
    /// ln of the speed in units of v.
    pub(super) log_speed: f64,
    pub(super) throttle: f64,
    /// The load factor.
    pub(super) load: f64,
}

impl Condition {
    /// The lift coefficient, but for a constant factor.
    pub(super) fn lift(self) -> f64 {
        self.load * libm::exp(-2.0 * self.log_speed)
    }
}

/// One axis at one moment.
#[derive(Debug, Clone, Copy)]
pub(super) struct Frame {
    pub(super) time: f64,
    /// For each of [`PLAYS`].
    pub(super) y: [f64; PLAYS.len()],
    pub(super) x: Terms,
    /// The ailerons' command, or 0.
    pub(super) aileron: f64,
    pub(super) condition: Condition,
    pub(super) source: SpeedSource,
    /// A bit for each sensor that the terms were made from. A baseline holds for only one set.
    pub(super) sensors: u8,
}

/// The power of v that divides each term.
pub(super) fn powers(axis: Axis) -> Terms {
    Terms::from(match axis {
        Axis::Roll => [0.0, 2.0, 1.0, 2.0, 2.0, 1.0, 2.0],
        Axis::Pitch => [0.0, 2.0, 1.0, 2.0, 2.0, 2.0, 2.0],
        Axis::Yaw => [0.0, 2.0, 0.0, 1.0, 1.0, 2.0, 0.0],
    })
}

/// The command for a steady rate of 1 rad/s at the unit speed. In pitch that comes with a pull.
pub(super) fn command_per_rate(axis: Axis, theta: &Terms) -> Option<f64> {
    match axis {
        Axis::Roll => Some(theta[MAIN]),
        Axis::Pitch => Some(theta[MAIN] - UNIT_SPEED * theta[LIFT]),
        Axis::Yaw => None,
    }
}

/// `later`, with its motion and commands `share` of the way from those of `earlier`.
fn between(earlier: &Sample, later: &Sample, share: f64) -> Sample {
    let blend = |of: fn(&Sample) -> [f64; 3]| {
        std::array::from_fn(|i| of(earlier)[i] + share * (of(later)[i] - of(earlier)[i]))
    };
    Sample {
        rate: blend(|sample| sample.rate),
        force: blend(|sample| sample.force),
        command: blend(|sample| sample.command),
        surface: blend(|sample| sample.surface),
        ..*later
    }
}

/// The filters of the signals that have no linkage.
#[derive(Debug, Clone, Default)]
struct Filters {
    rates: [Filter; 3],
    side: Filter,
    normal: Filter,
    lagged_q: Filter,
    throttle: Filter,
    speed: Filter,
}

/// Makes the frames of the whole aircraft.
#[derive(Debug, Clone)]
pub(super) struct Framer {
    tick: Tick,
    travel: [f64; 3],
    /// Where there is none, the surface's measured position serves.
    has_command: [bool; 3],
    linkages: [Linkage; 3],
    filters: Filters,
    lagged_q: f64,
    /// The last throttle and the recent mean speed, which stand in for missing ones.
    throttle: f64,
    speed: f64,
    had_pitot: bool,
    source: SpeedSource,
    last: Sample,
    since_frame: f64,
}

impl Framer {
    pub(super) fn new(dt: f64, travel: [f64; 3]) -> Self {
        Self {
            tick: Tick::new(dt),
            travel,
            has_command: [false; 3],
            linkages: std::array::from_fn(|_| Linkage::new(dt)),
            filters: Filters::default(),
            lagged_q: 0.0,
            throttle: f64::NAN,
            speed: f64::NAN,
            had_pitot: false,
            source: SpeedSource::None,
            last: Sample::at(f64::NAN),
            since_frame: 0.0,
        }
    }

    /// Takes in a sample, and returns whether frames are due.
    pub(super) fn update(&mut self, sample: &Sample) -> bool {
        let last = std::mem::replace(&mut self.last, *sample);
        let elapsed = sample.time - last.time;
        if sample.phase == Phase::Flight && (0.0..=BRIDGE + self.tick.dt).contains(&elapsed) {
            // Were lost samples passed over, the motion across them would seem too quick.
            let steps = (elapsed / self.tick.dt).round() as u32;
            (1..steps).for_each(|k| {
                self.filter(&between(&last, sample, f64::from(k) / f64::from(steps)))
            });
            self.filter(sample);
        } else {
            self.filters = Filters::default();
            self.linkages.iter_mut().for_each(Linkage::restart);
        }
        self.since_frame +=
            if elapsed > 1.5 * self.tick.dt { elapsed.min(STEP) } else { self.tick.dt };
        let due = self.since_frame > STEP - self.tick.dt / 2.0;
        if due {
            self.since_frame = (self.since_frame - STEP).min(STEP);
        }
        due
    }

    fn filter(&mut self, sample: &Sample) {
        let (tick, filters) = (self.tick, &mut self.filters);
        for (i, linkage) in self.linkages.iter_mut().enumerate() {
            self.has_command[i] |= !sample.command[i].is_nan();
            let input = if self.has_command[i] { sample.command } else { sample.surface };
            linkage.update(input[i] / self.travel[i], tick);
            filters.rates[i].update(sample.rate[i], tick);
        }
        if sample.rate[1].is_finite() {
            self.lagged_q += tick.dt / (LIFT_LAG + tick.dt) * (sample.rate[1] - self.lagged_q);
        }
        if sample.throttle.is_finite() {
            self.throttle = sample.throttle;
        }
        self.source = match (sample.speed.is_finite(), sample.airspeed.is_finite()) {
            (false, _) => SpeedSource::None,
            (_, true) => SpeedSource::Pitot,
            _ => SpeedSource::Ground,
        };
        self.had_pitot |= self.source == SpeedSource::Pitot;
        let speed = if self.source == SpeedSource::None { self.speed } else { sample.speed };
        self.speed = match self.speed.is_nan() {
            true => speed,
            false => self.speed + tick.dt / RECENT_MEMORY * (speed - self.speed),
        };
        filters.lagged_q.update(self.lagged_q, tick);
        filters.side.update(sample.force[1], tick);
        filters.normal.update(sample.force[2], tick);
        filters.throttle.update(self.throttle, tick);
        filters.speed.update(speed, tick);
    }

    /// `None` while a signal that the axis cannot do without is missing.
    pub(super) fn frame(&self, axis: Axis) -> Option<Frame> {
        let Filters { rates, side, normal, lagged_q, throttle, speed } = &self.filters;
        let mut y = self.linkages[axis as usize].output()?;
        let [rate, acceleration, jerk] = rates[axis as usize].output()?;
        let mut sensors = u8::from(self.had_pitot);
        let mut optional = |filter: &Filter| {
            sensors = sensors << 1 | u8::from(filter.output().is_some());
            filter.output()
        };
        let speed = optional(speed).map_or(1.0, |[speed, ..]| speed / UNIT_SPEED);
        let [throttle, ..] = optional(throttle).unwrap_or_default();
        let log_speed = libm::log(speed.clamp(0.2, 20.0));
        let log_v = log_speed * if self.had_pitot { 1.0 } else { GROUND_EXPONENT };
        let inverse_v = libm::exp(-log_v);
        let terms = match axis {
            Axis::Roll => {
                let [r, ..] = optional(&rates[2]).unwrap_or_default();
                let [side, ..] = optional(side).unwrap_or_default();
                [1.0, throttle, rate, acceleration, jerk, r, side]
            }
            Axis::Pitch => {
                let stand_in = lagged_q.output()?.map(|q| -UNIT_SPEED * q);
                let [lift, lift_rate, _] = optional(normal).unwrap_or(stand_in);
                [1.0, throttle, rate, acceleration, jerk, lift, lift_rate]
            }
            Axis::Yaw => {
                let ([p, ..], rudder) = (optional(&rates[0]).unwrap_or_default(), y[0]);
                y.fill(side.value()? / UNIT_FORCE * inverse_v * inverse_v);
                [1.0, throttle, rudder, p, rate, acceleration, 0.0]
            }
        };
        let scales =
            powers(axis).map(|power| [1.0, inverse_v, inverse_v * inverse_v][power as usize]);
        let load = normal.value().map_or(1.0, |az| -az / G);
        Some(Frame {
            time: self.last.time,
            y,
            x: Terms::from(terms).component_mul(&scales),
            aileron: self.linkages[0].output().map_or(0.0, |aileron| aileron[0]),
            condition: Condition { log_speed, throttle, load },
            source: self.source,
            sensors,
        })
    }
}
