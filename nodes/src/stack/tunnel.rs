//! MAVLink's frames in and out of `mavros_msgs/Mavlink`, in which MAVROS's router passes them on.

use regain_msgs::{Header, cdr};
use serde::{Deserialize, Serialize};

const FRAMING_OK: u8 = 1;
/// The first byte of a frame of MAVLink 1, and of 2.
const V1: u8 = 0xfe;
const V2: u8 = 0xfd;

#[derive(Serialize, Deserialize)]
struct Mavlink {
    header: Header,
    framing_status: u8,
    magic: u8,
    len: u8,
    incompat_flags: u8,
    compat_flags: u8,
    seq: u8,
    sysid: u8,
    compid: u8,
    msgid: u32,
    checksum: u16,
    payload64: Vec<u64>,
    signature: Vec<u8>,
}

/// The frame in a message, as it was on the link.
pub(crate) fn unwrap_frame(bytes: &[u8]) -> Option<Vec<u8>> {
    let m: Mavlink = cdr::decode(bytes).ok()?;
    let [a, b, c, _] = m.msgid.to_le_bytes();
    let mut frame = match m.magic {
        V1 => vec![V1, m.len, m.seq, m.sysid, m.compid, a],
        _ => vec![
            m.magic,
            m.len,
            m.incompat_flags,
            m.compat_flags,
            m.seq,
            m.sysid,
            m.compid,
            a,
            b,
            c,
        ],
    };
    frame.extend(m.payload64.iter().flat_map(|word| word.to_le_bytes()).take(m.len.into()));
    frame.extend(m.checksum.to_le_bytes().into_iter().chain(m.signature));
    Some(frame)
}

/// The message for an unsigned frame of MAVLink 2.
pub(crate) fn wrap_frame(frame: &[u8]) -> Option<Vec<u8>> {
    let &[
        V2,
        len,
        incompat_flags,
        compat_flags,
        seq,
        sysid,
        compid,
        a,
        b,
        c,
        ref payload @ ..,
        low,
        high,
    ] = frame
    else {
        return None;
    };
    let word = |bytes: &[u8]| bytes.iter().rev().fold(0, |word, &byte| word << 8 | u64::from(byte));
    let message = Mavlink {
        header: Header::default(),
        framing_status: FRAMING_OK,
        magic: V2,
        len,
        incompat_flags,
        compat_flags,
        seq,
        sysid,
        compid,
        msgid: u32::from_le_bytes([a, b, c, 0]),
        checksum: u16::from_le_bytes([low, high]),
        payload64: payload.chunks(8).map(word).collect(),
        signature: Vec::new(),
    };
    let mut bytes = Vec::new();
    cdr::encode(&message, &mut bytes).ok().map(|()| bytes)
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn a_frame_of_any_length_comes_back_whole_and_no_part_of_a_message_is_one() {
        for length in [1, 8, 33, 255] {
            let head = [V2, length, 0, 0, 7, 1, 191, 76, 1, 0];
            let frame: Vec<u8> = head.into_iter().chain(1..=length).chain([9, 8]).collect();
            let message = wrap_frame(&frame).unwrap();
            assert_eq!(unwrap_frame(&message), Some(frame));
            assert!((0..message.len()).all(|end| unwrap_frame(&message[..end]).is_none()));
        }
    }
}
