//! A hypothesis is one filter of the bank: an account of the flight so far, with its likelihood.
//! All have the same shape and see the same samples, so they run side by side, one in each lane.

use super::{
    BankParameters,
    model::{GUST_BANDWIDTH, Layout, Model},
};
use crate::{
    estimate::noise::{ANGLE, EFFECT, GUST, MOST_SURPRISE, Process, Sensor, TRIM},
    math::{
        Real,
        kalman::{Diverged, Filter, Kalman},
    },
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

/// As many as `R` has lanes.
#[derive(Debug, Clone)]
pub(super) struct Hypotheses<R> {
    pub(super) filter: Kalman<R>,
    processes: Vec<Process<R>>,
    pub(super) sensors: Vec<Sensor<R>>,
    /// The states that gain variance besides what is learned, and how much in a sample.
    steady_noise: Vec<(usize, f64)>,
    /// Each entry of ΔA with its variance, as it was before the first jump in stability.
    healthy: Vec<(R, R)>,
    /// 1 once there has been such a jump.
    stability_jumped: R,
    /// E₀ is believed within this factor of 1. Whatever lies beyond is a loss from before the
    /// start.
    plausible: (f64, f64),
    /// Each gain at the start. It is 1 unless an earlier estimator had found otherwise.
    first_gain: Vec<f64>,
    pub(super) log_weight: R,
    /// The logarithm of the chance that it was given at birth.
    pub(super) log_prior: R,
    /// Seconds since then.
    pub(super) age: R,
    /// Jumps of the aircraft in its recent past.
    pub(super) jumps: R,
    /// The recent mean square of its innovations, in units of their variance.
    pub(super) surprise: R,
}

impl<R: Real> Hypotheses<R> {
    /// The aircraft as the model has it, with nothing learned.
    pub(super) fn first(vehicle: &Vehicle, given: &BankParameters, layout: &Layout) -> Self {
        let (aircraft, dt, zero) = (&vehicle.aircraft, vehicle.dt, R::from(0.0));
        let mut filter = Kalman::new(layout.moving, layout.size - layout.moving);
        let mut steady_noise: Vec<_> =
            vehicle.process_variances().into_iter().enumerate().collect();
        let lag = if vehicle.has_surface_sensor { LAG_SIGMA.1 } else { LAG_SIGMA.0 };
        layout.lag.clone().for_each(|at| filter.reset(at, 0.0, lag));
        layout.trim.clone().for_each(|at| filter.reset(at, 0.0, TRIM_SIGMA));
        layout
            .effect
            .clone()
            .chain(layout.healthy.clone())
            .for_each(|at| filter.reset(at, 1.0, 0.0));
        for (output, at) in layout.bias.clone().enumerate() {
            let sigma = if aircraft.is_derived(output) { DERIVED_BIAS_SIGMA } else { BIAS_SIGMA };
            filter.reset(at, 0.0, sigma);
            steady_noise.push((at, (BIAS_DRIFT * sigma).powi(2) * dt));
        }
        for (unknown, _) in &layout.tail {
            filter.reset(unknown.at, 0.0, TAIL_SIGMA * unknown.nominal.abs());
        }
        for at in layout.bandwidth.clone() {
            filter.reset(at, GUST_BANDWIDTH, GUST_BANDWIDTH / 3.0);
        }
        let angles = layout.fresh.iter().map(|&(angle, _)| Process::new(angle, ANGLE, dt));
        let others = [(&layout.gust, GUST), (&layout.trim, TRIM), (&layout.effect, EFFECT)];
        let others = others
            .into_iter()
            .flat_map(|(range, rule)| range.clone().map(move |at| Process::new(at, rule, dt)));
        let plausible = libm::exp(PLAUSIBLE * given.model_error.get().min(2.0));
        let mut first = Self {
            filter,
            processes: angles.chain(others).collect(),
            sensors: vehicle.noise.iter().map(|&sigma| Sensor::new(sigma)).collect(),
            steady_noise,
            healthy: vec![(zero, zero); layout.stability.len()],
            stability_jumped: zero,
            plausible: (1.0 / plausible, plausible),
            first_gain: vec![1.0; layout.effect.len()],
            log_weight: zero,
            log_prior: zero,
            age: zero,
            jumps: zero,
            surprise: 1.0.into(),
        };
        first.doubt_model(layout, given.model_error.get());
        first
    }

    /// Says that the gain of input `j` is `gain` at the start, so that E₀ is E at the start over it.
    pub(super) fn start_at(&mut self, layout: &Layout, j: usize, gain: f64) {
        self.first_gain[j] = gain;
        self.filter.x[layout.effect.start + j] = gain.into();
        self.filter.x[layout.healthy.start + j] = gain.into();
    }

    /// Makes `lane` a copy of lane `from` of `other`.
    pub(super) fn copy_lane<S: Real>(&mut self, lane: usize, other: &Hypotheses<S>, from: usize) {
        assert!(lane < R::LANES && from < S::LANES, "checked here once, and not for each number");
        let copy = |(ours, theirs): (&mut R, &S)| *ours.lane_mut(lane) = theirs.lane(from);
        self.filter.x.iter_mut().zip(&other.filter.x).for_each(copy);
        self.filter.p.entries_mut().iter_mut().zip(other.filter.p.entries()).for_each(copy);
        for (ours, theirs) in self.processes.iter_mut().zip(&other.processes) {
            ours.copy_lane(lane, theirs, from);
        }
        for (ours, theirs) in self.sensors.iter_mut().zip(&other.sensors) {
            ours.copy_lane(lane, theirs, from);
        }
        for (ours, theirs) in self.healthy.iter_mut().zip(&other.healthy) {
            copy((&mut ours.0, &theirs.0));
            copy((&mut ours.1, &theirs.1));
        }
        copy((&mut self.stability_jumped, &other.stability_jumped));
        copy((&mut self.log_weight, &other.log_weight));
        copy((&mut self.log_prior, &other.log_prior));
        copy((&mut self.age, &other.age));
        copy((&mut self.jumps, &other.jumps));
        copy((&mut self.surprise, &other.surprise));
    }

    /// Adds this share of doubt to the healthy aircraft, which is no change in it.
    pub(super) fn doubt_model(&mut self, layout: &Layout, share: f64) {
        for pair in layout.effect.clone().zip(layout.healthy.clone()) {
            self.filter.add_shared_noise(pair, (share * share).into());
        }
        for unknown in layout.stability.iter().chain(&layout.readout) {
            self.filter.add_noise(unknown.at, (share * unknown.nominal).powi(2).into());
        }
    }

    /// Forgets where the aircraft is, and keeps what it is like.
    pub(super) fn lose_state(&mut self, layout: &Layout) {
        (0..layout.gust.start).for_each(|state| self.filter.reset(state, 0.0, STATE_SIGMA));
    }

    #[inline(always)]
    pub(super) fn predict(&mut self, model: &mut Model<R>, surfaces: &Surfaces) {
        let (filter, dt) = (&mut self.filter, model.dt);
        model.advance(&mut filter.x, surfaces);
        filter.propagate(model.layout.size, &model.jacobian);
        for unknown in &model.layout.stability {
            // The product of two errors, which the linearisation drops.
            let (row, state) = unknown.place;
            filter.add_noise(row, filter.variance(unknown.at) * filter.variance(state) * (dt * dt));
        }
        for &(at, variance) in &self.steady_noise {
            filter.add_noise(at, variance.into());
        }
        // The angles' processes come first, and each drives its s as well.
        for (i, process) in self.processes.iter().enumerate() {
            match model.layout.fresh.get(i) {
                Some(&pair) => filter.add_shared_noise(pair, process.level * dt),
                None => filter.add_noise(process.at, process.level * dt),
            }
        }
        self.age = self.age + dt;
        self.jumps = self.jumps * (JUMP_MEMORY / (JUMP_MEMORY + dt));
    }

    #[inline(always)]
    pub(super) fn measure(
        &mut self,
        model: &mut Model<R>,
        surfaces: &Surfaces,
        outputs: &[f64],
    ) -> Result<(), Diverged> {
        let (filter, dt) = (&mut self.filter, model.dt);
        for process in &mut self.processes {
            process.before_measuring(filter.x[process.at], filter.variance(process.at));
        }
        let share = dt / (SURPRISE_MEMORY + dt) / outputs.len() as f64;
        for (output, (sensor, &reading)) in self.sensors.iter_mut().zip(outputs).enumerate() {
            if !reading.is_finite() {
                continue;
            }
            let innovation = R::from(reading) - model.predict(output, &filter.x, surfaces);
            let variance =
                filter.correct_within(&model.gradient, innovation, sensor.variance, Some(GATE))?;
            let sigmas = (innovation / variance.map(f64::sqrt)).at_least(-1e6).at_most(1e6);
            sensor.learn(sigmas, dt);
            let tail = (sigmas * sigmas * (1.0 / FREEDOM) + 1.0).logarithm() * (FREEDOM + 1.0);
            self.log_weight += (variance.logarithm() + tail) * -0.5;
            self.surprise += ((sigmas * sigmas).at_most(MOST_SURPRISE) - self.surprise) * share;
        }
        for process in &mut self.processes {
            process.after_measuring(filter.x[process.at], filter.variance(process.at));
        }
        Ok(())
    }

    /// State `at` in one lane, and its variance.
    pub(super) fn state(&self, at: usize, lane: usize) -> (f64, f64) {
        (self.filter.x[at].lane(lane), self.filter.variance(at).lane(lane))
    }

    /// How far entry `i` of ΔA has jumped, and the variance of that.
    pub(super) fn change(&self, layout: &Layout, i: usize, lane: usize) -> (f64, f64) {
        if self.stability_jumped.lane(lane) == 0.0 {
            return (0.0, 0.0);
        }
        let (now, then) = (self.state(layout.stability[i].at, lane), &self.healthy[i]);
        (now.0 - then.0.lane(lane), now.1 + then.1.lane(lane))
    }

    /// E₀ of input `j`, as far as it is believed.
    pub(super) fn healthy_effect(&self, layout: &Layout, j: usize, lane: usize) -> f64 {
        let healthy = self.filter.x[layout.healthy.start + j].lane(lane) / self.first_gain[j];
        healthy.at_least(self.plausible.0).at_most(self.plausible.1)
    }

    /// The loop gain of input `j`, and its variance.
    pub(super) fn gain(&self, layout: &Layout, j: usize, lane: usize) -> (f64, f64) {
        let (now, then) = (layout.effect.start + j, layout.healthy.start + j);
        let p = |place| self.filter.p[place].lane(lane);
        let scale = 1.0 / self.healthy_effect(layout, j, lane);
        let gain = self.filter.x[now].lane(lane) * scale;
        let k = gain / self.first_gain[j];
        let of_ratio = p((now, now)) - 2.0 * k * p((now, then)) + k * k * p((then, then));
        // At the start the ratio is 1 by definition. It means little until E itself is known.
        (gain, of_ratio.max(p((now, now))) * scale * scale)
    }
}

impl Hypotheses<f64> {
    /// Supposes that `jump`, whose chance is `prior`, has just happened.
    pub(super) fn suppose<R>(
        &mut self,
        jump: Jump,
        prior: f64,
        model: &Model<R>,
        surfaces: &Surfaces,
    ) {
        let layout = &model.layout;
        (self.log_prior, self.age) = (prior.logarithm(), 0.0);
        self.log_weight += self.log_prior;
        self.processes.iter_mut().for_each(Process::forget);
        match jump {
            Jump::Air => {
                for &pair in &layout.fresh {
                    self.filter.add_shared_noise(pair, GUST_JUMP * GUST_JUMP);
                }
                self.processes.iter_mut().for_each(|process| process.raise(|rule| rule.rough));
            }
            Jump::Drift => {
                self.processes.iter_mut().for_each(|process| process.raise(|rule| rule.restless));
            }
            Jump::Noise => self.sensors.iter_mut().for_each(Sensor::raise),
            Jump::Gain(_) | Jump::Stability | Jump::Both(_) => self.jumps += 1.0,
        }
        if let Jump::Gain(j) | Jump::Both(j) = jump {
            let size = GAIN_JUMP * self.healthy_effect(layout, j, 0);
            self.filter.add_noise(layout.effect.start + j, size * size);
            // It may have happened a moment ago, and have moved the aircraft already.
            let moved = size * surfaces.mean[j] * LATE / model.dt;
            let direction = model.nominal.step.column(layout.gust.start + j);
            self.filter.add_noise_along(direction.as_slice(), moved * moved);
        }
        if let Jump::Stability | Jump::Both(_) = jump {
            let filter = &mut self.filter;
            for (unknown, healthy) in layout.stability.iter().zip(&mut self.healthy) {
                if self.stability_jumped == 0.0 {
                    *healthy = (filter.x[unknown.at], filter.variance(unknown.at));
                }
                filter.add_noise(unknown.at, (STABILITY_JUMP * unknown.nominal).powi(2));
            }
            self.stability_jumped = 1.0;
            layout.trim.clone().for_each(|at| filter.add_noise(at, TRIM_JUMP.powi(2)));
        }
    }
}
