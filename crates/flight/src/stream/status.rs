//! Makes a sample of the signals' values, and reads the autopilot's codes (MAVLink, `common.xml`;
//! PX4, `VehicleStatus.msg`; ArduPlane, `mode.h`).

use regain_core::flown::Sample;

use crate::{
    Airframe, Flags, Imu, Unchecked,
    mixing::Parameters,
    names::Family,
    signal::{
        Readings,
        Signal::{self, *},
    },
};

const ARDUPILOT: u32 = 3;
const PX4: u32 = 12;
/// MAV_SYS_STATUS_SENSOR_DIFFERENTIAL_PRESSURE.
const PITOT_BIT: u32 = 0x10;

/// By their numbers; a dash is one that is not used.
const PLANE_MODES: &str = "MANUAL CIRCLE STABILIZE TRAINING ACRO FBWA FBWB CRUISE AUTOTUNE - AUTO \
    RTL LOITER TAKEOFF AVOID_ADSB GUIDED INITIALISING QSTABILIZE QHOVER QLOITER QLAND QRTL \
    QAUTOTUNE QACRO THERMAL LOITER_ALT_QLAND AUTOLAND";
const NAV_STATES: &str = "MANUAL ALTCTL POSCTL MISSION LOITER RTL - - - - ACRO - DESCEND \
    TERMINATION OFFBOARD STABILIZED RATTITUDE TAKEOFF LAND FOLLOW_TARGET PRECLAND ORBIT VTOL_TAKEOFF";
/// PX4's modes in a heartbeat, and the kinds of its automatic mode.
const MAIN_MODES: &str = "- MANUAL ALTCTL POSCTL AUTO ACRO OFFBOARD STABILIZED RATTITUDE";
const AUTO_MODES: &str = "AUTO READY TAKEOFF LOITER MISSION RTL LAND - FOLLOW_TARGET PRECLAND \
    VTOL_TAKEOFF";

pub(super) fn mode(readings: &Readings) -> &'static str {
    let code = |signal| readings.code(signal);
    let named = match (code(Autopilot), code(CustomMode)) {
        (Some(ARDUPILOT), Some(mode)) => Some((PLANE_MODES, mode)),
        (Some(PX4), Some(mode)) if mode >> 16 & 0xff == 4 => Some((AUTO_MODES, mode >> 24)),
        (Some(PX4), Some(mode)) => Some((MAIN_MODES, mode >> 16 & 0xff)),
        _ => Some(PLANE_MODES).zip(code(PlaneMode)).or(Some(NAV_STATES).zip(code(NavState))),
    };
    let name = named.and_then(|(names, number)| names.split(' ').nth(number as usize));
    name.filter(|&name| name != "-").unwrap_or_default()
}

/// What the parameters say of the airframe.
pub(super) fn airframe_of(parameters: &Parameters) -> Airframe {
    let value = |name: &str| parameters.get(name).copied();
    let has = |names: &[&str]| names.iter().any(|name| parameters.contains_key(*name));
    match value("MAV_TYPE").map(|kind| of_mav_type(kind as u32)) {
        Some(Airframe::Vtol | Airframe::Tailsitter) if has(&["VT_TYPE"]) => {
            if value("VT_TYPE") == Some(0.0) { Airframe::Tailsitter } else { Airframe::Vtol }
        }
        Some(airframe) => airframe,
        // ArduPlane logs a tailsitter in the axes of forward flight.
        None if value("Q_ENABLE") > Some(0.0) => Airframe::Vtol,
        None if has(&["KFF_RDDRMIX", "RLL2SRV_TCONST"]) => Airframe::FixedWing,
        None if has(&["JS_GAIN_DEFAULT"]) => Airframe::Other("submarine"),
        None if has(&["H_RSC_MODE"]) => Airframe::Other("helicopter"),
        None if has(&["ATC_RAT_RLL_P", "RATE_RLL_P"]) => Airframe::Multicopter,
        None if has(&["CRUISE_THROTTLE"]) => Airframe::Other("rover"),
        None => Airframe::Unknown,
    }
}

fn of_mav_type(kind: u32) -> Airframe {
    match kind {
        1 => Airframe::FixedWing,
        2 | 3 | 13..=15 | 29 | 35 | 43 => Airframe::Multicopter,
        4 => Airframe::Other("helicopter"),
        7 => Airframe::Other("airship"),
        10 => Airframe::Other("rover"),
        11 => Airframe::Other("boat"),
        12 => Airframe::Other("submarine"),
        19 | 20 | 23 => Airframe::Tailsitter,
        21 | 22 | 24 | 25 => Airframe::Vtol,
        _ => Airframe::Unknown,
    }
}

/// `stated` is what the parameters say.
fn airframe(readings: &Readings, stated: Airframe, mode: &str) -> Airframe {
    let sent = readings.code(MavType).map_or(Airframe::Unknown, of_mav_type);
    let is_ardupilot = readings.code(Autopilot) == Some(ARDUPILOT);
    let is_vtol = readings.flag(IsVtol) == Some(true) || readings.code(VtolState) > Some(0);
    match (stated, sent) {
        _ if readings.flag(IsTailsitter) == Some(true) => Airframe::Tailsitter,
        (Airframe::Vtol | Airframe::Tailsitter, _) => stated,
        (_, Airframe::Tailsitter) if is_ardupilot => Airframe::Vtol,
        (_, Airframe::Tailsitter) => sent,
        (Airframe::Multicopter | Airframe::Other(_), _) => stated,
        (_, Airframe::FixedWing | Airframe::Unknown) if is_vtol || mode.starts_with('Q') => {
            Airframe::Vtol
        }
        (Airframe::Unknown, Airframe::Unknown) if readings.flag(RotaryWing) == Some(true) => {
            Airframe::Multicopter
        }
        (_, Airframe::Unknown) => stated,
        _ => sent,
    }
}

fn flags(readings: &Readings, family: Family, is_vtol: bool, mode: &str) -> Flags {
    let (code, flag) = (|signal| readings.code(signal), |signal| readings.flag(signal));
    let armed = flag(Armed)
        .or(code(BaseMode).map(|mode| mode & 128 != 0))
        .or(code(ArmingState).map(|state| state == 2));
    // ArduPlane is in standby until it judges that it flies. PX4 is active whenever it is armed.
    let is_active = armed.zip(code(SystemStatus)).map(|(armed, status)| armed && status != 3);
    let is_ardupilot = family == Family::Mavlink && code(Autopilot) != Some(PX4);
    let flying = flag(Flying)
        .or(flag(Landed).map(|landed| !landed))
        .or(code(LandedState).filter(|&state| state != 0).map(|state| state != 1))
        .or(is_active.filter(|&active| is_ardupilot || !active));
    let is_rotary = flag(RotaryWing).or(code(VehicleType).map(|kind| kind == 1));
    let hovering = (code(VtolState).filter(|&state| state != 0).map(|state| state != 4))
        .or(is_rotary.map(|rotary| rotary || flag(InTransition) == Some(true)))
        .or(mode.starts_with('Q').then_some(true));
    let has_pitot = code(SensorsPresent).is_some_and(|bits| bits & PITOT_BIT != 0);
    let sent = code(SensorsHealthy).filter(|_| has_pitot).map(|bits| bits & PITOT_BIT != 0);
    let hovering = hovering.filter(|_| is_vtol);
    Flags { armed, flying, hovering, pitot_healthy: flag(PitotOk).or(sent) }
}

/// The Euler angles at `first`, or else those of the quaternion at `w`, which may have any length.
fn angles(readings: &Readings, first: Signal, w: Signal, x: Signal) -> [f64; 3] {
    let (given, w, [x, y, z]) = (readings.triple(first), readings[w], readings.triple(x));
    let norm = w * w + x * x + y * y + z * z;
    if given.iter().any(|angle| angle.is_finite()) || !norm.is_normal() {
        return given;
    }
    [
        (2.0 * (w * x + y * z)).atan2(norm - 2.0 * (x * x + y * y)),
        (2.0 * (w * y - x * z) / norm).clamp(-1.0, 1.0).asin(),
        (2.0 * (w * z + x * y)).atan2(norm - 2.0 * (y * y + z * z)),
    ]
}

/// The velocity and the speed over the ground, where the source stands by them.
fn over_ground(readings: &Readings) -> ([f64; 3], f64) {
    if readings.flag(VelocityOk) == Some(false) || readings.code(GpsFix).is_some_and(|fix| fix < 2)
    {
        return ([f64::NAN; 3], f64::NAN);
    }
    let ([north, east, down], speed) = (readings.triple(North), readings[GroundSpeed]);
    match north.hypot(east) {
        own if own.is_nan() => {
            ([speed * readings[Course].cos(), speed * readings[Course].sin(), down], speed)
        }
        own => ([north, east, down], if speed.is_nan() { own } else { speed }),
    }
}

pub(super) fn unchecked(
    time: f64,
    readings: &Readings,
    family: Family,
    stated: Airframe,
    mode: &'static str,
) -> Unchecked {
    let imu = |(rate, force, gyro, accelerometer)| Imu {
        rate: readings.triple(rate),
        force: readings.triple(force),
        healthy: readings.flag(gyro).map(|ok| ok && readings.flag(accelerometer) != Some(false)),
    };
    let imus =
        [(P, Ax, GyroOk, AccelOk), (P2, Ax2, GyroOk2, AccelOk2), (P3, Ax3, GyroOk3, AccelOk3)];
    let (ground_velocity, ground_speed) = over_ground(readings);
    let sample = Sample {
        attitude: angles(readings, Roll, Qw, Qx),
        airspeed: readings[Airspeed],
        ground_velocity,
        ground_speed,
        height: readings[Height],
        throttle: readings[Throttle].clamp(0.0, 1.0),
        flap: readings[Flap],
        command: readings.triple(Aileron),
        surface: readings.triple(AileronPosition),
        alpha: readings[Alpha],
        beta: readings[Beta],
        attitude_demand: angles(readings, RollDemand, QwDemand, QxDemand),
        rate_demand: readings.triple(PDemand),
        mode,
        ..Sample::at(time)
    };
    let airframe = airframe(readings, stated, mode);
    let is_vtol = matches!(airframe, Airframe::Vtol | Airframe::Tailsitter);
    Unchecked {
        sample,
        imus: imus.map(imu),
        flags: flags(readings, family, is_vtol, mode),
        airframe,
    }
}
