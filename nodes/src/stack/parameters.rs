//! The `stack` node's parameters.

use regain_core::{
    Invalid, choices,
    flown::CommandUnit,
    parameter::{Count, Positive},
    parameters,
};

use crate::autopilot::{BridgeParameters, helm::StickParameters};

/// PX4 has this many AUX sticks.
const AUX: usize = 6;
/// The most attitude that full stick may ask for, degrees.
const STEEPEST: f64 = 60.0;

choices! {
    /// Whose topics they are.
    pub enum Kind {
        /// MAVROS's, with ArduPlane or PX4 behind it.
        Mavros = "mavros",
        /// PX4's own, over uXRCE-DDS.
        Px4 = "px4",
    }
}

impl Kind {
    /// That of its commands.
    pub(crate) fn unit(self) -> CommandUnit {
        if self == Self::Px4 { CommandUnit::Share } else { CommandUnit::Pulse }
    }
}

parameters! {
    /// The adapter for a ROS 2 stack. All are read only at the start.
    pub struct StackParameters {
        /// Whose topics to use.
        kind: Kind = Kind::Mavros,
        /// Where they are: within the node's namespace, unless it starts with a slash. Unset, it is
        /// `mavros` or `fmu`.
        prefix: Option<String>,
        /// On MAVROS: where `mavlink_source` and `mavlink_sink` are. It is `/uas` and the system id.
        uas: String = "/uas1".into(),
        /// On MAVROS: the servo outputs of the elevator, from 1, with a minus for one that is
        /// reversed. Unset, the autopilot's parameters say.
        elevator: Vec<f64>,
        /// The autopilot's full command, nose up, in the scenario's unit: 500 µs on MAVROS, and a
        /// torque of 1 on PX4. It is needed if the scenario has another unit than theirs.
        travel: Option<f64>,
        /// Whether a controller runs, and may be given the aircraft.
        fly: bool,
        /// With `fly`: the time constant with which the attitude follows its demand, s. Give the
        /// autopilot's own, or more. Unset, it is that one's default: 0.5 on ArduPlane, and 0.4 on PX4.
        time_constant: Option<Positive>,
        /// A switch that allows flying while it is high: an RC channel on MAVROS, and AUX 1 to 6 on PX4.
        switch: Option<Count<1, 18>>,
        /// The sticks.
        sticks: StickParameters,
        /// The folder that keeps the monitor's baseline over a restart. Unset, it is one for the
        /// namespace, in `~/.local/state/regain`.
        journal: Option<String>,
    }
}

impl StackParameters {
    /// The bridge's, for a scenario with a model whose commands are in `unit`.
    pub(crate) fn for_bridge(
        &self,
        unit: Option<CommandUnit>,
    ) -> Result<BridgeParameters, Invalid> {
        let (own, kind) = (self.kind.unit(), self.kind.name());
        let refuse = |key, problem: String| Err(Invalid::new(key, problem));
        match (unit, self.travel) {
            (Some(unit), Some(travel)) if unit == own && travel.abs() != 1.0 => {
                return refuse(
                    "travel",
                    format!("is {travel}, but the scenario has {kind}'s unit; leave it out"),
                );
            }
            (Some(unit), None) if unit != own => {
                let (unit, own) = (unit.name(), own.name());
                let problem = format!(
                    "is {unit}, but {kind} gives {own}. Give the travel: what the autopilot's full \
                     command is in that unit, which is 1 for servos that go from 1000 to 2000 µs. Or \
                     identify the aircraft from a bag of these topics"
                );
                return refuse("aircraft.command_unit", problem);
            }
            _ => {}
        }
        let steep = [("sticks.bank", self.sticks.bank), ("sticks.pitch", self.sticks.pitch)];
        if let Some((key, angle)) = steep.into_iter().find(|(_, angle)| angle.get() > STEEPEST) {
            return refuse(key, format!("is {}; give up to {STEEPEST} degrees", angle.get()));
        } else if self.kind == Kind::Px4 && self.switch.is_some_and(|aux| aux.get() > AUX) {
            return refuse("switch", format!("must be one of PX4's AUX sticks, from 1 to {AUX}"));
        } else if self.kind == Kind::Px4 && !self.elevator.is_empty() {
            return refuse("elevator", "is for mavros; PX4's torque needs no mixing".into());
        }
        Ok(BridgeParameters {
            elevator: self.elevator.clone(),
            travel: self.travel.unwrap_or(1.0),
            fly: self.fly,
            time_constant: self.time_constant,
            switch: self.switch,
            ..Default::default()
        })
    }
}
