//! The outer loop: the body rates that bring the attitude to its demand with a time constant τ.
//!
//! They invert the Euler kinematics (Beard and McLain 2012, eq. 3.3) at the measured yaw rate, so
//! they hold the attitude in a turn with no need of the airspeed:
//!
//! θ̇ = q cos φ − r sin φ, φ̇ = p + (q sin φ + r cos φ) tan θ.

use libm::{cos, sin, tan};

use crate::flown::Sample;

/// The most that either angle is asked to change, rad/s: 60 deg/s, as is usual in autopilots.
const FASTEST: f64 = 1.05;
/// The kinematics are singular at 90° of bank or pitch, so a steeper one is taken as this, rad.
const STEEPEST: f64 = 1.15;

fn closing_rate(error: f64, time_constant: f64) -> f64 {
    (error / time_constant).clamp(-FASTEST, FASTEST)
}

/// q for a demand of `pitch`. It is NaN if anything that it needs is.
pub fn pitch_rate_for(pitch: f64, time_constant: f64, sample: &Sample) -> f64 {
    let bank = sample.attitude[0].clamp(-STEEPEST, STEEPEST);
    (closing_rate(pitch - sample.attitude[1], time_constant) + sample.rate[2] * sin(bank))
        / cos(bank)
}

/// p for a demand of `roll`.
pub fn roll_rate_for(roll: f64, time_constant: f64, sample: &Sample) -> f64 {
    let ([bank, pitch, _], [_, q, r]) = (sample.attitude, sample.rate);
    let turning = (q * sin(bank) + r * cos(bank)) * tan(pitch.clamp(-STEEPEST, STEEPEST));
    closing_rate(roll - bank, time_constant) - turning
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn a_steady_climbing_turn_asks_for_the_rates_that_it_has() {
        let (bank, pitch, turn): (f64, f64, f64) = (-0.6, 0.2, -0.35);
        let rate =
            [-pitch.sin(), bank.sin() * pitch.cos(), bank.cos() * pitch.cos()].map(|x| turn * x);
        let sample = Sample { rate, attitude: [bank, pitch, 1.0], ..Sample::at(0.0) };
        assert!((pitch_rate_for(pitch, 0.5, &sample) - rate[1]).abs() < 1e-12);
        assert!((roll_rate_for(bank, 0.5, &sample) - rate[0]).abs() < 1e-12);
        let more = pitch_rate_for(pitch + 0.1, 0.5, &sample) - rate[1];
        assert!((more * bank.cos() - 0.2).abs() < 1e-12);
    }
}
