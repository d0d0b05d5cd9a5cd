//! `regain identify`.

use std::path::PathBuf;

use regain_core::identify::Axis;
use regain_flight::Mapping;

use super::Output;
use crate::{Failure, folder::Folder, identify::Study};

#[derive(clap::Args)]
pub(super) struct Arguments {
    /// ULog, DataFlash, tlog, rosbag2, a table, or a folder of them. Several may hold different
    /// signals, or follow each other.
    #[arg(required = true, value_name = "LOG")]
    logs: Vec<PathBuf>,
    /// The motion to identify.
    #[arg(long, default_value = "pitch", value_parser = ["pitch", "roll"])]
    axis: String,
    /// Say where a signal is: time, rate, command, surface, alpha, az, airspeed, beta, yaw_rate,
    /// rudder, or any that `regain samples` prints. A minus before COLUMN reverses it, commas join
    /// columns whose mean is taken, and `none` leaves the signal out.
    #[arg(long, value_name = "SIGNAL=COLUMN[:UNIT]")]
    map: Vec<Mapping>,
    #[command(flatten)]
    output: Output,
}

pub(super) fn run(Arguments { logs, axis, map, output }: &Arguments) -> Result<String, Failure> {
    let folder = output.claim(logs, &format!("-{axis}"), Folder::FLIGHT)?;
    let study = Study::new(logs, if axis == "roll" { Axis::Roll } else { Axis::Pitch }, map)?;
    let report = study.report(&folder.path().join(Folder::FLIGHT[3]));
    output.publish(&folder, &report, &study.summary(), &|file| study.write_csv(file))
}
