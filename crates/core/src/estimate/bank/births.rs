//! Which jump is supposed next, and which hypothesis makes way for it.

use super::{Bank, hypothesis::Jump};
use crate::{math::Real, model::Surfaces};

/// A new hypothesis is made this often, s.
const BIRTH_INTERVAL: f64 = 0.01;
/// The chance in a second of rough air, moving trim or new noise. It is high, so that these are
/// tried before a fault is believed.
const INNOCENT_RATE: f64 = 0.1;
/// A jump in everything at once can explain anything, so it is this much less likely than another.
const BOTH: f64 = 0.1;
/// A hypothesis this old that agrees with the likeliest is merged into it, s.
const OLD: f64 = 2.0;

pub(super) struct Births {
    /// The jumps that are supposed, in turn, and how many have been.
    jumps: Vec<Jump>,
    count: usize,
    /// Seconds since the last.
    since: f64,
}

impl Births {
    /// A change of gain is what matters most, so it comes round three times as often as the rest.
    pub(super) fn new(inputs: usize) -> Self {
        let gains = || (0..inputs).map(Jump::Gain);
        let jumps = (gains().chain([Jump::Air]).chain((0..inputs).map(Jump::Both)))
            .chain(gains().chain([Jump::Drift, Jump::Stability]))
            .chain(gains().chain([Jump::Noise]));
        Self { jumps: jumps.collect(), count: 0, since: 0.0 }
    }

    /// Moves on by `dt`. If a jump is due, returns it with the seconds that it stands for.
    fn due(&mut self, dt: f64) -> Option<(Jump, f64)> {
        self.since += dt;
        (self.since >= BIRTH_INTERVAL - dt / 2.0).then(|| {
            self.count += 1;
            (self.jumps[(self.count - 1) % self.jumps.len()], std::mem::take(&mut self.since))
        })
    }
}

impl<R: Real> Bank<R> {
    /// If one is due, it replaces a hypothesis that is redundant, or else the one that the data
    /// has favoured least.
    pub(super) fn give_birth(&mut self, surfaces: &Surfaces) {
        let Some((jump, interval)) = self.births.due(self.model.dt) else { return };
        let rate = match jump {
            Jump::Air | Jump::Drift | Jump::Noise => INNOCENT_RATE,
            // Until the healthy aircraft is known, there is nothing for it to have changed from.
            _ if self.experience < self.learning_time() => return,
            Jump::Both(_) => BOTH * self.given.jump_rate.get(),
            Jump::Gain(_) | Jump::Stability => self.given.jump_rate.get(),
        };
        let merit = |&i: &usize| {
            let (group, lane) = self.mixture.get(i);
            let evidence = group.log_weight.lane(lane) - group.log_prior.lane(lane);
            (i, if self.is_redundant(i) { f64::MIN } else { evidence })
        };
        let merits = self.mixture.others().iter().map(merit);
        let Some((worst, merit)) = merits.min_by(|a, b| a.1.total_cmp(&b.1)) else { return };
        let best = self.mixture.best();
        if merit == f64::MIN {
            let both = libm::log1p(libm::exp(self.mixture.log_weight(worst)));
            self.mixture.set_log_weight(best, both);
        }
        let (group, lane) = self.mixture.get(best);
        self.newborn.copy_lane(0, group, lane);
        self.newborn.suppose(jump, (rate * interval).min(0.1), &self.model, surfaces);
        self.mixture.set(worst, &self.newborn);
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
