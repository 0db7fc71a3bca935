//! glTF 2.0: its codes, and the binary container of a header, the JSON and one buffer.

use std::io::{self, Read, Write};

use anyhow::{Context, Result, ensure};
use serde_json::Value;

pub(super) const UNSIGNED_BYTE: u32 = 5121;
pub(super) const UNSIGNED_SHORT: u32 = 5123;
pub(super) const UNSIGNED_INT: u32 = 5125;
pub(super) const FLOAT: u32 = 5126;
pub(super) const ARRAY_BUFFER: u32 = 34962;
pub(super) const ELEMENT_ARRAY_BUFFER: u32 = 34963;

/// Writes a `.glb` whose buffer is the `length` bytes of `buffer`.
pub(super) fn write_glb(out: &mut impl Write, json: &Value, length: u64, buffer: impl Read) -> Result<()> {
    let mut json = serde_json::to_vec(json)?;
    json.resize(json.len().next_multiple_of(4), b' ');
    let padded = length.next_multiple_of(4);
    let total = 28 + json.len() as u64 + padded;
    let total = u32::try_from(total)
        .ok()
        .with_context(|| format!("a .glb file holds 4 GiB, and this needs {total} bytes"))?;

    let word = |length: u64| (length as u32).to_le_bytes();
    out.write_all(
        [*b"glTF", word(2), total.to_le_bytes(), word(json.len() as u64), *b"JSON"].as_flattened(),
    )?;
    out.write_all(&json)?;
    out.write_all([word(padded), *b"BIN\0"].as_flattened())?;
    let copied = io::copy(&mut buffer.take(length), out)?;
    ensure!(copied == length, "the buffer of a .glb file has {copied} of its {length} bytes");
    Ok(out.write_all(&[0; 3][..(padded - length) as usize])?)
}
