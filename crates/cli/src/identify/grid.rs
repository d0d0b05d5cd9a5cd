//! Puts the signals on one even grid of time, and keeps the rows that are in the air.

use regain_core::identify::{Axis, Flight, Row, quantile};

use super::{load::Signals, names::Signal, track::Track};

/// Faster signals are averaged down to this step, s. An airframe has nothing to say above 50 Hz.
const FINEST: f64 = 0.01;
/// The flight is broken where the rate or the input is missing for this long, s.
const GAP: f64 = 0.3;
/// A stretch between gaps that is shorter than this is left out, s.
const SHORTEST: f64 = 1.5;
/// Below this airspeed nothing flies, m/s; nor below this share of what is usual in this log.
const FLYING_SPEED: (f64, f64) = (4.0, 0.4);

#[derive(Default)]
pub(super) struct Grid {
    pub(super) dt: f64,
    pub(super) input_dt: f64,
    pub(super) rows: Vec<Row>,
    /// Seconds that were left out for being on the ground.
    pub(super) on_ground: f64,
    /// What said so.
    pub(super) ground_sign: Option<Signal>,
}

/// A signal with how it is to be sampled.
struct Sampler<'a> {
    track: &'a Track,
    period: f64,
    dt: f64,
}

impl Sampler<'_> {
    fn at(&self, time: f64) -> f64 {
        match self.period < self.dt / 1.5 {
            true => self.track.mean(time - self.dt / 2.0, time + self.dt / 2.0),
            false => self.track.between(time, 2.5 * self.period),
        }
    }

    /// The value across a short gap too.
    fn bridged(&self, time: f64) -> f64 {
        self.track.between(time, GAP.max(2.5 * self.period))
    }

    /// A command's mean over the interval that ends at `time`. It keeps its value until the next
    /// sample, unless it was logged too slowly for that to be true.
    fn command(&self, time: f64) -> f64 {
        let between = self.bridged(time - self.dt / 2.0);
        if self.period > 1.5 * self.dt || between.is_nan() {
            between
        } else {
            self.track.held_mean(time - self.dt, time)
        }
    }
}

impl Grid {
    /// Leaves out of `signals` what cannot be used, with a warning.
    pub(super) fn new(signals: &mut Signals) -> Self {
        let period =
            |signal| signals.tracks.get(&signal).map(Track::period).filter(|&period| period > 0.0);
        let (Some(rate_dt), Some(input_dt)) =
            (period(Signal::Rate), period(Signal::Surface).or(period(Signal::Command)))
        else {
            return Self::default();
        };
        let dt = (rate_dt * (FINEST / rate_dt).round().max(1.0)).min(1.0);
        let usual_speed = quantile(
            signals
                .tracks
                .get(&Signal::Airspeed)
                .into_iter()
                .flat_map(|track| &track.0)
                .map(|point| point.1),
            0.95,
        );
        signals.tracks.retain(|&signal, track| {
            let problem = match signal {
                Signal::Rate | Signal::Flying => return true,
                Signal::Airspeed if usual_speed < FLYING_SPEED.0 => "never shows flight",
                _ if track.0.len() < 2 => "has too few samples",
                Signal::Alpha | Signal::Az if track.period() > 2.5 * dt => {
                    "is much slower than the rate"
                }
                _ => return true,
            };
            signals.warnings.push(format!("{} {problem}, and is not used", signal.name()));
            signals.origins.remove(&signal);
            false
        });
        let mut grid = Self { dt, input_dt, ..Self::default() };
        grid.fill(signals, FLYING_SPEED.0.max(FLYING_SPEED.1 * usual_speed));
        grid
    }

    fn fill(&mut self, signals: &Signals, flying_speed: f64) {
        let (dt, tracks) = (self.dt, &signals.tracks);
        let sampler =
            |signal| tracks.get(&signal).map(|track| Sampler { track, period: track.period(), dt });
        let [command, surface, alpha, az, airspeed, lateral @ ..] = [
            Signal::Command,
            Signal::Surface,
            Signal::Alpha,
            Signal::Az,
            Signal::Airspeed,
            Signal::Beta,
            Signal::YawRate,
            Signal::Rudder,
        ]
        .map(sampler);
        let Some(rate) = sampler(Signal::Rate) else { return };
        for run in rate.track.0.chunk_by(|a, b| b.0 - a.0 <= GAP.max(2.5 * dt)) {
            let (start, end) = (run[0].0, run[run.len() - 1].0);
            for time in (0..=((end - start) / dt + 0.01) as usize).map(|k| start + k as f64 * dt) {
                let read = |signal: &Option<Sampler>, how: fn(&Sampler, f64) -> f64| {
                    signal.as_ref().map_or(f64::NAN, |signal| how(signal, time))
                };
                let mut row = Row::at(time);
                (row.rate, row.command) =
                    (rate.at(time), read(&command, |signal, time| signal.command(time)));
                [row.surface, row.airspeed] = [&surface, &airspeed]
                    .map(|signal| read(signal, |signal, time| signal.bridged(time)));
                [row.alpha, row.az] =
                    [&alpha, &az].map(|signal| read(signal, |signal, time| signal.at(time)));
                row.lateral = lateral
                    .each_ref()
                    .map(|signal| read(signal, |signal, time| signal.bridged(time)));
                let landed =
                    tracks.get(&Signal::Flying).and_then(|flag| flag.held(time)) == Some(0.0);
                if landed || row.airspeed < flying_speed {
                    self.on_ground += dt;
                    self.ground_sign.get_or_insert(if landed {
                        Signal::Flying
                    } else {
                        Signal::Airspeed
                    });
                } else if [(&command, row.command), (&surface, row.surface)]
                    .iter()
                    .all(|(signal, value)| signal.is_none() || value.is_finite())
                {
                    self.rows.push(row);
                }
            }
        }
        let stretches = self.rows.chunk_by(|a, b| b.time - a.time < 1.5 * dt);
        self.rows = stretches
            .filter(|stretch| stretch.len() as f64 * dt >= SHORTEST)
            .flatten()
            .copied()
            .collect();
    }

    pub(super) fn flight(&self, axis: Axis) -> Flight<'_> {
        Flight { axis, dt: self.dt, input_dt: self.input_dt, rows: &self.rows }
    }
}
