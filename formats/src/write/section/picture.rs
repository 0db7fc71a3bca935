//! Paints a drawing's marks, some tiles at a time. A pixel has the mean colour of its points, in whatever order they came.

use std::io;
use std::ops::Range;

use clod_core::terrain::Pixels;

use super::marks::Marks;
use crate::write::tiling::{Tile, Tiling};

/// A megabyte each.
const TILES_AT_ONCE: usize = 48;

/// More would overflow a pixel's sums.
const MOST_IN_PIXEL: u32 = u32::MAX / 255;

/// The tiles that have points, in order, with three bands.
pub(super) fn tiles(
    marks: &mut Marks,
    drawing: usize,
    pixels: &Pixels,
) -> impl Iterator<Item = io::Result<Vec<Tile>>> {
    let total = Tiling::of(pixels).total();
    let firsts = (0..total).step_by(TILES_AT_ONCE);
    firsts.map(move |first| paint(marks, drawing, pixels, first..total.min(first + TILES_AT_ONCE)))
}

fn paint(marks: &mut Marks, drawing: usize, pixels: &Pixels, tiles: Range<usize>) -> io::Result<Vec<Tile>> {
    let tiling = Tiling::of(pixels);
    let top_of = |row: usize| pixels.steps[1].end - (row * tiling.side) as i64;
    let rows = top_of(tiles.end.div_ceil(tiling.counts[0]))..top_of(tiles.start / tiling.counts[0]);
    let band = Pixels { size: pixels.size, steps: [pixels.steps[0].clone(), rows] }.area().grown(pixels.size);

    let mut sums = vec![Vec::<[u32; 4]>::new(); tiles.len()];
    marks.each(drawing, &band, |_, at, [red, green, blue]| {
        // A point at the very end of a section belongs to its last pixel.
        let [column, row] = [0, 1].map(|axis| {
            let steps = &pixels.steps[axis];
            ((at[axis] / pixels.size[axis]).floor() as i64).clamp(steps.start, steps.end - 1)
        });
        let (tile, index) = tiling.locate(column, row);
        if tiles.contains(&tile) {
            let sums = &mut sums[tile - tiles.start];
            sums.resize(tiling.side * tiling.side, [0; 4]);
            if sums[index][3] < MOST_IN_PIXEL {
                sums[index].iter_mut().zip([red, green, blue, 1]).for_each(|(sum, it)| *sum += u32::from(it));
            }
        }
        Ok(())
    })?;

    let means = |sums: Vec<[u32; 4]>| {
        let mut values = tiling.blank(3);
        for (pixel, sum) in values.as_chunks_mut().0.iter_mut().zip(sums).filter(|(_, sum)| sum[3] > 0) {
            *pixel = [0, 1, 2].map(|channel| sum[channel] as f32 / sum[3] as f32);
        }
        values
    };
    Ok(tiles.zip(sums).filter(|(_, sums)| !sums.is_empty()).map(|(tile, sums)| (tile, means(sums))).collect())
}
