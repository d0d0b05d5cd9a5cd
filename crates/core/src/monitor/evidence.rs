//! Weighs a fault against everything else that could leave the same residual.

use nalgebra::{SMatrix, SVector};

use super::{
    Axis, Kind,
    baseline::{Baseline, Square},
    frames::{Frame, RUDDER, STEP, SpeedSource, TERMS, THROTTLE, powers},
    tuning::*,
};

const GAIN: usize = TERMS;
const SPEED: usize = TERMS + 1;
const SPEED_STEP: usize = TERMS + 2;
const SOFT: usize = TERMS + 3;
const RAMP: usize = TERMS + 4;
const BEYOND: usize = TERMS + 5;
const NUISANCES: usize = TERMS + 6;
const NEEDED: usize = NUISANCES;
const ONE: usize = NUISANCES + 1;
const RESIDUAL: usize = NUISANCES + 2;
const COLUMNS: usize = NUISANCES + 3;

const LENGTHS: [usize; 14] = [3,4,5,6,8,10,13,17,22,30,42,60,85,120];
const RISE: [f64; 3] = [0.3, 0.75, 1.0];
pub(super) type Row = SVector<f64, COLUMNS>;
type Gram = SMatrix<f64, COLUMNS, COLUMNS>;
type Prior = SMatrix<f64, NUISANCES, NUISANCES>;

/// What a surface does with a command u: it acts as `gain` × u + `offset` would.
#[derive(Debug, Clone, Copy, PartialEq)]
pub(super) struct Effect {
    pub(super) gain: f64,
    pub(super) offset: f64,
}

impl Effect {
    pub(super) const SOUND: Self = Self { gain: 1.0, offset: 0.0 };
}

#[derive(Debug, Clone, Copy)]
pub(super) struct Context {
    pub(super) axis: Axis,
    pub(super) baseline: Baseline,
    pub(super) bias: f64,
    pub(super) usual_log_speed: f64,
    pub(super) source: SpeedSource,
    pub(super) seen: (f64, f64),
    pub(super) envelope: [(f64, f64); 3],
}

impl Context {
    /// The command, and the one that a sound aircraft would have needed.
    pub(super) fn commands(&self, frame: &Frame) -> (f64, f64) {
        let Baseline { theta, play, .. } = &self.baseline;
        let (y, expected) = (frame.y[*play], theta.dot(&frame.x) + self.bias);
        match self.axis {
            Axis::Yaw => { let u = theta[RUDDER] * frame.x[RUDDER]; (u + (y - expected), u) }
            _ => (y, expected),
        }
    }

    pub(super) fn row(&self, frame: &Frame, null: Effect, now: f64) -> Row {
        let Baseline { theta, mean, .. } = &self.baseline;
        let (command, needed) = self.commands(frame);
        let mut row = Row::zeros();
        row.fixed_rows_mut::<TERMS>(0).copy_from(&(frame.x - mean));
        row[0] = 1.0;
        row[GAIN] = theta.dot(&(frame.x - mean));
        row[SPEED] = theta.component_mul(&powers(self.axis)).dot(&frame.x);
        row[SPEED_STEP] = row[SPEED] * (frame.log_speed - self.usual_log_speed);
        row[SOFT] = if self.axis == Axis::Yaw { 0.0 } else { (null.gain * command).clamp(-1.0, 1.0).powi(3) };
        row[BEYOND] = needed - needed.max(self.seen.0).min(self.seen.1);
        (row[NEEDED], row[ONE], row[RAMP]) = (needed, 1.0, frame.time - now);
        row[RESIDUAL] = null.gain * command + null.offset - needed;
        row
    }

    fn innovation_variance(&self) -> f64 {
        let (rho, w) = (self.baseline.rho, self.baseline.rho * *WHITEN);
        self.baseline.sigma.powi(2) * (1.0 - w * w) * (1.0 - w) / (1.0 + w) * (1.0 + rho) / (1.0 - rho) / *INDEPENDENT
    }

    pub(super) fn prior(&self) -> Option<Prior> {
        let Baseline { theta, information, sigma, .. } = &self.baseline;
        let mut covariance: Square = information.cholesky()?.inverse();
        for i in 1..TERMS {
            covariance[(i, i)] += (*TERM_ERROR * theta[i]).powi(2);
        }
        covariance[(THROTTLE, THROTTLE)] += THROTTLE_ERROR.powi(2) * if self.axis == Axis::Roll { 0.1 } else { 1.0 };
        covariance[(0, 0)] = (*BIAS_ERROR * sigma).powi(2);
        let mut prior = Prior::zeros();
        prior.fixed_view_mut::<TERMS, TERMS>(0, 0).copy_from(&covariance.cholesky()?.inverse());
        let speed = match self.source {
            SpeedSource::Pitot => *SPEED_ERROR,
            SpeedSource::Ground => *SPEED_ERROR_GROUND,
            SpeedSource::None => *SPEED_ERROR_NONE,
        };
        let blind = self.axis == Axis::Pitch && self.source != SpeedSource::Pitot;
        let drift = *DRIFT * sigma + if blind { *DRIFT_NO_PITOT } else { 0.0 };
        for (i, sigma) in [(GAIN, *GAIN_ERROR), (SPEED, speed), (SPEED_STEP, *SPEED_CHANGE), (SOFT, *SOFTENING), (RAMP, drift), (BEYOND, *NOVELTY)] {
            prior[(i, i)] = 1.0 / (sigma * sigma);
        }
        Some(prior)
    }

    pub(super) fn weight(&self, frame: &Frame) -> f64 {
        let beyond = frame.condition.iter().zip(self.envelope).map(|(&x, (low, high))| (x - x.max(low).min(high)).powi(2));
        1.0 / (1.0 + beyond.sum::<f64>()).sqrt()
    }

    /// The innovation of `row`, given the one before.
    pub(super) fn whiten(&self, row: &Row, before: Option<&Row>) -> Row {
        let rho = self.baseline.rho * *WHITEN;
        let white = before.map_or(row * (1.0 - rho * rho).sqrt(), |before| row - before * rho);
        white / self.innovation_variance().sqrt()
    }
}

/// Sums over a window.
#[derive(Debug, Clone, Copy, Default)]
pub(super) struct Window {
    gram: Gram,
    pub(super) count: f64,
}

impl Window {
    pub(super) fn add(&mut self, white: &Row, weight: f64) {
        self.gram.syger(weight * weight, white, white, 1.0);
        self.count += weight * weight;
    }

    /// Calls `visit` with the length and the sums of each window that ends at the last of `rows`.
    pub(super) fn each(context: &Context, rows: &[Row], weights: &[f64], mut visit: impl FnMut(usize, &Self)) {
        let (mut inside, n) = (Self::default(), rows.len());
        let mut from = n;
        for length in LENGTHS.into_iter().filter(|&length| length < n) {
            let onset = n - length;
            while from > onset + RISE.len() {
                from -= 1;
                inside.add(&context.whiten(&rows[from], Some(&rows[from - 1])), weights[from]);
            }
            // The ramp starts from zero at the onset.
            let (mut window, start) = (inside, rows[onset - 1][RAMP]);
            let gram = &mut window.gram;
            gram.fill_upper_triangle_with_lower_triangle();
            let column = gram.column(RAMP) - gram.column(0) * start;
            let corner = column[RAMP] - start * column[0];
            gram.set_column(RAMP, &column);
            gram.set_row(RAMP, &column.transpose());
            gram[(RAMP, RAMP)] = corner;
            let shaped = |k: usize, risen: f64| {
                let mut row = rows[k];
                (row[NEEDED], row[ONE], row[RAMP]) = (risen * row[NEEDED], risen, row[RAMP] - start);
                row
            };
            let mut before = shaped(onset - 1, 0.0);
            for (k, risen) in RISE.into_iter().enumerate() {
                let row = shaped(onset + k, risen);
                window.add(&context.whiten(&row, Some(&before)), weights[onset + k]);
                before = row;
            }
            visit(length, &window);
        }
    }

    pub(super) fn marginal(&self, prior: &Prior, axis: Axis, null: Effect) -> Option<Likelihood> {
        let mut m = self.gram;
        let mut block = m.fixed_view_mut::<NUISANCES, NUISANCES>(0, 0);
        block += prior;
        for k in 0..NUISANCES {
            let pivot = m[(k, k)];
            (pivot > 0.0).then_some(())?;
            for j in k + 1..COLUMNS {
                let factor = m[(j, k)] / pivot;
                for i in j..COLUMNS {
                    m[(i, j)] -= factor * m[(i, k)];
                }
            }
        }
        Some(Likelihood {
            uu: m[(NEEDED, NEEDED)], u1: m[(ONE, NEEDED)], ur: m[(RESIDUAL, NEEDED)],
            ones: m[(ONE, ONE)], r1: m[(RESIDUAL, ONE)], rr: m[(RESIDUAL, RESIDUAL)],
            count: self.count * *COUNT, axis, null,
        })
    }
}

#[derive(Debug, Clone, Copy)]
pub(super) struct Likelihood {
    uu: f64, u1: f64, ur: f64, ones: f64, r1: f64, rr: f64,
    count: f64,
    axis: Axis,
    null: Effect,
}

#[derive(Debug, Clone, Copy)]
pub(super) struct Verdict {
    pub(super) kind: Option<Kind>,
    pub(super) effect: Effect,
    pub(super) log_odds: f64,
}

impl Likelihood {
    /// The log likelihood of a gain, with the offset near `offset`; and the likeliest offset.
    pub(super) fn of(&self, gain: f64, offset: f64, spread: f64, forward: f64) -> (f64, f64) {
        let (a, c) = (1.0 - if self.axis == Axis::Yaw { gain } else { 1.0 / gain }, offset - self.null.offset);
        let squares = self.rr + 2.0 * (a * self.ur + c * self.r1 + a * c * self.u1) + a * a * self.uu + c * c * self.ones;
        let slope = self.r1 + a * self.u1 + c * self.ones;
        let stiffness = self.ones + 1.0 / (spread * spread);
        let squares = (squares - slope * slope / stiffness).max(0.0);
        let jacobian = if self.axis == Axis::Yaw { 1.0 } else { 1.0 / (1.0 + *AMPLIFIED * (1.0 / (gain * gain) - 1.0).max(0.0)) };
        let squares = squares * jacobian;
        let log = -0.5 * (self.count + *FREEDOM) * libm::log(*FREEDOM + squares)
            - 0.5 * libm::log(stiffness * spread * spread)
            + 0.5 * self.count * libm::log(jacobian) * (1.0 - *FORWARD);
        (log, offset - slope / stiffness)
    }

    pub(super) fn each(&self, mut visit: impl FnMut(Verdict)) {
        let (null, _) = self.of(self.null.gain, self.null.offset, 1e-3, *FORWARD);
        let mut weigh = |kind, gain: f64, spread, log_prior: f64| {
            let (log, offset) = self.of(gain, 0.0, spread, *FORWARD);
            visit(Verdict { kind, effect: Effect { gain, offset }, log_odds: log - null + log_prior });
        };
        for gain in [0.65, 0.5, 0.33] { weigh(Some(Kind::Loss), gain, 0.01, 0.0); }
        weigh(Some(Kind::Stuck), if self.axis == Axis::Yaw { 0.0 } else { 0.5 }, 0.3, if self.axis == Axis::Yaw { *YAW_PRIOR } else { *STUCK_PRIOR });
        for gain in [-1.0] { weigh(Some(Kind::Reversed), gain, 0.01, -3.0); }
        weigh(Some(Kind::Trim), 1.0, 0.3, *TRIM_PRIOR);
    }
}
