//! The mathematics allocates nothing per sample. This is the only test in its process, because
//! the count is global.

use std::alloc::System;

use regain_nodes::scenario::BUILT_IN;
use regain_studies::bare::{Bare, every_kind};
use stats_alloc::{INSTRUMENTED_SYSTEM, Region, StatsAlloc};

#[global_allocator]
static ALLOCATOR: &StatsAlloc<System> = &INSTRUMENTED_SYSTEM;

#[test]
fn a_flight_allocates_nothing_once_it_is_built() {
    for (name, changes) in BUILT_IN.iter().map(|s| (s.name, String::new())).chain(every_kind()) {
        let mut bare = Bare::new(&regain_studies::scenario(name, &changes));
        let region = Region::new(ALLOCATOR);
        (0..1100).for_each(|_| bare.step(|_, work| work()));
        let change = region.change();
        assert_eq!(change.allocations + change.reallocations, 0, "{name} {changes}");
    }
}
