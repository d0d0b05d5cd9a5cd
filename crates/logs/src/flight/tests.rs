//! Damage of every kind, on small logs. `tests/peers` checks the values against other readers.

use std::fs;

use mavlink::{
    MavHeader,
    dialects::common::{ATTITUDE_DATA, MavMessage},
};

use super::{
    definition::{Definition, Numbers},
    *,
};

const ROWS: u32 = 12;

fn ulog() -> (Vec<u8>, &'static str) {
    let record = |letter: u8, body: &[u8]| {
        [&(body.len() as u16).to_le_bytes()[..], &[letter], body].concat()
    };
    let mut bytes = [ulog::MAGIC, &[0; 9]].concat();
    bytes.extend(record(b'F', b"inner:int16_t[2] x;"));
    bytes.extend(record(
        b'F',
        b"gyro:uint64_t timestamp;char[2] id;inner[2] axes;uint8_t[6] _padding0;",
    ));
    bytes.extend(record(b'A', b"\x01\x05\x00gyro"));
    for k in 0..ROWS {
        let time = (u64::from(k) * 1_000_000).to_le_bytes();
        bytes.extend(record(
            b'D',
            &[&[5, 0], &time[..], &[0; 8], &(-(k as i16)).to_le_bytes()].concat(),
        ));
    }
    (bytes, "gyro[1].axes[1].x[1]")
}

fn dataflash() -> (Vec<u8>, &'static str) {
    let mut bytes =
        format!("\0\0\0\x07\x0dIMU\0{:\0<16}{:\0<64}", "Qc", "TimeUS,GyrY").into_bytes();
    bytes[..3].copy_from_slice(&[0xa3, 0x95, 0x80]);
    for k in 0..ROWS {
        let time = (u64::from(k) * 1_000_000).to_le_bytes();
        bytes.extend([&[0xa3, 0x95, 7], &time[..], &(-100 * k as i16).to_le_bytes()].concat());
    }
    (bytes, "IMU.GyrY")
}

fn tlog() -> (Vec<u8>, &'static str) {
    let mut bytes = Vec::new();
    for k in 0..ROWS {
        let attitude =
            ATTITUDE_DATA { time_boot_ms: 1000 * k, pitchspeed: -(k as f32), ..Default::default() };
        let write = [mavlink::write_v1_msg, mavlink::write_v2_msg][k as usize % 2];
        bytes.extend((1_000_000 * (1_700_000_000 + u64::from(k))).to_be_bytes());
        write(&mut bytes, MavHeader::default(), &MavMessage::ATTITUDE(attitude)).unwrap();
    }
    (bytes, "ATTITUDE.pitchspeed")
}

/// The column's points, and whether there was a warning.
fn read(bytes: &[u8], column: &str) -> Option<(Vec<(f64, f64)>, bool)> {
    let file = tempfile::NamedTempFile::new().unwrap();
    fs::write(&file, bytes).unwrap();
    let mut log = Log::open(file.path()).ok()?;
    let Series { time, values } = log.read(&[column]).ok()?.remove(0);
    Some((time.iter().copied().zip(values).collect(), !log.warnings.is_empty()))
}

fn expected() -> Vec<(f64, f64)> {
    (0..ROWS).map(|k| (f64::from(k), -f64::from(k))).collect()
}

#[test]
fn a_log_cut_at_any_byte_gives_the_rows_before_the_cut() {
    for (bytes, column) in [ulog(), dataflash(), tlog()] {
        assert_eq!(read(&bytes, column), Some((expected(), false)));
        assert_eq!(read(&bytes[..bytes.len() - 1], column), Some((expected()[..11].into(), true)));
        for end in 0..bytes.len() {
            assert!(
                read(&bytes[..end], column).is_none_or(|(rows, _)| expected().starts_with(&rows))
            );
        }
    }
}

#[test]
fn any_one_wrong_byte_among_the_rows_costs_at_most_three_of_them() {
    for (bytes, column) in [ulog(), dataflash(), tlog()] {
        for (at, flip) in (0..bytes.len()).flat_map(|at| [(at, 0x01), (at, 0xff)]) {
            let mut damaged = bytes.clone();
            damaged[at] ^= flip;
            let (rows, _) = read(&damaged, column).unwrap_or_default();
            let kept = expected().iter().filter(|row| rows.contains(row)).count();
            assert!(
                at < bytes.len() / 2 || kept + 3 >= ROWS as usize,
                "{column} at {at}: {rows:?}"
            );
        }
    }
}

#[test]
fn a_message_is_read_in_either_byte_order_and_no_part_of_one_is() {
    let text = "uint8 ON=1 # a constant\nstring<=5 name\nPart[] parts\n===\nMSG: a/Part\nint8 b \
         3\nfloat64 x\n";
    let definition = Definition::new("a/msg/Whole", text);
    let little = [
        &[0, 1, 0, 0, 2, 0, 0, 0, b'n', 0, 0, 0, 1, 0, 0, 0, 0xfe, 0, 0, 0][..],
        &1.5f64.to_le_bytes(),
    ]
    .concat();
    let big = [
        &[0, 0, 0, 0, 0, 0, 0, 2, b'n', 0, 0, 0, 0, 0, 0, 1, 0xfe, 0, 0, 0][..],
        &1.5f64.to_be_bytes(),
    ]
    .concat();
    for bytes in [little, big] {
        let mut numbers = Numbers { names: Some(Vec::new()), ..Numbers::default() };
        definition.decode(&bytes, &mut numbers).unwrap();
        assert_eq!(numbers.values, [-2.0, 1.5]);
        assert_eq!(numbers.names.take().unwrap(), ["parts[0].b", "parts[0].x"]);
        assert!(
            (0..bytes.len()).all(|end| definition.decode(&bytes[..end], &mut numbers).is_none())
        );
    }
    let circular = Definition::new("a/msg/Loop", "Loop[4000000000] again");
    assert!(circular.decode(&[0, 1, 0, 0], &mut Numbers::default()).is_none());
}

fn gzip(bytes: &[u8]) -> Vec<u8> {
    let mut packer = flate2::write::GzEncoder::new(Vec::new(), flate2::Compression::default());
    std::io::Write::write_all(&mut packer, bytes).unwrap();
    packer.finish().unwrap()
}

#[test]
fn a_gzipped_log_reads_the_same_and_a_cut_one_warns() {
    for (bytes, column) in [ulog(), dataflash(), tlog(), (b"t,q\n0,1\n1,2\n".into(), "q")] {
        let (packed, (rows, _)) = (gzip(&bytes), read(&bytes, column).unwrap());
        assert_eq!(read(&packed, column), Some((rows.clone(), false)));
        assert_eq!(read(&packed[..packed.len() - 4], column), Some((rows, true)), "{column}");
    }
}
