//! The highest point of each square, found without keeping the others.

use std::cmp::Ordering;

use super::plane::Vertex;

/// Fewer new points are not worth a sort.
const BATCH: usize = 1 << 16;

/// Points on their way in, each with the key of its square.
#[derive(Default)]
pub(super) struct Highest<Key> {
    points: Vec<(Key, Vertex)>,
    /// So many at the start are sorted, and have a square each.
    settled: usize,
}

impl<Key: Copy + Ord> Highest<Key> {
    #[inline]
    pub fn add(&mut self, square: Key, point: Vertex) {
        self.points.push((square, point));
        if self.points.len() > 2 * self.settled + BATCH {
            self.settle();
        }
    }

    /// The highest points, sorted by their keys.
    pub fn finish(mut self) -> Vec<(Key, Vertex)> {
        self.settle();
        self.points
    }

    fn settle(&mut self) {
        // Ties go by x and y, so the order of reading does not matter.
        let rank = |[x, y, z]: Vertex| [-z, x, y];
        self.points.sort_unstable_by(|a, b| {
            a.0.cmp(&b.0).then_with(|| rank(a.1).partial_cmp(&rank(b.1)).unwrap_or(Ordering::Equal))
        });
        self.points.dedup_by_key(|it| it.0);
        self.settled = self.points.len();
    }
}
