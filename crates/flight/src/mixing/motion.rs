//! Works out the mixing from how the aircraft moves, where no parameters say it.
//!
//! Each output, lagged as a servo and an airframe lag it, is correlated with each body rate. Both
//! are high-passed, to remove trim. The layout whose roll and pitch commands best match the roll and
//! pitch rates is taken. The first clear answer stands, so a later fault cannot change it.

use super::{Mixing, Output, Part};

/// The time constant of the high-pass, s.
const TRIM: f64 = 2.0;
/// From a command to the rate that it gives, on a small aircraft, s.
const LAG: f64 = 0.15;
/// Seconds of flight before the first try, and between tries.
const FIRST_TRY: f64 = 20.0;
const NEXT_TRY: f64 = 5.0;
/// A correlation that an autopilot's answer to gusts, which has the wrong sign, does not reach.
const CLEAR: f64 = 0.65;
/// The least that is believed, when the flight has ended with nothing clear.
const WEAK: f64 = 0.35;
/// What an output loses in correlation for having another job in the usual order. A rudder that is
/// mixed with the ailerons can match the roll rate better than they do, by 0.1 in ALFA's flight.
const UNUSUAL: f64 = 0.2;
/// Two outputs are one surface's twins if they differ by less than this share of their variance.
const TWINS: f64 = 0.005;
/// The halves of a V-tail together follow the pitch rate better than either, by this much.
const MIXED: f64 = 0.02;
/// The two of a mixed pair have variances within this factor.
const ALIKE: f64 = 4.0;
/// Outputs, by their places, each with its sign.
type Sum = Vec<(usize, f64)>;

/// The covariances of the three rates, then of the outputs.
#[derive(Debug, Clone)]
pub(crate) struct Correlator {
    outputs: Vec<Output>,
    /// Whether the autopilot starts with [`Mixing::usual`].
    has_usual_order: bool,
    slow: Vec<f64>,
    filtered: Vec<f64>,
    covariance: Vec<Vec<f64>>,
    until_next_try: f64,
}

impl Correlator {
    pub(crate) fn new(outputs: Vec<Output>, has_usual_order: bool) -> Self {
        let n = 3 + outputs.len();
        let (slow, filtered) = (vec![f64::NAN; n], vec![0.0; n]);
        let covariance = vec![vec![0.0; n]; n];
        Self { outputs, has_usual_order, slow, filtered, covariance, until_next_try: FIRST_TRY }
    }

    /// Takes in the rates and then the outputs of a sample in flight. Returns the mixing once it
    /// is clear.
    pub(crate) fn push(&mut self, values: impl Iterator<Item = f64>, dt: f64) -> Option<Mixing> {
        for (i, value) in values.enumerate() {
            let (slow, filtered) = (&mut self.slow[i], &mut self.filtered[i]);
            *slow = if slow.is_nan() { value } else { *slow + (value - *slow) * dt / (TRIM + dt) };
            let fast = if value.is_nan() { 0.0 } else { value - *slow };
            *filtered += (fast - *filtered) * if i < 3 { 1.0 } else { dt / (LAG + dt) };
        }
        for (row, a) in self.covariance.iter_mut().zip(&self.filtered).filter(|x| *x.1 != 0.0) {
            row.iter_mut().zip(&self.filtered).for_each(|(sum, b)| *sum += a * b);
        }
        self.until_next_try -= dt;
        if self.until_next_try > 0.0 {
            return None;
        }
        self.until_next_try = NEXT_TRY;
        self.best().filter(|(_, [roll, pitch])| roll.min(*pitch) > CLEAR).map(|best| best.0)
    }

    /// The best that the whole flight shows. An axis that it does not show is taken in the usual
    /// order, if there is one; and so is the sign of a usual output, unless the other is clear.
    pub(crate) fn conclude(&self) -> Option<Mixing> {
        let ((mut mixing, scores), usual) = (self.best()?, Mixing::usual());
        for (axis, score) in scores.into_iter().enumerate() {
            let is_on =
                |parts: &[Part]| parts.iter().any(|p| p.output == usual.axes[axis][0].output);
            let is_usual =
                self.has_usual_order && mixing.axes[axis].len() == 1 && is_on(&mixing.axes[axis]);
            if score < if is_usual { CLEAR } else { WEAK } {
                let is_free = self.has_usual_order && !is_on(&mixing.axes[1 - axis]);
                mixing.axes[axis] = if is_free { usual.axes[axis].clone() } else { Vec::new() };
            }
        }
        scores.iter().any(|&score| score >= WEAK).then_some(mixing)
    }

    fn product(&self, a: &[(usize, f64)], b: &[(usize, f64)]) -> f64 {
        a.iter().flat_map(|a| b.iter().map(|b| a.1 * b.1 * self.covariance[a.0][b.0])).sum()
    }

    fn correlation(&self, sum: &[(usize, f64)], axis: usize) -> f64 {
        let norm = (self.product(sum, sum) * self.covariance[axis][axis]).sqrt();
        if norm > 0.0 { self.product(sum, &[(axis, 1.0)]) / norm } else { 0.0 }
    }

    /// Its number in the usual order, or 0.
    fn usual_number(&self, place: usize) -> u8 {
        let Output { bank, number } = self.outputs[place - 3];
        if self.has_usual_order && bank == 0 && number <= 4 { number } else { 0 }
    }

    /// Whether the two are moved apart as well as together.
    fn is_mixed(&self, i: usize, j: usize) -> bool {
        let [a, b] = [1.0, -1.0].map(|sign| [(i, 1.0), (j, sign)]).map(|s| self.product(&s, &s));
        a.min(b) > TWINS * a.max(b)
    }

    /// The likeliest mixing, and its correlations in roll and pitch.
    fn best(&self) -> Option<(Mixing, [f64; 2])> {
        let variance = |i: usize| self.covariance[i][i];
        let moving: Vec<_> = (3..self.slow.len()).filter(|&i| variance(i) > 1e-9).collect();
        let pairs = moving.iter().flat_map(|&i| moving.iter().map(move |&j| (i, j)));
        let pairs = pairs.filter(|&(i, j)| {
            let alike = (1.0 / ALIKE..ALIKE).contains(&(variance(i) / variance(j)));
            i < j
                && alike
                && self.is_mixed(i, j)
                && [i, j].map(|k| self.usual_number(k) != 3) == [true; 2]
        });
        let pairs: Vec<Sum> =
            pairs.flat_map(|(i, j)| [1.0, -1.0].map(|sign| vec![(i, 1.0), (j, sign)])).collect();
        let other = |pair: &Sum| vec![pair[0], (pair[1].0, -pair[1].1)];
        // Each half of a V-tail follows the pitch rate by itself.
        let is_v_tail = |pair: &&Sum| {
            let [a, b] = [0, 1].map(|k| self.correlation(&pair[k..=k], 1));
            (0.5..2.0).contains(&(a / b))
                && self.correlation(pair, 1).abs() > a.abs().max(b.abs()) + MIXED
        };
        let singles: Vec<Sum> = moving.iter().map(|&i| vec![(i, 1.0)]).chain([vec![]]).collect();
        let mut layouts: Vec<[Sum; 2]> = Vec::new();
        for pitch in singles.iter().chain(pairs.iter().filter(is_v_tail)) {
            let apart = |roll: &&Sum| roll.iter().all(|a| pitch.iter().all(|b| a.0 != b.0));
            layouts.extend(singles.iter().filter(apart).map(|roll| [roll.clone(), pitch.clone()]));
        }
        layouts.extend(pairs.iter().map(|pair| [other(pair), pair.clone()]));
        let score = |layout: &[Sum; 2]| -> f64 {
            let one = |axis: usize| {
                let is_usual = match layout[axis][..] {
                    [(i, _)] => [0, axis as u8 + 1].contains(&self.usual_number(i)),
                    _ => true,
                };
                self.correlation(&layout[axis], axis).abs() - if is_usual { 0.0 } else { UNUSUAL }
            };
            one(0) + one(1)
        };
        // Of twins, the first is taken.
        let first_best = |a: [Sum; 2], b| if score(&b) > score(&a) + 0.01 { b } else { a };
        let [roll, pitch] = layouts.into_iter().reduce(first_best)?;
        let is_free = |i: &usize| roll.iter().chain(&pitch).all(|used| used.0 != *i);
        let yaw = match (roll.len(), pitch.len()) {
            (1, 2) => other(&pitch),
            _ => {
                // With no usual order, it is an output that follows the yaw rate more than the roll.
                let is_rudder = |&i: &usize| match self.has_usual_order {
                    true => self.usual_number(i) == 4,
                    false => {
                        let [roll, yaw] =
                            [0, 2].map(|axis| self.correlation(&[(i, 1.0)], axis).abs());
                        yaw > roll.max(WEAK)
                    }
                };
                (3..self.slow.len())
                    .filter(is_free)
                    .filter(is_rudder)
                    .take(1)
                    .map(|i| (i, 1.0))
                    .collect()
            }
        };
        let scores = [self.correlation(&roll, 0), self.correlation(&pitch, 1)];
        // A rudder goes with the roll, where it is mixed with the ailerons, or with the yaw.
        let yaw_sign = match self.has_usual_order {
            true => self.correlation(&yaw, 0) + self.correlation(&yaw, 2) + WEAK,
            false => self.correlation(&yaw, 2),
        };
        let parts = |(sum, sign): (Sum, f64)| {
            sum.iter().map(|&(i, own)| Part::new(self.outputs[i - 3], own * sign)).collect()
        };
        let axes = [(roll, scores[0]), (pitch, scores[1]), (yaw, yaw_sign)].map(parts);
        Some((Mixing { axes, rotors: Vec::new() }, scores.map(f64::abs)))
    }
}
