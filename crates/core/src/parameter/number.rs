//! Numbers that can only hold a valid value.

use std::{fmt, marker::PhantomData};

use serde::{Deserialize, Deserializer, Serialize, de, de::IntoDeserializer};

use super::{Describe, Invalid};

macro_rules! checked_number {
    ($name:ident, $valid:literal, |$x:ident| $check:expr) => {
        #[doc = concat!("Always ", $valid, ".")]
        #[derive(Debug, Clone, Copy, PartialEq, Serialize, Deserialize)]
        #[serde(try_from = "f64", into = "f64")]
        pub struct $name(f64);

        impl $name {
            /// Wraps a constant. For input from outside, use `try_from`.
            ///
            /// # Panics
            #[doc = concat!("Unless it is ", $valid, ".")]
            pub const fn of($x: f64) -> Self {
                assert!($x.is_finite() && $check, $valid);
                Self($x)
            }

            /// The number.
            pub const fn get(self) -> f64 {
                self.0
            }
        }

        impl TryFrom<f64> for $name {
            type Error = String;

            fn try_from($x: f64) -> Result<Self, String> {
                if $x.is_finite() && $check {
                    Ok(Self($x))
                } else {
                    Err(format!("is {}; give {}", $x, $valid))
                }
            }
        }

        impl From<$name> for f64 {
            fn from(number: $name) -> f64 {
                number.0
            }
        }

        impl Describe for $name {
            fn valid() -> String {
                $valid.into()
            }
        }
    };
}

checked_number!(Positive, "a number above 0", |x| x > 0.0);
checked_number!(NonNegative, "a number of 0 or more", |x| x >= 0.0);
checked_number!(Fraction, "a number from 0 to 1", |x| x.clamp(0.0, 1.0) == x);
checked_number!(Gain, "a number from -10 to 10", |x| x.abs() <= 10.0);

/// A whole number from `MIN` to `MAX`.
#[derive(Debug, Clone, Copy, PartialEq, Eq, Serialize, Deserialize)]
#[serde(try_from = "i64", into = "i64")]
pub struct Count<const MIN: i64, const MAX: i64>(i64);

impl<const MIN: i64, const MAX: i64> Count<MIN, MAX> {
    /// Wraps a constant. For input from outside, use `try_from`.
    ///
    /// # Panics
    /// If it is out of range.
    pub const fn of(count: i64) -> Self {
        assert!(0 <= MIN && MIN <= count && count <= MAX);
        Self(count)
    }

    /// The number.
    pub const fn get(self) -> usize {
        self.0 as usize
    }
}

impl<const MIN: i64, const MAX: i64> TryFrom<i64> for Count<MIN, MAX> {
    type Error = String;

    fn try_from(count: i64) -> Result<Self, String> {
        if (MIN..=MAX).contains(&count) {
            Ok(Self(count))
        } else {
            Err(format!("is {count}; give {}", Self::valid()))
        }
    }
}

impl<const MIN: i64, const MAX: i64> From<Count<MIN, MAX>> for i64 {
    fn from(count: Count<MIN, MAX>) -> i64 {
        count.0
    }
}

impl<const MIN: i64, const MAX: i64> Describe for Count<MIN, MAX> {
    fn valid() -> String {
        format!("a whole number from {MIN} to {MAX}")
    }
}

/// One number for every channel, or a list with a number for each.
#[derive(Debug, Clone, PartialEq, Serialize)]
#[serde(untagged)]
pub enum Each<T> {
    /// The same for all.
    All(T),
    /// One per channel, in order.
    List(Vec<T>),
}

impl<T: Copy + Into<f64>> Each<T> {
    /// One number for each of `channels`; `key` is blamed for a list of another length.
    #[doc(hidden)]
    pub fn per(&self, channels: &[String], key: &str) -> Result<Vec<f64>, Invalid> {
        match self {
            Self::All(value) => Ok(vec![(*value).into(); channels.len()]),
            Self::List(list) if list.len() == channels.len() => {
                Ok(list.iter().map(|&value| value.into()).collect())
            }
            Self::List(list) => Err(Invalid::new(
                key,
                format!(
                    "has {} values; give one number, or a list with one for each of: {}",
                    list.len(),
                    channels.join(", ")
                ),
            )),
        }
    }
}

impl<T: Describe> Describe for Each<T> {
    fn valid() -> String {
        format!("{}, or a list of them", T::valid())
    }
}

// Written out because `serde(untagged)` would replace the check's message with its own.
impl<'de, T: Deserialize<'de>> Deserialize<'de> for Each<T> {
    fn deserialize<D: Deserializer<'de>>(deserializer: D) -> Result<Self, D::Error> {
        struct Visitor<T>(PhantomData<T>);

        impl<'de, T: Deserialize<'de>> de::Visitor<'de> for Visitor<T> {
            type Value = Each<T>;

            fn expecting(&self, formatter: &mut fmt::Formatter) -> fmt::Result {
                formatter.write_str("a number, or a list of numbers")
            }

            fn visit_f64<E: de::Error>(self, value: f64) -> Result<Each<T>, E> {
                T::deserialize(value.into_deserializer()).map(Each::All)
            }

            fn visit_i64<E: de::Error>(self, value: i64) -> Result<Each<T>, E> {
                self.visit_f64(value as f64)
            }

            fn visit_u64<E: de::Error>(self, value: u64) -> Result<Each<T>, E> {
                self.visit_f64(value as f64)
            }

            fn visit_seq<A: de::SeqAccess<'de>>(self, list: A) -> Result<Each<T>, A::Error> {
                Vec::deserialize(de::value::SeqAccessDeserializer::new(list)).map(Each::List)
            }
        }

        deserializer.deserialize_any(Visitor(PhantomData))
    }
}
