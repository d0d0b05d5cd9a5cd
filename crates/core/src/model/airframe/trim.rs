//! Straight and level flight at the cruise, and the linear model of small departures from it.

use libm::{sincos, tan};
use nalgebra::{Matrix3, Vector3};

use super::{Air, Airframe, Controls, Reading, RigidBody};
use crate::math::{Matrix, linear::poles};

/// Newton's method needs three or four.
const ITERATIONS: usize = 12;
/// The step of the central differences, in each quantity's unit.
const STEP: f64 = 1e-6;
/// In trim no acceleration is above this, m/s² or rad/s².
const BALANCED: f64 = 1e-6;
/// The states that the modes are made of. Position and heading only add up what these do.
const DYNAMIC: [usize; 8] = [3, 4, 5, 6, 7, 9, 10, 11];

/// Straight and level flight.
#[derive(Debug, Clone, Copy, Default, PartialEq, serde::Serialize)]
#[non_exhaustive]
pub struct Trim {
    /// The angle of attack, rad.
    pub alpha: f64,
    /// Of the elevator, or of both elevons or ruddervators, rad.
    pub elevator: f64,
    /// From 0 to 1.
    pub throttle: f64,
}

impl Airframe {
    /// Its trim at the cruise, whatever the limits of its controls. `None` if the wing cannot carry it.
    pub fn trim(&self) -> Option<Trim> {
        let unbalance = |x: Vector3<f64>| {
            let trim = Trim { alpha: x.x, elevator: x.y, throttle: x.z };
            let change = self.euler_change(self.states_in(&trim), &self.controls_in(&trim));
            Vector3::new(change[3], change[5], change[10])
        };
        let mut x = Vector3::zeros();
        for _ in 0..ITERATIONS {
            let column = |step: Vector3<f64>| {
                (unbalance(x + step * STEP) - unbalance(x - step * STEP)) / (2.0 * STEP)
            };
            let jacobian =
                Matrix3::from_columns(&[Vector3::x(), Vector3::y(), Vector3::z()].map(column));
            x -= jacobian.try_inverse()? * unbalance(x);
        }
        let trim = Trim { alpha: x.x, elevator: x.y, throttle: x.z };
        (unbalance(x).norm() < BALANCED && trim.alpha.abs() < self.stall).then_some(trim)
    }

    /// The poles about `trim` with the controls held, rightmost first: real and imaginary parts, rad/s.
    pub fn modes(&self, trim: &Trim) -> Vec<(f64, f64)> {
        let [a, ..] = self.linearised(trim);
        let found = poles(&a.select_rows(&DYNAMIC).select_columns(&DYNAMIC)).unwrap_or_default();
        found.iter().map(|pole| (pole.re, pole.im)).collect()
    }

    pub(crate) fn states_in(&self, trim: &Trim) -> [f64; 12] {
        let (sin, cos) = sincos(trim.alpha);
        let (u, w) = (self.airspeed * cos, self.airspeed * sin);
        [0.0, 0.0, self.height, u, 0.0, w, 0.0, trim.alpha, 0.0, 0.0, 0.0, 0.0]
    }

    pub(crate) fn controls_in(&self, trim: &Trim) -> Controls {
        let mut controls = Controls { throttle: trim.throttle, ..Controls::default() };
        for (j, angle) in controls.surfaces.iter_mut().enumerate().take(self.surfaces.len()) {
            *angle = if self.is_for_pitch(j) { trim.elevator } else { 0.0 };
        }
        controls
    }

    /// Whether a sound aircraft holds its pitch with surface `j`.
    pub(crate) fn is_for_pitch(&self, j: usize) -> bool {
        let surface = &self.surfaces[j];
        surface.symmetry[1] != 0.0 && surface.is_on_wing == (self.layout == super::Layout::Elevon)
    }

    /// The rate of change of the twelve states, in still air.
    fn euler_change(&self, states: [f64; 12], controls: &Controls) -> [f64; 12] {
        let body = RigidBody::from_states(states);
        let air = body.through(&Vector3::zeros(), &Air::default());
        let RigidBody { position: at, velocity: v, rates, .. } = body.change(self, &air, controls);
        let [.., roll, pitch, _, p, q, r] = states;
        let (sin, cos) = sincos(roll);
        let turn = q * sin + r * cos;
        let [roll, pitch, yaw] =
            [p + turn * tan(pitch), q * cos - r * sin, turn / libm::cos(pitch)];
        [at.x, at.y, -at.z, v.x, v.y, v.z, roll, pitch, yaw, rates.x, rates.y, rates.z]
    }

    /// A, B, C and D about `trim`.
    pub(in crate::model) fn linearised(&self, trim: &Trim) -> [Matrix; 4] {
        let (n, m, outputs) =
            (RigidBody::STATES.len(), self.surfaces.len() + 1, Reading::NAMES.len());
        let answer = |place: usize, step: f64| {
            let (mut states, mut controls) = (self.states_in(trim), self.controls_in(trim));
            *match place.checked_sub(n) {
                None => &mut states[place],
                Some(j) if j + 1 < m => &mut controls.surfaces[j],
                Some(_) => &mut controls.throttle,
            } += step;
            let body = RigidBody::from_states(states);
            let reading =
                body.reading(self, &body.through(&Vector3::zeros(), &Air::default()), &controls);
            self.euler_change(states, &controls).into_iter().chain(reading.values())
        };
        let column = |place| {
            answer(place, STEP)
                .zip(answer(place, -STEP))
                .map(|(up, down)| (up - down) / (2.0 * STEP))
        };
        let all = Matrix::from_iterator(n + outputs, n + m, (0..n + m).flat_map(column));
        [((0, 0), (n, n)), ((0, n), (n, m)), ((n, 0), (outputs, n)), ((n, n), (outputs, m))]
            .map(|(corner, shape)| all.view(corner, shape).into())
    }
}
