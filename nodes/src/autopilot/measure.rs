//! The pitch axis of the checked samples, as the measurements that the bridge publishes.
//!
//! A gap skips sample numbers. A reboot starts them again, and so does a change in what the
//! command means, which would otherwise read as a change of the aircraft.

use std::{sync::Arc, time::Duration};

use regain_core::flown::{Phase, Sample};
use regain_msgs::{Header, Measurement};

/// Where the present run of numbers began.
#[derive(Clone, Copy)]
struct Run {
    time: f64,
    boots: u32,
    /// The autopilot's time less the samples'.
    offset: f64,
    /// Whether any of it had values.
    has_flown: bool,
}

pub(crate) struct Measurer {
    rate: f64,
    /// What 500 µs is in the scenario's unit.
    travel: f64,
    names: Arc<[String]>,
    run: Option<Run>,
}

impl Measurer {
    pub(crate) fn new(rate: f64, travel: f64) -> Self {
        Self { rate, travel, names: ["q", "az", "airspeed"].map(String::from).into(), run: None }
    }

    /// Makes what follows a new flight, if anything could have been learned from this one, and
    /// returns whether it could.
    pub(crate) fn restart(&mut self) -> bool {
        self.run.take_if(|run| run.has_flown).is_some()
    }

    /// `offset` is the autopilot's time less the samples', as its clock now stands.
    pub(crate) fn measure(&mut self, sample: &Sample, offset: f64) -> Measurement {
        self.run.take_if(|run| run.boots != sample.boots);
        let Sample { time, boots, .. } = *sample;
        let run = self.run.get_or_insert(Run { time, boots, offset, has_flown: false });
        let command = self.travel * sample.command[1];
        // Nothing is learned on the ground, or without knowing the command.
        let is_usable = sample.phase == Phase::Flight && command.is_finite();
        run.has_flown |= is_usable;
        let values = [sample.rate[1], sample.force[2], sample.speed];
        let stamp = Duration::try_from_secs_f64(time + run.offset).unwrap_or_default();
        Measurement {
            header: Header { stamp: stamp.into(), ..Header::default() },
            sample: ((time - run.time) * self.rate).round() as u64,
            names: self.names.clone(),
            values: if is_usable { values } else { [f64::NAN; 3] }.into(),
            command: vec![command],
            surface: Vec::new(),
        }
    }
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn a_gap_skips_numbers_and_a_reboot_or_new_mixing_starts_them_again() {
        let mut measurer = Measurer::new(50.0, -0.4);
        let at = |time, boots| Sample { boots, command: [0.5; 3], ..Sample::at(time) };
        let flight = [at(1.0, 0), at(1.02, 0), at(2.0, 0), at(12.0, 1), at(12.02, 1)];
        assert_eq!(flight.map(|sample| measurer.measure(&sample, 0.0).sample), [0, 1, 50, 0, 1]);
        assert!(measurer.restart());
        let next = measurer.measure(&at(12.04, 1), -10.0);
        assert_eq!((next.sample, next.header.stamp.sec, next.command[0]), (0, 2, -0.2));
    }
}
