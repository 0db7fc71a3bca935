//! The fitting of one block, as plain data that a worker can be sent.

use glam::{DVec3, Vec3A};
use serde::{Deserialize, Serialize};

use super::groups::{self, Fitted, PATCH_POINTS};
use super::neighbours::Point;
use super::sparse::{Candidate, Density, densities};
use crate::shape::{Shape, Spheroid};
use crate::splats::{PAGE_POINTS, Texel};

/// Points that lie this much farther apart than their cLoD says are all there is.
const SPARSE: f32 = 1.15;

/// In spacings: the radius of a point in a dense place.
const DENSE_RADIUS: f32 = 1.3;

/// The classes of ground, its key points, and roads.
const GROUND: [u8; 3] = [2, 8, 11];

/// The lowest and the highest corner.
pub type Corners = [[f32; 3]; 2];

/// Where a page's texels lie.
#[derive(Clone, Copy, bytemuck::Pod, bytemuck::Zeroable)]
#[repr(C)]
pub struct PlacedPage {
    pub origin: [f64; 3],
    pub step: [f64; 3],
    pub points: u32,
    /// The lowest code of a cLoD that is at most a level coarser than the job's `spacing`.
    pub first_fine: u32,
}

/// All lengths are in metres, and positions count from the middle of the block.
#[derive(Clone, Serialize, Deserialize)]
pub struct FitJob {
    pub block: Corners,
    /// How far beyond the block points count as neighbours. Half as far, they get a provisional shape.
    pub margin: f32,
    /// The points in these boxes are left to the jobs of finer blocks.
    pub children: Vec<Corners>,
    /// Points that lie this close together need no fitting: finer ones are not here, or not drawn.
    pub spacing: f32,
    /// Of the block, and of those above it.
    #[serde(with = "crate::plain_bytes")]
    pub pages: Vec<PlacedPage>,
    /// Last, or the fields after them would double the buffer that they are sent in.
    #[serde(with = "crate::plain_bytes")]
    pub texels: Vec<Texel>,
}

/// What a job has found.
#[derive(Serialize, Deserialize)]
pub struct Fits {
    /// One for each texel.
    #[serde(with = "crate::plain_bytes")]
    pub shapes: Vec<Shape>,
    /// Whether a smaller `spacing` would change nothing.
    pub is_final: bool,
}

impl FitJob {
    pub fn run(&self) -> Fits {
        let mut fits = Fits { shapes: vec![Shape::UNFITTED; self.texels.len()], is_final: true };
        self.candidates().iter().for_each(|candidates| self.fit(candidates, &mut fits));
        fits
    }

    fn fit(&self, candidates: &[Candidate], fits: &mut Fits) {
        let radius = DENSE_RADIUS * self.spacing;
        let ball =
            |reach| Shape::new(Spheroid { axis: Vec3A::Z, across: radius, along: radius }, reach, true);
        // A guess gives way to whatever another job finds.
        let (known, guessed, mut points) = (ball(5.0 * radius), ball(f32::INFINITY), Vec::new());
        for (it, density) in candidates.iter().zip(densities(candidates, self.spacing)) {
            let shape = &mut fits.shapes[it.point.id as usize];
            match density {
                Density::Sparse => points.push(it.point),
                Density::Dense if it.is_in_block => (*shape, fits.is_final) = (known, false),
                _ if it.is_wanted => *shape = guessed,
                _ => {}
            }
        }
        // Too few tell nothing of a surface.
        if points.len() >= PATCH_POINTS {
            for Fitted { point, spheroid, reach, spacing, is_connected } in
                groups::fit(points, |it| self.is_wanted(it))
            {
                let is_sparse = spacing > SPARSE * self.spacing;
                let is_sure = is_connected && is_sparse && is_within(&self.block, 0.0, point.at());
                fits.shapes[point.id as usize] = Shape::new(spheroid, reach, !is_sure);
                fits.is_final &= is_sparse || !is_connected;
            }
        }
    }

    fn is_wanted(&self, position: Vec3A) -> bool {
        is_within(&self.block, self.margin / 2.0, position)
            && !self.children.iter().any(|child| is_within(child, 0.0, position))
    }

    /// The ground apart from the rest: it must close under a hedge or a railing, also when that is hidden.
    fn candidates(&self) -> [Vec<Candidate>; 2] {
        let mut candidates = [Vec::new(), Vec::new()];
        for (page, first) in self.pages.iter().zip((0..).step_by(PAGE_POINTS)) {
            for (texel, id) in self.texels[first..][..page.points as usize].iter().zip(first as u32..) {
                let position =
                    (DVec3::from(page.origin) + texel.steps().as_dvec3() * DVec3::from(page.step)).as_vec3a();
                if is_within(&self.block, self.margin, position) {
                    let (point, is_fine) =
                        (Point { position: position.into(), id }, texel.clod() >= page.first_fine);
                    let is_wanted = self.is_wanted(position);
                    let is_in_block = is_wanted && is_within(&self.block, 0.0, position);
                    candidates[usize::from(GROUND.contains(&texel.class()))].push(Candidate {
                        point,
                        is_fine,
                        is_wanted,
                        is_in_block,
                    });
                }
            }
        }
        candidates
    }
}

#[inline]
fn is_within([low, high]: &Corners, margin: f32, position: Vec3A) -> bool {
    (position.cmpge(Vec3A::from(*low) - margin) & position.cmple(Vec3A::from(*high) + margin)).all()
}
