//! The median and the slowest samples of every kind of estimator, smoother and controller.

use std::{alloc::System, time::Instant};

use regain_core::identify::quantile;
use regain_nodes::node::Plant;
use regain_studies::{
    bare::{Bare, every_kind},
    scenario,
};
use serde_json::{Value, json};
use stats_alloc::{INSTRUMENTED_SYSTEM, Region, StatsAlloc};

#[global_allocator]
static ALLOCATOR: &StatsAlloc<System> = &INSTRUMENTED_SYSTEM;

const SAMPLES: usize = 100_000;

/// Each kind flies its scenario over and over. Its times include one reading of the clock.
pub(crate) fn run() -> Value {
    let each = |(name, change): (&str, String)| {
        let (flown, mut times) = (scenario(name, &change), Vec::with_capacity(2 * SAMPLES));
        let run = flown.config::<Plant>().unwrap().shared.run;
        let mut allocations = 0;
        while times.len() < SAMPLES {
            let mut bare = Bare::new(&flown);
            let region = Region::new(ALLOCATOR);
            for _ in 0..(run.duration.get() * run.rate.get()) as usize {
                bare.step(|node, work| {
                    let start = Instant::now();
                    work();
                    let time = start.elapsed().as_secs_f64();
                    times.extend(change.starts_with(node).then_some(time));
                });
            }
            allocations += region.change().allocations + region.change().reallocations;
        }
        let [median, tail] = [0.5, 0.999].map(|share| quantile(times.iter().copied(), share));
        json!({
            "kind": change,
            "scenario": name,
            "samples": times.len(),
            "allocations": allocations,
            "median": median,
            "tail": tail,
        })
    };
    every_kind().into_iter().map(each).collect()
}
