//! Everything that a source may give, with its quantity and the way that it is put on the grid.

use std::ops::{Index, IndexMut};

use crate::unit::Quantity;

/// How a signal's readings become one value at a time of the grid.
#[derive(Debug, Clone, Copy, PartialEq, Eq)]
pub(crate) enum Sampling {
    /// Waited for; averaged if it is faster than the grid, and otherwise interpolated.
    Gyro,
    /// As the gyro while it is about as fast, and otherwise as `Smooth`.
    Motion,
    /// Waited for, however slow, and averaged over the interval that ends at the sample.
    Command,
    /// Waited for, however slow, and interpolated.
    Position,
    /// Interpolated if its next reading has come, and otherwise held for a while.
    Smooth,
    /// As `Smooth`, but never interpolated the long way round.
    Angle,
    /// Held for a while.
    Held,
    /// Held until it changes.
    State,
}

macro_rules! signals {
    ($($quantity:ident $sampling:ident: $($signal:ident $name:literal)+;)+) => {
        /// The three of a triple follow each other, in the order roll, pitch, yaw.
        #[derive(Debug, Clone, Copy, PartialEq, Eq, PartialOrd, Ord)]
        pub(crate) enum Signal { $($($signal,)+)+ }

        const SIGNALS: &[(Signal, &str, Quantity, Sampling)] =
            &[$($((Signal::$signal, $name, Quantity::$quantity, Sampling::$sampling),)+)+];
    };
}

signals! {
    Time Held: Time "time";
    Rate Gyro: P "p" Q "q" R "r";
    Input Command: Aileron "aileron" Elevator "elevator" Rudder "rudder";
    Input Position: AileronPosition "aileron_position" ElevatorPosition "elevator_position"
        RudderPosition "rudder_position";
    Acceleration Motion: Ax "ax" Ay "ay" Az "az";
    Angle Motion: Alpha "alpha" Beta "beta";
    Speed Smooth: Airspeed "airspeed" GroundSpeed "ground_speed"
        North "v_north" East "v_east" Down "v_down";
    Angle Angle: Roll "roll" Pitch "pitch" Yaw "yaw" Course "course"
        RollDemand "roll_demand" PitchDemand "pitch_demand" YawDemand "yaw_demand";
    Rate Smooth: PDemand "p_demand" QDemand "q_demand" RDemand "r_demand";
    Length Smooth: Height "height";
    Throttle Smooth: Throttle "throttle";
    Throttle State: Flap "flap";
    // These stand for those of one axis.
    Rate Gyro: AxisRate "rate";
    Input Command: AxisCommand "command";
    Input Position: AxisSurface "surface";
    // From here on they cannot be mapped.
    Rate Gyro: P2 "p2" Q2 "q2" R2 "r2" P3 "p3" Q3 "q3" R3 "r3";
    Acceleration Motion: Ax2 "ax2" Ay2 "ay2" Az2 "az2" Ax3 "ax3" Ay3 "ay3" Az3 "az3";
    Code Held: Qw "qw" Qx "qx" Qy "qy" Qz "qz"
        QwDemand "qw_demand" QxDemand "qx_demand" QyDemand "qy_demand" QzDemand "qz_demand";
    Code State: GyroOk "gyro_ok" GyroOk2 "gyro2_ok" GyroOk3 "gyro3_ok"
        AccelOk "accel_ok" AccelOk2 "accel2_ok" AccelOk3 "accel3_ok" PitotOk "pitot_ok"
        SensorsPresent "sensors_present" SensorsHealthy "sensors_healthy"
        GpsFix "gps_fix" VelocityOk "velocity_ok"
        Armed "armed" ArmingState "arming_state" BaseMode "base_mode" SystemStatus "system_status"
        Flying "flying" Landed "landed" LandedState "landed_state"
        Autopilot "autopilot" CustomMode "custom_mode" PlaneMode "plane_mode" NavState "nav_state"
        MavType "mav_type" IsVtol "is_vtol" IsTailsitter "is_tailsitter" VtolState "vtol_state"
        VehicleType "vehicle_type" RotaryWing "rotary_wing" InTransition "in_transition"
        Mode "mode";
}

impl Signal {
    pub(crate) fn all() -> impl Iterator<Item = Self> {
        SIGNALS.iter().map(|row| row.0)
    }

    pub(crate) fn named(name: &str) -> Option<Self> {
        Self::all().find(|signal| signal.name().eq_ignore_ascii_case(name))
    }

    pub(crate) fn name(self) -> &'static str {
        SIGNALS[self as usize].1
    }

    pub(crate) fn quantity(self) -> Quantity {
        SIGNALS[self as usize].2
    }

    pub(crate) fn sampling(self) -> Sampling {
        SIGNALS[self as usize].3
    }

    pub(crate) fn is_mappable(self) -> bool {
        self <= Self::AxisSurface
    }

    /// This one and the two after it.
    pub(crate) fn triple(self) -> [Self; 3] {
        std::array::from_fn(|axis| SIGNALS[self as usize + axis].0)
    }

    /// What it means when `axis` is the one in question.
    pub(crate) fn on(self, axis: usize) -> Self {
        match self {
            Self::AxisRate => Self::P.triple()[axis],
            Self::AxisCommand => Self::Aileron.triple()[axis],
            Self::AxisSurface => Self::AileronPosition.triple()[axis],
            other => other,
        }
    }
}

/// Every signal's value at one time; NaN where it has none.
pub(crate) struct Readings([f64; SIGNALS.len()]);

impl Readings {
    pub(crate) const NONE: Self = Self([f64::NAN; SIGNALS.len()]);

    pub(crate) fn triple(&self, first: Signal) -> [f64; 3] {
        first.triple().map(|signal| self[signal])
    }

    pub(crate) fn code(&self, signal: Signal) -> Option<u32> {
        self[signal].is_finite().then(|| self[signal] as u32)
    }

    pub(crate) fn flag(&self, signal: Signal) -> Option<bool> {
        self.code(signal).map(|code| code != 0)
    }
}

impl Index<Signal> for Readings {
    type Output = f64;

    fn index(&self, signal: Signal) -> &f64 {
        &self.0[signal as usize]
    }
}

impl IndexMut<Signal> for Readings {
    fn index_mut(&mut self, signal: Signal) -> &mut f64 {
        &mut self.0[signal as usize]
    }
}
