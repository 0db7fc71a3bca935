//! One picture: the slices that are ready, and the rule that picks their points.
//!
//! The GPU applies the rule to draw. The same rule is here to count and to pick, which on the CPU need no
//! read-back and so can answer within a pointer event.

use std::ops::Range;
use std::rc::Rc;

use clod_core::format::{Layer, Manifest, Slice};
use clod_core::space::{Bounds, Units};
use clod_core::view::{Choice, Frustum, View};
use glam::{DVec2, DVec3, Mat4, Vec3A, Vec4, Vec4Swizzles};

use crate::camera::{Camera, Lens};
use crate::cloud::Cloud;
use crate::look::Look;
use crate::splats::{Page, Scale, Splats};

/// A point's radius over the spacing of points. Samples are irregular, so discs must overlap to close.
const RADIUS: f64 = 0.95;

/// The limits of a point's radius in CSS pixels, before the visitor's own factor.
const RADII: [f64; 2] = [0.7, 32.0];

/// A slice grows in over this many seconds.
const GROWING_SECONDS: f64 = 0.3;

/// A pick that hits no point takes the nearest within this many CSS pixels.
const PICK_REACH: f64 = 6.0;

/// The points that are looked at to hold a picture to its budget, and the share of it that they aim for.
const SAMPLES: f64 = 4096.0;
const FILL: f64 = 0.98;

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
    pub manifest: Rc<Manifest>,
    pub look: Rc<Look>,
    pub camera: Camera,
    pub lens: Lens,
    pub frustum: Frustum,
    /// It has another frustum than the camera while the selection is frozen.
    pub chooser: View,
    pub threshold: f64,
    pub shown: Vec<Shown>,
}

impl Scene {
    /// The picture of a choice at a time.
    pub fn new(
        cloud: &Cloud,
        look: &Rc<Look>,
        (camera, lens): (Camera, Lens),
        chosen: (&View, &Choice),
        now: f64,
    ) -> Self {
        Self {
            manifest: cloud.manifest.clone(),
            look: look.clone(),
            camera,
            lens,
            frustum: camera.frustum(&lens),
            chooser: *chosen.0,
            threshold: chosen.1.threshold,
            shown: gather(cloud, look, chosen.1, now),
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

    pub fn is_growing(&self) -> bool {
        self.shown.iter().any(|shown| shown.growth < 1.0)
    }

    /// A point's radius over the spacing, and its limits in CSS pixels.
    pub fn sizing(&self) -> (f64, [f64; 2]) {
        let size = self.look.point_size;
        (RADIUS * size * if self.look.close_gaps { 1.0 } else { 0.6 }, RADII.map(|limit| limit * size))
    }

    /// The rank of a point, if it is drawn.
    #[inline]
    fn rank(&self, shown: &Shown, point: usize) -> Option<f64> {
        let (texel, View { frustum, clip, .. }) = (shown.splats.texels[point], &self.chooser);
        let position = shown.splats.position(texel.steps());
        let offset = frustum.offset(position);
        let is_shown = frustum.contains(offset)
            && !self.look.hidden_classes.contains(&texel.class())
            && (self.look.show_withheld || !texel.is_withheld())
            && (shown.passing[0]..=shown.passing[1]).contains(&texel.filtered())
            && clip.is_none_or(|clip| clip.contains(position.into()));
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
            (is_seen && is_near).then(|| (index, shown.splats.points_of(index)))
        })
    }

    /// Each point that is drawn: its slice, and its index there.
    pub fn points(&self) -> impl Iterator<Item = (&Shown, usize)> {
        self.shown.iter().flat_map(move |shown| {
            let points = self.pages(shown).flat_map(|(_, points)| points);
            points.filter(move |&point| self.rank(shown, point).is_some()).map(move |point| (shown, point))
        })
    }

    /// The point that is seen at a pixel, or else the nearest one close by.
    pub fn pick(&self, pixel: DVec2) -> Option<(&Shown, usize)> {
        let (lens, clip_from_offset, (factor, radii)) =
            (&self.lens, self.frustum.clip_from_offset(), self.sizing());
        let clip_of = |position| clip_from_offset * self.frustum.offset(position).extend(1.0);
        let reach = self.camera.pose(lens).distance;
        let [start, end] =
            [0.0, reach].map(|depth| self.frustum.offset(self.camera.at_depth(lens, pixel, depth)));
        let ray = (end - start).normalize();
        let radius_of = |shown: &Shown, position, w: f64| {
            let away = self.chooser.frustum.distance(self.chooser.frustum.offset(position));
            let spacing =
                shown.spacing.max(if self.look.discrete { 0.0 } else { away / self.threshold.exp2() });
            (factor * spacing / (w * lens.pixel())).clamp(radii[0], radii[1])
        };
        let is_near_ray = |shown: &Shown, [min, max]: [DVec3; 2]| {
            let (centre, extent) =
                (self.frustum.offset(min.midpoint(max)), ((max - min) * lens.scale).length() / 2.0);
            let w = self.frustum.distance(centre) + extent;
            let pixels = radius_of(shown, min, w).max(PICK_REACH);
            (centre - start).reject_from_normalized(ray).length() < extent + pixels * w * lens.pixel()
        };

        let side = (pixel.x - f64::from(self.look.swipe_at) * lens.size.x) as f32;
        let mut best = (None, (true, PICK_REACH));
        for shown in self.shown.iter().filter(|it| self.look.side_of(it.layer).unwrap_or(0.0) * side >= 0.0) {
            let (splats, Bounds { min, max }) = (&shown.splats, shown.splats.bounds());
            if !is_near_ray(shown, [min.into(), max.into()]) {
                continue;
            }
            let corners = |Page { middle, half }| {
                [middle - half, middle + half].map(|it| splats.position(it.as_uvec3()))
            };
            let pages =
                self.pages(shown).filter(|&(page, _)| is_near_ray(shown, corners(splats.pages[page])));
            for point in pages.flat_map(|(_, points)| points) {
                let position = splats.position(splats.texels[point].steps());
                let clip = clip_of(position);
                let apart = lens.pixel_at(clip.xy() / clip.w).distance(pixel);
                if clip.w <= 0.0 || apart > radii[1].max(PICK_REACH) {
                    continue;
                }
                let radius = radius_of(shown, position, clip.w).max(1.0);
                let bulge = apart * apart / radius * clip.w * lens.pixel();
                // Any point that covers the pixel beats those that miss it.
                let score = if apart <= radius { (false, clip.z + bulge) } else { (true, apart) };
                if score < best.1 && self.rank(shown, point).is_some() {
                    best = (Some((shown, point)), score);
                }
            }
        }
        best.0
    }

    pub fn surface_at(&self, pixel: DVec2) -> Option<DVec3> {
        self.pick(pixel).map(|(shown, point)| shown.splats.position(shown.splats.texels[point].steps()))
    }
}

/// The chosen slices that are ready.
///
/// A coarse point must be as small as the fine points among which it lies. So the density of what is there
/// is summed down the tree, and the highest is handed back up.
fn gather(cloud: &Cloud, look: &Look, choice: &Choice, now: f64) -> Vec<Shown> {
    let mut has_child = vec![false; choice.visits.len()];
    choice.visits.iter().filter_map(|visit| visit.parent).for_each(|parent| has_child[parent] = true);
    let (mut shown, mut owners, mut densities) = (Vec::new(), Vec::new(), Vec::<f64>::new());
    for (place, visit) in choice.visits.iter().enumerate() {
        let (node, layer) = (&cloud.trees[visit.layer][visit.node], &cloud.manifest.layers[visit.layer]);
        let (mut points, mut complete) = (0.0, node.link().is_none() && !has_child[place] && !look.discrete);
        for slice in &node.slices()[..visit.slices.len()] {
            let Some(resident) = cloud.resident(visit.layer, slice) else {
                complete = false;
                continue;
            };
            let (splats, growth) =
                (&resident.splats, ((now - resident.arrived) / GROWING_SECONDS).clamp(0.0, 1.0));
            let filter =
                look.filter.as_ref().filter(|filter| splats.outfit.filter.as_ref() == Some(&filter.column));
            points += f64::from(slice.points) * growth;
            owners.push(place);
            shown.push(Shown {
                layer: visit.layer,
                slice: resident.slice.clone(),
                splats: splats.clone(),
                fineness: Scale { zero: splats.clod.zero - layer.spacing.log2(), ..splats.clod },
                passing: filter.map_or([0, 65535], |it| {
                    splats.filter.map_or([1, 0], |scale| scale.codes_within(it.range))
                }),
                spacing: 0.0,
                growth,
            });
        }
        // Points that the rule leaves out leave no gaps: it sizes the others to match.
        if complete
            && points
                == node.slices()[..visit.slices.len()].iter().map(|it| f64::from(it.points)).sum::<f64>()
        {
            points = node.summary.points as f64;
        }
        let above = visit.parent.map_or(0.0, |parent| densities[parent]);
        densities.push(above + points / footprint(&node.summary.bounds, layer, cloud.manifest.units));
    }
    for (place, visit) in choice.visits.iter().enumerate().rev() {
        if let Some(parent) = visit.parent {
            densities[parent] = densities[parent].max(densities[place]);
        }
    }
    if look.close_gaps || look.discrete {
        for (shown, place) in shown.iter_mut().zip(owners) {
            shown.spacing = densities[place].max(1e-12).sqrt().recip();
        }
    }
    shown
}

/// The largest side of a box in square metres, leaving out heights where only strays are.
fn footprint(bounds: &Bounds, layer: &Layer, units: Units) -> f64 {
    let [x, y, z] = units.metres(bounds.size());
    let z = z.min(units.metres(layer.statistics.framing.size())[2]);
    (x * y).max(z * x.max(y)).max(1e-12)
}
