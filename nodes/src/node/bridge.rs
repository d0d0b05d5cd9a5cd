//! The bridge node: stands in for the plant beside a PX4 or ArduPlane autopilot.
//!
//! The autopilot flies. The bridge turns its telemetry into checked samples, watches them for a
//! faulty surface, tells the ground station what it finds, and publishes the pitch axis as measurements.
//! Only with `retune` does it change anything but the telemetry's rates.

use std::{
    collections::VecDeque,
    path::PathBuf,
    sync::mpsc::{self, Receiver, Sender},
    time::{Duration, Instant},
};

use mavlink::dialects::common::{
    HEARTBEAT_DATA, MavAutopilot, MavMessage, MavSeverity, MavState, MavType,
    NAMED_VALUE_FLOAT_DATA,
};
use regain_core::{
    Invalid,
    flown::{Axis, CommandUnit, Phase},
    monitor::{Kind, Memory},
};
use regain_logs::mavlink::Frame;
use regain_msgs::{Estimate, Message, Topic};

use super::{Build, Estimator, Health, Node, NotStarted};
use crate::{
    Scenario, ScenarioError,
    autopilot::{
        AUTOPILOT, Account, Address, BridgeParameters, Control, Firmware, Journal, Link, Readiness,
        Retuner, Scale, Standing, Streams, Watch, status_texts,
    },
    scenario::Config,
};

/// The link is read this often.
const POLL: Duration = Duration::from_millis(4);
const HEARTBEAT: Duration = Duration::from_secs(1);
/// An autopilot or an estimate that has been silent for this long is not relied on.
const SILENCE: Duration = Duration::from_secs(3);
/// The gains follow an estimate only if its sigma is below this share of it.
const CONFIDENT: f64 = 0.15;
/// Up to this many frames wait for a heartbeat to say whose they are. That is seconds of them.
const MOST_EARLY: usize = 2000;

const WARNING: MavSeverity = MavSeverity::MAV_SEVERITY_WARNING;

/// The autopilot, once it is found.
struct Vehicle {
    firmware: Firmware,
    heard: Duration,
    streams: Streams,
    watch: Watch,
    /// Only if it is to retune, or has gains to restore.
    retuner: Option<Retuner>,
}

/// Hears `smoothed`; publishes `measurement`.
pub struct Bridge {
    given: BridgeParameters,
    rate: f64,
    /// What a sound flight taught the monitor.
    memory: Memory,
    /// Whether the scenario has one in another unit, which the pilot has yet to be told.
    is_memory_unused: bool,
    address: Address,
    key: Option<[u8; 32]>,
    link: Option<Link>,
    vehicle: Option<Vehicle>,
    /// The frames that came before it was found.
    early: VecDeque<Vec<u8>>,
    /// How many texts have been sent, and who else is to have them.
    told: u16,
    listener: Option<Sender<String>>,
    /// The newest estimate, and when it came.
    estimate: Option<(Estimate, Duration)>,
    /// Who is to have the account of the flight.
    reader: Option<Sender<Account>>,
    /// What the pitch gains are to be multiplied by.
    wanted: f64,
    now: Duration,
    beaten: Option<Duration>,
    leaving: bool,
    failure: Option<String>,
}

impl Bridge {
    /// A bridge that gives `rate` measurements a second. It has yet to be connected.
    pub fn with(given: &BridgeParameters, rate: f64) -> Result<Self, Invalid> {
        let (address, key) = given.check()?;
        Ok(Self {
            given: given.clone(),
            rate,
            memory: Memory::default(),
            address,
            key,
            link: None,
            vehicle: None,
            early: VecDeque::new(),
            told: 0,
            listener: None,
            estimate: None,
            is_memory_unused: false,
            reader: None,
            wanted: 1.0,
            now: Duration::ZERO,
            beaten: None,
            leaving: false,
            failure: None,
        })
    }

    /// The same for a scenario, which need have no model of the aircraft.
    #[doc(hidden)]
    pub fn beside(scenario: &Scenario, given: &BridgeParameters) -> Result<Self, ScenarioError> {
        let shared = scenario.shared()?;
        let bridge = match scenario.has_model() {
            true => Self::new(&scenario.config::<Estimator>()?.with(given.clone())),
            false => given
                .for_memory(shared.aircraft.command_unit)
                .and_then(|given| Self::with(&given, shared.run.rate.get())),
        };
        let mut bridge = bridge.map_err(|invalid| ScenarioError(invalid.to_string()))?;
        bridge.remember(scenario)?;
        Ok(bridge)
    }

    /// Takes up what a sound flight taught, if its commands were a link's.
    fn remember(&mut self, scenario: &Scenario) -> Result<(), ScenarioError> {
        let memory = scenario.memory()?;
        match scenario.shared()?.aircraft.command_unit {
            Some(CommandUnit::Pulse) => self.memory = memory,
            _ => self.is_memory_unused = !memory.is_empty(),
        }
        Ok(())
    }

    /// Opens the link.
    pub fn connect(&mut self) -> Result<(), String> {
        let link =
            Link::open(&self.address, self.key, self.given.system.map(|system| system.get() as u8));
        self.link = Some(
            link.map_err(|error| format!("{}: cannot be opened: {error}", self.given.address))?,
        );
        Ok(())
    }

    /// From now on, all that it tells the ground station comes here too.
    #[doc(hidden)]
    pub fn news(&mut self) -> Receiver<String> {
        let (sender, receiver) = mpsc::channel();
        self.listener = Some(sender);
        receiver
    }

    /// When it stops, what the monitor made of the flight comes here.
    #[doc(hidden)]
    pub fn account(&mut self) -> Receiver<Account> {
        let (sender, receiver) = mpsc::channel();
        self.reader = Some(sender);
        receiver
    }

    fn meet(&self, firmware: Firmware, system: u8) -> Result<Vehicle, String> {
        tracing::info!("found {} as system {system}", firmware.name());
        let folder = self.given.journal.clone().map(PathBuf::from).or_else(Journal::usual_folder);
        let journal = match folder.map(|folder| Journal::path_in(&folder, system)) {
            Some(path) if self.given.retune || path.exists() => Some(Journal::open(&path)?),
            None if self.given.retune => {
                return Err("there is no home folder for the original gains; give a journal".into());
            }
            _ => None,
        };
        Ok(Vehicle {
            firmware,
            heard: self.now,
            streams: Streams::new(firmware, system, self.rate),
            watch: Watch::new(firmware, system, self.rate, &self.given, &self.memory)?,
            retuner: journal.map(|journal| Retuner::new(firmware, system, journal, self.now)),
        })
    }

    fn listen(&mut self, out: &mut Vec<Message>) {
        for bytes in self.link.as_mut().map(Link::receive).unwrap_or_default() {
            if self.vehicle.is_some() {
                self.hear(&bytes, out);
                continue;
            }
            let frame = Frame::at(&bytes).filter(|frame| frame.component == AUTOPILOT);
            if let Some(frame) = frame
                && let Some(MavMessage::HEARTBEAT(heartbeat)) = frame.message()
                && let Some(firmware) = Firmware::of(&heartbeat)
            {
                let met = self.meet(firmware, frame.system);
                self.vehicle = met.map_err(|problem| self.failure = Some(problem)).ok();
                self.link.iter_mut().for_each(|link| link.system = Some(frame.system));
            }
            self.early.drain(..self.early.len().saturating_sub(MOST_EARLY));
            self.early.push_back(bytes);
            if self.vehicle.is_some() {
                std::mem::take(&mut self.early).iter().for_each(|bytes| self.hear(bytes, out));
            }
        }
    }

    /// Takes in a frame, if it is the autopilot's.
    fn hear(&mut self, bytes: &[u8], out: &mut Vec<Message>) {
        let system = self.link.as_ref().and_then(|link| link.system);
        let is_ours = |frame: &Frame| (Some(frame.system), frame.component) == (system, AUTOPILOT);
        let (Some(vehicle), Some(frame)) = (&mut self.vehicle, Frame::at(bytes).filter(is_ours))
        else {
            return;
        };
        let message = frame.message();
        vehicle.heard = self.now;
        vehicle.streams.hear(frame.id, message.as_ref());
        vehicle.watch.hear(&frame, out);
        if let (Some(retuner), Some(message)) = (&mut vehicle.retuner, &message) {
            retuner.hear(message, self.now);
        }
    }

    /// The estimator's gain and sigma for the elevator, if they are fresh and valid.
    fn estimated(&self) -> Option<(f64, f64)> {
        let (estimate, _) = self
            .estimate
            .as_ref()
            .filter(|(estimate, came)| estimate.valid && self.now < *came + SILENCE)?;
        estimate.gain.first().copied().zip(estimate.gain_sigma.first().copied())
    }

    /// What to multiply the gains by; `None` to leave them as they are.
    fn wanted_scale(&self) -> Option<f64> {
        let is_free = |watch: &&Watch| {
            self.given.retune && !self.leaving && watch.is_armed() && watch.phase() == Phase::Flight
        };
        let watch = self.vehicle.as_ref().map(|vehicle| &vehicle.watch).filter(is_free);
        let loss = watch.and_then(|watch| {
            let finding = watch.lookout.standing(Axis::Pitch, self.estimated())?;
            (finding.kind == Kind::Loss && finding.time > watch.booted).then_some(finding)
        });
        let Some(loss) = loss else { return Some(1.0) };
        (loss.sigma < CONFIDENT * loss.gain)
            .then(|| (1.0 / loss.gain).clamp(1.0, self.given.max_scale.get()))
    }

    fn tell(&mut self, severity: MavSeverity, text: &str) {
        tracing::info!("{text}");
        self.listener.iter().for_each(|listener| _ = listener.send(text.into()));
        self.told = self.told.wrapping_add(1);
        let pieces = status_texts(severity, text, self.told);
        self.link.iter_mut().for_each(|link| pieces.iter().for_each(|piece| link.send(piece)));
    }

    fn speak(&mut self) {
        let (mut said, mut news) = (Vec::new(), Vec::new());
        self.wanted = self.wanted_scale().unwrap_or(self.wanted);
        if self.beaten.is_none_or(|beaten| self.now >= beaten + HEARTBEAT) {
            self.beaten = Some(self.now);
            self.link.iter_mut().for_each(Link::mend);
            said.push(MavMessage::HEARTBEAT(HEARTBEAT_DATA {
                mavtype: MavType::MAV_TYPE_ONBOARD_CONTROLLER,
                autopilot: MavAutopilot::MAV_AUTOPILOT_INVALID,
                system_status: MavState::MAV_STATE_ACTIVE,
                ..Default::default()
            }));
            let watch = self.vehicle.as_ref().map(|vehicle| &vehicle.watch);
            let time_boot_ms = watch.map_or(0, Watch::time_boot_ms);
            let values = watch
                .and_then(|watch| watch.lookout.gain(Axis::Pitch, self.estimated()))
                .into_iter()
                .flat_map(|(gain, sigma)| [("RGN_GAIN", gain), ("RGN_SIGMA", sigma)]);
            said.extend(values.map(|(name, value)| {
                MavMessage::NAMED_VALUE_FLOAT(NAMED_VALUE_FLOAT_DATA {
                    time_boot_ms,
                    value: value as f32,
                    name: name.into(),
                })
            }));
        }
        if let Some(Vehicle { streams, watch, retuner, .. }) = &mut self.vehicle {
            streams.tick(self.now, &mut said);
            watch.tick(self.now, &mut said);
            news.append(&mut watch.news);
            if let Some(retuner) = retuner {
                retuner.tick([1.0, self.wanted, 1.0], self.now, &mut said);
                news.extend(retuner.news.drain(..).map(|text| (WARNING, text)));
            }
            if std::mem::take(&mut self.is_memory_unused) {
                news.push((WARNING, "the scenario's monitor is not in pulses; not used".into()));
            }
        }
        self.link.iter_mut().for_each(|link| said.iter().for_each(|message| link.send(message)));
        news.iter().for_each(|(severity, text)| self.tell(*severity, text));
    }

    fn retuner(&self) -> Option<&Retuner> {
        self.vehicle.as_ref()?.retuner.as_ref()
    }
}

impl Node for Bridge {
    fn hears(&self) -> &'static [Topic] {
        &[Topic::Smoothed]
    }

    fn receive(&mut self, message: &Message, now: Duration, _: &mut Vec<Message>) {
        let Message::Smoothed(estimate) = message else { return };
        self.estimate = Some((estimate.clone(), now));
    }

    fn wake_at(&self) -> Option<Duration> {
        Some(self.now + POLL)
    }

    fn tick(&mut self, now: Duration, out: &mut Vec<Message>) {
        self.now = now;
        self.listen(out);
        self.speak();
    }

    fn is_finished(&self) -> bool {
        self.failure.is_some()
    }

    /// The one place where a node waits: nothing else will be left to carry the exchange on.
    fn stop(&mut self) -> Result<(), String> {
        let (start, since) = (self.now, Instant::now());
        self.leaving = true;
        while self.retuner().is_some_and(|retuner| retuner.standing() != Standing::Restored)
            && since.elapsed() < Retuner::GOODBYE
        {
            std::thread::sleep(POLL);
            self.tick(start + since.elapsed(), &mut Vec::new());
        }
        if let Some((reader, vehicle)) = self.reader.as_ref().zip(self.vehicle.as_ref()) {
            _ = reader.send(vehicle.watch.lookout.account());
        }
        self.retuner()
            .and_then(Retuner::parting_warning)
            .or(self.failure.take())
            .or(self.retuner().and_then(Retuner::failure))
            .map_or(Ok(()), Err)
    }

    fn health(&self) -> Health {
        let Some(Vehicle { firmware, heard, streams, watch, retuner }) = &self.vehicle else {
            let refused = self.link.as_ref().is_some_and(|link| link.refused > 0);
            return Health::warning(format!(
                "waiting for a fixed-wing autopilot{}",
                if refused { "; what comes is not signed with this key" } else { "" }
            ));
        };
        let state = match (watch.is_armed(), watch.phase()) {
            _ if self.now > *heard + SILENCE => "silent",
            (true, Phase::Flight) => "flying",
            (true, Phase::Hover) => "hovering",
            (true, _) => "on the ground",
            _ => "disarmed",
        };
        let gains = match retuner
            .as_ref()
            .map(|retuner| (retuner.control(), retuner.readiness(), retuner.scale(Axis::Pitch)))
        {
            None => "observing".into(),
            Some((Control::Pilot, ..)) => "the pilot's gains".into(),
            Some((_, Readiness::JournalUnwritable, _)) => "cannot write the journal".into(),
            Some((_, Readiness::GainsUnread, _)) => "reading the gains".into(),
            Some((.., Scale::Changing)) => "writing the gains".into(),
            Some((.., Scale::NoGains | Scale::Confirmed(1.0))) => "original gains".into(),
            Some((.., Scale::Confirmed(scale))) => format!("gains x{scale:.2}"),
        };
        let has_fault = Axis::EACH.iter().any(|&axis| watch.lookout.standing(axis, None).is_some());
        let gain = watch.lookout.gain(Axis::Pitch, self.estimated());
        let health = Health {
            warning: state == "silent" || has_fault,
            ..Health::fine(format!("{} {state}, {gains}", firmware.name()))
        };
        streams
            .rates()
            .fold(health, |health, (name, rate)| health.with(name, format!("{rate:.0} Hz")))
            .with("reboots", watch.reboots())
            .with("elevator", watch.elevator())
            .with("monitor", watch.lookout.status())
            .with(
                "elevator gain",
                gain.map(|(gain, sigma)| format!("{gain:.2} ± {sigma:.2}")).unwrap_or_default(),
            )
    }
}

impl Build for Bridge {
    const NAME: &str = "bridge";
    const PUBLISHES: &[Topic] = &[Topic::Measurement];
    const EXAMPLE: &str = "wing.yaml -p address:=udp:127.0.0.1:14540";
    type Parameters = BridgeParameters;

    fn new(config: &Config<BridgeParameters>) -> Result<Self, Invalid> {
        let aircraft = config.vehicle.aircraft();
        if aircraft.tracked() != ["q"]
            || aircraft.outputs().iter().any(|name| name != "q" && name != "az")
        {
            return Err(Invalid::new(
                "aircraft.outputs",
                "must be q, or q and az, with q tracked: that is what the bridge measures",
            ));
        }
        let given = config.own.for_unit(config.shared.aircraft.command_unit)?;
        Self::with(&given, config.shared.run.rate.get())
    }

    fn start(&mut self, scenario: &Scenario, _: &str) -> Result<(), NotStarted> {
        self.remember(scenario)?;
        self.connect().map_err(NotStarted::System)
    }

    fn adopt(&mut self, _: Self) {}
}
