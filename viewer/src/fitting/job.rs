//! The fitting of one block, as plain data that a worker can be sent.

use glam::{DVec3, Vec3A};
use serde::{Deserialize, Serialize};

use super::groups::{self, Fitted, PATCH_POINTS};
use super::neighbours::Point;
use crate::shape::Shape;
use crate::splats::PAGE_POINTS;
use crate::splats::Texel;

/// Points that lie this much farther apart than their cLoD says are all there is.
const SPARSE: f32 = 1.15;

/// The lowest and the highest corner.
pub type Corners = [[f32; 3]; 2];

/// Where a page's texels lie.
#[derive(Clone, Copy, bytemuck::Pod, bytemuck::Zeroable)]
#[repr(C)]
pub struct PlacedPage {
    pub origin: [f64; 3],
    pub step: [f64; 3],
    pub points: u64,
}

/// All lengths are in metres, and positions count from the middle of the block.
#[derive(Clone, Serialize, Deserialize)]
pub struct FitJob {
    /// Of the block, and of those above it.
    #[serde(with = "crate::plain_bytes")]
    pub pages: Vec<PlacedPage>,
    #[serde(with = "crate::plain_bytes")]
    pub texels: Vec<Texel>,
    pub block: Corners,
    /// How far beyond the block points count as neighbours. Half as far, they get a provisional shape.
    pub margin: f32,
    /// The points in these boxes are left to the jobs of finer blocks.
    pub children: Vec<Corners>,
    /// How far apart the points lie that are here, wherever there are finer ones. `None` if there are none.
    pub spacing: Option<f32>,
}

impl FitJob {
    /// A shape for each texel.
    pub fn run(&self) -> Vec<Shape> {
        let is_within = |[low, high]: &Corners, margin: f32, position: Vec3A| {
            (position.cmpge(Vec3A::from(*low) - margin) & position.cmple(Vec3A::from(*high) + margin)).all()
        };
        let is_wanted = |position| {
            is_within(&self.block, self.margin / 2.0, position)
                && !self.children.iter().any(|child| is_within(child, 0.0, position))
        };
        let mut shapes = vec![Shape::UNFITTED; self.texels.len()];
        let points: Vec<_> =
            self.points().filter(|it| is_within(&self.block, self.margin, it.at())).collect();
        // Too few tell nothing of a surface.
        if points.len() < PATCH_POINTS || !points.iter().any(|it| is_wanted(it.at())) {
            return shapes;
        }
        for Fitted { point, spheroid, reach, spacing, is_connected } in groups::fit(points, is_wanted) {
            let is_dense = self.spacing.is_some_and(|finest| spacing < SPARSE * finest);
            let is_sure = is_connected && !is_dense && is_within(&self.block, 0.0, point.at());
            shapes[point.id as usize] = Shape::new(spheroid, reach, !is_sure);
        }
        shapes
    }

    fn points(&self) -> impl Iterator<Item = Point> {
        self.pages.iter().zip((0..).step_by(PAGE_POINTS)).flat_map(move |(page, first)| {
            (first..first + page.points as usize).map(move |id| {
                let offset = self.texels[id].steps().as_dvec3() * DVec3::from(page.step);
                Point { position: (DVec3::from(page.origin) + offset).as_vec3().into(), id: id as u32 }
            })
        })
    }
}
