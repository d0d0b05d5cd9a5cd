//! The controller node's mathematics: a rate loop, or a whole autopilot.

use regain_core::{
    Invalid,
    control::{Advice, Controller, ControllerParameters, MissionController, State},
    model::{Sample, Vehicle},
};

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

    pub(super) fn step(
        &mut self,
        reference: &[f64],
        sample: &Sample,
        advice: Option<Advice>,
    ) -> &[f64] {
        either!(self, it => it.step(reference, sample, advice))
    }

    pub(super) fn gain(&self) -> &[f64] {
        either!(self, it => it.gain())
    }

    pub(super) fn proposed_gain(&self) -> &[f64] {
        either!(self, it => it.proposed_gain())
    }

    pub(super) fn target(&self) -> Vec<f64> {
        either!(self, it => it.target().collect())
    }

    pub(super) fn model_state(&self) -> &[f64] {
        if let Self::Rate(it) = self { it.model_state() } else { &[] }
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
