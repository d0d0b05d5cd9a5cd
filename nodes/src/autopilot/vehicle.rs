//! The autopilot, once it is found: its telemetry in, measurements, messages and news out.

use std::{
    path::{Path, PathBuf},
    time::Duration,
};

use mavlink::dialects::common::{MavMessage, MavSeverity, NAMED_VALUE_FLOAT_DATA};
use regain_core::{
    flown::{Axis, Phase},
    monitor::Memory,
};
use regain_logs::mavlink::Frame;
use regain_msgs::Message;

use super::{
    AUTOPILOT, Account, BridgeParameters, Firmware, Foreknowledge, Journal, News, Retuner, Row,
    Sampler, Standing, Streams, Telemetry, Watch,
    authority::Authority,
    handover::{Handover, Held},
    helm::{Heard, Helm, TimedOutputs, Way},
    pilot::{self, Wish},
};
use crate::node::{Health, Request};

/// An autopilot that has been silent for this long is said to be.
const SILENCE: Duration = Duration::from_secs(3);

const NO_CONTROLLER: &str = "no controller runs; launch it with a scenario from `regain identify`";

/// The autopilot as MAVLink has it.
struct Contact {
    firmware: Firmware,
    system: u8,
    streams: Streams,
}

pub(crate) struct Vehicle {
    /// One that is heard on ROS topics has this later, or never.
    contact: Option<Contact>,
    heard: Duration,
    watch: Watch,
    /// Only if it is to retune, or has gains to restore.
    authority: Option<Authority>,
    /// Only if a controller may fly it.
    pub(crate) helm: Option<Helm>,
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
    /// One whose samples `sampler` makes, and which a controller would fly by `way`. Its baseline is
    /// kept in the folder of `store`, under that number.
    pub(crate) fn new(
        (sampler, way): (Sampler, Box<dyn Way>),
        store: Option<(&Path, u8)>,
        rate: f64,
        given: &BridgeParameters,
        known: &Foreknowledge,
    ) -> Self {
        Self {
            contact: None,
            heard: Duration::ZERO,
            watch: Watch::new(sampler, rate, given, known),
            authority: None,
            helm: given.fly.then(|| Helm::new(way, rate, given)),
            was_to_retune: given.retune,
            inherited: None,
            handover: store.map(|(folder, number)| Handover::open(folder, number)),
            answers: Vec::new(),
            estimated: None,
            is_leaving: false,
        }
    }

    /// One that has been found on a MAVLink link.
    pub(crate) fn meet(
        (firmware, system): (Firmware, u8),
        rate: f64,
        given: &BridgeParameters,
        known: &Foreknowledge,
        now: Duration,
    ) -> Result<Self, String> {
        let folder = given.journal.clone().map(PathBuf::from).or_else(Journal::usual_folder);
        let journal = match folder.as_ref().map(|folder| Journal::path_in(folder, system)) {
            Some(path) if given.retune || path.exists() => Some(Journal::open(&path)?),
            None if given.retune => {
                return Err("there is no home folder for the original gains; give a journal".into());
            }
            _ => None,
        };
        let retuner = journal.map(|journal| Retuner::new(firmware, system, journal, now));
        let source = (Sampler::new(rate, &given.outputs())?, Box::<TimedOutputs>::default() as _);
        let store = folder.as_deref().map(|folder| (folder, system));
        let mut vehicle = Self::new(source, store, rate, given, known);
        vehicle.authority = retuner.map(|retuner| Authority::new(retuner, rate, given));
        vehicle.greet((firmware, system), Streams::new(firmware, system, rate, given), now);
        Ok(vehicle)
    }

    /// The autopilot's heartbeat has come by way of MAVROS.
    pub(crate) fn meet_behind_mavros(
        &mut self,
        (firmware, system): (Firmware, u8),
        rate: f64,
        given: &BridgeParameters,
        now: Duration,
    ) {
        let mut streams = Streams::new(firmware, system, rate, given);
        streams.add_local_position();
        self.greet((firmware, system), streams, now);
    }

    fn greet(&mut self, (firmware, system): (Firmware, u8), streams: Streams, now: Duration) {
        tracing::info!("found {} as system {system}", firmware.name());
        (self.contact, self.heard) = (Some(Contact { firmware, system, streams }), now);
        self.watch.greet(firmware, system);
        self.helm.iter_mut().for_each(|helm| helm.hear(Heard::Autopilot(firmware, system), now));
    }

    pub(crate) fn is_met(&self) -> bool {
        self.contact.is_some()
    }

    /// Takes up a change of `retune` or `max_scale`.
    pub(crate) fn adopt(&mut self, given: &BridgeParameters) {
        self.authority.iter_mut().for_each(|authority| authority.adopt(given));
    }

    /// Takes in a frame: any of the autopilot's, and anyone's command to the companion.
    pub(crate) fn hear(&mut self, frame: &Frame, now: Duration, out: &mut Vec<Message>) {
        let Some(Contact { system, streams, .. }) = &mut self.contact else { return };
        let (sender, message) = ((frame.system, frame.component), frame.message());
        if let Some(MavMessage::COMMAND_LONG(command)) = &message {
            let grant = |wish| match (&mut self.helm, &mut self.authority) {
                (Some(helm), _) => helm.grant(wish, now),
                (_, Some(authority)) => authority.grant(wish),
                _ => wish == Wish::Off,
            };
            self.answers.extend(pilot::obey(command, sender, *system, grant));
        }
        if sender != (*system, AUTOPILOT) {
            return;
        }
        if let Some(message) = &message {
            self.authority.iter_mut().for_each(|authority| authority.hear(message, now));
            self.helm.iter_mut().for_each(|helm| helm.hear(Heard::Mavlink(message), now));
        }
        streams.hear(frame.id, message.as_ref());
        self.take_in(Telemetry::Frame(frame), now, out);
    }

    /// Takes in a row of one of its ROS topics.
    pub(crate) fn hear_row(&mut self, row: Row, now: Duration, out: &mut Vec<Message>) {
        self.take_in(Telemetry::Row(row), now, out);
    }

    fn take_in(&mut self, telemetry: Telemetry, now: Duration, out: &mut Vec<Message>) {
        self.heard = now;
        if self.is_leaving {
            return;
        }
        self.watch.hear(telemetry, out, |sample, lookout, measurement| {
            if let Some(authority) = &mut self.authority {
                let other = |axis| self.estimated.filter(|_| axis == Axis::Pitch);
                authority.update(
                    sample,
                    Axis::EACH.map(|axis| lookout.standing(axis, other(axis))),
                    now,
                );
            }
            self.helm.iter_mut().for_each(|helm| helm.update(sample, measurement, now));
        });
    }

    pub(crate) fn ask(&mut self, request: Request, now: Duration) -> Result<String, String> {
        let has_raised = self.retuner().is_some_and(|it| it.standing() != Standing::Restored);
        match (request, &mut self.helm) {
            (Request::Engage, Some(helm)) => helm.engage(now),
            (Request::Disengage, Some(helm)) => Ok(helm.disengage(now).into()),
            (Request::Engage, None) => Err(NO_CONTROLLER.into()),
            (Request::Disengage, None) => Ok("no controller flies".into()),
            (Request::Relearn, Some(helm)) if helm.is_engaged() => {
                Err("the controller flies; disengage it first".into())
            }
            (Request::Relearn, _) if has_raised => {
                Err("the autopilot's gains are raised; set retune to false first".into())
            }
            (Request::Relearn, _) => {
                self.watch.relearn();
                Ok("the aircraft as it now flies will be taken for sound".into())
            }
        }
    }

    pub(crate) fn tick(&mut self, now: Duration, out: &mut Vec<MavMessage>, news: &mut Vec<News>) {
        out.append(&mut self.answers);
        if self.is_leaving {
            return self.authority.iter_mut().for_each(|it| it.retreat(now, out, news));
        }
        self.helm.iter_mut().for_each(|helm| helm.tick(&self.watch, now, out, news));
        self.contact.iter_mut().for_each(|contact| contact.streams.tick(now, out));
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

    /// Those that stand, in a few words.
    pub(crate) fn faults(&self) -> Option<String> {
        let lookout = &self.watch.lookout;
        Axis::EACH
            .iter()
            .any(|&axis| lookout.standing(axis, None).is_some())
            .then(|| lookout.status())
    }

    pub(crate) fn health(&self, now: Duration) -> Health {
        let Self { contact, watch, .. } = self;
        let is_silent = now > self.heard + SILENCE;
        let state = match (watch.is_armed(), watch.phase()) {
            _ if is_silent => "silent",
            (true, Phase::Flight) => "flying",
            (true, Phase::Hover) => "hovering",
            (true, _) => "on the ground",
            _ => "disarmed",
        };
        let action = self.helm.as_ref().map(Helm::status);
        let action = action.or(self.authority.as_ref().map(Authority::status));
        let name = contact.as_ref().map_or("the aircraft", |contact| contact.firmware.name());
        let mut health =
            Health::fine(format!("{name} {state}, {}", action.as_deref().unwrap_or("observing")));
        health.warning = is_silent || self.faults().is_some();
        let health = self.helm.iter().fold(health, |health, helm| helm.describe(health));
        let gain = watch.lookout.gain(Axis::Pitch, self.estimated);
        let gain = gain.map(|(gain, sigma)| format!("{gain:.2} ± {sigma:.2}"));
        contact
            .iter()
            .flat_map(|contact| contact.streams.rates())
            .fold(health, |health, (name, rate)| health.with(name, format!("{rate:.0} Hz")))
            .with("reboots", watch.reboots())
            .with("elevator", watch.elevator())
            .with("monitor", watch.lookout.status())
            .with("elevator gain", gain.unwrap_or_default())
    }
}
