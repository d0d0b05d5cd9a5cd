//! The aircraft as the bridge sees it: every checked sample and note passes through here.

use std::time::Duration;

use mavlink::dialects::common::{MavMessage, MavSeverity};
use regain_core::{
    flown::{Phase, Sample},
    monitor::Memory,
};
use regain_flight::Checked;
use regain_logs::mavlink::Frame;
use regain_msgs::{Measurement, Message};

use super::{
    BridgeParameters, Firmware, Foreknowledge, Lookout, Measurer, MixingReader, News, Row, Sampler,
};

/// A flight with no command to the elevator gets a warning after this many samples: 5 s at 50 Hz.
const COMMANDLESS: u64 = 250;
/// The commands of a bridge that starts in flight wait for the mixing for at most this long, s.
const MIXING_WAIT: f64 = 4.0;

/// What an autopilot sends.
pub(crate) enum Telemetry<'a> {
    Frame(&'a Frame<'a>),
    /// Of one of its ROS topics.
    Row(Row<'a>),
}

pub(crate) struct Watch {
    sampler: Sampler,
    mixing: Option<MixingReader>,
    measurer: Measurer,
    pub(crate) lookout: Lookout,
    /// The outputs of the elevator, and whether they may have changed since that was found.
    elevator: Option<String>,
    remixed: bool,
    /// Whether the commands are a guess that the autopilot is about to correct.
    is_provisional: bool,
    /// The newest sample.
    last: Option<Sample>,
    /// How many in a row were of flight, with no command to the elevator.
    commandless: u64,
    /// What the scenario says a positive command does.
    pitches_up: Option<bool>,
    pub(crate) news: Vec<News>,
}

impl Watch {
    pub(crate) fn new(
        sampler: Sampler,
        rate: f64,
        given: &BridgeParameters,
        known: &Foreknowledge,
    ) -> Self {
        let unused = (
            MavSeverity::MAV_SEVERITY_WARNING,
            "the scenario's monitor is in another unit; not used".into(),
        );
        Self {
            sampler,
            mixing: None,
            measurer: Measurer::new(rate, given.travel),
            lookout: Lookout::new(rate, &known.memory),
            pitches_up: known.pitches_up,
            elevator: None,
            remixed: true,
            is_provisional: given.elevator.is_empty(),
            last: None,
            commandless: 0,
            news: known.is_memory_unused.then_some(unused).into_iter().collect(),
        }
    }

    /// From now on it asks this autopilot for the parameters of the mixing.
    pub(crate) fn greet(&mut self, firmware: Firmware, system: u8) {
        self.mixing = Some(MixingReader::new(firmware, system));
    }

    /// Takes in what the autopilot has sent, and publishes the measurements that it completes. `each`
    /// has every sample, once the monitor has, with the measurement that is about to go.
    pub(crate) fn hear(
        &mut self,
        telemetry: Telemetry,
        out: &mut Vec<Message>,
        each: impl FnMut(&Sample, &Lookout, &mut Measurement),
    ) {
        let (mut made, was_guessing) = (Checked::default(), self.sampler.stream().is_guessing());
        let mut parameter = None;
        match telemetry {
            Telemetry::Frame(frame) => parameter = self.sampler.hear(frame, &mut made),
            Telemetry::Row(row) => self.sampler.hear_row(row, &mut made),
        }
        let both = self.mixing.as_mut().zip(parameter.as_ref());
        if both.is_some_and(|(mixing, (name, value))| mixing.hear(name, *value)) {
            self.restart();
        }
        self.remixed |= parameter.is_some() || was_guessing != self.sampler.stream().is_guessing();
        if self.remixed && made.samples.iter().any(|sample| sample.command[1].is_finite()) {
            self.check_elevator();
        }
        let mixing = self.mixing.as_ref();
        for sample in &mut made.samples {
            self.is_provisional &= sample.time < MIXING_WAIT
                && !mixing.is_some_and(MixingReader::has_had_a_round)
                && (mixing.is_some_and(MixingReader::is_answered)
                    || self.sampler.stream().is_guessing());
            if self.is_provisional {
                sample.command = [f64::NAN; 3];
            }
        }
        self.take(made, out, each);
    }

    /// All three axes, in order, with the notes that have become known.
    fn take(
        &mut self,
        Checked { samples, notes, .. }: Checked,
        out: &mut Vec<Message>,
        mut each: impl FnMut(&Sample, &Lookout, &mut Measurement),
    ) {
        notes.into_iter().for_each(|note| self.lookout.note(note, &mut self.news));
        let offset = self.sampler.stream().clock_offset();
        for sample in &samples {
            let mut measurement = self.measurer.measure(sample, offset);
            self.lookout.update(sample, &mut self.news);
            each(sample, &self.lookout, &mut measurement);
            let findings = self.lookout.publish(&measurement);
            out.extend([Message::Measurement(measurement)].into_iter().chain(findings));
            self.last = Some(*sample);
            let lacks = sample.phase == Phase::Flight && sample.command[1].is_nan();
            self.commandless = if lacks { self.commandless + 1 } else { 0 };
            if self.commandless == COMMANDLESS {
                self.warn("the elevator's output is not being sent, or is not known".into());
            }
        }
    }

    fn warn(&mut self, text: String) {
        self.news.push((MavSeverity::MAV_SEVERITY_WARNING, text));
    }

    /// The commands have changed their meaning, which must not read as a change of the aircraft.
    fn restart(&mut self) {
        if self.measurer.restart() {
            self.lookout.restart(&mut self.news);
        }
    }

    fn check_elevator(&mut self) {
        let Some(now) = self.sampler.elevator() else { return };
        if self.elevator.as_ref().is_some_and(|before| *before != now) {
            self.restart();
            if self.mixing.as_ref().is_none_or(MixingReader::is_over) {
                self.warn(format!("the elevator is now {now}"));
            }
        }
        (self.elevator, self.remixed) = (Some(now), false);
    }

    /// Asks for the parameters of the mixing.
    pub(crate) fn tick(&mut self, now: Duration, out: &mut Vec<MavMessage>) {
        let lack = self.mixing.as_mut().and_then(|mixing| mixing.tick(now, out));
        lack.into_iter().for_each(|lack| self.warn(lack));
    }

    /// Forgets the sound aircraft. The sample numbers start again, so that an estimator does too.
    pub(crate) fn relearn(&mut self) {
        self.measurer.restart();
        self.lookout.recall(&Memory::default(), &mut self.news);
    }

    pub(crate) fn is_armed(&self) -> bool {
        self.sampler.is_armed()
    }

    /// That of the newest sample.
    pub(crate) fn phase(&self) -> Phase {
        self.last.map_or(Phase::Ground, |sample| sample.phase)
    }

    /// The time of the newest sample, on the autopilot's clock.
    pub(crate) fn uptime(&self) -> Option<f64> {
        Some(self.last?.time + self.sampler.stream().clock_offset())
    }

    /// Whether what was known beforehand fits this aircraft. Another flight's baseline would find a
    /// false loss in commands that are only guessed at.
    pub(crate) fn agrees_with_scenario(&self) -> bool {
        let signs = self.pitches_up.zip(self.lookout.pitches_up());
        let is_guess = self.lookout.is_taught() && self.sampler.stream().is_guessing();
        !is_guess && signs.is_none_or(|(stated, flown)| stated == flown)
    }

    pub(crate) fn reboots(&self) -> u32 {
        self.last.map_or(0, |sample| sample.boots)
    }

    /// The outputs that are taken for the elevator.
    pub(crate) fn elevator(&self) -> &str {
        self.elevator.as_deref().unwrap_or("unknown")
    }
}
