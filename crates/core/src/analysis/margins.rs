//! Gain, phase and delay margins, from the frequency response of a loop cut at one input.

use nalgebra::ComplexField;

use crate::math::{Complex, Matrix, linear::response};

/// The frequency sweep: log₁₀ of its ends in rad/s, and its number of steps.
const SWEEP: (f64, f64, u32) = (-3.0, 6.0, 1800);

/// How far one input's loop is from instability. `None` means that no such limit was found.
#[derive(Debug, Clone, Copy, Default, PartialEq, serde::Serialize)]
#[non_exhaustive]
pub struct Margins {
    /// The factor by which the loop's gain may rise.
    pub gain_up: Option<f64>,
    /// The factor, below 1, to which it may fall.
    pub gain_down: Option<f64>,
    /// The phase margin, rad.
    pub phase: Option<f64>,
    /// The crossover frequency at which that is measured, rad/s.
    pub crossover: Option<f64>,
    /// The further delay that it can take, s.
    pub delay: Option<f64>,
}

/// For the loop A + B F, cut at `input` with the others closed.
pub(super) fn at_input(a: &Matrix, b: &Matrix, f: &Matrix, input: usize) -> Margins {
    let mut margins = Margins::default();
    if input >= b.ncols() {
        return margins;
    }
    let (b_broken, f_broken): (Matrix, Matrix) =
        (b.columns(input, 1).into(), f.rows(input, 1).into());
    let others = a + b * f - &b_broken * &f_broken;
    let at = |w: f64| {
        let gain = response(&others, &b_broken, &f_broken, Complex::new(0.0, w));
        gain.map_or(f64::NAN.into(), |gain| -gain[0])
    };
    // A loop without an integrator can also fail at zero frequency.
    let real_axis = crossings(|w| at(w).im).into_iter().chain([0.0]);
    for factor in real_axis.map(|w| -1.0 / at(w).re).filter(|&f| f > 1e-6 && f.is_finite()) {
        match factor > 1.0 {
            true => margins.gain_up = Some(margins.gain_up.map_or(factor, |f| f.min(factor))),
            false => margins.gain_down = Some(factor.max(margins.gain_down.unwrap_or(0.0))),
        }
    }
    for w in crossings(|w| at(w).norm_sqr() - 1.0) {
        let phase = (-at(w)).argument();
        if margins.phase.is_none_or(|least| phase.abs() < least) {
            (margins.phase, margins.crossover) = (Some(phase.abs()), Some(w));
        }
        let delay = phase.rem_euclid(std::f64::consts::TAU) / w;
        margins.delay = Some(margins.delay.map_or(delay, |least| least.min(delay)));
    }
    margins
}

/// The frequencies in the sweep at which `function` changes sign.
fn crossings(function: impl Fn(f64) -> f64) -> Vec<f64> {
    let (first, last, steps) = SWEEP;
    let frequency = |step| libm::exp10(first + (last - first) * f64::from(step) / f64::from(steps));
    let values: Vec<_> = (0..=steps).map(frequency).map(|w| (w, function(w))).collect();
    let refine = |pair: &[(f64, f64)]| {
        let (mut low, mut high) = (pair[0].0, pair[1].0);
        for _ in 0..30 {
            let middle = (low + high) / 2.0;
            *(if function(middle) * pair[0].1 > 0.0 { &mut low } else { &mut high }) = middle;
        }
        low
    };
    values.windows(2).filter(|pair| pair[0].1 * pair[1].1 < 0.0).map(refine).collect()
}
