//! The mathematics allocates nothing per sample. This is the only test in its process, because
//! the count is global.

use std::alloc::System;

use regain_core::{control, estimate, model::Sample, plant, reference, smooth};
use regain_nodes::{node, scenario::BUILT_IN};
use stats_alloc::{INSTRUMENTED_SYSTEM, Region, StatsAlloc};

#[global_allocator]
static ALLOCATOR: &StatsAlloc<System> = &INSTRUMENTED_SYSTEM;

#[test]
fn a_flight_allocates_nothing_once_it_is_built() {
    let kinds =
        estimate::Kind::ALL.iter().map(|(kind, _)| ("f16", format!("estimator.kind={kind}")));
    for (name, changes) in BUILT_IN.iter().map(|s| (s.name, String::new())).chain(kinds) {
        let scenario = regain_studies::scenario(name, &changes);
        let config = scenario.config::<node::Plant>().unwrap();
        let mut plant = plant::Plant::new(&config.vehicle, &config.own, 1).unwrap();
        let config = scenario.config::<node::Reference>().unwrap();
        let mut reference =
            reference::Reference::new(&config.vehicle, &config.own, Default::default(), 1).unwrap();
        let config = scenario.config::<node::Estimator>().unwrap();
        let mut estimator = estimate::Estimator::new(&config.vehicle, &config.own).unwrap();
        let mut smoother = smooth::Smoother::new(&Default::default(), 1.0);
        let config = scenario.config::<node::Controller>().unwrap();
        let mut controller = control::Controller::new(&config.vehicle, &config.own).unwrap();
        let mut command = vec![0.0; config.vehicle.aircraft().inputs().len()];
        let names = estimator.parameter_names();
        let mut next = command.clone();

        let region = Region::new(ALLOCATOR);
        for k in 0..1000 {
            let sample = Sample::new(plant.measured(), &command);
            let valid = estimator.update_with_truth(&sample, plant.gain()).is_ok();
            let estimate = estimator.estimate();
            smoother.update(estimate.gain[0], estimate.gain_sigma[0]);
            let mut advice = control::Advice::new(&estimate.gain);
            (advice.parameter_names, advice.parameters) = (&names, &estimate.parameters);
            advice.parameter_sigmas = &estimate.parameter_sigmas;
            advice.hold = (!valid).then_some("");
            next.copy_from_slice(controller.step(reference.at(k).1, &sample, Some(advice)));
            command.copy_from_slice(&next);
            plant.step(&command);
        }
        let change = region.change();
        assert_eq!(change.allocations + change.reallocations, 0, "{name} {changes}");
    }
}
