use regain_core::flown::Phase;

use super::aircraft::{CRUISE, Script, through, without_ground_velocity};

#[test]
fn turns_in_a_strong_wind_raise_no_note_and_add_no_delay() {
    for dt in [0.01, 0.1] {
        let flight = Script { wind: 12.0, dt, ..CRUISE }.check(|_, _| {});
        flight.assert_notes(&[]);
        flight.assert_phase(0.0, 120.0, Phase::Flight);
        assert!(flight.samples.iter().all(|s| s.speed == s.airspeed && s.known_at == s.time));
    }
}

#[test]
fn a_gust_that_shows_in_the_lift_is_believed() {
    let flight = CRUISE.check(|t, row| {
        let gust = if (62.0..66.0).contains(&t) { 1.2 } else { 1.0 };
        row.sample.airspeed *= gust;
        row.imus[0].force[2] *= gust * gust;
    });
    flight.assert_notes(&[]);
}

#[test]
fn a_step_is_refused_at_once_and_the_speed_goes_on() {
    for dt in [0.01, 0.02, 0.1] {
        for (factor, words) in [(1.3, "too high"), (0.7, "too low"), (0.02, "blocked")] {
            let flight = Script { dt, ..CRUISE }
                .check(|t, row| row.sample.airspeed *= if t > 50.0 { factor } else { 1.0 });
            flight.assert_notes(&[(50.0, words)]);
            flight.assert_phase(0.0, 120.0, Phase::Flight);
            assert!(flight.between(50.25, 120.0).all(|sample| sample.airspeed.is_nan()));
            assert!(flight.speed_error(50.25, 20.0) < 0.04);
        }
    }
}

#[test]
fn the_accelerometer_shows_a_step_where_there_is_no_ground_velocity() {
    let flight = CRUISE.check(|t, row| {
        without_ground_velocity(row);
        row.sample.airspeed *= if t > 50.0 { 1.3 } else { 1.0 };
    });
    flight.assert_notes(&[(50.0, "too high")]);
    assert!(flight.speed_error(50.25, 20.0) < 0.05);
}

#[test]
fn a_pitot_that_ices_up_does_not_end_the_flight() {
    for gps in [true, false] {
        let flight = CRUISE.check(|t, row| {
            row.sample.airspeed *= through(&[(40.0, 1.0), (70.0, 0.05)], t);
            if !gps {
                without_ground_velocity(row);
            }
        });
        assert!(matches!(&flight.notes[..], [note] if note.time < 58.0), "{:?}", flight.notes);
        flight.assert_phase(0.0, 120.0, Phase::Flight);
        assert!(flight.speed_error(80.0, 20.0) < 0.12);
    }
}

#[test]
fn a_frozen_reading_is_refused() {
    let mut last = 0.0;
    let flight = CRUISE.check(|t, row| {
        last = if t < 50.0 { row.sample.airspeed } else { last };
        row.sample.airspeed = last;
    });
    flight.assert_notes(&[(50.0, "frozen")]);
}

#[test]
fn a_steady_reading_without_noise_is_believed() {
    CRUISE.check(|_, row| row.sample.airspeed = 20.0).assert_notes(&[]);
}

#[test]
fn a_pitot_that_recovers_is_taken_back() {
    let flight = CRUISE.check(|t, row| {
        row.sample.airspeed *= if (30.0..40.0).contains(&t) { 0.6 } else { 1.0 };
        row.flags.pitot_healthy = Some(!(70.0..80.0).contains(&t));
    });
    flight.assert_notes(&[(30.0, "too low"), (43.0, "again"), (70.0, "flags"), (82.9, "again")]);
}

#[test]
fn a_copy_of_the_ground_speed_is_no_pitot() {
    let flight = CRUISE.check(|_, row| row.sample.airspeed = row.sample.ground_speed);
    flight.assert_notes(&[(1.0, "copy")]);
    assert!(flight.speed_error(60.0, 20.0) < 0.05);
}

#[test]
fn with_no_pitot_the_turns_show_the_wind() {
    for direction_known in [true, false] {
        let flight = CRUISE.check(|_, row| {
            row.sample.airspeed = 0.0;
            if !direction_known {
                (row.sample.ground_velocity, row.sample.attitude[2]) = ([f64::NAN; 3], f64::NAN);
            }
        });
        flight.assert_notes(&[(0.0, "no pitot")]);
        // The ground speed is out by up to 0.3.
        assert!(flight.speed_error(40.0, 20.0) < 0.05);
    }
}

#[test]
fn slowing_down_is_not_taken_for_wind() {
    let slows = Script { speed: &[(62.0, 22.0), (67.0, 14.0)], ..CRUISE };
    assert!(slows.check(|_, row| row.sample.airspeed = f64::NAN).speed_error(68.0, 14.0) < 0.05);
}

#[test]
fn a_glitch_of_the_ground_velocity_changes_nothing() {
    for pitot in [1.0, f64::NAN] {
        let flight = CRUISE.check(|t, row| {
            row.sample.airspeed *= pitot;
            row.sample.ground_velocity[0] += if (60.0..60.5).contains(&t) { 300.0 } else { 0.0 };
        });
        assert!(flight.notes.iter().all(|note| note.time < 1.0));
        assert!(flight.speed_error(50.0, 20.0) < 0.05);
    }
}

#[test]
fn a_ground_velocity_that_freezes_or_drops_to_zero_is_not_blamed_on_the_pitot() {
    for factor in [1.0, 0.0] {
        let mut last = [0.0; 3];
        let flight = CRUISE.check(|t, row| {
            let [north, east, _] = last.map(|speed| speed * factor);
            if t < 50.0 {
                last = row.sample.ground_velocity;
            } else {
                row.sample.ground_velocity = [north, east, 0.0];
                row.sample.ground_speed = north.hypot(east);
            }
        });
        flight.assert_notes(&[]);
        flight.assert_phase(0.0, 120.0, Phase::Flight);
    }
}
