//! Regain's estimator inside a program of your own, with no ROS.
//!
//! `cargo run -p regain-core --example estimate_gain`

use regain_core::{
    Invalid,
    estimate::{Estimator, EstimatorParameters},
    model::{ActuatorKind, ActuatorParameters, AircraftParameters, Sample, Vehicle},
};

const RATE: f64 = 100.0;

fn main() -> Result<(), Invalid> {
    // A rough model of the roll mode: ṗ = −10 p + 70 δ.
    let mut aircraft = AircraftParameters::default();
    (aircraft.states, aircraft.tracked) = (vec!["p".into()], vec!["p".into()]);
    aircraft.inputs = vec!["aileron".into()];
    (aircraft.a, aircraft.b) = (vec![-10.0], vec![70.0]);
    let mut actuator = ActuatorParameters::default();
    actuator.kind = ActuatorKind::Ideal;
    let vehicle = Vehicle::new(RATE, &aircraft, &actuator, &Default::default())?;
    let mut estimator = Estimator::new(&vehicle, &EstimatorParameters::default())?;

    // Your flight code goes here. This aircraft is not quite the model, and at 20 s it loses 60%.
    let mut p = 0.0;
    for sample in 1..=3000 {
        let time = f64::from(sample) / RATE;
        let aileron = 0.05 * (f64::sin(3.0 * time) + f64::sin(11.0 * time));
        let power = if time > 20.0 { 0.4 } else { 1.0 };
        p += (-12.0 * p + 80.0 * power * aileron) / RATE;

        let outcome = estimator.update(&Sample::new(&[p], &[aileron]));
        if sample % 500 == 0 {
            let (gain, sigma) = (estimator.estimate().gain[0], estimator.estimate().gain_sigma[0]);
            match outcome {
                Ok(()) => println!("{time:2} s: gain {gain:.3} ± {sigma:.3}"),
                Err(hold) => println!("{time:2} s: holding {gain:.2}; {}", hold.reason()),
            }
        }
    }
    Ok(())
}
