//! Makes a long series small enough for a page, with every peak and gap still in it.

use std::ops::Range;

use serde::Serialize;

/// A place and a value. A value that is not finite is a gap in its line.
pub(super) type Point = (f64, f64);

/// Samples are missing where the time between two is this many times the usual.
const GAP_FACTOR: f64 = 5.0;
/// The usual time is this quantile, and not the median, since telemetry comes in bursts.
const USUAL: f64 = 0.9;

/// `points` against time, with a gap wherever samples are missing or the clock steps back.
pub(super) fn with_gaps(points: Vec<Point>) -> Vec<Point> {
    let steps = points.windows(2).map(|pair| pair[1].0 - pair[0].0).filter(|&step| step > 0.0);
    let longest = GAP_FACTOR * quantile(&mut steps.collect::<Vec<_>>(), USUAL);
    let mut parted = Vec::with_capacity(points.len());
    for piece in points.chunk_by(|a, b| (0.0..=longest).contains(&(b.0 - a.0))) {
        if let Some(&(last, _)) = parted.last() {
            parted.push((f64::midpoint(last, piece[0].0), f64::NAN));
        }
        parted.extend(piece);
    }
    parted
}

/// Cuts `points` into at most `stretches`, and keeps the lowest and highest of each, the edges of
/// its gaps, and whatever is in the `whole` ranges.
pub(super) fn thin(points: &[Point], stretches: usize, whole: &[Range<usize>]) -> Vec<Point> {
    let length = points.len().div_ceil(stretches).max(1);
    let has_value = |k: usize| points.get(k).is_some_and(|point| point.1.is_finite());
    let height = |a: &usize, b: &usize| points[*a].1.total_cmp(&points[*b].1);
    let mut kept: Vec<Point> = Vec::new();
    for first in (0..points.len()).step_by(length) {
        let stretch = first..points.len().min(first + length);
        let valued = || stretch.clone().filter(|&k| has_value(k));
        let chosen = [
            valued().min_by(height),
            valued().max_by(height),
            valued().find(|&k| !has_value(k + 1)),
            valued().rfind(|&k| k == 0 || !has_value(k - 1)),
        ];
        for k in stretch {
            let keep = match has_value(k) {
                true => chosen.contains(&Some(k)) || whole.iter().any(|range| range.contains(&k)),
                false => kept.last().is_some_and(|last| last.1.is_finite()),
            };
            kept.extend(keep.then_some(points[k]));
        }
    }
    kept
}

/// Leaves out the points within a level run, which change nothing that is drawn.
pub(super) fn without_level_runs(points: &[Point]) -> Vec<Point> {
    let runs = points.chunk_by(|a, b| a.1 == b.1);
    runs.flat_map(|run| run.iter().step_by((run.len() - 1).max(1))).copied().collect()
}

/// Numbers as whole multiples of `step`, each less the one before, which takes few digits.
#[derive(Serialize)]
pub(super) struct Packed {
    step: f64,
    /// `None` for a number that is not finite.
    changes: Vec<Option<i64>>,
}

impl Packed {
    /// Rounds `numbers` to a power of ten that is at most `share` of their spread.
    pub(super) fn new(numbers: impl Iterator<Item = f64> + Clone, share: f64) -> Self {
        let mut finite: Vec<_> = numbers.clone().filter(|x| x.is_finite()).collect();
        let largest = finite.iter().fold(0.0, |most, x| x.abs().max(most));
        // A wild value must not coarsen the rest.
        let spread = quantile(&mut finite, 0.9) - quantile(&mut finite, 0.1);
        let spread = if spread > 0.0 { spread } else { largest.min(1.0) };
        // A browser counts exactly to 9e15.
        let step = (share * spread).max(1e-14 * largest).max(1e-300);
        let step = 10f64.powf(step.log10().floor());
        let mut last = 0;
        let change = |x: f64| {
            let count = x.is_finite().then(|| (x / step).round() as i64)?;
            Some(count - std::mem::replace(&mut last, count))
        };
        let mut changes: Vec<_> = numbers.map(change).collect();
        let factor = changes.iter().flatten().fold(0, |factor, &x| gcd(factor, x.abs())).max(1);
        changes.iter_mut().flatten().for_each(|change| *change /= factor);
        Self { step: step * factor as f64, changes }
    }
}

fn gcd(a: i64, b: i64) -> i64 {
    if b == 0 { a } else { gcd(b, a % b) }
}

/// 0 if there are no `values`.
fn quantile(values: &mut [f64], share: f64) -> f64 {
    let Some(last) = values.len().checked_sub(1) else { return 0.0 };
    *values.select_nth_unstable_by((share * last as f64) as usize, f64::total_cmp).1
}

#[cfg(test)]
mod tests {
    use super::*;

    fn series(count: u32, value: impl Fn(u32) -> f64) -> Vec<Point> {
        (0..count).map(|k| (k.into(), value(k))).collect()
    }

    #[test]
    fn a_long_series_keeps_its_spikes_its_ends_and_a_gap_of_one_sample() {
        let value = |k| match k {
            65_432 => 7.0,
            65_433 => -7.0,
            30_003 => f64::NAN,
            _ => 0.0,
        };
        let kept = thin(&series(100_000, value), 100, &[50..60, 70..80]);
        assert!(kept.len() < 250);
        for point in [(65_432.0, 7.0), (65_433.0, -7.0), (0.0, 0.0), (99_999.0, 0.0), (55.0, 0.0)] {
            assert!(kept.contains(&point), "{point:?}");
        }
        let gap = kept.iter().position(|point| point.1.is_nan()).unwrap();
        assert_eq!([kept[gap - 1].0, kept[gap + 1].0], [30_002.0, 30_004.0]);
    }

    #[test]
    fn a_flickering_series_stays_small_and_is_never_joined() {
        let kept = thin(&series(100_000, |k| if k % 2 == 0 { 1.0 } else { f64::NAN }), 100, &[]);
        assert!(kept.len() <= 800 && kept.windows(2).all(|p| p[0].1.is_nan() != p[1].1.is_nan()));
    }

    #[test]
    fn missing_samples_are_a_gap_and_jitter_is_not() {
        let time = |k: u32| f64::from(k) + 0.4 * f64::from(k % 2) + if k < 50 { 0.0 } else { 20.0 };
        let parted = with_gaps((0..100).map(|k| (time(k), 1.0)).collect());
        assert!(parted.len() == 101 && parted[50].1.is_nan());
    }

    #[test]
    fn packing_keeps_small_values_beside_a_wild_one() {
        let mut values: Vec<_> = (0..100).map(|k| f64::from(k).sin()).collect();
        (values[40], values[41]) = (1e9, f64::NAN);
        let Packed { step, changes } = Packed::new(values.iter().copied(), 1e-3);
        let mut count = 0;
        for (change, value) in changes.into_iter().zip(values) {
            count += change.unwrap_or(0);
            assert_eq!(change.is_none(), value.is_nan());
            assert!(value.is_nan() || (count as f64 * step - value).abs() < 1e-3);
        }
    }
}
