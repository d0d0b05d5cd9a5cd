//! One column's recent readings, and its value at a time of the grid.

use std::collections::VecDeque;

use crate::signal::Sampling;

/// Times this close are the same, s.
pub(super) const SAME: f64 = 1e-4;
/// A signal is bridged across this many of its own periods: one lost reading, and jitter.
const PERIODS: f64 = 2.5;
/// However fast it is, it is bridged for this long, s: a sensor of motion, a command, the rest.
const MOTION_REACH: f64 = 0.07;
const COMMAND_REACH: f64 = 0.3;
const CONTEXT_REACH: f64 = 1.2;
/// The period is a mean over about this many steps.
const MEMORY: f64 = 50.0;
/// Readings that wait for the grid; some seconds of the fastest gyro.
const MOST_POINTS: usize = 16_384;

#[derive(Debug, Clone, Copy)]
struct Point {
    time: f64,
    value: f64,
}

/// Finite values at rising times.
#[derive(Debug, Clone, Default)]
pub(super) struct Track {
    points: VecDeque<Point>,
    mean_step: f64,
    steps: f64,
    /// How many steps in a row have been far longer than the mean.
    long_steps: u8,
}

impl Track {
    /// Returns false if `time` repeats or goes back.
    pub(super) fn push(&mut self, time: f64, value: f64) -> bool {
        if self.points.len() == MOST_POINTS {
            self.points.pop_front();
        }
        let step = self.points.back().map(|last| time - last.time);
        if step.is_some_and(|step| step <= 0.0) {
            let place = self.points.partition_point(|point| point.time < time);
            if self.points[place].time != time {
                self.points.insert(place, Point { time, value });
            }
            return false;
        }
        self.points.push_back(Point { time, value });
        step.into_iter().for_each(|step| self.count(step));
        true
    }

    /// A state's newest value stands, whatever its stamp.
    pub(super) fn change(&mut self, time: f64, value: f64) {
        match self.points.back_mut().filter(|last| last.time >= time) {
            Some(last) => last.value = value,
            None => _ = self.push(time, value),
        }
    }

    /// One long step is a burst, or a gap. Several are a new rate.
    fn count(&mut self, step: f64) {
        let is_long = self.steps > 0.0 && step > self.reach(Sampling::Motion);
        self.long_steps = if is_long { self.long_steps + 1 } else { 0 };
        if self.long_steps == 3 {
            (self.steps, self.long_steps) = (0.0, 0);
        }
        if self.long_steps == 0 || step <= COMMAND_REACH {
            self.steps = (self.steps + 1.0).min(MEMORY);
            self.mean_step += (step - self.mean_step) / self.steps;
        }
    }

    /// Seconds between readings; NaN until there have been two.
    pub(super) fn period(&self) -> f64 {
        if self.steps > 0.0 { self.mean_step } else { f64::NAN }
    }

    pub(super) fn clear(&mut self) {
        self.points.clear();
    }

    /// Keeps only the last reading at or before `time`, and those after it.
    pub(super) fn forget(&mut self, time: f64) {
        while self.points.get(1).is_some_and(|point| point.time <= time) {
            self.points.pop_front();
        }
    }

    /// The longest time between readings that is no gap.
    fn reach(&self, sampling: Sampling) -> f64 {
        let least = match sampling {
            _ if self.steps == 0.0 => CONTEXT_REACH,
            Sampling::Gyro | Sampling::Motion => MOTION_REACH,
            Sampling::Command | Sampling::Position => COMMAND_REACH,
            _ => CONTEXT_REACH,
        };
        least.max(PERIODS * self.period())
    }

    /// The last reading at or before `time`, and the next.
    fn around(&self, time: f64) -> (Option<Point>, Option<Point>) {
        let next = self.points.partition_point(|point| point.time <= time + SAME);
        (next.checked_sub(1).map(|last| self.points[last]), self.points.get(next).copied())
    }

    pub(super) fn next_after(&self, time: f64) -> Option<f64> {
        self.around(time).1.map(|point| point.time)
    }

    /// Whether it was being sent at `time`.
    pub(super) fn is_alive(&self, time: f64, sampling: Sampling) -> bool {
        let (before, after) = self.around(time);
        before.or(after).is_some_and(|near| (time - near.time).abs() <= self.reach(sampling))
    }

    fn is_averaged(&self, dt: f64) -> bool {
        self.period() < dt / 1.5
    }

    /// Whether the value at `time` needs a reading that may still come, when the gyro is at `now`.
    pub(super) fn is_awaited(&self, time: f64, now: f64, dt: f64, sampling: Sampling) -> bool {
        let needed = match sampling {
            Sampling::Gyro | Sampling::Motion if self.is_averaged(dt) => time + dt / 2.0,
            Sampling::Command if self.period() > 1.5 * dt => time - dt / 2.0,
            Sampling::Gyro | Sampling::Motion | Sampling::Command | Sampling::Position => time,
            _ => return false,
        };
        // Loggers write some topics later than others, so the wait is longer than the reach.
        let patience = self.reach(sampling).max(COMMAND_REACH);
        let (Some(last), next) = self.around(needed) else { return false };
        let has_come =
            last.time >= needed - SAME || next.is_some_and(|next| next.time <= now + patience);
        !has_come && now - last.time <= patience
    }

    pub(super) fn at(&self, time: f64, dt: f64, sampling: Sampling) -> f64 {
        let reach = self.reach(sampling);
        match sampling {
            Sampling::Gyro | Sampling::Motion if self.is_averaged(dt) => {
                self.mean(time - dt / 2.0, time + dt / 2.0).unwrap_or(self.between(time, reach))
            }
            Sampling::Gyro | Sampling::Motion | Sampling::Position => self.between(time, reach),
            // It keeps its value until the next, unless it was logged too slowly for that to be true.
            Sampling::Command => match self.between(time - dt / 2.0, reach) {
                middle
                    if middle.is_nan()
                        && self.around(time).0.is_some_and(|p| p.time >= time - SAME) =>
                {
                    self.between(time, reach)
                }
                middle if middle.is_nan() || self.period() > 1.5 * dt => middle,
                _ => self.held_mean(time - dt, time),
            },
            Sampling::State => self.held(time).map_or(f64::NAN, |point| point.value),
            Sampling::Smooth | Sampling::Angle | Sampling::Held => {
                let glides = match self.around(time) {
                    (Some(a), Some(b)) if b.time - a.time <= reach => {
                        sampling == Sampling::Smooth
                            || sampling == Sampling::Angle && (b.value - a.value).abs() < 3.0
                    }
                    _ => false,
                };
                let held = self.held(time).filter(|point| (time - point.time).abs() <= reach);
                if glides { self.between(time, reach) } else { held.map_or(f64::NAN, |p| p.value) }
            }
        }
    }

    /// The last reading at or before `time`, or else the first.
    fn held(&self, time: f64) -> Option<Point> {
        let (before, after) = self.around(time);
        before.or(after)
    }

    /// The straight line between readings; NaN across more than `reach` seconds without one.
    fn between(&self, time: f64, reach: f64) -> f64 {
        match self.around(time) {
            (Some(a), _) if a.time >= time - SAME => a.value,
            (Some(a), Some(b)) if b.time - a.time <= reach => {
                a.value + (b.value - a.value) * (time - a.time) / (b.time - a.time)
            }
            (Some(near), _) if time - near.time < 0.1 * reach => near.value,
            (_, Some(near)) if near.time - time < 0.1 * reach => near.value,
            _ => f64::NAN,
        }
    }

    /// The mean over an interval of the straight lines between the readings, so that it is centred
    /// whichever way they fall. `None` if it has no reading.
    fn mean(&self, from: f64, to: f64) -> Option<f64> {
        let (mut area, mut span) = (0.0, 0.0);
        let pairs = self.points.iter().zip(self.points.iter().skip(1));
        for (a, b) in pairs.take_while(|pair| pair.0.time < to) {
            let (start, end) = (a.time.max(from), b.time.min(to));
            if end > start && b.time - a.time <= self.reach(Sampling::Motion) {
                let share = ((start + end) / 2.0 - a.time) / (b.time - a.time);
                area += (end - start) * (a.value + share * (b.value - a.value));
                span += end - start;
            }
        }
        (span > 0.0).then(|| area / span)
    }

    /// The mean over an interval of a signal that keeps each value until the next.
    fn held_mean(&self, from: f64, to: f64) -> f64 {
        let first = self.held(from).map_or(f64::NAN, |point| point.value);
        let within = self.points.iter().skip_while(|point| point.time <= from + SAME);
        let step = |(sum, last): (f64, f64), point: &Point| {
            (sum + (point.value - last) * (to - point.time), point.value)
        };
        let changes = within.take_while(|point| point.time < to - SAME).fold((0.0, first), step);
        first + changes.0 / (to - from)
    }
}
