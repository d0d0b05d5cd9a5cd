//! Turns each sample into the equations' regressors and noise, and keeps the θ from growing too sure.

use libm::{cos, sin};
use nalgebra::Vector3;

use super::{filter::Filter, prior::Prior, terms::*, tuning::*};
use crate::model::{Airframe, Reading, Surfaces, Vehicle, airframe::GRAVITY};

/// Where a_y and a_z are among the outputs. The gyros come first.
const ACCELEROMETERS: [usize; 2] = [4, 5];

pub(super) struct Equations {
    airframe: Airframe,
    prior: Prior,
    /// Of a_y and a_z.
    force_variance: [f64; 2],
    /// The variance of each axis's unmeasured moment, and the least that it is taken to have.
    disturbance: [f64; 3],
    least_disturbance: [f64; 3],
    /// Seconds since the wing was last near its stall.
    unstalled: f64,
    /// For each equation, the largest recent squares of its angle and of x₂, as shares.
    peaks: [[f64; 2]; EQUATIONS],
    pub(super) interval: Interval,
}

impl Equations {
    pub(super) fn new(vehicle: &Vehicle, airframe: &Airframe) -> Self {
        let (prior, variances) = (Prior::new(vehicle, airframe), vehicle.measurement_variances());
        let play = vehicle.actuator.free_play.iter().copied().fold(0.0, f64::max);
        let variance_of =
            |angle: f64| [ROLL, PITCH, YAW].map(|axis| (angle * prior.power[axis]).powi(2));
        Self {
            airframe: airframe.clone(),
            force_variance: ACCELEROMETERS.map(|output| variances[output]),
            disturbance: variance_of(FIRST_DISTURBANCE),
            least_disturbance: variance_of(LEAST_DISTURBANCE + PLAY_DISTURBANCE * play),
            unstalled: f64::INFINITY,
            peaks: Default::default(),
            interval: Interval {
                dt: vehicle.dt,
                entries: prior.entries,
                least: prior.least,
                most: prior.most,
                decay: libm::exp(-vehicle.dt / DISTURBANCE_TIME),
                drift: prior.sigma.map(|row| row.map(|sigma| (DRIFT * sigma).powi(2) * vehicle.dt)),
                variances: std::array::from_fn(|axis| variances[axis]),
                ..Interval::default()
            },
            prior,
        }
    }

    /// The hypothesis of a sound aircraft, before any data.
    pub(super) fn sound(&self) -> Filter {
        Filter::new(&self.prior.theta, &self.prior.sigma)
    }

    /// Makes `filter` less sure of what surface `j` does, which is about to move as it never has.
    pub(super) fn reopen(&self, filter: &mut Filter, j: usize) {
        let Entry { term, signs, is_for, .. } = self.interval.entries[j];
        for equation in (0..EQUATIONS).filter(|&equation| signs[equation] != 0.0) {
            let share = if is_for[equation] { REOPEN_OWN } else { REOPEN_CROSS };
            filter.doubt(equation, term, share * self.prior.sigma[equation][term]);
        }
    }

    /// Makes it forget what it has learned of surface `j` on other axes than its own, which a wrong
    /// verdict may have taught it.
    pub(super) fn unlearn(&self, filter: &mut Filter, j: usize) {
        let Entry { term, signs, is_for, .. } = self.interval.entries[j];
        for i in (0..EQUATIONS).filter(|&i| signs[i] != 0.0 && !is_for[i]) {
            filter.unlearn(i, term, self.prior.theta[i][term], self.prior.sigma[i][term]);
        }
    }

    /// Makes it less sure of what the motion does.
    pub(super) fn reopen_motion(&self, filter: &mut Filter) {
        for (equation, sigmas) in self.prior.sigma.iter().enumerate() {
            for term in [ANGLE, OWN_RATE, CROSS] {
                filter.doubt(equation, term, REOPEN_ALL * sigmas[term]);
            }
        }
    }

    /// Whether the wing may be stalled.
    pub(super) fn is_near_stall(&self) -> bool {
        self.unstalled < STALL_MEMORY
    }

    /// Fills in the interval between two readings. `speed` is the airspeed over the cruise's, and `slip`
    /// the best estimate of β.
    pub(super) fn describe(
        &mut self,
        [before, now]: [&Reading; 2],
        surfaces: &Surfaces,
        speed: f64,
        slip: f64,
    ) {
        let (interval, airframe, count) =
            (&mut self.interval, &self.airframe, self.airframe.surfaces.len());
        let mean =
            |before: [f64; 3], now: [f64; 3]| (Vector3::from(before) + Vector3::from(now)) / 2.0;
        let (force, rates) =
            (mean(before.specific_force, now.specific_force), mean(before.rates, now.rates));
        let (airspeed, [p, q, r]) = (speed * airframe.airspeed, now.rates);
        let unit = airframe.unit_force(airspeed);
        let (side, lift) = (now.specific_force[1] / unit, -force.z / unit);

        let alpha = (lift - airframe.zero.lift) / airframe.alpha.lift;
        let sideways = force.y + GRAVITY * sin(now.attitude[0]) * cos(now.attitude[1]);
        interval.slip_change = (sideways / airspeed + rates.x * alpha - rates.z) * interval.dt;
        let halfway = interval.slip_change / 2.0;
        interval.regressors = [
            [1.0, halfway, 1.0 / speed, before.rates[YAW] / speed],
            [1.0, lift, 1.0 / speed, surfaces.mean[count] / (speed * speed)],
            [1.0, halfway, 1.0 / speed, before.rates[ROLL] / speed],
            [1.0, 0.0, p / speed, r / speed],
        ];
        for j in 0..count {
            interval.position[j] = surfaces.mean[j];
            interval.movement[j] = surfaces.end[j] - surfaces.start[j];
        }
        for (axis, reach) in interval.reach.iter_mut().enumerate() {
            let damping = (self.prior.theta[axis][OWN_RATE] * speed).abs().max(1e-3);
            *reach = -speed * speed * libm::expm1(-damping * interval.dt) / damping;
        }
        let [side_variance, lift_variance] = self.force_variance.map(|it| it / (unit * unit));
        interval.variances[SIDE] = side_variance + (NONLINEARITY * side).powi(2);
        (interval.lift_variance, interval.measured) = (lift_variance, [p, q, r, side]);
        interval.gyroscopic = airframe.gyroscopic(&rates);

        let is_stalling = speed < LINEAR_SPEED || lift.abs() > LINEAR_LIFT * airframe.most_lift();
        self.unstalled = if is_stalling { 0.0 } else { self.unstalled + interval.dt };
        self.allow_for(slip, lift - GRAVITY / airframe.unit_force(airframe.airspeed));
    }

    /// Loosens the model as this sideslip and `more_lift` than the cruise's take it from where it was learned.
    fn allow_for(&mut self, slip: f64, more_lift: f64) {
        let doubt = if self.is_near_stall() { STALLED_VARIANCE } else { 1.0 };
        let interval = &mut self.interval;
        for (equation, peaks) in self.peaks.iter_mut().enumerate() {
            let (regressor, angle, rate) = match equation {
                PITCH => (more_lift, more_lift / self.airframe.alpha.lift, 0.0),
                _ => (slip, slip, interval.regressors[equation][CROSS]),
            };
            if equation != SIDE {
                let nonlinear = NONLINEARITY * self.prior.theta[equation][ANGLE] * regressor;
                interval.disturbance_variance[equation] =
                    doubt * self.disturbance[equation] + nonlinear * nonlinear;
            }
            let sizes = [(ANGLE, angle / RELEARN_ANGLE), (CROSS, rate / RELEARN_RATE)];
            for (peak, (term, size)) in peaks.iter_mut().zip(sizes) {
                let growth = (size * size - *peak).max(0.0);
                *peak = (*peak + growth) * (1.0 - interval.dt / PEAK_MEMORY);
                interval.drift[equation][term] = self.prior.sigma[equation][term].powi(2)
                    * (DRIFT * DRIFT * interval.dt + growth);
            }
        }
    }

    /// Learns how rough the air is from the best hypothesis's normalised innovations.
    pub(super) fn adapt(&mut self, innovations: [f64; 3]) {
        for (axis, variance) in self.disturbance.iter_mut().enumerate() {
            let excess = innovations[axis].powi(2).min(ADAPTATION_CLIP) - CLIPPED_MEAN;
            *variance *= 1.0 + excess * self.interval.dt / ADAPTATION_TIME;
            *variance = variance.max(self.least_disturbance[axis]);
        }
    }
}
