//! Finds an aircraft's derivatives in a flight that has been logged, and any loss in that flight.
//!
//! The method is filter error: the parameters are those that make the
//! innovations of a Kalman filter likeliest, with the noise of the air and of the sensors among
//! them. Unlike a plain fit of the response, it is not misled by turbulence under an autopilot.
//! The fitted model is then given to the estimator that flies, for the gain over time. If that
//! shows a loss, the fit is made again on the flight before it.

mod fit;
mod history;
mod model;
mod search;
mod start;
mod vehicle;

pub use fit::{Fit, Uncertain};
pub use history::{Event, History};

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
}

impl Row {
    /// A row with no values.
    pub fn at(time: f64) -> Self {
        let [rate, command, surface, alpha, az, airspeed] = [f64::NAN; 6];
        Self { time, rate, command, surface, alpha, az, airspeed, lateral: [f64::NAN; 3] }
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
    /// Whether a gap comes before row `k`.
    fn breaks_at(&self, k: usize) -> bool {
        k == 0 || self.rows[k].time - self.rows[k - 1].time > 1.5 * self.dt
    }

    fn before(&self, time: f64) -> Self {
        Self { rows: &self.rows[..self.rows.partition_point(|row| row.time < time)], ..*self }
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

/// Identifies the aircraft, with no prior knowledge of it.
pub fn identify(flight: &Flight) -> Result<Identification, Refusal> {
    let follow = |fit: Fit| Ok(Identification { history: History::new(flight, &fit)?, fit });
    let found = Fit::new(flight).and_then(follow).or_else(|refusal| {
        // A large loss can spoil the fit of a whole flight. An early part is believed only if it
        // shows such a loss, or else enough tries would find a fit in anything.
        let part = |share| Flight { rows: &flight.rows[..flight.rows.len() / share], ..*flight };
        let mut tries =
            [2, 4].into_iter().flat_map(|share| Fit::new(&part(share)).and_then(follow));
        tries.find(|found| !found.history.events.is_empty()).ok_or(refusal)
    })?;
    let Some(loss) = found.history.events.first() else { return Ok(found) };
    let flown = flight.before(loss.time).rows.len() as f64 * flight.dt;
    let healthy_until = loss.time - ONSET.0.min(ONSET.1 * flown);
    if found.fit.time.last() < Some(&healthy_until) {
        return Ok(found);
    }
    let mixed = || Identification { fit: Fit { spans_a_loss: true, ..found.fit }, ..found };
    Ok(Fit::new(&flight.before(healthy_until)).and_then(follow).unwrap_or_else(|_| mixed()))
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
