//! `tests/peers` has the real formats.

use std::f64::consts::TAU;

use super::*;
use crate::{Column, Form, Source};

const NAMES: [&str; 9] = [
    "ATTITUDE.rollspeed",
    "ATTITUDE.pitchspeed",
    "ATTITUDE.yawspeed",
    "SERVO_OUTPUT_RAW.servo1_raw",
    "SERVO_OUTPUT_RAW.servo2_raw",
    "SERVO_OUTPUT_RAW.servo4_raw",
    "SERVO_OUTPUT_RAW[1].servo1_raw",
    "SERVO_OUTPUT_RAW[1].servo2_raw",
    "VFR_HUD.airspeed",
];

/// A time, the first of its columns among [`NAMES`], and the values from there on.
type Row = (f64, usize, Vec<f64>);

fn stream(rate: f64) -> Stream {
    let columns = NAMES.map(|name| Column { name: name.into(), unit: None, rows: None }).into();
    let source =
        Source { path: "link".into(), form: Form::Telemetry, columns, parameters: [].into() };
    Stream::new(Binding::new(&[source], &[], None).unwrap(), rate)
}

fn feed(stream: &mut Stream, rows: &[Row]) -> Checked {
    let (mut out, binding) = (Checked::default(), stream.binding().clone());
    let place = |name: &&str| binding.columns(0).iter().position(|own| own == name).unwrap();
    let places: Vec<_> = NAMES.iter().map(place).collect();
    for (time, first, values) in rows {
        stream.push(0, (*time, &places[*first..][..values.len()], values), &mut out);
    }
    out
}

/// The commands in roll, pitch and yaw.
fn commands(t: f64) -> [f64; 3] {
    [0.3 * (TAU * 0.4 * t).sin(), 0.2 * (TAU * 0.67 * t).sin(), 0.15 * (TAU * 0.23 * t).sin()]
}

/// The rates, which follow them by 0.1 s.
fn rates(t: f64) -> Vec<f64> {
    commands(t - 0.1).map(|command| 2.0 * command).into()
}

/// The gyro at 50 Hz from a boot time of 100 s, and five outputs at every `every`th reading.
fn flight(seconds: usize, every: usize, mix: impl Fn([f64; 3]) -> [f64; 5]) -> Vec<Row> {
    let rows = |k: usize| {
        let t = k as f64 / 50.0;
        let pulses = mix(commands(t)).map(|share| 1500.0 + 500.0 * share).into();
        let servos = k.is_multiple_of(every).then_some((100.0 + t, 3, pulses));
        [
            Some((100.0 + t, 0, rates(t))),
            servos,
            k.is_multiple_of(10).then(|| (100.0 + t, 8, vec![20.0])),
        ]
    };
    (0..50 * seconds).flat_map(rows).flatten().collect()
}

fn plain([roll, pitch, yaw]: [f64; 3]) -> [f64; 5] {
    [roll, pitch, yaw, 0.0, 0.0]
}

/// The largest error of the commands, where each was held from the sample before.
fn command_error(samples: &[Sample], lag: f64) -> f64 {
    assert!(samples.len() > 100);
    let errors = |s: &Sample| [0, 1, 2].map(|k| (s.command[k] - commands(s.time - lag)[k]).abs());
    samples[1..].iter().flat_map(errors).max_by(f64::total_cmp).unwrap()
}

fn text(samples: &[Sample]) -> String {
    format!("{samples:?}")
}

#[test]
fn a_log_that_is_cut_short_gives_the_first_of_the_same_samples() {
    let rows = flight(10, 16, plain);
    let whole = feed(&mut stream(50.0), &rows).samples;
    for cut in [150, 333, 500] {
        let part = feed(&mut stream(50.0), &rows[..cut]).samples;
        assert!(part.len() > 50 && text(&part) == text(&whole[..part.len()]));
        // Nothing is known before the row that it came from.
        let newest = rows[cut - 1].0 - 100.0;
        assert!(whole[part.len()..].iter().all(|sample| sample.known_at > newest - 1e-6));
    }
}

#[test]
fn a_fast_command_costs_no_wait_and_a_slow_one_is_waited_for_and_interpolated() {
    let wait =
        |samples: &[Sample]| samples[150..].iter().map(|s| s.known_at - s.time).fold(0.0, f64::max);
    let fast = feed(&mut stream(50.0), &flight(10, 1, plain)).samples;
    assert!(wait(&fast) < 0.021 && command_error(&fast, 0.02) < 1e-9);
    let slow = feed(&mut stream(50.0), &flight(10, 16, plain)).samples;
    assert!((0.25..0.33).contains(&wait(&slow)) && command_error(&slow, 0.01) < 0.045);
    assert!((slow[200].command_period - 0.32).abs() < 1e-6);
}

#[test]
fn a_gyro_that_is_faster_than_the_grid_is_averaged() {
    // At the grid's own rate, this would otherwise look like a steady turn.
    let row = |k: u32| (f64::from(k) / 400.0, 0, vec![(TAU * f64::from(k) / 16.0).cos(), 0.0, 0.0]);
    let mut rows: Vec<Row> = (0..4000).map(row).collect();
    rows.iter_mut().for_each(|row| row.2[1] = (row.0 * 3.0).sin());
    let samples = feed(&mut stream(25.0), &rows).samples;
    assert!(samples.len() > 100);
    for sample in &samples[1..] {
        assert!(
            sample.rate[0].abs() < 1e-6
                && (sample.rate[1] - (3.0 * sample.time).sin()).abs() < 1e-3
        );
    }
}

#[test]
fn a_late_packet_and_a_stray_time_change_nothing() {
    let mut rows = flight(10, 1, plain);
    let clean = feed(&mut stream(50.0), &rows);
    rows.insert(400, (101.0, 0, vec![3.0; 3]));
    rows.insert(600, (9e6, 0, vec![3.0; 3]));
    rows.insert(700, (9e6, 3, vec![1900.0; 5]));
    // The rows after a doubted one wait for the next of the gyro, so they are known later.
    let values = |made: &Checked| -> Vec<_> {
        made.samples.iter().map(|sample| (sample.time, sample.rate, sample.command)).collect()
    };
    let found = feed(&mut stream(50.0), &rows);
    assert!(values(&found) == values(&clean) && found.notes == clean.notes);
}

#[test]
fn time_goes_on_rising_through_a_step_a_wrap_and_a_reboot() {
    let wrap = 4294.967296;
    // The shift of the clock before and after 5 s; the time that it adds, and the boots.
    for (before, after, added, boots) in [
        (0.0, -20.0, 0.02, 0),
        (0.0, -0.3, 0.02, 0),
        (0.0, 1.7e9, 0.02, 0),
        (0.0, 7.0, 7.0, 0),
        (wrap - 105.0, -105.0, 0.0, 0),
        (0.0, -102.0, 9.98, 1),
    ] {
        let mut rows = flight(12, 1, plain);
        rows.iter_mut().for_each(|row| row.0 += if row.0 < 104.999 { before } else { after });
        let Checked { samples, notes } = feed(&mut stream(50.0), &rows);
        let last = samples.last().unwrap();
        assert!(samples.windows(2).all(|pair| pair[1].time > pair[0].time + 0.0199));
        assert!(samples.len() > 590 && last.boots == boots, "{after}: {}", samples.len());
        assert!((last.rate[0] - rates(last.time - added)[0]).abs() < 1e-4, "{after}: {last:?}");
        let clock: Vec<_> = notes.iter().filter(|note| note.kind == Subject::Clock).collect();
        assert!(clock.len() == 1 && (clock[0].time - 5.0).abs() < 0.05, "{after}: {notes:?}");
    }
}

#[test]
fn the_mixing_is_undone_by_the_autopilots_parameters() {
    type Mix = fn([f64; 3]) -> [f64; 5];
    let px4 = "CA_SV_CS0_TRQ_R=-0.5 CA_SV_CS0_TRQ_P=0.5 CA_SV_CS1_TRQ_R=0.5 CA_SV_CS1_TRQ_P=0.5 \
               CA_SV_CS2_TRQ_Y=1 PWM_AUX_FUNC1=201 PWM_AUX_FUNC2=202 PWM_MAIN_FUNC1=203 PWM_AUX_REV=2";
    let cases: [(&str, Mix); 5] = [
        (
            "SERVO1_FUNCTION=19 SERVO1_REVERSED=1 SERVO1_TRIM=1550 SERVO2_FUNCTION=4 SERVO4_FUNCTION=21",
            |[r, p, y]| [0.1 - p, r, y, 0.0, 0.0],
        ),
        ("SERVO1_FUNCTION=77 SERVO2_FUNCTION=78 SERVO2_REVERSED=1", |[r, p, y]| {
            [p - r, -p - r, y, 0.0, 0.0]
        }),
        ("SERVO1_FUNCTION=4 SERVO2_FUNCTION=79 SERVO4_FUNCTION=80", |[r, p, y]| {
            [r, p + y, p - y, 0.0, 0.0]
        }),
        ("KFF_RDDRMIX=0.5 RC1_REV=1 RC2_REV=-1 RC4_REV=1 ELEVON_OUTPUT=2", |[r, p, y]| {
            [p - r, -p - r, y, 0.0, 0.0]
        }),
        (px4, |[r, p, y]| [y, 0.0, 0.0, p - r, -p - r]),
    ];
    for (parameters, mix) in cases {
        let (mut stream, rows) = (stream(50.0), flight(10, 1, mix));
        feed(&mut stream, &rows[..300]);
        for (name, value) in parameters.split(' ').filter_map(|pair| pair.split_once('=')) {
            stream.parameter(name, value.parse().unwrap());
        }
        assert!(
            command_error(&feed(&mut stream, &rows[300..]).samples, 0.02) < 1e-9,
            "{parameters}"
        );
        assert_eq!(stream.units(), [Some(CommandUnit::Pulse); 3]);
    }
}

#[test]
fn with_no_parameters_the_mixing_is_found_from_the_motion_and_said_to_be_assumed() {
    type Mix = fn([f64; 3]) -> [f64; 5];
    let cases: [(Mix, bool, bool); 5] = [
        (plain, false, false),
        (|[r, p, y]| [-r, -p, y, 0.0, 0.0], false, false),
        (|[r, p, y]| [-p - r, r - p, y, 0.0, 0.0], true, false),
        (|[r, p, y]| [r, p + y, y - p, 0.0, 0.0], false, true),
        (|[r, p, y]| [0.0, 0.0, y, r, -p], false, false),
    ];
    for (mix, elevons, v_tail) in cases {
        let (mut first, mut second, rows) = (stream(25.0), stream(50.0), flight(30, 1, mix));
        feed(&mut first, &rows);
        second.learn_from(&first);
        assert!(command_error(&feed(&mut second, &rows).samples, 0.02) < 1e-9);
        let account = second.account();
        assert_eq!(account.layout, crate::Layout { elevons, v_tail });
        let offers_map = |text: &str| text.contains("--map") && text.contains("elevator=");
        assert!(account.warnings.iter().any(|warning| offers_map(&warning.1)));
    }
}

#[test]
fn the_users_elevator_overrules_the_parameters() {
    let mut stream = stream(50.0);
    stream.set_elevator(&[1, -2]);
    stream.parameter("SERVO4_FUNCTION", 19.0);
    let samples =
        feed(&mut stream, &flight(10, 1, |[r, p, y]| [p + r, r - p, y, 0.0, 0.0])).samples;
    assert!((samples[300].command[1] - commands(samples[300].time - 0.02)[1]).abs() < 1e-9);
}
