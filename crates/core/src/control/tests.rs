use super::*;
use crate::{
    model::{ActuatorParameters, AircraftParameters, Sample, Vehicle, fixtures},
    parameter::{Each, Gain, NonNegative},
    plant::{Plant, PlantParameters},
};

fn f16(actuator: &ActuatorParameters) -> Vehicle {
    fixtures::vehicle(&fixtures::f16(), actuator, 0.0)
}

fn unsupervised(given: &ControllerParameters) -> ControllerParameters {
    let mut given = given.clone();
    given.supervisor.mode = Mode::Off;
    given
}

/// The tracked output at each sample, with the controller told the true `gain`.
fn fly(vehicle: &Vehicle, given: &ControllerParameters, gain: f64, reference: &[f64]) -> Vec<f64> {
    let mut faults = PlantParameters::default();
    faults.fault.time = NonNegative::of(0.0);
    faults.fault.gain = Some(Each::All(Gain::of(gain)));
    let mut plant = Plant::new(vehicle, &faults, 1).unwrap();
    let mut controller = Controller::new(vehicle, &unsupervised(given)).unwrap();
    let mut command = [0.0];
    let step = |&reference: &f64| {
        let sample = Sample::new(plant.measured(), &command);
        command[0] = controller.step(&[reference], &sample, Some(Advice::new(&[gain])))[0];
        plant.step(&command);
        plant.tracked().sum()
    };
    reference.iter().map(step).collect()
}

fn largest_difference(a: &[f64], b: &[f64]) -> f64 {
    a.iter().zip(b).map(|(a, b)| (a - b).abs()).fold(0.0, f64::max)
}

#[test]
fn only_the_corrected_form_restores_the_healthy_loop() {
    let vehicle = f16(&Default::default());
    let healthy = fly(&vehicle, &Default::default(), 1.0, &[0.1; 200]);
    let damaged = |form| {
        let given = ControllerParameters { form, ..Default::default() };
        largest_difference(&fly(&vehicle, &given, 0.3, &[0.1; 200]), &healthy)
    };
    assert!(damaged(Form::Corrected) < 1e-12 && damaged(Form::Published) > 0.01);
}

#[test]
fn both_laws_settle_on_the_reference_from_the_gyro_alone() {
    let aircraft = AircraftParameters { outputs: vec!["q".into()], ..fixtures::f16() };
    let vehicle = fixtures::vehicle(&aircraft, &Default::default(), 0.0);
    for kind in [Kind::P, Kind::Pi] {
        let given = ControllerParameters { kind, ..Default::default() };
        assert!((fly(&vehicle, &given, 1.0, &[0.1; 800])[799] - 0.1).abs() < 1e-4);
    }
}

#[test]
fn the_integrator_does_not_wind_up_against_a_limit() {
    let stable = AircraftParameters { a: vec![-1.3, 1.0, -9.0, -3.0], ..fixtures::f16() };
    let position_limit = Some(Each::All(Positive::of(0.05)));
    let actuator = ActuatorParameters { position_limit, ..Default::default() };
    let vehicle = fixtures::vehicle(&stable, &actuator, 0.0);
    let reference = [[1.0; 1000], [0.0; 1000]].concat();
    let output = fly(&vehicle, &Default::default(), 1.0, &reference);
    assert!(output[999] < 0.2, "the reference is out of reach");
    assert!(output[1100].abs() < 0.01, "a second later it is {}", output[1100]);
}

#[test]
fn the_gain_is_guarded_even_with_no_supervisor() {
    let given = unsupervised(&Default::default());
    let mut controller = Controller::new(&f16(&Default::default()), &given).unwrap();
    let offers: [(&[f64], f64); 6] = [
        (&[0.0], 0.05),
        (&[1e300], 2.0),
        (&[-3.0], 0.05),
        (&[0.5], 0.5),
        (&[f64::NAN], 0.5),
        (&[0.7, 0.7], 0.5),
    ];
    for (offered, used) in offers {
        let sample = Sample::new(&[0.01, f64::NAN], &[0.0]);
        assert!(controller.step(&[0.1], &sample, Some(Advice::new(offered)))[0].is_finite());
        assert_eq!(controller.gain(), [used]);
    }
}

#[test]
fn new_gains_take_over_without_a_bump() {
    let vehicle = f16(&Default::default());
    let sample = Sample::new(&[0.05, 0.08], &[0.01]);
    let mut old = Controller::new(&vehicle, &Default::default()).unwrap();
    let before = old.step(&[0.1], &sample, None)[0];
    let mut given = ControllerParameters::default();
    given.design.bandwidth = Some(Positive::of(4.0));
    let mut new = Controller::new(&vehicle, &given).unwrap();
    new.continue_from(old);
    assert!((new.step(&[0.1], &sample, None)[0] - before).abs() < 1e-12);
}

#[test]
fn placing_huangs_poles_gives_huangs_gains() {
    let mut given = ControllerParameters { kind: Kind::P, ..Default::default() };
    let frequency = f64::hypot(14.4615, 15.504);
    given.design.poles = vec![-1.4724];
    given.design.frequencies = vec![Positive::of(frequency)];
    given.design.damping = Each::All(Positive::of(14.4615 / frequency));
    let gains = Gains::new(&f16(&Default::default()), &given).unwrap();
    let found = [gains.state[0], gains.state[1], gains.surface[0], gains.reference[0]];
    assert!(largest_difference(&found, &[0.283, 0.876, -0.4, -0.99638]) < 1e-4, "{found:?}");
}

#[test]
fn a_controller_that_follows_gives_the_others_command_and_takes_over_from_it() {
    let stable = AircraftParameters { a: vec![-1.3, 1.0, -9.0, -3.0], ..fixtures::f16() };
    let vehicle = fixtures::vehicle(&stable, &Default::default(), 0.0);
    for kind in [Kind::P, Kind::Pi] {
        let given = ControllerParameters { kind, ..Default::default() };
        let mut plant = Plant::new(&vehicle, &Default::default(), 1).unwrap();
        let (mut controller, mut command) = (Controller::new(&vehicle, &given).unwrap(), [0.02]);
        for k in 0..1200 {
            if k < 300 {
                controller.follow();
            }
            let sample = Sample::new(plant.measured(), &command);
            let own = controller.step(&[0.1], &sample, Some(Advice::new(&[1.0])))[0];
            assert!((own - command[0]).abs() < if k < 300 { 1e-12 } else { 0.02 }, "{k}: {own}");
            command[0] = if k < 300 { 0.02 } else { own };
            plant.step(&command);
        }
        assert!((plant.tracked().sum::<f64>() - 0.1).abs() < 1e-3);
    }
}

#[test]
fn on_a_vehicle_neither_rough_air_nor_a_late_gain_moves_the_trim() {
    let stable = AircraftParameters { a: vec![-1.3, 1.0, -9.0, -3.0], ..fixtures::f16() };
    let aircraft = AircraftParameters { outputs: vec!["q".into()], ..stable };
    let vehicle = fixtures::vehicle(&aircraft, &Default::default(), 0.0);
    let mut controller = Controller::new(&vehicle, &Default::default()).unwrap();
    let mut step = |following: bool, rate: f64, gain: f64| {
        following.then(|| controller.follow());
        let (rate, gain) = ([rate], [gain]);
        let command =
            controller.step(&[0.0], &Sample::new(&rate, &[0.1]), Some(Advice::new(&gain)))[0];
        (command, controller.gain()[0])
    };
    for k in 0..500 {
        step(true, 0.3 * (0.2 * f64::from(k)).sin(), 0.5);
    }
    let (_, gain) = (0..500).map(|_| step(true, 0.0, 0.5)).last().unwrap();
    assert_eq!(gain, 0.5, "the autopilot's swings are not this loop's");
    for _ in 0..20 {
        assert!((step(false, 0.0, 0.25).0 - 0.1).abs() < 0.01);
    }
    assert_eq!(step(false, 0.0, 0.25).1, 0.25);
}
