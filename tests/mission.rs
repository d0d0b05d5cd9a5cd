//! A whole aircraft gets home through its faults, and is not led astray by a false estimate.

#![allow(clippy::unwrap_used)]

use regain_core::{
    control::{Advice, MissionController, Remedy, State, TARGETS},
    model::Sample,
    plant::Plant,
    route::Aim,
};
use regain_msgs::Message;
use regain_nodes::node;
use regain_studies::{
    mission::{BASELINE, Draw, Outcome},
    scenario,
};

/// The changes for one fault, early enough to keep the flight short.
fn fault(surface: &str, kind: &str, size: &str) -> String {
    format!(
        "plant.fault.time=35 plant.fault.surface={surface} plant.fault.kind={kind} plant.fault.size={size}"
    )
}

/// Flies it, and returns every command too.
fn commands(name: &str, changes: &str) -> (Outcome, Vec<regain_msgs::Command>) {
    let mut commands = Vec::new();
    let outcome = Outcome::watching(&scenario(name, changes), |message| {
        if let Message::Command(command) = message {
            commands.push(command.clone());
        }
    });
    (outcome, commands)
}

fn target(command: &regain_msgs::Command, name: &str) -> f64 {
    command.target[TARGETS.iter().position(|known| *known == name).unwrap()]
}

#[test]
fn regain_gets_home_on_the_rudder_where_the_baseline_spirals_in() {
    for (seed, time) in [(1, 60), (2, 83), (3, 101), (4, 120)] {
        let changes = format!("run.seed={seed} plant.fault.time={time}");
        let ours = Outcome::of("mission", &changes);
        assert!(ours.home && ours.first_finding() > Some(time.into()), "{changes}: {ours:?}");
        assert!(!Outcome::of("mission", &format!("{changes} {BASELINE}")).home, "{changes}");
    }
}

#[test]
fn each_kind_of_fault_is_put_down_to_its_surface_and_survived() {
    for (name, surface, kind, size, called) in [
        ("mission", "right_aileron", "hard-over", "1", "stuck"),
        ("mission", "left_aileron", "reversed", "null", "reversed"),
        ("mission", "elevator", "loss", "0.4", "loss"),
        ("mission", "elevator", "reversed", "null", "reversed"),
        ("mission", "rudder", "stuck", "0.2", "stuck"),
        ("mission-v-tail", "right_ruddervator", "reversed", "null", "reversed"),
        ("mission-elevon", "right_elevon", "floating", "null", "stuck"),
    ] {
        let flight = Outcome::of(name, &fault(surface, kind, size));
        let standing: Vec<_> =
            flight.standing().iter().map(|it| (&*it.surface, &*it.kind)).collect();
        assert!(flight.home && standing == [(surface, called)], "{surface} {kind}: {flight:?}");
    }
}

#[test]
fn two_faults_in_turn_are_both_found() {
    let second =
        "plant.changes.b.time=45 plant.changes.b.surface=elevator plant.changes.b.kind=reversed";
    let flight =
        Outcome::of("mission", &format!("{} {second}", fault("left_aileron", "stuck", "0.2")));
    let standing: Vec<_> = flight.standing().iter().map(|it| &*it.surface).collect();
    assert!(flight.home && standing == ["left_aileron", "elevator"], "{flight:?}");
}

#[test]
fn with_the_elevator_jammed_it_takes_the_speed_that_is_left_and_banks_less() {
    let changes = fault("elevator", "stuck", "-0.25");
    let (flight, commands) = commands("mission", &changes);
    let (sound, jammed) = (&commands[1500], &commands[3000]);
    assert!(flight.home && target(jammed, "airspeed") < 23.0, "{jammed:?}");
    assert!(target(jammed, "bank_limit") < 0.7 * target(sound, "bank_limit"));
}

#[test]
fn it_says_within_two_seconds_that_a_hard_over_nose_down_cannot_be_flown() {
    let flight = Outcome::of("mission", &fault("elevator", "hard-over", "1"));
    assert!(!flight.home && flight.gave_up.is_some_and(|time| time < 37.0), "{flight:?}");
}

#[test]
fn sound_flights_are_left_alone() {
    for number in 0..9 {
        let Draw { scenario, changes, .. } = Draw::sound(number, 200.0);
        let flight = Outcome::of(scenario, &changes);
        assert!(flight.findings.is_empty() && flight.end == 200.0, "{number}: {flight:?}");
    }
}

/// After minutes of calm, free play has biased what is learned. Each of these once passed that off as a fault.
#[test]
fn the_first_large_motion_after_calm_air_is_no_fault() {
    for (number, seconds) in [(10_071, 490.0), (20_054, 130.0), (20_218, 270.0), (20_298, 370.0)] {
        let Draw { scenario, changes, .. } = Draw::sound(number, seconds);
        let flight = Outcome::of(scenario, &changes);
        assert!(flight.findings.is_empty(), "{number}: {flight:?}");
    }
}

#[test]
fn in_shadow_it_tells_the_pilot_and_flies_as_the_baseline_to_the_bit() {
    let changes = fault("left_aileron", "hard-over", "1") + " run.duration=45";
    let (shadow, ours) =
        commands("mission", &format!("{changes} controller.supervisor.mode=shadow"));
    let (_, theirs) = commands("mission", &format!("{changes} {BASELINE}"));
    assert!(ours.iter().map(|it| &it.value).eq(theirs.iter().map(|it| &it.value)));
    assert!(shadow.probing == 0.0 && shadow.findings[0].1.text.contains("shadow"), "{shadow:?}");
}

/// What became of 40 s of a flight on an estimate of `gain(time)`, or on none.
struct Misled {
    lowest: f64,
    states: Vec<State>,
    remedies: Vec<Remedy>,
}

fn misled(changes: &str, gain: impl Fn(f64) -> Option<[f64; 5]>) -> Misled {
    let scenario = scenario("mission", changes);
    let (plant, given) =
        (scenario.config::<node::Plant>().unwrap(), scenario.config::<node::Controller>().unwrap());
    let aim = Aim { point: [5000.0, 2000.0], ..Aim::home(plant.vehicle.airframe().unwrap()) };
    let mut plant = Plant::new(&plant.vehicle, &plant.own, 1).unwrap();
    let mut controller = MissionController::new(&given.vehicle, &given.own).unwrap();
    let (mut command, mut lowest, mut states) =
        (plant.surface().to_vec(), f64::INFINITY, Vec::new());
    for k in 0..2000 {
        let (mut sample, gain) =
            (Sample::new(plant.measured(), &command), gain(f64::from(k) * 0.02));
        sample.airspeed = plant.measured_airspeed();
        let advice = gain.as_ref().map(|gain| {
            let mut advice = Advice::new(gain);
            advice.gain_sigma = &[0.01; 5];
            advice
        });
        command = controller.step(&aim.values(), &sample, advice).to_vec();
        assert!(
            command[..4].iter().all(|it| it.abs() <= 0.44) && (0.0..=1.0).contains(&command[4])
        );
        plant.step(&command);
        lowest = lowest.min(plant.state()[2]);
        states.push(controller.state());
    }
    Misled {
        lowest,
        states,
        remedies: controller.findings().map(|(_, belief)| belief.remedy).collect(),
    }
}

#[test]
fn a_false_flip_is_undone_before_it_costs_the_aircraft() {
    for lie in [[1.0, 1.0, -1.0, 1.0, 1.0], [-1.0, -1.0, 1.0, 1.0, 1.0], [1.0, 1.0, 1.0, -1.0, 1.0]]
    {
        for seed in 1..=3 {
            let flight = misled(&format!("plant.fault=null run.seed={seed}"), |time| {
                Some(if time < 10.0 { [1.0; 5] } else { lie })
            });
            assert!(flight.states[500..700].contains(&State::Undone), "{lie:?}, seed {seed}");
            assert!(flight.lowest > 60.0, "{lie:?}, seed {seed}: {} m", flight.lowest);
        }
    }
}

#[test]
fn a_sound_surface_that_is_called_dead_or_weak_still_flies_the_aircraft() {
    for (surface, gain) in (0..4).flat_map(|surface| [(surface, 0.0), (surface, 0.3)]) {
        let lie = std::array::from_fn(|j| if j == surface { gain } else { 1.0 });
        let flight =
            misled("plant.fault=null", |time| Some(if time < 10.0 { [1.0; 5] } else { lie }));
        assert!(flight.lowest > 80.0, "{lie:?}: {} m", flight.lowest);
    }
}

#[test]
fn nonsense_changes_nothing() {
    for nonsense in [f64::NAN, f64::INFINITY, -1e9] {
        let flight = misled("plant.fault=null", |_| Some([nonsense; 5]));
        assert!(
            flight.states[1999] == State::Absurd
                && flight.remedies == [Remedy::None; 4]
                && flight.lowest > 90.0
        );
    }
}

#[test]
fn a_true_flip_stands_when_the_estimator_falls_silent() {
    let changes = "plant.fault.time=10 plant.fault.surface=elevator plant.fault.kind=reversed";
    let flight = misled(changes, |time| {
        (time < 15.0).then_some([1.0, 1.0, if time < 10.2 { 1.0 } else { -1.0 }, 1.0, 1.0])
    });
    assert!(
        flight.states[1999] == State::Stale
            && flight.remedies[2] == Remedy::Flip
            && flight.lowest > 80.0
    );
}
