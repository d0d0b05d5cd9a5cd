//! The command, for a log that has only the outputs of the autopilot's mixer. The autopilot's own
//! parameters say which output moves what.

use regain_core::identify::Axis;
use regain_logs::flight::Log;

use super::{find::Source, names::Signal, units::Unit};

/// The part that a surface has in roll and in pitch, by ArduPilot's `SERVOn_FUNCTION`.
fn ardupilot_share(function: f64) -> [f64; 2] {
    match function as u16 {
        4 => [1.0, 0.0],            // aileron
        19 | 79 | 80 => [0.0, 1.0], // elevator, V-tail
        77 => [-1.0, 1.0],          // left elevon
        78 => [1.0, 1.0],           // right elevon
        _ => [0.0; 2],
    }
}

pub(super) fn command(log: &Log, axis: Axis) -> Option<Source> {
    let parameter = |name: String| log.parameters.get(&name).copied();
    let has = |name: &String| log.columns.iter().any(|column| column.name == *name);
    let pulse = |n: usize| {
        [
            format!("RCOU.C{n}"),
            format!("SERVO_OUTPUT_RAW.servo{n}_raw"),
            format!("actuator_outputs.output[{}]", n - 1),
        ]
        .into_iter()
        .find(has)
    };
    // The mean of the surfaces that take part, each turned the right way.
    let mean = |mut columns: Vec<(String, f64)>, unit| {
        columns.retain(|(_, weight)| *weight != 0.0);
        let count = columns.len() as f64;
        columns.iter_mut().for_each(|(_, weight)| *weight = weight.signum() / count);
        (count > 0.0).then(|| Source {
            columns,
            unit: Unit::named(unit, Signal::Command),
            doubt: None,
        })
    };
    let pitch = usize::from(axis == Axis::Pitch);
    let ardupilot = (1..=16).filter_map(|n| {
        let share = ardupilot_share(parameter(format!("SERVO{n}_FUNCTION"))?)[pitch];
        Some((
            pulse(n)?,
            if parameter(format!("SERVO{n}_REVERSED")) == Some(1.0) { -share } else { share },
        ))
    });
    let px4 = (0..8)
        .filter(|&i| parameter("CA_SV_CS_COUNT".into()).is_none_or(|count| f64::from(i) < count))
        .filter_map(|i| {
            let column = Some(format!("actuator_servos.control[{i}]")).filter(has)?;
            Some((column, parameter(format!("CA_SV_CS{i}_TRQ_{}", ["R", "P"][pitch]))?))
        });
    mean(ardupilot.collect(), "us").or_else(|| mean(px4.collect(), "full")).or_else(|| {
        let column = pulse(1 + pitch).filter(|_| parameter("SERVO1_FUNCTION".into()).is_none())?;
        let doubt = format!(
            "the log does not say which output is the {}, so {column} is assumed, as in the usual \
             order; if it is not, use --map command=COLUMN:us",
            ["aileron", "elevator"][pitch]
        );
        Some(Source { doubt: Some(doubt), ..mean(vec![(column, 1.0)], "us")? })
    })
}
