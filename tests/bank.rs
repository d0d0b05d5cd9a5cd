//! The filter bank, on the aircraft that people fly.
#![allow(clippy::unwrap_used)]

// In this program, so that the two share the thousand faults.
mod manual;

use regain::{Trace, campaign};
use regain_studies::{bank::*, *};

/// The reasons for which the supervisor left the estimate unused.
fn reasons(flight: &Trace) -> Vec<&str> {
    flight.supervision.iter().map(|change| change.reason.as_str()).collect()
}

fn probing_time(flight: &Trace) -> f64 {
    let ends = flight
        .supervision
        .iter()
        .skip(1)
        .map(|change| change.time)
        .chain(flight.time.last().copied());
    let spells = flight.supervision.iter().zip(ends).filter(|(change, _)| change.probing);
    spells.map(|(change, end)| end - change.time).sum()
}

fn last(flight: &Trace, name: &str) -> f64 {
    flight.score().parameters.into_iter().find(|parameter| parameter.name == name).unwrap().value
}

#[test]
fn the_f16_recovers_almost_as_if_it_were_told() {
    let [plain, shifted, unmodelled] =
        ["f16", "f16-cg-shift", "f16-unmodelled"].map(|name| flights(name, "", SEEDS));
    assert!(tracking_error(&plain) <= 1.09 && settling_time(&plain) <= 0.15);
    assert!(tracking_error(&shifted) <= 1.15 && late_gain_error(&shifted) < 0.01);
    assert!(tracking_error(&unmodelled) <= 3.0);
}

#[test]
fn a_thousand_random_faults_are_survived_with_an_honest_sigma() {
    let summary = random_faults();
    assert_eq!((summary.departures, summary.false_losses), (0, 0));
    assert!(summary.ratio_to_oracle.unwrap().p95 <= 1.10);
    assert!(summary.within_two_sigma.unwrap() >= 0.93);
    assert!(summary.gain_error.unwrap() >= summary.gain_sigma.unwrap() / 2.0);
}

#[test]
fn a_loss_is_not_taken_for_a_change_of_stability_whenever_it_comes() {
    // A quiet gyro at a telemetry link's rate: one sample is enough to settle on a wrong account.
    let cessna = "plant.simulator=null plant.actuator.delay=0 sensors.noise=[0.001,0.2] \
        run.rate=50 run.duration=25 reference.prefilter=20";
    let times = ["plant.fault.time=12..20"];
    let summary = campaign::fly(&scenario("jsbsim-c182", cessna), &times, 200).unwrap();
    assert!(summary.settling_time.unwrap().p95 <= 0.4, "{:?}", summary.settling_time);
}

#[test]
fn a_loss_with_a_change_of_stability_is_not_taken_for_a_greater_loss() {
    let times = ["plant.fault.time=6..10"];
    let summary = campaign::fly(&scenario("f16-cg-shift", ""), &times, 100).unwrap();
    assert!(summary.within_two_sigma.unwrap() >= 0.93, "{:?}", summary.within_two_sigma);
}

#[test]
fn a_uav_knows_its_loss_quickly_in_calm_air_and_in_turbulence() {
    for changes in ["", GYRO_ONLY, SLOW_SERVO] {
        let fly = |air| flights("uav", &format!("{changes} {air} run.duration=25"), SEEDS);
        assert!(known_within(&fly(CALM), 0.1) <= 0.5, "{changes}");
        assert!(known_within(&fly(MODERATE), 0.2) <= 3.0, "{changes}");
    }
    assert!(known_within(&flights("uav-roll", CALM, 5), 0.1) <= 0.5);
}

#[test]
fn two_healthy_hours_raise_no_alarm_and_track_like_the_fixed_controller() {
    let summary = campaign::fly(&scenario("uav-healthy", ""), &[], 12).unwrap();
    let ratio = summary.ratio_to_fixed.unwrap();
    assert_eq!((summary.departures, summary.false_losses), (0, 0));
    assert!(ratio.p5 > 0.98 && ratio.max < 1.02 && summary.gain_error.unwrap() < 0.03);
}

#[test]
fn a_change_of_stability_is_no_loss_and_is_cancelled() {
    let shift = "plant.fault.gain=null plant.fault.a.q.alpha=-12";
    let flights = flights("uav", shift, 5);
    for flight in &flights {
        let input = &flight.score().inputs[0];
        assert!(input.false_losses == 0 && (input.gain - 1.0).abs() < 0.06, "{input:?}");
        assert!((last(flight, "change.a.q.alpha") - 18.0).abs() < 4.0);
    }
    let uncancelled =
        regain_studies::flights("uav", &format!("{shift} controller.cancel=false"), 5);
    assert!(tracking_error(&flights) < 0.9 * tracking_error(&uncancelled));
}

#[test]
fn a_slow_loss_is_followed() {
    for flight in flights("uav", "plant.fault.ramp=15", 5) {
        assert!(flight.channels[0].gain_error(2000..4000) < 0.04);
    }
}

#[test]
fn a_stuck_surface_reads_as_no_gain() {
    let input =
        &flight("uav", "plant.fault.gain=null plant.fault.stuck=[elevator]").score().inputs[0];
    assert!(input.gain < 0.05 && input.loss_found.unwrap() < 21.0);
}

#[test]
fn limits_speed_and_unexpected_noise_do_not_mislead_it() {
    for changes in [
        "actuator.rate_limit=1 actuator.position_limit=0.2",
        "plant.changes.fast.time=8 plant.changes.fast.ramp=8 plant.changes.fast.airspeed=28",
        "plant.sensors.noise=[0.03,1.5]",
        "plant.bias=[0.05,-9.81] plant.changes.trim.trim=0.1",
    ] {
        for flight in flights("uav", changes, 3) {
            let input = &flight.score().inputs[0];
            assert!(
                input.false_losses == 0 && (input.gain - 0.5).abs() < 0.05,
                "{changes}: {input:?}"
            );
        }
    }
}

#[test]
fn it_holds_its_value_and_says_why() {
    for (changes, reason) in [
        (
            "plant.changes.land.time=25 plant.changes.land.ramp=3 plant.changes.land.airspeed=0",
            "on the ground",
        ),
        ("reference.stop=22 run.duration=70 plant.turbulence.intensity=0", "not enough excitation"),
        ("plant.dropouts.rate=0.5 plant.dropouts.length=0.5", "gap in the data"),
    ] {
        let flight = flight("uav", changes);
        let channel = &flight.channels[0];
        assert!(reasons(&flight)[2..].contains(&reason), "{:?}", reasons(&flight));
        let held = (1..flight.time.len()).filter(|&k| !flight.valid[k]);
        assert!(held.into_iter().all(|k| channel.gain_estimate[k] == channel.gain_estimate[k - 1]));
        assert!((channel.gain_used.last().unwrap() - 0.5).abs() < 0.06, "{reason}");
    }
}

#[test]
fn a_model_with_the_wrong_sign_is_reported_and_not_acted_on() {
    let flight = flight("uav", "estimator.aircraft.b=[0.39,58.5] estimator.aircraft.d=[0,7.8]");
    assert_eq!(reasons(&flight).last(), Some(&"the model does not fit"));
    assert!(flight.channels[0].gain_used.iter().all(|&gain| gain == 1.0));
}

#[test]
fn the_probe_runs_only_while_the_gain_is_uncertain() {
    let cruise = format!("{CALM} reference.amplitude=0 run.duration=120 plant.fault.time=40");
    let probed = flight("uav", &format!("{cruise} controller.probe.amplitude=0.02"));
    assert!((1.0..30.0).contains(&probing_time(&probed)));
    assert!(probed.channels[0].gain_error(9000..12_000) < 0.04);
    assert!(peak(&probed.channels[0].output[6000..]) < 0.15);

    assert!(probing_time(&flight("uav", "controller.probe.amplitude=0.02")) < 6.0);
}
