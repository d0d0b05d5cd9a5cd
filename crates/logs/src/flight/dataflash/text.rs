//! A DataFlash log as Mission Planner writes it out: a line for each record, with its type's name
//! and then its fields, already scaled.

use std::{
    collections::HashMap,
    io::{BufRead, BufReader, Read},
    path::{Path, PathBuf},
};

use super::Type;
use crate::{
    FileError,
    flight::{Reader, Sink},
    packed, text,
};

/// An `FMT` record is among this many bytes at the start.
const HEAD: u64 = 4096;
/// The binary form allows no more types, and no longer definition.
const MOST_TYPES: usize = 256;
const LONGEST_DEFINITION: usize = 512;

pub(in crate::flight) fn is_text(text: impl Read) -> bool {
    let mut lines = BufReader::new(text.take(HEAD)).lines().map_while(Result::ok);
    lines.any(|line| definition(&line).is_some())
}

/// The number and the type that an `FMT` line defines.
fn definition(line: &str) -> Option<(u8, Type)> {
    let line = line.strip_prefix("FMT,").filter(|line| line.len() <= LONGEST_DEFINITION)?;
    let line = line.replace(char::is_whitespace, "");
    let [number, _size, name, letters, labels] = line.splitn(5, ',').collect::<Vec<_>>()[..] else {
        return None;
    };
    Some((number.parse().ok()?, Type::new(name.into(), usize::MAX, letters, labels)?))
}

pub(in crate::flight) struct Text {
    path: PathBuf,
    lines: BufReader<Box<dyn Read>>,
    count: u64,
    /// With their numbers, by their names.
    types: HashMap<String, (u8, Type)>,
    /// How many lines were no record, and the first.
    damage: Option<(u64, u64)>,
}

impl Text {
    pub(in crate::flight) fn open(path: &Path) -> Result<Self, FileError> {
        let lines = BufReader::new(Box::new(text::open(path)?) as Box<dyn Read>);
        Ok(Self { path: path.into(), lines, count: 0, types: HashMap::new(), damage: None })
    }

    /// `None` if the line is no whole record.
    fn take_in(&mut self, line: &str, sink: &mut Sink) -> Option<()> {
        let (name, rest) = line.split_once(',')?;
        if name == "FMT" {
            let (number, defined) = definition(line)?;
            (self.types.len() < MOST_TYPES || self.types.contains_key(&defined.name))
                .then_some(())?;
            self.types.insert(defined.name.clone(), (number, defined));
            return Some(());
        }
        // Where a space follows each comma that parts fields, any other is a decimal comma.
        let cells: Vec<_> = rest.split(if rest.starts_with(' ') { ", " } else { "," }).collect();
        let (_, found) = self.types.get_mut(name)?;
        let number = |cell: &str| {
            let cell = cell.trim();
            cell.parse().or_else(|_| cell.replace(',', ".").parse()).unwrap_or(f64::NAN)
        };
        // Text may be empty at the end of a line, or hold commas.
        let is_whole = cells.len() == found.fields.len()
            || found.numbers.len() < found.fields.len()
                && found.numbers.last() < Some(&cells.len());
        is_whole.then_some(())?;
        let cell = |label| cells.get(found.fields.iter().position(|field| field.label == label)?);
        match name {
            "PARM" => sink.parameter(cell("Name")?.trim().into(), number(cell("Value")?)),
            "FMTU" => {
                let (of, units) = (number(cell("FmtType")?) as u8, cell("UnitIds")?.trim());
                let described = self.types.values_mut().filter(|(number, _)| *number == of);
                described.for_each(|(_, described)| described.instance = units.find('#'));
            }
            _ => found.sample(|i, _| cells.get(i).map_or(f64::NAN, |cell| number(cell)), sink),
        }
        Some(())
    }
}

impl Reader for Text {
    fn fill(&mut self, sink: &mut Sink) -> Result<bool, FileError> {
        let mut line = String::new();
        while !sink.is_full() {
            line.clear();
            let broken = match self.lines.read_line(&mut line) {
                Ok(1..) => {
                    self.count += 1;
                    let line = line.trim_end_matches('\n');
                    if !line.trim().is_empty() && self.take_in(line, sink).is_none() {
                        self.damage.get_or_insert((0, self.count)).0 += 1;
                    }
                    continue;
                }
                Ok(0) => None,
                Err(error) if packed::is_damage(&error) => Some(packed::damage_warning(&error)),
                Err(error) => return Err(FileError::unreadable(&self.path, error)),
            };
            let damage = self.damage.map(|(count, first)| {
                format!("is damaged: {count} lines were passed over, the first at line {first}")
            });
            let named = |text| format!("{}: {text}", self.path.display());
            sink.warnings.extend(broken.into_iter().chain(damage).map(named));
            return Ok(false);
        }
        Ok(true)
    }
}
