//! What the monitor learned of a sound flight, in the form that a scenario holds.

use super::{
    baseline::{Baseline, Envelope, Range, Square},
    filter::PLAYS,
    frames::{TERMS, Terms},
};
use crate::{Invalid, flown::Axis, parameters};

/// Less flight than this is not worth keeping, s.
pub(super) const LEAST_KEPT: f64 = 20.0;
/// No number in a baseline is anywhere near this large.
const LARGEST: f64 = 1e6;

parameters! {
    /// One axis. Its equation is in docs/diagnose.md.
    pub struct Learned {
        /// How much flight it was learned from, s. With 0, nothing is known of this axis.
        seconds: f64,
        /// A code for the sensors that there were. It is used only with the same ones.
        sensors: f64,
        /// Half the free play, as a share of full travel.
        free_play: f64,
        /// The coefficient of each of the seven terms.
        coefficients: Vec<f64>,
        /// The standard deviation of each coefficient.
        sigmas: Vec<f64>,
        /// The mean of each term.
        means: Vec<f64>,
        /// The residual's standard deviation, and its long-run variance over its variance.
        noise: Vec<f64>,
        /// The least and the most command, ln(speed / 20 m/s), throttle and load factor that were
        /// flown; the most lift; and the mean ln(speed / 20 m/s) and throttle.
        envelope: Vec<f64>,
    }
}

parameters! {
    /// What the monitor learned of a sound flight. `regain diagnose` and `regain identify` write it.
    pub struct MemoryParameters {
        /// The ailerons.
        roll: Option<Learned>,
        /// The elevator.
        pitch: Option<Learned>,
        /// The rudder.
        yaw: Option<Learned>,
    }
}

/// The baselines of a sound aircraft. The default has none.
#[derive(Debug, Clone, Copy, Default, PartialEq)]
pub struct Memory([Option<Baseline>; 3]);

impl Learned {
    fn of(baseline: &Baseline) -> Self {
        let Envelope { y, log_speed, throttle, load, most_lift, usual_log_speed, usual_throttle } =
            baseline.envelope;
        let ranges = [y, log_speed, throttle, load].into_iter().flat_map(|r| [r.low, r.high]);
        Self {
            seconds: baseline.seconds,
            sensors: baseline.sensors.into(),
            free_play: PLAYS[baseline.play],
            coefficients: baseline.theta.iter().copied().collect(),
            sigmas: baseline.covariance.diagonal().iter().map(|variance| variance.sqrt()).collect(),
            means: baseline.mean.iter().copied().collect(),
            noise: vec![baseline.sigma, baseline.colour],
            envelope: ranges.chain([most_lift, usual_log_speed, usual_throttle]).collect(),
        }
    }

    fn baseline(&self, axis: Axis) -> Result<Baseline, Invalid> {
        fn list<const N: usize>(key: &str, given: &[f64], least: f64) -> Result<[f64; N], Invalid> {
            let fits = |list: &[f64; N]| list.iter().all(|x| (least..LARGEST).contains(x));
            given.try_into().ok().filter(fits).ok_or_else(|| {
                let positive = if least > 0.0 { " above 0" } else { "" };
                Invalid::new(key, format!("must be {N} numbers{positive}, as Regain wrote them"))
            })
        }
        let key = |name| format!("monitor.{}.{name}", axis.name());
        let (any, positive) = (-LARGEST, 1e-12);
        let [seconds] = list(&key("seconds"), &[self.seconds], positive)?;
        let [sigma, colour] = list(&key("noise"), &self.noise, positive)?;
        let sigmas = Terms::from(list::<TERMS>(&key("sigmas"), &self.sigmas, positive)?);
        let seen: [f64; 11] = list(&key("envelope"), &self.envelope, any)?;
        let [y, log_speed, throttle, load] =
            [0, 2, 4, 6].map(|at| Range { low: seen[at], high: seen[at + 1] });
        let distance = |play: &usize| (PLAYS[*play] - self.free_play).abs();
        Ok(Baseline {
            seconds,
            sensors: self.sensors as u8,
            play: (0..PLAYS.len()).min_by(|a, b| distance(a).total_cmp(&distance(b))).unwrap_or(0),
            without_play: 1.0,
            theta: list::<TERMS>(&key("coefficients"), &self.coefficients, any)?.into(),
            mean: list::<TERMS>(&key("means"), &self.means, any)?.into(),
            covariance: Square::from_diagonal(&sigmas.component_mul(&sigmas)),
            sigma,
            colour,
            envelope: Envelope {
                y,
                log_speed,
                throttle,
                load,
                most_lift: seen[8],
                usual_log_speed: seen[9],
                usual_throttle: seen[10],
            },
        })
    }
}

impl Memory {
    /// Checks what a scenario holds.
    pub fn new(given: &MemoryParameters) -> Result<Self, Invalid> {
        let mut memory = Self::default();
        for (axis, learned) in Axis::EACH.into_iter().zip([&given.roll, &given.pitch, &given.yaw]) {
            let known = learned.as_ref().filter(|learned| learned.seconds != 0.0);
            memory.0[axis as usize] = known.map(|learned| learned.baseline(axis)).transpose()?;
        }
        Ok(memory)
    }

    pub(super) fn of(baselines: [Option<&Baseline>; 3]) -> Self {
        Self(baselines.map(|baseline| baseline.filter(|kept| kept.seconds >= LEAST_KEPT).copied()))
    }

    /// For a scenario.
    pub fn parameters(&self) -> MemoryParameters {
        let [roll, pitch, yaw] = self.0.each_ref().map(|kept| kept.as_ref().map(Learned::of));
        MemoryParameters { roll, pitch, yaw }
    }

    /// Whether it knows nothing.
    pub fn is_empty(&self) -> bool {
        self.0.iter().all(Option::is_none)
    }

    pub(super) fn baseline(&self, axis: Axis) -> Option<Baseline> {
        self.0[axis as usize]
    }
}
