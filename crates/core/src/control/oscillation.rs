//! Tells a loop that is oscillating from one that is manoeuvring or being shaken.
//!
//! Too much gain gives swings that are quick, evenly spaced, not dying away, and not asked for.
//! Turbulence gives uneven ones, and a manoeuvre gives ones that the reference has too. A loop just
//! short of too much gain rings instead: each swing is smaller, but every input starts it again.

use crate::{parameter::Positive, parameters};

parameters! {
    /// What counts as an oscillation.
    pub struct OscillationParameters {
        /// The least swing of a tracked output from peak to peak, in its unit.
        swing: Positive = Positive::of(0.1),
        /// The lowest frequency, Hz.
        frequency: Positive = Positive::of(1.0),
    }
}

/// This many swings in a row must each be like the one before. One that has grown by this factor
/// counts twice. One of under this many samples is noise.
const SWINGS: u32 = 8;
const GROWING: f64 = 1.15;
const SHORTEST: f64 = 2.5;
/// After an oscillation, this many more show that it has not ended.
const FURTHER: u32 = 2;
/// Alike means as long, within this share and a sample…
const EVEN: f64 = 0.25;
/// …and no smaller than this share.
const SUSTAINED: f64 = 0.85;
/// A loop rings if swings above this many times the lowest frequency have followed each other…
const RINGING_FREQUENCY: f64 = 1.5;
/// …for this many periods of the lowest. After an oscillation, this many more will do.
const RINGING: f64 = 0.7;
const FURTHER_RINGING: f64 = 0.1;

#[derive(Debug, Clone, Copy, Default)]
struct Point {
    time: f64,
    output: f64,
    reference: f64,
}

/// Watches one tracked output.
#[derive(Debug, Clone, Default)]
pub(crate) struct Detector {
    /// The last turning point, and the furthest point since.
    turn: Point,
    furthest: Point,
    rising: bool,
    /// The length and size of the last swing.
    last: (f64, f64),
    alike: u32,
    /// For how long it has rung, in those periods, and whether the last sample showed that it does.
    rung: f64,
    rings: bool,
}

impl Detector {
    /// Takes in a sample at `time`, `dt` after the last, and returns whether it is oscillating.
    /// While the loop is being probed, a steady swing is expected, and only a growing one counts.
    pub(crate) fn update(
        &mut self,
        given: &OscillationParameters,
        time: f64,
        dt: f64,
        output: f64,
        reference: f64,
        probing: bool,
    ) -> bool {
        let now = Point { time, output, reference };
        let onward = (output - self.furthest.output) * if self.rising { 1.0 } else { -1.0 };
        self.rings = false;
        if onward > 0.0 {
            self.furthest = now;
        } else if -onward > given.swing.get() {
            let (from, to) = (self.turn, self.furthest);
            let (length, size) = (to.time - from.time, (to.output - from.output).abs());
            let alike = length > SHORTEST * dt
                && length < 0.5 / given.frequency.get()
                && (length - self.last.0).abs() <= EVEN * length + dt * 1.001
                && size >= if probing { GROWING } else { SUSTAINED } * self.last.1
                && size > 2.0 * (to.reference - from.reference).abs();
            self.alike =
                if alike { self.alike + 1 + u32::from(size > GROWING * self.last.1) } else { 0 };
            let periods = length * given.frequency.get();
            let is_quick = length > SHORTEST * dt && periods < 0.5 / RINGING_FREQUENCY;
            let is_unasked = !probing && size > (to.reference - from.reference).abs();
            self.rung = if is_quick && is_unasked { self.rung + periods } else { 0.0 };
            self.rings = self.rung >= RINGING;
            (self.turn, self.furthest, self.rising, self.last) =
                (to, now, !self.rising, (length, size));
        }
        let found = self.alike >= SWINGS;
        if found {
            self.alike = 0;
        }
        found
    }

    /// Whether the last sample showed that the loop rings.
    pub(crate) fn rings(&self) -> bool {
        self.rings
    }

    /// The loop has just oscillated, so a few more swings will do to show that it still does.
    pub(crate) fn alert(&mut self) {
        (self.alike, self.rung) = (SWINGS - FURTHER, RINGING - FURTHER_RINGING);
    }
}

#[cfg(test)]
mod tests {
    use super::*;

    fn is_found(signal: impl Fn(f64) -> (f64, f64)) -> bool {
        let mut detector = Detector::default();
        (0..500).map(|k| f64::from(k) * 0.01).any(|t| {
            let (output, reference) = signal(t);
            detector.update(&Default::default(), t, 0.01, output, reference, false)
        })
    }

    #[test]
    fn only_a_quick_sustained_swing_that_was_not_asked_for_counts() {
        let wave = |t: f64| 0.2 * f64::sin(20.0 * t);
        assert!(is_found(|t| (wave(t), 0.0)));
        assert!(!is_found(|t| (wave(t), wave(t))), "asked for");
        assert!(!is_found(|t| (wave(t) * f64::exp(-2.0 * t), 0.0)), "dying away");
        assert!(!is_found(|t| (wave(t / 5.0), 0.0)), "slow");
        assert!(!is_found(|t| (wave(t) / 10.0, 0.0)), "small");
    }
}
