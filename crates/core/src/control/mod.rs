//! Control laws, and the [`Controller`] that runs any of them.

mod design;
mod observer;
mod tracking;

pub use design::{DesignParameters, GainParameters};

pub(crate) use design::Gains;

use crate::{
    Invalid, choices,
    math::all_finite,
    model::{Sample, Surfaces, Vehicle},
    parameter::{Form, Fraction, Positive},
    parameters,
};
use observer::Observer;

choices! {
    /// The control law.
    pub enum Kind {
        /// State feedback with a gain on the reference.
        P = "p",
        /// The same, with an integrator on the tracking error.
        Pi = "pi",
    }
}

choices! {
    /// Where the fed-back state comes from.
    pub enum Feedback {
        /// The sensors, and the controller's own observer for states that have none.
        Measured = "measured",
        /// The estimator, while it offers a state.
        Estimated = "estimated",
    }
}

parameters! {
    /// The controller.
    pub struct ControllerParameters {
        /// The control law.
        kind: Kind = Kind::Pi,
        /// Whether to use the estimate. If not, this is the fixed baseline.
        adapt: bool = true,
        /// As published, the whole law is divided by the gain. Corrected, the surface feedback
        /// is not, which restores the healthy loop exactly.
        form: Form = Form::Corrected,
        /// Where the fed-back state comes from.
        feedback: Feedback = Feedback::Measured,
        /// The lowest loop gain that the law will divide by.
        min_gain: Positive = Positive::of(0.05),
        /// The highest loop gain that the law will divide by.
        max_gain: Positive = Positive::of(2.0),
        /// Gains that are given.
        gains: GainParameters,
        /// Gains that are designed.
        design: DesignParameters,
        /// In real time, how long to wait for a sample's estimate, as a share of the interval
        /// between samples. The last estimate serves after that.
        deadline: Fraction = Fraction::of(0.5),
    }
}

/// What an estimator offers the controller. Nothing in it is trusted.
#[derive(Debug, Clone, Copy, Default)]
#[non_exhaustive]
pub struct Advice<'a> {
    /// The loop gain of each input.
    pub gain: &'a [f64],
    /// The state at this very sample, or nothing.
    pub state: &'a [f64],
}

impl<'a> Advice<'a> {
    /// Advice on the gains alone.
    pub fn new(gain: &'a [f64]) -> Self {
        Self { gain, ..Self::default() }
    }
}

/// What a law is given each sample. All of it is finite.
struct Situation<'a> {
    reference: &'a [f64],
    /// The tracked outputs.
    tracked: &'a [f64],
    state: &'a [f64],
    surfaces: &'a Surfaces,
    /// The loop gains to assume, already guarded.
    gain: &'a [f64],
}

/// One way to control.
trait Law: Send {
    /// Writes the command for this sample.
    fn command(&mut self, situation: &Situation, command: &mut [f64]);

    /// Sets its own memory so that it would now give `command`, if it can.
    fn align(&mut self, situation: &Situation, command: &[f64]);
}

/// Any control law, behind the guards that they share.
pub struct Controller {
    law: Box<dyn Law>,
    given: ControllerParameters,
    observer: Observer,
    surfaces: Surfaces,
    position_limit: Vec<f64>,
    reference: Vec<f64>,
    gain: Vec<f64>,
    command: Vec<f64>,
    draft: Vec<f64>,
    /// Whether the law is new, and must first be aligned with the last command.
    taking_over: bool,
}

impl Controller {
    /// Builds the controller that `given.kind` names.
    pub fn new(vehicle: &Vehicle, given: &ControllerParameters) -> Result<Self, Invalid> {
        vehicle.aircraft.check_controllable()?;
        vehicle.aircraft.check_observable()?;
        for (key, value, fits, side) in [
            ("min_gain", given.min_gain.get(), given.min_gain.get() <= 1.0, "most"),
            ("max_gain", given.max_gain.get(), given.max_gain.get() >= 1.0, "least"),
        ] {
            if !fits {
                return Err(Invalid::new(key, format!("is {value}; give at {side} 1")));
            }
        }
        let law: Box<dyn Law> = match given.kind {
            Kind::P | Kind::Pi => Box::new(tracking::Tracking::new(vehicle, given)?),
        };
        let zeros = vec![0.0; vehicle.aircraft.inputs().len()];
        Ok(Self {
            law,
            given: given.clone(),
            observer: Observer::new(vehicle),
            surfaces: Surfaces::new(vehicle),
            position_limit: vehicle.actuator.position_limit.clone(),
            gain: vec![1.0; zeros.len()],
            reference: zeros.clone(),
            command: zeros.clone(),
            draft: zeros,
            taking_over: false,
        })
    }

    /// Takes over in flight from `previous`, a controller of the same vehicle, without a bump.
    pub fn continue_from(&mut self, previous: Self) {
        self.taking_over = true;
        (self.observer, self.surfaces) = (previous.observer, previous.surfaces);
        (self.reference, self.command) = (previous.reference, previous.command);
        if self.given.adapt {
            self.guard_gain(&previous.gain);
        }
    }

    /// The command for this sample: always finite, and within the position limits.
    ///
    /// Without `advice`, or with advice that makes no sense, the last gains stay in use.
    pub fn step(&mut self, reference: &[f64], sample: &Sample, advice: Option<Advice>) -> &[f64] {
        let advice = advice.filter(|_| self.given.adapt).unwrap_or_default();
        if fits(reference, &self.reference) {
            self.reference.copy_from_slice(reference);
        }
        self.surfaces.advance(sample);
        self.observer.update(sample.outputs, &self.surfaces, &self.gain);
        self.guard_gain(advice.gain);
        let mut state = self.observer.state();
        if self.given.feedback == Feedback::Estimated && fits(advice.state, state) {
            state = advice.state;
        }
        let situation = Situation {
            reference: &self.reference,
            tracked: self.observer.tracked(),
            state,
            surfaces: &self.surfaces,
            gain: &self.gain,
        };
        if std::mem::take(&mut self.taking_over) {
            self.law.align(&situation, &self.command);
        }
        self.law.command(&situation, &mut self.draft);
        for (j, limit) in self.position_limit.iter().enumerate() {
            if self.draft[j].is_finite() {
                self.command[j] = self.draft[j].clamp(-limit, *limit);
            }
        }
        &self.command
    }

    /// The loop gains that the last command assumed.
    pub fn gain(&self) -> &[f64] {
        &self.gain
    }

    fn guard_gain(&mut self, offered: &[f64]) {
        if fits(offered, &self.gain) {
            for (gain, offered) in self.gain.iter_mut().zip(offered) {
                *gain = offered.clamp(self.given.min_gain.get(), self.given.max_gain.get());
            }
        }
    }
}

/// Whether `offered` is finite, and can stand in for `present`.
fn fits(offered: &[f64], present: &[f64]) -> bool {
    offered.len() == present.len() && all_finite(offered)
}

#[cfg(test)]
mod tests;
