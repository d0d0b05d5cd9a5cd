//! Fits the healthy aircraft, tries the fit on data that it has not seen, and judges it.

use serde::Serialize;

use super::{
    Axis, Flight, Refusal, Row,
    model::{
        Data,
        Unknown::{self, *},
        Values,
    },
    quantile,
    search::{Free, Search},
    spread, start,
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
/// Of a longer flight, only the first this many rows of manoeuvres are fitted. They are chosen in
/// pieces of this many seconds.
const MOST_ROWS: usize = 6000;
const PIECE: f64 = 10.0;
/// The fit is repeated with each of this many parts held out.
const FOLDS: usize = 3;
/// The jackknife's blocks. There are enough for a steady figure, and each outlasts the response.
const BLOCKS: usize = 12;
/// The rate is predicted from the input for this long at a time, s.
const HORIZON: f64 = 2.0;
/// An answer needs this R² on held-out data, and its response known to this share.
const LEAST_EXPLAINED: f64 = 0.4;
const MOST_UNCERTAIN: f64 = 1.0 / 3.0;
/// No servo and airframe together answer in less, s. A fit that does has found the autopilot
/// answering the motion, as when an aircraft is moved by hand.
const QUICKEST: f64 = 0.02;
/// Below this R², the fit is also tried without α and a_z. They are left out if it gains this much.
const DISTRUST: (f64, f64) = (0.9, 0.02);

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
}

/// The earliest pieces of `flight` in which the input moves, up to `most` rows.
fn manoeuvres(flight: &Flight, most: usize) -> Vec<Row> {
    if flight.rows.len() <= most {
        return flight.rows.into();
    }
    let pieces = flight.rows.chunks((PIECE / flight.dt) as usize);
    let motion = |piece: &[Row]| spread(piece.iter().map(Row::input)).1;
    let mut motions: Vec<f64> = pieces.clone().map(motion).collect();
    motions.sort_by(|a, b| b.total_cmp(a));
    // A loss enlarges the input, so the healthy manoeuvres may be well below the largest.
    let least = motions[(most / (PIECE / flight.dt) as usize / 2).min(motions.len() - 1)] / 4.0;
    pieces.filter(|piece| motion(piece) >= least).flatten().take(most).copied().collect()
}

/// For each row, how far through the flight it is, by time and by the input's movement equally.
/// Parts that are cut by this each have their share of the manoeuvres.
fn progress(data: &Data) -> Vec<f64> {
    let weight = |row: &Row| 1.0 + ((row.input() - data.input_mean) / data.input_sigma).powi(2);
    let total: f64 = data.flight.rows.iter().map(weight).sum();
    let before = |sum: &mut f64, row| Some(std::mem::replace(sum, *sum + weight(row)) / total);
    data.flight.rows.iter().scan(0.0, before).collect()
}

fn r_squared(rows: &[Row], predicted: &[f64]) -> f64 {
    let pairs = rows.iter().map(|row| row.rate).zip(predicted).filter(|(a, b)| !(a - *b).is_nan());
    let (mean, sigma) = spread(pairs.clone().map(|(rate, predicted)| rate - predicted));
    1.0 - (mean * mean + sigma * sigma) / spread(pairs.map(|pair| pair.0)).1.powi(2)
}

/// Tries several starts on the first manoeuvres, and takes the best on to the whole of `data`.
fn search(data: &Data) -> Option<(Values, Vec<Free>)> {
    let rows = manoeuvres(&data.flight, MOST_ROWS / 4);
    let early = Data::new(Flight { rows: &rows, ..data.flight }, data.airspeed);
    let tries = start::guesses(data).into_iter().filter_map(|guess| {
        let (values, free) = guess.expand(data);
        let (values, cost) =
            Search { data: &early, free: &free, held_out: 0..0 }.improve(values, 30)?;
        Some((values, free, cost))
    });
    let (values, free, _) = tries.min_by(|a, b| a.2.total_cmp(&b.2))?;
    Some((Search { data, free: &free, held_out: 0..0 }.improve(values, 60)?.0, free))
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
        // An "angle of attack" is often an autopilot's estimate, and an accelerometer may shake.
        for name in ["alpha", "az"] {
            let drop = |row: &mut Row| {
                std::mem::replace(if name == "az" { &mut row.az } else { &mut row.alpha }, f64::NAN)
            };
            let explained = best.as_ref().map_or(0.0, |fit| fit.r_squared_held_out);
            let dropped = rows.iter_mut().map(drop);
            if dropped.filter(|x| x.is_finite()).count() > 0 && explained < DISTRUST.0 {
                left_out.push(name);
                if let Ok(fit) = Self::of_all(Flight { rows: &rows, ..*flight })
                    && fit.r_squared_held_out > explained + DISTRUST.1
                {
                    best = Ok(Self { left_out: left_out.clone(), ..fit });
                }
            }
        }
        best
    }

    /// Fits every row and every signal.
    fn of_all(flight: Flight) -> Result<Self, Refusal> {
        let data = Data::new(flight, quantile(flight.column(|row| row.airspeed), 0.5));
        let moves = data.input_sigma > 1e-6 * data.input_mean.abs()
            && spread(flight.column(|row| row.rate)).1 > LEAST_MOTION;
        moves.then_some(()).ok_or(Refusal::Still)?;
        let (values, free) = search(&data).ok_or(Refusal::Unexplained(0.0))?;
        Self::judge(&data, &values, &free).unwrap_or(Err(Refusal::Unexplained(0.0)))
    }

    /// `None` if the arithmetic fails, as it does only for a model that is far off.
    fn judge(data: &Data, values: &Values, free: &[Free]) -> Option<Result<Self, Refusal>> {
        let (rows, progress) = (data.flight.rows, progress(data));
        let mut predicted = Vec::new();
        for fold in 1..=FOLDS {
            let held_out =
                predicted.len()..progress.partition_point(|&x| x < fold as f64 / FOLDS as f64);
            let (refitted, _) =
                Search { data, free, held_out: held_out.clone() }.improve(*values, 10)?;
            predicted.extend(&data.predict(&refitted, HORIZON)?[held_out]);
        }
        let block = |row: usize| (progress[row] * BLOCKS as f64) as usize;
        let covariances =
            Search { data, free, held_out: 0..0 }.covariances(values, BLOCKS, block)?;
        // The sigma of Σ weight × unknown. In simulated flights either covariance alone is too low.
        let sigma = |terms: &[(Unknown, f64)]| {
            let weight = |free: &Free| {
                terms.iter().find(|term| term.0 == free.unknown).map_or(0.0, |term| term.1)
            };
            let weights = nalgebra::DVector::from_iterator(free.len(), free.iter().map(weight));
            covariances
                .iter()
                .map(|covariance| weights.dot(&(covariance * &weights)))
                .sum::<f64>()
                .sqrt()
        };
        let names: &[_] = match data.flight.axis {
            Axis::Pitch => &[
                ("M_delta", Control),
                ("M_q", Damping),
                ("M_alpha", Stiffness),
                ("Z_alpha", LiftSlope),
            ],
            Axis::Roll => &[
                ("L_delta", Control),
                ("L_p", Damping),
                ("L_beta", Sideslip),
                ("L_r", YawRate),
                ("L_rudder", Rudder),
            ],
        };
        let fitted =
            names.iter().filter(|(_, unknown)| free.iter().any(|free| free.unknown == *unknown));
        let (delay, lag) = servo(data, values);
        let (aircraft, sensors) = vehicle(data, values);
        let fit = Self {
            derivatives: fitted
                .map(|&(name, unknown)| {
                    (name, Uncertain { value: values[unknown], sigma: sigma(&[(unknown, 1.0)]) })
                })
                .collect(),
            delay: Uncertain {
                value: if data.has(|row| row.command) { delay + lag } else { delay },
                sigma: sigma(&[(Delay, 1.0), (Lag, lag)]),
            },
            r_squared: r_squared(rows, &data.predict(values, HORIZON)?),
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
        };
        // A slow log shows the steady roll rate, Lδ/Lp, long before it shows either of those.
        let control = (Control, 1.0 / values[Control]);
        let steady = (data.flight.axis == Axis::Roll)
            .then(|| sigma(&[control, (Damping, -1.0 / values[Damping])]));
        let doubt = sigma(&[control]).min(steady.unwrap_or(f64::MAX));
        let damping =
            values[Damping] + if data.flight.axis == Axis::Pitch { values[LiftSlope] } else { 0.0 };
        let at_a_limit = free.iter().any(|Free { unknown, bounds, .. }| {
            names.iter().any(|name| name.1 == *unknown)
                && [bounds.start, bounds.end].contains(&values[*unknown])
        });
        Some(match fit.r_squared_held_out {
            explained if explained.is_nan() || explained < LEAST_EXPLAINED => {
                Err(Refusal::Unexplained(explained.max(0.0)))
            }
            _ if doubt.is_nan() || doubt > MOST_UNCERTAIN => Err(Refusal::Uncertain(doubt)),
            _ if damping >= 0.0 || delay + lag - 1.0 / damping < QUICKEST || at_a_limit => {
                Err(Refusal::Unphysical)
            }
            _ => Ok(fit),
        })
    }
}
