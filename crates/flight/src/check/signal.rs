//! The small filters and timers that the checks are made of.

/// Standard gravity, m/s².
pub(super) const GRAVITY: f64 = 9.806_65;

/// `value`, or `otherwise` if there is none.
pub(super) fn or(value: f64, otherwise: f64) -> f64 {
    if value.is_finite() { value } else { otherwise }
}

/// Whether two values are one reading, but for the rounding of an average or an interpolation.
pub(super) fn same(a: f64, b: f64) -> bool {
    a.is_finite() && (a - b).abs() <= 1e-9 * a.abs()
}

/// A first-order lag. It starts at its first input, and holds while there is none.
#[derive(Debug, Clone, Copy)]
pub(super) struct Lag {
    /// The time constant, s.
    tau: f64,
    pub value: f64,
}

impl Lag {
    pub(super) const fn new(tau: f64) -> Self {
        Self::starting_at(f64::NAN, tau)
    }

    pub(super) const fn starting_at(value: f64, tau: f64) -> Self {
        Self { tau, value }
    }

    pub(super) fn push(&mut self, input: f64, dt: f64) -> f64 {
        if input.is_finite() {
            self.value = or(self.value + (input - self.value) * dt / (self.tau + dt), input);
        }
        self.value
    }
}

/// The mean of all inputs, until there are more than it remembers; then a lag.
#[derive(Debug, Clone, Copy)]
pub(super) struct Mean {
    /// How much it remembers, s.
    memory: f64,
    /// How much it has taken in, s.
    pub seconds: f64,
    pub value: f64,
}

impl Mean {
    pub(super) const fn new(memory: f64) -> Self {
        Self { memory, seconds: 0.0, value: f64::NAN }
    }

    pub(super) fn push(&mut self, input: f64, dt: f64) {
        if input.is_finite() {
            self.seconds = (self.seconds + dt).min(self.memory);
            self.value = or(self.value + (input - self.value) * dt / self.seconds, input);
        }
    }
}

/// For how long a condition has held without a break.
#[derive(Debug, Clone, Copy, Default)]
pub(super) struct Timer(pub f64);

impl Timer {
    pub(super) fn push(&mut self, holds: bool, dt: f64) -> f64 {
        self.0 = if holds { self.0 + dt } else { 0.0 };
        self.0
    }
}

/// Tells a reading that has stuck from one that is slow, coarse or free of noise.
///
/// Only a noisy signal can be called stuck, and only when it has held one value for far longer
/// than it ever did.
#[derive(Debug, Clone, Copy)]
pub(super) struct Repeats {
    pub last: f64,
    /// For how long it has had that value, s.
    pub held: f64,
    /// The change that brought it there.
    pub step: f64,
    /// The time between changes: the mean and the slowly forgotten longest, s.
    interval: Mean,
    longest: f64,
    /// How often the changes turn round, per second.
    reversals: Lag,
}

impl Repeats {
    /// Noise turns a signal round at least this often, and smooth motion less often, 1/s.
    const NOISY: f64 = 1.3;
    /// A slow signal is stuck after this many of its usual intervals.
    const INTERVALS: f64 = 4.0;
    /// A coarse one is stuck after this many times its longest pause.
    const PAUSES: f64 = 20.0;
    /// The longest pause is forgotten over this time, s.
    const MEMORY: f64 = 120.0;

    pub(super) const NEW: Self = Self {
        last: f64::NAN,
        held: 0.0,
        step: 0.0,
        interval: Mean::new(20.0),
        longest: 0.0,
        reversals: Lag::starting_at(0.0, 4.0),
    };

    /// Takes in a reading. A pause that was `at_fault` teaches nothing about the signal's habits.
    pub(super) fn push(&mut self, value: f64, at_fault: bool, dt: f64) {
        let step = value - self.last;
        if same(value, self.last) {
            self.held += dt;
            return;
        }
        if step.is_finite() {
            let interval = self.held + dt;
            if !at_fault {
                self.interval.push(interval, dt);
                self.longest = interval.max(self.longest * (1.0 - interval / Self::MEMORY));
                let turned = step * self.step < 0.0;
                self.reversals.push(f64::from(turned) / interval, interval);
            }
            self.step = step;
        }
        (self.last, self.held) = (value, 0.0);
    }

    /// Whether it has stuck, which is never said before `shortest` seconds.
    pub(super) fn stuck(&self, shortest: f64) -> bool {
        let usual = self.interval.value;
        let limit = (Self::INTERVALS * usual).max(Self::PAUSES * (self.longest - usual));
        self.reversals.value > Self::NOISY && self.held > limit.max(shortest)
    }

    /// Whether it is noisy, and yet a reading is overdue.
    pub(super) fn pauses(&self) -> bool {
        self.reversals.value > Self::NOISY && self.overdue()
    }

    /// Whether a reading is overdue, by this signal's own pace.
    pub(super) fn overdue(&self) -> bool {
        self.held > Self::INTERVALS * or(self.interval.value, 0.0)
    }
}
