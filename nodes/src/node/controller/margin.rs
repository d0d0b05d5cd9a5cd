//! The law's delay margin within an autopilot's loop on the attitude, and when it is published.

use regain_core::{analysis::Loop, control::ControllerParameters};
use regain_msgs::{Margin, Measurement};

use crate::{
    node::sequence::{ATTITUDE_GAIN, reading},
    scenario::Config,
};

#[derive(Default)]
pub(super) struct Margins(Option<Known>);

#[derive(Clone, Copy)]
struct Known {
    /// The gain of the loop on the attitude, 1/s.
    outer: f64,
    delay: f64,
    /// The sample at which it was last published.
    told: u64,
}

impl Margins {
    /// Once a second, and at once after a change, while the measurements give the outer gain.
    pub(super) fn due(
        &mut self,
        config: &Config<ControllerParameters>,
        measurement: &Measurement,
    ) -> Option<Margin> {
        let outer = reading(measurement, ATTITUDE_GAIN).filter(|gain| gain.is_finite())?;
        let (known, sample) = (self.0.filter(|known| known.outer == outer), measurement.sample);
        if known.is_some_and(|known| sample.abs_diff(known.told) < config.vehicle.sample_at(1.0)) {
            return None;
        }
        let delay = known.map_or_else(|| delay_margin(config, outer), |known| known.delay);
        self.0 = Some(Known { outer, delay, told: sample });
        Some(Margin { header: measurement.header.clone(), sample, delay })
    }
}

/// Of the law on its own model, as [`Margin::delay`] has it.
fn delay_margin(Config { vehicle, own, .. }: &Config<ControllerParameters>, outer: f64) -> f64 {
    match Loop::new(vehicle, &Default::default(), vehicle, own)
        .map(|it| it.within_attitude_loop(outer))
    {
        Ok(design) if design.is_stable(1.0, 1.0) => (0..vehicle.aircraft().inputs().len())
            .filter_map(|input| design.margins(1.0, 1.0, input).delay)
            .fold(f64::INFINITY, f64::min),
        Ok(_) => 0.0,
        Err(_) => f64::NAN,
    }
}
