//! What a scenario has in store for a whole aircraft: its route and its faults.

use regain_core::plant::{Change, FaultKind, PlantParameters};
use regain_nodes::{
    Scenario, ScenarioError,
    node::{Plant, Reference},
};
use serde::Serialize;

use super::spoken;

/// Something that goes wrong in flight.
#[derive(Debug, Clone, PartialEq, Serialize)]
pub(crate) struct Fault {
    /// s.
    pub(crate) time: f64,
    /// A clause, such as "the rudder jams".
    pub(crate) text: String,
}

#[derive(Debug, Clone, Default, PartialEq)]
pub(crate) struct Plan {
    /// North and east of home, m.
    pub(crate) waypoints: Vec<[f64; 2]>,
    /// In order of time.
    pub(crate) faults: Vec<Fault>,
}

impl Plan {
    pub(super) fn new(scenario: &Scenario) -> Result<Self, ScenarioError> {
        let (plant, route) =
            (scenario.config::<Plant>()?, scenario.config::<Reference>()?.own.route);
        let PlantParameters { fault, changes, .. } = &plant.own;
        let named = changes.iter().map(|(name, change)| (format!("changes.{name}"), change));
        let mut faults = Vec::new();
        for (key, change) in [("fault".into(), fault)].into_iter().chain(named) {
            // A further change of neither a surface nor a simulator's setting is weather.
            let is_weather = key != "fault" && change.settings.is_empty();
            let other =
                (!change.is_empty() && !is_weather).then(|| format!("plant.{key} takes effect"));
            let time =
                plant.vehicle.sample_at(change.time.get()) as f64 / plant.shared.run.rate.get();
            faults.extend(
                describe(change, plant.vehicle.aircraft().inputs())
                    .or(other)
                    .map(|text| Fault { time, text }),
            );
        }
        faults.sort_by(|a, b| a.time.total_cmp(&b.time));
        let waypoints = route.north.iter().zip(&route.east).map(|(&north, &east)| [north, east]);
        Ok(Self { waypoints: waypoints.collect(), faults })
    }
}

/// What `change` does to `inputs`.
fn describe(change: &Change, inputs: &[String]) -> Option<String> {
    let clause = |name: &String, kind, size: Option<f64>| {
        // A name that is no input's is that of a pair.
        let (the, s, its) =
            if inputs.contains(name) { ("the", "s", "its") } else { ("both", "", "their") };
        let what = match (kind, size) {
            (FaultKind::Loss, Some(left)) => {
                format!("drop{s} to {:.0}% of {its} power", 100.0 * left)
            }
            (FaultKind::Loss, None) => format!("lose{s} half {its} power"),
            (FaultKind::Stuck, Some(angle)) => format!("jam{s} at {:.0} deg", angle.to_degrees()),
            (FaultKind::Stuck, None) => format!("jam{s}"),
            (FaultKind::HardOver, _) => format!("run{s} to {its} stop"),
            (FaultKind::Floating, _) => format!("come{s} loose"),
            (FaultKind::Reversed, _) => format!("start{s} to move the wrong way"),
            _ => format!("fail{s}"),
        };
        format!("{the} {} {what}", spoken(name))
    };
    let failed =
        change.surface.iter().zip(change.kind).map(|(name, kind)| clause(name, kind, change.size));
    let stuck = change.stuck.iter().map(|name| clause(name, FaultKind::Stuck, None));
    let gains = change.gain.iter().flat_map(|gain| gain.per(inputs, "").unwrap_or_default());
    let scaled = inputs.iter().zip(gains).filter(|(_, gain)| *gain < 1.0);
    let scaled = scaled.map(|(name, gain)| clause(name, FaultKind::Loss, Some(gain)));
    let clauses: Vec<_> = failed.chain(stuck).chain(scaled).collect();
    (!clauses.is_empty()).then(|| clauses.join(" and "))
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn each_fault_is_told_in_order_and_weather_is_none() {
        let changes = "fault=null fault.time=9 fault.surface=ailerons fault.kind=floating \
                       changes.a.time=5 changes.a.stuck=[rudder] changes.a.gain=[1,1,0.4,1,1] \
                       changes.b.turbulence=2";
        let changes = changes.split(' ').map(|change| format!("plant.{change}"));
        let plan = Plan::new(&Scenario::load("mission").unwrap().with(changes).unwrap()).unwrap();
        let told: Vec<_> = plan.faults.iter().map(|it| (it.time, &*it.text)).collect();
        let first = "the rudder jams and the elevator drops to 40% of its power";
        assert_eq!(told, [(5.0, first), (9.0, "both ailerons come loose")]);
    }
}
