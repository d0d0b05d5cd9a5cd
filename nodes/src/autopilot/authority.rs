//! Wires the supervisor to an autopilot: facts and the pilot's wishes in, scales and reasons out.
//!
//! Nothing is decided here. The [`AutopilotSupervisor`] says what the gains are multiplied by, and the
//! [`Retuner`] sees that they are, and that they come back.

use std::time::Duration;

use mavlink::dialects::common::{MavMessage, MavSeverity};
use regain_core::{
    control::{AutopilotSupervisor, Check, Evidence, State},
    flown::{Axis, Phase, Sample},
    monitor::Finding,
};

use super::{
    BridgeParameters, News, Retuner, Watch,
    checks::{Complaints, Sensors},
    pilot::{Pilot, Wish},
    retune::{Control, Readiness, Scale},
};

/// The reason on one axis is told once it has stood for this long.
const STEADY: Duration = Duration::from_secs(3);

/// What the pilot knows of one axis.
#[derive(Clone, Copy)]
struct Report {
    state: (State, bool),
    since: Duration,
    is_told: bool,
}

pub(super) struct Authority {
    pub(super) retuner: Retuner,
    supervisor: AutopilotSupervisor,
    dt: f64,
    /// The parameter `retune`.
    is_allowed: bool,
    pilot: Pilot,
    sensors: Sensors,
    complaints: Complaints,
    /// A finding from before this time is of an earlier flight, on the samples' clock.
    fresh_since: f64,
    last: Option<Sample>,
    /// What was last told of the whole aircraft: why it stands aside, and whether it is armed.
    told: (Option<State>, bool),
    was_flying: bool,
    reports: [Report; 3],
}

impl Authority {
    pub(super) fn new(retuner: Retuner, rate: f64, given: &BridgeParameters) -> Self {
        let mut supervisor = AutopilotSupervisor::new(1.0 / rate, given.max_scale.get());
        if !given.retune {
            supervisor.stand_aside(State::Fixed);
        }
        Self {
            retuner,
            told: (supervisor.held(), false),
            supervisor,
            dt: 1.0 / rate,
            is_allowed: given.retune,
            pilot: Pilot::new(given.switch.map(|channel| channel.get())),
            sensors: Sensors::default(),
            complaints: Complaints::default(),
            fresh_since: f64::NEG_INFINITY,
            last: None,
            was_flying: false,
            reports: [Report { state: (State::Ready, false), since: Duration::ZERO, is_told: true };
                3],
        }
    }

    /// Takes up a change of `retune` or `max_scale`.
    pub(super) fn adopt(&mut self, given: &BridgeParameters) {
        self.supervisor.limit(given.max_scale.get());
        match (std::mem::replace(&mut self.is_allowed, given.retune), given.retune) {
            (true, false) => self.supervisor.stand_aside(State::Fixed),
            (false, true) if self.pilot.forbids() => {
                self.supervisor.stand_aside(State::SwitchedOff)
            }
            (false, true) => _ = self.grant(Wish::HandBack),
            _ => {}
        }
    }

    /// Carries out the pilot's wish, unless something else of theirs forbids it.
    pub(super) fn grant(&mut self, wish: Wish) -> bool {
        match wish {
            Wish::Off => self.stand_aside(State::SwitchedOff),
            Wish::HandBack if !self.is_allowed || self.pilot.forbids() => return false,
            Wish::HandBack => {
                self.supervisor.hand_back();
                self.retuner.hand_back();
                self.fresh_since = f64::NEG_INFINITY;
            }
        }
        true
    }

    pub(super) fn stand_aside(&mut self, why: State) {
        if self.is_allowed {
            self.supervisor.stand_aside(why);
        }
    }

    /// Why it stands aside until the pilot hands control back, if it does.
    pub(super) fn held(&self) -> Option<State> {
        self.supervisor.held()
    }

    /// Takes in one of the autopilot's messages.
    pub(super) fn hear(&mut self, message: &MavMessage, now: Duration) {
        self.retuner.hear(message, now);
        match message {
            MavMessage::SYS_STATUS(status) => self.sensors.hear(status),
            MavMessage::RC_CHANNELS(rc) => {
                _ = self.pilot.hear_switch(rc, now).map(|wish| self.grant(wish))
            }
            _ => {}
        }
    }

    /// Takes in a sample, with the fault that then stands on each axis.
    pub(super) fn update(
        &mut self,
        sample: &Sample,
        findings: [Option<Finding>; 3],
        now: Duration,
    ) {
        let has_rebooted =
            self.last.replace(*sample).is_some_and(|last| last.boots != sample.boots);
        if has_rebooted || sample.phase == Phase::Ground {
            self.fresh_since = sample.time;
        }
        self.sensors.update(sample, self.dt, now);
        let evidence = Axis::EACH.map(|axis| Evidence {
            finding: findings[axis as usize],
            confirmed: match self.retuner.scale(axis) {
                Scale::Confirmed(scale) => Some(scale),
                Scale::NoGains | Scale::Changing => None,
            },
        });
        self.supervisor.update(sample, evidence);
    }

    fn passes(&self, check: Check, watch: &Watch, now: Duration) -> bool {
        let is_fresh = |axis| {
            watch.lookout.standing(axis, None).is_none_or(|finding| finding.time > self.fresh_since)
        };
        match check {
            Check::Gains => self.retuner.readiness() != Readiness::GainsUnread,
            Check::Journal => self.retuner.readiness() != Readiness::JournalUnwritable,
            Check::Switch => self.pilot.is_heard(now),
            Check::Fresh => Axis::EACH.into_iter().all(is_fresh),
            _ => self.sensors.passes(check, watch, now),
        }
    }

    /// Runs the arming checks, and moves the gains towards what the supervisor wants.
    pub(super) fn tick(
        &mut self,
        watch: &Watch,
        now: Duration,
        out: &mut Vec<MavMessage>,
        news: &mut Vec<News>,
    ) {
        if self.retuner.control() == Control::Pilot && self.held().is_none() {
            self.supervisor.stand_aside(State::Overruled);
        }
        let failing: Vec<_> =
            Check::TO_RETUNE.into_iter().filter(|&check| !self.passes(check, watch, now)).collect();
        let (passes, was_armed) =
            (|check| !failing.contains(&check), self.supervisor.failing().is_none());
        self.supervisor.check(passes);
        if self.held().is_none() {
            let due = self.complaints.due(passes, was_armed, now);
            news.extend(due.into_iter().map(|check| refusal(check.reason())));
        }
        self.report(now, news);
        self.exchange(self.supervisor.scales(), now, out, news);
    }

    /// Moves the gains towards `scales`, past the supervisor. Only 1 may be asked of it from outside.
    fn exchange(
        &mut self,
        scales: [f64; 3],
        now: Duration,
        out: &mut Vec<MavMessage>,
        news: &mut Vec<News>,
    ) {
        self.retuner.tick(scales, now, out);
        news.extend(
            self.retuner.news.drain(..).map(|text| (MavSeverity::MAV_SEVERITY_WARNING, text)),
        );
    }

    /// Moves the gains back, and runs nothing else: a panic may have left that in any state.
    pub(super) fn retreat(
        &mut self,
        now: Duration,
        out: &mut Vec<MavMessage>,
        news: &mut Vec<News>,
    ) {
        self.exchange([1.0; 3], now, out, news);
    }

    /// Tells each change of the supervisor's state.
    fn report(&mut self, now: Duration, news: &mut Vec<News>) {
        let whole = (self.held(), self.held().is_none() && self.supervisor.failing().is_none());
        // What stopped it on the ground, such as a change of gains, is told again at take-off.
        let is_flying = self.last.is_some_and(|last| last.phase == Phase::Flight);
        let has_taken_off = !std::mem::replace(&mut self.was_flying, is_flying) && is_flying;
        let is_new =
            std::mem::replace(&mut self.told, whole) != whole || has_taken_off && self.is_allowed;
        match (whole, self.retuner.way()) {
            ((Some(why), _), _) if is_new => news.push(refusal(why.reason())),
            ((None, true), Some(way)) if is_new => {
                news.push((MavSeverity::MAV_SEVERITY_NOTICE, format!("ready to retune, by {way}")));
            }
            _ => {}
        }
        for (axis, report) in Axis::EACH.into_iter().zip(&mut self.reports) {
            let state = (self.supervisor.state(axis), self.supervisor.has_helped(axis));
            if state != report.state {
                // A trial that was passed is told only once.
                let is_told = state.0 == State::Adapting && report.state.1;
                *report = Report { state, since: now, is_told };
            }
            let text = match state {
                _ if report.is_told => continue,
                (State::Adapting, true) => "tracking is good; the gains are kept",
                (State::NoHelp, _) => State::NoHelp.reason(),
                (why @ (State::NoRemedy | State::Doubtful), _) if now >= report.since + STEADY => {
                    why.reason()
                }
                _ => continue,
            };
            report.is_told = true;
            news.push((MavSeverity::MAV_SEVERITY_WARNING, format!("{}: {text}", axis.name())));
        }
    }

    /// What the gains are, and why, in a few words.
    pub(super) fn status(&self) -> String {
        let raised = Axis::EACH.into_iter().filter_map(|axis| match self.retuner.scale(axis) {
            Scale::Confirmed(1.0) | Scale::NoGains => None,
            Scale::Confirmed(scale) => Some(format!("{} gains x{scale:.2}", axis.name())),
            Scale::Changing => Some(format!("writing the {} gains", axis.name())),
        });
        let raised: Vec<_> = raised.collect();
        let why = self.held().map(State::reason).or(self.supervisor.failing().map(Check::reason));
        match (raised.is_empty(), why) {
            (false, _) => raised.join(", "),
            (true, Some(why)) => format!("original gains ({why})"),
            (true, None) => "original gains".into(),
        }
    }
}

fn refusal(reason: &str) -> News {
    (MavSeverity::MAV_SEVERITY_WARNING, format!("not retuning: {reason}"))
}
