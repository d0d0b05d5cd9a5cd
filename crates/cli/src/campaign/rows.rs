//! A campaign's `runs.csv`.

use std::io::{self, Write};

use super::{Plan, Run, Runs, plan::Homecoming};

/// A row for each run, in SI units. An empty cell is a departure, or an event that never came.
pub(super) fn write_csv(plan: &Plan, runs: &Runs, out: &mut dyn Write) -> io::Result<()> {
    type Column = (&'static str, fn(&Run) -> Option<f64>);
    let columns: [Column; 9] = [
        ("tracking_error", |run| run.tracking_error),
        ("fixed_error", |run| run.fixed_error),
        ("oracle_error", |run| run.oracle_error),
        ("reference", |run| Some(run.reference)),
        ("settling_time", |run| run.settling_time),
        ("detection_time", |run| run.detection_time),
        ("within_two_sigma", |run| run.within_two_sigma),
        ("gain_error", |run| run.gain_error),
        ("gain_sigma", |run| run.gain_sigma),
    ];
    type MissionColumn = (&'static str, fn(&Homecoming) -> Option<String>);
    let of_missions: [MissionColumn; 6] = [
        ("home", |it| Some(u8::from(it.home).to_string())),
        ("baseline_home", |it| Some(u8::from(it.baseline_home).to_string())),
        ("oracle_home", |it| Some(u8::from(it.oracle_home?).to_string())),
        ("lowest_height", |it| Some(it.lowest_height?.to_string())),
        ("no_way_home", |it| Some(it.no_way_home?.to_string())),
        ("false_alarms", |it| Some(it.false_alarms.to_string())),
    ];
    let has_missions = runs.iter().next().is_some_and(|run| run.mission.is_some());
    let of_missions = || of_missions.iter().filter(|_| has_missions);
    // A spreadsheet would run a cell that starts like a formula.
    let text = |cell: &String| match cell.starts_with(['=', '+', '-', '@'])
        && cell.parse::<f64>().is_err()
    {
        true => format!("'{cell}"),
        false => cell.clone(),
    };
    let keys = plan.vary.iter().map(|vary| vary.key.as_str());
    let mut csv = csv::Writer::from_writer(out);
    csv.write_record(
        ["run", "seed"]
            .into_iter()
            .chain(keys)
            .chain(["departed", "false_losses"])
            .chain(columns.map(|c| c.0))
            .chain(of_missions().map(|c| c.0)),
    )?;
    for run in runs.iter() {
        let values: Vec<_> = run.values.iter().map(text).collect();
        let departed = u8::from(run.tracking_error.is_none());
        csv.serialize((
            run.run,
            run.seed,
            values,
            departed,
            run.false_losses,
            columns.map(|column| column.1(&run)),
            of_missions().map(|column| run.mission.as_ref().and_then(column.1)).collect::<Vec<_>>(),
        ))?;
    }
    runs.check().and(csv.flush())
}
