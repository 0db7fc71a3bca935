//! Finds the point under a pixel, by the sizes and depths that the shader gives to points.
//!
//! Only the few pages that the pixel's ray comes close to are looked into.

use clod_core::space::Bounds;
use clod_core::view::Frustum;
use glam::{DMat3, DVec2, DVec3, Vec4Swizzles};

use super::{Scene, Shown};
use crate::navigation::Focus;
use crate::splats::PAGE_POINTS;

/// A pick that hits no point takes the nearest within this many CSS pixels.
const PICK_REACH: f64 = 6.0;

/// A layer that lacks what the look colours by counts as this many radii farther away. Where it shares a surface
/// with one that has colours, the two would otherwise show as speckles.
const UNCOLOURED_SETBACK: f64 = 4.0;

/// Farther from any point, the nearest is sought among about this many.
const FOCUS_SAMPLES: usize = 4096;

/// Zooming stops this many times the spacing of points from a surface. Any nearer, there is nothing to see.
const NEAREST_SPACINGS: f64 = 3.0;

impl Scene {
    /// The point that is seen at a pixel, or else the nearest one close by.
    pub fn pick(&self, pixel: DVec2) -> Option<(&Shown, usize)> {
        let (lens, clip_from_offset) = (&self.lens, self.frustum.clip_from_offset());
        let reach = self.radii()[1].max(PICK_REACH);
        let clip_of = |position| clip_from_offset * self.drawn_offset(position).extend(1.0);
        let (start, ray) = self.ray_through(pixel);
        let is_near_ray = |[min, max]: [DVec3; 2]| {
            let (centre, extent) =
                (self.drawn_offset(min.midpoint(max)), ((max - min) * lens.scale).length() / 2.0);
            let w = self.frustum.distance(centre) + extent;
            (centre - start).reject_from_normalized(ray).length() < extent + reach * w * lens.pixel()
        };

        let side = (pixel.x - f64::from(self.look.swipe_at) * lens.size.x) as f32;
        let mut best = (None, (true, PICK_REACH));
        for shown in self.shown.iter().filter(|it| self.look.side_of(it.layer).unwrap_or(0.0) * side >= 0.0) {
            let (splats, Bounds { min, max }) = (&shown.splats, shown.splats.bounds());
            if !is_near_ray([min.into(), max.into()]) {
                continue;
            }
            let setback = if shown.scale_of(&self.look.source).is_none() { UNCOLOURED_SETBACK } else { 0.0 };
            let pages = self.pages(shown).filter(|&(page, _)| is_near_ray(splats.corners_of(page)));
            for point in pages.flat_map(|(_, points)| points) {
                let position = splats.position(splats.texels[point].steps());
                let clip = clip_of(position);
                let apart = pixel - lens.pixel_at(clip.xy() / clip.w);
                if clip.w <= 0.0 || apart.length() > reach {
                    continue;
                }
                let (off_centre, radius) = self.place_in_outline(shown, point, position, apart);
                let bulge = (off_centre + setback) * radius * clip.w * lens.pixel();
                // Any point that covers the pixel beats those that miss it.
                let score = if off_centre <= 1.0 { (false, clip.z + bulge) } else { (true, apart.length()) };
                if score < best.1 && self.rank(shown, point).is_some() {
                    best = (Some((shown, point)), score);
                }
            }
        }
        best.0
    }

    /// The drawn point that is seen from a position along a direction, both in world units.
    pub fn cast(&mut self, start: DVec3, direction: DVec3) -> Option<(usize, usize)> {
        let (scale, forward) = (self.lens.scale, (direction * self.lens.scale).normalize());
        let (right, up) = forward.any_orthonormal_pair();
        let (axes, spread) = ([right, up, forward], (self.lens.size / 2.0 * self.lens.pixel()).into());
        let along = match self.frustum.fixed_distance() {
            Some(distance) => Frustum::orthographic(start, scale, axes, spread, distance),
            None => Frustum::perspective(start, scale, axes, spread),
        };
        let own = std::mem::replace(&mut self.frustum, along);
        let hit = self.pick(self.lens.size / 2.0);
        let hit = hit.and_then(|(shown, point)| Some((self.shown.element_offset(shown)?, point)));
        self.frustum = own;
        hit
    }

    /// The offset at which a pixel's ray starts, and its direction.
    fn ray_through(&self, pixel: DVec2) -> (DVec3, DVec3) {
        let (clip, place) = (self.frustum.clip_from_offset(), 2.0 * pixel / self.lens.size - 1.0);
        // The ray lies in the first two planes, and starts in the third.
        let [a, b, c] =
            [clip.row(0) - place.x * clip.row(3), clip.row(1) + place.y * clip.row(3), clip.row(2)];
        let solve = DMat3::from_cols(a.xyz(), b.xyz(), c.xyz()).transpose().inverse();
        (solve * -DVec3::new(a.w, b.w, c.w), solve.z_axis.normalize())
    }

    /// What to zoom toward: the point at a pixel or else, over a gap or the sky, the nearest on screen.
    pub fn focus(&self, pixel: DVec2) -> Option<Focus> {
        let position =
            |(shown, point): (&Shown, usize)| shown.splats.position(shown.splats.texels[point].steps());
        let hit = self.pick(pixel);
        let found = hit.or_else(|| {
            let pages = self.shown.iter().flat_map(|it| self.pages(it).map(move |(_, points)| (it, points)));
            let pages: Vec<_> = pages.collect();
            let stride = (pages.len() * PAGE_POINTS / FOCUS_SAMPLES).max(1);
            let points =
                pages.into_iter().flat_map(|(it, points)| points.step_by(stride).map(move |at| (it, at)));
            let on_screen =
                points.filter(|&(shown, point)| self.rank(shown, point).is_some()).filter_map(|it| {
                    let clip =
                        self.frustum.clip_from_offset() * self.frustum.offset(position(it)).extend(1.0);
                    (clip.w > 0.0)
                        .then(|| (it, self.lens.pixel_at(clip.xy() / clip.w).distance_squared(pixel)))
                });
            on_screen.min_by(|a, b| a.1.total_cmp(&b.1)).map(|(it, _)| it)
        })?;
        let nearest = NEAREST_SPACINGS * found.0.spacing;
        Some(Focus { position: position(found), nearest, is_hit: hit.is_some() })
    }

    pub fn surface_at(&self, pixel: DVec2) -> Option<DVec3> {
        self.pick(pixel).map(|(shown, point)| shown.splats.position(shown.splats.texels[point].steps()))
    }
}
