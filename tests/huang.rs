//! Huang's dissertation, reproduced.
#![allow(clippy::unwrap_used)]

use regain_nodes::node::Plant;
use regain_studies::{huang::*, *};

/// Compares to the four printed decimals. A complex pair is printed once, as `re±im`.
fn assert_poles(found: Option<Vec<(f64, f64)>>, printed: &str) {
    let number = |text: &str| text.parse::<f64>().unwrap();
    let pole = |text: &str| {
        let (re, im) = text.split_once('±').unwrap_or((text, "0"));
        (number(re), number(im))
    };
    let found: Vec<_> = found.unwrap().into_iter().filter(|pole| pole.1 >= 0.0).collect();
    let printed: Vec<_> = printed.split(' ').map(pole).collect();
    assert_eq!(found.len(), printed.len(), "{found:?}");
    for (found, printed) in found.iter().zip(printed) {
        let error = (found.0 - printed.0).abs().max((found.1 - printed.1).abs());
        assert!(error <= 0.5e-4, "{found:?} is not {printed:?}");
    }
}

fn assert_table(changes: &str, open: &str, rows: &[(f64, &str)]) {
    let system = system("huang-window", changes);
    assert_poles(system.open_poles(), open);
    for (gain, printed) in rows {
        assert_poles(system.poles(*gain, 1.0), printed);
    }
}

/// The two tables differ only in the reference gain, which moves no pole, and in misprints.
#[test]
fn tables_1_and_2_proportional() {
    let rows = [
        (1.0, "-1.4724 -14.4615±15.5040"),
        (0.8, "-1.4165 -14.4894±12.4774"),
        (0.4, "-1.1351 -11.2516 -18.0087"),
        (0.2, "-0.6576 -5.3706 -24.3672"),
        (0.09, "-0.0679 -3.8255 -26.5020"),
        (0.08, "0.0032 -3.7210 -26.6776"),
    ];
    for changes in ["controller.kind=p controller.gains.reference=1", "controller.kind=p"] {
        assert_table(changes, "0.6737 -3.0691 -20", &rows);
    }
}

#[test]
fn table_3_pi() {
    let rows = [
        (1.0, "-0.0100 -1.4733 -14.4560±15.4990"),
        (0.8, "-0.0103 -1.4169 -14.4841±12.4712"), // printed as 12.4721
        (0.4, "-0.0116 -1.1328 -11.2266 -18.0244"),
        (0.2, "-0.0157 -0.6480 -5.3625 -24.3692"),
        (0.09, "-0.0352±0.0683 -3.8222 -26.5027"),
        (0.08, "0.0005±0.0732 -3.7181 -26.6782"),
    ];
    assert_table("", "0.6737 -3.0691 -20", &rows);
}

#[test]
fn table_7_pi_with_less_stability() {
    let rows = [
        (1.0, "-0.0107 -1.3857 -14.4995±15.4874"),
        (0.8, "-0.0112 -1.3047 -14.5397±12.4700"), // printed as -14.5399
        (0.4, "-0.0142 -0.9100 -11.5671 -17.9041"),
        (0.2, "-0.0324 -0.2968 -5.7072 -24.3589"),
        (0.15, "-0.0374±0.0813 -4.9360 -25.3846"),
        (0.1, "0.2097 0.0281 -4.3121 -26.3211"),
    ];
    assert_table("plant.fault.a.q.alpha=5", "1.0371 -3.4325 -20", &rows);
}

#[test]
fn table_8_with_more_surface_feedback() {
    let rows = [
        (1.0, "-0.0123 -1.1212 -12.5252 -38.7367"),
        (0.8, "-0.0134 -0.9803 -9.7716 -41.6301"),
        (0.4, "-0.0252 -0.4012 -5.7282 -46.2408"),
        (0.3, "-0.0853±0.0353 -4.9833 -47.2415"),
        (0.25, "-0.0085±0.0864 -4.6534 -47.7250"),
        (0.2, "0.0777±0.0185 -4.3526 -48.1982"), // one of the pair is printed with a minus
    ];
    let changes = "plant.fault.a.q.alpha=5 controller.gains.surface=-1.5";
    assert_table(changes, "1.0371 -3.4325 -20", &rows);
}

#[test]
fn the_reference_gain_follows_equation_83() {
    for (surface, expected) in [(-0.4, -0.99638), (-1.5, -0.92789)] {
        let (_, reference) = system("huang-window", &format!("controller.gains.surface={surface}"))
            .gains()
            .remove(0);
        assert!((reference[0] - expected).abs() < 0.5e-5);
    }
}

#[test]
fn table_4_and_noise_by_snr() {
    assert!(TABLE_4.iter().all(|&(q, alpha, db)| (snr(q, alpha) - db).abs() < 0.01));
    let config = scenario("f16", "sensors.noise=1 sensors.snr.db=40").config::<Plant>().unwrap();
    assert!(config.vehicle.noise().iter().all(|sigma| (sigma.to_degrees() - 0.0602).abs() < 1e-4));
}

#[test]
fn table_5_final_estimates() {
    for (gain, printed, _) in TABLE_5 {
        assert!((final_estimate(gain) - printed).abs() < 0.005, "at {gain}");
    }
}

#[test]
fn table_6_unsmoothed_coverage() {
    assert!((coverage("smoother.kind=none") - 50.97).abs() < 3.0);
}

#[test]
fn the_corrected_window_recovers_quickly_and_knows_its_error() {
    let flights = flights("f16", CORRECTED, 21);
    assert!(tracking_error(&flights) <= 1.3);
    assert!(settling_time(&flights) <= 0.25);
    let coverage = median(&flights, |flight| flight.score().inputs[0].within_one_sigma.unwrap());
    assert!((0.63..=0.75).contains(&coverage), "{coverage}");
}

#[test]
fn the_fixed_baselines_match_an_independent_model() {
    for (name, checked) in [("f16", 5.36), ("f16-cg-shift", 6.64), ("f16-unmodelled", 11.6)] {
        let ours = tracking_error(&flights(name, "controller.adapt=false estimator.kind=none", 3));
        assert!((ours / checked - 1.0).abs() < 0.005, "{name}: {ours}");
    }
}
