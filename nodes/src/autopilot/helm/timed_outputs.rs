//! ArduPlane's elevator, by the timed outputs of `deploy/regain.lua`.
//!
//! docs/flying-arduplane.md gives the fields. The script obeys only a request with its key, and takes
//! a new one at a lapse or a change of mode. So a key is adopted only in shadow.
//!
//! ArduPlane's integrator runs on while it is overridden, and no script can set it. So the demand is
//! moved a little, the way that brings ArduPlane's own command back to the controller's.

use std::{collections::VecDeque, time::Duration};

use mavlink::dialects::common::{COMMAND_LONG_DATA, MavCmd, MavMessage, MavState};
use regain_core::{
    control::{Check, Ending, Stage},
    flown::Sample,
};

use super::way::{Heard, Order, Px4Message, Reply, Way};
use crate::autopilot::{AUTOPILOT, Firmware};

const COMMAND: MavCmd = MavCmd::MAV_CMD_USER_4;
/// Of what the fields mean. A script of another version counts as none.
const VERSION: f32 = 1.0;
/// The script's states.
const READY: f32 = 0.0;
const FLYING: f32 = 1.0;
const NO_ELEVATOR: f32 = 3.0;
/// The longest between requests: in shadow, and while the controller has a share.
const PROBE: Duration = Duration::from_millis(100);
const RENEW: Duration = Duration::from_millis(30);
/// The script is gone after this long with no answer.
const SILENCE: Duration = Duration::from_millis(400);
/// This many requests wait for their answers. They are numbered up to the last whole number that
/// single precision holds.
const MOST_WAITING: usize = 100;
const NUMBERS: u32 = 1 << 24;

/// The gap between the two commands is a mean over about this long, s.
const GAP_MEMORY: f64 = 4.0;
/// The pitch rate that is asked for each unit of it, and the most, rad/s. The gap then closes in half a
/// minute on ArduPlane's simulated plane.
const UNWINDING: f64 = 1.0;
const MOST_UNWINDING: f64 = 0.1;
/// Past this gap, a lapse would be too violent to go on risking.
const WIDEST_GAP: f64 = 0.3;

struct Request {
    number: u32,
    when: Duration,
    has_share: bool,
    command: f64,
}

#[derive(Default)]
pub(crate) struct TimedOutputs {
    autopilot: Option<(Firmware, u8)>,
    is_in_failsafe: bool,
    /// The script's state, and when it gave that.
    answer: Option<(f32, Duration)>,
    key: f32,
    is_engaged: bool,
    number: u32,
    asked: Option<Duration>,
    waiting: VecDeque<Request>,
    /// ArduPlane's own command less the controller's: the newest, and the mean.
    gap: f64,
    mean_gap: f64,
    reply: Option<Reply>,
}

impl TimedOutputs {
    fn hear_answer(&mut self, answer: &COMMAND_LONG_DATA, now: Duration) -> Option<f64> {
        let place = self.waiting.iter().position(|asked| asked.number as f32 == answer.param4)?;
        let Request { when, has_share, command, .. } = self.waiting.drain(..=place).next_back()?;
        let (state, key) = (answer.param2, answer.param5);
        self.answer = Some((state, now));
        self.gap =
            Some(f64::from(answer.param1) - command).filter(|gap| gap.is_finite()).unwrap_or(0.0);
        if !self.is_engaged {
            self.key = key;
        } else if key != self.key || has_share && state != FLYING {
            self.reply = Some(Reply::Ended(Ending::TakenBack));
        }
        Some(now.saturating_sub(when).as_secs_f64())
    }
}

impl Way for TimedOutputs {
    fn flies_roll(&self) -> bool {
        false
    }

    /// `PTCH2SRV_TCONST`.
    fn time_constant(&self) -> f64 {
        0.5
    }

    /// Its energy controller turns a climb into a demand to pitch down. On ArduPlane's simulated plane,
    /// that demand swings 0.65 as far as the pitch.
    fn outer_factor(&self) -> f64 {
        1.65
    }

    fn hear(&mut self, heard: Heard, now: Duration) -> Option<f64> {
        match heard {
            Heard::Autopilot(firmware, system) => self.autopilot = Some((firmware, system)),
            // The script cannot see a failsafe that keeps the mode.
            Heard::Mavlink(MavMessage::HEARTBEAT(heartbeat)) => {
                use MavState::{MAV_STATE_CRITICAL, MAV_STATE_EMERGENCY};
                self.is_in_failsafe =
                    [MAV_STATE_CRITICAL, MAV_STATE_EMERGENCY].contains(&heartbeat.system_status);
            }
            Heard::Mavlink(MavMessage::COMMAND_LONG(answer))
                if answer.command == COMMAND && answer.param6 == VERSION =>
            {
                return self.hear_answer(answer, now);
            }
            _ => {}
        }
        None
    }

    fn demand(&mut self, sample: &Sample, dt: f64, time_constant: f64) -> [f64; 2] {
        let step = (self.gap - self.mean_gap) * dt / (GAP_MEMORY + dt);
        self.mean_gap = if self.is_engaged { self.mean_gap + step } else { 0.0 };
        if self.mean_gap.abs() > WIDEST_GAP {
            self.reply.get_or_insert(Reply::Ended(Ending::WoundUp));
        }
        let rate = (UNWINDING * self.mean_gap).clamp(-MOST_UNWINDING, MOST_UNWINDING);
        [sample.attitude_demand[0], sample.attitude_demand[1] + rate * time_constant]
    }

    fn is_answering(&self, now: Duration) -> bool {
        self.answer.is_some_and(|(state, when)| state != NO_ELEVATOR && now < when + SILENCE)
    }

    fn allows(&self) -> bool {
        !self.is_in_failsafe
            && self.answer.is_some_and(|(state, _)| [READY, FLYING].contains(&state))
    }

    fn remedy(&self, check: Check) -> &'static str {
        match (check, self.autopilot, self.answer) {
            (Check::Way, None, _) => "no MAVLink is heard; check the parameter uas",
            (Check::Way, Some((Firmware::Px4, _)), _) => {
                "PX4 takes no torque over MAVLink; launch with stack:=px4"
            }
            (Check::Way, _, Some((NO_ELEVATOR, _))) => {
                "the script finds no elevator that it can mix"
            }
            (Check::Way, ..) => "this release's regain.lua must be running on it",
            (Check::Mode, ..) => {
                "use FBWA, FBWB, CRUISE, AUTO, RTL, LOITER, GUIDED or CIRCLE, and not in a take-off, \
                 a landing or a failsafe"
            }
            (Check::Demand, ..) => "NAV_CONTROLLER_OUTPUT does not come",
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
        out: &mut Vec<MavMessage>,
        _: &mut Vec<Px4Message>,
    ) {
        let Some((Firmware::ArduPlane, target_system)) = self.autopilot else { return };
        let was_engaged = std::mem::replace(&mut self.is_engaged, order.stage != Stage::Shadow);
        if order.stage == Stage::Engaging {
            self.reply.get_or_insert(Reply::Granted);
        }
        let (period, is_news) = match self.is_engaged {
            true => (RENEW, order.is_new),
            false => (PROBE, was_engaged),
        };
        if !is_news && self.asked.is_some_and(|asked| (asked..asked + period).contains(&now)) {
            return;
        }
        (self.asked, self.number) = (Some(now), self.number % NUMBERS + 1);
        self.waiting.drain(..self.waiting.len().saturating_sub(MOST_WAITING));
        let (number, share) = (self.number, order.share as f32);
        self.waiting.push_back(Request {
            number,
            when: now,
            has_share: share > 0.0,
            command: order.command,
        });
        out.push(MavMessage::COMMAND_LONG(COMMAND_LONG_DATA {
            command: COMMAND,
            param1: order.command as f32,
            param2: share,
            param4: number as f32,
            param5: self.key,
            param6: VERSION,
            target_system,
            target_component: AUTOPILOT,
            ..Default::default()
        }));
    }
}
