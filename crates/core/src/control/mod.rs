//! Control laws, and the [`Controller`] that runs any of them.

mod beliefs;
mod cancel;
mod design;
pub(crate) mod lyapunov;
mod mrac;
mod observer;
mod pole_placement;
mod tracking;

pub use design::{DesignParameters, GainParameters};
pub use lyapunov::{LyapunovLaw, LyapunovParameters};
pub use mrac::MracParameters;
pub use pole_placement::PolePlacementParameters;

pub(crate) use design::Gains;

use crate::{
    Invalid, choices,
    estimate::{self, EstimatorParameters},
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
        /// Kemp's adaptive pole placement; needs the `plid` or `rml` estimator.
        PolePlacement = "pole-placement",
        /// Bruce's indirect model-reference adaptive control.
        Mrac = "mrac",
        /// Bell and Monopoli's high-gain model following; uses no estimate.
        Lyapunov = "lyapunov",
        /// Passes the reference to the surfaces, for identification.
        OpenLoop = "open-loop",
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
        /// For `p` and `pi`: whether to cancel the change of stability that the estimator reports.
        cancel: bool = true,
        /// As published, `p` and `pi` divide the whole law by the gain; corrected, they spare the
        /// surface feedback. Corrected, `lyapunov` adds the command that holds the surface still.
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
        /// The `pole-placement` kind.
        pole_placement: PolePlacementParameters,
        /// The `mrac` kind.
        mrac: MracParameters,
        /// The `lyapunov` kind.
        lyapunov: LyapunovParameters,
        /// In real time, how long to wait for a sample's estimate, as a share of the interval
        /// between samples. The last estimate serves after that.
        deadline: Fraction = Fraction::of(0.5),
    }
}

impl ControllerParameters {
    /// Refuses an estimator that cannot feed this law, for an aircraft of `order` states.
    /// The key that is blamed is the estimator's.
    pub fn check_estimator(
        &self,
        estimator: &EstimatorParameters,
        order: usize,
    ) -> Result<(), Invalid> {
        use estimate::Kind::{None, Plid, Rml};
        if !(self.adapt && self.kind == Kind::PolePlacement) || estimator.kind == None {
            return Ok(());
        }
        let (key, problem) = if ![Plid, Rml].contains(&estimator.kind) {
            let kind = estimator.kind.name();
            ("kind", format!("is {kind}, which gives no transfer function; use plid or rml"))
        } else if estimator.transfer.feedthrough {
            ("transfer.feedthrough", "is true; set it to false".into())
        } else if estimator.transfer.order.is_some_and(|given| given.get() != order) {
            ("transfer.order", format!("is not the aircraft's; give {order}"))
        } else {
            return Ok(());
        };
        Err(Invalid::new(key, format!("{problem}, as the pole-placement controller needs")))
    }
}

/// What an estimator offers the controller. Nothing in it is trusted.
#[derive(Debug, Clone, Copy, Default)]
#[non_exhaustive]
pub struct Advice<'a> {
    /// The loop gain of each input.
    pub gain: &'a [f64],
    /// Whether it is for this very sample. An older state is of no use.
    pub fresh: bool,
    /// The aircraft's state, or nothing.
    pub state: &'a [f64],
    /// The names of whatever else is estimated.
    pub parameter_names: &'a [String],
    /// Their values.
    pub parameters: &'a [f64],
    /// Their standard deviations.
    pub parameter_sigmas: &'a [f64],
}

impl<'a> Advice<'a> {
    /// Advice on the gains alone.
    pub fn new(gain: &'a [f64]) -> Self {
        Self { gain, ..Self::default() }
    }
}

/// What a law is given each sample. All but the advice is finite.
struct Situation<'a> {
    reference: &'a [f64],
    /// The tracked outputs.
    tracked: &'a [f64],
    state: &'a [f64],
    surfaces: &'a Surfaces,
    /// The loop gains to assume, already guarded.
    gain: &'a [f64],
    advice: Option<&'a Advice<'a>>,
}

/// One way to control.
trait Law: Send {
    /// Writes the command for this sample.
    fn command(&mut self, situation: &Situation, command: &mut [f64]);

    /// Sets its own memory so that it would now give `command`, if it can.
    fn align(&mut self, _situation: &Situation, _command: &[f64]) {}

    /// The state of the model that it follows, if that is a model of the aircraft's state.
    fn model_state(&self) -> &[f64] {
        &[]
    }

    /// Where it is steering tracked output `j`, if not to the reference.
    fn target(&self, _j: usize) -> Option<f64> {
        None
    }
}

struct OpenLoop;

impl Law for OpenLoop {
    fn command(&mut self, situation: &Situation, command: &mut [f64]) {
        command.copy_from_slice(situation.reference);
    }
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
            Kind::PolePlacement => Box::new(pole_placement::PolePlacement::new(vehicle, given)?),
            Kind::Mrac => Box::new(mrac::Mrac::new(vehicle, given)?),
            Kind::Lyapunov => Box::new(lyapunov::Lyapunov::new(vehicle, given)?),
            Kind::OpenLoop => Box::new(OpenLoop),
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
        let advice = advice.filter(|_| self.given.adapt);
        if fits(reference, &self.reference) {
            self.reference.copy_from_slice(reference);
        }
        self.surfaces.advance(sample);
        self.observer.update(sample.outputs, &self.surfaces, &self.gain);
        self.guard_gain(advice.unwrap_or_default().gain);
        let mut state = self.observer.state();
        if let Some(advice) = advice
            && self.given.feedback == Feedback::Estimated
            && advice.fresh
            && fits(advice.state, state)
        {
            state = advice.state;
        }
        let situation = Situation {
            reference: &self.reference,
            tracked: self.observer.tracked(),
            state,
            surfaces: &self.surfaces,
            gain: &self.gain,
            advice: advice.as_ref(),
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

    /// Where the last command was steering the tracked outputs: to the reference, or for a law
    /// that follows a model, to that model's response.
    pub fn target(&self) -> impl Iterator<Item = f64> {
        self.reference
            .iter()
            .enumerate()
            .map(|(j, &reference)| self.law.target(j).unwrap_or(reference))
    }

    /// The state of the reference model of [`Kind::Mrac`]; empty for the other kinds.
    pub fn model_state(&self) -> &[f64] {
        self.law.model_state()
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
