use std::collections::VecDeque;

use super::*;

const DT: f64 = 0.02;
const PITCH: usize = Axis::Pitch as usize;

/// A pitch-rate loop, P and feedforward, around q̇ = −4 q + 20 K δ with a delay of 80 ms. Its
/// gain margin is about 2.3.
struct Rig {
    supervisor: AutopilotSupervisor,
    time: f64,
    power: f64,
    finding: Option<Finding>,
    failing: Option<Check>,
    /// The size of the demand, rad/s, and whether the autopilot reports it.
    demand: f64,
    reports: bool,
    /// Whether the autopilot confirms a scale, and whether that changes anything.
    confirms: bool,
    heeds: bool,
    q: f64,
    delayed: VecDeque<f64>,
    scales: Vec<f64>,
}

impl Rig {
    /// After half a minute of sound flight.
    fn new() -> Self {
        let mut rig = Self {
            supervisor: AutopilotSupervisor::new(DT, 4.0),
            time: 0.0,
            power: 1.0,
            finding: None,
            failing: None,
            demand: 0.2,
            reports: true,
            confirms: true,
            heeds: true,
            q: 0.0,
            delayed: vec![0.0; 4].into(),
            scales: Vec::new(),
        };
        rig.fly(30.0);
        rig
    }

    fn announce(&mut self, kind: Kind, gain: f64, sigma: f64) {
        let (time, axis) = (self.time, Axis::Pitch);
        let (onset, surface, offset, withdrawn) = (time - 2.0, axis.surface(), 0.0, None);
        let fresh = Finding { time, onset, axis, surface, kind, gain, sigma, offset, withdrawn };
        self.finding = Some(Finding { kind, gain, sigma, ..self.finding.unwrap_or(fresh) });
    }

    /// The surface keeps `power`, which is found 2 s later.
    fn lose(&mut self, power: f64) {
        self.power = power;
        self.fly(2.0);
        self.announce(Kind::Loss, power, 0.0);
    }

    /// Returns the last scale.
    fn fly(&mut self, seconds: f64) -> f64 {
        for _ in 0..(seconds / DT).round() as usize {
            self.time += DT;
            let scale = self.supervisor.scales()[PITCH];
            let demand = self.demand * f64::sin(1.3 * self.time);
            let command = 0.2 * demand + 0.5 * (demand - self.q);
            self.delayed
                .push_back((command * if self.heeds { scale } else { 1.0 }).clamp(-1.0, 1.0));
            self.q += DT * (20.0 * self.power * self.delayed.pop_front().unwrap() - 4.0 * self.q);
            let mut sample = Sample::at(self.time);
            sample.rate = [0.0, self.q, 0.0];
            sample.rate_demand[PITCH] = if self.reports { demand } else { f64::NAN };
            let mut standing = [Evidence { finding: None, confirmed: Some(1.0) }; 3];
            let confirmed = (self.confirms || scale == 1.0).then_some(scale);
            standing[PITCH] = Evidence { finding: self.finding, confirmed };
            self.supervisor.check(|check| Some(check) != self.failing);
            self.supervisor.update(&sample, standing);
            self.scales.push(self.supervisor.scales()[PITCH]);
        }
        self.supervisor.scales()[PITCH]
    }

    fn state(&self) -> State {
        self.supervisor.state(Axis::Pitch)
    }

    fn most(&self) -> f64 {
        self.scales.iter().copied().fold(1.0, f64::max)
    }
}

#[test]
fn a_loss_is_answered_in_steps_on_its_own_axis_and_undone_when_it_is_withdrawn() {
    let mut rig = Rig::new();
    assert_eq!(rig.state(), State::Ready);
    rig.lose(0.3);
    assert!((rig.fly(20.0) * 0.3 - 1.0).abs() < 0.05 && rig.supervisor.has_helped(Axis::Pitch));
    let dwell = (DWELL / DT) as usize;
    assert!(rig.scales.windows(dwell).all(|span| span[dwell - 1] <= span[0] * STEP + 1e-9));
    assert_eq!([0, 2].map(|i| rig.supervisor.scales()[i]), [1.0; 2]);
    rig.finding = None;
    assert_eq!((rig.fly(DT), rig.state()), (1.0, State::Ready));
}

#[test]
fn with_nothing_to_judge_by_the_scale_stops_at_two() {
    for (demand, reports) in [(0.0, true), (0.2, false)] {
        let mut rig = Rig::new();
        (rig.demand, rig.reports) = (demand, reports);
        rig.fly(10.0);
        rig.lose(0.3);
        assert!((1.9..=2.0).contains(&rig.fly(60.0)) && rig.state() == State::Adapting);
    }
}

#[test]
fn no_further_step_is_taken_until_the_last_is_confirmed() {
    let mut rig = Rig::new();
    rig.confirms = false;
    rig.lose(0.5);
    assert_eq!(rig.fly(30.0), STEP);
}

#[test]
fn gains_that_do_not_help_go_back_and_stay_back() {
    let mut rig = Rig::new();
    rig.heeds = false;
    rig.lose(0.3);
    assert_eq!((rig.fly(15.0), rig.state()), (1.0, State::NoHelp));
    assert!((1.9..=2.0).contains(&rig.most()));
    rig.scales.clear();
    rig.fly(300.0);
    assert_eq!(rig.most(), 1.0);
}

#[test]
fn an_oscillation_ends_retuning_until_the_pilot_hands_back() {
    let mut rig = Rig::new();
    rig.lose(0.3);
    rig.fly(20.0);
    // The surface mends, and the monitor has yet to notice.
    rig.power = 1.0;
    assert_eq!((rig.fly(2.0), rig.state()), (1.0, State::Oscillation));
    rig.finding = None;
    rig.lose(0.5);
    assert_eq!(rig.fly(300.0), 1.0);
    rig.supervisor.hand_back();
    assert!(rig.fly(5.0) > 1.9);
}

#[test]
fn no_gain_is_raised_for_any_other_fault_or_a_doubtful_size() {
    for (kind, gain, sigma, state) in [
        (Kind::Stuck, 0.5, 0.02, State::NoRemedy),
        (Kind::Reversed, -0.5, 0.02, State::NoRemedy),
        (Kind::Trim, 0.9, 0.02, State::NoRemedy),
        (Kind::Loss, 0.3, 0.2, State::Doubtful),
        (Kind::Loss, 0.8, 0.15, State::Doubtful),
        (Kind::Loss, f64::NAN, 0.02, State::Doubtful),
        (Kind::Loss, 0.5, f64::NAN, State::Doubtful),
    ] {
        let mut rig = Rig::new();
        // It first reads as a loss.
        rig.announce(Kind::Loss, 0.4, 0.1);
        rig.fly(0.4);
        rig.announce(kind, gain, sigma);
        rig.fly(30.0);
        assert_eq!((rig.most(), rig.state()), (1.0, state));
    }
}

#[test]
fn a_loss_that_turns_out_to_be_another_fault_is_undone_at_once() {
    let mut rig = Rig::new();
    rig.lose(0.5);
    assert!(rig.fly(3.0) > 1.0);
    rig.announce(Kind::Stuck, 0.5, 0.05);
    assert_eq!(rig.fly(DT), 1.0);
}

#[test]
fn each_failed_check_takes_the_gains_back_with_no_sample_and_is_named() {
    for check in Check::TO_RETUNE {
        let mut rig = Rig::new();
        rig.lose(0.5);
        rig.fly(5.0);
        rig.supervisor.check(|other| other != check);
        assert_eq!((rig.supervisor.scales(), rig.supervisor.failing()), ([1.0; 3], Some(check)));
        rig.failing = Some(check);
        assert_eq!((rig.fly(30.0), rig.state()), (1.0, State::Unarmed));
        rig.failing = None;
        assert!(rig.fly(1.9) == 1.0 && rig.fly(5.0) > 1.9);
    }
}

#[test]
fn the_pilot_stays_the_winner() {
    for why in [State::SwitchedOff, State::Overruled] {
        let mut rig = Rig::new();
        rig.lose(0.5);
        rig.fly(5.0);
        rig.supervisor.stand_aside(why);
        assert_eq!((rig.supervisor.scales(), rig.fly(300.0), rig.state()), ([1.0; 3], 1.0, why));
        rig.supervisor.hand_back();
        assert!(rig.fly(5.0) > 1.9);
        rig.supervisor.limit(1.5);
        assert_eq!(rig.fly(5.0), 1.5);
    }
}
