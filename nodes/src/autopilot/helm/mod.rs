//! Wires Regain's controller to a vehicle: the reference out, and the command on to the autopilot.
//!
//! Nothing is decided here. The [`TakeoverSupervisor`] says who flies, and a [`Way`] carries the
//! command so that its authority lapses by itself.

mod offboard;
mod recent;
mod sticks;
#[cfg(test)]
mod tests;
mod timed_outputs;
mod way;

use std::{collections::VecDeque, sync::Arc, time::Duration};

use mavlink::dialects::common::{MavMessage, MavSeverity};
use regain_core::{
    control::{Check, Ending, Lead, Stage, TakeoverSupervisor, pitch_rate_for},
    flown::Sample,
    monitor::Kind,
};
use regain_msgs::{Authority, Command, Header, Measurement, Message, Reference};

pub(crate) use offboard::Offboard;
use recent::Recent;
pub(crate) use sticks::StickParameters;
pub(crate) use timed_outputs::TimedOutputs;
pub(crate) use way::{Heard, Px4Message, Way};
use way::{Order, Reply};

use super::{
    BridgeParameters, News, Watch,
    checks::Sensors,
    pilot::{Pilot, Wish},
};
use crate::node::{ATTITUDE_GAIN, FOLLOWING, Health};

/// The samples have stopped, or the controller has, after this long. With the supervisor's fade and
/// the link, the autopilot then has the vehicle within half a second.
const SILENCE: Duration = Duration::from_millis(160);
/// `authority` is published this often when nothing changes.
const REPORT: Duration = Duration::from_millis(500);
/// No more measurements than this wait for their commands.
const MOST_UNANSWERED: usize = 100;

/// Who flies, why the last flight ended, and the check that fails.
type Standing = (Stage, Ending, Option<Check>);

/// A measurement that has gone out.
struct Asked {
    sample: u64,
    when: Duration,
    /// How long the front end had waited for its readings, s.
    age: f64,
}

pub(crate) struct Helm {
    supervisor: TakeoverSupervisor,
    way: Box<dyn Way>,
    dt: f64,
    /// What the autopilot's command of 1 is in the controller's unit.
    travel: f64,
    time_constant: f64,
    lead: Lead,
    pilot: Pilot,
    sensors: Sensors,
    /// A measurement's names, with [`FOLLOWING`] and [`ATTITUDE_GAIN`] after them.
    names: Option<Arc<[String]>>,
    /// The newest measurement, when that was made, and whether it had a demand.
    newest: (Header, u64, Duration),
    has_demand: bool,
    unanswered: VecDeque<Asked>,
    /// The newest command in the autopilot's unit, and whether it has yet to go.
    command: Option<(f64, bool)>,
    /// The two parts of the round trip: to the autopilot and back, and through the nodes.
    link_delay: Recent,
    loop_delay: Recent,
    delay_margin: f64,
    /// What was last published, and when.
    told: Option<(Standing, Duration)>,
    /// Messages that have yet to be published, Regain's and PX4's.
    pub(crate) messages: Vec<Message>,
    pub(crate) to_px4: Vec<Px4Message>,
}

impl Helm {
    pub(super) fn new(way: Box<dyn Way>, rate: f64, given: &BridgeParameters) -> Self {
        Self {
            supervisor: TakeoverSupervisor::new(1.0 / rate, way.flies_roll()),
            dt: 1.0 / rate,
            travel: given.travel,
            time_constant: given.time_constant.map_or(way.time_constant(), |given| given.get()),
            way,
            lead: Lead::default(),
            pilot: Pilot::new(given.switch.map(|channel| channel.get())),
            sensors: Sensors::default(),
            names: None,
            newest: Default::default(),
            has_demand: false,
            unanswered: VecDeque::new(),
            command: None,
            link_delay: Recent::default(),
            loop_delay: Recent::default(),
            delay_margin: f64::NAN,
            told: None,
            messages: Vec::new(),
            to_px4: Vec::new(),
        }
    }

    /// Takes in something of the autopilot's.
    pub(crate) fn hear(&mut self, heard: Heard, now: Duration) {
        match heard {
            Heard::Mavlink(MavMessage::SYS_STATUS(status)) => self.sensors.hear(status),
            Heard::Mavlink(MavMessage::RC_CHANNELS(rc)) => _ = self.pilot.hear_switch(rc, now),
            Heard::Channels(pulse) => _ = self.pilot.hear_pulses(pulse, now),
            _ => {}
        }
        self.way.hear(heard, now).into_iter().for_each(|delay| self.link_delay.push(delay));
    }

    /// Takes in the controller's `command` or `margin`.
    pub(crate) fn receive(&mut self, message: &Message, now: Duration) {
        match message {
            Message::Margin(margin) => self.delay_margin = margin.delay,
            Message::Command(command) => self.accept(command, now),
            _ => {}
        }
    }

    /// Only a finite command that answers a measurement of ours, and is newer than the last, is taken.
    fn accept(&mut self, command: &Command, now: Duration) {
        let place = self.unanswered.iter().rposition(|asked| asked.sample == command.sample);
        let (&[value], Some(place)) = (&command.value[..], place) else { return };
        let asked = &self.unanswered[place];
        if value.is_finite() && now <= asked.when + SILENCE {
            self.loop_delay.push(asked.age + now.saturating_sub(asked.when).as_secs_f64());
            self.command = Some((value / self.travel, true));
            self.unanswered.drain(..=place);
        }
    }

    /// Takes in a sample, says in its `measurement` who flies, and makes its reference.
    pub(super) fn update(&mut self, sample: &Sample, measurement: &mut Measurement, now: Duration) {
        self.sensors.update(sample, self.dt, now);
        let is_following = matches!(self.supervisor.stage(), Stage::Shadow | Stage::Engaging);
        let demand = self.way.demand(sample, self.dt, self.time_constant);
        self.supervisor.update(now.as_secs_f64(), sample, demand);
        let pitch = self.lead.update(demand[1], self.dt, self.round_trip());
        let rate = pitch_rate_for(pitch, self.time_constant, sample.attitude, sample.rate);
        self.has_demand = rate.is_finite();

        let names = || {
            measurement
                .names
                .iter()
                .cloned()
                .chain([FOLLOWING.into(), ATTITUDE_GAIN.into()])
                .collect()
        };
        measurement.names = self.names.get_or_insert_with(names).clone();
        measurement
            .values
            .extend([is_following.into(), self.way.outer_factor() / self.time_constant]);
        let (header, number) = (measurement.header.clone(), measurement.sample);
        // The oldest stays, since it shows how long the controller has been silent.
        if self.unanswered.len() == MOST_UNANSWERED {
            self.unanswered.remove(1);
        }
        let age = sample.known_at - sample.time;
        self.unanswered.push_back(Asked { sample: number, when: now, age });
        self.newest = (header.clone(), number, now);
        let value = vec![if self.has_demand { rate } else { 0.0 }];
        let reference = Reference { header, sample: number, raw: value.clone(), value };
        self.messages.push(Message::Reference(reference));
    }

    /// From the gyro's reading to the command's reaching the autopilot, s.
    fn round_trip(&self) -> f64 {
        self.link_delay.median() + self.loop_delay.median()
    }

    fn longest_round_trip(&self) -> f64 {
        self.supervisor.longest_round_trip(self.delay_margin, self.time_constant)
    }

    fn passes(&self, check: Check, watch: &Watch, now: Duration) -> bool {
        let can_serve = |&axis| {
            let finding = watch.lookout.standing(axis, None);
            finding.is_none_or(|finding| matches!(finding.kind, Kind::Loss | Kind::Trim))
        };
        match check {
            Check::Streams if now > self.newest.2 + SILENCE => false,
            Check::Way => self.way.is_answering(now),
            Check::Switch => self.pilot.is_heard(now),
            Check::Consent => !self.pilot.forbids(),
            Check::Controller => {
                let is_late = |asked: &Asked| now > asked.when + SILENCE;
                self.command.is_some() && !self.unanswered.front().is_some_and(is_late)
            }
            Check::Margin => self.delay_margin > 0.0,
            Check::RoundTrip => self.round_trip() <= self.longest_round_trip(),
            Check::Mode => self.way.allows(),
            Check::Demand => self.has_demand && self.way.has_pilot(now),
            Check::Surfaces => self.supervisor.axes().iter().all(can_serve),
            _ => self.sensors.passes(check, watch, now),
        }
    }

    /// Why `check` fails, with what to change.
    fn explain(&self, check: Check) -> String {
        let remedy = match check {
            Check::RoundTrip if self.round_trip().is_nan() => "it is still being measured".into(),
            Check::RoundTrip => format!(
                "{:.0} ms, where the loops' margins allow {:.0}. Quicken the link, or slow the loops: \
                 a longer time_constant, or controller.gains=null and a lower controller.design.bandwidth",
                1e3 * self.round_trip(),
                1e3 * self.longest_round_trip()
            ),
            Check::Margin => "the controller must be p or pi, and stable on its model; try a longer time_constant".into(),
            _ => self.way.remedy(check).into(),
        };
        if remedy.is_empty() {
            check.reason().into()
        } else {
            format!("{}: {remedy}", check.reason())
        }
    }

    pub(super) fn engage(&mut self, now: Duration) -> Result<String, String> {
        let stage = self.supervisor.stage();
        self.supervisor.engage(now.as_secs_f64()).map_err(|check| self.explain(check))?;
        match stage {
            Stage::Shadow => Ok("taking over".into()),
            Stage::Leaving => Err("it is still handing back; ask again in a second".into()),
            _ => Ok("already engaged".into()),
        }
    }

    pub(super) fn disengage(&mut self, now: Duration) -> &'static str {
        let answer = if self.is_engaged() { "handing back" } else { "already in shadow" };
        self.supervisor.end(now.as_secs_f64(), Ending::Asked);
        answer
    }

    /// Carries out a command from the ground station, if it can be.
    pub(super) fn grant(&mut self, wish: Wish, now: Duration) -> bool {
        match wish {
            Wish::Off => _ = self.disengage(now),
            Wish::HandBack => return self.engage(now).is_ok(),
        }
        true
    }

    pub(super) fn is_engaged(&self) -> bool {
        self.supervisor.stage() != Stage::Shadow
    }

    /// Runs the arming checks, and sends the autopilot what is due.
    pub(super) fn tick(
        &mut self,
        watch: &Watch,
        now: Duration,
        out: &mut Vec<MavMessage>,
        news: &mut Vec<News>,
    ) {
        let time = now.as_secs_f64();
        match self.way.reply() {
            Some(Reply::Granted) => self.supervisor.grant(time),
            Some(Reply::Ended(why)) => self.supervisor.end(time, why),
            None => {}
        }
        let failing = Check::TO_FLY.into_iter().find(|&check| !self.passes(check, watch, now));
        self.supervisor.check(time, |check| Some(check) != failing);
        let (command, is_new) = self.command.unwrap_or_default();
        self.command.iter_mut().for_each(|(_, is_new)| *is_new = false);
        let (stage, share) = (self.supervisor.stage(), self.supervisor.share(time));
        let order = Order { stage, share, command, is_new, link_delay: self.link_delay.median() };
        self.way.send(order, now, out, &mut self.to_px4);
        self.report(now, news);
    }

    /// The node is about to end.
    pub(crate) fn let_go(&mut self, now: Duration) {
        self.way.send(Order::NONE, now, &mut Vec::new(), &mut self.to_px4);
    }

    fn report(&mut self, now: Duration, news: &mut Vec<News>) {
        let (stage, ending, failing) =
            (self.supervisor.stage(), self.supervisor.ending(), self.supervisor.failing());
        let state = (stage, ending, failing);
        if self.told.is_some_and(|(told, when)| told == state && now < when + REPORT) {
            return;
        }
        let before = self.told.replace((state, now)).map_or(Stage::Shadow, |(told, _)| told.0);
        let text = match (before, stage) {
            _ if before == stage => None,
            (_, Stage::Flying) => Some("the controller flies".into()),
            (Stage::Leaving, _) | (_, Stage::Engaging) => None,
            _ if ending == Ending::Asked => Some("handed back".into()),
            _ => Some(format!("handed back: {}", ending.reason())),
        };
        news.extend(text.map(|text| (MavSeverity::MAV_SEVERITY_WARNING, text)));
        let ended = matches!(stage, Stage::Shadow | Stage::Leaving).then(|| match ending {
            Ending::Asked => ending.reason().into(),
            _ => format!("last ended: {}", ending.reason()),
        });
        let ended = ended.filter(|_| failing.map(Ending::Failed) != Some(ending));
        let reasons: Vec<_> = ended.into_iter().chain(failing.map(|it| self.explain(it))).collect();
        self.messages.push(Message::Authority(Authority {
            header: self.newest.0.clone(),
            sample: self.newest.1,
            state: stage.name().into(),
            reason: reasons.join("; "),
            ready: failing.is_none(),
            round_trip: self.round_trip(),
            delay_margin: self.delay_margin,
        }));
    }

    /// Who flies, in a few words.
    pub(super) fn status(&self) -> String {
        match (self.supervisor.stage(), self.supervisor.failing()) {
            (Stage::Shadow, None) => "in shadow, ready to engage".into(),
            (Stage::Shadow, Some(check)) => format!("in shadow ({})", check.reason()),
            (stage, _) => format!("the controller is {}", stage.name()),
        }
    }

    pub(super) fn describe(&self, health: Health) -> Health {
        health
            .with("round trip, ms", format!("{:.0}", 1e3 * self.round_trip()))
            .with("delay margin, ms", format!("{:.0}", 1e3 * self.delay_margin))
    }
}
