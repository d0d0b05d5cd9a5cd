//! Reads the YAML that ROS 2 parameter files use, keeping the line of every value.

use std::collections::HashMap;

use saphyr_parser::{Event, Parser, ScalarStyle};
use serde_json::Value;

/// Groups within groups. The deepest real key, under its node, has seven parts.
const DEEPEST: usize = 16;

/// A value, with the keys that lead to it. Null stands for "unset".
#[derive(Debug)]
pub(crate) struct Leaf {
    pub(crate) path: Vec<String>,
    pub(crate) value: Value,
    pub(crate) line: usize,
}

/// A line, and what is wrong with it.
pub(crate) type Fault = (usize, String);

/// Spaces that a web page or a word processor puts for plain ones.
const ODD_SPACES: [char; 5] = ['\u{a0}', '\u{2007}', '\u{2009}', '\u{202f}', '\u{3000}'];

/// `text` without what pasting it has added: a Markdown fence, and odd spaces between its words.
/// Every line keeps its number.
pub(crate) fn as_typed(text: &str) -> String {
    let mut typed = String::new();
    for line in text.split_inclusive('\n') {
        let (mut between_words, mut quoted) = (true, false);
        let is_fence = line.starts_with("```");
        for c in line.chars().filter(|&c| !is_fence || c == '\n') {
            let c = if between_words && !quoted && ODD_SPACES.contains(&c) { ' ' } else { c };
            quoted |= c == '"' || c == '\'';
            between_words = " :,[".contains(c);
            typed.push(c);
        }
    }
    typed
}

/// Every value in `text`, in order.
pub(crate) fn leaves(text: &str) -> Result<Vec<Leaf>, Fault> {
    let mut reader = Reader::default();
    for event in Parser::new_from_str(text) {
        let (event, span) = event.map_err(|error| {
            let line = error.marker().line();
            let written = text.lines().nth(line.saturating_sub(1)).unwrap_or_default();
            match written.trim_start_matches(' ').starts_with('\t') {
                true => (line, "is indented with a tab, which YAML forbids; use spaces".into()),
                false => (line, format!("this is not valid YAML: {}", error.info())),
            }
        })?;
        reader.take(event, span.start.line()).map_err(|problem| (span.start.line(), problem))?;
    }
    let mut seen = HashMap::new();
    for leaf in &reader.leaves {
        if let Some(first) = seen.insert(leaf.path.join("."), leaf.line) {
            let problem = format!("{} is also set on line {first}; keep one", name(&leaf.path));
            return Err((leaf.line, problem));
        }
    }
    Ok(reader.leaves)
}

/// One value as typed on a command line: a number, a word, or a list in brackets.
pub(crate) fn value(text: &str) -> Result<Value, String> {
    if !text.starts_with(['[', '"', '\'']) {
        return plain(text);
    }
    match leaves(text).map_err(|(_, problem)| problem)?.pop() {
        Some(leaf) if leaf.path.is_empty() => Ok(leaf.value),
        _ => Err("give a number, a word, or a list in brackets".into()),
    }
}

/// A path as a user would write it for `--set`.
fn name(path: &[String]) -> String {
    let parts = path.iter().filter(|part| !["/**", "ros__parameters"].contains(&part.as_str()));
    parts.cloned().collect::<Vec<_>>().join(".")
}

fn plain(text: &str) -> Result<Value, String> {
    let lower = text.to_lowercase();
    let number = lower.trim_start_matches(['+', '-']).trim_start_matches('.');
    Ok(match lower.as_str() {
        "" | "~" | "null" => Value::Null,
        "true" => true.into(),
        "false" => false.into(),
        _ => match (text.parse::<i64>(), text.parse::<f64>()) {
            (Ok(integer), _) => integer.into(),
            (_, Ok(float)) if float.is_finite() => float.into(),
            (_, Err(_)) if !["nan", "inf"].contains(&number) => text.into(),
            _ => return Err(format!("has {text}; give a finite number")),
        },
    })
}

#[derive(Default)]
struct Reader {
    leaves: Vec<Leaf>,
    path: Vec<String>,
    /// The line of the last key.
    line: usize,
    /// How many groups are open. A key is due whenever `path` is shorter.
    depth: usize,
    list: Option<Vec<Value>>,
}

impl Reader {
    fn take(&mut self, event: Event, line: usize) -> Result<(), String> {
        let key_is_due = self.path.len() < self.depth;
        match event {
            Event::Scalar(key, ..) if key_is_due => {
                self.path.push(key.into());
                self.line = line;
            }
            Event::Scalar(text, style, ..) => {
                let value =
                    if style == ScalarStyle::Plain { plain(&text) } else { Ok(text.into()) };
                let value = value.map_err(|problem| self.blame(&problem))?;
                match &mut self.list {
                    Some(list) => list.push(value),
                    None => self.finish(value),
                }
            }
            Event::SequenceStart(..) | Event::MappingStart(..) if self.list.is_some() => {
                return Err(self.blame("is nested, which ROS 2 forbids; give one flat list"));
            }
            Event::SequenceStart(..) | Event::MappingStart(..) if key_is_due => {
                return Err("a key must be a plain name".into());
            }
            Event::SequenceStart(..) => self.list = Some(Vec::new()),
            Event::SequenceEnd => {
                // ROS 2 has no empty list.
                let list = self.list.take().filter(|list| !list.is_empty());
                self.finish(list.map_or(Value::Null, Value::Array));
            }
            Event::MappingStart(..) if self.depth == DEEPEST => {
                return Err(format!("groups are nested more than {DEEPEST} deep"));
            }
            Event::MappingStart(..) => self.depth += 1,
            Event::MappingEnd => {
                self.depth -= 1;
                self.path.pop();
            }
            Event::Alias(_) => {
                return Err(self.blame("is an alias, which ROS 2 forbids; spell it out"));
            }
            _ => {}
        }
        Ok(())
    }

    fn finish(&mut self, value: Value) {
        self.leaves.push(Leaf { path: self.path.clone(), value, line: self.line.max(1) });
        self.path.pop();
    }

    fn blame(&self, problem: &str) -> String {
        format!("{} {problem}", name(&self.path)).trim_start().into()
    }
}
