//! The monitor of the whole aircraft, on flights with no test input.
#![allow(clippy::unwrap_used)]

use regain::Trace;
use regain_core::{
    flown::{Axis, Phase, Sample, Subject},
    monitor::{Event, Finding, Kind, Memory, Monitor},
};
use regain_nodes::{Scenario, scenario::memory_scenario};
use regain_studies::circuit::{Circuit, DT, TRAVEL};

const SEEDS: std::ops::Range<u64> = 0..5;

struct Flight {
    aircraft: Circuit,
    monitor: Monitor,
    notes: Vec<Subject>,
}

impl Flight {
    fn new(seed: u64, memory: &Memory) -> Self {
        let monitor = Monitor::new(DT, TRAVEL, memory);
        Self { aircraft: Circuit::new(seed), monitor, notes: Vec::new() }
    }

    /// After 90 s of sound flight.
    fn sound(seed: u64) -> Self {
        let mut flight = Self::new(seed, &Memory::default());
        assert_eq!(flight.fly(90.0), [], "seed {seed}");
        flight
    }

    fn fly(&mut self, seconds: f64) -> Vec<Finding> {
        self.fly_with(seconds, |_, _| {})
    }

    /// `change` is called before the monitor sees each sample.
    fn fly_with(
        &mut self,
        seconds: f64,
        mut change: impl FnMut(&mut Circuit, &mut Sample),
    ) -> Vec<Finding> {
        for _ in 0..(seconds / DT).round() as u32 {
            let mut sample = self.aircraft.step();
            change(&mut self.aircraft, &mut sample);
            let notes = self.monitor.update(&sample).iter().filter_map(Event::note);
            self.notes.extend(notes.map(|note| note.kind));
        }
        self.monitor.findings().into()
    }
}

fn names(findings: &[Finding]) -> Vec<(Axis, Kind)> {
    findings.iter().map(|finding| (finding.axis, finding.kind)).collect()
}

#[test]
fn a_sound_aircraft_is_watched_on_every_axis_and_nothing_is_said() {
    for seed in SEEDS {
        let mut flight = Flight::sound(seed);
        assert_eq!((flight.fly(300.0), &flight.notes[..]), (vec![], &[][..]), "seed {seed}");
        assert!(Axis::EACH.iter().all(|&axis| flight.monitor.watched(axis).seconds > 200.0));
        assert!(flight.monitor.watched(Axis::Roll).smallest_loss.unwrap() <= 0.5);
    }
}

#[test]
fn a_loss_is_named_and_sized_within_its_sigma() {
    for (seed, axis) in SEEDS.flat_map(|seed| [(seed, Axis::Roll), (seed, Axis::Pitch)]) {
        let mut flight = Flight::sound(seed);
        flight.aircraft.gain[axis as usize] = 0.5;
        let found = flight.fly(40.0);
        assert_eq!(names(&found), [(axis, Kind::Loss)], "seed {seed}");
        let Finding { time, onset, gain, sigma, .. } = found[0];
        assert!((90.0..110.0).contains(&time) && (85.0..time).contains(&onset), "{found:?}");
        assert!((gain - 0.5).abs() < 3.0 * sigma && sigma < 0.1, "{found:?}");
    }
}

#[test]
fn each_other_kind_of_fault_gets_its_own_name() {
    for (axis, gain, offset, seconds, kind) in [
        (Axis::Roll, 0.5, 0.1, 30.0, Kind::Stuck),
        (Axis::Yaw, 0.0, 0.4, 30.0, Kind::Stuck),
        (Axis::Pitch, 1.0, 0.25, 30.0, Kind::Trim),
        (Axis::Roll, -1.0, 0.0, 3.0, Kind::Reversed),
    ] {
        for seed in SEEDS {
            let mut flight = Flight::sound(seed);
            let Circuit { gain: gains, offset: offsets, .. } = &mut flight.aircraft;
            (gains[axis as usize], offsets[axis as usize]) = (gain, offset);
            let found = flight.fly(seconds);
            assert_eq!(names(&found).first(), Some(&(axis, kind)), "seed {seed}: {found:?}");
        }
    }
}

#[test]
fn a_second_fault_is_found_and_one_that_clears_is_withdrawn() {
    for seed in SEEDS {
        let mut flight = Flight::sound(seed);
        for gain in [[1.0, 0.5, 1.0], [0.5, 0.5, 1.0], [0.5, 1.0, 1.0]] {
            flight.aircraft.gain = gain;
            flight.fly(40.0);
        }
        let found = flight.fly(0.0);
        assert_eq!(names(&found), [(Axis::Pitch, Kind::Loss), (Axis::Roll, Kind::Loss)], "{seed}");
        assert!(found[0].withdrawn > Some(170.0) && found[1].withdrawn.is_none(), "{found:?}");
        assert!(flight.monitor.standing(Axis::Pitch).is_none());
        assert_eq!(flight.notes, [Subject::Withdrawn]);
    }
}

#[test]
fn surfaces_that_hardly_move_are_not_said_to_be_watched() {
    let mut flight = Flight::new(1, &Memory::default());
    flight.aircraft.liveliness = 0.03;
    assert_eq!(flight.fly(120.0), []);
    for axis in [Axis::Roll, Axis::Pitch] {
        let watched = flight.monitor.watched(axis);
        assert_eq!((watched.seconds, watched.smallest_loss), (0.0, None));
    }
}

#[test]
fn free_play_an_idle_engine_and_an_oscillation_are_notes() {
    type Change = fn(&mut Circuit);
    let cases: [(Change, Change, Subject); 3] = [
        (|aircraft| aircraft.play = 0.035, |_| {}, Subject::FreePlay),
        (|_| {}, |aircraft| aircraft.throttle = 0.0, Subject::Engine),
        (|_| {}, |aircraft| aircraft.roll_tuning = 16.0, Subject::Oscillation),
    ];
    for (from_the_start, later, subject) in cases {
        let mut flight = Flight::new(1, &Memory::default());
        from_the_start(&mut flight.aircraft);
        flight.fly(90.0);
        later(&mut flight.aircraft);
        assert_eq!(flight.fly(60.0), [], "{subject:?}");
        assert!(flight.notes.contains(&subject), "{subject:?}: {:?}", flight.notes);
    }
}

#[test]
fn samples_that_a_poor_link_loses_are_no_fault() {
    for seed in SEEDS {
        let (mut aircraft, mut monitor) =
            (Circuit::new(seed), Monitor::new(DT, TRAVEL, &Memory::default()));
        for k in 0..15_000 {
            let sample = aircraft.step();
            if k < 4500 || k % 10 < 4 {
                monitor.update(&sample);
            }
        }
        assert_eq!(monitor.findings(), [], "seed {seed}");
        assert!(monitor.watched(Axis::Roll).seconds > 100.0);
    }
}

#[test]
fn the_change_of_trim_that_flaps_bring_is_no_fault() {
    let mut flight = Flight::sound(1);
    flight.aircraft.offset[1] = 0.25;
    flight.fly_with(30.0, |_, sample| sample.flap = 0.5);
    flight.aircraft.offset[1] = 0.0;
    assert_eq!((flight.fly(30.0), flight.notes), (vec![], vec![Subject::Flaps]));
}

#[test]
fn once_an_aileron_is_found_faulty_its_pitching_is_no_fault_of_the_elevator() {
    for seed in SEEDS {
        let mut flight = Flight::sound(seed);
        flight.aircraft.gain[0] = 0.5;
        flight.fly(20.0);
        let found = flight.fly_with(90.0, |aircraft, sample| {
            aircraft.offset[1] = 0.4 * sample.command[0];
        });
        assert_eq!(names(&found), [(Axis::Roll, Kind::Loss)], "seed {seed}");
    }
}

#[test]
fn a_pitot_that_drifts_unnoticed_is_no_fault_of_a_surface() {
    for (seed, end) in SEEDS.flat_map(|seed| [(seed, 0.6), (seed, 1.4)]) {
        for seconds in [5.0, 30.0, 120.0] {
            let mut flight = Flight::sound(seed);
            flight.fly_with(seconds, |aircraft, _| aircraft.pitot += (end - 1.0) * DT / seconds);
            assert_eq!(flight.fly(90.0), [], "seed {seed}, to {end} in {seconds} s");
        }
    }
}

#[test]
fn what_a_sound_flight_taught_finds_a_fault_that_is_there_from_take_off() {
    let text = memory_scenario(&Flight::sound(10).monitor.memory(), None);
    let memory = Scenario::parse("wing.yaml", text).unwrap().memory().unwrap();
    for seed in SEEDS {
        assert_eq!(Flight::new(seed, &memory).fly(120.0), [], "seed {seed}");
        let damaged = |memory| {
            let mut flight = Flight::new(seed, memory);
            flight.aircraft.gain[0] = 0.5;
            names(&flight.fly(60.0))
        };
        assert_eq!(damaged(&memory), [(Axis::Roll, Kind::Loss)], "seed {seed}");
    }
}

#[test]
fn what_is_learned_after_a_fault_is_not_saved_as_sound() {
    let mut flight = Flight::sound(1);
    (flight.aircraft.gain[2], flight.aircraft.offset[2]) = (0.0, 0.4);
    assert_eq!(flight.fly(10.0).len(), 1);
    let saved = flight.monitor.memory();
    flight.fly(60.0);
    assert!(saved == flight.monitor.memory() && saved.parameters().roll.is_some());
}

#[test]
fn a_reboot_keeps_what_was_learned() {
    let mut flight = Flight::sound(1);
    flight.fly_with(5.0, |_, sample| (sample.boots, sample.phase) = (1, Phase::Ground));
    flight.aircraft.gain[0] = 0.5;
    let found = flight.fly_with(60.0, |_, sample| sample.boots = 1);
    assert_eq!(names(&found), [(Axis::Roll, Kind::Loss)]);
}

#[test]
fn a_memory_that_was_edited_wrongly_is_refused_at_its_line() {
    let text = memory_scenario(&Flight::sound(1).monitor.memory(), None);
    let line = text.lines().position(|line| line.contains("noise: [")).unwrap() + 1;
    let scenario = Scenario::parse("wing.yaml", text.replacen("noise: [", "noise: [-", 1));
    let error = scenario.unwrap().memory().unwrap_err().to_string();
    assert!(error.starts_with(&format!("wing.yaml:{line}: monitor.")), "{error}");
}

#[test]
fn no_value_makes_it_panic_or_say_what_is_not_a_number() {
    for value in [f64::NAN, f64::INFINITY, -1e300, 1e12, 0.0] {
        for signal in 0..6 {
            let mut flight = Flight::sound(1);
            flight.fly_with(3.0, |_, sample| {
                let Sample { rate, force, command, speed, throttle, time, .. } = sample;
                let signals = [&mut rate[1], &mut force[2], &mut command[0], speed, throttle, time];
                *signals.into_iter().nth(signal).unwrap() = value;
            });
            let found = flight.fly(30.0);
            assert!(found.iter().all(|finding| (finding.gain + finding.sigma).is_finite()));
        }
    }
}

#[test]
fn as_an_estimator_it_keeps_the_gain_at_one_until_a_loss_and_then_retunes() {
    let changes = "estimator.kind=monitor run.duration=90 plant.fault.time=60";
    let scenario = regain_studies::scenario("uav", changes);
    let flight = Trace::fly(&scenario).unwrap();
    let (gain, fault) = (&flight.channels[0].gain_used, flight.fault.unwrap());
    assert!(gain[..fault].iter().all(|&gain| gain == 1.0));
    assert!(gain[fault + 1000..].iter().all(|gain| (gain - 0.5).abs() < 0.1));
}
