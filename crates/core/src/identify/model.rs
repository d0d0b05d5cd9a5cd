//! The model that is fitted, and a Kalman filter's pass over a flight with it.
//!
//!   q̇ = Mq s q + (Mα α + Mδ δ + trim) s² + g        α̇ = Zq q + (Zα α + Zδ δ) s + lift + w
//!   ġ = −ω g + κ w + v                               a_z = (Aα α + Aδ δ) s² + bias
//!
//! s is the airspeed over its median. δ is the command after a delay and a first-order lag. w is a
//! gust on the wing, and g is the moment of that gust on the tail, with any other rough air v. The
//! trim and the lift drift, which takes up gravity, thrust and the phugoid. Roll is the first and
//! third equations alone, with sideslip, yaw rate and rudder as further inputs where they are
//! logged.

use std::ops::{Index, IndexMut};

use super::{Axis, Flight, Row, quantile, spread};
use crate::math::{
    Matrix, add_product,
    discretise::Discretiser,
    dot,
    kalman::{Filter, Kalman},
};

/// A fitted quantity. Those from [`Self::Lag`] on are natural logarithms.
#[derive(Debug, Clone, Copy, PartialEq)]
pub(super) enum Unknown {
    Control,
    Damping,
    Stiffness,
    LiftSlope,
    LiftControl,
    /// The factor on q in α̇.
    LiftRate,
    AzSlope,
    AzControl,
    /// What the vane reads for a unit of α.
    VaneScale,
    Sideslip,
    YawRate,
    Rudder,
    Tail,
    Delay,
    Lag,
    GustBandwidth,
    /// Standard deviations: of w, v and the two drifts per √s, and of the three sensors.
    Gust,
    Moment,
    TrimDrift,
    LiftDrift,
    RateNoise,
    AlphaNoise,
    AzNoise,
}
use Unknown::*;

#[derive(Debug, Clone, Copy, Default)]
pub(super) struct Values([f64; AzNoise as usize + 1]);

impl Index<Unknown> for Values {
    type Output = f64;

    fn index(&self, unknown: Unknown) -> &f64 {
        &self.0[unknown as usize]
    }
}

impl IndexMut<Unknown> for Values {
    fn index_mut(&mut self, unknown: Unknown) -> &mut f64 {
        &mut self.0[unknown as usize]
    }
}

impl Values {
    pub(super) fn exp(&self, unknown: Unknown) -> f64 {
        libm::exp(self[unknown])
    }
}

/// The states. Roll has the first three, and the last two are constant.
const RATE: usize = 0;
const AIR: usize = 1;
const TRIM: usize = 2;
const ALPHA: usize = 3;
const LIFT: usize = 4;
const VANE_BIAS: usize = 5;
const AZ_BIAS: usize = 6;
/// Their standard deviations at the start of a stretch: wide enough for any aircraft.
const FIRST_SIGMA: [f64; 7] = [3.0, 1.0, 50.0, 0.5, 1.0, 1.0, 30.0];
/// The first rows of a stretch only find those states, and are not scored.
const SETTLING: usize = 5;

/// The model is sampled anew for each step of this share in the airspeed.
const SPEED_STEP: f64 = 0.01;
const SPEEDS: (f64, f64) = (0.3, 3.0);

/// A flight, with what is worked out once for all passes over it.
pub(super) struct Data<'a> {
    pub(super) flight: Flight<'a>,
    /// The airspeed at which the derivatives hold; NaN if there is none.
    pub(super) airspeed: f64,
    pub(super) input_mean: f64,
    pub(super) input_sigma: f64,
    /// For each row, its step of airspeed and the rows of its stretch.
    places: Vec<(usize, std::ops::Range<usize>)>,
}

/// A reading less its prediction, and the variance of that.
#[derive(Debug, Clone, Copy)]
pub(super) struct Innovation {
    pub(super) row: usize,
    pub(super) error: f64,
    pub(super) variance: f64,
}

impl<'a> Data<'a> {
    pub(super) fn new(flight: Flight<'a>, airspeed: f64) -> Self {
        let (mut places, count) = (Vec::new(), flight.rows.len());
        let starts: Vec<_> = (0..count).filter(|&k| flight.breaks_at(k)).chain([count]).collect();
        for stretch in starts.windows(2).map(|pair| pair[0]..pair[1]) {
            for k in stretch.clone() {
                // A pitot is noisy, and airspeed changes slowly.
                let reach = (0.2 / flight.dt) as usize;
                let near = &flight.rows
                    [k.saturating_sub(reach).max(stretch.start)..(k + reach + 1).min(stretch.end)];
                let speed = quantile(near.iter().map(|row| row.airspeed / airspeed), 0.5);
                let speed = if speed.is_nan() { 1.0 } else { speed.clamp(SPEEDS.0, SPEEDS.1) };
                places.push((((speed - SPEEDS.0) / SPEED_STEP).round() as usize, stretch.clone()));
            }
        }
        let (input_mean, input_sigma) = spread(flight.column(Row::input));
        Self { flight, airspeed, input_mean, input_sigma, places }
    }

    pub(super) fn has(&self, value: impl Fn(&Row) -> f64) -> bool {
        spread(self.flight.column(value)).1 > 0.0
    }

    pub(super) fn speed(&self, k: usize) -> f64 {
        SPEEDS.0 + SPEED_STEP * self.places[k].0 as f64
    }

    /// For each row, δ as its mean over the interval that ends there, and at that end. It comes
    /// from the measured surface if `measured`, and otherwise from the command.
    pub(super) fn deflections(&self, delay: f64, lag: f64, measured: bool) -> Vec<(f64, f64)> {
        let Flight { rows, dt, .. } = self.flight;
        let (shift, mut position) = (delay / dt, 0.0);
        let delayed = |k: usize, back: usize, value: fn(&Row) -> f64| {
            let at = |back| {
                value(&rows[k.saturating_sub(back).max(self.places[k].1.start)]) - self.input_mean
            };
            let (whole, part) = (back + shift as usize, shift.fract());
            (1.0 - part) * at(whole) + part * at(whole + 1)
        };
        let share = -libm::expm1(-dt / lag);
        let deflection = |k| {
            if measured {
                let (start, end) =
                    (delayed(k, 1, |row| row.surface), delayed(k, 0, |row| row.surface));
                return ((start + end) / 2.0, end);
            }
            let command = delayed(k, 0, |row| row.command);
            let behind = if self.flight.breaks_at(k) { 0.0 } else { position - command };
            position = command + (1.0 - share) * behind;
            (command + behind * share * lag / dt, position)
        };
        (0..rows.len()).map(deflection).collect()
    }

    /// Runs the filter over the flight. `each` sees every row's state after its readings, with the
    /// step and the inputs that led to it. `None` if the filter fails.
    fn run(
        &self,
        values: &Values,
        mut each: impl FnMut(usize, &[f64], &Sampled, &[f64]),
    ) -> Option<Vec<Innovation>> {
        let Flight { rows, dt, axis, .. } = self.flight;
        let (moving, constant) = if axis == Axis::Pitch { (LIFT + 1, 2) } else { (TRIM + 1, 0) };
        let mut filter = Kalman::new(moving, constant);
        let mut sampled: Vec<Option<Sampled>> = Vec::new();
        sampled.resize_with((SPEEDS.1 / SPEED_STEP) as usize, || None);
        let deflections =
            self.deflections(values[Delay], values.exp(Lag), !rows.first()?.surface.is_nan());
        let [gust, moment, trim, lift, noises @ ..] =
            [Gust, Moment, TrimDrift, LiftDrift, RateNoise, AlphaNoise, AzNoise]
                .map(|sigma| values.exp(sigma).powi(2));
        let mut innovations = Vec::with_capacity(3 * rows.len());
        for (k, (row, &(mean, end))) in rows.iter().zip(&deflections).enumerate() {
            let (speed, (step, stretch)) = (self.speed(k), &self.places[k]);
            let model =
                sampled[*step].get_or_insert_with(|| Sampled::new(values, moving, speed, dt));
            let earlier = rows[k.saturating_sub(1).max(stretch.start)].lateral;
            let lateral = |i: usize| {
                Some((earlier[i] + row.lateral[i]) / 2.0).filter(|x| x.is_finite()).unwrap_or(0.0)
            };
            let inputs = [mean, lateral(0), lateral(1), lateral(2)];
            if k == stretch.start {
                (0..moving + constant).for_each(|i| filter.reset(i, 0.0, FIRST_SIGMA[i]));
            } else {
                filter.predict(&model.transition);
                add_product(&mut filter.x, &model.inputs, &inputs);
                filter.add_noise_along(model.noises.column(1).as_slice(), moment / dt);
                filter.add_noise(TRIM, trim * dt);
                if axis == Axis::Pitch {
                    filter.add_noise_along(model.noises.column(0).as_slice(), gust / dt);
                    filter.add_noise(LIFT, lift * dt);
                }
            }
            let mut gradients = [[0.0; AZ_BIAS + 1]; 3];
            gradients[0][RATE] = 1.0;
            (gradients[1][ALPHA], gradients[1][VANE_BIAS]) = (values[VaneScale], 1.0);
            (gradients[2][ALPHA], gradients[2][AZ_BIAS]) = (values[AzSlope] * speed * speed, 1.0);
            let readings = [row.rate, row.alpha, row.az - values[AzControl] * speed * speed * end];
            let sensors = readings.iter().zip(&gradients).zip(noises).take(1 + constant);
            for ((reading, gradient), noise) in
                sensors.filter(|((reading, _), _)| reading.is_finite())
            {
                let error = reading - dot(gradient, &filter.x);
                let variance = filter.correct(gradient, error, noise).ok()?;
                if k >= stretch.start + SETTLING {
                    innovations.push(Innovation { row: k, error, variance });
                }
            }
            each(k, &filter.x[..moving], model, &inputs);
        }
        Some(innovations)
    }

    pub(super) fn innovations(&self, values: &Values) -> Option<Vec<Innovation>> {
        self.run(values, |_, _, _, _| {})
    }

    /// The rate as the inputs alone predict it. The prediction starts again from the filter's state
    /// every `horizon` seconds, since trim drifts and some aircraft are unstable. It is NaN at the
    /// start of a stretch, while the filter finds that state.
    pub(super) fn predict(&self, values: &Values, horizon: f64) -> Option<Vec<f64>> {
        let rows = |seconds: f64| ((seconds / self.flight.dt).round() as usize).max(SETTLING);
        let (mut predicted, mut state) = (Vec::new(), Vec::new());
        self.run(values, |k, filtered, model, inputs| {
            let age = (k - self.places[k].1.start).checked_sub(rows(horizon / 8.0));
            let mut next = vec![0.0; filtered.len()];
            add_product(&mut next, &model.transition, &state);
            add_product(&mut next, &model.inputs, inputs);
            predicted.push(if age > Some(0) { next[RATE] } else { f64::NAN });
            state =
                if age.is_none_or(|age| age % rows(horizon) == 0) { filtered.into() } else { next };
        })?;
        Some(predicted)
    }
}

/// The model over one sample, at one airspeed.
struct Sampled {
    transition: Matrix,
    /// For δ, then the lateral inputs.
    inputs: Matrix,
    /// For w and v.
    noises: Matrix,
}

impl Sampled {
    fn new(values: &Values, states: usize, s: f64, dt: f64) -> Self {
        let [delta, beta, yaw_rate, rudder, w, v] = std::array::from_fn(|i| states + i);
        let (mut joint, pressure) = (Matrix::zeros(states, v + 1), s * s);
        let both = [
            (RATE, RATE, values[Damping] * s),
            (RATE, AIR, 1.0),
            (RATE, TRIM, pressure),
            (RATE, delta, values[Control] * pressure),
            (RATE, beta, values[Sideslip] * pressure),
            (RATE, yaw_rate, values[YawRate] * s),
            (RATE, rudder, values[Rudder] * pressure),
            (AIR, AIR, -values.exp(GustBandwidth)),
            (AIR, v, 1.0),
        ];
        let pitch = [
            (RATE, ALPHA, values[Stiffness] * pressure),
            (AIR, w, values[Tail]),
            (ALPHA, RATE, values[LiftRate]),
            (ALPHA, ALPHA, values[LiftSlope] * s),
            (ALPHA, LIFT, 1.0),
            (ALPHA, delta, values[LiftControl] * s),
            (ALPHA, w, 1.0),
        ];
        for (row, column, entry) in
            both.into_iter().chain(pitch.into_iter().filter(|_| states > ALPHA))
        {
            joint[(row, column)] = entry;
        }
        let mut discretiser = Discretiser::new(states, joint.ncols() - states, false);
        let step = discretiser.apply(&joint, dt);
        let part = |first, count| step.columns(first, count).into_owned();
        let size = if states > ALPHA { AZ_BIAS + 1 } else { states };
        Self {
            transition: part(0, states).resize_horizontally(size, 0.0),
            inputs: part(delta, w - delta),
            noises: part(w, 2),
        }
    }
}
