//! The gains of each autopilot's rate loops.
//!
//! Each loop is a sum of terms that are linear in these, so scaling them all scales the loop and
//! keeps its shape. The limits on the integrator and the output are in surface travel, which a
//! loss does not lengthen, so they stay. A firmware version may lack any of them.

use regain_core::flown::Axis;

use crate::autopilot::Firmware;

const PX4: [&[&str]; 3] = [
    &["FW_RR_P", "FW_RR_I", "FW_RR_D", "FW_RR_FF"],
    &["FW_PR_P", "FW_PR_I", "FW_PR_D", "FW_PR_FF"],
    &["FW_YR_P", "FW_YR_I", "FW_YR_D", "FW_YR_FF"],
];

/// Its yaw rate loop flies only in ACRO, AUTOTUNE and scripted aerobatics. In the other modes the
/// rudder has the yaw damper, all of whose terms `YAW2SRV_DAMP` multiplies.
const ARDUPLANE: [&[&str]; 3] = [
    &["RLL_RATE_P", "RLL_RATE_I", "RLL_RATE_D", "RLL_RATE_FF", "RLL_RATE_D_FF"],
    &["PTCH_RATE_P", "PTCH_RATE_I", "PTCH_RATE_D", "PTCH_RATE_FF", "PTCH_RATE_D_FF"],
    &["YAW_RATE_P", "YAW_RATE_I", "YAW_RATE_D", "YAW_RATE_FF", "YAW_RATE_D_FF", "YAW2SRV_DAMP"],
];

pub(super) fn names(firmware: Firmware, axis: Axis) -> &'static [&'static str] {
    match firmware {
        Firmware::Px4 => PX4[axis as usize],
        Firmware::ArduPlane => ARDUPLANE[axis as usize],
    }
}

/// No gain is raised above this. ArduPlane's ranges are only advice: its own AUTOTUNE leaves them.
pub(super) fn ceiling(firmware: Firmware) -> f32 {
    match firmware {
        Firmware::Px4 => 10.0,
        Firmware::ArduPlane => f32::MAX,
    }
}
