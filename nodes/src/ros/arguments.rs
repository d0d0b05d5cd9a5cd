//! A node's command line, and above all its `--params-file FILE` and `-p [NODE:]KEY:=VALUE`.
//!
//! rcl reads these too, but r2r keeps no line numbers, lets a file outrank a later `-p`, and
//! ignores sections such as `/**/plant`. So they are read here, as scenarios are.

use std::panic;

use regain_core::parameter::Describe;

use super::Failure;
use crate::{
    Scenario, ScenarioError,
    node::Build,
    scenario::source::{self, Setting},
};

#[derive(Default)]
pub(super) struct Arguments {
    /// Each with the pattern of the nodes that it is for, weakest first.
    settings: Vec<(String, Setting)>,
    /// What follows each `-r`, and each `--log-level`. It is rcl that checks and applies these.
    pub(super) remappings: Vec<String>,
    pub(super) log_levels: Vec<String>,
}

/// The command line, after the program's name.
pub(super) fn words() -> impl Iterator<Item = String> {
    std::env::args_os().skip(1).map(|word| word.to_string_lossy().into_owned())
}

/// What `--help` prints.
pub(super) fn help<N: Build>() -> String {
    let (name, mut all) = (N::NAME, Vec::new());
    N::Parameters::describe("", "", &mut all);
    let keys: String = all.iter().map(|one| format!("  {}: {}\n", one.key, one.doc)).collect();
    format!(
        "Regain's {name} node.\n\n\
         Usage: {name} --ros-args --params-file SCENARIO.yaml [-p KEY:=VALUE]...\n\n\
         Its own parameters:\n{keys}\n\
         Example: ros2 run regain {name} --ros-args --params-file {}\n",
        N::EXAMPLE
    )
}

/// The same for the program that runs several of the nodes that are `known`.
pub(super) fn help_together(known: &str) -> String {
    format!(
        "Several of Regain's nodes in one process, which hands their messages on in memory.\n\n\
         Usage: together NODE... --ros-args --params-file SCENARIO.yaml [-p NODE:KEY:=VALUE]...\n\n\
         The nodes: {known}. Each one's own --help lists its parameters.\n\n\
         Example: ros2 run regain together estimator smoother controller \
         --ros-args --params-file f16.yaml\n"
    )
}

pub(super) fn read(mut words: impl Iterator<Item = String>) -> Result<Arguments, ScenarioError> {
    let (mut all, mut for_ros) = (Arguments::default(), false);
    while let Some(word) = words.next() {
        match word.as_str() {
            "--ros-args" => for_ros = true,
            "--" => for_ros = false,
            _ if !for_ros => {
                return Err(ScenarioError(format!(
                    "{word}: a node takes only ROS arguments, such as \
                     --ros-args --params-file SCENARIO.yaml -p KEY:=VALUE"
                )));
            }
            "--params-file" => {
                let path = words.next().unwrap_or_default();
                let mut file = source::settings(&path, &source::read(&path)?)?;
                file.sort_by_key(|(section, _)| section != "/**");
                all.settings.extend(file);
            }
            "-p" | "--param" => {
                let rule = words.next().unwrap_or_default();
                let origin = format!("-p {rule}");
                let Some((name, value)) = rule.split_once(":=") else {
                    return Err(ScenarioError(format!("{origin}: write it as KEY:=VALUE")));
                };
                let (node, key) = name.split_once(':').unwrap_or(("/**", name));
                all.settings.push((node.into(), Setting::typed(key, value, origin)?));
            }
            "-r" | "--remap" => all.remappings.extend(words.next()),
            "--log-level" => all.log_levels.extend(words.next()),
            _ => {}
        }
    }
    Ok(all)
}

impl Arguments {
    /// The settings for the node `N`, whose name with its namespace is `full_name`.
    pub(super) fn scenario_for<N: Build>(
        &self,
        full_name: &str,
    ) -> Result<Scenario, ScenarioError> {
        let name: Vec<&str> = full_name.split('/').skip(1).collect();
        let mut scenario = Scenario::empty("no --params-file gives it");
        for (pattern, setting) in self.settings.iter().cloned() {
            // A bare name holds in any namespace and after a renaming, so a scenario needs no
            // editing.
            let parts: Vec<&str> = pattern.trim_start_matches('/').split('/').collect();
            if pattern == N::NAME || name.last() == Some(&&*pattern) || matches(&parts, &name) {
                scenario.add_for::<N>(setting)?;
            } else {
                scenario.add_for_other::<N>(&pattern, setting);
            }
        }
        Ok(scenario)
    }
}

/// ROS's wildcards: `*` is one part of a name, and `**` is any number of parts.
fn matches(pattern: &[&str], name: &[&str]) -> bool {
    match pattern {
        [] => name.is_empty(),
        ["**", rest @ ..] => (0..=name.len()).any(|skip| matches(rest, &name[skip..])),
        [first, rest @ ..] => name
            .split_first()
            .is_some_and(|(part, tail)| (*first == "*" || first == part) && matches(rest, tail)),
    }
}

/// Starts rcl. r2r panics when rcl rejects the command line; here that is bad input.
pub(super) fn start_ros() -> Result<r2r::Context, Failure> {
    let hook = panic::take_hook();
    panic::set_hook(Box::new(|_| {}));
    let context = panic::catch_unwind(r2r::Context::create);
    panic::set_hook(hook);
    let context = context.map_err(|payload| {
        let reason = payload.downcast_ref::<String>().map_or("", String::as_str);
        ScenarioError(format!(
            "ROS 2 could not start: {reason}\n\
             If it is a parameter file that it rejects, `regain show FILE --resolved` rewrites it."
        ))
    })?;
    Ok(context?)
}
