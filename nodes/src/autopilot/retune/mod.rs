//! Scales the gains of the autopilot's rate loops, and puts them back.
//!
//! [`Retuner`] decides nothing about the flight. Its owner gives it the scale wanted on each axis,
//! and all that the autopilot says, and sends what it gives back. It keeps three promises.
//!
//! 1. A raised gain comes back: the script drops it by itself, or the journal has its original
//!    from before the first write until the autopilot has saved the last.
//! 2. A gain that someone else writes is theirs. The others go back to their originals, and stay
//!    there until [`Retuner::hand_back`].
//! 3. No scale is set that is above the one wanted.

mod gain;
mod ladder;
mod names;
mod rate_loop;
mod script;
#[cfg(test)]
mod tests;

use std::{fmt, time::Duration};

use mavlink::dialects::common::{
    MavMessage, MavParamType, PARAM_REQUEST_READ_DATA, PARAM_SET_DATA, PARAM_VALUE_DATA,
};
use regain_core::flown::Axis;

use super::{AUTOPILOT, Firmware, Journal};
use gain::{Gain, LATE, WARMING};
use ladder::Rung;
use rate_loop::RateLoop;
use script::{Change, Script};

/// At most this many reads and writes go out in this time. ArduPilot queues only a few of each.
const BURST: usize = 4;
const PACE: Duration = Duration::from_millis(40);
/// An autopilot that has been silent for this long may have started again.
const SILENCE: Duration = Duration::from_millis(1500);
/// ArduPlane's number for that mode.
const AUTOTUNE: u32 = 8;

/// How a scale reaches the autopilot.
#[derive(Debug, Clone, Copy, PartialEq, Eq)]
pub(crate) enum Way {
    /// Through ArduPlane's script. Nothing is saved, and the scale lapses by itself.
    Script,
    /// By `PARAM_SET`, which the autopilot saves, with the originals in the journal.
    Journal,
}

impl fmt::Display for Way {
    fn fmt(&self, f: &mut fmt::Formatter) -> fmt::Result {
        f.write_str(match self {
            Self::Script => "the script",
            Self::Journal => "PARAM_SET and the journal",
        })
    }
}

/// Whether gains could be raised.
#[derive(Debug, Clone, Copy, PartialEq, Eq)]
pub(crate) enum Readiness {
    /// They are still being read, or the script looked for. That takes three seconds or more.
    GainsUnread,
    /// The journal is needed, and has not been shown to be writable.
    JournalUnwritable,
    Ready,
}

/// What one axis's gains are multiplied by.
#[derive(Debug, Clone, Copy, PartialEq)]
pub(crate) enum Scale {
    /// The autopilot has shown no gain of this axis that is above zero.
    NoGains,
    /// A change has yet to be confirmed.
    Changing,
    /// Every gain has been read back at this scale. It comes to within 4% under the one wanted,
    /// unless the script's bound or the autopilot's limit is lower.
    Confirmed(f64),
}

/// Whether the autopilot has its own gains, from best to worst.
#[derive(Debug, Clone, Copy, PartialEq, Eq, PartialOrd, Ord)]
pub(crate) enum Standing {
    /// It has, and nothing is left to do.
    Restored,
    /// They have been read back, and are watched for five seconds more, until that is certain and
    /// saved. To leave now is safe, but the journal then stays for the next start to close.
    Settling,
    /// It may have raised ones.
    Unrestored,
}

/// Who has the gains.
#[derive(Debug, Clone, Copy, PartialEq, Eq)]
pub(crate) enum Control {
    Regain,
    /// Someone else has written one. No gain is raised until [`Retuner::hand_back`].
    Pilot,
}

pub(crate) struct Retuner {
    system: u8,
    loops: [RateLoop; 3],
    journal: Journal,
    /// Only ArduPlane can have one.
    script: Option<Script>,
    control: Control,
    is_autotuning: bool,
    /// Until then, a gain may change by what an earlier run has sent.
    warm: Duration,
    now: Duration,
    heard: Duration,
    /// When the next burst may go.
    due: Duration,
    /// News for the pilot, for the owner to take.
    pub(crate) news: Vec<String>,
}

impl Retuner {
    /// Long enough for the gains to go from raised to [`Standing::Restored`], on a fair link.
    pub(crate) const GOODBYE: Duration = Duration::from_secs(8);

    /// Whatever `journal` holds is restored first.
    pub(crate) fn new(firmware: Firmware, system: u8, journal: Journal, now: Duration) -> Self {
        Self {
            system,
            loops: Axis::EACH.map(|axis| RateLoop::new(firmware, axis, &journal, now)),
            journal,
            script: (firmware == Firmware::ArduPlane).then(Script::default),
            control: Control::Regain,
            is_autotuning: false,
            warm: now + WARMING,
            now,
            heard: now,
            due: now,
            news: Vec::new(),
        }
    }

    /// The way by which gains would now be raised; `None` while the script is looked for.
    pub(crate) fn way(&self) -> Option<Way> {
        let has_script = self.script.as_ref().map_or(Some(false), Script::is_there)?;
        Some(if has_script { Way::Script } else { Way::Journal })
    }

    pub(crate) fn readiness(&self) -> Readiness {
        let is_read = self.now >= self.warm
            && self.loops.iter().flat_map(|each| &each.gains).all(Gain::is_read)
            && self.loops.iter().any(|each| each.scale() != Scale::NoGains);
        match self.way().filter(|_| is_read) {
            None => Readiness::GainsUnread,
            Some(Way::Journal) if !self.journal.is_writable() => Readiness::JournalUnwritable,
            Some(_) => Readiness::Ready,
        }
    }

    pub(crate) fn scale(&self, axis: Axis) -> Scale {
        self.loops[axis as usize].scale()
    }

    pub(crate) fn standing(&self) -> Standing {
        let journal =
            if self.journal.is_closing() { Standing::Settling } else { Standing::Restored };
        self.loops.iter().map(RateLoop::standing).fold(journal, Ord::max)
    }

    /// Whether the journal's disk is at work.
    pub(crate) fn is_writing(&self) -> bool {
        self.journal.is_writing()
    }

    pub(crate) fn control(&self) -> Control {
        self.control
    }

    /// The pilot allows retuning again. The gains as they now are become the originals.
    pub(crate) fn hand_back(&mut self) {
        self.control = Control::Regain;
        self.script.iter_mut().for_each(Script::hand_back);
    }

    /// What the user must know, if Regain leaves now and the gains may still be raised.
    pub(crate) fn parting_warning(&self) -> Option<String> {
        let mut gains = self.loops.iter().flat_map(|each| &each.gains);
        let remedy = match gains.any(|gain| self.journal.entry(gain.name).is_some()) {
            true => format!(
                "The originals are in {}; the next start restores them",
                self.journal.path().display()
            ),
            false => "They were not saved: the script drops them, and so does a reboot".into(),
        };
        (self.standing() == Standing::Unrestored)
            .then(|| format!("THE AUTOPILOT MAY STILL HAVE RAISED GAINS. {remedy}"))
    }

    /// Why the journal cannot be written, if it is needed.
    pub(crate) fn failure(&self) -> Option<String> {
        self.journal.failure().filter(|_| self.way() == Some(Way::Journal))
    }

    /// Takes a message of the autopilot's. Give it every one: their silence also tells something.
    pub(crate) fn hear(&mut self, message: &MavMessage, now: Duration) {
        if now > std::mem::replace(&mut self.heard, now) + SILENCE {
            self.loops.iter_mut().flat_map(|each| &mut each.gains).for_each(Gain::doubt);
        }
        match (message, &mut self.script) {
            (MavMessage::PARAM_VALUE(parameter), _) => self.read(parameter, now),
            (MavMessage::HEARTBEAT(heartbeat), Some(_)) => {
                self.is_autotuning = heartbeat.custom_mode == AUTOTUNE;
            }
            (MavMessage::COMMAND_LONG(answer), Some(script)) => match script.hear(answer) {
                Some(Change::Overruled) => self.yield_to_pilot("a gain", now),
                Some(Change::Started) => self.release(Way::Script, now),
                None => {}
            },
            _ => {}
        }
    }

    fn read(&mut self, parameter: &PARAM_VALUE_DATA, now: Duration) {
        let (name, value) = (parameter.param_id.to_str().unwrap_or(""), parameter.param_value);
        let is_theirs = self.loops.iter_mut().any(|each| {
            let is_kept_raised = each.rung_by(Way::Journal).is_some();
            let gain = each.gains.iter_mut().find(|gain| gain.name == name && value.is_finite());
            gain.is_some_and(|gain| gain.hear(value, is_kept_raised, now))
        });
        if is_theirs && now >= self.warm {
            self.yield_to_pilot(name, now);
        }
    }

    fn yield_to_pilot(&mut self, what: &str, now: Duration) {
        if std::mem::replace(&mut self.control, Control::Pilot) == Control::Regain {
            self.news.push(format!("{what} was set by someone else"));
        }
        self.loops.iter_mut().for_each(|each| each.release(now));
    }

    fn release(&mut self, way: Way, now: Duration) {
        let raised = self.loops.iter_mut().filter(|each| each.rung_by(way).is_some());
        raised.for_each(|each| each.release(now));
    }

    /// `wanted` is the scale of each [`Axis`]. At 1 its gains go back at once, and cannot rise
    /// again until they have settled. Call it at least every 50 ms, or the script's scales lapse.
    pub(crate) fn tick(&mut self, wanted: [f64; 3], now: Duration, out: &mut Vec<MavMessage>) {
        self.now = now;
        self.steer(wanted, now);
        self.journal.tick(now);
        let is_there = now < self.heard + LATE;
        let rungs = self.loops.each_ref().map(|each| each.rung_by(Way::Script));
        let rungs = rungs.map(|rung| rung.unwrap_or(Rung::ORIGINAL));
        out.extend(self.script.as_mut().and_then(|it| it.ask(rungs, self.system, is_there, now)));
        if now >= self.due {
            let before = out.len();
            self.exchange(is_there, now, out);
            self.due = if out.len() > before { now + PACE } else { now };
        }
    }

    fn steer(&mut self, wanted: [f64; 3], now: Duration) {
        if self.way() != Some(Way::Script) {
            self.release(Way::Script, now);
        }
        let way = self.way().filter(|_| self.readiness() == Readiness::Ready);
        let may_raise = self.control == Control::Regain && !self.is_autotuning;
        for (each, wanted) in self.loops.iter_mut().zip(wanted) {
            let is_unprotected = each.rung_by(Way::Journal).is_some()
                && !self.journal.is_writable()
                && !each.is_journaled(&self.journal);
            let mut wanted = Rung::under(if may_raise && !is_unprotected { wanted } else { 1.0 });
            if let Some(script) = self.script.as_ref().filter(|it| it.is_there() == Some(true)) {
                wanted = wanted.min(script.bound());
            }
            each.steer(wanted, way, &mut self.journal, now);
            if self.is_autotuning {
                each.gains.iter_mut().for_each(Gain::wait_for_autotune);
            }
            each.review(&mut self.journal, now, &mut self.news);
        }
    }

    /// One burst: the writes first, and then the reads that have waited longest.
    fn exchange(&mut self, is_there: bool, now: Duration, out: &mut Vec<MavMessage>) {
        let (target_system, target_component) = (self.system, AUTOPILOT);
        let end = out.len() + BURST;
        let writes = self.loops.iter_mut().flat_map(|each| each.writes(&self.journal, now));
        out.extend(writes.take(BURST).map(|(name, param_value)| {
            MavMessage::PARAM_SET(PARAM_SET_DATA {
                param_value,
                target_system,
                target_component,
                param_id: name.into(),
                param_type: MavParamType::MAV_PARAM_TYPE_REAL32,
            })
        }));
        while out.len() < end {
            let gains = self.loops.iter_mut().flat_map(|each| &mut each.gains);
            let next = gains.min_by_key(|gain| gain.due()).filter(|gain| gain.due() <= now);
            let Some(gain) = next else { break };
            gain.ask(is_there, now);
            out.push(MavMessage::PARAM_REQUEST_READ(PARAM_REQUEST_READ_DATA {
                param_index: -1,
                target_system,
                target_component,
                param_id: gain.name.into(),
            }));
        }
    }
}
