use std::f64::consts::FRAC_PI_2;

use regain_core::flown::Phase::{Flight, Ground, Hover};
use regain_core::flown::Sample;

use super::aircraft::{CRUISE, Script, without_ground_velocity};
use crate::{Airframe, Imu, Unchecked};

/// On its wheels until 10 s, from 60 to 66 s, and after 110 s.
const CIRCUITS: Script = Script {
    seconds: 130.0,
    speed: &[
        (5.0, 0.0),
        (11.0, 20.0),
        (48.0, 20.0),
        (60.0, 15.0),
        (63.0, 12.0),
        (67.0, 20.0),
        (98.0, 20.0),
        (110.0, 15.0),
        (120.0, 0.0),
    ],
    height: &[
        (10.0, 0.0),
        (25.0, 50.0),
        (35.0, 50.0),
        (60.0, 0.0),
        (66.0, 0.0),
        (80.0, 45.0),
        (110.0, 0.0),
    ],
    wind: 3.0,
    ..CRUISE
};

const VERTICAL_TAKE_OFF: Script = Script {
    speed: &[(40.0, 0.0), (48.0, 20.0), (80.0, 20.0), (88.0, 0.0)],
    height: &[(5.0, 0.0), (20.0, 30.0)],
    bank: 0.0,
    wind: 0.0,
    airframe: Airframe::Vtol,
    ..CRUISE
};

#[test]
fn ground_runs_and_a_touch_and_go_are_not_flight() {
    let sources: [fn(f64, &mut Unchecked); 5] = [
        |t, row| row.flags.flying = Some(t > 6.0),
        |_, row| row.sample.airspeed = f64::NAN,
        |_, row| without_ground_velocity(row),
        |_, row| row.sample.height = f64::NAN,
        // A barometer that drifts by 5 m.
        |t, row| row.sample.height += t / 22.0,
    ];
    for source in sources {
        let flight = CIRCUITS.check(source);
        flight.assert_phase(0.0, 10.5, Ground);
        flight.assert_phase(13.0, 57.0, Flight);
        flight.assert_phase(61.0, 66.5, Ground);
        flight.assert_phase(69.0, 106.0, Flight);
        flight.assert_phase(111.0, 130.0, Ground);
        assert!(flight.notes.iter().all(|note| note.text.contains("no pitot")));
    }
}

#[test]
fn a_touch_and_go_is_seen_in_a_log_that_began_in_the_air() {
    let script = Script {
        speed: &[(48.0, 20.0), (60.0, 16.0), (63.0, 14.0), (67.0, 20.0)],
        height: &[(35.0, 50.0), (60.0, 0.0), (66.0, 0.0), (80.0, 45.0)],
        ..CIRCUITS
    };
    let flight = script.check(|_, _| {});
    flight.assert_phase(0.0, 58.0, Flight);
    flight.assert_phase(61.5, 66.5, Ground);
    flight.assert_phase(69.0, 130.0, Flight);
}

#[test]
fn a_low_pass_and_a_slow_glide_are_flight() {
    let speed = &[(5.0, 0.0), (11.0, 20.0), (85.0, 20.0), (90.0, 12.0)];
    let height =
        &[(10.0, 0.0), (25.0, 50.0), (50.0, 4.0), (65.0, 4.0), (85.0, 70.0), (130.0, 20.0)];
    let flight = Script { speed, height, ..CIRCUITS }.check(|_, _| {});
    flight.assert_phase(13.0, 130.0, Flight);
    flight.assert_notes(&[]);
}

#[test]
fn carrying_it_about_in_a_wind_is_not_flight() {
    let flight =
        Script { speed: &[(0.0, 1.2)], height: &[(0.0, 0.0)], ..CRUISE }.check(|t, row| {
            row.sample.airspeed += 8.0;
            row.sample.attitude[0] = 0.6 * (2.0 * t).sin();
            row.imus[0].rate[0] += 1.2 * (2.0 * t).cos();
        });
    flight.assert_phase(0.0, 120.0, Ground);
}

#[test]
fn a_flag_that_is_always_wrong_is_overruled_with_a_note() {
    let flight = CIRCUITS.check(|_, row| row.flags.flying = Some(false));
    flight.assert_phase(0.0, 10.5, Ground);
    flight.assert_phase(15.0, 57.0, Flight);
    assert!(matches!(&flight.notes[..], [note] if note.text.contains("not flying")));
}

#[test]
fn with_no_speed_sticks_that_move_nothing_show_the_ground() {
    let flight = CRUISE.check(|t, row| {
        let stick = 0.3 * (3.0 * t).sin();
        row.sample = Sample { command: [stick, 0.0, 0.0], ..Sample::at(t) };
        let rate = if (20.0..100.0).contains(&t) { 3.0 * stick } else { 0.0 };
        row.imus = [Imu { rate: [rate, 0.0, 0.0], ..Imu::ABSENT }, Imu::ABSENT, Imu::ABSENT];
    });
    flight.assert_phase(0.0, 20.0, Ground);
    flight.assert_phase(24.0, 97.5, Flight);
    flight.assert_phase(98.5, 120.0, Ground);
}

#[test]
fn a_surface_that_does_nothing_at_speed_is_still_flight() {
    let flight = Script { bank: 0.0, ..CRUISE }.check(|t, row| {
        row.sample.command[1] = 0.3 * t.sin();
        row.imus[0].rate[0] *= 0.05;
    });
    flight.assert_phase(0.0, 120.0, Flight);
}

#[test]
fn a_hover_and_its_transitions_are_not_flight() {
    for airframe in [Airframe::Vtol, Airframe::Unknown] {
        let flight = Script { airframe, ..VERTICAL_TAKE_OFF }.check(|_, _| {});
        flight.assert_phase(0.0, 5.0, Ground);
        flight.assert_phase(10.0, 47.0, Hover);
        flight.assert_phase(50.0, 80.0, Flight);
        flight.assert_phase(90.0, 120.0, Hover);
        flight.assert_notes(&[]);
        assert_eq!(flight.refusal, None);
    }
}

#[test]
fn a_multicopter_is_named_by_its_type_or_by_its_motion() {
    for airframe in [Airframe::Multicopter, Airframe::Unknown] {
        let flight = Script { airframe, ..VERTICAL_TAKE_OFF }.check(|_, row| {
            row.sample.attitude[1] = -0.02 * row.sample.ground_speed;
            row.sample.airspeed = f64::NAN;
        });
        assert!(flight.refusal.unwrap().contains("multicopter"));
        assert!(flight.samples.iter().all(|sample| sample.phase != Flight));
    }
}

#[test]
fn a_tailsitter_is_given_in_the_axes_of_its_wing() {
    let flight =
        Script { airframe: Airframe::Tailsitter, seconds: 1.0, ..CRUISE }.check(|_, row| {
            // Nose east and level, banked 0.3 rad to the right: the belly points down and north.
            row.sample.attitude = [FRAC_PI_2, 0.3 - FRAC_PI_2, 0.0];
            row.imus[0] = Imu { rate: [0.3, 0.2, -0.1], force: [-9.0, 0.0, -1.0], healthy: None };
            row.imus[1] = Imu::ABSENT;
        });
    let sample = flight.samples[0];
    assert_eq!((sample.rate, sample.force), ([0.1, 0.2, 0.3], [1.0, 0.0, -9.0]));
    let errors = sample.attitude.into_iter().zip([0.3, 0.0, FRAC_PI_2]).map(|(a, b)| a - b);
    assert!(errors.map(f64::abs).all(|error| error < 1e-9), "{:?}", sample.attitude);
}

#[test]
fn a_reboot_starts_the_checks_afresh() {
    let flight = CRUISE.check(|t, row| {
        if t > 60.0 {
            (row.sample.boots, row.sample.airspeed, row.flags.armed) = (1, 0.5, Some(false));
            (row.sample.ground_velocity, row.sample.ground_speed) = ([0.0; 3], 0.0);
        }
    });
    flight.assert_phase(60.1, 120.0, Ground);
    flight.assert_notes(&[]);
}
