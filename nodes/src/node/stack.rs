//! The stack node: a [`Bridge`] that hears the autopilot on MAVROS's or PX4's ROS topics.
//!
//! The samples are made of the topics, as they are of a bag of them. On MAVROS, the frames that have no
//! topic go by its router. PX4 is asked whether its messages are the ones that are installed.

use std::{path::PathBuf, time::Duration};

use regain_core::{Invalid, model::Vehicle as Model};
use regain_flight::Form;
use regain_logs::flight::Fields;
use regain_msgs::{Message, Topic};

use super::{
    Bridge, Build, Foreign, ForeignTopic, Health, Node, NotStarted, Request, bridge::check_loop,
};
use crate::{
    Scenario, ScenarioError,
    autopilot::{
        BridgeParameters, Foreknowledge, Journal, Sampler, Vehicle, Wire,
        helm::{Heard, Offboard, TimedOutputs, Way},
    },
    scenario::{Config, Mode, Shared, typed},
    stack::{Formats, Kind, Pairing, Port, Role, StackParameters, table, unwrap_frame, wrap_frame},
};

/// A stamp that is further than this from the gyro's is on another clock, s. MAVROS's outputs are, once
/// their 32 bits of microseconds have gone round.
const SAME_CLOCK: f64 = 1.0;

/// Hears and publishes what the [`Bridge`] does.
pub struct Stack {
    given: StackParameters,
    of_bridge: BridgeParameters,
    rate: f64,
    bridge: Bridge,
    wire: Wire,
    ports: Vec<Port>,
    /// Those that the samples are made of.
    columns: Vec<String>,
    formats: Formats,
    pairing: Pairing,
    /// The gyro's newest stamp, less the time that it came, s.
    offset: f64,
    now: Duration,
    /// The problems that are in the log.
    told: Vec<String>,
}

impl Stack {
    fn with(
        shared: &Shared,
        model: Option<&Model>,
        given: &StackParameters,
    ) -> Result<Self, Invalid> {
        check_loop(shared, model, given.fly)?;
        if shared.use_sim_time && shared.run.mode != Mode::RealTime {
            return Err(Invalid::new(
                "run.mode",
                "must be real-time to follow a simulator's /clock",
            ));
        }
        let of_bridge = given.for_bridge(model.and(shared.aircraft.command_unit))?;
        let mut bridge = Bridge::unlinked(&of_bridge, shared.run.rate.get())?;
        Ok(Self {
            given: given.clone(),
            of_bridge,
            rate: shared.run.rate.get(),
            wire: bridge.connect_in_memory(),
            bridge,
            ports: Vec::new(),
            columns: Vec::new(),
            formats: Formats::default(),
            pairing: Pairing::default(),
            offset: f64::NAN,
            now: Duration::ZERO,
            told: Vec::new(),
        })
    }

    /// [`Build::start`], with the messages that are installed in `prefixes`.
    fn open(
        &mut self,
        scenario: &Scenario,
        namespace: &str,
        prefixes: &[PathBuf],
    ) -> Result<(), NotStarted> {
        let (given, table) = (&self.given, table(self.given.kind));
        for line in table.lines.iter().filter(|line| given.fly || !line.is_only_to_fly()) {
            let place = match line.role {
                Role::FramesIn | Role::FramesOut => &given.uas,
                _ => given.prefix.as_deref().unwrap_or(table.prefix),
            };
            let within = format!("{}/{place}", namespace.trim_end_matches('/'));
            let place = if place.starts_with('/') { place } else { &within };
            match Port::new(line, place, table.prefix, prefixes) {
                None if !line.is_optional() => {
                    return Err(NotStarted::Input(ScenarioError(format!(
                        "{} is not installed. Source the workspace that has it, and build Regain there",
                        line.type_name
                    ))));
                }
                port => self.ports.extend(port),
            }
        }
        let (names, outputs) =
            (self.ports.iter().flat_map(Port::columns), self.of_bridge.outputs());
        let sampler = Sampler::of(Form::Messages, names, table.armed, self.rate, &outputs)
            .map_err(NotStarted::System)?;
        self.columns = sampler.columns().into();
        let way: Box<dyn Way> = match given.kind {
            Kind::Mavros => Box::<TimedOutputs>::default(),
            Kind::Px4 => Box::new(Offboard::new(&given.sticks)),
        };
        let is_own = |unit| unit == given.kind.unit() || given.travel == Some(1.0);
        let known = Foreknowledge::of(scenario, self.of_bridge.travel, is_own)?;
        let own_folder = format!("{}{}", given.kind.name(), namespace.trim_end_matches('/'));
        let usual = || Some(Journal::usual_folder()?.join(own_folder));
        let folder = given.journal.as_ref().map(PathBuf::from).or_else(usual);
        let store = folder.as_deref().map(|folder| (folder, 0));
        self.bridge.vehicle =
            Some(Vehicle::new((sampler, way), store, self.rate, &self.of_bridge, &known));
        Ok(())
    }

    /// What is wrong with the topics, worst first.
    fn problems(&self) -> Vec<String> {
        let (now, table) = (self.now, table(self.given.kind));
        let mut own = self.ports.iter().filter(|port| port.line.role != Role::FramesIn);
        match self.ports.first() {
            Some(gyro) if gyro.is_silent(now) && !own.any(|port| port.is_heard(now)) => {
                vec![format!("{} is silent, as are the rest; {}", gyro.topic().name, table.remedy)]
            }
            Some(gyro) if self.pairing.differs() => vec![format!(
                "{} is the link of another aircraft than {}'s, and is not used; set the parameter uas",
                self.given.uas,
                gyro.topic().name
            )],
            _ => self.ports.iter().filter_map(|port| port.problem(now)).collect(),
        }
    }

    /// The message with these fields on the topic that ends in `word`, with its place.
    fn encode(&self, word: &str, fields: &[(impl AsRef<str>, f64)]) -> Option<(usize, Vec<u8>)> {
        let is_it = |port: &Port| port.line.is_published() && port.line.word() == word;
        let place = self.ports.iter().position(is_it)?;
        Some((place, self.ports[place].kind.encode(fields)?))
    }
}

/// The pulse of a switch's channel in a message on the topic that ends in `word`, if it has them.
fn channels<'a>(word: &str, fields: Fields<'a>) -> Option<impl Fn(usize) -> Option<u16> + 'a> {
    let is_px4s = word == "manual_control_setpoint";
    (is_px4s || word == "in").then_some(move |channel: usize| {
        let pulse = match is_px4s {
            true if fields.get("valid") != 1.0 => f64::NAN,
            true => 1500.0 + 500.0 * fields.get(&format!("aux{channel}")),
            false => fields.get(&format!("channels[{}]", channel - 1)),
        };
        pulse.is_finite().then_some(pulse as u16)
    })
}

impl Foreign for Stack {
    fn topics(&self) -> Vec<ForeignTopic> {
        self.ports.iter().map(Port::topic).collect()
    }

    fn receive(&mut self, place: usize, bytes: &[u8], now: Duration, out: &mut Vec<Message>) {
        let (Some(port), Some(vehicle)) = (self.ports.get_mut(place), &mut self.bridge.vehicle)
        else {
            return;
        };
        let (role, word, came) = (port.line.role, port.line.word(), now.as_secs_f64());
        if role == Role::FramesIn {
            port.note_heard(now);
            let Some(frame) = unwrap_frame(bytes) else { return };
            self.pairing.hear_frame(&frame);
            if !self.pairing.differs() {
                self.wire.send(frame);
            }
            return;
        }
        let Some(reading) = port.read(bytes, &self.columns, now) else { return };
        let (fields, stamp) = (reading.fields, reading.fields.stamp());
        if role == Role::Gyro {
            self.offset = stamp.map_or(0.0, |stamp| stamp - came);
            self.pairing.hear_topic(fields.get("angular_velocity.x"));
        }
        let present = came + self.offset;
        let time = stamp.filter(|stamp| (stamp - present).abs() < SAME_CLOCK).unwrap_or(present);
        if !reading.columns.is_empty() {
            vehicle.hear_row((time, reading.columns, reading.values), now, out);
        }
        if word == "message_format_response" {
            let (names, values) = (fields.names.to_vec(), fields.values.to_vec());
            let ping =
                self.formats.hear(Fields { names: &names, values: &values }, &mut self.ports, now);
            vehicle
                .helm
                .iter_mut()
                .zip(ping)
                .for_each(|(helm, ping)| helm.hear(Heard::Ping(ping), now));
        } else if let Some(helm) = &mut vehicle.helm {
            channels(word, fields).iter().for_each(|pulse| helm.hear(Heard::Channels(pulse), now));
            helm.hear(Heard::Px4 { topic: word, fields, age: present - time }, now);
        }
    }

    fn take(&mut self) -> Vec<(usize, Vec<u8>)> {
        let mut frames = self.wire.receive();
        frames.retain(|_| !self.pairing.differs());
        if let Some(sink) = self.ports.iter().position(|port| port.line.role == Role::FramesOut) {
            return frames.iter().filter_map(|frame| Some((sink, wrap_frame(frame)?))).collect();
        }
        let to_px4 = self.bridge.helm().map(|helm| std::mem::take(&mut helm.to_px4));
        let request = self.formats.request(&self.ports, self.now);
        let request = request.and_then(|fields| self.encode("message_format_request", &fields));
        let messages = to_px4.into_iter().flatten();
        messages.filter_map(|it| self.encode(it.topic, &it.fields)).chain(request).collect()
    }

    fn survey(&mut self, published: Vec<String>) {
        self.ports.iter_mut().for_each(|port| port.survey(&published, self.now));
        let problems = self.problems();
        for problem in problems.iter().filter(|problem| !self.told.contains(problem)) {
            tracing::warn!("{problem}");
        }
        self.told = problems;
    }
}

impl Node for Stack {
    fn hears(&self) -> &'static [Topic] {
        self.bridge.hears()
    }

    fn receive(&mut self, message: &Message, now: Duration, out: &mut Vec<Message>) {
        self.bridge.receive(message, now, out);
    }

    fn wake_at(&self) -> Option<Duration> {
        self.bridge.wake_at()
    }

    fn tick(&mut self, now: Duration, out: &mut Vec<Message>) {
        self.now = now;
        self.bridge.tick(now, out);
    }

    fn stop(&mut self) -> Result<(), String> {
        let now = self.now;
        self.bridge.helm().into_iter().for_each(|helm| helm.let_go(now));
        self.bridge.stop()
    }

    fn health(&self) -> Health {
        let faults = self.bridge.vehicle.as_ref().and_then(Vehicle::faults);
        let problems: Vec<_> = faults.into_iter().chain(self.problems()).collect();
        let mut health = self.bridge.health();
        if self.now.is_zero() {
            return Health::warning("/clock is silent; start the simulator, or unset use_sim_time");
        } else if !problems.is_empty() {
            health.summary = format!("{}. {}", problems.join(". "), health.summary);
            health.warning = true;
        }
        health
    }

    fn has_source(&self) -> bool {
        true
    }

    fn ask(&mut self, request: Request, now: Duration) -> Result<String, String> {
        self.bridge.ask(request, now)
    }

    fn foreign(&mut self) -> Option<&mut dyn Foreign> {
        Some(self)
    }
}

impl Build for Stack {
    const NAME: &str = "stack";
    const PUBLISHES: &[Topic] = Bridge::PUBLISHES;
    const REQUESTS: &[Request] = Bridge::REQUESTS;
    const EXAMPLE: &str = "wing.yaml -p kind:=px4 -p run.rate:=50";
    const MUST_STOP: bool = true;
    type Parameters = StackParameters;

    fn new(config: &Config<StackParameters>) -> Result<Self, Invalid> {
        Self::with(&config.shared, Some(&config.vehicle), &config.own)
    }

    fn without_model(shared: &Shared, own: &StackParameters) -> Option<Result<Self, Invalid>> {
        Some(Self::with(shared, None, own))
    }

    fn start(&mut self, scenario: &Scenario, namespace: &str) -> Result<(), NotStarted> {
        let prefixes = std::env::var_os("AMENT_PREFIX_PATH").unwrap_or_default();
        self.open(scenario, namespace, &std::env::split_paths(&prefixes).collect::<Vec<_>>())
    }

    fn may_adopt(&self, fresh: &Self) -> Result<(), Invalid> {
        typed::first_difference(&self.given, &fresh.given).map_or(Ok(()), |key| {
            Err(Invalid::new(key, "is read only at the start; restart the node"))
        })
    }

    fn adopt(&mut self, _: Self) {}
}
