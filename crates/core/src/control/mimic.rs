//! Learns an autopilot's rate loop by watching it, to foresee its command while it is switched off.
//!
//! u = trim + FF r + P (r − y) + c I, where I is its integrator and c stands for its schedule on the
//! airspeed. The four are the state of a Kalman filter, in which each is a slow random walk.

use nalgebra::{Matrix4, Vector4};

/// The standard deviation of each at the start, and how far each may wander in a second.
const FIRST_SIGMA: Vector4<f64> = Vector4::new(0.3, 0.3, 0.1, 0.2);
const DRIFT: Vector4<f64> = Vector4::new(0.003, 0.01, 0.003, 0.01);
/// What the law leaves out, as a share of full travel: its filters, and the signals' delays.
const NOISE: f64 = 0.05;

/// One axis of an autopilot.
#[derive(Debug, Clone)]
pub struct Mimic {
    gains: Vector4<f64>,
    covariance: Matrix4<f64>,
}

fn regressor(wanted: f64, rate: f64, integrator: f64) -> Vector4<f64> {
    Vector4::new(1.0, wanted, wanted - rate, integrator)
}

impl Mimic {
    /// It starts from these gains, and no trim.
    pub fn new(feedforward: f64, proportional: f64) -> Self {
        Self {
            gains: Vector4::new(0.0, feedforward, proportional, 1.0),
            covariance: Matrix4::from_diagonal(&FIRST_SIGMA.map(|sigma| sigma * sigma)),
        }
    }

    /// Takes in the autopilot's `command`, `dt` seconds after the last.
    pub fn watch(&mut self, dt: f64, [wanted, rate, integrator]: [f64; 3], command: f64) {
        let h = regressor(wanted, rate, integrator);
        let innovation = command - h.dot(&self.gains);
        // At its limit, a command says nothing of the law.
        if innovation.is_finite() && command.abs() < 1.0 {
            self.covariance += Matrix4::from_diagonal(&DRIFT.map(|drift| drift * drift * dt));
            let spread = self.covariance * h;
            let variance = h.dot(&spread) + NOISE * NOISE;
            self.gains += spread * (innovation / variance);
            self.covariance -= spread * spread.transpose() / variance;
        }
    }

    /// What it would command with an empty integrator.
    pub fn first_command(&self, wanted: f64, rate: f64) -> f64 {
        regressor(wanted, rate, 0.0).dot(&self.gains)
    }
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn the_trim_is_told_from_an_integrator_that_is_on_the_move() {
        let mut mimic = Mimic::new(0.5, 0.08);
        let law = |wanted: f64, rate: f64| 0.19 + 0.9 * wanted + 0.2 * (wanted - rate);
        for time in (0..2000).map(|k| f64::from(k) * 0.02) {
            let (wanted, rate) = (0.3 * (1.3 * time).sin(), 0.2 * (3.1 * time).cos());
            let integrator = 0.05 * (time - 36.0).max(0.0);
            mimic.watch(0.02, [wanted, rate, integrator], law(wanted, rate) + 1.2 * integrator);
        }
        mimic.watch(0.02, [f64::NAN; 3], 0.0);
        assert!((mimic.first_command(0.2, -0.1) - law(0.2, -0.1)).abs() < 0.01);
    }
}
