//! What the aircraft is asked to do: a test signal, through the prefilter ω / (s + ω).

use std::f64::consts::{PI, TAU};

use crate::{
    Invalid, choices,
    math::noise::{Noise, Stream},
    model::Vehicle,
    parameter::{Each, NonNegative, Positive},
    parameters,
    route::RouteParameters,
};

const BARKER_13: [f64; 13] = [1., 1., 1., 1., 1., -1., -1., 1., 1., -1., 1., -1., 1.];
const THREE_TWO_ONE_ONE: [f64; 7] = [1., 1., 1., -1., -1., 1., -1.];

/// After a gap, the prefilter is run over at most this many of the samples that were missed.
const LONGEST_CATCH_UP: u64 = 100_000;

choices! {
    /// The test signal.
    pub enum Kind {
        /// Up for one pulse and down for one, over and over.
        Doublet = "doublet",
        /// Up, and stays there.
        Step = "step",
        /// The 13-bit Barker code, one pulse to a bit, over and over.
        Barker = "barker-13",
        /// Up for three pulses, down for two, up for one, down for one, over and over.
        ThreeTwoOneOne = "3-2-1-1",
        /// A sum of sines with Schroeder's phases.
        Multisine = "multisine",
        /// A sine whose frequency rises steadily, over and over.
        Chirp = "chirp",
        /// Gaussian white noise; `amplitude` is its standard deviation.
        Noise = "noise",
        /// Values against time from a file, joined by straight lines.
        Csv = "csv",
        /// For an airframe: a mission along `route`, and then home.
        Waypoints = "waypoints",
    }
}

parameters! {
    /// The reference.
    pub struct ReferenceParameters {
        /// The test signal.
        kind: Kind = Kind::Doublet,
        /// Its size for each tracked output, in that output's unit. Not used by `csv`.
        amplitude: Each<f64> = Each::All(10f64.to_radians()),
        /// When it starts for each tracked output, s. It is zero until then.
        start: Each<NonNegative> = Each::All(NonNegative::of(0.0)),
        /// When it returns to zero for good, s. Unset, never.
        stop: Option<NonNegative>,
        /// Length of one pulse of `doublet`, `barker-13` and `3-2-1-1`, s.
        pulse: Positive = Positive::of(2.0),
        /// Rest between one pattern of pulses and the next, s.
        rest: NonNegative = NonNegative::of(0.0),
        /// The frequencies of `multisine`, Hz. They are dealt out in turn to the tracked outputs,
        /// and each output's share has the power of one sine of `amplitude`.
        frequencies: Vec<Positive> = [0.2, 0.5, 0.9, 1.4].map(Positive::of).to_vec(),
        /// The sweep of `chirp`.
        chirp: Chirp,
        /// The file of `csv`, relative to the scenario: a column of time, and one for each
        /// tracked output.
        file: Option<String>,
        /// The route of `waypoints`.
        route: RouteParameters,
        /// Bandwidth of the prefilter, rad/s; 0 for none.
        prefilter: NonNegative = NonNegative::of(3.0),
    }
}

parameters! {
    /// A frequency sweep.
    pub struct Chirp {
        /// The first frequency, Hz.
        from: NonNegative = NonNegative::of(0.1),
        /// The last frequency, Hz.
        to: NonNegative = NonNegative::of(2.0),
        /// Length of one sweep, s.
        duration: Positive = Positive::of(16.0),
    }
}

/// Values against time, for [`Kind::Csv`].
#[derive(Debug, Clone, Default)]
pub struct Table {
    /// Seconds from the start of the signal, rising.
    pub time: Vec<f64>,
    /// For each tracked output, a value for each time.
    pub values: Vec<Vec<f64>>,
}

impl Table {
    /// Straight between rows, and level beyond them.
    fn at(&self, channel: usize, t: f64) -> f64 {
        let (time, values) = (&self.time, &self.values[channel]);
        match time.partition_point(|&time| time <= t) {
            0 => values[0],
            next if next == time.len() => values[next - 1],
            next => {
                let share = (t - time[next - 1]) / (time[next] - time[next - 1]);
                values[next - 1] + share * (values[next] - values[next - 1])
            }
        }
    }
}

/// Makes the reference for any sample.
#[derive(Debug, Clone)]
pub struct Reference {
    given: ReferenceParameters,
    table: Table,
    noise: Noise,
    amplitude: Vec<f64>,
    start: Vec<f64>,
    dt: f64,
    sample: u64,
    raw: Vec<f64>,
    filtered: Vec<f64>,
}

impl Reference {
    /// `table` is needed only by [`Kind::Csv`], and `seed` by [`Kind::Noise`].
    pub fn new(
        vehicle: &Vehicle,
        given: &ReferenceParameters,
        table: Table,
        seed: u64,
    ) -> Result<Self, Invalid> {
        vehicle.check_kind("kind", given.kind.name(), &["waypoints"])?;
        let tracked = vehicle.aircraft.tracked();
        let full = |values: &Vec<f64>| !values.is_empty() && values.len() == table.time.len();
        if given.kind == Kind::Csv
            && !(table.values.len() == tracked.len() && table.values.iter().all(full))
        {
            let problem = format!("is needed by kind csv; give time and {}", tracked.join(", "));
            return Err(Invalid::new("file", problem));
        }
        if given.kind == Kind::Multisine && given.frequencies.len() < tracked.len() {
            let problem = format!("has too few; give at least {}", tracked.len());
            return Err(Invalid::new("frequencies", problem));
        }
        Ok(Self {
            given: given.clone(),
            table,
            noise: Noise::new(seed, Stream::Reference),
            amplitude: given.amplitude.per(tracked, "amplitude")?,
            start: given.start.per(tracked, "start")?,
            dt: vehicle.dt,
            sample: 0,
            raw: vec![0.0; tracked.len()],
            filtered: vec![0.0; tracked.len()],
        })
    }

    /// Carries on from the prefilter's state in `previous`, so that a new signal brings no jump.
    pub fn continue_from(&mut self, previous: &Self) {
        if previous.filtered.len() == self.filtered.len() {
            self.sample = previous.sample;
            self.filtered.copy_from_slice(&previous.filtered);
        }
    }

    /// The signal at `sample`, before and after the prefilter. Samples may be skipped; going back
    /// starts again.
    pub fn at(&mut self, sample: u64) -> (&[f64], &[f64]) {
        if sample < self.sample || sample - self.sample > LONGEST_CATCH_UP {
            self.sample = sample.saturating_sub(LONGEST_CATCH_UP);
            self.filtered.fill(0.0);
        }
        let bandwidth = self.given.prefilter.get();
        let share = -libm::expm1(-bandwidth * self.dt);
        for channel in 0..self.raw.len() {
            for earlier in self.sample..sample {
                let error = self.signal(channel, earlier) - self.filtered[channel];
                self.filtered[channel] += share * error;
            }
            self.raw[channel] = self.signal(channel, sample);
        }
        self.sample = sample;
        if bandwidth == 0.0 {
            self.filtered.copy_from_slice(&self.raw);
        }
        (&self.raw, &self.filtered)
    }

    fn signal(&self, channel: usize, sample: u64) -> f64 {
        let given = &self.given;
        // The nudge puts an edge that falls on a sample at that sample, whatever the rounding.
        let nudge = 1e-6 * self.dt;
        let now = sample as f64 * self.dt;
        let t = now - self.start[channel];
        if t + nudge < 0.0 || given.stop.is_some_and(|stop| now + nudge >= stop.get()) {
            return 0.0;
        }
        let pulses = |pattern: &[f64]| {
            let period = pattern.len() as f64 * given.pulse.get() + given.rest.get();
            let index = ((t + nudge) % period / given.pulse.get()) as usize;
            pattern.get(index).copied().unwrap_or(0.0)
        };
        self.amplitude[channel]
            * match given.kind {
                Kind::Doublet => pulses(&[1.0, -1.0]),
                Kind::Step => 1.0,
                Kind::Waypoints => 0.0,
                Kind::Barker => pulses(&BARKER_13),
                Kind::ThreeTwoOneOne => pulses(&THREE_TWO_ONE_ONE),
                Kind::Multisine => self.multisine(channel, t),
                Kind::Chirp => {
                    let Chirp { from, to, duration } = given.chirp;
                    let t = t % duration.get();
                    let mean = from.get() + (to.get() - from.get()) * t / duration.get() / 2.0;
                    libm::sin(TAU * mean * t)
                }
                Kind::Noise => {
                    let mut noise = self.noise.clone();
                    noise.seek(
                        sample.wrapping_mul(self.raw.len() as u64).wrapping_add(channel as u64),
                    );
                    noise.normal()
                }
                Kind::Csv => return self.table.at(channel, t + nudge),
            }
    }

    /// The phases −π i² / N keep the peak low for the power (Schroeder 1970).
    fn multisine(&self, channel: usize, t: f64) -> f64 {
        let share = self.given.frequencies.iter().skip(channel).step_by(self.raw.len());
        let count = share.len() as f64;
        let sine = |(i, frequency): (usize, &Positive)| {
            libm::sin(TAU * frequency.get() * t - PI * (i * i) as f64 / count)
        };
        share.enumerate().map(sine).sum::<f64>() / count.sqrt()
    }
}

#[cfg(test)]
mod tests {
    use super::*;
    use crate::model::fixtures;

    fn reference(kind: Kind, table: Table) -> Reference {
        let vehicle = fixtures::vehicle(&fixtures::f16(), &Default::default(), 0.0);
        let (amplitude, pulse) = (Each::All(1.0), Positive::of(1.0));
        let given = ReferenceParameters { kind, amplitude, pulse, ..Default::default() };
        Reference::new(&vehicle, &given, table, 1).unwrap()
    }

    fn raw(kind: Kind, samples: impl Iterator<Item = u64>) -> Vec<f64> {
        let mut reference = reference(kind, Table::default());
        samples.map(|sample| reference.at(sample).0[0]).collect()
    }

    #[test]
    fn pulses_switch_on_the_sample_and_repeat() {
        assert_eq!(raw(Kind::Doublet, [0, 99, 100, 199, 200].into_iter()), [1., 1., -1., -1., 1.]);
        let seconds = (0..8).map(|second| 100 * second);
        assert_eq!(raw(Kind::ThreeTwoOneOne, seconds), [1., 1., 1., -1., -1., 1., -1., 1.]);
    }

    #[test]
    fn the_barker_code_has_no_sidelobe_above_one() {
        let code = raw(Kind::Barker, (0..13).map(|bit| 100 * bit));
        assert!((1..13).all(|lag| crate::math::dot(&code, &code[lag..]).abs() <= 1.0));
    }

    #[test]
    fn a_multisine_has_the_power_of_one_sine() {
        let signal = raw(Kind::Multisine, 0..1000);
        assert!((crate::math::dot(&signal, &signal) / 1000.0 - 0.5).abs() < 1e-9);
    }

    #[test]
    fn a_chirp_makes_as_many_cycles_as_its_mean_frequency() {
        let signal = raw(Kind::Chirp, 1..1600);
        assert_eq!(signal.windows(2).filter(|w| w[0] < 0.0 && w[1] >= 0.0).count(), 16);
    }

    #[test]
    fn the_prefilter_is_exact_whichever_samples_are_asked_for() {
        let mut step = reference(Kind::Step, Table::default());
        for sample in [50, 51, 200, 7, 7] {
            let exact = 1.0 - f64::exp(-0.03 * sample as f64);
            assert!((step.at(sample).1[0] - exact).abs() < 1e-13);
        }
        assert!((step.at(u64::MAX).1[0] - 1.0).abs() < 1e-9);
    }

    #[test]
    fn a_table_is_straight_between_rows_and_level_beyond() {
        let mut csv =
            reference(Kind::Csv, Table { time: vec![1., 3.], values: vec![vec![2., 4.]] });
        for (sample, value) in [(0, 2.0), (150, 2.5), (900, 4.0)] {
            assert!((csv.at(sample).0[0] - value).abs() < 1e-6);
        }
    }
}
