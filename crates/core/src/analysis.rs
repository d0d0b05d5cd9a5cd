//! Poles and stability margins of the P or PI loop, at any loop gain.
//!
//! Poles are those of the continuous loop, with the actuator's delay as a second-order Padé
//! approximation. Margins are taken at each actuator's input with the other loops closed, and also
//! count the half sample that holding the command costs. Both take the state to be known, and
//! leave out the limits.

use nalgebra::{ComplexField, dmatrix};

use crate::{
    Invalid,
    control::{ControllerParameters, Gains, Kind},
    math::{
        Complex, Matrix,
        linear::{poles, response},
        set_block,
    },
    model::Vehicle,
    parameter::{Form, index_of},
    plant::Change,
};

/// A pole further right than this is unstable. A neutral one, such as a heading's, is not.
const NEUTRAL: f64 = 1e-9;
/// The frequency sweep: log₁₀ of its ends in rad/s, and its number of steps.
const SWEEP: (f64, f64, u32) = (-3.0, 4.0, 1400);

/// How far one input's loop is from instability. `None` means that no such limit was found.
#[derive(Debug, Clone, Copy, Default, PartialEq)]
#[non_exhaustive]
pub struct Margins {
    /// The factor by which the loop's gain may rise.
    pub gain_up: Option<f64>,
    /// The factor, below 1, to which it may fall.
    pub gain_down: Option<f64>,
    /// The phase margin, rad.
    pub phase: Option<f64>,
    /// The crossover frequency at which that is measured, rad/s.
    pub crossover: Option<f64>,
    /// The further delay that it can take, s.
    pub delay: Option<f64>,
}

/// The plant under the controller's gains, ready to be examined.
#[derive(Debug, Clone)]
pub struct Loop {
    plant: Vehicle,
    gains: Gains,
    form: Form,
    integrates: bool,
    /// Where each of the controller's states is among the plant's.
    states: Vec<usize>,
}

impl Loop {
    /// `model` is the vehicle that the controller was designed for, and `plant` the real one,
    /// with the derivatives that `change` sets.
    pub fn new(
        plant: &Vehicle,
        change: &Change,
        model: &Vehicle,
        given: &ControllerParameters,
    ) -> Result<Self, Invalid> {
        let mut plant = plant.clone();
        change.apply_to(&mut plant.aircraft)?;
        let find = |name: &String| index_of("aircraft.states", name, plant.aircraft.states());
        Ok(Self {
            states: model.aircraft.states().iter().map(find).collect::<Result<_, _>>()?,
            gains: Gains::new(model, given)?,
            form: given.form,
            integrates: given.kind == Kind::Pi,
            plant,
        })
    }

    /// Kr, Kx, Kδ and Kz, each under its parameter's name, row by row.
    pub fn gains(&self) -> [(&'static str, Vec<f64>); 4] {
        let Gains { reference, state, surface, integral } = &self.gains;
        [("reference", reference), ("state", state), ("surface", surface), ("integral", integral)]
            .map(|(name, matrix)| (name, matrix.transpose().as_slice().to_vec()))
    }

    /// The poles of the aircraft and its actuators alone, as (real, imaginary) in rad/s.
    pub fn open_poles(&self) -> Option<Vec<(f64, f64)>> {
        let (a, ..) = self.open(1.0, 1.0, 0.0);
        let size = a.nrows() - if self.integrates { self.gains.integral.nrows() } else { 0 };
        pairs(&a.view((0, 0), (size, size)).into())
    }

    /// The closed-loop poles, rightmost first, when every input's loop gain is `gain` and the
    /// controller takes it to be `assumed`. `None` if they cannot be computed.
    pub fn poles(&self, gain: f64, assumed: f64) -> Option<Vec<(f64, f64)>> {
        let (a, b, f) = self.open(gain, assumed, self.plant.actuator.delay);
        pairs(&(a + b * f))
    }

    /// Whether none of [`Self::poles`] is in the right half-plane.
    pub fn is_stable(&self, gain: f64, assumed: f64) -> bool {
        self.poles(gain, assumed).is_some_and(|poles| poles[0].0 < NEUTRAL)
    }

    /// The loop gain below which the fixed controller is unstable: 0 if there is none, and `None`
    /// if it is unstable even when healthy.
    pub fn critical_gain(&self) -> Option<f64> {
        let steps = (1..=200).rev().map(|step| f64::from(step) / 200.0);
        let Some(mut low) = steps.into_iter().find(|&gain| !self.is_stable(gain, 1.0)) else {
            return Some(0.0);
        };
        let mut high = low + 1.0 / 200.0;
        for _ in 0..30 {
            let middle = (low + high) / 2.0;
            *(if self.is_stable(middle, 1.0) { &mut high } else { &mut low }) = middle;
        }
        (high <= 1.0).then_some(high)
    }

    /// The margins at `input`. They mean something only where [`Self::is_stable`].
    pub fn margins(&self, gain: f64, assumed: f64, input: usize) -> Margins {
        let delay = self.plant.actuator.delay + self.plant.dt / 2.0;
        let (a, b, f) = self.open(gain, assumed, delay);
        let mut margins = Margins::default();
        if input >= b.ncols() {
            return margins;
        }
        let (b_broken, f_broken): (Matrix, Matrix) =
            (b.columns(input, 1).into(), f.rows(input, 1).into());
        let others = a + &b * &f - &b_broken * &f_broken;
        let at = |w: f64| {
            let gain = response(&others, &b_broken, &f_broken, Complex::new(0.0, w));
            gain.map_or(f64::NAN.into(), |gain| -gain[0])
        };
        // A loop without an integrator can also fail at zero frequency.
        let real_axis = crossings(|w| at(w).im).into_iter().chain([0.0]);
        for factor in real_axis.map(|w| -1.0 / at(w).re).filter(|&f| f > 1e-6 && f.is_finite()) {
            match factor > 1.0 {
                true => margins.gain_up = Some(margins.gain_up.map_or(factor, |f| f.min(factor))),
                false => margins.gain_down = Some(factor.max(margins.gain_down.unwrap_or(0.0))),
            }
        }
        for w in crossings(|w| at(w).norm_sqr() - 1.0) {
            let phase = (-at(w)).argument();
            if margins.phase.is_none_or(|least| phase.abs() < least) {
                (margins.phase, margins.crossover) = (Some(phase.abs()), Some(w));
            }
            let delay = phase.rem_euclid(std::f64::consts::TAU) / w;
            margins.delay = Some(margins.delay.map_or(delay, |least| least.min(delay)));
        }
        margins
    }

    /// (A, B, F) of the loop cut at the actuators' inputs, so that A + B F closes it.
    /// The states are the aircraft's, each actuator's with its delay, and the integrators.
    fn open(&self, gain: f64, assumed: f64, delay: f64) -> (Matrix, Matrix, Matrix) {
        let aircraft = &self.plant.aircraft;
        let (n, m) = aircraft.size();
        let (chain, order) = self.command_chain(delay);
        let z = n + m * order;
        let size = z + if self.integrates { m } else { 0 };
        // Columns stand for the states and then the commands.
        let mut joint = Matrix::zeros(size, size + m);
        let mut surface = Matrix::zeros(m, size + m);
        for j in 0..m {
            let mut spread = Matrix::zeros(order + 1, size + m);
            set_block(&mut spread, (0, n + j * order), &chain.columns(0, order).into());
            spread.set_column(size + j, &chain.column(order));
            set_block(&mut joint, (n + j * order, 0), &spread.rows(0, order).into());
            surface.set_row(j, &spread.row(order));
        }
        let x = Matrix::identity(n, size + m);
        set_block(&mut joint, (0, 0), &(&aircraft.a * &x + &aircraft.b * &surface * gain));
        let felt = if self.form == Form::Corrected { assumed } else { 1.0 };
        let mut law =
            &self.gains.state * x.select_rows(&self.states) + &self.gains.surface * &surface * felt;
        if self.integrates {
            let outputs = &aircraft.c * &x + &aircraft.d * &surface * gain;
            set_block(&mut joint, (z, 0), &-outputs.select_rows(&aircraft.tracked));
            set_block(&mut law, (0, z), &self.gains.integral);
        }
        law /= assumed;
        // With an ideal actuator the command feeds back on itself.
        let through = (Matrix::identity(m, m) - law.columns(size, m)).try_inverse();
        let f = through.unwrap_or(Matrix::from_element(m, m, f64::NAN)) * law.columns(0, size);
        (joint.columns(0, size).into(), joint.columns(size, m).into(), f)
    }

    /// [A b; c d] from one command to its surface, and the number of its states.
    fn command_chain(&self, delay: f64) -> (Matrix, usize) {
        let pade = match delay > 0.0 {
            true => {
                let w = 12f64.sqrt() / delay;
                dmatrix![0.0, w, 0.0; -w, -6.0 / delay, -12.0 / delay; 0.0, 1.0, 1.0]
            }
            false => dmatrix![1.0],
        };
        let actuator = &self.plant.actuator;
        let (first, order) = (pade.nrows() - 1, pade.nrows() - 1 + actuator.order());
        let delayed = pade.insert_columns(first, actuator.order(), 0.0);
        let mut chain = delayed.clone().insert_rows(first, actuator.order(), 0.0);
        if actuator.order() > 0 {
            set_block(&mut chain, (first, 0), &(&actuator.b * delayed.rows(first, 1)));
            set_block(&mut chain, (first, first), &actuator.a);
            chain.row_mut(order).fill(0.0);
            chain[(order, order - 1)] = 1.0;
        }
        (chain, order)
    }
}

fn pairs(a: &Matrix) -> Option<Vec<(f64, f64)>> {
    Some(poles(a)?.iter().map(|pole| (pole.re, pole.im)).collect())
}

/// The frequencies in the sweep at which `function` changes sign.
fn crossings(function: impl Fn(f64) -> f64) -> Vec<f64> {
    let (first, last, steps) = SWEEP;
    let frequency = |step| libm::exp10(first + (last - first) * f64::from(step) / f64::from(steps));
    let values: Vec<_> = (0..=steps).map(frequency).map(|w| (w, function(w))).collect();
    let refine = |pair: &[(f64, f64)]| {
        let (mut low, mut high) = (pair[0].0, pair[1].0);
        for _ in 0..30 {
            let middle = (low + high) / 2.0;
            *(if function(middle) * pair[0].1 > 0.0 { &mut low } else { &mut high }) = middle;
        }
        low
    };
    values.windows(2).filter(|pair| pair[0].1 * pair[1].1 < 0.0).map(refine).collect()
}

#[cfg(test)]
mod tests {
    use super::*;
    use crate::{
        model::{ActuatorKind, ActuatorParameters, AircraftParameters, fixtures},
        parameter::NonNegative,
    };

    /// L(s) = 10 e^(−s delay) / (s − 2).
    fn unstable_lag(delay: f64) -> Loop {
        let aircraft = AircraftParameters {
            states: vec!["q".into()],
            a: vec![2.0],
            b: vec![5.0],
            ..fixtures::f16()
        };
        let (kind, delay) = (ActuatorKind::Ideal, NonNegative::of(delay));
        let actuator = ActuatorParameters { kind, delay, ..Default::default() };
        let vehicle = fixtures::vehicle(&aircraft, &actuator, 0.0);
        let mut given = ControllerParameters { kind: Kind::P, ..Default::default() };
        given.gains.state = vec![-2.0];
        Loop::new(&vehicle, &Change::default(), &vehicle, &given).unwrap()
    }

    #[test]
    fn margins_match_the_closed_form() {
        let margins = unstable_lag(0.025).margins(1.0, 1.0, 0);
        let crossover = f64::sqrt(96.0);
        let phase = f64::atan(crossover / 2.0) - 0.03 * crossover;
        assert!((margins.crossover.unwrap() - crossover).abs() < 1e-6);
        assert!((margins.phase.unwrap() - phase).abs() < 1e-4);
        assert!((margins.delay.unwrap() - phase / crossover).abs() < 1e-4);
        assert!((margins.gain_down.unwrap() - 0.2).abs() < 1e-9);
        // The phase is −180° again where atan(ω/2) = 0.03 ω, at 51.05 rad/s.
        assert!((margins.gain_up.unwrap() / 5.109 - 1.0).abs() < 0.01);
    }

    #[test]
    fn too_little_gain_or_too_much_delay_is_unstable() {
        assert!((unstable_lag(0.0).critical_gain().unwrap() - 0.2).abs() < 1e-6);
        assert!(unstable_lag(0.0).is_stable(0.1, 0.1));
        assert!(unstable_lag(0.13).is_stable(1.0, 1.0));
        assert_eq!(unstable_lag(0.15).critical_gain(), None);
    }
}
