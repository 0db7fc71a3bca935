//! One picture: the slices that are ready, and the rule that picks their points.
//!
//! The GPU applies the rule to draw. The same rule is here to count and to pick, which on the CPU need no
//! read-back and so can answer within a pointer event.

mod gather;
mod ground;
mod pick;
mod radius;
mod sample;
mod spread;
#[cfg(test)]
mod tests;

use std::ops::Range;
use std::rc::Rc;
use std::sync::Arc;

use clod_core::dataset::Dataset;
use clod_core::space::Bounds;
use clod_core::tree::Slice;
use clod_core::view::{Choice, Frustum, View};
use glam::{DVec3, Mat4, Vec3A, Vec4};

pub use self::gather::GROWING_SECONDS;
pub use self::sample::Sample;
use crate::camera::Lens;
use crate::cloud::Cloud;
use crate::guest::Bend;
use crate::look::Look;
use crate::splats::{Scale, Splats, Texel};

/// The points that are looked at to hold a picture to its budget, and the share of it that they aim for.
const SAMPLES: f64 = 4096.0;
const FILL: f64 = 0.98;

/// All that a choice depends on, besides the index and the layers that are shown.
#[derive(Clone, PartialEq)]
pub struct ViewQuery {
    pub view: View,
    pub budget: f64,
    /// The least angle between points, in radians.
    pub angle: f64,
}

/// A slice in the picture.
pub struct Shown {
    pub layer: usize,
    pub slice: Rc<Slice>,
    pub splats: Rc<Splats>,
    pub fineness: Scale,
    /// The codes that pass the filter.
    pub passing: [u32; 2],
    /// How far apart the finest points around here lie, in metres: the least size that closes the surface.
    pub spacing: f64,
    /// From 0, just arrived, to 1.
    pub growth: f64,
}

pub struct Scene {
    pub dataset: Arc<dyn Dataset>,
    pub look: Rc<Look>,
    pub lens: Lens,
    pub frustum: Frustum,
    pub bend: Option<Bend>,
    /// The view that chose the points. It has another frustum while the selection is frozen.
    pub chooser: View,
    pub threshold: f64,
    pub shown: Vec<Shown>,
}

impl Scene {
    /// The picture of a choice at a time.
    pub fn new(
        cloud: &Cloud,
        look: &Rc<Look>,
        (frustum, lens): (Frustum, Lens),
        chosen: (&View, &Choice),
        now: f64,
    ) -> Self {
        Self {
            dataset: cloud.dataset.clone(),
            look: look.clone(),
            lens,
            frustum,
            bend: None,
            chooser: chosen.0.clone(),
            threshold: chosen.1.threshold,
            shown: gather::gather(cloud, look, chosen.1, now),
        }
    }

    /// Lowers the threshold until the picture keeps to a budget. The index, from which it came, knows boxes
    /// but not where the points lie in them; a sample of the points does.
    pub fn trim(&mut self, budget: f64) {
        // An odd stride falls in step with neither slices nor pages.
        let stride = (budget / SAMPLES) as usize | 1;
        let (mut ranks, mut next) = (Vec::new(), stride / 2);
        for shown in &self.shown {
            while next < shown.splats.len() {
                ranks.extend(self.rank(shown, next));
                next += stride;
            }
            next -= shown.splats.len();
        }
        let most = (budget * FILL / stride as f64) as usize;
        if ranks.len() > most {
            self.threshold = *ranks.select_nth_unstable_by(most, f64::total_cmp).1;
        }
    }

    /// The offset at which a position is drawn.
    fn drawn_offset(&self, position: DVec3) -> DVec3 {
        let offset = self.frustum.offset(position);
        self.bend.as_ref().map_or(offset, |bend| bend.apply(offset))
    }

    pub fn is_growing(&self) -> bool {
        self.shown.iter().any(|shown| shown.growth < 1.0)
    }

    /// Whether the look shows a point, wherever the camera is.
    #[inline]
    fn passes(&self, shown: &Shown, texel: Texel, position: DVec3) -> bool {
        !self.look.hidden_classes.contains(&texel.class())
            && (self.look.show_withheld || !texel.is_withheld())
            && (shown.passing[0]..=shown.passing[1]).contains(&texel.filtered())
            && self.chooser.keeps(position.into())
    }

    /// The rank of a point, if it is drawn.
    #[inline]
    fn rank(&self, shown: &Shown, point: usize) -> Option<f64> {
        let (texel, frustum) = (shown.splats.texels[point], &self.chooser.frustum);
        let position = shown.splats.position(texel.steps());
        let offset = frustum.offset(position);
        let is_shown = frustum.contains(offset) && self.passes(shown, texel, position);
        let rank = is_shown.then(|| shown.fineness.value(texel.clod()) + frustum.distance(offset).log2());
        rank.filter(|&rank| rank < self.threshold || self.look.discrete)
    }

    /// The pages of a slice that may have points in the picture, with the indices of their points.
    pub fn pages<'a>(&'a self, shown: &'a Shown) -> impl Iterator<Item = (usize, Range<usize>)> {
        let frustum = &self.chooser.frustum;
        // This runs for thousands of pages in each frame, so it tests all four sides at once, in `f32`.
        let sides = Mat4::from_cols_array_2d(&frustum.sides().map(|side| side.as_vec4().into())).transpose();
        let spreads = sides.abs();
        let (origin, step) = (frustum.offset(shown.splats.origin), shown.splats.step * frustum.scale());
        let (origin, step) = (origin.as_vec3a(), step.as_vec3a());
        let is_uniform = self.look.discrete || frustum.fixed_distance().is_some();
        let reach =
            if is_uniform { f32::INFINITY } else { (self.threshold - shown.fineness.zero).exp2() as f32 };
        shown.splats.pages.iter().enumerate().filter_map(move |(index, page)| {
            // The margin covers the rounding.
            let (middle, half) = (origin + page.middle * step, (page.half + 4.0) * step);
            let is_seen = (sides * middle.extend(1.0) + spreads * half.extend(0.0)).cmpge(Vec4::ZERO).all();
            let is_near = (middle.abs() - half).max(Vec3A::ZERO).length_squared() < reach * reach;
            (is_seen && is_near && self.may_keep(shown, index))
                .then(|| (index, shown.splats.points_of(index)))
        })
    }

    /// A thin slab leaves few pages of the slices that it cuts, and the others need not go through the shader.
    #[inline(never)]
    fn may_keep(&self, Shown { splats, .. }: &Shown, page: usize) -> bool {
        self.chooser.clip.as_ref().is_none_or(|clip| {
            let ([min, max], margin) = (splats.corners_of(page), 4.0 * splats.step);
            clip.meets(Bounds { min: (min - margin).into(), max: (max + margin).into() })
        })
    }

    /// Each point that is drawn: its slice, and its index there.
    pub fn points(&self) -> impl Iterator<Item = (&Shown, usize)> {
        self.shown.iter().flat_map(move |shown| self.points_in(shown).map(move |point| (shown, point)))
    }

    fn points_in<'a>(&'a self, shown: &'a Shown) -> impl Iterator<Item = usize> {
        let points = self.pages(shown).flat_map(|(_, points)| points);
        points.filter(move |&point| self.rank(shown, point).is_some())
    }
}
