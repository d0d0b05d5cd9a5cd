//! Runs a law behind the observer, the supervisor and the limits that every law shares.

use super::{
    Advice, ControllerParameters, Feedback, Kind, Law, Mode, OpenLoop, Situation, State,
    lyapunov::Lyapunov,
    mrac::Mrac,
    observer::Observer,
    pole_placement::PolePlacement,
    probe::Probe,
    supervisor::{LawSupervisor, Pitot},
    tracking::Tracking,
};
use crate::{
    Invalid,
    math::all_finite,
    model::{Sample, Surfaces, Vehicle},
};

/// After joining a flight, the law takes over with this time constant, s.
const FADE_IN: f64 = 0.1;
/// A stale reference fades to zero with this one.
const FADE_OUT: f64 = 0.2;

/// Any control law, ready to fly.
pub struct Controller {
    law: Box<dyn Law>,
    given: ControllerParameters,
    supervisor: LawSupervisor,
    pitot: Pitot,
    /// Whether the airspeed is held to have made the loop oscillate.
    pitot_blamed: bool,
    position_limit: Vec<f64>,
    dt: f64,
    memory: Memory,
    healthy: Vec<f64>,
    /// The gains in use, times dynamic pressure.
    scaled_gain: Vec<f64>,
    /// Each gain at the last sample, over what it is now.
    gain_ratio: Vec<f64>,
    draft: Vec<f64>,
    /// Whether the law is new, and must first be aligned with the last command.
    taking_over: bool,
    joining: bool,
    following: bool,
    /// What is added to the law, less and less, after joining a flight.
    bump: Vec<f64>,
    zeros: Vec<f64>,
}

/// What outlasts a change of parameters.
struct Memory {
    observer: Observer,
    surfaces: Surfaces,
    probes: Vec<Probe>,
    samples: u64,
    reference: Vec<f64>,
    /// Seconds since the last reference, if there has been one.
    unreferenced: Option<f64>,
    command: Vec<f64>,
    on_vehicle: bool,
}

impl Controller {
    /// Builds the controller that `given.kind` names.
    pub fn new(vehicle: &Vehicle, given: &ControllerParameters) -> Result<Self, Invalid> {
        vehicle.check_kind("kind", given.kind.name(), &["mission"])?;
        vehicle.aircraft.check_controllable()?;
        vehicle.aircraft.check_observable()?;
        given.check_bounds()?;
        let law: Box<dyn Law> = match given.kind {
            Kind::P | Kind::Pi => Box::new(Tracking::new(vehicle, given)?),
            Kind::PolePlacement => Box::new(PolePlacement::new(vehicle, given)?),
            Kind::Mrac => Box::new(Mrac::new(vehicle, given)?),
            Kind::Lyapunov => Box::new(Lyapunov::new(vehicle, given)?),
            Kind::OpenLoop => Box::new(OpenLoop),
            Kind::Mission => return Err(Invalid::new("kind", "is mission, which is no rate loop")),
        };
        let m = vehicle.aircraft.inputs().len();
        Ok(Self {
            law,
            given: given.clone(),
            supervisor: LawSupervisor::new(given, m, vehicle.dt),
            pitot: Pitot::new(vehicle, &given.supervisor),
            pitot_blamed: false,
            position_limit: vehicle.actuator.position_limit.clone(),
            dt: vehicle.dt,
            memory: Memory {
                observer: Observer::new(vehicle),
                surfaces: Surfaces::new(vehicle),
                probes: vec![Probe::default(); m],
                samples: 0,
                reference: vec![0.0; m],
                unreferenced: None,
                command: vec![0.0; m],
                on_vehicle: false,
            },
            healthy: vec![1.0; m],
            scaled_gain: vec![1.0; m],
            gain_ratio: vec![1.0; m],
            draft: vec![0.0; m],
            taking_over: false,
            joining: false,
            following: false,
            bump: vec![0.0; m],
            zeros: vec![0.0; m.max(vehicle.aircraft.states().len())],
        })
    }

    /// Takes over in flight from `previous`, a controller of the same vehicle, without a bump.
    #[doc(hidden)]
    pub fn continue_from(&mut self, previous: Self) {
        (self.memory, self.scaled_gain, self.taking_over) =
            (previous.memory, previous.scaled_gain, true);
        self.supervisor.continue_from(previous.supervisor);
        self.pitot.continue_from(previous.pitot);
    }

    /// Says that the flight is under way. The next command starts from the one that the aircraft
    /// has, and from the gain that is advised.
    pub fn join(&mut self) {
        self.joining = true;
    }

    /// Says that another flies the next sample. Its command is then the one that the aircraft has,
    /// and the law is kept ready to carry on from there without a bump.
    ///
    /// That also shows that it is on a real vehicle. There a loss is known only after the integrator
    /// has found the new trim, so a change of gain leaves the command where it is.
    pub fn follow(&mut self) {
        (self.following, self.memory.on_vehicle) = (true, true);
    }

    /// Says that `lost` samples went by before the next one, with about this `command`. A few are
    /// flown through on the model. After more, the state is found afresh from the readings.
    pub fn skip(&mut self, lost: u64, command: &[f64]) {
        let Memory { observer, surfaces, samples, .. } = &mut self.memory;
        *samples = samples.saturating_add(lost.min(u32::MAX.into()) as _);
        if lost > Sample::LONGEST_BRIDGE {
            surfaces.forget();
            return observer.forget();
        }
        for _ in 0..lost {
            surfaces.advance(&Sample::new(&[], command));
            observer.update(&[], surfaces, &self.scaled_gain, self.pitot.speed());
        }
    }

    /// The command for this sample: always finite, and within the position limits, whatever
    /// `advice` holds. With no `reference` the last one stands, until `supervisor.reference_timeout`.
    pub fn step(&mut self, reference: &[f64], sample: &Sample, advice: Option<Advice>) -> &[f64] {
        self.supervisor.probing = self.is_probing();
        let acts = self.given.adapt && !self.is_shadowing();
        let Memory {
            observer,
            surfaces,
            probes,
            samples,
            reference: held,
            unreferenced,
            command,
            on_vehicle,
        } = &mut self.memory;
        if fits(reference, held) {
            held.copy_from_slice(reference);
            *unreferenced = Some(0.0);
        } else if let Some(seconds) = unreferenced {
            *seconds += self.dt;
            if *seconds > self.given.supervisor.reference_timeout.get() {
                held.iter_mut().for_each(|value| *value *= FADE_OUT / (FADE_OUT + self.dt));
            }
        }
        let in_trim = *samples == 0 && sample.command != *command;
        let joining =
            (std::mem::take(&mut self.joining) || in_trim) && fits(sample.command, command);
        if joining {
            command.copy_from_slice(sample.command);
            self.supervisor.start_from(advice.as_ref());
        }
        let following = std::mem::take(&mut self.following);
        if following && fits(sample.command, command) {
            command.copy_from_slice(sample.command);
        }
        let joining = joining && !following;
        (self.supervisor.on_vehicle, self.supervisor.following) = (*on_vehicle, following);
        *samples += 1;
        let (time, reference) = (*samples as f64 * self.dt, &*held);
        self.pitot.read(&self.given.supervisor, time, sample.airspeed);
        let speed = self.pitot.speed();
        surfaces.advance(sample);
        observer.update(sample.outputs, surfaces, &self.scaled_gain, speed);

        let (given, probing) = (&self.given.supervisor, self.supervisor.probing);
        if !following {
            self.pitot_blamed =
                self.pitot.watch(given, time, observer.tracked(), reference, probing);
        }
        self.gain_ratio.copy_from_slice(&self.supervisor.gain);
        let usable = self.supervisor.update(time, advice.as_ref(), observer.tracked(), reference);
        let gains = if acts { &self.supervisor.gain } else { &self.healthy };
        self.scaled_gain
            .iter_mut()
            .zip(gains)
            .for_each(|(scaled, gain)| *scaled = gain * speed * speed);
        // Advice with nothing in it sends a law back to the nominal model.
        let distrusted = matches!(self.supervisor.state, State::Absurd | State::Oscillation);
        let heeded =
            if distrusted { Some(Advice::default()) } else { advice.filter(|_| usable && acts) };
        let estimated = heeded.filter(|advice| {
            self.given.feedback == Feedback::Estimated
                && advice.age == 0
                && fits(advice.state, observer.state())
        });
        let situation = Situation {
            reference,
            tracked: observer.tracked(),
            state: estimated.map_or(observer.state(), |advice| advice.state),
            surfaces,
            gain: &self.scaled_gain,
            speed,
            advice: heeded.as_ref(),
        };
        if *on_vehicle && acts {
            self.gain_ratio.iter_mut().zip(gains).for_each(|(last, gain)| *last /= gain);
            self.law.absorb(&situation, &self.gain_ratio, command);
        }
        if std::mem::take(&mut self.taking_over) || following {
            self.law.align(&situation, command);
        }
        if joining {
            // The integrator takes the command for the trim, and what else the law wants fades in.
            let zeros = |like: &[f64]| &self.zeros[..like.len()];
            let (reference, state) = (zeros(reference), zeros(situation.state));
            self.law
                .align(&Situation { reference, tracked: reference, state, ..situation }, command);
        }
        self.law.command(&situation, &mut self.draft);
        for ((bump, draft), command) in self.bump.iter_mut().zip(&mut self.draft).zip(&*command) {
            *bump = if joining || following {
                command - *draft
            } else {
                *bump * FADE_IN / (FADE_IN + self.dt)
            };
            if bump.is_normal() {
                *draft += *bump;
            }
        }

        let listening = advice
            .filter(|_| acts && !following && !distrusted && self.supervisor.state != State::Stale);
        for (j, limit) in self.position_limit.iter().enumerate() {
            let wanted =
                self.draft[j] + probes[j].next(&self.given.probe, listening.as_ref(), j, self.dt);
            if wanted.is_finite() {
                command[j] = wanted.clamp(-limit, *limit);
            }
        }
        command
    }

    /// The loop gains that the last command assumed.
    pub fn gain(&self) -> &[f64] {
        if self.is_shadowing() { &self.healthy } else { &self.supervisor.gain }
    }

    /// The loop gains that the supervisor has arrived at. In shadow they are not used.
    pub fn proposed_gain(&self) -> &[f64] {
        &self.supervisor.gain
    }

    /// What the supervisor is doing.
    pub fn state(&self) -> State {
        let timeout = self.given.supervisor.reference_timeout.get();
        match self.memory.unreferenced {
            Some(seconds) if seconds > timeout => State::NoReference,
            _ if self.pitot_blamed => State::Oscillation,
            _ => self.supervisor.state,
        }
    }

    /// Whether it computes without acting.
    pub fn is_shadowing(&self) -> bool {
        self.given.supervisor.mode == Mode::Shadow
    }

    /// Whether the last command had a probing signal in it.
    pub fn is_probing(&self) -> bool {
        self.memory.probes.iter().any(Probe::is_running)
    }

    /// Where the last command was steering the tracked outputs: to the reference, or for a law
    /// that follows a model, to that model's response.
    pub fn target(&self) -> impl Iterator<Item = f64> {
        let references = self.memory.reference.iter().enumerate();
        references.map(|(j, &reference)| self.law.target(j).unwrap_or(reference))
    }

    /// The state of the reference model of [`Kind::Mrac`]; empty for the other kinds.
    pub fn model_state(&self) -> &[f64] {
        self.law.model_state()
    }
}

/// Whether `offered` is finite, and can stand in for `present`.
fn fits(offered: &[f64], present: &[f64]) -> bool {
    offered.len() == present.len() && all_finite(offered)
}
