//! CDR as ROS 2 sends and records it: four bytes that name the byte order, then the fields.

use byteorder::{BigEndian, LittleEndian};
use serde::{Serialize, de::DeserializeOwned};

const LITTLE_ENDIAN: [u8; 4] = [0, 1, 0, 0];

/// Bytes that are not the message they should be.
#[derive(Debug, thiserror::Error)]
#[error("not valid CDR: {0}")]
pub struct CdrError(String);

impl From<cdr_encoding::Error> for CdrError {
    fn from(error: cdr_encoding::Error) -> Self {
        Self(error.to_string())
    }
}

/// Replaces the contents of `bytes` with `message`.
pub fn encode(message: &impl Serialize, bytes: &mut Vec<u8>) -> Result<(), CdrError> {
    bytes.clear();
    bytes.extend(LITTLE_ENDIAN);
    Ok(cdr_encoding::to_writer::<_, LittleEndian, _>(bytes, message)?)
}

/// Reads a message of either byte order.
pub fn decode<T: DeserializeOwned>(bytes: &[u8]) -> Result<T, CdrError> {
    let (message, _length) = match bytes {
        [0, 1, _, _, fields @ ..] => cdr_encoding::from_bytes::<T, LittleEndian>(fields)?,
        [0, 0, _, _, fields @ ..] => cdr_encoding::from_bytes::<T, BigEndian>(fields)?,
        _ => return Err(CdrError("it does not start with a plain CDR header".into())),
    };
    Ok(message)
}
