//! The median of the last few values of a delay, which one late message does not move.

use std::collections::VecDeque;

/// Half a second of samples, or two and a half of a link that is only being probed.
const KEPT: usize = 25;
/// It says nothing of fewer. The first answers are slow.
const FEWEST: usize = 5;

#[derive(Default)]
pub(super) struct Recent(VecDeque<f64>);

impl Recent {
    pub(super) fn push(&mut self, seconds: f64) {
        self.0.truncate(KEPT - 1);
        self.0.push_front(seconds);
    }

    /// NaN until it is known.
    pub(super) fn median(&self) -> f64 {
        let (mut all, count) = ([0.0; KEPT], self.0.len());
        all.iter_mut().zip(&self.0).for_each(|(to, from)| *to = *from);
        if count < FEWEST {
            return f64::NAN;
        }
        *all[..count].select_nth_unstable_by(count / 2, f64::total_cmp).1
    }
}
