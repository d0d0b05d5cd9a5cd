//! Any estimator can be swapped in, or is refused with a reason.

use regain_studies::{
    swap::{KINDS, final_gain_error, swapped},
    *,
};

#[test]
fn each_estimator_on_its_defaults_beats_the_fixed_controller() {
    let error = |kind| tracking_error(&flights("f16", &format!("estimator.kind={kind}"), 5));
    for kind in ["rls", "plid", "frequency", "gradient", "rml"] {
        assert!(error(kind) < error("none"), "{kind}");
    }
    assert!(error("ekf") <= 1.5);
}

#[test]
fn the_papers_estimators_find_a_loss_on_the_uav_and_make_it_good() {
    for kind in KINDS {
        let flights = swapped("uav", kind, "", 20);
        assert!(tracking_error(&flights) <= 5.5, "{kind}");
        assert!(median(&flights, final_gain_error) <= 0.2, "{kind}");
    }
}

#[test]
fn they_fly_a_healthy_uav_as_fixed_gains_do() {
    let error = |kind| tracking_error(&swapped("uav-healthy", kind, "", 1));
    let fixed = error("none");
    for kind in KINDS {
        assert!((error(kind) / fixed - 1.0).abs() <= 0.05, "{kind}");
    }
}

#[test]
fn they_do_not_take_a_change_of_speed_for_one_of_gain() {
    let faster = "plant.changes.v.time=14 plant.changes.v.ramp=5 plant.changes.v.airspeed=28";
    for kind in KINDS {
        assert!(median(&swapped("uav", kind, faster, 3), final_gain_error) <= 0.1, "{kind}");
    }
}

#[test]
fn each_controller_flies_the_f16_through_its_fault() {
    for kind in ["p", "pi", "mrac", "lyapunov", "pole-placement"] {
        let changes = format!("controller.kind={kind} estimator.kind=plid");
        assert!(
            tracking_error(&flights("f16", &changes, 3)) < 5.36,
            "{kind} is no better than the fixed PI"
        );
    }
}

#[test]
fn a_pairing_that_cannot_work_is_refused_with_the_reason() {
    for (name, changes, words) in [
        ("f16", "controller.kind=pole-placement", "gives no transfer function; use plid or rml"),
        ("kemp-f", "estimator.transfer.order=3", "give 2, as the pole-placement controller needs"),
        ("kemp-f", "controller.kind=pi", "needs a continuous aircraft"),
        ("lateral", "estimator.kind=plid", "takes one input, not 2"),
        ("lateral", "controller.kind=lyapunov", "takes one input, not 2"),
        ("bell-1", "estimator.kind=rls", "needs every state measured, and alpha is not"),
        ("f16", "estimator.kind=ekf estimator.entries=[a.q.beta]", "a.STATE.STATE"),
        ("f16", "estimator.kind=frequency estimator.frequency.to=60", "less than 50 Hz"),
        ("huang-window", "estimator.calibration=always", "needs the corrected form"),
        ("kemp-a", "estimator.calibration=always", "needs a continuous aircraft"),
        ("uav", "estimator.kind=ekf estimator.entries=[a.q.gust.alpha]", "a.STATE.STATE"),
        ("bruce-dutch-roll", "controller.mrac.a=[0,-1,4,2]", "is not stable"),
    ] {
        let error = scenario(name, changes).check().err().map(|error| error.to_string());
        assert!(error.as_ref().is_some_and(|error| error.contains(words)), "{changes}: {error:?}");
    }
}
