//! Noise levels that a filter learns in flight, from its own innovations.
//!
//! A filter with the right levels makes corrections that are white. If its corrections to a state
//! keep pointing one way, that state is being pushed about more than it thinks, and its process
//! noise goes up. A sensor's noise shows at the other end, in how much one innovation differs from
//! the last.

use crate::math::{Real, kalman::Filter};

/// No one sample counts for more than this many times what is expected: three sigma.
pub(super) const MOST_SURPRISE: f64 = 9.0;

/// How a process noise is learned. Levels are in the state's unit per √s.
#[derive(Debug, Clone, Copy)]
pub(super) struct Rule {
    floor: f64,
    start: f64,
    /// What it is raised to on the suspicion of a drift, and of rough air; 0 leaves it alone.
    pub(super) restless: f64,
    pub(super) rough: f64,
    ceiling: f64,
    /// Corrections are summed over this long, s.
    window: f64,
    /// The level falls unless their square is this many times what is expected. Above 1, a level
    /// that the data says nothing about sinks to its floor.
    threshold: f64,
}

/// Noise on an angle against the air, rad/√s. Moderate turbulence on a small UAV is about 0.08.
pub(super) const ANGLE: Rule = Rule {
    floor: 1e-4,
    start: 0.01,
    restless: 0.003,
    rough: 0.03,
    ceiling: 0.5,
    window: 0.15,
    threshold: 1.1,
};
/// Noise on g, in radians of surface per √s. Its window is shorter than a gust lasts: over a longer
/// one the corrections cancel, the level sinks, and gusts in roll are taken for a change of gain.
pub(super) const GUST: Rule = Rule {
    floor: 3e-4,
    start: 0.03,
    restless: 0.001,
    rough: 0.03,
    ceiling: 1.0,
    window: 0.02,
    threshold: 1.1,
};
/// The same two for a lone filter. It has no rival that supposes a squall, so it never takes the
/// air to be quite calm.
pub(super) const LONE_ANGLE: Rule = Rule { floor: 0.01, ..ANGLE };
pub(super) const LONE_GUST: Rule = Rule { floor: 0.005, ..GUST };
/// Drift of the trim. A surface that creeps while nothing happens looks like one that has no
/// effect, so this must rise more readily than [`EFFECT`]. It also takes up the phugoid.
pub(super) const TRIM: Rule = Rule {
    floor: 5e-4,
    start: 5e-4,
    restless: 0.007,
    rough: 0.0,
    ceiling: 0.05,
    window: 0.3,
    threshold: 1.1,
};
/// Drift of the effectiveness. It rises only on strong evidence, to follow a gradual loss.
pub(super) const EFFECT: Rule = Rule {
    floor: 0.002,
    start: 0.002,
    restless: 0.0,
    rough: 0.0,
    ceiling: 0.1,
    window: 0.7,
    threshold: 3.0,
};

/// Learning rates, per second for each unit of surprise.
const PROCESS_RATE: f64 = 2.0;
const SENSOR_RATE: f64 = 1.0;
/// A sensor may be this many times quieter than it is said to be, or this many times noisier.
const SENSOR_RANGE: (f64, f64) = (2.0, 100.0);
/// No sensor is trusted past this standard deviation, since the model itself is no better.
const SENSOR_FLOOR: f64 = 2e-4;

/// The process noise on one state.
#[derive(Debug, Clone, Copy)]
pub(super) struct Process<R> {
    pub(super) at: usize,
    rule: Rule,
    /// The share of `sum` that is kept from one sample to the next, and the rate of learning in
    /// one.
    keep: f64,
    rate: f64,
    /// Variance per second.
    pub(super) level: R,
    /// The recent sum of corrections, and the variance that it should have.
    sum: R,
    expected: R,
    /// The state and its variance before the present sample's measurements.
    before: (R, R),
}

impl<R: Real> Process<R> {
    pub(super) fn new(at: usize, rule: Rule, dt: f64) -> Self {
        let (keep, rate) = (rule.window / (rule.window + dt), (PROCESS_RATE * dt).min(0.2));
        let (level, zero) = (rule.start.powi(2).into(), R::from(0.0));
        Self { at, rule, keep, rate, level, sum: zero, expected: zero, before: (zero, zero) }
    }

    pub(super) fn copy_lane<S: Real>(&mut self, lane: usize, other: &Process<S>, from: usize) {
        *self.level.lane_mut(lane) = other.level.lane(from);
        *self.sum.lane_mut(lane) = other.sum.lane(from);
        *self.expected.lane_mut(lane) = other.expected.lane(from);
    }

    #[inline(always)]
    pub(super) fn before_measuring(&mut self, state: R, variance: R) {
        self.before = (state, variance);
    }

    #[inline(always)]
    pub(super) fn after_measuring(&mut self, state: R, variance: R) {
        let (Rule { floor, ceiling, threshold, .. }, keep) = (self.rule, self.keep);
        self.sum = self.sum * keep + (state - self.before.0);
        self.expected = self.expected * (keep * keep) + (self.before.1 - variance).at_least(0.0);
        let surprise = (self.sum * self.sum / self.expected).at_most(MOST_SURPRISE);
        // With nothing expected there is nothing to learn.
        let excess =
            (surprise - threshold).zip(self.expected, |x, e| if e > 0.0 { x } else { 0.0 });
        let level = self.level * (excess * self.rate + 1.0);
        self.level = level.at_least(floor * floor).at_most(ceiling * ceiling);
    }
}

impl Process<f64> {
    /// [`Self::before_measuring`] and [`Self::after_measuring`], for a state of `filter`.
    pub(super) fn before(&mut self, filter: &mut dyn Filter) {
        self.before_measuring(filter.state()[self.at], filter.variance(self.at));
    }

    pub(super) fn after(&mut self, filter: &mut dyn Filter) {
        self.after_measuring(filter.state()[self.at], filter.variance(self.at));
    }

    /// Forgets all that it has learned.
    pub(super) fn restart(&mut self) {
        self.forget();
        self.level = self.rule.start.powi(2);
    }

    /// Forgets the recent corrections, which a jump has explained.
    pub(super) fn forget(&mut self) {
        (self.sum, self.expected) = (0.0, 0.0);
    }

    /// Raises the level to the one that `least` picks from its rule, or to thrice what it is.
    pub(super) fn raise(&mut self, least: impl Fn(&Rule) -> f64) {
        let (least, ceiling) = (least(&self.rule), self.rule.ceiling);
        if least > 0.0 {
            self.level = (9.0 * self.level).clamp(least * least, ceiling * ceiling);
        }
    }
}

/// The noise of one sensor.
#[derive(Debug, Clone, Copy)]
pub(super) struct Sensor<R> {
    pub(super) variance: R,
    range: (f64, f64),
    last_innovation: R,
}

impl<R: Real> Sensor<R> {
    pub(super) fn new(sigma: f64) -> Self {
        let sigma = sigma.max(SENSOR_FLOOR * SENSOR_RANGE.0);
        let range = ((sigma / SENSOR_RANGE.0).powi(2), (sigma * SENSOR_RANGE.1).powi(2));
        Self { variance: (sigma * sigma).into(), range, last_innovation: 0.0.into() }
    }

    pub(super) fn copy_lane<S: Real>(&mut self, lane: usize, other: &Sensor<S>, from: usize) {
        *self.variance.lane_mut(lane) = other.variance.lane(from);
        *self.last_innovation.lane_mut(lane) = other.last_innovation.lane(from);
    }

    pub(super) fn raise(&mut self) {
        self.variance = (self.variance * 9.0).at_most(self.range.1);
    }

    /// Takes in an innovation, in units of its standard deviation.
    #[inline(always)]
    pub(super) fn learn(&mut self, innovation: R, dt: f64) {
        let change = innovation - std::mem::replace(&mut self.last_innovation, innovation);
        let surprise = (change * change * 0.5).at_most(MOST_SURPRISE);
        let step = (surprise - 1.0) * (SENSOR_RATE * dt).min(0.1);
        self.variance = (self.variance * (step + 1.0)).at_least(self.range.0).at_most(self.range.1);
    }
}
