//! The ways in which one surface can fail.

use std::ops::Range;

use super::Change;
use crate::{
    Invalid, choices,
    model::Vehicle,
    parameter::{Fraction, index_of},
};

/// The share that a loss leaves, where no size is given.
const USUAL_LOSS: f64 = 0.5;
/// Far past any stop, rad.
const PAST_THE_STOP: f64 = 100.0;

choices! {
    /// How a surface fails.
    pub enum FaultKind {
        /// It has less effect.
        Loss = "loss",
        /// It goes to an angle, and stays there.
        Stuck = "stuck",
        /// Its servo runs to a stop, and stays there.
        HardOver = "hard-over",
        /// Its linkage parts, and it trails in the air.
        Floating = "floating",
        /// It moves the wrong way.
        Reversed = "reversed",
    }
}

/// What has become of the way from a command to its surface.
#[derive(Debug, Clone, Copy, PartialEq)]
pub(super) enum Linkage {
    Scaled(f64),
    Jammed,
    /// The servo runs to this angle, whatever it is told.
    Driven(f64),
    Parted,
}

impl Change {
    /// The inputs that `surface` names, and what becomes of them.
    pub(super) fn linkage(
        &self,
        inputs: &[String],
        key: &str,
    ) -> Result<Option<(Range<usize>, Linkage)>, Invalid> {
        let blame = |part: &str, problem: String| Invalid::new(format!("{key}.{part}"), problem);
        let (surface, kind) = match (&self.surface, self.kind) {
            (Some(surface), Some(kind)) => (surface, kind),
            (None, None) if self.size.is_none() => return Ok(None),
            (None, _) => {
                return Err(blame(
                    "surface",
                    format!("is missing; choose from {}", inputs.join(", ")),
                ));
            }
            (_, None) => {
                let kinds: Vec<_> = FaultKind::ALL.iter().map(|kind| kind.0).collect();
                return Err(blame("kind", format!("is missing; choose from {}", kinds.join(", "))));
            }
        };
        let linkage = match kind {
            FaultKind::Loss => {
                let left = Fraction::try_from(self.size.unwrap_or(USUAL_LOSS));
                Linkage::Scaled(left.map_err(|problem| blame("size", problem))?.get())
            }
            FaultKind::Stuck => self.size.map_or(Linkage::Jammed, Linkage::Driven),
            FaultKind::HardOver => {
                Linkage::Driven(PAST_THE_STOP.copysign(self.size.unwrap_or(1.0)))
            }
            FaultKind::Floating => Linkage::Parted,
            FaultKind::Reversed => Linkage::Scaled(-1.0),
        };
        let pairs = inputs.windows(2).enumerate().filter_map(|(j, names)| {
            let kind = names[0].strip_prefix("left_")?;
            (names[1].strip_prefix("right_") == Some(kind)).then(|| (format!("{kind}s"), j..j + 2))
        });
        let (names, places): (Vec<_>, Vec<_>) =
            inputs.iter().cloned().zip((0..).map(|j| j..j + 1)).chain(pairs).unzip();
        Ok(Some((places[index_of(&format!("{key}.surface"), surface, &names)?].clone(), linkage)))
    }

    /// Refuses an angle that the surface cannot reach, and a hard-over with no stop.
    pub(super) fn check_travel(&self, vehicle: &Vehicle, key: &str) -> Result<(), Invalid> {
        let Some((inputs, Linkage::Driven(angle))) =
            self.linkage(vehicle.aircraft.inputs(), key)?
        else {
            return Ok(());
        };
        let travel =
            vehicle.actuator.position_limit[inputs].iter().copied().fold(f64::INFINITY, f64::min);
        let (part, problem) = match self.kind {
            Some(FaultKind::Stuck) if angle.abs() > travel => {
                ("size", format!("is {angle}; give -{travel} to {travel} rad"))
            }
            Some(FaultKind::HardOver) if travel.is_infinite() => {
                ("kind", "is hard-over, which needs a stop; set actuator.position_limit".into())
            }
            _ => return Ok(()),
        };
        Err(Invalid::new(format!("{key}.{part}"), problem))
    }
}
