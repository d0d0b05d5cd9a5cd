//! Estimates the wind and the speed through the air, with an extended Kalman filter.
//!
//! The state is the wind w (north, east), the true airspeed V, a bias b of the acceleration, and
//! the pitot's scale k. With v the ground velocity, j the right wing's direction, f the specific
//! force and r the yaw rate:
//!
//! - dV/dt = fₓ − g sin θ − b, or a random walk where those are not known
//! - V = |v − w|, the wind triangle
//! - (v − w) · j = 0, as sideslip is small
//! - V r = f_y + g sin φ cos θ in a steady turn, which needs no ground velocity
//! - the pitot reads k V
//!
//! Each is used if its signals are there. With a ground speed and no direction, the triangle is
//! solved along the heading; with no heading, that comes from the gyro, and the wind is in a frame
//! that drifts with it. Without a pitot, the wind along the track is seen only in turns.

use regain_core::flown::Sample;

use super::signal::{GRAVITY, Lag, Mean, Timer, or};

const NORTH: usize = 0;
const EAST: usize = 1;
const SPEED: usize = 2;
const BIAS: usize = 3;
const SCALE: usize = 4;
type Vector = [f64; 5];

/// The first standard deviations: a fresh breeze, an unknown speed, 2° of pitch, a rough calibration.
const PRIOR: Vector = [4.0, 4.0, 30.0, 0.3, 0.1];
/// The random walks, per √s. That of the speed is for when the acceleration is measured.
const WALK: Vector = [0.08, 0.08, 0.4, 0.02, 0.001];
/// The equation leaves out the angle of attack and the sideslip, which tell under load, rad √s.
const FLOW_ANGLE: f64 = 0.2;
/// The speed's walk when the acceleration is not measured, m/s per √s.
const BLIND_WALK: f64 = 1.5;

// Each measurement's error is given as σ√τ, for an error σ that lasts τ seconds.
/// The ground velocity's noise and delay, m/s √s.
const TRIANGLE_NOISE: f64 = 0.15;
/// Sideslip and the compass's error, rad √s.
const SIDESLIP_NOISE: f64 = 0.25;
/// Changing sideslip and the error of the bank, m/s² √s.
const TURN_NOISE: f64 = 1.0;
/// Gusts, as a share of the speed, √s.
const PITOT_NOISE: f64 = 0.08;
/// How far the speed strays from its mean, as a share of it, √s.
const CRUISE_NOISE: f64 = 0.5;

/// A slower yaw rate is no turn, rad/s.
const TURNING: f64 = 0.08;
/// A greater side force is a slip, in which neither the turn's equation nor the speed's holds, m/s².
const SLIPPING: f64 = 2.0;
/// A ground velocity this far from the prediction is a glitch, m/s.
const GLITCH: f64 = 12.0;
/// Unless it stays there for this long, s.
const LONGEST_GLITCH: f64 = 1.0;

/// The acceleration along the nose, m/s². NaN if it is not measured.
pub(super) fn acceleration(sample: &Sample) -> f64 {
    let measured = sample.force[0] != 0.0;
    if measured { sample.force[0] - GRAVITY * sample.attitude[1].sin() } else { f64::NAN }
}

/// The level speed over the ground, m/s.
pub(super) fn ground_speed(sample: &Sample) -> f64 {
    or(sample.ground_velocity[0].hypot(sample.ground_velocity[1]), sample.ground_speed)
}

#[derive(Debug, Clone)]
pub(super) struct Wind {
    x: Vector,
    p: [Vector; 5],
    heading: f64,
    /// The two sides of the turn's equation, with the sideslip's swings smoothed out.
    yaw_rate: Lag,
    centripetal: Lag,
    side_force: Lag,
    cruise: Mean,
    glitch: Timer,
}

impl Wind {
    pub(super) fn new() -> Self {
        let mut p = [[0.0; 5]; 5];
        for (i, sigma) in PRIOR.into_iter().enumerate() {
            p[i][i] = sigma * sigma;
        }
        Self {
            x: [0.0, 0.0, f64::NAN, 0.0, 1.0],
            p,
            heading: 0.0,
            yaw_rate: Lag::new(1.0),
            centripetal: Lag::new(1.0),
            side_force: Lag::new(1.0),
            cruise: Mean::new(60.0),
            glitch: Timer::default(),
        }
    }

    /// What a sound pitot would read, m/s. NaN until a speed has been measured.
    pub(super) fn speed(&self) -> f64 {
        (self.x[SCALE] * self.x[SPEED]).abs()
    }

    /// The standard deviation of the true airspeed, as a share of it.
    pub(super) fn uncertainty(&self) -> f64 {
        self.p[SPEED][SPEED].sqrt() / self.x[SPEED].abs()
    }

    /// The same estimate, for a pitot that reads `scale` times the true airspeed.
    pub(super) fn scaled(&self, scale: f64) -> Self {
        let mut scaled = self.clone();
        scaled.x[SCALE] = scale;
        scaled
    }

    /// Keeps the wind, and takes the speed afresh from the next measurement.
    pub(super) fn forget_speed(&mut self) {
        self.x[SPEED] = f64::NAN;
        for i in 0..self.x.len() {
            (self.p[i][SPEED], self.p[SPEED][i]) = (0.0, 0.0);
        }
        self.p[SPEED][SPEED] = PRIOR[SPEED].powi(2);
    }

    /// Takes in all but the pitot. `first_guess` starts the speed where there is no ground velocity.
    pub(super) fn push(&mut self, sample: &Sample, first_guess: f64, dt: f64) {
        let ([roll, pitch, yaw], [_, q, r]) = (sample.attitude, sample.rate);
        let turn_rate = (q * roll.sin() + r * roll.cos()) / pitch.cos().max(0.2);
        self.heading = or(yaw, self.heading + or(turn_rate, 0.0) * dt);
        let steered = yaw.is_finite() || turn_rate.is_finite();

        let (through_air, slope) = self.triangle(sample, steered);
        let far = (through_air - self.x[SPEED]).abs() > GLITCH;
        if self.glitch.push(far, dt) > LONGEST_GLITCH {
            self.forget_speed();
        }
        if self.x[SPEED].is_nan() {
            self.x[SPEED] = or(through_air, first_guess / self.x[SCALE]);
            if self.x[SPEED].is_nan() {
                return;
            }
        }
        self.predict(sample, dt);
        let speed = self.x[SPEED];
        self.cruise.push(or(through_air, first_guess), dt);
        if through_air.is_nan() {
            let cruise = self.cruise.value;
            self.correct(cruise - speed, [0.0, 0.0, 1.0, 0.0, 0.0], CRUISE_NOISE * cruise, dt);
            self.correct_by_turn(sample, dt);
        } else if !far {
            let h = [-slope[0], -slope[1], 1.0, 0.0, 0.0];
            self.correct(through_air - speed, h, TRIANGLE_NOISE, dt);
            self.correct_by_sideslip(sample, dt);
        }
    }

    /// Takes in a pitot that is believed.
    pub(super) fn correct_by_pitot(&mut self, airspeed: f64, dt: f64) {
        let h = [0.0, 0.0, self.x[SCALE], 0.0, self.x[SPEED]];
        self.correct(airspeed - self.speed(), h, PITOT_NOISE * airspeed.max(10.0), dt);
    }

    /// The speed through the air that the ground velocity implies, and its slope with the wind.
    fn triangle(&self, sample: &Sample, steered: bool) -> (f64, [f64; 2]) {
        let [north, east, down] = sample.ground_velocity;
        let [wind_north, wind_east, speed, ..] = self.x;
        let down = or(down, or(speed * sample.attitude[1].sin().clamp(-0.7, 0.7), 0.0));
        if north.is_finite() && east.is_finite() {
            let (north, east) = (north - wind_north, east - wind_east);
            // The slope leaves out the climb, or pitching would seem to show the wind.
            let level = north.hypot(east).max(1.0);
            return (level.hypot(down), [-north / level, -east / level]);
        }
        if !steered {
            return (sample.ground_speed.hypot(down), [0.0; 2]);
        }
        let (sin, cos) = self.heading.sin_cos();
        let (along, across) =
            (wind_north * cos + wind_east * sin, wind_east * cos - wind_north * sin);
        let drift = (across / sample.ground_speed).clamp(-0.7, 0.7).asin();
        let level = sample.ground_speed * or(drift.cos(), 1.0) - along;
        let tan = or(drift.tan(), 0.0);
        (level.hypot(down), [tan * sin - cos, -tan * cos - sin])
    }

    fn correct_by_sideslip(&mut self, sample: &Sample, dt: f64) {
        let [(sr, cr), (sp, _), (sy, cy)] = sample.attitude.map(f64::sin_cos);
        let wing = [sr * sp * cy - cr * sy, sr * sp * sy + cr * cy, sr * sample.attitude[1].cos()];
        let [north, east, down] = sample.ground_velocity;
        let sideways = (north - self.x[NORTH]) * wing[0]
            + (east - self.x[EAST]) * wing[1]
            + or(down, 0.0) * wing[2];
        // More than 30° is a compass that is wrong, not a crosswind.
        if sideways.abs() < 0.5 * self.x[SPEED] {
            let noise = SIDESLIP_NOISE * self.x[SPEED];
            self.correct(sideways, [wing[0], wing[1], 0.0, 0.0, 0.0], noise, dt);
        }
    }

    fn correct_by_turn(&mut self, sample: &Sample, dt: f64) {
        let [roll, pitch, _] = sample.attitude;
        let centripetal = sample.force[1] + GRAVITY * roll.sin() * pitch.cos();
        if (centripetal + sample.rate[2]).is_nan() {
            return;
        }
        let centripetal = self.centripetal.push(centripetal, dt);
        let r = self.yaw_rate.push(sample.rate[2], dt);
        if r.abs() > TURNING && r * centripetal > 0.0 && self.side_force.value.abs() < SLIPPING {
            self.correct(centripetal - r * self.x[SPEED], [0.0, 0.0, r, 0.0, 0.0], TURN_NOISE, dt);
        }
    }

    fn predict(&mut self, sample: &Sample, dt: f64) {
        let (mut walk, acceleration) = (WALK, acceleration(sample));
        let slipping = self.side_force.push(sample.force[1], dt).abs() > SLIPPING;
        if acceleration.is_finite() && !slipping {
            self.x[SPEED] += (acceleration - self.x[BIAS]) * dt;
            let bias_row = self.p[BIAS];
            for (entry, bias) in self.p[SPEED].iter_mut().zip(bias_row) {
                *entry -= bias * dt;
            }
            for row in &mut self.p {
                row[SPEED] -= row[BIAS] * dt;
            }
            let load = or(sample.force[1], 0.0).hypot(or(sample.force[2] + GRAVITY, 0.0));
            walk[SPEED] = walk[SPEED].hypot(FLOW_ANGLE * load);
        } else {
            walk[SPEED] = BLIND_WALK;
        }
        for (i, walk) in walk.into_iter().enumerate() {
            self.p[i][i] += walk * walk * dt;
        }
    }

    /// The update for one measurement, with Jacobian `h`.
    fn correct(&mut self, innovation: f64, h: Vector, noise: f64, dt: f64) {
        let dot = |a: &Vector, b: &Vector| a.iter().zip(b).map(|(a, b)| a * b).sum::<f64>();
        let ph = self.p.map(|row| dot(&row, &h));
        let variance = dot(&h, &ph) + noise * noise / dt;
        if !(innovation / variance).is_finite() {
            return;
        }
        for ((x, row), own) in self.x.iter_mut().zip(&mut self.p).zip(ph) {
            *x += own * innovation / variance;
            for (entry, other) in row.iter_mut().zip(ph) {
                *entry -= own * other / variance;
            }
        }
    }
}
