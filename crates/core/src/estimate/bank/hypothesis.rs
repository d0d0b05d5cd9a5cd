//! One filter of the bank: an account of the flight so far, with its likelihood.

use super::{
    BankParameters,
    model::{GUST_BANDWIDTH, Layout, Model},
    noise::{ANGLE, EFFECT, GUST, MOST_SURPRISE, Process, Sensor, TRIM},
};
use crate::{
    math::kalman::{Diverged, Filter, Kalman},
    model::{Surfaces, Vehicle},
};

/// Standard deviations before any data: the trim in rad, an angle in rad or a rate in rad/s, and
/// a sensor's bias in its own unit. An accelerometer's bias has gravity in it.
const TRIM_SIGMA: f64 = 0.1;
const STATE_SIGMA: f64 = 1.0;
const BIAS_SIGMA: f64 = 0.02;
const DERIVED_BIAS_SIGMA: f64 = 10.0;
/// The error in the actuator's lag, s, where the surface is modelled and where it is measured.
const LAG_SIGMA: (f64, f64) = (0.02, 0.002);
/// κ, as a share of the entry of A that it goes with.
const TAIL_SIGMA: f64 = 1.0;
/// A bias drifts by this share of its first standard deviation per √s.
const BIAS_DRIFT: f64 = 1e-3;

/// The healthy aircraft is taken to be within this many times `model_error` of the model.
const PLAUSIBLE: f64 = 2.5;

/// The size of a jump: in a gain or a derivative as a share of its healthy value, in trim in rad.
const GAIN_JUMP: f64 = 0.5;
const STABILITY_JUMP: f64 = 0.5;
const TRIM_JUMP: f64 = 0.02;
/// The sharp edge of a gust, rad.
const GUST_JUMP: f64 = 0.08;
/// A jump is supposed only every few samples, so it may be this old already, s.
const LATE: f64 = 0.02;

/// An innovation is cut off at this many sigma, so that one wild reading does little harm.
const GATE: f64 = 5.0;
/// The likelihood is Student's t with this many degrees of freedom, for the same reason.
const FREEDOM: f64 = 30.0;
/// Surprise is averaged over this long, and jumps are remembered for this long, s.
const SURPRISE_MEMORY: f64 = 1.0;
const JUMP_MEMORY: f64 = 10.0;

/// What a new hypothesis supposes has just happened.
#[derive(Debug, Clone, Copy, PartialEq)]
pub(super) enum Jump {
    /// This input's effectiveness changed.
    Gain(usize),
    /// The stability and the trim changed, as when the centre of gravity moves.
    Stability,
    /// All of those did, as with damage or a stuck surface.
    Both(usize),
    /// The air became rough.
    Air,
    /// The trim began to move, or the air to stir.
    Drift,
    /// The sensors became noisy.
    Noise,
}

#[derive(Debug, Clone)]
pub(super) struct Hypothesis {
    pub(super) filter: Kalman,
    processes: Vec<Process>,
    sensors: Vec<Sensor>,
    /// Variance that each state gains per sample, besides what is learned.
    steady_noise: Vec<f64>,
    /// Each entry of ΔA with its variance, as it was before the first jump in stability.
    pub(super) healthy: Vec<(f64, f64)>,
    pub(super) stability_jumped: bool,
    /// E₀ is believed within this factor of 1. Whatever lies beyond is a loss from before the start.
    plausible: f64,
    pub(super) log_weight: f64,
    /// The logarithm of the chance that it was given at birth.
    pub(super) log_prior: f64,
    /// Seconds since then.
    pub(super) age: f64,
    /// Jumps of the aircraft in its recent past.
    pub(super) jumps: f64,
    /// The recent mean square of its innovations, in units of their variance.
    pub(super) surprise: f64,
}

impl Hypothesis {
    /// The aircraft as the model has it, with nothing learned.
    pub(super) fn first(vehicle: &Vehicle, given: &BankParameters, layout: &Layout) -> Self {
        let aircraft = &vehicle.aircraft;

        let mut filter = Kalman::new(layout.moving, layout.size - layout.moving);
        let mut steady_noise = vehicle.process_variances();
        steady_noise.resize(layout.size, 0.0);
        let lag = if vehicle.has_surface_sensor { LAG_SIGMA.1 } else { LAG_SIGMA.0 };
        layout.lag.clone().for_each(|at| filter.reset(at, 0.0, lag));
        layout.trim.clone().for_each(|at| filter.reset(at, 0.0, TRIM_SIGMA));
        for (effect, healthy) in layout.effect.clone().zip(layout.healthy.clone()) {
            (filter.x[effect], filter.x[healthy]) = (1.0, 1.0);
        }
        for (output, at) in layout.bias.clone().enumerate() {
            let sigma = if aircraft.is_derived(output) { DERIVED_BIAS_SIGMA } else { BIAS_SIGMA };
            filter.reset(at, 0.0, sigma);
            steady_noise[at] = (BIAS_DRIFT * sigma).powi(2) * vehicle.dt;
        }

        for (unknown, _) in &layout.tail {
            filter.reset(unknown.at, 0.0, TAIL_SIGMA * unknown.nominal.abs());
        }
        for at in layout.bandwidth.clone() {
            filter.reset(at, GUST_BANDWIDTH, GUST_BANDWIDTH / 3.0);
        }
        let angles = layout.fresh.iter().map(|&(angle, _)| Process::new(angle, ANGLE));
        let others = [(&layout.gust, GUST), (&layout.trim, TRIM), (&layout.effect, EFFECT)];
        let others = others
            .into_iter()
            .flat_map(|(range, rule)| range.clone().map(move |at| Process::new(at, rule)));
        let mut first = Self {
            filter,
            processes: angles.chain(others).collect(),
            sensors: vehicle.noise.iter().map(|&sigma| Sensor::new(sigma)).collect(),
            steady_noise,
            healthy: vec![(0.0, 0.0); layout.stability.len()],
            stability_jumped: false,
            plausible: libm::exp(PLAUSIBLE * given.model_error.get().min(2.0)),
            log_weight: 0.0,
            log_prior: 0.0,
            age: 0.0,
            jumps: 0.0,
            surprise: 1.0,
        };
        first.doubt_model(layout, given.model_error.get());
        first
    }

    /// Becomes a copy of `other`, without allocating.
    pub(super) fn copy_from(&mut self, other: &Self) {
        self.filter.x.copy_from_slice(&other.filter.x);
        self.filter.p.copy_from(&other.filter.p);
        self.processes.copy_from_slice(&other.processes);
        self.sensors.copy_from_slice(&other.sensors);
        self.healthy.copy_from_slice(&other.healthy);
        (self.stability_jumped, self.jumps, self.surprise) =
            (other.stability_jumped, other.jumps, other.surprise);
        (self.log_weight, self.log_prior, self.age) =
            (other.log_weight, other.log_prior, other.age);
    }

    /// Supposes that `jump`, whose chance is `prior`, has just happened.
    pub(super) fn suppose(&mut self, jump: Jump, prior: f64, model: &Model, surfaces: &Surfaces) {
        let layout = &model.layout;
        (self.log_prior, self.age) = (libm::log(prior), 0.0);
        self.log_weight += self.log_prior;
        self.processes.iter_mut().for_each(Process::forget);
        match jump {
            Jump::Air => {
                layout
                    .fresh
                    .iter()
                    .for_each(|&pair| self.filter.add_shared_noise(pair, GUST_JUMP * GUST_JUMP));
                return self
                    .processes
                    .iter_mut()
                    .for_each(|process| process.raise(|rule| rule.rough));
            }
            Jump::Drift => {
                return self
                    .processes
                    .iter_mut()
                    .for_each(|process| process.raise(|rule| rule.restless));
            }
            Jump::Noise => return self.sensors.iter_mut().for_each(Sensor::raise),

            _ => {}
        }
        self.jumps += 1.0;
        if let Jump::Gain(j) | Jump::Both(j) = jump {
            let (healthy, filter) = (self.healthy_effect(layout, j), &mut self.filter);
            filter.add_noise(layout.effect.start + j, (GAIN_JUMP * healthy).powi(2));
            // It may have happened a moment ago, and have moved the aircraft already.
            let moved = GAIN_JUMP * healthy * surfaces.mean[j] * LATE / model.dt;
            filter.add_noise_along(
                model.nominal.step.column(layout.gust.start + j).as_slice(),
                moved * moved,
            );
        }
        if let Jump::Stability | Jump::Both(_) = jump {
            let filter = &mut self.filter;
            for (unknown, healthy) in layout.stability.iter().zip(&mut self.healthy) {
                if !self.stability_jumped {
                    *healthy = (filter.x[unknown.at], filter.variance(unknown.at));
                }
                filter.add_noise(unknown.at, (STABILITY_JUMP * unknown.nominal).powi(2));
            }
            self.stability_jumped = true;
            layout.trim.clone().for_each(|at| filter.add_noise(at, TRIM_JUMP.powi(2)));
        }
    }

    /// Adds this share of doubt to the healthy aircraft, which is no change in it.
    pub(super) fn doubt_model(&mut self, layout: &Layout, share: f64) {
        for pair in layout.effect.clone().zip(layout.healthy.clone()) {
            self.filter.add_shared_noise(pair, share * share);
        }
        for unknown in layout.stability.iter().chain(&layout.readout) {
            self.filter.add_noise(unknown.at, (share * unknown.nominal).powi(2));
        }
    }

    /// Forgets where the aircraft is, and keeps what it is like.
    pub(super) fn lose_state(&mut self, layout: &Layout) {
        (0..layout.gust.start).for_each(|state| self.filter.reset(state, 0.0, STATE_SIGMA));
    }

    pub(super) fn predict(&mut self, model: &mut Model, surfaces: &Surfaces) {
        let (filter, dt) = (&mut self.filter, model.dt);
        model.advance(&mut filter.x, surfaces);
        filter.predict_covariance(&model.jacobian);
        for unknown in &model.layout.stability {
            // The product of two errors, which the linearisation drops.
            let (row, state) = unknown.place;
            filter.add_noise(row, filter.variance(unknown.at) * filter.variance(state) * dt * dt);
        }
        self.steady_noise
            .iter()
            .enumerate()
            .for_each(|(at, &variance)| filter.add_noise(at, variance));
        // The angles' processes come first, and each drives its s as well.
        for (i, process) in self.processes.iter().enumerate() {
            match model.layout.fresh.get(i) {
                Some(&pair) => filter.add_shared_noise(pair, process.level * dt),
                None => filter.add_noise(process.at, process.level * dt),
            }
        }
        self.age += dt;
        self.jumps *= JUMP_MEMORY / (JUMP_MEMORY + dt);
    }

    pub(super) fn measure(
        &mut self,
        model: &mut Model,
        surfaces: &Surfaces,
        outputs: &[f64],
    ) -> Result<(), Diverged> {
        let (filter, dt) = (&mut self.filter, model.dt);
        for process in &mut self.processes {
            process.before_measuring(filter.x[process.at], filter.variance(process.at));
        }
        let share = dt / (SURPRISE_MEMORY + dt) / outputs.len() as f64;
        for (output, (sensor, reading)) in self.sensors.iter_mut().zip(outputs).enumerate() {
            if !reading.is_finite() {
                continue;
            }
            let innovation = reading - model.predict(output, &filter.x, surfaces);
            let variance =
                filter.correct_within(&model.gradient, innovation, sensor.variance, GATE)?;
            let sigmas = (innovation / variance.sqrt()).clamp(-1e6, 1e6);
            sensor.learn(sigmas, dt);
            self.log_weight -= (libm::log(variance)
                + (FREEDOM + 1.0) * libm::log1p(sigmas * sigmas / FREEDOM))
                / 2.0;
            self.surprise += share * ((sigmas * sigmas).min(MOST_SURPRISE) - self.surprise);
        }
        for process in &mut self.processes {
            process.after_measuring(filter.x[process.at], filter.variance(process.at), dt);
        }
        Ok(())
    }

    /// E₀ of input `j`, as far as it is believed.
    fn healthy_effect(&self, layout: &Layout, j: usize) -> f64 {
        self.filter.x[layout.healthy.start + j].clamp(1.0 / self.plausible, self.plausible)
    }

    /// The loop gain of input `j`, and its variance.
    pub(super) fn gain(&self, layout: &Layout, j: usize) -> (f64, f64) {
        let (now, then, Kalman { x, p, .. }) =
            (layout.effect.start + j, layout.healthy.start + j, &self.filter);
        let healthy = self.healthy_effect(layout, j);
        let gain = x[now] / healthy;
        let of_ratio = p[(now, now)] - 2.0 * gain * p[(now, then)] + gain * gain * p[(then, then)];
        // At the start the ratio is 1 by definition. It means little until E itself is known.
        (gain, of_ratio.max(p[(now, now)]) / (healthy * healthy))
    }
}
