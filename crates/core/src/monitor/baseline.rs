//! The equation of a sound axis, and how it is learned from the flight so far by least squares.
//!
//! The free play is the one of those tried that leaves the least residual. The residual is taken to
//! be a first-order autoregression, as a gust is, and the covariance of θ is enlarged to match
//! (Morelli and Klein 2016).

use nalgebra::{SMatrix, SVector};

use super::{
    filter::PLAYS,
    frames::{Condition, Frame, STEP, TERMS, THROTTLE, Terms},
    tuning::{LEAST_LEARNED, LEAST_MOVED, MEMORY, MOST_CORRELATION, NOISE_FLOOR},
};

/// The terms, then y for each free play.
const WIDE: usize = TERMS + PLAYS.len();
/// A ridge, in the terms' squared units. It holds a term that has hardly varied near zero.
const RIDGE: f64 = 1e-4;
/// The throttle has a stronger one, since it can stand in for the constant.
const THROTTLE_RIDGE: f64 = 0.05;
/// More free play must leave at most this share of the residual's variance.
const PLAY_GAIN: f64 = 0.98;

type Row = SVector<f64, WIDE>;
pub(super) type Square = SMatrix<f64, TERMS, TERMS>;

/// The least and the most of something.
#[derive(Debug, Clone, Copy, PartialEq)]
pub(super) struct Range {
    pub(super) low: f64,
    pub(super) high: f64,
}

impl Default for Range {
    fn default() -> Self {
        Self { low: f64::INFINITY, high: f64::NEG_INFINITY }
    }
}

impl Range {
    fn widen(&mut self, value: f64) {
        (self.low, self.high) = (self.low.min(value), self.high.max(value));
    }

    pub(super) fn span(self) -> f64 {
        self.high - self.low
    }

    /// How far `value` is outside, with its sign.
    pub(super) fn excess(self, value: f64) -> f64 {
        value - value.max(self.low).min(self.high)
    }
}

/// What has been flown.
#[derive(Debug, Clone, Copy, Default, PartialEq)]
pub(super) struct Envelope {
    pub(super) y: Range,
    pub(super) log_speed: Range,
    pub(super) throttle: Range,
    pub(super) load: Range,
    pub(super) most_lift: f64,
    /// The means.
    pub(super) usual_log_speed: f64,
    pub(super) usual_throttle: f64,
}

/// The equation of a sound axis.
#[derive(Debug, Clone, Copy, PartialEq)]
pub(super) struct Baseline {
    /// How much flight it was learned from, s.
    pub(super) seconds: f64,
    /// See [`Frame::sensors`].
    pub(super) sensors: u8,
    /// Its place in [`PLAYS`].
    pub(super) play: usize,
    /// The residual that there would be with no free play, over this one.
    pub(super) without_play: f64,
    pub(super) theta: Terms,
    pub(super) mean: Terms,
    /// Of θ, for terms that are counted from their means.
    pub(super) covariance: Square,
    /// The residual's standard deviation.
    pub(super) sigma: f64,
    /// Its long-run variance over its variance: (1 + ρ) / (1 − ρ).
    pub(super) colour: f64,
    pub(super) envelope: Envelope,
}

impl Baseline {
    pub(super) fn residual(&self, frame: &Frame) -> f64 {
        frame.y[self.play] - self.theta.dot(&frame.x)
    }
}

/// The sums of products that least squares needs.
#[derive(Debug, Clone, Default)]
pub(super) struct Learner {
    products: SMatrix<f64, WIDE, WIDE>,
    /// The same for the changes from one frame to the next, and how many there were.
    changes: SMatrix<f64, WIDE, WIDE>,
    change_count: f64,
    last: Option<(f64, Row)>,
    envelope: Envelope,
    sensors: u8,
    /// Seconds since the command first covered [`LEAST_MOVED`].
    pub(super) since_moved: f64,
}

impl Learner {
    pub(super) fn seconds(&self) -> f64 {
        self.products[(0, 0)] * STEP
    }

    /// Starts afresh if `frame` is from other sensors than the last.
    pub(super) fn learn(&mut self, frame: &Frame, weight: f64) {
        if frame.sensors != self.sensors {
            *self = Self { sensors: frame.sensors, ..Self::default() };
        }
        let row = Row::from_iterator(frame.x.iter().copied().chain(frame.y));
        let keep = 1.0 - STEP / MEMORY;
        self.products.ger(weight, &row, &row, keep);
        if let Some((then, last)) = self.last.replace((frame.time, row))
            && frame.time - then < 1.5 * STEP
        {
            self.changes.ger(weight, &(row - last), &(row - last), keep);
            self.change_count = keep * self.change_count + weight;
        }
        let (Condition { log_speed, throttle, load }, share) =
            (frame.condition, weight / self.products[(0, 0)]);
        let seen = &mut self.envelope;
        seen.y.widen(frame.y[0]);
        seen.log_speed.widen(log_speed);
        seen.throttle.widen(throttle);
        seen.load.widen(load);
        seen.most_lift = seen.most_lift.max(frame.condition.lift());
        seen.usual_log_speed += share * (log_speed - seen.usual_log_speed);
        seen.usual_throttle += share * (throttle - seen.usual_throttle);
        self.since_moved += f64::from(seen.y.span() > LEAST_MOVED) * STEP;
    }

    /// `None` until there has been enough flight, in which y has moved.
    pub(super) fn fit(&self) -> Option<Baseline> {
        (self.seconds() >= LEAST_LEARNED).then_some(())?;
        let count = self.products[(0, 0)];
        let mean: Row = self.products.column(0) / count;
        let scatter = self.products - mean * mean.transpose() * count;
        let mut ridge = Terms::repeat(RIDGE);
        ridge[THROTTLE] = THROTTLE_RIDGE;
        let normal = scatter.fixed_view::<TERMS, TERMS>(0, 0) + Square::from_diagonal(&ridge);
        let inverse = normal.cholesky()?.inverse();
        // For each free play: θ, and the squares that it leaves of those that there were.
        let fits: [_; PLAYS.len()] = std::array::from_fn(|play| {
            let across: Terms = scatter.fixed_view::<TERMS, 1>(0, TERMS + play).into();
            let (theta, total) = (inverse * across, scatter[(TERMS + play, TERMS + play)]);
            (theta, (total - theta.dot(&across)).max(0.0), total)
        });
        let share = |play: usize| fits[play].1 / fits[play].2;
        let play = (1..PLAYS.len())
            .fold(0, |best, play| if share(play) < PLAY_GAIN * share(best) { play } else { best });
        let (mut theta, left, total) = fits[play];
        (total > 1e-9 * count).then_some(())?;

        let of_residual =
            Row::from_fn(|i, _| if i < TERMS { -theta[i] } else { f64::from(i == TERMS + play) });
        let change = of_residual.dot(&(self.changes * of_residual)) / self.change_count;
        let rho = 1.0 - change / (2.0 * left / count);
        let rho = if rho.is_nan() { MOST_CORRELATION } else { rho.clamp(0.0, MOST_CORRELATION) };
        let colour = (1.0 + rho) / (1.0 - rho);
        // The fit has used up this share of the independent samples.
        let spent = (TERMS as f64 * colour / count).min(0.6);
        let variance = left / count / (1.0 - spent) + NOISE_FLOOR * NOISE_FLOOR;
        let means: Terms = mean.fixed_rows::<TERMS>(0).into();
        theta[0] = 0.0;
        theta[0] = mean[TERMS + play] - theta.dot(&means);
        Some(Baseline {
            seconds: self.seconds(),
            sensors: self.sensors,
            play,
            without_play: (fits[0].1 / left).sqrt(),
            theta,
            mean: means,
            covariance: inverse * (colour * variance),
            sigma: variance.sqrt(),
            colour,
            envelope: self.envelope,
        })
    }
}
