//! One signal against time, and the mending of clocks that repeat, jump and go back.

use std::collections::BTreeMap;

use regain_core::identify::quantile;

use super::names::Signal;

/// Time that goes back by more than this has started again, s. Less is samples out of order.
const RESTART: f64 = 0.5;
/// Fewer than this many samples, further than this many seconds from the rest, have a wrong time.
const STRAY: (usize, f64) = (5, 5.0);
/// Seconds left between the end of one clock and the start of the next.
const PAUSE: f64 = 10.0;

type Point = (f64, f64);

/// Finite values at rising times.
#[derive(Debug, Clone, Default)]
pub(super) struct Track(pub(super) Vec<Point>);

impl Track {
    /// Leaves out what is not finite. The times are put in order by [`align`].
    pub(super) fn new(time: &[f64], values: &[f64]) -> Self {
        let points = time.iter().copied().zip(values.iter().copied());
        Self(points.filter(|(time, value)| time.is_finite() && value.is_finite()).collect())
    }

    /// The mean time between samples, with gaps left out; NaN if there are too few to say.
    pub(super) fn period(&self) -> f64 {
        let steps = || self.0.windows(2).map(|pair| pair[1].0 - pair[0].0);
        // A radio delivers in bursts, where the usual step is far below the mean.
        let longest = 1.6 * quantile(steps(), 0.9);
        let (sum, count) = steps()
            .filter(|&step| step <= longest)
            .fold((0.0, 0.0), |(sum, count), step| (sum + step, count + 1.0));
        sum / count
    }

    /// The last sample at or before `time`, and the next one.
    fn around(&self, time: f64) -> (Option<&Point>, Option<&Point>) {
        let (before, after) = self.0.split_at(self.0.partition_point(|point| point.0 <= time));
        (before.last(), after.first())
    }

    /// The last value at or before `time`, or else the first.
    pub(super) fn held(&self, time: f64) -> Option<f64> {
        let (before, after) = self.around(time);
        before.or(after).map(|point| point.1)
    }

    /// The straight line between samples; NaN across more than `reach` seconds without one.
    pub(super) fn between(&self, time: f64, reach: f64) -> f64 {
        match self.around(time) {
            (Some(a), Some(b)) if b.0 - a.0 <= reach => {
                a.1 + (b.1 - a.1) * (time - a.0) / (b.0 - a.0)
            }
            (Some(near), _) | (_, Some(near)) if (near.0 - time).abs() < 0.1 * reach => near.1,
            _ => f64::NAN,
        }
    }

    fn within(&self, from: f64, to: f64) -> &[Point] {
        let [first, end] = [from, to].map(|time| self.0.partition_point(|point| point.0 <= time));
        &self.0[first..end]
    }

    /// The mean of the samples in an interval; NaN if there are none.
    pub(super) fn mean(&self, from: f64, to: f64) -> f64 {
        let points = self.within(from, to);
        points.iter().map(|point| point.1).sum::<f64>() / points.len() as f64
    }

    /// The mean over an interval of a signal that keeps each value until the next.
    pub(super) fn held_mean(&self, from: f64, to: f64) -> f64 {
        let first = self.held(from).unwrap_or(f64::NAN);
        let step = |(sum, last): Point, &(time, value): &Point| {
            (sum + (value - last) * (to - time), value)
        };
        first + self.within(from, to).iter().fold((0.0, first), step).0 / (to - from)
    }
}

#[derive(Default)]
struct Mended {
    strays: usize,
    disordered: usize,
}

/// Cuts `points` wherever their clock started again, and puts each piece in order.
fn split(points: &[Point], mended: &mut Mended) -> Vec<Vec<Point>> {
    let runs = || points.chunk_by(|a, b| (-RESTART..STRAY.1).contains(&(b.0 - a.0)));
    let least = runs().map(<[Point]>::len).max().unwrap_or(0).min(STRAY.0);
    let mut pieces: Vec<Vec<Point>> = Vec::new();
    for run in runs() {
        match pieces
            .last_mut()
            .filter(|piece| piece.last().is_some_and(|end| run[0].0 > end.0 - RESTART))
        {
            _ if run.len() < least => mended.strays += run.len(),
            Some(piece) => piece.extend(run),
            None => pieces.push(run.into()),
        }
    }
    for piece in &mut pieces {
        mended.disordered += piece.windows(2).filter(|pair| pair[1].0 <= pair[0].0).count();
        piece.sort_by(|a, b| a.0.total_cmp(&b.0));
        let mean = |same: &[Point]| {
            (same[0].0, same.iter().map(|point| point.1).sum::<f64>() / same.len() as f64)
        };
        *piece = piece.chunk_by(|a, b| a.0 == b.0).map(mean).collect();
    }
    pieces
}

fn span<'a>(pieces: impl Iterator<Item = &'a Vec<Point>>) -> (f64, f64) {
    let ends = pieces.filter_map(|piece| piece.first().zip(piece.last()));
    ends.fold((f64::MAX, f64::MIN), |(start, end), (first, last)| {
        (start.min(first.0), end.max(last.0))
    })
}

/// Joins the parts that several files have of each signal, on one clock that starts at zero.
/// What follows a restart of the log's clock is put after what came before it.
pub(super) fn align(
    signals: BTreeMap<Signal, Vec<Track>>,
    warnings: &mut Vec<String>,
) -> BTreeMap<Signal, Track> {
    let (mut pieces, mut mended) = (BTreeMap::new(), Mended::default());
    for (signal, mut parts) in signals {
        let start = |part: &Track| part.0.first().map_or(0.0, |point| point.0);
        let mut spans: Vec<_> = parts.iter().map(|part| span([&part.0].into_iter())).collect();
        spans.sort_by(|a, b| a.0.total_cmp(&b.0));
        // Files that overlap have clocks of their own, and stay in the order that they were given.
        if spans.windows(2).all(|pair| pair[1].0 > pair[0].1 - RESTART) {
            parts.sort_by(|a, b| start(a).total_cmp(&start(b)));
        }
        let points: Vec<Point> = parts.into_iter().flat_map(|part| part.0).collect();
        let mut own = Mended::default();
        pieces.insert(signal, split(&points, &mut own));
        mended = Mended {
            strays: mended.strays.max(own.strays),
            disordered: mended.disordered.max(own.disordered),
        };
    }
    let clocks = pieces.get(&Signal::Rate).map_or(0, Vec::len);
    let (mut tracks, mut now) = (BTreeMap::<_, Track>::new(), 0.0);
    for i in 0..clocks {
        let (start, end) = span(pieces.values().filter_map(|own| own.get(i)));
        for (&signal, piece) in
            pieces.iter().filter_map(|(signal, own)| Some((signal, own.get(i)?)))
        {
            tracks
                .entry(signal)
                .or_default()
                .0
                .extend(piece.iter().map(|&(time, value)| (time - start + now, value)));
        }
        now += end - start + PAUSE;
    }
    for (count, what) in [
        (
            mended.disordered,
            "samples had a time that repeats or goes back; they were put in order, and equal ones \
             averaged",
        ),
        (mended.strays, "samples had a time far from the rest, and were left out"),
        (
            clocks.saturating_sub(1),
            "times the clock starts again; what follows is counted on from 10 s after what came \
             before",
        ),
    ] {
        warnings.extend((count > 0).then(|| format!("{count} {what}")));
    }
    tracks
}

#[cfg(test)]
mod tests {
    use super::*;

    fn track(times: impl IntoIterator<Item = f64>) -> Track {
        Track(times.into_iter().enumerate().map(|(k, time)| (time, k as f64)).collect())
    }

    #[test]
    fn a_clock_that_repeats_strays_and_restarts_is_made_to_rise() {
        let first =
            [100.0, 100.25, 100.25, 100.75, 100.5, 9e9, 101.0, 101.25, 101.5, 101.75, 102.0];
        let times = first.into_iter().chain([3.0, 3.25, 3.5, 3.75, 4.0]);
        let mut warnings = Vec::new();
        let points =
            &align([(Signal::Rate, vec![track(times)])].into(), &mut warnings)[&Signal::Rate].0;
        assert_eq!(points[..5], [(0.0, 0.0), (0.25, 1.5), (0.5, 4.0), (0.75, 3.0), (1.0, 6.0)]);
        assert_eq!((points[8], points[9]), ((2.0, 10.0), (12.0, 11.0)));
        assert_eq!(warnings.iter().map(|text| &text[..1]).collect::<Vec<_>>(), ["2", "1", "1"]);
    }

    #[test]
    fn a_held_signal_is_averaged_by_time_and_a_gap_is_not_bridged() {
        let track = track([0.0, 1.0, 1.5, 9.0]);
        assert_eq!(track.held_mean(0.5, 2.5), (0.5 * 0.0 + 0.5 * 1.0 + 1.0 * 2.0) / 2.0);
        assert_eq!(track.between(1.25, 1.0), 1.5);
        assert!(track.between(5.0, 1.0).is_nan());
    }
}
