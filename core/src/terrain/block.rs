//! Decoded blocks, sorted for searching and kept while there is room.

use std::collections::HashMap;
use std::hash::Hash;
use std::sync::Arc;

use super::buckets;
use super::doubt::Doubt;
use super::plane::{Rect, Vertex, xy};

/// A block is cut into this many rows, and each row into as many buckets.
const SIDE: usize = 16;

/// The selected points of one block, in buckets.
pub(super) struct Block {
    points: Vec<Vertex>,
    /// Where each bucket starts in `points`, and where the last ends.
    starts: Vec<usize>,
    /// The tight rectangle of each bucket.
    buckets: Vec<Rect>,
    /// That of each row of buckets.
    rows: Vec<Rect>,
}

impl Block {
    pub fn new(unsorted: &[Vertex]) -> Self {
        let area = Rect::around(unsorted.iter().copied().map(xy));
        let scale = area.size().map(|size| SIDE as f64 / size);
        let bucket_of = |point: &Vertex| {
            let step = |axis: usize| (((point[axis] - area.min[axis]) * scale[axis]) as usize).min(SIDE - 1);
            step(1) * SIDE + step(0)
        };
        let (mut points, starts) = buckets::sort(unsorted, SIDE * SIDE, bucket_of);
        // Adding zero makes −0 into 0, so that equal coordinates have equal bits.
        points.as_flattened_mut().iter_mut().for_each(|along| *along += 0.0);
        let tight = |span: &[usize]| Rect::around(points[span[0]..span[1]].iter().copied().map(xy));
        let buckets: Vec<Rect> = starts.windows(2).map(tight).collect();
        let rows =
            buckets.chunks(SIDE).map(|row| row.iter().fold(Rect::EMPTY, |all, it| all.union(it))).collect();
        Self { points, starts, buckets, rows }
    }

    /// Adds the points in a window, edges included.
    pub fn gather(&self, window: &Rect, found: &mut Vec<Vertex>) {
        for bucket in (0..self.buckets.len()).filter(|&bucket| self.buckets[bucket].meets(window)) {
            found.extend(self.bucket(bucket).iter().filter(|&&point| window.contains(xy(point))));
        }
    }

    /// Shows a doubt the points that may matter to it. Those in `known` cannot.
    pub fn search(&self, doubt: &mut Doubt, known: &Rect) {
        let matters = |rect: &Rect, doubt: &Doubt| {
            rect.min[0] <= rect.max[0] && !known.encloses(rect) && doubt.reaches(rect)
        };
        for (row, rect) in self.rows.iter().enumerate() {
            if !matters(rect, doubt) {
                continue;
            }
            for bucket in row * SIDE..(row + 1) * SIDE {
                if matters(&self.buckets[bucket], doubt) {
                    self.bucket(bucket).iter().for_each(|&point| doubt.consider(point));
                }
            }
        }
    }

    fn bucket(&self, bucket: usize) -> &[Vertex] {
        &self.points[self.starts[bucket]..self.starts[bucket + 1]]
    }

    fn bytes(&self) -> usize {
        size_of_val(&self.points[..]) + size_of_val(&self.starts[..]) + size_of_val(&self.buckets[..])
    }
}

/// The blocks that were used last.
pub(super) struct Cache<Id> {
    /// Each with the time of its last use.
    blocks: HashMap<Id, (Arc<Block>, u64)>,
    clock: u64,
    bytes: usize,
}

impl<Id: Clone + Eq + Hash> Cache<Id> {
    const MOST_BYTES: usize = 128 << 20;

    pub fn new() -> Self {
        Self { blocks: HashMap::new(), clock: 0, bytes: 0 }
    }

    pub fn get(&mut self, id: &Id) -> Option<Arc<Block>> {
        let (block, used) = self.blocks.get_mut(id)?;
        self.clock += 1;
        *used = self.clock;
        Some(block.clone())
    }

    pub fn insert(&mut self, id: Id, block: Arc<Block>) {
        self.bytes += block.bytes();
        self.bytes -= self.blocks.insert(id, (block, self.clock)).map_or(0, |(twin, _)| twin.bytes());
        while self.bytes > Self::MOST_BYTES
            && let Some(oldest) =
                self.blocks.iter().min_by_key(|(_, (_, used))| used).map(|(id, _)| id.clone())
        {
            self.bytes -= self.blocks.remove(&oldest).map_or(0, |(block, _)| block.bytes());
        }
    }
}
