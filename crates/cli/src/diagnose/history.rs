//! What is kept of a flight for its charts and its trace.

use std::io::{self, Write};

use regain_core::{
    flown::{Axis, Phase, Sample},
    monitor::Monitor,
};

/// One sample in this many is kept: an hour is then 7 MB.
const EVERY: u64 = 2;

/// Triples are in the order roll, pitch, yaw, and NaN is no value.
pub(super) struct Row {
    pub(super) time: f64,
    pub(super) phase: Phase,
    pub(super) rate: [f32; 3],
    /// Or the surface's position, where there is none.
    pub(super) command: [f32; 3],
    pub(super) speed: f32,
    pub(super) height: f32,
    /// The newest evidence: this aircraft's, then a sound one's.
    pub(super) evidence: [[f32; 2]; 3],
}

/// A stretch in which something stayed the same.
pub(super) struct Span<T> {
    pub(super) from: f64,
    pub(super) to: f64,
    pub(super) value: T,
}

#[derive(Default)]
pub(super) struct History {
    pub(super) rows: Vec<Row>,
    pub(super) modes: Vec<Span<&'static str>>,
    samples: u64,
}

impl History {
    pub(super) fn add(&mut self, sample: &Sample, monitor: &Monitor) {
        let time = sample.time;
        match self.modes.last_mut() {
            Some(last) if last.value == sample.mode => last.to = time,
            _ => self.modes.push(Span { from: time, to: time, value: sample.mode }),
        }
        if self.samples.is_multiple_of(EVERY) {
            let input = |i: usize| {
                if sample.command[i].is_nan() { sample.surface[i] } else { sample.command[i] }
            };
            let evidence = |axis| match monitor.reading(axis) {
                Some(reading) => [reading.measured as f32, reading.expected as f32],
                None => [f32::NAN; 2],
            };
            self.rows.push(Row {
                time,
                phase: sample.phase,
                rate: sample.rate.map(|rate| rate as f32),
                command: std::array::from_fn(|i| input(i) as f32),
                speed: sample.speed as f32,
                height: sample.height as f32,
                evidence: Axis::EACH.map(evidence),
            });
        }
        self.samples += 1;
    }

    /// The stretches in which `of` a row stays the same. A gap in the log ends one.
    pub(super) fn spans<T: PartialEq>(&self, of: impl Fn(&Row) -> T) -> Vec<Span<T>> {
        let step = EVERY as f64 / super::watch::RATE;
        let same = |a: &Row, b: &Row| of(a) == of(b) && b.time - a.time < 1.0;
        let span = |rows: &[Row]| {
            let (first, last) = (rows.first()?, rows.last()?);
            Some(Span { from: first.time, to: last.time + step, value: of(first) })
        };
        self.rows.chunk_by(same).filter_map(span).collect()
    }

    /// `trace.csv`, in SI units. A cell with no value is empty.
    pub(super) fn write_csv(&self, out: &mut dyn Write) -> io::Result<()> {
        if self.rows.is_empty() {
            return Ok(());
        }
        let mut csv = csv::Writer::from_writer(out);
        csv.write_record(
            "t,phase,p,q,r,aileron,elevator,rudder,speed,height,roll_measured,roll_expected,\
             pitch_measured,pitch_expected,yaw_measured,yaw_expected"
                .split(','),
        )?;
        for Row { time, phase, rate, command, speed, height, evidence } in &self.rows {
            let numbers = [rate, command, &[*speed, *height][..], evidence.as_flattened()].concat();
            let numbers: Vec<_> = numbers.into_iter().map(|x| x.is_finite().then_some(x)).collect();
            csv.serialize(((time * 1e3).round() / 1e3, phase, numbers))?;
        }
        csv.flush()
    }
}
