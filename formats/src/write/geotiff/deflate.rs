//! The bytes of a tile: 32-bit floats, deflated after TIFF's floating-point predictor.

use std::io::{self, Read, Write};

use flate2::Compression;
use flate2::read::ZlibDecoder;
use flate2::write::ZlibEncoder;

/// The predictor sorts a row's bytes by significance, and takes from each that of the pixel before.
pub(super) fn compress(tile: &[f32], width: usize, bands: usize, effort: Compression) -> io::Result<Vec<u8>> {
    let length = width * bands;
    let (mut sorted, mut bytes) = (vec![0; bands + 4 * length], Vec::with_capacity(4 * tile.len()));
    for row in tile.chunks(length) {
        for (byte, plane) in sorted[bands..].chunks_mut(length).enumerate() {
            plane
                .iter_mut()
                .zip(row)
                .for_each(|(to, value)| *to = (value.to_bits() >> (24 - 8 * byte)) as u8);
        }
        bytes.extend(
            sorted[bands..].iter().zip(&sorted).map(|(byte, &before): (&u8, _)| byte.wrapping_sub(before)),
        );
    }
    let mut encoder = ZlibEncoder::new(Vec::new(), effort);
    encoder.write_all(&bytes)?;
    encoder.finish()
}

/// The values that [`compress`] was given.
pub(super) fn decompress(packed: &[u8], width: usize, bands: usize) -> io::Result<Vec<f32>> {
    let length = width * bands;
    let (mut bytes, mut tile) = (vec![0_u8; 4 * length * width], Vec::with_capacity(length * width));
    ZlibDecoder::new(packed).read_exact(&mut bytes)?;
    for row in bytes.chunks_mut(4 * length) {
        (bands..row.len()).for_each(|at| row[at] = row[at].wrapping_add(row[at - bands]));
        tile.extend(
            (0..length).map(|at| f32::from_be_bytes([0, 1, 2, 3].map(|byte| row[byte * length + at]))),
        );
    }
    Ok(tile)
}
