//! `regain analyze`.

use regain_core::{
    analysis::{Loop, Margins},
    model::Airframe,
    parameter::Positive,
};
use regain_nodes::node::{Build, Controller, Plant};
use serde::Serialize;
use serde_json::json;

use super::Choice;
use crate::{Failure, report::columns, units::figures};

#[derive(clap::Args)]
pub(super) struct Arguments {
    #[command(flatten)]
    choice: Choice,
    /// The loop gains to examine.
    #[arg(long, value_delimiter = ',', value_parser = gain, default_value = "1,0.8,0.6,0.4,0.2,0.1,0.05")]
    gains: Vec<f64>,
    /// Print JSON, in SI units.
    #[arg(long)]
    json: bool,
}

fn gain(text: &str) -> Result<f64, String> {
    let number: f64 = text.trim().parse().map_err(|_| "give a number".to_string())?;
    Positive::try_from(number).map(Positive::get).map_err(|problem| format!("it {problem}"))
}

/// The loop at one gain.
#[derive(Serialize)]
struct Point {
    gain: f64,
    stable: bool,
    /// Real and imaginary parts, rad/s.
    poles: Vec<(f64, f64)>,
    /// For each input; empty if it is unstable.
    margins: Vec<InputMargins>,
}

#[derive(Serialize)]
struct InputMargins {
    input: String,
    #[serde(flatten)]
    margins: Margins,
}

pub(super) fn run(arguments: &Arguments) -> Result<String, Failure> {
    let scenario = arguments.choice.load()?;
    scenario.check()?;
    let (plant, controller) = (scenario.config::<Plant>()?, scenario.config::<Controller>()?);
    if let Some(airframe) = plant.vehicle.airframe() {
        return Ok(of_airframe(scenario.name(), airframe, arguments.json));
    }
    let (fault, given) = (&plant.own.fault, &controller.own);
    let system = Loop::new(&plant.vehicle, fault, &controller.vehicle, given)
        .map_err(|invalid| scenario.blame(Controller::NAME, &invalid))?;
    let point = |gain: f64, assumed: f64| {
        let stable = system.is_stable(gain, assumed);
        let of_input = |(j, input): (usize, &String)| InputMargins {
            input: input.clone(),
            margins: system.margins(gain, assumed, j),
        };
        let inputs = plant.vehicle.aircraft().inputs().iter().enumerate();
        let margins = inputs.filter(|_| stable).map(of_input).collect();
        Point { gain, stable, poles: system.poles(gain, assumed).unwrap_or_default(), margins }
    };
    let guarded = |gain: f64| gain.clamp(given.min_gain.get(), given.max_gain.get());
    let fixed: Vec<_> = arguments.gains.iter().map(|&gain| point(gain, 1.0)).collect();
    let adapted: Vec<_> = arguments.gains.iter().map(|&gain| point(gain, guarded(gain))).collect();
    let (open, critical) = (system.open_poles().unwrap_or_default(), system.critical_gain());

    if arguments.json {
        let gains = system.gains().into_iter().map(|(name, values)| (name.into(), json!(values)));
        let summary = json!({
            "scenario": scenario.name(),
            "gains": serde_json::Map::from_iter(gains),
            "open_loop_poles": open,
            "critical_gain": critical,
            "fixed": fixed,
            "adapted": adapted,
        });
        return Ok(format!("{summary:#}\n"));
    }
    let row = |(name, values): (&str, Vec<f64>)| vec![name.into(), format!("{values:.5?}")];
    let gains: Vec<_> = system.gains().into_iter().map(row).collect();
    let changed = fault.a.len() + fault.b.len() > 0;
    Ok(format!(
        "{}{}\n\nGains\n{}\nOpen-loop poles\n  {}\n\nFixed controller: {}\n{}\n\
         Adapted, with the gain known\n{}",
        scenario.name(),
        if changed { ", with the derivatives that its fault sets" } else { "" },
        columns(&gains),
        show_poles(&open),
        match critical {
            None => "unstable even when healthy".into(),
            Some(0.0) => "stable at every loop gain from 1 down".into(),
            Some(gain) => format!("unstable below a loop gain of {}", figures(gain)),
        },
        table(&fixed),
        table(&adapted),
    ))
}

/// A whole aircraft has no one loop to break, so this gives its trim and its own modes.
fn of_airframe(name: &str, airframe: &Airframe, json: bool) -> String {
    let airspeed = airframe.airspeed();
    let Some(trim) = airframe.trim() else {
        let refusal = format!("{name}: its wing cannot carry it at {airspeed} m/s");
        return format!(
            "{}\n",
            if json { json!({"scenario": name, "trim": null}).to_string() } else { refusal }
        );
    };
    let modes = airframe.modes(&trim);
    if json {
        return format!("{:#}\n", json!({"scenario": name, "trim": trim, "modes": modes}));
    }
    format!(
        "{name}\n\nTrim at {airspeed} m/s\n  angle of attack {:.2} deg, elevator {:.2} deg, throttle {:.0}%\n\n\
         Modes with the controls held, rad/s\n  {}\n",
        trim.alpha.to_degrees(),
        trim.elevator.to_degrees(),
        100.0 * trim.throttle,
        show_poles(&modes),
    )
}

fn table(points: &[Point]) -> String {
    let titles = ["K", "input", "gain margin, dB", "phase margin", "delay margin", "poles, rad/s"];
    let mut rows = vec![titles.map(String::from).to_vec()];
    for Point { gain, poles, margins, .. } in points {
        let mut cells: Vec<[String; 4]> = margins.iter().map(show_margins).collect();
        if cells.is_empty() {
            cells.push(["", "unstable", "", ""].map(String::from));
        }
        let mut ends = Some((gain.to_string(), show_poles(poles)));
        for middle in cells {
            let (gain, poles) = ends.take().unwrap_or_default();
            rows.push([&[gain], &middle[..], &[poles]].concat());
        }
    }
    columns(&rows)
}

fn show_margins(InputMargins { input, margins }: &InputMargins) -> [String; 4] {
    let decibels = |factor: Option<f64>, none: &str| {
        factor.map_or(none.into(), |factor| format!("{:+.1}", 20.0 * factor.log10()))
    };
    let phase = margins.phase.zip(margins.crossover);
    [
        input.clone(),
        format!("{} to {}", decibels(margins.gain_down, "-inf"), decibels(margins.gain_up, "+inf")),
        phase.map_or("inf".into(), |(p, w)| {
            format!("{:.0} deg at {} rad/s", p.to_degrees(), figures(w))
        }),
        margins.delay.map_or("inf".into(), |delay| format!("{:.0} ms", delay * 1e3)),
    ]
}

fn show_poles(poles: &[(f64, f64)]) -> String {
    let show = |&(re, im): &(f64, f64)| match im > 0.0 {
        true => format!("{re:.4}±{im:.4}j"),
        false => format!("{re:.4}"),
    };
    poles.iter().filter(|(_, im)| *im >= 0.0).map(show).collect::<Vec<_>>().join(", ")
}
