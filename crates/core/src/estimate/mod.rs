//! Estimators of the loop gain K, and the one [`Estimate`] that they all fill in.
//!
//! To add one, implement `Method` in a file of its own, and give it a line in [`Kind`] and in
//! [`Estimator::new`].

mod bank;
mod calibrated;
mod ekf;
mod entries;
mod equation;
mod excitation;
mod expanding;
mod frequency;
mod gain_filter;
mod gaps;
mod gradient;
mod monitored;
mod noise;
mod oracle;
mod plid;
mod prior;
mod rls;
mod rml;
pub(crate) mod surfaces;
mod transfer;
mod window;

pub use bank::BankParameters;
pub use calibrated::Calibration;
pub use ekf::EkfParameters;
pub use frequency::{FrequencyParameters, WhenUncertain};
pub use gradient::GradientParameters;
pub use plid::PlidParameters;
pub use prior::Prior;
pub use rls::RlsParameters;
pub use rml::RmlParameters;
pub use transfer::{Start, TransferParameters};
pub use window::WindowParameters;

use crate::{
    Invalid, choices,
    math::{all_finite, kalman::Diverged},
    model::{LEAST_SPEED, Sample, Speed, Surfaces, Vehicle},
    monitor::Memory,
    parameter::{Form, Positive},
    parameters,
};

use entries::Entries;
use gaps::{Footing, Gaps};

choices! {
    /// The estimator.
    pub enum Kind {
        /// A bank of filters for real UAVs: needs only a gyro and a rough model.
        Bank = "bank",
        /// Huang's filter over the whole flight: precise, but slow to believe a change.
        Expanding = "expanding",
        /// Huang's filter over the last few samples: quick, and needs an exact model.
        Window = "window",
        /// Bruce's extended Kalman filter on chosen entries of A and B.
        Ekf = "ekf",
        /// Recursive least squares on chosen entries, with forgetting; needs every state.
        Rls = "rls",
        /// The gradient law on chosen entries, with a leak and bounds; needs every state.
        Gradient = "gradient",
        /// Hardier's recursive frequency-domain fit of chosen entries; needs every state.
        Frequency = "frequency",
        /// Kemp's pseudo-linear identification of one transfer function.
        Plid = "plid",
        /// Recursive maximum likelihood on one transfer function.
        Rml = "rml",
        /// Is told the true gain, which shows the best that any estimator could do.
        Oracle = "oracle",
        /// Estimates nothing; the controller keeps its nominal gain.
        None = "none",
        /// The monitor, for real flight: the gain is 1 until it finds a loss, which the bank sizes.
        Monitor = "monitor",
        /// For an airframe: says which surface is weak, stuck or reversed.
        Surfaces = "surfaces",
    }
}

parameters! {
    /// The estimator. Each kind's own parameters are under its name.
    pub struct EstimatorParameters {
        /// The method.
        kind: Kind = Kind::Bank,
        /// While a gain's standard deviation is above this, its last good value is held.
        /// Unset, it is 0.15, or 0.4 for `bank` and `monitor`, which already allow for their doubt.
        max_sigma: Option<Positive>,
        /// For `expanding` and `window`. As published, they hold the surface over each sample and
        /// start from `prior.state`; corrected, they average it and start from a measurement.
        form: Form = Form::Corrected,
        /// For `ekf`, `plid` and `window`: whether they first learn the healthy aircraft, and allow
        /// for trim, bias, gusts and airspeed. `auto` does if the model has an airspeed or an
        /// unmeasured state.
        calibration: Calibration = Calibration::Auto,
        /// What is believed before any data.
        prior: Prior,
        /// The `bank` kind, and the bank within `monitor` and a calibration.
        bank: BankParameters,
        /// The `window` kind.
        window: WindowParameters,
        /// For `ekf`, `rls`, `gradient` and `frequency`: the entries to fit, such as `a.q.alpha`.
        /// Unset, the tracked states' rows of A and all of B, where they are not zero.
        entries: Vec<String>,
        /// The `ekf` kind.
        ekf: EkfParameters,
        /// The `rls` kind.
        rls: RlsParameters,
        /// The `gradient` kind.
        gradient: GradientParameters,
        /// The `frequency` kind.
        frequency: FrequencyParameters,
        /// The transfer function of `plid` and `rml`.
        transfer: TransferParameters,
        /// The `plid` kind.
        plid: PlidParameters,
        /// The `rml` kind.
        rml: RmlParameters,
    }
}

/// Why an estimate should not be acted on.
#[derive(Debug, Clone, Copy, PartialEq, Eq)]
#[non_exhaustive]
pub enum Hold {
    /// There are too few samples yet.
    Starting,
    /// The surfaces have moved too little to tell.
    NoExcitation,
    /// Samples or readings are missing.
    Gap,
    /// The airspeed is too low for flight.
    OnGround,
    /// The aircraft does not behave like any version of the model.
    Misfit,
    /// The filter failed numerically, and has been started again.
    Diverged,
    /// No estimator is running.
    Off,
}

impl Hold {
    /// The reason, in a few words.
    pub fn reason(self) -> &'static str {
        match self {
            Self::Starting => "starting",
            Self::NoExcitation => "not enough excitation",
            Self::Gap => "gap in the data",
            Self::OnGround => "on the ground",
            Self::Misfit => "the model does not fit",
            Self::Diverged => "numerical failure",
            Self::Off => "no estimator",
        }
    }
}

impl From<Diverged> for Hold {
    fn from(_: Diverged) -> Self {
        Self::Diverged
    }
}

/// What an estimator believes. Every number in it is finite.
#[derive(Debug, Clone, Default, PartialEq)]
#[non_exhaustive]
pub struct Estimate {
    /// The loop gain of each input; 1 is healthy.
    pub gain: Vec<f64>,
    /// The standard deviation of each gain.
    pub gain_sigma: Vec<f64>,
    /// The aircraft's state; empty if the method has none.
    pub state: Vec<f64>,
    /// Whatever else is estimated, in the order of [`Estimator::parameter_names`].
    pub parameters: Vec<f64>,
    /// The standard deviation of each parameter.
    pub parameter_sigmas: Vec<f64>,
}

impl Estimate {
    fn before_data(method: &dyn Method, vehicle: &Vehicle, given: &EstimatorParameters) -> Self {
        let (n, m) = vehicle.aircraft.size();
        let parameters = vec![0.0; method.parameter_names().len()];
        let mut estimate = Self {
            gain: vec![1.0; m],
            gain_sigma: vec![given.prior.gain_sigma.get(); m],
            state: vec![0.0; if method.has_state() { n } else { 0 }],
            parameter_sigmas: parameters.clone(),
            parameters,
        };
        for (i, entry) in method.entries().iter().flat_map(|entries| &entries.all).enumerate() {
            (estimate.parameters[i], estimate.parameter_sigmas[i]) = (entry.nominal, entry.sigma);
        }
        estimate
    }

    fn lists(&mut self) -> [&mut Vec<f64>; 5] {
        let Self { gain, gain_sigma, state, parameters, parameter_sigmas } = self;
        [gain, gain_sigma, state, parameters, parameter_sigmas]
    }
}

/// What a method is given each sample.
struct Observation<'a> {
    /// Empty in a gap.
    outputs: &'a [f64],
    /// As it was given, before the actuator.
    command: &'a [f64],
    surfaces: &'a Surfaces,
    /// As it was measured, m/s.
    airspeed: Option<f64>,
    /// The airspeed, as a multiple of the model's.
    speed: f64,
    /// The true gains, then a whole aircraft's offsets. Only the oracle may read them.
    truth: &'a [f64],
}

impl Observation<'_> {
    /// Stops a method that would otherwise fly on its model through a gap.
    fn outside_gap(&self) -> Result<(), Hold> {
        if self.outputs.is_empty() { Err(Hold::Gap) } else { Ok(()) }
    }
}

/// One way to estimate.
trait Method: Send {
    /// Takes in a sample and fills in `estimate`, or says why it cannot.
    ///
    /// It is also called in a gap, with no outputs: begin with [`Observation::outside_gap`].
    fn update(&mut self, observation: &Observation, estimate: &mut Estimate) -> Result<(), Hold>;

    /// The next sample will not follow the last: forget the state, and keep what was learned.
    fn skip(&mut self) {}

    /// Forget everything.
    fn restart(&mut self) {}

    /// Forget everything, but that the aircraft is already as `known` says. Only a method that
    /// counts the gain against its own first samples needs to be told.
    fn resume(&mut self, _known: &Estimate) {
        self.restart();
    }

    /// The default of [`EstimatorParameters::max_sigma`].
    fn max_sigma(&self) -> f64 {
        0.15
    }

    /// Whether it counts the gain against its own first samples.
    fn counts_from_its_start(&self) -> bool {
        false
    }

    /// Whether its gain is already free of the effect of airspeed.
    fn knows_airspeed(&self) -> bool {
        false
    }

    /// Whether it fills in [`Estimate::state`].
    fn has_state(&self) -> bool {
        false
    }

    /// The entries of A and B that it fits, if it fits any.
    fn entries(&self) -> Option<&Entries> {
        None
    }

    /// The names of what it puts in [`Estimate::parameters`].
    fn parameter_names(&self) -> Vec<String> {
        self.entries().map(Entries::names).unwrap_or_default()
    }
}

/// No aircraft has a loop gain past this.
const LARGEST_GAIN: f64 = 100.0;

/// Any kind of estimator, behind the checks that they share.
pub struct Estimator {
    method: Box<dyn Method>,
    surfaces: Surfaces,
    gaps: Gaps,
    speed: Speed,
    max_sigma: f64,
    draft: Estimate,
    estimate: Estimate,
}

impl Estimator {
    /// Builds the estimator that `given.kind` names.
    pub fn new(vehicle: &Vehicle, given: &EstimatorParameters) -> Result<Self, Invalid> {
        Self::taught(vehicle, given, &Memory::default())
    }

    /// Like [`Self::new`], with what [`Kind::Monitor`] learned of an earlier, sound flight.
    pub fn taught(
        vehicle: &Vehicle,
        given: &EstimatorParameters,
        memory: &Memory,
    ) -> Result<Self, Invalid> {
        vehicle.check_kind("kind", given.kind.name(), &["surfaces", "oracle", "none"])?;
        let calibrated = calibrated::is_wanted(vehicle, given)?;
        if !calibrated && matches!(given.kind, Kind::Expanding | Kind::Window | Kind::Ekf) {
            vehicle.aircraft.check_observable()?;
        }
        let method: Box<dyn Method> = match given.kind {
            _ if calibrated => Box::new(calibrated::Calibrated::new(vehicle, given)?),
            Kind::Bank => bank::new(vehicle, given)?,
            Kind::Expanding => Box::new(expanding::Expanding::new(vehicle, given)?),
            Kind::Window => window::new(vehicle, given)?,
            Kind::Ekf => Box::new(ekf::Ekf::new(vehicle, given)?),
            Kind::Rls => Box::new(rls::Rls::new(vehicle, given)?),
            Kind::Gradient => Box::new(gradient::Gradient::new(vehicle, given)?),
            Kind::Frequency => Box::new(frequency::Frequency::new(vehicle, given)?),
            Kind::Plid => Box::new(plid::Plid::new(vehicle, given)?),
            Kind::Rml => Box::new(rml::Rml::new(vehicle, given)?),
            Kind::Oracle => Box::new(oracle::Oracle::new(vehicle)),
            Kind::None => Box::new(oracle::Nothing),
            Kind::Monitor => Box::new(monitored::Monitored::new(vehicle, given, memory)?),
            Kind::Surfaces => {
                Box::new(surfaces::Isolator::new(vehicle, vehicle.needed_airframe()?))
            }
        };
        Ok(Self::around(method, vehicle, given))
    }

    fn around(method: Box<dyn Method>, vehicle: &Vehicle, given: &EstimatorParameters) -> Self {
        let estimate = Estimate::before_data(&*method, vehicle, given);
        Self {
            max_sigma: given.max_sigma.map_or(method.max_sigma(), Positive::get),
            method,
            surfaces: Surfaces::new(vehicle),
            gaps: Gaps::new(vehicle),
            speed: Speed::new(&vehicle.aircraft, vehicle.dt),
            draft: estimate.clone(),
            estimate,
        }
    }

    /// Takes in the next sample. On an error, [`Self::estimate`] keeps the last good gains.
    pub fn update(&mut self, sample: &Sample) -> Result<(), Hold> {
        self.update_with_truth(sample, &[])
    }

    /// Like [`Self::update`], with the true gains that [`Kind::Oracle`] alone reads. For a whole
    /// aircraft, the plant's true parameters follow them.
    pub fn update_with_truth(&mut self, sample: &Sample, truth: &[f64]) -> Result<(), Hold> {
        self.surfaces.advance(sample);
        let speed = self.speed.update(sample.airspeed);
        let footing = self.gaps.place(sample.outputs, self.surfaces.known);
        if footing != Footing::Follows {
            self.method.skip();
        }
        let outputs = if footing == Footing::InGap { &[] } else { sample.outputs };
        let (Sample { command, airspeed, .. }, surfaces) = (*sample, &self.surfaces);
        let observation = Observation { outputs, command, surfaces, airspeed, speed, truth };
        let outcome = self.method.update(&observation, &mut self.draft);
        let finite = self.draft.lists().iter().all(|list| all_finite(list));
        if outcome == Err(Hold::Diverged) || !finite {
            self.method.resume(&self.estimate);
            self.draft.lists().into_iter().zip(self.estimate.lists()).for_each(copy);
            return Err(Hold::Diverged);
        }
        if outcome.is_ok() && !self.method.knows_airspeed() {
            // Such a method sees dynamic pressure as loop gain, and the controller allows for that
            // itself.
            let pressure = speed.max(LEAST_SPEED).powi(2);
            self.draft
                .gain
                .iter_mut()
                .chain(&mut self.draft.gain_sigma)
                .for_each(|x| *x /= pressure);
        }
        let mut known = false;
        for (j, &sigma) in self.draft.gain_sigma.iter().enumerate() {
            if outcome.is_ok() && sigma <= self.max_sigma {
                known = true;
            } else {
                self.draft.gain[j] = self.estimate.gain[j];
            }
        }
        self.estimate.lists().into_iter().zip(self.draft.lists()).for_each(copy);
        outcome.and(if known { Ok(()) } else { Err(Hold::NoExcitation) })
    }

    /// Starts on an aircraft that is known to have these gains, and so may not be sound. Gains that
    /// no aircraft could have are ignored.
    pub fn resume(&mut self, gain: &[f64]) {
        if gain.len() == self.estimate.gain.len() && gain.iter().all(|k| k.abs() < LARGEST_GAIN) {
            self.estimate.gain.copy_from_slice(gain);
            self.method.resume(&self.estimate);
        }
    }

    /// Takes over in flight from `previous`, an estimator of the same vehicle, with what that knew
    /// of any damage.
    #[doc(hidden)]
    pub fn continue_from(&mut self, previous: &Self) {
        if self.parameter_names() == previous.parameter_names() {
            self.estimate.parameters.copy_from_slice(&previous.estimate.parameters);
        }
        self.resume(&previous.estimate.gain);
    }

    /// Whether it takes the aircraft that it first sees for sound, but for [`Self::resume`].
    #[doc(hidden)]
    pub fn counts_from_its_start(&self) -> bool {
        self.method.counts_from_its_start()
    }

    /// Says that samples were lost before the next one.
    pub fn skip(&mut self) {
        self.gaps.open();
    }

    /// The newest estimate.
    pub fn estimate(&self) -> &Estimate {
        &self.estimate
    }

    /// The names of [`Estimate::parameters`].
    pub fn parameter_names(&self) -> Vec<String> {
        self.method.parameter_names()
    }
}

fn copy((to, from): (&mut Vec<f64>, &mut Vec<f64>)) {
    to.copy_from_slice(from);
}

#[cfg(test)]
mod tests;
