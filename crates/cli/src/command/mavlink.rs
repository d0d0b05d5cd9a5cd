//! `regain mavlink`.

use std::{
    path::PathBuf,
    sync::{Arc, atomic::AtomicBool},
    time::SystemTime,
};

use regain_core::parameter::{Count, Positive};
use regain_logs::bag::{Pace, Recorder};
use regain_nodes::{
    Scenario,
    node::{Bridge, BridgeParameters, Plant},
};
use signal_hook::consts;

use crate::{
    Failure,
    monitor::{Monitor, RATE},
};

#[derive(clap::Args)]
pub(super) struct Arguments {
    /// udp:HOST:PORT to listen, udpout:HOST:PORT to call, or serial:DEVICE:BAUD.
    address: String,
    /// After a loss, scale the autopilot's rate gains on that axis, under supervision. Without this it
    /// only observes. It has been tried only in simulation.
    #[arg(long)]
    retune: bool,
    /// The sound aircraft, as `regain diagnose` or `regain identify` wrote it. Without one, it is
    /// learned in its first half minute of flight.
    #[arg(long)]
    scenario: Option<String>,
    /// The servo outputs of the elevator, with a minus for a reversed one [default: as the
    /// autopilot's parameters say; 2 for a scenario that names no unit of command].
    #[arg(long, value_name = "N,N", value_delimiter = ',', allow_hyphen_values = true)]
    elevator: Vec<i8>,
    /// What 500 µs of the elevator, nose up, is in the scenario's unit of command [default: 1].
    #[arg(long, value_name = "X", allow_hyphen_values = true, requires = "scenario")]
    travel: Option<f64>,
    /// The autopilot's system id [default: the first fixed wing that is heard].
    #[arg(long, value_parser = clap::value_parser!(u8).range(1..))]
    system: Option<u8>,
    /// The most that the gains are multiplied by, from 1 to 4 [default: 2.5].
    #[arg(long, value_name = "X")]
    max_scale: Option<f64>,
    /// The RC channel of a switch that allows retuning while it is above 1700 µs.
    #[arg(long, value_name = "N", requires = "retune", value_parser = clap::value_parser!(u8).range(1..=18))]
    switch: Option<u8>,
    /// The folder for the original gains [default: ~/.local/state/regain].
    #[arg(long, value_name = "DIR")]
    journal: Option<String>,
    /// A file with the key for MAVLink signing, as 64 hexadecimal digits.
    #[arg(long, value_name = "FILE")]
    key: Option<String>,
    /// A new folder for the recording [default: under regain-out].
    #[arg(long, value_name = "DIR")]
    out: Option<PathBuf>,
    /// At the end, print the summary as JSON.
    #[arg(long)]
    json: bool,
}

impl Arguments {
    /// The bridge, for `scenario` if there is one.
    fn bridge(&self, scenario: Option<&Scenario>) -> Result<Bridge, Failure> {
        let mut given = BridgeParameters::default();
        (given.address, given.retune) = (self.address.clone(), self.retune);
        (given.journal, given.key) = (self.journal.clone(), self.key.clone());
        given.elevator = self.elevator.iter().map(|&output| output.into()).collect();
        given.system = self.system.map(|system| Count::of(system.into()));
        given.switch = self.switch.map(|channel| Count::of(channel.into()));
        given.travel = self.travel.unwrap_or(given.travel);
        if let Some(scale) = self.max_scale {
            given.max_scale =
                Positive::of(Some(scale).filter(|scale| (1.0..=4.0).contains(scale)).ok_or_else(
                    || Failure::BadInput(format!("--max-scale is {scale}; give 1 to 4")),
                )?);
        }
        match scenario {
            Some(scenario) => Ok(Bridge::beside(scenario, &given)?),
            None => {
                Bridge::with(&given, RATE).map_err(|invalid| Failure::BadInput(invalid.to_string()))
            }
        }
    }
}

fn is_whole(scenario: &Scenario) -> bool {
    scenario.config::<Plant>().is_ok_and(|plant| plant.vehicle.airframe().is_some())
}

pub(super) fn run(arguments: &Arguments) -> Result<String, Failure> {
    let scenario = arguments
        .scenario
        .as_ref()
        .map(|name| Scenario::load(name)?.with([format!("run.rate={RATE}")]))
        .transpose()?
        .inspect(super::choice::warn_of_unused_keys);
    if let Some(whole) = scenario.as_ref().filter(|it| is_whole(it)) {
        return Err(Failure::BadInput(format!(
            "{}: has an airframe, which Regain flies only in simulation; give a scenario that \
             `regain diagnose` or `regain identify` wrote, or none",
            whole.name()
        )));
    }
    let modelled = scenario.as_ref().filter(|scenario| scenario.has_model());
    let resolved = modelled.map(Scenario::resolved).transpose()?.unwrap_or_default();
    let mut bridge = arguments.bridge(scenario.as_ref())?;
    let started = SystemTime::UNIX_EPOCH.elapsed().unwrap_or_default().as_secs();
    // A companion computer may have no clock that outlasts its power, so the time alone will not
    // do.
    let mut unused = (started..)
        .map(|number| PathBuf::from(format!("regain-out/mavlink-{number}")))
        .filter(|path| !path.exists());
    let out = arguments.out.clone().or_else(|| unused.next()).unwrap_or_default();
    if !Recorder::is_vacant(&out) {
        return Err(Failure::BadInput(format!(
            "{}: holds other work; a flight is recorded only in a new folder",
            out.display()
        )));
    }
    bridge.connect().map_err(Failure::System)?;

    let stop = Arc::new(AtomicBool::new(false));
    // A hang-up is a terminal that has closed, or an ssh link that has dropped.
    for signal in [
        consts::SIGINT,
        consts::SIGTERM,
        #[cfg(unix)]
        consts::SIGHUP,
        #[cfg(unix)]
        consts::SIGQUIT,
    ] {
        signal_hook::flag::register(signal, stop.clone())
            .map_err(|error| Failure::System(format!("cannot catch a signal: {error}")))?;
    }
    // A disk that takes no recording must not keep the gains from being restored.
    let recorder = Recorder::start(&out.join("bag"), "", &resolved, Pace::Live)
        .map_err(|error| Failure::cannot_write(&out, &error).to_string());
    let summary = Monitor::new(bridge, modelled, recorder, out)?.run(&stop)?;
    Ok(if arguments.json { summary.json() } else { summary.text() })
}
