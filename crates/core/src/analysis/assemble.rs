//! Joins an aircraft, its actuators and a linear law into one state-space system.

use nalgebra::dmatrix;

use crate::{
    math::{Matrix, set_block},
    model::{Actuator, Vehicle},
};

/// A law with states s, as rows over [s x y δ r]: some of the aircraft's states x, the tracked
/// outputs, the surfaces and the references.
#[derive(Debug, Clone)]
pub(crate) struct LinearLaw {
    /// ṡ.
    pub(crate) rates: Matrix,
    /// u.
    pub(crate) command: Matrix,
    /// Which of the aircraft's states x are.
    pub(crate) states: Vec<usize>,
}

impl LinearLaw {
    /// The same with the angles θ̇ = y as its first states, and −`gain` θ added to each reference.
    pub(super) fn within_attitude_loop(self, gain: f64) -> Self {
        let (m, width) = self.command.shape();
        let widen = |rows: Matrix| {
            let on_angles = rows.columns(width - m, m) * -gain;
            let mut rows = rows.insert_columns(0, m, 0.0);
            set_block(&mut rows, (0, 0), &on_angles);
            rows
        };
        let mut rates = widen(self.rates).insert_rows(0, m, 0.0);
        set_block(&mut rates, (0, width - 2 * m), &Matrix::identity(m, m));
        Self { rates, command: widen(self.command), states: self.states }
    }
}

/// The loop cut at the actuators' inputs: ẋ = A x + B u + E r, closed by u = F x + G r. Its states
/// are the aircraft's, each actuator's with its delay, and the law's.
pub(super) struct Cut {
    pub(super) a: Matrix,
    pub(super) b: Matrix,
    pub(super) e: Matrix,
    pub(super) f: Matrix,
    pub(super) g: Matrix,
    /// Where the law's states start.
    pub(super) law: usize,
}

impl Cut {
    pub(super) fn new(plant: &Vehicle, law: &LinearLaw, gain: f64, delay: f64) -> Self {
        let aircraft = &plant.aircraft;
        let (n, m) = aircraft.size();
        let (chain, order) = command_chain(&plant.actuator, delay);
        let first = n + m * order;
        let size = first + law.rates.nrows();
        // Every signal is a row over the states, the commands and the references.
        let all = Matrix::identity(size + 2 * m, size + 2 * m);
        let mut rates = Matrix::zeros(size, all.ncols());
        let mut surface = Matrix::zeros(m, all.ncols());
        for j in 0..m {
            let own: Vec<_> = (n + j * order..).take(order).chain([size + j]).collect();
            let rows = &chain * all.select_rows(&own);
            set_block(&mut rates, (n + j * order, 0), &rows.rows(0, order).into());
            surface.set_row(j, &rows.row(order));
        }
        let (x, felt) = (all.rows(0, n), &surface * gain);
        set_block(&mut rates, (0, 0), &(&aircraft.a * x + &aircraft.b * &felt));
        let heard = [
            all.rows(first, size - first).into(),
            x.select_rows(&law.states),
            (&aircraft.c * x + &aircraft.d * felt).select_rows(&aircraft.tracked),
            surface,
            all.rows(size + m, m).into(),
        ];
        let heard = Matrix::from_rows(&heard.iter().flat_map(Matrix::row_iter).collect::<Vec<_>>());
        set_block(&mut rates, (first, 0), &(&law.rates * &heard));
        let command = &law.command * heard;
        // With an ideal actuator the command feeds back on itself.
        let through = (Matrix::identity(m, m) - command.columns(size, m)).try_inverse();
        let command = through.unwrap_or(Matrix::from_element(m, m, f64::NAN)) * command;
        Self {
            a: rates.columns(0, size).into(),
            b: rates.columns(size, m).into(),
            e: rates.columns(size + m, m).into(),
            f: command.columns(0, size).into(),
            g: command.columns(size + m, m).into(),
            law: first,
        }
    }

    pub(super) fn closed(&self) -> Matrix {
        &self.a + &self.b * &self.f
    }
}

/// [A b; c d] from one command to its surface, and the number of its states.
fn command_chain(actuator: &Actuator, delay: f64) -> (Matrix, usize) {
    let pade = match delay > 0.0 {
        true => {
            let w = 12f64.sqrt() / delay;
            dmatrix![0.0, w, 0.0; -w, -6.0 / delay, -12.0 / delay; 0.0, 1.0, 1.0]
        }
        false => dmatrix![1.0],
    };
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
