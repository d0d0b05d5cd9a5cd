//! A small UAV whose autopilot flies turns and climbs in gusts, as samples for the monitor.

use rand_chacha::{
    ChaCha8Rng,
    rand_core::{Rng, SeedableRng},
};
use regain_core::flown::Sample;

/// Seconds between samples.
pub const DT: f64 = 0.02;
/// Its commands are shares of full travel.
pub const TRAVEL: [f64; 3] = [1.0; 3];
const SPEED: f64 = 20.0;
const G: f64 = 9.80665;
const SUBSTEPS: u32 = 4;

/// The aircraft, its autopilot and the air. A test changes the public fields in flight.
pub struct Circuit {
    /// Each surface acts as `gain` × its position + `offset` would.
    pub gain: [f64; 3],
    /// See `gain`.
    pub offset: [f64; 3],
    /// Half the free play of every linkage.
    pub play: f64,
    /// Multiplies the turns, the climbs and the gusts.
    pub liveliness: f64,
    /// Multiplies the autopilot's gains on the roll rate.
    pub roll_tuning: f64,
    /// What the pitot reads, as a share of the truth.
    pub pitot: f64,
    /// From 0 to 1.
    pub throttle: f64,
    time: f64,
    random: ChaCha8Rng,
    /// The bank and the pitch that are asked for, and those that are on the way there.
    goal: [f64; 2],
    demand: [f64; 2],
    integral: [f64; 2],
    /// The autopilot's last commands, which reach the servos one sample late.
    sent: [f64; 3],
    servo: [f64; 3],
    surface: [f64; 3],
    gust: [f64; 3],
    rate: [f64; 3],
    attitude: [f64; 2],
    alpha: f64,
    beta: f64,
}

impl Circuit {
    /// A sound aircraft, in level flight.
    pub fn new(seed: u64) -> Self {
        Self {
            gain: [1.0; 3],
            offset: [0.0; 3],
            play: 0.0,
            liveliness: 1.0,
            roll_tuning: 1.0,
            pitot: 1.0,
            throttle: 0.5,
            time: 0.0,
            random: ChaCha8Rng::seed_from_u64(seed),
            goal: [0.0; 2],
            demand: [0.0; 2],
            integral: [0.0; 2],
            sent: [0.0; 3],
            servo: [0.0; 3],
            surface: [0.0; 3],
            gust: [0.0; 3],
            rate: [0.0; 3],
            attitude: [0.0; 2],
            alpha: 0.0,
            beta: 0.0,
        }
    }

    /// Uniform, with a standard deviation of 1.
    fn noise(&mut self) -> f64 {
        (f64::from(self.random.next_u32()) / f64::from(u32::MAX) - 0.5) * 12f64.sqrt()
    }

    /// Flies on to the next sample.
    pub fn step(&mut self) -> Sample {
        if (self.time / 6.0).fract() < DT / 6.0 {
            self.goal = [0.35, 0.1].map(|size| size * self.liveliness * self.noise());
        }
        for i in 0..3 {
            self.gust[i] += -DT * self.gust[i] + 0.002 * self.liveliness * self.noise();
        }
        let mut sample = Sample::at(self.time + DT);
        sample.command = self.steer();
        let acting = std::mem::replace(&mut self.sent, sample.command);
        (0..SUBSTEPS).for_each(|_| self.advance(acting, DT / f64::from(SUBSTEPS)));
        self.time += DT;
        sample.rate = self.rate.map(|rate| rate + 0.005 * self.noise());
        let [_, alpha, beta] = self.flow();
        let force = [0.0, -10.0 * beta + self.effect()[2], -G - 80.0 * alpha];
        sample.force = force.map(|force| force + 0.2 * self.noise());
        sample.airspeed = self.pitot * SPEED + 0.2 * self.noise();
        (sample.speed, sample.throttle) = (sample.airspeed, self.throttle);
        sample
    }

    fn steer(&mut self) -> [f64; 3] {
        let mut command = [0.0; 3];
        for (i, tuning) in [self.roll_tuning, 1.0].into_iter().enumerate() {
            self.demand[i] += (self.goal[i] - self.demand[i]).clamp(-0.8 * DT, 0.8 * DT);
            let wanted = 2.0 * (self.demand[i] - self.attitude[i]);
            let error = wanted - self.rate[i];
            self.integral[i] = (self.integral[i] + 0.4 * error * DT).clamp(-0.8, 0.8);
            command[i] = (0.3 * wanted + 0.12 * tuning * error + self.integral[i]).clamp(-1.0, 1.0);
        }
        command[2] = 0.3 * command[0];
        command
    }

    /// The roll rate, the angle of attack and the sideslip against the air.
    fn flow(&self) -> [f64; 3] {
        [self.rate[0] + 3.0 * self.gust[0], self.alpha + self.gust[1], self.beta + self.gust[2]]
    }

    fn effect(&self) -> [f64; 3] {
        std::array::from_fn(|i| self.gain[i] * self.surface[i] + self.offset[i])
    }

    fn advance(&mut self, command: [f64; 3], dt: f64) {
        for ((servo, surface), command) in self.servo.iter_mut().zip(&mut self.surface).zip(command)
        {
            *servo += dt / 0.05 * (command - *servo);
            *surface = surface.clamp(*servo - self.play, *servo + self.play);
        }
        let ([p, alpha, beta], [aileron, elevator, rudder]) = (self.flow(), self.effect());
        let [_, q, r] = self.rate;
        self.rate[0] += dt * (30.0 * aileron - 9.0 * p - 15.0 * beta + 2.0 * r);
        self.rate[1] += dt * (20.0 * elevator - 5.0 * q - 30.0 * alpha);
        self.rate[2] += dt * (-8.0 * rudder - 2.0 * r + 15.0 * beta);
        self.alpha += dt * (q - 4.0 * alpha);
        self.beta += dt * (G / SPEED * self.attitude[0] - r - 0.5 * beta + rudder / SPEED);
        (0..2).for_each(|i| self.attitude[i] += dt * self.rate[i]);
    }
}
