//! Bell and Monopoli's pitch control.

use regain_studies::{bell::*, *};

#[test]
fn all_ten_cases_settle_within_five_percent_of_the_model() {
    for case in 1..=10 {
        let sampled = ["linear", "switching"].map(|law| StepErrors::sampled(case, law));
        for errors in sampled.iter().chain([&StepErrors::analog(case)]) {
            assert!(errors.settled < 25.0 && errors.last < 0.05, "case {case}");
        }
    }
}

#[test]
fn the_analog_peaks_match_an_independent_model() {
    assert!((StepErrors::analog(1).peak - 0.29).abs() < 0.01);
    assert!((StepErrors::analog(10).peak - 0.04).abs() < 0.01);
}

#[test]
fn the_higher_order_loop_needs_its_compensator() {
    for case in 1..=10 {
        assert!(!high_order(case, false).is_stable(1.0, 1.0), "case {case}");
        assert!(high_order(case, true).is_stable(1.0, 1.0), "case {case}");
    }
}

#[test]
fn a_sharp_gust_drives_the_switching_law_to_its_bound() {
    let early = |law: &str| {
        let changes = format!(
            "reference.amplitude=0 plant.gust.step=0.3 plant.gust.bandwidth=500 \
                               run.duration=1 run.rate=10000 controller.lyapunov.law={law}"
        );
        flight("bell-4", &changes).channels[0].command[250].abs()
    };
    assert!(early("switching") < 0.9 * early("linear"));
}

#[test]
fn the_law_damps_gusts() {
    assert!(gust_peak("") < gust_peak("controller.kind=open-loop") / 2.0);
}
