//! Decoded blocks, sorted for searching.

use std::sync::atomic::{AtomicUsize, Ordering::Relaxed};

use glam::DVec2;

use super::buckets;
use super::conflict::ConflictZone;
use super::outline::Outline;
use super::plane::{Vertex, xy};
use crate::space::Rect;

/// A block is cut into this many rows, and each row into as many buckets.
const SIDE: usize = 16;

/// Making an outline takes about as long as searching all points of a block this many times.
const SEARCHES_PER_OUTLINE: usize = 8;

/// The selected points of one block, in buckets.
pub(super) struct Block {
    points: Vec<Vertex>,
    /// Where each bucket starts in `points`, and where the last ends.
    starts: Vec<usize>,
    /// The tight rectangle of each bucket.
    buckets: Vec<Rect>,
    /// That of each row of buckets.
    rows: Vec<Rect>,
    area: Rect,
    /// The points looked at in searches that an outline would have served.
    needless_looks: AtomicUsize,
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
        Self { points, starts, buckets, rows, area, needless_looks: 0.into() }
    }

    /// Adds the points in a window, edges included.
    pub fn gather(&self, window: &Rect, found: &mut Vec<Vertex>) {
        for bucket in (0..self.buckets.len()).filter(|&bucket| self.buckets[bucket].meets(window)) {
            found.extend(self.bucket(bucket).iter().filter(|&&point| window.contains(xy(point))));
        }
    }

    /// Tests the points that may lie in a zone. Those in `known` cannot.
    pub fn search(&self, zone: &mut ConflictZone, known: &Rect) {
        let matters = |rect: &Rect, zone: &ConflictZone| {
            rect.min[0] <= rect.max[0] && !known.encloses(rect) && zone.reaches(rect)
        };
        let mut looks = 0;
        for (row, rect) in self.rows.iter().enumerate() {
            if !matters(rect, zone) {
                continue;
            }
            for bucket in row * SIDE..(row + 1) * SIDE {
                if matters(&self.buckets[bucket], zone) {
                    self.bucket(bucket).iter().for_each(|&point| zone.consider(point));
                    looks += self.bucket(bucket).len();
                }
            }
        }
        if looks > 0 && Outline::would_serve(&self.area, zone) {
            self.needless_looks.fetch_add(looks, Relaxed);
        }
    }

    /// Its outline, once going without has cost as much as making one.
    pub fn outline_if_due(&self, stretch: DVec2) -> Option<Outline> {
        (self.needless_looks.load(Relaxed) > SEARCHES_PER_OUTLINE * self.points.len()).then(|| {
            self.needless_looks.store(0, Relaxed);
            Outline::new(self.points.clone(), &self.area, stretch)
        })
    }

    fn bucket(&self, bucket: usize) -> &[Vertex] {
        &self.points[self.starts[bucket]..self.starts[bucket + 1]]
    }

    pub fn bytes(&self) -> usize {
        size_of_val(&self.points[..]) + size_of_val(&self.starts[..]) + size_of_val(&self.buckets[..])
    }
}
