//! The parameters that every node has, and what a node is built from.

use regain_core::{
    Invalid, choices,
    model::{
        ActuatorParameters, AircraftParameters, AirframeParameters, SensorParameters, Vehicle,
    },
    monitor::MemoryParameters,
    parameter::{Count, NonNegative, Positive},
    parameters,
};

/// The version of the scenario format that this release writes.
pub(super) const FORMAT: i64 = 1;

/// Over five hours at 100 Hz. A flight's trace is kept in memory.
const MOST_SAMPLES: u64 = 2_000_000;

choices! {
    /// How the plant keeps time on ROS 2.
    pub enum Mode {
        /// It waits for each sample's command, so every run is the same.
        Lockstep = "lockstep",
        /// It steps on the clock, whatever has arrived.
        RealTime = "real-time",
    }
}

parameters! {
    /// The flight as a whole.
    pub struct RunParameters {
        /// Samples per second, from 1 to 10,000 Hz.
        rate: Positive = Positive::of(100.0),
        /// Length of the flight, s. It may have up to 2,000,000 samples.
        duration: Positive = Positive::of(16.0),
        /// Seed of the plant's noise.
        seed: Count<0, { i64::MAX }> = Count::of(1),
        /// On ROS 2: whether the plant waits for each command, or steps on the clock.
        mode: Mode = Mode::Lockstep,
        /// On ROS 2, in lockstep: the pace as a multiple of real time; 0 is as fast as possible.
        speed: NonNegative = NonNegative::of(1.0),
        /// On ROS 2: the plant holds at its present sample.
        paused: bool,
        /// On ROS 2: the plant holds at its first sample until a recorder hears every topic.
        wait_for_recorder: bool,
        /// On ROS 2: the nodes' real-time priority (SCHED_FIFO), or 0 for none.
        priority: Count<0, 99> = Count::of(0),
        /// On ROS 2: whether to lock the nodes' memory, so that none of it is paged out.
        lock_memory: bool,
    }
}

impl RunParameters {
    /// The number of the flight's last sample.
    pub(crate) fn last_sample(&self, vehicle: &Vehicle) -> Result<u64, Invalid> {
        let (duration, rate) = (self.duration.get(), self.rate.get());
        Some(vehicle.sample_at(duration)).filter(|&last| last <= MOST_SAMPLES).ok_or_else(|| {
            let longest = MOST_SAMPLES as f64 / rate;
            let problem = format!("is {duration:?}; at {rate} Hz the limit is {longest} s");
            Invalid::new("run.duration", problem)
        })
    }
}

parameters! {
    /// What stands under `/**`. A node's own section may give it another aircraft, actuator or
    /// sensors, which is how the plant is made to differ from the model.
    pub struct Shared {
        /// Version of the scenario format.
        format: Count<1, FORMAT> = Count::of(FORMAT),
        /// On ROS 2: in real time, follow `/clock`; in lockstep, the plant publishes it.
        use_sim_time: bool,
        /// The flight as a whole.
        run: RunParameters,
        /// What the monitor learned of a sound flight.
        monitor: MemoryParameters,
        /// The aircraft.
        aircraft: AircraftParameters,
        /// A whole aircraft, in place of that.
        airframe: AirframeParameters,
        /// The actuators.
        actuator: ActuatorParameters,
        /// The sensors.
        sensors: SensorParameters,
    }
}

/// The fields of [`Shared`]. The last [`VEHICLE_GROUPS`] may differ from node to node.
pub(super) const GROUPS: [&str; 8] =
    ["format", "use_sim_time", "run", "monitor", "aircraft", "airframe", "actuator", "sensors"];
pub(super) const VEHICLE_GROUPS: usize = 4;

impl Shared {
    /// The vehicle that it describes. Only the plant has the `true_` airframe.
    pub(super) fn vehicle(&self, true_: bool) -> Result<Vehicle, Invalid> {
        let Self { run, aircraft, airframe, actuator, sensors, .. } = self;
        if !airframe.is_given() {
            return Vehicle::new(run.rate.get(), aircraft, actuator, sensors);
        } else if *aircraft != AircraftParameters::default() {
            return Err(Invalid::new(
                "aircraft",
                "is a linear model, and airframe a whole aircraft; give one of them",
            ));
        }
        // A mistake is blamed on the figure that was written, not on a roughened one.
        let vehicle = Vehicle::whole(run.rate.get(), airframe, actuator, sensors)?;
        match true_ || airframe.error.is_none() {
            true => Ok(vehicle),
            false => Vehicle::whole(
                run.rate.get(),
                &airframe.roughened(run.seed.get() as u64),
                actuator,
                sensors,
            ),
        }
    }
}

/// Everything that one node is built from.
#[derive(Debug, Clone)]
#[non_exhaustive]
pub struct Config<P> {
    /// The shared parameters, as this node sees them.
    pub shared: Shared,
    /// The vehicle that they describe.
    pub vehicle: Vehicle,
    /// The node's own parameters.
    pub own: P,
}

impl<P> Config<P> {
    /// The same vehicle, for another node.
    pub fn with<Q>(self, own: Q) -> Config<Q> {
        Config { shared: self.shared, vehicle: self.vehicle, own }
    }
}
