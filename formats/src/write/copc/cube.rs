//! The cubes of the octree.
//!
//! COPC states its cube by a centre and half a side. Some readers take it from the LAS header instead: from its
//! lowest corner, with its longest side. So that is where the cube lies, as in PDAL's files, and its faces are
//! computed in the way that those readers do.

use clod_core::space::{Bounds, Grid};
use glam::{DVec3, IVec3};

/// Keys are 32-bit integers.
pub(super) const DEEPEST: i32 = 30;

#[derive(Clone, Copy)]
pub(super) struct Cube {
    pub depth: i32,
    /// Its place among the cubes of its depth.
    index: IVec3,
    pub side: f64,
    /// The lowest corner of the root.
    origin: DVec3,
}

impl Cube {
    /// The root for points within tight bounds. It is one step wide if they all lie in one place.
    pub fn around(bounds: Bounds, grid: Grid) -> Self {
        let longest = DVec3::from(bounds.size()).max_element();
        let side = if longest > 0.0 { longest } else { DVec3::from(grid.scale).abs().max_element() };
        Self { depth: 0, index: IVec3::ZERO, side, origin: bounds.min.into() }
    }

    /// The root's centre and half its side, which reaches both ends of the bounds however the centre is rounded.
    pub fn centre_and_half(self, bounds: Bounds) -> (DVec3, f64) {
        let centre = self.origin + self.side / 2.0;
        (centre, (centre - self.origin).max(DVec3::from(bounds.max) - centre).max_element().next_up())
    }

    /// Depth, x, y and z.
    pub fn key(self) -> [i32; 4] {
        [self.depth, self.index.x, self.index.y, self.index.z]
    }

    pub fn child(self, octant: usize) -> Self {
        let upper = IVec3::from([0, 1, 2].map(|axis| (octant >> axis & 1) as i32));
        Self { depth: self.depth + 1, index: 2 * self.index + upper, side: self.side / 2.0, ..self }
    }

    pub fn octants(self) -> Octants {
        Octants { middle: self.child(7).min(), tops: std::array::from_fn(|octant| self.child(octant).max()) }
    }

    fn min(self) -> DVec3 {
        self.side * self.index.as_dvec3() + self.origin
    }

    fn max(self) -> DVec3 {
        self.min() + self.side
    }
}

/// The faces of a cube's children.
pub(super) struct Octants {
    middle: DVec3,
    tops: [DVec3; 8],
}

impl Octants {
    /// The child for a position in the cube, and whether that holds it. A face may be rounded past a point on it.
    #[inline]
    pub fn find(&self, position: DVec3) -> (usize, bool) {
        let octant = position.cmpge(self.middle).bitmask() as usize;
        (octant, position.cmple(self.tops[octant]).all())
    }
}
