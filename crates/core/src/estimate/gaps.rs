//! When a gap in the data is too long to fly through on the model, and when it is over.

use crate::model::Vehicle;

/// With no readings, a method flies on its model for this long, s. Its errors are then too large
/// to linearise about, and the next reading would be blamed on the aircraft.
const LONGEST_COAST: f64 = 0.25;

/// How a sample stands to those before it.
#[derive(Clone, Copy, PartialEq)]
pub(super) enum Footing {
    Follows,
    /// Nothing can be learned from it.
    InGap,
    /// The state must be found afresh from it.
    Resumes,
}

pub(super) struct Gaps {
    dt: f64,
    /// After a gap, the actuator's model needs this long to find the surface again, s.
    settling: f64,
    /// How much of that is left, or `None` while the state is being followed.
    waiting: Option<f64>,
    /// Seconds since any output was read.
    unread: f64,
}

impl Gaps {
    pub(super) fn new(vehicle: &Vehicle) -> Self {
        let settling = match vehicle.has_surface_sensor {
            true => 0.0,
            false => vehicle.actuator.delay + 3.0 * vehicle.actuator.lag,
        };
        Self { dt: vehicle.dt, settling, waiting: None, unread: 0.0 }
    }

    /// The next sample will not follow the last.
    pub(super) fn open(&mut self) {
        self.waiting = Some(self.settling);
    }

    pub(super) fn place(&mut self, outputs: &[f64], knows_surfaces: bool) -> Footing {
        let is_blank = !outputs.iter().any(|y| y.is_finite());
        self.unread = if is_blank { self.unread + self.dt } else { 0.0 };
        if is_blank && (self.unread > LONGEST_COAST || !knows_surfaces) {
            self.open();
            return Footing::InGap;
        }
        match self.waiting.take() {
            None => Footing::Follows,
            Some(left) if left > 0.0 => {
                self.waiting = Some(left - self.dt);
                Footing::InGap
            }
            Some(_) => Footing::Resumes,
        }
    }
}
