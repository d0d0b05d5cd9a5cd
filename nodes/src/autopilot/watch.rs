//! The aircraft as the bridge sees it: every checked sample and note passes through here.

use std::time::Duration;

use mavlink::dialects::common::{MavMessage, MavSeverity};
use regain_core::{
    flown::{Note, Phase, Sample},
    monitor::Memory,
};
use regain_flight::Checked;
use regain_logs::mavlink::Frame;
use regain_msgs::Message;

use super::{BridgeParameters, Firmware, Lookout, Measurer, MixingReader, News, Sampler};

/// A flight with no command to the elevator gets a warning after this many samples: 5 s at 50 Hz.
const COMMANDLESS: u64 = 250;
/// The commands of a bridge that starts in flight wait for the mixing for at most this long, s.
const MIXING_WAIT: f64 = 4.0;

pub(crate) struct Watch {
    sampler: Sampler,
    mixing: MixingReader,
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
    /// When the autopilot last rebooted, on the samples' clock.
    pub(crate) booted: f64,
    pub(crate) news: Vec<News>,
}

impl Watch {
    pub(crate) fn new(
        firmware: Firmware,
        system: u8,
        rate: f64,
        given: &BridgeParameters,
        memory: &Memory,
    ) -> Result<Self, String> {
        let outputs: Vec<_> = given.elevator.iter().map(|&output| output as i8).collect();
        Ok(Self {
            sampler: Sampler::new(rate, &outputs)?,
            mixing: MixingReader::new(firmware, system),
            measurer: Measurer::new(rate, given.travel),
            lookout: Lookout::new(rate, memory),
            booted: 0.0,
            elevator: None,
            remixed: true,
            is_provisional: outputs.is_empty(),
            last: None,
            commandless: 0,
            news: Vec::new(),
        })
    }

    /// Takes in one of the autopilot's frames, and publishes the measurements that it completes.
    pub(crate) fn hear(&mut self, frame: &Frame, out: &mut Vec<Message>) {
        let (mut made, was_guessing) = (Checked::default(), self.sampler.stream().is_guessing());
        let parameter = self.sampler.hear(frame, &mut made);
        if parameter.as_ref().is_some_and(|(name, value)| self.mixing.hear(name, *value)) {
            self.restart();
        }
        self.remixed |= parameter.is_some() || was_guessing != self.sampler.stream().is_guessing();
        if self.remixed && made.samples.iter().any(|sample| sample.command[1].is_finite()) {
            self.check_elevator();
        }
        for sample in &mut made.samples {
            self.is_provisional &= sample.time < MIXING_WAIT
                && !self.mixing.has_had_a_round()
                && (self.mixing.is_answered() || self.sampler.stream().is_guessing());
            if self.is_provisional {
                sample.command = [f64::NAN; 3];
            }
        }
        self.take(&made.samples, made.notes, out);
    }

    /// All three axes, in order, with the notes that have become known.
    fn take(&mut self, samples: &[Sample], notes: Vec<Note>, out: &mut Vec<Message>) {
        notes.into_iter().for_each(|note| self.lookout.note(note, &mut self.news));
        let offset = self.sampler.stream().clock_offset();
        for sample in samples {
            out.push(Message::Measurement(self.measurer.measure(sample, offset)));
            self.lookout.update(sample, &mut self.news);
            if self.last.replace(*sample).is_some_and(|last| last.boots != sample.boots) {
                self.booted = sample.time;
            }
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
            if self.mixing.is_over() {
                self.warn(format!("the elevator is now {now}"));
            }
        }
        (self.elevator, self.remixed) = (Some(now), false);
    }

    /// Asks for the parameters of the mixing.
    pub(crate) fn tick(&mut self, now: Duration, out: &mut Vec<MavMessage>) {
        self.mixing.tick(now, out).into_iter().for_each(|lack| self.warn(lack));
    }

    pub(crate) fn is_armed(&self) -> bool {
        self.sampler.is_armed()
    }

    /// That of the newest sample.
    pub(crate) fn phase(&self) -> Phase {
        self.last.map_or(Phase::Ground, |sample| sample.phase)
    }

    /// The time of the newest sample, on the autopilot's clock.
    pub(crate) fn time_boot_ms(&self) -> u32 {
        let offset = self.sampler.stream().clock_offset();
        self.last.map_or(0, |sample| (1e3 * (sample.time + offset)) as u32)
    }

    pub(crate) fn reboots(&self) -> u32 {
        self.last.map_or(0, |sample| sample.boots)
    }

    /// The outputs that are taken for the elevator.
    pub(crate) fn elevator(&self) -> &str {
        self.elevator.as_deref().unwrap_or("unknown")
    }
}
