//! Decides what the allocation is to believe of each surface.
//!
//! A surface is taken for faulty when its gain is low, it is sure not to be sound, and that has been so
//! for a moment. If it is sure that power has been lost but not whose, each suspect is marked down until a
//! probe has settled it. A belief stands when the estimator falls silent, since a surface that has been
//! flipped must stay so. It is withdrawn when the estimate recovers, or when it fails its trial.

mod trial;

use super::State;
use crate::{
    control::Advice,
    estimate::surfaces::{PARTS, failed},
    model::{
        Airframe, Vehicle,
        airframe::{MOST_SURFACES, PerSurface},
    },
};
pub(in crate::control) use trial::Experience;
use trial::Trial;

/// A gain is a fault if it is below this for this long, s. The loops fly well enough on more.
const FAULTY: f64 = 0.7;
const CONFIRM: f64 = 0.06;
/// A fault must also have this probability or, from an estimator that gives none, be one by this many
/// standard deviations.
const SURE: f64 = 0.995;
const SIGMAS: f64 = 3.0;
/// While the other part of the aircraft, wing or tail, has a fault, it must be for this long, s. Two are
/// rare, and the motion after the first can look like a second.
const CONFIRM_FURTHER: f64 = 0.4;
/// A plain loss that leaves more than this can wait for this long, s. Free play can mimic one when a
/// surface first moves far after gentle flight.
const MILD: f64 = 0.25;
const CONFIRM_MILD: f64 = 3.0;
/// A fault is over when the gain has been above this for this long, s.
const RECOVERED: f64 = 0.8;
const RELEASE: f64 = 0.2;
/// A surface is given up when its gain is smaller than this, and used again when it is above this.
const DEAD: f64 = 0.12;
const ALIVE: f64 = 0.2;
/// No surface has a gain past this.
const ABSURD: f64 = 5.0;
/// A gain with a sigma above this says that something is wrong, but not what.
const VAGUE: f64 = 0.2;

/// What the allocation does about a surface.
#[derive(Debug, Clone, Copy, Default, PartialEq, Eq)]
pub enum Remedy {
    /// Nothing: it is taken for sound.
    #[default]
    None,
    /// It relies on it less, while it is not known whether or how it has failed.
    Suspect,
    /// It asks more of it.
    Raise,
    /// It asks the opposite of it.
    Flip,
    /// It has the others do its work.
    Bypass,
}

/// A surface is taken to act at `gain` times its command, plus `offset` rad.
#[derive(Debug, Clone, Copy, PartialEq)]
#[non_exhaustive]
pub struct Belief {
    /// 1 is sound.
    pub gain: f64,
    /// Its standard deviation.
    pub sigma: f64,
    /// rad.
    pub offset: f64,
    /// What is done about it.
    pub remedy: Remedy,
}

impl Belief {
    pub(in crate::control) const SOUND: Self =
        Self { gain: 1.0, sigma: 0.0, offset: 0.0, remedy: Remedy::None };

    /// The gain that the allocation may count on.
    pub(in crate::control) fn usable(&self) -> f64 {
        if self.is_given_up() { 0.0 } else { self.gain.min(1.0) }
    }

    pub(in crate::control) fn is_given_up(&self) -> bool {
        // A suspect is never flipped: that may be the wrong one of a pair.
        self.remedy == Remedy::Bypass || self.remedy == Remedy::Suspect && self.gain < ALIVE
    }

    fn moved_to(&self, gain: f64, sigma: f64, offset: f64) -> Self {
        let was_bypassed = self.remedy == Remedy::Bypass;
        let was_suspect = matches!(self.remedy, Remedy::None | Remedy::Suspect);
        let remedy = match gain {
            _ if gain < -ALIVE - sigma => Remedy::Flip,
            FAULTY.. if self.remedy != Remedy::Raise => Remedy::Suspect,
            _ if sigma > if was_suspect { VAGUE } else { 2.0 * VAGUE } => Remedy::Suspect,
            _ if gain.abs() < if was_bypassed { ALIVE } else { DEAD } => Remedy::Bypass,
            ..0.0 if self.remedy == Remedy::Flip => Remedy::Flip,
            ..0.0 => Remedy::Bypass,
            _ => Remedy::Raise,
        };
        Self { gain: gain.clamp(-1.0, 1.0), sigma, offset, remedy }
    }
}

#[derive(Debug, Clone, Copy)]
struct Case {
    /// What the estimate has led to, whether or not it passes its trial.
    proposal: Belief,
    /// For how long the estimate has been against the surface's being faulty, or its being sound, s.
    against: f64,
    trial: Trial,
}

#[derive(Debug, Clone)]
pub(in crate::control) struct ReconfigurationSupervisor {
    cases: PerSurface<Case>,
    is_on_wing: PerSurface<bool>,
    /// The estimate's names for each surface's offset, and for the probabilities of its fault and its part's.
    offset_names: Vec<String>,
    failed_names: Vec<[String; 2]>,
    dt: f64,
    /// Samples since the last estimate that could be used.
    unadvised: usize,
    pub(in crate::control) state: State,
}

impl ReconfigurationSupervisor {
    pub(in crate::control) fn new(vehicle: &Vehicle, airframe: &Airframe) -> Self {
        let case = Case { proposal: Belief::SOUND, against: 0.0, trial: Trial::default() };
        let offset_names = vehicle.offset_names().collect();
        Self {
            cases: [case; MOST_SURFACES],
            is_on_wing: std::array::from_fn(|j| {
                airframe.surfaces.get(j).is_some_and(|it| it.is_on_wing)
            }),
            offset_names,
            failed_names: airframe
                .surfaces
                .iter()
                .map(|it| [it.name, PARTS[usize::from(it.is_on_wing)]].map(failed))
                .collect(),
            dt: vehicle.dt,
            unadvised: 0,
            state: State::Sound,
        }
    }

    pub(in crate::control) fn beliefs(&self) -> PerSurface<Belief> {
        self.cases.map(|case| if case.trial.has_failed() { Belief::SOUND } else { case.proposal })
    }

    /// Takes in a sample's estimate, and returns it if it can be used. After `patience` samples
    /// without, the state says so.
    pub(in crate::control) fn hear<'a>(
        &mut self,
        advice: Option<Advice<'a>>,
        patience: usize,
    ) -> Option<Advice<'a>> {
        let checked = self.check(advice, patience);
        self.unadvised = if checked.is_ok() { 0 } else { self.unadvised.saturating_add(1) };
        if let Ok(advice) = &checked {
            self.weigh(advice);
        }
        let is_faulty = |case: &Case| case.proposal.remedy != Remedy::None;
        self.state = match checked {
            _ if self.cases.iter().any(|case| case.trial.has_failed()) => State::Undone,
            Err(state) if self.unadvised >= patience => state,
            _ if self.cases.iter().any(is_faulty) => State::Reconfigured,
            _ => State::Sound,
        };
        checked.ok()
    }

    fn check<'a>(&self, advice: Option<Advice<'a>>, patience: usize) -> Result<Advice<'a>, State> {
        let advice = advice.filter(|advice| advice.age < patience).ok_or(State::Stale)?;
        if advice.hold.is_some() {
            return Err(State::Invalid);
        }
        let is_whole = [advice.gain, advice.gain_sigma]
            .iter()
            .all(|list| list.len() == self.offset_names.len() + 1);
        let is_possible = advice.gain.iter().all(|gain| gain.abs() <= ABSURD)
            && advice.gain_sigma.iter().all(|sigma| (0.0..f64::INFINITY).contains(sigma));
        if is_whole && is_possible { Ok(advice) } else { Err(State::Absurd) }
    }

    fn weigh(&mut self, advice: &Advice) {
        let named = |name: &str, list: &[f64]| {
            let place = advice.parameter_names.iter().position(|known| known == name)?;
            list.get(place).copied().filter(|value| value.is_finite())
        };
        let count = self.offset_names.len();
        let is_blamed = |j: usize| {
            j < count && self.cases[j].proposal.remedy != Remedy::None && advice.gain[j] < FAULTY
        };
        let confirm: PerSurface = std::array::from_fn(|j| {
            let is_further = (0..count)
                .any(|other| self.is_on_wing[other] != self.is_on_wing[j] && is_blamed(other));
            match j < count && advice.gain[j] > MILD && advice.gain_sigma[j] <= VAGUE {
                true => CONFIRM_MILD,
                false if is_further => CONFIRM_FURTHER,
                false => CONFIRM,
            }
        });
        let is_low: PerSurface<bool> = std::array::from_fn(|j| {
            let Some([own, part]) = self.failed_names.get(j) else { return false };
            let [own, part] = [own, part].map(|name| named(name, advice.parameters));
            // A part that has a known fault says nothing of another.
            let is_explained = (0..count).any(|other| {
                self.is_on_wing[other] == self.is_on_wing[j]
                    && is_blamed(other)
                    && self.cases[other].proposal.remedy != Remedy::Suspect
            });
            let is_sure = own
                .map_or(advice.gain[j] + SIGMAS * advice.gain_sigma[j] < FAULTY, |chance| {
                    chance > SURE
                });
            advice.gain[j] < FAULTY && (is_sure || part > Some(SURE) && !is_explained)
        });
        for (j, case) in self.cases.iter_mut().enumerate().take(count) {
            let (gain, sigma) = (advice.gain[j], advice.gain_sigma[j]);
            let was_faulty = case.proposal.remedy != Remedy::None;
            let is_against = if was_faulty { gain > RECOVERED } else { is_low[j] };
            case.against = if is_against { case.against + self.dt } else { 0.0 };
            let turns =
                case.against + self.dt / 2.0 >= if was_faulty { RELEASE } else { confirm[j] };
            let offset =
                named(&self.offset_names[j], advice.parameters).unwrap_or(0.0).clamp(-1.0, 1.0);
            let proposal = if was_faulty != turns {
                case.proposal.moved_to(gain, sigma, offset)
            } else {
                Belief::SOUND
            };
            if turns {
                case.against = 0.0;
            }
            if turns || (proposal.remedy == Remedy::Flip) != (case.proposal.remedy == Remedy::Flip)
            {
                case.trial = Trial::default();
            }
            case.proposal = proposal;
        }
    }

    /// Tries each proposal against what the aircraft has just done.
    pub(in crate::control) fn judge(&mut self, experience: &mut Experience) {
        if self
            .cases
            .iter()
            .any(|case| case.proposal.remedy != Remedy::None && case.trial.is_settling())
        {
            experience.forget_trim();
        }
        let gains = self.cases.map(|case| case.proposal.gain);
        for (j, case) in self
            .cases
            .iter_mut()
            .enumerate()
            .filter(|(_, case)| case.proposal.remedy != Remedy::None)
        {
            case.trial.update(experience, &gains, j, self.dt);
        }
    }
}
