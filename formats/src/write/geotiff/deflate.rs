//! The bytes of a tile: 32-bit floats after TIFF's floating-point predictor, or RGBA, deflated.

use std::io::{self, Read, Write};

use flate2::Compression;
use flate2::read::ZlibDecoder;
use flate2::write::ZlibEncoder;

use crate::write::tiling::rgba;

/// How a tile's values are stored.
#[derive(Clone, Copy)]
pub(super) enum Samples {
    /// As they are, in this many bands.
    Floats(usize),
    /// Three bands as [`rgba`] has them.
    Colours,
}

impl Samples {
    pub fn bands(self) -> usize {
        if let Self::Floats(bands) = self { bands } else { 3 }
    }

    pub fn compress(self, tile: &[f32], width: usize, effort: Compression) -> io::Result<Vec<u8>> {
        let bytes = match self {
            Self::Floats(bands) => predicted(tile, width, bands),
            Self::Colours => Vec::from_iter(tile.as_chunks().0.iter().map(rgba)).into_flattened(),
        };
        let mut encoder = ZlibEncoder::new(Vec::new(), effort);
        encoder.write_all(&bytes)?;
        encoder.finish()
    }

    /// The values that [`compress`](Self::compress) was given.
    pub fn decompress(self, packed: &[u8], width: usize) -> io::Result<Vec<f32>> {
        let mut bytes = vec![0; 4 * width * width * if let Self::Floats(bands) = self { bands } else { 1 }];
        ZlibDecoder::new(packed).read_exact(&mut bytes)?;
        let colour = |&[red, green, blue, alpha]: &[u8; 4]| match alpha {
            0 => [f32::NAN; 3],
            _ => [red, green, blue].map(f32::from),
        };
        Ok(match self {
            Self::Floats(bands) => restored(bytes, width, bands),
            Self::Colours => Vec::from_iter(bytes.as_chunks().0.iter().map(colour)).into_flattened(),
        })
    }
}

/// The predictor sorts a row's bytes by significance, and takes from each that of the pixel before.
fn predicted(tile: &[f32], width: usize, bands: usize) -> Vec<u8> {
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
    bytes
}

fn restored(mut bytes: Vec<u8>, width: usize, bands: usize) -> Vec<f32> {
    let (length, mut tile) = (width * bands, Vec::with_capacity(bytes.len() / 4));
    for row in bytes.chunks_mut(4 * length) {
        (bands..row.len()).for_each(|at| row[at] = row[at].wrapping_add(row[at - bands]));
        tile.extend(
            (0..length).map(|at| f32::from_be_bytes([0, 1, 2, 3].map(|byte| row[byte * length + at]))),
        );
    }
    tile
}
