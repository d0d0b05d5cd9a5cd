//! Where a parameter's value came from: a line of a file, or a word on the command line.

use std::path::{Path, absolute};

use serde_json::Value;

use super::{ScenarioError, yaml};

/// A scenario with 32 states and comments on every line is under 100 KiB.
const MOST_MIB: u64 = 1;
/// Far more than all the nodes have, even with many timed changes.
const MOST_SETTINGS: usize = 5000;
/// The longest real key has five parts.
const MOST_KEY_PARTS: usize = 16;

/// Who wrote a setting.
#[derive(Debug, Clone, Copy, PartialEq, Eq)]
pub(crate) enum Author {
    BuiltIn,
    /// A file that the user named.
    File,
    CommandLine,
    /// Whoever made the recording.
    Recording,
}

/// One parameter's value.
#[derive(Debug, Clone)]
pub(crate) struct Setting {
    /// Dotted, within its node.
    pub(crate) key: String,
    pub(crate) value: Value,
    /// `file:line`, or the argument as typed.
    pub(crate) origin: String,
    pub(crate) author: Author,
}

impl Setting {
    /// A file that it names is taken to be relative to `folder`.
    pub(crate) fn new(
        key: &str,
        mut value: Value,
        origin: String,
        folder: &Path,
    ) -> Result<Self, ScenarioError> {
        if key.split('.').count() > MOST_KEY_PARTS {
            return Err(ScenarioError(format!(
                "{origin}: a key has at most {MOST_KEY_PARTS} parts"
            )));
        }
        if let (Some("file"), Value::String(file)) = (key.rsplit('.').next(), &mut value)
            && let Ok(path) = absolute(folder.join(&file))
        {
            *file = path.to_string_lossy().into();
        }
        Ok(Self { key: key.into(), value, origin, author: Author::File })
    }

    /// From a value as typed on a command line.
    pub(crate) fn typed(key: &str, value: &str, origin: String) -> Result<Self, ScenarioError> {
        match yaml::value(value.trim()) {
            Ok(value) => Ok(Self {
                author: Author::CommandLine,
                ..Self::new(key, value, origin, Path::new(""))?
            }),
            Err(problem) => Err(ScenarioError(format!("{origin}: {key} {problem}"))),
        }
    }

    pub(crate) fn error(&self, problem: &str) -> ScenarioError {
        ScenarioError(format!("{}: {problem}", self.origin))
    }
}

pub(crate) fn read(path: &str) -> Result<String, ScenarioError> {
    regain_logs::read_text(path.as_ref(), MOST_MIB)
        .map_err(|error| ScenarioError(error.to_string()))
}

/// Every setting in the parameter file `name`, with the name of the section that it is in.
pub(crate) fn settings(name: &str, text: &str) -> Result<Vec<(String, Setting)>, ScenarioError> {
    let error = |(line, problem): yaml::Fault| ScenarioError(format!("{name}:{line}: {problem}"));
    let folder = Path::new(name).parent().unwrap_or(Path::new(""));
    let leaves = yaml::leaves(&yaml::as_typed(text)).map_err(error)?;
    if let Some(leaf) = leaves.get(MOST_SETTINGS) {
        return Err(error((leaf.line, format!("a file may set at most {MOST_SETTINGS} keys"))));
    }
    let mut settings = Vec::new();
    for yaml::Leaf { path, value, line } in leaves {
        match path.iter().position(|part| part == "ros__parameters") {
            Some(at @ 1..) if at + 1 < path.len() => {
                let key = path[at + 1..].join(".");
                let setting = Setting::new(&key, value, format!("{name}:{line}"), folder)?;
                settings.push((path[..at].join("/"), setting));
            }
            _ if value.is_null() => {}
            _ => {
                let problem = "this is not in a ROS 2 parameter file's form; put each key under \
                               `NODE:` and then `ros__parameters:`, as `regain show f16` does";
                return Err(error((line, problem.into())));
            }
        }
    }
    Ok(settings)
}
