//! The state equations as a regression, for the equation-error methods.
//!
//! Over one sample, (xₖ − xₖ₋₁)/Δt = A x̄ + B δ̄, where bars are means. What the entries that are
//! not fitted explain is taken off the left side. Both sides then pass through the same filters,
//! which leaves the equation true: a high-pass to drop trim and bias, and a low-pass against the
//! noise that differencing brings. Every state must have a sensor.

use super::{EstimatorParameters, Hold, Observation, entries::Entries};
use crate::{
    Invalid,
    math::{Matrix, all_finite, row_dot},
    model::Vehicle,
};

pub(super) struct Equations {
    pub(super) entries: Entries,
    /// The states, then the surfaces, then each state's left side, filtered.
    pub(super) signals: Vec<f64>,
    /// The standard deviation that sensor noise alone gives each filtered left side.
    pub(super) noise: Vec<f64>,
    /// [A B] with the fitted entries at zero.
    known: Matrix,
    sensors: Vec<usize>,
    /// The left side is this weight on xₖ less that weight on xₖ₋₁.
    weights: (f64, f64),
    share_of_next: f64,
    /// The share of its input that each filter's state takes each sample.
    low_pass: f64,
    high_pass: f64,
    trend: Vec<f64>,
    raw: Vec<f64>,
    /// NaN when there is none.
    previous: Vec<f64>,
    started: bool,
}

impl Equations {
    /// The filters' corners are in rad/s; infinity and zero switch them off.
    pub(super) fn new(
        vehicle: &Vehicle,
        given: &EstimatorParameters,
        low_pass: f64,
        high_pass: f64,
    ) -> Result<Self, Invalid> {
        let aircraft = &vehicle.aircraft;
        let (n, m) = aircraft.size();
        let sensor = |(state, name)| {
            aircraft.sensor_of(state).ok_or_else(|| {
                let kind = given.kind.name();
                let problem = format!(
                    "is {kind}, which needs every state measured, and {name} is not; use ekf"
                );
                Invalid::new("kind", problem)
            })
        };
        let sensors: Vec<_> =
            aircraft.states().iter().enumerate().map(sensor).collect::<Result<_, _>>()?;
        let entries = Entries::new(vehicle, given, 0)?;
        let mut known = aircraft.joint();
        entries.all.iter().for_each(|entry| known[(entry.row, entry.column)] = 0.0);
        let [low_pass, high_pass] = [low_pass, high_pass].map(|w| -libm::expm1(-w * vehicle.dt));
        let weights =
            if aircraft.discrete { (1.0, 0.0) } else { (1.0 / vehicle.dt, 1.0 / vehicle.dt) };
        let variances = vehicle.measurement_variances();
        let zeros = vec![0.0; 2 * n + m];
        Ok(Self {
            entries,
            noise: sensors.iter().map(|&i| variances[i].sqrt() * weights.0 * low_pass).collect(),
            known,
            sensors,
            weights,
            share_of_next: aircraft.share_of_next(),
            low_pass,
            high_pass,
            signals: zeros.clone(),
            trend: zeros.clone(),
            raw: zeros,
            previous: vec![f64::NAN; n],
            started: false,
        })
    }

    /// Takes in a sample. Nothing is differenced across a gap or a missing reading.
    pub(super) fn advance(&mut self, observation: &Observation) -> Result<(), Hold> {
        let (n, width) = self.known.shape();
        let (right, left) = self.raw.split_at_mut(width);
        for (i, previous) in self.previous.iter_mut().enumerate() {
            let now = observation.outputs.get(self.sensors[i]).copied().unwrap_or(f64::NAN);
            right[i] = *previous + self.share_of_next * (now - *previous);
            left[i] = self.weights.0 * now - self.weights.1 * *previous;
            *previous = now;
        }
        right[n..].copy_from_slice(&observation.surfaces.mean);
        (0..n).for_each(|i| left[i] -= row_dot(&self.known, i, right));
        let started = std::mem::replace(&mut self.started, true);
        if !all_finite(&self.raw) {
            return Err(if started { Hold::Gap } else { Hold::Starting });
        }
        for ((signal, trend), raw) in self.signals.iter_mut().zip(&mut self.trend).zip(&self.raw) {
            *trend += self.high_pass * (raw - *trend);
            *signal += self.low_pass * (raw - *trend - *signal);
        }
        self.entries.excitation.update(&self.signals);
        Ok(())
    }

    /// Where the left side of `row` is in [`Self::signals`].
    pub(super) fn left_index(&self, row: usize) -> usize {
        self.known.ncols() + row
    }

    /// Writes what multiplies each entry in `row`, and returns the left side. `None` if that row
    /// has no fitted entry.
    pub(super) fn regressor(&self, row: usize, out: &mut [f64]) -> Option<f64> {
        for (out, entry) in out.iter_mut().zip(&self.entries.all) {
            *out = if entry.row == row { self.signals[entry.column] } else { 0.0 };
        }
        self.entries.all.iter().any(|e| e.row == row).then(|| self.signals[self.left_index(row)])
    }

    pub(super) fn skip(&mut self) {
        self.previous.fill(f64::NAN);
    }

    pub(super) fn restart(&mut self) {
        self.skip();
        self.signals.fill(0.0);
        self.trend.fill(0.0);
    }
}
