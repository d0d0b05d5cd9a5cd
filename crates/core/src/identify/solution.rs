//! The likeliest values for a flight, their rivals, and how far they can be trusted.

use nalgebra::DVector;

use super::{
    Flight, Row, Uncertain,
    data::Data,
    model::{
        Form,
        Unknown::{self, *},
        Values,
    },
    parts::progress,
    prior::Prior,
    residual::Residuals,
    search::{Effort, Free, Optimum, Search},
    start,
};
use crate::math::Matrix;

/// A start is only taken far enough to show where it leads.
const SCOUTING: Effort = Effort { steps: 20, gain: 1.0 };
/// A gain in cost of 0.5 is a move of one sigma.
const THOROUGH: Effort = Effort { steps: 50, gain: 0.1 };
/// Two optima are the same if their control derivatives are within this share.
const ALIKE: f64 = 0.15;
/// A start is given up if it costs this much more than the best on the first manoeuvres.
const HOPELESS: f64 = 30.0;
/// Another optimum is a rival if it costs less than this more. That is 150 times less likely, but
/// between far optima the likelihood leans on a model of the air that is never quite right.
const RIVAL: f64 = 5.0;
/// It is the other's mirror if their servos' lags differ by this much in their logarithms.
const MIRRORED: f64 = 0.5;
/// Innovations are coloured if their own past explains this share of them. Sensors' filters and a
/// shaking airframe do that, and the fit is then made again on readings this many seconds apart.
const COLOURED: f64 = 0.03;
const SPARSE: f64 = 0.08;
/// That fit takes the place of the first if the first is more than this many of its sigmas away.
const DISAGREEMENT: f64 = 1.5;
/// The jackknife's blocks. There are enough for a steady figure, and each outlasts the response.
const BLOCKS: usize = 12;
/// No aircraft is linear: its derivatives differ by about this share between one trim and another.
const NONLINEARITY: f64 = 0.03;
/// The allowance for a lopsided error is of first order, so it stops at this share.
const MOST_SKEW: f64 = 0.3;

#[derive(Debug, Clone)]
pub(super) struct Solution {
    pub(super) form: Form,
    /// That at which the values hold.
    pub(super) airspeed: f64,
    pub(super) free: Vec<Free>,
    /// The one that is reported comes first. There is at least one.
    optima: Vec<Optimum>,
    pub(super) residuals: Residuals,
}

fn alike(values: &Values, other: &Optimum) -> bool {
    (values[Control] / other.values[Control] - 1.0).abs() < ALIKE
}

/// The best of each kind, in order, less those that cost `margin` more than the first.
fn distinct(mut optima: Vec<Optimum>, margin: f64) -> Vec<Optimum> {
    optima.sort_by(|a, b| a.cost.total_cmp(&b.cost));
    let mut kept: Vec<Optimum> = Vec::new();
    for optimum in optima {
        let is_new = !kept.iter().any(|other| alike(&optimum.values, other));
        if is_new && kept.first().is_none_or(|best| optimum.cost < best.cost + margin) {
            kept.push(optimum);
        }
    }
    kept
}

impl Solution {
    /// Tries several starts on the `early` rows, and takes the best on to the whole of `data`.
    pub(super) fn new(data: &Data, early: &[Row]) -> Option<Self> {
        let early = Data::with(Flight { rows: early, ..data.flight }, data.form, data.airspeed);
        let guesses = start::guesses(&early);
        let prior = Prior::new(data, guesses.last()?.control());
        let scout = Search { data: &early, free: &prior.free, held_out: 0..0 };
        let starts = guesses.iter().map(|guess| guess.expand(data, &prior));
        let scouted = starts.filter_map(|values| scout.improve(values, SCOUTING));
        let starts = distinct(scouted.collect(), HOPELESS);
        Self::refine(data, prior.free, &starts)
    }

    /// Guards against coloured innovations, which bias a fit in a closed loop. Those of sparse
    /// readings are whiter but say less, so their fit is preferred only where the two disagree
    /// (Hausman 1978), or its error bar is the shorter all the same.
    pub(super) fn whitened(self, data: Data) -> (Data, Self) {
        let stride = (SPARSE / data.flight.dt).round() as usize;
        let second_opinion = || {
            let sparse = data.clone().thinned(stride);
            let solution = Self::refine(&sparse, self.free.clone(), &self.optima[..1])?;
            let first = self.errors(&data)?.of(|values| values[Control]);
            let second = solution.errors(&sparse)?.of(|values| values[Control]);
            let disagrees = (first.value - second.value).abs() > DISAGREEMENT * second.sigma;
            let is_tighter = second.sigma < first.sigma && self.rivals().next().is_none();
            let is_whiter = solution.residuals.colour < self.residuals.colour / 2.0;
            (is_whiter && (disagrees || is_tighter)).then_some((sparse, solution))
        };
        let coloured = self.residuals.colour > COLOURED && stride > 1;
        coloured.then(second_opinion).flatten().unwrap_or((data, self))
    }

    fn refine(data: &Data, free: Vec<Free>, starts: &[Optimum]) -> Option<Self> {
        let search = Search { data, free: &free, held_out: 0..0 };
        let mut optima: Vec<Optimum> = Vec::new();
        let follow = |optima: &mut Vec<Optimum>, start: Values| {
            // Most starts lead back to an optimum that is known, and are dropped on the way.
            let known = |values: &Values, cost: f64| {
                let is_near = |known: &Optimum| (0.0..RIVAL).contains(&(cost - known.cost));
                optima.iter().any(|known| alike(values, known) && is_near(known))
            };
            let found = search.improve_until(start, THOROUGH, known);
            optima.extend(found);
            optima.sort_by(|a, b| a.cost.total_cmp(&b.cost));
        };
        starts.iter().for_each(|start| follow(&mut optima, start.values));
        let mirrors = start::mirrors(data, &optima.first()?.values);
        mirrors.into_iter().for_each(|start| follow(&mut optima, start));
        let optima = distinct(optima, f64::INFINITY);
        let residuals = Residuals::new(data, &optima.first()?.values)?;
        Self { form: data.form, airspeed: data.airspeed, free, optima, residuals }.usual_first(data)
    }

    /// Where the flight cannot tell a slow servo on a quick airframe from the reverse, chance would
    /// choose between them. So the priors on those two choose instead.
    fn usual_first(mut self, data: &Data) -> Option<Self> {
        let prior_cost = |values: &Values| {
            let traded = self.free.iter().filter(|free| matches!(free.unknown, Damping | Lag));
            traded.map(|free| ((values[free.unknown] - free.mean) / free.sigma).powi(2)).sum()
        };
        let is_mirror = |values: &Values| values[Lag] < self.values()[Lag] - MIRRORED;
        let is_usual = |values: &Values| f64::lt(&prior_cost(values), &prior_cost(self.values()));
        let usual = self.optima.iter().position(|other| {
            self.is_likely(other) && is_mirror(&other.values) && is_usual(&other.values)
        });
        if let Some(place) = usual {
            self.optima.swap(0, place);
            self.residuals = Residuals::new(data, self.values())?;
        }
        Some(self)
    }

    pub(super) fn values(&self) -> &Values {
        &self.optima[0].values
    }

    pub(super) fn fits(&self, unknown: Unknown) -> bool {
        self.free.iter().any(|free| free.unknown == unknown)
    }

    /// By how much the likelihood overstates what is known. What the model lacks shows at this
    /// many times chance where it can be tested, and is taken to be as large where it cannot.
    pub(super) fn inflation(&self) -> f64 {
        self.residuals.misfit.max(1.0)
    }

    /// Whether the flight does not rule it out. What the model lacks is much the same at each
    /// optimum, so it blurs their costs less than it does the values.
    fn is_likely(&self, other: &Optimum) -> bool {
        other.cost < self.optima[0].cost + RIVAL * self.inflation().sqrt()
    }

    pub(super) fn rivals(&self) -> impl Iterator<Item = &Values> {
        self.optima[1..].iter().filter(|other| self.is_likely(other)).map(|other| &other.values)
    }

    pub(super) fn errors(&self, data: &Data) -> Option<Errors<'_>> {
        let block: Vec<_> = progress(data).iter().map(|x| (x * BLOCKS as f64) as usize).collect();
        let search = Search { data, free: &self.free, held_out: 0..0 };
        let [bound, jackknife] = search.covariances(self.values(), BLOCKS, &block)?;
        // In simulated flights either alone is too low.
        Some(Errors { solution: self, covariance: bound * self.inflation() + jackknife })
    }
}

/// The error bars of a solution.
pub(super) struct Errors<'a> {
    solution: &'a Solution,
    covariance: Matrix,
}

impl Errors<'_> {
    /// A quantity that is worked out from the unknowns. Two sigmas reach past every rival.
    pub(super) fn of(&self, quantity: impl Fn(&Values) -> f64) -> Uncertain {
        let (values, free) = (self.solution.values(), &self.solution.free);
        let slope = |free: &Free| {
            let (mut nudged, nudge) = (*values, 1e-6 * free.sigma);
            nudged[free.unknown] += nudge;
            (quantity(&nudged) - quantity(values)) / nudge
        };
        let gradient = DVector::from_iterator(free.len(), free.iter().map(slope));
        let local = gradient.dot(&(&self.covariance * &gradient)).sqrt();
        let reach = |rival| ((quantity(rival) - quantity(values)).abs() + local) / 2.0;
        let wider = |most: f64, sigma: f64| if sigma > most { sigma } else { most };
        let sigma = self.solution.rivals().map(reach).fold(local, wider);
        Uncertain { value: quantity(values), sigma }
    }

    /// A derivative as it is reported.
    pub(super) fn derivative(&self, unknown: Unknown) -> Uncertain {
        let scale = |values: &Values| if unknown == Rudder { values[Control] } else { 1.0 };
        let Uncertain { value, mut sigma } = self.of(|values| values[unknown] * scale(values));
        if unknown == Control && self.solution.rivals().next().is_none() {
            // It is a steady gain over a time constant, so it errs by a factor, and further upward
            // than downward. The sigma is that of the longer side.
            sigma *= 1.0 + (sigma / value.abs()).min(MOST_SKEW);
        }
        Uncertain { value, sigma: libm::hypot(sigma, NONLINEARITY * value) }
    }
}
