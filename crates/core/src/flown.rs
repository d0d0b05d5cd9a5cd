//! A real flight as the mathematics sees it: checked samples on an even grid, and notes.
//!
//! Units are SI and axes are forward-right-down, those of forward flight. Triples are in the order
//! roll, pitch, yaw, or x, y, z. NaN means that there is no value, or none that can be trusted.

use serde::Serialize;

use crate::choices;

choices! {
    /// An axis of rotation. As a number, it is its place in a triple.
    pub enum Axis {
        /// About x, by the ailerons.
        Roll = "roll",
        /// About y, by the elevator.
        Pitch = "pitch",
        /// About z, by the rudder.
        Yaw = "yaw",
    }
}

impl Axis {
    /// All three, in order.
    pub const EACH: [Self; 3] = [Self::Roll, Self::Pitch, Self::Yaw];

    /// The surface that turns the aircraft about it.
    pub fn surface(self) -> &'static str {
        ["aileron", "elevator", "rudder"][self as usize]
    }
}

choices! {
    /// What the aircraft is doing.
    pub enum Phase {
        /// At rest, carried, or on a take-off or landing run.
        Ground = "ground",
        /// Held up by rotors, or in transition.
        Hover = "hover",
        /// Held up by its wing.
        Flight = "flight",
    }
}

choices! {
    /// What a note is about.
    pub enum Subject {
        /// The airspeed sensor.
        Pitot = "pitot",
        /// A gyro or an accelerometer.
        Imu = "imu",
        /// The time stamps, or a gap in the data.
        Clock = "clock",
        /// Whether the aircraft was flying.
        Phase = "phase",
        /// The wing has stalled, or is near it.
        Stall = "stall",
        /// The engine has stopped.
        Engine = "engine",
        /// Small commands do not reach a surface.
        FreePlay = "free_play",
        /// The loop shakes.
        Oscillation = "oscillation",
        /// The flaps are out.
        Flaps = "flaps",
        /// A finding no longer holds.
        Withdrawn = "withdrawn",
    }
}

choices! {
    /// What a command of 1 is.
    pub enum CommandUnit {
        /// A radian of the surface, with the source's own sign.
        Radian = "rad",
        /// 500 µs of servo pulse, as the mean over the surfaces of that axis.
        Pulse = "pulse",
        /// Full travel, where the source does not say what pulse that is.
        Share = "share",
    }
}

impl CommandUnit {
    /// About the largest command that a surface takes.
    pub fn travel(self) -> f64 {
        if self == Self::Radian { 0.5 } else { 1.0 }
    }
}

/// Something worth knowing that is no fault of a surface.
#[derive(Debug, Clone, PartialEq, Serialize)]
pub struct Note {
    /// On the samples' clock, s.
    pub time: f64,
    /// What it is about.
    pub kind: Subject,
    /// A sentence for a pilot.
    pub text: String,
}

/// The aircraft at one moment.
#[derive(Debug, Clone, Copy, PartialEq)]
pub struct Sample {
    /// Seconds from the first gyro sample. It always rises; a step of more than one is a gap.
    pub time: f64,
    /// The time of the newest reading that had come when this sample was made. It is later than
    /// `time` where a slow signal had to be waited for.
    pub known_at: f64,
    /// How many times the source has rebooted.
    pub boots: u32,
    /// Only [`Phase::Flight`] says anything about the surfaces.
    pub phase: Phase,
    /// The body rates.
    pub rate: [f64; 3],
    /// The specific force; z is −9.8 in level flight.
    pub force: [f64; 3],
    /// The Euler angles.
    pub attitude: [f64; 3],
    /// From a pitot that is believed, and otherwise NaN.
    pub airspeed: f64,
    /// The best figure for the speed through the air: `airspeed`, or else one from the ground
    /// velocity.
    pub speed: f64,
    /// A rough airspeed that owes the pitot nothing, from the ground velocity and the motion.
    pub reckoned_speed: f64,
    /// North, east and down.
    pub ground_velocity: [f64; 3],
    /// Some sources have this and no direction.
    pub ground_speed: f64,
    /// Above any fixed level.
    pub height: f64,
    /// From 0 to 1.
    pub throttle: f64,
    /// From 0 to 1.
    pub flap: f64,
    /// The mean command to the ailerons, the elevator and the rudder over the interval that ends
    /// here, before mixing, in the source's one unit of command.
    pub command: [f64; 3],
    /// Where those surfaces were measured to be.
    pub surface: [f64; 3],
    /// The angle of attack.
    pub alpha: f64,
    /// The sideslip.
    pub beta: f64,
    /// The attitude that the autopilot asks for.
    pub attitude_demand: [f64; 3],
    /// The body rates that it asks for.
    pub rate_demand: [f64; 3],
    /// The autopilot's name for its mode; empty if it is not known.
    pub mode: &'static str,
    /// Seconds between the gyro's own readings, which may be fewer than the samples.
    pub gyro_period: f64,
    /// The same for the commands.
    pub command_period: f64,
}

impl Sample {
    /// A sample in flight, with no values.
    pub fn at(time: f64) -> Self {
        let (none, three) = (f64::NAN, [f64::NAN; 3]);
        Self {
            time,
            known_at: time,
            boots: 0,
            phase: Phase::Flight,
            rate: three,
            force: three,
            attitude: three,
            airspeed: none,
            speed: none,
            reckoned_speed: none,
            ground_velocity: three,
            ground_speed: none,
            height: none,
            throttle: none,
            flap: none,
            command: three,
            surface: three,
            alpha: none,
            beta: none,
            attitude_demand: three,
            rate_demand: three,
            mode: "",
            gyro_period: none,
            command_period: none,
        }
    }
}
