//! The model that every filter in the bank runs, and where each unknown is in its state.
//!
//!   ẋ = (A + ΔA) x + B (E (δ − τ δ̇) + d + g) + κ s
//!   y = (C + ΔC) x + (D + ΔD) E δ + bias
//!
//! E is each surface's effectiveness against the model, and E₀ is what E was at the start, so the
//! loop gain is E/E₀ however wrong the model's B. τ is the error in the actuator's lag. d is the
//! trim and g a short-lived moment from rough air, both in radians of surface. An angle such as α
//! is taken against the air, which makes a gust white noise on it. The tail meets a gust later than
//! the wing, so its newest part s, with ṡ = −ω s + that noise, has a moment κ of its own; without
//! that, turbulence would pass for a loss of stability. Entries scale with airspeed.

use std::ops::Range;

use nalgebra::DMatrix;

use crate::{
    math::{Matrix, Real},
    model::{Scheduled, Surfaces, Vehicle},
};

/// The first guess at ω, rad/s: a gust crosses the aircraft at this rate, and g and s die away at
/// it.
pub(in crate::estimate) const GUST_BANDWIDTH: f64 = 6.0;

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

pub(super) struct Model<R> {
    pub(super) layout: Layout,
    pub(super) dt: f64,
    pub(super) nominal: Scheduled,
    pub(super) jacobian: DMatrix<R>,
    pub(super) gradient: Vec<R>,
    next: Vec<R>,
}

impl<R: Real> Model<R> {
    pub(super) fn new(vehicle: &Vehicle) -> Self {
        let nominal = Scheduled::new(vehicle);
        let (layout, zero) = (Layout::new(vehicle, &nominal.readout), R::from(0.0));
        Self {
            dt: vehicle.dt,
            nominal,
            jacobian: DMatrix::from_element(layout.moving, layout.size, zero),
            gradient: vec![zero; layout.size],
            next: vec![zero; layout.gust.start],
            layout,
        }
    }

    /// Moves `x` on by a sample, and leaves the Jacobian of that in [`Self::jacobian`].
    #[inline(always)]
    pub(super) fn advance(&mut self, x: &mut [R], surfaces: &Surfaces) {
        let Self { layout, nominal: Scheduled { step, powers, speed, .. }, next, .. } = self;
        let (n, m, rows) = (next.len(), layout.gust.len(), layout.moving);
        let (zero, one) = (R::from(0.0), R::from(1.0));
        let column = |j: usize| &step.as_slice()[j * n..][..n];
        let jacobian = self.jacobian.as_mut_slice();
        next.fill(zero);
        for j in 0..n {
            add_along(next, x[j], column(j));
            set_along(&mut jacobian[j * rows..], one, column(j));
        }
        for j in 0..m {
            let [gust, trim, effect, lag] =
                [&layout.gust, &layout.trim, &layout.effect, &layout.lag]
                    .map(|range| range.start + j);
            let rate = (surfaces.end[j] - surfaces.previous[j]) / self.dt;
            let surface = x[lag] * -rate + surfaces.mean[j];
            add_along(next, x[effect] * surface + x[trim] + x[gust], column(n + j));
            set_along(&mut jacobian[gust * rows..], one, column(n + j));
            set_along(&mut jacobian[trim * rows..], one, column(n + j));
            set_along(&mut jacobian[effect * rows..], surface, column(n + j));
            set_along(&mut jacobian[lag * rows..], x[effect] * -rate, column(n + j));
        }
        for (_, at) in &layout.fresh {
            jacobian[at * rows..][..n].fill(zero);
        }
        let own = layout.stability.iter().map(|unknown| (unknown, unknown.place.1));
        for (&Unknown { at, place, .. }, state) in
            own.chain(layout.tail.iter().map(|(unknown, s)| (unknown, *s)))
        {
            let (factor, direction) = (powers[0].factor(place, *speed), column(n + m + place.0));
            let middle = (x[state] + *next.get(state).unwrap_or(&x[state])) * 0.5;
            add_along(next, x[at] * factor * middle, direction);
            set_along(&mut jacobian[at * rows..], middle * factor, direction);
            add_along(&mut jacobian[state * rows..], x[at] * factor, direction);
        }
        for (at, bandwidth) in (n..rows).zip(layout.bandwidth.clone()) {
            let decay = one / (x[bandwidth].at_least(1.0) * (*speed * self.dt) + 1.0);
            jacobian[at * rows + at] = decay;
            x[at] = x[at] * decay;
            jacobian[bandwidth * rows + at] = x[at] * decay * (-*speed * self.dt);
        }
        x[..n].copy_from_slice(next);
    }

    /// What `output` should read, with its gradient left in [`Self::gradient`].
    #[inline(always)]
    pub(super) fn predict(&mut self, output: usize, x: &[R], surfaces: &Surfaces) -> R {
        let (layout, gradient, n) = (&self.layout, &mut self.gradient, self.next.len());
        // An entry multiplies a state, or a surface with its effectiveness.
        let source = |column: usize| match column.checked_sub(n) {
            None => (column, 1.0),
            Some(j) => (layout.effect.start + j, surfaces.end[j]),
        };
        gradient.fill(0.0.into());
        gradient[layout.bias.start + output] = 1.0.into();
        let mut reading = x[layout.bias.start + output];
        for column in 0..self.nominal.readout.ncols() {
            let ((at, surface), entry) = (source(column), self.nominal.readout[(output, column)]);
            gradient[at] = (entry * surface).into();
            reading += x[at] * (entry * surface);
        }
        for unknown in layout.readout.iter().filter(|unknown| unknown.place.0 == output) {
            let (at, surface) = source(unknown.place.1);
            let factor = surface * self.nominal.powers[1].factor(unknown.place, self.nominal.speed);
            gradient[at] += x[unknown.at] * factor;
            gradient[unknown.at] = x[at] * factor;
            reading += x[unknown.at] * factor * x[at];
        }
        reading
    }
}

/// y ← a d, over the length of d.
#[inline(always)]
fn set_along<R: Real>(y: &mut [R], a: R, direction: &[f64]) {
    for (y, &d) in y.iter_mut().zip(direction) {
        *y = a * d;
    }
}

/// y += a d, likewise.
#[inline(always)]
fn add_along<R: Real>(y: &mut [R], a: R, direction: &[f64]) {
    for (y, &d) in y.iter_mut().zip(direction) {
        *y += a * d;
    }
}
