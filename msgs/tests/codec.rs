//! The Rust types against the `.msg` files and the wire format.

use regain_msgs::*;

fn assert_same_fields<T: Default + serde::Serialize>(definition: &str) {
    let lines = definition.lines().filter(|line| !line.starts_with('#') && !line.contains('='));
    let declared: Vec<_> = lines.filter_map(|line| line.split_whitespace().nth(1)).collect();
    let rust = serde_json::json!(T::default());
    let fields: Vec<_> = rust.as_object().into_iter().flat_map(|fields| fields.keys()).collect();
    assert_eq!(fields, declared);
    assert_eq!(declared[..2], ["header", "sample"]);
}

#[test]
fn every_type_has_the_fields_of_its_definition() {
    assert_same_fields::<Reference>(include_str!("../msg/Reference.msg"));
    assert_same_fields::<Measurement>(include_str!("../msg/Measurement.msg"));
    assert_same_fields::<Truth>(include_str!("../msg/Truth.msg"));
    assert_same_fields::<Estimate>(include_str!("../msg/Estimate.msg"));
    assert_same_fields::<Status>(include_str!("../msg/Status.msg"));
    assert_same_fields::<Command>(include_str!("../msg/Command.msg"));
    assert_same_fields::<Finding>(include_str!("../msg/Finding.msg"));
    assert_same_fields::<Authority>(include_str!("../msg/Authority.msg"));
    assert_same_fields::<Margin>(include_str!("../msg/Margin.msg"));
}

#[test]
fn fields_are_aligned_from_the_end_of_the_header() {
    let header = Header { stamp: Time { sec: 1, nanosec: 2 }, ..Default::default() };
    let message =
        Message::Command(Command { header, sample: 3, value: vec![1.0], ..Default::default() });
    let expected: [&[u8]; 7] = [
        &[0, 1, 0, 0],
        &[1, 0, 0, 0, 2, 0, 0, 0],
        &[1, 0, 0, 0, 0, 0, 0, 0],
        &[3, 0, 0, 0, 0, 0, 0, 0],
        &[1, 0, 0, 0, 0, 0, 0, 0],
        &1f64.to_le_bytes(),
        &[0; 16],
    ];
    let mut bytes = Vec::new();
    message.encode(&mut bytes).unwrap();
    assert_eq!(bytes, expected.concat());
}

#[test]
fn a_message_survives_the_trip_and_no_part_of_one_does() {
    let message = Message::Smoothed(Estimate {
        reason: "gap".into(),
        gain: vec![0.2, -0.0],
        loss: vec![true],
        parameter_names: ["a.q.α".into()].into(),
        ..Default::default()
    });
    let mut bytes = Vec::new();
    message.encode(&mut bytes).unwrap();
    assert_eq!(Message::decode(Topic::Smoothed, &bytes).unwrap(), message);
    assert!((0..bytes.len()).all(|end| Message::decode(Topic::Smoothed, &bytes[..end]).is_err()));
}
