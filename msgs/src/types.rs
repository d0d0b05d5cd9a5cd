//! One struct for each `.msg` file, with the same fields in the same order.

use std::{sync::Arc, time::Duration};

use serde::{Deserialize, Serialize};

/// `builtin_interfaces/Time`.
#[derive(Debug, Clone, Copy, Default, PartialEq, Eq, Serialize, Deserialize)]
pub struct Time {
    /// Whole seconds.
    pub sec: i32,
    /// Nanoseconds past them.
    pub nanosec: u32,
}

impl From<Duration> for Time {
    fn from(time: Duration) -> Self {
        Self { sec: time.as_secs().try_into().unwrap_or(i32::MAX), nanosec: time.subsec_nanos() }
    }
}

impl From<Time> for Duration {
    /// A time before zero counts as zero.
    fn from(time: Time) -> Self {
        Self::new(time.sec.try_into().unwrap_or(0), time.nanosec)
    }
}

/// `std_msgs/Header`.
#[derive(Debug, Clone, Default, PartialEq, Eq, Serialize, Deserialize)]
pub struct Header {
    /// When the sample was measured. Every message that follows from it has the same stamp.
    pub stamp: Time,
    /// Empty: these messages are not in any frame of ROS's.
    pub frame_id: String,
}

/// What the aircraft is asked to do.
#[derive(Debug, Default, PartialEq, Serialize, Deserialize)]
pub struct Reference {
    /// The measurement's header.
    pub header: Header,
    /// The number of the measurement that this answers.
    pub sample: u64,
    /// For each tracked output, after the prefilter.
    pub value: Vec<f64>,
    /// The same before the prefilter.
    pub raw: Vec<f64>,
}

/// One sample of the sensors.
#[derive(Debug, Default, PartialEq, Serialize, Deserialize)]
pub struct Measurement {
    /// When it was taken.
    pub header: Header,
    /// Counts up from 0. A jump means that samples were lost; a step back starts a new flight.
    pub sample: u64,
    /// What was measured.
    pub names: Arc<[String]>,
    /// The readings; NaN where a sensor gave none.
    pub values: Vec<f64>,
    /// The command that the actuators were given over the interval that ended here, rad.
    pub command: Vec<f64>,
    /// The surface positions, rad; empty where they are not measured.
    pub surface: Vec<f64>,
}

/// What only a simulator knows.
#[derive(Debug, Default, PartialEq, Serialize, Deserialize)]
pub struct Truth {
    /// The measurement's header.
    pub header: Header,
    /// The measurement's number.
    pub sample: u64,
    /// [`Self::FLYING`], [`Self::FINISHED`] or [`Self::DEPARTED`].
    pub status: u8,
    /// For a departure, what left the envelope.
    pub reason: String,
    /// The loop gain of each input, from this sample to the next.
    pub gain: Vec<f64>,
    /// The tracked outputs, free of noise.
    pub output: Vec<f64>,
    /// The surface positions, rad.
    pub surface: Vec<f64>,
    /// The state of the plant's own model.
    pub state: Vec<f64>,
    /// The names that an estimator would give the entries of A and of B K.
    pub parameter_names: Arc<[String]>,
    /// Their values.
    pub parameters: Vec<f64>,
}

impl Truth {
    /// More samples will follow.
    pub const FLYING: u8 = 0;
    /// The last sample of a flight that ran its full time.
    pub const FINISHED: u8 = 1;
    /// The last sample of a flight that left its envelope.
    pub const DEPARTED: u8 = 2;
}

/// What any estimator believes, and what the smoother makes of it.
#[derive(Debug, Default, PartialEq, Serialize, Deserialize)]
pub struct Estimate {
    /// The measurement's header.
    pub header: Header,
    /// The number of the measurement that this answers.
    pub sample: u64,
    /// Whether the gains may be acted on.
    pub valid: bool,
    /// If not, why.
    pub reason: String,
    /// The loop gain of each input; 1 is healthy.
    pub gain: Vec<f64>,
    /// The standard deviation of each gain.
    pub gain_sigma: Vec<f64>,
    /// Whether each input has lost control power. The smoother fills this in.
    pub loss: Vec<bool>,
    /// The aircraft's state; may be empty.
    pub state: Vec<f64>,
    /// Whatever else is estimated. Entries of A and B are `a.ROW.COLUMN` and `b.ROW.COLUMN`.
    pub parameter_names: Arc<[String]>,
    /// Their values.
    pub parameters: Vec<f64>,
    /// Their standard deviations.
    pub parameter_sigmas: Vec<f64>,
}

/// What the actuators are to do until the next sample.
#[derive(Debug, Default, PartialEq, Serialize, Deserialize)]
pub struct Command {
    /// The measurement's header.
    pub header: Header,
    /// The number of the measurement that this answers.
    pub sample: u64,
    /// One position for each input, rad.
    pub value: Vec<f64>,
    /// The loop gain that the controller assumed for each input.
    pub gain: Vec<f64>,
    /// Where it is steering the tracked outputs: to the reference, or to a model's response.
    pub target: Vec<f64>,
    /// The state of the MRAC's reference model; empty for the other laws.
    pub model_state: Vec<f64>,
    /// The loop gains that the supervisor has arrived at. They differ from `gain` only in shadow.
    pub proposed_gain: Vec<f64>,
}

/// A change in what the controller's supervisor is doing.
#[derive(Debug, Clone, Default, PartialEq, Serialize, Deserialize)]
pub struct Status {
    /// The measurement's header.
    pub header: Header,
    /// The number of the measurement at which it changed.
    pub sample: u64,
    /// `adapting`, `fallback` or `fixed`.
    pub state: String,
    /// Why.
    pub reason: String,
    /// In shadow the state is worked out as usual, but the fixed controller flies.
    pub shadow: bool,
    /// Whether a probing signal is being added to the command.
    pub probing: bool,
}

/// A fault of a surface: found, changed or withdrawn.
#[derive(Debug, Clone, Default, PartialEq, Serialize, Deserialize)]
pub struct Finding {
    /// The measurement's header.
    pub header: Header,
    /// The number of the measurement at which this became known.
    pub sample: u64,
    /// When it was first announced, in seconds from the first gyro sample.
    pub time: f64,
    /// When it is thought to have begun.
    pub onset: f64,
    /// `roll`, `pitch` or `yaw`.
    pub axis: String,
    /// `aileron`, `elevator` or `rudder`.
    pub surface: String,
    /// `loss`, `stuck`, `reversed` or `trim`.
    pub kind: String,
    /// The control power that is left; 1 is sound.
    pub gain: f64,
    /// Its standard deviation.
    pub sigma: f64,
    /// Whether it no longer holds.
    pub withdrawn: bool,
    /// The same, as the pilot is told it.
    pub text: String,
}

/// Who flies the vehicle.
#[derive(Debug, Clone, Default, PartialEq, Serialize, Deserialize)]
pub struct Authority {
    /// The newest measurement's header.
    pub header: Header,
    /// Its number.
    pub sample: u64,
    /// `shadow`, `engaging`, `flying` or `leaving`.
    pub state: String,
    /// Why the controller's last flight ended or was not begun, and any arming check that fails.
    pub reason: String,
    /// Whether every arming check passes.
    pub ready: bool,
    /// From the gyro's reading to the command's reaching the autopilot, s; NaN until it is measured.
    pub round_trip: f64,
    /// The controller's [`Margin::delay`].
    pub delay_margin: f64,
}

/// The stability of the controller's loop, on its own model.
#[derive(Debug, Clone, Default, PartialEq, Serialize, Deserialize)]
pub struct Margin {
    /// The measurement's header.
    pub header: Header,
    /// The number of the measurement that this answers.
    pub sample: u64,
    /// The further delay that would make it unstable, s; NaN for a law that cannot be analysed.
    pub delay: f64,
}
