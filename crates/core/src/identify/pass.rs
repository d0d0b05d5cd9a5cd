//! A Kalman filter's pass over a flight, with one set of values in each lane.

use std::array;

use nalgebra::DMatrix;

use super::{
    data::{Data, FASTEST},
    model::{Unknown::*, *},
    servo::Servo,
};
use crate::math::{
    Real, add_scaled, dot,
    kalman::{Kalman, pairs},
    symmetric::Symmetric,
};

/// The standard deviations at the start of a stretch, wide enough for any aircraft: of the states that
/// move, and of the rest.
const FIRST_MOVING: [f64; MOVING] = [3.0, 1.0, 1.0, 0.5, 0.05, 3.0];
const FIRST_STEADY: [f64; 4] = [50.0, 1.0, 30.0, 3.0];
const STATES: usize = MOVING + FIRST_STEADY.len();
/// The first rows of a stretch only find those states, and are not scored.
const SETTLING: usize = 5;
/// The model is sampled anew for each step of this share in the airspeed.
const SPEED_STEP: f64 = 0.01;

/// A reading less its prediction, and the variance of that.
#[derive(Debug, Clone, Copy)]
pub(super) struct Innovation<R> {
    pub(super) error: R,
    pub(super) variance: R,
}

/// A [`Step`] for each lane.
struct Steps<R> {
    transition: DMatrix<R>,
    /// What comes of a unit that is added to q̇, to α̇ and to ṙ.
    held: [[R; MOVING]; 3],
    noise: Symmetric<R>,
}

impl<R: Real> Steps<R> {
    #[inline(never)]
    fn new(data: &Data, values: &[Values], speed: f64) -> Box<Self> {
        let (form, moving) = (data.form, data.form.moving());
        let steps: Vec<_> =
            values.iter().map(|one| one.step(form, speed, data.flight.dt)).collect();
        let held: [[R; MOVING]; 3] = [RATE, FLOW, YAW]
            .map(|j| array::from_fn(|i| R::from_fn(|lane| steps[lane].held[(i, j)])));
        let entry = |i: usize, j: usize| match j.checked_sub(moving) {
            None => R::from_fn(|lane| steps[lane].transition[(i, j)]),
            Some(0) => held[0][i] * (speed * speed),
            Some(1) => held[1][i],
            Some(3) => held[2][i] * (speed * speed),
            Some(_) => 0.0.into(),
        };
        let mut noise = Symmetric::zeros(moving);
        pairs(0..moving).for_each(|at| noise[at] = R::from_fn(|lane| steps[lane].noise[at]));
        Box::new(Self { transition: DMatrix::from_fn(moving, form.states(), entry), held, noise })
    }
}

pub(super) struct Pass<'a, R> {
    data: &'a Data<'a>,
    values: Vec<Values>,
    /// The same by unknown, with each standard deviation as its variance.
    lanes: [R; Unknown::COUNT],
    /// By step of speed, as they are needed.
    steps: Vec<Option<Box<Steps<R>>>>,
    servo: Servo<R>,
    rudder: Servo<R>,
    filter: Kalman<R>,
    /// For each sensor, the latest Kalman gain and the variance of its innovation.
    gains: [([R; STATES], R); 3],
    /// Those of the latest row that are scored. The gyro's is first.
    pub(super) innovations: Vec<Innovation<R>>,
}

impl<'a, R: Real> Pass<'a, R> {
    pub(super) fn new(data: &'a Data<'a>, lane: impl FnMut(usize) -> Values) -> Self {
        let values: Vec<Values> = (0..R::LANES).map(lane).collect();
        let mut lanes = array::from_fn(|i| R::from_fn(|lane| values[lane].0[i]));
        for logarithm in &mut lanes[Gust as usize..] {
            *logarithm = logarithm.map(|x| libm::exp(2.0 * x));
        }
        let [delay, lag] = [Delay, Lag].map(|unknown| lanes[unknown as usize]);
        let [servo, rudder] = [Play, RudderPlay].map(|play| {
            Servo::new(delay, lag.map(libm::exp), lanes[play as usize], data.flight.dt)
        });
        let moving = data.form.moving();
        Self {
            data,
            values,
            lanes,
            steps: (0..=(FASTEST / SPEED_STEP) as usize + 1).map(|_| None).collect(),
            rudder,
            servo,
            filter: Kalman::new(moving, data.form.states() - moving),
            gains: [([0.0.into(); STATES], 1.0.into()); 3],
            innovations: Vec::new(),
        }
    }

    /// Moves on to row `k`, and takes in its readings. `None` if the filter fails in any lane.
    #[inline(never)]
    pub(super) fn advance(&mut self, k: usize) -> Option<()> {
        // Each form gets a copy, whose loops unroll.
        R::in_lanes(
            #[inline(always)]
            || match self.data.form {
                Form::RollAlone => self.advance_as(Form::RollAlone, k, true),
                Form::Pitch => self.advance_as(Form::Pitch, k, true),
                Form::PitchWithVane => self.advance_as(Form::PitchWithVane, k, true),
                Form::Lateral => self.advance_as(Form::Lateral, k, true),
            },
        )
    }

    #[inline(always)]
    fn advance_as(&mut self, form: Form, k: usize, reads: bool) -> Option<()> {
        let Self { data, lanes, filter, .. } = self;
        let (point, dt, moving, size) =
            (&data.points[k], data.flight.dt, form.moving(), form.states());
        let [trim, lift, force_bias, last] = [moving, moving + 1, moving + 2, moving + 3];
        let (value, pressure) = (|unknown| lanes[unknown as usize], point.speed * point.speed);
        let surface = self.servo.follow(data, k, |point| point.input);
        // The surface that makes the force is the elevator, or the rudder.
        let forcing = match form {
            Form::Pitch | Form::PitchWithVane => surface,
            Form::RollAlone | Form::Lateral => self.rudder.follow(data, k, |point| point.rudder),
        };
        if k == point.start {
            let sigmas = FIRST_MOVING[..moving].iter().chain(&FIRST_STEADY);
            (0..size).zip(sigmas).for_each(|(i, &sigma)| filter.reset(i, 0.0, sigma));
        } else {
            let index = (point.speed / SPEED_STEP + 0.5) as usize;
            let step = self.steps[index]
                .get_or_insert_with(|| Steps::new(data, &self.values, index as f64 * SPEED_STEP));
            let mut next = [R::from(0.0); MOVING];
            let (next, transition) = (&mut next[..moving], step.transition.as_slice());
            for j in 0..size {
                add_scaled(next, filter.x[j], &transition[j * moving..][..moving]);
            }
            let mut moment =
                value(Control) * (surface.mean + value(Rudder) * forcing.mean) * pressure;
            if form == Form::RollAlone {
                moment += value(Sideslip) * (point.sideslip * pressure);
                moment += value(YawRate) * (point.yaw_rate * point.speed);
            } else {
                moment += value(Downwash) * (point.fall * point.speed);
                let force = value(LiftControl) * forcing.mean * point.speed + point.fall;
                add_scaled(next, force, &step.held[1]);
            }
            add_scaled(next, moment, &step.held[0]);
            if form == Form::Lateral {
                let yaw = value(YawByAileron) * surface.mean + value(YawByRudder) * forcing.mean;
                add_scaled(next, yaw * pressure, &step.held[2]);
            }
            filter.x[..moving].copy_from_slice(next);
            if reads && !point.coasts {
                filter.propagate(size, &step.transition);
                add_scaled(filter.p.entries_mut(), 1.0.into(), step.noise.entries());
                filter.add_noise(trim, value(TrimDrift) * dt);
                if form != Form::RollAlone {
                    filter.add_noise(lift, value(LiftDrift) * dt);
                }
                if form == Form::Lateral {
                    filter.add_noise(last, value(TrimDrift) * dt);
                }
            }
        }
        self.innovations.clear();
        for (sensor, &reading) in point.readings.iter().enumerate() {
            if !(reads && reading.is_finite()) {
                continue;
            }
            let (mut gradient, mut error) = ([R::from(0.0); STATES], R::from(reading));
            let noise = match sensor {
                0 => {
                    gradient[RATE] = 1.0.into();
                    RateNoise
                }
                1 => {
                    gradient[FLOW] = value(ForceSlope) * pressure;
                    gradient[force_bias] = 1.0.into();
                    error = error - value(ForceControl) * forcing.end * pressure;
                    ForceNoise
                }
                _ if form == Form::Lateral => {
                    gradient[YAW] = 1.0.into();
                    ThirdNoise
                }
                _ => {
                    (gradient[FLOW], gradient[last]) = (value(VaneScale), 1.0.into());
                    ThirdNoise
                }
            };
            let error = error - dot(&gradient[..size], &filter.x[..size]);
            let (gain, variance) = &mut self.gains[sensor];
            if point.coasts {
                add_scaled(&mut filter.x[..size], error, gain);
            } else {
                *variance =
                    filter.correct_within(&gradient[..size], error, value(noise), None).ok()?;
                // K = P hᵀ / r, with P as it is after the reading.
                let weight = R::from(1.0) / value(noise);
                filter.p.multiply(
                    #[inline(always)]
                    |i| gradient[i] * weight,
                    &mut gain[..size],
                );
            }
            if k >= point.start + SETTLING {
                self.innovations.push(Innovation { error, variance: *variance });
            }
        }
        Some(())
    }
}

/// The rate as the inputs alone predict it. The prediction starts again from the filter's state
/// every `horizon` seconds, since trim drifts and some aircraft are unstable. It is NaN at the
/// start of a stretch, while the filter finds that state.
pub(super) fn predict(data: &Data, values: &Values, horizon: f64) -> Option<Vec<f64>> {
    let rows = |seconds: f64| ((seconds / data.flight.dt).round() as usize).max(SETTLING);
    let [mut filtered, mut blind] = [(); 2].map(|()| Pass::<f64>::new(data, |_| *values));
    let each = |k: usize| {
        filtered.advance(k)?;
        blind.advance_as(data.form, k, false)?;
        let age = (k - data.points[k].start).checked_sub(rows(horizon / 8.0));
        let predicted = if age > Some(0) { blind.filter.x[RATE] } else { f64::NAN };
        if age.is_none_or(|age| age % rows(horizon) == 0) {
            blind.filter.x.copy_from_slice(&filtered.filter.x);
        }
        Some(predicted)
    };
    (0..data.points.len()).map(each).collect()
}
