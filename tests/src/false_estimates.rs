//! A sound `uav` whose estimator reports a loss that is false, but that an aircraft could have.

use rand_chacha::{
    ChaCha8Rng,
    rand_core::{Rng, SeedableRng},
};
use regain_core::{
    control::{Advice, Controller},
    model::Sample,
    plant::Plant,
    reference::Reference,
};
use regain_nodes::node;

use crate::{median, scenario, table};

const DT: f64 = 0.01;
const SAMPLES: u64 = 4000;
/// An oscillation is at least this many swings in a row of the true pitch rate, each of this size in
/// rad/s and within this time in s. No command of the manoeuvre is as quick.
const SWINGS: usize = 4;
const SWING: f64 = 0.1;
const QUICK: f64 = 0.3;

/// What became of one flight.
pub struct Outcome {
    /// Whether it left its envelope.
    pub departed: bool,
    /// The length of each oscillation, s.
    pub oscillations: Vec<f64>,
    /// The largest pitch rate, rad/s.
    pub peak: f64,
}

/// The oscillations in `rates`, found with no help from the supervisor.
fn oscillations(rates: &[f64]) -> Vec<f64> {
    let (mut turns, mut furthest, mut sense) = (Vec::new(), 0, 1.0);
    for (k, rate) in rates.iter().enumerate() {
        let onward = sense * (rate - rates[furthest]);
        if onward < -SWING {
            turns.push(furthest as f64 * DT);
            sense = -sense;
        }
        if !(-SWING..=0.0).contains(&onward) {
            furthest = k;
        }
    }
    let runs = turns.chunk_by(|a, b| b - a < QUICK).filter(|run| run.len() > SWINGS);
    runs.map(|run| run[run.len() - 1] - run[0]).collect()
}

/// From a moment in the first 20 s the estimate goes, at once or within 5 s, to a gain from 0.05 to 0.9.
/// In half the flights it then moves to another every few seconds.
fn fly(scenario: &regain_nodes::Scenario, seed: u64) -> Outcome {
    let mut chance = ChaCha8Rng::seed_from_u64(seed);
    let mut draw = |low: f64, high: f64| {
        low + (high - low) * f64::from(chance.next_u32()) / f64::from(u32::MAX)
    };
    let config = scenario.config::<node::Plant>().unwrap();
    let mut plant = Plant::new(&config.vehicle, &config.own, seed).unwrap();
    let config = scenario.config::<node::Reference>().unwrap();
    let mut reference =
        Reference::new(&config.vehicle, &config.own, Default::default(), seed).unwrap();
    let config = scenario.config::<node::Controller>().unwrap();
    let mut controller = Controller::new(&config.vehicle, &config.own).unwrap();

    let (mut next, wanders, lag) =
        (draw(0.0, 20.0), draw(0.0, 1.0) < 0.5, draw(-1.5, 1.5).max(0.0));
    let (mut gain, mut target, mut command, mut rates) = ([1.0], 1.0, [0.0], Vec::new());
    for k in 0..SAMPLES {
        if k as f64 * DT >= next {
            target = draw(0.05f64.ln(), 0.9f64.ln()).exp();
            next += if wanders { draw(1.0, 8.0) } else { f64::INFINITY };
        }
        gain[0] += (target - gain[0]) * DT / (lag + DT);
        let mut sample = Sample::new(plant.measured(), &command);
        sample.airspeed = plant.measured_airspeed();
        command[0] = controller.step(reference.at(k).1, &sample, Some(Advice::new(&gain)))[0];
        plant.step(&command);
        rates.extend(plant.tracked());
        if plant.departure().is_some() {
            break;
        }
    }
    Outcome {
        departed: plant.departure().is_some(),
        oscillations: oscillations(&rates),
        peak: crate::peak(&rates),
    }
}

/// The flights with seeds from 1 to `count`, with the supervisor in `mode`.
pub fn flights(mode: &str, count: u64) -> Vec<Outcome> {
    let scenario = scenario("uav", &format!("plant.fault=null controller.supervisor.mode={mode}"));
    (1..=count).map(|seed| fly(&scenario, seed)).collect()
}

/// With the supervisor, and without.
pub(crate) fn compare() -> String {
    let row = |mode| {
        let flights = flights(mode, 1000);
        let lengths: Vec<f64> =
            flights.iter().flat_map(|flight| flight.oscillations.clone()).collect();
        let peaks: Vec<f64> = flights.iter().map(|flight| flight.peak).collect();
        format!(
            "`{mode}` | {} | {} | {} | {:.1} s | {:.1} s | {:.0} deg/s",
            flights.iter().filter(|flight| flight.departed).count(),
            lengths.len(),
            lengths.iter().filter(|&&length| length > 2.0).count(),
            median(&lengths, |&length| length),
            crate::peak(&lengths),
            crate::peak(&peaks).to_degrees()
        )
    };
    table(
        "Supervisor | Departures | Oscillations | Over 2 s | Median | Longest | Largest rate",
        ["active", "off"].map(row),
    )
}
