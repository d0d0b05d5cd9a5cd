//! The controller against an estimator that may say anything.
#![allow(clippy::unwrap_used)]

use proptest::{collection::vec, prelude::*, sample::select, test_runner::RngSeed};
use regain_core::{
    control::{Advice, Controller, State},
    model::Sample,
    plant::Plant,
    reference::Reference,
};
use regain_nodes::node;
use regain_studies::*;

/// What the estimator keeps saying for a number of samples. `None` is silence.
type Spell = (u64, Option<(Vec<f64>, [f64; 2], bool)>);

fn spells() -> impl Strategy<Value = Vec<Spell>> {
    let odd =
        [f64::NAN, f64::INFINITY, f64::MIN, f64::MAX, f64::MIN_POSITIVE, 0.0, -1.0, 1e9, 0.01];
    let number = prop_oneof![select(odd.to_vec()), 0.0..0.3, -5.0..5.0];
    let gains = prop_oneof![9 => vec(number.clone(), 1), 1 => vec(number.clone(), 0..3)];
    let changes = [number.clone(), number].prop_map(|changes| changes.map(|change| 20.0 * change));
    let said = proptest::option::weighted(0.85, (gains, changes, proptest::bool::weighted(0.9)));
    vec((prop_oneof![1..10u64, 10..600u64], said), 1..12)
}

/// Flies a healthy aircraft for 30 s, going round `spells`, and returns its peak rate.
fn fly(name: &str, spells: &[Spell]) -> Result<f64, TestCaseError> {
    let scenario = scenario(name, "plant.fault=null");
    let config = scenario.config::<node::Plant>().unwrap();
    let mut plant = Plant::new(&config.vehicle, &config.own, 1).unwrap();
    let config = scenario.config::<node::Reference>().unwrap();
    let mut reference =
        Reference::new(&config.vehicle, &config.own, Default::default(), 1).unwrap();
    let config = scenario.config::<node::Controller>().unwrap();
    let mut controller = Controller::new(&config.vehicle, &config.own).unwrap();
    let limit = config
        .shared
        .actuator
        .position_limit
        .map_or(f64::MAX, |limit| limit.per(&["".into()], "").unwrap()[0]);

    let names = ["change.a.q.alpha", "change.a.q.q"].map(String::from);
    let said = spells.iter().flat_map(|(samples, said)| (0..*samples).map(move |_| said)).cycle();
    let (mut command, mut peak) = ([0.0], 0.0);
    for (k, said) in (0..3000).zip(said) {
        let advice = said.as_ref().map(|(gain, changes, valid)| {
            let mut advice = Advice::new(gain);
            (advice.parameter_names, advice.parameters, advice.parameter_sigmas) =
                (&names, changes, &[0.0; 2]);
            advice.hold = (!valid).then_some("no reason");
            advice
        });
        let mut sample = Sample::new(plant.measured(), &command);
        sample.airspeed = plant.measured_airspeed();
        command[0] = controller.step(reference.at(k).1, &sample, advice)[0];
        prop_assert!(command[0].abs() <= limit, "command {} at sample {k}", command[0]);
        plant.step(&command);
        prop_assert_eq!(plant.departure(), None, "at sample {}", k);
        peak = plant.tracked().map(f64::abs).fold(peak, f64::max);
    }
    Ok(peak)
}

proptest! {
    #![proptest_config(ProptestConfig {
        cases: 500,
        rng_seed: RngSeed::Fixed(1),
        failure_persistence: None,
        ..ProptestConfig::default()
    })]

    #[test]
    fn a_healthy_f16_stays_under_control(spells in spells()) {
        fly("f16", &spells)?;
    }

    #[test]
    fn a_healthy_uav_stays_under_control(spells in spells()) {
        fly("uav", &spells)?;
    }
}

#[test]
fn nonsense_changes_nothing_at_all() {
    let silent = fly("f16", &[(1, None)]).unwrap();
    for gain in [f64::NAN, 0.0, -0.5, 1e9] {
        assert_eq!(fly("f16", &[(1, Some((vec![gain], [9.0; 2], true)))]).unwrap(), silent);
    }
}

#[test]
fn a_false_loss_is_caught_by_its_oscillation_and_would_be_fatal_unsupervised() {
    // The estimator's model is twenty times too strong, so it reads a healthy aircraft as lost.
    let liar = "plant.fault=null estimator.kind=window estimator.aircraft.b=[-3.05,-486.6]";
    let supervised = flight("f16", liar);
    assert!(supervised.departure.is_none());
    assert!(supervised.supervision.iter().any(|change| change.reason == "the loop oscillated"));
    assert!(flight("f16", &format!("{liar} controller.supervisor.mode=off")).departure.is_some());
}

#[test]
fn shadow_mode_computes_and_does_not_act() {
    let shadow = flight("uav", "controller.supervisor.mode=shadow controller.probe.amplitude=0.02");
    let channel = &shadow.channels[0];
    assert_eq!(channel.command, flight("uav", "controller.adapt=false").channels[0].command);
    assert!((channel.gain_proposed.last().unwrap() - 0.5).abs() < 0.05);
}

#[test]
fn no_false_estimate_makes_a_sound_uav_depart_or_oscillate_for_more_than_two_seconds() {
    let flights = false_estimates::flights("active", 1000);
    let lengths: Vec<_> = flights.iter().flat_map(|flight| flight.oscillations.clone()).collect();
    assert!(flights.iter().all(|flight| !flight.departed) && lengths.len() > 100);
    assert!(peak(&lengths) <= 2.0, "{}", peak(&lengths));
}

/// The commands of the sound `uav`'s fixed controller for 10 s, to a steady error in pitch rate and with no
/// integrator. `inputs` gives each sample's reference, if any, and airspeed.
fn commands(inputs: impl Fn(u64) -> (Option<f64>, f64)) -> (Vec<f64>, State) {
    let changes = "controller.adapt=false controller.kind=p controller.gains.integral=null";
    let config = scenario("uav", changes).config::<node::Controller>().unwrap();
    let mut controller = Controller::new(&config.vehicle, &config.own).unwrap();
    let step = |k| {
        let ((reference, airspeed), mut sample) = (inputs(k), Sample::new(&[0.0; 2], &[0.0]));
        sample.airspeed = Some(airspeed);
        controller.step(reference.as_slice(), &sample, None)[0]
    };
    ((0..1000).map(step).collect(), controller.state())
}

#[test]
fn no_pitot_reading_more_than_doubles_the_gains_and_one_that_is_no_airspeed_raises_none() {
    let sound = commands(|_| (Some(0.1), 20.0)).0[999];
    let readings = [
        (f64::NAN, 1.0),
        (f64::INFINITY, 1.0),
        (-1e9, 1.0),
        (0.0, 1.0),
        (9.0, 1.0),
        (10.5, 2.0),
        (16.0, 1.5625),
        (150.0, 0.25),
    ];
    for ((reading, factor), from) in readings.into_iter().flat_map(|case| [(case, 0), (case, 300)])
    {
        let (commands, _) = commands(|k| (Some(0.1), if k < from { 20.0 } else { reading }));
        assert!(peak(&commands) <= 2.0 * sound.abs() + 1e-9, "{reading}");
        assert!(
            (commands[999] / sound - factor).abs() < 1e-6,
            "{reading}: {}",
            commands[999] / sound
        );
    }
}

#[test]
fn a_low_reading_is_not_kept_when_the_pitot_falls_silent() {
    let sound = commands(|_| (Some(0.1), 20.0)).0[999];
    let (commands, _) = commands(|k| (Some(0.1), if k < 300 { 15.0 } else { f64::NAN }));
    assert!(commands[299] / sound > 1.7 && (commands[450] / sound - 1.0).abs() < 1e-9);
}

#[test]
fn a_reference_that_has_stopped_is_held_for_half_a_second_and_then_fades() {
    let (commands, state) = commands(|k| ((k < 300).then_some(0.1), 20.0));
    assert!(commands[345] == commands[299] && commands[450].abs() < 0.01 * commands[299].abs());
    assert_eq!(state, State::NoReference);
}
