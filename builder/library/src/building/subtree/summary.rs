//! Sums up a block and all below it, for the index.

use clod_core::cell::Cell;
use clod_core::lod::Lod;
use clod_core::record::Column;
use clod_core::space::Bounds;
use clod_core::tree::{Slice, Summary};

use crate::site::widen;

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
