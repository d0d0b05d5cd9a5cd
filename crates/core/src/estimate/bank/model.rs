//! The model that every filter in the bank runs, and where each unknown is in its state.
//!
//!   ẋ = (A + ΔA) x + B (E (δ − τ δ̇) + d + g) + κ s
//!   y = (C + ΔC) x + (D + ΔD) E δ + bias
//!
//! E is each surface's effectiveness against the model, and E₀ is what E was at the start, so the
//! loop gain is E/E₀ however wrong the model's B. τ is the error in the actuator's lag. d is the
//! trim and g a short-lived moment from rough air, both in radians of surface. An angle such as α is
//! taken against the air, which makes a gust white noise on it. The tail meets a gust later than the
//! wing, so its newest part s, with ṡ = −ω s + that noise, has a moment κ of its own; without that,
//! turbulence would pass for a loss of stability. Entries scale with airspeed.

use std::ops::Range;

use crate::{
    math::{Matrix, add_product, add_scaled},
    model::{Scheduled, Surfaces, Vehicle},
};

/// The first guess at ω, rad/s: a gust crosses the aircraft at this rate, and g and s die away at it.
pub(super) const GUST_BANDWIDTH: f64 = 6.0;

/// An entry of [A B] or of [C D] that may be wrong.
#[derive(Debug, Clone)]
pub(super) struct Unknown {
    /// Where its error is in the state.
    pub(super) at: usize,
    pub(super) place: (usize, usize),
    pub(super) nominal: f64,
}

/// Each range has one member for each input, but `bias`, which has one for each output.
/// The aircraft's states come first.
#[derive(Debug, Clone)]
pub(super) struct Layout {
    pub(super) gust: Range<usize>,
    /// For each angle: where it is, and where its s is.
    pub(super) fresh: Vec<(usize, usize)>,
    /// The ω of each g, then of each s.
    pub(super) bandwidth: Range<usize>,
    /// How many states move. The rest are constant but for noise.
    pub(super) moving: usize,
    pub(super) trim: Range<usize>,
    pub(super) effect: Range<usize>,
    pub(super) healthy: Range<usize>,
    pub(super) lag: Range<usize>,
    pub(super) bias: Range<usize>,
    /// ΔA: the rates' rows, and the other states' own damping.
    pub(super) stability: Vec<Unknown>,
    /// κ, for each entry of A that takes an angle to a rate, with where that angle's s is.
    pub(super) tail: Vec<(Unknown, usize)>,
    /// ΔC and ΔD, for outputs that are not states.
    pub(super) readout: Vec<Unknown>,
    pub(super) size: usize,
}

impl Layout {
    fn new(vehicle: &Vehicle, readout: &Matrix) -> Self {
        let aircraft = &vehicle.aircraft;
        let ((n, m), outputs) = (aircraft.size(), readout.nrows());
        let mut size = n;
        let mut take = |count: usize| {
            size += count;
            size - count..size
        };
        let angles: Vec<usize> = (0..n).filter(|&state| !aircraft.is_rate(state)).collect();
        let [gust, fresh, bandwidth, trim, effect, healthy, lag, bias] =
            [m, angles.len(), m + angles.len(), m, m, m, m, outputs].map(&mut take);
        let moving = fresh.end;
        let fresh: Vec<_> = angles.into_iter().zip(fresh).collect();
        let mut unknowns = |matrix: &Matrix,
                            wanted: &dyn Fn(usize, usize) -> bool|
         -> Vec<Unknown> {
            let places = (0..matrix.nrows()).flat_map(|i| (0..matrix.ncols()).map(move |j| (i, j)));
            let places = places.filter(|&(i, j)| matrix[(i, j)] != 0.0 && wanted(i, j));
            places
                .map(|place| Unknown { at: take(1).start, place, nominal: matrix[place] })
                .collect()
        };
        let stability = unknowns(&aircraft.a, &|i, j| i == j || aircraft.is_rate(i));
        let readout = unknowns(readout, &|i, _| aircraft.is_derived(i));
        let tail = unknowns(&aircraft.a, &|i, j| aircraft.is_rate(i) && !aircraft.is_rate(j));
        let with_gust = |unknown: Unknown| {
            let &(_, at) = fresh.iter().find(|(angle, _)| *angle == unknown.place.1)?;
            Some((unknown, at))
        };
        let tail = tail.into_iter().filter_map(with_gust).collect();
        Self {
            gust,
            fresh,
            bandwidth,
            moving,
            trim,
            effect,
            healthy,
            lag,
            bias,
            stability,
            tail,
            readout,
            size,
        }
    }
}

pub(super) struct Model {
    pub(super) layout: Layout,
    pub(super) dt: f64,
    pub(super) nominal: Scheduled,

    pub(super) jacobian: Matrix,
    pub(super) gradient: Vec<f64>,
    next: Vec<f64>,
}

impl Model {
    pub(super) fn new(vehicle: &Vehicle) -> Self {
        let nominal = Scheduled::new(vehicle);
        let layout = Layout::new(vehicle, &nominal.readout);
        Self {
            dt: vehicle.dt,
            nominal,

            jacobian: Matrix::zeros(layout.moving, layout.size),
            gradient: vec![0.0; layout.size],
            next: vec![0.0; layout.gust.start],
            layout,
        }
    }

    /// Moves `x` on by a sample, and leaves the Jacobian of that in [`Self::jacobian`].
    pub(super) fn advance(&mut self, x: &mut [f64], surfaces: &Surfaces) {
        let Self { layout, nominal: Scheduled { step, powers, speed, .. }, next, .. } = self;
        let (n, m, rows) = (next.len(), layout.gust.len(), layout.moving);
        let column = |j: usize| &step.as_slice()[j * n..][..n];
        let jacobian = self.jacobian.as_mut_slice();
        let mut set = |at: usize, factor: f64, direction: &[f64]| {
            jacobian[at * rows..]
                .iter_mut()
                .zip(direction)
                .for_each(|(entry, d)| *entry = factor * d);
        };
        next.fill(0.0);
        add_product(next, step, &x[..n]);
        (0..n).for_each(|j| set(j, 1.0, column(j)));
        for j in 0..m {
            let [gust, trim, effect, lag] =
                [&layout.gust, &layout.trim, &layout.effect, &layout.lag]
                    .map(|range| range.start + j);
            let rate = (surfaces.end[j] - surfaces.previous[j]) / self.dt;
            let surface = surfaces.mean[j] - x[lag] * rate;
            add_scaled(next, x[effect] * surface + x[trim] + x[gust], column(n + j));
            for (at, factor) in
                [(gust, 1.0), (trim, 1.0), (effect, surface), (lag, -x[effect] * rate)]
            {
                set(at, factor, column(n + j));
            }
        }
        for (_, at) in &layout.fresh {
            jacobian[at * rows..][..n].fill(0.0);
        }
        let own = layout.stability.iter().map(|unknown| (unknown, unknown.place.1));
        for (&Unknown { at, place, .. }, state) in
            own.chain(layout.tail.iter().map(|(unknown, s)| (unknown, *s)))
        {
            let factor = powers[0].factor(place, *speed);
            let (middle, direction) =
                ((x[state] + next.get(state).unwrap_or(&x[state])) / 2.0, column(n + m + place.0));
            add_scaled(next, factor * x[at] * middle, direction);
            jacobian[at * rows..]
                .iter_mut()
                .zip(direction)
                .for_each(|(entry, d)| *entry = factor * middle * d);
            add_scaled(&mut jacobian[state * rows..], factor * x[at], direction);
        }

        for (at, bandwidth) in (n..rows).zip(layout.bandwidth.clone()) {
            let decay = 1.0 / (1.0 + x[bandwidth].max(1.0) * *speed * self.dt);
            jacobian[at * rows + at] = decay;
            jacobian[bandwidth * rows + at] = -x[at] * decay * decay * *speed * self.dt;
            x[at] *= decay;
        }
        x[..n].copy_from_slice(next);
    }

    /// What `output` should read, with its gradient left in [`Self::gradient`].
    pub(super) fn predict(&mut self, output: usize, x: &[f64], surfaces: &Surfaces) -> f64 {
        let (layout, gradient, n) = (&self.layout, &mut self.gradient, self.next.len());
        // An entry multiplies a state, or a surface with its effectiveness.
        let source = |column: usize| match column.checked_sub(n) {
            None => (column, 1.0),
            Some(j) => (layout.effect.start + j, surfaces.end[j]),
        };
        gradient.fill(0.0);
        gradient[layout.bias.start + output] = 1.0;
        let mut reading = x[layout.bias.start + output];
        let mut add = |column: usize, entry: f64, gradient: &mut [f64]| {
            let (at, surface) = source(column);
            gradient[at] += entry * surface;
            reading += entry * surface * x[at];
            surface * x[at]
        };
        for (column, &entry) in self.nominal.readout.row(output).iter().enumerate() {
            add(column, entry, gradient);
        }
        for unknown in layout.readout.iter().filter(|unknown| unknown.place.0 == output) {
            let factor = self.nominal.powers[1].factor(unknown.place, self.nominal.speed);
            gradient[unknown.at] = factor * add(unknown.place.1, factor * x[unknown.at], gradient);
        }
        reading
    }
}
