//! Bruce's estimators and indirect MRAC.

use regain_studies::{bruce::*, *};

#[test]
fn the_ekf_finds_ten_derivatives_from_any_start_that_is_half_wrong() {
    for (name, factors) in STARTS {
        let start = starting_from(factors);
        assert!(worst_percent(&format!("{start} {NO_NOISE}"), 1) < 3.0, "{name}");
        assert!(worst_percent(&start, 11) < 20.0, "{name}");
    }
}

#[test]
fn mrac_with_the_ekf_beats_table_5_9_on_every_state() {
    for (changes, printed) in TABLE_5_9 {
        assert!(model_errors(changes).iter().zip(printed).all(|(&ours, theirs)| ours < theirs));
    }
}

#[test]
fn every_entry_estimator_learns_the_dutch_roll_under_mrac() {
    for kind in ["gradient", "rls", "ekf", "frequency"] {
        let score = flight("bruce-dutch-roll", &format!("estimator.kind={kind}")).score();
        assert!(score.departure.is_none());
        for (found, truth) in score.parameters.iter().zip([2.0, 0.5]) {
            assert!((found.value - truth).abs() < 0.1, "{kind}: {found:?}");
        }
    }
}

#[test]
fn the_gradient_law_stays_in_its_box_and_leaks_towards_the_model() {
    let n_beta = |changes| flight("bruce-dutch-roll", changes).parameters.remove(0).values;
    assert_eq!(peak(&n_beta("estimator.gradient.bound=0.75")), 1.5);
    assert!(n_beta("estimator.gradient.leak=5")[10_000] < 1.5);
}

#[test]
fn one_sine_a_surface_reads_as_poor_excitation_and_four_do_not() {
    let level = |changes| flight("bruce-c182", changes).score().parameters[10].value;
    assert!(level("") < 1e-3);
    assert!(level("reference.frequencies=[0.125,0.25,0.4,0.55,0.7,0.85,1.1,1.4]") > 0.02);
}

#[test]
fn mrac_stays_bounded_when_a_surface_is_lost_altogether() {
    let changes = "plant.fault.gain=[1,0] controller.kind=mrac estimator.kind=ekf \
                   actuator.position_limit=null actuator.rate_limit=null";
    let flight = flight("lateral", changes);
    assert!(flight.departure.is_none() && flight.score().inputs[1].gain < 0.05);
    assert!(flight.channels.iter().all(|channel| peak(&channel.command) < 20.0));
}
