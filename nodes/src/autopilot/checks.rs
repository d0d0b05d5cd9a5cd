//! What the arming checks know of the sensors and the streams, and when to tell of one that fails.

use std::time::Duration;

use mavlink::dialects::common::{MavSysStatusSensor as Sensor, SYS_STATUS_DATA};
use regain_core::{
    control::Check,
    flown::{Phase, Sample},
};

use super::Watch;

/// The slowest gyro and outputs, Hz. With less, a rate loop's oscillation could pass unseen.
const LEAST_GYRO_RATE: f64 = 18.0;
const LEAST_OUTPUT_RATE: f64 = 9.0;
/// The streams have stopped after this long with no sample.
const SILENCE: Duration = Duration::from_secs(1);
/// A sensor has failed after this long with no value that is believed, s.
const DROPOUT: f64 = 1.0;
/// An aircraft has a pitot once that has been believed for this long in flight, s.
const PITOT_PROVEN: f64 = 10.0;
/// Before it has armed, a check is told once it has failed for this long. The gains take seconds to read.
const GRACE: Duration = Duration::from_secs(8);
/// One that goes on failing is told again this often, for a ground station that connects late.
const REMINDER: Duration = Duration::from_secs(60);

#[derive(Default)]
pub(super) struct Sensors {
    /// The newest sample, and when it came.
    last: Option<(Sample, Duration)>,
    /// Seconds since the gyro, and since the pitot, gave a value in flight.
    without_gyro: f64,
    without_pitot: f64,
    with_pitot: f64,
    /// Those that the autopilot uses, and calls unhealthy.
    flagged: Option<Sensor>,
}

impl Sensors {
    pub(super) fn hear(&mut self, status: &SYS_STATUS_DATA) {
        let used = status.onboard_control_sensors_present & status.onboard_control_sensors_enabled;
        self.flagged = Some(used.difference(status.onboard_control_sensors_health));
    }

    pub(super) fn update(&mut self, sample: &Sample, dt: f64, now: Duration) {
        self.last = Some((*sample, now));
        let has_gyro = sample.rate.iter().all(|rate| rate.is_finite());
        self.without_gyro = if has_gyro { 0.0 } else { self.without_gyro + dt };
        match (sample.phase, sample.airspeed.is_finite()) {
            (Phase::Flight, true) => {
                (self.with_pitot, self.without_pitot) = (self.with_pitot + dt, 0.0)
            }
            (Phase::Flight, false) => self.without_pitot += dt,
            _ => self.without_pitot = 0.0,
        }
    }

    /// The checks that every kind of action has. Any other fails.
    pub(super) fn passes(&self, check: Check, watch: &Watch, now: Duration) -> bool {
        match check {
            Check::Streams => self.are_streaming(now),
            Check::Scenario => watch.agrees_with_scenario(),
            Check::Imu => self.is_imu_healthy(),
            Check::Pitot => self.is_pitot_healthy(),
            Check::Flight => watch.is_armed() && watch.phase() == Phase::Flight,
            Check::Autotune => self.last.is_none_or(|(sample, _)| sample.mode != "AUTOTUNE"),
            _ => false,
        }
    }

    fn are_streaming(&self, now: Duration) -> bool {
        self.last.is_some_and(|(sample, came)| {
            now < came + SILENCE
                && sample.gyro_period * LEAST_GYRO_RATE < 1.0
                && sample.command_period * LEAST_OUTPUT_RATE < 1.0
        })
    }

    fn flags(&self, sensors: Sensor) -> bool {
        self.flagged.is_some_and(|flagged| flagged.intersects(sensors))
    }

    fn is_imu_healthy(&self) -> bool {
        self.without_gyro < DROPOUT
            && !self.flags(
                Sensor::MAV_SYS_STATUS_SENSOR_3D_GYRO | Sensor::MAV_SYS_STATUS_SENSOR_3D_ACCEL,
            )
    }

    /// An aircraft with no pitot passes.
    fn is_pitot_healthy(&self) -> bool {
        (self.with_pitot < PITOT_PROVEN || self.without_pitot < DROPOUT)
            && !self.flags(Sensor::MAV_SYS_STATUS_SENSOR_DIFFERENTIAL_PRESSURE)
    }
}

/// For each check: since when it has failed, and when that was last told.
#[derive(Default)]
pub(super) struct Complaints([(Option<Duration>, Option<Duration>); Check::TO_RETUNE.len()]);

impl Complaints {
    /// The failing checks that are due to be told. If it `was_armed`, that is all of them.
    pub(super) fn due(
        &mut self,
        passes: impl Fn(Check) -> bool,
        was_armed: bool,
        now: Duration,
    ) -> Vec<Check> {
        let mut due = Vec::new();
        for (check, (since, told)) in Check::TO_RETUNE.into_iter().zip(&mut self.0) {
            *since = (!passes(check)).then(|| since.unwrap_or(now));
            // Standing on the ground is no news.
            let is_stale = |told| now >= told + REMINDER && check != Check::Flight;
            if since
                .is_some_and(|since| was_armed || now >= since + GRACE && told.is_none_or(is_stale))
            {
                *told = Some(now);
                due.push(check);
            }
        }
        due
    }
}
