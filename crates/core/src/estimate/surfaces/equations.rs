//! Turns an airframe into the terms of the moment equations, and each sample into their regressors.

use nalgebra::Vector3;

use super::{
    filter::{CROSS, Entry, FORCE, Filter, Interval, OWN_RATE, TAIL, TERMS, WING},
    tuning::*,
};
use crate::model::{
    Airframe, Reading, Surfaces, Vehicle,
    airframe::{Coefficients, GRAVITY},
};

/// Where p, a_y and a_z are among the outputs.
const GYROS: usize = 0;
const SIDE: usize = 4;
const NORMAL: usize = 5;
const ROLL: usize = 0;
const PITCH: usize = 1;
const YAW: usize = 2;

pub(super) struct Equations {
    airframe: Airframe,
    /// What is believed of the θ before any data, and how well.
    theta: [[f64; TERMS]; 3],
    sigma: [[f64; TERMS]; 3],
    /// Of the accelerometer that each axis uses.
    force_variance: [f64; 3],
    /// The variance of each axis's unmeasured moment, and the least that it is taken to have.
    disturbance: [f64; 3],
    least_disturbance: [f64; 3],
    /// Seconds since the wing was last near its stall.
    unstalled: f64,
    side_force: f64,
    /// For each axis, the largest recent squares of its angle and of the other rate, as shares.
    peaks: [[f64; 2]; 3],
    pub(super) interval: Interval,
}

impl Equations {
    pub(super) fn new(vehicle: &Vehicle, airframe: &Airframe) -> Self {
        let moment = |cause: &Coefficients| airframe.angular(&airframe.at_constant_force(cause));
        let (mut theta, mut sigma) = ([[0.0; TERMS]; 3], [[0.0; TERMS]; 3]);
        let (mut entries, mut power) = (Interval::default().entries, [0.0; 3]);
        for axis in 0..3 {
            let (angle, slope) = match axis {
                PITCH => (&airframe.alpha, airframe.alpha.lift),
                _ => (&airframe.beta, airframe.beta.side),
            };
            let per_rate = |rate: usize| airframe.lengths[rate] / (2.0 * airframe.airspeed);
            // What a cause does through α or β is a second term, with errors of its own.
            let known = |cause: &Coefficients, scale: f64| {
                let (whole, direct) = (moment(cause)[axis], airframe.angular(cause)[axis]);
                (scale * whole, scale * PRIOR_SHARE * libm::hypot(direct, 1.5 * (whole - direct)))
            };
            let mut terms = [(0.0, 0.0); TERMS];
            terms[0] = known(&airframe.zero, 1.0);
            let stiffness = airframe.angular(angle)[axis] / slope;
            terms[FORCE] = (stiffness, 1.5 * PRIOR_SHARE * stiffness.abs());
            terms[OWN_RATE] = known(&airframe.rates[axis], per_rate(axis));
            if axis != PITCH {
                terms[CROSS] = known(&airframe.rates[2 - axis], per_rate(2 - axis));
                terms[CROSS].1 += PRIOR_FLOOR * terms[OWN_RATE].0.abs();
            }
            for (j, surface) in airframe.surfaces.iter().enumerate().rev() {
                let term = if surface.is_on_wing { WING } else { TAIL };
                entries[j] = Entry {
                    term,
                    symmetry: surface.symmetry,
                    travel: vehicle.actuator.position_limit[j],
                };
                if surface.symmetry[axis] > 0.0 {
                    terms[term] = known(&surface.coefficients, 1.0);
                }
            }
            // An axis with no surface of its own is measured by the sideslip's moment.
            power[axis] = terms[WING]
                .0
                .abs()
                .max(terms[TAIL].0.abs())
                .max(0.25 * (stiffness * slope).abs() * f64::from(axis != PITCH));
            terms[0].1 += PRIOR_TRIM * power[axis];
            terms[WING].1 += PRIOR_FLOOR * power[axis];
            terms[TAIL].1 += PRIOR_FLOOR * power[axis];
            if axis == PITCH {
                terms[CROSS].1 = PRIOR_THROTTLE * power[axis];
            }
            (theta[axis], sigma[axis]) = (terms.map(|term| term.0), terms.map(|term| term.1));
        }
        let variances = vehicle.measurement_variances();
        let play = vehicle.actuator.free_play.iter().copied().fold(0.0, f64::max);
        let variance_of = |angle: f64| power.map(|power| (angle * power).powi(2));
        Self {
            airframe: airframe.clone(),
            force_variance: [SIDE, NORMAL, SIDE].map(|output| variances[output]),
            disturbance: variance_of(FIRST_DISTURBANCE),
            least_disturbance: variance_of(LEAST_DISTURBANCE + PLAY_DISTURBANCE * play),
            unstalled: f64::INFINITY,
            side_force: 0.0,
            peaks: Default::default(),
            interval: Interval {
                dt: vehicle.dt,
                entries,
                least: least(airframe, &theta),
                decay: libm::exp(-vehicle.dt / DISTURBANCE_TIME),
                drift: sigma.map(|axis| axis.map(|sigma| (DRIFT * sigma).powi(2) * vehicle.dt)),
                gyro_variance: [0, 1, 2].map(|axis| variances[GYROS + axis]),
                ..Interval::default()
            },
            theta,
            sigma,
        }
    }

    /// The hypothesis of a sound aircraft, before any data.
    pub(super) fn sound(&self) -> Filter {
        Filter::new(&self.theta, &self.sigma)
    }

    /// Makes `filter` less sure of what surface `j` does, which is about to move as it never has.
    pub(super) fn reopen(&self, filter: &mut Filter, j: usize) {
        let Entry { term, symmetry, .. } = self.interval.entries[j];
        for axis in (0..3).filter(|&axis| symmetry[axis] != 0.0) {
            let share = if self.shows(j, axis) { REOPEN_OWN } else { REOPEN_CROSS };
            filter.doubt(axis, term, share * self.sigma[axis][term]);
        }
    }

    /// Makes it forget what it has learned of surface `j` on other axes than its own, which a wrong
    /// verdict may have taught it.
    pub(super) fn unlearn(&self, filter: &mut Filter, j: usize) {
        let Entry { term, symmetry, .. } = self.interval.entries[j];
        for axis in (0..3).filter(|&axis| symmetry[axis] != 0.0 && !self.shows(j, axis)) {
            filter.unlearn(axis, term, self.theta[axis][term], self.sigma[axis][term]);
        }
    }

    /// Makes it less sure of what the motion does.
    pub(super) fn reopen_motion(&self, filter: &mut Filter) {
        for (axis, sigmas) in self.sigma.iter().enumerate() {
            for term in [FORCE, OWN_RATE, CROSS] {
                filter.doubt(axis, term, REOPEN_ALL * sigmas[term]);
            }
        }
    }

    /// Whether the wing may be stalled.
    pub(super) fn is_near_stall(&self) -> bool {
        self.unstalled < STALL_MEMORY
    }

    /// Whether surface `j` is one of those that `axis` is flown with.
    pub(super) fn shows(&self, j: usize, axis: usize) -> bool {
        is_for(&self.airframe, j, axis)
    }

    /// Fills in the interval between two readings. `speed` is the airspeed over the cruise's.
    pub(super) fn describe(
        &mut self,
        [before, now]: [&Reading; 2],
        surfaces: &Surfaces,
        speed: f64,
        best: &Filter,
    ) {
        let (interval, count) = (&mut self.interval, self.airframe.surfaces.len());
        let mean =
            |before: [f64; 3], now: [f64; 3]| (Vector3::from(before) + Vector3::from(now)) / 2.0;
        let unit = self.airframe.unit_force(speed * self.airframe.airspeed);
        let (mut force, rates) =
            (mean(before.specific_force, now.specific_force) / unit, mean(before.rates, now.rates));
        let share = interval.dt / (SIDE_FORCE_TIME + interval.dt);
        let ([bank, pitch, _], last) = (now.attitude, self.side_force);
        let sideways = now.specific_force[1] + GRAVITY * libm::sin(bank) * libm::cos(pitch);
        let slipping = sideways / (speed * self.airframe.airspeed) - rates.z;
        self.side_force += self.airframe.beta.side * slipping * interval.dt;
        for (j, surface) in self.airframe.surfaces.iter().enumerate() {
            self.side_force += surface.coefficients.side
                * best.effect(j).gain
                * (surfaces.end[j] - surfaces.start[j]);
        }
        self.side_force += share * (now.specific_force[1] / unit - self.side_force);
        force.y = (last + self.side_force) / 2.0;
        interval.regressors = [
            [1.0, force.y, 1.0 / speed, before.rates[2] / speed],
            [1.0, -force.z, 1.0 / speed, surfaces.mean[count] / (speed * speed)],
            [1.0, force.y, 1.0 / speed, before.rates[0] / speed],
        ];
        for j in 0..count {
            interval.position[j] = surfaces.mean[j];
            interval.movement[j] = surfaces.end[j] - surfaces.start[j];
        }
        let is_stalling =
            speed < LINEAR_SPEED || force.z.abs() > LINEAR_LIFT * self.airframe.most_lift();
        self.unstalled = if is_stalling { 0.0 } else { self.unstalled + interval.dt };
        let doubt = if self.unstalled < STALL_MEMORY { STALLED_VARIANCE } else { 1.0 };
        for axis in 0..3 {
            let damping = (self.theta[axis][OWN_RATE] * speed).abs().max(1e-3);
            interval.reach[axis] = -speed * speed * libm::expm1(-damping * interval.dt) / damping;
            interval.force_variance[axis] =
                self.force_variance[axis] / (unit * unit) * if axis == PITCH { 1.0 } else { share };
            let (coefficient, slope) = match axis {
                PITCH => (
                    -force.z - GRAVITY / self.airframe.unit_force(self.airframe.airspeed),
                    self.airframe.alpha.lift,
                ),
                _ => (force.y, self.airframe.beta.side),
            };
            let nonlinear = NONLINEARITY * self.theta[axis][FORCE] * coefficient;
            interval.disturbance_variance[axis] =
                doubt * self.disturbance[axis] + nonlinear * nonlinear;
            let cross = if axis == PITCH { 0.0 } else { before.rates[2 - axis] / RELEARN_RATE };
            for (peak, (term, size)) in self.peaks[axis]
                .iter_mut()
                .zip([(FORCE, coefficient / slope / RELEARN_ANGLE), (CROSS, cross)])
            {
                let growth = (size * size - *peak).max(0.0);
                *peak = (*peak + growth) * (1.0 - interval.dt / PEAK_MEMORY);
                interval.drift[axis][term] =
                    self.sigma[axis][term].powi(2) * (DRIFT * DRIFT * interval.dt + growth);
            }
        }
        (interval.gyroscopic, interval.rates) = (self.airframe.gyroscopic(&rates), now.rates);
    }

    /// Learns how rough the air is from the best hypothesis's normalised innovations.
    pub(super) fn adapt(&mut self, innovations: [f64; 3]) {
        for (axis, variance) in self.disturbance.iter_mut().enumerate() {
            let excess = innovations[axis].powi(2).min(ADAPTATION_CLIP) - 0.92;
            *variance *= 1.0 + excess * self.interval.dt / ADAPTATION_TIME;
            *variance = variance.max(self.least_disturbance[axis]);
        }
    }
}

fn is_for(airframe: &Airframe, j: usize, axis: usize) -> bool {
    let surface = &airframe.surfaces[j];
    match axis {
        ROLL => surface.is_on_wing,
        PITCH => airframe.is_for_pitch(j),
        _ => !surface.is_on_wing && surface.symmetry[axis] != 0.0,
    }
}

/// The smallest that each θ can be on a sound aircraft that has these in its model.
fn least(airframe: &Airframe, theta: &[[f64; TERMS]; 3]) -> [[f64; TERMS]; 3] {
    let mut least = [[0.0; TERMS]; 3];
    for (axis, term) in [(ROLL, OWN_RATE), (YAW, OWN_RATE), (YAW, FORCE)] {
        least[axis][term] = LEAST_STABILITY * theta[axis][term];
    }
    for axis in [ROLL, PITCH, YAW] {
        let Some(j) = (0..airframe.surfaces.len()).find(|&j| is_for(airframe, j, axis)) else {
            continue;
        };
        let surface = &airframe.surfaces[j];
        let term = if surface.is_on_wing { WING } else { TAIL };
        let direct = airframe.angular(&surface.coefficients)[axis] / theta[axis][term];
        let indirect =
            (1.0 - direct) * if direct > 1.0 { INDIRECT_ERROR / 2.0 } else { 1.0 / INDIRECT_ERROR };
        least[axis][term] =
            theta[axis][term] * (LEAST_POWER * direct + indirect).max(LEAST_POWER / 2.0);
    }
    least
}
