//! Poles, stability margins and step responses of a linear loop, at any loop gain.
//!
//! Poles are those of the continuous loop, with the actuator's delay as a second-order Padé
//! approximation. Margins are taken at each actuator's input with the other loops closed. For `p`
//! and `pi` they also count the half sample that holding the command costs, and the state is taken
//! to be known; `lyapunov` is examined as the analog design that it is. Limits are left out.

mod assemble;
mod margins;

pub use margins::Margins;

pub(crate) use assemble::LinearLaw;

use crate::{
    Invalid,
    control::{ControllerParameters, Gains, Kind, lyapunov},
    math::{Matrix, discretise::discretise, linear::poles, set_block},
    model::Vehicle,
    parameter::{Form, index_of},
    plant::Change,
};
use assemble::Cut;

/// A pole further right than this is unstable. A neutral one, such as a heading's, is not.
const NEUTRAL: f64 = 1e-9;

#[derive(Debug, Clone)]
enum Design {
    /// With where each of the controller's states is among the plant's.
    Tracking {
        gains: Box<Gains>,
        form: Form,
        integrates: bool,
        states: Vec<usize>,
    },
    Analog {
        law: LinearLaw,
        gain: f64,
        sampled_gain: f64,
    },
}

/// The plant under a controller, ready to be examined.
#[derive(Debug, Clone)]
pub struct Loop {
    plant: Vehicle,
    design: Design,
    /// The gain of an outer loop on the tracked outputs' integrals, 1/s; 0 if there is none.
    outer: f64,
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
        plant.aircraft.check_continuous(given.kind.name())?;
        change.apply_to(&mut plant.aircraft)?;
        let find = |name: &String| index_of("aircraft.states", name, plant.aircraft.states());
        let design = match given.kind {
            Kind::P | Kind::Pi => Design::Tracking {
                states: model.aircraft.states().iter().map(find).collect::<Result<_, _>>()?,
                gains: Box::new(Gains::new(model, given)?),
                form: given.form,
                integrates: given.kind == Kind::Pi,
            },
            Kind::Lyapunov => {
                let (law, sampled_gain) = lyapunov::analog(model, given)?;
                Design::Analog { law, gain: given.lyapunov.gain.get(), sampled_gain }
            }
            kind => {
                let problem =
                    format!("is {}; only p, pi and lyapunov can be analysed", kind.name());
                return Err(Invalid::new("kind", problem));
            }
        };
        Ok(Self { plant, design, outer: 0.0 })
    }

    /// The same within an outer loop that holds the angles of the tracked rates: r = −`gain` ∫ y.
    #[must_use]
    pub fn within_attitude_loop(self, gain: f64) -> Self {
        Self { outer: gain, ..self }
    }

    /// The law's gains by name, each row by row.
    pub fn gains(&self) -> Vec<(&'static str, Vec<f64>)> {
        match &self.design {
            Design::Tracking { gains, .. } => {
                let Gains { reference, state, surface, integral } = &**gains;
                [
                    ("reference", reference),
                    ("state", state),
                    ("surface", surface),
                    ("integral", integral),
                ]
                .map(|(name, matrix)| (name, matrix.transpose().as_slice().to_vec()))
                .into()
            }
            Design::Analog { gain, sampled_gain, .. } => {
                vec![("analog", vec![*gain]), ("sampled", vec![*sampled_gain])]
            }
        }
    }

    /// The poles of the aircraft and its actuators alone, as (real, imaginary) in rad/s.
    pub fn open_poles(&self) -> Option<Vec<(f64, f64)>> {
        let cut = Cut::new(&self.plant, &self.law(1.0), 1.0, 0.0);
        pairs(&cut.a.view((0, 0), (cut.law, cut.law)).into())
    }

    /// The closed-loop poles, rightmost first, when every input's loop gain is `gain` and the
    /// controller takes it to be `assumed`. `None` if they cannot be computed.
    pub fn poles(&self, gain: f64, assumed: f64) -> Option<Vec<(f64, f64)>> {
        pairs(&self.cut(gain, assumed, 0.0).closed())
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
        let sampled = matches!(self.design, Design::Tracking { .. });
        let cut = self.cut(gain, assumed, if sampled { self.plant.dt / 2.0 } else { 0.0 });
        margins::at_input(&cut.a, &cut.b, &cut.f, input)
    }

    /// The plant's states in continuous time, every `dt` seconds after a unit step of the first
    /// reference, with a healthy aircraft.
    pub fn step_response(&self, dt: f64) -> impl Iterator<Item = Vec<f64>> + use<> {
        let cut = self.cut(1.0, 1.0, 0.0);
        let (phi, gamma) = discretise(&cut.closed(), &(&cut.e + &cut.b * &cut.g), dt);
        let (start, n) = (Matrix::zeros(phi.nrows(), 1), self.plant.aircraft.size().0);
        let states =
            std::iter::successors(Some(start), move |x| Some(&phi * x + gamma.columns(0, 1)));
        states.map(move |x| x.as_slice()[..n].to_vec())
    }

    /// Whether `law` stabilises `plant` through a further `delay`.
    pub(crate) fn is_stable_under(plant: &Vehicle, law: &LinearLaw, delay: f64) -> bool {
        let cut = Cut::new(plant, law, 1.0, plant.actuator.delay + delay);
        pairs(&cut.closed()).is_some_and(|poles| poles[0].0 < NEUTRAL)
    }

    fn cut(&self, gain: f64, assumed: f64, delay: f64) -> Cut {
        let law = self.law(assumed);
        let law = if self.outer > 0.0 { law.within_attitude_loop(self.outer) } else { law };
        Cut::new(&self.plant, &law, gain, self.plant.actuator.delay + delay)
    }

    fn law(&self, assumed: f64) -> LinearLaw {
        let (gains, form, integrates, states) = match &self.design {
            Design::Analog { law, .. } => return law.clone(),
            Design::Tracking { gains, form, integrates, states } => {
                (gains, form, integrates, states)
            }
        };
        let (m, n) = gains.state.shape();
        let z = if *integrates { m } else { 0 };
        let (mut rates, mut command) =
            (Matrix::zeros(z, z + n + 3 * m), Matrix::zeros(m, z + n + 3 * m));
        if *integrates {
            set_block(&mut rates, (0, z + n), &-Matrix::identity(m, m));
            set_block(&mut rates, (0, z + n + 2 * m), &Matrix::identity(m, m));
            set_block(&mut command, (0, 0), &gains.integral);
        }
        let felt = if *form == Form::Corrected { assumed } else { 1.0 };
        set_block(&mut command, (0, z), &gains.state);
        set_block(&mut command, (0, z + n + m), &(&gains.surface * felt));
        set_block(&mut command, (0, z + n + 2 * m), &gains.reference);
        LinearLaw { rates, command: command / assumed, states: states.clone() }
    }
}

fn pairs(a: &Matrix) -> Option<Vec<(f64, f64)>> {
    Some(poles(a)?.iter().map(|pole| (pole.re, pole.im)).collect())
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
    fn an_attitude_loop_takes_its_share_of_the_margin() {
        // With Kr = 1.6, the loop at the surface is 5 (2 + 1.6 k / s) / (s − 2).
        let margins = unstable_lag(0.0).within_attitude_loop(2.0).margins(1.0, 1.0, 0);
        let w = margins.crossover.unwrap();
        assert!((f64::hypot(10.0, 16.0 / w) / f64::hypot(w, 2.0) - 1.0).abs() < 1e-6);
        let phase = f64::atan(w / 2.0) - f64::atan(1.6 / w) - 0.005 * w;
        assert!((margins.delay.unwrap() - phase / w).abs() < 1e-4);
    }

    #[test]
    fn too_little_gain_or_too_much_delay_is_unstable() {
        assert!((unstable_lag(0.0).critical_gain().unwrap() - 0.2).abs() < 1e-6);
        assert!(unstable_lag(0.0).is_stable(0.1, 0.1));
        assert!(unstable_lag(0.13).is_stable(1.0, 1.0));
        assert_eq!(unstable_lag(0.15).critical_gain(), None);
    }
}
