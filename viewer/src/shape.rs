//! The shape that a point is drawn in: a disc on a surface, a rod on a wire, or a ball among leaves.
//!
//! | Bits | Holds |
//! | --- | --- |
//! | 7 | How far the neighbours reach that it was fitted to |
//! | 1 | Whether it is provisional |
//! | 8, 4 | Its radius across the axis, and the ratio of that along it |
//! | 6, 6 | The axis, on the upper half of an octahedron |
//!
//! Lengths are logarithms of metres. Of two shapes, the lower word knows closer neighbours and so is the better,
//! in whatever order they were fitted. `spheroid_of` in render/points.wgsl is the twin that reads it.

use std::sync::atomic::{AtomicU64, Ordering::Relaxed};

use clod_core::cell::Cell;
use glam::{Vec2, Vec3A};

/// The points that are culled and uploaded together.
pub const PAGE_POINTS: usize = 256;

#[derive(Clone, Copy, Debug, PartialEq, Eq, PartialOrd, Ord, bytemuck::Pod, bytemuck::Zeroable)]
#[repr(transparent)]
pub struct Shape(u32);

/// Its radii are in metres.
#[derive(Clone, Copy, Debug)]
pub struct Spheroid {
    pub axis: Vec3A,
    pub across: f32,
    pub along: f32,
}

impl Shape {
    pub const UNFITTED: Self = Self(u32::MAX);

    /// A provisional shape may be too large, because there are finer points than it was fitted to.
    pub fn new(Spheroid { axis, across, along }: Spheroid, reach: f32, is_provisional: bool) -> Self {
        let code = |number: f32, most: u32| ((number + 0.5) as u32).min(most);
        let across = across.max(along / 11.0);
        let Vec2 { x, y } = (axis * 1f32.copysign(axis.z) / axis.abs().element_sum()).truncate();
        Self(
            code(4.0 * (reach.log2() + 17.0), 126) << 25
                | u32::from(is_provisional) << 24
                | code(8.0 * (across.log2() + 18.0), 255) << 16
                | code(2.0 * ((along / across).log2() + 4.0), 15) << 12
                | code(31.0 * (x + y + 1.0), 62) << 6
                | code(31.0 * (x - y + 1.0), 62),
        )
    }

    pub fn is_provisional(self) -> bool {
        self.0 >> 24 & 1 != 0
    }

    pub fn spheroid(self) -> Option<Spheroid> {
        let field = |shift: u32, mask: u32| (self.0 >> shift & mask) as f32;
        let across = (field(16, 255) / 8.0 - 18.0).exp2();
        let [sum, difference] = [6, 0].map(|shift| field(shift, 63) / 31.0 - 1.0);
        let [x, y] = [sum + difference, sum - difference].map(|it| it / 2.0);
        (self != Self::UNFITTED).then(|| Spheroid {
            axis: Vec3A::new(x, y, 1.0 - x.abs() - y.abs()).normalize(),
            across,
            along: across * (field(12, 15) / 2.0 - 4.0).exp2(),
        })
    }
}

/// What the fitting of a block knows.
#[derive(Clone, Debug)]
pub struct Basis {
    /// The highest serial number among the slices of the block and of those above it.
    pub latest: u64,
    /// The children whose points it leaves to them.
    pub children: Vec<Cell>,
    /// The spacing that the view leaves where the block is nearest, in metres.
    pub thinned: f64,
}

impl Basis {
    pub fn adds_to(&self, last: &Self) -> bool {
        self.latest > last.latest
            || 1.5 * self.thinned < last.thinned
            || last.children.iter().any(|child| !self.children.contains(child))
    }
}

/// The shapes of a slice's points, in whole pages.
#[derive(Clone, Debug, Default)]
pub struct Shapes {
    /// A slice that is decoded later has a higher one.
    pub serial: u64,
    /// In a block's first slice: what the block was last fitted with.
    pub basis: Option<Basis>,
    shapes: Vec<Shape>,
    /// It is 0 while no point has a shape, and rises with each change. Each page has the one that last changed it.
    version: u32,
    page_versions: Vec<u32>,
}

impl Shapes {
    pub fn unfitted(pages: usize) -> Self {
        static SERIAL: AtomicU64 = AtomicU64::new(1);
        let (serial, shapes) = (SERIAL.fetch_add(1, Relaxed), vec![Shape::UNFITTED; pages * PAGE_POINTS]);
        Self { serial, basis: None, shapes, version: 0, page_versions: vec![0; pages] }
    }

    pub fn of(&self, point: usize) -> Shape {
        self.shapes[point]
    }

    pub fn words(&self) -> &[u32] {
        bytemuck::cast_slice(&self.shapes)
    }

    pub fn version(&self) -> u32 {
        self.version
    }

    /// The first change is one of all pages.
    pub fn has_changed(&self, page: usize, since: u32) -> bool {
        since == 0 || self.page_versions[page] > since
    }

    /// Gives each point of a page the better of its own shape and a new one.
    pub fn improve(&mut self, page: usize, fitted: &[Shape]) {
        let shapes = &mut self.shapes[page * PAGE_POINTS..][..PAGE_POINTS];
        if shapes.iter().zip(fitted).any(|(old, new)| new < old) {
            shapes.iter_mut().zip(fitted).for_each(|(old, &new)| *old = new.min(*old));
            self.version += 1;
            self.page_versions[page] = self.version;
        }
    }
}
