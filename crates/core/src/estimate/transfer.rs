//! What `plid` and `rml` share: they fit the transfer function from one surface to its output.
//!
//! The unknowns are a₀…aₙ₋₁ and b₀…bₙ₋₁, and bₙ with feedthrough. The loop gain is the
//! least-squares factor between the fitted numerator and the nominal one.

use super::{Estimate, EstimatorParameters, Observation, calibrated::Healthy};
use crate::{
    Invalid, choices,
    math::{
        dot,
        kalman::Filter,
        transfer::{Coefficients, names},
    },
    model::Vehicle,
    parameter::{Count, Positive},
    parameters,
};

choices! {
    /// What a transfer-function fit starts from.
    pub enum Start {
        /// The aircraft's own transfer function.
        Model = "model",
        /// No knowledge: every coefficient zero.
        Zero = "zero",
    }
}

parameters! {
    /// The transfer function that `plid` and `rml` fit.
    pub struct TransferParameters {
        /// Its order. Unset, it is the number of the aircraft's states.
        order: Option<Count<1, 32>>,
        /// Whether the output feels the surface at once.
        feedthrough: bool,
        /// What the fit starts from. An order below the aircraft's always starts from zero.
        start: Start = Start::Model,
        /// The variance of each coefficient, for a start from zero.
        variance: Positive = Positive::of(200.0),
    }
}

/// From the model, each coefficient's own doubt is this share of the gain's.
const SHAPE_DOUBT: f64 = 0.02;

pub(super) struct Transfer {
    pub(super) order: usize,
    pub(super) feedthrough: bool,
    /// The tracked output's place, and the variance of its noise.
    pub(super) output: usize,
    pub(super) noise: f64,
    /// Where a₀ is in a filter's state.
    offset: usize,
    /// Over a filter's whole state: the starting values, their separate standard deviations,
    /// their shared one, and the weights that give the gain.
    mean: Vec<f64>,
    own: Vec<f64>,
    shared: Vec<f64>,
    gain_weights: Vec<f64>,
    unit: Vec<f64>,
    /// The gain's standard deviation before any data.
    doubt: f64,
    coefficients: Coefficients,
}

impl Transfer {
    /// `layout` gives, for an order, how many of a filter's states come before and after the
    /// coefficients.
    pub(super) fn new(
        vehicle: &Vehicle,
        all: &EstimatorParameters,
        layout: fn(usize) -> (usize, usize),
    ) -> Result<Self, Invalid> {
        let (aircraft, given) = (&vehicle.aircraft, &all.transfer);
        aircraft.check_single_input(all.kind.name())?;
        let (mut a, mut b) = aircraft.transfer_function(vehicle.dt);
        let (n, output) = (a.len(), aircraft.tracked[0]);
        if given.feedthrough {
            // The input is then the surface at each sample, of which the held value is a mix.
            let newest = if vehicle.actuator.order() == 0 { 1.0 } else { 0.5 };
            let direct = aircraft.d[(output, 0)];
            let at = |list: &[f64], i: usize| list.get(i).copied().unwrap_or(0.0);
            let denominator = |i: usize| if i == n { 1.0 } else { -a[i] };
            let mixed = |i: usize| (1.0 - newest) * at(&b, i) + newest * at(&b, i.wrapping_sub(1));
            b = (0..=n).map(|i| mixed(i) + direct * denominator(i)).collect();
        }
        let order = given.order.map_or(n, Count::get);
        for list in [&mut a, &mut b] {
            list.splice(..n.saturating_sub(order), vec![0.0; order.saturating_sub(n)]);
        }
        let (before, after) = layout(order);
        let spread = |a: &[f64], b: &[f64], rest: f64| -> Vec<f64> {
            [&vec![rest; before], a, b, &vec![rest; after]].concat()
        };
        let (no_a, power) = (vec![0.0; order], dot(&b, &b).max(f64::MIN_POSITIVE));
        let scaled = |factor: f64| b.iter().map(|b| b * factor).collect::<Vec<_>>();
        let (doubt, wide) = (all.prior.gain_sigma.get(), given.variance.get().sqrt());
        let zeros = spread(&no_a, &scaled(0.0), 0.0);
        let (mean, own, shared) = if given.start == Start::Model && order >= n {
            // Poles are near 1 at a high rate: the denominator holds a pole only to order Δt.
            let own_a =
                vec![SHAPE_DOUBT * doubt * if aircraft.discrete { 1.0 } else { vehicle.dt }; order];
            let own_b = vec![SHAPE_DOUBT * doubt * power.sqrt(); b.len()];
            (spread(&a, &b, 0.0), spread(&own_a, &own_b, 1.0), spread(&no_a, &scaled(doubt), 0.0))
        } else {
            (zeros.clone(), vec![wide; zeros.len()], zeros.clone())
        };
        Ok(Self {
            order,
            feedthrough: given.feedthrough,
            output,
            noise: vehicle.noise[output].powi(2),
            offset: before,
            mean,
            own,
            shared,
            gain_weights: spread(&no_a, &scaled(1.0 / power), 0.0),
            unit: zeros,
            doubt,
            coefficients: Coefficients::new(order),
        })
    }

    /// Takes `healthy` for the model, and moves the fit in `filter` by as much as the model moves.
    /// The fit must have started from the model, at its order and with no feedthrough.
    pub(super) fn refit(&mut self, filter: &mut dyn Filter, healthy: &Healthy) {
        let (step, state) = (&healthy.step, filter.state());
        let gamma = step.column(step.nrows());
        self.coefficients.set(step, gamma.as_slice(), |i| healthy.readout[(self.output, i)]);
        let Coefficients { a, b, .. } = &self.coefficients;
        let (gain, power) = (dot(&self.gain_weights, state), dot(b, b).max(f64::MIN_POSITIVE));
        for (at, &a) in (self.offset..).zip(a) {
            state[at] += a - std::mem::replace(&mut self.mean[at], a);
        }
        for (at, &b) in (self.offset + self.order..).zip(b) {
            state[at] += gain * (b - std::mem::replace(&mut self.mean[at], b));
            self.own[at] = SHAPE_DOUBT * self.doubt * power.sqrt();
            (self.shared[at], self.gain_weights[at]) = (self.doubt * b, b / power);
        }
    }

    /// The model's numerator, after a [`Self::refit`].
    pub(super) fn numerator(&self) -> &[f64] {
        &self.coefficients.b
    }

    /// The size of a filter's state.
    pub(super) fn size(&self) -> usize {
        self.mean.len()
    }

    /// How many coefficients there are.
    pub(super) fn count(&self) -> usize {
        2 * self.order + usize::from(self.feedthrough)
    }

    pub(super) fn names(&self) -> impl Iterator<Item = String> {
        names('a', self.order).chain(names('b', self.count() - self.order))
    }

    /// The output, the input over the last interval, and the input that is felt at once.
    pub(super) fn signals(&self, observation: &Observation) -> (f64, f64, f64) {
        let surfaces = observation.surfaces;
        let y = observation.outputs.get(self.output).copied().unwrap_or(f64::NAN);
        (y, if self.feedthrough { surfaces.previous[0] } else { surfaces.mean[0] }, surfaces.end[0])
    }

    pub(super) fn start(&mut self, filter: &mut dyn Filter) {
        filter.clear();
        filter.state().copy_from_slice(&self.mean);
        filter.add_noise_along(&self.shared, 1.0);
        (0..self.size()).for_each(|i| self.add_noise(filter, i, self.own[i].powi(2)));
    }

    /// Makes state `i` as uncertain as it was at the start.
    pub(super) fn loosen(&mut self, filter: &mut dyn Filter, i: usize) {
        self.add_noise(filter, i, self.own[i].powi(2));
    }

    pub(super) fn add_noise(&mut self, filter: &mut dyn Filter, i: usize, variance: f64) {
        self.unit.fill(0.0);
        self.unit[i] = 1.0;
        filter.add_noise_along(&self.unit[..=i], variance);
    }

    /// Fades the coefficients, but none past its starting doubt.
    pub(super) fn fade(&self, filter: &mut dyn Filter, factor: f64) {
        if factor > 1.0 {
            filter.fade(self.offset, factor);
            (self.offset..self.size())
                .for_each(|i| filter.cap(i, libm::hypot(self.own[i], self.shared[i])));
        }
    }

    pub(super) fn report(&self, filter: &mut dyn Filter, estimate: &mut Estimate) {
        for i in 0..self.count() {
            estimate.parameters[i] = filter.state()[self.offset + i];
            estimate.parameter_sigmas[i] = filter.sigma(self.offset + i);
        }
        estimate.gain[0] = dot(&self.gain_weights, filter.state());
        estimate.gain_sigma[0] = filter.variance_along(&self.gain_weights).max(0.0).sqrt();
    }
}
