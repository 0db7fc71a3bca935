//! Sorts the points of one query into many files.
//!
//! A query for each tile would read the coarse blocks again for every one, and thousands of files cannot all be
//! open. So the query runs once, each tile's bytes gather in one scratch file, and the tiles are written after.

use std::collections::{BTreeMap, HashSet};
use std::fs::File;
use std::io::{Read, Seek, SeekFrom, Write};
use std::path::Path;
use std::str::FromStr;

use anyhow::{Result, ensure};
use clod_core::query::Batch;
use clod_core::region::square_of;
use clod_core::space::Units;

use super::file::{Encoded, Format};
use crate::flag_values::positive;

/// More squares than this are surely a slip of the size.
const MOST_SQUARES: usize = 100_000;

const GATHERED_BYTES: usize = 64 << 20;

/// How to cut an export into files.
#[derive(Clone, Copy, Debug, PartialEq)]
#[non_exhaustive]
pub enum Split {
    /// Into the files that the site was built from.
    Source,
    /// Into squares of this many metres, on a grid through the origin. Each has its west and south edge.
    Grid(f64),
}

impl FromStr for Split {
    type Err = String;

    fn from_str(text: &str) -> Result<Self, String> {
        match text {
            "source" => Ok(Self::Source),
            _ => positive(text).map(Self::Grid).map_err(|_| "give `source` or a size in metres".into()),
        }
    }
}

/// The layer and id of a source, or the column and row of a square.
pub(super) type Tile = [i64; 2];

impl Split {
    /// The points of a batch, by tile.
    pub(super) fn sort(self, batch: Batch, units: Units) -> Vec<(Tile, Batch)> {
        let tiles: Vec<Tile> = match self {
            Self::Source => {
                let run = |run: &clod_core::points::Run| {
                    std::iter::repeat_n([batch.layer_index() as i64, run.source.into()], run.points as usize)
                };
                batch.points.runs.iter().flat_map(run).collect()
            }
            Self::Grid(metres) => {
                batch.points.positions.iter().map(|&at| square_of(at, metres, units)).collect()
            }
        };
        if let [first, others @ ..] = &tiles[..]
            && others.iter().all(|tile| tile == first)
        {
            return vec![(*first, batch)];
        }
        let mut sorted = BTreeMap::new();
        for (index, tile) in tiles.into_iter().enumerate() {
            sorted.entry(tile).or_insert_with(|| batch.emptied()).push(&batch, index);
        }
        sorted.into_iter().collect()
    }
}

/// The south-west corner of a square, in metres, as the name of its file.
pub(super) fn square_name(tile: Tile, metres: f64) -> String {
    let [x, y] = tile.map(|index| (index as f64 * metres * 1e6).round() / 1e6);
    format!("{x}_{y}")
}

/// Names for sources' files that are safe in any folder and differ even where case does not count.
#[derive(Default)]
pub(super) struct FileNames(HashSet<String>);

impl FileNames {
    /// The name for a source, and its format: its own, unless one is `wanted` or clod cannot write it.
    pub fn claim(&mut self, source: &str, wanted: Option<Format>) -> (String, Format) {
        let name = source.replace(|letter: char| letter.is_control() || r#"/\:*?"<>|"#.contains(letter), "_");
        let own = Format::of_name(&name);
        let format = wanted.or(own.map(|own| own.0)).unwrap_or(Format::Laz);
        let stem = own.map(|own| own.1).or(name.rsplit_once('.').map(|parts| parts.0)).unwrap_or(&name);
        let extension =
            if own.is_some_and(|own| own.0 == format) { &name[stem.len()..] } else { format.extension() };
        let mut free = format!("{stem}{extension}");
        for number in 2.. {
            if self.0.insert(free.to_lowercase()) {
                break;
            }
            free = format!("{stem}_{number}{extension}");
        }
        (free, format)
    }
}

#[derive(Default)]
struct Gathered {
    /// The place, length and points of each part that is in the file.
    spilled: Vec<(u64, usize, u64)>,
    fresh: Encoded,
}

/// The encoded points of each tile.
pub(super) struct Tiles {
    file: File,
    tiles: BTreeMap<Tile, Gathered>,
    fresh_bytes: usize,
    split: Split,
}

impl Tiles {
    pub fn new(split: Split, scratch: &Path) -> Result<Self> {
        Ok(Self { file: tempfile::tempfile_in(scratch)?, tiles: BTreeMap::new(), fresh_bytes: 0, split })
    }

    pub fn add(&mut self, tile: Tile, part: &Encoded) -> Result<()> {
        let fresh = &mut self.tiles.entry(tile).or_default().fresh;
        fresh.points += part.points;
        fresh.bytes.extend(&part.bytes);
        if let Split::Grid(metres) = self.split {
            ensure!(
                self.tiles.len() <= MOST_SQUARES,
                "squares of {metres} m make more than {MOST_SQUARES} files, which is the limit"
            );
        }
        self.fresh_bytes += part.bytes.len();
        if self.fresh_bytes >= GATHERED_BYTES {
            for tile in self.tiles.values_mut().filter(|tile| tile.fresh.points > 0) {
                let Encoded { points, bytes } = std::mem::take(&mut tile.fresh);
                tile.spilled.push((self.file.stream_position()?, bytes.len(), points));
                self.file.write_all(&bytes)?;
            }
            self.fresh_bytes = 0;
        }
        Ok(())
    }

    /// The tiles that have points.
    pub fn filled(&self) -> Vec<Tile> {
        self.tiles.keys().copied().collect()
    }

    /// Gives up the points of one tile.
    pub fn take(&mut self, tile: Tile) -> impl Iterator<Item = Result<Encoded>> {
        let Gathered { spilled, fresh } = self.tiles.remove(&tile).unwrap_or_default();
        let read = |(at, length, points)| {
            let mut bytes = vec![0; length];
            self.file.seek(SeekFrom::Start(at))?;
            self.file.read_exact(&mut bytes)?;
            Ok(Encoded { points, bytes })
        };
        spilled.into_iter().map(read).chain([Ok(fresh)])
    }
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn names_stay_in_their_folder_and_apart() {
        let mut names = FileNames::default();
        let claimed = ["a.LAZ", "A.laz", "../b.copc.laz", "scan.e57"].map(|name| names.claim(name, None).0);
        assert_eq!(claimed, ["a.LAZ", "A_2.laz", ".._b.copc.laz", "scan.laz"]);
        assert_eq!(names.claim("a.LAZ", Some(Format::Csv)), ("a.csv".into(), Format::Csv));
    }
}
