//! Watches one axis: learns it while it is sound, and tests its newest frames for a change.

use std::collections::VecDeque;

use super::{
    Reading, Watched,
    baseline::{Baseline, Learner},
    frames::{Frame, STEP},
    likelihood::{Hypothesis, Likelihood, Signature},
    memory::LEAST_KEPT,
    nuisance::{Expectation, Prior, Recent, Window},
    size::{Size, Sums},
    tuning::*,
};
use crate::flown::Axis;

/// The windows that are tested, in frames. Each supposes a fault that began with its oldest.
const LENGTHS: [usize; 14] = [2, 3, 4, 6, 8, 10, 13, 17, 22, 30, 42, 60, 85, 120];
const LONGEST: usize = LENGTHS[LENGTHS.len() - 1];
/// A frame in which the surface hardly moves says nothing of the onset, so each must explain this
/// much, in variances, for an earlier one to be believed.
const ONSET_COST: f64 = 0.2;
/// The baseline is fitted again after this many frames have been learned.
const REFIT: usize = 5;
/// A baseline from another flight gives way once it has watched this long, s.
const HANDOVER: f64 = 45.0;
/// Frames from other sensors than the baseline's are learned once they have come for this long, s.
const NEW_SENSORS: f64 = 10.0;
/// A second fault is looked for from this many frames after the first was found.
const SETTLING: usize = 40;
/// The losses whose showing is counted, and the windows in which they must show: up to 20 s.
const LOSSES: [f64; 6] = [0.25, 0.3, 0.4, 0.5, 0.65, 0.8];
const SHOWING: [usize; 3] = [17, 42, 85];

/// A change that the frames support.
#[derive(Debug, Clone, Copy)]
pub(super) struct Change {
    /// Its log odds, less those that are needed to announce it.
    pub(super) margin: f64,
    /// How many frames ago it began.
    length: usize,
    /// Whether it is back to a sound surface.
    pub(super) heals: bool,
}

/// A frame, with what was then believed of a fault that had been found.
#[derive(Debug, Clone, Copy)]
struct Kept {
    frame: Frame,
    size: Option<Size>,
}

/// A fault that has been found.
#[derive(Debug, Clone, Copy)]
struct Standing {
    since_onset: Sums,
    /// Frames since it was found.
    age: usize,
}

#[derive(Debug, Clone)]
pub(super) struct Watch {
    axis: Axis,
    /// The newest is first.
    kept: VecDeque<Kept>,
    /// How many of them have yet to be learned.
    unlearned: usize,
    learner: Learner,
    since_fit: usize,
    own: Option<Baseline>,
    taught: Option<Baseline>,
    recent: Recent,
    /// For how long the sensors have not been the baseline's, s.
    mismatch: f64,
    standing: Option<Standing>,
    /// For each of [`LOSSES`], the seconds in which it was the smallest that would have shown.
    showing: [f64; LOSSES.len()],
    /// The seconds in which a test was made.
    tested: f64,
    /// The seconds that had been watched when this flight began.
    watched_before: f64,
    /// See [`Expectation::lone_aileron`].
    pub(super) lone_aileron: bool,
    pub(super) change: Option<Change>,
    pub(super) reading: Option<Reading>,
}

impl Watch {
    pub(super) fn new(axis: Axis, taught: Option<Baseline>) -> Self {
        Self {
            axis,
            kept: VecDeque::with_capacity(LONGEST),
            unlearned: 0,
            learner: Learner::default(),
            since_fit: 0,
            own: None,
            taught,
            recent: Recent { trim: 0.0, noise: 1.0, log_speed: f64::NAN },
            mismatch: 0.0,
            standing: None,
            showing: Default::default(),
            tested: 0.0,
            watched_before: 0.0,
            lone_aileron: false,
            change: None,
            reading: None,
        }
    }

    pub(super) fn baseline(&self) -> Option<&Baseline> {
        self.taught.as_ref().or(self.own.as_ref())
    }

    pub(super) fn expectation(&self) -> Option<Expectation<'_>> {
        let (axis, baseline, mut recent) = (self.axis, self.baseline()?, self.recent);
        if self.taught.is_some() {
            // The air may be rougher than it was then, and only this flight can say.
            let rougher = (self.own.as_ref()?.sigma / baseline.sigma).powi(2);
            recent.noise = recent.noise.max(rougher);
        }
        let (taught, lone_aileron) = (self.taught.is_some(), self.lone_aileron);
        Some(Expectation { axis, baseline, taught, lone_aileron, recent })
    }

    /// What is now believed of the fault that stands.
    pub(super) fn size(&self) -> Option<Size> {
        self.kept.front()?.size
    }

    /// Whether there is some evidence of a change, if not yet enough.
    pub(super) fn is_suspect(&self) -> bool {
        self.change.is_some_and(|change| change.margin > SUSPICION - THRESHOLD)
    }

    /// No frame has come, or none that may be used.
    pub(super) fn skip(&mut self) {
        (self.change, self.reading) = (None, None);
    }

    /// The frames that have not been learned may be spoiled, by the ground or by a stall.
    pub(super) fn discard(&mut self) {
        self.skip();
        self.kept.clear();
        self.unlearned = 0;
    }

    /// The aircraft has changed for a reason that lies elsewhere.
    pub(super) fn relearn(&mut self) {
        if self.standing.is_none() {
            self.discard();
            (self.learner, self.own, self.taught) = (Learner::default(), None, None);
            (self.recent.trim, self.recent.noise) = (0.0, 1.0);
        }
    }

    /// After a reboot the battery or the payload may be another, so what was learned is held as
    /// loosely as another flight's is.
    pub(super) fn begin_another_flight(&mut self) {
        let known = self.baseline().copied().filter(|known| known.seconds >= LEAST_KEPT);
        self.relearn();
        if self.standing.is_none() {
            (self.taught, self.watched_before) = (known, self.watched().seconds);
        }
    }

    /// Takes in a frame. If `judged` is false the frame cannot blame the surface, and is kept only
    /// if it agrees with the baseline: so what has been flown safely may grow.
    pub(super) fn step(&mut self, frame: &Frame, judged: bool) {
        self.skip();
        if self.baseline().is_some_and(|baseline| baseline.sensors != frame.sensors) {
            self.mismatch += STEP;
            if self.mismatch > NEW_SENSORS || self.own.is_none() && self.mismatch > 1.0 {
                self.relearn();
            }
            return;
        }
        self.mismatch = 0.0;
        if self.kept.front().is_some_and(|last| last.frame.source != frame.source) {
            self.discard();
        }
        let speed = &mut self.recent.log_speed;
        let step = (frame.condition.log_speed - *speed) * STEP / (RECENT_MEMORY + GUARD);
        *speed = if speed.is_nan() { frame.condition.log_speed } else { *speed + step };
        let strays =
            |expected: Expectation| expected.residual(frame).abs() > 3.0 * expected.sigma();
        if !judged && self.expectation().is_some_and(strays) {
            return self.discard();
        }
        let size = self.size();
        self.kept.truncate(LONGEST - 1);
        self.kept.push_front(Kept { frame: *frame, size });
        self.unlearned = (self.unlearned + 1).min(self.kept.len());
        if judged {
            self.judge(frame);
        }
        // With another flight's baseline in use, learning can hide nothing.
        let may_learn = !self.is_suspect() || self.taught.is_some() || self.unlearned == LONGEST;
        if self.standing.is_none() && may_learn {
            // Two at a time, to catch up after a suspicion.
            (0..2).for_each(|_| self.learn());
        }
    }

    fn judge(&mut self, frame: &Frame) {
        let Some(expected) = self.expectation() else { return };
        let Some(prior) = expected.prior(frame) else { return };
        let (residual, measured) = (expected.residual(frame), frame.y[expected.baseline.play]);
        let reading = Reading { time: frame.time, measured, expected: measured - residual };
        if let Some(Standing { mut since_onset, age }) = self.standing {
            since_onset.add_frame(&expected, frame);
            let (size, change) =
                (Size::of(&since_onset, &expected), self.find_second(&expected, &prior, age));
            // All that has come since may show that it was no fault.
            let has_faded = age > SETTLING && size.is_some_and(|size| size.is_surely_whole());
            let faded = Change { margin: f64::INFINITY, length: 1, heals: true };
            let change = if has_faded { Some(faded) } else { change };
            self.standing = Some(Standing { since_onset, age: age + 1 });
            (self.kept[0].size, self.change) = (size.or(self.size()), change);
        } else {
            let (change, showing) = self.find_first(&expected, &prior);
            self.change = change;
            showing.into_iter().for_each(|loss| self.showing[loss] += STEP);
            self.tested += STEP;
        }
        self.reading = Some(reading);
    }

    /// Each window's length and likelihood, from the shortest.
    fn windows<'a>(
        &'a self,
        expected: &'a Expectation,
        prior: &'a Prior,
    ) -> impl Iterator<Item = (usize, Likelihood)> {
        let mut window = Window::default();
        self.kept.iter().enumerate().filter_map(move |(age, kept)| {
            window.add(expected, &kept.frame, age);
            LENGTHS.contains(&(age + 1)).then_some(())?;
            Some((age + 1, window.likelihood(expected, prior)?))
        })
    }

    /// The likeliest fault of a sound surface, and the place in [`LOSSES`] of the smallest that
    /// would have been announced by now.
    fn find_first(&self, expected: &Expectation, prior: &Prior) -> (Option<Change>, Option<usize>) {
        let Baseline { seconds, sigma, envelope, .. } = expected.baseline;
        let looseness = (sigma / envelope.y.span() / TIGHT_FIT).powi(4).clamp(LEAST_YOUTH, 1.0);
        let needed = THRESHOLD
            + looseness * YOUTH / seconds
            + PER_LOG_TIME * libm::log((self.tested / SHORT_WATCH).max(1.0))
            + f64::from(expected.taught) * OTHER_FLIGHT_ODDS;
        let (mut best, mut smallest) = (None::<(f64, usize, Signature)>, LOSSES.len());
        for (length, likelihood) in self.windows(expected, prior) {
            if let Some((odds, signature)) = likelihood.likeliest_fault()
                && best.is_none_or(|(most, ..)| odds > most)
            {
                best = Some((odds, length, signature));
            }
            let shows = |loss: f64| likelihood.with_gain(1.0 - loss).odds_of_a_fault() > needed;
            while SHOWING.contains(&length) && smallest > 0 && shows(LOSSES[smallest - 1]) {
                smallest -= 1;
            }
        }
        let change = best.map(|(odds, longest, signature)| Change {
            margin: odds - needed,
            length: if odds > needed { self.since_onset(expected, signature, longest) } else { 0 },
            heals: false,
        });
        (change, (smallest < LOSSES.len()).then_some(smallest))
    }

    /// How many frames ago a fault began, by where the cumulative sum of what it explains is
    /// greatest (Page 1954). The likeliest window is often much longer, since the sound frames in it
    /// pin the nuisances down.
    fn since_onset(&self, expected: &Expectation, fault: Signature, longest: usize) -> usize {
        let (mut sum, mut most, mut length) = (0.0, f64::NEG_INFINITY, LENGTHS[0]);
        for (age, Kept { frame, .. }) in self.kept.iter().take(longest).enumerate() {
            let residual = expected.residual(frame);
            let left = residual - fault.slope * expected.needed(frame) - fault.offset;
            sum += (residual * residual - left * left) / expected.sigma().powi(2) - ONSET_COST;
            if sum > most {
                (most, length) = (sum, length.max(age + 1));
            }
        }
        length
    }

    /// The likeliest change of a faulty surface, `age` frames after its fault was found.
    fn find_second(&self, expected: &Expectation, prior: &Prior, age: usize) -> Option<Change> {
        let windows = self.windows(expected, prior).take_while(|&(length, _)| length <= age);
        let changes = windows.filter_map(|(length, likelihood)| {
            let before = self.kept[length - 1].size?;
            let log = |hypothesis| likelihood.of(hypothesis).0;
            let (sound, same) = (log(Hypothesis::SOUND), before.explains(&likelihood));
            // Until a surface has moved enough to show a loss, it cannot be known to be whole again.
            let has_moved = self.axis == Axis::Yaw
                || likelihood.reach > LEAST_REACH * expected.sigma()
                    && likelihood.with_gain(0.55).odds_of_a_fault() > SECOND_THRESHOLD;
            let halved = match self.axis {
                Axis::Yaw => same,
                // At one command, a stuck surface is just where a sound one would be.
                _ => log(Hypothesis::centred(0.55)).max(log(Hypothesis::anywhere(0.55))),
            };
            let healed = sound - same.max(halved);
            if has_moved && healed > 0.0 && likelihood.odds_of_a_fault() < 0.0 {
                return Some(Change { margin: healed - SECOND_THRESHOLD, length, heals: true });
            }
            let may_worsen = before.gain > 0.3 && self.axis != Axis::Yaw && age > length + SETTLING;
            let worse =
                [0.55, 0.3, -1.0].map(|share| log(Hypothesis::anywhere(share * before.gain)));
            let rival = log(Hypothesis::anywhere(before.gain)).max(same).max(sound);
            let margin = worse.into_iter().fold(f64::MIN, f64::max) - rival - SECOND_THRESHOLD;
            may_worsen.then_some(Change { margin, length, heals: false })
        });
        changes.max_by(|a, b| a.margin.total_cmp(&b.margin))
    }

    /// Makes `change` the surface's state. Returns when it began, and the size that any earlier
    /// fault had until then.
    pub(super) fn accept(&mut self, change: Change) -> Option<(f64, Option<Size>)> {
        let Kept { frame: first, size: before } = *self.kept.get(change.length - 1)?;
        let expected = self.expectation()?;
        let mut since_onset = Sums::default();
        for kept in self.kept.iter().take(change.length) {
            since_onset.add_frame(&expected, &kept.frame);
        }
        let size = match change.heals {
            true => None,
            false => Some(Size::of(&since_onset, &expected).filter(Size::is_a_fault)?),
        };
        self.standing = size.map(|_| Standing { since_onset, age: 0 });
        self.kept.truncate(1);
        (self.kept[0].size, self.unlearned, self.change) = (size, 0, None);
        Some((first.time, before))
    }

    /// Learns the oldest frame that is waiting, if it is old enough.
    fn learn(&mut self) {
        // At first there is nothing to guard, and every second counts.
        let learned = self.learner.seconds();
        if self.unlearned as f64 * STEP <= GUARD.min(learned / 4.0) {
            return;
        }
        self.unlearned -= 1;
        let (frame, mut weight) = (self.kept[self.unlearned].frame, 1.0);
        if let Some(expected) = self.expectation().filter(|expected| !expected.taught) {
            let residual = expected.residual(&frame);
            let normalised = residual.abs() / expected.baseline.sigma;
            if self.learner.seconds() > 2.0 * LEAST_LEARNED {
                weight = (HUBER / normalised).min(1.0);
            }
            let recent = &mut self.recent;
            recent.noise += (normalised.min(3.0).powi(2) - recent.noise) * STEP / RECENT_MEMORY;
            recent.trim += residual * STEP / TRIM_MEMORY;
        }
        self.learner.learn(&frame, weight);
        self.since_fit += 1;
        if self.own.is_none() || self.since_fit >= REFIT {
            let has_moved = self.axis == Axis::Yaw || self.learner.since_moved > LEAST_SINCE_MOVED;
            (self.own, self.since_fit) = (has_moved.then(|| self.learner.fit()).flatten(), 0);
        }
        let watched = self.watched().seconds - self.watched_before;
        if self.own.is_some() && watched > HANDOVER && !self.is_suspect() {
            self.taught = None;
        }
    }

    pub(super) fn watched(&self) -> Watched {
        let showing: f64 = self.showing.iter().sum();
        // A stuck rudder shows whether the rudder moves or not.
        let seconds = if self.axis == Axis::Yaw { self.tested } else { showing };
        let mut sum = 0.0;
        let median = self.showing.iter().position(|time| {
            sum += time;
            sum > seconds / 2.0
        });
        // Each is a sum of steps, which has gathered rounding errors.
        let seconds = (seconds / STEP).round() / STEP.recip();
        Watched { seconds, smallest_loss: median.map(|place| LOSSES[place]) }
    }
}
