//! Control laws, and the [`Controller`] that runs any of them.

mod attitude;
mod beliefs;
mod cancel;
mod controller;
mod design;
pub(crate) mod lyapunov;
mod mimic;
mod mission;
mod mrac;
mod observer;
pub(crate) mod oscillation;
mod pole_placement;
mod probe;
mod supervisor;
mod tracking;

#[doc(hidden)]
pub use attitude::{Lead, pitch_rate_for, roll_rate_for};
pub use controller::Controller;
pub use design::{DesignParameters, GainParameters};
pub use lyapunov::{LyapunovLaw, LyapunovParameters};
#[doc(hidden)]
pub use mimic::Mimic;
pub use mission::MissionParameters;
#[doc(hidden)]
pub use mission::{MissionController, TARGETS};
pub use mrac::MracParameters;
pub use oscillation::OscillationParameters;
pub use pole_placement::PolePlacementParameters;
pub use probe::ProbeParameters;
#[doc(hidden)]
pub use supervisor::{
    AutopilotSupervisor, Belief, Check, Ending, Evidence, Remedy, Stage, TakeoverSupervisor,
};
pub use supervisor::{Mode, State, SupervisorParameters};

pub(crate) use design::Gains;

use crate::{
    Invalid, choices,
    estimate::{self, EstimatorParameters},
    model::Surfaces,
    parameter::{Form, Fraction, Positive},
    parameters,
};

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
        /// For an airframe: a whole autopilot, which shares its demands among the surfaces that are left.
        Mission = "mission",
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
        /// The supervisor.
        supervisor: SupervisorParameters,
        /// The probing signal.
        probe: ProbeParameters,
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
        /// The `mission` kind.
        mission: MissionParameters,
        /// In real time, how long to wait for a sample's estimate, as a share of the interval
        /// between samples. The last estimate serves after that.
        deadline: Fraction = Fraction::of(0.5),
    }
}

impl ControllerParameters {
    /// Refuses bounds on a gain that leave out 1.
    fn check_bounds(&self) -> Result<(), Invalid> {
        let (raise, cut) = (self.supervisor.pitot_raise.get(), self.supervisor.pitot_cut.get());
        for (key, value, fits, side) in [
            ("min_gain", self.min_gain.get(), self.min_gain.get() <= 1.0, "most"),
            ("max_gain", self.max_gain.get(), self.max_gain.get() >= 1.0, "least"),
            ("supervisor.pitot_raise", raise, raise >= 1.0, "least"),
            ("supervisor.pitot_cut", cut, cut >= 1.0, "least"),
        ] {
            if !fits {
                return Err(Invalid::new(key, format!("is {value}; give at {side} 1")));
            }
        }
        Ok(())
    }

    /// Refuses an estimator that cannot feed this law, for an aircraft of `order` states.
    /// The key that is blamed is the estimator's.
    #[doc(hidden)]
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
    /// The standard deviation of each.
    pub gain_sigma: &'a [f64],
    /// Why the estimator says that it should not be acted on, if it does.
    pub hold: Option<&'a str>,
    /// How many samples ago it was made. Only a state of age 0 is of use.
    pub age: usize,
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
    /// The loop gains to assume, already guarded, times dynamic pressure against the model's.
    gain: &'a [f64],
    /// The airspeed, as a multiple of the model's.
    speed: f64,
    /// `None` means that what was last heard stands.
    advice: Option<&'a Advice<'a>>,
}

/// One way to control.
trait Law: Send {
    /// Writes the command for this sample.
    fn command(&mut self, situation: &Situation, command: &mut [f64]);

    /// Sets its own memory so that it would now give `command`, if it can.
    fn align(&mut self, _situation: &Situation, _command: &[f64]) {}

    /// Sets its own memory so that a change of gains does not move `command`, if it can. `ratio` is
    /// each old gain over the new.
    fn absorb(&mut self, _situation: &Situation, _ratio: &[f64], _command: &[f64]) {}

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

#[cfg(test)]
mod tests;
