//! A flight, with what is worked out once for all passes over it.

use super::{Axis, Flight, Row, model::Form, quantile, spread};

const GRAVITY: f64 = 9.80665;
/// The airspeed over its median is kept within these.
pub(super) const SLOWEST: f64 = 0.3;
pub(super) const FASTEST: f64 = 3.0;
/// A pitot is noisy, and airspeed changes slowly, so it is averaged this far each way, s.
const SPEED_REACH: f64 = 0.2;
/// After this many readings from the same sensors, the filter's gains are worked out only at one
/// in [`REFRESH`]. They settle where they would have, a little later.
const WARM_UP: usize = 150;
const REFRESH: usize = 6;

/// What the model takes from a row. An input that is not logged is 0, and a reading is NaN.
#[derive(Debug, Clone, Copy)]
pub(super) struct Point {
    /// The first row since the last gap.
    pub(super) start: usize,
    /// The airspeed over its median.
    pub(super) speed: f64,
    /// The input and the rudder, less their means.
    pub(super) input: f64,
    pub(super) rudder: f64,
    /// Means over the interval that ends here.
    pub(super) sideslip: f64,
    pub(super) yaw_rate: f64,
    pub(super) fall: f64,
    /// Whether the filter may keep its last gains here. They change slowly, and cost the most.
    pub(super) coasts: bool,
    /// The gyro, the accelerometer, and the vane or the yaw gyro.
    pub(super) readings: [f64; 3],
}

#[derive(Clone)]
pub(super) struct Data<'a> {
    pub(super) flight: Flight<'a>,
    /// The airspeed at which the derivatives hold; NaN if there is none.
    pub(super) airspeed: f64,
    pub(super) input_mean: f64,
    pub(super) input_sigma: f64,
    /// Whether the input is the surface's position, and not a command.
    pub(super) measured: bool,
    pub(super) form: Form,
    /// Rows from one reading to the next.
    pub(super) stride: usize,
    pub(super) points: Vec<Point>,
}

impl<'a> Data<'a> {
    pub(super) fn new(flight: Flight<'a>) -> Self {
        Self::with(flight, Form::of(&flight), flight.airspeed())
    }

    /// For values that were fitted in this form, at this airspeed.
    pub(super) fn with(flight: Flight<'a>, form: Form, airspeed: f64) -> Self {
        let (rows, pitch) = (flight.rows, flight.axis == Axis::Pitch);
        let (input_mean, input_sigma) = spread(flight.column(Row::input));
        let rudder_mean = spread(flight.column(|row| row.lateral[2])).0;
        let if_lateral = |x: f64| if pitch { 0.0 } else { x };
        let or_zero = |x: f64| if x.is_finite() { x } else { 0.0 };
        let knows_attitude = flight.has(|row| row.attitude[0]);
        let mut points = Vec::with_capacity(rows.len());
        for stretch in rows.chunk_by(|a, b| !flight.is_gap(a, b)) {
            let (start, speeds) = (points.len(), speeds(stretch, airspeed, flight.dt));
            for (k, (row, speed)) in stretch.iter().zip(speeds).enumerate() {
                let earlier = &stretch[k.saturating_sub(1)];
                let mean = |value: fn(&Row) -> f64| or_zero((value(earlier) + value(row)) / 2.0);
                let (sin, cos) = libm::sincos(or_zero(row.attitude[0]));
                let fall = GRAVITY * libm::cos(or_zero(row.attitude[1])) / (speed * airspeed);
                let fall = if knows_attitude { or_zero(fall) } else { 0.0 };
                points.push(Point {
                    start,
                    coasts: false,
                    speed,
                    input: row.input() - input_mean,
                    rudder: if_lateral(or_zero(row.lateral[2] - rudder_mean)),
                    sideslip: if_lateral(mean(|row| row.lateral[0])),
                    yaw_rate: if_lateral(mean(|row| row.lateral[1])),
                    fall: fall * if pitch { cos } else { sin },
                    readings: match form {
                        Form::Pitch => [row.rate, row.az, f64::NAN],
                        Form::PitchWithVane => [row.rate, row.az, row.alpha],
                        Form::Lateral => [row.rate, row.ay, row.lateral[1]],
                        Form::RollAlone => [row.rate, f64::NAN, f64::NAN],
                    },
                });
            }
        }
        let measured = rows.first().is_some_and(|row| !row.surface.is_nan());
        Self { flight, airspeed, input_mean, input_sigma, measured, form, stride: 1, points }
            .thinned(1)
    }

    /// The same flight with the readings of only one row in `stride`.
    pub(super) fn thinned(mut self, stride: usize) -> Self {
        let (mut sensors, mut steady) = ([false; 3], 0);
        for (k, point) in self.points.iter_mut().enumerate() {
            let read = point.readings.map(f64::is_finite);
            if (k - point.start) % stride > 0 {
                point.readings = [f64::NAN; 3];
            } else if k == point.start || std::mem::replace(&mut sensors, read) != read {
                steady = 0;
            } else {
                steady += 1;
            }
            point.coasts = steady > WARM_UP && steady % REFRESH > 0;
        }
        Self { stride, ..self }
    }

    /// The standard deviation of `value`; NaN if it is not logged.
    pub(super) fn size(&self, value: impl Fn(&Point) -> f64) -> f64 {
        spread(self.points.iter().map(value).filter(|x| x.is_finite())).1
    }
}

/// The smoothed airspeed over `usual`. A short median takes out spikes, and a mean the noise.
fn speeds(rows: &[Row], usual: f64, dt: f64) -> Vec<f64> {
    let near = |k: usize, reach| k.saturating_sub(reach)..(k + reach + 1).min(rows.len());
    let median = |k| {
        let logged = rows[near(k, 2)].iter().map(|row| row.airspeed / usual);
        let speed = quantile(logged.filter(|speed| speed.is_finite()), 0.5);
        if speed.is_nan() { 1.0 } else { speed.clamp(SLOWEST, FASTEST) }
    };
    let medians: Vec<f64> = (0..rows.len()).map(median).collect();
    let mean = |span: &[f64]| span.iter().sum::<f64>() / span.len() as f64;
    (0..rows.len()).map(|k| mean(&medians[near(k, (SPEED_REACH / dt) as usize)])).collect()
}
