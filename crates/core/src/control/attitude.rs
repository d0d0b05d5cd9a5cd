//! The outer loop: the body rates that bring the attitude to its demand with a time constant τ.
//!
//! They invert the Euler kinematics (Beard and McLain 2012, eq. 3.3) at the measured yaw rate, so
//! they hold the attitude in a turn with no need of the airspeed:
//!
//! θ̇ = q cos φ − r sin φ, φ̇ = p + (q sin φ + r cos φ) tan θ.

use libm::{cos, sin, tan};

/// The most that either angle is asked to change, rad/s: 60 deg/s, as is usual in autopilots.
const FASTEST: f64 = 1.05;
/// The kinematics are singular at 90° of bank or pitch, so a steeper one is taken as this, rad.
const STEEPEST: f64 = 1.15;

fn closing_rate(error: f64, time_constant: f64) -> f64 {
    (error / time_constant).clamp(-FASTEST, FASTEST)
}

/// q for a demand of `pitch`. It is NaN if anything that it needs is.
pub fn pitch_rate_for(pitch: f64, time_constant: f64, attitude: [f64; 3], rate: [f64; 3]) -> f64 {
    let bank = attitude[0].clamp(-STEEPEST, STEEPEST);
    (closing_rate(pitch - attitude[1], time_constant) + rate[2] * sin(bank)) / cos(bank)
}

/// p for a demand of `roll`.
pub fn roll_rate_for(roll: f64, time_constant: f64, attitude: [f64; 3], rate: [f64; 3]) -> f64 {
    let ([bank, pitch, _], [_, q, r]) = (attitude, rate);
    let turning = (q * sin(bank) + r * cos(bank)) * tan(pitch.clamp(-STEEPEST, STEEPEST));
    closing_rate(roll - bank, time_constant) - turning
}

/// Leads a demand by the time that a command takes to reach the aircraft: (1 + (T + D) s) / (1 + T s).
#[derive(Debug, Clone, Default)]
pub struct Lead {
    /// The demand through 1 / (1 + T s).
    lagged: Option<f64>,
}

impl Lead {
    /// T, s. No more delay than this is made up for, so a step in the demand is at most doubled.
    const LAG: f64 = 0.1;

    /// Takes in the `demand`, `dt` seconds after the last, and returns it as it will be after `delay`.
    pub fn update(&mut self, demand: f64, dt: f64, delay: f64) -> f64 {
        let last = self.lagged.filter(|lagged| lagged.is_finite()).unwrap_or(demand);
        let lagged = *self.lagged.insert(last + (demand - last) * dt / (Self::LAG + dt));
        let share = if delay > 0.0 { (delay / Self::LAG).min(1.0) } else { 0.0 };
        demand + share * (demand - lagged)
    }
}

#[cfg(test)]
mod tests {
    use super::*;
    use crate::flown::Sample;

    #[test]
    fn a_ramp_is_led_by_the_delay_and_a_gap_or_an_unknown_delay_adds_nothing() {
        let mut lead = Lead::default();
        let led = (0..=100).map(|k| lead.update(0.02 * f64::from(k), 0.02, 0.05)).last();
        assert!((led.unwrap() - 2.05).abs() < 1e-6);
        assert_eq!(lead.update(1.0, 0.02, f64::NAN), 1.0);
        assert!(lead.update(f64::NAN, 0.02, 0.05).is_nan());
        assert_eq!(lead.update(0.3, 0.02, 0.05), 0.3);
    }

    #[test]
    fn a_steady_climbing_turn_asks_for_the_rates_that_it_has() {
        let (bank, pitch, turn): (f64, f64, f64) = (-0.6, 0.2, -0.35);
        let rate =
            [-pitch.sin(), bank.sin() * pitch.cos(), bank.cos() * pitch.cos()].map(|x| turn * x);
        let sample = Sample { rate, attitude: [bank, pitch, 1.0], ..Sample::at(0.0) };
        assert!((pitch_rate_for(pitch, 0.5, sample.attitude, sample.rate) - rate[1]).abs() < 1e-12);
        assert!((roll_rate_for(bank, 0.5, sample.attitude, sample.rate) - rate[0]).abs() < 1e-12);
        let more = pitch_rate_for(pitch + 0.1, 0.5, sample.attitude, sample.rate) - rate[1];
        assert!((more * bank.cos() - 0.2).abs() < 1e-12);
    }
}
