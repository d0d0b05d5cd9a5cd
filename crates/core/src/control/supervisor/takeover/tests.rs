use super::*;

const DT: f64 = 0.02;

fn flying(flies_roll: bool) -> TakeoverSupervisor {
    let mut supervisor = TakeoverSupervisor::new(DT, flies_roll);
    supervisor.check(0.0, |_| true);
    supervisor.engage(0.0).unwrap();
    supervisor.grant(0.0);
    supervisor
}

/// The time at which it stops flying, and why, if the rates and the attitude are `motion`'s.
fn ends(flies_roll: bool, motion: impl Fn(f64) -> ([f64; 3], [f64; 3])) -> Option<(f64, Ending)> {
    let mut supervisor = flying(flies_roll);
    (0..1000).map(|k| f64::from(k) * DT).find_map(|time| {
        let (rate, attitude) = motion(time);
        supervisor.update(time, &Sample { rate, attitude, ..Sample::at(time) }, [0.0; 2]);
        (supervisor.stage() != Stage::Flying).then_some((time, supervisor.ending()))
    })
}

#[test]
fn it_has_no_share_until_it_is_asked_and_the_autopilot_gives_way() {
    let mut supervisor = TakeoverSupervisor::new(DT, false);
    assert_eq!(supervisor.engage(0.0), Err(Check::Streams));
    supervisor.check(0.0, |_| true);
    supervisor.grant(0.0);
    assert_eq!((supervisor.stage(), supervisor.share(1.0)), (Stage::Shadow, 0.0));
    supervisor.engage(1.0).unwrap();
    assert_eq!(supervisor.share(2.0), 0.0);
    supervisor.check(8.0, |_| true);
    assert_eq!((supervisor.stage(), supervisor.ending()), (Stage::Shadow, Ending::NotGranted));
}

#[test]
fn each_check_refuses_it_ends_it_quickly_and_leaves_it_ended() {
    for failing in Check::TO_FLY {
        let mut supervisor = flying(false);
        supervisor.check(1.0, |check| check != failing);
        assert_eq!(supervisor.engage(1.0), Err(failing));
        supervisor.check(1.11, |_| true);
        assert_eq!((supervisor.stage(), supervisor.share(9.0)), (Stage::Shadow, 0.0));
        assert_eq!(supervisor.ending(), Ending::Failed(failing));
    }
}

#[test]
fn the_share_never_jumps_unless_the_autopilot_has_taken_it_back() {
    let mut supervisor = flying(false);
    let mut last = 0.0;
    for k in 0..100 {
        let now = f64::from(k) * DT;
        match k {
            10 => supervisor.end(now, Ending::Asked),
            14 => supervisor.end(now, Ending::Oscillation),
            _ => supervisor.check(now, |_| true),
        }
        let share = supervisor.share(now);
        assert!((share - std::mem::replace(&mut last, share)).abs() < 0.21, "at {now}");
        assert!(k != 10 || share > 0.6);
    }
    assert_eq!((supervisor.stage(), supervisor.ending()), (Stage::Shadow, Ending::Oscillation));
    let mut supervisor = flying(false);
    supervisor.end(1.0, Ending::TakenBack);
    assert_eq!(supervisor.share(1.0), 0.0);
}

#[test]
fn a_round_trip_that_is_too_long_to_begin_with_may_be_borne_in_flight() {
    let (shadow, flying) = (TakeoverSupervisor::new(DT, false), flying(false));
    assert!(shadow.longest_round_trip(0.1, 0.5) < 0.07);
    assert!((0.07..0.1).contains(&flying.longest_round_trip(0.1, 0.5)));
    // A rate loop that is all feed-forward has any margin, but the loop on the attitude has not.
    assert!(shadow.longest_round_trip(f64::INFINITY, 0.5) < 0.2);
}

#[test]
fn an_oscillation_or_a_stray_attitude_ends_it_on_the_axes_that_it_flies() {
    let swing = |time: f64| 0.3 * (12.0 * time).sin();
    let (time, why) = ends(false, |time| ([0.0, swing(time), 0.0], [0.0; 3])).unwrap();
    assert!(why == Ending::Oscillation && time < 3.0, "{time}");
    let banked = |_| ([0.0; 3], [1.0, 0.0, 0.0]);
    assert_eq!(ends(false, banked), None);
    assert!(ends(true, banked).is_some_and(|(time, why)| why == Ending::Strayed && time < 1.6));
    assert_eq!(ends(true, |_| ([f64::NAN; 3], [0.3, 0.2, 3.0])), None);
}
