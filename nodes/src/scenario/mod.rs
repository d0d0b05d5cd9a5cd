//! Scenarios: ROS 2 parameter files that configure every node, embedded or not.
//!
//! What stands under `/**` is shared. A node's own section is laid over it.

mod built_in;
mod consent;
mod memory;
mod resolve;
mod shared;
pub(crate) mod source;
pub(crate) mod typed;
mod unused;
pub(crate) mod yaml;

use std::path::Path;

use regain_core::Invalid;
use regain_logs::bag::Recording;
use serde_json::Value;

pub use built_in::{BUILT_IN, BuiltIn};
pub use memory::{memory_group, memory_scenario};
pub use resolve::parameter_reference;
pub use shared::{Config, Mode, RunParameters, Shared};
pub use unused::Unused;

use crate::node::{Build, Controller, Estimator, Plant, Reference, Smoother};
use shared::{FORMAT, GROUPS, VEHICLE_GROUPS};
use source::{Author, Setting};

const NODES: [&str; 5] =
    [Plant::NAME, Reference::NAME, Estimator::NAME, Smoother::NAME, Controller::NAME];

/// A scenario that cannot be flown: where the trouble is, and what would be valid.
#[derive(Debug, Clone, PartialEq, thiserror::Error)]
#[error("{0}")]
pub struct ScenarioError(pub(crate) String);

/// A scenario as it was written, with any changes laid over it.
#[derive(Debug, Clone)]
pub struct Scenario {
    name: String,
    text: String,
    /// Each under its node, or under none if it is shared.
    settings: Vec<(Option<&'static str>, Setting)>,
    /// Whether it may start a program that a recording chose.
    allows_program: bool,
}

impl Scenario {
    /// Loads the built-in scenario of this name, or else the file or the recording at this path.
    ///
    /// A recording's scenario starts no program without [`Self::allowing_program`].
    pub fn load(name: &str) -> Result<Self, ScenarioError> {
        if let Some(built_in) = BUILT_IN.iter().find(|built_in| built_in.name == name) {
            return Ok(Self::parse(name, built_in.text.into())?.by(Author::BuiltIn));
        }
        if !Path::new(name).exists() {
            let names: Vec<_> = BUILT_IN.iter().map(|built_in| built_in.name).collect();
            let names = names.join(", ");
            return Err(ScenarioError(format!(
                "{name}: there is no such file; the built-in scenarios are {names}"
            )));
        }
        let path = Path::new(name);
        if !(path.is_dir() || path.extension().is_some_and(|end| end == "mcap" || end == "db3")) {
            let scenario = Self::parse(name, source::read(name)?)?;
            return Some(scenario).filter(|scenario| !scenario.settings.is_empty()).ok_or_else(
                || {
                    ScenarioError(format!(
                        "{name}: is empty; `regain show f16` prints one to start from"
                    ))
                },
            );
        }
        let recording =
            Recording::open(path, None).map_err(|error| ScenarioError(error.to_string()))?;
        Self::recorded_in(&recording, name)
    }

    /// The scenario that `recording` was flown with. `name` is where that is.
    #[doc(hidden)]
    pub fn recorded_in(recording: &Recording, name: &str) -> Result<Self, ScenarioError> {
        let Some(text) = recording.scenario() else {
            return Err(ScenarioError(format!(
                "{name}: holds no scenario; give the one that was flown as well"
            )));
        };
        let scenario = Self::parse(name, text.into())?.with_calibration_as_flown()?;
        // The reference is in the recording, so the file that it came from may be gone.
        let scenario = match scenario.config::<Reference>()?.own.file {
            Some(file) if !Path::new(&file).exists() => scenario.with([
                "reference.kind=step",
                "reference.amplitude=0",
                "reference.file=null",
            ])?,
            _ => scenario,
        };
        Ok(scenario.by(Author::Recording))
    }

    /// A recording from before there was calibration does not name it, and was flown without.
    fn with_calibration_as_flown(self) -> Result<Self, ScenarioError> {
        let set = |key| self.setting(Estimator::NAME, key).and_then(|set| set.value.as_str());
        match (set("kind"), set("calibration")) {
            (Some("ekf" | "plid" | "window"), None) => self.with(["estimator.calibration=never"]),
            _ => Ok(self),
        }
    }

    fn by(mut self, author: Author) -> Self {
        self.settings.iter_mut().for_each(|(_, setting)| setting.author = author);
        self
    }

    /// Reads `text` as the contents of a file called `name`.
    pub fn parse(name: &str, text: String) -> Result<Self, ScenarioError> {
        let mut settings = source::settings(name, &text)?;
        // A later format may have keys that are unknown here, so its version is checked first.
        settings.sort_by_key(|(_, setting)| setting.key != "format");
        let mut scenario = Self { text, ..Self::empty(name) };
        for (section, setting) in settings {
            let known = node_of(&section);
            if known.is_none() && section != "/**" {
                let problem =
                    format!("there is no node {section:?}; use /**, {}", NODES.join(", "));
                return Err(setting.error(&problem));
            }
            scenario.add(known, setting)?;
        }
        Ok(scenario)
    }

    pub(crate) fn empty(name: &str) -> Self {
        Self { name: name.into(), text: String::new(), settings: Vec::new(), allows_program: false }
    }

    /// The built-in name or the path that it came from.
    pub fn name(&self) -> &str {
        &self.name
    }

    /// Its text as written, without the changes.
    pub fn text(&self) -> &str {
        &self.text
    }

    /// A copy with changes, each `NODE.KEY=VALUE`, or `KEY=VALUE` for a shared key.
    /// The value `null` returns a key, or a whole group, to its default.
    pub fn with(
        &self,
        changes: impl IntoIterator<Item: AsRef<str>>,
    ) -> Result<Self, ScenarioError> {
        let mut scenario = self.clone();
        for change in changes {
            let (change, origin) = (change.as_ref(), format!("--set {}", change.as_ref()));
            let Some((key, value)) = change.split_once('=') else {
                return Err(ScenarioError(format!("{origin}: write it as NODE.KEY=VALUE")));
            };
            let mut setting = Setting::typed(key.trim().trim_end_matches(':'), value, origin)?;
            let node = NODES.into_iter().find(|&node| group_of(&setting.key) == node);
            if let Some(node) = node {
                let own = setting.key[node.len()..].strip_prefix('.');
                let incomplete = || setting.error("write it as NODE.KEY=VALUE");
                setting.key = own.ok_or_else(incomplete)?.into();
            }
            scenario.add(node, setting)?;
        }
        Ok(scenario)
    }

    /// Adds a parameter that ROS gave to the node `N`.
    #[cfg(feature = "ros")]
    pub(crate) fn add_for<N: Build>(&mut self, setting: Setting) -> Result<(), ScenarioError> {
        self.add(Some(N::NAME).filter(|_| !is_shared(&setting.key)), setting)
    }

    /// Adds a parameter from another node's section, for a recorder to keep.
    #[cfg(feature = "ros")]
    pub(crate) fn add_for_other<N: Build>(&mut self, section: &str, setting: Setting) {
        if let Some(node) = node_of(section).filter(|&node| node != N::NAME) {
            // It is for that node to refuse its own parameters.
            _ = self.add(Some(node), setting);
        }
    }

    fn add(&mut self, node: Option<&'static str>, setting: Setting) -> Result<(), ScenarioError> {
        let key = &setting.key;
        if key == "format" && setting.value.as_f64().is_some_and(|format| format > FORMAT as f64) {
            let problem = format!(
                "format {} needs a newer Regain; this one reads up to {FORMAT}",
                setting.value
            );
            return Err(setting.error(&problem));
        }
        let whole_flight = GROUPS[..GROUPS.len() - VEHICLE_GROUPS].contains(&group_of(key));
        let problem = match node {
            None if !is_shared(key) => format!(
                "{key} is not a parameter; a key starts with a node ({}) or a shared group ({})",
                NODES.join(", "),
                GROUPS[2..].join(", ")
            ),
            Some(node) if whole_flight => {
                format!("{node}.{key} must be the same for every node; set {key}, under /**")
            }
            _ => {
                self.settings.retain(|(owner, old)| *owner != node || !is_within(&old.key, key));
                self.settings.extend((!setting.value.is_null()).then_some((node, setting)));
                return Ok(());
            }
        };
        Err(setting.error(&problem))
    }

    /// The shared settings, then the node's own, so that the node's have the last word.
    fn layers(&self, node: Option<&str>) -> impl Iterator<Item = &(Option<&'static str>, Setting)> {
        let shared = self.settings.iter().filter(|(owner, _)| owner.is_none());
        shared
            .chain(self.settings.iter().filter(move |(owner, _)| node.is_some() && *owner == node))
    }

    /// What gives `node` its value of `key`, unless the default does.
    fn setting(&self, node: &str, key: &str) -> Option<&Setting> {
        self.layers(Some(node)).map(|(_, setting)| setting).filter(|set| set.key == key).last()
    }

    fn values(&self, node: Option<&str>, shared: bool) -> impl Iterator<Item = (&str, &Value)> {
        let wanted =
            self.layers(node).filter(move |(_, setting)| is_shared(&setting.key) == shared);
        wanted.map(|(_, setting)| (setting.key.as_str(), &setting.value))
    }

    /// The shared parameters as the node `N` sees them, and its own, each checked by itself.
    pub(crate) fn parameters<N: Build>(&self) -> Result<(Shared, N::Parameters), ScenarioError> {
        let values = |shared| self.values(Some(N::NAME), shared);
        let both = || Ok((typed::build(values(true))?, typed::build(values(false))?));
        both().map_err(|invalid| self.blame(N::NAME, &invalid))
    }

    /// The same, with the vehicle that they describe.
    #[doc(hidden)]
    pub fn config<N: Build>(&self) -> Result<Config<N::Parameters>, ScenarioError> {
        let (shared, own) = self.parameters::<N>()?;
        let vehicle = shared.vehicle(N::NAME == Plant::NAME);
        let vehicle = vehicle.map_err(|invalid| self.blame(N::NAME, &invalid))?;
        Ok(Config { shared, vehicle, own })
    }

    /// Builds the node `N`.
    #[doc(hidden)]
    pub fn build<N: Build>(&self) -> Result<N, ScenarioError> {
        let bare = (!self.has_model()).then(|| self.parameters::<N>()).transpose()?;
        let node = match bare.and_then(|(shared, own)| N::without_model(&shared, &own)) {
            Some(node) => node,
            None => N::new(&self.config::<N>()?),
        };
        node.map_err(|invalid| self.blame(N::NAME, &invalid))
    }

    /// Points to where a parameter that `node` cannot use was set.
    #[doc(hidden)]
    pub fn blame(&self, node: &str, invalid: &Invalid) -> ScenarioError {
        let Invalid { key, problem } = invalid;
        let set =
            self.layers(Some(node)).filter(|(_, setting)| is_within(&setting.key, key)).last();
        let origin = set.map_or(&self.name, |(_, setting)| &setting.origin);
        match is_shared(key) && set.is_none_or(|(owner, _)| owner.is_none()) {
            true => ScenarioError(format!("{origin}: {key} {problem}")),
            false => ScenarioError(format!("{origin}: {node}.{key} {problem}")),
        }
    }
}

/// The node that a section of a file is for.
fn node_of(section: &str) -> Option<&'static str> {
    NODES
        .into_iter()
        .find(|&node| node == section.trim_start_matches("/**").trim_start_matches('/'))
}

fn group_of(key: &str) -> &str {
    key.split('.').next().unwrap_or(key)
}

fn is_shared(key: &str) -> bool {
    GROUPS.contains(&group_of(key))
}

/// Whether `key` is `group`, or is under it.
pub(crate) fn is_within(key: &str, group: &str) -> bool {
    key.strip_prefix(group).is_some_and(|rest| rest.is_empty() || rest.starts_with('.'))
}

#[cfg(test)]
mod tests;
