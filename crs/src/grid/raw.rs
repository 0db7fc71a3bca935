//! The two grid formats that are a header and then rows of floats, from south to north.

use std::fs::File;
use std::io::{Read, Seek, SeekFrom};
use std::path::Path;

use anyhow::{Context, Result, ensure};

use super::Grid;
use super::lattice::{Lattice, Layout};

/// NOAA's GTX: big-endian heights, with each row from west to east.
pub(super) fn read_gtx(path: &Path) -> Result<Grid> {
    const HEADER: u64 = 40;
    const NO_DATA: f32 = -88.8888;
    let header = Bytes { bytes: read(path, 0, HEADER)?, is_little_endian: false };
    let nodes = [header.integer(36), header.integer(32)];
    let size = (nodes[0] as u64 * nodes[1] as u64).checked_mul(4).and_then(|it| it.checked_add(HEADER));
    ensure!(size == Some(path.metadata()?.len()), "it is neither GeoTIFF nor NTv2, nor a whole GTX file");
    let (origin, step) = ([header.double(8), header.double(0)], [header.double(24), header.double(16)]);
    let (path, row_bytes) = (path.to_owned(), nodes[0] as u64 * 4);
    let load = move |row: usize| {
        let bytes = Bytes {
            bytes: read(&path, HEADER + row as u64 * row_bytes, row_bytes)?,
            is_little_endian: false,
        };
        let heights = (0..nodes[0]).map(|column| bytes.float(column * 4));
        Ok(heights.map(|it| if it == NO_DATA || it.abs() > 1000.0 { f32::NAN } else { it }).collect())
    };
    let lattice = Lattice::new(Layout { origin, step, nodes, block: [nodes[0], 1] }, Box::new(load))?;
    Ok(Grid { up: vec![lattice], ..Grid::default() })
}

/// Canada's NTv2: nested grids in arc seconds, in which longitudes count westwards.
pub(super) fn read_ntv2(path: &Path) -> Result<Grid> {
    /// Each header has 11 records of a name and a value. A node has two shifts and their accuracies.
    const RECORD: usize = 16;
    const HEADER: u64 = 11 * RECORD as u64;
    let value = |record: usize| record * RECORD + 8;
    let bytes = read(path, 0, HEADER)?;
    let is_little_endian = bytes[value(0)] == 11;
    let overview = Bytes { bytes, is_little_endian };
    ensure!(overview.bytes[value(3)..].starts_with(b"SECONDS"), "its shifts are not in seconds");

    let (mut grid, mut start) = (Grid::default(), HEADER);
    for _ in 0..overview.integer(value(2)) {
        let header = Bytes { bytes: read(path, start, HEADER)?, is_little_endian };
        let [south, north, east, west, rise, run] =
            [4, 5, 6, 7, 8, 9].map(|it| header.double(value(it)) / 3600.0);
        let nodes = [(west - east) / run, (north - south) / rise].map(|cells| (cells.round() + 1.0) as usize);
        let count = header.integer(value(10));
        ensure!(
            nodes[0].checked_mul(nodes[1]) == Some(count),
            "the count of its nodes does not fit its extent"
        );
        let first = start + HEADER;
        start = first + count as u64 * RECORD as u64;
        ensure!(start <= path.metadata()?.len(), "it is cut short");

        let layout = Layout { origin: [-east, south], step: [-run, rise], nodes, block: [nodes[0], 1] };
        for (band, byte, sign) in [(&mut grid.north, 0, 1.0), (&mut grid.east, 4, -1.0)] {
            let (path, row_bytes) = (path.to_owned(), (nodes[0] * RECORD) as u64);
            let load = move |row: usize| {
                let bytes = Bytes {
                    bytes: read(&path, first + row as u64 * row_bytes, row_bytes)?,
                    is_little_endian,
                };
                Ok((0..nodes[0]).map(|column| sign * bytes.float(column * RECORD + byte) / 3600.0).collect())
            };
            band.push(Lattice::new(layout, Box::new(load))?);
        }
    }
    Ok(grid)
}

fn read(path: &Path, start: u64, length: u64) -> Result<Vec<u8>> {
    let (mut file, mut bytes) = (File::open(path)?, vec![0; length as usize]);
    file.seek(SeekFrom::Start(start))?;
    file.read_exact(&mut bytes).context("it is cut short")?;
    Ok(bytes)
}

struct Bytes {
    bytes: Vec<u8>,
    is_little_endian: bool,
}

impl Bytes {
    fn big_endian<const N: usize>(&self, at: usize) -> [u8; N] {
        std::array::from_fn(|index| {
            self.bytes[at + if self.is_little_endian { N - 1 - index } else { index }]
        })
    }

    fn integer(&self, at: usize) -> usize {
        u32::from_be_bytes(self.big_endian(at)) as usize
    }

    fn float(&self, at: usize) -> f32 {
        f32::from_be_bytes(self.big_endian(at))
    }

    fn double(&self, at: usize) -> f64 {
        f64::from_be_bytes(self.big_endian(at))
    }
}
