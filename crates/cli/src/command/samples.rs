//! `regain samples`.

use std::{
    fmt::Write as _,
    io::{self, BufWriter, Write},
    path::PathBuf,
};

use regain_core::flown::Sample;
use regain_flight::Mapping;

use crate::{Failure, source::Flight};

const TITLES: &str = "time,known_at,boots,p,q,r,ax,ay,az,roll,pitch,yaw,airspeed,speed,v_north,\
    v_east,v_down,ground_speed,height,throttle,aileron,elevator,rudder,aileron_position,\
    elevator_position,rudder_position,alpha,beta,roll_demand,pitch_demand,yaw_demand,p_demand,\
    q_demand,r_demand,gyro_period,command_period,reckoned_speed,flap,phase,mode";

#[derive(clap::Args)]
pub(super) struct Arguments {
    /// The files or the folder of one flight.
    #[arg(required = true, value_name = "LOG")]
    logs: Vec<PathBuf>,
    /// Say where a signal is, by its title in the output.
    #[arg(long, value_name = "SIGNAL=COLUMN[:UNIT]")]
    map: Vec<Mapping>,
    /// Samples per second.
    #[arg(long, default_value_t = 50, value_name = "HZ", value_parser = clap::value_parser!(u16).range(1..=1000))]
    rate: u16,
}

fn line(s: &Sample) -> String {
    let numbers: [&[f64]; 12] = [
        &[s.boots.into()],
        &s.rate,
        &s.force,
        &s.attitude,
        &[s.airspeed, s.speed],
        &s.ground_velocity,
        &[s.ground_speed, s.height, s.throttle],
        &s.command,
        &s.surface,
        &[s.alpha, s.beta],
        &[s.attitude_demand, s.rate_demand].concat(),
        &[s.gyro_period, s.command_period, s.reckoned_speed, s.flap],
    ];
    let mut line = format!("{:.4},{:.4},", s.time, s.known_at);
    for number in numbers.concat() {
        if number.is_finite() {
            _ = write!(line, "{}", number as f32);
        }
        line.push(',');
    }
    line + s.phase.name() + "," + s.mode
}

/// The samples are printed as they are made, since an hour of them is large.
pub(super) fn run(Arguments { logs, map, rate }: &Arguments) -> Result<String, Failure> {
    let (flight, mut out) = (Flight::open(logs, map, None)?, BufWriter::new(io::stdout().lock()));
    let mut written = writeln!(out, "{TITLES}");
    let reading = flight.read(f64::from(*rate), |sample| {
        if written.is_ok() {
            written = writeln!(out, "{}", line(sample));
        }
    })?;
    if let Err(error) = written.and_then(|()| out.flush())
        && error.kind() != io::ErrorKind::BrokenPipe
    {
        return Err(Failure::cannot_write("standard output".as_ref(), &error));
    }
    let (account, mut err) = (reading.account, io::stderr().lock());
    for taken in account.taken {
        _ = writeln!(err, "took {} from {} ({})", taken.signal, taken.column, taken.unit);
    }
    for left in account.left_out {
        _ = writeln!(err, "left out {}: {}", left.signal, left.reason);
    }
    for warning in account.warnings.into_iter().map(|warning| warning.1).chain(account.refusal) {
        _ = writeln!(err, "warning: {warning}");
    }
    for note in reading.notes {
        _ = writeln!(err, "note at {:.1} s: {}", note.time, note.text);
    }
    Ok(String::new())
}
