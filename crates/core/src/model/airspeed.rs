//! How a linear model changes with airspeed.
//!
//! Flying s times as fast is the same motion in 1/s of the time. So an entry that relates two
//! quantities scales by s to the difference of their orders, where an angle or a surface has order
//! 0, a rate has order 1 and an acceleration has order 2. M_α and M_δ go as s², which is dynamic
//! pressure; M_q and Z_α go as s. The states p, q and r, and tracked states, are taken to be rates;
//! the others to be angles; and an output that is not a state to be an acceleration.

use super::{Aircraft, Vehicle};
use crate::math::{Matrix, beside, discretise::Discretiser};

/// The power of s for each entry of a matrix.
#[derive(Debug, Clone)]
pub(crate) struct Powers(nalgebra::DMatrix<i32>);

impl Powers {
    /// For [A B].
    pub(crate) fn of_dynamics(aircraft: &Aircraft) -> Self {
        let (n, m) = aircraft.size();
        let order = |i| i32::from(i < n && aircraft.is_rate(i));
        Self(nalgebra::DMatrix::from_fn(n, n + m, |i, j| 1 + order(i) - order(j)))
    }

    /// For [C D].
    pub(crate) fn of_outputs(aircraft: &Aircraft) -> Self {
        let ((rows, columns), n) = (beside(&aircraft.c, &aircraft.d).shape(), aircraft.size().0);
        let power = |i, j| match aircraft.is_derived(i) {
            true => 2 - i32::from(j < n && aircraft.is_rate(j)),
            false => 0,
        };
        Self(nalgebra::DMatrix::from_fn(rows, columns, power))
    }

    /// What the entry at `place` is multiplied by, at `speed` times the model's airspeed.
    pub(crate) fn factor(&self, place: (usize, usize), speed: f64) -> f64 {
        [1.0, speed, speed * speed][self.0[place] as usize]
    }

    /// Writes `nominal` at `speed` to `out`.
    pub(crate) fn apply(&self, nominal: &Matrix, speed: f64, out: &mut Matrix) {
        for (j, mut column) in out.column_iter_mut().enumerate() {
            for (i, entry) in column.iter_mut().enumerate() {
                *entry = nominal[(i, j)] * self.factor((i, j), speed);
            }
        }
    }
}

/// A filter's model is discretised again when the airspeed has changed by this share.
const SPEED_STEP: f64 = 0.002;

/// The nominal model, sampled at the present airspeed.
#[derive(Debug, Clone)]
pub(crate) struct Scheduled {
    /// [Φ Γ Ψ], where Ψ is the effect of a held addition to ẋ.
    pub(crate) step: Matrix,
    /// [C D].
    pub(crate) readout: Matrix,
    pub(crate) speed: f64,
    /// For [A B] and for [C D].
    pub(crate) powers: [Powers; 2],
    nominal: [Matrix; 2],
    dynamics: Matrix,
    /// [A B I].
    continuous: Matrix,
    discretiser: Discretiser,
    dt: f64,
}

impl Scheduled {
    pub(crate) fn new(vehicle: &Vehicle) -> Self {
        let (aircraft, dt) = (&vehicle.aircraft, vehicle.dt);
        let (n, m) = aircraft.size();
        let (dynamics, readout) = (aircraft.joint(), beside(&aircraft.c, &aircraft.d));
        let continuous = beside(&dynamics, &Matrix::identity(n, n));
        let mut discretiser = Discretiser::new(n, m + n, aircraft.discrete);
        Self {
            step: discretiser.apply(&continuous, dt).clone(),
            nominal: [dynamics.clone(), readout.clone()],
            powers: [Powers::of_dynamics(aircraft), Powers::of_outputs(aircraft)],
            speed: 1.0,
            readout,
            dynamics,
            continuous,
            discretiser,
            dt,
        }
    }

    /// `speed` is the airspeed as a multiple of the model's.
    pub(crate) fn set_speed(&mut self, speed: f64) {
        if (speed - self.speed).abs() > SPEED_STEP * speed {
            self.speed = speed;
            self.powers[0].apply(&self.nominal[0], speed, &mut self.dynamics);
            self.powers[1].apply(&self.nominal[1], speed, &mut self.readout);
            self.continuous.columns_mut(0, self.dynamics.ncols()).copy_from(&self.dynamics);
            self.step.copy_from(self.discretiser.apply(&self.continuous, self.dt));
        }
    }
}

/// A node's view of the airspeed, as a multiple of the model's. It is 1 with no sensor.
#[derive(Debug, Clone)]
pub(crate) struct Speed {
    reference: Option<f64>,
    share: f64,
    filtered: Option<f64>,
}

/// No gain is scaled for an airspeed below this share of the model's.
pub(crate) const LEAST_SPEED: f64 = 0.5;

/// A pitot is noisy, and airspeed changes slowly. Time constant of its filter, s.
const SMOOTHING: f64 = 0.15;

impl Speed {
    pub(crate) fn new(aircraft: &Aircraft, dt: f64) -> Self {
        Self { reference: aircraft.airspeed, share: -libm::expm1(-dt / SMOOTHING), filtered: None }
    }

    /// A reading as a multiple of the model's airspeed, if it is one that a pitot could give.
    pub(crate) fn ratio(&self, airspeed: Option<f64>) -> Option<f64> {
        Some(airspeed? / self.reference?).filter(|ratio| (-1.0..10.0).contains(ratio))
    }

    /// Takes in a reading, which may be missing, and returns the ratio.
    pub(crate) fn update(&mut self, airspeed: Option<f64>) -> f64 {
        if let Some(ratio) = self.ratio(airspeed) {
            let filtered = self.filtered.get_or_insert(ratio);
            *filtered += self.share * (ratio - *filtered);
        }
        self.filtered.unwrap_or(1.0)
    }
}
