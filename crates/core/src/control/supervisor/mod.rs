//! The supervisor: whatever would change a loop's gain passes through here, and nothing is trusted.
//!
//! Each such gain is held by a `Guard`, which bounds it, limits its rate, and takes it back when the
//! loop oscillates. Each reports a [`State`].
//!
//! | File | The gain that it decides |
//! |---|---|
//! | `law` | The one that Regain's own law assumes, from an estimator |
//! | `pitot` | That law's schedule on the airspeed |
//! | `autopilot`, `trial` | The scale of an autopilot's gains, from the monitor's findings |
//! | `reconfiguration` | Those of a whole aircraft's surfaces, which the allocation is given |
//! | `takeover` | The share of a vehicle's surface that Regain's own law has |

mod autopilot;
mod guard;
mod law;
mod pitot;
mod reconfiguration;
mod state;
mod takeover;
mod trial;

pub use autopilot::{AutopilotSupervisor, Evidence};
pub(super) use law::LawSupervisor;
pub(super) use pitot::Pitot;
pub use reconfiguration::{Belief, Remedy};
pub(super) use reconfiguration::{Experience, ReconfigurationSupervisor};
pub use state::{Check, State};
pub use takeover::{Ending, Stage, TakeoverSupervisor};

use super::oscillation::OscillationParameters;
use crate::{
    choices,
    parameter::{Count, NonNegative, Positive},
    parameters,
};

choices! {
    /// What the supervisor lets the estimate do.
    pub enum Mode {
        /// Act, under supervision.
        Active = "active",
        /// Nothing. The gains are worked out and published, and the fixed controller flies.
        Shadow = "shadow",
        /// Act at once, held only by `min_gain` and `max_gain`, as in the papers.
        Off = "off",
    }
}

parameters! {
    /// The supervisor.
    pub struct SupervisorParameters {
        /// What the estimate is allowed to do.
        mode: Mode = Mode::Active,
        /// How fast the gain in use may follow the estimate, in factors of e per second.
        rate: Positive = Positive::of(50.0),
        /// How fast it returns to the safe gain, in the same unit.
        return_rate: Positive = Positive::of(5.0),
        /// Samples without a usable estimate before it returns.
        patience: Count<1, 10_000> = Count::of(4),
        /// How long a gain must be flown before it counts as safe, s.
        probation: NonNegative = NonNegative::of(0.5),
        /// After an oscillation, how long the gain is kept from falling again, s.
        lockout: NonNegative = NonNegative::of(20.0),
        /// The most that a low airspeed reading may multiply the law's gains by.
        pitot_raise: Positive = Positive::of(2.0),
        /// The most that a high one may divide them by.
        pitot_cut: Positive = Positive::of(4.0),
        /// With no new reference for this long, the reference fades to zero, s.
        reference_timeout: Positive = Positive::of(0.5),
        /// What counts as an oscillation.
        oscillation: OscillationParameters,
    }
}
