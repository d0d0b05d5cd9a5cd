//! Finds the keys that were set in vain, because the chosen kind does not read them.

use regain_core::{
    control::ControllerParameters, estimate::EstimatorParameters, plant::PlantParameters,
    reference::ReferenceParameters, smooth::SmootherParameters,
};
use serde_json::Value;

use super::{
    BUILT_IN, NODES, Scenario, Shared, is_shared, is_within,
    source::{Author, Setting},
    typed::flatten,
};

/// The keys that only some kinds read.
pub(super) struct Choice {
    /// None for a shared group.
    pub(super) node: Option<&'static str>,
    /// The key that chooses the kind.
    pub(super) by: &'static str,
    /// A key or a group, and the kinds that read it. A key comes before its group.
    pub(super) readers: &'static [(&'static str, &'static [&'static str])],
}

const FITS_ENTRIES: &[&str] = &["ekf", "rls", "gradient", "frequency"];
const FILTERS_STATE: &[&str] = &["expanding", "window", "ekf"];
const PULSED: &[&str] = &["doublet", "barker-13", "3-2-1-1"];
const OUTSIDE: &[&str] = &["jsbsim", "program"];

pub(super) const CHOICES: &[Choice] = &[
    Choice {
        node: None,
        by: "actuator.kind",
        readers: &[
            ("actuator.bandwidth", &["first-order"]),
            ("actuator.fourth_order.last_lag", &["fourth-order"]),
            ("actuator.fourth_order", &["third-order", "fourth-order"]),
        ],
    },
    Choice {
        node: Some("plant"),
        by: "simulator.kind",
        readers: &[
            ("simulator.command", &["program"]),
            ("simulator.model", OUTSIDE),
            ("simulator.start_timeout", OUTSIDE),
            ("simulator.timeout", OUTSIDE),
            ("turbulence.length", &["linear", "6dof"]),
            ("turbulence.wingspan", &["linear"]),
        ],
    },
    Choice {
        node: Some("reference"),
        by: "kind",
        readers: &[
            (
                "amplitude",
                &["doublet", "step", "barker-13", "3-2-1-1", "multisine", "chirp", "noise"],
            ),
            ("pulse", PULSED),
            ("rest", PULSED),
            ("frequencies", &["multisine"]),
            ("chirp", &["chirp"]),
            ("file", &["csv"]),
            ("route", &["waypoints"]),
        ],
    },
    Choice {
        node: Some("estimator"),
        by: "kind",
        readers: &[
            ("form", &["expanding", "window"]),
            ("calibration", &["window", "ekf", "plid"]),
            ("prior.gain", &["expanding", "window"]),
            ("prior.state", FILTERS_STATE),
            ("prior.state_sigma", FILTERS_STATE),
            ("prior.entry_sigma", FITS_ENTRIES),
            ("entries", FITS_ENTRIES),
            ("transfer", &["plid", "rml"]),
            ("bank", &["bank", "monitor", "window", "ekf", "plid"]),
            ("window", &["window"]),
            ("ekf", &["ekf"]),
            ("rls", &["rls"]),
            ("gradient", &["gradient"]),
            ("frequency", &["frequency"]),
            ("plid", &["plid"]),
            ("rml", &["rml"]),
        ],
    },
    Choice {
        node: Some("smoother"),
        by: "kind",
        readers: &[("weight", &["fixed"]), ("lag", &["adaptive"])],
    },
    Choice {
        node: Some("controller"),
        by: "kind",
        readers: &[
            ("cancel", &["p", "pi"]),
            ("form", &["p", "pi", "lyapunov"]),
            ("feedback", &["p", "pi", "pole-placement", "mrac", "lyapunov"]),
            ("gains.integral", &["pi"]),
            ("gains", &["p", "pi", "mrac"]),
            ("design", &["p", "pi", "pole-placement", "mrac"]),
            ("pole_placement", &["pole-placement"]),
            ("mrac", &["mrac"]),
            ("lyapunov", &["lyapunov"]),
            ("mission", &["mission"]),
        ],
    },
];

/// A key that has no effect.
#[derive(Debug, Clone, PartialEq)]
#[non_exhaustive]
pub struct Unused {
    /// The node that it was set for, unless it is shared.
    pub node: Option<&'static str>,
    /// As it is written for `--set`.
    pub key: String,
    /// Whether its file spells out every default, so that it may be left from an earlier run.
    pub in_resolved: bool,
    /// Where it was set, and the kinds that would use it.
    pub warning: String,
}

impl Choice {
    fn defaults(&self) -> Vec<(String, Value)> {
        match self.node {
            None => flatten(&Shared::default()),
            Some("plant") => flatten(&PlantParameters::default()),
            Some("reference") => flatten(&ReferenceParameters::default()),
            Some("estimator") => flatten(&EstimatorParameters::default()),
            Some("smoother") => flatten(&SmootherParameters::default()),
            Some(_) => flatten(&ControllerParameters::default()),
        }
    }

    /// The kind that each node has chosen, of those that see a key of `owner`.
    fn kinds(&self, scenario: &Scenario, owner: Option<&str>) -> Vec<String> {
        let default = self.defaults().into_iter().find(|(key, _)| key == self.by).map(|d| d.1);
        let kind = |node| {
            let set = scenario.setting(node, self.by).map(|setting| &setting.value);
            Some(set.or(default.as_ref())?.as_str()?.to_lowercase())
        };
        NODES.into_iter().filter(|&node| owner.is_none_or(|o| o == node)).filter_map(kind).collect()
    }
}

impl Scenario {
    /// The keys that the user set and the chosen kinds do not read.
    ///
    /// A file's key is let be if the file's own kind reads it, so that trying another kind with
    /// `--set` is quiet. So is what it has from a built-in, and a resolved scenario's defaults.
    #[doc(hidden)]
    pub fn unused_keys(&self) -> Vec<Unused> {
        let written = Self::parse(&self.name, self.text.clone()).ok();
        let written = written.as_ref().filter(|_| !self.text.is_empty()).unwrap_or(self);
        let judge = |(owner, setting): &(Option<&'static str>, Setting)| {
            let node = owner.filter(|_| !is_shared(&setting.key));
            let choice = CHOICES.iter().find(|choice| choice.node == node)?;
            let (_, readers) = choice.readers.iter().find(|r| is_within(&setting.key, r.0))?;
            let reads = |kinds: &[String]| kinds.iter().any(|kind| readers.contains(&&**kind));
            let (kinds, defaults) = (choice.kinds(self, *owner), choice.defaults());
            let in_file = setting.author == Author::File;
            let in_resolved = in_file && written.spells_out(choice, &defaults);
            let is_default = defaults.contains(&(setting.key.clone(), setting.value.clone()));
            if reads(&kinds)
                || matches!(setting.author, Author::BuiltIn | Author::Recording)
                || in_file && reads(&choice.kinds(written, *owner))
                || in_resolved && is_default
                || in_file
                    && built_ins_with(*owner, setting).any(|built_in| {
                        in_resolved
                            || choice.kinds(&built_in, *owner) == choice.kinds(written, *owner)
                    })
            {
                return None;
            }
            let prefix = owner.map(|node| format!("{node}.")).unwrap_or_default();
            let (key, by) = (format!("{prefix}{}", setting.key), format!("{prefix}{}", choice.by));
            let (origin, kind, readers) = (&setting.origin, kinds.last()?, either(readers));
            let warning =
                format!("{origin}: {key} is not used, as {by} is {kind}; it is for {readers}");
            Some(Unused { node: *owner, key, in_resolved, warning })
        };
        self.settings.iter().filter_map(judge).collect()
    }

    /// Whether it sets most of the keys that have defaults. An earlier release knew fewer.
    fn spells_out(&self, choice: &Choice, defaults: &[(String, Value)]) -> bool {
        let most = |node, defaults: &[(String, Value)]| {
            let set = defaults.iter().filter(|(key, _)| self.setting(node, key).is_some());
            4 * set.count() > 3 * defaults.len()
        };
        most(choice.node.unwrap_or_default(), defaults) && most("", &flatten(&Shared::default()))
    }
}

/// The built-in scenarios that have this very setting.
fn built_ins_with(owner: Option<&str>, setting: &Setting) -> impl Iterator<Item = Scenario> {
    let numbers = |value: &Value| -> Option<Vec<f64>> {
        let list = value.as_array().map_or(std::slice::from_ref(value), Vec::as_slice);
        list.iter().map(Value::as_f64).collect()
    };
    let same = move |theirs: &Setting| {
        theirs.value == setting.value
            || numbers(&theirs.value).is_some_and(|list| Some(list) == numbers(&setting.value))
    };
    let all = BUILT_IN.iter().filter_map(|built_in| Scenario::load(built_in.name).ok());
    all.filter(move |scenario| {
        scenario.setting(owner.unwrap_or_default(), &setting.key).is_some_and(same)
    })
}

fn either(names: &[&str]) -> String {
    match names {
        [rest @ .., last] if !rest.is_empty() => format!("{} or {last}", rest.join(", ")),
        _ => names.concat(),
    }
}
