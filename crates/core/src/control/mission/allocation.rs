//! Shares the moments among the surfaces, as they are believed to be (Härkegård 2002).
//!
//! It minimises |W (B K (δ − δ̄) − ν)|² + ε |δ|² within the travel. K holds the believed gains, so a weak
//! surface is asked for more, a reversed one for the opposite, and one that does not answer is
//! cancelled by the others. W puts roll before pitch, and pitch before yaw: the throttle can hold the
//! height, but only bank can turn. The pitch of B is that at constant lift, which is what bends the path.

use nalgebra::{SMatrix, SVector, Vector3};

use super::{MissionParameters, follow, rates::reset_times};
use crate::{
    control::{Remedy, supervisor::Belief},
    math::bounded::Bounded,
    model::{
        Airframe, Vehicle,
        airframe::{GRAVITY, MOST_SURFACES, PerSurface},
    },
};

/// W, for moments as shares of what the sound surfaces can give, and ε, for shares of the travel.
const WEIGHTS: Vector3<f64> = Vector3::new(1.0, 0.1, 0.03);
const EFFORT: f64 = 1e-7;
/// No loop is raised by more than the inverse of this, whatever is believed.
const LEAST_GAIN: f64 = 0.3;
/// An axis with less than this share of its authority is not flown by its surfaces.
const LEAST_AUTHORITY: f64 = 0.2;
/// The ailerons help in pitch when less than this share of it is left…
const PITCH_NEEDS_HELP: f64 = 0.4;
/// …if the sum of their moment and their lift's is at least this share of the two together. Otherwise
/// a rough model cannot tell which way they act.
const SURE_OF_SIGN: f64 = 0.33;
/// The share of the rudder's authority that may go to holding a sideslip.
const YAW_FOR_SLIP: f64 = 0.8;
/// A surface that has been given up is still moved: that helps if it is sound after all, and lets the
/// estimator see so. While its gain has a sigma above the first, it keeps to this share of its travel, to leave room for a probe.
const DOUBTED: f64 = 0.09;
const DOUBTED_TRAVEL: f64 = 0.8;
/// Its integrator keeps this share of its distance from the trim: the mean command over this long, s.
const IDLE_MEMORY: f64 = 0.95;
const TRIM_TIME: f64 = 30.0;
/// The pitch is not held when this share of its authority has been lacking for about this long, s.
const SHORTFALL: f64 = 0.05;
const SHORTFALL_TIME: f64 = 2.0;
/// A trim is looked for up to this many times the cruise's airspeed and the model's most lift, and
/// this sideslip, rad. There is none if this share of an axis's authority is lacking.
const TRIM_SPEED: f64 = 1.5;
const TRIM_LIFT: f64 = 1.2;
const TRIM_SLIP: f64 = 0.5;
const NO_TRIM: f64 = 0.1;

type Effects = SMatrix<f64, 3, MOST_SURFACES>;
type Angles = SVector<f64, MOST_SURFACES>;

/// What the surfaces have left.
#[derive(Debug, Clone, Copy)]
pub(super) struct Authority {
    /// As shares of the sound aircraft's. That of pitch is what is left with the roll held.
    pub(super) roll: f64,
    pub(super) pitch: f64,
    /// From 0 to 1: how far the pitch has been given up.
    pub(super) pitch_unheld: f64,
    /// The yawing moment that may hold a sideslip. It is 0 while all is sound, so turns are balanced.
    pub(super) yaw_to_spare: f64,
    /// Whether that is believed to come. If not, it is still asked of the surfaces that have been given up.
    pub(super) has_yaw: bool,
}

#[derive(Debug, Clone)]
pub(super) struct Allocation {
    /// The moments of a radian of each sound surface.
    pub(super) effect: PerSurface<Vector3<f64>>,
    /// B as a sound aircraft uses it, and what the ailerons could add to it in pitch.
    sound: Effects,
    flaps: Effects,
    /// The angles that make a radian of rudder to the right.
    rudder: Angles,
    /// The moments that the sound surfaces can give.
    full: Vector3<f64>,
    travel: Angles,
    count: usize,
    /// B K, and the same with the gains that the loops may be raised by.
    believed: Effects,
    used: Effects,
    beliefs: PerSurface<Belief>,
    /// δ̄ for each axis, and the mean over much longer.
    mean: Effects,
    trim: Angles,
    shortfall: f64,
}

impl Allocation {
    pub(super) fn new(vehicle: &Vehicle, airframe: &Airframe) -> Self {
        let (mut effect, mut sound, mut flaps) =
            ([Vector3::zeros(); MOST_SURFACES], Effects::zeros(), Effects::zeros());
        let has_tail = airframe.surfaces.iter().any(|surface| !surface.is_on_wing);
        for (j, surface) in airframe.surfaces.iter().enumerate() {
            effect[j] = airframe.angular(&airframe.at_constant_lift(&surface.coefficients));
            let own = airframe.angular(&surface.coefficients).y;
            // A rudder's own roll is small, and against that of the sideslip that follows.
            let is_used = [surface.is_on_wing, airframe.is_for_pitch(j), has_tail].map(f64::from);
            sound.set_column(j, &effect[j].component_mul(&Vector3::from(is_used)));
            if surface.is_on_wing
                && has_tail
                && effect[j].y.abs() >= SURE_OF_SIGN * (own.abs() + (effect[j].y - own).abs())
            {
                flaps[(1, j)] = effect[j].y;
            }
        }
        let count = airframe.surfaces.len();
        let travel = Angles::from_fn(|j, _| vehicle.actuator.position_limit[j.min(count - 1)]);
        Self {
            effect,
            full: (sound.abs() * travel).map(|moment| if moment > 0.0 { moment } else { 1.0 }),
            sound,
            flaps,
            rudder: Angles::from_fn(|j, _| {
                airframe
                    .surfaces
                    .get(j)
                    .filter(|it| !it.is_on_wing)
                    .map_or(0.0, |it| -it.symmetry[2])
            }),
            travel,
            count,
            believed: sound,
            used: sound,
            beliefs: [Belief::SOUND; MOST_SURFACES],
            mean: Effects::zeros(),
            trim: Angles::zeros(),
            shortfall: 0.0,
        }
    }

    /// Takes `command` for the trim.
    pub(super) fn take_up(&mut self, command: &[f64]) {
        self.trim.as_mut_slice()[..self.count].copy_from_slice(&command[..self.count]);
        self.mean = Effects::from_fn(|_, j| self.trim[j]);
    }

    /// For the surfaces and then the throttle.
    pub(super) fn keep_within_limits(&self, command: &mut [f64]) {
        for (j, value) in command.iter_mut().enumerate() {
            *value = if j < self.count {
                value.clamp(-self.travel[j], self.travel[j])
            } else {
                value.clamp(0.0, 1.0)
            };
        }
    }

    fn is_reconfigured(&self) -> bool {
        self.beliefs.iter().any(|belief| belief.remedy != Remedy::None)
    }

    /// Each axis's share of its authority, once the axes before it are held (Gram-Schmidt).
    fn shares_left(&self, effects: &Effects) -> Vector3<f64> {
        let mut rows = [0, 1, 2].map(|axis| {
            effects.row(axis).transpose().component_mul(&self.travel) / self.full[axis]
        });
        for first in 0..2 {
            // An axis that has all but gone makes no claim on the others.
            let (held, size) = (rows[first], rows[first].norm_squared() + 0.01);
            rows[first + 1..].iter_mut().for_each(|row| *row -= held * (row.dot(&held) / size));
        }
        rows.map(|row| row.abs().sum().min(1.0)).into()
    }

    /// Takes up `beliefs`, and says what they leave.
    pub(super) fn believe(&mut self, beliefs: &PerSurface<Belief>) -> Authority {
        self.beliefs = *beliefs;
        if !self.is_reconfigured() {
            (self.believed, self.used, self.shortfall) = (self.sound, self.sound, 0.0);
            return Authority {
                roll: 1.0,
                pitch: 1.0,
                pitch_unheld: 0.0,
                yaw_to_spare: 0.0,
                has_yaw: true,
            };
        }
        let gains = Angles::from(beliefs.map(|belief| belief.usable()));
        let scaled = |effects: Effects, gains: Angles| effects * SMatrix::from_diagonal(&gains);
        let own = self.shares_left(&scaled(self.sound, gains));
        let mut effects =
            if own.y < PITCH_NEEDS_HELP { self.sound + self.flaps } else { self.sound };
        let has_yaw = own.z >= LEAST_AUTHORITY;
        if !has_yaw {
            effects.row_mut(2).fill(0.0);
        }
        self.believed = scaled(effects, gains);
        self.used = scaled(
            effects,
            gains.map(
                |gain| if gain == 0.0 { 0.0 } else { gain.abs().max(LEAST_GAIN).copysign(gain) },
            ),
        );
        Authority {
            roll: own.x,
            pitch: own.y,
            pitch_unheld: (2.0 - 2.0 * own.y / LEAST_AUTHORITY)
                .max(2.0 * self.shortfall)
                .clamp(0.0, 1.0),
            yaw_to_spare: YAW_FOR_SLIP * self.full.z * if has_yaw { own.z } else { 1.0 },
            has_yaw,
        }
    }

    /// The middle of the rolling moments B K (δ − δ̄) that the surfaces can give, and half their range.
    pub(super) fn roll_range(&self) -> (f64, f64) {
        (-self.believed.row(0).dot(&self.mean.row(0)), (self.believed.abs() * self.travel).x)
    }

    /// The share of the yawing moment that the surfaces can give which they are giving.
    pub(super) fn yaw_in_use(&self) -> f64 {
        self.believed.row(2).dot(&self.mean.row(0)).abs()
            / (self.believed.abs() * self.travel).z.max(1e-9)
    }

    /// The surfaces' commands for B K (δ − δ̄) = `moments`.
    pub(super) fn share(
        &mut self,
        moments: Vector3<f64>,
        given: &MissionParameters,
        dt: f64,
    ) -> PerSurface {
        let weights = SMatrix::from_diagonal(&WEIGHTS.component_div(&self.full));
        let wanted = moments + self.used.component_mul(&self.mean).column_sum();
        let problem = Bounded {
            a: weights * self.used * SMatrix::from_diagonal(&self.travel),
            b: weights * wanted,
            lower: Angles::repeat(-1.0),
            upper: Angles::repeat(1.0),
            effort: EFFORT,
        };
        let mut angles = problem.solve().component_mul(&self.travel);
        let lacking = (wanted - self.used * angles).y.abs() / self.full.y;
        follow(&mut self.shortfall, f64::from(lacking > SHORTFALL), SHORTFALL_TIME, dt);

        for j in 0..self.count {
            if self.beliefs[j].is_given_up() {
                let part = |axis: usize| {
                    self.sound[(axis, j)] * moments[axis]
                        / self.sound.row(axis).norm_squared().max(1e-9)
                };
                let is_doubted = self.beliefs[j].sigma > DOUBTED;
                let room = self.travel[j] * if is_doubted { DOUBTED_TRAVEL } else { 1.0 };
                let kept = IDLE_MEMORY * (self.mean[(0, j)] - self.trim[j]);
                angles[j] =
                    (self.trim[j] + kept + (0..3).map(part).sum::<f64>()).clamp(-room, room);
            } else if self.beliefs[j].remedy == Remedy::None {
                follow(&mut self.trim[j], angles[j], TRIM_TIME, dt);
            }
            for (mean, &time) in self.mean.column_mut(j).iter_mut().zip(&reset_times(given)) {
                follow(mean, angles[j], time, dt);
            }
        }
        if !self.is_reconfigured() {
            let rudder = given.rudder_mix.get() * (angles[0] - angles[1]) / 2.0;
            angles += self.rudder * rudder;
        }
        angles.into()
    }

    /// Whether the moments can be balanced at any lift and sideslip that it could fly at.
    pub(super) fn has_trim(&self, airframe: &Airframe, beliefs: &PerSurface<Belief>) -> bool {
        const UNKNOWNS: usize = MOST_SURFACES + 2;
        let (of_slip, of_lift) = (
            airframe.angular(&airframe.beta),
            airframe.angular(&airframe.alpha) / airframe.alpha.lift,
        );
        let full =
            Vector3::new(self.full.x, self.full.y, self.full.z.max(TRIM_SLIP * of_slip.z.abs()));
        let column = |j: usize| match j.checked_sub(MOST_SURFACES) {
            None => self.effect[j] * beliefs[j].gain * self.travel[j],
            Some(0) => of_slip * TRIM_SLIP,
            Some(_) => of_lift,
        };
        let fixed: Vector3<f64> = (0..self.count).map(|j| self.effect[j] * beliefs[j].offset).sum();
        let mut problem = Bounded::<UNKNOWNS> {
            a: SMatrix::from_fn(|axis, j| column(j)[axis] / full[axis]),
            b: -(airframe.angular(&airframe.at_constant_lift(&airframe.zero)) + fixed)
                .component_div(&full),
            lower: SVector::repeat(-1.0),
            upper: SVector::repeat(1.0),
            effort: EFFORT,
        };
        problem.lower[UNKNOWNS - 1] = GRAVITY / airframe.unit_force(TRIM_SPEED * airframe.airspeed);
        problem.upper[UNKNOWNS - 1] =
            (TRIM_LIFT * airframe.most_lift()).max(problem.lower[UNKNOWNS - 1]);
        (problem.a * problem.solve() - problem.b).amax() < NO_TRIM
    }
}
