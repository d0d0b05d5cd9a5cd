//! Where the search starts: equation error, which is quick, and holds under an autopilot and for an
//! unstable aircraft, but is biased by noise.
//!
//! q̇ = Mδ δ + Mq q + Mα α is solved by least squares on band-passed signals, for a few delays. α
//! need not be measured: it is q through the lag 1/(s − Zα), for a few values of Zα.

use nalgebra::DVector;

use super::{
    Axis, Row,
    model::{
        Data,
        Unknown::{self, *},
        Values,
    },
    search::Free,
    spread,
};
use crate::math::Matrix;

/// From an airliner's to a small model's, 1/s.
const LIFT_SLOPES: [f64; 3] = [-0.7, -2.0, -6.0];
const DELAYS: [f64; 7] = [0.0, 0.02, 0.04, 0.07, 0.11, 0.17, 0.25];
const LONGEST_DELAY: f64 = 0.6;
/// The band that the equation is fitted in, rad/s.
const BAND: (f64, f64) = (0.5, 10.0);
/// A servo's usual time constant and its longest, s. A flight shows little but its sum with the
/// delay, and cannot tell a slow servo on a quick airframe from the reverse.
const LAG: (f64, f64) = (0.03, 0.12);
/// No linear model is nearer to a real signal than this share of its size. With less allowed for
/// noise, the fit would be decided by the sensors' own filters.
const LEAST_NOISE: f64 = 0.02;
const FIRST_NOISE: f64 = 0.1;

/// One solution of the equation.
#[derive(Debug, Clone, Copy)]
pub(super) struct Guess {
    lift_slope: f64,
    delay: f64,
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

/// The best delay for each Zα.
pub(super) fn guesses(data: &Data) -> Vec<Guess> {
    let (rows, dt, pitch) = (data.flight.rows, data.flight.dt, data.flight.axis == Axis::Pitch);
    let rate = band_passed(data, rows.iter().map(|row| row.rate));
    let before = |k: usize| rate[k - usize::from(!data.flight.breaks_at(k))];
    let slope = rate.map_with_location(|k, _, now| (now - before(k)) / dt);
    let middle = rate.map_with_location(|k, _, now| (now + before(k)) / 2.0);
    let guess = |lift_slope: f64, delay: f64| {
        let deflections = data.deflections(delay, LAG.0, data.has(|row| row.surface));
        let input = band_passed(
            data,
            deflections.iter().enumerate().map(|(k, (mean, _))| mean * data.speed(k).powi(2)),
        );
        let alpha = lagged(data, middle.iter().copied(), -lift_slope) / -lift_slope;
        let regressors =
            Matrix::from_columns(&[input, middle.clone(), alpha][..2 + usize::from(pitch)]);
        let solution = regressors.tr_mul(&regressors).cholesky()?.solve(&regressors.tr_mul(&slope));
        let moments = std::array::from_fn(|i| solution.get(i).copied().unwrap_or(0.0));
        Some(Guess {
            lift_slope,
            delay,
            moments,
            residual: (&slope - regressors * solution).norm(),
        })
    };
    let best = |lift_slope: f64, delays: &[f64]| {
        let tries = delays.iter().filter_map(|&delay| guess(lift_slope, delay));
        tries.min_by(|a, b| a.residual.total_cmp(&b.residual))
    };
    let mut all: Vec<_> = LIFT_SLOPES[..if pitch { 3 } else { 1 }]
        .iter()
        .filter_map(|&slope| best(slope, &DELAYS))
        .collect();
    // Noise makes a long delay with a quick airframe look better than it is.
    if all.iter().all(|guess| guess.delay > DELAYS[2]) {
        all.extend(best(LIFT_SLOPES[2], &DELAYS[..=2]));
    }
    all
}

impl Guess {
    /// The first values, and the unknowns that this flight has signals for.
    pub(super) fn expand(&self, data: &Data) -> (Values, Vec<Free>) {
        let Self { lift_slope, delay, moments: [control, damping, stiffness], .. } = *self;
        let size = |value: fn(&Row) -> f64| spread(data.flight.column(value)).1;
        let (rate, pitch) = (size(|row| row.rate), data.flight.axis == Axis::Pitch);
        let (vane, az) = (pitch && data.has(|row| row.alpha), pitch && data.has(|row| row.az));
        let (mut values, mut free) = (Values::default(), Vec::new());
        let mut add = |wanted: bool, unknown: Unknown, first: f64, mean: f64, sigma: f64| {
            let bounds = match unknown {
                Delay => 0.0..LONGEST_DELAY,
                Lag => libm::log(LAG.0 / 10.0)..libm::log(LAG.1),
                RateNoise | AlphaNoise | AzNoise => {
                    mean + libm::log(LEAST_NOISE / FIRST_NOISE)..f64::MAX
                }
                _ => mean - 5.0 * sigma..mean + 5.0 * sigma,
            };
            values[unknown] = if first.is_finite() { first } else { 0.0 };
            if wanted {
                free.push(Free { unknown, mean, sigma, bounds });
            }
        };
        // The priors follow the size of the motion, and not the guess, so that costs compare.
        let (moment, az_slope) = (10.0 * rate, 5.0 * size(|row| row.az) / rate);
        add(true, Control, control, 0.0, 10.0 * moment / data.input_sigma);
        add(true, Damping, damping, 0.0, 30.0);
        add(pitch, Stiffness, stiffness, 0.0, 200.0);
        add(pitch, LiftSlope, lift_slope, 0.0, 10.0);
        // A gyro alone cannot see Zδ or Zq. They are near 0 and 1, but doubt about them belongs in
        // the other sigmas.
        let lift_control =
            if vane || az { 0.3 * rate / data.input_sigma } else { 0.01 * control.abs() };
        add(pitch, LiftControl, 0.0, 0.0, lift_control);
        add(pitch, LiftRate, 1.0, 1.0, 0.04);
        add(az, AzSlope, 0.2 * lift_slope * az_slope, 0.0, 10.0 * az_slope);
        add(az, AzControl, 0.0, 0.0, size(|row| row.az) / data.input_sigma);
        add(vane, VaneScale, 1.0, 1.0, 0.5);
        for (i, unknown) in [Sideslip, YawRate, Rudder].into_iter().enumerate() {
            let size = spread(data.flight.column(|row| row.lateral[i])).1;
            add(!pitch && size > 0.0, unknown, 0.0, 0.0, 3.0 * moment / size);
        }
        add(pitch, Tail, 0.0, 0.0, 100.0);
        add(true, Delay, delay, 0.0, 0.3);
        let mut add_logarithm = |wanted, unknown, typical: f64, sigma| {
            add(wanted, unknown, libm::log(typical), libm::log(typical), sigma);
        };
        add_logarithm(!data.has(|row| row.surface), Lag, LAG.0, 0.7);
        add_logarithm(true, GustBandwidth, 6.0, 1.0);
        add_logarithm(pitch, Gust, 0.03 * rate, 3.0);
        add_logarithm(true, Moment, moment, 3.0);
        add_logarithm(true, TrimDrift, 0.01 * moment, 2.0);
        add_logarithm(pitch, LiftDrift, 0.03 * rate, 2.0);
        add_logarithm(true, RateNoise, FIRST_NOISE * rate, 2.0);
        add_logarithm(vane, AlphaNoise, FIRST_NOISE * size(|row| row.alpha), 2.0);
        add_logarithm(az, AzNoise, FIRST_NOISE * size(|row| row.az), 2.0);
        (values, free)
    }
}
