//! The lockstep protocol for outside simulators, which docs/simulators.md defines.
//!
//! Regain starts the simulator and writes one line to it for each sample. The simulator answers
//! each with one line. Both are lists of `name=value`.

#[cfg_attr(not(unix), path = "unsupported.rs")]
mod process;

use std::{ffi::OsString, fmt::Write, fs, time::Duration};

use regain_core::plant::{Plant, SimulatorKind, SimulatorParameters};
use tempfile::TempDir;

use process::Process;

const VERSION: u32 = 1;
/// Its files, with the program first. They are compiled in, so that they are there once installed.
const JSBSIM_ADAPTER: [(&str, &str); 4] = [
    ("adapter.py", include_str!("../../../sim/jsbsim/adapter.py")),
    ("flight_model.py", include_str!("../../../sim/jsbsim/flight_model.py")),
    ("pitch_only.py", include_str!("../../../sim/jsbsim/pitch_only.py")),
    ("whole_aircraft.py", include_str!("../../../sim/jsbsim/whole_aircraft.py")),
];
/// Names the Python that has JSBSim, if that is not `python3`.
const PYTHON_VARIABLE: &str = "REGAIN_PYTHON";

/// A simulator that is running. Dropping it ends the program.
pub(crate) struct Simulator {
    process: Process,
    dt: f64,
    timeout: Duration,
    request: String,
    /// The last answer.
    readings: Vec<(String, f64)>,
    /// The simulator's time at sample 0.
    origin: Option<f64>,
    /// The adapter's own folder, which outlives it.
    _folder: Option<TempDir>,
}

/// The interpreter for the JSBSim adapter. No scenario can choose it.
pub(crate) fn python() -> OsString {
    std::env::var_os(PYTHON_VARIABLE).unwrap_or("python3".into())
}

fn add(request: &mut String, name: &[&str], value: f64) {
    _ = write!(request, " {}={value:?}", name.join(".").replace(is_mark, "_"));
}

/// What cannot be part of a name or a value.
fn is_mark(c: char) -> bool {
    c.is_whitespace() || c == '='
}

fn seconds(time: f64) -> Duration {
    Duration::from_secs_f64(time.min(1e6))
}

impl Simulator {
    /// Starts the simulator, and gives `plant` its first sample. `None` if the plant is linear.
    pub(crate) fn start(
        given: &SimulatorParameters,
        dt: f64,
        seed: usize,
        plant: &mut Plant,
    ) -> Result<Option<Self>, String> {
        let (command, folder) = match given.kind {
            SimulatorKind::Program => (given.command.iter().map(Into::into).collect(), None),
            SimulatorKind::Jsbsim => {
                let cannot = |error| {
                    format!("cannot write the JSBSim adapter to a temporary folder: {error}")
                };
                let folder =
                    tempfile::Builder::new().prefix("regain-").tempdir().map_err(cannot)?;
                for (name, text) in JSBSIM_ADAPTER {
                    fs::write(folder.path().join(name), text).map_err(cannot)?;
                }
                let script = folder.path().join(JSBSIM_ADAPTER[0].0);
                (vec![python(), script.into()], Some(folder))
            }
            _ => return Ok(None),
        };
        let mut request = format!("start protocol={VERSION} dt={dt:?} seed={seed}");
        request.extend(
            given.model.iter().map(|model| format!(" model={}", model.replace(is_mark, "_"))),
        );
        plant.conditions(|name, value| add(&mut request, name, value));
        let process = Process::start(&command, folder.as_ref().map(TempDir::path))
            .map_err(|problem| format!("the simulator {problem}"))?;
        let timeout = seconds(given.timeout.get());
        let mut simulator = Self {
            process,
            dt,
            timeout,
            request,
            readings: Vec::new(),
            origin: None,
            _folder: folder,
        };
        let started = simulator.exchange(plant, seconds(given.start_timeout.get()));
        started.map_err(|problem| format!("at the start, the simulator {problem}"))?;
        Ok(Some(simulator))
    }

    /// Flies `plant` through one sample of `command`.
    pub(crate) fn step(&mut self, plant: &mut Plant, command: &[f64]) -> Result<(), String> {
        self.request.replace_range(.., "step");
        plant.drive(command, |name, value| add(&mut self.request, name, value));
        let stepped = self.exchange(plant, self.timeout);
        stepped.map_err(|problem| {
            format!("at {:.2} s, the simulator {problem}", plant.sample() as f64 * self.dt)
        })
    }

    /// A number from the last answer.
    pub(crate) fn reading(&self, name: &str) -> Option<f64> {
        let name = name.replace(is_mark, "_");
        self.readings.iter().find(|(known, _)| *known == name).map(|&(_, value)| value)
    }

    fn exchange(&mut self, plant: &mut Plant, timeout: Duration) -> Result<(), String> {
        self.request.push('\n');
        let answer = self.process.ask(&self.request, timeout)?;
        let quoted = |length| {
            answer.trim().chars().take(length).collect::<String>().replace(char::is_control, "?")
        };
        if answer.starts_with("error ") {
            return Err(format!("says: {}", &quoted(1000)["error".len()..].trim()));
        }
        let pair = |word: &str| {
            word.split_once('=').and_then(|(name, value)| Some((name.into(), value.parse().ok()?)))
        };
        self.readings =
            answer.split_whitespace().map(pair).collect::<Option<_>>().unwrap_or_default();
        let time = self.reading("time").ok_or_else(|| {
            format!("answered {:?}; it must give time=SECONDS and then NAME=NUMBER", quoted(80))
        })?;
        let due = *self.origin.get_or_insert(time) + plant.sample() as f64 * self.dt;
        if time.is_nan() || (time - due).abs() > self.dt / 2.0 {
            let what =
                if time < due - 1.5 * self.dt { "reset its clock" } else { "is out of step" };
            return Err(format!("{what}: its time is {time:.3} s, where {due:.3} s was due"));
        }
        plant.take_answer(|name| self.reading(name)).map_err(|missing| {
            let given: Vec<_> =
                self.readings.iter().map(|(name, _)| name.escape_debug().to_string()).collect();
            format!("does not give {missing}; it gives {}", given.join(", "))
        })
    }
}
