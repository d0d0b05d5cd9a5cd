//! The controller node's mathematics: a rate loop, or a whole autopilot.

use regain_core::{
    Invalid,
    control::{Advice, Controller, ControllerParameters, MissionController, State},
    model::{Sample, Vehicle},
};
use regain_msgs::{Command, Measurement};

use crate::node::outlet::refill;

pub(super) enum Law {
    Rate(Box<Controller>),
    Mission(Box<MissionController>),
}

macro_rules! either {
    ($law:expr, $it:ident => $work:expr) => {
        match $law {
            Law::Rate($it) => $work,
            Law::Mission($it) => $work,
        }
    };
}

impl Law {
    pub(super) fn new(vehicle: &Vehicle, given: &ControllerParameters) -> Result<Self, Invalid> {
        Ok(match vehicle.airframe() {
            Some(_) => Self::Mission(MissionController::new(vehicle, given)?.into()),
            None => Self::Rate(Controller::new(vehicle, given)?.into()),
        })
    }

    pub(super) fn continue_from(&mut self, previous: Self) {
        match (self, previous) {
            (Self::Rate(it), Self::Rate(previous)) => it.continue_from(*previous),
            (Self::Mission(it), Self::Mission(previous)) => it.continue_from(*previous),
            _ => {}
        }
    }

    /// A whole autopilot always starts from the command that the aircraft has.
    pub(super) fn join(&mut self) {
        if let Self::Rate(it) = self {
            it.join();
        }
    }

    pub(super) fn follow(&mut self) {
        if let Self::Rate(it) = self {
            it.follow();
        }
    }

    pub(super) fn skip(&mut self, lost: u64, command: &[f64]) {
        match self {
            Self::Rate(it) => it.skip(lost, command),
            Self::Mission(it) => it.skip(lost),
        }
    }

    /// The answer to `measurement`, whose readings are `sample`, written over an `old` command.
    pub(super) fn step(
        &mut self,
        measurement: &Measurement,
        sample: &Sample,
        reference: &[f64],
        advice: Option<Advice>,
        old: Command,
    ) -> Command {
        let value = refill(old.value, either!(self, it => it.step(reference, sample, advice)));
        let model_state = if let Self::Rate(it) = self { it.model_state() } else { &[] };
        let model_state = refill(old.model_state, model_state);
        either!(self, it => Command {
            header: measurement.header.clone(),
            sample: measurement.sample,
            value,
            gain: refill(old.gain, it.gain()),
            target: refill(old.target, it.target()),
            model_state,
            proposed_gain: refill(old.proposed_gain, it.proposed_gain()),
        })
    }

    pub(super) fn gain(&self) -> &[f64] {
        either!(self, it => it.gain())
    }

    pub(super) fn state(&self) -> State {
        either!(self, it => it.state())
    }

    pub(super) fn is_shadowing(&self) -> bool {
        either!(self, it => it.is_shadowing())
    }

    pub(super) fn is_probing(&self) -> bool {
        either!(self, it => it.is_probing())
    }
}
