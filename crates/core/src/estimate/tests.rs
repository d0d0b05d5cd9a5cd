use super::*;
use crate::{
    math::Lanes,
    model::{AircraftParameters, fixtures},
    parameter::{Count, Each, Form, Gain, NonNegative},
    plant::{Plant, PlantParameters},
};

/// A stable aircraft with two surfaces, one of which an accelerometer feels at once.
fn two_inputs() -> Vehicle {
    let names = |names: &[&str]| names.iter().map(|&name| name.into()).collect();
    let aircraft = AircraftParameters {
        states: names(&["p", "r"]),
        inputs: names(&["aileron", "rudder"]),
        outputs: names(&["p", "r", "ay"]),
        tracked: names(&["p", "r"]),
        a: vec![-8.0, 2.0, -0.5, -1.0],
        b: vec![40.0, 3.0, -2.0, -9.0],
        c: vec![1.0, 0.0, 0.0, 1.0, 0.1, 0.5],
        d: vec![0.0, 0.0, 0.0, 0.0, 0.0, 4.0],
        ..Default::default()
    };
    fixtures::vehicle(&aircraft, &Default::default(), 1e-3)
}

struct Rig {
    plant: Plant,
    estimator: Estimator,
}

impl Rig {
    /// The gains are 0.5 and 0.8 from the start.
    fn new(kind: Kind) -> Self {
        let mut faults = PlantParameters::default();
        faults.fault.time = NonNegative::of(0.0);
        faults.fault.gain = Some(Each::List(vec![Gain::of(0.5), Gain::of(0.8)]));
        let given = EstimatorParameters { kind, ..Default::default() };
        let plant = Plant::new(&two_inputs(), &faults, 3).unwrap();
        let mut estimator = Estimator::new(&two_inputs(), &given).unwrap();
        _ = estimator.update(&Sample::new(plant.measured(), &[0.0; 2]));
        Self { plant, estimator }
    }

    /// Flies with sines of these sizes on the two surfaces, and no surface sensor.
    fn fly(&mut self, samples: u32, size: [f64; 2]) -> Result<(), Hold> {
        let step = |_| {
            let t = self.plant.sample() as f64 * 0.01;
            let command = [size[0] * f64::sin(7.0 * t), size[1] * f64::cos(11.0 * t)];
            self.plant.step(&command);
            self.estimator.update(&Sample::new(self.plant.measured(), &command))
        };
        (0..samples).map(step).collect::<Vec<_>>().pop().unwrap()
    }

    fn is_near(&self, gains: [f64; 2], tolerance: f64) -> bool {
        self.estimator.estimate().gain.iter().zip(gains).all(|(a, b)| (a - b).abs() < tolerance)
    }
}

#[test]
fn finds_one_gain_for_each_input_from_the_command_alone() {
    for kind in [Kind::Expanding, Kind::Window] {
        let mut rig = Rig::new(kind);
        assert_eq!(rig.fly(200, [0.1, 0.1]), Ok(()));
        assert!(rig.is_near([0.5, 0.8], 0.01), "{:?}", rig.estimator.estimate());
    }
}

/// The largest difference between two methods' estimates, over a flight with dropouts and a gap.
fn largest_difference(
    vehicle: &Vehicle,
    given: &EstimatorParameters,
    methods: [Box<dyn Method>; 2],
) -> f64 {
    let mut faults = PlantParameters::default();
    (faults.fault.time, faults.fault.gain) = (NonNegative::of(5.0), Some(Each::All(Gain::of(0.5))));
    let mut plant = Plant::new(vehicle, &faults, 3).unwrap();
    let mut both = methods.map(|method| Estimator::around(method, vehicle, given));
    let (mut largest, mut valid) = (0.0, 0);
    for k in 0..1200 {
        let t = f64::from(k) * 0.01;
        let command =
            &[0.1 * f64::sin(7.0 * t), 0.1 * f64::cos(11.0 * t)][..vehicle.aircraft.size().1];
        plant.step(command);
        let mut outputs = plant.measured().to_vec();
        outputs[0] = if k % 37 == 0 { f64::NAN } else { outputs[0] };
        both.iter_mut().filter(|_| k == 700).for_each(Estimator::skip);
        let [first, second] =
            both.each_mut().map(|one| one.update(&Sample::new(&outputs, command)));
        assert_eq!(first, second, "at sample {k}");
        valid += u32::from(first.is_ok());
        let [ours, theirs] =
            both.each_mut().map(|one| one.estimate.lists().map(|list| list.clone()).concat());
        largest = ours.iter().zip(theirs).fold(largest, |most, (a, b)| (a - b).abs().max(most));
    }
    assert!(valid > 400);
    largest
}

#[test]
fn the_summed_window_gives_what_refiltering_gives() {
    for (length, process_noise) in [(8, 0.0), (9, 0.01), (30, 0.0), (31, 0.01), (300, 0.01)] {
        for form in [Form::Corrected, Form::Published] {
            let mut vehicle = two_inputs();
            vehicle.aircraft.process_noise.fill(process_noise);
            let mut given = EstimatorParameters { form, ..Default::default() };
            given.window.length = Count::of(length);
            let windows = [true, false].map(|summed| {
                Box::new(window::Window::<6>::new(&vehicle, &given, summed).unwrap())
                    as Box<dyn Method>
            });
            assert!(largest_difference(&vehicle, &given, windows) < 1e-7, "{length} {form:?}");
        }
    }
}

#[test]
fn a_window_over_which_the_aircraft_would_diverge_keeps_its_digits() {
    let aircraft = AircraftParameters { a: vec![-1.3, 1.0, 30.0, -1.0], ..fixtures::f16() };
    let vehicle = fixtures::vehicle(&aircraft, &Default::default(), 1e-3);
    for length in [150, 1000] {
        let mut given = EstimatorParameters { kind: Kind::Window, ..Default::default() };
        given.window.length = Count::of(length);
        let mut plant = Plant::new(&vehicle, &PlantParameters::default(), 3).unwrap();
        let mut estimator = Estimator::new(&vehicle, &given).unwrap();
        for k in 0..length + 10 {
            let command =
                [1.5 * plant.state()[0] + 0.5 * plant.state()[1] + 0.1 * f64::sin(0.07 * k as f64)];
            plant.step(&command);
            _ = estimator.update(&Sample::new(plant.measured(), &command));
        }
        let Estimate { gain, gain_sigma, .. } = estimator.estimate();
        assert!((gain[0] - 1.0).abs() < 0.01 && gain_sigma[0] < 0.01, "{gain:?} ± {gain_sigma:?}");
    }
}

#[test]
fn the_bank_gives_the_same_bits_in_lanes_as_one_by_one() {
    for count in [3, 8, 11] {
        let (vehicle, mut given) = (two_inputs(), EstimatorParameters::default());
        given.bank.hypotheses = Count::of(count);
        let banks: [Box<dyn Method>; 2] = [
            Box::new(bank::Bank::<Lanes>::new(&vehicle, &given.bank)),
            Box::new(bank::Bank::<f64>::new(&vehicle, &given.bank)),
        ];
        assert_eq!(largest_difference(&vehicle, &given, banks), 0.0);
    }
}

#[test]
fn holds_last_gain_while_the_stick_is_still() {
    let mut rig = Rig::new(Kind::Window);
    rig.fly(200, [0.1, 0.1]).unwrap();
    assert_eq!(rig.fly(300, [0.0, 0.0]), Err(Hold::NoExcitation));
    assert!(rig.is_near([0.5, 0.8], 0.25), "{:?}", rig.estimator.estimate());
}

#[test]
fn a_still_surface_does_not_hide_the_other() {
    let mut rig = Rig::new(Kind::Window);
    assert_eq!(rig.fly(200, [0.1, 0.0]), Ok(()));
    assert!(rig.is_near([0.5, 1.0], 0.01));
}

#[test]
fn the_window_fills_again_after_a_gap() {
    let mut rig = Rig::new(Kind::Window);
    rig.fly(100, [0.1, 0.1]).unwrap();
    rig.estimator.skip();
    assert_eq!(rig.fly(30, [0.1, 0.1]), Err(Hold::Starting));
    assert_eq!(rig.fly(1, [0.1, 0.1]), Ok(()));
}

/// The bank's estimate after a wait of `blind` samples with no readings, and then a healthy flight.
fn bank_after_waiting(blind: usize, command: f64) -> Estimate {
    let vehicle = fixtures::vehicle(&fixtures::f16(), &Default::default(), 1e-3);
    let mut faults = PlantParameters::default();
    faults.fault.gain = Some(Each::All(Gain::of(1.0)));
    let mut plant = Plant::new(&vehicle, &faults, 3).unwrap();
    let mut bank = Estimator::new(&vehicle, &Default::default()).unwrap();
    for _ in 0..blind {
        assert_eq!(bank.update(&Sample::new(&[f64::NAN; 2], &[command])), Err(Hold::Gap));
    }
    for k in 0..500 {
        let command = [0.02 * f64::sin(0.07 * f64::from(k)) + 0.5 * plant.measured()[1]];
        plant.step(&command);
        _ = bank.update(&Sample::new(plant.measured(), &command));
    }
    bank.estimate().clone()
}

#[test]
fn the_bank_learns_the_same_however_long_it_waited_for_readings() {
    for command in [0.1, f64::NAN] {
        let brief = bank_after_waiting(100, command);
        assert!((brief.gain[0] - 1.0).abs() < 0.05 && brief.gain_sigma[0] < 0.1, "{brief:?}");
        let long = bank_after_waiting(30_000, command);
        let agree = |(a, b): (&f64, &f64)| (a - b).abs() < 0.02;
        assert!(long.parameters.iter().zip(&brief.parameters).all(agree), "{long:?}");
    }
}

#[test]
fn no_kind_blames_a_healthy_aircraft_for_what_it_did_in_a_long_gap() {
    use Kind::*;
    let mut vehicle = fixtures::vehicle(&fixtures::f16(), &Default::default(), 1e-3);
    vehicle.has_surface_sensor = false;
    let mut faults = PlantParameters::default();
    faults.fault.gain = Some(Each::All(Gain::of(1.0)));
    let kinds = [Bank, Expanding, Window, Ekf, Rls, Gradient, Frequency, Plid, Rml];
    for (kind, hears_commands) in kinds.into_iter().flat_map(|kind| [(kind, true), (kind, false)]) {
        let mut plant = Plant::new(&vehicle, &faults, 3).unwrap();
        let given = EstimatorParameters { kind, ..Default::default() };
        let mut estimator = Estimator::new(&vehicle, &given).unwrap();
        let mut outcome = Ok(());
        for k in 0..2000 {
            let (t, feedback) = (f64::from(k) * 0.01, plant.measured().iter().sum::<f64>());
            let command = [0.04 * f64::sin(7.0 * t) + 0.02 * f64::sin(19.0 * t) + 0.5 * feedback];
            plant.step(&command);
            outcome = estimator.update(&match (800..1400).contains(&k) {
                true if hears_commands => Sample::new(&[f64::NAN; 2], &command),
                true => Sample::new(&[f64::NAN; 2], &[f64::NAN]),
                false => Sample::new(plant.measured(), &command),
            });
            assert!(outcome == Err(Hold::Gap) || !(830..1400).contains(&k), "{kind:?} at {k}");
            let gain = estimator.estimate().gain[0];
            assert!(k < 800 || (gain - 1.0).abs() < 0.1, "{kind:?} gave {gain} at {k}");
        }
        assert_eq!(outcome, Ok(()), "{kind:?}");
    }
}

#[test]
fn an_absurd_sample_is_reported_and_then_forgotten() {
    for kind in [Kind::Expanding, Kind::Window] {
        let mut rig = Rig::new(kind);
        rig.fly(100, [0.1, 0.1]).unwrap();
        let absurd = Sample::new(&[f64::MAX, f64::MIN, 0.0], &[0.0, 0.0]);
        assert_eq!(rig.estimator.update(&absurd), Err(Hold::Diverged));
        assert!(rig.is_near([0.5, 0.8], 0.02));
        assert_eq!(rig.fly(200, [0.1, 0.1]), Ok(()));
        assert!(rig.is_near([0.5, 0.8], 0.02));
    }
}
