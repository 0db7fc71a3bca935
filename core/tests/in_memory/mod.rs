//! A dataset that has nothing in common with a site, for the tests of this crate and of the viewer.
//!
//! It is a quadtree of plain records, with no checksums and no statistics. As in COPC, most of it lies in one file,
//! here past 4 GiB; its links do not say how many points lie beyond them; and a node may be large. As in EPT, some
//! nodes are files of their own, of unknown length. All numbers are 8 bytes, little-endian.

use std::collections::BTreeMap;
use std::sync::Arc;
use std::task::{Context, Poll, Waker};

use clod_core::cell::Cell;
use clod_core::dataset::{Dataset, SliceRead};
use clod_core::fetch::{FileId, FileRange, Part};
use clod_core::format::{Layer, Manifest};
use clod_core::lod::{self, Lod};
use clod_core::points::{ColourDepth, Points, Run};
use clod_core::query::{Error, Host};
use clod_core::record::{Column, Kind};
use clod_core::space::{Bounds, Grid, Units};
use clod_core::tree::{Content, Node, Slice, Summary};

const GRID: Grid = Grid { scale: [0.01; 3], offset: [0.0; 3] };
const SIDE: u64 = 25_600;
const HEIGHT: u64 = 1000;
const LEVELS: u64 = 4;

/// Where the bytes of the main file start.
const START: u64 = 5 << 30;

/// X, Y, Z, class, red, green, blue and the bits of a time.
type Record = [u64; 8];

/// A row of a page: a level, x and y, the number of points or 0 for a link, and a file, an offset and a length.
type Row = [u64; 7];

/// What was put in, to compare answers with.
#[derive(Clone, Copy, Debug, PartialEq, PartialOrd)]
pub struct Point {
    /// It is different for each point.
    pub time: f64,
    pub position: [f64; 3],
    pub lod: Lod,
    pub class: u8,
    pub red: u16,
}

/// A dataset with its host.
pub struct Files {
    pub dataset: Arc<dyn Dataset>,
    /// In order of time.
    pub points: Vec<Point>,
    /// By path: the offset of the first byte that is there, and the bytes from it on.
    pub files: BTreeMap<String, (u64, Vec<u8>)>,
}

impl Files {
    pub fn new() -> Self {
        let mut writer =
            Writer { random: fastrand::Rng::with_seed(13), points: Vec::new(), files: vec![Vec::new()] };
        let rows = writer.subtree([1, 0, 0]);
        let [.., offset, length] = writer.append(rows.as_flattened());
        let columns = [
            ("classification", Kind::U8),
            ("red", Kind::U16),
            ("green", Kind::U16),
            ("blue", Kind::U16),
            ("gps_time", Kind::F64),
        ];
        let columns = columns.map(|(name, kind)| Column::new(name, kind)).into();
        let layer = Layer::from_header(
            "field".into(),
            writer.points.len() as u64,
            bounds_of([1, 0, 0]),
            12.0,
            columns,
        );
        let manifest = Manifest {
            version: 1,
            crs: None,
            units: Units::METRES,
            layers: vec![layer],
            presentation: Default::default(),
        };
        let dataset = Arc::new(Quadtree {
            manifest: manifest.into(),
            root: Part::new(0.into(), offset, length as u32),
        });
        let file = |(number, bytes)| {
            (dataset.path(FileId::from(number)), (if number == 0 { START } else { 0 }, bytes))
        };
        Self { files: (0..).zip(writer.files).map(file).collect(), points: writer.points, dataset }
    }

    pub fn bytes(&self, FileRange { path, bytes: range }: &FileRange) -> Vec<u8> {
        let (start, bytes) = &self.files[path];
        range
            .as_ref()
            .map_or(&bytes[..], |it| &bytes[(it.start - start) as usize..(it.end - start) as usize])
            .into()
    }
}

impl Host for &Files {
    async fn read(&self, ranges: &[FileRange]) -> Result<Vec<Vec<u8>>, Error> {
        Ok(ranges.iter().map(|range| self.bytes(range)).collect())
    }
}

/// The result of a future that never waits.
pub fn now<T>(future: impl Future<Output = T>) -> T {
    match std::pin::pin!(future).poll(&mut Context::from_waker(Waker::noop())) {
        Poll::Ready(value) => value,
        Poll::Pending => panic!("memory is always ready"),
    }
}

struct Writer {
    random: fastrand::Rng,
    points: Vec<Point>,
    files: Vec<Vec<u8>>,
}

impl Writer {
    /// Writes the points of a subtree, and returns its rows. Each node of level 2 starts a page.
    fn subtree(&mut self, [level, x, y]: [u64; 3]) -> Vec<Row> {
        let (side, count) = (SIDE >> (level - 1), if [level, x, y] == [LEVELS, 0, 0] { 70_000 } else { 400 });
        let mut words = Vec::new();
        for _ in 0..count {
            let [x, y] = [x, y].map(|along| along * side + self.random.u64(..side));
            let (z, class, red) = (self.random.u64(..HEIGHT), self.random.u8(1..7), self.random.u16(..));
            let (position, time) = (GRID.world([x, y, z].map(|it| it as i64)), self.points.len() as f64);
            self.points.push(Point { time, position, lod: lod_at(position, level as u8), class, red });
            words.extend::<Record>([x, y, z, class.into(), red.into(), 0, 0, time.to_bits()]);
        }
        let [file, offset, length] = if level == 3 { self.add_file(&words) } else { self.append(&words) };
        let mut rows = vec![[level, x, y, count, file, offset, length]];
        for quarter in 0..if level < LEVELS { 4 } else { 0 } {
            rows.extend(self.subtree([level + 1, 2 * x + quarter % 2, 2 * y + quarter / 2]));
        }
        if level == 2 {
            let [file, offset, length] = self.append(rows.as_flattened());
            rows = vec![[level, x, y, 0, file, offset, length]];
        }
        rows
    }

    fn append(&mut self, words: &[u64]) -> [u64; 3] {
        let offset = START + self.files[0].len() as u64;
        self.files[0].extend(words.iter().flat_map(|word| word.to_le_bytes()));
        [0, offset, 8 * words.len() as u64]
    }

    fn add_file(&mut self, words: &[u64]) -> [u64; 3] {
        self.files.push(words.iter().flat_map(|word| word.to_le_bytes()).collect());
        [self.files.len() as u64 - 1, 0, 0]
    }
}

struct Quadtree {
    manifest: Arc<Manifest>,
    root: Part,
}

impl Dataset for Quadtree {
    fn manifest(&self) -> &Arc<Manifest> {
        &self.manifest
    }

    fn path(&self, file: FileId) -> String {
        match file.into() {
            0u128 => "field.dat".into(),
            number => format!("nodes/{number}.dat"),
        }
    }

    fn root(&self, _layer: &Layer) -> Part {
        self.root
    }

    fn decode_page(&self, link: &Summary, _page: &Part, bytes: &[u8]) -> Result<Vec<Node>, String> {
        let rows: Vec<Row> = rows_in(bytes);
        let node = |&[level, x, y, points, file, offset, length]: &Row| {
            let file = u128::from(file).into();
            let part = if length == 0 { Part::whole(file) } else { Part::new(file, offset, length as u32) };
            let lods = [0, u32::MAX].map(|fraction| Lod::new(level as u8, fraction));
            let is_child = |&at: &usize| [rows[at][0] - 1, rows[at][1] / 2, rows[at][2] / 2] == [level, x, y];
            let content = match points {
                0 => Content::Link(part),
                _ => Content::Block {
                    slices: vec![Slice { node: 0, points: points as u32, lods, hot: part, cold: Vec::new() }],
                    children: (0..rows.len()).filter(is_child).collect(),
                },
            };
            let (cell, points) = match level {
                1 => (Cell::ALL, link.points),
                _ => (Cell { level: level as u8, x, y, z: None }, points.max(1)),
            };
            let (bounds, lods) = (bounds_of([level, x, y]), [lods[0], Lod::MAX]);
            Node { summary: Summary { cell, points, bounds, lods, ranges: Vec::new() }, content }
        };
        Ok(rows.iter().map(node).collect())
    }

    fn counts_subtrees(&self) -> bool {
        false
    }

    fn decode_hot(&self, layer: &Layer, read: &SliceRead, bytes: &[u8]) -> Result<Points, String> {
        let records: Vec<Record> = rows_in(bytes);
        let integers: Vec<_> =
            records.iter().map(|record| [0, 1, 2].map(|axis| record[axis] as i64)).collect();
        let positions: Vec<_> = integers.iter().map(|&integers| GRID.world(integers)).collect();
        let column = |index| {
            read.hot_columns.contains(&index).then(|| records.iter().map(|it| it[3 + index]).collect())
        };
        Ok(Points {
            runs: vec![Run {
                source: 0,
                points: records.len() as u32,
                grid: GRID,
                colour: ColourDepth::Sixteen,
            }],
            lods: positions.iter().map(|&position| lod_at(position, read.lods[0].level())).collect(),
            columns: (0..layer.columns.len()).map(column).collect(),
            integers,
            positions,
        })
    }
}

fn rows_in<const N: usize>(bytes: &[u8]) -> Vec<[u64; N]> {
    let words: Vec<u64> = bytes.as_chunks().0.iter().copied().map(u64::from_le_bytes).collect();
    words.as_chunks().0.into()
}

fn bounds_of([level, x, y]: [u64; 3]) -> Bounds {
    let side = SIDE >> (level - 1);
    let corners = [[x * side, y * side, 0], [(x + 1) * side, (y + 1) * side, HEIGHT]];
    Bounds::of_integers(corners.map(|corner| corner.map(|along| along as i64)), GRID)
}

fn lod_at(position: [f64; 3], level: u8) -> Lod {
    Lod::new(level, lod::fraction(lod::priority(Units::METRES.fine(position))))
}
