//! Fits the healthy aircraft, tries the fit on data that it has not seen, and judges it.

use serde::Serialize;

use super::{
    Axis, Flight, Refusal, Row,
    data::Data,
    model::{
        Form,
        Unknown::{self, *},
        Values,
    },
    parts::{manoeuvres, progress},
    pass::predict,
    search::{Effort, Free, Search},
    solution::{Errors, Solution},
    spread,
    vehicle::{servo, vehicle},
};
use crate::{
    model::{ActuatorParameters, AircraftParameters, SensorParameters},
    parameter::{NonNegative, Positive},
};

/// Less than this many seconds, or samples of the input, is not worth fitting.
const LEAST_FLIGHT: (f64, usize) = (4.0, 100);
/// The rate must vary by this much, rad/s: about what a gyro at rest does.
const LEAST_MOTION: f64 = 0.005;
/// Of a longer flight, only the first this many rows of manoeuvres are fitted.
const MOST_ROWS: usize = 12000;
/// The starts are tried on the first this many.
const EARLY_ROWS: usize = 2400;
/// The fit is repeated with each of this many parts held out.
const FOLDS: usize = 3;
/// Such a fit starts from the whole flight's, which is near.
const REFIT: Effort = Effort { steps: 2, gain: 0.1 };
/// The rate is predicted from the input for this long at a time, s.
const HORIZON: f64 = 2.0;
/// An answer needs this R² on held-out data, and its response known to this share.
const LEAST_EXPLAINED: f64 = 0.4;
const MOST_UNCERTAIN: f64 = 1.0 / 3.0;
/// No servo and airframe together answer in less, s. A fit that does has found the autopilot
/// answering the motion, as when an aircraft is moved by hand.
const QUICKEST: f64 = 0.02;
/// A model is wrong for the aircraft if the test of its fit gives this many times chance, and its
/// held-out R² is also below this. No real flight passes the test by itself.
const GROSS_MISFIT: f64 = 10.0;
const ROUGH: f64 = 0.7;
/// Below this R², the fit is also tried without some signals. They are left out if it gains this
/// much.
const DISTRUST: f64 = 0.9;
const WORTHWHILE: f64 = 0.02;
/// Any but α is doubted only if the test of the fit gives this many times chance as well.
const MISFIT: f64 = 4.0;
/// Free play is reported if it is this many sigmas from none, and this share of the input's own
/// standard deviation.
const SURE_PLAY: f64 = 4.0;
const FELT_PLAY: f64 = 0.1;
/// A rival is reported if its control derivative is this share of itself away.
const FAR: f64 = 0.25;

/// A value with its standard deviation.
#[derive(Debug, Clone, Copy, PartialEq, Serialize)]
pub struct Uncertain {
    /// The best value.
    pub value: f64,
    /// One standard deviation.
    pub sigma: f64,
}

/// The aircraft that explains a flight best.
#[derive(Debug, Clone)]
#[non_exhaustive]
pub struct Fit {
    /// `M_delta`, `M_q`, `M_alpha` and `Z_alpha`; or `L_delta`, `L_p` and any lateral ones.
    pub derivatives: Vec<(&'static str, Uncertain)>,
    /// From the input to its effect, s, with the servo's lag.
    pub delay: Uncertain,
    /// The whole width of the free play, in the command's unit, if the flight clearly shows some.
    pub free_play: Option<Uncertain>,
    /// A control derivative, far from the best, that explains the flight about as well.
    pub rival: Option<f64>,
    /// R² of the predicted rate, and the same for parts that were left out of the fit.
    pub r_squared: f64,
    /// See `r_squared`.
    pub r_squared_held_out: f64,
    /// The times of the rows that were fitted.
    pub time: Vec<f64>,
    /// The rate at each, from a fit that did not see it. NaN where there is none.
    pub predicted: Vec<f64>,
    /// The signals that did not agree with the rest, and were not used.
    pub left_out: Vec<&'static str>,
    /// Whether there was too little healthy flight, so that the fit takes in a loss too.
    pub spans_a_loss: bool,
    /// The model, for a scenario.
    pub aircraft: AircraftParameters,
    /// Its actuator.
    pub actuator: ActuatorParameters,
    /// Its sensors.
    pub sensors: SensorParameters,
    pub(super) solution: Solution,
}

fn r_squared(rows: &[Row], predicted: &[f64]) -> f64 {
    let pairs = rows.iter().map(|row| row.rate).zip(predicted).filter(|(a, b)| !(a - *b).is_nan());
    let (mean, sigma) = spread(pairs.clone().map(|(rate, predicted)| rate - predicted));
    1.0 - (mean * mean + sigma * sigma) / spread(pairs.map(|pair| pair.0)).1.powi(2)
}

/// Takes the signal of this name out of `rows`, and says whether they had it.
pub(super) fn leave_out(rows: &mut [Row], name: &str) -> bool {
    let take = |row: &mut Row| {
        let signal = match name {
            "alpha" => &mut row.alpha,
            "az" => &mut row.az,
            "ay" => {
                // The yaw rate and the rudder would then only stand in for the sideslip, and badly.
                row.lateral = [f64::NAN; 3];
                &mut row.ay
            }
            _ => &mut row.airspeed,
        };
        std::mem::replace(signal, f64::NAN)
    };
    rows.iter_mut().map(take).filter(|value| value.is_finite()).count() > 0
}

/// The rate, with each part predicted by a fit that leaves it out.
fn cross_validate(data: &Data, solution: &Solution) -> Option<Vec<f64>> {
    let (progress, mut predicted) = (progress(data), Vec::new());
    for fold in 1..=FOLDS {
        let held_out =
            predicted.len()..progress.partition_point(|&x| x < fold as f64 / FOLDS as f64);
        let search = Search { data, free: &solution.free, held_out: held_out.clone() };
        let refitted = search.improve(*solution.values(), REFIT)?.values;
        predicted.extend(&predict(data, &refitted, HORIZON)?[held_out]);
    }
    Some(predicted)
}

/// The derivatives that are reported, if they are fitted.
fn names(form: Form) -> Vec<(&'static str, Unknown)> {
    let roll = |sideslip| {
        let lateral = [("L_beta", sideslip), ("L_r", YawRate), ("L_rudder", Rudder)];
        [("L_delta", Control), ("L_p", Damping)].into_iter().chain(lateral).collect()
    };
    match form {
        Form::Pitch | Form::PitchWithVane => vec![
            ("M_delta", Control),
            ("M_q", Damping),
            ("M_alpha", Stiffness),
            ("Z_alpha", LiftSlope),
        ],
        Form::Lateral => roll(Stiffness),
        Form::RollAlone => roll(Sideslip),
    }
}

impl Fit {
    pub(super) fn new(flight: &Flight) -> Result<Self, Refusal> {
        let seconds = flight.rows.len() as f64 * flight.dt;
        let samples = (seconds / flight.input_dt.max(flight.dt)).round() as usize;
        if seconds < LEAST_FLIGHT.0 || samples < LEAST_FLIGHT.1 {
            return Err(Refusal::TooShort(seconds, samples));
        }
        let mut rows = manoeuvres(flight, MOST_ROWS);
        let (mut best, mut left_out) =
            (Self::of_all(Flight { rows: &rows, ..*flight }), Vec::new());
        // An "angle of attack" is often an autopilot's estimate, an accelerometer may shake, and an
        // "airspeed" may be a ground speed in wind.
        let doubted: &[_] = match Form::of(flight) {
            Form::Pitch | Form::PitchWithVane => &["alpha", "az", "airspeed"],
            Form::Lateral => &["ay", "airspeed"],
            Form::RollAlone => &["airspeed"],
        };
        for &name in doubted {
            let explained = best.as_ref().map_or(0.0, |fit| fit.r_squared_held_out);
            let fits = best.as_ref().is_ok_and(|fit| fit.solution.residuals.misfit < MISFIT);
            let is_doubted = match name {
                "alpha" => true,
                "airspeed" => !fits && best.is_ok(),
                _ => !fits,
            };
            if explained < DISTRUST && is_doubted && leave_out(&mut rows, name) {
                left_out.push(name);
                if let Ok(fit) = Self::of_all(Flight { rows: &rows, ..*flight })
                    && fit.r_squared_held_out > explained + WORTHWHILE
                {
                    best = Ok(Self { left_out: left_out.clone(), ..fit });
                }
            }
        }
        best
    }

    /// Fits every row and every signal.
    fn of_all(flight: Flight) -> Result<Self, Refusal> {
        let data = Data::new(flight);
        let moves = data.input_sigma > 1e-6 * data.input_mean.abs()
            && spread(flight.column(|row| row.rate)).1 > LEAST_MOTION;
        moves.then_some(()).ok_or(Refusal::Still)?;
        // The arithmetic fails only for a model that is far off.
        let judged = || {
            let solution = Solution::new(&data, &manoeuvres(&flight, EARLY_ROWS))?;
            let (data, solution) = solution.whitened(data);
            let errors = solution.errors(&data)?;
            let fit = Self::describe(&data, &solution, &errors)?;
            Some(fit.objection(&data, &errors).map_or(Ok(fit), Err))
        };
        judged().unwrap_or(Err(Refusal::Unexplained(0.0)))
    }

    fn describe(data: &Data, solution: &Solution, errors: &Errors) -> Option<Self> {
        let (values, rows) = (solution.values(), data.flight.rows);
        let predicted = cross_validate(data, solution)?;
        let fitted = names(data.form).into_iter().filter(|(_, unknown)| solution.fits(*unknown));
        let (delay, lag) = servo(data, values);
        let (aircraft, sensors) = vehicle(data, values);
        let play = errors.of(|values| values[Play]);
        let is_clear = play.value > (SURE_PLAY * play.sigma).max(FELT_PLAY * data.input_sigma);
        Some(Self {
            derivatives: fitted.map(|(name, unknown)| (name, errors.derivative(unknown))).collect(),
            delay: Uncertain {
                value: if data.flight.has(|row| row.command) { delay + lag } else { delay },
                sigma: errors.of(|values| values[Delay] + values.exp(Lag)).sigma,
            },
            free_play: is_clear.then_some(play),
            rival: solution
                .rivals()
                .map(|rival| rival[Control])
                .find(|rival| (rival - values[Control]).abs() > FAR * rival.abs()),
            r_squared: r_squared(rows, &predict(data, values, HORIZON)?),
            r_squared_held_out: r_squared(rows, &predicted),
            time: rows.iter().map(|row| row.time).collect(),
            predicted,
            left_out: Vec::new(),
            spans_a_loss: false,
            actuator: ActuatorParameters {
                bandwidth: Positive::of(1.0 / lag),
                delay: NonNegative::of(delay),
                ..Default::default()
            },
            aircraft,
            sensors,
            solution: solution.clone(),
        })
    }

    /// Why this is no answer, if it is none.
    fn objection(&self, data: &Data, errors: &Errors) -> Option<Refusal> {
        let (values, pitch) = (self.solution.values(), data.flight.axis == Axis::Pitch);
        // A slow log shows the steady roll rate, Lδ/Lp, long before it shows either of those.
        let share = |Uncertain { value, sigma }| sigma / value.abs();
        let steady = share(errors.of(|values: &Values| values[Control] / values[Damping]));
        let doubt =
            share(errors.of(|values| values[Control])).min(if pitch { f64::MAX } else { steady });
        let damping = values[Damping] + if pitch { values[LiftSlope] } else { 0.0 };
        let is_damped = damping < 0.0 && values[Damping] < errors.derivative(Damping).sigma;
        let servo = self.actuator.delay.get() + 1.0 / self.actuator.bandwidth.get();
        let at_a_limit = self.solution.free.iter().any(|Free { unknown, bounds, .. }| {
            names(data.form).iter().any(|name| name.1 == *unknown)
                && [bounds.start, bounds.end].contains(&values[*unknown])
        });
        match self.r_squared_held_out {
            explained if explained.is_nan() || explained < LEAST_EXPLAINED => {
                Some(Refusal::Unexplained(explained.max(0.0)))
            }
            explained if explained < ROUGH && self.solution.residuals.misfit > GROSS_MISFIT => {
                Some(Refusal::Misfit)
            }
            _ if doubt.is_nan() || doubt > MOST_UNCERTAIN => Some(Refusal::Uncertain(doubt)),
            _ if !is_damped || servo - 1.0 / damping < QUICKEST || at_a_limit => {
                Some(Refusal::Unphysical)
            }
            _ => None,
        }
    }
}
