//! ArduPlane's mixing (ArduPilot, `ArduPlane/servos.cpp` and `SRV_Channel.h`).

use super::{Mixing, Output, Parameters, Part};
use crate::unit::NEUTRAL;

/// The part that a surface has in roll, pitch and yaw, by its function.
fn shares(function: f64) -> [f64; 3] {
    match function as u16 {
        4 | 18 | 24 | 25 => [1.0, 0.0, 0.0], // ailerons and flaperons
        19 | 20 => [0.0, 1.0, 0.0],          // elevators
        21 => [0.0, 0.0, 1.0],               // rudder
        77 | 16 | 86 => [-1.0, 1.0, 0.0],    // left elevon, whole or split
        78 | 17 | 87 => [1.0, 1.0, 0.0],     // right elevon
        79 => [0.0, 1.0, 1.0],               // left of a V-tail
        80 => [0.0, 1.0, -1.0],              // right of a V-tail
        _ => [0.0; 3],
    }
}

/// Since 3.8, `SERVOn_FUNCTION` says what each output is.
pub(super) fn by_function(parameters: &Parameters) -> Mixing {
    let value = |name: &str| parameters.get(name).copied();
    // These keep their rotors turning in forward flight.
    let tilts = ["Q_TILT_MASK", "Q_TAILSIT_ENABLE"].iter().any(|name| value(name) > Some(0.0))
        || value("Q_FRAME_CLASS") == Some(10.0);
    let mut mixing = Mixing::default();
    for number in 1..=32 {
        let own = |key: &str| value(&format!("SERVO{number}_{key}"));
        let (Some(function), output) = (own("FUNCTION"), Output::main(number)) else { continue };
        if (33.0..=40.0).contains(&function) && value("Q_ENABLE") > Some(0.0) && !tilts {
            let rest = value("Q_M_PWM_MIN").or(value("Q_THR_MIN_PWM")).filter(|&rest| rest > 0.0);
            mixing.rotors.push((output, rest.unwrap_or(1000.0)));
        }
        let shares = shares(function);
        let is_mixed = shares.iter().filter(|&&share| share != 0.0).count() > 1;
        let gain = if is_mixed { value("MIXING_GAIN").unwrap_or(0.5) } else { 1.0 };
        let travel = own("MAX").zip(own("MIN")).map_or(f64::NAN, |(max, min)| (max - min) / 2.0);
        let sign = if own("REVERSED") == Some(1.0) { -1.0 } else { 1.0 };
        for (parts, share) in mixing.axes.iter_mut().zip(shares).filter(|pair| pair.1 != 0.0) {
            let trim = own("TRIM").unwrap_or(NEUTRAL);
            parts.push(Part { output, sign: sign * share, trim, travel: gain * travel });
        }
    }
    mixing
}

/// Before that, each surface was on the output of its stick's channel, and `RCn_REV` reversed it.
pub(super) fn by_channel(parameters: &Parameters) -> Mixing {
    let value = |name: &str| parameters.get(name).copied();
    let stick = |name: &str, usual: u8| {
        let number = value(name).map_or(usual, |number| number as u8);
        let own = |key: &str| value(&format!("RC{number}_{key}"));
        let part = Part::new(Output::main(number), own("REV")?);
        Some(Part { trim: own("TRIM").unwrap_or(NEUTRAL), ..part })
    };
    // PX4 has an `RCn_REV` too, which is of the radio alone. The oldest elevon mixer is left to be
    // found from the motion.
    let sticks = (stick("RCMAP_ROLL", 1), stick("RCMAP_PITCH", 2), stick("RCMAP_YAW", 4));
    let (Some(roll), Some(pitch), Some(yaw)) = sticks else { return Mixing::default() };
    if value("KFF_RDDRMIX").is_none() || value("ELEVON_MIXING") > Some(0.0) {
        return Mixing::default();
    }
    let mut axes = [vec![roll], vec![pitch], vec![yaw]];
    for (name, axis, other) in [("ELEVON_OUTPUT", 0, roll), ("VTAIL_OUTPUT", 2, yaw)] {
        // The pitch channel carries first × (pitch − other), and the other second × (pitch + other).
        let (first, second) = match value(name).unwrap_or(0.0) as u8 {
            0 => continue,
            1 => (1.0, 1.0),
            2 => (1.0, -1.0),
            3 => (-1.0, 1.0),
            4 => (-1.0, -1.0),
            _ => return Mixing::default(),
        };
        let pair = |a: f64, b: f64| vec![Part::new(pitch.output, a), Part::new(other.output, b)];
        axes[1] = pair(first * pitch.sign, second * pitch.sign);
        axes[axis] = pair(-first * other.sign, second * other.sign);
    }
    Mixing { axes, rotors: Vec::new() }
}
