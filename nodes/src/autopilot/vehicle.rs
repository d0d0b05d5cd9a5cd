//! The autopilot, once it is found: its frames in, measurements, messages and news out.

use std::{path::PathBuf, time::Duration};

use mavlink::dialects::common::{MavMessage, MavSeverity, NAMED_VALUE_FLOAT_DATA};
use regain_core::{
    flown::{Axis, Phase},
    monitor::Memory,
};
use regain_logs::mavlink::Frame;
use regain_msgs::Message;

use super::{
    AUTOPILOT, Account, BridgeParameters, Firmware, Foreknowledge, Journal, News, Retuner, Streams,
    Watch,
    authority::Authority,
    handover::{Handover, Held},
    pilot::{self, Wish},
};
use crate::node::Health;

/// An autopilot that has been silent for this long is said to be.
const SILENCE: Duration = Duration::from_secs(3);

pub(crate) struct Vehicle {
    firmware: Firmware,
    system: u8,
    heard: Duration,
    streams: Streams,
    watch: Watch,
    /// Only if it is to retune, or has gains to restore.
    authority: Option<Authority>,
    /// Whether it was started to retune. One that was not leaves the pilot's wishes as it found them.
    was_to_retune: bool,
    inherited: Option<Held>,
    handover: Option<Handover>,
    /// Answers to the pilot's commands, which have yet to go.
    answers: Vec<MavMessage>,
    /// An estimator's gain and sigma for the elevator, while they are fresh.
    pub(crate) estimated: Option<(f64, f64)>,
    /// From now on it only restores the gains.
    pub(crate) is_leaving: bool,
}

impl Vehicle {
    pub(crate) fn meet(
        (firmware, system): (Firmware, u8),
        rate: f64,
        given: &BridgeParameters,
        known: &Foreknowledge,
        now: Duration,
    ) -> Result<Self, String> {
        tracing::info!("found {} as system {system}", firmware.name());
        let folder = given.journal.clone().map(PathBuf::from).or_else(Journal::usual_folder);
        let journal = match folder.as_ref().map(|folder| Journal::path_in(folder, system)) {
            Some(path) if given.retune || path.exists() => Some(Journal::open(&path)?),
            None if given.retune => {
                return Err("there is no home folder for the original gains; give a journal".into());
            }
            _ => None,
        };
        let retuner = journal.map(|journal| Retuner::new(firmware, system, journal, now));
        Ok(Self {
            firmware,
            system,
            heard: now,
            streams: Streams::new(firmware, system, rate, given.switch.is_some()),
            watch: Watch::new(firmware, system, rate, given, known)?,
            authority: retuner.map(|retuner| Authority::new(retuner, rate, given)),
            was_to_retune: given.retune,
            inherited: None,
            handover: folder.map(|folder| Handover::open(&folder, system)),
            answers: Vec::new(),
            estimated: None,
            is_leaving: false,
        })
    }

    /// Takes up a change of `retune` or `max_scale`.
    pub(crate) fn adopt(&mut self, given: &BridgeParameters) {
        self.authority.iter_mut().for_each(|authority| authority.adopt(given));
    }

    /// Takes in a frame: any of the autopilot's, and anyone's command to the companion.
    pub(crate) fn hear(&mut self, frame: &Frame, now: Duration, out: &mut Vec<Message>) {
        let (sender, message) = ((frame.system, frame.component), frame.message());
        if let Some(MavMessage::COMMAND_LONG(command)) = &message {
            let authority = self.authority.as_mut();
            let grant = |wish| authority.map_or(wish == Wish::Off, |it| it.grant(wish));
            self.answers.extend(pilot::obey(command, sender, self.system, grant));
        }
        if sender != (self.system, AUTOPILOT) {
            return;
        }
        self.heard = now;
        if let Some((authority, message)) = self.authority.as_mut().zip(message.as_ref()) {
            authority.hear(message, now);
        }
        if self.is_leaving {
            return;
        }
        self.streams.hear(frame.id, message.as_ref());
        self.watch.hear(frame, out, |sample, lookout| {
            if let Some(authority) = &mut self.authority {
                let other = |axis| self.estimated.filter(|_| axis == Axis::Pitch);
                authority.update(
                    sample,
                    Axis::EACH.map(|axis| lookout.standing(axis, other(axis))),
                    now,
                );
            }
        });
    }

    pub(crate) fn tick(&mut self, now: Duration, out: &mut Vec<MavMessage>, news: &mut Vec<News>) {
        out.append(&mut self.answers);
        if self.is_leaving {
            return self.authority.iter_mut().for_each(|it| it.retreat(now, out, news));
        }
        self.streams.tick(now, out);
        self.watch.tick(now, out);
        news.append(&mut self.watch.news);
        self.hand_over(news);
        self.authority.iter_mut().for_each(|authority| authority.tick(&self.watch, now, out, news));
    }

    /// Takes over from a run that ended in this flight, and provides for the next.
    fn hand_over(&mut self, news: &mut Vec<News>) {
        let Self { watch, authority, .. } = self;
        let Some((handover, uptime)) = self.handover.as_mut().zip(watch.uptime()) else { return };
        if let Some(legacy) = handover.inherit(uptime, watch.is_armed()) {
            self.inherited = legacy.held;
            authority
                .iter_mut()
                .zip(legacy.held)
                .for_each(|(it, held)| it.stand_aside(held.state()));
            if let Some(memory) = Memory::new(&legacy.monitor).ok().filter(|it| !it.is_empty()) {
                watch.lookout.recall(&memory, news);
                news.push((
                    MavSeverity::MAV_SEVERITY_NOTICE,
                    "restarted; the baseline is kept".into(),
                ));
            }
        }
        if watch.is_armed() && watch.phase() == Phase::Flight {
            let own = authority.as_ref().filter(|_| self.was_to_retune);
            let held = own.map_or(self.inherited, |authority| authority.held().map(Held::of));
            handover.keep(uptime, held, || watch.lookout.memory().parameters());
        }
    }

    /// The elevator's gain and its sigma, for the ground station's plots.
    pub(crate) fn named_values(&self) -> impl Iterator<Item = MavMessage> {
        let time_boot_ms = (1e3 * self.watch.uptime().unwrap_or(0.0)) as u32;
        let gain =
            self.watch.lookout.gain(Axis::Pitch, self.estimated).filter(|_| !self.is_leaving);
        let values =
            gain.into_iter().flat_map(|(gain, sigma)| [("RGN_GAIN", gain), ("RGN_SIGMA", sigma)]);
        values.map(move |(name, value)| {
            let (name, value) = (name.into(), value as f32);
            MavMessage::NAMED_VALUE_FLOAT(NAMED_VALUE_FLOAT_DATA { time_boot_ms, value, name })
        })
    }

    pub(crate) fn retuner(&self) -> Option<&Retuner> {
        Some(&self.authority.as_ref()?.retuner)
    }

    /// Whether a file is being written.
    pub(crate) fn is_writing(&self) -> bool {
        self.handover.as_ref().is_some_and(Handover::is_busy)
            || self.retuner().is_some_and(Retuner::is_writing)
    }

    pub(crate) fn account(&self) -> Account {
        self.watch.lookout.account()
    }

    pub(crate) fn health(&self, now: Duration) -> Health {
        let Self { firmware, streams, watch, .. } = self;
        let is_silent = now > self.heard + SILENCE;
        let state = match (watch.is_armed(), watch.phase()) {
            _ if is_silent => "silent",
            (true, Phase::Flight) => "flying",
            (true, Phase::Hover) => "hovering",
            (true, _) => "on the ground",
            _ => "disarmed",
        };
        let gains = self.authority.as_ref().map_or("observing".into(), Authority::status);
        let has_fault = Axis::EACH.iter().any(|&axis| watch.lookout.standing(axis, None).is_some());
        let health = Health {
            warning: is_silent || has_fault,
            ..Health::fine(format!("{} {state}, {gains}", firmware.name()))
        };
        let gain = watch.lookout.gain(Axis::Pitch, self.estimated);
        let gain = gain.map(|(gain, sigma)| format!("{gain:.2} ± {sigma:.2}"));
        streams
            .rates()
            .fold(health, |health, (name, rate)| health.with(name, format!("{rate:.0} Hz")))
            .with("reboots", watch.reboots())
            .with("elevator", watch.elevator())
            .with("monitor", watch.lookout.status())
            .with("elevator gain", gain.unwrap_or_default())
    }
}
