//! How an image is cut into tiles, so that its empty parts cost next to nothing.

use anyhow::{Result, ensure};
use clod_core::terrain::Pixels;

const MOST_PIXELS: u64 = 4_000_000_000;
const LONGEST_IMAGE_SIDE: u64 = 1_000_000;

/// TIFF's tiles must be multiples of 16 pixels.
const SHORTEST_SIDE: u64 = 16;
const LONGEST_SIDE: u64 = 256;

/// Refuses a raster that could hardly be finished or opened.
pub fn check_size(pixels: &Pixels) -> Result<()> {
    let [width, height] = pixels.counts();
    let is_countable = pixels.steps.iter().all(|steps| steps.start.unsigned_abs() < 1 << 40);
    ensure!(
        is_countable && width.max(height) <= LONGEST_IMAGE_SIDE && width * height <= MOST_PIXELS,
        "the raster would be {width} × {height} pixels; the limits are {LONGEST_IMAGE_SIDE} a side and {MOST_PIXELS} in all: \
         choose larger pixels or a smaller area"
    );
    Ok(())
}

/// The number of a tile, and its values row by row, with the bands of a pixel side by side. NaN is no data.
pub type Tile = (usize, Vec<f32>);

/// A pixel of a tile in colour, whose bands run from 0 to 255. No data is clear, and white where alpha is ignored.
#[inline]
pub fn rgba(&[red, green, blue]: &[f32; 3]) -> [u8; 4] {
    if red.is_nan() { CLEAR } else { [red, green, blue, 255.0].map(|value| (value + 0.5) as u8) }
}

/// A pixel without data.
pub const CLEAR: [u8; 4] = [255, 255, 255, 0];

/// Tiles are numbered row by row from the top left. Those at the right and the bottom may overhang the image.
#[derive(Clone, Copy)]
pub struct Tiling {
    /// The column and row of the top left pixel.
    corner: [i64; 2],
    /// A tile's width and height in pixels, a power of two. Readers of COGs expect squares.
    pub side: usize,
    /// The tiles across and down.
    pub counts: [usize; 2],
}

impl Tiling {
    /// The tiles of an image.
    pub fn of(pixels: &Pixels) -> Self {
        let [width, height] = pixels.counts();
        let side = width.max(height).clamp(SHORTEST_SIDE, LONGEST_SIDE).next_power_of_two();
        Self {
            corner: [pixels.steps[0].start, pixels.steps[1].end - 1],
            side: side as usize,
            counts: [width, height].map(|count| count.div_ceil(side) as usize),
        }
    }

    /// The number of tiles.
    pub fn total(&self) -> usize {
        self.counts[0] * self.counts[1]
    }

    /// The values of a tile without data.
    pub fn blank(&self, bands: usize) -> Vec<f32> {
        vec![f32::NAN; self.side * self.side * bands]
    }

    /// The number of the tile that holds a pixel, and the pixel's index there.
    #[inline]
    pub fn locate(&self, column: i64, row: i64) -> (usize, usize) {
        let (side, [left, top]) = (self.side, self.corner);
        let (right, down) = ((column - left) as usize, (top - row) as usize);
        let tile = (down >> side.trailing_zeros()) * self.counts[0] + (right >> side.trailing_zeros());
        (tile, (down & (side - 1)) * side + (right & (side - 1)))
    }
}
