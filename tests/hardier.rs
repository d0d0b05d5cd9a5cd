//! Hardier's estimator in the loop. Its recursion is checked beside its code.

use regain_studies::{hardier::*, *};

#[test]
fn scheduling_on_estimates_keeps_the_response_through_climb_and_acceleration() {
    assert!(handling_change("") < handling_change("controller.adapt=false") / 4.0);
}

#[test]
fn a_reset_follows_the_change_with_no_forgetting() {
    let gain = |changes: &str| flight("hardier-climb", changes).score().inputs[0].gain;
    assert!(
        (gain("estimator.frequency.memory=0 estimator.frequency.reset=1.5") - 1.95).abs() < 0.2
    );
    assert!((gain("estimator.frequency.memory=0") - 1.95).abs() > 0.3);
}

#[test]
fn an_uncertain_entry_is_frozen_or_pulled_to_its_last_reliable_value() {
    let m_delta = |option: &str| {
        let changes = format!(
            "estimator.kind=frequency reference.stop=12 run.duration=40 \
             estimator.frequency.tolerance=0.1 estimator.frequency.when_uncertain={option}"
        );
        let found =
            flight("f16", &changes).parameters.into_iter().find(|p| p.name == "b.q.elevator");
        found.map(|parameter| parameter.values[3000..].to_vec()).unwrap_or_default()
    };
    let (frozen, pulled) = (m_delta("freeze"), m_delta("regularise"));
    assert!(frozen.iter().all(|&value| value == frozen[0]));
    assert!(pulled.iter().any(|&value| value != pulled[0]));
    assert!(rms_difference(&frozen, &pulled) < 2.0);
}
