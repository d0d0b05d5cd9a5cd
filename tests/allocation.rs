//! A flight allocates only for an event. The count is of the whole process, so this runs without the
//! test harness, whose own thread allocates.

// A flight that cannot be flown fails the test.
#![allow(clippy::unwrap_used)]

use std::alloc::System;

use regain_core::monitor::{Memory, Monitor};
use regain_msgs::{Message, Truth};
use regain_nodes::{Scenario, node::Plant, scenario::BUILT_IN};
use regain_studies::{
    bare::every_kind,
    circuit::{self, Circuit},
    mission::ORACLE,
    scenario,
};
use stats_alloc::{INSTRUMENTED_SYSTEM, Region, StatsAlloc};

#[global_allocator]
static ALLOCATOR: &StatsAlloc<System> = &INSTRUMENTED_SYSTEM;

/// What a flight had of each.
#[derive(Debug, Default)]
struct Counts {
    samples: usize,
    findings: usize,
    /// Samples that allocated, with an event and without one.
    excused: usize,
    unexcused: usize,
}

/// An event is the start or the end, a status, a finding, or a reason to hold the estimate that is
/// longer than any before it. A sample counts from one truth to the next.
fn count(scenario: &Scenario) -> Counts {
    let (mut counts, mut region) = (Counts::default(), Region::new(ALLOCATOR));
    let (mut has_event, mut longest_reason) = (true, 0);
    regain_nodes::fly(scenario, |message| match message {
        Message::Truth(truth) => {
            let change = region.change_and_reset();
            match change.allocations + change.reallocations {
                0 => {}
                _ if has_event || truth.status != Truth::FLYING => counts.excused += 1,
                _ => counts.unexcused += 1,
            }
            (counts.samples, has_event) = (counts.samples + 1, truth.sample == 0);
        }
        Message::Estimate(estimate) if estimate.reason.len() > longest_reason => {
            (has_event, longest_reason) = (true, estimate.reason.len());
        }
        Message::Finding(_) => (has_event, counts.findings) = (true, counts.findings + 1),
        Message::Status(_) => has_event = true,
        _ => {}
    })
    .unwrap();
    counts
}

fn check(name: &str, changes: &str) {
    let scenario = scenario(name, changes);
    let plant = scenario.config::<Plant>().unwrap();
    if !["linear", "6dof"].contains(&plant.own.simulator.kind.name()) {
        return println!("{name} is skipped: it needs an outside simulator");
    }
    let counts = count(&scenario);
    let met_its_fault = counts.findings > 0 || plant.vehicle.airframe().is_none();
    // Events must be few, or they would excuse anything. The start and the end make three.
    let has_few_events = counts.excused <= 3 + counts.samples / 20;
    assert!(
        counts.unexcused == 0 && has_few_events && met_its_fault,
        "{name} {changes}: {counts:?}"
    );
}

fn main() {
    BUILT_IN.iter().for_each(|built_in| check(built_in.name, ""));
    every_kind().iter().for_each(|(name, change)| check(name, change));
    check("mission", ORACLE);
    // A calibration must end, and the airspeed change, for the model to be worked out again.
    for kind in regain_studies::swap::KINDS {
        let changes = "plant.changes.v.time=15 plant.changes.v.ramp=5 plant.changes.v.airspeed=25";
        check("uav", &format!("{changes} run.duration=25 estimator.kind={kind}"));
    }
    // The monitor needs longer: it learns, finds a fault, and withdraws it.
    let mut aircraft = Circuit::new(1);
    let mut monitor = Monitor::new(circuit::DT, circuit::TRAVEL, &Memory::default());
    let region = Region::new(ALLOCATOR);
    for gain in [1.0, 0.5, 1.0] {
        aircraft.gain[0] = gain;
        (0..3000).for_each(|_| _ = monitor.update(&aircraft.step()));
    }
    let change = region.change();
    assert!(monitor.findings().iter().any(|finding| finding.withdrawn.is_some()));
    assert_eq!(change.allocations + change.reallocations, 0, "the monitor");
    println!("ok: no flight allocates but for an event");
}
