//! Noise levels that a filter learns in flight, from its own innovations.
//!
//! A filter with the right levels makes corrections that are white. If its corrections to a state
//! keep pointing one way, that state is being pushed about more than it thinks, and its process
//! noise goes up. A sensor's noise shows at the other end, in how much one innovation differs from
//! the last.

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
pub(super) struct Process {
    pub(super) at: usize,
    rule: Rule,
    /// Variance per second.
    pub(super) level: f64,
    /// The recent sum of corrections, and the variance that it should have.
    sum: f64,
    expected: f64,
    /// The state and its variance before the present sample's measurements.
    before: (f64, f64),
}

impl Process {
    pub(super) fn new(at: usize, rule: Rule) -> Self {
        Self { at, rule, level: rule.start.powi(2), sum: 0.0, expected: 0.0, before: (0.0, 0.0) }
    }

    pub(super) fn before_measuring(&mut self, state: f64, variance: f64) {
        self.before = (state, variance);
    }

    pub(super) fn after_measuring(&mut self, state: f64, variance: f64, dt: f64) {
        let Rule { floor, ceiling, window, threshold, .. } = self.rule;
        let keep = window / (window + dt);
        self.sum = keep * self.sum + (state - self.before.0);
        self.expected = keep * keep * self.expected + (self.before.1 - variance).max(0.0);
        if self.expected > 0.0 {
            let surprise = (self.sum * self.sum / self.expected).min(MOST_SURPRISE);
            let step = (PROCESS_RATE * dt).min(0.2) * (surprise - threshold);
            self.level = (self.level * (1.0 + step)).clamp(floor * floor, ceiling * ceiling);
        }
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
pub(super) struct Sensor {
    pub(super) variance: f64,
    range: (f64, f64),
    last_innovation: f64,
}

impl Sensor {
    pub(super) fn new(sigma: f64) -> Self {
        let sigma = sigma.max(SENSOR_FLOOR * SENSOR_RANGE.0);
        let range = ((sigma / SENSOR_RANGE.0).powi(2), (sigma * SENSOR_RANGE.1).powi(2));
        Self { variance: sigma * sigma, range, last_innovation: 0.0 }
    }

    pub(super) fn raise(&mut self) {
        self.variance = (9.0 * self.variance).min(self.range.1);
    }

    /// Takes in an innovation, in units of its standard deviation.
    pub(super) fn learn(&mut self, innovation: f64, dt: f64) {
        let change = innovation - std::mem::replace(&mut self.last_innovation, innovation);
        let surprise = (change * change / 2.0).min(MOST_SURPRISE);
        let step = (SENSOR_RATE * dt).min(0.1) * (surprise - 1.0);
        self.variance = (self.variance * (1.0 + step)).clamp(self.range.0, self.range.1);
    }
}
