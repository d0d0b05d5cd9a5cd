//! Flies a whole aircraft on Regain's own equations, in wind and turbulence.

use nalgebra::Vector3;

use super::{Plant, schedule::Condition};
use crate::{
    Invalid,
    model::{
        Airframe, Vehicle,
        airframe::{Air, Controls, PerSurface, RigidBody},
    },
    parameters,
};

/// A step of the integration is no longer than this, s, nor than the quickest mode's time constant in the
/// cruise. That leaves it stable to over twice the speed.
const LONGEST_STEP: f64 = 0.02;
/// No aircraft has a mode quicker than this, rad/s.
const QUICKEST_MODE: f64 = 1000.0;
/// The time constant of the engine and propeller, s.
const ENGINE_LAG: f64 = 0.15;
/// A free surface turns through this share of the angle at which the air meets it: the ratio of its
/// hinge moments C_hα / C_hδ, which is about a half for a plain flap.
const FLOAT: f64 = 0.5;

parameters! {
    /// A steady wind, for an airframe.
    pub struct Wind {
        /// The air's speed towards the north, m/s.
        north: f64,
        /// And towards the east.
        east: f64,
    }
}

#[derive(Debug, Clone)]
pub(super) struct Whole {
    body: RigidBody,
    gust: Air,
    /// As they act at the present sample.
    controls: Controls,
    /// Of the integration, in a sample.
    steps: f64,
}

impl Whole {
    /// In trim, heading north. Also returns each input's position there.
    pub(super) fn new(
        vehicle: &Vehicle,
        airframe: &Airframe,
        wind: &Wind,
    ) -> Result<(Self, Vec<f64>), Invalid> {
        let refuse = |why: String| {
            let problem =
                format!("is {}, at which the airframe cannot fly level: {why}", airframe.airspeed);
            Invalid::new("airframe.airspeed", problem)
        };
        let trim = airframe
            .trim()
            .ok_or_else(|| refuse("check the mass, the area and the lift".into()))?;
        let controls = airframe.controls_in(&trim);
        let inputs = [&controls.surfaces[..airframe.surfaces.len()], &[controls.throttle]].concat();
        let limits = vehicle.aircraft.inputs().iter().zip(&vehicle.actuator.position_limit);
        if let Some((needed, (name, _))) =
            inputs.iter().zip(limits).find(|(needed, (_, limit))| needed.abs() > **limit)
        {
            return Err(refuse(format!("its {name} would have to be at {needed:.2}")));
        }
        let quickest =
            airframe.modes(&trim).iter().map(|&(re, im)| libm::hypot(re, im)).fold(0.0, f64::max);
        if quickest > QUICKEST_MODE {
            let problem = format!(
                "gives a mode of {quickest:.0} rad/s; check it, the span and the chord, in kg and m"
            );
            return Err(Invalid::new("airframe.inertia", problem));
        }
        let steps = libm::ceil(vehicle.dt * quickest.max(1.0 / LONGEST_STEP) - 1e-9);
        let body = RigidBody::from_states(airframe.states_in(&trim)).carried_by(&wind.vector());
        Ok((Self { body, gust: Air::default(), controls, steps }, inputs))
    }
}

impl Wind {
    fn vector(&self) -> Vector3<f64> {
        Vector3::new(self.north, self.east, 0.0)
    }
}

/// The angle at which each surface trails, if it is free to.
fn floating(airframe: &Airframe, now: &Condition, air: &Air) -> PerSurface {
    let [alpha, beta] = air.angles();
    std::array::from_fn(|j| match airframe.surfaces.get(j) {
        Some(surface) if now.floating[j] > 0.0 => {
            -FLOAT * (surface.incidence[0] * alpha + surface.incidence[1] * beta)
        }
        _ => 0.0,
    })
}

impl Plant {
    /// Flies one sample, over which the servos have moved to where they now are.
    pub(super) fn fly_whole(&mut self) {
        let (Some(whole), Some(airframe)) = (&mut self.whole, &self.vehicle.airframe) else {
            return;
        };
        let (now, wind, dt, count) =
            (&self.schedule.now, self.wind.vector(), self.vehicle.dt, airframe.surfaces.len());
        let (start, mut end) = (whole.controls, whole.controls);
        let trailing = floating(airframe, now, &whole.body.through(&wind, &whole.gust));
        for (j, angle) in end.surfaces.iter_mut().enumerate().take(count) {
            *angle = now.power(j) * self.surface[j] + trailing[j];
        }
        let throttle = (now.power(count) * self.surface[count]).clamp(0.0, 1.0);
        end.throttle -= (throttle - start.throttle) * libm::expm1(-dt / ENGINE_LAG);

        let steps = whole.steps;
        for step in 0..steps as u32 {
            let between = |share: f64| {
                let mix = |start: f64, end: f64| {
                    start + (end - start) * (f64::from(step) + share) / steps
                };
                let surfaces = std::array::from_fn(|j| mix(start.surfaces[j], end.surfaces[j]));
                Controls { surfaces, throttle: mix(start.throttle, end.throttle) }
            };
            whole.body.step(airframe, (&wind, &whole.gust), between, dt / steps);
        }
        whole.controls = end;
    }

    /// Applies the changes that are due, moves the air, and reads the sensors.
    pub(super) fn arrive_whole(&mut self) {
        self.schedule.apply(self.sample);
        self.update_gain();
        let (Some(whole), Some(airframe)) = (&mut self.whole, &self.vehicle.airframe) else {
            return;
        };
        let (now, wind) = (&self.schedule.now, self.wind.vector());
        if let Some(turbulence) = &mut self.turbulence {
            whole.gust =
                turbulence.blow(now.turbulence, whole.body.through(&wind, &Air::default()).speed());
        }
        let air = whole.body.through(&wind, &whole.gust);
        self.offset
            .iter_mut()
            .zip(floating(airframe, now, &air))
            .for_each(|(offset, angle)| *offset += angle);
        self.state.copy_from_slice(&whole.body.states());
        let reading = whole.body.reading(airframe, &air, &whole.controls);
        self.outputs.iter_mut().zip(reading.values()).for_each(|(output, value)| *output = value);
        self.sensors.read(&self.outputs, air.speed());
    }
}

#[cfg(test)]
mod tests;
