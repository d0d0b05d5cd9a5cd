//! Random missions: the airframe, the weather, the servos and the faults. A number gives one, always the same.

use std::f64::consts::TAU;

use rand_chacha::{
    ChaCha8Rng,
    rand_core::{Rng, SeedableRng},
};

/// Each scenario, with its cruise in m/s and its surfaces.
const AIRFRAMES: [(&str, f64, &[&str]); 3] = [
    ("mission", 25.0, &["left_aileron", "right_aileron", "elevator", "rudder"]),
    ("mission-elevon", 18.0, &["left_elevon", "right_elevon"]),
    (
        "mission-v-tail",
        25.0,
        &["left_aileron", "right_aileron", "left_ruddervator", "right_ruddervator"],
    ),
];
/// The kinds of fault.
pub(super) const KINDS: [&str; 5] = ["loss", "stuck", "hard-over", "floating", "reversed"];
/// The share of the flights that have a second fault.
const TWO_FAULTS: f64 = 0.15;
/// The share of the ailerons' faults that strike both at once.
const BOTH_AILERONS: f64 = 0.2;

/// One surface's fault.
#[derive(Debug, Clone)]
pub struct Fault {
    /// s.
    pub time: f64,
    /// As the scenario names it.
    pub surface: &'static str,
    /// As the scenario names it.
    pub kind: &'static str,
    /// As the scenario gives it.
    pub size: Option<f64>,
}

impl Fault {
    /// Whether it is a fault of the `surface` that a finding names.
    pub fn strikes(&self, surface: &str) -> bool {
        surface.ends_with(self.surface.trim_end_matches('s'))
    }
}

impl std::fmt::Display for Fault {
    fn fmt(&self, out: &mut std::fmt::Formatter) -> std::fmt::Result {
        write!(out, "{} {}", self.surface.replace('_', " "), self.kind)?;
        self.size.map_or(Ok(()), |size| write!(out, " ({size:.2})"))
    }
}

/// One mission.
#[derive(Debug, Clone)]
pub struct Draw {
    /// The built-in scenario.
    pub scenario: &'static str,
    /// None, one, or two in turn.
    pub faults: Vec<Fault>,
    /// What makes that scenario this mission.
    pub changes: String,
}

struct Dice(ChaCha8Rng);

impl Dice {
    fn between(&mut self, low: f64, high: f64) -> f64 {
        let value = low + (high - low) * f64::from(self.0.next_u32()) / 2f64.powi(32);
        (value * 1e3).floor() / 1e3
    }

    fn pick<T: Copy>(&mut self, from: &[T]) -> T {
        from[self.0.next_u32() as usize % from.len()]
    }

    fn fault(&mut self, time: f64, surfaces: &[&'static str]) -> Fault {
        let (surface, kind) = (self.pick(surfaces), self.pick(&KINDS));
        let size = match kind {
            "loss" => Some(self.between(0.1, 0.8)),
            // A third of them jam where they are.
            "stuck" => Some(self.between(-0.44, 0.44).max(-0.44))
                .filter(|_| self.pick(&[true, true, false])),
            "hard-over" => Some(self.pick(&[-1.0, 1.0])),
            _ => None,
        };
        Fault { time, surface, kind, size }
    }

    /// Any wind up to a third of the cruise, air from nearly still to moderate, and servos that differ
    /// from their model by 30%.
    fn conditions(&mut self, number: u64, cruise: f64) -> String {
        let (wind, (east, north)) =
            (self.between(0.0, cruise / 3.0), self.between(0.0, TAU).sin_cos());
        let [bandwidth, delay, play] =
            [30.0, 0.02, 0.0175].map(|usual| usual * self.pick(&[0.7, 1.3]));
        format!(
            "run.seed={number} plant.wind.north={:.1} plant.wind.east={:.1} plant.turbulence.intensity={} \
             plant.actuator.bandwidth={bandwidth:.0} plant.actuator.delay={delay:.3} \
             plant.actuator.free_play={play:.4} plant.fault=null",
            wind * north,
            wind * east,
            self.between(0.15, 1.54),
        )
    }
}

impl Draw {
    /// With a fault at 60 to 120 s, and sometimes another, on another surface, 5 to 20 s later.
    pub fn faulty(number: u64) -> Self {
        let mut dice = Dice(ChaCha8Rng::seed_from_u64(number));
        let (scenario, cruise, surfaces) = dice.pick(&AIRFRAMES);
        let (mut changes, time) = (dice.conditions(number, cruise), dice.between(60.0, 120.0));
        let (mut faults, chance) = (vec![dice.fault(time, surfaces)], dice.between(0.0, 1.0));
        if chance > 1.0 - BOTH_AILERONS && faults[0].surface.ends_with("aileron") {
            faults[0].surface = "ailerons";
        } else if chance < TWO_FAULTS {
            let others: Vec<_> =
                surfaces.iter().copied().filter(|&it| it != faults[0].surface).collect();
            let later = time + dice.between(5.0, 20.0);
            faults.push(dice.fault(later, &others));
        }
        for (Fault { time, surface, kind, size }, key) in
            faults.iter().zip(["fault", "changes.second"])
        {
            changes += &format!(
                " plant.{key}.time={time:.2} plant.{key}.surface={surface} plant.{key}.kind={kind}"
            );
            changes.extend(size.map(|size| format!(" plant.{key}.size={size}")));
        }
        Self { scenario, faults, changes }
    }

    /// With no fault: `seconds` of laps of six waypoints, at any height, and 0.85 to 1.2 times the cruise.
    pub fn sound(number: u64, seconds: f64) -> Self {
        let mut dice = Dice(ChaCha8Rng::seed_from_u64(number));
        let (scenario, cruise, _) = dice.pick(&AIRFRAMES);
        let mut changes = dice.conditions(number, cruise)
            + &format!(" run.duration={seconds} reference.route.laps=10000");
        for (key, low, high) in [
            ("north", -600.0, 600.0),
            ("east", -600.0, 600.0),
            ("height", 70.0, 150.0),
            ("airspeed", 0.85 * cruise, 1.2 * cruise),
        ] {
            let values = [(); 6].map(|()| format!("{:.1}", dice.between(low, high)));
            changes += &format!(" reference.route.{key}=[{}]", values.join(","));
        }
        Self { scenario, faults: Vec::new(), changes }
    }
}
