//! One axis of a flight's checked samples, as the rows that the fit takes.

use regain_core::{
    flown::{Note, Phase, Sample},
    identify::{Axis, Flight, Row},
};
use regain_flight::{Account, CommandUnit, LeftOut, Mapping, Taken};

use crate::{Failure, source};

/// Faster gyros are averaged down to about this rate, Hz. An airframe has nothing to say above half
/// of it.
const FASTEST: f64 = 100.0;
/// The flight is broken where samples are missing for this long, s.
const GAP: f64 = 0.3;
/// A stretch between gaps that is shorter than this is left out, s.
const SHORTEST: f64 = 1.5;
/// The fit has no use for a signal with readings further apart than this many rows.
const SLOW: f64 = 2.5;
/// The names that `--axis` gives to signals, and their own in roll and in pitch.
const OF_THE_AXIS: [(&str, [&str; 2]); 4] = [
    ("rate", ["p", "q"]),
    ("command", ["aileron", "elevator"]),
    ("surface", ["aileron_position", "elevator_position"]),
    ("yaw_rate", ["r", "r"]),
];

pub(super) struct Rows {
    axis: Axis,
    pub(super) dt: f64,
    /// Those in the air that have an input.
    pub(super) rows: Vec<Row>,
    /// For the charts: the time, rate, command, surface and airspeed of every sample.
    pub(super) logged: Vec<[f32; 5]>,
    /// Seconds that were left out for being on the ground, or in hover.
    pub(super) on_ground: f64,
    pub(super) hovering: f64,
    /// With the signals of this axis under the names that `--axis` gives them.
    pub(super) account: Account,
    pub(super) notes: Vec<Note>,
    /// That of the input.
    pub(super) unit: Option<CommandUnit>,
}

/// The place of `axis` in a sample's triples.
pub(crate) fn place(axis: Axis) -> usize {
    usize::from(axis == Axis::Pitch)
}

fn row(sample: &Sample, axis: Axis) -> Row {
    let (mut row, k) = (Row::at(sample.time), place(axis));
    (row.rate, row.command, row.surface) = (sample.rate[k], sample.command[k], sample.surface[k]);
    (row.airspeed, row.attitude) = (sample.speed, [sample.attitude[0], sample.attitude[1]]);
    if axis == Axis::Pitch {
        (row.alpha, row.az) = (sample.alpha, sample.force[2]);
    } else {
        let rudder = if sample.surface[2].is_nan() { sample.command[2] } else { sample.surface[2] };
        (row.lateral, row.ay) = ([sample.beta, sample.rate[2], rudder], sample.force[1]);
    }
    row
}

/// Fills a short gap before `next` with rows that have an input and no measurement.
fn bridge(rows: &mut Vec<Row>, next: &Row, dt: f64) {
    let Some(&last) = rows.last().filter(|last| next.time - last.time <= GAP) else { return };
    let steps = ((next.time - last.time) / dt).round();
    for share in (1..steps as usize).map(|k| k as f64 / steps) {
        let between = |value: fn(&Row) -> f64| value(&last) + share * (value(next) - value(&last));
        let mut row = Row::at(between(|row| row.time));
        (row.command, row.surface) = (between(|row| row.command), between(|row| row.surface));
        (row.airspeed, row.lateral, row.attitude) = (last.airspeed, last.lateral, last.attitude);
        rows.push(row);
    }
}

impl Rows {
    pub(super) fn read(
        flight: &source::Flight,
        axis: Axis,
        mappings: &[Mapping],
    ) -> Result<Self, Failure> {
        let (rate, mut rows, mut logged) = (flight.own_rate(FASTEST), Vec::new(), Vec::new());
        let (dt, mut on_ground, mut hovering) = (1.0 / rate, 0.0, 0.0);
        let source::Reading { mut account, notes } = flight.read(rate, |sample| {
            let row = row(sample, axis);
            logged.push(
                [row.time, row.rate, row.command, row.surface, row.airspeed].map(|x| x as f32),
            );
            match sample.phase {
                Phase::Hover => hovering += dt,
                Phase::Flight => rows.push(row),
                _ => on_ground += dt,
            }
        })?;
        rename(&mut account, axis);
        let unit = account.units[place(axis)];
        let mut found = Self { axis, dt, rows, logged, on_ground, hovering, account, notes, unit };
        found.choose_signals();
        found.keep_whole_stretches();
        found.choose_lateral(mappings);
        if !found.rows.iter().any(|row| row.lateral[2].is_finite()) {
            found.account.warnings.retain(|warning| warning.0 != "rudder");
        }
        Ok(found)
    }

    pub(super) fn taken(&self, signal: &str) -> Option<&Taken> {
        self.account.taken.iter().find(|taken| taken.signal == signal)
    }

    /// Says that a signal is not used, and why.
    pub(super) fn leave_out(&mut self, signal: &'static str, why: &str) {
        if let Some(place) = self.account.taken.iter().position(|taken| taken.signal == signal) {
            let reason = format!("{} {why}", self.account.taken.remove(place).column);
            self.account.left_out.push(LeftOut { signal, reason });
        }
    }

    pub(super) fn in_radians(&self) -> bool {
        self.unit == Some(CommandUnit::Radian)
    }

    fn choose_signals(&mut self) {
        let is_angle =
            |signal| Some(["rad", "deg", "cdeg", "ddeg"].contains(&self.taken(signal)?.unit));
        if let Some((command, surface)) = is_angle("command").zip(is_angle("surface"))
            && command != surface
        {
            self.leave_out("command", "and the surface are not both angles");
            self.rows.iter_mut().for_each(|row| row.command = f64::NAN);
            self.unit = Some(if surface { CommandUnit::Radian } else { CommandUnit::Share });
        }
        let optional: [(_, fn(&mut Row)); 2] =
            [("alpha", |row| row.alpha = f64::NAN), ("az", |row| row.az = f64::NAN)];
        for (signal, clear) in
            optional.into_iter().filter(|_| self.axis == Axis::Pitch).collect::<Vec<_>>()
        {
            if self.taken(signal).is_some_and(|taken| SLOW * taken.rate * self.dt < 1.0) {
                self.leave_out(signal, "is much slower than the rate");
                self.rows.iter_mut().for_each(clear);
            }
        }
    }

    /// With no sideslip, measured or inferred, the yaw rate and the rudder would only stand in for
    /// it, and badly. They are then fitted only if the user maps them.
    fn choose_lateral(&mut self, mappings: &[Mapping]) {
        if self.taken("beta").is_some() || self.flight().implies_sideslip() {
            return;
        }
        for (k, name) in [(1, "r"), (2, "rudder")] {
            if !mappings.iter().any(|own| own.signal() == name) {
                self.rows.iter_mut().for_each(|row| row.lateral[k] = f64::NAN);
            }
        }
    }

    fn keep_whole_stretches(&mut self) {
        let (dt, mut rows) = (self.dt, Vec::with_capacity(self.rows.len()));
        let needed = ["command", "surface"].map(|signal| self.taken(signal).is_some());
        let is_whole = |row: &Row| {
            let has = [row.command, row.surface].map(f64::is_finite);
            has.contains(&true) && has.iter().zip(needed).all(|(&has, needed)| has || !needed)
        };
        for row in std::mem::take(&mut self.rows).into_iter().filter(is_whole) {
            // What follows a step of the clock is not joined to what came before it.
            let since = rows.last().map_or(row.time, |last: &Row| last.time) - dt;
            let next_note = self.notes.get(self.notes.partition_point(|note| note.time < since));
            if next_note.is_none_or(|note| note.time > row.time) {
                bridge(&mut rows, &row, dt);
            }
            rows.push(row);
        }
        let stretches = rows.chunk_by(|a, b| b.time - a.time < 1.5 * dt);
        let long = stretches.filter(|stretch| stretch.len() as f64 * dt >= SHORTEST);
        self.rows = long.flatten().copied().collect();
    }

    pub(super) fn flight(&self) -> Flight<'_> {
        let input = self.taken("surface").or(self.taken("command"));
        let input_dt = input.map_or(self.dt, |input| 1.0 / input.rate);
        Flight { axis: self.axis, dt: self.dt, input_dt, rows: &self.rows }
    }
}

/// Gives the signals of `axis` their names in the summary, and drops the warnings of other surfaces.
fn rename(account: &mut Account, axis: Axis) {
    let renamed = |signal: &mut &'static str| {
        let own = OF_THE_AXIS.iter().find(|names| names.1[place(axis)] == *signal);
        *signal = own.map_or(*signal, |names| names.0);
    };
    account.taken.iter_mut().for_each(|taken| renamed(&mut taken.signal));
    account.left_out.iter_mut().for_each(|left| renamed(&mut left.signal));
    account.warnings.iter_mut().for_each(|warning| renamed(&mut warning.0));
    account.warnings.retain(|(signal, _)| !["aileron", "elevator"].contains(signal));
}
