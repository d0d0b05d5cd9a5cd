//! A scenario as a whole: whether its nodes fit together, and every value that they will use.

use regain_core::{
    Invalid,
    model::Aircraft,
    parameter::{Describe, Description},
};
use serde_json::Value;

use super::{Scenario, ScenarioError, Shared, typed};
use crate::node::{
    Bridge, Build, Controller, Estimator, Plant, Player, Recorder, Reference, Smoother, Stack,
};

/// The nodes of the loop.
type Loop = (Plant, Reference, Estimator, Smoother, Controller);

impl Scenario {
    /// Checks every node, and that they fit together.
    pub fn check(&self) -> Result<(), ScenarioError> {
        self.nodes().map(drop)
    }

    /// The checked scenario with every default spelled out, as a file that ROS 2 reads too.
    pub fn resolved(&self) -> Result<String, ScenarioError> {
        self.check()?;
        let shared = typed::flatten(&self.shared()?);
        let sections = [
            section("/**", &shared),
            self.section_of::<Plant>(&shared)?,
            self.section_of::<Reference>(&shared)?,
            self.section_of::<Estimator>(&shared)?,
            self.section_of::<Smoother>(&shared)?,
            self.section_of::<Controller>(&shared)?,
        ];
        Ok(sections.join("\n"))
    }

    /// Builds the loop's nodes, and checks that they fit together.
    pub(crate) fn nodes(&self) -> Result<Loop, ScenarioError> {
        self.memory()?;
        let plant = self.config::<Plant>()?.vehicle;
        let real = plant.aircraft();
        let nodes = (
            self.fitting(real)?,
            self.fitting(real)?,
            self.fitting(real)?,
            self.fitting(real)?,
            self.fitting(real)?,
        );
        self.check_pairing().map(|()| nodes)
    }

    pub(crate) fn shared(&self) -> Result<Shared, ScenarioError> {
        typed::build(self.values(None, true)).map_err(|invalid| self.blame("", &invalid))
    }

    /// Whether it says anything of the aircraft's dynamics.
    #[doc(hidden)]
    pub fn has_model(&self) -> bool {
        let is_model = |key: &str| {
            key.starts_with("airframe.")
                || key.starts_with("aircraft.") && key != "aircraft.command_unit"
        };
        self.settings.iter().any(|(_, setting)| is_model(&setting.key))
    }

    /// Refuses an estimator that cannot give the controller what it needs.
    fn check_pairing(&self) -> Result<(), ScenarioError> {
        let (estimator, controller) =
            (self.config::<Estimator>()?.own, self.config::<Controller>()?);
        let order = controller.vehicle.aircraft().states().len();
        let pairing = controller.own.check_estimator(&estimator, order);
        pairing.map_err(|invalid| self.blame(Estimator::NAME, &invalid))
    }

    /// The node `N`, if its model has the signals of the `real` aircraft.
    fn fitting<N: Build>(&self, real: &Aircraft) -> Result<N, ScenarioError> {
        let config = self.config::<N>()?;
        let node = N::new(&config).map_err(|invalid| self.blame(N::NAME, &invalid))?;
        let ours = config.vehicle.aircraft();
        let unmeasured = ours.outputs().iter().any(|name| !real.outputs().contains(name));
        for (key, differs, names) in [
            ("aircraft.inputs", ours.inputs() != real.inputs(), real.inputs()),
            ("aircraft.tracked", ours.tracked() != real.tracked(), real.tracked()),
            ("aircraft.outputs", unmeasured, real.outputs()),
        ] {
            if differs {
                let problem = format!("must agree with the plant's: {}", names.join(", "));
                return Err(self.blame(N::NAME, &Invalid::new(key, problem)));
            }
        }
        Ok(node)
    }

    fn section_of<N: Build>(&self, shared: &[(String, Value)]) -> Result<String, ScenarioError> {
        let config = self.config::<N>()?;
        let mut values = typed::flatten(&config.own);
        values.extend(typed::flatten(&config.shared).into_iter().filter(|v| !shared.contains(v)));
        Ok(section(N::NAME, &values))
    }
}

/// YAML for one node. Keys of one group must be next to each other.
pub(super) fn section(node: &str, values: &[(String, Value)]) -> String {
    let mut text = format!("{node}:\n  ros__parameters:\n");
    let mut previous = Vec::new();
    for (key, value) in values {
        let parts: Vec<&str> = key.split('.').collect();
        let open = previous.iter().zip(&parts).take_while(|(a, b)| a == b).count();
        for (depth, &part) in parts.iter().enumerate().skip(open) {
            let plain = !part.is_empty() && part.chars().all(|c| c.is_alphanumeric() || c == '_');
            let name = if plain { part.into() } else { Value::from(part).to_string() };
            let tail =
                if depth + 1 == parts.len() { format!(" {}", spell(value)) } else { "".into() };
            text += &format!("{}{name}:{tail}\n", "  ".repeat(depth + 2));
        }
        previous = parts;
    }
    text
}

/// JSON's spelling is also YAML's, and keeps a float a float, as ROS 2 needs.
fn spell(value: &Value) -> String {
    match value {
        Value::Array(list) => {
            format!("[{}]", list.iter().map(spell).collect::<Vec<_>>().join(", "))
        }
        _ => value.to_string(),
    }
}

/// Every parameter with its default, valid values and meaning, as Markdown tables.
pub fn parameter_reference() -> String {
    fn table<P: Describe + Default + serde::Serialize>(title: &str) -> String {
        let (mut descriptions, defaults) = (Vec::new(), typed::flatten(&P::default()));
        P::describe("", "", &mut descriptions);
        let mut text =
            format!("## {title}\n\n| Key | Default | Valid | Meaning |\n|---|---|---|---|\n");
        for Description { key, doc, valid } in descriptions {
            let default = defaults.iter().find(|(name, _)| *name == key);
            let default =
                default.map(|(_, value)| spell(value).replace('"', "")).unwrap_or_default();
            text += &format!("| `{key}` | {default} | {valid} | {doc} |\n");
        }
        text
    }
    fn table_of<N: Build>() -> String {
        table::<N::Parameters>(N::NAME)
    }
    [
        table::<Shared>("Shared"),
        table_of::<Plant>(),
        table_of::<Reference>(),
        table_of::<Estimator>(),
        table_of::<Smoother>(),
        table_of::<Controller>(),
        table_of::<Recorder>(),
        table_of::<Player>(),
        table_of::<Bridge>(),
        table_of::<Stack>(),
    ]
    .join("\n")
}
