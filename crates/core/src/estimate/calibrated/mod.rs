//! Gives a paper's method the aircraft that its paper assumes: known exactly, and in trim.
//!
//! The [bank](super::bank) learns the healthy aircraft in the first manoeuvres, and then stops for
//! good. From there the gain is the method's own. It works on that [model](healthy), scaled for
//! airspeed, and on signals [without their constant parts](washout), and it learns how rough the
//! air is from its own innovations.

mod healthy;
mod washout;

use super::{
    Estimate, EstimatorParameters, Hold, Kind, Method, Observation, Start, bank::Bank, ekf::Ekf,
    entries::Entries, plid::Plid, window,
};
use crate::{
    Invalid, choices,
    math::Lanes,
    model::Vehicle,
    parameter::{Each, Form, Positive},
};
pub(super) use healthy::Healthy;
use washout::Washout;

choices! {
    /// Whether `ekf`, `plid` and `window` first learn the healthy aircraft.
    pub enum Calibration {
        /// Where it can be done, if the model has an airspeed or a state with no sensor.
        Auto = "auto",
        /// Always.
        Always = "always",
        /// Never: the model is taken to be exact, and the aircraft to be in trim, as in the papers.
        Never = "never",
    }
}

/// The aircraft is known once the bank's sigma is below this on every input…
const KNOWN: f64 = 0.025;
/// …or has been below this for this many seconds, since in rough air it may get no lower.
const ROUGHLY_KNOWN: f64 = 0.1;
const PATIENCE: f64 = 6.0;

/// A method that can change its model in flight.
pub(super) trait Refit: Method {
    /// Called once before the flight.
    fn expect_rough_air(&mut self, healthy: &Healthy);

    /// Goes on with `healthy` as its model, and allocates nothing.
    fn refit(&mut self, healthy: &Healthy);
}

/// Whether the estimator that `given` names is to be calibrated.
pub(super) fn is_wanted(vehicle: &Vehicle, given: &EstimatorParameters) -> Result<bool, Invalid> {
    let (aircraft, transfer) = (&vehicle.aircraft, &given.transfer);
    let n = aircraft.size().0;
    let obstacle = match given.kind {
        Kind::Ekf | Kind::Plid | Kind::Window if aircraft.discrete => Some("a continuous aircraft"),
        Kind::Window if given.form == Form::Published => Some("the corrected form"),
        Kind::Plid
            if transfer.start == Start::Zero
                || transfer.feedthrough
                || transfer.order.is_some_and(|order| order.get() != n) =>
        {
            Some("the model's own transfer function, with no feedthrough")
        }
        Kind::Ekf | Kind::Plid | Kind::Window => None,
        _ => return Ok(false),
    };
    let is_real = aircraft.airspeed.is_some() || (0..n).any(|i| aircraft.sensor_of(i).is_none());
    match (given.calibration, obstacle) {
        (Calibration::Always, Some(need)) => {
            Err(Invalid::new("calibration", format!("is always, which needs {need}; give auto")))
        }
        (Calibration::Always, None) => Ok(true),
        (Calibration::Auto, None) => Ok(is_real && aircraft.check_observable().is_ok()),
        _ => Ok(false),
    }
}

pub(super) struct Calibrated {
    method: Box<dyn Refit>,
    /// What the method gives, on the wider model.
    found: Estimate,
    bank: Bank<Lanes>,
    /// What the bank gives.
    first: Estimate,
    /// Seconds for which the aircraft has been roughly known. `None` once the bank has stopped.
    learning: Option<f64>,
    healthy: Healthy,
    washout: Washout,
    /// For each state, the output that reads it.
    sensors: Vec<Option<usize>>,
    flying_speed: f64,
    dt: f64,
}

impl Calibrated {
    pub(super) fn new(vehicle: &Vehicle, given: &EstimatorParameters) -> Result<Self, Invalid> {
        let (aircraft, (healthy, wider)) = (&vehicle.aircraft, Healthy::new(vehicle)?);
        let mut method: Box<dyn Refit> = match given.kind {
            Kind::Plid => Box::new(Plid::new(vehicle, given)?),
            Kind::Window => window::new(&wider, &widened(vehicle, &wider, given)?)?,
            _ => {
                // The user may name only the aircraft's own entries.
                Entries::new(vehicle, given, 0)?;
                Box::new(Ekf::new(&wider, &widened(vehicle, &wider, given)?)?)
            }
        };
        method.expect_rough_air(&healthy);
        let bank = Bank::new(vehicle, &given.bank);
        Ok(Self {
            found: Estimate::before_data(&*method, &wider, given),
            first: Estimate::before_data(&bank, vehicle, given),
            method,
            bank,
            learning: Some(0.0),
            healthy,
            washout: Washout::new(vehicle),
            sensors: (0..aircraft.size().0).map(|state| aircraft.sensor_of(state)).collect(),
            flying_speed: given.bank.flying_speed.get(),
            dt: vehicle.dt,
        })
    }

    /// Runs the bank, and hands over to the method once the aircraft is known.
    fn learn(&mut self, observation: &Observation, mut seconds: f64) -> Hold {
        if let Err(hold) = self.bank.update(observation, &mut self.first) {
            return hold;
        }
        let is_below = |most| self.first.gain_sigma.iter().all(|&sigma| sigma < most);
        seconds += if is_below(ROUGHLY_KNOWN) { self.dt } else { 0.0 };
        self.learning = Some(seconds).filter(|_| seconds < PATIENCE && !is_below(KNOWN));
        if self.learning.is_none() {
            self.bank.correct(&mut self.healthy.learned);
            self.healthy.rebuild(observation.speed);
            self.method.refit(&self.healthy);
            self.method.restart();
        }
        Hold::Starting
    }

    fn report(&self, estimate: &mut Estimate) {
        let (found, count) = (&self.found, self.found.parameters.len());
        estimate.gain.copy_from_slice(&found.gain);
        estimate.gain_sigma.copy_from_slice(&found.gain_sigma);
        estimate.parameters[..count].copy_from_slice(&found.parameters);
        estimate.parameter_sigmas[..count].copy_from_slice(&found.parameter_sigmas);
        for (at, (i, nominal)) in (count..).zip(self.stability()) {
            estimate.parameters[at] = found.parameters[i] - nominal;
            estimate.parameter_sigmas[at] = found.parameter_sigmas[i];
        }
        for (i, state) in estimate.state.iter_mut().enumerate() {
            *state = found.state[i]
                + self.healthy.gust_of(i).map_or(0.0, |s| found.state[s])
                + self.sensors[i].map_or(0.0, |output| self.washout.mean(output));
        }
    }

    /// The place among the parameters of each fitted entry of A, and its healthy value.
    fn stability(&self) -> impl Iterator<Item = (usize, f64)> {
        let all = self.method.entries().into_iter().flat_map(|entries| &entries.all);
        all.enumerate().filter(|(_, entry)| !entry.is_control).map(|(i, entry)| (i, entry.nominal))
    }
}

/// `given`, with a prior for the states that `wider` has more than `vehicle`.
fn widened(
    vehicle: &Vehicle,
    wider: &Vehicle,
    given: &EstimatorParameters,
) -> Result<EstimatorParameters, Invalid> {
    /// Of a g or an s: about that of moderate turbulence, rad.
    const GUST_SIGMA: f64 = 0.02;
    let mut prior = given.prior.of_states(&vehicle.aircraft)?;
    prior.resize(wider.aircraft.size().0, (0.0, GUST_SIGMA));
    let mut given = given.clone();
    given.prior.state = Each::List(prior.iter().map(|state| state.0).collect());
    given.prior.state_sigma = Each::List(prior.iter().map(|state| Positive::of(state.1)).collect());
    Ok(given)
}

impl Method for Calibrated {
    fn update(&mut self, observation: &Observation, estimate: &mut Estimate) -> Result<(), Hold> {
        let Observation { outputs, surfaces, speed, .. } = *observation;
        if !outputs.is_empty() {
            self.washout.update(outputs, surfaces, &self.healthy.learned.lag);
        }
        if let Some(seconds) = self.learning {
            let hold = self.learn(observation, seconds);
            estimate.state.iter_mut().zip(&self.first.state).for_each(|(to, from)| *to = *from);
            return Err(hold);
        }
        if speed < self.flying_speed {
            self.method.skip();
            return Err(Hold::OnGround);
        }
        observation.outside_gap()?;
        if self.healthy.is_stale(speed) {
            self.healthy.rebuild(speed);
            self.method.refit(&self.healthy);
        }
        let Washout { outputs, surfaces, .. } = &self.washout;
        self.method.update(&Observation { outputs, surfaces, ..*observation }, &mut self.found)?;
        self.report(estimate);
        Ok(())
    }

    fn skip(&mut self) {
        self.bank.skip();
        self.method.skip();
    }

    /// What was learned of the healthy aircraft is kept, since it may no longer be healthy.
    fn resume(&mut self, known: &Estimate) {
        self.first.gain.copy_from_slice(&known.gain);
        self.first.parameters.fill(0.0);
        self.bank.resume(&self.first);
        self.learning = self.learning.map(|_| 0.0);
        self.washout.restart();
        self.method.restart();
    }

    fn counts_from_its_start(&self) -> bool {
        true
    }

    fn knows_airspeed(&self) -> bool {
        true
    }

    fn has_state(&self) -> bool {
        self.method.has_state()
    }

    fn entries(&self) -> Option<&Entries> {
        self.method.entries()
    }

    /// With how far each entry of A has moved, so that a law does not cancel the model's error.
    fn parameter_names(&self) -> Vec<String> {
        let names = self.method.parameter_names();
        let changes = self.stability().map(|(i, _)| format!("change.{}", names[i]));
        names.iter().cloned().chain(changes).collect()
    }
}
