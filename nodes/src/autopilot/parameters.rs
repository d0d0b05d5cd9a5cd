//! The bridge's parameters.

use regain_core::{
    Invalid,
    flown::CommandUnit,
    parameter::{Count, Positive},
    parameters,
};

use super::{Address, Link};
use crate::scenario::typed;

parameters! {
    /// The bridge. Only `retune` and `max_scale` can change while it runs.
    pub struct BridgeParameters {
        /// `udp:HOST:PORT` to listen, `udpout:HOST:PORT` to call, or `serial:DEVICE:BAUD`.
        /// Required.
        address: String,
        /// The autopilot's system id. Unset, it is the first fixed wing that is heard.
        system: Option<Count<1, 255>>,
        /// The servo outputs of the elevator, from 1, with a minus for one that is reversed.
        /// Unset, the autopilot's parameters say, or it is 2 for a scenario with no
        /// `aircraft.command_unit`.
        elevator: Vec<f64>,
        /// The elevator's full travel, 500 µs, in the scenario's unit and with its sign.
        travel: f64 = 1.0,
        /// Whether to scale the autopilot's rate gains after a loss. It can be set while the bridge
        /// runs only if it was set at the start, and that hands control back.
        retune: bool,
        /// The most that they are multiplied by.
        max_scale: Positive = Positive::of(2.5),
        /// Whether a controller runs, and may be given the elevator of an ArduPlane. Not with `retune`.
        fly: bool,
        /// With `fly`: the time constant with which the pitch follows its demand, s. Give the
        /// autopilot's own, or more. Unset, it is that one's default: 0.5 on ArduPlane, and 0.4 on PX4.
        time_constant: Option<Positive>,
        /// The RC channel of a switch that allows retuning or flying while it is above 1700 µs.
        switch: Option<Count<1, 18>>,
        /// The folder for the original gains. Unset, it is `~/.local/state/regain`.
        journal: Option<String>,
        /// A file with the key for MAVLink signing, as 64 hexadecimal digits.
        key: Option<String>,
    }
}

/// The elevator's output for a scenario that names no unit, as it has always been.
const USUAL_ELEVATOR: f64 = 2.0;
/// The shortest time constant of the attitude, s. PX4 allows no shorter.
const QUICKEST: f64 = 0.2;

impl BridgeParameters {
    /// They, for a scenario whose commands are in `unit`. A link's are in pulses, and only `travel`
    /// can turn those into any other unit.
    pub(crate) fn for_unit(&self, unit: Option<CommandUnit>) -> Result<Self, Invalid> {
        let (mut fitted, travel) = (self.clone(), self.travel);
        let refuse = |problem: String| Err(Invalid::new("aircraft.command_unit", problem));
        match unit {
            None if self.elevator.is_empty() => fitted.elevator = vec![USUAL_ELEVATOR],
            Some(CommandUnit::Pulse) if travel.abs() != 1.0 => {
                return refuse(format!(
                    "is pulse, as a link's is; leave out the travel of {travel}"
                ));
            }
            Some(unit) if unit != CommandUnit::Pulse && travel == 1.0 => {
                return refuse(format!(
                    "is {}, but an autopilot's link gives servo pulses. Give the travel: what 500 µs \
                     nose up is in that unit. If it is 1, make the unit pulse. Or identify the \
                     aircraft from a log that has the autopilot's parameters",
                    unit.name()
                ));
            }
            _ => {}
        }
        Ok(fitted)
    }

    /// They, for a scenario that has no model, and whose monitor learned commands in `unit`.
    pub(crate) fn for_memory(&self, unit: Option<CommandUnit>) -> Result<Self, Invalid> {
        if unit == Some(CommandUnit::Pulse) {
            return self.for_unit(unit);
        }
        Err(Invalid::new(
            "aircraft.command_unit",
            format!(
                "is {}, but an autopilot's link gives servo pulses. Diagnose a tlog, or a log that \
                 has the autopilot's parameters",
                unit.map_or("not set", CommandUnit::name)
            ),
        ))
    }

    /// The outputs in `elevator`.
    pub(crate) fn outputs(&self) -> Vec<i8> {
        self.elevator.iter().map(|&output| output as i8).collect()
    }

    /// The first key that is read only at the start, and is different in `other`.
    pub(crate) fn first_fixed_change(&self, other: &Self) -> Option<String> {
        let other = Self { retune: self.retune, max_scale: self.max_scale, ..other.clone() };
        typed::first_difference(self, &other)
    }

    /// The address and the signing key.
    pub(crate) fn link(&self) -> Result<(Address, Option<[u8; 32]>), Invalid> {
        let address = Address::parse(&self.address).ok_or_else(|| {
            Invalid::new(
                "address",
                format!(
                    "is {:?}; give udp:HOST:PORT, udpout:HOST:PORT or serial:DEVICE:BAUD",
                    self.address
                ),
            )
        })?;
        let key = self.key.as_ref().map(|file| Link::read_key(file.as_ref())).transpose();
        Ok((
            address,
            key.map_err(|problem| Invalid::new("key", format!("cannot be used: {problem}")))?,
        ))
    }

    /// Checks the rest.
    pub(crate) fn check(&self) -> Result<(), Invalid> {
        let is_output =
            |output: &f64| output.fract() == 0.0 && (1.0..=16.0).contains(&output.abs());
        if !self.elevator.iter().all(is_output) {
            return Err(Invalid::new(
                "elevator",
                "must list outputs from 1 to 16, with a minus for a reversed one",
            ));
        } else if !self.travel.is_normal() {
            return Err(Invalid::new("travel", "must be a number other than 0"));
        } else if !(1.0..=4.0).contains(&self.max_scale.get()) {
            return Err(Invalid::new(
                "max_scale",
                format!("is {}; give 1 to 4", self.max_scale.get()),
            ));
        } else if self.fly && self.retune {
            return Err(Invalid::new("fly", "and retune would both answer one loss; set only one"));
        } else if let Some(short) = self.time_constant.filter(|given| given.get() < QUICKEST) {
            let problem = format!("is {}; give {QUICKEST} s or more", short.get());
            return Err(Invalid::new("time_constant", problem));
        }
        Ok(())
    }
}
