use super::*;
use crate::{
    model::{AircraftParameters, fixtures},
    parameter::{Each, Gain, NonNegative},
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
