//! The signals, and the names that logs usually give them.

use regain_core::identify::Axis;

/// What identification can use.
#[derive(Debug, Clone, Copy, PartialEq, Eq, PartialOrd, Ord)]
pub(super) enum Signal {
    Time,
    Rate,
    Command,
    Surface,
    Alpha,
    Az,
    Airspeed,
    Beta,
    YawRate,
    Rudder,
    /// The autopilot's own word on whether it is in the air. It cannot be mapped.
    Flying,
}
use Signal::*;

/// A column's name, or the end of it; its unit, or "" if that is not known; and its sign.
type Usual = (&'static str, &'static str, f64);

impl Signal {
    pub(super) const MAPPABLE: [Self; 10] =
        [Time, Rate, Command, Surface, Alpha, Az, Airspeed, Beta, YawRate, Rudder];

    pub(super) fn name(self) -> &'static str {
        [
            "time", "rate", "command", "surface", "alpha", "az", "airspeed", "beta", "yaw_rate",
            "rudder", "flying",
        ][self as usize]
    }

    pub(super) fn serves(self, axis: Axis) -> bool {
        match self {
            Alpha | Az => axis == Axis::Pitch,
            Beta | YawRate | Rudder => axis == Axis::Roll,
            _ => true,
        }
    }

    /// Its `MESSAGE.FIELD` in Regain, PX4, ArduPilot, MAVLink and ROS, best first. ROS's body axes
    /// are forward-left-up, so its y and z change sign.
    pub(super) fn fields(self, axis: Axis) -> &'static [Usual] {
        match (self, axis == Axis::Pitch) {
            (Rate, true) => &[
                ("measurement.q", "rad/s", 1.0),
                ("vehicle_angular_velocity.xyz[1]", "rad/s", 1.0),
                ("sensor_combined.gyro_rad[1]", "rad/s", 1.0),
                ("imu.gyry", "rad/s", 1.0),
                ("attitude.pitchspeed", "rad/s", 1.0),
                ("highres_imu.ygyro", "rad/s", 1.0),
                ("scaled_imu.ygyro", "mrad/s", 1.0),
                ("angular_velocity.y", "rad/s", -1.0),
            ],
            (Rate, false) => &[
                ("measurement.p", "rad/s", 1.0),
                ("vehicle_angular_velocity.xyz[0]", "rad/s", 1.0),
                ("sensor_combined.gyro_rad[0]", "rad/s", 1.0),
                ("imu.gyrx", "rad/s", 1.0),
                ("attitude.rollspeed", "rad/s", 1.0),
                ("highres_imu.xgyro", "rad/s", 1.0),
                ("scaled_imu.xgyro", "mrad/s", 1.0),
                ("angular_velocity.x", "rad/s", 1.0),
            ],
            // A VTOL's surfaces are on the second instance of PX4's topics.
            (Command, true) => &[
                ("measurement.command[0]", "rad", 1.0),
                ("vehicle_torque_setpoint[1].xyz[1]", "full", 1.0),
                ("actuator_controls_1.control[1]", "full", 1.0),
                ("actuator_controls_0.control[1]", "full", 1.0),
                ("vehicle_torque_setpoint.xyz[1]", "full", 1.0),
                ("aetr.elev", "ardupilot", 1.0),
                ("elevator.data", "", 1.0),
            ],
            (Command, false) => &[
                ("measurement.command[0]", "rad", 1.0),
                ("vehicle_torque_setpoint[1].xyz[0]", "full", 1.0),
                ("actuator_controls_1.control[0]", "full", 1.0),
                ("actuator_controls_0.control[0]", "full", 1.0),
                ("vehicle_torque_setpoint.xyz[0]", "full", 1.0),
                ("aetr.ail", "ardupilot", 1.0),
                ("aileron.data", "", 1.0),
            ],
            (Surface, _) => &[("measurement.surface[0]", "rad", 1.0)],
            (Alpha, _) => &[("measurement.alpha", "rad", 1.0)],
            (Az, _) => &[
                ("measurement.az", "m/s2", 1.0),
                ("sensor_combined.accelerometer_m_s2[2]", "m/s2", 1.0),
                ("vehicle_acceleration.xyz[2]", "m/s2", 1.0),
                ("imu.accz", "m/s2", 1.0),
                ("highres_imu.zacc", "m/s2", 1.0),
                ("scaled_imu.zacc", "mg", 1.0),
                ("raw_imu.zacc", "mg", 1.0),
                ("linear_acceleration.z", "m/s2", -1.0),
            ],
            // Indicated, since it is the dynamic pressure that matters.
            (Airspeed, _) => &[
                ("measurement.airspeed", "m/s", 1.0),
                ("airspeed_validated.indicated_airspeed_m_s", "m/s", 1.0),
                ("airspeed.indicated_airspeed_m_s", "m/s", 1.0),
                ("arsp.airspeed", "m/s", 1.0),
                ("vfr_hud.airspeed", "m/s", 1.0),
                ("field.airspeed", "m/s", 1.0),
                ("airspeed.data", "m/s", 1.0),
            ],
            (Beta, _) => &[("measurement.beta", "rad", 1.0)],
            (YawRate, _) => {
                &[("measurement.r", "rad/s", 1.0), ("angular_velocity.z", "rad/s", -1.0)]
            }
            (Rudder, _) => &[("measurement.command[1]", "rad", 1.0)],
            (Flying, _) => &[
                ("vehicle_land_detected.landed", "not 1", 1.0),
                ("stat.isflying", "not 0", 1.0),
                ("extended_sys_state.landed_state", "not 1", 1.0),
                ("heartbeat.active", "not 0", 1.0),
            ],
            (Time, _) => &[],
        }
    }

    /// Its titles in a table, best first, with only their letters and digits.
    pub(super) fn titles(self, axis: Axis) -> impl Iterator<Item = &'static str> {
        let titles = match (self, axis == Axis::Pitch) {
            (Time, _) => "time t timestamp stamp timeboot elapsed elapsedtime seconds secs sec",
            (Rate, true) => "q pitchrate pitchspeed gyroy gyry ygyro gy omegay wy rate",
            (Rate, false) => "p rollrate rollspeed gyrox gyrx xgyro gx omegax wx rate",
            (Command, true) => {
                "elevatorcommand elevatorcmd elevcmd deltaecmd decmd elevator elev deltae de \
                 command cmd"
            }
            (Command, false) => {
                "aileroncommand aileroncmd ailcmd deltaacmd dacmd aileron ailerons ail deltaa da \
                 command cmd"
            }
            (Surface, true) => "elevatorposition elevatorpos elevpos surface",
            (Surface, false) => "aileronposition aileronpos ailpos surface",
            (Alpha, _) => "alpha aoa angleofattack α",
            (Az, _) => "az accz accelz zacc",
            (Airspeed, _) => "airspeed ias cas eas tas va vt vair v",
            (Beta, _) => "beta sideslip β",
            (YawRate, _) => "r yawrate yawspeed gyroz gyrz",
            (Rudder, _) => "rudder rud deltar dr",
            (Flying, _) => "",
        };
        titles.split_whitespace()
    }
}
