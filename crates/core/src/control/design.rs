//! The gains of the law u = Kr r + Kx x + Kδ δ + Kz z: given, placed, or chosen from a bandwidth.
//!
//! The design model is the aircraft behind a first-order actuator, with ż = r − y for a PI law.
//! It has no delay: the default bandwidth leaves room for one, and the margins show its cost.
//! Unless it is given, Kr makes the steady output equal the reference (Huang 2001, eq. 83).

use super::{ControllerParameters, Kind};
use crate::{
    Invalid,
    math::{
        Complex, Matrix, beside,
        linear::{poles, response},
        lqr::lqr,
        place::place,
        set_block,
    },
    model::{Vehicle, matrix},
    parameter::{Each, Positive},
    parameters,
};

/// The integrator's corner, as a share of the bandwidth: it costs about 11° of phase margin.
const INTEGRAL_CORNER: f64 = 0.2;
/// The default bandwidth times the loop's total lag: the lag then costs about 35° at crossover.
const LAG_BUDGET: f64 = 0.6;
/// The highest default bandwidth, rad/s, which is already fast for any airframe.
const FASTEST: f64 = 15.0;

parameters! {
    /// Gains of u = Kr r + Kx x + Kδ δ + Kz z, where z' = r - y. Each has a row for each input.
    pub struct GainParameters {
        /// Kx, inputs by states. Unset, the gains are designed.
        state: Vec<f64>,
        /// Kδ, inputs by inputs. Unset, it is zero.
        surface: Vec<f64>,
        /// Kz, inputs by tracked outputs. `pi` needs it with `state`; `p` ignores it.
        integral: Vec<f64>,
        /// Kr, inputs by tracked outputs. Unset, it is chosen for no steady error.
        reference: Vec<f64>,
    }
}

parameters! {
    /// A design for the gains. Poles, if any are listed, are used in place of given gains.
    pub struct DesignParameters {
        /// Real closed-loop poles, rad/s, below 0. With two for each frequency there must be one
        /// pole for each state, each actuator that is not ideal, and each integrator.
        poles: Vec<f64>,
        /// Natural frequency of each complex pair of closed-loop poles, rad/s.
        frequencies: Vec<Positive>,
        /// Damping ratio of each pair.
        damping: Each<Positive> = Each::All(Positive::of(0.7)),
        /// With neither poles nor gains, an LQR design aims at this bandwidth, rad/s.
        /// Unset, it is what the actuator's lag and delay allow.
        bandwidth: Option<Positive>,
    }
}

impl DesignParameters {
    /// The poles that are listed, each complex one followed by its conjugate.
    pub(super) fn wanted_poles(&self) -> Result<Vec<Complex>, Invalid> {
        if let Some(pole) = self.poles.iter().find(|&&pole| pole >= 0.0) {
            let problem = format!("has {pole}; give stable poles, below 0");
            return Err(Invalid::new("design.poles", problem));
        }
        let mut poles: Vec<Complex> = self.poles.iter().map(Complex::from).collect();
        let pairs: Vec<_> = self.frequencies.iter().map(|w| format!("{} rad/s", w.get())).collect();
        for (w, zeta) in self.frequencies.iter().zip(self.damping.per(&pairs, "design.damping")?) {
            let spread = (zeta * zeta - 1.0).abs().sqrt();
            let spread = if zeta < 1.0 { Complex::new(0.0, spread) } else { spread.into() };
            poles.extend([(spread - zeta) * w.get(), (-spread - zeta) * w.get()]);
        }
        Ok(poles)
    }
}

pub(super) fn check_pole_count(found: usize, needed: usize) -> Result<(), Invalid> {
    let problem = format!(
        "and design.frequencies give {found} poles; give {needed}: one for each state, \
             actuator and integrator, where a frequency counts as two"
    );
    if found == needed { Ok(()) } else { Err(Invalid::new("design.poles", problem)) }
}

/// The closed-loop poles of a bandwidth design for a law with no gain on the reference. All its
/// response comes through the integrator, so that is as fast as the rest.
pub(super) fn automatic_poles(
    vehicle: &Vehicle,
    design: &DesignParameters,
) -> Result<Vec<Complex>, Invalid> {
    let model = Model::new(vehicle, true);
    let closed = &model.a + &model.b * by_bandwidth(vehicle, design, &model, 1.0)?;
    Ok(poles(&closed).unwrap_or_default())
}

#[derive(Debug, Clone)]
pub(crate) struct Gains {
    pub(crate) reference: Matrix,
    pub(crate) state: Matrix,
    pub(crate) surface: Matrix,
    pub(crate) integral: Matrix,
}

impl Gains {
    pub(crate) fn new(vehicle: &Vehicle, given: &ControllerParameters) -> Result<Self, Invalid> {
        let aircraft = &vehicle.aircraft;
        aircraft.check_continuous(given.kind.name())?;
        let (n, m) = aircraft.size();
        let (inputs, tracked) = (aircraft.inputs(), aircraft.tracked());
        let integrate = given.kind == Kind::Pi;
        let poles = given.design.wanted_poles()?;
        let zeros = Matrix::zeros(m, m);
        let listed = &given.gains;

        let mut gains = if poles.is_empty() && !listed.state.is_empty() {
            let state = matrix("gains.state", &listed.state, inputs, aircraft.states())?;
            let surface = match listed.surface.is_empty() {
                true => zeros.clone(),
                false => matrix("gains.surface", &listed.surface, inputs, inputs)?,
            };
            let integral = match integrate {
                true => matrix("gains.integral", &listed.integral, inputs, tracked)?,
                false => zeros.clone(),
            };
            Self { reference: zeros, state, surface, integral }
        } else {
            if poles.is_empty() && !(listed.surface.is_empty() && listed.integral.is_empty()) {
                let problem = "is missing; give it with the other gains, or give none of them";
                return Err(Invalid::new("gains.state", problem));
            }
            trim(vehicle)?;
            let model = Model::new(vehicle, integrate);
            let feedback = match poles.is_empty() {
                true => by_bandwidth(vehicle, &given.design, &model, INTEGRAL_CORNER)?,
                false => by_poles(&model, &poles)?,
            };
            let block = |present: bool, first| match present {
                true => feedback.columns(first, m).into(),
                false => zeros.clone(),
            };
            Self {
                state: feedback.columns(0, n).into(),
                surface: block(model.plant_order > n, n),
                integral: block(integrate, model.plant_order),
                reference: zeros,
            }
        };
        gains.reference = match listed.reference.is_empty() {
            true => gains.steady_reference(vehicle)?,
            false => matrix("gains.reference", &listed.reference, inputs, tracked)?,
        };
        Ok(gains)
    }

    /// Kr: in the steady state that holds y = r, u = δ with the integrator empty.
    fn steady_reference(&self, vehicle: &Vehicle) -> Result<Matrix, Invalid> {
        let (n, m) = vehicle.aircraft.size();
        let trim = trim(vehicle)?;
        let (x, delta) = (trim.rows(0, n), trim.rows(n, m));
        Ok(delta - &self.state * x - &self.surface * delta)
    }
}

/// [x; δ] per unit of each tracked output, in the steady state.
fn trim(vehicle: &Vehicle) -> Result<Matrix, Invalid> {
    let aircraft = &vehicle.aircraft;
    let (n, m) = aircraft.size();
    let mut system = aircraft.joint().resize_vertically(n + m, 0.0);
    set_block(
        &mut system,
        (n, 0),
        &beside(&aircraft.c, &aircraft.d).select_rows(&aircraft.tracked),
    );
    let inverse = system.clone().lu().try_inverse();
    let inverse = inverse.filter(|inverse| inverse.norm() * system.norm() < 1e12).ok_or_else(|| {
        let problem = "cannot be held steady by the inputs; if it is a rate, leave its angle out \
                       of the model, or track the angle";
        Invalid::new("aircraft.tracked", problem)
    })?;
    Ok(inverse.columns(n, m).into())
}

/// The design model. Its states are x, then δ if the actuator lags, then z if the law integrates.
struct Model {
    a: Matrix,
    b: Matrix,
    /// The tracked outputs.
    c: Matrix,
    /// How many states come before z.
    plant_order: usize,
}

impl Model {
    fn new(vehicle: &Vehicle, integrate: bool) -> Self {
        let (aircraft, lag) = (&vehicle.aircraft, vehicle.actuator.lag);
        let (n, m) = aircraft.size();
        let plant_order = if lag > 0.0 { n + m } else { n };
        let size = plant_order + if integrate { m } else { 0 };
        // The inputs stand as extra columns, so the same blocks serve with and without a lag.
        let surface = if lag > 0.0 { n } else { size };
        let mut joint = Matrix::zeros(size, size + m);
        let mut tracked = Matrix::zeros(m, size + m);
        set_block(&mut joint, (0, 0), &aircraft.a);
        set_block(&mut joint, (0, surface), &aircraft.b);
        set_block(&mut tracked, (0, 0), &aircraft.c.select_rows(&aircraft.tracked));
        set_block(&mut tracked, (0, surface), &aircraft.d.select_rows(&aircraft.tracked));
        if lag > 0.0 {
            set_block(&mut joint, (n, n), &(Matrix::identity(m, m) / -lag));
            set_block(&mut joint, (n, size), &(Matrix::identity(m, m) / lag));
        }
        if integrate {
            set_block(&mut joint, (plant_order, 0), &-&tracked);
        }
        Self {
            a: joint.columns(0, size).into(),
            b: joint.columns(size, m).into(),
            c: tracked.columns(0, size).into(),
            plant_order,
        }
    }
}

fn by_poles(model: &Model, poles: &[Complex]) -> Result<Matrix, Invalid> {
    check_pole_count(poles.len(), model.a.nrows())?;
    place(&model.a, &model.b, poles).ok_or_else(|| {
        let problem = "cannot be placed; move them apart, or nearer to the aircraft's own";
        Invalid::new("design.poles", problem)
    })
}

/// LQR on the tracking error and its integral. Each input is weighed by its effect at the
/// bandwidth, which puts the loop's crossover near there.
fn by_bandwidth(
    vehicle: &Vehicle,
    design: &DesignParameters,
    model: &Model,
    integral_corner: f64,
) -> Result<Matrix, Invalid> {
    let lag = vehicle.actuator.lag + vehicle.actuator.delay + vehicle.dt / 2.0;
    let bandwidth = design.bandwidth.map_or((LAG_BUDGET / lag).min(FASTEST), Positive::get);
    let Model { a, b, c, plant_order } = model;
    let mut q = c.transpose() * c;
    for z in *plant_order..a.nrows() {
        q[(z, z)] = (integral_corner * bandwidth).powi(2);
    }
    let design = || {
        let effect = response(a, b, c, Complex::new(0.0, bandwidth))?;
        let weights = effect.map(|entry| entry.norm_sqr()).row_sum_tr();
        lqr(a, b, &q, &Matrix::from_diagonal(&weights))
    };
    design().ok_or_else(|| {
        let problem = "gives no stable design for this aircraft; give design.poles or gains";
        Invalid::new("design.bandwidth", problem)
    })
}
