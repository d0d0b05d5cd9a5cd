use super::*;

struct Rig {
    supervisor: LawSupervisor,
    samples: u32,
}

impl Rig {
    fn new() -> Self {
        Self {
            supervisor: LawSupervisor::new(&ControllerParameters::default(), 1, 0.01),
            samples: 0,
        }
    }

    /// The gain after each sample, while the output swings at 3 Hz with this amplitude.
    fn run(&mut self, samples: u32, advice: Option<Advice>, swing: f64) -> Vec<f64> {
        let step = |_| {
            self.samples += 1;
            let time = f64::from(self.samples) * 0.01;
            self.supervisor.update(time, advice.as_ref(), &[swing * f64::sin(19.0 * time)], &[0.0]);
            self.supervisor.gain[0]
        };
        (0..samples).map(step).collect()
    }

    fn is(&self, state: State, gain: f64) -> bool {
        self.supervisor.state == state && (self.supervisor.gain[0] - gain).abs() < 1e-12
    }
}

fn largest_step(gains: &[f64]) -> f64 {
    gains.windows(2).map(|pair| (pair[1] / pair[0]).ln().abs()).fold(0.0, f64::max)
}

#[test]
fn follows_a_good_estimate_within_its_rate_and_bounds() {
    let mut rig = Rig::new();
    let gains = rig.run(100, Some(Advice::new(&[0.01])), 0.0);
    assert!(rig.is(State::Adapting, 0.05) && (largest_step(&gains) - 0.5).abs() < 1e-12);
}

#[test]
fn glides_back_to_the_last_safe_gain_and_says_why() {
    let invalid = Advice { hold: Some("on the ground"), ..Advice::new(&[0.2]) };
    let old = Advice { age: 4, ..Advice::new(&[0.2]) };
    let absurd: [&[f64]; 5] = [&[f64::NAN], &[0.0], &[-1.0], &[1e9], &[0.5, 0.5]];
    let cases = [(None, State::Stale), (Some(old), State::Stale), (Some(invalid), State::Invalid)];
    for (advice, state) in
        cases.into_iter().chain(absurd.map(|gain| (Some(Advice::new(gain)), State::Absurd)))
    {
        let mut rig = Rig::new();
        rig.run(200, Some(Advice::new(&[0.5])), 0.0);
        rig.run(30, Some(Advice::new(&[0.2])), 0.0);
        rig.run(3, advice, 0.0);
        assert!(rig.is(State::Adapting, 0.2), "it waits three samples");
        let gains = rig.run(100, advice, 0.0);
        assert!(rig.is(state, 0.5), "0.2 had not finished its probation");
        assert!(largest_step(&gains) <= 0.05 + 1e-12);
        rig.run(10, Some(Advice::new(&[0.2])), 0.0);
        assert!(rig.is(State::Adapting, 0.2));
    }
}

#[test]
fn a_gain_that_has_flown_well_is_kept_when_the_estimator_dies() {
    let mut rig = Rig::new();
    rig.run(120, Some(Advice::new(&[0.2])), 0.0);
    rig.run(1000, None, 0.0);
    assert!(rig.is(State::Stale, 0.2));
}

#[test]
fn oscillation_backs_the_gain_off_until_it_stops_and_locks_it_there() {
    let (mut rig, advice) = (Rig::new(), Some(Advice::new(&[0.1])));
    rig.run(200, advice, 0.0);
    let is_seen = |_| rig.run(1, advice, 0.2)[0] > 0.1;
    assert!((0..120).any(is_seen));
    rig.run(1000, advice, 0.0);
    assert!(rig.is(State::Oscillation, 0.2));
    rig.run(600, advice, 0.2);
    assert!(rig.is(State::Oscillation, 1.0));
    rig.run(2100, advice, 0.0);
    assert!(rig.is(State::Adapting, 0.1));
}

#[test]
fn oscillation_at_the_nominal_gain_is_not_blamed_on_adaptation() {
    let mut rig = Rig::new();
    rig.run(500, Some(Advice::new(&[1.0])), 0.2);
    assert!(rig.is(State::Adapting, 1.0));
}
