//! The gains of one axis, which rise and come back together.

use std::time::Duration;

use regain_core::flown::Axis;

use super::{
    Scale, Standing, Way,
    gain::Gain,
    ladder::Rung,
    names::{ceiling, names},
};
use crate::autopilot::{Firmware, Journal};

/// The scale rises no sooner than this after its last change, since every write wears the storage.
const PACE: Duration = Duration::from_millis(200);
/// It rises by a single rung only after this long, so that a noisy wish does not rock it.
const DWELL: Duration = Duration::from_secs(3);
/// The pilot is told of a scale once it has stood for this long.
const WORTH_TELLING: Duration = Duration::from_secs(1);

#[derive(Clone, Copy)]
enum Stage {
    Own,
    Raised {
        way: Way,
        rung: Rung,
        since: Duration,
    },
    /// They do not rise again until they have settled: a late message could belong to either time.
    Returning,
}

pub(super) struct RateLoop {
    axis: Axis,
    ceiling: f32,
    pub(super) gains: Vec<Gain>,
    stage: Stage,
    /// The scale that the pilot was last told of, unless they know of none.
    told: Option<Rung>,
}

impl RateLoop {
    pub(super) fn new(firmware: Firmware, axis: Axis, journal: &Journal, now: Duration) -> Self {
        let gain = |&name| Gain::new(name, journal.entry(name).cloned(), now);
        let gains: Vec<_> = names(firmware, axis).iter().map(gain).collect();
        let is_left_over = gains.iter().any(|gain| gain.entry().is_some());
        let stage = if is_left_over { Stage::Returning } else { Stage::Own };
        let told = (!is_left_over).then_some(Rung::ORIGINAL);
        Self { axis, ceiling: ceiling(firmware), gains, stage, told }
    }

    /// The rung that it is being kept at, by `way`.
    pub(super) fn rung_by(&self, way: Way) -> Option<Rung> {
        match self.stage {
            Stage::Raised { way: used, rung, .. } if used == way => Some(rung),
            _ => None,
        }
    }

    pub(super) fn scale(&self) -> Scale {
        match self.stage {
            Stage::Raised { rung, .. } if self.is_at(rung) => Scale::Confirmed(rung.scale().into()),
            _ if self.standing() == Standing::Unrestored => Scale::Changing,
            _ if self.gains.iter().all(|gain| gain.scalable().is_none()) => Scale::NoGains,
            _ => Scale::Confirmed(1.0),
        }
    }

    pub(super) fn standing(&self) -> Standing {
        match self.stage {
            Stage::Own => Standing::Restored,
            Stage::Returning if self.gains.iter().all(Gain::is_read_back) => Standing::Settling,
            _ => Standing::Unrestored,
        }
    }

    fn is_at(&self, rung: Rung) -> bool {
        self.gains.iter().all(|gain| gain.is_at(rung))
    }

    /// The highest rung at which no gain passes the ceiling.
    fn top(&self) -> Rung {
        let original = |gain: &Gain| gain.entry().map(|entry| entry.original).or(gain.scalable());
        let largest = self.gains.iter().filter_map(original).reduce(f32::max);
        largest
            .map_or(Rung::ORIGINAL, |gain| Rung::under(f64::from(self.ceiling) / f64::from(gain)))
    }

    /// Moves towards `wanted`. It leaves the originals only if there is a `way` to.
    pub(super) fn steer(
        &mut self,
        wanted: Rung,
        way: Option<Way>,
        journal: &mut Journal,
        now: Duration,
    ) {
        let wanted = wanted.min(self.top());
        // After a crash, entries that are still on disk would be restored under the script.
        let way = way.filter(|&way| way == Way::Journal || !journal.is_behind());
        match (self.stage, way) {
            _ if wanted == Rung::ORIGINAL => self.release(now),
            (Stage::Own, Some(way)) if self.gains.iter().all(|gain| gain.is_steady(now)) => {
                for gain in &mut self.gains {
                    gain.borrow(way, now);
                    if let Some(entry) = gain.entry().filter(|_| way == Way::Journal) {
                        journal.insert(gain.name, entry.clone());
                    }
                }
                self.stage = Stage::Raised { way, rung: wanted, since: now };
            }
            (Stage::Raised { way, rung, since }, _) => {
                let wait = if wanted.0 == rung.0 + 1 { DWELL } else { PACE };
                if wanted < rung || (wanted > rung && now >= since + wait && self.is_at(rung)) {
                    self.stage = Stage::Raised { way, rung: wanted, since: now };
                }
            }
            _ => {}
        }
    }

    /// Starts the gains on their way back, if they are raised.
    pub(super) fn release(&mut self, now: Duration) {
        if let Stage::Raised { way, .. } = self.stage {
            self.gains.iter_mut().for_each(|gain| gain.release(way, now));
            self.stage = Stage::Returning;
        }
    }

    /// Whether the journal has all that it takes to put these gains back.
    pub(super) fn is_journaled(&self, journal: &Journal) -> bool {
        self.gains.iter().all(|gain| gain.entry().is_none() || journal.holds(gain.name))
    }

    /// The writes that are due. Each counts as sent once it is taken.
    pub(super) fn writes(
        &mut self,
        journal: &Journal,
        now: Duration,
    ) -> impl Iterator<Item = (&'static str, f32)> {
        let rung = self.rung_by(Way::Journal).filter(|_| self.is_journaled(journal));
        let is_returning = matches!(self.stage, Stage::Returning);
        self.gains.iter_mut().filter_map(move |gain| {
            let value = if is_returning { gain.restore(now) } else { gain.raise(rung?, now) };
            Some((gain.name, value?))
        })
    }

    /// Ends a return that has settled, and tells the pilot what is new.
    pub(super) fn review(&mut self, journal: &mut Journal, now: Duration, news: &mut Vec<String>) {
        let axis = self.axis.name();
        match self.stage {
            Stage::Raised { rung, since, .. } if self.told != Some(rung) => {
                let is_first = self.told == Some(Rung::ORIGINAL);
                if self.is_at(rung) && (is_first || now >= since + WORTH_TELLING) {
                    self.told = Some(rung);
                    news.push(format!("{axis} gains x{:.2}", rung.scale()));
                }
            }
            Stage::Returning if self.standing() == Standing::Settling => {
                if self.told.replace(Rung::ORIGINAL) != Some(Rung::ORIGINAL) {
                    news.push(format!("{axis} gains restored"));
                }
                if self.gains.iter().all(Gain::is_settled) {
                    self.stage = Stage::Own;
                    for gain in &mut self.gains {
                        let is_left = gain.give_back(now);
                        journal.remove(gain.name, is_left);
                        news.extend(is_left.then(|| format!("{} is not ours; left", gain.name)));
                    }
                }
            }
            _ => {}
        }
    }
}
