//! Parameters that are declared once, with their default, unit and check.
//!
//! A field's type is its check, and its doc comment is what `ros2 param describe` and the
//! manual show. What depends on several fields is checked when the group is put to use.

mod number;

use std::collections::BTreeMap;

pub use number::{Count, Each, Fraction, Gain, NonNegative, Positive};

/// A parameter that cannot be used, and what would be valid.
#[derive(Debug, Clone, PartialEq, thiserror::Error)]
#[error("{key} {problem}")]
pub struct Invalid {
    /// The parameter's dotted name, within its node.
    pub key: String,
    /// The rest of a sentence that starts with the name.
    pub problem: String,
}

impl Invalid {
    /// Blames `key` for `problem`.
    pub fn new(key: impl Into<String>, problem: impl Into<String>) -> Self {
        Self { key: key.into(), problem: problem.into() }
    }
}

/// The index of `name` in `names`, or an error that lists them.
pub(crate) fn index_of(key: &str, name: &str, names: &[String]) -> Result<usize, Invalid> {
    names.iter().position(|known| known == name).ok_or_else(|| {
        Invalid::new(key, format!("names {name:?}; choose from {}", names.join(", ")))
    })
}

/// How an error speaks of a list of the wrong length.
pub(crate) fn counted(list: &[f64]) -> String {
    if list.is_empty() { "is missing".into() } else { format!("has {} numbers", list.len()) }
}

/// What the manual says about one parameter.
#[derive(Debug, Clone, PartialEq)]
#[doc(hidden)]
pub struct Description {
    /// The dotted name. `NAME` stands for a part that the user chooses.
    pub key: String,
    /// Its meaning and unit.
    pub doc: String,
    /// The values that it accepts.
    pub valid: String,
}

/// A parameter, or a group of them, that can describe itself.
#[doc(hidden)]
pub trait Describe {
    /// The values that a single parameter accepts.
    fn valid() -> String {
        String::new()
    }

    /// Appends a description of every parameter at or under `key`.
    fn describe(key: &str, doc: &str, out: &mut Vec<Description>) {
        out.push(Description { key: key.into(), doc: doc.trim().into(), valid: Self::valid() });
    }
}

macro_rules! describe_as {
    ($($type:ty => $valid:literal),*) => {$(
        impl Describe for $type {
            fn valid() -> String {
                $valid.into()
            }
        }
    )*};
}
describe_as!(bool => "true or false", f64 => "a number", String => "text");

impl<T: Describe> Describe for Vec<T> {
    fn valid() -> String {
        format!("a list, each {}", T::valid())
    }
}

impl<T: Describe> Describe for Option<T> {
    fn describe(key: &str, doc: &str, out: &mut Vec<Description>) {
        T::describe(key, doc, out);
    }
}

impl<T: Describe> Describe for BTreeMap<String, T> {
    fn describe(key: &str, doc: &str, out: &mut Vec<Description>) {
        T::describe(&format!("{key}.NAME"), doc, out);
    }
}

/// Declares a group of parameters: `name: Type = default`, each under its doc comment.
#[doc(hidden)]
#[macro_export]
macro_rules! parameters {
    (
        $(#[doc = $group_doc:literal])*
        $visibility:vis struct $group:ident {
            $($(#[doc = $doc:literal])* $field:ident: $type:ty $(= $default:expr)?,)*
        }
    ) => {
        $(#[doc = $group_doc])*
        #[derive(Debug, Clone, PartialEq, serde::Serialize, serde::Deserialize)]
        #[serde(default, deny_unknown_fields)]
        #[non_exhaustive]
        $visibility struct $group {
            $($(#[doc = $doc])* pub $field: $type,)*
        }

        impl Default for $group {
            fn default() -> Self {
                Self { $($field: $crate::parameters!(@default $($default)?),)* }
            }
        }

        impl $crate::parameter::Describe for $group {
            fn describe(key: &str, _: &str, out: &mut Vec<$crate::parameter::Description>) {
                let dot = if key.is_empty() { "" } else { "." };
                $(<$type as $crate::parameter::Describe>::describe(
                    &format!("{key}{dot}{}", stringify!($field)),
                    concat!($($doc),*),
                    out,
                );)*
            }
        }
    };
    (@default $default:expr) => { $default };
    (@default) => { Default::default() };
}

/// Declares a parameter that takes one of several names: `Variant = "name"`.
#[doc(hidden)]
#[macro_export]
macro_rules! choices {
    (
        $(#[doc = $list_doc:literal])*
        $visibility:vis enum $list:ident {
            $($(#[doc = $doc:literal])* $variant:ident = $name:literal,)*
        }
    ) => {
        $(#[doc = $list_doc])*
        #[derive(Debug, Clone, Copy, PartialEq, Eq, serde::Serialize, serde::Deserialize)]
        #[non_exhaustive]
        $visibility enum $list {
            $($(#[doc = $doc])* #[serde(rename = $name)] $variant,)*
        }

        impl $list {
            /// Every name, with what it stands for.
            pub const ALL: &[(&str, &str)] = &[$(($name, concat!($($doc),*).trim_ascii()),)*];

            /// The name that selects this choice.
            pub fn name(self) -> &'static str {
                Self::ALL[self as usize].0
            }
        }

        impl $crate::parameter::Describe for $list {
            fn valid() -> String {
                [$($name),*].join(", ")
            }
        }
    };
}

choices! {
    /// Whether a method is as its paper prints it, or has the corrections that the manual lists.
    pub enum Form {
        /// With the corrections.
        Corrected = "corrected",
        /// As printed.
        Published = "published",
    }
}
