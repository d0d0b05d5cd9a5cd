//! Converts between dotted keys and typed parameter groups, with errors in a user's words.

use std::fmt::Display;

use regain_core::Invalid;
use serde::{
    Serialize,
    de::{
        self, DeserializeOwned, IntoDeserializer, Visitor,
        value::{MapDeserializer, SeqDeserializer},
    },
};
use serde_json::{Map, Value};

/// Larger than any physical quantity here, and small enough that its square cannot overflow.
const LARGEST: f64 = 1e12;

/// Builds a group from dotted keys. A later value for a key replaces an earlier one.
pub(super) fn build<'a, T: DeserializeOwned>(
    values: impl Iterator<Item = (&'a str, &'a Value)>,
) -> Result<T, Invalid> {
    let mut root = Value::Object(Map::new());
    for (key, value) in values {
        let clash = || Invalid::new(key, "is given both as a value and as a group; keep one");
        let mut slot = &mut root;
        for part in key.split('.') {
            if slot.is_null() {
                *slot = Map::new().into();
            }
            slot = slot.as_object_mut().ok_or_else(clash)?.entry(part).or_insert(Value::Null);
        }
        if slot.is_object() {
            return Err(clash());
        }
        *slot = value.clone();
    }
    serde_path_to_error::deserialize(Source(&root)).map_err(|error| {
        let path = error.path().to_string();
        let key = path.split('[').next().unwrap_or_default();
        Invalid::new(key, error.into_inner().0)
    })
}

/// A group's values under their dotted keys, leaving out what is unset.
pub(crate) fn flatten(group: &impl Serialize) -> Vec<(String, Value)> {
    fn walk(key: String, value: Value, out: &mut Vec<(String, Value)>) {
        match value {
            Value::Object(fields) => {
                let dot = if key.is_empty() { "" } else { "." };
                fields.into_iter().for_each(|(name, v)| walk(format!("{key}{dot}{name}"), v, out));
            }
            Value::Null => {}
            Value::Array(list) if list.is_empty() => {}
            value => out.push((key, value)),
        }
    }
    let mut out = Vec::new();
    // Parameter groups hold only numbers, text, lists and named groups, which always convert.
    walk(String::new(), serde_json::to_value(group).unwrap_or_default(), &mut out);
    out
}

/// The rest of a sentence that starts with a key.
#[derive(Debug, thiserror::Error)]
#[error("{0}")]
struct Problem(String);

impl de::Error for Problem {
    fn custom<T: Display>(message: T) -> Self {
        Self(message.to_string())
    }

    fn invalid_type(found: de::Unexpected, expected: &dyn de::Expected) -> Self {
        let hint = match found {
            de::Unexpected::Str(text) => spelling_hint(text),
            _ => String::new(),
        };
        let found = match found {
            de::Unexpected::Str(text) => format!("{text:?}"),
            de::Unexpected::Bool(value) => value.to_string(),
            de::Unexpected::Signed(value) => value.to_string(),
            de::Unexpected::Float(value) => value.to_string(),
            de::Unexpected::Seq => "a list".into(),
            de::Unexpected::Map => "a group".into(),
            _ => "empty".into(),
        };
        let expected = expected.to_string();
        let expected = match expected.as_str() {
            "f64" => "a number",
            "i64" => "a whole number",
            "a boolean" => "true or false",
            "a string" => "text, in quotes if it looks like a number",
            "a map" => "keys under it",
            other => other,
        };
        Self(format!("is {found}; give {expected}{hint}"))
    }

    fn unknown_variant(found: &str, names: &[&str]) -> Self {
        Self(format!("is {found:?}; choose one of {}{}", names.join(", "), odd_character(found)))
    }

    fn unknown_field(_: &str, names: &[&str]) -> Self {
        Self(format!("is not a parameter; the keys here are {}", names.join(", ")))
    }
}

/// Why `text`, which may look like a number or a truth value, is neither.
fn spelling_hint(text: &str) -> String {
    let is_value = |text: &str| text.parse::<f64>().is_ok() || text.parse::<bool>().is_ok();
    match text.trim() {
        text if is_value(text) => ", without quotes".into(),
        text if is_value(&text.replace(',', ".")) => ", with a decimal point".into(),
        text => odd_character(text),
    }
}

/// Names a character that only looks like the one that was meant, such as a typeset minus.
fn odd_character(text: &str) -> String {
    let odd = text.chars().find(|c| !c.is_ascii());
    odd.map(|c| format!(" (its {c}, U+{:04X}, is not plain ASCII)", c as u32)).unwrap_or_default()
}

#[derive(Clone, Copy)]
struct Source<'a>(&'a Value);

impl IntoDeserializer<'_, Problem> for Source<'_> {
    type Deserializer = Self;

    fn into_deserializer(self) -> Self {
        self
    }
}

impl<'de> de::Deserializer<'de> for Source<'_> {
    type Error = Problem;

    fn deserialize_any<V: Visitor<'de>>(self, visitor: V) -> Result<V::Value, Problem> {
        match self.0 {
            Value::Null => visitor.visit_unit(),
            Value::Bool(value) => visitor.visit_bool(*value),
            Value::Number(number) => match (number.as_i64(), number.as_f64()) {
                (_, Some(float)) if float.abs() > LARGEST => {
                    Err(Problem(format!("has {float:e}; keep numbers within ±{LARGEST:e}")))
                }
                (Some(integer), _) => visitor.visit_i64(integer),
                (_, float) => visitor.visit_f64(float.unwrap_or_default()),
            },
            Value::String(text) => visitor.visit_str(text),
            Value::Array(list) => visitor.visit_seq(SeqDeserializer::new(list.iter().map(Source))),
            Value::Object(fields) => {
                let fields = fields.iter().map(|(name, value)| (name.as_str(), Source(value)));
                visitor.visit_map(MapDeserializer::new(fields))
            }
        }
    }

    fn deserialize_i64<V: Visitor<'de>>(self, visitor: V) -> Result<V::Value, Problem> {
        let whole = self.0.as_f64().filter(|x| x.fract() == 0.0 && x.abs() <= LARGEST);
        match self.0.as_i64().or(whole.map(|x| x as i64)) {
            Some(integer) => visitor.visit_i64(integer),
            None => self.deserialize_any(visitor),
        }
    }

    fn deserialize_option<V: Visitor<'de>>(self, visitor: V) -> Result<V::Value, Problem> {
        visitor.visit_some(self)
    }

    /// A lone value serves as a list of one.
    fn deserialize_seq<V: Visitor<'de>>(self, visitor: V) -> Result<V::Value, Problem> {
        match self.0 {
            Value::Array(_) => self.deserialize_any(visitor),
            _ => visitor.visit_seq(SeqDeserializer::new([self].into_iter())),
        }
    }

    fn deserialize_struct<V: Visitor<'de>>(
        self,
        _: &str,
        fields: &[&str],
        visitor: V,
    ) -> Result<V::Value, Problem> {
        match self.0 {
            Value::Object(_) => self.deserialize_any(visitor),
            _ => Err(Problem(format!("is a group; give its keys: {}", fields.join(", ")))),
        }
    }

    fn deserialize_enum<V: Visitor<'de>>(
        self,
        _: &str,
        names: &[&str],
        visitor: V,
    ) -> Result<V::Value, Problem> {
        let name = self.0.as_str().map_or_else(|| self.0.to_string(), String::from);
        let known = names.iter().find(|known| known.eq_ignore_ascii_case(&name));
        let name = known.map_or(name, |&known| known.into());
        visitor.visit_enum(name.into_deserializer())
    }

    serde::forward_to_deserialize_any! {
        bool i8 i16 i32 i128 u8 u16 u32 u64 u128 f32 f64 char str string bytes byte_buf unit
        unit_struct newtype_struct tuple tuple_struct map identifier ignored_any
    }
}

/// The first key whose value is not the same in both.
pub(crate) fn first_difference<T: Serialize>(one: &T, other: &T) -> Option<String> {
    let (ours, theirs) = (flatten(one), flatten(other));
    let differs = |entry: &&(String, _)| !(ours.contains(entry) && theirs.contains(entry));
    ours.iter().chain(&theirs).find(differs).map(|(key, _)| key.clone())
}
