//! `regain replay`.

use std::path::PathBuf;

use regain_logs::bag::Recording;
use regain_nodes::Scenario;

use super::{Output, choice};
use crate::{
    Failure,
    folder::Folder,
    identify::scenario::{recorded_unit, unit_of},
    replay::{self, Comparison},
};

#[derive(clap::Args)]
pub(super) struct Arguments {
    /// A rosbag2 folder, or one .mcap or .db3 file.
    bag: PathBuf,
    /// Change a parameter of the estimator, the smoother or the controller.
    #[arg(long, value_name = "NODE.KEY=VALUE")]
    set: Vec<String>,
    /// The scenario that was flown, for a bag that holds none.
    #[arg(long)]
    scenario: Option<String>,
    /// Which loop, if the bag holds more than one.
    #[arg(long)]
    namespace: Option<String>,
    #[command(flatten)]
    output: Output,
}

pub(super) fn run(arguments: &Arguments) -> Result<String, Failure> {
    let Arguments { bag, set, scenario, namespace, output } = arguments;
    if let Some(change) = set
        .iter()
        .find(|change| ["plant.", "reference."].iter().any(|node| change.starts_with(node)))
    {
        let problem = "a replay takes the plant and the reference from the recording; \
                       `regain sim` flies it afresh";
        return Err(Failure::BadInput(format!("--set {change}: {problem}")));
    }
    let (name, recording) = (bag.to_string_lossy(), Recording::open(bag, namespace.as_deref())?);
    let flown = match scenario {
        Some(scenario) => Scenario::load(scenario)?,
        None if recording.scenario().is_none() => {
            return Err(Failure::BadInput(format!(
                "{name}: holds no scenario; give the one that was flown with --scenario"
            )));
        }
        None => Scenario::recorded_in(&recording, &name)?,
    };
    let scenario = flown.with(set)?;
    let resolved = scenario.resolved()?;
    if let (Some(recorded), Some(ours)) = (recorded_unit(&recording), unit_of(&scenario))
        && recorded != ours
    {
        return Err(Failure::BadInput(format!(
            "{name}: its commands are in {}, but aircraft.command_unit is {}; give a scenario in \
             the recording's unit",
            recorded.name(),
            ours.name()
        )));
    }
    choice::warn_of_unused_keys(&scenario);
    choice::warn_of_copied_program(&scenario);
    let folder = output.claim(&[bag], "-replay", Folder::FLIGHT)?;
    let mut new_bag = folder.record(&resolved, bag)?;
    let comparison = Comparison::new(recording, &scenario, |message| new_bag.record(message));
    let (recorded, comparison) = (new_bag.finish(), comparison?);

    let summary = comparison.summary([&flown, &scenario], set)?;
    let mut report = replay::report(&name, &scenario, &comparison, &summary)?;
    report.facts.push(recorded.fact());
    output.publish(&folder, &report, &summary, &|file| comparison.replayed.write_csv(file))
}
