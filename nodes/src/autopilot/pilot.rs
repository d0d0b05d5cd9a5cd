//! The pilot's two ways to stop Regain's acting, and to hand control back: an RC switch and a command.

use std::time::Duration;

use mavlink::dialects::common::{
    COMMAND_ACK_DATA, COMMAND_LONG_DATA, MavCmd, MavMessage, MavResult, RC_CHANNELS_DATA,
};

use super::COMPANION;

/// Its first parameter is 0 to stop retuning or flying, and 1 to hand control back.
const COMMAND: MavCmd = MavCmd::MAV_CMD_USER_1;
/// A switch allows either above this pulse, µs. So the middle of three positions is off.
const HIGH: u16 = 1700;
/// Any other pulse means that the receiver has no such channel, or no signal.
const PULSES: std::ops::RangeInclusive<u16> = 800..=2200;
/// A switch that has not been reported for this long could be anywhere.
const SILENCE: Duration = Duration::from_secs(2);

/// What the pilot has just done.
#[derive(Debug, Clone, Copy, PartialEq, Eq)]
pub(super) enum Wish {
    Off,
    HandBack,
}

pub(super) struct Pilot {
    /// The switch's channel, from 1.
    channel: Option<usize>,
    /// Where it last was. It is taken to stay there while the receiver has no signal.
    is_high: Option<bool>,
    heard: Duration,
}

fn pulse(rc: &RC_CHANNELS_DATA, channel: usize) -> Option<u16> {
    #[rustfmt::skip]
    let pulses = [
        rc.chan1_raw, rc.chan2_raw, rc.chan3_raw, rc.chan4_raw, rc.chan5_raw, rc.chan6_raw,
        rc.chan7_raw, rc.chan8_raw, rc.chan9_raw, rc.chan10_raw, rc.chan11_raw, rc.chan12_raw,
        rc.chan13_raw, rc.chan14_raw, rc.chan15_raw, rc.chan16_raw, rc.chan17_raw, rc.chan18_raw,
    ];
    pulses.get(channel - 1).copied()
}

impl Pilot {
    pub(super) fn new(channel: Option<usize>) -> Self {
        Self { channel, is_high: None, heard: Duration::ZERO }
    }

    /// Takes in the receiver's channels. A switch that is high from the start hands nothing back.
    pub(super) fn hear_switch(&mut self, rc: &RC_CHANNELS_DATA, now: Duration) -> Option<Wish> {
        self.hear_pulses(|channel| pulse(rc, channel), now)
    }

    /// The same, where `pulse` gives that of a channel, µs.
    pub(super) fn hear_pulses(
        &mut self,
        pulse: impl FnOnce(usize) -> Option<u16>,
        now: Duration,
    ) -> Option<Wish> {
        self.heard = now;
        let is_high = pulse(self.channel?).filter(|pulse| PULSES.contains(pulse))? > HIGH;
        match (self.is_high.replace(is_high), is_high) {
            (None | Some(true), false) => Some(Wish::Off),
            (Some(false), true) => Some(Wish::HandBack),
            _ => None,
        }
    }

    /// Whether the switch, if there is one, would be seen to move.
    pub(super) fn is_heard(&self, now: Duration) -> bool {
        self.channel.is_none() || self.is_high.is_some() && now < self.heard + SILENCE
    }

    /// Whether the switch is off, which nothing else may undo.
    pub(super) fn forbids(&self) -> bool {
        self.is_high == Some(false)
    }
}

/// Answers a command from the system and component `sender`, if it is for this companion of `system`.
/// `grant` says whether the wish is carried out.
pub(super) fn obey(
    command: &COMMAND_LONG_DATA,
    sender: (u8, u8),
    system: u8,
    grant: impl FnOnce(Wish) -> bool,
) -> Option<MavMessage> {
    ((command.target_system, command.target_component) == (system, COMPANION)).then_some(())?;
    let wish = match command.param1 {
        0.0 => Some(Wish::Off),
        1.0 => Some(Wish::HandBack),
        _ => None,
    };
    // Another program on this computer may have the same component number, and answer the rest.
    let is_granted = (command.command == COMMAND).then(|| wish.is_some_and(grant))?;
    Some(MavMessage::COMMAND_ACK(COMMAND_ACK_DATA {
        command: COMMAND,
        result: if is_granted {
            MavResult::MAV_RESULT_ACCEPTED
        } else {
            MavResult::MAV_RESULT_DENIED
        },
        target_system: sender.0,
        target_component: sender.1,
        ..Default::default()
    }))
}
