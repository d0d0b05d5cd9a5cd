use super::aircraft::CRUISE;
use crate::Imu;

type Failure = fn(&mut Imu, &Imu);

const FAILURES: [(Failure, &str); 5] = [
    (|imu, _| imu.healthy = Some(false), "flagged"),
    (|imu, _| (imu.rate, imu.force) = ([0.0; 3], [0.0; 3]), "dead"),
    (|imu, last| *imu = *last, "frozen"),
    (|imu, _| imu.rate = [1e6; 3], "impossible"),
    (|imu, _| *imu = Imu::ABSENT, "stopped"),
];

#[test]
fn a_failed_unit_gives_way_to_the_next_or_to_nothing() {
    let sound = CRUISE.log();
    for (fail, words) in FAILURES {
        for spare in [true, false] {
            let mut last = Imu::ABSENT;
            let flight = CRUISE.check(|t, row| {
                if t < 50.0 {
                    last = row.imus[0];
                } else {
                    fail(&mut row.imus[0], &last);
                }
                if !spare {
                    row.imus[1] = Imu::ABSENT;
                }
            });
            flight.assert_notes(&[(50.0, words)]);
            let rows = flight.samples.iter().zip(&sound);
            for (sample, row) in rows.filter(|(sample, _)| sample.time > 50.3) {
                assert!(if spare {
                    sample.rate == row.imus[1].rate
                } else {
                    sample.rate[0].is_nan()
                });
            }
        }
    }
}

#[test]
fn a_unit_that_never_worked_is_shown_up_by_another() {
    let flight = CRUISE.check(|_, row| row.imus[0].rate = [0.0; 3]);
    assert!(matches!(&flight.notes[..], [note] if note.text.contains("IMU 2 is used")));
}

#[test]
fn clipped_readings_alone_are_left_out() {
    let flight = CRUISE.check(|_, row| {
        row.imus[0].rate[0] = row.imus[0].rate[0].clamp(-0.3, 0.3);
        row.imus[1] = Imu::ABSENT;
    });
    flight.assert_notes(&[(8.0, "clipping")]);
    assert!(flight.between(10.0, 120.0).all(|s| s.rate[0].abs() != 0.3 && s.rate[1].is_finite()));
    assert!(flight.between(10.0, 17.0).all(|sample| sample.rate[0].is_finite()));
}

#[test]
fn coarse_slow_smooth_and_empty_readings_are_no_failure() {
    let quirks: [fn(f64, f64, f64) -> f64; 5] = [
        |_, rate, _| (rate / 0.0175).round() * 0.0175,
        |_, rate, _| (rate / 0.05).round() * 0.05,
        |t, rate, last| if (t * 50.0).round() % 10.0 == 0.0 { rate } else { last },
        |t, _, last| last + 0.2 * ((t / 3.0).floor() % 2.0 - last),
        |_, _, _| 0.0,
    ];
    for quirk in quirks {
        let mut last = [0.0; 3];
        let flight = CRUISE.check(|t, row| {
            last = [0, 1, 2].map(|i| quirk(t, row.imus[0].rate[i], last[i]));
            (row.imus[0].rate, row.imus[1]) = (last, Imu::ABSENT);
        });
        flight.assert_notes(&[]);
    }
}
