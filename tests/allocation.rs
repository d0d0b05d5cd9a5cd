//! The mathematics allocates nothing per sample. This is the only test in its process, because
//! the count is global.

use std::alloc::System;

use regain_core::monitor::{Memory, Monitor};
use regain_nodes::{node::Plant, scenario::BUILT_IN};
use regain_studies::{
    bare::{Bare, every_kind},
    circuit::{self, Circuit},
};
use stats_alloc::{INSTRUMENTED_SYSTEM, Region, StatsAlloc};

#[global_allocator]
static ALLOCATOR: &StatsAlloc<System> = &INSTRUMENTED_SYSTEM;

#[test]
fn a_flight_allocates_nothing_once_it_is_built() {
    for (name, changes) in BUILT_IN.iter().map(|s| (s.name, String::new())).chain(every_kind()) {
        let scenario = regain_studies::scenario(name, &changes);
        if scenario.config::<Plant>().unwrap().vehicle.airframe().is_some() {
            continue;
        }
        let mut bare = Bare::new(&scenario);
        let region = Region::new(ALLOCATOR);
        (0..1100).for_each(|_| bare.step(|_, work| work()));
        let change = region.change();
        assert_eq!(change.allocations + change.reallocations, 0, "{name} {changes}");
    }
    // A calibration must end, and the airspeed change, for the model to be worked out again.
    for kind in regain_studies::swap::KINDS {
        let changes = "plant.changes.v.time=15 plant.changes.v.ramp=5 plant.changes.v.airspeed=25";
        let changes = format!("{changes} estimator.kind={kind}");
        let mut bare = Bare::new(&regain_studies::scenario("uav", &changes));
        let region = Region::new(ALLOCATOR);
        (0..2500).for_each(|_| bare.step(|_, work| work()));
        let change = region.change();
        assert_eq!(change.allocations + change.reallocations, 0, "{kind} on uav");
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
}
