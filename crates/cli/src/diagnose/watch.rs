//! Runs the monitor over a flight.

use regain_core::{
    flown::{Axis, CommandUnit, Note, Phase, Sample},
    monitor::{Event, Memory, Monitor},
};
use regain_flight::Account;

use crate::{Failure, source::Flight};

/// Samples per second. The monitor's filters pass only a few hertz.
pub(super) const RATE: f64 = 50.0;

/// The monitor at the end of a flight, and how that was read.
pub(crate) struct Watch {
    pub(crate) monitor: Monitor,
    pub(crate) account: Account,
    /// The monitor's and the checks', in order of time.
    pub(crate) notes: Vec<Note>,
    pub(crate) seconds_in_flight: f64,
}

impl Watch {
    /// Shows `each` every sample, with the monitor that has just taken it in.
    pub(crate) fn over(
        flight: &Flight,
        memory: &Memory,
        mut each: impl FnMut(&Sample, &Monitor),
    ) -> Result<Self, Failure> {
        let recorded = flight.recorded_unit();
        let mend = |unit| if unit == Some(CommandUnit::Radian) { recorded.or(unit) } else { unit };
        let start = |units: [Option<CommandUnit>; 3]| {
            let travel = units.map(|unit| mend(unit).map_or(1.0, CommandUnit::travel));
            Monitor::new(1.0 / RATE, travel, memory)
        };
        let (mut monitor, mut notes, mut in_flight) = (None, Vec::new(), 0u32);
        let mut reading = flight.read_with_units(RATE, |sample, units| {
            let monitor = monitor.get_or_insert_with(|| start(units));
            notes.extend(monitor.update(sample).iter().filter_map(Event::note));
            in_flight += u32::from(sample.phase == Phase::Flight);
            each(sample, monitor);
        })?;
        reading.account.units = reading.account.units.map(mend);
        notes.extend(reading.notes);
        notes.sort_by(|a, b| a.time.total_cmp(&b.time));
        Ok(Self {
            monitor: monitor.unwrap_or_else(|| start([None; 3])),
            account: reading.account,
            notes,
            seconds_in_flight: f64::from(in_flight) / RATE,
        })
    }

    /// The unit of the commands: the elevator's, if there is one.
    pub(crate) fn unit(&self) -> Option<CommandUnit> {
        [Axis::Pitch, Axis::Roll, Axis::Yaw].iter().find_map(|&a| self.account.units[a as usize])
    }
}
