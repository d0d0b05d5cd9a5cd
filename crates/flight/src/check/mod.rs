//! Decides which sensors to believe, and whether the aircraft is flying.
//!
//! Every check is causal. `docs/checks.md` gives the rules in words, and their limits.

mod drift;
mod gps;
mod imu;
mod motion;
mod phase;
mod pitot;
mod signal;
mod step;
mod tailsitter;
#[cfg(test)]
mod tests;
mod wind;

use std::collections::VecDeque;

use regain_core::flown::{Note, Phase, Sample};

use self::gps::Gps;
use self::imu::Imus;
use self::phase::Phases;
use self::pitot::Pitot;
use crate::{Airframe, Unchecked};

/// Over a longer gap the speed may have changed by any amount, s.
const SHORT_GAP: f64 = 0.5;
/// With no speed and no height, a landing is known this long after the aircraft began to slow, s.
const BLIND_LANDING: f64 = 2.5;
/// An aircraft of unknown kind that has hovered for this long, and never flown, has no wing, s.
const LONG_HOVER: f64 = 30.0;

/// The checks, with what they remember of the flight so far.
#[derive(Debug)]
pub struct Checker {
    dt: f64,
    imus: Imus,
    gps: Gps,
    pitot: Pitot,
    phases: Phases,
    /// The time and the count of boots of the last sample.
    time: f64,
    boots: u32,
    /// Samples whose phase is in doubt.
    held: VecDeque<Sample>,
    airframe: Airframe,
    /// Seconds in each phase.
    hovered: f64,
    flown: f64,
    other_vehicle: Option<String>,
}

impl Checker {
    /// For samples that are `dt` seconds apart.
    pub fn new(dt: f64) -> Self {
        Self {
            dt,
            imus: Imus::new(),
            gps: Gps::new(),
            pitot: Pitot::new(),
            phases: Phases::new(),
            time: f64::NAN,
            boots: 0,
            held: VecDeque::new(),
            airframe: Airframe::Unknown,
            hovered: 0.0,
            flown: 0.0,
            other_vehicle: None,
        }
    }

    /// Takes in the next sample, and adds those that are ready to `samples`.
    ///
    /// That is the one given, except while it is in doubt whether the aircraft is on the ground.
    pub fn push(&mut self, next: &Unchecked, samples: &mut Vec<Sample>, notes: &mut Vec<Note>) {
        let Unchecked { mut sample, flags, airframe, .. } = *next;
        let (dt, elapsed) = (self.dt, (sample.time - self.time).max(self.dt));
        if sample.boots != self.boots {
            self.release(Phase::Ground, sample.known_at, samples);
            (self.imus, self.pitot, self.phases) = (Imus::new(), Pitot::new(), Phases::new());
        } else if elapsed > SHORT_GAP {
            self.pitot.lose_track();
        }
        (self.time, self.boots, self.airframe) = (sample.time, sample.boots, airframe);
        if let (Airframe::Other(name), None) = (airframe, &self.other_vehicle) {
            self.other_vehicle = Some(format!("this is a {name}, not a fixed wing"));
        }

        sample.phase = self.phases.phase();
        self.imus.push(&next.imus, &mut sample, dt, notes);
        if airframe == Airframe::Tailsitter {
            tailsitter::turn(&mut sample);
        }
        self.gps.push(&mut sample, dt);
        self.pitot.push(&mut sample, flags.pitot_healthy, dt, notes);
        let phase = self.phases.push(&sample, (flags, airframe), (elapsed, dt), notes);
        self.held.push_back(sample);
        let wingless = matches!(airframe, Airframe::Multicopter | Airframe::Other(_));
        match phase {
            Some(Phase::Flight) if wingless => self.release(Phase::Hover, sample.known_at, samples),
            Some(phase) => self.release(phase, sample.known_at, samples),
            None => {}
        }
    }

    /// Why this is no flight of a fixed wing, if that is known.
    pub fn refusal(&self) -> Option<&str> {
        match self.airframe {
            Airframe::Multicopter => Some("this is a multicopter, not a fixed wing"),
            Airframe::Other(_) => self.other_vehicle.as_deref(),
            Airframe::Unknown if self.hovered > LONG_HOVER && self.flown == 0.0 => {
                Some("this seems to be a multicopter: it hovers, and never flies on a wing")
            }
            _ => None,
        }
    }

    fn release(&mut self, phase: Phase, known_at: f64, samples: &mut Vec<Sample>) {
        let is_blind = phase == Phase::Flight && self.phases.is_blind();
        let kept = if is_blind { (BLIND_LANDING / self.dt) as usize } else { 0 };
        let ready = self.held.len().saturating_sub(kept);
        let seconds = ready as f64 * self.dt;
        match phase {
            Phase::Hover => self.hovered += seconds,
            Phase::Flight => self.flown += seconds,
            _ => {}
        }
        samples.extend(self.held.drain(..ready).map(|held| Sample { phase, known_at, ..held }));
    }
}
