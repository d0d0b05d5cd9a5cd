//! Which jumps are supposed next, and which hypotheses make way for them.
//!
//! For its first few samples, one kind of fault looks much like another. Whichever is supposed
//! nearest to the true moment takes over, and all later hypotheses inherit what it has wrongly
//! learned. So rival accounts of a fault are born together where they can be, and only the data
//! parts them.

use super::{Bank, hypothesis::Jump};
use crate::{math::Real, model::Surfaces};

/// New hypotheses are made this often, s.
const BIRTH_INTERVAL: f64 = 0.01;
/// The chance in a second of rough air, moving trim or new noise. It is high, so that these are
/// tried before a fault is believed.
const INNOCENT_RATE: f64 = 0.1;
/// A jump in everything at once can explain anything, so it is this much less likely than another.
const BOTH: f64 = 0.1;
/// A hypothesis this old that agrees with the likeliest is merged into it, s.
const OLD: f64 = 2.0;
/// In a bank smaller than this, rivals would push out the young before these had proved themselves.
const ROOM_FOR_RIVALS: usize = 8;
/// With samples further apart than this, so many guesses at a fault take more gusts for one, s.
const TOO_SLOW_FOR_RIVALS: f64 = 0.05;

pub(super) struct Births {
    /// The jumps that are supposed together, turn by turn, and how many turns there have been.
    turns: Vec<Vec<Jump>>,
    count: usize,
    /// Seconds since the last.
    since: f64,
}

/// Rival faults together, and then an innocent cause. Here and in [`one_by_one`], a change of gain
/// is what matters most, so it comes round three times as often as stability alone.
fn with_rivals(inputs: usize) -> Vec<Vec<Jump>> {
    let mut turns = Vec::new();
    for innocent in [Jump::Air, Jump::Drift, Jump::Noise] {
        for j in 0..inputs {
            let stability = matches!(innocent, Jump::Noise).then_some(Jump::Stability);
            turns.push([Jump::Gain(j), Jump::Both(j)].into_iter().chain(stability).collect());
        }
        turns.push(vec![innocent]);
    }
    turns
}

fn one_by_one(inputs: usize) -> Vec<Vec<Jump>> {
    let gains = || (0..inputs).map(Jump::Gain);
    let jumps = (gains().chain([Jump::Air]).chain((0..inputs).map(Jump::Both)))
        .chain(gains().chain([Jump::Drift, Jump::Stability]))
        .chain(gains().chain([Jump::Noise]));
    jumps.map(|jump| vec![jump]).collect()
}

impl Births {
    pub(super) fn new(inputs: usize, hypotheses: usize, dt: f64) -> Self {
        let can_rival = hypotheses >= ROOM_FOR_RIVALS && dt <= TOO_SLOW_FOR_RIVALS;
        let turns = if can_rival { with_rivals(inputs) } else { one_by_one(inputs) };
        Self { turns, count: 0, since: 0.0 }
    }

    /// Moves on by `dt`. If a turn is due, returns which, with the seconds that it stands for.
    fn due(&mut self, dt: f64) -> Option<(usize, f64)> {
        self.since += dt;
        (self.since >= BIRTH_INTERVAL - dt / 2.0).then(|| {
            self.count += 1;
            ((self.count - 1) % self.turns.len(), std::mem::take(&mut self.since))
        })
    }
}

impl<R: Real> Bank<R> {
    /// Makes the hypotheses that are due, each from the likeliest.
    pub(super) fn give_birth(&mut self, surfaces: &Surfaces) {
        let Some((turn, interval)) = self.births.due(self.model.dt) else { return };
        for k in 0..self.births.turns[turn].len() {
            let jump = self.births.turns[turn][k];
            let rate = match jump {
                Jump::Air | Jump::Drift | Jump::Noise => INNOCENT_RATE,
                // Until the healthy aircraft is known, there is nothing for it to have changed from.
                _ if self.experience < self.learning_time() => return,
                Jump::Both(_) => BOTH * self.given.jump_rate.get(),
                Jump::Gain(_) | Jump::Stability => self.given.jump_rate.get(),
            };
            let Some(place) = self.make_room() else { return };
            let (group, lane) = self.mixture.get(self.mixture.best());
            self.newborn.copy_lane(0, group, lane);
            self.newborn.suppose(jump, (rate * interval).min(0.1), &self.model, surfaces);
            self.mixture.set(place, &self.newborn);
        }
    }

    /// Gives up a hypothesis that is redundant, or else the one that the data has favoured least.
    /// One that has seen no data yet is spared.
    fn make_room(&mut self) -> Option<usize> {
        let merit = |&i: &usize| {
            let (group, lane) = self.mixture.get(i);
            let evidence = group.log_weight.lane(lane) - group.log_prior.lane(lane);
            let merit = if self.is_redundant(i) { f64::MIN } else { evidence };
            (group.age.lane(lane) > 0.0).then_some((i, merit))
        };
        let merits = self.mixture.others().iter().filter_map(merit);
        let (worst, merit) = merits.min_by(|a, b| a.1.total_cmp(&b.1))?;
        if merit == f64::MIN {
            let best = self.mixture.best();
            let (ours, theirs) = (self.mixture.log_weight(best), self.mixture.log_weight(worst));
            self.mixture.set_log_weight(best, ours + libm::log1p(libm::exp(theirs - ours)));
        }
        Some(worst)
    }

    /// Whether hypothesis `i` is old, and agrees with the likeliest.
    fn is_redundant(&self, i: usize) -> bool {
        let agrees = |j| {
            let ((ours, variance), (theirs, _)) =
                (self.gain(self.mixture.best(), j), self.gain(i, j));
            (ours - theirs).powi(2) < 4.0 * variance
        };
        let (group, lane) = self.mixture.get(i);
        group.age.lane(lane) > OLD && (0..self.motion.len()).all(agrees)
    }
}
