use super::*;
use crate::{
    model::{ActuatorKind, ActuatorParameters, AircraftParameters, fixtures},
    parameter::{Each, Gain, NonNegative},
};

/// ṗ = −2 p + 10 δ.
fn roll() -> AircraftParameters {
    AircraftParameters {
        states: vec!["p".into()],
        inputs: vec!["aileron".into()],
        tracked: vec!["p".into()],
        a: vec![-2.0],
        b: vec![10.0],
        ..Default::default()
    }
}

fn fly(actuator: &ActuatorParameters, given: &PlantParameters, command: f64, steps: u32) -> Plant {
    let mut plant = Plant::new(&fixtures::vehicle(&roll(), actuator, 0.0), given, 1).unwrap();
    (0..steps).for_each(|_| plant.step(&[command]));
    plant
}

#[test]
fn a_step_through_a_lag_matches_the_closed_form() {
    let plant = fly(&Default::default(), &Default::default(), 0.1, 30);
    let exact = 0.5 * (1.0 - (20.0 * f64::exp(-0.6) - 2.0 * f64::exp(-6.0)) / 18.0);
    assert!((plant.state()[0] - exact).abs() < 1e-14);
}

#[test]
fn a_rate_limited_surface_acts_as_a_ramp() {
    let rate_limit = Some(Each::All(Positive::of(0.2)));
    let actuator = ActuatorParameters { rate_limit, ..Default::default() };
    let plant = fly(&actuator, &Default::default(), 1.0, 50);
    assert!((plant.state()[0] - (0.5 - (1.0 - f64::exp(-1.0)) / 2.0)).abs() < 1e-14);
}

#[test]
fn changes_of_gain_and_derivatives_take_effect_in_order_of_time() {
    let mut given = PlantParameters::default();
    given.fault.time = NonNegative::of(20.0);
    given.fault.gain = Some(Each::All(Gain::of(0.5)));
    let a = [("p".into(), [("p".into(), -4.0)].into())].into();
    given
        .changes
        .insert("ice".into(), Change { time: NonNegative::of(10.0), a, ..Default::default() });
    let ideal = ActuatorParameters { kind: ActuatorKind::Ideal, ..Default::default() };
    for (steps, steady, gain) in [(999, 0.5, 1.0), (2000, 0.25, 0.5), (3000, 0.125, 0.5)] {
        let plant = fly(&ideal, &given, 0.1, steps);
        assert!((plant.state()[0] - steady).abs() < 1e-8 && plant.gain() == [gain]);
    }
}

#[test]
fn noise_has_the_size_that_was_asked_for() {
    let aircraft = AircraftParameters { process_noise: Each::All(NonNegative::of(0.2)), ..roll() };
    let vehicle = fixtures::vehicle(&aircraft, &Default::default(), 0.03);
    let mut plant = Plant::new(&vehicle, &Default::default(), 5).unwrap();
    let (mut state, mut sensor) = (0.0, 0.0);
    for _ in 0..400_000 {
        plant.step(&[0.0]);
        state += plant.state()[0].powi(2) / 4e5;
        sensor += (plant.measured()[0] - plant.state()[0]).powi(2) / 4e5;
    }
    // The steady variance of ẋ = −a x + w is the density squared over 2a.
    assert!((state.sqrt() / 0.1 - 1.0).abs() < 0.04 && (sensor.sqrt() / 0.03 - 1.0).abs() < 0.01);
}

#[test]
fn leaving_the_envelope_is_a_departure() {
    let given = PlantParameters {
        envelope: [("p".into(), Positive::of(0.4))].into(),
        ..Default::default()
    };
    assert_eq!(fly(&Default::default(), &given, 0.1, 50).departure(), None);
    assert_eq!(fly(&Default::default(), &given, 0.1, 100).departure(), Some(("p", 0.4)));
}

#[test]
fn a_fault_adopted_in_flight_acts_at_once_if_its_time_has_passed() {
    let mut given = PlantParameters::default();
    given.fault.time = NonNegative::of(0.0);
    given.fault.gain = Some(Each::All(Gain::of(0.5)));
    let mut plant = fly(&Default::default(), &Default::default(), 0.1, 10);
    plant.adopt(fly(&Default::default(), &given, 0.0, 0));
    plant.step(&[0.1]);
    assert_eq!((plant.sample(), plant.gain()), (11, &[0.5][..]));
}

fn faulted(edit: impl Fn(&mut Change)) -> PlantParameters {
    let mut given = PlantParameters::default();
    given.fault.time = NonNegative::of(1.0);
    edit(&mut given.fault);
    given
}

#[test]
fn a_gradual_loss_is_half_done_half_way() {
    let given = faulted(|fault| {
        (fault.gain, fault.ramp) = (Some(Each::All(Gain::of(0.2))), NonNegative::of(2.0))
    });
    assert!((fly(&Default::default(), &given, 0.1, 200).gain()[0] - 0.6).abs() < 1e-12);
}

#[test]
fn a_stuck_surface_keeps_its_moment_and_ignores_the_command() {
    let mut plant =
        fly(&Default::default(), &faulted(|fault| fault.stuck = vec!["aileron".into()]), 0.1, 100);
    (0..1000).for_each(|_| plant.step(&[-0.3]));
    assert!((plant.state()[0] - 0.5).abs() < 1e-6 && plant.gain() == [0.0]);
}

#[test]
fn control_power_goes_with_dynamic_pressure_damping_with_speed_and_trim_offsets_it() {
    let aircraft = AircraftParameters { airspeed: Some(Positive::of(20.0)), ..roll() };
    let given = faulted(|fault| {
        (fault.airspeed, fault.trim) = (Some(NonNegative::of(30.0)), Some(Each::All(0.04)))
    });
    let mut plant =
        Plant::new(&fixtures::vehicle(&aircraft, &Default::default(), 0.0), &given, 1).unwrap();
    (0..1000).for_each(|_| plant.step(&[0.1]));
    assert!((plant.state()[0] - 10.0 * 2.25 * 0.06 / (2.0 * 1.5)).abs() < 1e-9);
}

#[test]
fn sensors_have_their_bias_and_drop_out_as_often_as_asked() {
    let mut given = PlantParameters { bias: Each::All(0.25), ..Default::default() };
    given.dropouts.rate = NonNegative::of(0.5);
    let mut plant = fly(&Default::default(), &given, 0.0, 0);
    let read = |_| {
        plant.step(&[0.0]);
        plant.measured()[0]
    };
    let (lost, read): (Vec<f64>, Vec<f64>) = (0..200_000).map(read).partition(|y| y.is_nan());
    assert!(read.iter().all(|&y| y == 0.25) && (lost.len() as f64 / 2e5 - 0.049).abs() < 0.005);
}
