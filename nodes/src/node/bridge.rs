//! The bridge node: stands in for the plant beside a PX4 or ArduPlane autopilot.
//!
//! The autopilot flies. The bridge turns its telemetry into checked samples, watches them for a
//! faulty surface, tells the ground station what it finds, and publishes the pitch axis as
//! measurements. Only with `retune` does it change anything but the telemetry's rates, and then it
//! restores the gains when it is stopped or dropped. With `fly`, Regain's controller may be given the
//! elevator.

use std::{
    collections::VecDeque,
    sync::mpsc::{self, Receiver, Sender},
    time::{Duration, Instant},
};

use mavlink::dialects::common::{HEARTBEAT_DATA, MavAutopilot, MavMessage, MavState, MavType};
use regain_core::{Invalid, flown::CommandUnit, model::Vehicle as Model};
use regain_logs::mavlink::Frame;
use regain_msgs::{Message, Topic};

use super::{Build, Estimator, Health, Node, NotStarted, Request};
use crate::{
    Scenario, ScenarioError,
    autopilot::{
        AUTOPILOT, Account, Address, BridgeParameters, Firmware, Foreknowledge, Link, Retuner,
        Standing, Vehicle, Wire, helm::Helm, status_texts,
    },
    scenario::{Config, Mode, Shared},
};

/// The link is read this often.
const POLL: Duration = Duration::from_millis(4);
const HEARTBEAT: Duration = Duration::from_secs(1);
/// An estimate is not relied on for longer than this.
const STALE: Duration = Duration::from_secs(3);
/// Up to this many frames wait for a heartbeat to say whose they are. That is seconds of them.
const MOST_EARLY: usize = 2000;

/// Hears `smoothed`; publishes `measurement` and `finding`. With `fly` it also hears `command` and
/// `margin`, and publishes `reference` and `authority`.
pub struct Bridge {
    given: BridgeParameters,
    /// Whether `retune` was set at the start.
    may_retune: bool,
    rate: f64,
    known: Foreknowledge,
    /// With the signing key. One that is behind a stack has neither.
    address: Option<(Address, Option<[u8; 32]>)>,
    link: Option<Link>,
    pub(super) vehicle: Option<Vehicle>,
    /// The frames that came before it was found.
    early: VecDeque<Vec<u8>>,
    /// How many texts have been sent, and who else is to have them.
    told: u16,
    listener: Option<Sender<String>>,
    /// Who is to have the account of the flight.
    reader: Option<Sender<Account>>,
    /// The newest estimate's gain and sigma, if it was valid, and when it came.
    estimate: Option<((f64, f64), Duration)>,
    now: Duration,
    beaten: Option<Duration>,
    failure: Option<String>,
}

impl Bridge {
    /// A bridge that gives `rate` measurements a second. It has yet to be connected.
    pub fn with(given: &BridgeParameters, rate: f64) -> Result<Self, Invalid> {
        let address = given.link()?;
        let mut bridge = Self::unlinked(given, rate)?;
        bridge.address = Some(address);
        Ok(bridge)
    }

    /// The same with no address.
    pub(super) fn unlinked(given: &BridgeParameters, rate: f64) -> Result<Self, Invalid> {
        given.check()?;
        Ok(Self {
            given: given.clone(),
            may_retune: given.retune,
            rate,
            known: Foreknowledge::default(),
            address: None,
            link: None,
            vehicle: None,
            early: VecDeque::new(),
            told: 0,
            listener: None,
            reader: None,
            estimate: None,
            now: Duration::ZERO,
            beaten: None,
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
        bridge.known = Foreknowledge::of(scenario, given.travel, is_pulse)?;
        Ok(bridge)
    }

    /// Opens the link.
    pub fn connect(&mut self) -> Result<(), String> {
        let (address, key) = self.address.as_ref().ok_or("the bridge has no address")?;
        let link = Link::open(address, *key, self.given.system.map(|system| system.get() as u8));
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

    /// Opens a link in memory, in place of the one at its address, and returns the other end.
    #[doc(hidden)]
    pub fn connect_in_memory(&mut self) -> Wire {
        let wire = Wire::default();
        self.link = Some(Link::in_memory(wire.clone()));
        wire
    }

    fn listen(&mut self, now: Duration, out: &mut Vec<Message>) {
        let frames = self.link.as_mut().map(Link::receive).unwrap_or_default();
        for bytes in frames {
            self.early.drain(..self.early.len().saturating_sub(MOST_EARLY));
            if !self.vehicle.as_ref().is_some_and(Vehicle::is_met) {
                self.look_for_autopilot(&bytes);
            }
            self.early.push_back(bytes);
            let Some(vehicle) = &mut self.vehicle else { continue };
            vehicle.estimated =
                self.estimate.filter(|(_, came)| now < *came + STALE).map(|it| it.0);
            for bytes in self.early.drain(..) {
                Frame::at(&bytes).iter().for_each(|frame| vehicle.hear(frame, now, out));
            }
        }
    }

    /// Whether a file is being written, which a caller whose clock is not real must wait for.
    #[doc(hidden)]
    pub fn is_writing(&self) -> bool {
        self.vehicle.as_ref().is_some_and(Vehicle::is_writing)
    }

    fn look_for_autopilot(&mut self, bytes: &[u8]) {
        if let Some(frame) = Frame::at(bytes).filter(|frame| frame.component == AUTOPILOT)
            && let Some(MavMessage::HEARTBEAT(heartbeat)) = frame.message()
            && let Some(firmware) = Firmware::of(&heartbeat)
        {
            self.link.iter_mut().for_each(|link| link.system = Some(frame.system));
            if let Some(vehicle) = &mut self.vehicle {
                let autopilot = (firmware, frame.system);
                return vehicle.meet_behind_mavros(autopilot, self.rate, &self.given, self.now);
            }
            let given = BridgeParameters { retune: self.may_retune, ..self.given.clone() };
            let met =
                Vehicle::meet((firmware, frame.system), self.rate, &given, &self.known, self.now);
            self.vehicle = met.map_err(|problem| self.failure = Some(problem)).ok();
            self.vehicle.iter_mut().for_each(|vehicle| vehicle.adopt(&self.given));
        }
    }

    fn speak(&mut self) {
        let (mut said, mut news) = (Vec::new(), Vec::new());
        if self.beaten.is_none_or(|beaten| self.now >= beaten + HEARTBEAT) {
            self.beaten = Some(self.now);
            self.link.iter_mut().for_each(Link::mend);
            said.push(MavMessage::HEARTBEAT(HEARTBEAT_DATA {
                mavtype: MavType::MAV_TYPE_ONBOARD_CONTROLLER,
                autopilot: MavAutopilot::MAV_AUTOPILOT_INVALID,
                system_status: MavState::MAV_STATE_ACTIVE,
                ..Default::default()
            }));
            said.extend(self.vehicle.iter().flat_map(Vehicle::named_values));
        }
        self.vehicle.iter_mut().for_each(|vehicle| vehicle.tick(self.now, &mut said, &mut news));
        for (severity, text) in news {
            tracing::info!("{text}");
            self.told = self.told.wrapping_add(1);
            said.extend(status_texts(severity, &text, self.told));
            self.listener.iter().for_each(|listener| _ = listener.send(text.clone()));
        }
        self.link.iter_mut().for_each(|link| said.iter().for_each(|message| link.send(message)));
    }

    pub(super) fn helm(&mut self) -> Option<&mut Helm> {
        self.vehicle.as_mut()?.helm.as_mut()
    }

    fn retuner(&self) -> Option<&Retuner> {
        self.vehicle.as_ref()?.retuner()
    }

    /// Restores the gains, unless that has been tried. Returns whether it has now been.
    ///
    /// The one place where a node waits: nothing else will be left to carry the exchange on.
    fn leave(&mut self) -> bool {
        let Some(vehicle) = self.vehicle.as_mut().filter(|vehicle| !vehicle.is_leaving) else {
            return false;
        };
        vehicle.is_leaving = true;
        let (start, since) = (self.now, Instant::now());
        while self.link.as_ref().is_some_and(|link| !link.is_cut())
            && self.retuner().is_some_and(|retuner| retuner.standing() != Standing::Restored)
            && since.elapsed() < Retuner::GOODBYE
        {
            std::thread::sleep(POLL);
            self.tick(start + since.elapsed(), &mut Vec::new());
        }
        true
    }
}

fn is_pulse(unit: CommandUnit) -> bool {
    unit == CommandUnit::Pulse
}

/// Refuses a model that is not of what is measured, and a controller that could not `fly`.
pub(super) fn check_loop(shared: &Shared, model: Option<&Model>, fly: bool) -> Result<(), Invalid> {
    let is_measured = |name: &String| name == "q" || name == "az";
    match model.map(Model::aircraft) {
        Some(aircraft)
            if aircraft.tracked() != ["q"] || !aircraft.outputs().iter().all(is_measured) =>
        {
            let problem =
                "must be q, or q and az, with q tracked: that is what the bridge measures";
            Err(Invalid::new("aircraft.outputs", problem))
        }
        None if fly => {
            Err(Invalid::new("fly", "needs a model of the pitch axis, as `regain identify` writes"))
        }
        _ if fly && shared.run.mode != Mode::RealTime => {
            Err(Invalid::new("run.mode", "must be real-time for the controller to fly a vehicle"))
        }
        _ => Ok(()),
    }
}

/// A panic, or an error that skips [`Node::stop`], must not leave the gains raised.
impl Drop for Bridge {
    fn drop(&mut self) {
        if self.leave()
            && let Some(warning) = self.retuner().and_then(Retuner::parting_warning)
        {
            _ = std::io::Write::write_all(
                &mut std::io::stderr(),
                format!("{warning}\n").as_bytes(),
            );
        }
    }
}

impl Node for Bridge {
    fn hears(&self) -> &'static [Topic] {
        if self.given.fly {
            &[Topic::Smoothed, Topic::Command, Topic::Margin]
        } else {
            &[Topic::Smoothed]
        }
    }

    fn receive(&mut self, message: &Message, now: Duration, _: &mut Vec<Message>) {
        self.helm().into_iter().for_each(|helm| helm.receive(message, now));
        let Message::Smoothed(estimate) = message else { return };
        let gain = estimate.gain.first().copied().zip(estimate.gain_sigma.first().copied());
        self.estimate = gain.filter(|_| estimate.valid).map(|gain| (gain, now));
    }

    fn wake_at(&self) -> Option<Duration> {
        Some(self.now + POLL)
    }

    fn tick(&mut self, now: Duration, out: &mut Vec<Message>) {
        self.now = now;
        self.listen(now, out);
        self.speak();
        self.helm().into_iter().for_each(|helm| out.append(&mut helm.messages));
    }

    fn has_source(&self) -> bool {
        true
    }

    fn ask(&mut self, request: Request, now: Duration) -> Result<String, String> {
        self.vehicle.as_mut().ok_or("no autopilot has been heard")?.ask(request, now)
    }

    fn is_finished(&self) -> bool {
        self.failure.is_some()
    }

    fn stop(&mut self) -> Result<(), String> {
        self.leave();
        if let Some((reader, vehicle)) = self.reader.as_ref().zip(self.vehicle.as_ref()) {
            _ = reader.send(vehicle.account());
        }
        self.retuner()
            .and_then(Retuner::parting_warning)
            .or(self.failure.take())
            .or(self.retuner().and_then(Retuner::failure))
            .map_or(Ok(()), Err)
    }

    fn health(&self) -> Health {
        let waiting = || {
            let refused = self.link.as_ref().is_some_and(|link| link.refused > 0);
            Health::warning(format!(
                "waiting for a fixed-wing autopilot{}",
                if refused { "; what comes is not signed with this key" } else { "" }
            ))
        };
        self.vehicle.as_ref().map_or_else(waiting, |vehicle| vehicle.health(self.now))
    }
}

impl Build for Bridge {
    const NAME: &str = "bridge";
    const PUBLISHES: &[Topic] =
        &[Topic::Measurement, Topic::Finding, Topic::Reference, Topic::Authority];
    const REQUESTS: &[Request] = &[Request::Engage, Request::Disengage, Request::Relearn];
    const EXAMPLE: &str = "wing.yaml -p address:=udp:127.0.0.1:14540";
    const MUST_STOP: bool = true;
    type Parameters = BridgeParameters;

    fn new(config: &Config<BridgeParameters>) -> Result<Self, Invalid> {
        check_loop(&config.shared, Some(&config.vehicle), config.own.fly)?;
        let given = config.own.for_unit(config.shared.aircraft.command_unit)?;
        Self::with(&given, config.shared.run.rate.get())
    }

    fn without_model(shared: &Shared, own: &BridgeParameters) -> Option<Result<Self, Invalid>> {
        let given = match shared.aircraft.command_unit {
            None => Ok(own.clone()),
            unit => own.for_memory(unit),
        };
        let given = check_loop(shared, None, own.fly).and(given);
        Some(given.and_then(|given| Self::with(&given, shared.run.rate.get())))
    }

    fn start(&mut self, scenario: &Scenario, _: &str) -> Result<(), NotStarted> {
        self.known = Foreknowledge::of(scenario, self.given.travel, is_pulse)?;
        self.connect().map_err(NotStarted::System)
    }

    fn may_adopt(&self, fresh: &Self) -> Result<(), Invalid> {
        if fresh.given.retune && !self.may_retune {
            return Err(Invalid::new(
                "retune",
                "was not set at the start; restart the bridge with it",
            ));
        }
        let fixed = self.given.first_fixed_change(&fresh.given);
        fixed.map_or(Ok(()), |key| {
            Err(Invalid::new(key, "is read only at the start; restart the bridge"))
        })
    }

    fn adopt(&mut self, fresh: Self) {
        (self.given.retune, self.given.max_scale) =
            (fresh.given.retune && self.may_retune, fresh.given.max_scale);
        self.vehicle.iter_mut().for_each(|vehicle| vehicle.adopt(&self.given));
    }
}
