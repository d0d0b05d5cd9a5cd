//! The topics of each stack. What their fields mean is in the tables of `regain-flight`.
//!
//! MAVROS's are those of its plugins in version 2, and PX4's those of `dds_topics.yaml` from 1.15 on.

use super::Kind;

/// What a topic is for.
#[derive(Debug, Clone, Copy, PartialEq, Eq)]
pub(crate) enum Role {
    /// The gyro, whose stamps are the clock.
    Gyro,
    /// It should always come.
    Needed,
    /// It is used if it comes.
    Optional,
    /// Only for flying. The controller cannot without it, or can.
    ToFly,
    OptionalToFly,
    /// MAVLink's frames, under the parameter `uas`: from the autopilot, and to it.
    FramesIn,
    FramesOut,
    /// Regain publishes it: always, or only for flying.
    Sent,
    SentToFly,
}

use Role::*;

pub(crate) struct Line {
    /// After the prefix, and with no version.
    pub(crate) name: &'static str,
    pub(crate) type_name: &'static str,
    pub(crate) role: Role,
    /// What to change if it is silent while others are heard.
    pub(crate) remedy: &'static str,
}

const fn line(
    name: &'static str,
    type_name: &'static str,
    role: Role,
    remedy: &'static str,
) -> Line {
    Line { name, type_name, role, remedy }
}

#[rustfmt::skip]
const MAVROS: &[Line] = &[
    line("imu/data", "sensor_msgs/msg/Imu", Gyro, "it needs the plugin imu, and ATTITUDE from the autopilot"),
    line("rc/out", "mavros_msgs/msg/RCOut", Needed, "it needs the plugin rc_io, and SERVO_OUTPUT_RAW from the autopilot"),
    line("state", "mavros_msgs/msg/State", Needed, "it needs the plugin sys_status"),
    line("vfr_hud", "mavros_msgs/msg/VfrHud", Needed, "it needs the plugin vfr_hud, of mavros_extras, and VFR_HUD from the autopilot"),
    line("local_position/velocity_local", "geometry_msgs/msg/TwistStamped", Optional, ""),
    line("extended_state", "mavros_msgs/msg/ExtendedState", Optional, ""),
    line("nav_controller_output/output", "mavros_msgs/msg/NavControllerOutput", Optional, ""),
    line("setpoint_raw/target_attitude", "mavros_msgs/msg/AttitudeTarget", Optional, ""),
    line("rc/in", "mavros_msgs/msg/RCIn", OptionalToFly, ""),
    line("mavlink_source", "mavros_msgs/msg/Mavlink", FramesIn, "set the parameter uas, or the mixing is guessed and the streams keep their rates"),
    line("mavlink_sink", "mavros_msgs/msg/Mavlink", FramesOut, ""),
];

const ADD: &str =
    "add it to the publications in PX4's dds_topics.yaml, and build the firmware again";

#[rustfmt::skip]
const PX4: &[Line] = &[
    line("out/sensor_combined", "px4_msgs/msg/SensorCombined", Gyro, ADD),
    line("out/vehicle_torque_setpoint", "px4_msgs/msg/VehicleTorqueSetpoint", Needed, ADD),
    line("out/vehicle_thrust_setpoint", "px4_msgs/msg/VehicleThrustSetpoint", Needed, ADD),
    line("out/vehicle_attitude", "px4_msgs/msg/VehicleAttitude", Needed, ADD),
    line("out/vehicle_local_position", "px4_msgs/msg/VehicleLocalPosition", Needed, ADD),
    line("out/airspeed_validated", "px4_msgs/msg/AirspeedValidated", Needed, ADD),
    line("out/vehicle_status", "px4_msgs/msg/VehicleStatus", Needed, ADD),
    line("out/vehicle_land_detected", "px4_msgs/msg/VehicleLandDetected", Needed, ADD),
    line("out/vehicle_attitude_setpoint", "px4_msgs/msg/VehicleAttitudeSetpoint", Optional, ""),
    line("out/message_format_response", "px4_msgs/msg/MessageFormatResponse", Optional, ""),
    line("out/vehicle_control_mode", "px4_msgs/msg/VehicleControlMode", ToFly, ADD),
    line("out/failsafe_flags", "px4_msgs/msg/FailsafeFlags", ToFly, ADD),
    line("out/manual_control_setpoint", "px4_msgs/msg/ManualControlSetpoint", ToFly, "the controller flies only with a pilot's sticks"),
    line("out/rate_ctrl_status", "px4_msgs/msg/RateCtrlStatus", OptionalToFly, ""),
    line("in/message_format_request", "px4_msgs/msg/MessageFormatRequest", Sent, ""),
    line("in/offboard_control_mode", "px4_msgs/msg/OffboardControlMode", SentToFly, ""),
    line("in/vehicle_command", "px4_msgs/msg/VehicleCommand", SentToFly, ""),
    line("in/vehicle_torque_setpoint", "px4_msgs/msg/VehicleTorqueSetpoint", SentToFly, ""),
    line("in/vehicle_thrust_setpoint", "px4_msgs/msg/VehicleThrustSetpoint", SentToFly, ""),
];

/// One stack.
pub(crate) struct Table {
    pub(crate) lines: &'static [Line],
    /// The usual prefix.
    pub(crate) prefix: &'static str,
    /// The column that says whether the aircraft is armed, and its value then.
    pub(crate) armed: (&'static str, f64),
    /// What to change if nothing is heard.
    pub(crate) remedy: &'static str,
}

pub(crate) fn table(kind: Kind) -> Table {
    match kind {
        Kind::Mavros => Table {
            lines: MAVROS,
            prefix: "mavros",
            armed: ("mavros/state.armed", 1.0),
            remedy: "start MAVROS and connect it, or set the parameter prefix",
        },
        Kind::Px4 => Table {
            lines: PX4,
            prefix: "fmu",
            armed: ("fmu/out/vehicle_status.arming_state", 2.0),
            remedy: "start the uXRCE-DDS agent, or set the parameter prefix",
        },
    }
}

impl Line {
    /// Its last word, which for PX4 is the uORB topic.
    pub(crate) fn word(&self) -> &'static str {
        self.name.rsplit('/').next().unwrap_or_default()
    }

    pub(crate) fn is_published(&self) -> bool {
        matches!(self.role, FramesOut | Sent | SentToFly)
    }

    pub(crate) fn is_only_to_fly(&self) -> bool {
        matches!(self.role, ToFly | OptionalToFly | SentToFly)
    }

    /// Whether Regain can start where its type is not installed.
    pub(crate) fn is_optional(&self) -> bool {
        matches!(self.role, Optional | OptionalToFly | Sent)
    }
}
