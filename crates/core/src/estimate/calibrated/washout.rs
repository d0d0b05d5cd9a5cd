//! Takes the trim and the sensors' bias out of the signals.
//!
//! Every reading and surface passes the same high-pass, s / (s + ω). A linear model holds between
//! the filtered signals just as between the raw ones, less whatever is constant.

use crate::model::{Surfaces, Vehicle};

/// ω, rad/s. A loss also changes the trim, which misleads for about 1/ω. Much above this, too
/// little is left of a manoeuvre.
const CORNER: f64 = 2.5;

#[derive(Debug, Clone, Copy, Default)]
struct HighPass {
    mean: Option<f64>,
    /// The last value less the mean. It stands in for a reading that is missing.
    deviation: f64,
}

impl HighPass {
    fn update(&mut self, value: f64, share: f64) -> f64 {
        if value.is_finite() {
            self.deviation = value - *self.mean.get_or_insert(value);
        }
        self.mean = self.mean.map(|mean| mean + share * self.deviation);
        if value.is_finite() { self.deviation } else { f64::NAN }
    }
}

pub(super) struct Washout {
    pub(super) outputs: Vec<f64>,
    pub(super) surfaces: Surfaces,
    of_outputs: Vec<HighPass>,
    of_surfaces: Vec<[HighPass; 4]>,
    share: f64,
    dt: f64,
}

impl Washout {
    pub(super) fn new(vehicle: &Vehicle) -> Self {
        let (outputs, inputs) = (vehicle.noise.len(), vehicle.aircraft.size().1);
        Self {
            outputs: vec![0.0; outputs],
            surfaces: Surfaces::new(vehicle),
            of_outputs: vec![HighPass::default(); outputs],
            of_surfaces: vec![Default::default(); inputs],
            share: -libm::expm1(-CORNER * vehicle.dt),
            dt: vehicle.dt,
        }
    }

    /// Takes in a sample, whose surfaces are really `lag` seconds later than `surfaces` has them.
    pub(super) fn update(&mut self, outputs: &[f64], surfaces: &Surfaces, lag: &[f64]) {
        for (i, (out, filter)) in self.outputs.iter_mut().zip(&mut self.of_outputs).enumerate() {
            *out = filter.update(outputs.get(i).copied().unwrap_or(f64::NAN), self.share);
        }
        let Surfaces { previous, start, mean, end, .. } = &mut self.surfaces;
        for (j, filters) in self.of_surfaces.iter_mut().enumerate() {
            let behind = lag[j] * (surfaces.end[j] - surfaces.previous[j]) / self.dt;
            let raw = [&surfaces.previous, &surfaces.start, &surfaces.mean, &surfaces.end];
            [previous[j], start[j], mean[j], end[j]] =
                std::array::from_fn(|i| filters[i].update(raw[i][j] - behind, self.share));
        }
    }

    /// What is being taken out of `output`.
    pub(super) fn mean(&self, output: usize) -> f64 {
        self.of_outputs[output].mean.unwrap_or(0.0)
    }

    pub(super) fn restart(&mut self) {
        self.of_outputs.fill(HighPass::default());
        self.of_surfaces.fill(Default::default());
    }
}
