//! Which of an autopilot's outputs move which axis.
//!
//! An axis's command is the mean over its surfaces of sign × (pulse − trim) / 500 µs. For elevons
//! and V-tails that undoes the mixing, as each surface's other part cancels in the mean.

mod ardupilot;
mod motion;
mod px4;

use std::collections::BTreeMap;

pub(crate) use motion::Correlator;
pub(crate) use px4::allocation;

use crate::unit::NEUTRAL;

pub(crate) type Parameters = BTreeMap<String, f64>;

/// An autopilot's output.
#[derive(Debug, Clone, Copy, PartialEq, Eq, PartialOrd, Ord)]
pub(crate) struct Output {
    pub(crate) bank: u8,
    /// From 1.
    pub(crate) number: u8,
}

impl Output {
    pub(crate) const fn main(number: u8) -> Self {
        Self { bank: 0, number }
    }
}

/// One surface's part in one axis.
#[derive(Debug, Clone, Copy, PartialEq)]
pub(crate) struct Part {
    pub(crate) output: Output,
    /// 1 if a longer pulse gives right wing down, nose up or nose right; otherwise −1.
    pub(crate) sign: f64,
    /// The pulse at neutral, µs.
    pub(crate) trim: f64,
    /// How far the autopilot's own full command on this axis moves the pulse, µs; NaN if unknown.
    pub(crate) travel: f64,
}

impl Part {
    pub(crate) fn new(output: Output, sign: f64) -> Self {
        Self { output, sign: sign.signum(), trim: NEUTRAL, travel: f64::NAN }
    }
}

/// Which surfaces serve two axes.
#[derive(Debug, Clone, Copy, Default, PartialEq, Eq)]
pub struct Layout {
    /// Roll and pitch share their surfaces.
    pub elevons: bool,
    /// Pitch and yaw share theirs.
    pub v_tail: bool,
}

#[derive(Debug, Clone, Default)]
pub(crate) struct Mixing {
    pub(crate) axes: [Vec<Part>; 3],
    /// The rotors that only lift, each with its pulse at rest, µs.
    pub(crate) rotors: Vec<(Output, f64)>,
}

impl Mixing {
    /// What the autopilot's parameters say, which may be nothing.
    pub(crate) fn from_parameters(parameters: &Parameters) -> Self {
        let found = [ardupilot::by_function, ardupilot::by_channel, px4::by_function];
        let mut found = found.into_iter().map(|read| read(parameters));
        found.find(|mixing| mixing.axes.iter().any(|parts| !parts.is_empty())).unwrap_or_default()
    }

    /// Aileron, elevator, throttle, rudder: the order that both autopilots start with.
    pub(crate) fn usual() -> Self {
        let axes = [1, 2, 4].map(|number| vec![Part::new(Output::main(number), 1.0)]);
        Self { axes, rotors: Vec::new() }
    }

    /// Whether the parameters say what `output` is for.
    pub(crate) fn is_assigned(parameters: &Parameters, Output { bank, number }: Output) -> bool {
        let names = [format!("SERVO{number}_FUNCTION"), px4::name(bank, "FUNC", number)];
        names.iter().any(|name| parameters.contains_key(name))
    }

    /// Whether a parameter of this name may bear on the mixing.
    pub(crate) fn depends_on(name: &str) -> bool {
        let starts = ["SERVO", "RC", "MIXING_", "ELEVON_", "VTAIL_", "Q_", "PWM_", "CA_SV_"];
        starts.iter().any(|start| name.starts_with(start))
    }

    pub(crate) fn layout(&self) -> Layout {
        let shares = |axis: usize| {
            let in_pitch = |part: &Part| self.axes[1].iter().any(|p| p.output == part.output);
            self.axes[axis].iter().any(in_pitch)
        };
        Layout { elevons: shares(0), v_tail: shares(2) }
    }
}
