//! Where the search starts: equation error, which is quick and holds for an unstable aircraft, but
//! is biased by noise and by gusts.
//!
//! q̇ = Mδ δ + Mq q + Mα α is solved by least squares on band-passed signals, for a few delays and
//! widths of free play. α need not be measured: it is q through the lag 1/(s − Zα), for a few
//! values of Zα.

use nalgebra::DVector;

use super::{
    Axis,
    data::Data,
    model::{Unknown::*, Values},
    prior::{LONGEST_LAG, Prior, USUAL_LAG},
    servo::deflections,
};
use crate::math::Matrix;

/// From an airliner's to a small model's, 1/s.
const LIFT_SLOPES: [f64; 2] = [-1.0, -5.0];
const DELAYS: [f64; 7] = [0.0, 0.02, 0.04, 0.07, 0.11, 0.17, 0.25];
/// Widths of free play, in standard deviations of the input.
const PLAYS: [f64; 6] = [0.0, 0.1, 0.25, 0.5, 0.8, 1.2];
/// The band that the equation is fitted in, rad/s.
const BAND: (f64, f64) = (0.5, 10.0);
/// A mirror's damping is at most this, 1/s, which is beyond a small model's.
const QUICKEST: f64 = 40.0;

/// One solution of the equation.
#[derive(Debug, Clone, Copy)]
pub(super) struct Guess {
    lift_slope: f64,
    delay: f64,
    play: f64,
    /// Mδ, Mq and Mα.
    moments: [f64; 3],
    residual: f64,
}

/// `values` through the lag `bandwidth`/(s + `bandwidth`). A missing one repeats the last.
fn lagged(data: &Data, values: impl Iterator<Item = f64>, bandwidth: f64) -> DVector<f64> {
    let (share, mut state) = (-libm::expm1(-bandwidth * data.flight.dt), 0.0);
    let step = |(k, value): (usize, f64)| {
        if value.is_finite() {
            state += if data.flight.breaks_at(k) { 1.0 } else { share } * (value - state);
        }
        state
    };
    DVector::from_iterator(data.flight.rows.len(), values.enumerate().map(step))
}

fn band_passed(data: &Data, values: impl Iterator<Item = f64>) -> DVector<f64> {
    let smooth = lagged(data, lagged(data, values, BAND.1).iter().copied(), BAND.1);
    &smooth - lagged(data, smooth.iter().copied(), BAND.0)
}

/// The best delay and play for each Zα, and a start that does not trust the equation.
pub(super) fn guesses(data: &Data) -> Vec<Guess> {
    let (rows, dt, pitch) = (data.flight.rows, data.flight.dt, data.flight.axis == Axis::Pitch);
    let rate = band_passed(data, rows.iter().map(|row| row.rate));
    let before = |k: usize| rate[k - usize::from(!data.flight.breaks_at(k))];
    let slope = rate.map_with_location(|k, _, now| (now - before(k)) / dt);
    let middle = rate.map_with_location(|k, _, now| (now + before(k)) / 2.0);
    let guess = |lift_slope: f64, delay: f64, play: f64| {
        let deflections = deflections(data, delay, USUAL_LAG, play);
        let input = band_passed(
            data,
            deflections
                .zip(&data.points)
                .map(|(surface, point)| surface.mean * point.speed.powi(2)),
        );
        let alpha = lagged(data, middle.iter().copied(), -lift_slope) / -lift_slope;
        let regressors =
            Matrix::from_columns(&[input, middle.clone(), alpha][..2 + usize::from(pitch)]);
        let solution = regressors.tr_mul(&regressors).cholesky()?.solve(&regressors.tr_mul(&slope));
        let moments = std::array::from_fn(|i| solution.get(i).copied().unwrap_or(0.0));
        Some(Guess {
            lift_slope,
            delay,
            play,
            moments,
            residual: (&slope - regressors * solution).norm(),
        })
    };
    let (guess, plays) = (&guess, &PLAYS[..if data.measured { 1 } else { PLAYS.len() }]);
    let best = |lift_slope: f64, delays: &[f64]| {
        let tries = delays.iter().flat_map(|&delay| {
            plays.iter().filter_map(move |play| guess(lift_slope, delay, play * data.input_sigma))
        });
        tries.min_by(|a, b| a.residual.total_cmp(&b.residual))
    };
    let mut all: Vec<_> = LIFT_SLOPES[..if pitch { 2 } else { 1 }]
        .iter()
        .filter_map(|&slope| best(slope, &DELAYS))
        .collect();
    // Noise makes a long delay with a quick airframe look better than it is.
    if all.iter().all(|guess| guess.delay > DELAYS[2]) {
        all.extend(best(LIFT_SLOPES[1], &DELAYS[..=2]));
    }
    // Under an autopilot that fights gusts, the equation finds far too little. So one start is a
    // quick airframe with free play, whose gain is the ratio of the motions' sizes.
    let ratio = rate.norm() / band_passed(data, data.points.iter().map(|point| point.input)).norm();
    all.extend(all.last().map(|guess| Guess {
        lift_slope: if pitch { -6.0 } else { -1.0 },
        delay: 0.02,
        play: if data.measured { 0.0 } else { 0.6 * data.input_sigma },
        moments: [
            (15.0 * ratio).copysign(guess.moments[0]),
            -15.0,
            if pitch { -60.0 } else { 0.0 },
        ],
        residual: f64::NAN,
    }));
    all
}

/// Other readings of the motion that `values` explain. Each trades the airframe's time constant
/// for another, the servo's or the rough air's, and keeps the steady response.
pub(super) fn mirrors(data: &Data, values: &Values) -> Vec<Values> {
    let damping = -values[Damping];
    let traded = |bandwidth: f64| {
        let mut traded = *values;
        for unknown in [Control, Damping, Stiffness, Sideslip, YawRate] {
            traded[unknown] *= bandwidth / damping;
        }
        traded
    };
    let mut all = Vec::new();
    if damping > 1.0 / LONGEST_LAG {
        if !data.measured {
            let mut slow = traded((1.0 / values.exp(Lag)).min(QUICKEST));
            slow[Lag] = -libm::log(damping);
            all.push(slow);
        }
        let mut rough = traded(values.exp(MomentBandwidth).min(QUICKEST));
        rough[MomentBandwidth] = libm::log(damping);
        all.push(rough);
    }
    all
}

impl Guess {
    pub(super) fn control(&self) -> f64 {
        self.moments[0]
    }

    /// This guess, with the prior's means for the rest.
    pub(super) fn expand(&self, data: &Data, prior: &Prior) -> Values {
        let Self { lift_slope, delay, play, moments: [control, damping, stiffness], .. } = *self;
        let [rate, force] = [0, 1].map(|i| data.size(|point| point.readings[i]));
        let lift = if data.flight.axis == Axis::Pitch { force / rate } else { data.airspeed };
        let mut values = prior.means;
        for free in &prior.free {
            let first = match free.unknown {
                Control => control,
                Damping => damping,
                Stiffness => stiffness,
                LiftSlope => lift_slope,
                ForceSlope => lift_slope * lift,
                Delay => delay,
                Play => play,
                RudderPlay => play.min(free.sigma),
                _ => free.mean,
            };
            values[free.unknown] = if first.is_finite() { first } else { free.mean };
        }
        values
    }
}
