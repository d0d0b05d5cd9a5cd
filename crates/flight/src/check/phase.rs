//! Decides whether the aircraft is on the ground, hovering, or flying on its wing.
//!
//! It is slow to enter flight and quick to leave it. A comparison with a signal that the source
//! lacks is false, so each rule reads as the evidence that it needs.

use regain_core::flown::{Note, Phase, Sample, Subject};

use super::motion::Motion;
use super::signal::{Mean, Timer};
use super::wind::ground_speed;
use crate::{Airframe, Flags};

/// Below this speed nothing flies, and above the next a wing may, m/s.
const SLOW: f64 = 4.0;
const FAST: f64 = 7.0;
/// The shares of the flight's mean speed below which a wing does not carry, and may be landing.
const STALLED: f64 = 0.45;
const APPROACH: f64 = 0.85;
/// Heights above the take-off: on the runway, clear of it, and beyond a barometer's drift, m.
const ON_RUNWAY: f64 = 1.5;
const CLEAR: f64 = 3.0;
const HIGH: f64 = 10.0;
/// Banks: wings level, and more than wheels allow, rad.
const LEVEL: f64 = 0.07;
const BANKED: f64 = 0.3;
/// A take-off run gains speed at least this fast, m/s².
const TAKE_OFF_RUN: f64 = 2.5;
/// A throttle below this is closed.
const IDLE: f64 = 0.05;
/// Drag cannot give this force along the nose, but a belly landing or a net does, m/s².
const IMPACT: f64 = -40.0;
/// A multicopter at speed is more nose down than this, rad.
const LEANING: f64 = -0.06;
/// For how long a sign of flight must last: a sure one, a weak one, and after a hover, s.
const SURE: f64 = 1.0;
const WEAK: f64 = 3.0;
const TRANSITION: f64 = 5.0;
/// No run keeps a steady speed for this long, s.
const LONGEST_RUN: f64 = 8.0;
/// Samples are held back for no longer than this while the phase is in doubt, s.
const LONGEST_DOUBT: f64 = 1.2;
/// The autopilot's flag may lag a take-off by this long, s.
const FLAG_LAG: f64 = 10.0;

/// For how long each sign has lasted in this phase.
#[derive(Debug, Default)]
struct Signs {
    lifted: Timer,
    cruising: Timer,
    lively: Timer,
    hovering: Timer,
    slow: Timer,
    rolling: Timer,
    doubt: Timer,
    denied: Timer,
}

#[derive(Debug)]
pub(super) struct Phases {
    /// `None` until the start of the log has been judged.
    phase: Option<Phase>,
    motion: Motion,
    signs: Signs,
    /// The height of the ground that it left, m. NaN if the log began in the air.
    ground: f64,
    /// The greatest height of this flight, m.
    top: f64,
    /// The pitch on the wheels, rad.
    resting_pitch: f64,
    /// Whether it has slowed down since it last flew, which makes the ground certain.
    rested: bool,
    took_off: bool,
    cruise: Mean,
    was_denied: bool,
    denial_noted: bool,
}

/// Whether the autopilot says that it is not in the air.
fn denied(flags: Flags) -> bool {
    flags.flying == Some(false) || flags.armed == Some(false)
}

impl Phases {
    pub(super) fn new() -> Self {
        Self {
            phase: None,
            motion: Motion::new(),
            signs: Signs::default(),
            ground: f64::NAN,
            top: f64::NAN,
            resting_pitch: f64::NAN,
            rested: true,
            took_off: false,
            cruise: Mean::new(60.0),
            was_denied: false,
            denial_noted: false,
        }
    }

    /// The last phase that was decided.
    pub(super) fn phase(&self) -> Phase {
        self.phase.unwrap_or(Phase::Ground)
    }

    /// The phase of this sample and of those before it that were in doubt; `None` if it is in
    /// doubt too.
    pub(super) fn push(
        &mut self,
        sample: &Sample,
        (flags, airframe): (Flags, Airframe),
        (elapsed, dt): (f64, f64),
        notes: &mut Vec<Note>,
    ) -> Option<Phase> {
        self.motion.push(sample, elapsed, dt);
        let hovers = airframe != Airframe::FixedWing;
        let next = match self.phase {
            _ if flags.hovering == Some(true) && denied(flags) => Some(Phase::Ground),
            _ if flags.hovering == Some(true) => Some(Phase::Hover),
            None => self.at_start(sample, flags, dt),
            Some(Phase::Hover) => Some(self.in_hover(sample, flags, dt)),
            Some(Phase::Flight) => self.in_flight(sample, flags, airframe, dt),
            Some(_) => Some(self.on_ground(sample, flags, hovers, dt)),
        };
        self.was_denied = denied(flags);
        if next.is_some() && next != self.phase {
            (self.phase, self.signs, self.top) = (next, Signs::default(), f64::NAN);
            if next == Some(Phase::Ground) {
                self.resting_pitch = sample.attitude[1];
                let as_before = self.rise().abs() < CLEAR;
                self.ground = if as_before { self.ground } else { self.motion.height };
            }
        }
        let contradicted = self.phase == Some(Phase::Flight) && denied(flags);
        if self.signs.denied.push(contradicted, dt) > FLAG_LAG && !self.denial_noted {
            self.denial_noted = true;
            let said = if flags.flying == Some(false) { "not flying" } else { "disarmed" };
            let text = format!(
                "The autopilot says that it is {said}, but the motion shows flight. \
                 The motion is believed."
            );
            notes.push(Note { time: sample.time - FLAG_LAG, kind: Subject::Phase, text });
        }
        next
    }

    /// Whether it took off with nothing that could show a landing before the wheels are down.
    pub(super) fn is_blind(&self) -> bool {
        self.took_off && self.cruise.value.is_nan() && self.motion.height.is_nan()
    }

    /// The height above the ground that it left, m.
    fn rise(&self) -> f64 {
        self.motion.height - self.ground
    }

    /// Whether it moves through the air and over the ground, as a pitot in a wind does not.
    fn fast(&self, sample: &Sample) -> bool {
        let over_ground = ground_speed(sample);
        let parked = over_ground < SLOW / 2.0;
        self.motion.speed.max(over_ground) > FAST && !parked
    }

    fn at_start(&mut self, sample: &Sample, flags: Flags, dt: f64) -> Option<Phase> {
        if denied(flags) {
            return Some(Phase::Ground);
        }
        if self.motion.speed.is_finite() {
            let flat = sample.attitude[0].abs() < LEVEL && sample.ground_velocity[2].abs() < 0.3;
            let running = flat && self.motion.acceleration.value > TAKE_OFF_RUN;
            return Some(if self.fast(sample) && !running { Phase::Flight } else { Phase::Ground });
        }
        // If it may be at rest, wait for the slower signals to tell.
        let at_rest = !sample.rate.iter().any(|rate| rate.abs() > 0.05);
        let waited = self.signs.doubt.push(true, dt) > LONGEST_DOUBT;
        match () {
            () if at_rest && !waited => None,
            () if at_rest && sample.throttle < IDLE && flags.flying.is_none() => {
                Some(Phase::Ground)
            }
            () => Some(if self.motion.unanswered > 0 { Phase::Ground } else { Phase::Flight }),
        }
    }

    fn on_ground(&mut self, sample: &Sample, flags: Flags, hovers: bool, dt: f64) -> Phase {
        let (fast, [roll, pitch, _]) = (self.fast(sample), sample.attitude);
        let Motion { height, climb, speed, still, manoeuvring, .. } = self.motion;
        // The ground is wherever it is not climbing away from: barometers drift, and fields slope.
        let settled = if fast {
            0.3 * dt
        } else if climb.abs() < 0.3 {
            2.0 * dt
        } else {
            0.0
        };
        self.ground += self.rise().clamp(-settled, settled);
        let moved_origin = self.rise() > HIGH && still.0 > SURE && sample.throttle < IDLE;
        if self.ground.is_nan() || !fast && (flags.armed == Some(false) || moved_origin) {
            self.ground = height;
        }
        if still.0 > SURE && !fast {
            self.resting_pitch = pitch;
        }
        self.rested |= !fast;
        let rise = self.rise();
        let (climbed, far) = (rise > CLEAR, rise.abs() > HIGH);

        let upright = roll.abs() < BANKED && pitch.abs() < BANKED;
        let hovering = hovers && climbed && speed < SLOW && upright && !denied(flags);
        if self.signs.hovering.push(hovering, dt) > SURE {
            return Phase::Hover;
        }

        let rotated = height.is_nan() && pitch - self.resting_pitch > 2.0 * LEVEL;
        let lively = self.signs.lively.push(manoeuvring.0 > 0.0 && fast, dt) > WEAK;
        let lifted = if speed.is_nan() {
            let idle = sample.throttle < IDLE && !far;
            let moving = still.0 < SURE / 2.0;
            moving && !idle && !denied(flags) && (height.is_nan() || climbed || far)
        } else if denied(flags) {
            // Carried in a car, it has speed and may climb, but it does not manoeuvre.
            let armed = flags.armed != Some(false);
            lively && (armed || sample.airspeed > FAST || far) || armed && fast && far
        } else {
            let unseen = far && manoeuvring.0 > WEAK && !hovering;
            fast && (climbed || far || roll.abs() > BANKED || rotated) || lively || unseen
        };
        // A run gains or loses speed, so a steady one shows a calm flight where no height can.
        let running = self.motion.acceleration.value.abs() > TAKE_OFF_RUN / 5.0;
        let taxiing = self.rested && (height.is_finite() || speed < APPROACH * self.cruise.value);
        let answers = self.motion.unanswered == 0;
        let cruising = fast && answers && !running && !taxiing && !denied(flags);
        let cruised = self.signs.cruising.push(cruising, dt) > LONGEST_RUN;
        // On rough ground it is lively too.
        let on_runway = self.rested && rise.abs() < ON_RUNWAY && roll.abs() < BANKED;
        let wait = if speed.is_nan() && height.is_nan() { WEAK } else { SURE };
        if self.signs.lifted.push(lifted && !on_runway, dt) <= wait && !cruised {
            return Phase::Ground;
        }
        self.took_off = true;
        if !self.rested && rise.abs() < ON_RUNWAY {
            // It never touched down.
            self.ground = f64::NAN;
        }
        Phase::Flight
    }

    fn in_hover(&mut self, sample: &Sample, flags: Flags, dt: f64) -> Phase {
        let Motion { speed, still, climb, acceleration, side_force, .. } = self.motion;
        let leaning = sample.attitude[1] < LEANING || side_force.value.abs() > 1.0;
        let braking = acceleration.value < -1.0;
        let told = flags.hovering == Some(false);
        let slow = speed < FAST.max(STALLED * self.cruise.value);
        let on_wing = !slow && (told || speed.is_finite() && !leaning && !braking);
        if self.signs.lifted.push(on_wing, dt) > TRANSITION {
            return Phase::Flight;
        }
        let down = still.0 > WEAK && climb.abs() < 0.2 && self.rise() < CLEAR && slow;
        if down || denied(flags) { Phase::Ground } else { Phase::Hover }
    }

    fn in_flight(
        &mut self,
        sample: &Sample,
        flags: Flags,
        airframe: Airframe,
        dt: f64,
    ) -> Option<Phase> {
        let Motion { height, climb, speed, still, unanswered, .. } = self.motion;
        if self.rise() < -2.0 * CLEAR {
            self.ground = f64::NAN;
        }
        (self.top, self.rested) = (self.top.max(height), false);
        self.cruise.push(speed, dt);
        let (rise, cruise, bank) = (self.rise(), self.cruise.value, sample.attitude[0].abs());
        let high = rise > HIGH;
        let struck = sample.force[0] < IMPACT;
        if (struck || denied(flags) && !self.was_denied) && !high {
            return Some(Phase::Ground);
        }

        // A stall turn, or a strong headwind with no pitot, is slow too.
        let over_ground = ground_speed(sample);
        let slow = speed.max(over_ground * APPROACH) < SLOW.max(STALLED * cruise);
        let tossed = bank > BANKED || climb.abs() > 2.0 || sample.attitude[1].abs() > 2.0 * BANKED;
        let vtol = matches!(airframe, Airframe::Vtol | Airframe::Tailsitter);
        if self.signs.hovering.push(vtol && slow, dt) > SURE / 3.0 {
            return Some(Phase::Hover);
        }
        // A pitot that is icing up falls as in a landing, but nothing else does.
        let braking = self.motion.acceleration.value < -0.5 || over_ground.is_finite();
        let witnessed = self.motion.acceleration.value.is_finite();
        let aloft = high || tossed || !braking && (witnessed || self.motion.manoeuvring.0 > WEAK);
        let becalmed = high && slow && !tossed && over_ground < SLOW && sample.airspeed < SLOW;
        if self.signs.lifted.push(becalmed && airframe == Airframe::Unknown, dt) > SURE {
            return Some(Phase::Hover);
        }
        let stopped = speed < SLOW && still.0 > SURE;
        let slowed = self.signs.slow.push(slow && !aloft, dt) > SURE / 3.0;

        let at_runway = rise.abs() < ON_RUNWAY && !tossed;
        let came_down = rise.abs() < HIGH || rise.is_nan() && self.top - height > HIGH;
        let powered = sample.throttle > 0.15 || self.motion.acceleration.value > -0.1;
        let flat = bank < LEVEL && climb.abs() < 0.3;
        let rolling = came_down && flat && speed < APPROACH * cruise && !powered;
        let idle = speed.is_nan() && still.0 > WEAK && sample.throttle < IDLE && came_down;
        if stopped
            || slowed
            || at_runway
            || idle
            || self.signs.rolling.push(rolling, dt) > SURE / 2.0
        {
            return Some(Phase::Ground);
        }

        // One surface that does nothing at full speed is a fault, and not the ground.
        let may_be_down = speed.is_nan() || speed < APPROACH * cruise || unanswered > 1;
        let doubted = self.signs.doubt.push(unanswered > 0 && may_be_down && !high, dt);
        match doubted {
            0.0 => Some(Phase::Flight),
            ..LONGEST_DOUBT => None,
            _ => Some(Phase::Ground),
        }
    }
}
