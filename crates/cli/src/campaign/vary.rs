//! `--vary NODE.KEY=LO..HI` and `--vary NODE.KEY=A,B,C`.

use regain_nodes::Scenario;
use serde::{Deserialize, Serialize};

use crate::Failure;

/// A list's values are all checked before the first run, so there is a limit to them.
const MOST_CHOICES: usize = 1000;

/// One varied parameter.
#[derive(Debug, Clone, PartialEq, Serialize, Deserialize)]
pub(crate) struct Vary {
    pub(super) key: String,
    pub(super) values: Values,
}

#[derive(Debug, Clone, PartialEq, Serialize, Deserialize)]
#[serde(rename_all = "lowercase")]
pub(super) enum Values {
    /// Drawn evenly, with both ends included.
    Range { low: f64, high: f64, whole: bool },
    /// Taken in turn.
    List(Vec<String>),
}

impl Vary {
    /// Reads `text`, and checks that `scenario` can take the values that it names.
    pub(super) fn parse(text: &str, scenario: &Scenario) -> Result<Self, Failure> {
        let refuse = |problem: &str| Failure::BadInput(format!("--vary {text}: {problem}"));
        let form = || refuse("write it as NODE.KEY=LO..HI or NODE.KEY=A,B,C");
        let (key, values) = text.split_once('=').ok_or_else(form)?;
        let key = key.trim().to_string();
        let check = |value: &str| {
            let setting = format!("{key}={value}");
            let checked = scenario
                .with([&setting])
                .and_then(|scenario| scenario.check().and_then(|()| scenario.check_consent()));
            checked.map_err(|error| {
                refuse(error.to_string().trim_start_matches(&format!("--set {setting}: ")))
            })
        };
        let ends = values
            .split_once("..")
            .map(|(low, high)| [low, high].map(|end| end.trim().parse::<f64>()));
        let values = match ends {
            Some([Ok(low), Ok(high)]) if low < high => {
                [low, high].iter().try_for_each(|end| check(&end.to_string()))?;
                let counts = check(&(low + 0.5).to_string())
                    .is_err_and(|e| e.to_string().contains("whole number"));
                Values::Range { low, high, whole: counts }
            }
            Some([Ok(_), Ok(_)]) => {
                return Err(refuse("give the lower end first, and two different ends"));
            }
            _ => {
                let choices = split(values);
                if choices.len() > MOST_CHOICES || choices.iter().any(String::is_empty) {
                    return Err(refuse(&format!(
                        "give LO..HI, or 1 to {MOST_CHOICES} values parted by commas"
                    )));
                }
                choices.iter().try_for_each(|choice| check(choice))?;
                Values::List(choices)
            }
        };
        Ok(Self { key, values })
    }

    /// The value for a run. `chance` is even on [0, 1). `turn` counts through every combination of
    /// the lists, and each list takes its own digit off it.
    pub(super) fn value(&self, chance: f64, turn: &mut u64) -> String {
        match &self.values {
            Values::Range { low, high, whole: true } => {
                (low + chance * (high - low + 1.0)).floor().to_string()
            }
            Values::Range { low, high, .. } => {
                // Rounded to a millionth of the range, so that a command is short enough to read.
                let decimals = (6.0 - (high - low).log10().floor()).clamp(0.0, 30.0) as usize;
                let value = low + chance * (high - low);
                format!("{value:.decimals$}")
                    .parse()
                    .unwrap_or(value)
                    .clamp(*low, *high)
                    .to_string()
            }
            Values::List(choices) => {
                let count = choices.len().max(1) as u64;
                let choice = choices.get((*turn % count) as usize).cloned().unwrap_or_default();
                *turn /= count;
                choice
            }
        }
    }
}

/// Splits at the commas that are not inside brackets.
fn split(text: &str) -> Vec<String> {
    let mut depth = 0;
    let parts = text.split(|letter| {
        depth += i32::from(letter == '[') - i32::from(letter == ']');
        letter == ',' && depth == 0
    });
    parts.map(|part| part.trim().into()).collect()
}
