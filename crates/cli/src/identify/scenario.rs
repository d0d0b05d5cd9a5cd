//! Writes the identified aircraft as a scenario, with gains designed for it.

use regain_core::{
    analysis::Loop,
    flown::CommandUnit,
    identify::{Fit, Flight, quantile},
    monitor::Memory,
    parameter::Each,
};
use regain_logs::bag::Recording;
use regain_nodes::{
    Scenario, ScenarioError,
    node::{Build, Controller, Estimator, Plant},
    scenario::memory_group,
};

/// The manoeuvre's pulses last this many times the delay, within these seconds.
const PULSE: (f64, f64, f64) = (8.0, 0.5, 2.0);

/// To four significant figures, and always as a float, which ROS 2 needs in a list.
fn number(value: f64) -> String {
    let rounded: f64 = format!("{value:.3e}").parse().unwrap_or(value);
    serde_json::json!(rounded).to_string()
}

fn list(values: &[f64]) -> String {
    format!("[{}]", values.iter().map(|&value| number(value)).collect::<Vec<_>>().join(", "))
}

/// A section's lines, less those whose value is unset.
fn group(name: &str, lines: &[(&str, String)]) -> String {
    let set = lines.iter().filter(|(_, value)| !["", "[]"].contains(&value.as_str()));
    format!(
        "    {name}:\n{}",
        set.map(|(key, value)| format!("      {key}: {value}\n")).collect::<String>()
    )
}

/// The unit of the commands in a scenario, if it names one.
pub(crate) fn unit_of(scenario: &Scenario) -> Option<CommandUnit> {
    scenario.config::<Estimator>().ok()?.shared.aircraft.command_unit
}

/// The same for one of Regain's recordings, whose messages do not say.
pub(crate) fn recorded_unit(recording: &Recording) -> Option<CommandUnit> {
    let stated = || unit_of(&Scenario::recorded_in(recording, "the recording").ok()?);
    recording.is_of_a_bare_link().then_some(CommandUnit::Pulse).or_else(stated)
}

/// `in_radians` says whether the input is an angle, rather than a share of full travel. `unit` is
/// what a source is later held to, if it is known.
pub(crate) fn write(
    fit: &Fit,
    flight: &Flight,
    in_radians: bool,
    unit: Option<CommandUnit>,
    memory: &Memory,
) -> Result<String, ScenarioError> {
    let (aircraft, names) = (&fit.aircraft, |names: &[String]| format!("[{}]", names.join(", ")));
    let noise: Vec<f64> = match &fit.sensors.noise {
        Each::List(noise) => noise.iter().map(|sigma| sigma.get()).collect(),
        Each::All(sigma) => vec![sigma.get()],
    };
    let shared = [
        group("run", &[("duration", number(40.0))]),
        group(
            "aircraft",
            &[
                ("states", names(&aircraft.states)),
                ("inputs", names(&aircraft.inputs)),
                ("outputs", names(&aircraft.outputs)),
                ("tracked", names(&aircraft.tracked)),
                ("input_unit", if in_radians { "" } else { "of full travel" }.into()),
                ("command_unit", unit.map_or("", CommandUnit::name).into()),
                (
                    "airspeed",
                    aircraft.airspeed.map(|speed| number(speed.get())).unwrap_or_default(),
                ),
                ("a", list(&aircraft.a)),
                ("b", list(&aircraft.b)),
                ("c", list(&aircraft.c)),
                ("d", list(&aircraft.d)),
            ],
        ),
        group(
            "actuator",
            &[
                ("bandwidth", number(fit.actuator.bandwidth.get())),
                ("delay", number(fit.actuator.delay.get())),
                ("position_limit", if in_radians { String::new() } else { number(1.0) }),
            ],
        ),
        group(
            "sensors",
            &[
                ("noise", list(&noise)),
                (
                    "airspeed",
                    fit.sensors.airspeed.map(|sigma| number(sigma.get())).unwrap_or_default(),
                ),
            ],
        ),
        memory_group(memory),
    ];
    // Half the rates that were flown, which half the control power can still reach.
    let amplitude = quantile(
        flight.rows.iter().map(|row| row.rate.abs()).filter(|rate| rate.is_finite()),
        0.98,
    ) / 2.0;
    let mut text = format!(
        "# The aircraft that `regain identify` found, losing half its control power at 20 s.\n\
         # The log does not show the servo's limits: add them under actuator.\n\
         /**:\n  ros__parameters:\n    format: 1\n{}\n\
         reference:\n  ros__parameters:\n    kind: 3-2-1-1\n    amplitude: {}\n    pulse: {}\n\n\
         plant:\n  ros__parameters:\n{}\n\
         controller:\n  ros__parameters:\n    kind: pi\n",
        shared.concat(),
        number(amplitude),
        number((PULSE.0 * fit.delay.value).clamp(PULSE.1, PULSE.2)),
        group("fault", &[("time", number(20.0)), ("gain", number(0.5))]),
    );
    let scenario = Scenario::parse("the identified aircraft", text.clone())?;
    let (plant, controller) = (scenario.config::<Plant>()?, scenario.config::<Controller>()?);
    let design = Loop::new(&plant.vehicle, &plant.own.fault, &controller.vehicle, &controller.own);
    let design = design.map_err(|invalid| scenario.blame(Controller::NAME, &invalid))?;
    text += &group(
        "gains",
        &design.gains().iter().map(|(name, gains)| (*name, list(gains))).collect::<Vec<_>>(),
    );
    Scenario::parse(scenario.name(), text.clone())?.check().and(Ok(text))
}
