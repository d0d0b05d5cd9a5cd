//! What the supervisor is doing, and why it may not act.

/// What the supervisor is doing, and why.
#[derive(Debug, Clone, Copy, PartialEq, Eq)]
#[non_exhaustive]
pub enum State {
    /// Adaptation is switched off.
    Fixed,
    /// The gains follow the estimate.
    Adapting,
    /// No estimate has come lately.
    Stale,
    /// The estimator says that its estimate is not to be used.
    Invalid,
    /// The estimate is not a gain that an aircraft could have.
    Absurd,
    /// The loop has oscillated lately.
    Oscillation,
    /// No reference has come lately, so the law steers to zero.
    NoReference,
    /// An arming check fails.
    Unarmed,
    /// It may act, and no surface has a fault.
    Ready,
    /// A surface is stuck, reversed or out of trim, which no gain mends.
    NoRemedy,
    /// The size of a loss is not yet known well enough.
    Doubtful,
    /// The raised gains did not improve the tracking.
    NoHelp,
    /// The pilot has turned it off.
    SwitchedOff,
    /// Someone else has written a gain.
    Overruled,
    /// Every surface of a whole aircraft is taken for sound.
    Sound,
    /// The allocation works round a faulty surface.
    Reconfigured,
    /// A reconfiguration did not help, and has been undone.
    Undone,
    /// What is left of the surfaces is not likely to bring the aircraft home.
    NoWayHome,
}

impl State {
    /// `fixed`, `adapting`, or `fallback` for any state that is on its safe gains.
    pub fn name(self) -> &'static str {
        match self {
            Self::Fixed | Self::SwitchedOff | Self::Overruled => "fixed",
            Self::Adapting | Self::Ready | Self::Sound | Self::Reconfigured => "adapting",
            _ => "fallback",
        }
    }

    /// Why, in a few words.
    pub fn reason(self) -> &'static str {
        match self {
            Self::Fixed => "adaptation is off",
            Self::Adapting => "the estimate is good",
            Self::Stale => "the estimate is stale",
            Self::Invalid => "the estimate is invalid",
            Self::Absurd => "the estimate is absurd",
            Self::Oscillation => "the loop oscillated",
            Self::NoReference => "the reference is stale",
            Self::Unarmed => "an arming check fails",
            Self::Ready => "ready to retune",
            Self::NoRemedy => "no gain can mend this fault",
            Self::Doubtful => "the size of the loss is unsure",
            Self::NoHelp => "more gain did not help",
            Self::SwitchedOff => "turned off by the pilot",
            Self::Overruled => "someone else set a gain",
            Self::Sound => "no surface is known to be faulty",
            Self::Reconfigured => "flying on the surfaces that are left",
            Self::Undone => "the reconfiguration did not help",
            Self::NoWayHome => "it is not likely to get home",
        }
    }
}

/// What must hold before Regain acts on a vehicle, and for as long as it does.
#[derive(Debug, Clone, Copy, PartialEq, Eq)]
pub enum Check {
    /// The gyro and the outputs come often enough.
    Streams,
    /// The autopilot's gains have been read.
    Gains,
    /// Their originals can be put on the disk.
    Journal,
    /// The pilot's switch, if there is one, is being reported.
    Switch,
    /// The scenario's command has this aircraft's unit and sign.
    Scenario,
    /// The gyro gives values, and the autopilot calls it and the accelerometers healthy.
    Imu,
    /// The same for the pitot, if there is one. An autopilot raises its own gains for a low reading.
    Pitot,
    /// It is armed, and held up by its wing.
    Flight,
    /// The autopilot is not tuning the same gains.
    Autotune,
    /// No fault stands from before a landing or a reboot, after which it may have been mended.
    Fresh,
    /// The autopilot answers by the way that it offers for a command.
    Way,
    /// The pilot's switch, if there is one, is on.
    Consent,
    /// The autopilot is in a mode that may be taken over.
    Mode,
    /// There is an attitude to fly to, the autopilot's or the sticks'.
    Demand,
    /// The controller answers the measurements in time.
    Controller,
    /// It has a delay margin.
    Margin,
    /// The round trip leaves enough of that.
    RoundTrip,
    /// No surface that Regain would fly is stuck or reversed.
    Surfaces,
}

impl Check {
    /// Those for raising an autopilot's gains, with first those that can be put right on the ground.
    pub const TO_RETUNE: [Self; 10] = [
        Self::Streams,
        Self::Gains,
        Self::Journal,
        Self::Switch,
        Self::Scenario,
        Self::Imu,
        Self::Pitot,
        Self::Flight,
        Self::Autotune,
        Self::Fresh,
    ];

    /// Those for flying in an autopilot's place, in the same kind of order.
    pub const TO_FLY: [Self; 14] = [
        Self::Streams,
        Self::Way,
        Self::Switch,
        Self::Consent,
        Self::Scenario,
        Self::Imu,
        Self::Pitot,
        Self::Controller,
        Self::Margin,
        Self::RoundTrip,
        Self::Flight,
        Self::Mode,
        Self::Demand,
        Self::Surfaces,
    ];

    /// What is wrong when it fails. It is short enough for a ground station's line.
    pub fn reason(self) -> &'static str {
        match self {
            Self::Streams => "telemetry is too slow",
            Self::Gains => "the gains are not read",
            Self::Journal => "cannot write the journal",
            Self::Switch => "the RC switch is not heard",
            Self::Scenario => "scenario unit or sign differs",
            Self::Imu => "the IMU is unhealthy",
            Self::Pitot => "the pitot is unhealthy",
            Self::Flight => "not in fixed-wing flight",
            Self::Autotune => "in AUTOTUNE",
            Self::Fresh => "the fault is from before",
            Self::Way => "the autopilot does not answer",
            Self::Consent => "the pilot's switch is off",
            Self::Mode => "the mode does not allow it",
            Self::Demand => "no demand, or no sticks",
            Self::Controller => "the controller is silent",
            Self::Margin => "the loop has no known margin",
            Self::RoundTrip => "the round trip is too long",
            Self::Surfaces => "a surface is stuck or reversed",
        }
    }
}
