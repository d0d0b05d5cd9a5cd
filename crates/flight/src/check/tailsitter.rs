//! Turns a tailsitter's axes from those of hover to those of forward flight.
//!
//! In hover the nose points along −z and the belly along x, so (x, y, z) becomes (−z, y, x).
//! PX4 gives the gyro, the accelerometers, the attitude, the rate demands and the torque demands in
//! hover axes, but in forward flight its attitude demand is already in those of the wing.

use regain_core::flown::Sample;

fn turned([x, y, z]: [f64; 3]) -> [f64; 3] {
    [-z, y, x]
}

/// The commands are turned where they are read, as only some are in hover axes.
pub(super) fn turn(sample: &mut Sample) {
    sample.rate = turned(sample.rate);
    sample.force = turned(sample.force);
    sample.rate_demand = turned(sample.rate_demand);
    sample.attitude = turned_attitude(sample.attitude);
}

fn turned_attitude(angles: [f64; 3]) -> [f64; 3] {
    let [(sr, cr), (sp, cp), (sy, cy)] = angles.map(f64::sin_cos);
    // Each of north, east and down, in the body's axes.
    let north = turned([cp * cy, sr * sp * cy - cr * sy, cr * sp * cy + sr * sy]);
    let east = turned([cp * sy, sr * sp * sy + cr * cy, cr * sp * sy - sr * cy]);
    let down = turned([-sp, sr * cp, cr * cp]);
    [down[1].atan2(down[2]), (-down[0]).clamp(-1.0, 1.0).asin(), east[0].atan2(north[0])]
}
