//! Finds an aircraft's derivatives in a flight that has been logged, and any loss in that flight.
//!
//! The method is filter error: the parameters are those that make the
//! innovations of a Kalman filter likeliest, with the noise of the air and of the sensors among
//! them. That holds under an autopilot, so long as the servo and the air are modelled well enough:
//! the model has free play, and the fit is tested. The fitted model is then given to the estimator
//! that flies, for the gain over time. If that shows a loss, and the model bears it out, the fit is
//! made again on the flight before it.

mod data;
mod fit;
mod healthy;
mod history;
mod model;
mod parts;
mod pass;
mod prior;
mod residual;
mod search;
mod servo;
mod solution;
mod start;
mod vehicle;

pub use fit::{Fit, Uncertain};
pub use history::{Event, History};

use std::ops::Range;

use crate::choices;

choices! {
    /// The motion to identify.
    pub enum Axis {
        /// The short period: pitch rate against the elevator.
        Pitch = "pitch",
        /// The roll mode: roll rate against the ailerons.
        Roll = "roll",
    }
}

/// One sample of a flight, in SI units and aerospace signs. NaN means that there is no value.
#[derive(Debug, Clone, Copy, PartialEq)]
#[non_exhaustive]
pub struct Row {
    /// Seconds. A step of more than one sample is a gap.
    pub time: f64,
    /// The pitch or roll rate.
    pub rate: f64,
    /// The mean command over the interval that ends here.
    pub command: f64,
    /// The measured position of the surface.
    pub surface: f64,
    /// The angle of attack.
    pub alpha: f64,
    /// The specific force, positive down.
    pub az: f64,
    /// The airspeed.
    pub airspeed: f64,
    /// For roll: the sideslip, the yaw rate and the rudder.
    pub lateral: [f64; 3],
    /// For roll: the specific force, positive to the right.
    pub ay: f64,
    /// The roll and pitch angles.
    pub attitude: [f64; 2],
}

impl Row {
    /// A row with no values.
    pub fn at(time: f64) -> Self {
        let [rate, command, surface, alpha, az, airspeed, ay] = [f64::NAN; 7];
        let (lateral, attitude) = ([f64::NAN; 3], [f64::NAN; 2]);
        Self { time, rate, command, surface, alpha, az, airspeed, lateral, ay, attitude }
    }

    /// The surface if it is measured, and otherwise the command.
    pub fn input(&self) -> f64 {
        if self.surface.is_nan() { self.command } else { self.surface }
    }
}

/// The airborne part of a log. Every row has an input, and all have the same one.
#[derive(Debug, Clone, Copy)]
pub struct Flight<'a> {
    /// The motion to identify.
    pub axis: Axis,
    /// Seconds between rows.
    pub dt: f64,
    /// Seconds between the input's own samples, which may have been fewer than the rows.
    pub input_dt: f64,
    /// In order of time.
    pub rows: &'a [Row],
}

impl<'a> Flight<'a> {
    /// Whether the sideslip is not logged, but the fit can infer it from what is.
    pub fn implies_sideslip(&self) -> bool {
        !self.has(|row| row.lateral[0])
            && self.has(|row| row.lateral[1])
            && self.has(|row| row.ay)
            && self.has(|row| row.attitude[0])
            && self.airspeed() > 0.0
    }

    /// Whether a gap comes before row `k`.
    fn breaks_at(&self, k: usize) -> bool {
        k == 0 || self.is_gap(&self.rows[k - 1], &self.rows[k])
    }

    fn is_gap(&self, earlier: &Row, later: &Row) -> bool {
        later.time - earlier.time > 1.5 * self.dt
    }

    /// Whether `value` is logged, and moves.
    fn has(&self, value: impl Fn(&Row) -> f64) -> bool {
        let mut values = self.column(value);
        values.next().is_some_and(|first| values.any(|value| value != first))
    }

    fn before(&self, time: f64) -> Self {
        Self { rows: &self.rows[..self.rows.partition_point(|row| row.time < time)], ..*self }
    }

    /// The rows that are surely of the sound aircraft, if a fault shows at `time`.
    fn sound_before(&self, time: f64) -> Self {
        let flown = self.before(time).rows.len() as f64 * self.dt;
        self.before(time - ONSET.0.min(ONSET.1 * flown))
    }

    /// The median; NaN if there is none.
    fn airspeed(&self) -> f64 {
        quantile(self.column(|row| row.airspeed), 0.5)
    }

    fn column(&self, value: impl Fn(&Row) -> f64) -> impl Iterator<Item = f64> {
        self.rows.iter().map(value).filter(|value| value.is_finite())
    }
}

/// Why a flight cannot support an answer.
#[derive(Debug, Clone, Copy, PartialEq)]
#[non_exhaustive]
pub enum Refusal {
    /// There are only this many seconds of flight, with this many samples of the input.
    TooShort(f64, usize),
    /// The input or the rate hardly moves.
    Still,
    /// The best model predicts only this share of the motion that it was not fitted to.
    Unexplained(f64),
    /// The input's effect is known only to this share of itself.
    Uncertain(f64),
    /// The best model is no aircraft: it has no damping, answers at once, or is past all bounds.
    Unphysical,
    /// The input moves the aircraft in a way that the model lacks.
    Misfit,
}

/// What a flight shows.
#[derive(Debug, Clone)]
#[non_exhaustive]
pub struct Identification {
    /// The healthy aircraft.
    pub fit: Fit,
    /// Its gain over time.
    pub history: History,
}

/// A loss may have begun before it showed. So the healthy fit stops this many seconds earlier, or
/// this share of the flight before it if that is less.
const ONSET: (f64, f64) = (8.0, 0.15);
/// A flight is cut short at most this many times, each for an earlier loss.
const MOST_CUTS: usize = 3;

/// Identifies the aircraft, with no prior knowledge of it.
pub fn identify(flight: &Flight) -> Result<Identification, Refusal> {
    identify_watched(flight, f64::INFINITY..f64::INFINITY)
}

/// The same for a flight that the [monitor](crate::monitor) has `watched`, from when it could judge
/// until a fault's onset. Nothing later is fitted, and only an earlier loss cuts the fit shorter. The
/// history is still that of the whole flight.
pub fn identify_watched(flight: &Flight, watched: Range<f64>) -> Result<Identification, Refusal> {
    let follow = |part: Flight| {
        let fit = Fit::new(&part)?;
        Ok(Identification { history: History::new(flight, &fit)?, fit })
    };
    let sound = flight.sound_before(watched.end);
    let is_unwatched = |time: &f64| *time < watched.start.min(watched.end);
    let loss =
        |found: &Identification| Some(found.history.events.first()?.time).filter(is_unwatched);
    let mut found = follow(sound).or_else(|refusal| {
        // A large loss can spoil the fit of a whole flight. An early part is believed only if it
        // shows such a loss, or else enough tries would find a fit in anything.
        let part = |share| Flight { rows: &sound.rows[..sound.rows.len() / share], ..sound };
        let ends_early =
            |part: &Flight| part.rows.last().is_some_and(|row| is_unwatched(&row.time));
        let mut tries = [2, 4].map(part).into_iter().filter(ends_early).flat_map(follow);
        tries.find(|found| loss(found).is_some()).ok_or(refusal)
    })?;
    for _ in 0..MOST_CUTS {
        let Some(time) = loss(&found).filter(|time| Some(time) <= found.fit.time.last()) else {
            break;
        };
        match follow(flight.sound_before(time)) {
            Ok(healthy) => found = healthy,
            Err(_) => {
                found.fit.spans_a_loss = true;
                break;
            }
        }
    }
    Ok(found)
}

/// The value below which `share` of `values` lie; NaN if there are none.
pub fn quantile(values: impl IntoIterator<Item = f64>, share: f64) -> f64 {
    let mut values: Vec<f64> = values.into_iter().collect();
    let Some(last) = values.len().checked_sub(1) else { return f64::NAN };
    *values.select_nth_unstable_by((last as f64 * share).round() as usize, f64::total_cmp).1
}

/// The mean and the standard deviation.
fn spread(values: impl Iterator<Item = f64>) -> (f64, f64) {
    let values: Vec<f64> = values.collect();
    let mean = values.iter().sum::<f64>() / values.len() as f64;
    (mean, (values.iter().map(|x| (x - mean).powi(2)).sum::<f64>() / values.len() as f64).sqrt())
}
