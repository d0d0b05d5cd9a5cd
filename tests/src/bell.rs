//! Bell and Monopoli (1969), chapters 5 and 6.

use regain_core::analysis::Loop;
use regain_nodes::node::Plant;

use crate::{flight, peak, scenario, system, table};

/// Errors against the model after a step, as shares of the step.
pub struct StepErrors {
    /// The largest.
    pub peak: f64,
    /// The time after which it stays within 5%, s.
    pub settled: f64,
    /// At 40 s.
    pub last: f64,
}

impl StepErrors {
    fn of(errors: &[f64], dt: f64) -> Self {
        let outside = errors.iter().rposition(|error| error.abs() > 0.05).map_or(0, |k| k + 1);
        Self {
            peak: peak(errors),
            settled: outside as f64 * dt,
            last: errors.last().unwrap().abs(),
        }
    }

    /// The analog linear law, solved exactly.
    pub fn analog(case: u32) -> Self {
        let states =
            system(&format!("bell-{case}"), "controller.form=published").step_response(0.002);
        // The model's poles are −2.4 ± 1.8j.
        let model =
            |t: f64| 1.0 - f64::exp(-2.4 * t) * (f64::cos(1.8 * t) + f64::sin(1.8 * t) / 0.75);
        let errors: Vec<_> =
            (0..=20_000).zip(states).map(|(k, x)| x[1] - model(f64::from(k) * 0.002)).collect();
        Self::of(&errors, 0.002)
    }

    /// A law as the controller node runs it, with gyro noise.
    pub fn sampled(case: u32, law: &str) -> Self {
        let flight = flight(&format!("bell-{case}"), &format!("controller.lyapunov.law={law}"));
        let channel = &flight.channels[0];
        let error = |(y, model): (&f64, &f64)| (y - model) / 5f64.to_radians();
        Self::of(
            &channel.output.iter().zip(&channel.reference).map(error).collect::<Vec<_>>(),
            0.001,
        )
    }
}

/// The analog loop of `case` with the actuator and gyro of eqs. 6-7 and 6-8.
pub fn high_order(case: u32, compensator: bool) -> Loop {
    let aircraft = |name: &str| scenario(name, "").config::<Plant>().unwrap().shared.aircraft;
    let (simple, mut full) = (aircraft(&format!("bell-{case}")), aircraft("bell-high-order"));
    full.a[..2].copy_from_slice(&simple.a[..2]);
    full.a[4..6].copy_from_slice(&simple.a[2..]);
    full.b[1] = simple.b[1];
    let matrices = format!("aircraft.a={:?};aircraft.b={:?}", full.a, full.b)
        .replace(' ', "")
        .replace(';', " ");
    let law = format!("controller.form=published controller.lyapunov.compensator={compensator}");
    system("bell-high-order", &format!("{matrices} {law}"))
}

/// The ten flight conditions.
pub fn steps() -> String {
    let row = |case| {
        let laws = [
            StepErrors::analog(case),
            StepErrors::sampled(case, "linear"),
            StepErrors::sampled(case, "switching"),
        ];
        let cells = laws
            .map(|e| format!("{:.0}%, {:.1} s, {:.1}%", 100.0 * e.peak, e.settled, 100.0 * e.last));
        let [plain, compensated] =
            [false, true].map(|compensator| match high_order(case, compensator) {
                system if system.is_stable(1.0, 1.0) => {
                    format!("{:.0}°", system.margins(1.0, 1.0, 0).phase.unwrap().to_degrees())
                }
                _ => "unstable".into(),
            });
        format!("{case} | {} | {plain} | {compensated}", cells.join(" | "))
    };
    table(
        "Case | Analog | Sampled, linear | Sampled, switching | High order | Compensated",
        (1..=10).map(row),
    )
}

/// The peak pitch rate in `bell-gust`, deg/s.
pub fn gust_peak(changes: &str) -> f64 {
    peak(&flight("bell-gust", changes).channels[0].output).to_degrees()
}

/// Gusts, with and without the law.
pub fn gusts() -> String {
    let row = |(name, changes): (&str, &str)| {
        let bare = gust_peak(&format!("{changes} controller.kind=open-loop"));
        format!("{name} | {bare:.2} | {:.2}", gust_peak(changes))
    };
    let cases = [("A 5° gust", "plant.gust.random=0"), ("1° of turbulence", "plant.gust.step=0")];
    table("Peak pitch rate, deg/s | No control | Linear law", cases.map(row))
}
