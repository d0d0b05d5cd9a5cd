//! The extended Kalman filter on the state and any entries θ of A and B (Bruce 2021, section 3.2).
//!
//! Each sample, A(θ) is discretised afresh: xₖ₊₁ = Φ xₖ + Ψ B(θ) δ, with Ψ = ∫ Φ dt. An entry in
//! row i that multiplies the signal z moves the next state by Ψ eᵢ z, which is the Jacobian.
//! Entries drift as random walks. Not every state needs a sensor.
//!
//! After a [calibration](super::calibrated), θ is at the model's airspeed, and some states are gusts.

use super::{
    Estimate, EstimatorParameters, Hold, Method, Observation,
    calibrated::{Healthy, Refit},
    entries::{Entries, Entry},
    noise::Process,
};
use crate::{
    Invalid,
    math::{
        Matrix, add_product, beside,
        discretise::Discretiser,
        kalman::{Diverged, Filter, Kalman},
        row_dot,
    },
    model::Vehicle,
    parameter::{Count, NonNegative},
    parameters,
};

parameters! {
    /// The extended Kalman filter.
    pub struct EkfParameters {
        /// How fast an entry of B may drift, in prior standard deviations per √s.
        control_drift: NonNegative = NonNegative::of(0.2),
        /// The same for an entry of A.
        stability_drift: NonNegative = NonNegative::of(0.1),
        /// After this many samples the filter runs through them again, starting from what it has
        /// found. That removes the bias of having linearised about poor first values. 0 is never.
        second_pass: Count<0, 10_000> = Count::of(0),
    }
}

/// A calibration leaves a minor entry this share of its prior standard deviation.
const CALIBRATED_SHARE: f64 = 0.15;
/// While every gain's sigma is above this, the aircraft is taken not to be manoeuvring.
const IDLE_SIGMA: f64 = 0.15;

/// An entry that has little or no part in a gain. After a calibration it is held between
/// manoeuvres, since turbulence alone would teach it the errors in the model of the gusts.
struct Minor {
    /// Its place in the filter's state.
    at: usize,
    /// As the last manoeuvre left them.
    mean: f64,
    sigma: f64,
}

pub(super) struct Ekf {
    vehicle: Vehicle,
    entries: Entries,
    kalman: Kalman,
    /// Mean and standard deviation of each state at the start.
    prior: Vec<(f64, f64)>,
    /// The variance added to each state, then to each entry, every sample.
    noise: Vec<f64>,
    /// The noises whose levels are learned.
    air: Vec<Process<f64>>,
    minor: Vec<Minor>,
    measurement_variances: Vec<f64>,
    /// What the airspeed multiplies each entry by.
    factors: Vec<f64>,
    /// [A B] with the present entries.
    model: Matrix,
    /// [A I].
    to_discretise: Matrix,
    discretiser: Discretiser,
    jacobian: Matrix,
    /// The states, then the surfaces, over the last interval.
    signals: Vec<f64>,
    /// x, then B δ.
    drive: Vec<f64>,
    gradient: Vec<f64>,
    gain: Vec<f64>,
    running: bool,
    /// The surfaces' means, their positions and the outputs, for each sample of the first pass.
    history: Vec<f64>,
    /// How much of it is filled; `None` once the second pass is done, or ruled out by a gap.
    recorded: Option<usize>,
}

impl Ekf {
    pub(super) fn new(vehicle: &Vehicle, given: &EstimatorParameters) -> Result<Self, Invalid> {
        let aircraft = &vehicle.aircraft;
        let (n, m) = aircraft.size();
        let entries = Entries::new(vehicle, given, n)?;
        let size = n + entries.all.len();
        let EkfParameters { control_drift, stability_drift, second_pass } = given.ekf;
        let mut noise = vehicle.process_variances();
        noise.extend(entries.all.iter().map(|entry| {
            let drift = if entry.is_control { control_drift } else { stability_drift };
            (drift.get() * entry.sigma).powi(2) * vehicle.dt
        }));
        let mut ekf = Self {
            vehicle: vehicle.clone(),
            kalman: Kalman::new(n, size - n),
            factors: vec![1.0; size - n],
            entries,
            prior: given.prior.of_states(aircraft)?,
            noise,
            air: Vec::new(),
            minor: Vec::new(),
            measurement_variances: vehicle.measurement_variances(),
            model: aircraft.joint(),
            to_discretise: beside(&aircraft.a, &Matrix::identity(n, n)),
            discretiser: Discretiser::new(n, n, aircraft.discrete),
            jacobian: Matrix::zeros(n, size),
            signals: vec![0.0; n + m],
            drive: vec![0.0; 2 * n],
            gradient: vec![0.0; size],
            gain: vec![1.0; m],
            running: false,
            history: vec![0.0; second_pass.get() * (2 * m + aircraft.outputs().len())],
            recorded: None,
        };
        ekf.restart();
        Ok(ekf)
    }

    fn predict(&mut self, surfaces: &[f64]) {
        let n = self.prior.len();
        let Self { kalman, model, signals, drive, .. } = self;
        for (at, entry) in self.entries.placed() {
            model[(entry.row, entry.column)] = kalman.x[at] * self.factors[at - n];
        }
        self.to_discretise.as_mut_slice()[..n * n].copy_from_slice(&model.as_slice()[..n * n]);
        let step = self.discretiser.apply(&self.to_discretise, self.vehicle.dt);

        signals[..n].fill(0.0);
        signals[n..].copy_from_slice(surfaces);
        drive[..n].copy_from_slice(&kalman.x[..n]);
        (0..n).for_each(|i| drive[n + i] = row_dot(model, i, signals));
        kalman.x[..n].fill(0.0);
        add_product(&mut kalman.x, step, drive);
        let share = self.vehicle.aircraft.share_of_next();
        (0..n).for_each(|i| signals[i] = drive[i] + share * (kalman.x[i] - drive[i]));

        let (phi, psi) = step.as_slice().split_at(n * n);
        let (of_states, of_entries) = self.jacobian.as_mut_slice().split_at_mut(n * n);
        of_states.copy_from_slice(phi);
        let entries = self.entries.all.iter().zip(&self.factors);
        for (column, (entry, factor)) in of_entries.chunks_exact_mut(n).zip(entries) {
            let signal = signals[entry.column] * factor;
            let effect = column.iter_mut().zip(&psi[entry.row * n..]);
            effect.for_each(|(slope, effect)| *slope = effect * signal);
        }
        kalman.predict_covariance(&self.jacobian);
        for (at, entry) in self.entries.placed() {
            // The filter drops the product of an entry's error and a state's. Counting it as
            // noise keeps it from growing sure of wrong values while both are still large.
            if !entry.is_control {
                let product = kalman.variance(at) * kalman.variance(entry.column);
                kalman.add_noise_along(&psi[entry.row * n..][..n], product);
            }
            if kalman.variance(at) < entry.sigma * entry.sigma {
                kalman.add_noise(at, self.noise[at]);
            }
        }
        (0..n).for_each(|i| kalman.add_noise(i, self.noise[i]));
        self.air.iter().for_each(|air| kalman.add_noise(air.at, air.level * self.vehicle.dt));
        self.entries.excitation.update(signals);
    }

    fn step(&mut self, mean: &[f64], surfaces: &[f64], outputs: &[f64]) -> Result<(), Diverged> {
        let n = self.prior.len();
        if std::mem::replace(&mut self.running, true) {
            self.predict(mean);
        } else {
            for (i, &(mean, sigma)) in self.prior.iter().enumerate() {
                self.kalman.reset(i, mean, sigma);
            }
        }
        let aircraft = &self.vehicle.aircraft;
        self.air.iter_mut().for_each(|air| air.before(&mut self.kalman));
        for (i, (&y, &r)) in outputs.iter().zip(&self.measurement_variances).enumerate() {
            (0..n).for_each(|state| self.gradient[state] = aircraft.c[(i, state)]);
            let direct = |(j, at): (usize, &f64)| aircraft.d[(i, j)] * self.gain[j] * at;
            let direct: f64 = surfaces.iter().enumerate().map(direct).sum();
            self.kalman.update(&self.gradient, y - direct, r)?;
        }
        self.air.iter_mut().for_each(|air| air.after(&mut self.kalman));
        Ok(())
    }

    fn keep_for_second_pass(&mut self, observation: &Observation) -> Result<(), Diverged> {
        let Some(start) = self.recorded else { return Ok(()) };
        let (m, surfaces) = (self.gain.len(), observation.surfaces);
        let width = 2 * m + self.measurement_variances.len();
        let values = surfaces.mean.iter().chain(&surfaces.end).chain(observation.outputs);
        self.history[start..][..width]
            .iter_mut()
            .zip(values)
            .for_each(|(slot, &value)| *slot = value);
        self.recorded = Some(start + width).filter(|&end| end < self.history.len());
        if self.recorded.is_some() {
            return Ok(());
        }
        for (at, entry) in self.entries.placed() {
            self.kalman.reset(at, self.kalman.x[at], entry.sigma);
        }
        self.running = false;
        let history = std::mem::take(&mut self.history);
        let mut records = history.chunks_exact(width);
        let outcome = records.try_for_each(|r| self.step(&r[..m], &r[m..2 * m], &r[2 * m..]));
        self.history = history;
        outcome
    }
}

impl Refit for Ekf {
    fn expect_rough_air(&mut self, healthy: &Healthy) {
        self.air = healthy.air();
        let (aircraft, n) = (&self.vehicle.aircraft, self.prior.len());
        let is_minor = |entry: &Entry| {
            let is_largest = || entry.nominal.abs() == aircraft.b.column(entry.column - n).amax();
            !(entry.is_control && (aircraft.is_rate(entry.row) || is_largest()))
        };
        let minor = self.entries.placed().filter(|(_, entry)| is_minor(entry));
        self.minor = minor.map(|(at, _)| Minor { at, mean: 0.0, sigma: 0.0 }).collect();
    }

    fn refit(&mut self, healthy: &Healthy) {
        let (n, m) = self.vehicle.aircraft.size();
        self.model.copy_from(&healthy.dynamics);
        self.vehicle.aircraft.c.copy_from(&healthy.readout.columns(0, n));
        self.vehicle.aircraft.d.copy_from(&healthy.readout.columns(n, m));
        self.measurement_variances.copy_from_slice(healthy.variances());
        self.entries.refit(&healthy.nominal);
        for (factor, entry) in self.factors.iter_mut().zip(&self.entries.all) {
            *factor = healthy.factor((entry.row, entry.column));
        }
    }
}

impl Method for Ekf {
    fn update(&mut self, observation: &Observation, estimate: &mut Estimate) -> Result<(), Hold> {
        observation.outside_gap()?;
        self.step(&observation.surfaces.mean, &observation.surfaces.end, observation.outputs)?;
        self.keep_for_second_pass(observation)?;
        estimate.state.copy_from_slice(&self.kalman.x[..self.prior.len()]);
        self.entries.report(&self.kalman, estimate);
        self.gain.copy_from_slice(&estimate.gain);
        let is_idle = estimate.gain_sigma.iter().all(|&sigma| sigma > IDLE_SIGMA);
        for Minor { at, mean, sigma } in &mut self.minor {
            match is_idle {
                true => self.kalman.reset(*at, *mean, *sigma),
                false => (*mean, *sigma) = (self.kalman.x[*at], self.kalman.sigma(*at)),
            }
        }
        Ok(())
    }

    fn skip(&mut self) {
        self.running = false;
        self.recorded = None;
    }

    fn restart(&mut self) {
        self.skip();
        self.gain.fill(1.0);
        self.air.iter_mut().for_each(Process::restart);
        self.entries.start(&mut self.kalman);
        for Minor { at, mean, sigma } in &mut self.minor {
            (*mean, *sigma) = (self.kalman.x[*at], CALIBRATED_SHARE * self.kalman.sigma(*at));
            self.kalman.reset(*at, *mean, *sigma);
        }
        self.recorded = Some(0).filter(|_| !self.history.is_empty());
    }

    fn has_state(&self) -> bool {
        true
    }

    fn entries(&self) -> Option<&Entries> {
        Some(&self.entries)
    }
}
