//! Index pages and source tables as bytes: bincode with variable-length integers.

use serde::Serialize;
use serde::de::DeserializeOwned;

use super::{Chunk, Error};

/// No length in a page may claim more memory than this.
const MOST_BYTES: usize = 256 << 20;

pub(super) fn encode(value: &impl Serialize) -> Vec<u8> {
    bincode::serde::encode_to_vec(value, bincode::config::standard())
        .expect("plain structs always encode into a vector")
}

pub(super) fn decode<T: DeserializeOwned>(chunk: &Chunk, bytes: &[u8]) -> Result<T, Error> {
    chunk.verify(bytes)?;
    parse(bytes).map_err(|cause| chunk.malformed(cause))
}

pub(super) fn parse<T: DeserializeOwned>(bytes: &[u8]) -> Result<T, String> {
    match bincode::serde::decode_from_slice(bytes, bincode::config::standard().with_limit::<MOST_BYTES>()) {
        Ok((value, used)) if used == bytes.len() => Ok(value),
        Ok((_, used)) => Err(format!("{} bytes are left over", bytes.len() - used)),
        Err(cause) => Err(cause.to_string()),
    }
}
