//! An image and its overviews, as compressed tiles that wait in a temporary file.
//!
//! A reader stretches an overview over the whole image. So where a side is odd, its pixels are a little less than
//! twice as wide, and each is the mean of those under it by area. Means of 2 × 2 would shift the far edge.

use std::collections::{BTreeMap, BTreeSet};
use std::io::{self, Read, Seek, SeekFrom, Write};
use std::ops::Range;

use clod_core::parallel;
use flate2::Compression;

use super::deflate::Samples;
use crate::write::TempFile;
use crate::write::tiling::Tile;

/// Tiles of one band that are reduced at a time. Each needs about six of the level before in memory.
const TILES_AT_ONCE: usize = 16;

/// The image or an overview.
pub(super) struct Level {
    /// Its width and height in pixels.
    pub size: [usize; 2],
    /// The bytes of each tile in the file, which are none if it has no data.
    pub tiles: Vec<Range<u64>>,
}

pub(super) struct Pyramid {
    file: Box<dyn TempFile>,
    end: u64,
    /// The side of a tile in pixels.
    pub side: usize,
    pub samples: Samples,
    /// The largest first.
    pub levels: Vec<Level>,
}

impl Pyramid {
    /// Has overviews down to one that fits in a tile.
    pub fn new(file: Box<dyn TempFile>, size: [usize; 2], side: usize, samples: Samples) -> Self {
        let halved = |size: &[usize; 2]| (size[0].max(size[1]) > side).then(|| size.map(|it| it.div_ceil(2)));
        let level = |size: [usize; 2]| Level {
            size,
            tiles: vec![0..0; size[0].div_ceil(side) * size[1].div_ceil(side)],
        };
        Self {
            file,
            end: 0,
            side,
            samples,
            levels: std::iter::successors(Some(size), halved).map(level).collect(),
        }
    }

    pub fn add(&mut self, level: usize, tiles: &[Tile]) -> io::Result<()> {
        let (side, samples) = (self.side, self.samples);
        let pack = |(_, values): &Tile| samples.compress(values, side, Compression::fast());
        self.file.seek(SeekFrom::Start(self.end))?;
        for ((tile, _), bytes) in tiles.iter().zip(parallel::map(tiles, pack)) {
            let (start, bytes) = (self.end, bytes?);
            self.file.write_all(&bytes)?;
            self.end += bytes.len() as u64;
            self.levels[level].tiles[*tile] = start..self.end;
        }
        Ok(())
    }

    /// The compressed bytes of a tile, unless it has no data.
    pub fn read(&mut self, level: usize, tile: usize) -> io::Result<Option<Vec<u8>>> {
        let Range { start, end } = self.levels[level].tiles[tile];
        if start == end {
            return Ok(None);
        }
        let mut bytes = vec![0; (end - start) as usize];
        self.file.seek(SeekFrom::Start(start))?;
        self.file.read_exact(&mut bytes)?;
        Ok(Some(bytes))
    }

    /// The compressed bytes of a tile without data.
    pub fn blank(&self) -> io::Result<Vec<u8>> {
        let values = vec![f32::NAN; self.side * self.side * self.samples.bands()];
        self.samples.compress(&values, self.side, Compression::default())
    }

    /// Makes each overview from the level before it. Tiles that lie over no data are not looked at.
    pub fn reduce(&mut self) -> io::Result<()> {
        let (side, samples, bands) = (self.side, self.samples, self.samples.bands());
        for level in 1..self.levels.len() {
            let [from, to] = [&self.levels[level - 1], &self.levels[level]];
            let halving = Halving { from: from.size, to: to.size, side, bands };
            let has_data = |&tile: &usize| halving.sources(tile).any(|source| !from.tiles[source].is_empty());
            let wanted: Vec<usize> = (0..to.tiles.len()).filter(has_data).collect();
            for round in wanted.chunks(TILES_AT_ONCE.div_ceil(bands)) {
                let mut packed = Vec::new();
                for source in round.iter().flat_map(|&tile| halving.sources(tile)).collect::<BTreeSet<_>>() {
                    packed.extend(self.read(level - 1, source)?.map(|bytes| (source, bytes)));
                }
                let unpack =
                    |(source, bytes): (usize, Vec<u8>)| Ok((source, samples.decompress(&bytes, side)?));
                let sources = parallel::map(packed, unpack).into_iter().collect::<io::Result<_>>()?;
                let mut tiles = parallel::map(round, |&tile| (tile, halving.tile(tile, &sources)));
                tiles.retain(|(_, values)| values.iter().any(|value| !value.is_nan()));
                self.add(level, &tiles)?;
            }
        }
        Ok(())
    }
}

/// The step from one level to the next.
struct Halving {
    from: [usize; 2],
    to: [usize; 2],
    side: usize,
    bands: usize,
}

impl Halving {
    /// The columns and rows of a new tile that lie in the image.
    fn steps(&self, tile: usize) -> [Range<usize>; 2] {
        let across = self.to[0].div_ceil(self.side);
        let first = [tile % across * self.side, tile / across * self.side];
        [0, 1].map(|axis| first[axis]..(first[axis] + self.side).min(self.to[axis]))
    }

    /// The old columns or rows under a new one, each with the share of it that is covered.
    fn under(&self, axis: usize, step: usize) -> impl Iterator<Item = (usize, f64)> {
        // In these units, the edges of both grids are whole numbers.
        let (old, new) = (self.to[axis] as u64, self.from[axis] as u64);
        let (start, end) = (step as u64 * new, (step as u64 + 1) * new);
        (start / old..end.div_ceil(old))
            .map(move |at| (at as usize, (end.min((at + 1) * old) - start.max(at * old)) as f64 / old as f64))
    }

    /// The old tiles under a new one.
    fn sources(&self, tile: usize) -> impl Iterator<Item = usize> {
        let (steps, across) = (self.steps(tile), self.from[0].div_ceil(self.side));
        let [columns, rows] = [0, 1].map(|axis| {
            let ends = [steps[axis].start, steps[axis].end - 1];
            let tiles = ends.into_iter().flat_map(|step| self.under(axis, step)).map(|it| it.0 / self.side);
            tiles.fold([usize::MAX, 0], |[first, last], at| [first.min(at), last.max(at)])
        });
        (rows[0]..=rows[1])
            .flat_map(move |row| (columns[0]..=columns[1]).map(move |column| row * across + column))
    }

    fn tile(&self, tile: usize, sources: &BTreeMap<usize, Vec<f32>>) -> Vec<f32> {
        let (side, bands, [columns, rows]) = (self.side, self.bands, self.steps(tile));
        let (length, across) = (side * bands, self.from[0].div_ceil(side));
        // For each old tile across: where in a row a value comes from and goes to, and its share.
        let mut moves = BTreeMap::<usize, Vec<(usize, usize, f64)>>::new();
        for (to, column) in columns.enumerate() {
            for (from, share) in self.under(0, column) {
                let each_band = (0..bands).map(|band| (from % side * bands + band, to * bands + band, share));
                moves.entry(from / side).or_default().extend(each_band);
            }
        }
        let (mut values, mut totals) = (vec![f32::NAN; side * length], vec![[0.0; 2]; length]);
        for (row, means) in rows.zip(values.chunks_mut(length)) {
            totals.fill([0.0; 2]);
            for (old_row, row_share) in self.under(1, row) {
                for (old_tile, moves) in &moves {
                    let Some(source) = sources.get(&(old_row / side * across + old_tile)) else { continue };
                    let line = &source[old_row % side * length..][..length];
                    for &(from, to, share) in moves.iter().filter(|it| !line[it.0].is_nan()) {
                        totals[to][0] += share * row_share * f64::from(line[from]);
                        totals[to][1] += share * row_share;
                    }
                }
            }
            for (mean, [sum, area]) in means.iter_mut().zip(&totals).filter(|(_, [_, area])| *area > 0.0) {
                *mean = (sum / area) as f32;
            }
        }
        values
    }
}
