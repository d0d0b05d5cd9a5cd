//! Talks to `deploy/regain.lua`, which scales ArduPlane's gains for as long as it is asked to.
//!
//! Both sides send `COMMAND_LONG`; docs/gains.md gives the fields. The script obeys only a request
//! that carries its key, and takes a new key when it starts and when it finds a gain changed.

use std::time::Duration;

use mavlink::dialects::common::{COMMAND_LONG_DATA, MavCmd, MavMessage};

use super::ladder::Rung;
use crate::autopilot::AUTOPILOT;

pub(super) const COMMAND: MavCmd = MavCmd::MAV_CMD_USER_5;
/// Of what the fields mean. A script of another version counts as none.
pub(super) const VERSION: f32 = 1.0;
/// The script drops its scales within this long of the last request.
pub(super) const LEASE: Duration = Duration::from_secs(1);
/// Requests go out this often, so that six in a row can be lost before the scales lapse.
const RENEW: Duration = Duration::from_millis(100);
/// It is not there if this many go unanswered. It is then looked for less often.
const TRIES: u32 = 20;
const SEARCH: Duration = Duration::from_secs(1);
/// Requests are numbered up to this, the last whole number that single precision holds.
const NUMBERS: u32 = 1 << 24;

/// Why the script has a new key.
#[derive(PartialEq)]
pub(super) enum Change {
    Started,
    Overruled,
}

#[derive(Default)]
pub(super) struct Script {
    /// Its key, and the most that it will scale by, as it last gave them.
    terms: Option<(f32, Rung)>,
    /// The key is withheld until the pilot hands control back.
    is_overruled: bool,
    /// The last request's time and scales.
    asked: Option<(Duration, [Rung; 3])>,
    /// The numbers of the last request, and of the last that was answered.
    number: u32,
    answered: u32,
    unanswered: u32,
}

impl Script {
    /// Whether it is running; `None` until that is known.
    pub(super) fn is_there(&self) -> Option<bool> {
        if self.unanswered > TRIES { Some(false) } else { self.terms.map(|_| true) }
    }

    pub(super) fn bound(&self) -> Rung {
        self.terms.map_or(Rung::ORIGINAL, |(_, bound)| bound)
    }

    pub(super) fn hand_back(&mut self) {
        self.is_overruled = false;
    }

    pub(super) fn hear(&mut self, answer: &COMMAND_LONG_DATA) -> Option<Change> {
        let (number, key) = (answer.param4 as u32, answer.param5);
        let is_newest = (self.answered + 1..=self.number).contains(&number);
        if (answer.command, answer.param6) != (COMMAND, VERSION) || !is_newest {
            return None;
        }
        (self.answered, self.unanswered) = (number, 0);
        let before = self.terms.replace((key, Rung::under(answer.param1.into())));
        let change = if answer.param2 == 0.0 { Change::Started } else { Change::Overruled };
        let change = before.is_none_or(|(before, _)| before != key).then_some(change);
        self.is_overruled |= change == Some(Change::Overruled);
        change
    }

    /// The request that is due. It counts against the script only if the autopilot `is_there`.
    pub(super) fn ask(
        &mut self,
        rungs: [Rung; 3],
        system: u8,
        is_there: bool,
        now: Duration,
    ) -> Option<MavMessage> {
        let wait = if self.is_there() == Some(false) { SEARCH } else { RENEW };
        if self.asked.is_some_and(|(then, last)| last == rungs && now < then + wait) {
            return None;
        }
        if self.number == NUMBERS {
            (self.number, self.answered) = (0, 0);
        }
        (self.asked, self.number) = (Some((now, rungs)), self.number + 1);
        self.unanswered = self.unanswered.saturating_add(is_there.into());
        let [param1, param2, param3] = rungs.map(Rung::scale);
        Some(MavMessage::COMMAND_LONG(COMMAND_LONG_DATA {
            command: COMMAND,
            param1,
            param2,
            param3,
            param4: self.number as f32,
            param5: self.terms.filter(|_| !self.is_overruled).map_or(0.0, |(key, _)| key),
            param6: VERSION,
            target_system: system,
            target_component: AUTOPILOT,
            ..Default::default()
        }))
    }
}
