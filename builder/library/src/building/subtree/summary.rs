//! Sums up a block and all below it, for the index.

use clod_core::cell::Cell;
use clod_core::lod::Lod;
use clod_core::record::{Column, Kind};
use clod_core::space::Bounds;
use clod_core::tree::{Slice, Summary};

/// A [`Summary`] in the making.
pub struct Summariser {
    points: u64,
    pub bounds: Bounds,
    lods: [Lod; 2],
    pub ranges: Vec<Option<[u64; 2]>>,
}

impl Summariser {
    pub fn new(columns: &[Column]) -> Self {
        Self { points: 0, bounds: Bounds::EMPTY, lods: [Lod::MAX, Lod(0)], ranges: vec![None; columns.len()] }
    }

    pub fn add_slice<C>(&mut self, slice: &Slice<C>) {
        self.add(slice.points.into(), slice.lods);
    }

    pub fn add_child(&mut self, child: &Summary, columns: &[Column]) {
        self.add(child.points, child.lods);
        self.bounds = self.bounds.union(child.bounds);
        for (index, (range, column)) in self.ranges.iter_mut().zip(columns).enumerate() {
            widen(range, column.kind, &child.range(index));
        }
    }

    /// The summary, unless there are no points.
    pub fn finish(self, cell: Cell) -> Option<Summary> {
        let Self { points, bounds, lods, ranges } = self;
        (points > 0).then(|| Summary {
            cell,
            points,
            bounds,
            lods,
            ranges: ranges.into_iter().flatten().collect(),
        })
    }

    fn add(&mut self, points: u64, [lowest, highest]: [Lod; 2]) {
        self.points += points;
        self.lods = [self.lods[0].min(lowest), self.lods[1].max(highest)];
    }
}

/// Widens a range of raw values to hold some more. Floats are in their total order, with NaN at the ends.
pub fn widen(range: &mut Option<[u64; 2]>, kind: Kind, values: &[u64]) {
    /// `key` maps raw values to numbers in their order, and `raw` maps those back.
    fn by<K: Ord + Copy>(
        range: [u64; 2],
        values: &[u64],
        key: impl Fn(u64) -> K,
        raw: impl Fn(K) -> u64,
    ) -> [u64; 2] {
        values
            .iter()
            .fold(range.map(&key), |[low, high], &value| [low.min(key(value)), high.max(key(value))])
            .map(raw)
    }
    let flip32 = |bits: i32| bits ^ ((bits >> 31) as u32 >> 1) as i32;
    let flip64 = |bits: i64| bits ^ ((bits >> 63) as u64 >> 1) as i64;
    let Some(&first) = values.first() else { return };
    let known = range.unwrap_or([first; 2]);
    *range = Some(match kind {
        Kind::F64 => by(known, values, |raw| flip64(raw as i64), |key| flip64(key) as u64),
        Kind::F32 => by(known, values, |raw| flip32(raw as i32), |key| u64::from(flip32(key) as u32)),
        Kind::U32 | Kind::U64 => by(known, values, |raw| raw, |key| key),
        Kind::I64 => by(known, values, |raw| raw as i64, |key| key as u64),
        _ => by(known, values, |raw| raw as i32, |key| key as u64),
    });
}
