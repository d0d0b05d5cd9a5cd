//! A linear aircraft, given as data: ẋ = A x + B K δ and y = C x + D K δ.
//!
//! δ holds the surface positions, and K is diagonal with one loop gain for each (1 = healthy).

use super::airframe::{Airframe, Reading, RigidBody};
use crate::{
    Invalid,
    flown::CommandUnit,
    math::{
        Matrix, all_finite, beside,
        discretise::discretise,
        linear::unreachable_state,
        transfer::{self, Coefficients},
    },
    parameter::{Each, NonNegative, Positive, index_of},
    parameters,
};

/// Of states, of inputs and of outputs. A full rigid-body model has 12 states.
const MOST_CHANNELS: usize = 32;

parameters! {
    /// The aircraft, as deviations from trim. Matrices are flat lists, row by row.
    pub struct AircraftParameters {
        /// Names of the states, at most 32. Required.
        states: Vec<String>,
        /// Names of the control surfaces, at most 32. Required.
        inputs: Vec<String>,
        /// A, states by states, row by row. Required.
        a: Vec<f64>,
        /// B, states by inputs, row by row. Required.
        b: Vec<f64>,
        /// Whether A and B step the state by one sample, rather than give its derivative.
        discrete: bool,
        /// Names of what is measured. Without `c` they are states; unset, they are all the states.
        outputs: Vec<String>,
        /// C, outputs by states, for outputs that are not states.
        c: Vec<f64>,
        /// D, outputs by inputs, for an output such as a_z that feels a surface at once.
        d: Vec<f64>,
        /// The outputs that follow the reference, one for each input. Required.
        tracked: Vec<String>,
        /// The airspeed at which the model holds, m/s. Unset, it holds at any.
        airspeed: Option<Positive>,
        /// Unit of the tracked outputs. Reports turn rad into deg.
        tracked_unit: String = "rad/s".into(),
        /// Unit of the inputs.
        input_unit: String = "rad".into(),
        /// What a command of 1 is: a radian, 500 µs of servo pulse, or full travel. Unset, it is not
        /// checked against a source.
        command_unit: Option<CommandUnit>,
        /// White noise on each state's derivative, in the state's unit per √s.
        process_noise: Each<NonNegative> = Each::All(NonNegative::of(0.0)),
    }
}

/// A checked aircraft model.
#[derive(Debug, Clone)]
pub struct Aircraft {
    states: Vec<String>,
    inputs: Vec<String>,
    outputs: Vec<String>,
    tracked_names: Vec<String>,
    /// Indices into the outputs.
    pub(crate) tracked: Vec<usize>,
    pub(crate) a: Matrix,
    pub(crate) b: Matrix,
    pub(crate) c: Matrix,
    pub(crate) d: Matrix,
    pub(crate) process_noise: Vec<f64>,
    pub(crate) discrete: bool,
    pub(crate) airspeed: Option<f64>,
    /// About the largest command that a surface takes.
    pub(crate) travel: f64,
}

impl Aircraft {
    pub(super) fn new(given: &AircraftParameters) -> Result<Self, Invalid> {
        let states = names("aircraft.states", &given.states)?;
        let inputs = names("aircraft.inputs", &given.inputs)?;
        let outputs = match given.outputs.is_empty() {
            true => states.clone(),
            false => names("aircraft.outputs", &given.outputs)?,
        };
        let a = matrix("aircraft.a", &given.a, &states, &states)?;
        let b = matrix("aircraft.b", &given.b, &states, &inputs)?;
        let mut c = Matrix::zeros(outputs.len(), states.len());
        if given.c.is_empty() {
            for (row, name) in outputs.iter().enumerate() {
                c[(row, index_of("aircraft.outputs", name, &states)?)] = 1.0;
            }
        } else {
            c = matrix("aircraft.c", &given.c, &outputs, &states)?;
        }
        let d = match given.d.is_empty() {
            true => Matrix::zeros(outputs.len(), inputs.len()),
            false => matrix("aircraft.d", &given.d, &outputs, &inputs)?,
        };
        let tracked_names = names("aircraft.tracked", &given.tracked)?;
        if tracked_names.len() != inputs.len() {
            let problem = format!(
                "has {} names; give one output for each input ({})",
                tracked_names.len(),
                inputs.join(", ")
            );
            return Err(Invalid::new("aircraft.tracked", problem));
        }
        let tracked = tracked_names.iter().map(|name| index_of("aircraft.tracked", name, &outputs));
        let tracked = tracked.collect::<Result<_, _>>()?;
        let process_noise = given.process_noise.per(&states, "aircraft.process_noise")?;
        let (discrete, airspeed) = (given.discrete, given.airspeed.map(Positive::get));
        let unit = if given.input_unit == "rad" { CommandUnit::Radian } else { CommandUnit::Share };
        Ok(Self {
            states,
            inputs,
            outputs,
            tracked_names,
            tracked,
            a,
            b,
            c,
            d,
            process_noise,
            discrete,
            airspeed,
            travel: given.command_unit.unwrap_or(unit).travel(),
        })
    }

    /// A whole aircraft in its cruise. It is its position that follows the reference.
    pub(super) fn of(airframe: &Airframe) -> Self {
        let names = |names: &[&str]| names.iter().map(|&name| name.into()).collect::<Vec<String>>();
        let (outputs, tracked_names) = (names(&Reading::NAMES), names(&RigidBody::STATES[..3]));
        // A rough model may have no trim where the aircraft has one.
        let [a, b, c, d] = airframe.linearised(&airframe.trim().unwrap_or_default());
        Self {
            states: names(&RigidBody::STATES),
            inputs: airframe.inputs(),
            tracked: (0..outputs.len()).filter(|&i| tracked_names.contains(&outputs[i])).collect(),
            outputs,
            tracked_names,
            process_noise: vec![0.0; a.nrows()],
            a,
            b,
            c,
            d,
            discrete: false,
            airspeed: Some(airframe.airspeed),
            travel: CommandUnit::Radian.travel(),
        }
    }

    /// Names of the states.
    pub fn states(&self) -> &[String] {
        &self.states
    }

    /// Names of the control surfaces.
    pub fn inputs(&self) -> &[String] {
        &self.inputs
    }

    /// Names of what is measured.
    pub fn outputs(&self) -> &[String] {
        &self.outputs
    }

    /// Names of the outputs that follow the reference.
    pub fn tracked(&self) -> &[String] {
        &self.tracked_names
    }

    /// The number of states and the number of inputs.
    pub(crate) fn size(&self) -> (usize, usize) {
        self.b.shape()
    }

    /// [A B].
    pub(crate) fn joint(&self) -> Matrix {
        beside(&self.a, &self.b)
    }

    /// With more states after its own, which nothing yet moves or reads.
    pub(crate) fn with_idle_states(&self, names: impl Iterator<Item = String>) -> Self {
        let mut wider = self.clone();
        wider.states.extend(names);
        let n = wider.states.len();
        wider.process_noise.resize(n, 0.0);
        wider.a.resize_mut(n, n, 0.0);
        wider.b.resize_vertically_mut(n, 0.0);
        wider.c.resize_horizontally_mut(n, 0.0);
        wider
    }

    /// (Φ, Γ) for surfaces that are held over a sample of `dt` seconds.
    pub(crate) fn sampled(&self, dt: f64) -> (Matrix, Matrix) {
        if self.discrete {
            (self.a.clone(), self.b.clone())
        } else {
            discretise(&self.a, &self.b, dt)
        }
    }

    /// Over a sample, A acts on the old state plus this share of its change.
    pub(crate) fn share_of_next(&self) -> f64 {
        if self.discrete { 0.0 } else { 0.5 }
    }

    /// The sampled transfer function from the first surface to its tracked output, without D.
    pub(crate) fn transfer_function(&self, dt: f64) -> (Vec<f64>, Vec<f64>) {
        let (phi, gamma) = self.sampled(dt);
        let mut found = Coefficients::new(phi.nrows());
        found.set(&phi, gamma.as_slice(), |state| self.c[(self.tracked[0], state)]);
        (found.a, found.b)
    }

    /// Every entry of [A B] under its name, such as `a.q.alpha`, with its row and column.
    pub(crate) fn entries(&self) -> Vec<(String, (usize, usize))> {
        let columns = self.states.iter().map(|name| ('a', name));
        let columns = columns.chain(self.inputs.iter().map(|name| ('b', name))).enumerate();
        let of_row = |(i, row)| {
            columns
                .clone()
                .map(move |(j, (letter, column))| (format!("{letter}.{row}.{column}"), (i, j)))
        };
        self.states.iter().enumerate().flat_map(of_row).collect()
    }

    /// For a discrete aircraft in observable form, the entries that are its transfer function's
    /// coefficients, under those names.
    pub(crate) fn coefficient_entries(&self) -> Vec<(String, (usize, usize))> {
        let (n, m) = self.size();
        let shifts = (0..n).all(|i| (0..n - 1).all(|j| self.a[(i, j)] == f64::from(i == j + 1)));
        if !(self.discrete && m == 1 && shifts && self.sensor_of(n - 1) == Some(self.tracked[0])) {
            return Vec::new();
        }
        let column = |letter, j| transfer::names(letter, n).zip((0..n).map(move |i| (i, j)));
        column('a', n - 1).chain(column('b', n)).collect()
    }

    /// The output that reads `state` and nothing else.
    pub(crate) fn sensor_of(&self, state: usize) -> Option<usize> {
        (0..self.outputs.len()).find(|&row| {
            self.c[(row, state)] == 1.0
                && self.c.row(row).abs().sum() == 1.0
                && self.d.row(row).amax() == 0.0
        })
    }

    /// Whether `output` is anything but the reading of one state.
    pub(crate) fn is_derived(&self, output: usize) -> bool {
        (0..self.states.len()).all(|state| self.sensor_of(state) != Some(output))
    }

    /// Whether `state` is an angular rate: p, q, r, or one that is tracked.
    pub(crate) fn is_rate(&self, state: usize) -> bool {
        ["p", "q", "r"].contains(&self.states[state].as_str())
            || self.sensor_of(state).is_some_and(|output| self.tracked.contains(&output))
    }

    /// The model's airspeed, which the parameter `key` cannot do without.
    pub(crate) fn needed_airspeed(&self, key: &str) -> Result<f64, Invalid> {
        let problem = "needs aircraft.airspeed; give the airspeed at which the model holds";
        self.airspeed.ok_or_else(|| Invalid::new(key, problem))
    }

    /// Refuses a `kind` that works on one input only.
    pub(crate) fn check_single_input(&self, kind: &str) -> Result<(), Invalid> {
        match self.inputs.len() {
            1 => Ok(()),
            m => Err(Invalid::new(
                "kind",
                format!("is {kind}, which takes one input, not {m}; choose another"),
            )),
        }
    }

    /// Refuses a `kind` that is designed in continuous time.
    pub(crate) fn check_continuous(&self, kind: &str) -> Result<(), Invalid> {
        let problem = format!("is {kind}, which needs a continuous aircraft; use pole-placement");
        if self.discrete { Err(Invalid::new("kind", problem)) } else { Ok(()) }
    }

    pub(crate) fn check_observable(&self) -> Result<(), Invalid> {
        let Some(state) = unreachable_state(&self.a.transpose(), &self.c.transpose()) else {
            return Ok(());
        };
        let problem = format!(
            "leave the model unobservable: {} cannot be told from {}; measure it, or leave it out",
            self.states[state],
            self.outputs.join(", ")
        );
        Err(Invalid::new("aircraft.outputs", problem))
    }

    pub(crate) fn check_controllable(&self) -> Result<(), Invalid> {
        let idle = self.b.column_iter().position(|column| column.amax() == 0.0);
        let problem = match (idle, unreachable_state(&self.a, &self.b)) {
            (Some(input), _) => format!("{} moves nothing; give its effect", self.inputs[input]),
            (_, Some(state)) => {
                format!("no input steers {}; couple it, or leave it out", self.states[state])
            }
            _ => return Ok(()),
        };
        Err(Invalid::new("aircraft.b", format!("leaves the model uncontrollable: {problem}")))
    }
}

/// Names become parts of parameter keys and of column titles, so they are kept plain.
fn names(key: &str, names: &[String]) -> Result<Vec<String>, Invalid> {
    if !(1..=MOST_CHANNELS).contains(&names.len()) {
        let problem = format!("has {} names; give 1 to {MOST_CHANNELS}", names.len());
        return Err(Invalid::new(key, problem));
    }
    for (i, name) in names.iter().enumerate() {
        let plain = name.starts_with(char::is_alphabetic)
            && name.chars().all(|letter| letter.is_alphanumeric() || letter == '_');
        if !plain {
            let problem = format!("has {name:?}; use a letter, then letters, digits or _");
            return Err(Invalid::new(key, problem));
        }
        if names[..i].contains(name) {
            return Err(Invalid::new(key, format!("has {name:?} twice; give each name once")));
        }
    }
    Ok(names.to_vec())
}

/// A matrix from its entries, row by row, with an error that spells out the shape.
pub(crate) fn matrix(
    key: &str,
    entries: &[f64],
    rows: &[String],
    columns: &[String],
) -> Result<Matrix, Invalid> {
    if entries.len() != rows.len() * columns.len() {
        let problem = format!(
            "has {} values; give {}: a row for each of ({}) with a column for each of ({})",
            entries.len(),
            rows.len() * columns.len(),
            rows.join(", "),
            columns.join(", ")
        );
        return Err(Invalid::new(key, problem));
    }
    if !all_finite(entries) {
        return Err(Invalid::new(key, "has NaN or an infinity; give finite numbers"));
    }
    Ok(Matrix::from_row_slice(rows.len(), columns.len(), entries))
}
