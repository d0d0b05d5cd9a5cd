//! A whole autopilot, which flies on the surfaces that are left.
//!
//! ```text
//! aim ─ guidance ─ bank ──┬─ attitude ─ rate loops ─ moments ─ allocation ─ surfaces
//!     └ energy ─── pitch ─┘                                     ▲
//!              └── throttle          estimate ─ supervisor ─ beliefs
//! ```
//!
//! With every surface believed sound it is an ordinary autopilot, and that is the baseline. A belief
//! changes the allocation, and what the allocation has left then changes the outer loops.
//!
//! | File | Its part |
//! |---|---|
//! | `flight` | What is made of the sensors |
//! | `guidance` | The bank that brings it to its aim |
//! | `energy` | Height and airspeed, by pitch and throttle |
//! | `rates` | The moments that the rates need, and the sideslip that relieves the ailerons |
//! | `allocation` | The surfaces that give those moments, what they have left, and whether any trim is |
//! | `probing` | The small input that settles a doubt |
//! | `outlook` | Whether it can still get home |

mod allocation;
mod energy;
mod flight;
mod guidance;
mod outlook;
mod parameters;
mod probing;
mod rates;

use libm::{cos, sin};
use nalgebra::Vector3;

use super::{
    Advice, ControllerParameters, Mode, Remedy, State, pitch_rate_for, roll_rate_for,
    supervisor::{Belief, Experience, Pitot, ReconfigurationSupervisor},
};
use crate::{
    Invalid,
    math::all_finite,
    model::{
        Airframe, Reading, Sample, Surfaces, Vehicle,
        airframe::{GRAVITY, MOST_SURFACES, PerSurface},
    },
    route::Aim,
};
use allocation::{Allocation, Authority};
use energy::Energy;
use flight::{Flight, follow};
use guidance::Guidance;
use outlook::Outlook;
pub use parameters::MissionParameters;
use probing::Probing;
use rates::RateLoops;

/// What [`MissionController::target`] gives: m, m/s and rad.
pub const TARGETS: [&str; 8] =
    ["north", "east", "height", "airspeed", "bank", "bank_limit", "pitch", "sideslip"];

/// It turns back once a reconfiguration has stood for this long, s.
const TURN_BACK_AFTER: f64 = 1.0;

/// The controller of [`Kind::Mission`](super::Kind::Mission).
pub struct MissionController {
    given: ControllerParameters,
    airframe: Airframe,
    surfaces: Surfaces,
    pitot: Pitot,
    supervisor: ReconfigurationSupervisor,
    experience: Experience,
    guidance: Guidance,
    energy: Energy,
    rates: RateLoops,
    allocation: Allocation,
    probing: Probing,
    outlook: Outlook,
    flight: Flight,
    /// Whether the loops have taken up the aircraft's state and commands.
    is_engaged: bool,
    time: f64,
    aim: Aim,
    /// Seconds without a reference, and of being reconfigured.
    unreferenced: f64,
    reconfigured: f64,
    has_turned_back: bool,
    command: Vec<f64>,
    gain: Vec<f64>,
    proposed_gain: Vec<f64>,
    target: [f64; TARGETS.len()],
}

impl MissionController {
    /// For the whole aircraft of `vehicle`.
    pub fn new(vehicle: &Vehicle, given: &ControllerParameters) -> Result<Self, Invalid> {
        vehicle.check_kind("kind", given.kind.name(), &["mission"])?;
        given.check_bounds()?;
        given.mission.check()?;
        let (probe, travel) = (given.probe.amplitude.get(), vehicle.actuator.position_limit[0]);
        if probe > travel / 2.0 {
            return Err(Invalid::new(
                "probe.amplitude",
                format!("is {probe}; give radians, up to half of actuator.position_limit"),
            ));
        }
        let airframe = vehicle.needed_airframe()?;
        let (allocation, inputs) =
            (Allocation::new(vehicle, airframe), airframe.surfaces.len() + 1);
        Ok(Self {
            given: given.clone(),
            airframe: airframe.clone(),
            surfaces: Surfaces::new(vehicle),
            pitot: Pitot::new(vehicle, &given.supervisor),
            supervisor: ReconfigurationSupervisor::new(vehicle, airframe),
            experience: Experience::new(allocation.effect),
            guidance: Guidance::default(),
            energy: Energy::default(),
            rates: RateLoops::new(airframe),
            probing: Probing::new(vehicle, &allocation.effect),
            allocation,
            flight: Flight { dt: vehicle.dt, ..Flight::default() },
            is_engaged: false,
            time: 0.0,
            aim: Aim::home(airframe),
            unreferenced: 0.0,
            reconfigured: 0.0,
            outlook: Outlook::default(),
            has_turned_back: false,
            command: vec![0.0; inputs],
            gain: vec![1.0; inputs],
            proposed_gain: vec![1.0; inputs],
            target: [f64::NAN; TARGETS.len()],
        })
    }

    /// Takes over in flight from `previous`, a controller of the same vehicle, without a bump.
    pub fn continue_from(&mut self, previous: Self) {
        *self = Self { given: self.given.clone(), ..previous };
        self.has_turned_back &= self.given.mission.turn_back;
    }

    /// Says that `lost` samples went by. After more than a few, the loops take up the flight afresh.
    pub fn skip(&mut self, lost: u64) {
        if lost > Sample::LONGEST_BRIDGE {
            self.is_engaged = false;
            self.surfaces.forget();
        }
    }

    /// The command for this sample: always finite, and within the limits, whatever `advice` holds.
    /// Without readings the last one stands. Without a reference it goes home.
    pub fn step(&mut self, reference: &[f64], sample: &Sample, advice: Option<Advice>) -> &[f64] {
        let dt = self.flight.dt;
        self.time += dt;
        self.surfaces.advance(sample);
        self.pitot.read(&self.given.supervisor, self.time, sample.airspeed);
        let advice = self
            .supervisor
            .hear(advice.filter(|_| self.given.adapt), self.given.supervisor.patience.get());
        self.take_aim(reference);
        if !self.is_engaged
            && sample.command.len() == self.command.len()
            && all_finite(sample.command)
        {
            self.command.copy_from_slice(sample.command);
            self.allocation.keep_within_limits(&mut self.command);
        }
        if let Some(reading) = Reading::of(sample.outputs) {
            self.observe(reading, sample.airspeed);
            self.fly(advice.as_ref().filter(|_| !self.is_shadowing()));
        }
        &self.command
    }

    fn take_aim(&mut self, reference: &[f64]) {
        let (given, dt) = (Aim::of(reference), self.flight.dt);
        self.unreferenced = if given.is_some() { 0.0 } else { self.unreferenced + dt };
        let is_reconfigured = self.beliefs().iter().any(|belief| belief.remedy != Remedy::None);
        self.reconfigured = if is_reconfigured { self.reconfigured + dt } else { 0.0 };
        self.has_turned_back |=
            self.given.mission.turn_back && self.reconfigured >= TURN_BACK_AFTER;
        self.aim = match self.has_turned_back || self.has_lost_reference() {
            true => Aim::home(&self.airframe),
            false => given.unwrap_or(self.aim),
        };
    }

    fn has_lost_reference(&self) -> bool {
        self.unreferenced > self.given.supervisor.reference_timeout.get()
    }

    /// Works out the flight from `reading`, and shows the supervisor what the surfaces have done.
    fn observe(&mut self, reading: Reading, airspeed: Option<f64>) {
        let (beliefs, flight, airframe) = (self.beliefs(), &mut self.flight, &self.airframe);
        let before = flight.reading.rates;
        let acting = beliefs
            .iter()
            .zip(&self.surfaces.end)
            .map(|(belief, position)| belief.gain * position + belief.offset);
        flight.update(airframe, reading, airspeed, self.pitot.speed(), acting);

        if !std::mem::replace(&mut self.is_engaged, true) {
            self.guidance = Guidance::at(flight);
            self.energy = Energy::at(flight, airframe, self.command[airframe.surfaces.len()]);
            self.allocation.take_up(&self.command);
            self.experience = Experience::new(self.allocation.effect);
            return self.rates.take_up(flight);
        }
        let rates = Vector3::from(reading.rates);
        let acceleration =
            (rates - Vector3::from(before)) / flight.dt - airframe.gyroscopic(&rates);
        let moments = acceleration / flight.speed.powi(2) - self.rates.observe(flight);
        self.experience.update(&self.surfaces.mean[..airframe.surfaces.len()], moments, flight.dt);
        if self.given.supervisor.mode != Mode::Off {
            self.supervisor.judge(&mut self.experience);
        }
    }

    fn fly(&mut self, advice: Option<&Advice>) {
        let (beliefs, flight, given) = (self.beliefs(), &self.flight, &self.given.mission);
        let authority = self.allocation.believe(&beliefs);
        let (bank, bank_limit) = self.guidance.bank(given, flight, &self.aim, &authority);
        let (pitch, throttle) =
            self.energy.hold(given, flight, &self.airframe, &self.aim, &authority);
        let rates = self.rates_for(bank, pitch, &authority);
        self.experience.miss(rates - Vector3::from(flight.reading.rates), flight.dt);
        let (moments, slip) =
            self.rates.moments(given, flight, rates, &authority, &self.allocation);
        let surfaces = self.allocation.share(moments, given, flight.dt);

        let count = self.airframe.surfaces.len();
        let mut command = [throttle; MOST_SURFACES + 1];
        command[..count].copy_from_slice(&surfaces[..count]);
        let is_safe = flight.airspeed > Energy::least_airspeed(&self.airframe);
        self.probing.add(
            &mut command[..count],
            &self.given.probe,
            advice.filter(|_| is_safe),
            flight,
        );
        match all_finite(&command) {
            true => self.command.copy_from_slice(&command[..=count]),
            false => self.is_engaged = false,
        }
        self.allocation.keep_within_limits(&mut self.command);

        let proposed = self.supervisor.beliefs();
        if proposed.iter().any(|belief| belief.remedy != Remedy::None)
            || self.supervisor.state == State::Undone
        {
            let is_known = proposed.iter().all(|belief| belief.remedy != Remedy::Suspect);
            let has_trim = !is_known || self.allocation.has_trim(&self.airframe, &proposed);
            self.outlook.update(flight, pitch, has_trim, self.has_turned_back);
        } else {
            self.outlook = Outlook::default();
        }
        for j in 0..count {
            (self.gain[j], self.proposed_gain[j]) = (beliefs[j].usable(), proposed[j].usable());
        }
        let ([north, east], height) = (self.aim.point, self.aim.height);
        self.target = [north, east, height, self.energy.airspeed(), bank, bank_limit, pitch, slip];
    }

    /// The body rates that bring the attitude to this `bank` and `pitch`, in a balanced turn.
    fn rates_for(&self, bank: f64, pitch: f64, authority: &Authority) -> Vector3<f64> {
        let Flight { reading: Reading { attitude, rates, .. }, airspeed, .. } = self.flight;
        let time = 1.0 / self.given.mission.attitude_gain.get();
        // Sideslip rolls the aircraft late, so the loop is slowed as the ailerons go.
        let roll_time = time * (2.0 - (2.0 * authority.roll).min(1.0));
        // To pull on a wing that is on edge only tightens the dive.
        let upright = (3.0 * cos(attitude[0])).clamp(0.0, 1.0);
        let most = (0.8 * self.airframe.most_lift() * self.airframe.unit_force(airspeed) - GRAVITY)
            .max(0.5 * GRAVITY)
            / airspeed;
        Vector3::new(
            roll_rate_for(bank, roll_time, attitude, rates),
            upright * pitch_rate_for(pitch, time, attitude, rates).clamp(-most, most),
            GRAVITY * sin(attitude[0]) * cos(attitude[1]) / airspeed,
        )
    }

    /// What the allocation believes of each surface. In shadow, that all are sound.
    fn beliefs(&self) -> PerSurface<Belief> {
        if self.is_shadowing() || !self.given.adapt {
            [Belief::SOUND; MOST_SURFACES]
        } else {
            self.supervisor.beliefs()
        }
    }

    /// Each surface's name, with what the supervisor has arrived at. In shadow it is not acted on.
    pub fn findings(&self) -> impl Iterator<Item = (&'static str, Belief)> {
        self.airframe.surfaces.iter().map(|surface| surface.name).zip(self.supervisor.beliefs())
    }

    /// The gain that the last command assumed for each input.
    pub fn gain(&self) -> &[f64] {
        &self.gain
    }

    /// The gains that the supervisor has arrived at. In shadow they are not used.
    pub fn proposed_gain(&self) -> &[f64] {
        &self.proposed_gain
    }

    /// What the supervisor is doing.
    pub fn state(&self) -> State {
        match self.supervisor.state {
            _ if self.outlook.is_lost() => State::NoWayHome,
            _ if self.has_lost_reference() => State::NoReference,
            _ if !self.given.adapt => State::Fixed,
            state => state,
        }
    }

    /// Whether it computes without acting.
    pub fn is_shadowing(&self) -> bool {
        self.given.supervisor.mode == Mode::Shadow
    }

    /// Whether the last command had a probing signal in it.
    pub fn is_probing(&self) -> bool {
        self.probing.is_running()
    }

    /// Whether it has left its route for home.
    pub fn has_turned_back(&self) -> bool {
        self.has_turned_back
    }

    /// What the last command was steering to, in the order of [`TARGETS`].
    pub fn target(&self) -> impl Iterator<Item = f64> + use<> {
        self.target.into_iter()
    }
}
