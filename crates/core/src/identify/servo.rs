//! From the command to the surface: a delay, a first-order lag, and backlash in the linkage.
//!
//! With backlash of width b, the surface stays where it is until the servo is b/2 away, and is then
//! dragged along. A measured position is only delayed.

use super::data::{Data, Point};
use crate::math::Real;

/// δ as its mean over an interval, and at the end of it.
#[derive(Debug, Clone, Copy)]
pub(super) struct Deflection<R> {
    pub(super) mean: R,
    pub(super) end: R,
}

#[derive(Debug, Clone)]
pub(super) struct Servo<R> {
    /// The delay in rows: whole ones, and the rest.
    whole: R,
    part: R,
    /// The share of its way that the servo has left at the end of an interval, and on average.
    left_at_end: R,
    left_in_mean: R,
    half_play: R,
    arm: R,
    surface: R,
}

impl<R: Real> Servo<R> {
    /// The delay, the lag and `dt` are in seconds, and the play is in the command's unit.
    pub(super) fn new(delay: R, lag: R, play: R, dt: f64) -> Self {
        let (shift, left) = (delay / dt, lag.map(|lag| libm::exp(-dt / lag)));
        Self {
            whole: shift.map(libm::floor),
            part: shift - shift.map(libm::floor),
            left_at_end: left,
            left_in_mean: (R::from(1.0) - left) * lag / dt,
            half_play: play / 2.0,
            arm: 0.0.into(),
            surface: 0.0.into(),
        }
    }

    /// Moves on to row `k`, with `input` as what drives it.
    #[inline(always)]
    pub(super) fn follow(
        &mut self,
        data: &Data,
        k: usize,
        input: impl Fn(&Point) -> f64,
    ) -> Deflection<R> {
        let start = data.points[k].start;
        let at = |back: usize| input(&data.points[k.saturating_sub(back).max(start)]);
        // Lanes mostly differ by a nudge, and then one look serves all.
        let whole = self.whole;
        let same = whole.all(|rows| rows == whole.lane(0));
        let back = whole.lane(0) as usize;
        let [newer, older, oldest] = match same {
            true => [R::from(at(back)), R::from(at(back + 1)), R::from(at(back + 2))],
            false => [0, 1, 2].map(|more| whole.map(|rows| at(rows as usize + more))),
        };
        let delayed = newer + (older - newer) * self.part;
        if data.measured {
            let before = older + (oldest - older) * self.part;
            return Deflection { mean: (before + delayed) / 2.0, end: delayed };
        }
        if k == start {
            (self.arm, self.surface) = (delayed, delayed);
        }
        let behind = self.arm - delayed;
        self.arm = delayed + behind * self.left_at_end;
        let mean = self.dragged(delayed + behind * self.left_in_mean);
        self.surface = self.dragged(self.arm);
        Deflection { mean, end: self.surface }
    }

    #[inline(always)]
    fn dragged(&self, arm: R) -> R {
        let pushed = self.surface.zip(arm - self.half_play, |x, low| if x < low { low } else { x });
        pushed.zip(arm + self.half_play, |x, high| if x > high { high } else { x })
    }
}

/// δ at each row of a flight.
pub(super) fn deflections<'a>(
    data: &'a Data,
    delay: f64,
    lag: f64,
    play: f64,
) -> impl Iterator<Item = Deflection<f64>> + 'a {
    let mut servo = Servo::new(delay, lag, play, data.flight.dt);
    (0..data.points.len()).map(move |k| servo.follow(data, k, |point| point.input))
}

#[cfg(test)]
mod tests {
    use super::{
        super::{Axis, Flight, Row},
        *,
    };

    const DT: f64 = 0.02;

    /// The surface at the end of each row, against the first.
    fn moved(commands: &[f64], delay: f64, lag: f64, play: f64) -> Vec<f64> {
        let row = |(k, &command): (usize, &f64)| Row { command, ..Row::at(k as f64 * DT) };
        let rows: Vec<_> = commands.iter().enumerate().map(row).collect();
        let data = Data::new(Flight { axis: Axis::Roll, dt: DT, input_dt: DT, rows: &rows });
        let first = data.points[0].input;
        deflections(&data, delay, lag, play).map(|surface| surface.end - first).collect()
    }

    #[test]
    fn a_step_follows_the_closed_form_of_a_delay_and_a_lag() {
        let found = moved(&[0.0, 1.0, 1.0, 1.0, 1.0, 1.0, 1.0], 2.0 * DT, 0.05, 0.0);
        for (k, surface) in found.into_iter().enumerate() {
            let expected = 1.0 - libm::exp(-(k.saturating_sub(2) as f64) * DT / 0.05);
            assert!((surface - expected).abs() < 1e-12, "row {k}");
        }
    }

    #[test]
    fn the_surface_waits_for_the_whole_play_at_each_reversal() {
        let found = moved(&[0.0, 0.05, 0.5, 0.35, 0.2, 0.3, 0.6], 0.0, 1e-6, 0.2);
        for (surface, expected) in found.into_iter().zip([0.0, 0.0, 0.4, 0.4, 0.3, 0.3, 0.5]) {
            assert!((surface - expected).abs() < 1e-12, "{surface} is not {expected}");
        }
    }
}
