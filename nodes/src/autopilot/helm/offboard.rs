//! PX4's surfaces, by torque setpoints in its Offboard mode.
//!
//! PX4 takes the aircraft back `COM_OF_LOSS_T` after the last `offboard_control_mode`. No parameter can
//! be read over DDS, so that time is measured before each take-over. Torque goes to the topic that
//! PX4's own rate loop writes, and so is sent only while PX4 says that it is in Offboard.

use std::time::Duration;

use mavlink::dialects::common::MavMessage;
use regain_core::{
    control::{Check, Ending, Stage},
    flown::Sample,
};
use regain_logs::flight::Fields;

use super::{
    sticks::{Stabiliser, StickParameters, Sticks},
    way::{Heard, Order, Px4Message, Reply, Way},
};
use crate::autopilot::{AUTOPILOT, COMPANION};

/// The longest lapse that may be measured, s. PX4 looks ten times a second, so another may be 0.11 s longer.
const LONGEST_LAPSE: f64 = 0.35;
/// News of it may come this much later, s: `failsafe_flags` is sent at 5 Hz at most.
const LATE_NEWS: f64 = 0.4;
/// Setpoints go out at least this often. The samples wait for PX4's echo of them.
const SETPOINTS: Duration = Duration::from_millis(10);
/// A change of mode is asked for again after this long. Going back is given up after two tries, and
/// the lapse then does it.
const RETRY: Duration = Duration::from_millis(150);
const ASK_AGAIN: Duration = Duration::from_secs(1);
/// PX4 is gone after this long with no answer, and so are the sticks.
const SILENCE: Duration = Duration::from_secs(2);
const STICK_SILENCE: Duration = Duration::from_millis(500);

/// `nav_state`: Altitude, Position, Mission, Hold, Return and Stabilized may be taken over.
const MAY_BE_LEFT: [f64; 6] = [1.0, 2.0, 3.0, 4.0, 5.0, 15.0];
const OFFBOARD: f64 = 14.0;
/// `VEHICLE_CMD_DO_SET_MODE` with PX4's own number for Offboard, and `VEHICLE_CMD_SET_NAV_STATE`.
const SET_MODE: [f64; 3] = [176.0, 1.0, 6.0];
const SET_NAV_STATE: f64 = 100_001.0;

#[derive(Debug, Clone, Copy, Default, PartialEq)]
enum Step {
    #[default]
    Idle,
    /// Sends the signal until PX4 has it.
    Signalling,
    /// Sends nothing, until PX4 has lost it.
    Timing,
    /// Sends it again, and asks for the mode.
    Asking,
    Flying,
    /// Has asked for the mode from before, from this time on.
    Returning(Duration),
}

#[derive(Default)]
pub(crate) struct Offboard {
    stabiliser: Stabiliser,
    step: Step,
    /// What PX4 last said.
    system: f64,
    nav_state: f64,
    is_in_failsafe: bool,
    is_offboard: bool,
    /// Whether it has anyone's signal, and when it last had none, s.
    has_signal: Option<bool>,
    lost_at: f64,
    /// The mode to go back to.
    before: f64,
    /// When PX4 last answered, and the sticks last came.
    answered: Option<Duration>,
    steered: Option<Duration>,
    /// When the last setpoint went, and the last command.
    sent: Duration,
    commanded: Option<Duration>,
    reply: Option<Reply>,
}

impl Offboard {
    pub(crate) fn new(sticks: &StickParameters) -> Self {
        Self { stabiliser: Stabiliser::new(sticks), ..Self::default() }
    }

    fn hear_topic(&mut self, topic: &str, fields: Fields, age: f64, now: Duration) {
        let is_set = |name| fields.get(name) == 1.0;
        match topic {
            "vehicle_status" => {
                (self.system, self.nav_state) = (fields.get("system_id"), fields.get("nav_state"));
                self.is_in_failsafe = is_set("failsafe");
            }
            "vehicle_control_mode" => self.is_offboard = is_set("flag_control_offboard_enabled"),
            "failsafe_flags" => {
                let has_signal = !is_set("offboard_control_signal_lost");
                if self.has_signal.replace(has_signal) == Some(true) && !has_signal {
                    self.lost_at = now.as_secs_f64() - age;
                }
            }
            "manual_control_setpoint" => {
                let all = ["roll", "pitch", "yaw", "throttle"].map(|name| fields.get(name));
                let is_valid = is_set("valid") && all.iter().all(|stick| stick.is_finite());
                self.steered = is_valid.then_some(now);
                if is_valid {
                    let [roll, pitch, yaw, throttle] = all.map(|stick| stick.clamp(-1.0, 1.0));
                    self.stabiliser.sticks = Sticks { roll, pitch, yaw, throttle };
                }
            }
            "rate_ctrl_status" if !self.has_the_aircraft() => {
                let all = ["rollspeed_integ", "pitchspeed_integ", "yawspeed_integ"];
                let all = all.map(|name| fields.get(name));
                self.stabiliser.integrators = all.map(|it| if it.is_finite() { it } else { 0.0 });
            }
            _ => {}
        }
    }

    fn has_the_aircraft(&self) -> bool {
        self.is_offboard && matches!(self.step, Step::Asking | Step::Flying | Step::Returning(_))
    }

    fn end(&mut self, why: Ending) -> Step {
        self.reply = Some(Reply::Ended(why));
        Step::Idle
    }

    fn next_step(&mut self, order: Order, now: Duration) -> Step {
        let is_wanted = order.stage != Stage::Shadow;
        let since_signal = |time: f64| time - self.sent.as_secs_f64() - order.link_delay;
        let is_left = self.nav_state != self.before && self.nav_state != OFFBOARD;
        match self.step {
            Step::Idle if order.stage == Stage::Engaging && self.reply.is_none() => {
                (self.before, self.commanded) = (self.nav_state, None);
                Step::Signalling
            }
            Step::Idle => Step::Idle,
            Step::Asking | Step::Flying if !is_wanted => {
                self.commanded = None;
                Step::Returning(now)
            }
            Step::Returning(since) if now < since + 2 * RETRY => self.step,
            Step::Returning(_) => Step::Idle,
            _ if !is_wanted => Step::Idle,
            Step::Flying if self.is_offboard => Step::Flying,
            Step::Asking if self.is_offboard => {
                self.reply = Some(Reply::Granted);
                Step::Flying
            }
            Step::Flying => self.end(Ending::TakenBack),
            _ if is_left => self.end(Ending::TakenBack),
            Step::Signalling if self.has_signal == Some(true) => Step::Timing,
            Step::Timing if self.has_signal == Some(false) => {
                let is_quick = since_signal(self.lost_at) <= LONGEST_LAPSE;
                if is_quick { Step::Asking } else { self.end(Ending::SlowLapse) }
            }
            Step::Timing if since_signal(now.as_secs_f64()) > LONGEST_LAPSE + LATE_NEWS => {
                self.end(Ending::SlowLapse)
            }
            step => step,
        }
    }

    /// Sends a command and its first two parameters, unless one has gone within `period`.
    fn command(&mut self, what: [f64; 3], period: Duration, now: Duration) -> Option<Px4Message> {
        self.commanded
            .is_none_or(|when| now >= when + period)
            .then(|| self.commanded = Some(now))?;
        let fields = vec![
            ("command", what[0]),
            ("param1", what[1]),
            ("param2", what[2]),
            ("target_system", self.system),
            ("target_component", AUTOPILOT.into()),
            ("source_system", self.system),
            ("source_component", COMPANION.into()),
            ("from_external", 1.0),
        ];
        Some(Px4Message { topic: "vehicle_command", fields })
    }
}

impl Way for Offboard {
    fn flies_roll(&self) -> bool {
        true
    }

    /// `FW_P_TC` and `FW_R_TC`.
    fn time_constant(&self) -> f64 {
        0.4
    }

    fn hear(&mut self, heard: Heard, now: Duration) -> Option<f64> {
        match heard {
            Heard::Px4 { topic, fields, age } => self.hear_topic(topic, fields, age, now),
            Heard::Ping(seconds) => {
                self.answered = Some(now);
                return Some(seconds);
            }
            _ => {}
        }
        None
    }

    fn demand(&mut self, sample: &Sample, dt: f64, time_constant: f64) -> [f64; 2] {
        let is_following = !self.has_the_aircraft();
        let demand = self.stabiliser.update(sample, dt, time_constant, is_following);
        // The throttle must be known, to be carried on from.
        if sample.throttle.is_finite() { demand } else { [f64::NAN; 2] }
    }

    fn is_answering(&self, now: Duration) -> bool {
        self.answered.is_some_and(|when| now < when + SILENCE)
    }

    fn allows(&self) -> bool {
        // A signal that is not ours is another program's, whose setpoints ours would spoil.
        let is_free = MAY_BE_LEFT.contains(&self.nav_state) && self.has_signal == Some(false);
        !self.is_in_failsafe && (self.step != Step::Idle || is_free)
    }

    fn has_pilot(&self, now: Duration) -> bool {
        self.steered.is_some_and(|when| now < when + STICK_SILENCE)
    }

    fn remedy(&self, check: Check) -> &'static str {
        match check {
            Check::Way => {
                "checking its messages takes 2 s. If it lasts, one is of another version, or \
                 PX4 is older than 1.15"
            }
            Check::Mode if self.has_signal == Some(true) => "PX4 still has an offboard signal",
            Check::Mode => {
                "use Stabilized, Altitude, Position, Mission, Hold or Return, with no failsafe"
            }
            Check::Demand => {
                "manual_control_setpoint must be valid, and vehicle_thrust_setpoint sent"
            }
            _ => "",
        }
    }

    fn reply(&mut self) -> Option<Reply> {
        self.reply.take()
    }

    fn send(
        &mut self,
        order: Order,
        now: Duration,
        _: &mut Vec<MavMessage>,
        out: &mut Vec<Px4Message>,
    ) {
        self.step = self.next_step(order, now);
        match self.step {
            Step::Idle | Step::Timing => return,
            Step::Asking if self.has_signal == Some(true) => {
                out.extend(self.command(SET_MODE, ASK_AGAIN, now));
            }
            // Once PX4 has left Offboard, its mode may be the pilot's choice.
            Step::Returning(_) if self.is_offboard => {
                out.extend(self.command([SET_NAV_STATE, self.before, 0.0], RETRY, now));
            }
            _ => {}
        }
        if !order.is_new && (self.sent..self.sent + SETPOINTS).contains(&now) {
            return;
        }
        self.sent = now;
        let is_returning = matches!(self.step, Step::Returning(_));
        let mut send = |topic, fields| out.push(Px4Message { topic, fields });
        if !is_returning {
            send("offboard_control_mode", vec![("thrust_and_torque", 1.0)]);
        }
        if self.has_the_aircraft() {
            let is_leaving = is_returning || order.stage == Stage::Leaving;
            let [x, y, z] = self.stabiliser.torque(order.command, order.share, is_leaving);
            // The allocator runs at each torque, with the thrust that it then has.
            send("vehicle_thrust_setpoint", vec![("xyz[0]", self.stabiliser.thrust())]);
            send("vehicle_torque_setpoint", vec![("xyz[0]", x), ("xyz[1]", y), ("xyz[2]", z)]);
        }
    }
}
