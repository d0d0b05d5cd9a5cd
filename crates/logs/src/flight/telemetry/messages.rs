//! The MAVLink messages that are read, and where their fields are (mavlink.io, `common.xml`).
//!
//! Fields are read straight from the payload, so a flag or a value that no dialect lists yet costs
//! nothing. Names and units are MAVLink's own.

use crate::bytes::Scalar;

const U8: Scalar = Scalar::Unsigned(1);
const U16: Scalar = Scalar::Unsigned(2);
const U32: Scalar = Scalar::Unsigned(4);
const I16: Scalar = Scalar::Signed(2);
const I32: Scalar = Scalar::Signed(4);
const F32: Scalar = Scalar::Float(4);

pub(super) const HEARTBEAT: u32 = 0;
pub(super) const PARAM_VALUE: u32 = 22;
pub(super) const EXTENDED_SYS_STATE: u32 = 245;

/// The time that a message starts with.
#[derive(Clone, Copy, PartialEq)]
pub(super) enum Stamp {
    None,
    /// Since boot, in 32 bits.
    Milli,
    /// Since boot or since 1970, in 64 bits.
    Micro,
    /// Since boot, in 32 bits, which go round every 72 minutes.
    ShortMicro,
}

/// Fields of one kind that lie end to end: the first one's offset, the kind, and their names.
type Run = (usize, Scalar, &'static str);

pub(super) struct Kind {
    pub(super) id: u32,
    pub(super) name: &'static str,
    pub(super) stamp: Stamp,
    /// The offset of the byte that tells sensors, or banks of outputs, apart.
    pub(super) instance: Option<usize>,
    runs: &'static [Run],
}

impl Kind {
    const fn new(id: u32, name: &'static str, stamp: Stamp, runs: &'static [Run]) -> Self {
        Self { id, name, stamp, instance: None, runs }
    }

    const fn told_apart_at(self, offset: usize) -> Self {
        Self { instance: Some(offset), ..self }
    }

    /// Each field's name, offset and kind.
    pub(super) fn fields(&self) -> impl Iterator<Item = (&'static str, usize, Scalar)> {
        self.runs.iter().flat_map(|&(start, scalar, names)| {
            let place = move |(i, name)| (name, start + i * scalar.size(), scalar);
            names.split(' ').enumerate().map(place)
        })
    }
}

const IMU: &str = "xacc yacc zacc xgyro ygyro zgyro";
const SENSORS: &str = "onboard_control_sensors_present onboard_control_sensors_enabled \
                       onboard_control_sensors_health";
const SERVOS: [&str; 2] = [
    "servo1_raw servo2_raw servo3_raw servo4_raw servo5_raw servo6_raw servo7_raw servo8_raw",
    "servo9_raw servo10_raw servo11_raw servo12_raw servo13_raw servo14_raw servo15_raw \
     servo16_raw",
];
/// Where the decoder puts a heartbeat's `armed` and `active`, past the message's own bytes.
pub(super) const ARMED: usize = 16;

#[rustfmt::skip]
pub(super) const KINDS: &[Kind] = &[
    Kind::new(HEARTBEAT, "HEARTBEAT", Stamp::None, &[
        (0, U32, "custom_mode"), (4, U8, "type autopilot base_mode system_status"),
        (ARMED, U8, "armed active"),
    ]),
    Kind::new(1, "SYS_STATUS", Stamp::None, &[(0, U32, SENSORS)]),
    // Its own time is the receiver's, or that of the last fix.
    Kind::new(24, "GPS_RAW_INT", Stamp::None, &[
        (16, I32, "alt"), (24, U16, "vel cog"), (28, U8, "fix_type"),
    ]),
    Kind::new(26, "SCALED_IMU", Stamp::Milli, &[(4, I16, IMU)]),
    Kind::new(116, "SCALED_IMU2", Stamp::Milli, &[(4, I16, IMU)]),
    Kind::new(129, "SCALED_IMU3", Stamp::Milli, &[(4, I16, IMU)]),
    Kind::new(27, "RAW_IMU", Stamp::Micro, &[(8, I16, IMU)]).told_apart_at(26),
    Kind::new(105, "HIGHRES_IMU", Stamp::Micro, &[(8, F32, IMU)]).told_apart_at(62),
    Kind::new(30, "ATTITUDE", Stamp::Milli, &[
        (4, F32, "roll pitch yaw rollspeed pitchspeed yawspeed"),
    ]),
    Kind::new(31, "ATTITUDE_QUATERNION", Stamp::Milli, &[
        (4, F32, "q1 q2 q3 q4 rollspeed pitchspeed yawspeed"),
    ]),
    Kind::new(32, "LOCAL_POSITION_NED", Stamp::Milli, &[(12, F32, "z vx vy vz")]),
    Kind::new(33, "GLOBAL_POSITION_INT", Stamp::Milli, &[
        (12, I32, "alt relative_alt"), (20, I16, "vx vy vz"),
    ]),
    Kind::new(36, "SERVO_OUTPUT_RAW", Stamp::ShortMicro, &[
        (4, U16, SERVOS[0]), (21, U16, SERVOS[1]),
    ]).told_apart_at(20),
    Kind::new(62, "NAV_CONTROLLER_OUTPUT", Stamp::None, &[
        (0, F32, "nav_roll nav_pitch alt_error aspd_error"), (20, I16, "nav_bearing"),
    ]),
    Kind::new(74, "VFR_HUD", Stamp::None, &[
        (0, F32, "airspeed groundspeed alt climb"), (16, I16, "heading"), (18, U16, "throttle"),
    ]),
    Kind::new(83, "ATTITUDE_TARGET", Stamp::Milli, &[
        (4, F32, "q[0] q[1] q[2] q[3] body_roll_rate body_pitch_rate body_yaw_rate thrust"),
        (36, U8, "type_mask"),
    ]),
    Kind::new(241, "VIBRATION", Stamp::None, &[(20, U32, "clipping_0 clipping_1 clipping_2")]),
    // Zero means that a state is not known, and gives no row. So each has rows of its own.
    Kind::new(EXTENDED_SYS_STATE, "EXTENDED_SYS_STATE", Stamp::None, &[(0, U8, "vtol_state")]),
    Kind::new(EXTENDED_SYS_STATE, "EXTENDED_SYS_STATE", Stamp::None, &[(1, U8, "landed_state")]),
];
