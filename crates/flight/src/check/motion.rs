//! What the motion says about being in the air, smoothed and with the sources' quirks taken out.

use regain_core::flown::Sample;

use super::signal::{Lag, Timer, or};
use super::wind::{acceleration, ground_speed};

/// A height that changes faster has had its origin moved, m/s.
const FASTEST_CLIMB: f64 = 80.0;
/// A barometer in a slipstream, or a slow one, may jump by this much, m.
const LARGEST_JUMP: f64 = 30.0;
/// Rates that keep within this band are still: it is above a smoothed gyro's noise, rad/s.
const STILL: f64 = 0.025;
/// A command that changes by this much has moved: 5% of full travel, or 3°.
const STICK: f64 = 0.05;
/// And by this share of all the travel that it has shown, for units that are not known.
const STICK_SHARE: f64 = 0.2;
/// Wheels do not allow this RMS rate of roll or pitch for long, rad/s.
const MANOEUVRE: f64 = 0.12;

/// The least and the greatest of some values.
#[derive(Debug, Clone, Copy)]
struct Span {
    low: f64,
    high: f64,
}

impl Span {
    const EMPTY: Self = Self { low: f64::NAN, high: f64::NAN };

    /// Takes in a value, and gives the width.
    fn push(&mut self, value: f64) -> f64 {
        (self.low, self.high) = (self.low.min(value), self.high.max(value));
        self.high - self.low
    }
}

#[derive(Debug)]
pub(super) struct Motion {
    /// Above where the log began, m. NaN if the source has neither height nor climb.
    pub height: f64,
    /// Upward, m/s.
    pub climb: f64,
    /// The better of the pitot and the ground velocity, m/s. NaN if neither is there.
    pub speed: f64,
    /// Along the nose, m/s².
    pub acceleration: Lag,
    pub side_force: Lag,
    /// For how long the rates have been still, and for how long they have shown manoeuvres.
    pub still: Timer,
    pub manoeuvring: Timer,
    /// How many commands have moved while the rates were still.
    pub unanswered: usize,
    last_height: f64,
    /// The height with its jumps taken out, and two lags of that, whose gap is the climb.
    unbroken: f64,
    heights: [Lag; 2],
    rates: [Lag; 3],
    square_rate: Lag,
    rate_spans: [Span; 3],
    stick_spans: [Span; 3],
    travel: [Span; 3],
}

impl Motion {
    const CLIMB_LAG: f64 = 0.3;

    pub(super) fn new() -> Self {
        Self {
            height: f64::NAN,
            climb: f64::NAN,
            speed: f64::NAN,
            acceleration: Lag::new(0.5),
            side_force: Lag::new(1.0),
            still: Timer::default(),
            manoeuvring: Timer::default(),
            unanswered: 0,
            last_height: f64::NAN,
            unbroken: f64::NAN,
            heights: [Lag::new(0.2), Lag::new(Self::CLIMB_LAG)],
            rates: [Lag::new(0.1); 3],
            square_rate: Lag::starting_at(0.0, 1.0),
            rate_spans: [Span::EMPTY; 3],
            stick_spans: [Span::EMPTY; 3],
            travel: [Span::EMPTY; 3],
        }
    }

    /// `elapsed` is the time since the last sample, which is more than `dt` after a gap.
    pub(super) fn push(&mut self, sample: &Sample, elapsed: f64, dt: f64) {
        self.follow_height(sample, elapsed, dt);
        self.follow_rates(sample, dt);
        let over_ground = ground_speed(sample);
        self.speed =
            or(sample.airspeed, if over_ground.is_nan() { f64::NAN } else { sample.speed });
        self.acceleration.push(acceleration(sample), dt);
        self.side_force.push(sample.force[1], dt);
    }

    fn follow_height(&mut self, sample: &Sample, elapsed: f64, dt: f64) {
        let up = -sample.ground_velocity[2];
        let change = or(sample.height - self.last_height, up * dt);
        self.last_height = sample.height;
        let believable = change.abs() < (FASTEST_CLIMB * elapsed).max(LARGEST_JUMP);
        if believable && change != 0.0 {
            self.unbroken = or(self.unbroken, 0.0) + change;
        } else if change == 0.0 && self.speed < 2.0 {
            // A height that never changes may be a filler, unless the aircraft is at rest.
            self.unbroken = or(self.unbroken, 0.0);
        }
        self.height = self.heights[0].push(self.unbroken, dt);
        let slope = (self.height - self.heights[1].push(self.height, dt)) / Self::CLIMB_LAG;
        self.climb = if self.height.is_nan() { f64::NAN } else { or(up, slope) };
    }

    fn follow_rates(&mut self, sample: &Sample, dt: f64) {
        let rates = [0, 1, 2].map(|i| self.rates[i].push(sample.rate[i], dt));
        let square = self.square_rate.push(rates[0].powi(2).max(rates[1].powi(2)), dt);
        let known = sample.rate.iter().any(|rate| rate.is_finite());
        let widths = [0, 1, 2].map(|i| self.rate_spans[i].push(rates[i]));
        let still = known && !widths.iter().any(|&width| width > STILL);
        if !still {
            (self.rate_spans, self.stick_spans) = ([Span::EMPTY; 3], [Span::EMPTY; 3]);
        }
        // A steady rate is a bias or a steady turn, and no manoeuvre.
        let steady = self.still.push(still, dt) > 1.0;
        self.manoeuvring.push(known && !steady && square > MANOEUVRE.powi(2), dt);
        let moved = |&i: &usize| {
            let command = or(sample.command[i], sample.surface[i]);
            let least = STICK.max(STICK_SHARE * self.travel[i].push(command));
            self.stick_spans[i].push(command) > least && sample.rate[i].is_finite()
        };
        self.unanswered = (0..3).filter(moved).count();
    }
}
