//! `regain diagnose`.

use std::{
    path::{Path, PathBuf},
    sync::Mutex,
};

use indicatif::{ProgressBar, ProgressFinish, ProgressStyle};
use regain_flight::Mapping;
use regain_nodes::Scenario;

use super::Output;
use crate::{
    Failure, Trace,
    diagnose::{Diagnosis, Entry, Fleet, Lesson, separate_flights},
    folder::{Folder, Source},
};

/// The files of several flights. Each flight's own are in a folder beside them.
const FLEET: &[&str] = &["report.html", "summary.json"];
/// What makes `uav` the example: an autopilot that does not adapt, and a minute of sound flight.
const EXAMPLE: [&str; 4] =
    ["run.duration=100", "plant.fault.time=60", "controller.adapt=false", "estimator.kind=none"];

#[derive(clap::Args)]
pub(super) struct Arguments {
    /// ULog, DataFlash, tlog, rosbag2, a table, or a folder of them. Several flights give a table.
    #[arg(required_unless_present = "example", value_name = "LOG")]
    logs: Vec<PathBuf>,
    /// Fly a small UAV that loses half its elevator power, and diagnose that recording.
    #[arg(long, conflicts_with = "logs")]
    example: bool,
    /// What an earlier, sound flight of this aircraft taught, as `diagnose` or `identify` wrote it.
    /// With it, a fault that is there from take-off is found too.
    #[arg(long, value_name = "FILE")]
    scenario: Option<String>,
    /// Say where a signal is: time, or any that `regain samples` prints. A minus before COLUMN
    /// reverses it, commas join columns whose mean is taken, and `none` leaves the signal out.
    #[arg(long, value_name = "SIGNAL=COLUMN[:UNIT]")]
    map: Vec<Mapping>,
    #[command(flatten)]
    output: Output,
}

pub(super) fn run(arguments: &Arguments) -> Result<String, Failure> {
    let Arguments { logs, map, output, .. } = arguments;
    let lesson = arguments.scenario.as_deref().map(Lesson::load).transpose()?.unwrap_or_default();
    if arguments.example {
        let folder = output.claim(&["example"], "", Folder::FLIGHT)?;
        return arguments.one(&[fly_example(&folder)?], &lesson, &folder);
    }
    match separate_flights(logs, map)? {
        Some(flights) => arguments.several(&flights, &lesson),
        None => arguments.one(logs, &lesson, &output.claim(logs, "-diagnosis", Folder::FLIGHT)?),
    }
}

/// Returns where its recording is.
fn fly_example(folder: &Folder) -> Result<PathBuf, Failure> {
    let scenario = Scenario::load("uav")?.with(EXAMPLE)?;
    let resolved = scenario.resolved()?;
    let mut bag = folder.record(&resolved, Path::new(scenario.name()))?;
    let flown = Trace::fly_watched(&scenario, |message| bag.record(message));
    bag.finish();
    flown?;
    Ok(folder.path().join("bag"))
}

/// It shows only on a terminal.
fn progress(length: usize, unit: &str) -> ProgressBar {
    let style = ProgressStyle::with_template(&format!("{{bar:40}} {{pos}} of {{len}} {unit}"));
    ProgressBar::new(length as u64)
        .with_style(style.unwrap_or_else(|_| ProgressStyle::default_bar()))
        .with_finish(ProgressFinish::AndClear)
}

impl Arguments {
    fn one(&self, logs: &[PathBuf], lesson: &Lesson, folder: &Folder) -> Result<String, Failure> {
        let diagnosis = Diagnosis::new(logs, &self.map, lesson, &progress(0, "s of the log"))?;
        self.publish(&diagnosis, folder)
    }

    fn publish(&self, diagnosis: &Diagnosis, folder: &Folder) -> Result<String, Failure> {
        let report = diagnosis.report(&folder.path().join(Folder::FLIGHT[3]));
        let trace = &|file: &mut dyn std::io::Write| diagnosis.write_csv(file);
        let text = self.output.publish(folder, &report, &diagnosis.summary(), trace)?;
        Ok(match report.verdict.filter(|_| !self.output.json) {
            Some(verdict) => format!("{}\n\n{text}", verdict.text),
            None => text,
        })
    }

    /// A log that cannot be read costs only its own row.
    fn several(&self, flights: &[PathBuf], lesson: &Lesson) -> Result<String, Failure> {
        let folder = self.output.claim(&self.logs, "-flights", FLEET)?;
        let claim = |log| {
            let (source, force) = (Source::new(&[log]), self.output.force);
            Folder::claim_in(folder.path(), source, "", Folder::FLIGHT, force)
        };
        let folders: Vec<_> = flights.iter().map(claim).collect::<Result<_, _>>()?;
        let diagnose = |log: &PathBuf, own: &Folder| {
            let logs = std::slice::from_ref(log);
            let diagnosis = Diagnosis::new(logs, &self.map, lesson, &ProgressBar::hidden())
                .unwrap_or_else(|failure| Diagnosis::refused(logs, failure.to_string()));
            self.publish(&diagnosis, own)?;
            let page = Path::new(own.path().file_name().unwrap_or_default()).join(FLEET[0]);
            Ok::<_, Failure>(Entry::new(log, page, &diagnosis))
        };
        let mut entries: Vec<_> = flights.iter().map(|_| None).collect();
        let waiting = Mutex::new(flights.iter().zip(&folders).zip(&mut entries));
        let bar = progress(flights.len(), "flights");
        let next = || waiting.lock().ok()?.next();
        let work = || {
            while let Some(((log, own), entry)) = next() {
                *entry = Some(diagnose(log, own));
                bar.inc(1);
            }
        };
        let cores = std::thread::available_parallelism().map_or(1, usize::from);
        std::thread::scope(|scope| {
            (0..cores.min(flights.len())).for_each(|_| _ = scope.spawn(work))
        });
        let fleet = Fleet(entries.into_iter().flatten().collect::<Result<_, _>>()?);

        let title = match &self.logs[..] {
            [folder] => folder.display().to_string(),
            _ => "Flights".into(),
        };
        let json = format!("{:#}\n", fleet.summary());
        folder.write(&[
            &|file| file.write_all(fleet.report(title.clone()).html().as_bytes()),
            &|file| file.write_all(json.as_bytes()),
        ])?;
        Ok(if self.output.json { json } else { fleet.text(&folder.path().join(FLEET[0])) })
    }
}
