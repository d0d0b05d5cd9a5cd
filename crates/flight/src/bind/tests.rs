use super::*;

fn source(path: &str, form: Form, names: &str) -> Source {
    let column = |title: &str| {
        let (name, unit) = title.split_once(':').map_or((title, None), |own| (own.0, Some(own.1)));
        Column { name: name.into(), unit: unit.map(String::from), rows: None }
    };
    let columns = names.split(' ').map(column).collect();
    Source { path: path.into(), form, columns, parameters: BTreeMap::new() }
}

/// The first column of `signal`, with its sign and unit.
fn found(binding: &Binding, signal: Signal) -> String {
    let (slot, weight) = binding.recipes[&signal][0].terms[0];
    let Slot { name, unit, .. } = &binding.slots[slot];
    format!("{}{name} {}", if weight < 0.0 { "-" } else { "" }, unit.map_or("?", Unit::name))
}

#[test]
fn the_pitch_rate_is_known_by_many_titles() {
    for (titles, expected) in [
        ("q_dps", "q_dps deg/s"),
        ("q:psf pitch_rate:deg/s", "pitch_rate deg/s"),
        ("q pitchrate", "pitchrate ?"),
        ("/fdm/jsbsim/velocities/q-rad_sec", "/fdm/jsbsim/velocities/q-rad_sec rad/s"),
        ("imu.gyro_y:°/s", "imu.gyro_y deg/s"),
        ("field.angular_velocity.y", "-field.angular_velocity.y rad/s"),
        ("gyroadc[1]", "-gyroadc[1] deg/s"),
    ] {
        let table = source("f.csv", Form::Table, &format!("t elevator {titles}"));
        assert_eq!(found(&Binding::new(&[table], &[], Some(1)).unwrap(), Signal::Q), expected);
    }
}

#[test]
fn a_topics_file_stands_for_its_message_and_lends_no_titles() {
    let sources = [
        ("log_vehicle_rates_setpoint_0.csv", "timestamp roll pitch"),
        ("log_vehicle_angular_velocity_0.csv", "timestamp xyz[1]"),
        ("log_actuator_controls_0_0.csv", "timestamp control[1]"),
        ("log_actuator_controls_1_0.csv", "timestamp control[1]"),
    ];
    let sources = sources.map(|(path, names)| source(path, Form::Table, names));
    let binding = Binding::new(&sources, &[], None).unwrap();
    assert_eq!(binding.slots[binding.recipes[&Signal::Elevator][0].lead()].file, 3);
    assert_eq!(found(&binding, Signal::QDemand), "pitch rad/s");
    assert!(!binding.recipes.contains_key(&Signal::Pitch));
}

#[test]
fn what_is_missing_is_told_from_a_map_that_is_wrong() {
    let table = [source("f.csv", Form::Table, "t q:psf de")];
    let bind = |map: &[&str]| {
        let mappings: Vec<Mapping> = map.iter().map(|text| text.parse().unwrap()).collect();
        Binding::new(&table, &mappings, None).map(|binding| found(&binding, Signal::Q))
    };
    assert!(
        matches!(bind(&[]), Err(BindError::Missing(what, why)) if what == ["rate"] && why[0].contains("psf"))
    );
    assert_eq!(bind(&["q=gyro"]), Err(BindError::Absent(vec![0])));
    assert!(
        matches!(bind(&["rate=q:dps"]), Err(BindError::Wrong(text)) if text.contains("p, q or r"))
    );
    assert_eq!(bind(&["q=-q:dps"]), Ok("-q deg/s".into()));
}

#[test]
fn a_time_with_no_unit_is_told_by_its_size() {
    for (start, step, expected) in [
        (0.0, 0.02, 1.0),
        (5e3, 20.0, 1e-3),
        (5e7, 2e4, 1e-6),
        (1.7e9, 1.0, 1.0),
        (1.7e18, 2e7, 1e-9),
        (46000.5, 0.02 / 86400.0, 86400.0),
    ] {
        let mut binding =
            Binding::new(&[source("f.csv", Form::Table, "time q de")], &[], None).unwrap();
        let (mut survey, place) = (Survey::new(&binding), binding.columns(0).len() - 1);
        for k in 0..100 {
            survey.push(&binding, 0, (0.0, &[0, place], &[0.1, start + step * f64::from(k)]));
        }
        survey.settle(&mut binding);
        assert_eq!(binding.time(0, 0.0, &[place], &[1.0]), expected);
    }
}
