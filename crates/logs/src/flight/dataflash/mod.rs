//! ArduPilot's DataFlash log (ArduPilot, `libraries/AP_Logger/README.md`).
//!
//! A record is two fixed bytes, its type's number, and packed fields. `FMT` records define the
//! other types, with a letter for each field. `FMTU` marks with `#` a field that tells sensors
//! apart.

mod text;

use std::{collections::HashMap, io};

pub(super) use text::{Text, is_text};

use super::{Records, Sink};
use crate::bytes::{Fields, Scalar, Window, padded_text};

const SYNC: [u8; 2] = [0xa3, 0x95];
const PREFIX: usize = 3;
const FMT: u8 = 0x80;
const FMT_SIZE: usize = 89;

pub(super) fn is_in(head: &[u8]) -> bool {
    let starts = [SYNC[0], SYNC[1], FMT];
    let twice = |bytes: &[u8]| bytes.starts_with(&starts) && bytes.ends_with(&SYNC);
    head.starts_with(&starts) || head.windows(FMT_SIZE + SYNC.len()).any(twice)
}

struct Field {
    label: String,
    offset: usize,
    size: usize,
    /// For a number: its kind, and what it is divided by.
    number: Option<(Scalar, f64)>,
}

impl Field {
    fn new(letter: char, label: &str, offset: usize) -> Option<Self> {
        let number = match letter {
            'b' => Ok((Scalar::Signed(1), 1.0)),
            'B' | 'M' => Ok((Scalar::Unsigned(1), 1.0)),
            'h' => Ok((Scalar::Signed(2), 1.0)),
            'H' => Ok((Scalar::Unsigned(2), 1.0)),
            'i' => Ok((Scalar::Signed(4), 1.0)),
            'I' => Ok((Scalar::Unsigned(4), 1.0)),
            'q' => Ok((Scalar::Signed(8), 1.0)),
            'Q' => Ok((Scalar::Unsigned(8), 1.0)),
            'f' => Ok((Scalar::Float(4), 1.0)),
            'd' => Ok((Scalar::Float(8), 1.0)),
            'c' => Ok((Scalar::Signed(2), 100.0)),
            'C' => Ok((Scalar::Unsigned(2), 100.0)),
            'e' => Ok((Scalar::Signed(4), 100.0)),
            'E' => Ok((Scalar::Unsigned(4), 100.0)),
            'L' => Ok((Scalar::Signed(4), 1e7)),
            // Half floats, text and arrays, of which only the size matters here.
            'g' => Err(2),
            'n' => Err(4),
            'N' => Err(16),
            'Z' | 'a' => Err(64),
            _ => return None,
        };
        let size = number.map_or_else(|size| size, |(scalar, _)| scalar.size());
        Some(Self { label: label.into(), offset, size, number: number.ok() })
    }

    fn value(&self, body: &[u8]) -> f64 {
        self.number.map_or(f64::NAN, |(scalar, divisor)| scalar.read(body, self.offset) / divisor)
    }
}

struct Type {
    name: String,
    size: usize,
    fields: Vec<Field>,
    /// The places in `fields` of the numbers, and of the sensor's number.
    numbers: Vec<usize>,
    instance: Option<usize>,
    /// The place of the time, and its counts in a second.
    clock: Option<(usize, f64)>,
    groups: HashMap<u8, usize>,
}

impl Type {
    /// From the body of an `FMT` record.
    fn defined(mut body: Fields) -> Option<(u8, Self)> {
        let (number, size) = (body.u8()?, usize::from(body.u8()?));
        let [name, letters, labels] =
            [body.take(4)?, body.take(16)?, body.take(64)?].map(padded_text);
        Some((number, Self::new(name, size, &letters, &labels)?))
    }

    fn new(name: String, size: usize, letters: &str, labels: &str) -> Option<Self> {
        let (mut fields, mut labels, mut offset) = (Vec::new(), labels.split(','), 0);
        // Fields from an unknown letter on are left out; the record's size still holds.
        while let Some(field) = letters
            .chars()
            .nth(fields.len())
            .and_then(|letter| Field::new(letter, labels.next()?, offset))
        {
            offset += field.size;
            fields.push(field);
        }
        let place = |label: &str| fields.iter().position(|field| field.label == label);
        let clock = place("TimeUS").zip(Some(1e6)).or(place("TimeMS").zip(Some(1e3)));
        let numbers = (0..fields.len()).filter(|&i| fields[i].number.is_some()).collect();
        // This stands until `FMTU` says otherwise, and where that record is lost.
        let instance = place("I").filter(|&i| i == 1 && fields[i].size == 1);
        let found = Self { name, size, fields, numbers, instance, clock, groups: HashMap::new() };
        (PREFIX + offset <= size).then_some(found)
    }

    /// The text and the number under these labels.
    fn pair(&self, body: &[u8], labels: [&str; 2]) -> Option<(String, f64)> {
        let [text, number] =
            labels.map(|label| self.fields.iter().find(|field| field.label == label));
        Some((padded_text(body.get(text?.offset..)?.get(..text?.size)?), number?.value(body)))
    }

    /// Takes in a record. `value` gives a field, which comes with its place.
    fn sample(&mut self, value: impl Fn(usize, &Field) -> f64, sink: &mut Sink) {
        let Self { name, fields, numbers, instance, clock: Some((time, counts)), groups, .. } =
            self
        else {
            return;
        };
        let value = |i: usize| fields.get(i).map_or(f64::NAN, |field| value(i, field));
        let instance = instance.map_or(0, |i| value(i) as u8);
        let labels = numbers.iter().map(|&i| &fields[i].label);
        let group = *groups.entry(instance).or_insert_with(|| sink.declare(name, instance, labels));
        sink.row(group, value(*time) / *counts, |i| value(numbers[i]));
    }
}

/// Takes in the record at the front of `ahead`, and returns its size. `None` if there is none.
fn take_in(ahead: &[u8], types: &mut [Option<Type>; 256], sink: &mut Sink) -> Option<usize> {
    let &number = ahead.strip_prefix(&SYNC)?.first()?;
    let size = if number == FMT { FMT_SIZE } else { types[usize::from(number)].as_ref()?.size };
    let body = ahead.get(PREFIX..size)?;
    // A record that is followed by nonsense may have the start of that damage in it.
    ahead[size..].iter().zip(SYNC).all(|(&byte, sync)| byte == sync).then_some(())?;
    if number == FMT {
        let (number, defined) = Type::defined(Fields(body))?;
        types[usize::from(number)] = Some(defined);
        return Some(size);
    }
    let found = types[usize::from(number)].as_mut()?;
    match found.name.as_str() {
        "PARM" => found
            .pair(body, ["Name", "Value"])
            .into_iter()
            .for_each(|(name, value)| sink.parameter(name, value)),
        "FMTU" => {
            if let Some((units, number)) = found.pair(body, ["UnitIds", "FmtType"])
                && let Some(described) = &mut types[usize::from(number as u8)]
            {
                described.instance = units.find('#');
            }
        }
        _ => found.sample(|_, field| field.value(body), sink),
    }
    Some(size)
}

/// Each type, by its number.
pub(super) struct DataFlash([Option<Type>; 256]);

impl Default for DataFlash {
    fn default() -> Self {
        Self(std::array::from_fn(|_| None))
    }
}

impl Records for DataFlash {
    fn step(&mut self, window: &mut Window, sink: &mut Sink) -> io::Result<bool> {
        let ahead @ [_, ..] = window.ahead(usize::from(u8::MAX) + SYNC.len())? else {
            return Ok(false);
        };
        match take_in(ahead, &mut self.0, sink) {
            Some(size) => window.advance(size),
            None => window.pass_over(),
        }
        Ok(true)
    }
}
